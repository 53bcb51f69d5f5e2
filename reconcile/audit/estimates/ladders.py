"""The unit prices that a month might have had, as numbered rungs. A total never falls as they rise."""

from bisect import bisect_left, bisect_right
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import groupby
from math import ceil

from reconcile.core.exact import Amount, Number
from reconcile.rating.case import Case, Pricing, Side
from reconcile.rating.price import total_for
from reconcile.rating.unit_price import rate_steps
from reconcile.tariff.fields import varied
from reconcile.tariff.prices import Adjustment, Window
from reconcile.tariff.terms import Fuel, Rate

_WIDEST_YEN = 300
_FINEST_YEN = Decimal("0.0001")
_SEN = Decimal("0.01")


class Ladder:
    """Rung 0 is the likeliest."""

    rungs: range

    def __init__(self) -> None:
        self.side = cache(self._side)
        self._pricing = cache(self._pricing_afresh)

    def _side(self, side: Side, rung: int) -> Side:
        raise NotImplementedError

    def _pricing_afresh(self, pricing: Pricing, rung: int) -> Pricing:
        return pricing.each_side(lambda side: self.side(side, rung))

    def case(self, case: Case, rung: int) -> Case:
        return Case(self._pricing(case.pricing, rung), *case[1:])

    def total(self, case: Case, rung: int) -> Amount:
        return total_for(self.case(case, rung))

    def unit_price(self, side: Side, rate: Rate, rung: int) -> Number:
        return rate_steps(self.side(side, rung), rate, "").unit.value

    def fitting(self, case: Case, billed: Amount, among: range) -> range:
        def total(rung: int) -> Amount:
            return self.total(case, rung)

        least = total(among[0])
        greatest = least if len(among) == 1 else total(among[-1])
        if not least <= billed <= greatest:
            return range(0)
        if least == greatest:
            return among
        return among[bisect_left(among, billed, key=total) : bisect_right(among, billed, key=total)]


class Allowed(Ladder):
    """What the formula gives as the estimated import prices move within their allowances."""

    def __init__(self, pricing: Pricing) -> None:
        super().__init__()
        self._window = cache(_moved)
        count = max(map(_moves_needed, pricing.sides))

        def unit_prices(move: Fraction) -> list[Number]:
            return [rate_steps(self._moving(s, move), s.tables[0], "").unit.value for s in pricing.sides]

        moves = [Fraction(at, count or 1) for at in range(-count, count + 1)]
        distinct = [min(same, key=abs) for _, same in groupby(moves, unit_prices)]
        middle = distinct.index(Fraction(0))
        self.rungs = range(-middle, len(distinct) - middle)
        self._moves = dict(zip(self.rungs, distinct, strict=True))

    def _moving(self, side: Side, move: Fraction) -> Side:
        is_estimate = isinstance(side.prices, Window) and side.prices.allowances
        return side._replace(prices=self._window(side.prices, move)) if move and is_estimate else side

    def _side(self, side: Side, rung: int) -> Side:
        return self._moving(side, self._moves[rung])


def _moves_needed(side: Side) -> int:
    """Either way, so that the average never moves by more than half a step of the formula."""
    fuel, window = side.edition.fuel, side.prices
    if not (fuel and isinstance(window, Window)):
        return 0
    reach = sum(Fraction(w) * Fraction(window.allowances.get(name, 0)) for name, w in fuel.weights.items())
    step = max(Fraction(fuel.change_rounding.unit) if fuel.change_rounding else 0, 10)
    return ceil(2 * reach * Fraction(fuel.factor) / step)


def _moved(window: Window, move: Fraction) -> Window:
    moved = {
        name: window.prices[name] + round(move * Fraction(yen)) for name, yen in window.allowances.items()
    }
    return replace(window, prices=window.prices | moved)


class AnyAdjustment(Ladder):
    """Every adjustment to the tables' unit prices, in steps of their last decimal."""

    def __init__(self, pricing: Pricing) -> None:
        super().__init__()
        fuel = pricing.side.edition.fuel
        self.step = _SEN if fuel is None else fuel.unit_rounding.unit if fuel.unit_rounding else _FINEST_YEN
        self.rungs = range(-int(_WIDEST_YEN / self.step), int(_WIDEST_YEN / self.step))

    def _side(self, side: Side, rung: int) -> Side:
        edition = side.edition if side.edition.fuel else varied(side.edition, fuel=_unrounded())
        return side._replace(edition=edition, prices=Adjustment(rung * self.step))


class AnyShift(Ladder):
    """Every move of a known month's unit prices, in sen."""

    def __init__(self, rungs: range = range(-100 * _WIDEST_YEN, 100 * _WIDEST_YEN)) -> None:
        super().__init__()
        self.rungs = rungs

    @staticmethod
    def yen_of(rung: int) -> Amount:
        return rung * _SEN

    @staticmethod
    def rung_of(yen: Amount) -> int:
        return round(yen / _SEN)

    def _side(self, side: Side, rung: int) -> Side:
        yen = self.yen_of(rung)
        if isinstance(side.prices, Adjustment):
            return side._replace(prices=side.prices._replace(yen=side.prices.yen + yen))
        return side._replace(tables=tuple(varied(rate, unit=rate.unit + yen) for rate in side.tables))


@cache
def _unrounded() -> Fuel:
    return Fuel.model_construct(published=True, unit_rounding=None)
