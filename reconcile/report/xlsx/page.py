"""A sheet that is read from top to bottom: headings, sentences and small tables."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from reconcile.core.messages import Message, show
from reconcile.core.months import Month
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.styles import properties
from reconcile.report.xlsx.workbook import LINE_POINTS, MOST_POINTS, PADDING, Workbook, lines_of

# How many of the page's columns a table's column takes, and its style.
Span = tuple[int, str]
# As wide as prints upright at 8 points.
WIDTHS = (9.5,) * 10
# The height of the rows that an upright page of that width is sure to hold.
_PAGE_POINTS = 745
# At which 10 points print as 8.
_LEAST_PERCENT = 80


class Page:
    def __init__(self, book: Workbook, key: str, widths: Sequence[float], name: str = "") -> None:
        self.book, self.widths = book, widths
        self.name = name or book.say(f"sheet.{key}")
        self.sheet = book.sheet(self.name, landscape=False)
        self.row = 0
        # Each row's height, and whether it means nothing without the next.
        self._rows: dict[int, tuple[float, bool]] = {}
        for at, width in enumerate(widths):
            self.sheet.set_column(at, at, width)

    def line(self, text: Message | str, style: str = "prose", extra_points: float = 0) -> None:
        self.cells([text], [(len(self.widths), style)], extra_points)

    def heading(self, key: str) -> None:
        self.line(self.book.say(key), "heading", extra_points=12)

    def cells(self, values: Sequence[object], spans: Sequence[Span], extra_points: float = 0) -> None:
        for placed in self._placed(values, spans):
            self._write(*placed)
        points = min(MOST_POINTS, self.height(values, spans) + extra_points)
        self.sheet.set_row(self.row, points)
        self._rows[self.row] = points, spans[0][1].startswith(("head", "caption"))
        self.row += 1

    def break_pages(self) -> None:
        """End each printed page so that a heading stays with its first row. Shrink it to save a page."""
        breaks, fewer = self._breaks(_PAGE_POINTS), self._breaks(_PAGE_POINTS * 100 / _LEAST_PERCENT)
        if len(fewer) < len(breaks):
            breaks = fewer
            self.sheet.set_print_scale(_LEAST_PERCENT)
        self.sheet.set_h_pagebreaks(breaks)

    def _breaks(self, room: float) -> list[int]:
        breaks, used, first, held = [], 0.0, 0, 0.0
        for row, (points, leads) in self._rows.items():
            held += points
            if leads:
                continue
            if used and used + held > room:
                breaks.append(first)
                used = 0
            used, first, held = used + held, row + 1, 0
        return breaks

    def height(self, values: Sequence[object], spans: Sequence[Span]) -> float:
        points = LINE_POINTS
        for first, span, value, style in self._placed(values, spans):
            if isinstance(value, str):
                scale = properties(style)["font_size"] / 10
                width = (sum(self.widths[first : first + span]) + PADDING * (span - 1)) / scale
                points = max(points, LINE_POINTS * scale * lines_of(value, width))
        return min(MOST_POINTS, points + 1.5)

    def _placed(
        self, values: Sequence[object], spans: Sequence[Span]
    ) -> Iterator[tuple[int, int, object, str]]:
        first = 0
        for value, (span, style) in zip(values, spans, strict=True):
            if isinstance(value, Cell):
                style, value = value.style, value.value
            yield (
                first,
                span,
                show(value, self.book.lang) if isinstance(value, Message | Month) else value,
                style,
            )
            first += span

    def _write(self, first: int, span: int, value: Any, style: str) -> None:
        if (
            isinstance(value, Decimal | Fraction)
            and value != int(value)
            and style.startswith(("yen", "signed"))
        ):
            style = " ".join(["sen", *style.split()[1:]])
        look = self.book.format(style)
        if span > 1:
            self.sheet.merge_range(self.row, first, self.row, first + span - 1, "", look)
        if value is None or value == "":
            self.sheet.write_blank(self.row, first, None, look)
        elif isinstance(value, str):
            self.sheet.write_string(self.row, first, value.encode(errors="replace").decode(), look)
        elif isinstance(value, date):
            self.sheet.write_datetime(self.row, first, value, look)
        else:
            self.sheet.write_number(self.row, first, float(value), look)

    def table(self, heads: str, spans: Sequence[Span], rows: Iterable[Sequence[object]]) -> None:
        """`heads` are the keys of the column headers, separated by spaces."""
        self.cells(
            [self.book.say(f"head.{key}") for key in heads.split()], [(span, "head") for span, _ in spans]
        )
        for row in rows:
            self.cells(row, spans)

    def bullets(self, messages: Sequence[Message], style: str = "prose", most: int = 30) -> None:
        for message in messages[:most]:
            self.line(f"・{message.text(self.book.lang)}", style)
        if len(messages) > most:
            self.line(self.book.say("summary.more", count=len(messages) - most), "aside")
