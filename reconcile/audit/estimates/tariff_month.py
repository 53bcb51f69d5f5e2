"""One month of a tariff whose tables we have: whether its bills bear out our figures, or show others."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from reconcile.audit.estimates.common_mistake import CommonMistake, common_mistake
from reconcile.audit.estimates.ladders import Allowed, AnyAdjustment
from reconcile.audit.estimates.shared_price import Billed, Shared, share
from reconcile.audit.estimates.verdicts import AlikeBills, no_bills
from reconcile.audit.results import Result
from reconcile.core.exact import magnitude
from reconcile.core.findings import Basis, Finding
from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.rating.case import Pricing
from reconcile.rating.library import Ruling
from reconcile.tariff.prices import Prices

# Fewer bills than this show nothing by agreeing with each other, or by disagreeing with us.
LEAST_BILLS = 3
_MONTHS_AROUND = 2
_MONTHS_TO_BEAR_OUT = 2
# What a cap, a subsidy or a revision that we do not know can make of a total.
_BELIEVABLE_IF_ATTESTED, _BELIEVABLE = (Fraction(2, 3), Fraction(23, 20)), (Fraction(1, 2), Fraction(3, 2))
_UNSURE_SUBSIDY = Finding(msg("majority.unsure-subsidy"))
_TOO_FAR = Finding(msg("majority.too-far"))
_TWO_PRICES = Finding(msg("majority.two-prices"))


class Choice(NamedTuple):
    """The unit price to judge a month by."""

    shared: Shared
    basis: Basis = Basis.ESTIMATE
    mistake: CommonMistake | None = None
    # With this, the bills that do not fit get it in place of a flag.
    doubt: Finding | None = None


@dataclass(eq=False)
class TariffMonth:
    """`ruling` is that of any of its bills: they share an edition, a month and prices."""

    ruling: Ruling
    pricing: Pricing
    bills: defaultdict[Billed, AlikeBills] = field(default_factory=lambda: defaultdict(no_bills))

    @property
    def month(self) -> Month:
        return self.ruling.price_month

    @property
    def is_attested(self) -> bool:
        return all(side.edition.is_attested(self.month) for side in self.pricing.sides)

    @cached_property
    def counts(self) -> Counter[Billed]:
        return Counter({billed: len(alike) for billed, alike in self.bills.items()})

    @cached_property
    def on_estimate(self) -> Shared | None:
        return share(self.counts, Allowed(self.pricing)) if self.ruling.estimated else None

    @cached_property
    def on_any_adjustment(self) -> Shared | None:
        """Two editions in one period would have two adjustments."""
        return None if self.pricing.split else share(self.counts, AnyAdjustment(self.pricing))

    @cached_property
    def bears_out_estimate(self) -> bool:
        found = self.on_estimate
        if found is None or not found.telling:
            return found is not None and all(found.fits.values())
        return found.agreeing >= found.differing

    def learnt(self) -> Shared | None:
        found = self.on_any_adjustment
        shown = found and len(found.best) == 1 and found.agreeing >= LEAST_BILLS and found.usages > 1
        return found if found and shown and found.agreeing > found.differing else None

    def estimate_allows(self, billed: Billed) -> bool:
        ladder = self.on_estimate and self.on_estimate.ladder
        return bool(ladder and ladder.fitting(billed.case, billed.total, ladder.rungs))

    def settle(self, others: "Sequence[TariffMonth]", proved: int, prices: Prices) -> Choice | None:
        """`others` are the tariff's open months, and `proved` counts those with a bill proved right."""
        ours = self.on_estimate
        if ours and self.bears_out_estimate and ours.differing < 2:
            return Choice(ours)
        if ours and not self.bears_out_estimate:
            mistake = common_mistake(self.counts, self.pricing, self.ruling.reading_month, prices)
            if mistake and mistake.usages > 1:
                return _despite(mistake, ours)
            # An attested month has had no revision, so a mistake that lasts does not speak for itself.
            borne_out = proved + sum(other.bears_out_estimate for other in others) >= _MONTHS_TO_BEAR_OUT
            is_firm = self.is_attested and borne_out and (mistake is None or mistake.is_sure)
            if self._outweighed(ours, others, is_firm, prices):
                return Choice(ours)
            if self._is_far_from(ours):
                return Choice(ours, doubt=_TOO_FAR)
        # Small bills fit several unit prices, so a majority of them does not rule out one just beyond ours.
        learnt = self.learnt()
        if ours and self.bears_out_estimate and not (learnt and learnt.agreeing >= ours.agreeing + 2):
            return Choice(ours)
        if ours and learnt:
            # Several bills do not agree with the estimate to the yen by chance.
            loyal = sum(n for b, n in self.counts.items() if ours.fits[b] and not learnt.fits[b])
            if loyal > 1 and 10 * loyal >= learnt.agreeing:
                return Choice(ours, doubt=_TWO_PRICES)
        return Choice(learnt, Basis.PEERS) if learnt else None

    def _is_far_from(self, ours: Shared) -> bool:
        least, most = _BELIEVABLE_IF_ATTESTED if self.is_attested else _BELIEVABLE
        far = 0
        for billed, count in self.counts.items():
            likely = Fraction(ours.total(billed))
            far += count * (not least * likely <= Fraction(billed.total) <= most * likely)
        return 2 * far > self.counts.total()

    def _outweighed(
        self, ours: Shared, others: "Sequence[TariffMonth]", is_firm: bool, prices: Prices
    ) -> bool:
        """Whether one or two bills that disagree count for less than what speaks for our figures."""
        if ours.telling >= LEAST_BILLS or (self.on_any_adjustment and self.on_any_adjustment.agreeing > 1):
            return False
        # No revision changes a bill by a quarter.
        if is_firm or all(
            4 * magnitude(b.total - ours.total(b)) > ours.total(b)
            for b, fits in ours.fits.items()
            if not fits
        ):
            return True
        near = [
            other.bears_out_estimate
            for other in others
            if other is not self
            and other.on_estimate
            and abs(other.month.since(self.month)) <= _MONTHS_AROUND
        ]
        if near:
            return 2 * sum(near) > len(near)
        grant = self.pricing.side.subsidy
        return self.is_attested and not (grant and grant.month and prices.subsidy_in(grant.month) is None)


