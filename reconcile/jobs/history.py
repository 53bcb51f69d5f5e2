"""Reads the earlier bills that a run has for context, each of them once."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.history import Earlier, Quiet, place_key
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.exports import Export, ExportReader, list_exports
from reconcile.intake.bills.rows import BillReader
from reconcile.intake.formats.files import open_file
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.requests import Caller

if TYPE_CHECKING:
    from pandas import DataFrame

# A file that repeats this share of an earlier one, and this many bills, is that file brought up to date.
_REPEATED_TENTHS, _LEAST_REPEATED = 9, 10


class Read(NamedTuple):
    bills: list[Bill]
    files: list[InputFile]
    warnings: list[Message]


class Past(NamedTuple):
    parts: list[Earlier]
    files: list[InputFile]
    warnings: list[Message]
    # Closed months that could not be read. What they left open is not known, so no month is ready.
    spoilt: list[Message]
    quiet: Quiet | None = None


def list_history(
    given: Sequence["Path | DataFrame"], exports: Sequence[Export], others: Sequence[Path]
) -> list[Export]:
    """Each under a name that none of the exports has. A file that is named twice is read once."""
    found: dict[object, Export] = {}
    for number, item in enumerate(given, 1):
        for export in list_exports([item], others):
            if isinstance(export.content, Path):
                found.setdefault(export.content.resolve(), export)
            else:
                found[number] = export._replace(name=f"DataFrame (history {number})")
    names = Counter(export.name for export in (*exports, *found.values()))
    return [e._replace(name=_longer_name(e)) if names[e.name] > 1 else e for e in found.values()]


def _longer_name(export: Export) -> str:
    return str(export.content.absolute()) if isinstance(export.content, Path) else export.name


def read_bills(exports: Sequence[Export], reader: ExportReader, caller: Caller) -> Read:
    read = BillReader()
    bills: list[Bill] = []
    for batch, _ in reader.batches(exports):
        bills += read(batch)
        caller.progress("progress.reading", 1)
    warnings = list(reader.notices)
    for file in (*reader.files, *reader.unread):
        # What is left out of the history is worth a warning, but it holds none of this month's bills.
        warnings += [left.warning for left in file.left_out if left.is_open]
        file.role, file.left_out = "history", [left._replace(suspects=()) for left in file.left_out]
    return Read(bills, reader.files, warnings)


def read_history(
    history: Sequence[Export],
    own: Read,
    renaming: Renaming,
    tariff_given: bool,
    sheet: str | None,
    caller: Caller,
) -> Read:
    """With `sheet`, an export's other sheets may be its history: a workbook may have one a month."""
    found = Read([], [], [])
    checked = {file.path.resolve(): file for file in own.files if file.path}
    for export in history:
        path = export.content.resolve() if isinstance(export.content, Path) else None
        itself = checked.get(path) if path else None
        if itself and sheet is None:
            continue
        chosen = sheet if sheet and path and not itself and sheet in open_file(path).sheets else None
        reader = ExportReader(renaming, tariff_given, chosen)
        try:
            read = read_bills([export], reader, caller)
        except ReconcileError:
            if not export.from_folder:
                raise
            found.warnings.append(msg("history.not-read", file=export.name))
            continue
        if itself:
            sheets = {layout.sheet for layout in itself.layouts}
            found.bills.extend(bill for bill in read.bills if bill.layout.sheet not in sheets)
        elif path and (twin := _twin(read.files[0], [*own.files, *found.files])):
            found.warnings.append(msg("history.same-content", file=export.name, other=twin.name))
            continue
        else:
            found.bills.extend(read.bills)
        found.files.extend(read.files)
        found.warnings.extend(read.warnings)
    return found


def _twin(file: InputFile, others: Sequence[InputFile]) -> InputFile | None:
    return next((other for other in others if other.sha256 == file.sha256), None)


def not_checked_again(earlier: Read, own: Read) -> list[Bill]:
    """Its bills, less those of the very sheets that the run checks."""
    checked = {(file.sha256, layout.sheet) for file in own.files for layout in file.layouts}
    again = {each for file in earlier.files for each in file.layouts if (file.sha256, each.sheet) in checked}
    return [bill for bill in earlier.bills if bill.layout not in again]


