"""The sheet of sites by month. A site takes a row for m³, one for yen, and one for words if it needs any."""

from collections.abc import Iterator, Sequence
from functools import cache
from math import ceil
from typing import Any, NamedTuple

from reconcile.analysis.sites import SiteTable
from reconcile.core.exact import Amount, grouped
from reconcile.core.messages import Message, has, msg, show
from reconcile.report import sites
from reconcile.report.sites import Change, Changes, Line, Shown
from reconcile.report.xlsx.styles import FILLS, FONT, properties
from reconcile.report.xlsx.workbook import MOST_POINTS, PADDING, Workbook, lines_of, text_width, widest

# A4 within the margins, in points.
_LONG, _SHORT, _SIDES, _HEAD_AND_FOOT = 842, 595, 44, 100
# The width of a digit in our font, and in the widest that may stand in for it.
_DIGIT, _WIDE_DIGIT = 5.56, 6.37
# At which 10 points print as 8.
_LEAST_SCALE = 0.8
_POINTS = 13.5
_PERCENT, _LEAST_NAME, _MOST_NAME = 6.8, 14, 26
_LEAST_MONTH, _ROOMY_MONTH = 7.8, 12
_LINES_TO_A_PAGE = 20
# A longer one would show as ####.
_MOST_PERCENT = 999
_QUIET = {"font_color": "#595959"}


class _Columns(NamedTuple):
    name: float
    month: float
    total: float
    # Of a change in m³ and yen. It is 0 where there is room only for the percentage.
    change: float

    def widths(self, table: SiteTable) -> list[float]:
        changes: list[float] = [self.change, _PERCENT] if self.change else [_PERCENT]
        months = [self.month] * len(table.months)
        return [self.name, *months, *changes * len(sites.bases(table)), self.total]

    def across(self, table: SiteTable) -> float:
        return sum(width + PADDING for width in self.widths(table))

    def spare(self, table: SiteTable, paper: float = _LONG) -> float:
        """Return how many more digits would print across it, in any font."""
        return (paper - _SIDES) / _LEAST_SCALE / _WIDE_DIGIT - self.across(table)


def _width(amounts: Sequence[Amount | None]) -> float:
    """A comma is half as wide as a digit."""
    texts = [grouped(amount) for amount in amounts if amount is not None]
    return max([_LEAST_MONTH, *(len(text) - text.count(",") / 2 + 0.1 for text in texts)])


def _columns(table: SiteTable, lines: Sequence[Line], lang: str) -> _Columns:
    """Return the roomiest that fit the page."""
    changes = [change for line in lines for each in line.changes for change in each[:2] if change]
    roomy = _Columns(
        name=min(_MOST_NAME, max(16, 1 + widest([show(text, lang) for n in lines for text in n[:2]]))),
        month=_width([figure for line in lines for each in line.months for figure in each.figures]),
        total=_width([figure for line in lines for figure in line.total]),
        change=_width([change.amount for change in changes]) + 1,
    )
    if (upright := roomy.spare(table, _SHORT)) >= 0 and len(lines) > _LINES_TO_A_PAGE:
        # The wider it is, the smaller it prints, and the fewer its pages.
        share = 0.98 * upright / (len(table.months) + 2)
        return roomy._replace(name=roomy.name + share, month=roomy.month + share, total=roomy.total + share)
    if roomy.spare(table) >= 0:
        share = roomy.spare(table) / (len(table.months) + 1)
        month = max(roomy.month, min(_ROOMY_MONTH, roomy.month + share))
        return roomy._replace(month=month, total=roomy.total + min(1, share))
    tight = roomy._replace(change=0)
    return tight._replace(name=max(_LEAST_NAME, tight.name + min(0, tight.spare(table))))


