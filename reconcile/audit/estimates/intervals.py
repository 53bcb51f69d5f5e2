"""Exact intervals: the straight lines that some totals allow, and the value that most ranges share.

Everything is a whole number. Volumes are litres and money is hundred-thousandths of a yen, so that a unit
price comes out in sen for each cubic metre.
"""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise
from math import gcd
from typing import NamedTuple

LITRES = 1_000
YEN = 100_000
SEN = YEN // 100

# A basic charge and a unit price, over a common denominator.
_Corner = tuple[int, int, int]


class Lines(NamedTuple):
    """Every pair of a basic charge and a unit price that is still possible: a convex polygon."""

    corners: tuple[_Corner, ...]

    @classmethod
    def within(cls, basic: tuple[int, int], unit: tuple[Fraction, Fraction]) -> "Lines":
        pairs = ((basic[0], unit[0]), (basic[1], unit[0]), (basic[1], unit[1]), (basic[0], unit[1]))
        return cls(tuple(dict.fromkeys((b * u.denominator, u.numerator, u.denominator) for b, u in pairs)))

    def through(self, volume: int, low: int, months: Fraction | int = 1) -> "Lines | None":
        """Those whose charge for the volume is at least `low`, and less than a yen more."""
        top, bottom = months.as_integer_ratio()
        corners = _cut(self.corners, top, volume * bottom, low * bottom)
        corners = corners and _cut(corners, -top, -volume * bottom, (1 - low - YEN) * bottom)
        return None if not corners else self if corners is self.corners else Lines(corners)

    def at_unit(self, sen: int) -> "Lines | None":
        corners = _cut(self.corners, 0, 1, sen)
        corners = corners and _cut(corners, 0, -1, -sen)
        return Lines(corners) if corners else None

    def span(self, volume: int, months: Fraction | int = 1) -> tuple[int, int]:
        """The least and the greatest charge for a volume and so many months' basic charge."""
        top, bottom = months.as_integer_ratio()
        charges = [(b * top + u * volume * bottom) // (w * bottom) for b, u, w in self.corners]
        return min(charges), max(charges)

    @property
    def units(self) -> tuple[Fraction, Fraction]:
        units = [Fraction(u, w) for _, u, w in self.corners]
        return min(units), max(units)


ANY_LINE = Lines.within((0, 10**8 * YEN), (Fraction(1), Fraction(10**6)))


def _cut(corners: tuple[_Corner, ...], per_basic: int, per_unit: int, least: int) -> tuple[_Corner, ...]:
    """The part of a polygon where per_basic × basic + per_unit × unit ≥ least."""
    room = [b * per_basic + u * per_unit - least * w for b, u, w in corners]
    if min(room) >= 0:
        return corners
    if max(room) < 0:
        return ()
    kept = []
    before, room_before = corners[-1], room[-1]
    for corner, room_here in zip(corners, room, strict=True):
        if room_before * room_here < 0:
            b, u, w = (p * abs(room_here) + q * abs(room_before) for p, q in zip(before, corner, strict=True))
            common = gcd(b, u, w)
            kept.append((b // common, u // common, w // common))
        if room_here >= 0:
            kept.append(corner)
        before, room_before = corner, room_here
    return tuple(dict.fromkeys(kept))


def most_shared(ranges: Iterable[tuple[range, int]]) -> tuple[list[range], int]:
    """The stretches that the greatest weight of ranges covers, and that weight. Several mean a tie."""
    changes: Counter[int] = Counter()
    for steps, weight in ranges:
        if steps:
            changes[steps.start] += weight
            changes[steps.stop] -= weight
    best: list[range] = []
    most = covering = 0
    for start, stop in pairwise(sorted(changes)):
        covering += changes[start]
        if covering > most:
            best, most = [], covering
        if covering == most > 0:
            best.append(range(start, stop))
    return best, most


def roundest(low: int, high: int, steps: Iterable[int]) -> tuple[int, int]:
    """The rank of the first step with a multiple in the range, and the multiple nearest the middle."""
    rank = 0
    for step in steps:
        nearest = (low + high + step) // (2 * step) * step
        if low <= nearest <= high:
            return rank, nearest
        rank += 1
    return rank, (low + high) // 2
