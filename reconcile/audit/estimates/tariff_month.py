"""One month of a tariff whose tables we have, and the unit price that its bills are held against."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from reconcile.audit.estimates.ladders import Allowed, AnyAdjustment
from reconcile.audit.estimates.shared_price import Billed, Shared, share
from reconcile.audit.estimates.verdicts import AlikeBills, no_bills
from reconcile.audit.results import Result
from reconcile.core.findings import Basis
from reconcile.core.months import Month
from reconcile.rating.case import Pricing
from reconcile.rating.library import Ruling
from reconcile.tariff.prices import Prices

# Fewer bills than this show nothing by agreeing with each other, or by disagreeing with us.
LEAST_BILLS = 3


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

    @property
    def basis(self) -> Basis:
        """The bills choose their own price only where there is no estimate."""
        return Basis.ESTIMATE if self.ruling.estimated else Basis.PEERS

    @property
    def price(self) -> Shared | None:
        return self.on_estimate or self.learnt

    @cached_property
    def holds(self) -> bool:
        """Whether at least half of the bills have that price."""
        if (price := self.price) is None:
            return False
        return price.agreeing >= price.differing if price.telling else not price.misfits

    @cached_property
    def on_estimate(self) -> Shared | None:
        """The allowed price that the bills share. One beyond the allowance has no say in it."""
        if not self.ruling.estimated:
            return None
        found = share(self.counts, self._allowed)
        # Small bills fit several unit prices, so a majority of them does not rule out one just beyond ours.
        is_beyond = found.differing > 1 and self.learnt and self.learnt.agreeing > found.agreeing + 1
        if found.agreeing >= found.differing and not is_beyond:
            return found
        unused = {billed: count for billed, count in self.counts.items() if not billed.case.volume}
        own = share(
            {b: n for b, n in self.counts.items() if b in unused or self.may_be_right(b)}, found.ladder
        )
        # Of many wrong bills, a few agree with the estimate by chance.
        if own.usages < 2 or 10 * own.agreeing < found.telling:
            own = share(unused, found.ladder)
        return own._replace(fits=dict.fromkeys(self.counts, False) | own.fits, telling=found.telling)

    @cached_property
    def _allowed(self) -> Allowed:
        return Allowed(self.pricing)

    def may_be_right(self, billed: Billed) -> bool:
        """Return whether the estimate allows the bill, and the other price that most share does not."""
        is_shared = self.learnt and self.learnt.fits[billed]
        return not is_shared and bool(self._allowed.fitting(billed.case, billed.total, self._allowed.rungs))

    @cached_property
    def on_any_adjustment(self) -> Shared | None:
        """Two editions in one period would have two adjustments."""
        return None if self.pricing.split else share(self.counts, AnyAdjustment(self.pricing))

    @cached_property
    def learnt(self) -> Shared | None:
        """The one adjustment that most of the bills share, allowed or not."""
        found = self.on_any_adjustment
        shown = found and len(found.best) == 1 and found.agreeing >= LEAST_BILLS and found.usages > 1
        return found if found and shown and found.agreeing > found.differing else None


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
