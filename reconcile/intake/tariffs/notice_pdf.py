"""A notice that comes as a PDF: its pages as one sheet, and whether it is a notice at all."""

import hashlib
import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.documents.invoices import read_invoices
from reconcile.intake.documents.pages import Page
from reconcile.intake.documents.pages.reading import opened
from reconcile.intake.formats.cells import Row, Source
from reconcile.intake.formats.files import read_bytes
from reconcile.intake.tariffs.page_grid import UnclearTable, rows_on
from reconcile.intake.tariffs.page_lines import lines_on, text_of
from reconcile.intake.tariffs.printed import PagedSheet
from reconcile.intake.tariffs.printed_cells import is_worded_band
from reconcile.intake.tariffs.printed_titles import Titles

# More is a tariff's whole text, or a batch of invoices.
MOST_PAGES = 30
_MOST_WORDS = 4000
_OF_ONE_CUSTOMER = re.compile(r"(?:(?:お客[さ様]ま?|使用|需要家|地点特定)番号|指示[数値]|指針)\W{0,3}\d")


def open_notice(path: Path) -> Source:
    """Raise for what must not become rates: an invoice, or a picture, where no sum confirms a price."""
    data = read_bytes(path)
    pages = _printed(data, path.name)
    if _is_too_long(pages):
        raise ReconcileError(msg("notices.pdf-too-long", file=path.name, most=MOST_PAGES))
    if pictures := tuple(str(page.number) for page in pages if page.is_picture or page.problem):
        raise ReconcileError(msg("notices.pdf-picture", file=path.name, pages=pictures))
    if _holds_bills(pages):
        raise ReconcileError(msg("desk.bills-not-rates", file=path.name))
    try:
        rows = _with_issuer_first(_rows(pages))
    except UnclearTable:
        raise ReconcileError(msg("notices.pdf-unclear", file=path.name)) from None

    def sheet() -> PagedSheet:
        numbers = {at: page for at, (page, _) in enumerate(rows, 1)}
        return PagedSheet("", iter([list(row) for _, row in rows]), height=len(rows), pages=numbers)

    return Source(path.name, hashlib.sha256(data).hexdigest(), {"": sheet})


def is_notice(path: Path) -> bool:
    """Tell whether it has a table of bands and their prices, and is no customer's bill."""
    pages = _printed(read_bytes(path), path.name)
    if _is_too_long(pages) or not any("料金" in word.text for page in pages for word in page.words):
        return False
    try:
        cells = [cell for _, row in _rows(pages) if len(row) > 1 for cell in row]
    except UnclearTable:
        return not _holds_bills(pages)
    has_prices = all(
        any(re.search(name, str(c)) for c in cells) for name in ("基本", "単位料金|単価|従量|月")
    )
    is_headed = any(map(is_worded_band, cells)) or any(
        re.search("お知らせ|料金表", w.text) for w in pages[0].words
    )
    return has_prices and is_headed and not _holds_bills(pages)


def _printed(data: bytes, name: str) -> tuple[Page, ...]:
    """No picture is read: that is slow, and could give no rates."""
    with opened(data, name, None) as document:
        return tuple(document.printed())


def _is_too_long(pages: Sequence[Page]) -> bool:
    return len(pages) > MOST_PAGES or any(len(page.words) > _MOST_WORDS for page in pages)


@lru_cache(maxsize=16)
def _rows(pages: tuple[Page, ...]) -> list[tuple[int, Row]]:
    return [(page.number, list(row)) for page in pages for row in rows_on(page.words)]


@lru_cache(maxsize=16)
def _holds_bills(pages: tuple[Page, ...]) -> bool:
    """A slip prints unit prices too, and a notice a model bill. But only a slip is someone's."""
    if any(_OF_ONE_CUSTOMER.search(text_of(line, " ")) for page in pages for line in lines_on(page.words)):
        return True
    own = {"customer_id", "supply_point", "current_index"}
    return any(
        own & bill.figures.keys() or (not bill.problem and "customer_name" in bill.figures)
        for bill in read_invoices(pages)
    )


def _with_issuer_first(rows: Sequence[tuple[int, Row]]) -> list[tuple[int, Row]]:
    """A letter may name its sender only at the foot."""
    named = ((at, Titles().after(str(row[0])).utility) for at, (_, row) in enumerate(rows) if len(row) == 1)
    at, utility = next(((at, name) for at, name in named if name), (0, None))
    tables = [at for at, (_, row) in enumerate(rows) if len(row) > 1]
    return [(rows[at][0], [utility]), *rows] if tables and at > tables[-1] else list(rows)
