"""How the usage of other supplies moved between the same months, which shows the season."""

import re
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache, partial, reduce
from itertools import compress, pairwise
from math import inf, sqrt
from operator import add
from typing import NamedTuple

from reconcile.audit.run_facts import RunFacts
from reconcile.audit.usage.readings import Reading, Readings, Series, Shape
from reconcile.core.months import Month

_LEAST_PEERS = 2
# Added to both sides of a ratio, so that 1 m3 and then 4 is not a fourfold rise.
_SMOOTHING_M3 = 2
# Contracts for one season's use, of which those on other contracts say nothing.
_ONE_SEASON = re.compile("空調|冷房|暖房|季節|夏|冬|融雪|aircon|heating|season")
Months = tuple[Month, ...]


def ratio(then: Sequence[float], now: Sequence[float]) -> float:
    return (sum(now) / len(now) + _SMOOTHING_M3) / (sum(then) / len(then) + _SMOOTHING_M3)


def _added(column: "array[float]", other: "array[float]") -> "array[float]":
    return array("d", map(add, column, other))


def is_for_one_season(shape: Shape) -> bool:
    return bool(_ONE_SEASON.search(f"{shape.tariff}{shape.name}"))


class Moves(NamedTuple):
    """The ratios by which others moved, in order, with the supply's own among them at `own`."""

    ratios: Sequence[float]
    own: int

    @property
    def size(self) -> int:
        return len(self.ratios) - (self.own < len(self.ratios))

    def at(self, share: float) -> float:
        return self._other(round(share * (self.size - 1)))

    def _other(self, place: int) -> float:
        return self.ratios[place + (place >= self.own)]

    @property
    def median(self) -> float:
        low, high = (self._other(place) for place in ((self.size - 1) // 2, self.size // 2))
        return sqrt(low * high)

    @property
    def scatter(self) -> float:
        """Half the spread of the middle two thirds, as a share of the median. Of a few, it is that of all."""
        edge = self.size // 6
        return (self._other(self.size - 1 - edge) - self._other(edge)) / 2 / self.median

    def is_common_rise(self, moved: float, share: float) -> bool:
        """Tell whether more than this share of the others, and more than a couple, moved up that far."""
        return moved < self.median or self._as_far_as(moved) > max(share * self.size, min(2, self.size // 2))

    def is_common(self, moved: float) -> bool:
        """Several may go wrong in one month, but if many move so, it is a season of their own."""
        return self._as_far_as(moved) > max(self.size // 20, min(2, self.size // 2))

    def _as_far_as(self, moved: float) -> int:
        """How many of the others went that far from the median, or further."""
        if moved >= self.median:
            first = bisect_left(self.ratios, moved)
            return len(self.ratios) - first - (first <= self.own < len(self.ratios))
        last = bisect_right(self.ratios, moved)
        return last - (self.own < last)


# Takes two sets of a supply's readings, and tells how its peers moved from the one to the other.
PeerMoves = Callable[[Sequence[Reading], Sequence[Reading]], Moves | None]


class Peers:
    """Supplies are compared with themselves, month to month, so their sizes do not matter."""

    def __init__(self, run: RunFacts) -> None:
        self._usages = run.fact(Readings).usages
        self._sorted, self.season_range = cache(self._ratios), cache(self._season_range)

    def of(self, series: Series) -> PeerMoves:
        return partial(self._moves, series.shape)

    def monthly_moves(self, shape: Shape) -> Iterator[list[Moves | None]]:
        """Yield for each step of such a series the extremes of how a supply's peers can have moved."""
        for then, now in pairwise(shape.months):
            yield self._extremes(shape, (then,), (now,))

    def _extremes(self, shape: Shape, then: Months, now: Months) -> list[Moves | None]:
        # A supply is no peer of its own, which moves the median, and may leave too few on its tariff.
        return [self.moves_between(shape, then, now, own) for own in (None, 0, inf)]

    def _season_range(self, shape: Shape, then: Months, now: Months) -> tuple[float, float]:
        """Return the least and the most that the season can come to, for any supply of this shape."""
        medians = [moves.median if moves else 1 for moves in self._extremes(shape, then, now)]
        return min(medians), max(medians)

    def _moves(self, shape: Shape, then: Sequence[Reading], now: Sequence[Reading]) -> Moves | None:
        """Return how those on its tariff moved, or else how everyone did. None if there are too few."""
        is_among = all(r.is_full for r in (*then, *now)) and any(r.usage for r in then)
        moved = ratio([r.usage for r in then], [r.usage for r in now]) if is_among else None
        return self.moves_between(shape, tuple(r.month for r in then), tuple(r.month for r in now), moved)

    def moves_between(self, shape: Shape, then: Months, now: Months, own: float | None) -> Moves | None:
        """Return the same, given the supply's `own` ratio if that is among them."""
        for tariff in (shape.tariff, None):
            ratios = self._sorted(tariff, then, now)
            if len(ratios) - (own is not None) >= _LEAST_PEERS:
                place = len(ratios) if own is None else min(bisect_left(ratios, own), len(ratios) - 1)
                return Moves(ratios=ratios, own=place)
            if is_for_one_season(shape):
                break
        return None

    def _ratios(self, tariff: Hashable, then: Months, now: Months) -> Sequence[float]:
        """Return in order the ratio of each supply that used some gas then. A tariff of None is all."""
        found: list[float] = []
        for shape, usages in self._usages.items():
            months = shape.months
            if tariff in (None, shape.tariff) and {*then, *now}.issubset(compress(months, shape.are_full)):
                before, after = (
                    reduce(_added, (usages[months.index(month) :: len(months)] for month in side))
                    for side in (then, now)
                )
                old_months, new_months = len(then), len(now)
                found += [
                    (new / new_months + _SMOOTHING_M3) / (old / old_months + _SMOOTHING_M3)
                    for old, new in zip(before, after, strict=True)
                    if old
                ]
        return array("d", sorted(found))
