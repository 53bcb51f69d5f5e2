"""A mistake is tried on many bills that differ only in their volume, so it is prepared once for them all."""

from functools import lru_cache
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message
from reconcile.rating.case import Case
from reconcile.rating.price import total_afresh

_MOST_VOLUMES = 1000


class Cause(NamedTuple):
    code: str
    message: Message
    # The calculation that the billing system would have made.
    case: Case
    line: str = ""


class Totals(dict[Amount, Amount]):
    """A case's total at each volume."""

    __slots__ = ("_case",)

    def __init__(self, case: Case) -> None:
        self._case = case

    def __missing__(self, volume: Amount) -> Amount:
        if len(self) > _MOST_VOLUMES:
            self.clear()
        total = self[volume] = total_afresh(self._case.at(volume))
        return total


# Each cause, at any volume, with its totals.
Trials = list[tuple[Totals, Cause]]


def totals_of(case: Case) -> Totals:
    return _totals(case.at(0))


_totals = lru_cache(maxsize=10_000)(Totals)


def giving(billed: Amount, volume: Amount, trials: Trials) -> list[Cause]:
    return [
        Cause(cause.code, cause.message, cause.case.at(volume), cause.line)
        for totals, cause in trials
        if totals[volume] == billed
    ]
