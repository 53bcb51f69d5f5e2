"""A business letter on a sheet. It breaks its own pages, so that a table's header repeats on each."""

from collections.abc import Iterable, Sequence
from datetime import date

from reconcile.core.exact import magnitude
from reconcile.core.messages import Message, msg
from reconcile.core.text import printable
from reconcile.report.papers.dues import Due
from reconcile.report.xlsx.page import Page, Span
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook

# A4 is fitted to the columns, so it holds this height for each character of their width, in any font.
_POINTS_FOR_WIDTH = 7.6
# Its height between the margins, less some to spare.
_A4_POINTS = 700
_HEADING_POINTS = 34
INVENTED = "finding.invented"


class Letters(Page):
    def __init__(self, book: Workbook, name: str, widths: Sequence[float]) -> None:
        super().__init__(book, "", widths, name)
        self.breaks: list[int] = []
        self._used: float = 0
        self._page_points = _POINTS_FOR_WIDTH * sum(widths)

    def print_at(self, percent: int) -> None:
        """Print at a fixed scale, instead of fitting the columns to the page."""
        self.sheet.set_print_scale(percent)
        self._page_points = _A4_POINTS * 100 / percent

    def cells(self, values: Sequence[object], spans: Sequence[Span], extra_points: float = 0) -> None:
        points = self.height(values, spans) + extra_points
        self.keep_together(points)
        super().cells(values, spans, extra_points)
        self._used += points

    def keep_together(self, points: float) -> bool:
        """Whether that took a new page."""
        if full := self._used + points > self._page_points:
            self.new_page()
        return full

    def new_page(self) -> None:
        if self._used:
            self.breaks.append(self.row)
            self.sheet.set_h_pagebreaks(self.breaks)
            self._used = 0

    def opening(self, day: date, to: Message, sender: str, title: Message, body: Message) -> None:
        self.line(written_day(day), "prose right")
        self.line(to, "addressee", 10)
        lines = "\n".join(map(printable, sender.splitlines()))
        self.line(lines or msg("paper.sender-blank"), "prose right", 14)
        self.line(title, "subject", 26)
        self.line(body, "prose", 10)

    def sum_line(self, name: Message, yen: Message) -> None:
        half = len(self.widths) // 2
        self.cells([name, yen], [(half, "verdict band"), (len(self.widths) - half, "verdict band right")], 8)

    def listing(
        self, heading: Message, heads: Sequence[str], styles: Sequence[str], rows: Iterable[Sequence[object]]
    ) -> None:
        """Write a table. Its last column takes whatever width is left."""
        spans = [*((1, style) for style in styles[:-1]), (len(self.widths) - len(styles) + 1, styles[-1])]
        header = [self.book.say(key) for key in heads], [(span, "head") for span, _ in spans]
        for at, row in enumerate(rows):
            points = self.height(row, spans) + (0 if at else _HEADING_POINTS + self.height(*header))
            if self.keep_together(points) or not at:
                self.line(msg("paper.continued", heading=heading) if at else heading, "heading", 12)
                self.cells(*header)
            self.cells(row, spans)


def written_day(day: date) -> Message:
    return msg("paper.day", year=str(day.year), month=str(day.month), day=str(day.day))


def sum_row(values: Sequence[object], styles: Sequence[str]) -> list[object]:
    return [Cell(value, f"{style} band bold") for value, style in zip(values, styles, strict=True)]


def total_of(dues: Sequence[Due]) -> Message:
    """Return their sum, with its tax unless they are all payments or interest, which have none."""
    yen, tax = magnitude(sum(due.amount for due in dues)), magnitude(sum(due.tax for due in dues))
    if all(due.percent is None for due in dues):
        return msg("label.yen", yen=yen)
    return msg("paper.yen-and-tax", yen=yen, tax=tax)


def period_of(due: Due) -> Message | None:
    """Dates that the export did not give are not shown as if it had."""
    period = due.result.bill.period
    if period is None or period.known != "dates":
        return msg("paper.month", month=due.result.month) if period else None
    return msg("paper.period", start=f"{period.start:%Y/%m/%d}", end=f"{period.end:%Y/%m/%d}")


def in_order(dues: Iterable[Due]) -> list[Due]:
    def key(due: Due) -> tuple[str, date]:
        bill = due.result.bill
        return bill.customer_id or bill.site or "", bill.period.end if bill.period else date.min

    return sorted(dues, key=key)


def has_finding(dues: Iterable[Due], key: str) -> bool:
    return any(finding.message.key == key for due in dues for finding in due.result.findings)


def doubts_our_rates(dues: Iterable[Due]) -> bool:
    return has_finding((due for due in dues if not due.is_decided), "finding.most-differ")


def stamp(page: Letters, dues: Sequence[Due], is_draft: bool = False) -> None:
    """Mark a letter that is not to be sent. Why is for our user, and so is among the remarks."""
    if has_finding(dues, INVENTED):
        page.line(msg("letter.specimen"), "alarm")
    if is_draft or doubts_our_rates(dues):
        page.line(msg("letter.draft"), "alarm")
