"""Tries faults on one bill, known mistakes and changed steps alike."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache, lru_cache
from itertools import chain, combinations, starmap

from reconcile.audit.causes.alike import Alike, Attempt, Fault
from reconcile.audit.causes.changes import OtherLimit, changed
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.objections import Testimony, testimony
from reconcile.audit.causes.replay import Match, Replayer, Tried
from reconcile.rating.case import Case
from reconcile.rating.price import total_for
from reconcile.rating.rate import unknown_table

_MOST_WAYS = 4
_LAST = 2
_TRIED_SINGLY = 4
_EVERY_MISTAKE = 10
# About three times what the hardest months take whose four faults are all found.
_MOST_STACKED, _STACKED_FOR_EACH = 250_000, 20


def _is_allowed(attempt: Attempt) -> bool:
    return not testimony(attempt.bills.figures, attempt.bills.case, attempt.case).contradicts


def _is_like(one: Fault, other: Fault) -> bool:
    """Tell whether two faults are at the same step, which has one value."""
    if isinstance(one, MistakeKind) and isinstance(other, MistakeKind):
        is_one_mistake = (one.code, one.key, one.name) == (other.code, other.key, other.name)
        # Two roundings of the yen would between them give any total that is a yen out.
        return is_one_mistake or one.code == other.code == "rounding" or _turn(one) == _turn(other) == _LAST
    if isinstance(one, MistakeKind) or isinstance(other, MistakeKind):
        return False
    is_as_wide = (one.spot.detail is None) == (other.spot.detail is None)
    return type(one) is type(other) and is_as_wide and one.spot.meets(other.spot)


def _has_like(attempt: Attempt, fault: Fault) -> bool:
    return any(_is_like(own, fault) for own in attempt.faults)


@lru_cache(maxsize=4096)
def can_meet(faults: tuple[Fault, ...]) -> bool:
    return not any(starmap(_is_like, combinations(faults, 2)))


def _turn(fault: Fault) -> int:
    return _LAST * fault.is_of_any_total if isinstance(fault, MistakeKind) else 1


def in_turn(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    """Return faults as they are applied. A known mistake may replace the rates, or be made on the total."""
    return tuple(sorted(faults, key=_turn))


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
    def __init__(self, replayer: Replayer, kinds_of_bill: int = 0) -> None:
        self._replayer, self._most_stacked = replayer, _MOST_STACKED + _STACKED_FOR_EACH * kinds_of_bill
        self._tried: dict[Alike, Tried] = {}
        # How many faults have been tried on a bill that had another. Those trials multiply.
        self.stacked = 0
        self._said = lru_cache(maxsize=100_000)(self._said_afresh)
        self._mistaken = lru_cache(maxsize=20_000)(self._mistaken_afresh)

    @property
    def is_spent(self) -> bool:
        """Tell whether so many stacks of faults have failed that the search should end with what it has."""
        return self.stacked > self._most_stacked

    def alone(self, bills: Alike) -> list[Match]:
        """Return the known mistakes that each give a bill's total by themselves."""
        if bills not in self._tried:
            self._tried[bills] = self._replayer.tried(bills.figures, bills.context, bills.case)
        return self._tried[bills].matches

    def own_mistake(self, bills: Alike) -> str | None:
        """Return the code of a known mistake that gives a bill's total, if it is more than a rounding."""
        return next((m.kind.code for m in self.alone(bills) if not m.kind.is_by_one_unit), None)

    def on_top(self, attempt: Attempt) -> tuple[list[Fault], list[Match]]:
        """Return the known mistakes that give a bill's total beside an attempt's faults, and those needed."""
        found = self._matches(attempt) if attempt.faults else []
        found = [m for m in found if not (m.finding.objections or _has_like(attempt, m.kind))]
        if not found:
            return [], []
        return [
            f for f in attempt.faults if not self._matches(self.without(f, attempt), found[0].kind)
        ], found

    def _matches(self, attempt: Attempt, only: MistakeKind | None = None) -> list[Match]:
        bills = attempt.bills
        self.stacked += len(attempt.faults) * (1 if only else _EVERY_MISTAKE)
        if attempt.faults or (only and bills not in self._tried):
            return self._replayer.matches(bills.figures, bills.context, attempt.case, only)
        return [match for match in self.alone(bills) if not only or match.kind == only]

    def known(self, attempts: Iterable[Attempt]) -> list[MistakeKind]:
        """Return the known mistakes that give more than one of these bills."""
        counts: Counter[MistakeKind] = Counter()
        for attempt in attempts:
            for match in self._matches(attempt):
                counts[match.kind] += attempt.bills.count
        return [kind for kind, count in counts.items() if count > 1 and kind.may_be_shared]

    def bearing_on(self, attempts: Sequence[Attempt]) -> list[MistakeKind]:
        """Return the known mistakes that would change most of these totals."""
        counts: Counter[MistakeKind] = Counter()
        for bills, case, *_ in attempts:
            ways = self._replayer.ways(bills.figures, bills.context, case, None)
            counts.update(dict.fromkeys((way.kind for _, way in ways), 1))
        return [kind for kind, count in counts.items() if 2 * count > len(attempts)]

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
            matches = self._matches(attempt, first)
            return next(
                filter(_is_allowed, (attempt.then(first, m.case, bills.billed, m.finding) for m in matches)),
                None,
            )
        [then] = self.with_fault(first, attempt)
        return then if attempt.total != then.total == bills.billed and _is_allowed(then) else None

    def sorted_out(
        self, faults: Sequence[Fault], bills: Iterable[Sequence[Attempt]]
    ) -> tuple[list[Attempt], list[Attempt]]:
        """Return the bills that these faults give, in any of their attempts, and those that they miss."""
        given, missed, first = [], [], faults[0]
        kind = first if len(faults) == 1 and isinstance(first, MistakeKind) else None
        for attempts in bills:
            plain = attempts[0]
            tried = self._tried.get(plain.bills) if kind and len(attempts) == 1 and not plain.faults else None
            if kind and tried and kind not in tried.giving:
                if kind.is_of_any_total or kind in tried.bearing:
                    missed.append(plain)
            elif fitting := next(filter(None, (self.giving(faults, a) for a in attempts)), None):
                given.append(fitting)
            elif self.bears_on(faults, plain):
                missed.append(plain)
        return given, missed

    def with_fault(self, fault: Fault, attempt: Attempt) -> list[Attempt]:
        """Return the attempt with a fault, in each way that it may have it.

        It is kept where it changes nothing, since it may yet do so beside another.
        """
        if _has_like(attempt, fault):
            return [attempt]
        self.stacked += len(attempt.faults)
        if not isinstance(fault, MistakeKind):
            case = changed(attempt.case, fault)
            return [attempt if unknown_table(case) else attempt.then(fault, case, total_for(case))]
        ways = self._replayer.ways(attempt.bills.figures, attempt.bills.context, attempt.case, fault, True)
        found = [attempt.then(fault, way.case, total, way.finding) for total, way in ways]
        found = [more for more in found if more.total != attempt.total] or found[:1]
        return found if 0 < len(found) <= _MOST_WAYS else [attempt]

    def bears_on(self, faults: Sequence[Fault], attempt: Attempt) -> bool:
        """Tell whether any of these faults would change the total."""
        bills = attempt.bills
        for fault in faults:
            if not isinstance(fault, MistakeKind):
                if total_for(changed(attempt.case, fault)) != total_for(attempt.case):
                    return True
            elif fault.is_of_any_total or (
                fault in self._tried[bills].bearing
                if attempt.case is bills.case and bills in self._tried
                else self._replayer.bears_on(bills.figures, bills.context, attempt.case, fault)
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
        codes = [fault.code for fault in faults if isinstance(fault, MistakeKind)]
        if len(codes) < len(faults) or any("rounding" in code for code in codes):
            return [attempt for attempt in attempts if self.bears_on(faults, attempt)]
        limits_of = cache(
            lambda pricing: [rate.up_to for rate in pricing.side.tables if rate.up_to is not None]
        )
        alike: defaultdict[Hashable, list[int]] = defaultdict(list)
        by_days, found = any("proration" in code for code in codes), []
        for at, attempt in enumerate(attempts):
            bills, case = attempt.bills, attempt.case
            if case is bills.case and bills in self._tried:
                found += [at] * self.bears_on(faults, attempt)
            else:
                table = bisect_left(limits_of(case.pricing), case.volume)
                period = id(bills.context) if by_days else bills.context.month
                alike[period, case.pricing, table, case[2:]].append(at)
        for own in alike.values():
            own.sort(key=lambda at: attempts[at].case.volume)
            found += _those_that(lambda at: self.bears_on(faults, attempts[at]), own)
        return [attempts[at] for at in sorted(found)]

    def with_all(self, faults: Iterable[Fault], bills: Alike) -> list[Attempt]:
        """Return a bill with these faults, in each way that it may have them."""
        attempts = [Attempt(bills, bills.case)]
        for fault in faults:
            attempts = [more for attempt in attempts for more in self.with_fault(fault, attempt)]
        return attempts

    def without(self, fault: Fault, attempt: Attempt) -> Attempt:
        """Return the attempt with only its other faults."""
        return self.with_all([other for other in attempt.faults if other != fault], attempt.bills)[0]

    def gives(self, faults: tuple[Fault, ...], bills: Alike) -> bool:
        """Tell whether these faults, in turn, give a bill's total and its row allows them."""
        return self._said(faults, bills) is not None

    def columns_left(self, faults: tuple[Fault, ...], bills: Alike) -> int:
        """Return how many of a row's columns still differ, under faults that give its total."""
        return said.unexplained if (said := self._said(faults, bills)) else 0

    def _said_afresh(self, faults: tuple[Fault, ...], bills: Alike) -> Testimony | None:
        if not can_meet(faults):
            return None
        self.stacked += len(faults) - 1
        cases, is_given = [bills.case], False
        for fault in faults:
            if not isinstance(fault, MistakeKind):
                cases = [changed(case, fault) for case in cases]
            elif fault.is_of_any_total:
                matches = (self._replayer.matches(bills.figures, bills.context, c, fault) for c in cases)
                cases, is_given = [match.case for own in matches for match in own], True
            else:
                cases = [other for case in cases for other in self._mistaken(fault, bills, case)]
        giving = (c for c in cases if is_given or (total_for(c) == bills.billed and not unknown_table(c)))
        said = (testimony(bills.figures, bills.case, case) for case in giving)
        return next((own for own in said if not own.contradicts), None)

    def _mistaken_afresh(self, kind: MistakeKind, bills: Alike, case: Case) -> list[Case]:
        """Return the cases that a known mistake makes. Of several, one that changes nothing is no mistake."""
        cases = self._replayer.cases(bills.figures, bills.context, case, kind) or [case]
        return [own for own in cases if len(cases) > 1 and total_for(own) != total_for(case)] or cases[:1]

    def with_needed(self, faults: tuple[Fault, ...], bills: Alike) -> Attempt | None:
        """Return a wrong bill with the faults that give it, less those that could be mended to no effect."""
        kept = faults
        for fault in faults if len(faults) > 1 else ():
            rest, fewer = (tuple(other for other in own if other is not fault) for own in (faults, kept))
            kept = fewer if self.gives(rest, bills) and self.gives(fewer, bills) else kept
        together = self.with_all(kept, bills) if len(kept) > 1 else []
        giving = (a for a in together if a.total == bills.billed and _is_allowed(a))
        return next(giving, None) or self.giving(kept, Attempt(bills, bills.case))

    def by_any_of(self, faults: Sequence[Fault], bills: Alike) -> Attempt | None:
        """Return the fewest of these faults that together give a wrong bill's total."""
        choices = (own for size in range(len(faults)) for own in combinations(in_turn(faults), size + 1))
        return next((self.with_needed(own, bills) for own in choices if self.gives(own, bills)), None)
