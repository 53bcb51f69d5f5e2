"""One month of a tariff whose tables we have: whether its bills bear out our figures, or show others."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from reconcile.audit.estimates.ladders import Allowed, AnyAdjustment
from reconcile.audit.estimates.shared_price import Billed, Shared, share
from reconcile.audit.results import Result
from reconcile.core.exact import magnitude
from reconcile.core.findings import Basis
from reconcile.core.months import Month
from reconcile.rating.case import Pricing
from reconcile.rating.library import Ruling
from reconcile.tariff.prices import Prices

# Fewer bills than this show nothing by agreeing with each other, or by disagreeing with us.
LEAST_BILLS = 3
_MONTHS_AROUND = 2


@dataclass(eq=False)
class TariffMonth:
    """`ruling` is that of any of its bills: they share an edition, a month and prices."""

    ruling: Ruling
    pricing: Pricing
    results: defaultdict[Billed, list[Result]] = field(default_factory=lambda: defaultdict(list))

    @property
    def month(self) -> Month:
        return self.ruling.price_month

    @property
    def is_attested(self) -> bool:
        return all(side.edition.is_attested(self.month) for side in self.pricing.sides)

    @cached_property
    def counts(self) -> Counter[Billed]:
        return Counter({billed: len(results) for billed, results in self.results.items()})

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

    def settle(self, others: "Iterable[TariffMonth]", prices: Prices) -> tuple[Shared, Basis] | None:
        """The unit price to judge by. `others` are the tariff's other months."""
        ours = self.on_estimate
        if ours and self.bears_out_estimate and ours.differing < 2:
            return ours, Basis.ESTIMATE
        # Small bills fit several unit prices, so a majority of them does not rule out one just beyond ours.
        learnt = self.learnt()
        if learnt and not (ours and self.bears_out_estimate and learnt.agreeing < ours.agreeing + 2):
            return learnt, Basis.PEERS
        if ours and (self.bears_out_estimate or self._outweighed(ours, others, prices)):
            return ours, Basis.ESTIMATE
        return None

    def _outweighed(self, ours: Shared, others: "Iterable[TariffMonth]", prices: Prices) -> bool:
        """Whether one or two bills that disagree count for less than what speaks for our figures."""
        if ours.telling >= LEAST_BILLS or (self.on_any_adjustment and self.on_any_adjustment.agreeing > 1):
            return False
        # No revision changes a bill by a quarter.
        if all(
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


def tariff_months(results: Iterable[Result], prices: Prices) -> Iterator[list[TariffMonth]]:
    """For each tariff, its months in order."""
    months: dict[object, TariffMonth] = {}
    of_ruling: dict[Ruling, TariffMonth] = {}
    for result in results:
        assert result.rated and result.rated.case and result.bill.total is not None
        ruling, case = result.rated.ruling, result.rated.case
        if ruling not in of_ruling:
            sides = tuple((side.edition, side.prices) for side in case.pricing.sides)
            # A subsidy that we do not take off passes for part of the adjustment, and goes by reading month.
            national = prices.subsidies.get(ruling.reading_month)
            hidden = national.yen if national and not case.pricing.side.subsidy else 0
            key = sides, ruling.price_month, ruling.estimated, hidden
            of_ruling[ruling] = months.setdefault(key, TariffMonth(ruling, case.pricing))
        shown = result.bill.lines.get("unit_price") if result.bill.figures else None
        of_ruling[ruling].results[Billed(case, result.bill.total, shown)].append(result)
    by_tariff = defaultdict(list)
    for month in sorted(months.values(), key=lambda month: (month.ruling.tariff.id, month.month)):
        by_tariff[month.ruling.tariff.id].append(month)
    return iter(by_tariff.values())
