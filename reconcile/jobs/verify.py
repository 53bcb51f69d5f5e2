"""`verify`: is a closed month as it was filed, and does its check still give the same results?"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.shipped import rates_from
from reconcile.folder.filings import MANIFEST, RESULTS, Filing, read_filing, read_results
from reconcile.folder.working import working_folder
from reconcile.jobs.check import run_check
from reconcile.jobs.close import month_named
from reconcile.jobs.filed import SHIPPED, request_from
from reconcile.jobs.inputs import call_text, job
from reconcile.jobs.outputs import require_writable
from reconcile.jobs.requests import Caller, File, path_of

# Wording and the names of files may differ without the result differing.
_NOT_COMPARED = ("file", "message", "note", "sampled")
_MOST_NAMED = 5


@dataclass(frozen=True)
class VerifyRequest:
    filing: Filing
    rerun: bool = True
    # For the second run's own report and results.
    output: Path | None = None
    csv: Path | None = None


class Verified(NamedTuple):
    faults: list[Message]
    written: list[Message]


def verify(
    month: File,
    *,
    folder: File | None = None,
    output: File | None = None,
    csv: File | None = None,
    lang: str | None = None,
) -> tuple[str, ...]:
    """Verify a closed month, or a filing's folder, and run it again. Returns whatever is wrong."""
    with job(lang) as language:
        request = VerifyRequest(filings_named(str(month), folder)[-1], True, path_of(output), path_of(csv))
        verified = run_verify(request, Caller(language, call_text("verify", month)))
        return tuple(fault.text(language) for fault in verified.faults)


def filings_named(name: str, folder: File | None = None) -> list[Filing]:
    """A filing's folder, a month's folder, or a month of the working folder. Earliest first."""
    path = Path(name)
    if (path / MANIFEST).exists() or (path / RESULTS).exists():
        return [read_filing(path)]
    if within := [found.parent for found in path.glob(f"*/{MANIFEST}")]:
        return sorted(map(read_filing, within), key=lambda filing: filing.number)
    try:
        month = month_named(name)
    except ReconcileError:
        month = None
    if month is None:
        raise ReconcileError(msg("closing.not-a-filing", name=name))
    if not (filings := working_folder(folder).month(month).filings):
        raise ReconcileError(msg("closing.not-closed", month=month))
    return list(filings)


def run_verify(request: VerifyRequest, caller: Caller) -> Verified:
    filing = request.filing
    for path in filter(None, (request.output, request.csv)):
        require_writable(path)
    if (faults := filing.faults()) or not request.rerun:
        return Verified(faults, [])
    with TemporaryDirectory() as scratch, rates_from(filing.path / SHIPPED):
        results = request.csv or Path(scratch, RESULTS)
        try:
            checked = run_check(request_from(filing, request.output, results), caller)
        except ReconcileError as error:
            raise ReconcileError(
                msg("closing.rerun-failed", folder=str(filing.path)), *causes_of(error)
            ) from None
        moved = [dict(m.arguments)["file"] for m in checked.written if m.key == "cli.wrote-csv"]
        differences = list(_differences(filing, Path(str(moved[0]))))
    if differences:
        faults = [msg("closing.rerun-differs", count=len(differences), version=filing.version)]
    written = [message for message in checked.written if request.csv or message.key != "cli.wrote-csv"]
    return Verified([*faults, *differences[:_MOST_NAMED]], written)


def _differences(filing: Filing, results: Path) -> Iterator[Message]:
    """One for each row that differs."""
    for then, now in zip_longest(filing.results(), read_results(results), fillvalue=dict[str, str]()):
        row = then or now
        compared = [name for name in row if name not in _NOT_COMPARED]
        if name := next((name for name in compared if then.get(name, "") != now.get(name, "")), None):
            place = msg("label.row-in", place=row["file"], row=row["source_row"])
            yield msg("closing.row-differs", place=place, name=name, then=then.get(name), now=now.get(name))
