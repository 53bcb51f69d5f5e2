"""One changed step of a calculation: a figure, a rounding, or the limit of a table.

A change makes another case, which is priced like any other. It knows steps only by what every step has, so a
new kind of rule needs nothing here.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from reconcile.core.exact import TO_YEN, Amount, Rounding
from reconcile.core.months import Month
from reconcile.rating.case import Case, Pricing, Side
from reconcile.rating.steps import HUNDRED, Expr, Named, StepNode, const
from reconcile.rating.unit_price import RateInMonth
from reconcile.tariff.fields import varied
from reconcile.tariff.prices import Window
from reconcile.tariff.terms import Edition, Rate


class TableName(NamedTuple):
    """What a row of rates is known by in any edition or notice. Its limit serves if it has no name."""

    plan: str | None
    season: str | None
    table: str | Amount | None

    @classmethod
    def of(cls, rate: Rate) -> "TableName":
        return cls(rate.plan, rate.season, rate.table or rate.up_to)


def first_day(owner: Edition | Window | None) -> date | None:
    return owner.effective if isinstance(owner, Edition) else None


def _as_entered(figure: Expr) -> Amount:
    """Return it without what a change has added."""
    return _as_entered(figure.args[0]) if figure.args else figure.amount


class Spot(NamedTuple):
    """Where a step is, in any bill's calculation. None stands for any."""

    step: str
    detail: Hashable = None
    figure: Amount | None = None
    edition: date | None = None

    @classmethod
    def of(cls, step: StepNode) -> "Spot":
        detail = step.detail.rate if isinstance(step.detail, RateInMonth) else step.detail
        if isinstance(detail, Rate):
            detail = TableName.of(detail)
        return cls(
            step=step.name,
            detail=detail if isinstance(detail, TableName | Named | Month | str) else None,
            figure=None if step.role == "result" else _as_entered(step.expr),
            edition=first_day(step.owner),
        )

    def covers(self, other: "Spot") -> bool:
        return all(own is None or own == its for own, its in zip(self, other, strict=True))

    def meets(self, other: "Spot") -> bool:
        return all(None in pair or pair[0] == pair[1] for pair in zip(self, other, strict=True))

    def widened(self) -> "list[Spot]":
        """Return it in any edition, wherever the figure recurs, whatever the figure, and in every table."""
        step, detail, figure, _ = self
        wider = [Spot(step, detail, figure), Spot(step, None, figure)]
        if isinstance(detail, TableName):
            wider += [Spot(step, detail), Spot(step)]
        return [spot for spot in dict.fromkeys(wider) if spot != self]


@dataclass(frozen=True)
class OtherFigure:
    spot: Spot
    # What is added to the right figure.
    by: Amount

    def __call__(self, step: StepNode) -> None:
        if step.name == self.spot.step and self.spot.covers(Spot.of(step)):
            _become(step, (_as_it_was(step) if step.role == "result" else step.expr) + const(self.by))


def _as_it_was(step: StepNode) -> StepNode:
    return StepNode("named", step.expr, None, None, step.rounding)


def _become(step: StepNode, expr: Expr) -> None:
    step.args, step.rounding, step.top, step.bottom = (expr,), None, expr.top, expr.bottom


@dataclass(frozen=True)
class Surcharged:
    """A percentage on top of the total, cut to the yen."""

    percent: Amount

    def __call__(self, step: StepNode) -> None:
        if step.name == WHOLE_BILL.step:
            more = _as_it_was(step) * const(100 + self.percent) / HUNDRED
            _become(step, StepNode("named", more, None, None, TO_YEN))


@dataclass(frozen=True)
class OtherRounding:
    spot: Spot
    rounding: Rounding | None

    def __call__(self, step: StepNode) -> None:
        if step.name == self.spot.step and self.spot.covers(Spot.of(step)):
            exact, step.rounding = (step.expr.top, step.expr.bottom), self.rounding
            step.top, step.bottom = self.rounding.ratio(*exact) if self.rounding else exact


@dataclass(frozen=True)
class OtherLimit:
    spot: Spot
    by: Amount

    def may_reach(self, case: Case) -> bool:
        """Tell, without pricing, whether it could change a case. A plain usage lies between the limits."""
        pricing, limit, edition = case.pricing, self.spot.figure, case.pricing.side.edition
        if (
            limit is None
            or pricing.split
            or pricing.prorated_days
            or case.interrupted_days
            or case.meters > 1
        ):
            return True
        is_between = (case.volume <= limit) != (case.volume <= limit + self.by)
        return is_between or edition.blocks or edition.table_by != "usage"


Change = OtherFigure | OtherRounding | OtherLimit
LIMIT = "limit"
# A constant amount is a figure added to the last step.
WHOLE_BILL = Spot("total")


def limit_spot(edition: Edition, rate: Rate) -> Spot:
    return Spot(LIMIT, TableName.of(rate), rate.up_to, edition.effective)


def changed(case: Case, change: Change | Surcharged) -> Case:
    return Case(_changed_pricing(case.pricing, change), *case[1:])


@lru_cache(maxsize=4096)
def _changed_pricing(pricing: Pricing, change: Change | Surcharged) -> Pricing:
    return pricing.each_side(lambda side: _changed_side(side, change))


def _changed_side(side: Side, change: Change | Surcharged) -> Side:
    edition, prices = side.edition, side.prices
    if isinstance(change, OtherLimit):
        tables = (
            varied(rate, up_to=rate.up_to + change.by)
            if rate.up_to is not None and change.spot.covers(limit_spot(edition, rate))
            else rate
            for rate in side.tables
        )
        return side._replace(tables=tuple(tables))
    if isinstance(prices, Window):
        prices = _changed_window(prices, change)
    # A surcharge is on all the rest, whichever was found first.
    alterations = sorted((*edition.alterations, change), key=lambda own: isinstance(own, Surcharged))
    return side._replace(edition=varied(edition, alterations=tuple(alterations)), prices=prices)


@lru_cache(maxsize=4096)
def _changed_window(window: Window, change: OtherFigure | OtherRounding | Surcharged) -> Window:
    return replace(window, alterations=(*window.alterations, change))
