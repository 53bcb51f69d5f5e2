"""Reads earlier exports, each of them once."""

from collections import Counter
from collections.abc import Sequence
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
