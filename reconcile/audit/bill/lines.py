"""Compares the optional columns of a bill with the calculation."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache

from reconcile.audit.results import REVIEW, Finding
from reconcile.core.exact import Amount, Number, Rounding, magnitude, simplest
from reconcile.core.messages import Message, msg
from reconcile.core.text import name_key
from reconcile.intake.bills.rows import Bill
from reconcile.rating.price import Amounts
from reconcile.rating.unit_price import rate_steps

UNIT_PRICE_DECIMALS = 2


def agrees(shown: Amount, exact: Number, least_places: int = 0) -> bool:
    """A figure shown with fewer decimals agrees when it is the exact one cut or rounded."""
    if shown == exact:
        return True
    places = max(-int(shown.as_tuple().exponent) if isinstance(shown, Decimal) else 0, least_places)
    return shown in _shortened(exact, places)


@lru_cache(maxsize=50_000)
def _shortened(exact: Number, places: int) -> tuple[Amount, Amount]:
    return Rounding("down", places).apply(exact), Rounding("half-up", places).apply(exact)


@lru_cache(maxsize=1024)
def _table_key(name: str) -> str:
    return re.sub("^(料金表|table)|(料金)?表$", "", name_key(name))


def _in_sen(price: object) -> object:
    return f"{price:,.2f}" if isinstance(price, Decimal) and price == round(price, 2) else price


def differs(key: str, billed: object, expected: object, why: Message | str = "") -> Finding:
    if key in ("basic", "unit_price", "unit_price_old"):
        billed, expected = _in_sen(billed), _in_sen(expected)
    message = msg("finding.field", field=msg(f"field.{key}"), billed=billed, expected=expected, why=why)
    return Finding(message, f"field:{key}", REVIEW)


def disagreements(bill: Bill, amounts: Amounts) -> Iterator[tuple[str, object, object]]:
    """Each column that differs: its key, what was billed and what was expected."""
    if bill.basic is not None and not agrees(bill.basic, amounts.basic):
        yield "basic", bill.basic, amounts.basic
    price = bill.unit_price
    if price is not None and price != amounts.unit_price:  # noqa: SIM102
        if not any(agrees(price, exact, UNIT_PRICE_DECIMALS) for exact in _unit_prices(amounts)):
            yield "unit_price", price, amounts.unit_price
    shown = bill.volumetric
    if shown is not None and not agrees(shown, amounts.volumetric) and not agrees(shown, _adjusted(amounts)):
        yield "volumetric", shown, amounts.volumetric
    if bill.discount is not None and not agrees(magnitude(bill.discount), amounts.discount):
        yield "discount", magnitude(bill.discount), amounts.discount
    if bill.tax is not None and bill.tax != amounts.tax:
        yield "tax", bill.tax, amounts.tax
    if bill.table is not None and amounts.rate.table:
        tables = [rate.table for rate in (amounts.rate, amounts.old_rate) if rate and rate.table]
        if not {_table_key(name) for name in re.split("[/→,、]", bill.table)} <= set(map(_table_key, tables)):
            yield "table", bill.table, amounts.rate.table
    if bill.usage_old is not None or bill.usage_new is not None or bill.unit_price_old is not None:
        yield from _split_disagreements(bill, amounts)


def _unit_prices(amounts: Amounts) -> Iterator[Number]:
    side = amounts.case.pricing.side
    yield amounts.unit_price
    if amounts.unit_price_old is not None:
        yield amounts.unit_price_old
    if side.edition.blocks:
        yield from (rate_steps(side, rate, "").unit.value for rate in side.tables)
    if side.edition.discount and side.edition.discount.before_adjustment:
        yield amounts.rate.unit


def _adjusted(amounts: Amounts) -> Number:
    """Where the adjustment is billed after the discount, a bill may show it inside the volumetric charge."""
    discount = amounts.case.pricing.side.edition.discount
    if not (discount and discount.before_adjustment):
        return amounts.volumetric
    (a, b), (c, d) = amounts.unit_price.as_integer_ratio(), amounts.case.usage.as_integer_ratio()
    return simplest(a * c, b * d)


def _split_disagreements(bill: Bill, amounts: Amounts) -> Iterator[tuple[str, object, object]]:
    usage = amounts.case.usage
    for key, shown, exact in (
        ("usage_old", bill.usage_old, amounts.usage_old),
        ("usage_new", bill.usage_new, amounts.usage_new),
    ):
        # A bill that is not split has all its usage on one side, or leaves both at 0.
        if shown is not None and not (shown in (0, usage) if exact is None else agrees(shown, exact)):
            yield key, shown, (0 if key == "usage_old" else usage) if exact is None else exact
    shown, exact = bill.unit_price_old, amounts.unit_price_old
    if shown is not None and exact is not None and not agrees(shown, exact, UNIT_PRICE_DECIMALS):
        yield "unit_price_old", shown, exact


def own_contradictions(bill: Bill) -> Iterator[Finding]:
    """What needs no tariff: the usage against the indexes, and the days against the dates."""
    if bill.usage is not None and bill.usage != bill.priced_usage:
        yield differs("usage", bill.usage, bill.priced_usage, msg("finding.by-indexes"))
    if bill.days and bill.period and bill.days != bill.period.days:
        yield differs("days", bill.days, bill.period.days, msg("finding.both-ends"))
