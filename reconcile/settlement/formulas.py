"""What a contract year owes beyond its monthly bills: 補償料 and other settlements, as steps."""

from collections.abc import Sequence
from typing import NamedTuple

from reconcile.core.exact import TO_YEN, Amount, Number
from reconcile.core.months import Month
from reconcile.rating.steps import (
    HUNDRED,
    ZERO,
    Expr,
    StepNode,
    const,
    figure,
    given,
    greatest,
    least,
    only_if_above,
    total_of,
)
from reconcile.rating.unit_price import with_tax
from reconcile.tariff.terms import Edition, Rate, Topic


class PlannedMonth(NamedTuple):
    month: Month
    volume: Amount
    unit_price: Number


def default_take(edition: Edition, maximum: Amount) -> StepNode:
    hours = figure("take_hours", edition.settlements.take_hours or 0, edition, "shortfall")
    return StepNode("take", given("contract_max", maximum) * hours, edition, "shortfall")


def shortfall(edition: Edition, take: StepNode, actual: Amount, months: Sequence[PlannedMonth]) -> StepNode:
    terms = edition.settlements
    volumes = [given("planned_volume", month.volume, detail=month.month) for month in months]
    prices = [given("month_unit_price", month.unit_price, detail=month.month) for month in months]
    annual = StepNode("contract_annual", total_of(volumes), edition, "shortfall")
    worth = StepNode(
        "planned_worth", total_of(v * p for v, p in zip(volumes, prices, strict=True)), edition, "shortfall"
    )
    price = StepNode("take_price", worth / annual, edition, "shortfall", terms.take_price_rounding)
    short = StepNode(
        "short_volume", greatest(take - given("actual_annual", actual), ZERO), edition, "shortfall"
    )
    return StepNode("shortfall", short * price, edition, "shortfall", terms.rounding)


def capped(edition: Edition, amount: StepNode, general_total: Amount, paid: Amount) -> StepNode:
    percent = figure("cap_percent", edition.settlements.cap_percent or 100, edition, "settlement_cap")
    limit = StepNode(
        "general_limit",
        given("general_total", general_total) * percent / HUNDRED,
        edition,
        "settlement_cap",
        TO_YEN,
    )
    room = StepNode(
        "settlement_cap", greatest(limit - given("paid_total", paid), ZERO), edition, "settlement_cap"
    )
    return StepNode(
        "capped_settlement", least(amount, room), edition, "settlement_cap", edition.settlements.rounding
    )


def excess(
    edition: Edition, rate: Rate, maximum: Amount, peak: Amount, months: int | None = None
) -> StepNode:
    """`months` takes the place of the year when the charge is worked again."""
    terms = edition.settlements
    rule: Topic = "excess" if months is None else "rework"
    percent = figure("excess_percent", terms.excess_percent or 100, edition, "excess")
    allowed = StepNode("allowed_peak", given("contract_max", maximum) * percent / HUNDRED, edition, "excess")
    threshold = StepNode("peak_threshold", allowed, edition, "excess", terms.excess_threshold_rounding)
    highest = given("peak", peak)
    flow = figure("flow_basic", rate.flow_basic or 0, edition, "rates", rate)
    factor = figure("excess_factor", terms.excess_factor, edition, "excess")
    span = const(terms.excess_months) if months is None else given("months_run", months)
    amount = only_if_above(highest, threshold, (highest - allowed) * flow * factor * span)
    return StepNode("excess", amount, edition, rule, terms.rounding)


def increase(edition: Edition, amount: StepNode, earlier: Amount) -> StepNode:
    return StepNode(
        "excess_increase", greatest(amount - given("earlier_excess", earlier), ZERO), edition, "excess"
    )


def refund(edition: Edition, reworked: StepNode, charged: Amount) -> StepNode:
    """Negative: it goes back to the customer. The reworked charge is a ceiling too, so nothing is added."""
    return StepNode(
        "excess_refund", least(reworked - given("earlier_excess", charged), ZERO), edition, "rework"
    )


def contract_basic(edition: Edition, rate: Rate, maximum: Amount | None, side: str = "") -> StepNode:
    basic: Expr = figure("basic_rate", rate.basic, edition, "rates", rate)
    if rate.flow_basic:
        flow = figure("flow_basic", rate.flow_basic, edition, "rates", rate)
        basic = basic + flow * given("contract_max", maximum or 0, side)
    return StepNode("basic", basic, edition, "basic", None, side)


def cancellation(edition: Edition, basic: StepNode, months_left: int) -> StepNode:
    amount = basic * given("months_left", months_left)
    return StepNode("cancellation", amount, edition, "cancellation", edition.settlements.rounding)


def new_contract(edition: Edition, old_basic: StepNode, new_basic: StepNode, months_left: int) -> StepNode:
    amount = greatest(old_basic - new_basic, ZERO) * given("months_left", months_left)
    return StepNode("cancellation", amount, edition, "new_contract", edition.settlements.rounding)


def mains(edition: Edition, share: Amount) -> StepNode:
    return StepNode(
        "mains",
        given("mains_share", share) * with_tax(edition),
        edition,
        "mains",
        edition.settlements.rounding,
    )


def unqualified(edition: Edition, general_total: Amount, paid: Amount) -> StepNode:
    difference = greatest(given("general_total", general_total) - given("paid_total", paid), ZERO)
    return StepNode("unqualified", difference, edition, "unqualified", edition.settlements.rounding)


def nothing_owed(edition: Edition, rule: Topic) -> StepNode:
    return StepNode("nothing_owed", ZERO, edition, rule)
