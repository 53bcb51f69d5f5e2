"""Columns whose headers say nothing, and whose figures are like the bills': alone, or added together."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from statistics import correlation, linear_regression

from reconcile.audit.tables.draft import Draft
from reconcile.audit.tables.items import UNSAID, Item, Role
from reconcile.core.exact import Amount, magnitude
from reconcile.intake.bills.bill import Bill
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import tax_within

# A figure that is like a bill lies between half of it and so many times as much.
_MOST_TIMES = 10
# An item is less than its invoice, so beside a total the least is this many percent of that.
_LEAST_PERCENT, _LEAST_BESIDE_A_TOTAL = 50, 80
# Among more rows than this, one may equal its bill by chance.
_FEW_ROWS = 20
# Figures follow the bills if they are this closely correlated, over so many different bills.
_CLOSELY, _LEAST_BILLS = 0.95, 4
_SPLITS_TRIED_ON = 20
_MAY_BE_BEFORE_TAX = re.compile("本体|小計|計上|net|subtotal", re.IGNORECASE)


def with_those_like_the_bill(table: Draft, items: Sequence[Item]) -> list[Item]:
    """Return the items with those singled out, and with a split of the cost as one."""
    unsaid = [item for item in items if item.role in UNSAID and not table.is_in_a_tariff(item)]
    bills = [bill for bill in table.some_bills() if bill.total] if unsaid else []
    parts = _split(table, unsaid, bills)
    alike = [item for item in unsaid if item not in parts and _is_like(table, item, bills)]
    found = [i._replace(role=Role.LIKE_THE_BILL) if i in alike else i for i in items if i not in parts]
    if parts:
        header = " + ".join(part.header for part in parts)
        found.append(parts[0]._replace(header=header, role=Role.LIKE_THE_BILL, parts=parts))
    return found


def _asked(bill: Bill) -> Amount:
    return magnitude(bill.invoice_total or bill.total or 0)


def _is_like(table: Draft, item: Item, bills: list[Bill]) -> bool:
    """Tell whether it equals some bills or follows them, so that more wrong figures cannot hide it."""
    filled = [(magnitude(yen), bill) for bill in bills if (yen := item.of(bill))]
    equal = [yen for yen, bill in filled if yen in (bill.total, bill.invoice_total)]
    if len(set(equal)) > 1 or _FEW_ROWS * len(equal) >= len(filled) > 0:
        return True
    if _MAY_BE_BEFORE_TAX.search(item.header) and all(_is_before_tax(*each, table) for each in filled):
        return False
    pairs = [(_asked(bill), yen) for yen, bill in filled]
    is_gas_alone = not (table.has_mixed_total or table.has_invoices)
    least = _LEAST_PERCENT if is_gas_alone else _LEAST_BESIDE_A_TOTAL
    near = [(asked, yen) for asked, yen in pairs if least * asked <= 100 * yen <= 100 * _MOST_TIMES * asked]
    # Beside a total of all the items, any other column of money is asked about as one of them.
    if 2 * len(near) >= len(pairs) > 0 and (
        (item.role is Role.MONEY and is_gas_alone) or _rises_in_step(near)
    ):
        return True
    return _has_one_gap(set(pairs))


def _is_before_tax(yen: Amount, bill: Bill, table: Draft) -> bool:
    percent = statutory_tax(table.library.prices, bill.usage.period)
    return yen == _asked(bill) - tax_within(_asked(bill), percent)


def _has_one_gap(pairs: set[tuple[Amount, Amount]]) -> bool:
    """Tell whether most figures are just as far from their bills, though those differ."""
    count = max(Counter(yen - asked for asked, yen in pairs).values(), default=0)
    return count > 1 and 2 * count > len(pairs)


def _rises_in_step(pairs: list[tuple[Amount, Amount]]) -> bool:
    bills, figures = ([float(yen) for yen in side] for side in zip(*pairs, strict=True))
    if min(len(set(bills)), len(set(figures))) < _LEAST_BILLS:
        return False
    # A serial number may rise with them too, but not by as much.
    slope = linear_regression(bills, figures).slope
    return correlation(bills, figures) >= _CLOSELY and 100 * slope >= _LEAST_PERCENT


def _split(table: Draft, unsaid: list[Item], bills: list[Bill]) -> tuple[Item, ...]:
    """Return the neighbouring columns that share out most of the bills between them, if any do."""
    bills = bills[:: len(bills) // _SPLITS_TRIED_ON + 1]
    # One that is the whole gas charge leaves no share for the others.
    columns = [item for item in unsaid if not all(item.of(bill) == bill.total for bill in bills)]
    rows = [(bill, [item.of(bill) for item in columns]) for bill in bills]

    def fits(first: int, last: int) -> int:
        filled = [(bill, shares) for bill, row in rows if any(shares := row[first : last + 1])]
        right = [
            shares
            for bill, shares in filled
            if sum(shares) == bill.total or magnitude(sum(shares) - _asked(bill)) < len(shares)
        ]
        is_shared = any(sum(yen > 0 for yen in shares) > 1 for shares in right)
        return len(right) if is_shared and 2 * len(right) >= len(filled) else 0

    spans = combinations(range(len(columns)), 2)
    count, first, last = max(((fits(*span), *span) for span in spans), default=(0, 0, 0))
    if not count or (table.has_mixed_total and not _is_gas_charge(table)):
        return ()
    return tuple(columns[first : last + 1])


def _is_gas_charge(table: Draft) -> bool:
    """Tell whether a total such as 請求額 is mostly the gas charge. If not, its parts may be its items."""
    priced = table.priced(None)
    return 2 * sum(bill.total == right for bill, right in priced) >= len(priced)
