"""What a contract year owes beyond its monthly bills: 補償料 and other settlements, as steps."""

from collections.abc import Sequence
from typing import NamedTuple

from reconcile.exact import TO_YEN, Amount, Number
from reconcile.months import Month
from reconcile.rating.steps import (
    HUNDRED,
    ZERO,
    Expr,
    Step,
    const,
    figure,
    given,
    greatest,
    least,
    only_if_above,
    total_of,
)
from reconcile.rating.unit_price import with_tax
from reconcile.tariff.terms import Edition, Rate, Rule


class PlannedMonth(NamedTuple):
    month: Month
    volume: Amount
    unit_price: Number


def default_take(edition: Edition, maximum: Amount) -> Step:
    hours = figure("take_hours", edition.settlements.take_hours or 0, edition, "shortfall")
    return Step("take", given("contract_max", maximum) * hours, edition, "shortfall")


def shortfall(edition: Edition, take: Step, actual: Amount, months: Sequence[PlannedMonth]) -> Step:
    terms = edition.settlements
    volumes = [given("planned_volume", month.volume, detail=month.month) for month in months]
    prices = [given("month_unit_price", month.unit_price, detail=month.month) for month in months]
    annual = Step("contract_annual", total_of(volumes), edition, "shortfall")
    worth = Step(
        "planned_worth", total_of(v * p for v, p in zip(volumes, prices, strict=True)), edition, "shortfall"
    )
    price = Step("take_price", worth / annual, edition, "shortfall", terms.take_price_rounding)
    short = Step("short_volume", greatest(take - given("actual_annual", actual), ZERO), edition, "shortfall")
    return Step("shortfall", short * price, edition, "shortfall", terms.rounding)


def capped(edition: Edition, amount: Step, general_total: Amount, paid: Amount) -> Step:
    percent = figure("cap_percent", edition.settlements.cap_percent or 100, edition, "settlement_cap")
    limit = Step(
        "general_limit",
        given("general_total", general_total) * percent / HUNDRED,
        edition,
        "settlement_cap",
        TO_YEN,
    )
    room = Step(
        "settlement_cap", greatest(limit - given("paid_total", paid), ZERO), edition, "settlement_cap"
    )
    return Step(
        "capped_settlement", least(amount, room), edition, "settlement_cap", edition.settlements.rounding
    )


def excess(edition: Edition, rate: Rate, maximum: Amount, peak: Amount, months: int | None = None) -> Step:
    """`months` takes the place of the year when the charge is worked again."""
    terms = edition.settlements
    rule: Rule = "excess" if months is None else "rework"
    percent = figure("excess_percent", terms.excess_percent or 100, edition, "excess")
    allowed = Step("allowed_peak", given("contract_max", maximum) * percent / HUNDRED, edition, "excess")
    threshold = Step("peak_threshold", allowed, edition, "excess", terms.excess_threshold_rounding)
    highest = given("peak", peak)
    flow = figure("flow_basic", rate.flow_basic or 0, edition, "rates", rate)
    factor = figure("excess_factor", terms.excess_factor, edition, "excess")
    span = const(terms.excess_months) if months is None else given("months_run", months)
    amount = only_if_above(highest, threshold, (highest - allowed) * flow * factor * span)
    return Step("excess", amount, edition, rule, terms.rounding)


def increase(edition: Edition, amount: Step, earlier: Amount) -> Step:
    return Step(
        "excess_increase", greatest(amount - given("earlier_excess", earlier), ZERO), edition, "excess"
    )


def refund(edition: Edition, reworked: Step, charged: Amount) -> Step:
    """Negative: it goes back to the customer. The reworked charge is a ceiling too, so nothing is added."""
    return Step("excess_refund", least(reworked - given("earlier_excess", charged), ZERO), edition, "rework")


def contract_basic(edition: Edition, rate: Rate, maximum: Amount | None, side: str = "") -> Step:
    basic: Expr = figure("basic_rate", rate.basic, edition, "rates", rate)
    if rate.flow_basic:
        flow = figure("flow_basic", rate.flow_basic, edition, "rates", rate)
        basic = basic + flow * given("contract_max", maximum or 0, side)
    return Step("basic", basic, edition, "basic", None, side)


def cancellation(edition: Edition, basic: Step, months_left: int) -> Step:
    amount = basic * given("months_left", months_left)
    return Step("cancellation", amount, edition, "cancellation", edition.settlements.rounding)


def new_contract(edition: Edition, old_basic: Step, new_basic: Step, months_left: int) -> Step:
    amount = greatest(old_basic - new_basic, ZERO) * given("months_left", months_left)
    return Step("cancellation", amount, edition, "new_contract", edition.settlements.rounding)


def mains(edition: Edition, share: Amount) -> Step:
    return Step(
        "mains",
        given("mains_share", share) * with_tax(edition),
        edition,
        "mains",
        edition.settlements.rounding,
    )


def unqualified(edition: Edition, general_total: Amount, paid: Amount) -> Step:
    difference = greatest(given("general_total", general_total) - given("paid_total", paid), ZERO)
    return Step("unqualified", difference, edition, "unqualified", edition.settlements.rounding)


def nothing_owed(edition: Edition, rule: Rule) -> Step:
    return Step("nothing_owed", ZERO, edition, rule)
