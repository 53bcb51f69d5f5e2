"""Lays sentences and tables out on A4, and cuts the tables until all fits a given number of pages."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import Any, NamedTuple

from reconcile.core.messages import Message, msg
from reconcile.report.xlsx.page import Page, Span
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.styles import FONT
from reconcile.report.xlsx.workbook import Workbook

# Narrow columns, so that each table can divide the page in its own way. Together they are as wide as A4.
GRID = 36
_COLUMN_CHARACTERS, _COLUMN_PIXELS = 2.85, 20
# What A4 holds between its margins, even if it is not scaled down at all.
_PAGE_POINTS = 752
_HEADING_POINTS, _GAP_POINTS = 8, 5
# The rows that a table of detail may keep, tried in turn.
_MOST_ROWS = (60, 40, 30, 22, 16, 12, 9, 6, 4, 3, 2, 1.5, 1, 0.75, 0.5, 0.375, 0.25, 0.125, 0)
# The weight of a table that a signer must read. Those of detail go to the appendix long before it is cut.
ESSENTIAL = 16
# A table that is broken has at least so many rows on each page.
_LEAST_ROWS = 3
_NUMERIC = ("yen", "signed", "sen")


class Line(NamedTuple):
    values: Sequence[object]
    spans: Sequence[Span]
    extra_points: float = 0
    # A heading or a header is never the last thing on a page.
    needs_next: bool = False


class Column(NamedTuple):
    """A column with no `span` takes what the others leave. One of numbers grows to hold them."""

    header: Message | None
    span: int = 0
    style: str = "wrap"


class Table(NamedTuple):
    columns: Sequence[Column]
    # A `Line` among them is a heading for those that follow.
    rows: Sequence[Sequence[object] | Line]
    # These stay when rows are cut, and still cover them all.
    totals: Sequence[Sequence[object]] = ()
    caption: Message | None = None
    # How many times the usual number of rows it keeps. None if its size does not depend on the run.
    weight: int | None = 1
    # Its first rows matter no more than the rest, so it stays whole or not at all.
    is_whole: bool = False


class Section(NamedTuple):
    heading: Message | None
    parts: Sequence[Line | Table]


def column(key: str, span: int = 0, style: str = "wrap") -> Column:
    return Column(msg(f"memo.head-{key}"), span, style)


def sentence(text: Message | str, style: str = "prose") -> Line:
    return Line([text], [(GRID, style)])


def subheading(text: Message | str) -> Line:
    return Line([text], [(GRID, "wrap band bold")], needs_next=True)


def bullets(caption: Message | None, items: Iterable[Message | str], weight: int = ESSENTIAL) -> Table:
    rows = [[msg("memo.bullet", text=item)] for item in items]
    return Table([Column(None, 0, "prose")], rows, caption=caption, weight=weight)


def set_up_printing(sheet: Any) -> None:
    """Leave narrow margins, since a page that is scaled down to fit must still have 8 points or more."""
    sheet.set_margins(0.4, 0.4, 0.5, 0.65)
    _number_pages(sheet, "&P")


def _number_pages(sheet: Any, numbers: str) -> None:
    """Number each sheet from 1. Excel's own total would count every sheet that is printed with it."""
    sheet.set_start_page(1)
    sheet.set_footer(f'&C&"{FONT["font_name"]}"&10&A  {numbers}')


