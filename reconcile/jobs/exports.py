"""From exports to an audit: the first half of every job that takes bills."""

import gc
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.bill_table import BILLS_IN_MEMORY, BillRows, BillTable
from reconcile.audit.history import BillBook
from reconcile.audit.judging import ask_about_splits, interpret_rows, judge_rows, judge_under
from reconcile.audit.later_months import skip_later
from reconcile.audit.results import NOT_JUDGED
from reconcile.audit.run import Audit, audit
from reconcile.audit.run_month import month_of_run
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.folder.filing_writer import Served
from reconcile.intake.account import account_for
from reconcile.intake.bills.code_columns import CodeColumns
from reconcile.intake.bills.exports import Export, ExportReader
from reconcile.intake.bills.rows import BillReader
from reconcile.intake.formats.own_files import is_our_draft
from reconcile.intake.reading_notices import look_alikes, reading_notices
from reconcile.intake.saved_report import is_unedited_report
from reconcile.intake.tables.reader import Batch, Shown
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.history.gathering import Past, gather_history
from reconcile.jobs.history.reading import Read
from reconcile.jobs.loading import Loaded
from reconcile.jobs.requests import Caller
from reconcile.jobs.shown_cells import ShownCells

if TYPE_CHECKING:
    from reconcile.intake.payments.payment import PaymentFile

# The share of the checking that is done when each bill has been judged by itself.
_JUDGED = 0.6


class Audited(NamedTuple):
    audit: Audit
    # Every input, the exports first.
    files: list[InputFile]
    # The exports' own cells, for a report. None if there are more rows than it will show.
    cells: Iterable[Shown] | None
    # The closed months that were read.
    served: Sequence[Served] = ()


def audit_exports(loaded: Loaded, caller: Caller, most_rows_shown: int = 0) -> Audited:
    library, scope = loaded.rates.library, loaded.scope
    reader, table, cells, codes = _read(loaded, loaded.exports, caller, most_rows_shown)
    found = _payments_among(reader, loaded)
    _refuse_empty(reader, table, loaded)
    refused = _refused_files(reader, loaded)

    def progress(share: float) -> None:
        caller.progress("progress.checking", share)

    interpreted = interpret_rows(table.rows_from(0), library, scope)
    later = skip_later(interpreted.rows, loaded.through) if loaded.through else []
    history, history_files, doubts, remarks, spoilt, served, closed_books = _judge_with_history(
        loaded, Read(interpreted.rows, reader.files, []), progress
    )
    if len(interpreted.rows) > BILLS_IN_MEMORY:
        gc.collect()  # What the judges remembered, which the checks have no use for.
    paid, unpaid = _read_payments([*loaded.payments, *found], interpreted.rows, loaded)
    if paid and loaded.through:
        from reconcile.jobs.payments import made_by  # A plain check does without it.

        paid, said = made_by(paid, loaded.through)
        later += said
    scope = scope._replace(payments=scope.payments._replace(files=paid, closed=closed_books))
    scope = scope._replace(sums=[total for file in reader.files for total in file.sums])
    own = BillBook(range(len(interpreted.rows)), judge_under(library, scope), library)
    done = audit(
        own,
        interpreted,
        history,
        library,
        scope,
        codes,
        lambda share: progress(_JUDGED + (1 - _JUDGED) * share),
    )
    done = replace(done, warnings=[*doubts, *done.warnings], notices=[*remarks, *done.notices])
    if done.causes:
        from reconcile.audit.causes.extent import with_extents  # Most checks do without it.

        rows = BillRows.joined(table, (done.results, history.results))
        done = replace(done, causes=with_extents(done.causes, rows, list(codes)))
    if not done.totals.bills.rows:
        no_bills = msg("file.no-bills", files=tuple(file.name for file in reader.files))
        raise ReconcileError(*chain.from_iterable(reader.refused.values()), no_bills)
    read_files = [
        *reader.files,
        *refused,
        *reader.unread,
        *(each.file for each in paid),
        *history_files,
        *loaded.files,
    ]
    files, left_out = account_for(read_files, loaded.given, loaded.terms.renaming.irrelevant, loaded.others)
    # The history is context: what it leaves out is no bill of this month's.
    unread = [*(left.warning for left in left_out if left.role != "history"), *spoilt, *unpaid]
    gaps = [left.warning for left in left_out if left.role == "history"]
    as_history = {(file.sha256, layout.sheet) for file in history_files for layout in file.layouts}
    places = tuple(place for sheet, place in reader.not_chosen.items() if sheet not in as_history)
    not_chosen = [msg("left.not-chosen", places=places)] if places else []
    # The terminal shows the first few notices, and a user who has added statistics looks for these.
    by_statistics = [notice for notice in loaded.rates.notices if notice.key.startswith("statistics.")]
    # The bills that hang on a note ask about it themselves, and the notes of other months do not matter.
    others = (notice for notice in loaded.rates.notices if notice.key != "notices.unclear-note")
    on_rates = [notice for notice in others if notice not in by_statistics]
    done = replace(
        done,
        warnings=[*unread, *done.warnings, *gaps, *reader.notices, *_empty_list(loaded), *look_alikes(files)],
        notices=[
            *by_statistics,
            *(msg("payments.read", file=path.name) for path in found),
            *_on_repeats(done),
            *done.notices,
            *_on_our_files(reader, files),
            *reading_notices(files),
            *on_rates,
        ],
        not_run=[*later, *not_chosen, *done.not_run],
        left_out=unread,
        is_partial=bool(not_chosen),
    )
    shipped = sorted(loaded.rates.shipped.files, key=lambda file: file.name)
    return Audited(done, [*files, *shipped], cells if cells.fit else None, served)


