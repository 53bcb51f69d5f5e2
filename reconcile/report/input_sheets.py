"""What the sheets that users fill in have alike: a title that states the format, a note, and typed cells."""

from collections.abc import Sequence
from typing import Any

from reconcile.intake.tables.schema import TABLE_FORMAT
from reconcile.report.xlsx.workbook import LINE_POINTS, Workbook, lines_of

HEADER_ROW = 2


def titled_sheet(book: Workbook, table: str, kind: str) -> Any:
    name = book.say(f"template.sheet-{table}")
    sheet = book.sheet(name)
    sheet.write_string(0, 0, f"{name} (reconcile {kind} format {TABLE_FORMAT})", book.format("heading"))
    sheet.repeat_rows(HEADER_ROW)
    return sheet


def write_about(book: Workbook, sheet: Any, key: str, widths: Sequence[float]) -> None:
    """Under the title, across columns of these widths."""
    text = book.say(key)
    sheet.merge_range(1, 0, 1, len(widths) - 1, text, book.format("aside"))
    sheet.set_row(1, LINE_POINTS * lines_of(text, sum(widths)) + 6)


def write_cell(sheet: Any, row: int, column: int, value: object, look: Any) -> None:
    """Text stays text, even if it looks like a formula."""
    if isinstance(value, str):
        sheet.write_string(row, column, value.encode(errors="replace").decode(), look)
    else:
        sheet.write(row, column, value, look)
