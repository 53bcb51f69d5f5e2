"""Looks back over the faults that a search found one by one, for a simpler account of the same bills.

A fault that is found early may be only the plainest part of another, and what it leaves is then patched with
more. So one change displaces all those whose bills it gives, if that takes fewer bits.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from reconcile.audit.causes import proposals, upstream
from reconcile.audit.causes.alike import Alike, Attempt, Fault
from reconcile.audit.causes.chance import ways_to_choose
from reconcile.audit.causes.changes import OtherFigure
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.solving import places_of
from reconcile.audit.causes.trying import Trier
from reconcile.audit.causes.weighing import Weighed
from reconcile.audit.spread import spread
from reconcile.core.exact import simplified

# How many bills stand for all that have the same faults, and for all that have none.
_FEW, _SOME = 5, 60
# One bill in so many of a fault's may be a slip that fitted it by chance.
_BY_CHANCE = 12
# The bits of one more fault on one bill, and of a bill that is left unexplained.
_PATCH, _LOST = 2, 12


class Displacement(NamedTuple):
    """One change in place of some faults, and the bits that this saves."""

    weighed: Weighed
    displaced: frozenset[Fault]
    saving: float


def _count(attempts: Iterable[Attempt]) -> int:
    return sum(attempt.bills.count for attempt in attempts)


class Simplifier:
    def __init__(
        self,
        trier: Trier,
        explained: Mapping[Alike, Attempt],
        settled: Callable[[Iterable[Attempt]], list[Attempt]],
        established: Collection[Fault],
        dominant: Sequence[Fault],
    ) -> None:
        self._dominant = dominant
        self._trier, self._settled, self._established = trier, settled, established
        self._groups: defaultdict[frozenset[Fault], list[Attempt]] = defaultdict(list)
        self.given: dict[Fault, list[Attempt]] = {}
        for attempt in explained.values():
            self._groups[frozenset(attempt.faults)].append(attempt)
            for fault in attempt.faults:
                self.given.setdefault(fault, []).append(attempt)

    def proposed(self) -> Iterator[Fault]:
        """Yield the faults themselves, figures near theirs, and what their bills propose afresh."""
        yield from self.given
        for fault, given in self.given.items():
            yield from (other for other, _ in upstream.equivalents(fault, given, self._trier))
            if isinstance(fault, OtherFigure):
                yield from _rounder(fault)
                yield from proposals.figures_fitting(_plain(spread(given, 3 * _FEW)), [fault.spot])
        # Known mistakes are too exact to stand for a part of something else, unless they are of a yen or so.
        loose = [
            own for f, own in self.given.items() if not isinstance(f, MistakeKind) or _is_known_rounding(f)
        ]
        few = _plain(attempt for own in loose for attempt in spread(own, _FEW))
        if len(loose) > 1:
            yield from proposals.other_figures(few, _plain(attempt for own in loose for attempt in own))
        if len(loose) > 1 or any(map(_is_known_rounding, self.given)):
            yield from proposals.other_roundings(few)

    def displacements(self, changes: Iterable[Fault]) -> list[Displacement]:
        """Return what these changes would each save, the most first. It is judged on a few bills."""
        found = (self._displacement(c) for c in dict.fromkeys(changes) if not isinstance(c, MistakeKind))
        return sorted(filter(None, found), key=lambda each: -each.saving)

    def _instead(self, change: Fault, displaced: Collection[Fault], attempt: Attempt) -> Attempt | None:
        kept = [fault for fault in attempt.faults if fault not in displaced and fault != change]
        found = self._trier.by_any_of([change, *kept], attempt.bills)
        # A figure must not swallow a fault that the bills around this one have too.
        dropped = [fault for fault in kept if fault in self._dominant and found and fault not in found.faults]
        if found and self._trier.bears_on(dropped, found):
            found = self._trier.giving([change], self._trier.without({change, *displaced}, attempt))
        return found if found and change in found.faults else None

    def _gives_those_of(self, change: Fault, fault: Fault) -> bool:
        some, missed = spread(self.given[fault], _BY_CHANCE), 0
        for attempt in some:
            missed += not self._instead(change, [fault], attempt)
            if missed > len(some) // _BY_CHANCE:
                return False
        return True

    def _displacement(self, change: Fault) -> Displacement | None:
        displaced = frozenset(f for f in self.given if f != change and self._gives_those_of(change, f))
        given, fewer = [], 0.0
        for faults, group in self._groups.items():
            some = spread(group, _FEW) if faults & displaced else []
            for attempt in some:
                if found := self._instead(change, displaced, attempt):
                    given.append(found)
                    fewer += (
                        (self._patches(attempt, {change, *displaced}) - self._patches(found, {change}))
                        * _count(group)
                        / len(some)
                    )
        if not given:
            return None
        before = [fault for fault in self.given if fault in displaced or fault == change]
        own = list({a.bills: a for fault in before for a in self.given[fault]}.values())
        others = [a for a in self._settled(own) if not any(fault in a.faults for fault in before)]
        saving = sum(self._bits(fault, self.given[fault], others) for fault in before)
        saving += _PATCH * fewer - self._bits(change, own, others)
        weighed = self._weighed(change, given)
        return Displacement(weighed, displaced, saving) if saving > 0 else None

    def _patches(self, attempt: Attempt, besides: Collection[Fault]) -> int:
        """Return how many of a bill's faults most bills are free of. The others cost nothing to add."""
        return sum(fault not in self._dominant and fault not in besides for fault in attempt.faults)

    def _weighed(self, fault: Fault, given: list[Attempt]) -> Weighed:
        return Weighed(
            candidate=(fault,),
            given=given,
            missed=[],
            standing=frozenset(),
            is_established=fault in self._established,
        )

    def _bits(self, fault: Fault, given: list[Attempt], others: Sequence[Attempt]) -> float:
        """Return the bits of naming a fault, and of saying which of the bills that it bears on have it."""
        some, bills = spread(others, _SOME), _count(given)
        share = _count(a for a in some if self._trier.bears_on([fault], a)) / max(_count(some), 1)
        return self._weighed(fault, given).cost + ways_to_choose(bills + round(share * _count(others)), bills)

    def redone(self, displacement: Displacement) -> dict[Alike, Attempt | None] | None:
        """Return the displaced faults' bills with the change instead, unless it fails on too many of them."""
        [change], displaced = displacement.weighed.candidate, displacement.displaced
        groups = (group for faults, group in self._groups.items() if faults & displaced)
        redone = {a.bills: self._instead(change, displaced, a) for group in groups for a in group}
        lost = sum(bills.count for bills, attempt in redone.items() if attempt is None)
        return redone if _LOST * lost < displacement.saving else None

    def with_fewer(self) -> Iterator[Attempt]:
        """Yield the bills that fewer of their own faults give, or the dominant ones instead of a rare one."""
        for faults, group in self._groups.items():
            pools = [] if faults.issubset(self._dominant) else [self._dominant]
            pools += [group[0].faults] if len(faults) > 1 else []
            if any(self._fewer(pools, attempt) for attempt in spread(group, 2 * _BY_CHANCE)):
                yield from filter(None, (self._fewer(pools, attempt) for attempt in group))

    def _fewer(self, pools: Sequence[Sequence[Fault]], attempt: Attempt) -> Attempt | None:
        most = max(len(attempt.faults) - 1, 1)
        return next(filter(None, (self._trier.by_any_of(own, attempt.bills, most) for own in pools)), None)


def _is_known_rounding(fault: Fault) -> bool:
    return isinstance(fault, MistakeKind) and "rounding" in fault.code


def _plain(attempts: Iterable[Attempt]) -> list[Attempt]:
    return [Attempt(bills, bills.case) for bills in dict.fromkeys(attempt.bills for attempt in attempts)]


def _rounder(fault: OtherFigure) -> Iterator[OtherFigure]:
    right = fault.spot.figure or 0
    used = Decimal(right + fault.by)
    for places in range(max(places_of(right), 0), places_of(used)):
        if isinstance(by := simplified(round(used, places) - right), int | Decimal) and by:
            yield replace(fault, by=by)
