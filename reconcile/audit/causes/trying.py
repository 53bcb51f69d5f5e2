"""Tries faults on one bill, known mistakes and changed steps alike."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from functools import cache
from itertools import chain

from reconcile.audit.causes.alike import Alike, Attempt, Fault
from reconcile.audit.causes.changes import OtherLimit, changed
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.objections import testimony
from reconcile.audit.causes.replay import Replayer
from reconcile.rating.price import total_for
from reconcile.rating.rate import unknown_table

_MOST_WAYS = 4
_MOST_TOGETHER = 4
_TRIED_SINGLY = 4


def _is_allowed(attempt: Attempt) -> bool:
    return not testimony(attempt.bills.figures, attempt.bills.case, attempt.case).contradicts


def _has_like(attempt: Attempt, fault: Fault) -> bool:
    """Tell whether it has this fault, or another at the same step. A step has one value."""
    if isinstance(fault, MistakeKind):
        return fault in attempt.faults
    spots = (
        own.spot for own in attempt.faults if type(own) is type(fault) and not isinstance(own, MistakeKind)
    )
    return any(
        spot.meets(fault.spot) and (spot.detail is None) == (fault.spot.detail is None) for spot in spots
    )


def _those_that(holds: Callable[[int], bool], ordered: list[int]) -> list[int]:
    """Return those for which it holds, trying each only where the ends and the middle differ."""
    if len(ordered) <= _TRIED_SINGLY:
        return list(filter(holds, ordered))
    middle = len(ordered) // 2
    answers = {holds(ordered[at]) for at in (0, middle, -1)}
    if len(answers) == 1:
        return ordered if answers.pop() else []
    return _those_that(holds, ordered[:middle]) + _those_that(holds, ordered[middle:])


class Trier:
    def __init__(self, replayer: Replayer) -> None:
        self._replayer = replayer

    def giving(self, faults: Sequence[Fault], attempt: Attempt) -> Attempt | None:
        """Return the attempt with these faults too, if they give its total and its row allows them."""
        bills, first = attempt.bills, faults[0]
        if _has_like(attempt, first):
            return None
        if len(faults) > 1:
            after = self.with_fault(first, attempt)
            alone = (a for a in after if attempt.total != a.total == bills.billed and _is_allowed(a))
            return next(chain(filter(None, (self.giving(faults[1:], a) for a in after)), alone), None)
        if isinstance(first, MistakeKind):
            matches = self._replayer.matches(bills.figures, bills.context, attempt.case, first)
            return next(
                filter(_is_allowed, (attempt.then(first, m.case, bills.billed, m.finding) for m in matches)),
                None,
            )
        [then] = self.with_fault(first, attempt)
        return then if attempt.total != then.total == bills.billed and _is_allowed(then) else None

    def with_fault(self, fault: Fault, attempt: Attempt) -> list[Attempt]:
        """Return the attempt with a fault, in each way that it may have it.

        A changed step is kept where it changes nothing, since another fault may yet change the table.
        """
        if _has_like(attempt, fault):
            return [attempt]
        if not isinstance(fault, MistakeKind):
            case = changed(attempt.case, fault)
            return [attempt if unknown_table(case) else attempt.then(fault, case, total_for(case))]
        ways = self._replayer.ways(attempt.bills.figures, attempt.bills.context, attempt.case, fault)
        found = [attempt.then(fault, way.case, total, way.finding) for total, way in ways]
        return found if 0 < len(found) <= _MOST_WAYS else [attempt]

    def bears_on(self, faults: Sequence[Fault], attempt: Attempt) -> bool:
        """Tell whether any of these faults would change the total."""
        bills = attempt.bills
        for fault in faults:
            if not isinstance(fault, MistakeKind):
                if total_for(changed(attempt.case, fault)) != total_for(attempt.case):
                    return True
            elif fault.is_of_any_total or any(
                self._replayer.ways(bills.figures, bills.context, attempt.case, fault)
            ):
                return True
        return False

    def borne_on(self, faults: Sequence[Fault], attempts: Sequence[Attempt]) -> list[Attempt]:
        """Return those whose totals these faults would change.

        A known mistake that changes the least, middle and greatest usage on one table, or none of them,
        is taken to do so between them. That does not hold for a rounding.
        """
        if len(faults) == 1 and isinstance(limit := faults[0], OtherLimit):
            attempts = [attempt for attempt in attempts if limit.may_reach(attempt.case)]
        if not all(isinstance(fault, MistakeKind) and "rounding" not in fault.code for fault in faults):
            return [attempt for attempt in attempts if self.bears_on(faults, attempt)]
        limits_of = cache(
            lambda pricing: [rate.up_to for rate in pricing.side.tables if rate.up_to is not None]
        )
        alike: defaultdict[Hashable, list[int]] = defaultdict(list)
        for at, attempt in enumerate(attempts):
            case = attempt.case
            table = bisect_left(limits_of(case.pricing), case.volume)
            alike[id(attempt.bills.context), id(case.pricing), table, case[2:]].append(at)
        found = []
        for own in alike.values():
            own.sort(key=lambda at: attempts[at].case.volume)
            found += _those_that(lambda at: self.bears_on(faults, attempts[at]), own)
        return [attempts[at] for at in sorted(found)]

    def by_any_of(self, faults: Sequence[Fault], bills: Alike, most: int = _MOST_TOGETHER) -> Attempt | None:
        """Return the fewest of these faults that together give a bill's total."""
        # A known mistake is quickest to try on the right case. One that is made on the total comes last.
        faults = sorted(faults, key=lambda f: 2 * f.is_of_any_total if isinstance(f, MistakeKind) else 1)
        level = [(0, Attempt(bills, bills.case))]
        for _ in range(most):
            steps = [(at, attempt) for first, attempt in level for at in range(first, len(faults))]
            if found := next(filter(None, (self.giving([faults[at]], a) for at, a in steps)), None):
                return found
            level = [
                (at + 1, more) for at, a in steps for more in self.with_fault(faults[at], a) if more is not a
            ]
        return None

    def without(self, faults: Collection[Fault], attempt: Attempt) -> Attempt:
        """Return the attempt with only its other faults."""
        rest = Attempt(attempt.bills, attempt.bills.case)
        for other in attempt.faults:
            rest = rest if other in faults else self.with_fault(other, rest)[0]
        return rest

    def pruned(self, attempt: Attempt) -> Attempt:
        """Return it without the faults that have no part in its total."""
        plain = Attempt(attempt.bills, attempt.bills.case)
        if len(attempt.faults) > 1 and (alone := self.giving(attempt.faults[-1:], plain)):
            return alone
        totals = (attempt.bills.right, *attempt.totals)
        idle = [at for at in range(len(attempt.faults)) if totals[at] == totals[at + 1]]
        if not idle:
            return attempt
        active = [fault for at, fault in enumerate(attempt.faults) if at not in idle]
        # An idle one may still be needed, after the fault that sent the bill to its table.
        for order in (active, [*active, *(attempt.faults[at] for at in idle)]):
            if found := next(self._in_order(order, plain), None):
                return found
        return attempt

    def _in_order(self, faults: Sequence[Fault], attempt: Attempt) -> Iterator[Attempt]:
        if faults and (found := self.giving(faults[:1], attempt)):
            yield found
        for more in self.with_fault(faults[0], attempt) if len(faults) > 1 else ():
            yield from self._in_order(faults[1:], more if more.total != attempt.total else attempt)
