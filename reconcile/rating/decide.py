"""The first stage: from a tariff and a period, what the price depends on, or what is missing."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeVar

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.rating.assumptions import Assumptions
from reconcile.rating.case import Case, Curtailment, Grant, Period, Pricing, Side, Split
from reconcile.rating.changeover import BY_DAYS, Crossing, crossing
from reconcile.rating.period import prorated_days, proration_rule, reading_month, statutory_tax
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.fields import Terms
from reconcile.tariff.prices import WINDOW_MONTHS, Adjustment, Prices, Window
from reconcile.tariff.terms import Changeover, Citation, Edition

T = TypeVar("T", bound=Terms)


class Missing(NamedTuple):
    """What to supply. It names no bill, so rows that lack the same thing share one."""

    code: str
    message: Message
    window: Month | None = None
    fuels: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Ruling:
    """A period under a tariff. The pricing is absent without an edition, and incomplete without prices."""

    tariff: TariffRef
    period: Period
    annual: Amount | None
    days: int
    price_month: Month
    reading_month: Month
    tax_percent: Amount
    crossing: Crossing | None
    pricing: Pricing | None
    missing: tuple[Missing, ...]


@lru_cache(maxsize=2048)
def varied(terms: T, **changes: object) -> T:
    """Terms with something changed. Cached, because terms are compared by identity."""
    return terms.model_copy(update=changes)


class Library:
    def __init__(self, catalogue: Catalogue, book: Prices, assumptions: Assumptions) -> None:
        self.catalogue = catalogue
        self.book = book
        self.assumptions = assumptions
        self.ruling = lru_cache(maxsize=200_000)(self._ruling)
        self.side = lru_cache(maxsize=20_000)(self._side)

    def _ruling(self, tariff: TariffRef, period: Period, annual: Amount | None) -> Ruling:
        month = reading_month(period, self.assumptions.value("closing-month"))
        tax = statutory_tax(self.book, period)
        edition, crossed = self._edition(tariff.id, period, tax)
        pricing = None
        if isinstance(edition, Missing):
            missing: tuple[Missing, ...] = (edition,)
        else:
            pricing, missing = self._pricing(edition, crossed, tariff.plan, period, month, annual, tax)
        return Ruling(
            tariff, period, annual, period.days, month_of(period.end), month, tax, crossed, pricing, missing
        )

    def _edition(
        self, tariff_id: str, period: Period, tax: Amount
    ) -> tuple[Edition | Missing, Crossing | None]:
        edition = self.catalogue.begun_by(tariff_id, period.end)
        first = self.catalogue.editions[tariff_id][0]
        lapsed = edition is not None and edition.until is not None and period.end > edition.until
        if (edition is None or lapsed) and (edition or first).monthly:
            message = msg("missing.notice-month", tariff=first.title, month=month_of(period.end))
            return Missing("no-tariff", message), None
        if edition is None:
            return _no_earlier(first), None
        if lapsed:
            return Missing(
                "no-tariff", msg("missing.later-edition", tariff=edition.title, day=edition.until)
            ), None
        earlier = self.catalogue.neighbours(edition)[0]
        crossed = crossing(edition, earlier, period, self.assumptions.value("silent-changeover"))
        if (
            earlier
            and not edition.monthly
            and edition.tax.percent != tax == earlier.tax.percent
            and month_of(edition.effective) == month_of(period.end)
        ):
            # The law keeps this reading at the old rate, so the edition made for the new one waits.
            old_days = crossed.old_days if crossed else 0
            crossed = Crossing(edition, earlier, "earlier", None, old_days, period.days - old_days)
        if crossed is None or crossed.outcome == "later":
            return edition, crossed
        if crossed.earlier is None:
            return _no_earlier(edition), crossed
        return (crossed.earlier if crossed.outcome == "earlier" else edition), crossed

    def _pricing(
        self,
        edition: Edition,
        crossed: Crossing | None,
        plan: str | None,
        period: Period,
        month: Month,
        annual: Amount | None,
        tax: Amount,
    ) -> tuple[Pricing | None, tuple[Missing, ...]]:
        days = prorated_days(edition.proration, period.kind, period.days, period.utility_caused)
        prices_month = month_of(period.end)
        terms = crossed.terms if crossed and crossed.outcome == "split" else None
        earlier = crossed.earlier if crossed and terms else None
        for used in filter(None, (edition, earlier)):
            if unusable := _unusable(used, plan, tax):
                return None, (unusable,)
        split, missing = None, tuple[Missing, ...]()
        if crossed and terms and earlier:
            old, missing = self.side(earlier, plan, terms.old_prices_month or prices_month, month, annual)
            split = self._split(old, crossed, terms, prorated=days is not None)
            prices_month = min(prices_month, terms.new_prices_until or prices_month)
        side, lacking = self.side(edition, plan, prices_month, month, annual)
        return Pricing(side, split, days, proration_rule(period.kind)), tuple(
            dict.fromkeys(missing + lacking)
        )

    def _split(self, old: Side, crossed: Crossing, terms: Changeover, prorated: bool) -> Split:
        citation = Citation("silent-changeover=by-days", "interpretation") if terms is BY_DAYS else None
        table_citation = citation
        if prorated and terms.tables == "each-side":
            reading = self.assumptions.value("split-table")
            clause = crossed.edition.cite("split_prorated_table").clause
            table_citation = Citation(f"{clause} split-table={reading}".strip(), "interpretation")
            if reading == "thirty":
                terms = varied(terms, tables="each-side-monthly")
        return Split(old, crossed.old_days, crossed.new_days, terms, citation, table_citation)

    def _side(
        self, edition: Edition, plan: str | None, prices_month: Month, month: Month, annual: Amount | None
    ) -> tuple[Side, tuple[Missing, ...]]:
        prices = self.prices(edition, prices_month)
        already_off = edition.subsidy.included or (isinstance(prices, Adjustment) and prices.holds_subsidy)
        subsidy = None if already_off else self._subsidy(edition, month, annual)
        side = Side(
            edition,
            edition.tables(plan, edition.season_in(month)),
            None if isinstance(prices, Missing) else prices,
            edition.fuel.cap_in(prices_month) if edition.fuel else None,
            None if isinstance(subsidy, Missing) else subsidy,
        )
        return side, tuple(part for part in (prices, subsidy) if isinstance(part, Missing))

    def prices(self, edition: Edition, month: Month) -> Window | Adjustment | Missing | None:
        """A user's own import prices, else their published adjustment, else the shipped prices."""
        fuel = edition.fuel
        if fuel is None:
            return None
        adjustment = self.book.adjustments.get((edition.id, month))
        if fuel.published:
            return adjustment or Missing(
                "no-prices", msg("missing.adjustment", tariff=edition.title, month=month)
            )
        first = month.shift(-fuel.window_lag)
        window = self.book.windows.get(first)
        lacking = tuple(name for name in fuel.weights if window is None or name not in window.prices)
        if window and not lacking and (window.supplied or adjustment is None):
            return window
        fuels = tuple(msg(f"label.{name}") for name in lacking)
        message = msg("missing.prices", first=first, last=first.shift(WINDOW_MONTHS - 1), fuels=fuels)
        return adjustment or Missing("no-prices", message, first, lacking)

    def _subsidy(self, edition: Edition, month: Month, annual: Amount | None) -> Grant | Missing | None:
        terms = edition.subsidy
        if terms.national or self.assumptions.value("subsidy") == "national":
            if (annual or 0) >= self.book.subsidy_annual_below:
                return None
            yen = self.book.subsidy_in(month)
            if yen is None:
                return Missing("no-prices", msg("missing.subsidy", month=month))
            return Grant(yen, month) if yen else None
        in_time = terms.start and terms.end and terms.start <= month <= terms.end
        small = terms.annual_below is None or (annual or 0) < terms.annual_below
        return Grant(terms.yen) if in_time and small and terms.yen else None


