"""Our own tables at the unit prices that a month's bills showed, for the user to tick."""

from collections import Counter
from collections.abc import Iterator

from reconcile.audit.estimates.ladders import AnyAdjustment
from reconcile.audit.estimates.learnt import Learnt, LearntRate
from reconcile.audit.estimates.shared_price import Billed, Shared
from reconcile.audit.estimates.tariff_month import TariffMonth
from reconcile.audit.estimates.verdicts import Estimates, names_of
from reconcile.core.exact import Amount, as_amount
from reconcile.core.findings import Basis
from reconcile.rating.case import Side
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.terms import Rate


def learnt_prices(
    month: TariffMonth, shared: Shared, basis: Basis, found: Estimates, catalogue: Catalogue
) -> Iterator[Learnt]:
    """For each plan. A notice cannot say what a split period, or a discount before the adjustment, needs."""
    edition = month.pricing.side.edition
    if month.pricing.split or any(rule.wants_base_prices for rule in month.pricing.side.rules):
        return
    adjustment = None
    if isinstance(ladder := shared.ladder, AnyAdjustment):
        adjustment = shared.best[0][0] * ladder.step, shared.best[0][-1] * ladder.step
    plans: dict[object, list[Billed]] = {}
    for billed, alike in month.bills.items():
        plans.setdefault(found.table.choices[alike[0]].tariff, []).append(billed)
    for bills in plans.values():
        sides: Counter[Side] = Counter()
        agreeing: Counter[Rate] = Counter()
        for billed in bills:
            sides[billed.case.pricing.side] += month.counts[billed]
            if shared.fits[billed]:
                agreeing[shared.table(billed)] += month.counts[billed]
        side = max(sides, key=lambda side: (sides[side], bool(side.subsidy)))
        rates = [_rate(shared, side, rate, agreeing[rate]) for rate in side.tables]
        names = names_of(found.first(month.bills[bills[0]]), catalogue)
        yield Learnt(
            *names,
            month=month.month,
            basis=basis,
            rates=rates,
            before_tax=not edition.tax.included,
            adjustment=adjustment,
            is_off_estimate=basis is not month.basis,
        )


def _rate(shared: Shared, side: Side, rate: Rate, bills: int) -> LearntRate:
    def unit(rung: int) -> Amount:
        return as_amount(shared.ladder.unit_price(side, rate, rung))

    units = unit(shared.stretches[0][0]), unit(shared.stretches[-1][-1])
    return LearntRate(
        rate.up_to, rate.basic, unit(shared.likeliest), bills, units, rate.table, rate.flow_basic
    )
