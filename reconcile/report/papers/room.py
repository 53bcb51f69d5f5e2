"""Makes room for new columns in a user's sheet, so that a sort keeps them with their rows."""

from collections.abc import Collection, Sequence
from itertools import count

from openpyxl.cell.cell import Cell
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.table import Table, TableColumn
from openpyxl.worksheet.worksheet import Worksheet

from reconcile.report.papers.copies import put
from reconcile.report.papers.insertion import insert_columns, ranges_of


def tables_holding(sheet: Worksheet, rows: Collection[int], columns: Collection[int]) -> list[Table]:
    """Return the Excel tables that hold any of these rows in any of these columns."""
    return [
        table
        for table in sheet.tables.values()
        if (cells := CellRange(table.ref))
        if any(cells.min_col <= column <= cells.max_col for column in columns)
        if any(cells.min_row <= row <= cells.max_row for row in rows)
    ]


def make_room(sheet: Worksheet, tables: Sequence[Table], widths: Sequence[int]) -> int:
    """Return the first of the new columns: right after these tables, or else after all the rest."""
    last = _last_filled_column(sheet)
    first = (_edge_of(sheet, tables) if tables else last) + 1
    if first <= last:
        insert_columns(sheet, first, len(widths))
    else:
        _forget_widths(sheet, first)
    for column, width in enumerate(widths, first):
        sheet.column_dimensions[get_column_letter(column)].width = width
    if sheet.auto_filter.ref:
        filtered = _widened(sheet.auto_filter.ref, first + len(widths) - 1)
        if all(filtered.isdisjoint(CellRange(table.ref)) for table in sheet.tables.values()):
            sheet.auto_filter.ref = filtered.coord
    return first


def _last_filled_column(sheet: Worksheet) -> int:
    last: int = sheet.max_column
    while last > 1 and all(
        isinstance(cell, Cell) and cell.value is None
        for (cell,) in sheet.iter_rows(min_col=last, max_col=last)
    ):
        last -= 1
    return max([last, *(block.max_col for block in _blocks(sheet))])


def _blocks(sheet: Worksheet) -> list[CellRange]:
    """Return the ranges that cannot be cut in two."""
    parts = (*sheet.tables.values(), *(pivot.location for pivot in sheet._pivots))
    return [CellRange(part.ref) for part in parts]


def _edge_of(sheet: Worksheet, tables: Sequence[Table]) -> int:
    """Return the tables' last column, or that of a wider one above or below them."""
    edge: int = max(CellRange(table.ref).max_col for table in tables)
    for block in sorted(_blocks(sheet), key=lambda block: block.min_col):
        if block.min_col <= edge:
            edge = max(edge, block.max_col)
    return edge


def _forget_widths(sheet: Worksheet, first: int) -> None:
    """One entry may set the width of a run of columns, and runs must not overlap."""
    for letter, run in list(sheet.column_dimensions.items()):
        if run.min and run.min >= first:
            del sheet.column_dimensions[letter]
        elif run.max and run.max >= first:
            run.max = first - 1


def _widened(ref: str, last: int) -> CellRange:
    cells = CellRange(ref)
    cells.max_col = max(cells.max_col, last)
    return cells


def widen_table(sheet: Worksheet, table: Table, first: int, headers: Sequence[str], untitled: str) -> None:
    """Take the columns from `first` on into a table, and any that lie between, under names of their own."""
    old, new = CellRange(table.ref), _widened(table.ref, first + len(headers) - 1)
    others = (CellRange(other.ref) for other in sheet.tables.values() if other is not table)
    if not all(map(new.isdisjoint, (*others, *sheet.merged_cells.ranges))):
        return  # Excel refuses a table over another, or over merged cells.
    has_header, has_totals = table.headerRowCount != 0, bool(table.totalsRowCount)
    for column in range(old.max_col + 1, new.max_col + 1):
        own = sheet.cell(old.min_row, column).value if has_header else None
        name = _free_name(table, headers[column - first] if column >= first else str(own or untitled))
        if has_header:
            put(sheet, old.min_row, column, name)
        foot = sheet.cell(old.max_row, column)
        label = foot.value if has_totals and foot.data_type == "s" else None
        number = max(each.id for each in table.tableColumns) + 1
        table.tableColumns.append(TableColumn(id=number, name=name, totalsRowLabel=label))
    for part in ranges_of(table):
        part.ref = _widened(part.ref, new.max_col).coord


def _free_name(table: Table, name: str) -> str:
    taken = {column.name.casefold() for column in table.tableColumns}
    names = (f"{name}{number}" if number > 1 else name for number in count(1))
    return next(each for each in names if each.casefold() not in taken)
