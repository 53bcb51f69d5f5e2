"""A period divided between two editions: V₁ and V₂, each side's table, and the basic charge."""

from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.rating.case import Case, Split
from reconcile.rating.inputs import Inputs
from reconcile.rating.steps import ONE, ZERO, Expr, StepNode, const, figure, given, greatest, total_of
from reconcile.rating.tables import Charges, Priced, price_side, supplied_days
from reconcile.tariff.terms import Changeover, Citation, Edition, Topic


class Shares(NamedTuple):
    old_days: StepNode
    new_days: StepNode
    days: StepNode
    old_usage: StepNode
    new_usage: StepNode


def shares(
    edition: Edition, terms: Changeover, usage: StepNode, old: int, new: int, rule: Topic | Citation
) -> Shares:
    old_days, new_days = given("side_days", old, "old"), given("side_days", new, "new")
    days = StepNode("all_days", old_days + new_days, edition, rule)
    old_weight: Expr = old_days
    new_weight: Expr = new_days
    whole: Expr = days
    if terms.rule == "by-calorific-value" and terms.old_mj and terms.new_mj:
        # Richer gas needs less volume, so each side's days are weighed by the other's value.
        old_weight = figure("new_mj", terms.new_mj, edition, rule) * old_days
        new_weight = figure("old_mj", terms.old_mj, edition, rule) * new_days
        whole = old_weight + new_weight
    cut_new = terms.cut_side == "new"
    weight = new_weight if cut_new else old_weight
    cut = StepNode("side_usage", usage * weight / whole, edition, rule, terms.usage_rounding, terms.cut_side)
    rest = StepNode("side_usage", usage - cut, edition, rule, None, "old" if cut_new else "new")
    return Shares(old_days, new_days, days, *((rest, cut) if cut_new else (cut, rest)))


def split_volumes(
    edition: Edition, terms: Changeover, usage: Amount, old: int, new: int
) -> tuple[Amount, Amount]:
    """V₁ and V₂ alone, which need no earlier edition."""
    found = shares(edition, terms, given("usage", usage), old, new, "changeover")
    return found.old_usage.amount, found.new_usage.amount


def split_charges(case: Case, split: Split, inputs: Inputs, apart: bool) -> Charges:
    edition, terms = case.edition, split.terms
    prorated = case.pricing.prorated_days is not None
    part = shares(
        edition, terms, inputs.usage, split.old_days, split.new_days, split.citation or "changeover"
    )
    month = const(edition.proration.month_days)
    whole_days: Expr = month if prorated else part.days
    table_rule = split.table_citation or edition.cite("split_prorated_table" if prorated else "split_table")
    # Which side an interruption fell on is not known, so it shortens both alike.
    nominal = part.days if prorated else month
    supplied = supplied_days(case, nominal) if case.interrupted_days else None

    def shortened(amount: Expr) -> Expr:
        return amount * supplied / nominal if supplied else amount

    def side(label: str, usage: StepNode, days: StepNode) -> Priced:
        if terms.tables == "whole":
            monthly = inputs.usage * month / part.days if prorated else inputs.usage
        else:
            monthly = usage * (part.days if terms.tables == "each-side" else month) / days
        monthly = monthly * nominal / greatest(supplied, ONE) if supplied else monthly
        measure = StepNode("monthly_usage", monthly, edition, table_rule, None, label)
        which = split.old if label == "old" else case.pricing.side
        return price_side(
            which, inputs, usage, measure, shortened(days / whole_days), apart, label, table_rule
        )

    old, new = side("old", part.old_usage, part.old_days), side("new", part.new_usage, part.new_days)
    equal = terms.basic == "shared-unless-equal" and old.basic.value == new.basic.value
    rule: Topic | Citation
    if equal or terms.basic in ("old", "new"):
        rule = split.citation or ("split_prorated_equal" if prorated else "split_equal")
        basic = old.basic if terms.basic == "old" else new.basic
        if prorated or supplied:
            exact = shortened(basic * part.days / month if prorated else basic)
            basic = StepNode("prorated_basic", exact, edition, rule, terms.basic_rounding)
        volumetrics = [old.volumetric.charge, new.volumetric.charge]
        if not equal and "side_rounding" in terms.model_fields_set:
            volumetrics = [
                StepNode("side_charge", amount, edition, rule, terms.side_rounding, amount.side)
                for amount in volumetrics
            ]
        share = shortened(part.days / whole_days)
        taken = (share, ZERO) if terms.basic == "old" else (ZERO, share)
        return Charges(new, old, basic, total_of([basic, *volumetrics]), rule, taken)

    rule = split.citation or ("split_prorated" if prorated else "changeover")
    basics, sums = [], []
    for label, priced, days in (("old", old, part.old_days), ("new", new, part.new_days)):
        exact = shortened(priced.basic * days / whole_days)
        basics.append(StepNode("shared_basic", exact, edition, rule, terms.basic_rounding, label))
        charge = basics[-1] + priced.volumetric.charge
        sums.append(StepNode("side_charge", charge, edition, rule, terms.side_rounding, label))
    taken = (shortened(part.old_days / whole_days), shortened(part.new_days / whole_days))
    return Charges(new, old, total_of(basics), total_of(sums), rule, taken)
