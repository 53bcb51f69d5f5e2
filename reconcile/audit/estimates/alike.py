"""Tells an unknown discount or fee from mistakes: several bills differ in just the same way."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple, TypeVar

from reconcile.audit.estimates.intervals import most_shared
from reconcile.core.exact import Number

# So many bills, and such a share of all. A difference against the customer needs more to be excused.
_LOWER, _HIGHER = (4, Fraction(2, 100)), (5, Fraction(5, 100))
_LOWER_THAN_A_TARIFF = (3, Fraction(10, 100))
# Discounts for direct debit and fees for paper slips are small, and few discounts pass a tenth.
_LARGEST_YEN, LARGEST_SHARE = 330, Fraction(1, 10)
_STEPS = 100_000
# Mistakes seldom come to a whole or a half percent, so a few such bills are enough however many there are.
_HALF_PERCENT, _LEAST_AT_ROUND_PERCENT = _STEPS // 200, 3

Key = TypeVar("Key", bound=Hashable)


class Miss(NamedTuple):
    billed: Number
    likely: Number
    volume: Number
    bills: int

    @property
    def off(self) -> Fraction:
        return Fraction(self.billed) - Fraction(self.likely)


def differing_alike(misses: Mapping[Key, Miss], bills: int) -> set[Key]:
    """Those lower by the same yen, percentage or yen a cubic metre, or higher by the same small fee."""
    lower = {key: m for key, m in misses.items() if 0 < -m.off <= LARGEST_SHARE * Fraction(m.likely) + 1}
    return {
        *_sharing(misses, _small(misses, -1), _LOWER, bills),
        *_sharing(misses, {key: miss.likely for key, miss in lower.items()}, _LOWER, bills),
        *_sharing(misses, {key: miss.volume for key, miss in lower.items()}, _LOWER, bills),
        *_sharing(misses, _small(misses, 1), _HIGHER, bills),
        *_at_round_percentages(lower),
    }


def with_small_discount(misses: Mapping[Key, Miss], bills: int) -> set[Key]:
    """A tariff that we know leaves less to excuse: only a few yen off, as for direct debit."""
    return set(_sharing(misses, _small(misses, -1), _LOWER_THAN_A_TARIFF, bills))


def _at_round_percentages(lower: Mapping[Key, Miss]) -> Iterator[Key]:
    groups: defaultdict[int, list[Key]] = defaultdict(list)
    for key, miss in lower.items():
        rates = _rates(miss.off, miss.likely) if miss.likely > 0 else range(0)
        for rate in rates[-rates.start % _HALF_PERCENT :: _HALF_PERCENT]:
            groups[rate].append(key)
    for keys in groups.values():
        if sum(lower[key].bills for key in keys) >= _LEAST_AT_ROUND_PERCENT:
            yield from keys


def _small(misses: Mapping[Key, Miss], sign: int) -> dict[Key, Number]:
    return {key: 1 for key, miss in misses.items() if 0 < sign * miss.off <= _LARGEST_YEN}


def _sharing(
    misses: Mapping[Key, Miss], bases: Mapping[Key, Number], needed: tuple[int, Fraction], bills: int
) -> Iterator[Key]:
    least = max(needed[0], ceil(needed[1] * bills))
    if sum(misses[key].bills for key in bases) < least:
        return
    rates = {key: _rates(misses[key].off, base) for key, base in bases.items() if base > 0}
    while True:
        best, weight = most_shared((steps, misses[key].bills) for key, steps in rates.items())
        if weight < least:
            return
        yield from (key for key, steps in rates.items() if best[0][0] in steps)
        rates = {key: steps for key, steps in rates.items() if best[0][0] not in steps}


def _rates(off: Fraction, base: Number) -> range:
    """Roundings leave a yen open either way."""
    scale = _STEPS / Fraction(base)
    return range(floor((off - 1) * scale), ceil((off + 1) * scale) + 1)
