"""Most of a month's bills may disagree with the estimate because they share a known mistake."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

from reconcile.audit.estimates.ladders import Allowed
from reconcile.audit.estimates.shared_price import Billed, share
from reconcile.core.exact import Amount, Rounding
from reconcile.core.months import Month
from reconcile.rating.case import Grant, Pricing, Side
from reconcile.rating.estimates import lowered
from reconcile.tariff.prices import Adjustment, Prices, Window


class CommonMistake(NamedTuple):
    code: str
    bills: frozenset[Billed]
    usages: int
    # Where in the allowance those bills put the import prices.
    rung: int
    # False where it turns on a subsidy that no official source confirms.
    is_sure: bool


class _Trial(NamedTuple):
    code: str
    side: Callable[[Side], Side] = lambda side: side
    # What the billed total was before the mistake.
    total: Callable[[Amount], Amount] = lambda total: total
    is_sure: bool = True


def common_mistake(
    bills: Mapping[Billed, int], pricing: Pricing, month: Month, prices: Prices
) -> CommonMistake | None:
    """One that gives most of the bills to the yen, on one unit price that the estimate allows."""
    likeliest, most = None, 0
    for trial in _trials(pricing.side, month, prices):
        changed = cache(partial(Pricing.each_side, change=trial.side))
        replayed = {
            billed: Billed(
                billed.case._replace(pricing=changed(billed.case.pricing)), trial.total(billed.total), None
            )
            for billed in bills
        }
        counts: Counter[Billed] = Counter()
        for billed, count in bills.items():
            counts[replayed[billed]] += count
        found = share(counts, Allowed(changed(pricing)))
        if found.agreeing > max(most, found.differing):
            fitting = frozenset(billed for billed in bills if found.fits[replayed[billed]])
            likeliest = CommonMistake(trial.code, fitting, found.usages, found.likeliest, trial.is_sure)
            most = found.agreeing
    return likeliest


def _trials(side: Side, month: Month, prices: Prices) -> Iterator[_Trial]:
    edition, subsidy = side.edition, prices.subsidies.get(month)
    due = subsidy.yen if subsidy else 0
    if _has_subsidy(side) or (edition.subsidy.national and not due):
        is_sure = subsidy is not None and not subsidy.estimated
        around = (other.yen for shift in (-1, 1) if (other := prices.subsidies.get(month.shift(shift))))
        for given in sorted({0, 2 * due, *around} - {due}):
            code = "subsidy-missing" if given < due else "subsidy-undue"
            yield _Trial(code, partial(_with_more_subsidy, given - due), is_sure=is_sure)
    if edition.tax.included:
        # A billing system may have rounded the added tax in any way.
        for mode in ("up", "half-up", "down"):
            yield _Trial("tax-added", total=partial(_without_tax, edition.tax.percent, Rounding(mode, 0)))
    if edition.fuel:
        yield _Trial("fuel-missing", lambda side: side._replace(prices=None))
        if side.subsidy:
            yield _Trial("fuel-missing", lambda side: side._replace(prices=None, subsidy=None))


def _has_subsidy(side: Side) -> bool:
    prices = side.prices
    is_inside = prices.holds_subsidy if isinstance(prices, Adjustment) else prices and prices.lowered_for
    return bool(side.subsidy or is_inside)


def _with_more_subsidy(yen: Amount, side: Side) -> Side:
    if side.edition.subsidy.lowers and isinstance(side.prices, Window) and not side.subsidy:
        return side._replace(prices=lowered(side.prices, side.edition, yen))
    return side._replace(subsidy=Grant(yen + (side.subsidy.yen if side.subsidy else 0)))


def _without_tax(percent: Amount, rounding: Rounding, total: Amount) -> Amount:
    return rounding.apply(100 * Fraction(total) / (100 + Fraction(percent)))
