"""The tariff's own figures and what follows from them alone: the cells that the working refers to."""

from functools import lru_cache
from typing import NamedTuple

from reconcile.core.messages import say
from reconcile.rating.steps import Expr, StepNode
from reconcile.rating.unit_price import RateInMonth
from reconcile.report.text.expressions import EXCEL, for_people, rounded, step_name, written
from reconcile.report.text.labels import clause_name, edition_name, rate_name, rounding_name
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.tariff.prices import Window
from reconcile.tariff.terms import Edition, Rate

VALUE_COLUMN = "F"


class _Placed(NamedTuple):
    row: int
    # The prices and the rate that the figure is for.
    prices: str
    rate: str


@lru_cache(maxsize=4096)
def uses_inputs(expr: Expr) -> bool:
    return (isinstance(expr, StepNode) and expr.role == "input") or any(map(uses_inputs, expr.args))


def steps_used(expr: Expr) -> list[StepNode]:
    found = []
    for arg in expr.args:
        found += [arg] if isinstance(arg, StepNode) else steps_used(arg)
    return found


class Figures:
    """Rows for the rates sheet, from `first_row` down. Equal figures share one."""

    def __init__(self, lang: str, first_row: int) -> None:
        self.rows: list[list[object]] = []
        self._lang, self._first_row, self._words = lang, first_row, for_people(lang)
        self._sheet = say("sheet.rates", lang)
        self._by_step: dict[StepNode, _Placed] = {}
        self._by_content: dict[object, _Placed] = {}

    def reference(self, step: StepNode) -> str:
        return f"'{self._sheet}'!${VALUE_COLUMN}${self._place(step).row}"

    def _place(self, step: StepNode) -> _Placed:
        if step not in self._by_step:
            formula = ""
            if step.role == "result":
                formula = rounded(
                    written(step.expr, EXCEL, lambda used: f"{VALUE_COLUMN}{self._place(used).row}"),
                    step.rounding,
                )
            content = (step.name, step.owner, step.detail, formula or step.value)
            if content not in self._by_content:
                self._by_content[content] = self._add(step, formula)
            self._by_step[step] = self._by_content[content]
        return self._by_step[step]

    def _add(self, step: StepNode, formula: str) -> _Placed:
        lang, owner = self._lang, step.owner
        used = [self._by_step[other] for other in steps_used(step)]
        prices = next((placed.prices for placed in used if placed.prices), "")
        rate = next((placed.rate for placed in used if placed.rate), "")
        if isinstance(owner, Window):
            prices = say("label.window", lang, first=owner.first, last=owner.last)
        if isinstance(step.detail, Rate):
            rate = rate_name(step.detail, lang)
        elif isinstance(step.detail, RateInMonth):
            rate = rate_name(step.detail.rate, lang)
        invented = getattr(owner, "illustrative", False) or getattr(step.detail, "illustrative", False)
        name = step_name(step, lang, with_side=False)
        self.rows.append(
            [
                edition_name(owner, lang) if isinstance(owner, Edition) else "",
                owner.stated_day if isinstance(owner, Edition) else None,
                rate,
                prices,
                say("label.invented", lang, name=name)
                if invented and not isinstance(owner, Edition)
                else name,
                Cell(step.amount, "yen" if formula else "yen input", formula),
                Cell(rounding_name(step.rounding, lang), "plain"),
                Cell("", "plain"),
                Cell("", "plain"),
                Cell(clause_name(step.citation, lang), "plain"),
                Cell("", "plain"),
                written(step.expr, self._words, lambda s: step_name(s, lang, with_side=False))
                if formula
                else "",
            ]
        )
        return _Placed(self._first_row + len(self.rows) - 1, prices, rate)
