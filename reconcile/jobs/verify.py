"""`verify`: is a closed month as it was filed, and does its check still give the same results?"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from reconcile import __version__
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.months import Month
from reconcile.folder.drafts import scratch_folder
from reconcile.folder.filings import MANIFEST, RESULTS, Filing, read_filing, read_results
from reconcile.folder.working import gone_from, working_folder
from reconcile.intake.formats.cells import sheet_place
from reconcile.jobs.check import Checked, run_check
from reconcile.jobs.close import month_named
from reconcile.jobs.filed import request_from
from reconcile.jobs.inputs import call_text, job
from reconcile.jobs.outputs import require_writable
from reconcile.jobs.requests import Caller, File, path_of

# Wording and the names of files may differ without the result differing.
_NOT_COMPARED = ("file", "message", "note", "sampled")

_Line = dict[str, str]


@dataclass(frozen=True)
class VerifyRequest:
    filing: Filing
    rerun: bool = True
    # For the second run's own report and results.
    output: Path | None = None
    csv: Path | None = None


@dataclass(frozen=True)
class Verified:
    # Why the month cannot be relied on. With none, it is as it was closed.
    faults: list[Message] = field(default_factory=list)
    # What was found, when it is no fault.
    notices: list[Message] = field(default_factory=list)
    # One for each row that another release judged differently.
    differences: list[Message] = field(default_factory=list)
    written: list[Message] = field(default_factory=list)


class Verification(tuple[str, ...]):
    """The faults of a closed month, so it is empty if there are none.

    `differences` names each row that this release judges differently from the one that closed the month.
    `notices` says what was found, when it is no fault.
    """

    differences: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()


def verify(
    month: File,
    *,
    folder: File | None = None,
    output: File | None = None,
    csv: File | None = None,
    lang: str | None = None,
) -> Verification:
    """Verify a closed month, or a filing's folder, and run it again. Return whatever is wrong."""
    with job(lang) as language:
        filings, gone = filings_named(str(month), folder)
        verified = Verified()
        if filings:
            request = VerifyRequest(filings[-1], output=path_of(output), csv=path_of(csv))
            verified = run_verify(request, Caller(language, call_text("verify", month)))
        faults = [*gone, *verified.faults]
        found = Verification(fault.text(language) for fault in faults)
        found.differences = tuple(difference.text(language) for difference in verified.differences)
        found.notices = tuple(notice.text(language) for notice in verified.notices)
        return found


class Named(NamedTuple):
    """The filings to verify, earliest first, and those that should be there and are not."""

    filings: list[Filing]
    gone: list[Message]


def filings_named(name: str | None, folder: File | None = None) -> Named:
    """Return what a filing's folder, a month's folder or a month names; with no name, the working folder's.

    A path is verified alone. A month is verified in its working folder, where its history must be too.
    """
    if name and (found := _filings_in(Path(name))):
        return Named(found, [])
    month = _month_in(name) if name else None
    working = working_folder(folder)
    every = working.filings()
    filings = [filing for filing in every if month in (None, filing.month)]
    named = {earlier for filing in filings for earlier in filing.earlier}
    gone = [each.message for each in gone_from(every) if each.id in named or each.id.month == month]
    gone += [said for vanished, said in working.vanished().items() if month in (None, vanished)]
    if not (filings or gone):
        raise ReconcileError(msg("closing.not-closed", month=month) if month else msg("closing.none-closed"))
    return Named(filings, gone)


def _filings_in(path: Path) -> list[Filing]:
    if (path / MANIFEST).exists() or (path / RESULTS).exists():
        return [read_filing(path)]
    within = (read_filing(found.parent) for found in path.glob(f"*/{MANIFEST}"))
    return sorted(within, key=lambda filing: filing.number)


def _month_in(name: str) -> Month:
    with suppress(ReconcileError):
        if month := month_named(name):
            return month
    raise ReconcileError(msg("closing.not-a-filing", name=name))


def run_verify(request: VerifyRequest, caller: Caller) -> Verified:
    """Check the files, then the results. Only the release that closed a month must give the same again."""
    filing, outputs = request.filing, [path for path in (request.output, request.csv) if path]
    for path in outputs:
        require_writable(path)
    if faults := filing.faults():
        return Verified(faults=faults)
    if not request.rerun:
        return Verified(notices=[msg("closing.intact")])
    is_same_release = filing.version == __version__
    releases = msg("closing.other-release", then=filing.version, now=__version__)
    try:
        with rerun(filing, caller, request.output, request.csv) as (checked, differences):
            written = [said for said in checked.written if request.csv or said.key != "cli.wrote-csv"]
    except ReconcileError as error:
        failure = [msg("closing.rerun-failed", folder=str(filing.path)), *causes_of(error)]
        if is_same_release or outputs:
            raise ReconcileError(*failure) from None
        return Verified(notices=[*failure, releases, msg("closing.not-compared", then=filing.version)])
    if not differences:
        return Verified(notices=[msg("closing.reproduced")], written=written)
    if is_same_release:
        summary = msg("closing.rerun-differs", count=len(differences), version=filing.version)
        return Verified(faults=[summary, *differences], written=written)
    notices = [msg("closing.intact"), releases, msg("closing.judged-differently", count=len(differences))]
    return Verified(notices=notices, differences=differences, written=written)


@contextmanager
def rerun(
    filing: Filing, caller: Caller, output: Path | None = None, csv: Path | None = None
) -> Iterator[tuple[Checked, list[Message]]]:
    """Run a filing's check again, and give it with a message for each row whose result has changed.

    The filing's files are unpacked until the end.
    """
    with scratch_folder() as scratch, request_from(filing, output, csv or scratch / RESULTS) as check:
        checked = run_check(check, caller)
        # A file that is open in Excel is written under another name.
        with checked.paths[csv or scratch / RESULTS].open("rb") as again:
            pairs = _paired(filing.results(), read_results(again))
            differences = [found for then, now in pairs if (found := _difference(then, now))]
        yield checked, differences


def _paired(filed: Iterable[_Line], again: Iterable[_Line]) -> Iterator[tuple[_Line, _Line]]:
    """Pair the two runs' lines by their place in the export. A line that one run lacks is empty there.

    Another release may find more rows, or fewer. Only the lines that still await their pair are held.
    """
    waiting: list[defaultdict[tuple[str, ...], deque[_Line]]] = [defaultdict(deque), defaultdict(deque)]
    for lines in zip_longest(filed, again):
        for run, line in enumerate(lines):
            if line is None:
                continue
            place = (PureWindowsPath(line["file"]).name, line["sheet"], line["source_row"])
            others = waiting[1 - run]
            if place not in others:
                waiting[run][place].append(line)
                continue
            other = others[place].popleft()
            if not others[place]:
                del others[place]
            yield (other, line) if run else (line, other)
    yield from ((line, {}) for lines_left in waiting[0].values() for line in lines_left)
    yield from (({}, line) for lines_left in waiting[1].values() for line in lines_left)


def _difference(then: _Line, now: _Line) -> Message | None:
    # A column that only one of the releases writes says nothing of the result.
    names = [name for name in then if name in now] if then and now else ["status"]
    changes = tuple(
        msg("closing.cell-differs", name=name, then=then.get(name), now=now.get(name))
        for name in names
        if name not in _NOT_COMPARED and then.get(name) != now.get(name)
    )
    if not changes:
        return None
    line = then or now
    place = msg("label.row-in", place=sheet_place(line["file"], line["sheet"]), row=line["source_row"])
    return msg("closing.row-differs", place=place, customer=line["customer_id"], changes=changes)
