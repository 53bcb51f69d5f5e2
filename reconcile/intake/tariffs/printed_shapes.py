"""Brings what is printed, or what a copy left of it, to one row for each band under headers in line."""

from itertools import pairwise

from reconcile.core.text import narrow
from reconcile.intake.formats.cells import Row, cell_text, is_blank
from reconcile.intake.tariffs.bands import BAND, band
from reconcile.intake.tariffs.printed_cells import WithTax, filled, is_figure, is_worded_band, plainer
from reconcile.intake.tariffs.printed_headings import BASE, BEFORE_TAX, WITH_TAX, heading


def in_one_shape(rows: list[Row]) -> list[Row]:
    """Return the rows, each in its place. What is brought from another row or table goes in new columns."""
    for reshape in (
        _with_headers_in_place,
        _with_tax_rows_joined,
        _with_brackets_joined,
        _with_price_rows_joined,
        _with_basic_charges,
    ):
        rows = reshape(rows)
    return rows


def has_prices(row: Row) -> bool:
    """In a header, 202610 is a month."""
    return any(is_figure(cell) and not heading([cell]).month for cell in row)


def _extent(row: Row) -> int:
    return max((at + 1 for at, cell in enumerate(row) if not is_blank(cell)), default=0)


def spread_headers(top: Row, below: Row, width: int) -> tuple[Row, Row] | None:
    """Return two header rows in line with a table, if the lower has only what stood under merged prices.

    A copy as text drops the places that a merged cell covers, so both rows come out too short.
    """
    top, below = top[: _extent(top)], below[: _extent(below)]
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


def _with_headers_in_place(rows: list[Row]) -> list[Row]:
    rows = list(rows)
    for at in range(len(rows) - 2):
        top, below, first = rows[at : at + 3]
        if _extent(top) < _extent(first) and (spread := spread_headers(top, below, _extent(first))):
            rows[at : at + 2] = [row + [""] * (len(top) - len(row)) for row in spread]
    return rows


def _with_tax_rows_joined(rows: list[Row]) -> list[Row]:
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


def _with_brackets_joined(rows: list[Row]) -> list[Row]:
    """Join each row with one below it that has only its prices before tax, in brackets."""
    rows = list(rows)
    for at in range(len(rows) - 1):
        upper, lower = rows[at : at + 2]
        added = [c for c, cell in enumerate(lower) if not is_blank(cell) and cell != upper[c]]
        if added and all(narrow(cell_text(lower[c])).startswith("(") for c in added):
            both = {c: plainer(f"{cell_text(upper[c])} {lower[c]}") for c in added if is_figure(upper[c])}
            if both and all(isinstance(cell, WithTax) for cell in both.values()):
                rows[at : at + 2] = [[both.get(c, cell) for c, cell in enumerate(upper)], [""] * len(lower)]
    return rows


def _with_price_rows_joined(rows: list[Row]) -> list[Row]:
    """Join the rows of a table that has each band's unit prices under its basic charges, months across.

    Such a table may only name its bands, and leave their limits to another.
    """
    starts = {
        at: column
        for at in range(1, len(rows) - 1)
        for column in range(1, _extent(rows[at]) - 1)
        if _key(rows[at][column]) == "basic"
        and _key(rows[at + 1][column]) == "unit_price"
        and has_prices(rows[at])
    }
    if not (starts and any(heading([cell]).is_dated for cell in rows[min(starts) - 1])):
        return rows
    limits = {
        words[0]: words[1] for words in map(filled, rows) if len(words) == 2 and is_worded_band(words[1])
    }
    width = len(rows[0])
    joined = list(rows)
    for at, column in starts.items():
        if at - 2 not in starts:
            header = rows[at - 1]
            basics, units = (
                [
                    f"{cell_text(month)} {cell_text(row[column])}" if not is_blank(month) else ""
                    for month in header[column + 1 :]
                ]
                for row in rows[at : at + 2]
            )
            joined[at - 1] = [*header[:column], "", *basics, *units]
        band_words = next((limits[name] for name in filled(rows[at][:column]) if name in limits), "")
        joined[at] = [*rows[at][:column], band_words, *rows[at][column + 1 :], *rows[at + 1][column + 1 :]]
        joined[at + 1] = []
    return [[*row, *[""] * (2 * width - len(row))] for row in joined]


def _key(cell: object) -> str:
    return heading([cell]).key if isinstance(cell, str) and ("料金" in cell or "単価" in cell) else ""


def _is_before_tax(cell: object) -> bool | None:
    if not isinstance(cell, str) or "税" not in cell:
        return None
    word = narrow(cell).strip("()")
    return True if BEFORE_TAX.fullmatch(word) else False if WITH_TAX.fullmatch(word) else None


def _with_basic_charges(rows: list[Row]) -> list[Row]:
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
        elif {"unit_price", BAND} <= set(keys) and BASE not in keys and lent and is_first:
            cell, is_borrowing = header, True
        elif bands and is_borrowing:
            cell = lent.get(bands[0], "")
        elif bands and column is not None:
            lent[bands[0]] = row[column]
        added.append(cell)
    return [[*row, cell] for row, cell in zip(rows, added, strict=True)] if filled(added) else rows