class _Sheet:
    def __init__(self, book: Workbook, table: SiteTable, columns: _Columns) -> None:
        self.book, self.table, self.columns = book, table, columns
        self.widths, self.row = columns.widths(table), 0
        is_upright = columns.spare(table, _SHORT) >= 0
        self.sheet = book.sheet(book.say("sites.sheet"), landscape=not is_upright)
        self.look = cache(self._look)
        across, down = (_SHORT, _LONG) if is_upright else (_LONG, _SHORT)
        scale = (across - _SIDES) / (columns.across(table) * _DIGIT)
        # Figures too long for one page go on over the next, rather than shrink.
        self.pages_across = ceil(_LEAST_SCALE / scale)
        self.page_points = (down - _HEAD_AND_FOOT) / min(1, scale * self.pages_across)
        self.breaks: list[int] = []
        self.filled, self.head_points = 0.0, 0.0
        for at, width in enumerate(self.widths):
            self.sheet.set_column(at, at, width)

    def _look(self, number_format: str, fill: str, is_first: bool, is_quiet: bool) -> Any:
        look: dict[str, Any] = {**FONT, "valign": "vcenter", "num_format": number_format}
        if number_format in ("left", "right"):
            look |= {"num_format": "@", "align": number_format, "text_wrap": True}
        if fill:
            look["bg_color"] = FILLS[fill]
        if is_first:
            look |= {"top": 1, "top_color": "#BFBFBF"}
        return self.book.workbook.add_format(look | (_QUIET if is_quiet else {}))

    def word(self, word: Message, width: float) -> str:
        """Return it in a shorter form, if it has one and would not fit."""
        text, short = word.text(self.book.lang), f"sites.short-{word.key.partition('.')[2]}"
        return self.book.say(short) if text_width(text) > width + 1.3 and has(short) else text

    def advance(self, heights: Sequence[float], followed_by: float = 0) -> None:
        """Close rows that are to print on one page, with room for so many more points."""
        if self.filled + sum(heights) + followed_by > self.page_points:
            self.breaks.append(self.row)
            self.filled = self.head_points
        self.filled += sum(heights)
        for points in heights:
            self.sheet.set_row(self.row, min(MOST_POINTS, points))
            self.row += 1

    def prose(self, text: str, style: str = "prose", first: int = 0) -> None:
        last = len(self.widths) // self.pages_across - 1
        self.sheet.merge_range(self.row, first, self.row, last, "", self.book.format(style))
        self.sheet.write_string(self.row, first, text, self.book.format(style))
        size = properties(style)["font_size"] / 10
        self.advance([2 + _POINTS * size * lines_of(text, sum(self.widths[first : last + 1]) / size)])

    def head(self) -> None:
        say = self.book.say
        heads = [f"{say('sites.site')}\n{say('sites.units')}"]
        heads += [show(month, self.book.lang).replace("年", "年\n") for month in self.table.months]
        for _, key in sites.bases(self.table):
            if self.columns.change:
                heads.append(say(f"sites.change-{key}"))
            heads.append(say(f"sites.percent-{key}"))
        heads.append(sites.total_heading(self.table).text(self.book.lang))
        for at, text in enumerate(heads):
            self.sheet.write_string(self.row, at, text, self.book.format("head"))
        self.sheet.repeat_rows(self.row)
        self.sheet.freeze_panes(self.row + 1, 1)
        self.head_points = 3 + _POINTS * max(map(_lines, heads, self.widths))
        self.advance([self.head_points])

    def _month(self, shown: Shown) -> list[object]:
        words = [sites.status_word(shown.status)] if shown.status else []
        words += filter(None, [shown.remark])
        said = [self.word(word, self.columns.month) for word in words]
        if said and shown.figures == (None, None):
            return [said[0] if said[1:] else None, said[-1], None]
        return [*("?" if f is None and said else f for f in shown.figures), "\n".join(said) or None]

    def _changes(self, changes: Changes) -> Iterator[list[object]]:
        why = changes.why_none and self.word(changes.why_none, _PERCENT)
        if self.columns.change:
            yield [*(change and _Signed(change.amount) for change in changes[:2]), None]
        yield [_percent(changes.usage), why or _percent(changes.yen), None]

    def line(self, line: Line) -> None:
        lang, band = self.book.lang, "band" if line.is_sum else ""
        columns: list[tuple[list[object], str]] = [
            ([show(line.name, lang), show(line.number, lang), None], band),
            *((self._month(each), each.status or band) for each in line.months),
            *((column, band) for each in line.changes for column in self._changes(each)),
            ([*line.total, None], band),
        ]
        heights = []
        for down in range(3 if any(values[2] for values, _ in columns) else 2):
            for at, (values, fill) in enumerate(columns):
                is_quiet = down == 0 if at else down == 1
                self._write(down, at, values[down], fill, is_quiet)
            texts = ((values[down], width) for (values, _), width in zip(columns, self.widths, strict=True))
            heights.append(_POINTS * max(_lines(t, width) if isinstance(t, str) else 1 for t, width in texts))
        self.advance(heights, followed_by=5 * _POINTS if line.is_sum else 0)

    def _write(self, down: int, at: int, value: Any, fill: str, is_quiet: bool) -> None:
        if value is None or isinstance(value, str):
            look = self.look("right" if at else "left", fill, not down, is_quiet)
            text = (value or "").encode(errors="replace").decode()
            write = self.sheet.write_string if text else self.sheet.write_blank
            write(self.row + down, at, text, look)
            return
        amount = value.amount if isinstance(value, _Signed) else value
        digits = "#,##0" if amount == int(amount) else "#,##0.0#####"
        if isinstance(value, _Signed):
            digits = value.digits or digits
            digits = f"+{digits};-{digits};{digits}"
        self.sheet.write_number(
            self.row + down, at, float(amount), self.look(digits, fill, not down, is_quiet)
        )


class _Signed(NamedTuple):
    amount: Amount
    digits: str = ""


def _percent(change: Change | None) -> _Signed | str | None:
    if change is None or change.percent is None:
        return None
    if abs(change.percent) > _MOST_PERCENT:
        return f">+{_MOST_PERCENT}%" if change.percent > 0 else f"<-{_MOST_PERCENT}%"
    return _Signed(change.percent / 100, "0.0%" if abs(change.percent) < 100 else "0%")


def _lines(text: str, width: float) -> int:
    """A short word may fill its cell, which prose does not."""
    return sum(
        1 if text_width(part) <= width + 1.3 else lines_of(part, width + 1) for part in text.split("\n")
    )


def write_sites(book: Workbook, table: SiteTable) -> None:
    lines, lang = list(sites.lines(table)), book.lang
    page = _Sheet(book, table, _columns(table, lines, lang))
    page.prose(book.say("sites.title"), "heading")
    for said in sites.headline(table):
        page.prose(said.text(lang))
    page.advance([4])
    page.head()
    for line in lines:
        page.line(line)
    legend = sites.legend(table)
    page.advance([6], followed_by=(2 + _POINTS) * (2 + len(table.left_out) + len(legend)))
    for said in (msg("sites.basis"), *sites.left_out(table)):
        page.prose(said.text(lang))
    for status, word, meaning in legend:
        shown = page.word(word, page.columns.month)
        page.sheet.write_string(page.row, 0, shown, page.look("left", status, False, False))
        is_short = shown != word.text(lang)
        page.prose(
            (msg("summary.cause", word=word, cause=meaning) if is_short else meaning).text(lang), first=1
        )
    page.sheet.set_margins(0.3, 0.3, 0.5, 0.7)
    page.sheet.repeat_columns(0)
    page.sheet.fit_to_pages(page.pages_across, 0)
    page.sheet.set_h_pagebreaks(page.breaks)
