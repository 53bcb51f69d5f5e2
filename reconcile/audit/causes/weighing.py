"""How well a supposed fault accounts for some bills, and whether chance could have done as well."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import log2

from reconcile.audit.causes.alike import Alike, Attempt, Fault, count_of
from reconcile.audit.causes.chance import (
    LEAST_AMONG_RIGHT,
    LEAST_BILLS,
    LEAST_OF_ONE_AMOUNT,
    as_typo,
    evidence,
    freedom,
    oddness,
    stands_out,
    surprise,
    ways_to_choose,
)
from reconcile.audit.causes.changes import WHOLE_BILL, OtherFigure, OtherLimit, OtherRounding, Spot, TableName
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.objections import Testimony, printed_gaps, testimony
from reconcile.audit.causes.solving import working
from reconcile.audit.spread import spread
from reconcile.core.exact import Amount
from reconcile.core.messages import msg
from reconcile.rating.price import amounts_of

# One fault, or two that are only ever seen together.
Candidate = tuple[Fault, ...]

# All in bits. A bill that no fault explains is a slip, and slips are rare.
_SLIP = 8
COLUMN = 6
_STEP_FURTHER = 4
_USUAL_DEPTH = 4
_ANY_TABLE = 16
_NEEDLESSLY_FAR = 40
_LOOKED_AT = 50
_NEARLY_ALL = 5
# A wrong figure is usually within this share of the right one.
_USUAL_SLIP = 0.05
# An established fault needs so many bits of evidence, and costs this share of what a new one does.
_AGAIN, _KNOWN_ALREADY = 5, 0.25


def table_of(attempt: Attempt) -> TableName:
    bills = attempt.bills
    return bills.table if attempt.case is bills.case else TableName.of(amounts_of(attempt.case).rate)


@dataclass(frozen=True, eq=False, kw_only=True)
class Weighed:
    candidate: Candidate
    # The wrong bills whose totals it gives, and those that it would change to something else.
    given: list[Attempt]
    missed: list[Attempt]
    # The faults that every bill is taken to have.
    standing: frozenset[Fault]
    # How many bills it would change that need no such fault.
    spared: int = 0
    # Rivals that were weighed on a sample only.
    twins: "Sequence[Weighed]" = ()
    # Another of the utility's contracts, or a closed month, has shown it.
    is_established: bool = False
    # It gave most of the bills that it bore on there.
    was_dominant: bool = False

    def is_twin_of(self, other: "Weighed") -> bool:
        """Tell whether both only move the unit prices, and alike. Further bills would not tell them apart."""
        work = working(self.given[0].bills.case)
        faults = (*self.candidate, *other.candidate)
        if not all(isinstance(f, OtherFigure) and work.is_behind_unit_price(f.spot) for f in faults):
            return False
        return self.spared == other.spared and self.groups == other.groups

    @cached_property
    def groups(self) -> frozenset[Alike]:
        return frozenset(attempt.bills for attempt in self.given)

    @property
    def is_known(self) -> bool:
        return all(isinstance(fault, MistakeKind) for fault in self.candidate)

    @property
    def is_odd(self) -> bool:
        """It has a figure with more decimals than anyone would enter, which may stand for other faults."""
        return any(isinstance(fault, OtherFigure) and oddness(fault) for fault in self.candidate)

    @property
    def has_idle_part(self) -> bool:
        """One of a pair only picks up a few bills that the other misses."""
        acting = Counter(fault for attempt in self.given for fault in attempt.acting)
        return any(_NEARLY_ALL * acting[fault] < len(self.given) for fault in self.candidate)

    @property
    def is_limit(self) -> bool:
        return isinstance(self.candidate[0], OtherLimit)

    @cached_property
    def bills(self) -> int:
        return count_of(self.given)

    @cached_property
    def _gaps(self) -> list[tuple[Amount, int]]:
        """The differences that were left for it to explain."""
        before = (
            (a.bills.right, *a.totals)[sum(f not in self.candidate for f in a.faults)] for a in self.given
        )
        return [(a.bills.billed - total, a.bills.count) for a, total in zip(self.given, before, strict=True)]

    @cached_property
    def _testimonies(self) -> list[Testimony]:
        return [testimony(a.bills.figures, a.bills.case, a.case) for a in self.given]

    @cached_property
    def is_printed(self) -> bool:
        """The rows show the wrong figure itself, or what the known mistake makes of their columns."""
        if not all(said.supporting and not said.unexplained for said in self._testimonies):
            return False
        gaps = printed_gaps(self.given[0].bills.figures, self.given[0].bills.case)
        return all(
            isinstance(fault, MistakeKind) or (isinstance(fault, OtherFigure) and fault.by in gaps)
            for fault in self.candidate
        )

    @property
    def is_beyond_chance(self) -> bool:
        if self._unsplit and self._unsplit.whole_tables > 1 and self._unsplit.is_beyond_chance:
            return True
        given, missed = self._gaps, [(a.bills.billed - a.total, a.bills.count) for a in self.missed]
        if not (stands_out(given, missed) or self.is_printed or self.whole_tables > 1):
            return False
        if not (self.is_known or self.is_limit):
            # Some figure fits any number of equal bills, so those count once.
            given = [
                (gap, 1)
                for gap, _ in {a.bills.case: g for a, g in zip(self.given, given, strict=True)}.values()
            ]
            missed = [(gap, 1) for gap, _ in missed]
        shown = sum(COLUMN for said in self._testimonies if said.supporting and not said.unexplained)
        if self.is_established and (self.bills > 1 or not self.is_known):
            return evidence(given, missed) + shown >= _AGAIN
        is_evident = evidence(given, missed) + shown >= sum(map(freedom, self.candidate))
        return self.bills > 1 and (is_evident or self.is_printed)

    @property
    def has_enough_bills(self) -> bool:
        # A fault of nearly all the bills there, and of a few here, fits those few by chance.
        if self.is_printed or (self.is_established and (self.bills >= self.spared or not self.was_dominant)):
            return True
        missed = count_of(self.missed)
        if self.is_odd and self.bills < _NEARLY_ALL * missed:
            return False
        if self.bills >= self.spared + missed:
            return self.bills >= LEAST_BILLS * len(self.candidate)
        is_one_amount = len({gap for gap, _ in self._gaps}) == 1
        if self.is_known or self.is_limit:
            return self.bills >= LEAST_AMONG_RIGHT
        usages = len({attempt.bills.case.volume for attempt in self.given})
        return usages >= LEAST_AMONG_RIGHT and (self.bills >= LEAST_OF_ONE_AMOUNT or not is_one_amount)

    @cached_property
    def whole_tables(self) -> int:
        """Of how many tables it gives nearly all the wrong bills, or else all but the split ones."""
        if self.is_limit:
            is_whole = self.bills >= _NEARLY_ALL * count_of(self.missed)
            return int(is_whole or len(self.given) >= _NEARLY_ALL * len(self.missed))
        return max(_whole_tables(self.given, self.missed), self._unsplit.whole_tables if self._unsplit else 0)

    @cached_property
    def _unsplit(self) -> "Weighed | None":
        """It without the split bills, if it misses any. Those may have a fault of the split as well."""
        given, missed = ([a for a in own if not a.case.pricing.split] for own in (self.given, self.missed))
        return replace(self, given=given, missed=missed) if given and len(missed) < len(self.missed) else None

    @property
    def is_clear(self) -> bool:
        """It gives nearly all the wrong bills that it bears on, or those of a table, with a likely figure."""
        missed = count_of(self.missed)
        return not self.is_odd and (self.bills >= _NEARLY_ALL * missed or self.whole_tables > 0)

    @cached_property
    def score(self) -> float:
        """The bits that it saves in describing the bills."""
        saved = sum(a.bills.count * (_SLIP + surprise(a.bills.billed - a.bills.right)) for a in self.given)
        saved -= COLUMN * sum(said.unexplained for said in self._testimonies)
        # Of two ways to explain a bill, the one with the faults that all have, and the fewest besides.
        saved -= sum(len(self.standing.symmetric_difference(attempt.faults)) for attempt in self.given)
        missed = count_of(self.missed)
        # Those that it misses may have it beneath another fault, and so answer for some of the
        # spared. But a limit that misses any is moved too far.
        spared = (
            self.spared + missed if self.is_limit else self.spared * self.bills // max(self.bills + missed, 1)
        )
        which = ways_to_choose(self.bills + spared, self.bills)
        given = [attempt.bills for attempt in self.given]
        return saved - which - sum(cost_of(fault, given, self.is_established) for fault in self.candidate)

    def rank(self) -> tuple[bool, bool, float]:
        """Return a key to sort by.

        A fault that is seen clearly goes first, and one of all tables before a table's own.
        The others are then measured on top of it.
        """
        return self.whole_tables > 0, self.whole_tables > 1 and not self.spared, self.score


def _whole_tables(given: Sequence[Attempt], missed: Sequence[Attempt]) -> int:
    """Bills are counted, and not groups: a fault of one district makes a second group of each usage."""
    groups, spare = Counter[TableName](), Counter[TableName]()
    for attempt in given:
        groups[table := table_of(attempt)] += 1
        spare[table] += attempt.bills.count
    others = Counter[TableName]()
    for attempt in missed if given else ():
        others[table := table_of(attempt)] += 1
        spare[table] -= _NEARLY_ALL * attempt.bills.count
    return sum(count >= max(LEAST_BILLS, others[t] / 2) and spare[t] >= 0 for t, count in groups.items())


def cost_of(fault: Fault, given: Sequence[Alike], is_established: bool) -> float:
    """Return the bits that it takes to name the fault of these bills."""
    return _cost(fault, given) * (_KNOWN_ALREADY if is_established else 1)


def _cost(fault: Fault, given: Sequence[Alike]) -> float:
    # Rounding up gives all that rounding half-up does, and as many more. So it must show some of those.
    too_wide = min(len(given), COLUMN + 1)
    if isinstance(fault, MistakeKind):
        return too_wide if fault.way == msg("label.up") else 0
    spot, work = fault.spot, working(given[0].case)
    cost = freedom(fault) + spot.count(None) / 10
    if isinstance(fault, OtherLimit):
        return cost + oddness(fault)
    if isinstance(fault, OtherRounding):
        step = next((step for step, own in work.steps.items() if spot.covers(own)), None)
        own = step and step.rounding
        cost += too_wide if fault.rounding and fault.rounding.mode == "up" else 0
        # A rounding is more often made another way than at another place, or at another step.
        is_like = own and fault.rounding and own.places == fault.rounding.places
        if not is_like and work.is_behind_unit_price(spot):
            # Such a step has one value in a month, so some other place often fits it by chance.
            cost += _STEP_FURTHER * work.depth(spot)
        return cost + (0 if is_like else COLUMN + 1 if own else 2 * COLUMN + 2) + work.depth(spot) / 10
    depth = _USUAL_DEPTH if spot == WHOLE_BILL else work.depth(spot)
    cost += oddness(fault) + _STEP_FURTHER * (depth + min(depth, _USUAL_DEPTH)) / 2
    if spot.figure:
        far = 2 * log2(1 + abs(float(fault.by) / float(spot.figure)) / _USUAL_SLIP)
        cost += min(far, as_typo(spot.figure, spot.figure + fault.by) - freedom(fault))
    if spot != WHOLE_BILL and spot.figure is None and spot.detail is None:
        cost += _ANY_TABLE
    return cost + (_NEEDLESSLY_FAR if _only_moves_one_price(spot, given) else 0)


def _only_moves_one_price(spot: Spot, given: Sequence[Alike]) -> bool:
    """Tell whether a figure lies behind the unit price, where the bills have only one such price."""
    if isinstance(spot.detail, TableName):
        return False
    some = spread(given, _LOOKED_AT)
    if len({(own.rate, own.unit_price) for a in some for own in [amounts_of(a.case)]}) > 1:
        return False
    return working(some[0].case).is_behind_unit_price(spot)
