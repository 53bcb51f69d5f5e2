"""Dated figures from outside a tariff: import prices, published adjustments, subsidies and tax rates."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from reconcile.core.exact import Amount, Number, Rounding
from reconcile.core.messages import Message
from reconcile.core.months import Month

WINDOW_MONTHS = 3
AS_PUBLISHED = Rounding("half-up", -1)
# Import prices have stayed well inside this, and yen per kg or thousands of yen fall far outside it.
PLAUSIBLE_PER_TONNE = (5_000, 500_000)

# Prices are published to ten yen.
_LAST_DIGIT = 5


@dataclass(frozen=True, slots=True, eq=False)
class Window:
    """Three months' average import prices, in yen per tonne."""

    first: Month
    prices: dict[str, Number]
    source: str
    form: Literal["average", "statistics"] = "average"
    illustrative: bool = False
    supplied: bool = False
    # For each price that is an estimate, how far the utilities' own may lie from it, either way.
    allowances: dict[str, Amount] = field(default_factory=dict)
    # Where the fuels come from different places, each one's.
    sources: dict[str, str] = field(default_factory=dict)
    # The subsidy, in yen per m³, that a utility gives by lowering one of these prices.
    lowered_for: Amount = 0
    # As an edition's, in a supposed calculation.
    alterations: tuple[Callable[[Any], None], ...] = ()
    # The fuels that the user's window left out, and that it has from the one at hand.
    borrowed: frozenset[str] = frozenset()

    @property
    def last(self) -> Month:
        return self.first.shift(WINDOW_MONTHS - 1)

    @property
    def published(self) -> dict[str, Number]:
        """Without the estimates."""
        return {fuel: price for fuel, price in self.prices.items() if fuel not in self.allowances}

    def over(self, other: "Window | None") -> "Window":
        """Laid over another, fuel by fuel. Nothing replaces a price that is no estimate."""
        if other is None:
            return self
        origins = dict.fromkeys(other.prices, other) | {
            f: self for f in self.prices if f not in other.published
        }
        return _mixed(self, origins)

    def completed_by(self, other: "Window | None") -> "Window":
        """Return it with the other's prices for the fuels that it lacks, if they agree on the rest."""
        if other is None or not (lacking := [fuel for fuel in other.prices if fuel not in self.prices]):
            return self
        gaps = {
            f: abs(int(price) - int(other.prices[f])) for f, price in self.prices.items() if f in other.prices
        }
        # Prices that are not ours are of another series or revision, and the two must not be mixed.
        if not gaps or any(
            gap > max(other.allowances.get(fuel, 0), _LAST_DIGIT) for fuel, gap in gaps.items()
        ):
            return self
        origins = dict.fromkeys(self.prices, self) | dict.fromkeys(lacking, other)
        return replace(_mixed(self, origins), form=self.form, borrowed=frozenset(lacking))


@lru_cache(maxsize=4096)
def for_fuels(window: Window, fuels: tuple[str, ...]) -> Window:
    """Without the estimates that a formula does not use, which must not make its prices look estimated."""
    if window.borrowed.issuperset(fuels):
        window = replace(window, supplied=False, illustrative=False)
        return _mixed(window, dict.fromkeys(fuels, window))
    unused = {*window.allowances, *window.borrowed}.difference(fuels)
    return _mixed(window, {f: window for f in window.prices if f not in unused}) if unused else window


def _mixed(window: Window, origins: dict[str, Window]) -> Window:
    sources = {fuel: origin.sources.get(fuel, origin.source) for fuel, origin in origins.items()}
    return replace(
        window,
        prices={fuel: origin.prices[fuel] for fuel, origin in origins.items()},
        allowances={fuel: o.allowances[fuel] for fuel, o in origins.items() if fuel in o.allowances},
        sources=sources,
        source=" | ".join(dict.fromkeys(sources.values())),
        form="statistics" if any(o.form == "statistics" for o in origins.values()) else "average",
    )


class Change(NamedTuple):
    """How far every unit price moved into a month, in yen per m³ and net of any subsidy."""

    month: Month
    yen: Amount
    source: str = ""
    illustrative: bool = False
    # None where nothing says, and it is taken to be as the unit prices are.
    before_tax: bool | None = None
    # Where it is the difference of two adjustments: the earlier one, with its month.
    since: tuple[Month, Amount] | None = None
    # What another reading of the figure would add to it, each with the question that settles it.
    doubts: tuple[tuple[Amount, Message], ...] = ()


class Carried(NamedTuple):
    """What a month's unit prices rest on: those proved for an earlier `month`, and the changes since."""

    month: Month
    changes: tuple[Change, ...] = ()
    # Of that month's adjustment, where it is a tariff's and not a notice's.
    source: str = ""
    # The subsidy that was taken off that month's printed prices.
    taken_off: Amount = 0

    @property
    def yen(self) -> Amount:
        return sum(change.yen for change in self.changes)


class Adjustment(NamedTuple):
    """A utility's own published adjustment, in yen per m³, taken on trust."""

    yen: Amount
    source: str = ""
    # None where nothing says.
    holds_subsidy: bool | None = None
    illustrative: bool = False
    # A shipped one is for the shipped edition alone, and an estimate if it is known only at second hand.
    shipped: bool = False
    estimated: bool = False
    before_tax: bool | None = None
    # Where it was not published, but follows from an earlier month's.
    carried: Carried | None = None


class TaxRate(NamedTuple):
    start: date
    percent: Amount


class NationalSubsidy(NamedTuple):
    yen: Amount
    source: str
    estimated: bool = False


@dataclass(slots=True)
class Prices:
    windows: dict[Month, Window] = field(default_factory=dict)
    adjustments: dict[tuple[str, Month], Adjustment] = field(default_factory=dict)
    # By a tariff's id, its plan or None for all, and the month.
    changes: dict[tuple[str, str | None, Month], Change] = field(default_factory=dict)
    subsidies: dict[Month, NationalSubsidy] = field(default_factory=dict)
    # Up to here a month without a row had no subsidy; later ones are unknown.
    subsidies_complete_to: Month = field(default_factory=lambda: Month(1, 1))
    subsidy_annual_below: Amount = 0
    tax_rates: tuple[TaxRate, ...] = ()
    # When the shipped data was last brought up to date, and the last month of imports that it has.
    updated: date = date.min
    shipped_to: Month = field(default_factory=lambda: Month(1, 1))

    def subsidy_in(self, month: Month) -> Amount | None:
        """None if it is unknown, or only estimated."""
        if found := self.subsidies.get(month):
            return None if found.estimated else found.yen
        return 0 if month <= self.subsidies_complete_to else None

    def likely_subsidy_in(self, month: Month) -> Amount:
        """Return the published one or else the estimate, and 0 if there is neither."""
        found = self.subsidies.get(month)
        return found.yen if found else 0

    def tax_on(self, day: date) -> TaxRate:
        return _tax_on(self.tax_rates, day)


@lru_cache(maxsize=4096)
def _tax_on(rates: tuple[TaxRate, ...], day: date) -> TaxRate:
    return max((rate for rate in rates if rate.start <= day), default=TaxRate(date.min, 0))
