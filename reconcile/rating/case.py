"""What a price depends on. A case holds no customer and no date, so equal bills share one."""

from datetime import date
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.months import Month
from reconcile.tariff.prices import Adjustment, Window
from reconcile.tariff.terms import OPENS, Changeover, Citation, Edition, PeriodKind, Rate, Topic


class Period(NamedTuple):
    start: date
    end: date
    kind: PeriodKind = PeriodKind.REGULAR
    utility_caused: bool = False
    obligation: date | None = None

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    @property
    def arises(self) -> date:
        return self.obligation or self.end

    def first_since(self, day: date) -> bool:
        """The supply ran before `day`, and has had no reading since."""
        return self.start < day or (self.start == day and self.kind not in OPENS)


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


class Curtailment(NamedTuple):
    hours: Amount
    rate: Amount
    month_hours: int


class Case(NamedTuple):
    pricing: Pricing
    usage: Amount
    meters: int = 1
    contract_max: Amount | None = None
    curtailment: Curtailment | None = None
    direct_debit: bool = False
