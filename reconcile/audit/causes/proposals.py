"""Proposes changes, each of which gives the totals of several among a few wrong bills."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import combinations, product
from math import ceil, inf

from reconcile.audit.causes.alike import Attempt
from reconcile.audit.causes.chance import LEAST_BILLS, evidence
from reconcile.audit.causes.changes import (
    WHOLE_BILL,
    OtherFigure,
    OtherLimit,
    OtherRounding,
    Spot,
    TableName,
)
from reconcile.audit.causes.objections import printed_gaps
from reconcile.audit.causes.solving import Range, round_changes, working
from reconcile.audit.causes.weighing import table_of
from reconcile.audit.spread import spread

_Ranges = Sequence[tuple[Attempt, Range]]
# A proposal from a few bills needs only so much of the evidence that a cause needs, in bits.
_PROMISING = 5
# So many more bills narrow a figure down, before the roundest is taken.
_NARROWING = 30
# One bill in so many may have a further fault.
_STRAY = 5


def _overlap(ranges: _Ranges) -> tuple[list[Attempt], Range]:
    """Return the most bills whose ranges overlap, and where."""
    ends = sorted((end, is_last) for _, ends in ranges for is_last, end in enumerate(ends))
    depth = deepest = 0
    found = Range(0, 0)
    for place, (end, is_last) in enumerate(ends):
        depth += -1 if is_last else 1
        if depth > deepest:
            deepest, found = depth, Range(end, ends[place + 1][0])
    return [attempt for attempt, own in ranges if own.least <= found.least and found.most <= own.most], found


def _is_promising(fitting: Sequence[Attempt], tried: Sequence[Attempt]) -> bool:
    bills = {attempt.bills: attempt for attempt in fitting}
    others = {attempt.bills: attempt for attempt in tried if attempt.bills not in bills}
    gaps = [[(a.bills.billed - a.total, 1) for a in part.values()] for part in (bills, others)]
    return len({alike.case for alike in bills}) >= LEAST_BILLS and evidence(*gaps) >= _PROMISING


def _ranges(spot: Spot, attempts: Sequence[Attempt]) -> list[tuple[Attempt, Range]]:
    return [(a, found) for a in attempts if (found := working(a.case).range_of(spot, a.bills.billed))]


def other_figures(few: Sequence[Attempt], rest: Sequence[Attempt]) -> Iterator[OtherFigure]:
    """Yield the roundest figures that fit the most bills. Some of the `rest` narrow each down."""
    having: defaultdict[tuple[Spot, TableName | None], list[Attempt]] = defaultdict(list)
    for attempt in few:
        for spot in (*working(attempt.case).figures, WHOLE_BILL):
            having[spot, None].append(attempt)
            # A table with a fault of its own as well may outvote the others.
            if spot.detail is None:
                having[spot, table_of(attempt)].append(attempt)
    seen, more = set(), spread(rest, _NARROWING)
    for (spot, _), attempts in sorted(having.items(), key=lambda item: item[0][0].count(None)):
        if len(attempts) < LEAST_BILLS:
            continue
        ranges = _ranges(spot, attempts)
        fitting, where = _overlap(ranges)
        # A wider spot that stands for the same steps of the same bills adds nothing.
        same = frozenset((a.bills, working(a.case).figures.get(spot)) for a in fitting)
        if same in seen or not _is_promising(fitting, attempts):
            continue
        seen.add(same)
        ranges += _ranges(spot, more)
        yield from _roundest(
            spot, [(a, r) for a, r in ranges if r.least < where.most and where.least < r.most]
        )


def _roundest(spot: Spot, ranges: _Ranges) -> list[OtherFigure]:
    """Return the roundest figures where most ranges overlap, and one for which a few ranges are ignored.

    A bill with a further fault may have a range that just meets the others, and shuts the true figure out.
    """
    fitting, where = _overlap(ranges)
    if not fitting:
        return []
    own = [r for _, r in ranges if r.least <= where.least and where.most <= r.most]
    ignored = len(own) // _STRAY
    loose = Range(sorted(r.least for r in own)[-1 - ignored], sorted(r.most for r in own)[ignored])
    changes = (*round_changes(spot.figure or 0, where), *round_changes(spot.figure or 0, loose)[:1])
    return [OtherFigure(spot, by) for by in dict.fromkeys(changes)]


def other_roundings(few: Sequence[Attempt]) -> Iterator[OtherRounding]:
    fitting: defaultdict[OtherRounding, list[Attempt]] = defaultdict(list)
    for attempt in few:
        for spot, rounding in working(attempt.case).roundings(attempt.bills.billed):
            fitting[OtherRounding(spot, rounding)].append(attempt)
    seen = set()
    for change, attempts in fitting.items():
        steps = frozenset((a.bills, working(a.case).results[change.spot]) for a in attempts)
        if (steps, change.rounding) not in seen and _is_promising(attempts, few):
            seen.add((steps, change.rounding))
            yield change


def other_limits(few: Sequence[Attempt], rest: Sequence[Attempt]) -> Iterator[OtherLimit]:
    """Yield limits that are moved just past some bills. The furthest of those may be a slip of its own."""
    found = _by_limit(few)
    if wanted := [key for key, own in found.items() if sum(a.bills.count for a, _ in own) >= LEAST_BILLS]:
        found = _by_limit(list(dict.fromkeys((*few, *spread(rest, 10 * _NARROWING)))))
    for spot, is_raised in wanted:
        ranges = sorted({own for _, own in found[spot, is_raised]}, reverse=is_raised)
        changes = (by for own in ranges[:LEAST_BILLS] for by in round_changes(spot.figure or 0, own))
        yield from (OtherLimit(spot, by) for by in dict.fromkeys(changes))
        if working(found[spot, is_raised][0][0].case).has_blocks:
            _, where = _overlap(found[spot, is_raised])
            yield from (OtherLimit(spot, by) for by in round_changes(spot.figure or 0, where))


def _by_limit(attempts: Sequence[Attempt]) -> Mapping[tuple[Spot, bool], _Ranges]:
    found: defaultdict[tuple[Spot, bool], list[tuple[Attempt, Range]]] = defaultdict(list)
    for attempt in attempts:
        for spot, own in working(attempt.case).limits(attempt.bills.billed):
            found[spot, own.least + own.most > 0].append((attempt, own))
    return found


def printed_figures(attempt: Attempt) -> Iterator[tuple[OtherFigure, ...]]:
    """Yield the figures that differ by just as much as a column of the row does: one, or two together."""
    if not (gaps := printed_gaps(attempt.bills.figures, attempt.case)):
        return
    work, billed = working(attempt.case), attempt.bills.billed
    # Of those that would do, the one that the row shows is nearest to the total.
    spots = sorted((spot for spot in work.steps.values() if spot in work.figures), key=work.depth)
    for spot, by in product(spots, gaps):
        if abs(work.total_with(spot)(float(by)) - float(billed)) < 0.5:
            yield (OtherFigure(spot, by),)
    for first, second in combinations((spot for spot in spots if isinstance(spot.detail, TableName)), 2):
        for one, other in product(gaps, gaps):
            if one != other:
                yield OtherFigure(first, one), OtherFigure(second, other)


def figures_at(spot: Spot, attempts: Sequence[Attempt]) -> Iterator[OtherFigure]:
    """Yield the roundest figures at a spot that fit all of some bills."""
    least, most = -inf, inf
    for attempt in attempts:
        if not (own := working(attempt.case).range_of(spot, attempt.bills.billed)):
            return
        least, most = max(least, own.least), min(most, own.most)
        if least > most:
            return
    yield from (OtherFigure(spot, by) for by in round_changes(spot.figure or 0, Range(least, most)))


def commonest_at(spot: Spot, attempts: Sequence[Attempt]) -> list[OtherFigure]:
    """Return the roundest figures at a spot that fit the most of some bills."""
    return _roundest(spot, _ranges(spot, attempts))


def fewest_sen(attempts: Sequence[Attempt]) -> Iterator[OtherFigure]:
    """Yield the least changes of a table's prices that fit most of some bills, if far greater ones fit too.

    A few sen move only some totals. Those allow a rounder figure, which the right bills then rule out.
    """
    work = working(attempts[-1].case)
    for spot in dict.fromkeys(work.steps.values()):
        if spot in work.figures and isinstance(spot.detail, TableName):
            fitting, where = _overlap(_ranges(spot, attempts))
            near, far = sorted(where, key=abs)
            if 2 * len(fitting) > len(attempts) and abs(far) > 2 * abs(near):
                least, way = max(ceil(abs(near) * 100), 1), 1 if far > 0 else -1
                yield from (OtherFigure(spot, Decimal(way * sen) / 100) for sen in (least, least + 1))


def figures_fitting(attempts: Sequence[Attempt], spots: Sequence[Spot] | None) -> Iterator[OtherFigure]:
    """Yield the figures that give nearly all of some bills of one table: at these spots, or at any."""
    work = working(attempts[-1].case)
    own = [spot for spot in dict.fromkeys(work.steps.values()) if spot in work.figures]
    for spot in spots or (*own, WHOLE_BILL):
        # Most are ruled out by three bills.
        if (
            len(_overlap(_ranges(spot, (attempts[0], attempts[len(attempts) // 2], attempts[-1])))[0])
            < LEAST_BILLS - 1
        ):
            continue
        fitting, where = _overlap(_ranges(spot, attempts))
        if 4 * len(fitting) >= 3 * len(attempts):
            for scope in (spot, spot._replace(edition=None)):
                yield from (OtherFigure(scope, by) for by in round_changes(spot.figure or 0, where))
