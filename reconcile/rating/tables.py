"""One edition's basic and volumetric charges, whether for a whole period or one side of a split."""

from functools import lru_cache
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.rating.case import Case, Side
from reconcile.rating.inputs import Inputs
from reconcile.rating.lines import Line
from reconcile.rating.steps import ONE, ZERO, Expr, StepNode, const, given, greatest, least, total_of
from reconcile.rating.unit_price import RateSteps, rate_steps
from reconcile.tariff.terms import Citation, Rate, Topic

FLOW_BASIC_LINE = "流量基本料金"


class Bounds(NamedTuple):
    """The usage that a table serves: above one limit, up to and including the other."""

    rate: Rate
    above: Amount | None
    up_to: Amount | None


def choose_table(
    side: Side, measure: StepNode, rule: Topic | Citation, label: str
) -> tuple[Rate, StepNode | None]:
    """One table prices the whole usage, and a limit belongs to the lower table."""
    tables = side.tables
    if len(tables) == 1:
        return tables[0], None
    for limit, bounds in _bounds_of(tables):  # noqa: B007
        if limit is None or measure <= limit:
            break
    if side.edition.blocks:
        return bounds.rate, None
    return bounds.rate, StepNode("table", measure, side.edition, rule, None, label, bounds, "choice")


@lru_cache(maxsize=4096)
def _bounds_of(tables: tuple[Rate, ...]) -> list[tuple[Expr | None, Bounds]]:
    """Each with its upper limit. The last is for a usage beyond them all."""
    limits = [rate.up_to for rate in tables]
    return [
        (None if rate.up_to is None else const(rate.up_to), Bounds(rate, above, rate.up_to))
        for rate, above in zip((*tables, tables[-1]), (None, *limits), strict=True)
    ]


def monthly_basic(
    side: Side, rate: Rate, rates: RateSteps, inputs: Inputs, label: str
) -> tuple[StepNode, list[Line]]:
    """A month's basic charge, and its parts beside the fixed one."""
    edition = side.edition
    fixed: Expr = rates.basic * inputs.meters if inputs.meters and edition.per_meter else rates.basic
    flow = rates.flow_basic * inputs.contract_max if rates.flow_basic and inputs.contract_max else None
    parts = [Line(FLOW_BASIC_LINE, "basic", flow)] if flow else []
    for rule in side.rules:
        if rule.is_in_basic and rule.holds(inputs.options, rate.table):
            parts += filter(None, [rule.basic_part(edition, inputs, label)])
    whole = sum([part.amount for part in parts], fixed) if parts else fixed
    basic = StepNode("basic", whole, edition, "basic", None, label)
    if inputs.curtailed_share is None:
        return basic, parts
    reduced: Expr = basic
    for name, part in (("curtailed_fixed", fixed), ("curtailed_flow", flow)):
        if part:
            reduced = reduced - StepNode(
                name, part * inputs.curtailed_share, edition, "curtailment", None, label
            )
    return StepNode("curtailed_basic", reduced, edition, "curtailment", None, label), parts


class Volumetric(NamedTuple):
    charge: StepNode
    # The fuel-cost adjustment, where it is billed after the discount.
    adjustment: StepNode | None


def _volumetric(side: Side, parts: list[tuple[RateSteps, StepNode]], apart: bool, label: str) -> Volumetric:
    edition = side.edition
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
    """`share` is the part of a month that the period stands for; blocks shrink with it."""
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
    basic_parts: list[Line]
    volumetric: Volumetric
    # Each block with its volume; or the one table with all of it.
    blocks: list[tuple[RateSteps, StepNode]]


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
    if side.edition.table_by == "load-factor" and inputs.contract_max:
        measure = StepNode(
            "load_factor", measure / inputs.contract_max, side.edition, table_rule, None, label
        )
    rate, choice = choose_table(side, measure, table_rule, label)
    rates = rate_steps(side, rate, label)
    basic, parts = monthly_basic(side, rate, rates, inputs, label)
    blocks = _blocks(side, usage, share, label) if side.edition.blocks else [(rates, usage)]
    return Priced(rate, rates, choice, usage, basic, parts, _volumetric(side, blocks, apart, label), blocks)


class Charges(NamedTuple):
    """A bill up to the sum of its basic and volumetric charges."""

    new: Priced
    old: Priced | None
    basic: Expr
    sum: Expr
    rule: Topic | Citation
    # The part of each side's monthly basic charge that is billed, the new side's last.
    shares: tuple[Expr, ...] = (ONE,)

    @property
    def sides(self) -> tuple[Priced, ...]:
        return (self.old, self.new) if self.old else (self.new,)


def supplied_days(case: Case, days: Expr) -> StepNode:
    """What an interruption leaves of a month's days, or of a prorated period's. It counts up to a month."""
    stopped = least(
        given("interrupted_days", case.interrupted_days), const(case.edition.proration.month_days)
    )
    return StepNode("supplied_days", greatest(days - stopped, ZERO), case.edition, "interruption")


def unsplit_charges(case: Case, inputs: Inputs, apart: bool) -> Charges:
    side, _, prorated_days, rule = case.pricing
    if prorated_days is None and not case.interrupted_days:
        priced = price_side(side, inputs, inputs.usage, inputs.usage, None, apart)
        return Charges(priced, None, priced.basic, priced.basic + priced.volumetric.charge, "charge")
    edition = side.edition
    month = const(edition.proration.month_days)
    days = divisor = given("days", prorated_days) if prorated_days else month
    if case.interrupted_days:
        days, rule = supplied_days(case, days), "interruption"
        divisor = greatest(days, ONE)
    measure = StepNode("monthly_usage", inputs.usage * month / divisor, edition, rule)
    share = days / month
    priced = price_side(side, inputs, inputs.usage, measure, share, apart)
    basic = StepNode("prorated_basic", priced.basic * days / month, edition, rule, edition.proration.rounding)
    return Charges(priced, None, basic, basic + priced.volumetric.charge, "charge", (share,))
