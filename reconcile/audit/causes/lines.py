"""Mistakes on a bill's lines and in the contract's figures. A kind of rule may add its own."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import cast

from reconcile.audit.causes.mistake import Trial, WrongTotal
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


def line_mistakes(case: Case, table: str | None) -> Iterator[Trial]:
    """Yield the case with each line left out, given undue or worked wrongly, under that line's own code."""
    edition = case.edition
    held = [rule for rule in case.pricing.side.rules if rule.holds(case.options, table)]

    def trial(code: str, rule: LineRule, message: Message, wrong: Case) -> Trial:
        named = Message(message.key).adding(name=rule.title, clause=cited(rule.cite(edition)))
        return Trial(case=wrong, message=named.adding(**dict(message.arguments)), line=rule.name, code=code)

    for rule in held:
        code = f"{rule.word}-missing"
        yield trial(code, rule, Message(f"cause.{code}"), _swapped(case, rule))
        for mistake in rule.mistakes():
            yield trial(mistake.code, rule, mistake.message, _swapped(case, rule, mistake.rule))
        for header in _other_quantities(case, rule):
            message = Message("cause.charge-quantity").adding(used=header, right=rule.quantity)
            yield trial("charge-quantity", rule, message, _swapped(case, rule, varied(rule, per=header)))
    if len(discounts := [rule for rule in held if rule.is_discount]) > 1:
        rest = tuple(rule for rule in case.pricing.side.rules if not rule.is_discount)
        names = tuple(rule.title for rule in discounts)
        message = msg("cause.discount-missing", name=names, clause=clause(edition, "discount"))
        yield Trial(case=case.with_side(rules=rest), message=message, code="discount-missing")
    for rule in cast(tuple[LineRule, ...], edition.rules):
        if rule not in held and _has_quantity(case, rule):
            everywhere = varied(rule, option=None, tables=(), seasons=(), plans=())
            code = f"{rule.word}-undue"
            yield trial(code, rule, Message(f"cause.{code}"), _swapped(case, rule, everywhere))
        for option in sorted(rule.options.keys() - case.options - {name_key(rule.option or "")}):
            message = Message("cause.discount-undue").adding(name=rule.options[option])
            yield trial("discount-undue", rule, message, case._replace(options=case.options | {option}))
    if len(case.quantities) == 2:
        (first, a), (second, b) = case.quantities
        message = msg("cause.quantities-swapped", first=first, second=second)
        swapped = case._replace(quantities=((first, b), (second, a)))
        yield Trial(case=swapped, message=message, code="charge-quantity")


def _swapped(case: Case, rule: LineRule, new: LineRule | None = None) -> Case:
    """Return the case with the line left out or replaced, on both sides of a split."""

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


def meters(case: Case, table: str | None) -> Iterator[Trial]:
    """Yield the case with one basic charge for several meters, or several where one is due."""
    edition = case.edition
    due = case.meters if edition.per_meter else 1
    used = 1 if due > 1 else max(case.meters, 2)
    counted = case.with_side(edition=varied(edition, per_meter=True)) if due == 1 else case
    message = msg("cause.meters", used=used, right=due, clause=clause(edition, "basic"))
    yield Trial(case=counted._replace(meters=used), message=message)


def interruption_ignored(case: Case, table: str | None) -> Iterator[Trial]:
    if days := case.interrupted_days:
        message = msg("cause.interruption", days=days, clause=clause(case.edition, "interruption"))
        yield Trial(case=case._replace(interrupted_days=0, unsupplied=False), message=message)


def other_maximum(bill: WrongTotal) -> Iterator[Trial]:
    """Search for the contract maximum that gives the total, which rises with it."""
    case, billed = bill.amounts.case, bill.billed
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
        yield Trial(case=wrong, message=message, line=FLOW_BASIC_LINE)
