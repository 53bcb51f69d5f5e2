"""A business letter on a sheet. It breaks its own pages, so that a table's header repeats on each."""

from collections.abc import Iterable, Sequence
from datetime import date

from reconcile.core.messages import Message, msg
from reconcile.report.papers.dues import Due
from reconcile.report.xlsx.page import Page, Span
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook

# A4 is fitted to the columns, so it holds this height for each character of their width, in any font.
_POINTS_FOR_WIDTH = 7.6
_HEADING_POINTS = 34


class Letters(Page):
    def __init__(self, book: Workbook, name: str, widths: Sequence[float]) -> None:
        super().__init__(book, "", widths, name)
        self.breaks: list[int] = []
        self._used: float = 0

    def cells(self, values: Sequence[object], spans: Sequence[Span], extra_points: float = 0) -> None:
        points = self.height(values, spans) + extra_points
        self.keep_together(points)
        super().cells(values, spans, extra_points)
        self._used += points

    def keep_together(self, points: float) -> bool:
        """Whether that took a new page."""
        if full := self._used + points > _POINTS_FOR_WIDTH * sum(self.widths):
            self.new_page()
        return full

    def new_page(self) -> None:
        if self._used:
            self.breaks.append(self.row)
            self.sheet.set_h_pagebreaks(self.breaks)
            self._used = 0

    def opening(self, day: date, to: Message, sender: str, title: Message, body: Message) -> None:
        self.line(msg("paper.day", year=str(day.year), month=f"{day.month}", day=f"{day.day}"), "prose right")
        self.line(to, "addressee", 10)
        self.line(sender or msg("paper.sender-blank"), "prose right", 14)
        self.line(title, "subject", 26)
        self.line(body, "prose", 10)

    def sum_line(self, name: Message, yen: Message) -> None:
        half = len(self.widths) // 2
        self.cells([name, yen], [(half, "verdict band"), (len(self.widths) - half, "verdict band right")], 8)

    def listing(
        self, heading: Message, heads: Sequence[str], styles: Sequence[str], rows: Iterable[Sequence[object]]
    ) -> None:
        spans = [(1, style) for style in styles]
        header = [self.book.say(key) for key in heads], [(1, "head")] * len(heads)
        for at, row in enumerate(rows):
            points = self.height(row, spans) + (0 if at else _HEADING_POINTS + self.height(*header))
            if self.keep_together(points) or not at:
                self.line(msg("paper.continued", heading=heading) if at else heading, "heading", 12)
                self.cells(*header)
            self.cells(row, spans)


def sum_row(values: Sequence[object], styles: Sequence[str]) -> list[object]:
    return [Cell(value, f"{style} band bold") for value, style in zip(values, styles, strict=True)]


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


def warn_the_sender(page: Letters, dues: Sequence[Due]) -> None:
    said = {(finding.message.key, due.is_decided) for due in dues for finding in due.result.findings}
    if any(key == "finding.invented" for key, _ in said):
        page.line(msg("paper.invented"), "alarm")
    if ("finding.most-differ", False) in said:
        page.line(msg("paper.rates-in-doubt"), "alarm")
