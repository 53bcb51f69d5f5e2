"""The second stage: from a case, the steps to the total."""

from functools import lru_cache
from typing import NamedTuple

from reconcile.core.exact import Amount, Number
from reconcile.rating.case import Case
from reconcile.rating.charges import Charges, Inputs, inputs_of, price_side
from reconcile.rating.split import split_charges
from reconcile.rating.steps import (
    HUNDRED,
    ZERO,
    Expr,
    StepNode,
    const,
    figure,
    given,
    in_order,
    least,
    only_if_above,
)
from reconcile.rating.unit_price import tax_percent
from reconcile.tariff.terms import Citation, Discount, Edition, Rate, Topic


class Calculation(NamedTuple):
    charges: Charges
    charge: StepNode
    discount: StepNode | None
    tax: StepNode
    total: StepNode

    def steps(self) -> list[StepNode]:
        sides = filter(None, (self.charges.old, self.charges.new))
        return in_order([*filter(None, (side.choice for side in sides)), self.total, self.tax])


class Amounts(NamedTuple):
    """A calculation's outcome, without its steps, which can be worked again from the case."""

    case: Case
    total: Amount
    tax: Amount
    basic: Number
    unit_price: Number
    volumetric: Number
    discount: Number
    before_discount: Number
    rate: Rate
    old_rate: Rate | None
    unit_price_old: Number | None
    usage_old: Number | None
    usage_new: Number | None


def price(case: Case) -> Calculation:
    pricing = case.pricing
    edition = pricing.side.edition
    terms, inputs = edition.discount, inputs_of(case)
    apart = terms is not None and terms.before_adjustment
    charges = (
        split_charges(case, pricing.split, inputs, apart) if pricing.split else _charges(case, inputs, apart)
    )

    net: Expr
    discount = None
    if terms is None:
        net = charge = StepNode("charge", charges.sum, edition, charges.rule)
    else:
        rounding = None if apart else edition.rounding.charge
        charge = StepNode("before_discount", charges.sum, edition, charges.rule, rounding)
        discount = _discount(edition, terms, charge, inputs.usage, case.direct_debit)
        net = charge - discount
    for side in (charges.old, charges.new):
        if side and side.volumetric.adjustment:
            net = net + side.volumetric.adjustment

    if edition.tax.included:
        total = StepNode("total", net, edition, "total", edition.rounding.total)
        return Calculation(charges, charge, discount, included_tax(edition, total), total)
    before_tax = StepNode("before_tax", net, edition, "total", edition.rounding.total)
    tax = StepNode(
        "added_tax", before_tax * tax_percent(edition) / HUNDRED, edition, "tax", edition.tax.rounding
    )
    return Calculation(charges, charge, discount, tax, StepNode("total", before_tax + tax, edition, "total"))


def included_tax(
    edition: Edition, total: Expr, rule: Topic | Citation = "tax", name: str = "tax"
) -> StepNode:
    percent = tax_percent(edition)
    return StepNode(name, total * percent / (HUNDRED + percent), edition, rule, edition.tax.rounding)


def _charges(case: Case, inputs: Inputs, apart: bool) -> Charges:
    side, _, prorated_days, rule = case.pricing
    if prorated_days is None:
        priced = price_side(side, inputs, inputs.usage, inputs.usage, None, apart)
        return Charges(priced, None, priced.basic, priced.basic + priced.volumetric.charge, "charge")
    edition = side.edition
    days, month = given("days", prorated_days), const(edition.proration.month_days)
    measure = StepNode("monthly_usage", inputs.usage * month / days, edition, rule)
    priced = price_side(side, inputs, inputs.usage, measure, days / month, apart)
    basic = StepNode("prorated_basic", priced.basic * days / month, edition, rule, edition.proration.rounding)
    return Charges(priced, None, basic, basic + priced.volumetric.charge, "charge")


@lru_cache(maxsize=1024)
def _discount_figures(edition: Edition, terms: Discount) -> tuple[StepNode, StepNode | None, StepNode]:
    return (
        figure("discount_percent", terms.percent, edition, "discount"),
        None if terms.cap is None else figure("discount_cap", terms.cap, edition, "discount"),
        figure("fixed_discount", terms.fixed, edition, "discount"),
    )


def _discount(
    edition: Edition, terms: Discount, charge: StepNode, usage: StepNode, direct_debit: bool
) -> StepNode:
    percent, cap, fixed = _discount_figures(edition, terms)
    amount: Expr = ZERO
    if terms.percent:
        amount = StepNode("rate_discount", charge * percent / HUNDRED, edition, "discount", terms.rounding)
        if cap:
            amount = least(amount, cap)
    if terms.fixed and (direct_debit or not terms.fixed_needs_direct_debit):
        amount = least(amount + fixed if terms.percent else fixed, charge)
    if not terms.at_zero_usage:
        amount = only_if_above(usage, ZERO, amount)
    return StepNode("discount", amount, edition, "discount")


@lru_cache(maxsize=100_000)
def amounts_of(case: Case) -> Amounts:
    charges, charge, discount, tax, total = price(case)
    new, old = charges.new, charges.old
    volumetric = new.volumetric.charge + old.volumetric.charge if old else new.volumetric.charge
    return Amounts(
        case,
        total.amount,
        tax.amount,
        charges.basic.value,
        new.rates.unit.value,
        volumetric.value,
        discount.value if discount else 0,
        charge.value,
        new.rate,
        old.rate if old else None,
        old.rates.unit.value if old else None,
        old.usage.value if old else None,
        new.usage.value if old else None,
    )


@lru_cache(maxsize=200_000)
def total_for(case: Case) -> Amount:
    """For the many cases that are only tried."""
    return price(case).total.amount
