"""A workbook in the making, and its tables: a frozen, filterable header over streamed rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from io import BytesIO
from itertools import accumulate, repeat, zip_longest
from math import ceil
from operator import add, floordiv
from typing import Any, BinaryIO, NamedTuple

import xlsxwriter

from reconcile.core.messages import say
from reconcile.core.note_keys import DRAFT_PROPERTY, NOTES_FORMAT, REPORT_PROPERTY
from reconcile.core.seal import BLANK_SEAL, SEAL_PROPERTY
from reconcile.report.xlsx.columns import (
    ABSENT,
    Remembered,
    SharedCells,
    Styled,
    Written,
    batches_of,
    rows_of,
    seldom_repeat,
)
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS, Body, Cell, Cells, splice
from reconcile.report.xlsx.styles import FONT, STREAMED, properties

LINE_POINTS = 16.5
MOST_POINTS = 409
MOST_LISTED = EXCEL_ROWS - 2
_A4 = 9
# How many digits print across A4 on its side at 8 points, in the widest font that may stand in for ours.
ACROSS = 149
# Excel adds this to each column's width.
PADDING = 0.72
_LEAST_WRAPPED = 8
# Generous sizes of XML: for any cell, and for each character of a wrapped column's width.
_CELL_BYTES, _PROSE_BYTES = 65, 10
# Text breaks before a word that does not fit, so a line holds a little less than its width.
_FULLNESS = 0.92


def text_width(text: str) -> int:
    """A full-width character counts as two. It takes three bytes in UTF-8, which is quick to count."""
    return (len(text) + len(text.encode(errors="replace"))) // 2


def text_widths(texts: Sequence[str]) -> Iterator[int]:
    lengths, joined = map(len, texts), "\0".join(texts)
    if joined.isascii():
        return lengths
    encoded = joined.encode(errors="replace").split(b"\0")
    if len(encoded) > len(texts):
        return map(text_width, texts)
    sizes = map(len, encoded)
    return map(floordiv, map(add, lengths, sizes), repeat(2))


def widest(texts: Sequence[str]) -> int:
    return max(text_widths(texts), default=0)


def lines_of(text: str, width: float) -> int:
    if "\n" in text:
        return sum(lines_of(line, width) for line in text.split("\n"))
    return _lines(text_width(text), width)


def _lines(needed: int, width: float) -> int:
    return ceil(needed / ((width - 1) * _FULLNESS)) or 1


def fitted(texts: Iterable[object], least: int, most: int = 40) -> int:
    return min(most, max(least, 2 + widest(list(map(str, filter(None, texts))))))


class SheetColumn(NamedTuple):
    header: str
    width: float
    style: str = "text"
    hidden: bool = False
    # Out of sight, and off the paper, until the reader opens it with the + above it.
    folded: bool = False


def _narrowed(columns: Sequence[SheetColumn], printed: int) -> list[SheetColumn]:
    """Return them with the wrapped ones narrowed until the first so many print at 8 points, if they can."""
    shown = [at for at, column in enumerate(columns[:printed]) if not (column.hidden or column.folded)]
    spare = {at: max(0, columns[at].width - _LEAST_WRAPPED) for at in shown if _wraps(columns[at])}
    over = sum(columns[at].width + PADDING for at in shown) - ACROSS
    share = over / sum(spare.values()) if 0 < over <= sum(spare.values()) else 0
    return [
        column._replace(width=column.width - share * spare.get(at, 0)) for at, column in enumerate(columns)
    ]


def fitting_across(columns: Sequence[SheetColumn]) -> int:
    """Return how many of them, from the first, print at 8 points."""
    return sum(width <= ACROSS for width in accumulate(column.width + PADDING for column in columns))


def _wraps(column: SheetColumn) -> bool:
    return column.style.startswith(("wrap", "entry"))


class Workbook:
    def __init__(
        self, lang: str, is_report: bool = True, is_draft: bool = True, is_sealed: bool = True
    ) -> None:
        self.lang = lang
        self._frame = BytesIO()
        options = {
            "in_memory": True,
            "strings_to_formulas": False,
            "strings_to_urls": False,
            "default_format_properties": FONT,
        }
        self.workbook = xlsxwriter.Workbook(self._frame, options)
        if is_sealed:
            self.workbook.set_custom_property(SEAL_PROPERTY, BLANK_SEAL)
        if is_report:
            self.workbook.set_custom_property(REPORT_PROPERTY, NOTES_FORMAT)
        elif is_draft:
            self.workbook.set_custom_property(DRAFT_PROPERTY, True)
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
        sheet.set_margins(0.4, 0.4, 0.5, 0.7)
        sheet.set_footer(f'&C&"{FONT["font_name"]}"&10&A  &P / &N')  # It is scaled with the rest.
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        if landscape:
            sheet.set_landscape()
        return sheet

    def column(self, key: str, width: float, style: str = "text") -> SheetColumn:
        return SheetColumn(self.say(f"head.{key}"), width, style)

    def status_column(self) -> SheetColumn:
        """Return a column that is wide enough for any bill's word."""
        return self.column("status", 15 if self.lang == "ja" else 19)

    def table(
        self,
        key: str,
        columns: Sequence[SheetColumn],
        count: int,
        rows: Iterable[Sequence[object]],
        frozen: int = 0,
        filtered: bool = True,
        printed: int = 0,
    ) -> Any:
        """A value takes its column's style, and a `Cell` its own. The rows are not drawn until `save`."""
        batches = map(_columns_of, batches_of(rows))
        return self.table_by_columns(key, columns, count, batches, frozen, filtered, printed)

    def table_by_columns(
        self,
        key: str,
        columns: Sequence[SheetColumn],
        count: int,
        batches: Iterable[Sequence[Sequence[object]]],
        frozen: int,
        filtered: bool = True,
        printed: int = 0,
    ) -> Any:
        """Each batch holds the columns of some rows. The first `printed` columns print at 8 points."""
        columns = _narrowed(columns, printed)
        sheet = self.streamed(key, columns, count, partial(_chunks, columns, batches), frozen, filtered)
        if 0 < printed < len(columns):
            sheet.print_area(0, 0, max(count, 1), printed - 1)
        return sheet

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
            sheet.set_column(
                at,
                at,
                column.width,
                None,
                {"hidden": column.hidden or column.folded, "level": int(column.folded)},
            )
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


