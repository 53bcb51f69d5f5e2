"""The amounts of a row besides its gas charge, and which of them an invoice adds up."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from reconcile.audit.bill.shown import is_discount_header
from reconcile.audit.spread import spread
from reconcile.core.exact import Amount, magnitude
from reconcile.intake.bills.bill import Bill
from reconcile.rating.price import tax_upon
from reconcile.tariff.prices import Prices

_ADDED = re.compile(
    "リース|レンタル|割賦|分割|ローン|繰越|前[月回]残|未収|未払|未納|延滞|遅収加算|手数料|発行料|器具|機器|警報器|工事|保守"
    "|修理|電気料金|電気代|灯油代|水道料金|その他|会費|サービス料|lease|instal|balance|fee"
)
_TAKEN_OFF = re.compile("入金|前受|充当|預り|ポイント利用|返金|過入|過払")
_NO_ITEM = re.compile(
    "番号|コード|区分|回数|回目|単価|率|量|指針|日数|台数|残回|前年|予算|(?:割賦|分割|金)残|code|id$|no$"
)
# Columns of ours that may stand outside the gas charge, each with the way that it would count.
_OWN = {"tax": 1, "adjustment_amount": 1, "discount": -1, "subsidy_amount": -1}
# Columns of ours that are no part of the gas charge, each with whether an invoice usually counts it.
APART = {"carried_late_charge": True, "late_charge": False, "estimate_settlement": True}
_MOST_SEARCHED, _ROWS_SOLVED = 8, 6
# Against what the headers say, a sum must fit two more rows; where they say nothing, one.
_AGAINST_HEADER, _BEYOND_HEADER = Fraction(3, 2), Fraction(1, 2)

Signs = tuple[int, ...]


class Item(NamedTuple):
    header: str
    # A key of ours, or a position among a bill's `others`.
    source: str | int
    # Whether its header says that an invoice counts it.
    expected: bool
    # One that is taken off may be shown with either sign.
    taken_off: bool
    # For a line of ours, its place among a bill's `figures`.
    figure: int | None = None
    # With these, it is the tax upon a column that is shown without it.
    tax_rates: Prices | None = None

    def of(self, bill: Bill) -> Amount | None:
        """As it would count. None if the cell is no number."""
        if isinstance(self.source, int):
            amount = bill.other(self.source)
        else:
            amount = (getattr(bill, self.source) if self.figure is None else bill.figures[self.figure]) or 0
        if amount and self.tax_rates and bill.period:
            amount = tax_upon(amount, self.tax_rates.tax_on(bill.period.end).percent)
        return -magnitude(amount) if amount and self.taken_off else amount


def items_of(bill: Bill, prices: Prices) -> list[Item]:
    """Those of its table."""
    layout, line_columns = bill.layout, bill.line_columns
    found = [
        Item(
            layout.headers[layout.columns[key]],
            key,
            APART.get(key, False),
            _OWN.get(key, 1) < 0,
            None if key in APART else line_columns.keys.index(key),
        )
        for key in (*_OWN, *APART)
        if key in layout.columns and (key in APART or key in line_columns.keys)
    ]
    for position, (at, key) in enumerate(
        zip(line_columns.other_columns, line_columns.other_keys, strict=True)
    ):
        if not _NO_ITEM.search(key):
            off = bool(_TAKEN_OFF.search(key))
            expected = (
                (off or bool(_ADDED.search(key))) and not is_discount_header(key) and "入金額" not in key
            )
            found.append(Item(layout.headers[at], position, expected, off or is_discount_header(key)))
            if "税抜" in key:
                header = f"{layout.headers[at]} × 税率"
                found.append(found[-1]._replace(header=header, expected=False, tax_rates=prices))
    return found


def signed_sum(signs: Signs, amounts: Sequence[Amount]) -> Amount:
    return sum([sign * amount for sign, amount in zip(signs, amounts, strict=True) if sign])


def best_sum(items: Sequence[Item], rows: Counter[tuple[Amount, tuple[Amount, ...]]]) -> tuple[Signs, int]:
    """The items that best make up each row's remainder, and how many rows they fit.

    A row is its remainder and its items' amounts.
    """
    by_header = tuple(int(item.expected) for item in items)

    @cache
    def fits(signs: Signs) -> int:
        return sum(count for (rest, amounts), count in rows.items() if signed_sum(signs, amounts) == rest)

    def score(signs: Signs) -> Fraction:
        if any(sign < 0 and item.taken_off for sign, item in zip(signs, items, strict=True)):
            return Fraction(-len(signs) * 2 - 1)  # A payment or a discount is never added.
        changed = (usual for sign, usual in zip(signs, by_header, strict=True) if sign != usual)
        return fits(signs) - sum(
            (_AGAINST_HEADER if usual else _BEYOND_HEADER for usual in changed), Fraction()
        )

    def neighbours(signs: Signs) -> Iterator[Signs]:
        return ((*signs[:at], sign, *signs[at + 1 :]) for at in range(len(signs)) for sign in (1, 0, -1))

    best, tried = by_header, {by_header}
    while fits(best) < rows.total():
        misfits = [row for row, _ in rows.most_common() if signed_sum(best, row[1]) != row[0]]
        solved = (s for row in spread(misfits, _ROWS_SOLVED) for s in _solutions(best, *row))
        better = max((best, *neighbours(best), *solved), key=score)
        if better in tried:
            break
        best = better
        tried.add(best)
    return best, fits(best)


def _solutions(start: Signs, rest: Amount, amounts: tuple[Amount, ...]) -> Iterator[Signs]:
    """Changes to `start` that would make one row add up, the smallest first."""
    filled = [at for at, amount in enumerate(amounts) if amount][-_MOST_SEARCHED:]
    gap = rest - signed_sum(start, amounts)
    ways: dict[Amount, dict[int, int]] = {0: {}}
    for at in filled:
        for moved, changes in list(ways.items()):
            for sign in {1, 0, -1} - {start[at]}:
                total = moved + (sign - start[at]) * amounts[at]
                if total not in ways or len(ways[total]) > len(changes) + 1:
                    ways[total] = changes | {at: sign}
    if gap in ways:
        yield tuple(ways[gap].get(at, sign) for at, sign in enumerate(start))


def formula(first: str, items: Sequence[Item], signs: Signs) -> str:
    terms = (
        f"{'+' if (sign > 0) != item.taken_off else '-'} {item.header}"
        for item, sign in zip(items, signs, strict=True)
        if sign
    )
    return " ".join((first, *terms))
