"""The cells of a printed notice, with merges filled in and prices in plain figures."""

import re
from contextlib import suppress
from decimal import Decimal
from itertools import islice

from reconcile.core.exact import Amount, magnitude
from reconcile.core.text import narrow
from reconcile.intake.formats.cells import Row, Sheet, cell_text, is_blank
from reconcile.intake.tables import values
from reconcile.intake.tariffs.bands import band
from reconcile.intake.tariffs.notices import PER_MONTH

MOST_ROWS, WIDEST = 20_000, 400
_YEN_AND_SEN = re.compile(r"([\d,]+)\s*円\s*(\d{1,2})\s*銭\s*(?:/\s*(?:m3|月))?")
_FOOTNOTE = re.compile(r"\s*(?:[※*]+\d?|\((?:[※*]|注)\d?\))$")
_FIGURE = r"[¥\\]?(\d[\d,]*(?:\.\d+)?(?:円\d{1,2}銭)?)円?(?:/(?:m3|月))?"
_TAX_WORD = r"(税抜き?|税別|本体|税込み?)(?:価格)?:?"
# The words of tax stand before each figure, or after it.
_BOTH_WAYS = [
    re.compile(rf"(?:{_TAX_WORD})? ?{_FIGURE}(?: |(?=税))(?:{_TAX_WORD})? ?{_FIGURE}(?: ?/.+)?"),
    re.compile(rf"(){_FIGURE}(?: ?{_TAX_WORD})? {_FIGURE} ?(?:税[込抜別][きみ]?)"),
]
_TAX_FACTORS = (Decimal("1.1"), Decimal("1.08"), Decimal("1.05"))


class WithTax(str):
    """A price with tax, of a cell that gave the price before tax too."""

    before_tax: str
    # The price before tax is printed first, so the table's other figures may be before tax too.
    is_second: bool

    def __new__(cls, price: object, before_tax: object, is_second: bool = False) -> "WithTax":
        self = super().__new__(cls, cell_text(price))
        self.before_tax, self.is_second = cell_text(before_tax), is_second
        return self


def cells_of(sheet: Sheet) -> list[Row]:
    return [list(map(plainer, row)) for row in unmerged(sheet)]


def unmerged(sheet: Sheet) -> list[Row]:
    """Return its rows at one width, with each merged cell in every place that it covers."""
    rows = [row[:WIDEST] for row in islice(sheet.rows, MOST_ROWS + 1)]
    width = min(max([0, *map(len, rows), *(merge.right + 1 for merge in sheet.markings.merges)]), WIDEST)
    rows = [row + [""] * (width - len(row)) for row in rows]
    for merge in sheet.markings.merges:
        if merge.top < len(rows) and merge.left < width:
            cell, right = rows[merge.top][merge.left], min(merge.right + 1, width)
            for row in rows[merge.top : merge.bottom + 1]:
                row[merge.left : right] = [cell] * (right - merge.left)
    return rows


def plainer(cell: object) -> object:
    """228円50銭 is 228.50, and 858円(税抜780円) is 858, as is 858 (780)."""
    if not isinstance(cell, str) or len(cell) > 100:
        return cell
    text = _FOOTNOTE.sub("", narrow(cell))
    if match := _YEN_AND_SEN.fullmatch(text):
        return f"{match[1]}.{match[2]:0>2}"
    spaced = " ".join(re.sub(r"[()\[\]〈〉<>]", " ", re.sub(r"(?<=\d)\s+(?=円)", "", text)).split())
    if both := next(filter(None, (form.fullmatch(spaced) for form in _BOTH_WAYS)), None):
        prices = [plainer(both[2]), plainer(both[4])]
        if all(map(is_figure, prices)):
            before_tax, price = sorted(prices, key=figure)
            if "税" in text or "本体" in text or differ_by_tax(figure(price), figure(before_tax)):
                return WithTax(price, before_tax, is_second=price is prices[1])
    text = re.sub(r"\s*\(税込み?\)$", "", text)
    return text if text != narrow(cell) and is_figure(text) else cell


def differ_by_tax(price: Amount, before_tax: Amount) -> bool:
    """Tell whether one is the other with tax, within what a yen or a sen of rounding could do."""
    near = 1 if price == int(price) else Decimal("0.02")
    return before_tax > 0 and any(magnitude(before_tax * factor - price) <= near for factor in _TAX_FACTORS)


def figure(cell: object) -> Amount:
    """Return the price in a cell, or 0 if it has none."""
    return _price(cell) or 0


def filled(row: Row) -> list[str]:
    return list(dict.fromkeys(cell_text(cell) for cell in row if not is_blank(cell)))


def is_figure(cell: object) -> bool:
    return _price(cell) is not None


def _price(cell: object) -> Amount | None:
    for parse in (PER_MONTH, values.unit_price):
        with suppress(values.Refusal):
            return parse(cell)
    return None


def is_worded_band(cell: object) -> bool:
    with suppress(values.Refusal):
        return isinstance(cell, str) and not is_figure(cell) and band(cell) is not None
    return False
