"""A workbook in the making, and its tables: a frozen, filterable header over streamed rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from io import BytesIO
from itertools import compress, islice
from math import ceil
from operator import getitem
from typing import Any, BinaryIO, NamedTuple, TypeVar

import xlsxwriter

from reconcile.core.messages import say
from reconcile.core.note_keys import NOTES_FORMAT, REPORT_PROPERTY
from reconcile.core.seal import BLANK_SEAL, SEAL_PROPERTY
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS, Body, Cell, Cells, splice
from reconcile.report.xlsx.styles import FONT, STREAMED, properties

T = TypeVar("T")

LINE_POINTS = 16.5
MOST_POINTS = 409
_A4 = 9
CHUNK_ROWS = 256
# Generous sizes of XML: for any cell, and for each character of a wrapped column's width.
_CELL_BYTES, _PROSE_BYTES = 65, 10
_MOST_REMEMBERED = 5000
# Text breaks before a word that does not fit, so a line holds a little less than its width.
_FULLNESS = 0.92


def text_width(text: str) -> int:
    """A full-width character counts as two. It takes three bytes in UTF-8, which is quick to count."""
    return (len(text) + len(text.encode(errors="replace"))) // 2


def lines_of(text: str, width: float) -> int:
    if "\n" in text:
        return sum(lines_of(line, width) for line in text.split("\n"))
    return ceil(text_width(text) / ((width - 1) * _FULLNESS)) or 1


def fitted(texts: Iterable[object], least: int, most: int = 40) -> int:
    return min(most, max(least, 2 + max((text_width(str(text)) for text in texts if text), default=0)))


class SheetColumn(NamedTuple):
    header: str
    width: float
    style: str = "text"
    hidden: bool = False


class Workbook:
    def __init__(self, lang: str, is_report: bool = True) -> None:
        self.lang = lang
        self._frame = BytesIO()
        options = {
            "in_memory": True,
            "strings_to_formulas": False,
            "strings_to_urls": False,
            "default_format_properties": FONT,
        }
        self.workbook = xlsxwriter.Workbook(self._frame, options)
        self.workbook.set_custom_property(SEAL_PROPERTY, BLANK_SEAL)
        if is_report:
            self.workbook.set_custom_property(REPORT_PROPERTY, NOTES_FORMAT)
        self._formats: dict[str, Any] = {}
        self._bodies: dict[int, Body] = {}

    def say(self, key: str, /, **arguments: Any) -> str:
        return say(key, self.lang, **arguments)

    def format(self, style: str) -> Any:
        if style not in self._formats:
            self._formats[style] = self.workbook.add_format(properties(style))
        return self._formats[style]

    def sheet(self, name: str, landscape: bool = True) -> Any:
        sheet = self.workbook.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(0.5, 0.5, 0.6, 0.7)
        sheet.set_footer(f'&C&"{FONT["font_name"]}"&8&A  &P / &N')
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        if landscape:
            sheet.set_landscape()
        return sheet

    def column(self, key: str, width: float, style: str = "text") -> SheetColumn:
        return SheetColumn(self.say(f"head.{key}"), width, style)

    def table(
        self,
        key: str,
        columns: Sequence[SheetColumn],
        count: int,
        rows: Iterable[Sequence[object]],
        frozen: int = 0,
        filtered: bool = True,
    ) -> Any:
        """A value takes its column's style, and a `Cell` its own. The rows are not drawn until `save`."""
        return self.streamed(key, columns, count, partial(_chunks, columns, rows), frozen, filtered)

    def streamed(
        self,
        key: str,
        columns: Sequence[SheetColumn],
        count: int,
        chunks: Callable[[Cells], Iterable[bytes]],
        frozen: int,
        filtered: bool = True,
    ) -> Any:
        sheet = self.sheet(self.say(f"sheet.{key}"))
        for at, column in enumerate(columns):
            sheet.set_column(at, at, column.width, None, {"hidden": column.hidden})
            sheet.write_string(0, at, column.header, self.format("head"))
        lines = max(lines_of(column.header, column.width) for column in columns if not column.hidden)
        # One line more, so that the filter buttons hide no text.
        sheet.set_row(0, min(MOST_POINTS, LINE_POINTS * (lines + filtered) + 4))
        sheet.freeze_panes(1, frozen)
        sheet.repeat_rows(0)
        if filtered:
            sheet.autofilter(0, 0, max(count, 1), len(columns) - 1)
        for at, style in enumerate(STREAMED):
            sheet.write_blank(1, at, None, self.format(style))
        prose = sum(_PROSE_BYTES * int(column.width) for column in columns if column.style == "wrap")
        self._bodies[len(self.workbook.worksheets()) - 1] = Body(
            count, len(columns), len(columns) * _CELL_BYTES + prose, chunks
        )
        return sheet

    def save(self, out: BinaryIO) -> None:
        self.workbook.close()
        splice(self._frame.getvalue(), self._bodies, out)


class Remembered(dict[object, T]):
    """What is made of a column's cells, by value, since most values repeat."""

    def __init__(self, make: Callable[[Any], T]) -> None:
        self._make = make

    def __missing__(self, value: object) -> T:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        made = self[value] = self._make(value)
        return made


def styled(cells: Cells, style: str) -> Remembered[bytes]:
    return Remembered(lambda value: cells.xml(*value) if type(value) is Cell else cells.xml(value, style))


def _chunks(
    columns: Sequence[SheetColumn], rows: Iterable[Sequence[object]], cells: Cells
) -> Iterator[bytes]:
    makers = [styled(cells, column.style) for column in columns]
    wraps = [column.style.startswith(("wrap", "entry")) for column in columns]
    heights = [Remembered(partial(_points, column.width)) for column in compress(columns, wraps)]
    numbered = enumerate(rows, 2)
    while batch := list(islice(numbered, CHUNK_ROWS)):
        parts = []
        for number, row in batch:
            # Heights are set, because previews do not fit rows to their text.
            points = max(map(getitem, heights, compress(row, wraps)), default=LINE_POINTS)
            parts.append(b'<row r="%d" ht="%d" customHeight="1">' % (number, points))
            parts += map(getitem, makers, row)
            parts.append(b"</row>")
        yield b"".join(parts)


def _points(width: float, cell: object) -> float:
    if type(cell) is Cell:
        cell = cell.value if cell.style.startswith("wrap") else None
    return min(MOST_POINTS, LINE_POINTS * (lines_of(cell, width) if type(cell) is str else 1) + 2)


def limited(book: Workbook, rows: list[list[object]]) -> list[list[object]]:
    most = EXCEL_ROWS - 2
    return (
        rows
        if len(rows) <= most
        else [*rows[:most], [Cell(book.say("summary.more", count=len(rows) - most), "text bold")]]
    )
