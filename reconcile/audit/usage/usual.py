"""What a supply would usually have used in a month, going by its other months and the season."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from reconcile.audit.usage.peers import Moves, PeerMoves, ratio
from reconcile.audit.usage.readings import Reading

# How far a neighbouring reading may be, where peers show the season and where they do not.
_MONTHS_WITH_PEERS, _MONTHS_ALONE = 4, 2
# The readings that count on each side, beyond the neighbour.
_FURTHER = 3


class Suggestion(NamedTuple):
    """What another month suggests for this one."""

    other: Reading
    # How the peers moved from that month to this.
    moves: Moves | None

    @property
    def usage(self) -> float:
        return self.other.usage * (self.moves.median if self.moves else 1)


class InSeries(NamedTuple):
    """One reading among its supply's others."""

    series: Sequence[Reading]
    at: int
    peers: PeerMoves
    # Whether the readings that follow it have a say in what is usual.
    looks_ahead: bool = True

    @property
    def reading(self) -> Reading:
        return self.series[self.at]

    def suggested_by(self, steps: Iterable[int]) -> list[Suggestion]:
        """Return what the full readings suggest that are so many places later, or earlier if negative."""
        end = len(self.series) if self.looks_ahead else self.at
        others = (self.series[self.at + step] for step in steps if 0 <= self.at + step < end)
        return [Suggestion(other, self.peers([other], [self.reading])) for other in others if other.is_full]

    def neighbours(self, steps: Iterable[int] = (-1, 1)) -> list[Suggestion]:
        """Return the same for those that are near in time, and in which gas was used."""
        return [
            near
            for near in self.suggested_by(steps)
            if near.other.usage
            and abs(near.other.month.since(self.reading.month))
            <= (_MONTHS_WITH_PEERS if near.moves else _MONTHS_ALONE)
        ]

    def further(self) -> list[Suggestion]:
        return self.suggested_by(side * (2 + step) for side in (-1, 1) for step in range(_FURTHER))

    def in_other_years(self) -> list[float]:
        """Return its usages in the same season, a year before or after."""
        month = self.reading.month
        return [r.usage for r in self.series if r.is_full and abs(abs(r.month.since(month)) - 12) <= 1]

    def moved_from(self, near: Suggestion) -> float:
        return ratio([near.other.usage], [self.reading.usage])


def usual_usage(neighbours: Sequence[Suggestion], apart: float) -> float:
    """Return their mean. Of two that are this far `apart`, the lower may be a holiday, and is left out."""
    usages = [near.usage for near in neighbours]
    return fmean(usage for usage in usages if usage * apart >= max(usages))