class Sheet(Page):
    """A sheet that breaks its own pages, so that they can be counted and a table's header repeats on each."""

    def __init__(self, book: Workbook, name: str) -> None:
        super().__init__(book, "", [_COLUMN_CHARACTERS] * GRID, name)
        self.sheet.set_column_pixels(0, GRID - 1, _COLUMN_PIXELS)
        set_up_printing(self.sheet)

    def write_within(self, sections: Sequence[Section], most_pages: int) -> list[Section]:
        """Write the sections, and return the tables that were cut, whole and under their headings."""
        for most in _MOST_ROWS:
            if len(pages := self._paged(sections, most)) <= most_pages:
                break
        self._write_pages(pages)
        cut = (
            Section(heading, [part for part in parts if isinstance(part, Table) and _is_cut(part, most)])
            for heading, parts in sections
        )
        return [section for section in cut if section.parts]

    def write_whole(self, sections: Sequence[Section]) -> None:
        self._write_pages(self._paged(sections, None))

    def _write_pages(self, pages: list[list[Line]]) -> None:
        ends = []
        for page in pages:
            for line in page:
                self.cells(line.values, line.spans, line.extra_points)
            ends.append(self.row)
        self.sheet.set_h_pagebreaks(ends[:-1])
        _number_pages(self.sheet, f"&P / {len(pages)}")

    def _paged(self, sections: Sequence[Section], most: float | None) -> list[list[Line]]:
        pages: list[list[Line]] = [[]]
        together: list[Line] = []
        used: float = 0
        for line, header in _lines(sections, most):
            together.append(line)
            if line.needs_next:
                continue
            if used + self._points(together) > _PAGE_POINTS:
                if header and not any(other is header for other in together):
                    together.insert(0, header)
                pages.append([])
                used = 0
            pages[-1] += together
            used += self._points(together)
            together = []
        pages[-1] += together
        return pages

    def _points(self, lines: Sequence[Line]) -> float:
        return sum(self.height(line.values, line.spans) + line.extra_points for line in lines)


def _kept(table: Table, most: float | None) -> Sequence[Sequence[object] | Line]:
    """Return the rows that stay."""
    # A last row takes no more room than the sentence that would stand for it.
    if most is None or table.weight is None or len(table.rows) <= (count := int(most * table.weight)) + 1:
        return table.rows
    rows = table.rows[: 0 if table.is_whole else count]
    return rows[:-1] if rows and isinstance(rows[-1], Line) else rows


def _is_cut(table: Table, most: float | None) -> bool:
    return len(_kept(table, most)) < len(table.rows)


def _lines(sections: Sequence[Section], most: float | None) -> Iterator[tuple[Line, Line | None]]:
    """Yield each line, with the header to repeat if it begins a page."""
    for heading, parts in sections:
        if heading:
            yield Line([heading], [(GRID, "heading")], _HEADING_POINTS, needs_next=True), None
        for part in parts:
            if isinstance(part, Line):
                yield part, None
            elif part.rows or part.totals:
                yield from _table_lines(part, most)


def _table_lines(table: Table, most: float | None) -> Iterator[tuple[Line, Line | None]]:
    spans, header, rows = _spans(table), None, _kept(table, most)
    if table.caption:
        yield Line([table.caption], [(GRID, "prose bold")], _GAP_POINTS, needs_next=True), None
    if (rows or table.totals) and any(each.header for each in table.columns):
        header = Line([c.header for c in table.columns], [(n, "head") for n, _ in spans], needs_next=True)
        yield header, None
    lines = [row if isinstance(row, Line) else Line(row, spans) for row in rows]
    if rest := sum(not isinstance(row, Line) for row in table.rows[len(rows) :]):
        key = "memo.rest" if rows else "memo.rest-all"
        lines.append(sentence(msg(key, count=rest, sheet=msg("sheet.memo-rest")), "aside"))
    lines += (Line(row, [(span, f"{style} band bold") for span, style in spans]) for row in table.totals)
    least = _LEAST_ROWS if header else 1
    for at, line in enumerate(lines, 1):
        may_end_page = at == len(lines) or least <= at <= len(lines) - least
        yield line if may_end_page else line._replace(needs_next=True), header


def _spans(table: Table) -> list[Span]:
    rows = [row for row in (*table.rows, *table.totals) if not isinstance(row, Line)]
    spans = [
        max([each.span, *(_span_for(row[at], each.style) for row in rows)])
        if each.style.startswith(_NUMERIC)
        else each.span
        for at, each in enumerate(table.columns)
    ]
    return [(span or GRID - sum(spans), each.style) for span, each in zip(spans, table.columns, strict=True)]


def _span_for(value: object, style: str) -> int:
    """Return the columns that a number needs, with room for bold digits and a sign."""
    value = value.value if isinstance(value, Cell) else value
    if not isinstance(value, int | Decimal | Fraction):
        return 0
    shown = f"{float(value):,.6f}".rstrip("0")
    whole, _, decimals = shown.partition(".")
    places = max(len(decimals), 2) + 1 if decimals or style == "sen" else 0
    return ceil((len(whole) + places + 2) / _COLUMN_CHARACTERS)
