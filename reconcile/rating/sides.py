"""An edition in one month: its tables, fuel prices, subsidy and rules, and which of them are missing."""

from functools import lru_cache
from typing import cast

from reconcile.core.exact import Amount
from reconcile.core.findings import Missing
from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.rating.case import Grant, Side
from reconcile.rating.estimates import centred_on, estimates_in, lowered
from reconcile.rating.lines import LineRule
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.prices import WINDOW_MONTHS, Adjustment, Prices, Window, for_fuels
from reconcile.tariff.terms import Edition


class Sides:
    def __init__(self, catalogue: Catalogue, prices: Prices, national_for_all: bool) -> None:
        self._catalogue, self._prices, self._national_for_all = catalogue, prices, national_for_all

    def of(
        self,
        edition: Edition,
        plan: str | None,
        prices_month: Month,
        month: Month,
        annual: Amount | None,
        carried: Adjustment | None = None,
    ) -> tuple[Side, tuple[Missing, ...]]:
        """`month` is the reading month, which decides the season and the subsidy."""
        # A change is net of the subsidy, so it is not for a supply that is too large to get one.
        if carried and any(
            self._subsidy(edition, m, annual) != self._subsidy(edition, m, None)
            for m in (prices_month, *([carried.carried.month] if carried.carried else []))
        ):
            carried = None
        prices = carried or self._fuel_prices(edition, prices_month)
        already_off = edition.subsidy.included or (isinstance(prices, Adjustment) and prices.holds_subsidy)
        subsidy = None if already_off else self._subsidy(edition, month, annual)
        if isinstance(subsidy, Grant) and isinstance(prices, Window) and edition.subsidy.lowers:
            prices, subsidy = lowered(prices, edition, subsidy.yen), None
        side = Side(
            edition,
            edition.tables(plan, edition.season_in(month)),
            None if isinstance(prices, Missing) else prices,
            edition.fuel.cap_in(prices_month) if edition.fuel else None,
            None if isinstance(subsidy, Missing) else subsidy,
            rules_for(edition, plan, edition.season_in(month)),
        )
        if (copied := self._adjustment(edition, prices_month)) and copied.estimated:
            side = centred_on(copied, side)
        national = not already_off and self._gets_national_subsidy(edition, annual)
        estimates = estimates_in(side, prices_month, month if national else None, self._prices)
        return side, (*(part for part in (prices, subsidy) if isinstance(part, Missing)), *estimates)

    def _adjustment(self, edition: Edition, month: Month) -> Adjustment | None:
        found = self._prices.adjustments.get((edition.id, month))
        return None if found and found.shipped and not self._catalogue.has_shipped_prices(edition) else found

    def _fuel_prices(self, edition: Edition, month: Month) -> Window | Adjustment | Missing | None:
        """A user's own import prices, else a published adjustment, else the shipped or downloaded prices."""
        fuel = edition.fuel
        if fuel is None:
            return None
        adjustment = self._adjustment(edition, month)
        if fuel.published:
            return adjustment or Missing(
                "no-prices", msg("missing.adjustment", tariff=edition.title, month=month)
            )
        first = month.shift(-fuel.window_lag)
        window = self._prices.windows.get(first)
        lacking = tuple(name for name in fuel.weights if window is None or name not in window.prices)
        is_users = window and window.supplied and window.borrowed.isdisjoint(fuel.weights)
        if window and not lacking and (is_users or adjustment is None or adjustment.estimated):
            return for_fuels(window, tuple(fuel.weights))
        fuels = tuple(msg(f"label.{name}") for name in lacking)
        message = msg("missing.prices", first=first, last=first.shift(WINDOW_MONTHS - 1), fuels=fuels)
        return adjustment or Missing("no-prices", message, first, lacking)

    def opts_in(self, edition: Edition) -> bool:
        return edition.subsidy.national or self._national_for_all

    def _gets_national_subsidy(self, edition: Edition, annual: Amount | None) -> bool:
        return self.opts_in(edition) and (annual or 0) < self._prices.subsidy_annual_below

    def _subsidy(self, edition: Edition, month: Month, annual: Amount | None) -> Grant | Missing | None:
        if self.opts_in(edition):
            if not self._gets_national_subsidy(edition, annual):
                return None
            likely = self._prices.subsidies.get(month)
            yen = likely.yen if likely else self._prices.subsidy_in(month)
            if yen is None:
                return Missing("no-prices", msg("missing.subsidy", month=month))
            return Grant(yen, month) if yen else None
        return self.own_subsidy(edition, month, annual)

    def own_subsidy(self, edition: Edition, month: Month, annual: Amount | None) -> Grant | None:
        terms = edition.subsidy
        in_time = terms.start and terms.end and terms.start <= month <= terms.end
        small = terms.annual_below is None or (annual or 0) < terms.annual_below
        return Grant(terms.yen) if in_time and small and terms.yen else None


@lru_cache(maxsize=4096)
def rules_for(edition: Edition, plan: str | None, season: str | None) -> tuple[LineRule, ...]:
    return tuple(cast(LineRule, rule) for rule in edition.rules if rule.serves(plan, season))
