"""From exports to an audit: the first half of every job that takes bills."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.across.controls import Control
from reconcile.audit.history import Earlier
from reconcile.audit.judging import Judging, Scope
from reconcile.audit.run import Audit, Rest, audit
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.folder.working import WorkingFolder
from reconcile.intake.account import account_for
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.exports import Export, ExportReader, list_exports
from reconcile.intake.bills.rows import BillReader
from reconcile.intake.reading_notices import look_alikes, reading_notices
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.reader import Batch, Shown
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.filled_in import with_filled_in
from reconcile.jobs.history.closed_months import Screening, read_closed
from reconcile.jobs.history.filed_month import Libraries
from reconcile.jobs.history.joining import Past, joined
from reconcile.jobs.history.reading import Read, list_history, read_history
from reconcile.jobs.inputs import Rates, load_rates, load_terms
from reconcile.jobs.requests import Caller, Sources

if TYPE_CHECKING:
    from pandas import DataFrame

    from reconcile.jobs.large.lines import FoldedLines

# Above this, a run that need not hold every row goes to the disk.
MOST_BILLS_HELD = 300_000


class Loaded(NamedTuple):
    """All that is small enough to read before the work starts."""

    sources: Sources
    exports: list[Export]
    rates: Rates
    renaming: Renaming
    scope: Scope
    files: list[InputFile]
    history: list[Export]
    # The paths as they were given, folders among them, and the job's other inputs.
    given: Sequence[Path] = ()
    others: Sequence[Path] = ()
    # Its closed months are history too.
    folder: WorkingFolder | None = None
    # Whether the job can do without the closed months' bills of quiet supplies.
    may_screen: bool = False

    @property
    def paths(self) -> list[Path]:
        exports = (e.content for e in (*self.exports, *self.history) if isinstance(e.content, Path))
        return [*exports, *(file.path for file in self.files if file.path)]


def load(
    exports: Sequence["Path | DataFrame"],
    sources: Sources,
    not_exports: Sequence[Path] = (),
    folder: WorkingFolder | None = None,
) -> Loaded:
    """`not_exports` are the job's other inputs, which a folder of exports may hold as well."""
    if not exports:
        raise ReconcileError(msg("option.no-export"))
    sources, our_sheets, picked_up = with_filled_in(sources, exports)
    not_exports, rates = [*not_exports, *our_sheets], load_rates(sources)
    rates.notices.extend(picked_up)
    default, renaming, contracts, read = load_terms(sources, rates.library.catalogue)
    files = [*rates.files, *read]
    others = [*(file.path for file in files if file.path), *not_exports]
    own = list_exports(exports, [*others, *(item for item in sources.history if isinstance(item, Path))])
    history = list_history(sources.history, own, others)
    given = [*(export for export in exports if isinstance(export, Path)), *sources.tariffs, *sources.prices]
    used = [*not_exports, *(e.content for e in history if isinstance(e.content, Path))]
    used += [item for item in sources.history if isinstance(item, Path)]
    if folder is None and sources.settings and sources.settings.file.path:
        folder = WorkingFolder(sources.settings.file.path.parent)
    scope = Scope(default, (), contracts)
    return Loaded(sources, own, rates, renaming, scope, files, history, given, used, folder)


class Audited(NamedTuple):
    audit: Audit
    # Every input, the exports first.
    files: list[InputFile]
    # The exports' own cells, for a report. None if there are more rows than it will show.
    cells: list[Shown] | None
    # The results' lines for the rows that a large run has folded.
    folded: "FoldedLines | None" = None


class _Taken(NamedTuple):
    """The exports as read: all their bills, or those that a large run kept."""

    reader: ExportReader
    bills: list[Bill]
    cells: list[Shown] | None
    rest: Rest | None = None
    folded: "FoldedLines | None" = None


def audit_exports(
    loaded: Loaded, caller: Caller, most_rows_shown: int = 0, wanted: Collection[str] | None = None
) -> Audited:
    """With `wanted`, a large run's results hold only those customers and whoever has something to say."""
    has_history = loaded.history or (loaded.folder and loaded.folder.filed_months())
    taken = _take(loaded, caller, most_rows_shown, None if has_history else wanted)
    with cleared_on_failure(taken.folded):
        return _audit(loaded, taken, caller)


@contextmanager
def cleared_on_failure(folded: "FoldedLines | None") -> Iterator[None]:
    """At once, since a traceback may keep the spool referred to for long."""
    try:
        yield
    except BaseException:
        if folded:
            folded.spool.clear()
        raise


