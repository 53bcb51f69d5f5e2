"""The cells of a printed notice, with merges filled in and prices in plain figures."""

import re
from contextlib import suppress
from itertools import islice

from reconcile.core.text import narrow
from reconcile.intake.formats.cells import Row, Sheet, cell_text, is_blank
from reconcile.intake.tables import values
from reconcile.intake.tariffs.notices import PER_MONTH

MOST_ROWS, WIDEST = 20_000, 400
_YEN_AND_SEN = re.compile(r"([\d,]+)\s*円\s*(\d{1,2})\s*銭\s*(?:/\s*(?:m3|月))?")
_BOTH_WAYS = re.compile(r"([^()]+?)\s*\(\s*(税抜き?|税別|本体|税込み?)(?:価格)?[:\s]*([^()]+)\)(?:/.+)?")


class WithTax(str):
    """Of a cell that gave a price both with and before tax."""

    __slots__ = ()


def cells_of(sheet: Sheet) -> list[Row]:
    return [list(map(_plainer, row)) for row in unmerged(sheet)]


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


def _plainer(cell: object) -> object:
    """228円50銭 is 228.50, and 858円(税抜780円) is 858."""
    text = narrow(cell_text(cell))
    if both := _BOTH_WAYS.fullmatch(text[:100]):
        price = str(_plainer(both[3] if "込" in both[2] else both[1]))
        return WithTax(price) if re.match(r"[¥\\]?[0-9]", price) else cell
    if match := _YEN_AND_SEN.fullmatch(text):
        return f"{match[1]}.{match[2]:0>2}"
    return cell


def filled(row: Row) -> list[str]:
    return list(dict.fromkeys(cell_text(cell) for cell in row if not is_blank(cell)))


def is_figure(cell: object) -> bool:
    with suppress(values.Refusal):
        return PER_MONTH(cell) is not None
    return False
