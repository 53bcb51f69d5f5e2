"""The adjusted unit price (原料費調整), less any subsidy."""

from functools import lru_cache
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.months import Month
from reconcile.rating.case import Grant, Side
from reconcile.rating.steps import (
    HUNDRED,
    ONE,
    ZERO,
    Expr,
    StepNode,
    const,
    figure,
    greatest,
    least,
    total_of,
)
from reconcile.tariff.prices import Adjustment, Carried, Change, Window
from reconcile.tariff.terms import Citation, Edition, Fuel, Rate


class FuelSteps(NamedTuple):
    adjustment: StepNode
    average: StepNode | None = None
    uncapped: StepNode | None = None
    change: StepNode | None = None


class RateInMonth(NamedTuple):
    rate: Rate
    month: Month


class RateSteps(NamedTuple):
    basic: StepNode
    flow_basic: StepNode | None
    base_unit: StepNode
    unit: StepNode
    fuel: FuelSteps | None
    before_subsidy: StepNode


@lru_cache(maxsize=1024)
def tax_percent(edition: Edition) -> StepNode:
    return figure("tax_percent", edition.tax.percent, edition, "tax")


def with_tax(edition: Edition) -> Expr:
    return ONE + tax_percent(edition) / HUNDRED


@lru_cache(maxsize=8192)
def rate_steps(side: Side, rate: Rate, label: str) -> RateSteps:
    edition = side.edition
    clause = edition.cite("rates")._replace(clause=rate.clause) if rate.clause else edition.cite("rates")
    unit = base = figure("base_unit", rate.unit, edition, clause, rate)
    if carried := edition.carried:
        of_month = RateInMonth(rate, carried.month)
        known = StepNode(
            "unit_in", const(rate.unit - carried.yen), edition, clause, None, label, of_month, "carried"
        )
        if carried.taken_off:
            _, known = _less_noted(edition, rate.unit - carried.yen, carried.taken_off, of_month, label)
        moved = known + _changes(edition, carried, label)
        unit = base = StepNode(
            "carried_unit", moved, edition, None, None, label, rate if edition.blocks else None
        )
    fuel = None
    if side.prices is not None and edition.fuel:
        fuel = _fuel_steps(edition, edition.fuel, side.prices, side.cap, label)
        block = rate if edition.blocks else None
        unit = StepNode(
            "unit_price",
            base + fuel.adjustment,
            edition,
            "unit_price",
            edition.fuel.unit_rounding,
            label,
            block,
        )
    before_subsidy = unit
    if edition.taken_off:
        base, unit = _less_noted(edition, rate.unit, edition.taken_off, rate, label)
        before_subsidy = base
    if side.subsidy:
        rule = _subsidy_citation(edition, side.subsidy)
        off = _subsidy(edition, side.subsidy, label)
        unit = StepNode(
            "subsidised_price", unit - off, edition, rule, None, label, rate if edition.blocks else None
        )
    flow = figure("flow_basic", rate.flow_basic, edition, clause, rate) if rate.flow_basic else None
    return RateSteps(
        figure("basic_rate", rate.basic, edition, clause, rate), flow, base, unit, fuel, before_subsidy
    )


def noted_subsidy(edition: Edition) -> Amount:
    """Return what was taken off the printed prices of the notice that it rests on, before tax if they are."""
    yen = edition.carried.taken_off if edition.carried else edition.taken_off
    return _subsidy(edition, Grant(yen), "").amount if yen else 0


def _less_noted(
    edition: Edition, net: Amount, yen: Amount, detail: Rate | RateInMonth, label: str
) -> tuple[StepNode, StepNode]:
    """Return a notice's unit price as it is printed, and less the subsidy that its note leaves out."""
    off = _subsidy(edition, Grant(yen), label)
    printed = StepNode("printed_unit", const(net + off.amount), edition, None, None, label, detail, "carried")
    return printed, StepNode("subsidised_price", printed - off, edition, None, None, label, detail)


