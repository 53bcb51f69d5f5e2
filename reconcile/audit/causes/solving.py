"""Finds what one step of a bill's calculation must have been, to give the billed total.

It works in floats, for speed, and only proposes: every proposal is then priced exactly.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import lru_cache
from math import ceil, copysign, floor
from typing import NamedTuple

from reconcile.audit.causes.changes import WHOLE_BILL, OtherLimit, Spot, Surcharged, changed, limit_spot
from reconcile.core.exact import Amount, Rounding, simplified
from reconcile.rating.case import Case
from reconcile.rating.price import price, total_afresh
from reconcile.rating.steps import Expr, StepNode, in_order
from reconcile.rating.tables import Bounds
from reconcile.tariff.terms import Edition

_NOISE = 1e-7
_OPERATIONS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda top, bottom: top / (bottom or _NOISE),
    "min": min,
    "max": max,
    "if-above": lambda test, threshold, then: then if test > threshold else 0,
}
_WHOLE: dict[str, Callable[[float], float]] = {
    "down": lambda units: copysign(floor(abs(units) + _NOISE), units),
    "up": lambda units: copysign(ceil(abs(units) - _NOISE), units),
    "half-up": lambda units: copysign(floor(abs(units) + 0.5 + _NOISE), units),
    "floor": lambda units: floor(units + _NOISE),
}
# A figure is looked for up to so many times the right one, which allows for a slipped decimal point.
_FURTHEST = 12
_MOST_HALVINGS = 26
_MOST_PLACES = 6
# A value's place, how it is worked out, and from which places.
_Line = tuple[int, Callable[..., float], list[int]]


class Range(NamedTuple):
    """The least and the most that may have been added to a figure. Both err on the wide side."""

    least: float
    most: float


@lru_cache(maxsize=64)
def _rounder(rounding: Rounding | None) -> Callable[..., float]:
    if rounding is None:
        return float
    whole, scale = _WHOLE[rounding.mode], 10.0**rounding.places
    return lambda value: whole(value * scale) / scale


@lru_cache(maxsize=500)
def _scopes(step: StepNode) -> tuple[Spot, ...]:
    """Cached, since the steps to a unit price are the same objects on every bill."""
    own = Spot.of(step)
    return own, *own.widened()


class Working:
    """A case's calculation as a list, of which a part can be worked again."""

    def __init__(self, case: Case) -> None:
        self._case, self.calculation = case, price(case)
        self.has_blocks = case.edition.blocks
        percents = (own.percent for own in case.edition.alterations if isinstance(own, Surcharged))
        self._surcharge = 1 + float(sum(percents)) / 100
        self._places: dict[Expr, int] = {}
        self._values: list[float] = []
        self._uses: list[list[int]] = []
        self._operations: list[Callable[..., float]] = []
        self._add(self.calculation.total)
        self.steps = {node: _scopes(node)[0] for node in self._places if isinstance(node, StepNode)}
        # The steps that each spot stands for, the narrowest spot first.
        self.figures: defaultdict[Spot, tuple[StepNode, ...]] = defaultdict(tuple)
        self.results: defaultdict[Spot, tuple[StepNode, ...]] = defaultdict(tuple)
        for step, own in self.steps.items():
            for spot in _scopes(step):
                if step.role in ("figure", "carried"):
                    self.figures[spot] += (step,)
                elif step.role == "result" and step.owner and spot.detail == own.detail:
                    self.results[spot] += (step,)
        self._ranges: dict[tuple[tuple[StepNode, ...], Amount], Range | None] = {}

    def _add(self, node: Expr) -> int:
        if node not in self._places:
            uses = [self._add(arg) for arg in node.args]
            self._places[node] = len(self._values)
            self._values.append(node.top / node.bottom)
            self._uses.append(uses)
            is_step = isinstance(node, StepNode)
            rounding = node.rounding if isinstance(node, StepNode) else None
            self._operations.append(_rounder(rounding) if is_step or not uses else _OPERATIONS[node.op])
        return self._places[node]

    def _after(self, steps: tuple[StepNode, ...]) -> list[_Line]:
        """Return all that follows from these steps, in order."""
        own = {self._places[step] for step in steps}
        reached, later = set(own), []
        for place in range(min(own) + 1, len(self._uses)):
            if place not in own and not reached.isdisjoint(uses := self._uses[place]):
                reached.add(place)
                later.append((place, self._operations[place], uses))
        return later

    @staticmethod
    def _total(values: list[float], later: list[_Line]) -> float:
        for place, operation, uses in later:
            if len(uses) == 2:
                values[place] = operation(values[uses[0]], values[uses[1]])
            elif len(uses) == 1:
                values[place] = operation(values[uses[0]])
            else:
                values[place] = operation(*[values[at] for at in uses])
        return values[-1]

    def total_with(self, *spots: Spot) -> Callable[..., float]:
        """Return the total as a function of what is added to the figures at each of these spots."""
        steps = [self.figures.get(spot, ()) for spot in spots]
        later = self._after(sum(steps, ())) if any(steps) else []
        values, right = self._values.copy(), self._values
        places = [(self._places[step], at) for at, own in enumerate(steps) for step in own]
        constant = spots.index(WHOLE_BILL) if WHOLE_BILL in spots else None

        def total(*by: float) -> float:
            for place, at in places:
                values[place] = right[place] + by[at]
            return self._total(values, later) + (0 if constant is None else by[constant] * self._surcharge)

        return total

    def is_behind_unit_price(self, spot: Spot) -> bool:
        unit = self.calculation.charges.new.rates.unit
        return any(spot.covers(_scopes(step)[0]) for step in in_order([unit]))

    def range_of(self, spot: Spot, billed: Amount) -> Range | None:
        """Return what may be added to a figure to give the total, if anything does."""
        if spot == WHOLE_BILL:
            used, right = (total / self._surcharge for total in (float(billed), self._values[-1]))
            by = used - right if self._surcharge == 1 else ceil(used - _NOISE) - ceil(right - _NOISE)
            return Range(by - _NOISE, by + _NOISE)
        if not (steps := self.figures.get(spot)):
            return None
        if (steps, billed) not in self._ranges:
            figure = self._values[self._places[steps[0]]]
            # A month's adjustment has either sign. It is the one kind of figure that no clause gives.
            is_signed = steps[0].citation is None and isinstance(steps[0].owner, Edition)
            self._ranges[steps, billed] = _solved(self.total_with(spot), figure, float(billed), is_signed)
        return self._ranges[steps, billed]

    def roundings(self, billed: Amount) -> Iterator[tuple[Spot, Rounding | None]]:
        """Yield each other rounding of a step that gives the total, or that may choose another table."""
        choices = [side.choice for side in self.calculation.charges.sides if side.choice]
        choosing = set(in_order(choices)) if choices else set()
        for spot, steps in self.results.items():
            later, places = None, [self._places[step] for step in steps]
            exact = [self._values[self._uses[place][0]] for place in places]
            for rounding in _other_roundings(steps[0].rounding):
                rounded = list(map(_rounder(rounding), exact))
                if all(abs(new - self._values[at]) < _NOISE for at, new in zip(places, rounded, strict=True)):
                    continue
                values, later = self._values.copy(), self._after(steps) if later is None else later
                for place, value in zip(places, rounded, strict=True):
                    values[place] = value
                # V₁ is what V₂ leaves, so the two cannot be rounded apart here.
                is_linked = steps[0] in choosing or spot.step == "side_usage"
                is_near = is_linked and steps[0].rounding and rounding
                if is_near or abs(self._total(values, later) - float(billed)) < _NOISE:
                    yield spot, rounding

    def limits(self, billed: Amount) -> Iterator[tuple[Spot, Range]]:
        """Yield each limit of a table that gives the total when it is moved, with how far."""
        case = self._case
        for side, priced in zip(case.pricing.sides, self.calculation.charges.sides, strict=True):
            limits = [0.0, *(float(rate.up_to) for rate in side.tables if rate.up_to is not None)]
            limits.append(_FURTHEST * limits[-1])
            for at, rate in enumerate(side.tables[:-1]):
                if rate not in side.edition.rates:
                    continue  # It has been moved already.
                spot, (below, own, above) = limit_spot(side.edition, rate), limits[at : at + 3]
                if side.edition.blocks:
                    found = _solved(self._total_by_limit(spot), own, float(billed))
                elif priced.choice and isinstance(bounds := priced.choice.detail, Bounds):
                    measure, found = priced.choice.top / priced.choice.bottom, None
                    if bounds.rate is rate:
                        found = Range(below - own, measure - own - _NOISE * 10)
                    elif bounds.above == rate.up_to:
                        found = Range(measure - own, above - own)
                    if (
                        found
                        and self._total_by_limit(spot)(found.least if bounds.rate is rate else found.most)
                        != billed
                    ):
                        found = None
                else:
                    found = None
                if found:
                    yield from ((scope, found) for scope in (spot, spot._replace(edition=None)))

    def _total_by_limit(self, spot: Spot) -> Callable[[float], float]:
        return lambda by: float(total_afresh(changed(self._case, OtherLimit(spot, Decimal(f"{by:.6f}")))))

    def depth(self, spot: Spot) -> int:
        """Return how many steps lie between a step and the total."""
        level: list[Expr] = [self.calculation.total]
        depth = 0
        while level:
            steps = [node for node in level if isinstance(node, StepNode)]
            if any(spot.covers(self.steps[step]) for step in steps):
                break
            level, depth = [used for step in steps for used in _steps_in(step.expr)], depth + 1
        return depth