def identity(bill: Bill) -> Hashable:
    """None for a row that cannot be told from another."""
    period, customer = bill.period, bill.customer_id or bill.site
    if period is None or customer is None:
        return None
    return customer, bill.supply_point, bill.utility, period.start, period.end, bill.slip_kind


def joined(closed: Past, named: Earlier, read: Read, own: Read) -> Past:
    """The closed months and the history that the user `named`, with no bill in two of them or in the run."""
    parts, bills = closed.parts, named.bills
    if parts and bills:
        parts, bills = _with_payments(parts, bills)
    parts = [*parts, named._replace(bills=bills)]
    kept, said = _without_repeats(parts, own.bills)
    parts = [_with_only(kept, part, own.bills) for part in parts]
    files = [*closed.files, *read.files]
    return Past(
        [part for part in parts if part.bills or part.filed],
        files,
        [*closed.warnings, *read.warnings, *said],
        closed.spoilt,
        closed.quiet,
    )


def _with_only(kept: set[int], part: Earlier, own: Sequence[Bill]) -> Earlier:
    """What was decided on a bill goes with it where the run lists it again, or it is posted twice."""
    bills = [bill for bill in part.bills if id(bill) in kept]
    again = (bill for bill in part.bills if id(bill) not in kept and place_key(bill) in part.filed)
    decided = {(identity(bill), bill.total): part.filed[place_key(bill)] for bill in again}
    filed = dict(part.filed)
    for bill in own if decided else ():
        if found := decided.pop((identity(bill), bill.total), None):
            filed[place_key(bill)] = found
    return part._replace(bills=bills, filed=filed)


def _with_payments(closed: list[Earlier], named: list[Bill]) -> tuple[list[Earlier], list[Bill]]:
    """A closed month's export may be given again, now that its bills are paid. Only the payments are new."""
    fresh = {(key, bill.total): bill for bill in named if (key := identity(bill))}
    known: set[Hashable] = set()

    def paid(bill: Bill) -> Bill:
        again = fresh.get(key := (identity(bill), bill.total))
        if again is None:
            return bill
        known.add(key)
        if bill.paid_date or not again.paid_date:
            return bill
        return bill._replace(paid_date=again.paid_date, late_debit=again.late_debit, late_charge=None)

    parts = [part._replace(bills=list(map(paid, part.bills))) for part in closed]
    return parts, [bill for bill in named if (identity(bill), bill.total) not in known]


def _without_repeats(parts: Sequence[Earlier], later: Sequence[Bill]) -> tuple[set[int], list[Message]]:
    """The ids of the bills to keep. A file that grows month by month holds its earlier bills again.

    A few bills that come again are another matter: they stay, and are found as duplicates.
    """
    by_file: defaultdict[str, list[Bill]] = defaultdict(list)
    left_out: Counter[str] = Counter()
    for part in parts:
        left_out.update(part.left_out)
        for bill in part.bills:
            by_file[bill.layout.file].append(bill)
    seen = {identity(bill): bill.layout.file for bill in later} if by_file else {}
    seen.pop(None, None)
    kept: set[int] = set()
    said: list[Message] = []
    # The last file first, since of two versions the later is the one to keep.
    for name in sorted(by_file, key=lambda name: _reach(by_file[name], left_out[name]), reverse=True):
        bills = by_file[name]
        keys = list(map(identity, bills))
        again = [seen[key] for key in keys if key in seen]
        if again and _is_earlier_version(bills, len(keys) - keys.count(None) + left_out[name], again):
            bills = [bill for bill, key in zip(bills, keys, strict=True) if key not in seen]
            # A ledger with the months across cannot hold a bill twice, so there is nothing to warn of.
            if not (said or by_file[name][0].cell):
                said = [msg("history.repeated", file=name, other=again[0], count=len(again))]
        seen.update(dict.fromkeys(filter(None, keys), name))
        kept.update(map(id, bills))
    return kept, said


def _reach(bills: Sequence[Bill], more: int) -> tuple[int, int]:
    last_day = max((bill.period.end.toordinal() for bill in bills if bill.period), default=0)
    return last_day, len(bills) + more


def _is_earlier_version(bills: Sequence[Bill], count: int, again: Sequence[str]) -> bool:
    if any(bill.cell for bill in bills):
        return True
    same_name = Path(bills[0].layout.file).name == Path(again[0]).name
    return 10 * len(again) >= _REPEATED_TENTHS * count and (same_name or len(again) >= _LEAST_REPEATED)
