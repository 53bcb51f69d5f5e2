"""Finds the few keys that several rows have, among millions that only one has."""

from array import array
from collections import Counter
from collections.abc import Hashable, Iterable

_PARTS, _POSITION_BITS = 251, 32
_POSITION = (1 << _POSITION_BITS) - 1


class RepeatedKeys:
    """It holds eight bytes for each: part of the key's hash, and the position. So a few match by chance."""

    def __init__(self) -> None:
        self._parts = [array("q") for _ in range(_PARTS)]

    def add(self, keyed: Iterable[tuple[Hashable, int]]) -> None:
        parts = self._parts
        for key, position in keyed:
            code = hash(key)
            parts[code % _PARTS].append(code & ~_POSITION | position)

    def positions(self, most: int) -> list[int]:
        """Return in order the positions of the keys that were added from two to `most` times."""
        found = set[int]()
        for part in self._parts:
            counts = Counter([entry >> _POSITION_BITS for entry in part])
            if len(counts) < len(part):
                found.update(e & _POSITION for e in part if 2 <= counts[e >> _POSITION_BITS] <= most)
        return sorted(found)
