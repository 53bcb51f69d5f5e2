"""Brings what is printed, or what a copy left of it, to one row for each band under headers in line."""

from itertools import pairwise

from reconcile.core.text import narrow
from reconcile.intake.formats.cells import Row, cell_text, is_blank
from reconcile.intake.tariffs.bands import band
from reconcile.intake.tariffs.printed_cells import WithTax, filled, is_figure, is_worded_band
from reconcile.intake.tariffs.printed_headings import BEFORE_TAX, WITH_TAX, heading


def has_prices(row: Row) -> bool:
    """In a header, 202610 is a month."""
    return any(is_figure(cell) and not heading([cell]).month for cell in row)


def extent(row: Row) -> int:
    return max((at + 1 for at, cell in enumerate(row) if not is_blank(cell)), default=0)


def spread_headers(top: Row, below: Row, width: int) -> tuple[Row, Row] | None:
    """Return two header rows in line with a table, if the lower has only what stood under merged prices.

    A copy as text drops the places that a merged cell covers, so both rows come out too short.
    """
    top, below = top[: extent(top)], below[: extent(below)]
    merged = len(top) + len(below) - width
    if len(top) >= width or merged not in (1, 2) or len(below) % merged or any(map(is_blank, below)):
        return None
    says = [heading([cell]) for cell in top]
    keys = ("unit_price",) if merged == 1 else ("basic", "unit_price")
    spanning = [at for at, found in enumerate(says) if found.key in keys and not found.is_dated]
    if (
        len(spanning) != merged
        or has_prices(top)
        or has_prices(below)
        or narrow(cell_text(below[0]))[0] == "("
    ):
        return None
    rest, span = iter(below), len(below) // merged
    columns = [
        (cell, next(rest) if at in spanning else "")
        for at, cell in enumerate(top)
        for _ in range(span if at in spanning else 1)
    ]
    return [upper for upper, _ in columns], [lower for _, lower in columns]


def with_headers_in_place(rows: list[Row]) -> list[Row]:
    rows = list(rows)
    for at in range(len(rows) - 2):
        top, below, first = rows[at : at + 3]
        if extent(top) < extent(first) and (spread := spread_headers(top, below, extent(first))):
            rows[at : at + 2] = [row + [""] * (len(top) - len(row)) for row in spread]
    return rows


def with_tax_rows_joined(rows: list[Row]) -> list[Row]:
    """Join each row marked 税込 with the one marked 税抜 beside it. The second is left blank."""
    rows = list(rows)
    for at in range(len(rows) - 1):
        upper, lower = rows[at : at + 2]
        for column, marks in enumerate(zip(upper, lower, strict=True)):
            bases = [_is_before_tax(mark) for mark in marks]
            if set(bases) != {True, False} or not (has_prices(upper) and has_prices(lower)):
                continue
            if all(is_blank(own) or own == above for above, own in zip(upper[:column], lower, strict=False)):
                taxed, untaxed = (lower, upper) if bases[0] else (upper, lower)
                prices = [
                    WithTax(price, other) if is_figure(price) and is_figure(other) else price
                    for price, other in zip(taxed[column + 1 :], untaxed[column + 1 :], strict=True)
                ]
                rows[at : at + 2] = [[*upper[:column], "", *prices], [""] * len(lower)]
                break
    return rows


def _is_before_tax(cell: object) -> bool | None:
    if not isinstance(cell, str) or "税" not in cell:
        return None
    word = narrow(cell).strip("()")
    return True if BEFORE_TAX.fullmatch(word) else False if WITH_TAX.fullmatch(word) else None


def with_basic_charges(rows: list[Row]) -> list[Row]:
    """Give a table of unit prices alone the basic charges of the same bands in the table above it."""
    lent: dict[object, object] = {}
    column: int | None = None
    header: object = ""
    added, is_borrowing = [], False
    for before, row in pairwise([[], *rows]):
        keys = [] if has_prices(row) or len(filled(row)) < 2 else [heading([cell]).key for cell in row]
        is_first = not filled(before) or has_prices(before) or len(filled(before)) < 2
        bands = [band(cell) for cell in row if is_worded_band(cell)]
        cell: object = ""
        if "basic" in keys:
            column, lent, is_borrowing = keys.index("basic"), {}, False
            header = row[column]
        elif "unit_price" in keys and lent and is_first:
            cell, is_borrowing = header, True
        elif bands and is_borrowing:
            cell = lent.get(bands[0], "")
        elif bands and column is not None:
            lent[bands[0]] = row[column]
        added.append(cell)
    return [[*row, cell] for row, cell in zip(rows, added, strict=True)] if filled(added) else rows
