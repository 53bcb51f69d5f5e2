"""A bill's steps as plain records, for the terminal and for Python callers."""

from collections.abc import Iterator
from dataclasses import dataclass

from reconcile.core.exact import Number, grouped
from reconcile.rating import steps as rating
from reconcile.rating.case import Case
from reconcile.rating.payment import late_charge, late_price, late_tax
from reconcile.rating.price import price
from reconcile.rating.tables import Bounds
from reconcile.report.text.expressions import for_people, step_name, table_chosen, table_range, written
from reconcile.report.text.labels import rounding_name


@dataclass(frozen=True, slots=True)
class Step:
    """`standing` is stated, assumed or interpretation; an input has none. `exact` is before rounding."""

    name: str
    clause: str
    standing: str
    expression: str
    exact: Number
    rounding: str
    result: Number | str


def steps_of(case: Case, days_late: int | None, late_debit: bool, lang: str) -> Iterator[Step]:
    calculation = price(case)
    edition, roots = case.edition, calculation.steps()
    if late := late_price(edition, calculation.total):
        roots.append(late_tax(edition, late))
    if days_late is not None:
        roots.append(late_charge(edition, calculation.total, calculation.tax, days_late, late_debit))
    shown = dict.fromkeys(_step(step, lang) for step in rating.in_order(roots) if step.role != "figure")
    yield from shown


def _step(step: rating.StepNode, lang: str) -> Step:
    expression = (
        ""
        if step.role in ("input", "carried")
        else written(step.expr, for_people(lang), lambda used: grouped(used.value))
    )
    result: Number | str = step.value
    if isinstance(step.detail, Bounds):
        expression, result = (
            f"{expression}: {table_range(step.detail, lang)}",
            table_chosen(step.detail, lang),
        )
    clause, standing = step.citation or ("", "")
    return Step(
        step_name(step, lang),
        clause,
        standing,
        expression,
        step.expr.value,
        rounding_name(step.rounding, lang),
        result,
    )