@lru_cache(maxsize=4096)
def _fuel_steps(
    edition: Edition, fuel: Fuel, prices: Window | Adjustment, cap: Amount | None, label: str
) -> FuelSteps:
    if isinstance(prices, Adjustment) and (carried := prices.carried):
        known = _figure_of_month("adjustment_in", prices.yen - carried.yen, edition, carried.month, label)
        moved = known + _changes(edition, carried, label)
        return FuelSteps(StepNode("adjustment", moved, edition, None, None, label))
    if isinstance(prices, Adjustment):
        return FuelSteps(figure("published_adjustment", prices.yen, edition, None, prices))
    weighted = total_of(
        _import_price(edition, fuel, prices, name, label) * figure("weight", weight, edition, "average", name)
        for name, weight in fuel.weights.items()
    )
    if fuel.factor != 1:
        weighted = weighted * figure("factor", fuel.factor, edition, "average")
    average = uncapped = StepNode("average", weighted, edition, "average", fuel.average_rounding, label)
    if cap is not None:
        limit = figure("cap", cap, edition, "average")
        capped = least(average, limit)
        if fuel.above_cap_percent:
            share = figure("above_cap_percent", fuel.above_cap_percent, edition, "average")
            capped = capped + greatest(average - limit, ZERO) * share / HUNDRED
        average = StepNode("capped_average", capped, edition, "average", None, label)
    base = figure("base_price", fuel.base_price, edition, "change")
    # Signed: a rounding that is symmetric about zero serves a rise and a fall alike.
    change = StepNode("change", average - base, edition, "change", fuel.change_rounding, label)
    adjustment = figure("coefficient", fuel.coefficient, edition, "unit_price") * change / HUNDRED
    if fuel.before_tax_rounding:
        adjustment = StepNode(
            "adjustment_before_tax", adjustment, edition, "unit_price", fuel.before_tax_rounding, label
        )
    if edition.tax.included:
        adjustment = adjustment * with_tax(edition)
    step = StepNode("adjustment", adjustment, edition, "unit_price", fuel.adjustment_rounding, label)
    return FuelSteps(step, average, uncapped, change)


@lru_cache(maxsize=4096)
def _changes(edition: Edition, carried: Carried, label: str) -> Expr:
    return total_of([_change(edition, change, label) for change in carried.changes])


def _change(edition: Edition, change: Change, label: str) -> StepNode:
    if change.since is None:
        return _figure_of_month("monthly_change", change.yen, edition, change.month, label)
    since, old = change.since
    now = _figure_of_month("adjustment_in", old + change.yen, edition, change.month, label)
    before = _figure_of_month("adjustment_in", old, edition, since, label)
    return StepNode("adjustment_change", now - before, edition, None, None, label, change.month)


def _figure_of_month(name: str, yen: Amount, edition: Edition, month: Month, label: str) -> StepNode:
    """Return a figure that an explanation names, since it is neither the tariff's nor the bill's."""
    return StepNode(name, const(yen), edition, None, None, label, month, "carried")


def _import_price(edition: Edition, fuel: Fuel, window: Window, name: str, label: str) -> StepNode:
    price = figure("import_price", window.prices[name], window, None, name)
    rounded = StepNode("rounded_import_price", price, edition, "average", fuel.price_rounding, label, name)
    return price if rounded.value == price.value else rounded


def _subsidy_citation(edition: Edition, grant: Grant) -> Citation:
    if grant.month and not edition.subsidy.national:
        return Citation("", "interpretation")
    return edition.cite("subsidy")


@lru_cache(maxsize=1024)
def _subsidy(edition: Edition, grant: Grant, label: str) -> StepNode:
    citation = _subsidy_citation(edition, grant)
    yen = figure("subsidy", grant.yen, edition, citation, grant.month)
    if edition.tax.included:
        return yen
    return StepNode(
        "subsidy_before_tax",
        yen / with_tax(edition),
        edition,
        citation,
        edition.subsidy.before_tax_rounding,
        label,
    )
