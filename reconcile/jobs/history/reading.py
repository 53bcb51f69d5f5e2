"""Reads earlier exports, each of them once."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.bill_table import BillRows, BillTable
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.intake.bills.exports import Export, ExportReader, list_exports
from reconcile.intake.bills.rows import BillReader
from reconcile.intake.formats.files import holds_pages, open_file
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.inputs import Terms

if TYPE_CHECKING:
    from pandas import DataFrame


class Read(NamedTuple):
    rows: BillRows
    files: list[InputFile]
    warnings: list[Message]


# It is called now and then, so that a job can show that it is alive, and be cancelled.
Tick = Callable[[], None]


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


def read_bills(table: BillTable, exports: Sequence[Export], reader: ExportReader, tick: Tick) -> Read:
    """Add the exports' rows to the table."""
    read, first = BillReader(), len(table)
    for batch, _ in reader.batches(exports):
        table.add(read(batch))
        tick()
    if reader.refused:
        raise ReconcileError(*chain.from_iterable(reader.refused.values()))
    warnings = list(reader.notices)
    for file in (*reader.files, *reader.unread):
        # What is left out of the history is worth a warning, but it holds none of this month's bills.
        warnings += [left.warning for left in file.left_out if left.is_open]
        file.role, file.left_out = "history", [left._replace(suspects=()) for left in file.left_out]
    return Read(table.rows_from(first), reader.files, warnings)


def read_history(
    table: BillTable,
    history: Sequence[Export],
    own: Sequence[InputFile],
    terms: Terms,
    sheet: str | None,
    tick: Tick,
) -> Read:
    """Add the history of the `own` files to the table. With `sheet`, it may be their other sheets."""
    parts, files, warnings = list[BillRows](), list[InputFile](), list[Message]()
    checked = {file.path.resolve(): file for file in own if file.path}
    for export in history:
        path = export.content.resolve() if isinstance(export.content, Path) else None
        itself = checked.get(path) if path else None
        if itself and sheet is None:
            continue
        has_sheets = sheet and path and not itself and not holds_pages(path)
        chosen = sheet if has_sheets and path and sheet in open_file(path).sheets else None
        try:
            read = read_bills(table, [export], terms.export_reader(chosen), tick)
        except ReconcileError:
            if not export.from_folder:
                raise
            warnings.append(msg("history.not-read", file=export.name))
            continue
        if itself:
            parts.append(not_checked_again(read, own))
        elif path and (twin := _twin(read.files[0], [*own, *files])):
            warnings.append(msg("history.same-content", file=export.name, other=twin.name))
            continue
        else:
            parts.append(read.rows)
        files += read.files
        warnings += read.warnings
    return Read(BillRows.joined(table, parts), files, warnings)


def _twin(file: InputFile, others: Sequence[InputFile]) -> InputFile | None:
    return next((other for other in others if other.sha256 == file.sha256), None)


def not_checked_again(earlier: Read, own: Sequence[InputFile]) -> BillRows:
    """Return its rows, less those of the very sheets that the run checks."""
    checked = {(file.sha256, layout.sheet) for file in own for layout in file.layouts}
    again = {each for file in earlier.files for each in file.layouts if (file.sha256, each.sheet) in checked}
    return earlier.rows.where(earlier.rows.terms(lambda t: t.layout not in again)) if again else earlier.rows