def _take(loaded: Loaded, caller: Caller, most_rows_shown: int, wanted: Collection[str] | None) -> _Taken:
    scope, read = loaded.scope, BillReader()
    reader = ExportReader(loaded.renaming, bool(scope.default or scope.contracts), loaded.sources.sheet)
    batches = _batches(reader, loaded)
    bills: list[Bill] = []
    cells: list[Shown] = []
    for batch, share in batches:
        bills += read(batch)
        if len(bills) <= most_rows_shown:
            cells.append(batch.shown())
        caller.progress("progress.reading", share)
        # A report shows every row if they fit a sheet, which the share read so far foretells.
        if wanted is not None and len(bills) > max(MOST_BILLS_HELD, share * most_rows_shown):
            break
    else:
        return _Taken(reader, bills, cells if len(bills) <= most_rows_shown else None)

    from reconcile.jobs.large.run import LargeRun  # Small runs load none of it.

    cells.clear()
    with LargeRun(loaded.sources, loaded.rates, scope, caller.lang) as run:
        run.add(bills)
        bills.clear()
        for batch, share in batches:
            run.add(list(read(batch)))
            caller.progress("progress.reading", share)
        if run.rows > most_rows_shown:
            kept, rest, folded = run.sift(wanted, partial(caller.progress, "progress.checking"))
            return _Taken(reader, kept, None, rest, folded)
    return _take(loaded, caller, most_rows_shown, None)


def _audit(loaded: Loaded, taken: _Taken, caller: Caller) -> Audited:
    reader, bills, cells, rest, folded = taken
    earlier, history_files, doubts, spoilt, quiet = _history(loaded, Read(bills, reader.files, []), caller)

    def progress(share: float) -> None:
        caller.progress("progress.checking", 1 if rest else share)

    done = audit(bills, loaded.rates.library, loaded.scope, progress, earlier, rest, quiet)
    done = replace(done, warnings=[*doubts, *done.warnings])
    if not done.totals.bills.rows:
        raise ReconcileError(msg("file.no-bills", files=tuple(file.name for file in reader.files)))
    read_files = [*reader.files, *reader.unread, *history_files, *loaded.files]
    files, left_out = account_for(read_files, loaded.given, loaded.renaming.irrelevant, loaded.others)
    # The history is context: what it leaves out is no bill of this month's.
    unread = [*(left.warning for left in left_out if left.role != "history"), *spoilt]
    gaps = [left.warning for left in left_out if left.role == "history"]
    as_history = {(file.sha256, layout.sheet) for file in history_files for layout in file.layouts}
    places = tuple(place for sheet, place in reader.not_chosen.items() if sheet not in as_history)
    not_chosen = [msg("left.not-chosen", places=places)] if places else []
    done = replace(
        done,
        warnings=[*unread, *done.warnings, *gaps, *reader.notices, *_empty_list(loaded), *look_alikes(files)],
        notices=[*done.notices, *reading_notices(files), *loaded.rates.notices],
        not_run=[*not_chosen, *done.not_run],
        controls=[*done.controls, *(Control(*total) for file in reader.files for total in file.sums)],
        left_out=unread,
        is_partial=bool(not_chosen),
    )
    # They were opened in an order that depends on how the work was divided.
    shipped = sorted(loaded.rates.shipped.files, key=lambda file: file.name)
    return Audited(done, [*files, *shipped], cells, folded)


def _batches(reader: ExportReader, loaded: Loaded) -> Iterator[tuple[Batch, float]]:
    try:
        yield from reader.batches(loaded.exports)
    except ReconcileError as error:
        # An empty contract list may be why the export lacks its tariffs.
        raise ReconcileError(*causes_of(error), *_empty_list(loaded)) from None


def _empty_list(loaded: Loaded) -> list[Message]:
    """A working folder starts with a blank contract list, which need never be filled in."""
    path, settings = loaded.sources.contracts, loaded.sources.settings
    if path is None or loaded.scope.contracts or (settings and settings.contracts == path):
        return []
    return [msg("left.no-rows", file=path.name)]


def _history(loaded: Loaded, own: Read, caller: Caller) -> Past:
    default, contracts, sheet = loaded.scope.default, loaded.scope.contracts, loaded.sources.sheet
    given = read_history(loaded.history, own, loaded.renaming, bool(default or contracts), sheet, caller)
    closed, library = Past([], [], [], []), loaded.rates.library
    if loaded.folder:
        screening = Screening(
            lambda: Judging(library, loaded.scope)(own.bills, partial(caller.progress, "progress.checking")),
            given.bills,
        )
        libraries = Libraries(library, loaded.rates.files, loaded.sources)
        closed = read_closed(loaded.folder, own, libraries, screening if loaded.may_screen else None, caller)
    return joined(closed, Earlier(given.bills, library, default, contracts, {}), given, own)