def _no_earlier(edition: Edition) -> Missing:
    sample = edition.changeover.earlier_sample if edition.changeover else None
    key = "missing.earlier-edition-sample" if sample else "missing.earlier-edition"
    return Missing(
        "no-tariff", msg(key, tariff=edition.title, id=edition.id, day=edition.effective, sample=sample)
    )


def _unusable(edition: Edition, plan: str | None, tax: Amount) -> Missing | None:
    if edition.tax.percent != tax:
        message = msg(
            "missing.tax-rate", tariff=edition.title, id=edition.id, has=edition.tax.percent, needs=tax
        )
        return Missing("no-tariff", message)
    if plan not in (edition.plan_keys or (None,)):
        choices = tuple(edition.plan_name(key) for key in edition.plan_keys or (None,))
        return Missing("no-tariff", msg("missing.plan", tariff=edition.title, id=edition.id, choices=choices))
    return None


def sides_of(pricing: Pricing) -> Iterator[Side]:
    if pricing.split:
        yield pricing.split.old
    yield pricing.side


class Needs(NamedTuple):
    """Which of a contract's figures a pricing uses."""

    contract_max: bool
    direct_debit: bool


@lru_cache(maxsize=20_000)
def needs_of(pricing: Pricing) -> Needs:
    discount = pricing.side.edition.discount
    return Needs(
        any(rate.flow_basic for side in sides_of(pricing) for rate in side.tables),
        bool(discount and discount.fixed and discount.fixed_needs_direct_debit),
    )


def case_of(
    ruling: Ruling,
    pricing: Pricing,
    usage: Amount,
    meters: int | None = None,
    contract_max: Amount | None = None,
    curtailed: tuple[Amount, Amount] | None = None,
    direct_debit: bool | None = None,
) -> Case | Missing:
    """A figure that the tariff does not use is left out, so that more bills share a case."""
    needs, edition = needs_of(pricing), pricing.side.edition
    curtailment = None
    if curtailed and edition.curtailment:
        curtailment = Curtailment(*curtailed, 24 * ruling.reading_month.days)
    if not (needs.contract_max or curtailment):
        contract_max = None
    elif not contract_max:
        return Missing("no-contract-data", msg("missing.contract-max", tariff=edition.title))
    if needs.direct_debit and direct_debit is None:
        return Missing("no-contract-data", msg("missing.direct-debit", tariff=edition.title))
    return Case(
        pricing, usage, meters or 1, contract_max, curtailment, needs.direct_debit and bool(direct_debit)
    )
