"""An edition of a tariff: every figure, threshold and rounding that a price depends on.

These models are also the schema of a tariff file; `docs/tariff-files.md` describes each key.
"""

from collections.abc import Callable, Hashable
from datetime import date
from fractions import Fraction
from typing import Any, Literal, NamedTuple, get_args

from pydantic import Field, InstanceOf

from reconcile.core.exact import TO_SEN, TO_YEN, Amount, Rounding
from reconcile.core.months import Month
from reconcile.core.text import short_company
from reconcile.core.usage import PeriodKind
from reconcile.tariff.fields import (
    Count,
    Day,
    DayOfMonth,
    Flag,
    Holiday,
    MayLimit,
    MayRound,
    MonthNumber,
    Name,
    Percent,
    Positive,
    PositiveCount,
    Price,
    PricesMonth,
    Rounds,
    Signed,
    Terms,
    YearMonth,
)
from reconcile.tariff.prices import Carried
from reconcile.tariff.rules import Rule

FORMAT = 1
NOT_IN_FILES = ("rules", "file", "under_notice", "taken_off", "carried", "alterations", "locate")

FuelName = Literal["lng", "lpg", "propane", "butane"]
FUELS: tuple[FuelName, ...] = get_args(FuelName)

# What a clause number can be attached to.
Topic = Literal[
    "rates", "tables", "seasons", "usage", "basic", "volumetric", "charge", "total", "tax", "discount",
    "window", "average", "change", "unit_price", "subsidy", "curtailment", "interruption",
    "proration", "proration_contract_start", "proration_closing",
    "changeover", "split_table", "split_equal", "split_prorated", "split_prorated_table",
    "split_prorated_equal", "contract_change",
    "deadline", "holidays", "late_price", "interest", "collection",
    "shortfall", "excess", "peak_season", "cancellation", "new_contract", "settlement_cap", "settlement_tax",
    "rework", "mains", "unqualified",
]  # fmt: skip

Standing = Literal["stated", "assumed", "interpretation"]


class Citation(NamedTuple):
    clause: str
    standing: Standing


class Rate(Terms):
    plan: Name | None = None
    season: Name | None = None
    table: Name | None = None
    up_to: Price | None = None
    basic: Price
    flow_basic: Price | None = None
    unit: Price
    clause: Name | None = None


class Tax(Terms):
    percent: Percent
    included: Flag = True
    rounding: Rounds = TO_YEN

    @property
    def factor(self) -> Fraction:
        """What turns an amount before tax into one with it."""
        return 1 + Fraction(self.percent) / 100


class Roundings(Terms):
    volumetric: MayRound = None
    charge: MayRound = TO_YEN
    total: Rounds = TO_YEN


class DatedCap(Terms):
    start: YearMonth = Field(alias="from")
    cap: MayLimit


class Fuel(Terms):
    published: Flag = False
    weights: dict[FuelName, Positive] = Field(default_factory=dict)
    factor: Positive = 1
    base_price: Price = 0
    cap: Positive | None = None
    caps: tuple[DatedCap, ...] = ()
    above_cap_percent: Percent = 0
    coefficient: Price = 0
    window_lag: Count = 5
    price_rounding: MayRound = Rounding("half-up", -1)
    average_rounding: MayRound = Rounding("half-up", -1)
    change_rounding: MayRound = Rounding("down", -2)
    before_tax_rounding: MayRound = None
    adjustment_rounding: MayRound = None
    unit_rounding: MayRound = TO_SEN

    def cap_in(self, month: Month) -> Amount | None:
        started = [dated for dated in self.caps if dated.start <= month]
        return max(started, key=lambda dated: dated.start).cap if started else self.cap


class Subsidy(Terms):
    national: Flag = False
    included: Flag = False
    lowers: FuelName | None = None
    yen: Price = 0
    start: YearMonth | None = Field(default=None, alias="from")
    end: YearMonth | None = Field(default=None, alias="to")
    annual_below: Positive | None = None
    before_tax_rounding: Rounds = Rounding("up", 2)


class Proration(Terms):
    month_days: PositiveCount = 30
    regular_up_to: Count = 24
    regular_from: Count = 36
    opening_up_to: Count = 29
    opening_from: Count = 36
    closing_up_to: Count = 29
    closing_from: Count = 36
    closings: Flag = True
    utility_caused_exempt: Flag = True
    rounding: MayRound = TO_SEN


class Changeover(Terms):
    rule: Literal["end-date", "first-reading", "by-days", "by-calorific-value"]
    earlier_until: Day | None = None
    old_mj: Positive | None = None
    new_mj: Positive | None = None
    cut_side: Literal["new", "old"] = "new"
    usage_rounding: Rounds = TO_YEN
    basic: Literal["shared-unless-equal", "shared", "new", "old"] = "shared-unless-equal"
    basic_rounding: MayRound = TO_SEN
    side_rounding: MayRound = TO_SEN
    tables: Literal["each-side", "each-side-monthly", "whole"] = "each-side"
    # Stated as `period-end` they are None too, but are then among the fields that are set.
    old_prices_month: PricesMonth = None
    new_prices_until: PricesMonth = None
    earlier_sample: Name | None = None

    @property
    def splits(self) -> bool:
        return self.rule in ("by-days", "by-calorific-value")


class Payment(Terms):
    unknown: Flag = False
    days: Count = 30
    due_day: DayOfMonth | None = None
    due_months: PositiveCount = 1
    holidays: tuple[Holiday, ...] = ()
    late_percent: Percent | None = None
    interest_percent_per_day: Percent | None = None
    grace_days: Count = 0
    rounding: Rounds = TO_YEN


