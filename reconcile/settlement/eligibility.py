"""A tariff's conditions, as far as a contract's figures show them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from reconcile.core.exact import Number
from reconcile.core.messages import Message, msg
from reconcile.settlement.contract_year import CannotSettle, ContractYear
from reconcile.tariff.terms import Condition, Edition


class Tested(NamedTuple):
    """`met` is None where the condition was not checked."""

    year: ContractYear
    condition: Condition
    value: Number | None
    met: bool | None

    @property
    def about(self) -> Message:
        return about_condition(self.condition)


def about_condition(condition: Condition) -> Message:
    if condition.figure is None:
        return msg(
            "label.bilingual",
            ja=condition.about or condition.about_en,
            en=condition.about_en or condition.about,
        )
    limits = (("at-least", condition.at_least), ("at-most", condition.at_most))
    bounds = tuple(msg(f"settle.{word}", limit=limit) for word, limit in limits if limit is not None)
    return msg("settle.condition", figure=msg(f"settle.{condition.figure}"), bounds=bounds)


def conditions_of(year: ContractYear, edition: Edition) -> Iterator[Tested]:
    for condition in edition.eligibility:
        value, home = _figure(year, condition.figure), year.record.get("home")
        met = None
        if value is not None:
            met = (condition.at_least or 0) <= value and (
                condition.at_most is None or value <= condition.at_most
            )
        if condition.homes_exempt and not met:
            met = True if home else None if home is None else met
        yield Tested(year, condition, value, met)


def _figure(year: ContractYear, name: str | None) -> Number | None:
    try:
        annual = year.annual()
    except CannotSettle:
        annual = None
    maximum, take = year.record.get("contract_max"), year.record.get("take")
    match name:
        case "annual_per_max" if annual is not None and maximum:
            return Fraction(annual) / Fraction(maximum)
        case "take_per_max" if take is not None and maximum:
            return Fraction(take) / Fraction(maximum)
        case "monthly_average" if annual is not None:
            return annual // 12
        case "contract_max" | "meter_capacity":
            value: Number | None = year.record.get(name)
            return value
    return None
