"""Where the figures at hand may not be the utility's, and what would make them certain."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import cast

from reconcile.core.exact import Amount, Rounding
from reconcile.core.findings import Missing
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.rating.case import Side
from reconcile.rating.unit_price import rate_steps
from reconcile.tariff.prices import AS_PUBLISHED, Adjustment, Prices, Window
from reconcile.tariff.terms import Edition, FuelName

# Yen a tonne: less than a step of any formula.
_CENTRING_STEP = 50


def attested_months(edition: Edition) -> Message | None:
    first, last = edition.attested_from, edition.attested_to
    if first and first == last:
        return msg("label.plain", value=first)
    if first:
        return (
            msg("library.months", first=first, last=last) if last else msg("library.months-from", first=first)
        )
    return msg("library.months-to", last=last) if last else None


def estimates_in(side: Side, month: Month, subsidy_month: Month | None, prices: Prices) -> Iterator[Missing]:
    """`subsidy_month` is given where the government's subsidy is taken off, even if it is nothing."""
    edition, fuel = side.edition, side.prices
    if edition.subsidy.lowers and (side.subsidy or (isinstance(fuel, Window) and fuel.lowered_for)):
        yield _lacks_prices(msg("library.subsidy-in-price", tariff=edition.title, month=month))
    elif isinstance(fuel, Window) and fuel.allowances:
        names = tuple(msg(f"label.{name}") for name in fuel.allowances)
        message = msg("library.estimated-prices", first=fuel.first, last=fuel.last, fuels=names)
        yield Missing("no-prices", message, fuel.first, tuple(fuel.allowances), estimate=True)
    if isinstance(fuel, Adjustment) and fuel.estimated:
        yield _lacks_prices(msg("library.estimated-adjustment", tariff=edition.title, month=month))
    if subsidy_month and (subsidy := prices.subsidies.get(subsidy_month)) and subsidy.estimated:
        yield _lacks_prices(msg("library.estimated-subsidy", month=subsidy_month, yen=subsidy.yen))
    if not (edition.is_attested(month) or side.carried):
        months = attested_months(edition)
        key = "library.unattested" if months else "library.never-attested"
        yield Missing("no-tariff", msg(key, tariff=edition.title, months=months), estimate=True)


def _lacks_prices(message: Message) -> Missing:
    return Missing("no-prices", message, estimate=True)


def centred_on(adjustment: Adjustment, side: Side) -> Side:
    """Return the side with its estimated import prices moved to give an adjustment known at second hand.

    A copy may have slips. So it only makes one price the likeliest, and the others are still allowed.
    """
    window, fuel = side.prices, side.edition.fuel
    if not (isinstance(window, Window) and window.allowances and fuel and side.tables):
        return side
    name = max(window.allowances, key=lambda name: fuel.weights[cast(FuelName, name)])
    allowance, table = int(window.allowances[name]), side.tables[0]
    for yen in sorted(range(-allowance, allowance + 1, _CENTRING_STEP), key=abs):
        moved = replace(
            window,
            prices={**window.prices, name: window.prices[name] + yen},
            allowances={**window.allowances, name: allowance + abs(yen)},
            source=f"{window.source} | {adjustment.source}",
        )
        if (
            rate_steps(other := side._replace(prices=moved), table, "").unit.amount
            == table.unit + adjustment.yen
        ):
            return other
    return side


@lru_cache(maxsize=1024)
def lowered(window: Window, edition: Edition, subsidy: Amount) -> Window:
    """One import price, lowered by what the formula turns into the subsidy.

    How the utility rounds that is not known, so the unit price may be a step of the formula either way.
    """
    fuel, name = edition.fuel, edition.subsidy.lowers
    assert fuel and name
    weight = Fraction(fuel.weights[name]) * Fraction(fuel.factor)
    per_100_yen = Fraction(fuel.coefficient) * edition.tax.factor
    price = AS_PUBLISHED.apply(Fraction(window.prices[name]) - 100 * Fraction(subsidy) / per_100_yen / weight)
    step = Fraction(fuel.change_rounding.unit if fuel.change_rounding else 100) / weight
    allowance = window.allowances.get(name, 0) + Rounding("up", -1).apply(step)
    return replace(
        window,
        prices={**window.prices, name: price},
        allowances={**window.allowances, name: allowance},
        lowered_for=subsidy,
    )
