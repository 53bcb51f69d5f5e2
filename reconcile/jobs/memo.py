"""The auditor's memo: whether a run has one, and what its user should be told of it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.filled_in import with_filled_in
from reconcile.jobs.inputs import run_of
from reconcile.jobs.paper_files import Writer
from reconcile.jobs.requests import Sources


class MemoRequest(NamedTuple):
    materiality: Amount | None
    originals: str | None
    master: Path | None
    sources: Sources


def memo_of(
    asked: MemoRequest, audit: Audit, review: Review, files: Sequence[InputFile], lang: str
) -> tuple[Writer | None, list[Message]]:
    """Return its writer, and how to clear the limits that no decision clears; or why there is none."""
    # A plain check does without these.
    from reconcile.report.papers.memo.occasion import revisions_in

    if not revisions_in(audit):
        return None, [msg("memo.none")]
    from reconcile.jobs.master import diff_master
    from reconcile.report.papers.memo.book import write_memo
    from reconcile.report.papers.memo.cautions import unknown_subsidies

    master = None
    if asked.master:
        exports = [file.path for file in files if file.path and file.role == "export"]
        master, _ = diff_master(asked.master, with_filled_in(asked.sources, exports)[0], None, lang)
    run, originals = run_of("", files), " ".join((asked.originals or "").split())
    said = [] if originals else [msg("memo.how-originals")]
    if months := unknown_subsidies(audit):
        said.append(msg("memo.how-subsidy", months=months))
    return lambda out: write_memo(out, audit, review, run, asked.materiality, lang, originals, master), said
