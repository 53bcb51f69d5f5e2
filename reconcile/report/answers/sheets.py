"""An answer as sheets: a front sheet to sign, with its chart, and the long lists behind it."""

from collections.abc import Sequence
from math import ceil

from reconcile.core.messages import Message, sentences, show
from reconcile.core.months import Month
from reconcile.report.answers.answer import Answer, Chart, Listing, Table, number_in
from reconcile.report.xlsx.page import Page
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.styles import FONT
from reconcile.report.xlsx.workbook import SheetColumn, Workbook, fitted, limited

PAGE_COLUMNS = 13
_WIDTHS = (10.5,) * PAGE_COLUMNS
_COLOURS = ("#1F3864", "#E08A1E", "#7F9CC9")
_CHART_PIXELS, _CHART_ROW_POINTS = (1000, 280), 18
# What an A4 page holds when the front sheet is fitted to its width, some rows being of two lines.
_PAGE_ROWS = 52


def write_answer(book: Workbook, answer: Answer, subtitle: Message) -> None:
    page = Page(book, answer.key, _WIDTHS)
    signatures = [book.say(f"analysis.{key}") for key in ("prepared", "reviewed", "approved")]
    page.cells([answer.title, *signatures], [(PAGE_COLUMNS - 3, "title"), *[(1, "box band")] * 3])
    page.cells([subtitle, "", "", ""], [(PAGE_COLUMNS - 3, "aside"), *[(1, "box")] * 3], extra_points=26)
    page.line("", extra_points=-8)
    for headline in answer.headlines:
        page.line(headline, "verdict band", extra_points=6)
    if answer.cautions:
        page.heading("analysis.cautions")
        page.bullets(answer.cautions, "prose review")
    breaks = [0]
    for table in answer.tables:
        first = page.row
        _table(page, table)
        _keep_together(page, first, breaks)
    first = page.row
    page.heading("analysis.method")
    page.bullets(answer.method)
    _keep_together(page, first, breaks)
    page.sheet.set_h_pagebreaks(breaks[1:])
    page.sheet.print_area(0, 0, page.row - 1, PAGE_COLUMNS - 1)
    for listing in answer.listings:
        if listing.rows:
            _listing(book, listing)


def _keep_together(page: Page, first: int, breaks: list[int]) -> None:
    """A table that does not fit the rest of the printed page begins the next, so that no chart is cut."""
    if page.row - breaks[-1] > _PAGE_ROWS:
        breaks.append(first)


def _table(page: Page, table: Table) -> None:
    spans = [(heading.width, heading.style) for heading in table.headings]
    spans[0] = (PAGE_COLUMNS - sum(span for span, _ in spans[1:]), spans[0][1])
    starts = [sum(span for span, _ in spans[:at]) for at in range(len(spans))]
    page.line(table.title, "heading", extra_points=12)
    head = page.row
    page.cells([heading.text for heading in table.headings], [(span, "head") for span, _ in spans])
    for row in table.rows:
        page.cells(row, spans)
        for column, cell in zip(starts, row, strict=True):
            if isinstance(cell, Cell) and cell.formula:
                look = page.book.format(cell.style)
                page.sheet.write_formula(page.row - 1, column, cell.formula, look, number_in(cell))
    if table.note:
        page.line(table.note, "aside")
    if table.chart:
        _chart(page, table, table.chart, head, starts)


def _chart(page: Page, table: Table, chart: Chart, head: int, starts: Sequence[int]) -> None:
    first, last = head + 1 + chart.rows[0], head + 1 + chart.rows[-1]
    font = {"name": FONT["font_name"], "size": 9}
    drawn = page.book.workbook.add_chart({"type": "column"})
    for at, colour in zip(chart.columns, _COLOURS, strict=False):
        drawn.add_series(
            {
                "name": [page.name, head, starts[at]],
                "categories": [page.name, first, 0, last, 0],
                "values": [page.name, first, starts[at], last, starts[at]],
                "fill": {"color": colour},
                "gap": 60,
                "data_labels": {"value": True, "num_format": "#,##0", "font": font},
            }
        )
    title = show(table.title, page.book.lang)
    drawn.set_title({"name": title, "name_font": {**font, "size": 10}})
    drawn.set_legend({"position": "bottom", "font": font})
    drawn.set_x_axis({"label_position": "low", "num_font": font})
    lines = {"visible": True, "line": {"color": "#E5E5E5"}}
    cells = (table.rows[row][at] for row in chart.rows for at in chart.columns)
    least = 0 if min(map(number_in, cells)) >= 0 else None
    drawn.set_y_axis({"min": least, "num_format": "#,##0", "num_font": font, "major_gridlines": lines})
    drawn.set_size({"width": _CHART_PIXELS[0], "height": _CHART_PIXELS[1]})
    page.sheet.insert_chart(page.row, 0, drawn, {"y_offset": 8, "description": title})
    for _ in range(ceil(_CHART_PIXELS[1] * 0.75 / _CHART_ROW_POINTS) + 1):
        page.sheet.set_row(page.row, _CHART_ROW_POINTS)
        page.row += 1


def _listing(book: Workbook, listing: Listing) -> None:
    def text(value: object) -> object:
        if type(value) is tuple:
            return sentences(value, book.lang)
        return show(value, book.lang) if isinstance(value, Message | Month) else value

    rows = limited(book, [list(map(text, row)) for row in listing.rows])
    columns = [SheetColumn(show(h.text, book.lang), h.width, h.style, h.hidden) for h in listing.headings]
    columns[0] = columns[0]._replace(width=fitted({row[0] for row in rows}, listing.headings[0].width))
    sheet = book.table(listing.key, columns, len(rows), rows, frozen=1)
    if listing.printed:
        sheet.print_area(0, 0, len(rows), listing.printed - 1)