def _columns_of(rows: list[Sequence[object]]) -> Sequence[Sequence[object]]:
    return list(zip_longest(*rows, fillvalue=ABSENT)) or [[ABSENT] * len(rows)]


def _chunks(
    columns: Sequence[SheetColumn], batches: Iterable[Sequence[Sequence[object]]], cells: Cells
) -> Iterator[bytes]:
    makers = [Styled(cells, column.style) for column in columns]
    # Heights are set, because previews do not fit rows to their text.
    heights = {at: _Heights(column.width) for at, column in enumerate(columns) if _wraps(column)}

    def made_of(start: int, shared: SharedCells) -> tuple[bytes, float]:
        own = list(enumerate(shared.cells, start))
        points = [heights[at][cell] for at, cell in own if at in heights]
        return b"".join([makers[at][cell] for at, cell in own]), max(points, default=LINE_POINTS)

    shared_from = [Remembered(partial(made_of, at)) for at in range(len(columns))]
    ends = Remembered(b' ht="%d" customHeight="1">'.__mod__)
    first = 2
    for batch in batches:
        rows, at = len(batch[0]), 0
        made, needed = list[Written](), list[Sequence[float]]()
        for values in batch:
            if type(values[0]) is SharedCells:
                xml, points = zip(*shared_from[at].all(values), strict=True)
                made.append(Written(b"%b", xml))
                needed.append(points)
                at += len(values[0].cells)
            else:
                made.append(makers[at].column(values))
                if at in heights:
                    needed.append(heights[at].column(values))
                at += 1
        yield rows_of(range(first, first + rows), [Written(b"%b", ends.all(_tallest(needed, rows))), *made])
        first += rows


def _tallest(columns: Sequence[Sequence[float]], rows: int) -> Sequence[float]:
    """Return what each row needs. Most columns never need more than every row gets anyway."""
    kinds = list(map(set, columns))
    least = max(map(min, kinds), default=LINE_POINTS)
    tallest = [least] * rows
    for column, needs in zip(columns, kinds, strict=True):
        if max(needs) > least:
            tallest = [own if own > other else other for own, other in zip(column, tallest, strict=True)]
    return tallest


class _Heights(Remembered[float]):
    """What the cells of one column need, in points."""

    def __init__(self, width: float) -> None:
        super().__init__(self._of_cell)
        self._width, self._by_text_width = width, Remembered(lambda needed: _points(_lines(needed, width)))

    def column(self, values: Sequence[Any]) -> list[float]:
        if seldom_repeat(values) and set(map(type, values)) == {str} and "\n" not in "".join(values):
            return self._by_text_width.all(list(text_widths(values)))
        return self.all(values)

    def _of_cell(self, cell: object) -> float:
        if cell is ABSENT:
            return LINE_POINTS
        if type(cell) is Cell:
            cell = cell.value if cell.style.startswith("wrap") else None
        return _points(lines_of(cell, self._width) if type(cell) is str else 1)


def _points(lines: int) -> float:
    return min(MOST_POINTS, LINE_POINTS * lines + 2)


def limited(book: Workbook, rows: list[list[object]]) -> list[list[object]]:
    return [*rows[:MOST_LISTED], *beyond_limit(book, len(rows))]


def beyond_limit(book: Workbook, rows: int) -> list[list[object]]:
    """Return the row that says how many of so many do not fit a sheet, if any."""
    more = rows - MOST_LISTED
    return [[Cell(book.say("summary.more", count=more), "text bold")]] if more > 0 else []