def _despite(mistake: CommonMistake, ours: Shared) -> Choice:
    if any(mistake.rung in rungs for rungs in ours.stretches):
        ours = ours._replace(likeliest=mistake.rung)
    is_sure = mistake.is_sure or ours.agreeing > 0
    return Choice(ours, mistake=mistake, doubt=None if is_sure else _UNSURE_SUBSIDY)


def tariff_months(results: Iterable[Result], prices: Prices) -> Iterator[list[TariffMonth]]:
    """For each tariff, its months in order."""
    months: dict[object, TariffMonth] = {}
    of_ruling: dict[Ruling, TariffMonth] = {}
    for result in results:
        ruling, case = result.ruling, result.judgement.case
        assert ruling and case and result.bill.total is not None
        if ruling not in of_ruling:
            sides = tuple((side.edition, side.prices) for side in case.pricing.sides)
            # A subsidy that we do not take off passes for part of the adjustment, and goes by reading month.
            national = prices.subsidies.get(ruling.reading_month)
            hidden = national.yen if national and not case.pricing.side.subsidy else 0
            key = sides, ruling.price_month, ruling.estimated, hidden
            of_ruling[ruling] = months.setdefault(key, TariffMonth(ruling, case.pricing))
        shown = result.bill.lines.get("unit_price") if result.bill.figures else None
        of_ruling[ruling].bills[Billed(case, result.bill.total, shown)].append(result.position)
    by_tariff = defaultdict(list)
    for month in sorted(months.values(), key=lambda month: (month.ruling.tariff.id, month.month)):
        by_tariff[month.ruling.tariff.id].append(month)
    return iter(by_tariff.values())