def _steps_in(expr: Expr) -> list[StepNode]:
    return [expr] if isinstance(expr, StepNode) else [step for arg in expr.args for step in _steps_in(arg)]


working = lru_cache(maxsize=2000)(Working)


@lru_cache(maxsize=64)
def _other_roundings(own: Rounding | None) -> list[Rounding | None]:
    places = {0, 2} if own is None else {0, own.places - 1, own.places, own.places + 1}
    others = [Rounding(mode, at) for at in sorted(places) for mode in ("down", "half-up", "up")]
    return [rounding for rounding in (*others, None) if rounding != own]


def _solved(
    total: Callable[[float], float], figure: float, billed: float, is_signed: bool = False
) -> Range | None:
    """Solve by halving, which takes the total to move one way as the figure does."""
    right, size = total(0), max(abs(figure), 1e-3)
    way = copysign(1, billed - right)
    size += _FURTHEST if is_signed else 0
    lowest = -_FURTHEST * size if is_signed else -size
    for furthest in (_FURTHEST * size, lowest):
        if (reach := way * (total(furthest) - billed)) > -_NOISE:
            break
    else:
        return None
    # Each pair lies on both sides of one end of the range.
    short, reached, within, beyond = 0.0, furthest, 0.0, furthest
    for _ in range(2 * _MOST_HALVINGS):
        first, second = abs(reached - short), abs(beyond - within) if reach > _NOISE else 0
        if abs(within) > abs(reached) and max(first, second) < abs(within - reached) / 16:
            break
        middle = (short + reached) / 2 if first >= second else (within + beyond) / 2
        gap = way * (total(middle) - billed)
        if gap < -_NOISE:
            short = middle
        elif abs(middle) < abs(reached):
            reached = middle
        if gap > _NOISE:
            beyond = middle
        elif abs(middle) > abs(within):
            within = middle
        if abs(beyond - short) < size * 1e-7:
            return None
    is_hit = abs(within) >= abs(reached) or reach <= _NOISE
    return Range(min(short, beyond), max(short, beyond)) if is_hit else None


