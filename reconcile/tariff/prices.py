"""Dated figures from outside a tariff: import prices, published adjustments, subsidies and tax rates."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple

from reconcile.core.exact import Amount, Number
from reconcile.core.months import Month

WINDOW_MONTHS = 3


@dataclass(frozen=True, slots=True, eq=False)
class Window:
    """Three months' average import prices, in yen per tonne."""

    first: Month
    prices: dict[str, Number]
    source: str
    form: Literal["average", "statistics"] = "average"
    illustrative: bool = False
    supplied: bool = False

    @property
    def last(self) -> Month:
        return self.first.shift(WINDOW_MONTHS - 1)


class Adjustment(NamedTuple):
    """A utility's own published adjustment, in yen per m³, taken on trust."""

    yen: Amount
    source: str = ""
    holds_subsidy: bool = False
    illustrative: bool = False


class TaxRate(NamedTuple):
    start: date
    percent: Amount


class NationalSubsidy(NamedTuple):
    yen: Amount
    source: str


@dataclass(slots=True)
class Prices:
    windows: dict[Month, Window] = field(default_factory=dict)
    adjustments: dict[tuple[str, Month], Adjustment] = field(default_factory=dict)
    subsidies: dict[Month, NationalSubsidy] = field(default_factory=dict)
    # Up to here a month without a row had no subsidy; later ones are unknown.
    subsidies_complete_to: Month = field(default_factory=lambda: Month(1, 1))
    subsidy_annual_below: Amount = 0
    tax_rates: tuple[TaxRate, ...] = ()

    def subsidy_in(self, month: Month) -> Amount | None:
        if found := self.subsidies.get(month):
            return found.yen
        return 0 if month <= self.subsidies_complete_to else None

    def tax_on(self, day: date) -> TaxRate:
        return max((rate for rate in self.tax_rates if rate.start <= day), default=TaxRate(date.min, 0))
