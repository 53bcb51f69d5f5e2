"""Reads the earlier bills that a run has for context, each of them once."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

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
    for file in reader.files:
        file.role = "history"
    return Read(bills, reader.files, list(reader.notices))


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


def identity(bill: Bill) -> Hashable:
    """None for a row that cannot be told from another."""
    period, customer = bill.period, bill.customer_id or bill.site
    if period is None or customer is None:
        return None
    return customer, bill.supply_point, bill.utility, period.start, period.end, bill.slip_kind


def without_repeats(earlier: Sequence[Bill], later: Sequence[Bill]) -> tuple[list[Bill], list[Message]]:
    """A ledger that grows month by month holds its earlier bills again, and they are not billed twice.

    A few bills that come again are another matter: they stay, and are found as duplicates.
    """
    by_file: defaultdict[str, list[Bill]] = defaultdict(list)
    for bill in earlier:
        by_file[bill.layout.file].append(bill)
    seen = {identity(bill): bill.layout.file for bill in later} if earlier else {}
    seen.pop(None, None)
    kept: list[list[Bill]] = []
    said: list[Message] = []
    # The last file first, since of two versions the later is the one to keep.
    for name in sorted(by_file, key=lambda name: _reach(by_file[name]), reverse=True):
        bills = by_file[name]
        keys = list(map(identity, bills))
        again = [seen[key] for key in keys if key in seen]
        if again and _is_earlier_version(bills, len(keys) - keys.count(None), again):
            bills = [bill for bill, key in zip(bills, keys, strict=True) if key not in seen]
            said.append(msg("history.repeated", file=name, other=again[0], count=len(again)))
        seen.update(dict.fromkeys(filter(None, keys), name))
        kept.append(bills)
    return [bill for bills in reversed(kept) for bill in bills], said


def _reach(bills: Sequence[Bill]) -> tuple[int, int]:
    return max((bill.period.end.toordinal() for bill in bills if bill.period), default=0), len(bills)


def _is_earlier_version(bills: Sequence[Bill], count: int, again: Sequence[str]) -> bool:
    if any(bill.cell for bill in bills):
        return True
    same_name = Path(bills[0].layout.file).name == Path(again[0]).name
    return 10 * len(again) >= _REPEATED_TENTHS * count and (same_name or len(again) >= _LEAST_REPEATED)
