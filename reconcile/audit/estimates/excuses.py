"""What our figures may lack, so that a right bill differs from them. An excuse clears no bill."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from reconcile.audit.causes.lines import line_mistakes
from reconcile.audit.estimates.alike import LARGEST_SHARE, Miss, with_small_discount
from reconcile.audit.estimates.shared_price import Billed, Shared
from reconcile.audit.estimates.tariff_month import LEAST_BILLS, TariffMonth
from reconcile.core.findings import Finding
from reconcile.core.messages import msg
from reconcile.rating.case import Grant
from reconcile.tariff.prices import Prices
from reconcile.tariff.terms import Rate

MonthBill = tuple[TariffMonth, Billed]


def differing_in_one_way(months: Sequence[TariffMonth]) -> set[MonthBill]:
    """Return the bills that a small discount or a revised table may explain, where others agree."""
    priced = {month: month.price for month in months if month.price and month.price.agreeing}
    misses = {
        (month, billed): Miss(billed.total, price.total(billed), billed.case.volume, month.counts[billed])
        for month, price in priced.items()
        for billed in price.misfits
    }
    agreeing = {
        month: {price.table(billed) for billed, fits in price.fits.items() if fits}
        for month, price in priced.items()
        if price.misfits and not month.is_attested
    }
    unseen: defaultdict[Rate, dict[MonthBill, Miss]] = defaultdict(dict)
    for (month, billed), miss in misses.items():
        if month in agreeing and (table := priced[month].table(billed)) not in agreeing[month]:
            unseen[table][month, billed] = miss
    discounted = with_small_discount(misses, sum(month.counts.total() for month in priced))
    return discounted.union(*map(_as_if_revised, unseen.values()))


def _as_if_revised(misses: dict[MonthBill, Miss]) -> list[MonthBill]:
    """A revision moves a table's bills the same way, and by little. Mistakes go either way."""
    small = [key for key, miss in misses.items() if abs(miss.off) <= LARGEST_SHARE * Fraction(miss.likely)]
    is_one_way = len({misses[key].off > 0 for key in small}) == 1
    return small if is_one_way and sum(misses[key].bills for key in small) >= LEAST_BILLS else []


def given_by_doubtful_terms(month: TariffMonth, price: Shared, prices: Prices) -> dict[Billed, Finding]:
    """Return the bills that a discount or a subsidy gives to the yen, which may or may not have been due."""
    subsidy = prices.subsidy_in(month.ruling.reading_month)
    found = {}
    for billed in price.misfits:
        for name in _unconfirmed_discounts(billed, price):
            found[billed] = Finding(msg("majority.unconfirmed", name=name))
        side = billed.case.pricing.side
        # Where the tariff's own subsidy stops at a contract size, the government's may have gone further.
        if subsidy and side.edition.subsidy.yen and not side.subsidy:
            granted = billed.case.with_side(subsidy=Grant(subsidy))
            if price.may_give(granted, billed.total):
                found[billed] = Finding(msg("majority.unconfirmed", name=msg("majority.subsidy")))
    # Among many bills that differ, a few are lower by a discount's amount by chance.
    is_chance = not month.holds and 2 * len(found) < len(price.misfits)
    return {} if is_chance else found


def _unconfirmed_discounts(billed: Billed, price: Shared) -> Iterator[str]:
    names = {rule.name for rule in billed.case.edition.rules if getattr(rule, "unconfirmed", False)}
    for cause in line_mistakes(billed.case, price.table(billed).table) if names else ():
        if cause.line in names and price.may_give(cause.case, billed.total):
            yield cause.line
