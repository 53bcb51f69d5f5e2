"""Mistakes on a bill's lines. They are the same for every kind of rule, which may add its own."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import cast

from reconcile.audit.causes.trials import Cause
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.core.text import name_key
from reconcile.rating.case import Case, Side
from reconcile.rating.inputs import quantity_key
from reconcile.rating.lines import LineRule
from reconcile.rating.price import total_for
from reconcile.rating.tables import FLOW_BASIC_LINE
from reconcile.tariff.citations import cited, clause
from reconcile.tariff.fields import varied

_LARGEST_MAXIMUM = 100_000


def line_mistakes(case: Case, table: str | None) -> Iterator[Cause]:
    """They turn on the volume only through the right `table`."""
    edition = case.edition
    held = [rule for rule in case.pricing.side.rules if rule.holds(case.options, table)]

    def cause(code: str, rule: LineRule, message: Message, wrong: Case) -> Cause:
        named = Message(message.key).adding(name=rule.title, clause=cited(rule.cite(edition)))
        return Cause(code, named.adding(**dict(message.arguments)), wrong, rule.name)

    for rule in held:
        code = f"{rule.word}-missing"
        yield cause(code, rule, Message(f"cause.{code}"), _swapped(case, rule))
        for mistake in rule.mistakes():
            yield cause(mistake.code, rule, mistake.message, _swapped(case, rule, mistake.rule))
        for header in _other_quantities(case, rule):
            message = Message("cause.charge-quantity").adding(used=header, right=rule.quantity)
            yield cause("charge-quantity", rule, message, _swapped(case, rule, varied(rule, per=header)))
    if len(discounts := [rule for rule in held if rule.is_discount]) > 1:
        rest = tuple(rule for rule in case.pricing.side.rules if not rule.is_discount)
        names = tuple(rule.title for rule in discounts)
        message = msg("cause.discount-missing", name=names, clause=clause(edition, "discount"))
        yield Cause("discount-missing", message, case.with_side(rules=rest))
    for rule in cast(tuple[LineRule, ...], edition.rules):
        if rule not in held and _has_quantity(case, rule):
            everywhere = varied(rule, option=None, tables=(), seasons=(), plans=())
            code = f"{rule.word}-undue"
            yield cause(code, rule, Message(f"cause.{code}"), _swapped(case, rule, everywhere))
        for option in sorted(rule.options.keys() - case.options - {name_key(rule.option or "")}):
            message = Message("cause.discount-undue").adding(name=rule.options[option])
            yield cause("discount-undue", rule, message, case._replace(options=case.options | {option}))
    if len(case.quantities) == 2:
        (first, a), (second, b) = case.quantities
        message = msg("cause.quantities-swapped", first=first, second=second)
        yield Cause("charge-quantity", message, case._replace(quantities=((first, b), (second, a))))


def _swapped(case: Case, rule: LineRule, new: LineRule | None = None) -> Case:
    """With the line left out or replaced, on both sides of a split."""

    def changed(side: Side) -> Side:
        rules = side.rules
        is_same = [type(other) is type(rule) and other.name == rule.name for other in rules]
        order = side.edition.rules
        before = [
            other.stage < rule.stage
            or (other in order and rule in order and order.index(other) < order.index(rule))
            for other in rules
        ]
        at = is_same.index(True) if any(is_same) else sum(before)
        after = (other for other, same in zip(rules[at:], is_same[at:], strict=True) if not same)
        return side._replace(rules=(*rules[:at], *filter(None, [new]), *after))

    pricing, split = case.pricing, case.pricing.split
    old = split and split._replace(old=changed(split.old))
    return case._replace(pricing=pricing._replace(side=changed(pricing.side), split=old))


def _known_quantities(case: Case) -> set[str]:
    return {"usage", "meters", *dict(case.quantities), *(["contract_max"] if case.contract_max else [])}


def _has_quantity(case: Case, rule: LineRule) -> bool:
    return not rule.quantity or quantity_key(rule.quantity) in _known_quantities(case)


def _other_quantities(case: Case, rule: LineRule) -> Iterator[str]:
    if rule.quantity:
        headers = [other.quantity for other in case.pricing.side.rules if other.quantity]
        for header in dict.fromkeys((*headers, "使用量", "契約最大使用量")):
            if quantity_key(header) in _known_quantities(case) - {quantity_key(rule.quantity)}:
                yield header


def other_maximum(case: Case, billed: Amount) -> Iterator[Cause]:
    """A total rises with the contract maximum, so the one that would give it can be searched for."""
    if not case.contract_max:
        return
    tried = range(1, _LARGEST_MAXIMUM)
    at = bisect_left(tried, billed, key=lambda maximum: total_for(case._replace(contract_max=maximum)))
    if at < len(tried) and total_for(wrong := case._replace(contract_max=tried[at])) == billed:
        message = msg(
            "cause.contract-max",
            used=tried[at],
            right=case.contract_max,
            clause=clause(case.edition, "basic"),
        )
        yield Cause("contract-max", message, wrong, FLOW_BASIC_LINE)
