"""The tables of a web page, as sheets."""

import re
from html.parser import HTMLParser

from reconcile.intake.formats.cells import Extent, Markings, Merge, Row, Sheet

_WIDEST_SPAN = 1000
_STRUCK = ("s", "del", "strike")
# Outside a page's tables: an amount in yen, or a run of figures such as a row has.
_LIKE_A_BILL = re.compile(
    r"\d\s*円|[¥￥]\s*\d|(?:金額|請求額|料金)\W{0,3}\d"
    r"|(?:(?:^|[,;|\s])\d[\d/.-]*(?=[,;|\s]|$)\D{0,40}?){3}"
)
_INLINE = ("a", "b", "em", "font", "i", "small", "span", "strong", "sup", "u")


class HtmlTables(HTMLParser):
    def __init__(self, file: str, text: str) -> None:
        super().__init__()
        self._file = file
        self.sheets: list[Sheet] = []
        self._open: list[_HtmlTable] = []
        self._outside: list[str] = []
        self._is_code = False
        self.feed(text)
        self.close()
        while self._open:
            self.handle_endtag("table")
        self._end_page()

    def _end_page(self) -> None:
        lines = (line.strip() for line in "".join(self._outside).splitlines())
        rows: list[Row] = [[line] for line in lines if _LIKE_A_BILL.search(line[:2000])]
        if rows and self.sheets:
            self.sheets.append(Sheet("Text", iter(rows), height=len(rows)))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._is_code = tag in ("script", "style")
        if tag not in _INLINE and self._outside[-1:] != ["\n"]:
            self._outside.append("\n")
        if tag == "table":
            self._open.append(_HtmlTable())
        elif not self._open:
            return
        elif tag == "tr":
            self._open[-1].start_row()
        elif tag in ("td", "th"):
            spans = (dict(attrs).get(name) or "" for name in ("rowspan", "colspan"))
            self._open[-1].start_cell(
                *(min(int(span), _WIDEST_SPAN) if span.isdecimal() else 1 for span in spans)
            )
            self._open[-1].extent.require_fit(self._file, "")
        elif tag == "br":
            self.handle_data("\n")

    def handle_endtag(self, tag: str) -> None:
        self._is_code = False
        if tag in ("td", "th") and self._open:
            self._open[-1].in_cell = False
        elif tag == "table" and self._open:
            table = self._open.pop()
            rows: list[Row] = [[cell.strip() for cell in row] for row in table.rows]
            name = f"Table{len(self.sheets) + 1}"
            self.sheets.append(Sheet(name, iter(rows), Markings(merges=table.merges), height=len(rows)))

    def handle_data(self, data: str) -> None:
        if self._open and self._open[-1].in_cell:
            self._open[-1].rows[-1][-1] += data
        elif not self._is_code:
            self._outside.append(data)


class _HtmlTable:
    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.merges: list[Merge] = []
        self.in_cell = False
        self.extent = Extent()
        self._covered_to: dict[int, int] = {}

    def start_row(self) -> None:
        self.rows.append([])
        self.in_cell = False

    def start_cell(self, height: int, width: int) -> None:
        if not self.rows:
            self.start_row()
        row, top = self.rows[-1], len(self.rows) - 1
        while self._covered_to.get(len(row), -1) >= top:
            row.append("")
        if height > 1 or width > 1:
            self.merges.append(Merge(top, len(row), top + height - 1, len(row) + width - 1))
            self._covered_to.update(dict.fromkeys(range(len(row), len(row) + width), top + height - 1))
        row.append("")
        self.extent.cells += 1
        self.extent.reach(top, len(row) - 1)
        self.in_cell = True


class PageInOrder(HtmlTables):
    """A page as a reader sees it: its tables, and the headings, captions and notes between them."""

    def __init__(self, file: str, text: str) -> None:
        self.parts: list[str | Sheet] = []
        self._struck = 0
        super().__init__(file, text)

    def _end_page(self) -> None:
        self._end_lines()

    def _end_lines(self) -> None:
        self.parts += filter(None, map(str.strip, "".join(self._outside).splitlines()))
        self._outside.clear()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table" and self._open:
            # A table around another only lays out the page, so its text so far stands above this one.
            self._end_lines()
            for row in self._open[-1].rows:
                self.parts += filter(None, map(str.strip, "\n".join(row).splitlines()))
                row[:] = [""] * len(row)
        super().handle_starttag(tag, attrs)
        if tag in _STRUCK:
            self._struck += 1
        elif tag in ("br", "p", "div", "li"):
            super().handle_data("\n")
        elif (
            tag == "sup"
            and self._open
            and self._open[-1].in_cell
            and self._open[-1].rows[-1][-1][-1:].isdigit()
        ):
            # A footnote's number must not become one more digit of the price.
            super().handle_data("※")

    def handle_endtag(self, tag: str) -> None:
        count = len(self.sheets)
        super().handle_endtag(tag)
        if len(self.sheets) > count:
            self._end_lines()
            self.parts.append(self.sheets[-1])
        elif tag in _STRUCK:
            self._struck = max(self._struck - 1, 0)
        elif tag in ("p", "div", "h1", "h2", "h3", "h4", "h5", "h6"):
            super().handle_data("\n")

    def handle_data(self, data: str) -> None:
        if not self._struck:
            super().handle_data(re.sub(r"\s+", " ", data))