def places_of(figure: Amount) -> int:
    """Return its decimals, or less than none for whole tens and hundreds."""
    return -int(Decimal(figure).normalize().as_tuple().exponent) if figure else -_MOST_PLACES


def round_changes(figure: Amount, fitting: Range) -> list[Amount]:
    """Return what to add to a figure to reach the roundest ones in a range, and a few that are less round."""
    least, most = float(figure) + fitting.least, float(figure) + fitting.most
    found: dict[Amount, None] = {}
    scales = 0
    for places in range(-_MOST_PLACES, _MOST_PLACES + 1):
        first, last = ceil(least * 10.0**places - _NOISE), floor(most * 10.0**places + _NOISE)
        if first <= last:
            nearest = (first, first + 1) if fitting.least > 0 else (last, last - 1)
            for units in (*nearest, (first + last) // 2, 5 * round((first + last) / 10)):
                if first <= units <= last:
                    found[_plain(Decimal(units).scaleb(-places) - figure)] = None
            if (scales := scales + 1) >= 2 and places >= 0:
                break
    found |= {by: None for by in _swaps(figure) if fitting.least <= by <= fitting.most}
    return [by for by in found if by]


@lru_cache(maxsize=256)
def _swaps(figure: Amount) -> list[Amount]:
    """Return what swapping each two neighbouring digits adds to a figure."""
    text = f"{Decimal(figure):f}"
    places = (at for at in range(len(text) - 1) if text[at : at + 2].isdigit())
    return [_plain(Decimal(text[:at] + text[at + 1] + text[at] + text[at + 2 :]) - figure) for at in places]


def _plain(amount: Decimal) -> Amount:
    exact = simplified(amount)
    return exact if isinstance(exact, int | Decimal) else amount