class Settlements(Terms):
    take_hours: Positive | None = None
    take_price_rounding: Rounds = Rounding("half-up", 2)
    cap_percent: Positive | None = None
    excess_percent: Positive | None = None
    excess_threshold_rounding: MayRound = Rounding("up", 0)
    excess_factor: Positive = 1
    excess_months: PositiveCount = 12
    peak_months: tuple[MonthNumber, ...] = tuple(range(1, 13))
    cancellation: Flag = False
    mains_months: Count | None = None
    unqualified: Flag = False
    rounding: Rounds = TO_YEN


class Condition(Terms):
    """A condition of eligibility. Without a figure, no table can show it."""

    clause: Name
    figure: (
        Literal["contract_max", "annual_per_max", "take_per_max", "monthly_average", "meter_capacity"] | None
    ) = None
    at_least: Price | None = None
    at_most: Price | None = None
    homes_exempt: Flag = False
    about: Name | None = None
    about_en: Name | None = None


class Example(Terms):
    start: Day = Field(alias="from")
    end: Day = Field(alias="to")
    usage: Price
    plan: Name | None = None
    kind: PeriodKind = PeriodKind.REGULAR
    meters: PositiveCount = 1
    contract_max: Positive | None = None
    contract_annual: Price | None = None
    direct_debit: Flag = False
    options: tuple[Name, ...] = ()
    quantities: dict[str, Price] = Field(default_factory=dict)
    interrupted_days: Count = 0
    prices: dict[FuelName, Positive] = Field(default_factory=dict)
    adjustment: Signed | None = None
    subsidy: Price | None = None
    total: Price
    before_discount: Price | None = None
    unit_price: Price | None = None
    tax: Price | None = None
    due_date: Day | None = None
    source: Name | None = None


class Edition(Terms):
    format: PositiveCount
    id: Name
    utility: Name
    name: Name
    effective: Day
    source: Name
    until: Day | None = None
    undated: Flag = False
    attested_from: YearMonth | None = None
    attested_to: YearMonth | None = None
    known_up_to: Positive | None = None
    illustrative: Flag = False
    per_meter: Flag = True
    blocks: Flag = False
    table_by: Literal["usage", "load-factor"] = "usage"
    monthly: Flag = False
    curtailment: Flag = False
    starts_with_meter_merge: Flag = False
    aliases: tuple[Name, ...] = ()
    utility_aliases: tuple[Name, ...] = ()
    assumed: tuple[Topic, ...] = ()
    rates: tuple[Rate, ...]
    plans: dict[str, tuple[Name, ...]] = Field(default_factory=dict)
    seasons: dict[str, tuple[MonthNumber, ...]] = Field(default_factory=dict)
    tax: Tax
    rounding: Roundings = Field(default_factory=Roundings)
    fuel: Fuel | None = None
    subsidy: Subsidy = Field(default_factory=Subsidy)
    proration: Proration = Field(default_factory=Proration)
    changeover: Changeover | None = None
    payment: Payment = Field(default_factory=Payment)
    settlements: Settlements = Field(default_factory=Settlements)
    eligibility: tuple[Condition, ...] = ()
    clauses: dict[Topic, Name] = Field(default_factory=dict)
    examples: tuple[Example, ...] = ()

    # These are no keys of the file. The rules come from the keys of their kinds.
    rules: tuple[Rule, ...] = ()
    # The user's file that it came from.
    file: str = ""
    # With a notice's prices: the edition whose rules they stand over.
    under_notice: "Edition | None" = None
    # The subsidy, with tax, that was taken off the notice's printed prices to give these.
    taken_off: Price = 0
    # With an earlier month's notice: the changes that its unit prices have had added.
    carried: InstanceOf[Carried] | None = None
    # Only in a supposed calculation: each is given every step as it is made, and may change it.
    alterations: tuple[Callable[[Any], None], ...] = ()
    # Gives the cell or the name of a key in the user's file.
    locate: Callable[[Any], Hashable] | None = None

    @property
    def title(self) -> str:
        return f"{short_company(self.utility)} {self.name}"

    @property
    def plan_keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(rate.plan for rate in self.rates if rate.plan))

    @property
    def stated_day(self) -> date | None:
        """Its first day, unless that is only the day from which it is tried."""
        return None if self.undated and not self.under_notice else self.effective

    def is_attested(self, month: Month) -> bool:
        """Whether a source shows these figures for the periods that end in the month."""
        first, last = self.attested_from, self.attested_to
        if self.under_notice or not (first or last):
            return bool(self.under_notice) or not self.undated
        return (first or month) <= month <= (last or month)

    def plan_name(self, plan: str | None) -> str:
        if plan is None:
            return self.name
        return names[0] if (names := self.plans.get(plan)) else f"{self.name} {plan}"

    def season_in(self, month: Month) -> str | None:
        return next((name for name, months in self.seasons.items() if month.number in months), None)

    def tables(self, plan: str | None, season: str | None) -> tuple[Rate, ...]:
        """In rising order of usage. A row that names no plan or season serves them all."""
        return tuple(r for r in self.rates if r.plan in (None, plan) and r.season in (None, season))

    def cite(self, rule: Topic) -> Citation:
        clause = self.clauses.get(rule, "")
        if not clause and rule in _PART_OF:
            return self.cite(_PART_OF[rule])
        return Citation(clause, "assumed" if rule in self.assumed else "stated")


# A finer rule with no clause of its own falls under the broader one.
_PART_OF: dict[Topic, Topic] = {
    "proration_contract_start": "proration",
    "proration_closing": "proration",
    "split_table": "changeover",
    "split_equal": "changeover",
    "split_prorated": "changeover",
    "split_prorated_table": "split_table",
    "split_prorated_equal": "split_prorated",
}
