"""The second stage: from a case, the steps to the total."""

from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from reconcile.core.exact import Amount, Number
from reconcile.rating.case import Case
from reconcile.rating.inputs import Inputs
from reconcile.rating.lines import Line, LineRule, Running
from reconcile.rating.split import split_charges
from reconcile.rating.steps import HUNDRED, ZERO, Expr, StepNode, const, in_order, total_of
from reconcile.rating.tables import Charges, unsplit_charges
from reconcile.rating.unit_price import tax_percent
from reconcile.tariff.bare import bare_edition
from reconcile.tariff.terms import Citation, Edition, Rate, Topic


class Calculation(NamedTuple):
    charges: Charges
    charge: StepNode
    # Discounts and fees. The parts of the basic charge are in `charges`.
    lines: list[Line]
    tax: StepNode
    total: StepNode

    def steps(self) -> list[StepNode]:
        return in_order([*filter(None, (side.choice for side in self.charges.sides)), self.total, self.tax])


class Amounts(NamedTuple):
    """A calculation's outcome, without its steps, which can be worked again from the case."""

    case: Case
    total: Amount
    tax: Amount
    rate: Rate
    old_rate: Rate | None
    # By the key of the export's column that shows each.
    figures: Mapping[str, Number]

    @property
    def unit_price(self) -> Number:
        return self.figures["unit_price"]


# A calculation, less any tax that the total includes: a case that is only tried needs none.
_ToTheTotal = tuple[Charges, StepNode, list[Line], StepNode | None, StepNode]


def price(case: Case) -> Calculation:
    return _with_tax(case, _to_the_total(case))


def _with_tax(case: Case, steps: _ToTheTotal) -> Calculation:
    charges, charge, lines, tax, total = steps
    return Calculation(charges, charge, lines, tax or included_tax(case.edition, total), total)


def _to_the_total(case: Case) -> _ToTheTotal:
    side, split, _, _ = case.pricing
    edition, inputs = side.edition, Inputs(case)
    apart, discounted = _asked_of_the_charge(side.rules, edition)
    charges = split_charges(case, split, inputs, apart) if split else unsplit_charges(case, inputs, apart)
    if discounted:
        rounding = None if apart else edition.rounding.charge
        charge = StepNode("before_discount", charges.sum, edition, charges.rule, rounding)
    else:
        charge = StepNode("charge", charges.sum, edition, charges.rule)
    bill = Running(edition, inputs, charges.new.rate.table, charge)
    for priced in charges.sides if apart else ():
        bill.net = bill.net + (priced.volumetric.adjustment or ZERO)
    for rule in side.rules:
        if rule.holds(case.options, bill.table):
            rule.apply(bill)
    net = StepNode("unsupplied", bill.net * ZERO, edition, "interruption") if case.unsupplied else bill.net
    if edition.tax.included:
        total = StepNode("total", net, edition, "total", edition.rounding.total)
        return charges, charge, bill.lines, None, total
    before_tax = StepNode("before_tax", net, edition, "total", edition.rounding.total)
    tax = added_tax(edition, before_tax)
    return charges, charge, bill.lines, tax, StepNode("total", before_tax + tax, edition, "total")


@lru_cache(maxsize=4096)
def _asked_of_the_charge(rules: tuple[LineRule, ...], edition: Edition) -> tuple[bool, bool]:
    """Whether it is summed at base prices, and whether it is a base for discounts."""
    return any(r.wants_base_prices for r in rules), any(r.is_discount for r in (*rules, *edition.rules))


def included_tax(
    edition: Edition, total: Expr, rule: Topic | Citation = "tax", name: str = "tax"
) -> StepNode:
    percent, whole = _tax_in_whole(edition)
    return StepNode(name, total * percent / whole, edition, rule, edition.tax.rounding)


@lru_cache(maxsize=1024)
def _tax_in_whole(edition: Edition) -> tuple[Expr, Expr]:
    return (percent := tax_percent(edition)), HUNDRED + percent


def added_tax(edition: Edition, before_tax: Expr) -> StepNode:
    exact = before_tax * tax_percent(edition) / HUNDRED
    return StepNode("added_tax", exact, edition, "tax", edition.tax.rounding)


# When a case that is tried gives a bill's total, its other amounts are asked for next.
_last_priced = lru_cache(maxsize=1)(_to_the_total)


@lru_cache(maxsize=100_000)
def amounts_of(case: Case) -> Amounts:
    charges, charge, lines, tax, total = _with_tax(case, _last_priced(case))
    new, old = charges.new, charges.old
    volumetric = new.volumetric.charge + old.volumetric.charge if old else new.volumetric.charge
    discounts = [line.amount for line in lines if line.kind == "discount"]
    figures: dict[str, Number] = {
        "basic": charges.basic.value,
        "unit_price": new.rates.unit.value,
        "volumetric": volumetric.value,
        "before_discount": charge.value,
        "discount": total_of(discounts).value if discounts else 0,
        "tax": (tax_amount := tax.amount),
    }
    if old:
        figures |= {
            "unit_price_old": old.rates.unit.value,
            "usage_old": old.usage.value,
            "usage_new": new.usage.value,
        }
    return Amounts(case, total.amount, tax_amount, new.rate, old.rate if old else None, figures)


def total_afresh(case: Case) -> Amount:
    """For the many cases that are only tried."""
    return _to_the_total(case)[-1].amount


@lru_cache(maxsize=200_000)
def total_for(case: Case) -> Amount:
    return _last_priced(case)[-1].amount


@lru_cache(maxsize=50_000)
def tax_within(total: Amount, percent: Amount) -> Amount:
    """By the usual rounding, for an amount that no tariff prices."""
    return included_tax(bare_edition("", "", "", date.min, percent), const(total)).amount


@lru_cache(maxsize=50_000)
def tax_upon(before_tax: Amount, percent: Amount) -> Amount:
    return added_tax(bare_edition("", "", "", date.min, percent), const(before_tax)).amount
