"""One edition's basic and volumetric charges, whether for a whole period or one side of a split."""

from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.rating.case import Case, Side
from reconcile.rating.steps import ZERO, Expr, StepNode, const, given, greatest, least, total_of
from reconcile.rating.unit_price import RateSteps, rate_steps
from reconcile.tariff.terms import Citation, Rate, Topic


class Bounds(NamedTuple):
    """The usage that a table serves: above one limit, up to and including the other."""

    rate: Rate
    above: Amount | None
    up_to: Amount | None


class Inputs(NamedTuple):
    usage: StepNode
    meters: StepNode | None
    contract_max: StepNode | None
    curtailed_share: Expr | None


def inputs_of(case: Case) -> Inputs:
    maximum = given("contract_max", case.contract_max) if case.contract_max else None
    share = None
    if case.curtailment and maximum:
        hours, rate, month_hours = case.curtailment
        share = (
            given("curtailed_hours", hours)
            / given("month_hours", month_hours)
            * given("curtailed_rate", rate)
            / maximum
        )
    meters = given("meters", case.meters) if case.meters != 1 else None
    return Inputs(given("usage", case.usage), meters, maximum, share)


def choose_table(
    side: Side, measure: StepNode, rule: Topic | Citation, label: str
) -> tuple[Rate, StepNode | None]:
    """One table prices the whole usage, and a limit belongs to the lower table."""
    tables = side.tables
    if len(tables) == 1:
        return tables[0], None
    above = None
    for rate in tables:
        if rate.up_to is None or measure <= const(rate.up_to):
            break
        above = rate.up_to
    if side.edition.blocks:
        return rate, None
    return rate, StepNode(
        "table", measure, side.edition, rule, None, label, Bounds(rate, above, rate.up_to), "choice"
    )


def monthly_basic(side: Side, rates: RateSteps, inputs: Inputs, label: str) -> StepNode:
    edition = side.edition
    fixed: Expr = rates.basic * inputs.meters if inputs.meters and edition.per_meter else rates.basic
    flow = rates.flow_basic * inputs.contract_max if rates.flow_basic and inputs.contract_max else None
    basic = StepNode("basic", fixed + flow if flow else fixed, edition, "basic", None, label)
    if inputs.curtailed_share is None:
        return basic
    reduced = basic - StepNode(
        "curtailed_fixed", fixed * inputs.curtailed_share, edition, "curtailment", None, label
    )
    if flow:
        reduced = reduced - StepNode(
            "curtailed_flow", flow * inputs.curtailed_share, edition, "curtailment", None, label
        )
    return StepNode("curtailed_basic", reduced, edition, "curtailment", None, label)


class Volumetric(NamedTuple):
    charge: StepNode
    # The fuel-cost adjustment, where it is billed after the discount.
    adjustment: StepNode | None


def volumetric(
    side: Side, rates: RateSteps, usage: StepNode, share: Expr | None, apart: bool, label: str
) -> Volumetric:
    """`share` is the part of a month that the period stands for; blocks shrink with it."""
    edition = side.edition
    parts = _blocks(side, usage, share, label) if edition.blocks else [(rates, usage)]
    rounding = edition.rounding.volumetric
    if not apart:
        amount = total_of([steps.unit * volume for steps, volume in parts])
        return Volumetric(StepNode("volumetric", amount, edition, "volumetric", rounding, label), None)
    at_base = total_of([steps.base_unit * volume for steps, volume in parts])
    adjustment = total_of([(steps.unit - steps.base_unit) * volume for steps, volume in parts])
    return Volumetric(
        StepNode("base_volumetric", at_base, edition, "volumetric", rounding, label),
        StepNode("adjustment_amount", adjustment, edition, "unit_price", None, label),
    )


def _blocks(side: Side, usage: StepNode, share: Expr | None, label: str) -> list[tuple[RateSteps, StepNode]]:
    parts = []
    floor: Expr | None = None
    for rate in side.tables:
        ceiling = None if rate.up_to is None else const(rate.up_to) * share if share else const(rate.up_to)
        volume = least(usage, ceiling) if ceiling else usage
        if floor:
            volume = greatest(volume - floor, ZERO)
        parts.append(
            (
                rate_steps(side, rate, label),
                StepNode("block", volume, side.edition, "tables", None, label, rate),
            )
        )
        floor = ceiling
    return parts


class Priced(NamedTuple):
    """One side, up to its charges."""

    rate: Rate
    rates: RateSteps
    choice: StepNode | None
    usage: StepNode
    basic: StepNode
    volumetric: Volumetric


def price_side(
    side: Side,
    inputs: Inputs,
    usage: StepNode,
    measure: StepNode,
    share: Expr | None,
    apart: bool,
    label: str = "",
    table_rule: Topic | Citation = "tables",
) -> Priced:
    rate, choice = choose_table(side, measure, table_rule, label)
    rates = rate_steps(side, rate, label)
    basic = monthly_basic(side, rates, inputs, label)
    return Priced(rate, rates, choice, usage, basic, volumetric(side, rates, usage, share, apart, label))


class Charges(NamedTuple):
    """A bill up to the sum of its basic and volumetric charges."""

    new: Priced
    old: Priced | None
    basic: Expr
    sum: Expr
    rule: Topic | Citation