def _payments_among(reader: ExportReader, loaded: Loaded) -> list[Path]:
    folders = [
        path
        for path in loaded.given
        if path.is_dir() and path not in (*loaded.sources.tariffs, *loaded.sources.prices)
    ]
    if not (reader.refused or reader.unread or folders):
        return []
    from reconcile.jobs.payments import take_payments  # A plain check does without it.

    return [
        p
        for p in take_payments(reader, loaded.exports, folders, loaded.terms.renaming)
        if p not in loaded.payments
    ]


def _read_payments(
    paths: Sequence[Path], rows: BillRows, loaded: Loaded
) -> "tuple[list[PaymentFile], list[Message]]":
    if not paths:
        return [], []
    from reconcile.jobs.payments import read_all

    month = month_of_run(rows)
    return read_all(paths, loaded.terms.renaming, month.last_day if month else date.today())


def _on_repeats(done: Audit) -> Iterator[Message]:
    matches = done.books.matches if done.books else ()
    if count := sum(match.origin == "again" and match.status != "other" for match in matches):
        yield msg("payments.repeats", count=count)


def _judge_with_history(loaded: Loaded, own: Read, progress: Callable[[float], None]) -> Past:
    judge = judge_under(loaded.rates.library, loaded.scope)
    past = gather_history(loaded, own, judge, lambda: progress(0))
    rows = own.rows.where(own.rows.judgements(lambda judgement: judgement is NOT_JUDGED))
    judge_rows(rows, judge, lambda share: progress(_JUDGED * share))
    ask_about_splits(rows, loaded.rates.library, lambda library: judge_under(library, loaded.scope))
    return past


def _read(
    loaded: Loaded, exports: Sequence[Export], caller: Caller, most_rows_shown: int
) -> tuple[ExportReader, BillTable, ShownCells, CodeColumns]:
    """Read the exports into a table that holds no row of one that was refused."""
    reader = loaded.terms.export_reader(loaded.sources.sheet)
    table, read, cells, codes = BillTable(), BillReader(), ShownCells(most_rows_shown), CodeColumns()
    for batch, share in _batches(reader, exports, loaded):
        table.add(read(batch))
        cells.add(batch)
        codes.add(batch)
        caller.progress("progress.reading", share)
    if not reader.is_spoilt:
        return reader, table, cells, codes
    del table, cells, codes
    rest = [export for export in exports if export.name not in reader.refused]
    again = _read(loaded, rest, caller, most_rows_shown)
    again[0].refused = reader.refused | again[0].refused
    return again


def _refuse_empty(reader: ExportReader, table: BillTable, loaded: Loaded) -> None:
    """Refuse each export that has only a header, as a download for the wrong month has."""
    filled = {terms.layout.file for terms in table.terms.values}
    if not filled or (loaded.folder and loaded.folder.read_only):
        return  # Then the run as a whole has no bills, or its month was closed as it stood.
    for file in [file for file in reader.files if file.name not in filled]:
        if not (file.path and is_unedited_report(file.path)):
            reader.files.remove(file)
            reader.refused[file.name] = (msg("file.no-bills", files=(file.name,)),)


def _refused_files(reader: ExportReader, loaded: Loaded) -> list[InputFile]:
    if not reader.refused:
        return []
    from reconcile.jobs.refused import refused_file  # Most checks do without it.

    refused = (export for export in loaded.exports if export.name in reader.refused)
    return [refused_file(export, reader.refused[export.name], loaded.sources) for export in refused]


def _on_our_files(reader: ExportReader, files: Sequence[InputFile]) -> Iterator[Message]:
    """Yield a word on our files that were given as exports, and on saved drafts that were not used."""
    if reader.ours:
        yield msg("refused.ours", file=tuple(reader.ours))
    used = {file.path.resolve() for file in files if file.path and file.role != "unread"}
    unused = (file.path for file in files if file.path and file.path.resolve() not in used)
    drafts = (path.name for path in unused if is_our_draft(path) and not is_unedited_report(path))
    yield from (msg("refused.draft", file=name) for name in dict.fromkeys(drafts))


def _batches(
    reader: ExportReader, exports: Sequence[Export], loaded: Loaded
) -> Iterator[tuple[Batch, float]]:
    try:
        yield from reader.batches(exports)
    except ReconcileError as error:
        from reconcile.intake.payments.files import holds_payments

        paths = [export.content for export in exports if isinstance(export.content, Path)]
        if len(paths) == len(exports) and all(path.is_file() and holds_payments(path) for path in paths):
            raise ReconcileError(*(msg("payments.alone", file=path.name) for path in paths)) from None
        # An empty contract list may be why the export lacks its tariffs.
        raise ReconcileError(*causes_of(error), *_empty_list(loaded)) from None


def _empty_list(loaded: Loaded) -> list[Message]:
    """A working folder starts with a blank contract list, which need never be filled in."""
    path, settings = loaded.sources.contracts, loaded.sources.settings
    if path is None or loaded.scope.contracts or (settings and settings.contracts == path):
        return []
    if loaded.folder and loaded.folder.read_only:
        return []  # A filing does not say whether its list was the folder's own.
    return [msg("left.no-rows", file=path.name)]
