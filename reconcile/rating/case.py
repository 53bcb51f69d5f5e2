"""What a price depends on. A case holds no customer and no date, so equal bills share one."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.months import Month
from reconcile.tariff.prices import Adjustment, Carried, Window
from reconcile.tariff.terms import Changeover, Citation, Edition, Rate, Topic

if TYPE_CHECKING:
    from reconcile.rating.lines import LineRule


class Grant(NamedTuple):
    """A subsidy in yen per m³, tax included. The government's has a month; a tariff's own has none."""

    yen: Amount
    month: Month | None = None


class Side(NamedTuple):
    """One edition's share of a period: usually all of it."""

    edition: Edition
    tables: tuple[Rate, ...]
    prices: Window | Adjustment | None
    cap: Amount | None
    subsidy: Grant | None
    # Those that serve the plan and the season. Options and tables are looked at when it is priced.
    rules: "tuple[LineRule, ...]" = ()

    @property
    def carried(self) -> Carried | None:
        return self.prices.carried if isinstance(self.prices, Adjustment) else self.edition.carried


class Split(NamedTuple):
    old: Side
    old_days: int
    new_days: int
    terms: Changeover
    # Set where an interpretation, not a clause, asks for the split or picks its tables.
    citation: Citation | None = None
    table_citation: Citation | None = None


class Pricing(NamedTuple):
    """The part of a case that follows from the tariff and the period."""

    side: Side
    split: Split | None = None
    prorated_days: int | None = None
    proration_rule: Topic = "proration"

    @property
    def sides(self) -> tuple[Side, ...]:
        return (self.split.old, self.side) if self.split else (self.side,)

    def each_side(self, change: Callable[[Side], Side]) -> "Pricing":
        split = self.split and self.split._replace(old=change(self.split.old))
        return self._replace(side=change(self.side), split=split)


class Curtailment(NamedTuple):
    hours: Amount
    rate: Amount
    month_hours: int


class Case(NamedTuple):
    pricing: Pricing
    volume: Amount
    meters: int = 1
    contract_max: Amount | None = None
    curtailment: Curtailment | None = None
    interrupted_days: int = 0
    # The supply was interrupted on every day of the period.
    unsupplied: bool = False
    options: frozenset[str] = frozenset()
    quantities: tuple[tuple[str, Amount], ...] = ()

    @property
    def edition(self) -> Edition:
        return self.pricing.side.edition

    def at(self, volume: Amount) -> "Case":
        return Case(self.pricing, volume, *self[2:])

    @property
    def has_prices(self) -> bool:
        """Published or estimated ones, on each side that has an adjustment."""
        return all(side.prices or not side.edition.fuel for side in self.pricing.sides)

    def with_side(self, **changes: Any) -> "Case":
        return self._replace(pricing=self.pricing._replace(side=self.pricing.side._replace(**changes)))
