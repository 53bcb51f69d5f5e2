"""A billing system's master that was dropped, held against the folder's tariffs."""

from datetime import datetime
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import LANGUAGES, Message
from reconcile.jobs.desk.checks import folder_sources
from reconcile.jobs.master import diff_master
from reconcile.report.text import master
from reconcile.web.worker import Context

_MOST_LINES = 500


class MasterView(NamedTuple):
    compared_at: datetime
    verdict: Message
    # That of a bill, whose colour it takes.
    status: str
    shared: list[Message]
    lines: list[tuple[object, ...]]
    more: int
    not_compared: list[Message]
    notes: list[Message]
    # By language.
    csv: dict[str, bytes]


def compared(context: Context, folder: Path, path: Path) -> MasterView:
    found, said = diff_master(path, folder_sources(folder), None, context.lang)
    files = {lang: BytesIO() for lang in LANGUAGES}
    for lang, out in files.items():
        master.write_differences(out, found, lang)
    # Those that a sentence above the table tells of come last.
    shown = sorted(found.differences, key=lambda each: each.is_shared)[:_MOST_LINES]
    return MasterView(
        compared_at=datetime.now(),
        verdict=master.verdict(found),
        status="ok" if found.agrees else "overcharged" if found.differences else "unverifiable",
        shared=list(master.shared_causes(found)),
        lines=list(map(master.cells_of, shown)),
        more=len(found.differences) - len(shown),
        not_compared=list(master.not_compared(found)),
        notes=[*found.notes, *said],
        csv={lang: out.getvalue() for lang, out in files.items()},
    )
