"""A workbook in the making, and its tables: a frozen, filterable header over streamed rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from io import BytesIO
from itertools import islice
from math import ceil
from typing import Any, BinaryIO, NamedTuple

import xlsxwriter

from reconcile.messages import say
from reconcile.notes import NOTES_FORMAT, REPORT_PROPERTY
from reconcile.report.sheet_xml import Body, Cell, Cells, splice
from reconcile.report.styles import FONT, STREAMED, properties

LINE_POINTS = 16.5
MOST_POINTS = 409
_A4 = 9
_CHUNK_ROWS = 2000
_MOST_REMEMBERED = 200_000
# Text breaks before a word that does not fit, so a line holds a little less than its width.
_FULLNESS = 0.92


def text_width(text: str) -> int:
    """A full-width character counts as two, as it takes two bytes in cp932."""
    return len(text) if text.isascii() else len(text.encode("cp932", "replace"))


def lines_of(text: str, width: float) -> int:
    return sum(max(1, ceil(text_width(line) / ((width - 1) * _FULLNESS))) for line in text.split("\n"))


def fitted(texts: Iterable[object], least: int, most: int = 40) -> int:
    return min(most, max(least, 2 + max((text_width(str(text)) for text in texts if text), default=0)))


class Column(NamedTuple):
    header: str
    width: float
    style: str = "text"
    hidden: bool = False


class Book:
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

    def column(self, key: str, width: float, style: str = "text") -> Column:
        return Column(self.say(f"head.{key}"), width, style)

    def table(
        self,
        key: str,
        columns: Sequence[Column],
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
        columns: Sequence[Column],
        count: int,
        chunks: Callable[[Cells], Iterable[str]],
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
        self._bodies[len(self.workbook.worksheets()) - 1] = Body(count, len(columns), chunks)
        return sheet

    def save(self, out: BinaryIO) -> None:
        self.workbook.close()
        splice(self._frame.getvalue(), self._bodies, out)


class Remembered(dict[object, str]):
    """A column's cells by value, since most values repeat."""

    def __init__(self, make: Callable[[Any], str]) -> None:
        self._make = make

    def __missing__(self, value: object) -> str:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        xml = self[value] = self._make(value)
        return xml


def styled(cells: Cells, style: str) -> Remembered:
    return Remembered(lambda value: cells.xml(*value) if type(value) is Cell else cells.xml(value, style))


def _chunks(columns: Sequence[Column], rows: Iterable[Sequence[object]], cells: Cells) -> Iterator[str]:
    makers = [styled(cells, column.style) for column in columns]
    wrapped = [(at, column.width) for at, column in enumerate(columns) if column.style.startswith("wrap")]
    numbered = enumerate(rows, 2)
    while batch := list(islice(numbered, _CHUNK_ROWS)):
        yield "".join(
            [
                f'<row r="{n}"{_height(row, wrapped)}>{"".join(map(dict.__getitem__, makers, row))}</row>'
                for n, row in batch
            ]
        )


def _height(row: Sequence[object], wrapped: list[tuple[int, float]]) -> str:
    """Set, because previews do not fit rows to their text."""
    lines = 1
    for at, width in wrapped:
        cell = row[at] if at < len(row) else None
        text = (
            (cell.value if not cell.style.startswith(("text", "heading")) else None)
            if type(cell) is Cell
            else cell
        )
        if type(text) is str and (2 * len(text) > width - 4 or "\n" in text):
            lines = max(lines, lines_of(text, width))
    return f' ht="{min(MOST_POINTS, LINE_POINTS * lines + 1.5)}" customHeight="1"'
