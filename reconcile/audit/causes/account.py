"""An account of a tariff's wrong bills: a few faults, each on every bill or on some."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from reconcile.audit.causes.alike import Alike, Attempt, Fault
from reconcile.audit.causes.trying import Trier, can_meet, in_turn

Faults = tuple[Fault, ...]
# A bill may depart from the usual faults in so many. With more, slips would fit by chance.
_MOST_DEPARTURES = 2
_STANDING = 10


def is_standing(has: float, lacks: float) -> bool:
    """Tell whether a fault is taken to be on every bill. Another may make up for it on a few."""
    return has >= _STANDING * lacks


@dataclass(frozen=True)
class Account:
    # A bill has the standing faults and lacks the partial ones, unless its total says otherwise.
    standing: Faults = ()
    partial: Faults = ()

    @cached_property
    def faults(self) -> Faults:
        return in_turn((*self.standing, *self.partial))

    def without(self, fault: Fault) -> "Account":
        return Account(*(tuple(f for f in own if f != fault) for own in (self.standing, self.partial)))

    def adding(self, fault: Fault, is_standing: bool) -> "Account":
        rest = self.without(fault)
        if is_standing:
            return Account((*rest.standing, fault), rest.partial)
        return Account(rest.standing, (*rest.partial, fault))

    def toggled(self, faults: Faults, *others: Fault) -> Faults:
        """Return some faults without those of the others that they hold, and with the rest."""
        return tuple(fault for fault in self.faults if (fault in faults) != (fault in others))

    def departing(self, count: int) -> Iterator[Faults]:
        """Yield the faults that a bill may have, if it departs from the usual ones in so many."""
        departures = combinations((*self.partial, *reversed(self.standing)), count)
        return filter(can_meet, (self.toggled(self.standing, *own) for own in departures))

    @cached_property
    def _choices(self) -> list[Faults]:
        near = (faults for count in range(_MOST_DEPARTURES + 1) for faults in self.departing(count))
        return list(dict.fromkeys((*near, (), *((fault,) for fault in self.faults))))

    def faults_on(self, bills: Alike, trier: Trier) -> Faults | None:
        """Return the likeliest faults that give a bill's total, whether or not each has a part in it."""
        return next((faults for faults in self._choices if trier.gives(faults, bills)), None)

    def explaining(self, bills: Alike, trier: Trier) -> Attempt | None:
        """Return a wrong bill with the faults that its total depends on. Two that cancel are both kept."""
        faults = self.faults_on(bills, trier)
        return trier.with_needed(faults, bills) if faults else None
