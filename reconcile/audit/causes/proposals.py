"""Proposes changes, each of which gives the totals of several among a few wrong bills."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from statistics import median

from reconcile.audit.causes.alike import Attempt
from reconcile.audit.causes.chance import LEAST_BILLS, evidence
from reconcile.audit.causes.changes import (
    WHOLE_BILL,
    Change,
    OtherFigure,
    OtherLimit,
    OtherRounding,
    Spot,
    TableName,
    changed,
)
from reconcile.audit.causes.objections import printed_gaps
from reconcile.audit.causes.solving import Range, round_changes, working
from reconcile.audit.spread import spread

_Ranges = Sequence[tuple[Attempt, Range]]
# A proposal from a few bills needs only so much of the evidence that a cause needs, in bits.
_PROMISING = 5
# So many more bills narrow a figure down, before the roundest is taken.
_NARROWING = 30
_LEAST_FOR_TWO = 6


def _overlap(ranges: _Ranges) -> tuple[list[Attempt], Range]:
    """Return the most bills whose ranges overlap, and where."""
    ends = sorted(
        (end, is_last, at) for at, (_, ends) in enumerate(ranges) for is_last, end in enumerate(ends)
    )
    depth = deepest = 0
    found = Range(0, 0)
    for place, (end, is_last, at) in enumerate(ends):
        # Bills alike count, but for less than one that differs from them.
        weight = 2 + min(ranges[at][0].bills.count, LEAST_BILLS)
        depth += -weight if is_last else weight
        if depth > deepest:
            deepest, found = depth, Range(end, ends[place + 1][0])
    return [attempt for attempt, own in ranges if own.least <= found.least and found.most <= own.most], found


def _is_promising(fitting: Sequence[Attempt], tried: Sequence[Attempt]) -> bool:
    bills = {attempt.bills: attempt for attempt in fitting}
    others = {attempt.bills: attempt for attempt in tried if attempt.bills not in bills}
    gaps = [[(a.bills.billed - a.total, a.bills.count) for a in part.values()] for part in (bills, others)]
    return sum(alike.count for alike in bills) >= LEAST_BILLS and evidence(*gaps) >= _PROMISING


def _ranges(spot: Spot, attempts: Sequence[Attempt]) -> list[tuple[Attempt, Range]]:
    return [(a, found) for a in attempts if (found := working(a.case).range_of(spot, a.bills.billed))]


def other_figures(few: Sequence[Attempt], rest: Sequence[Attempt]) -> Iterator[OtherFigure]:
    """Yield the roundest figures that fit the most bills. Some of the `rest` narrow each down."""
    having: defaultdict[Spot, list[Attempt]] = defaultdict(list)
    for attempt in few:
        for spot in (*working(attempt.case).figures, WHOLE_BILL):
            having[spot].append(attempt)
    seen, more = set(), spread(rest, _NARROWING)
    for spot, attempts in sorted(having.items(), key=lambda item: item[0].count(None)):
        if sum(attempt.bills.count for attempt in attempts) < LEAST_BILLS:
            continue
        ranges = _ranges(spot, attempts)
        fitting, where = _overlap(ranges)
        # A wider spot that stands for the same steps of the same bills adds nothing.
        same = frozenset((a.bills, working(a.case).figures.get(spot)) for a in fitting)
        if same in seen or not _is_promising(fitting, attempts):
            continue
        seen.add(same)
        ranges += _ranges(spot, more)
        _, where = _overlap([(a, r) for a, r in ranges if r.least < where.most and where.least < r.most])
        yield from (OtherFigure(spot, by) for by in round_changes(spot.figure or 0, where))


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
        if abs(work.total_with(work.figures[spot])(float(by)) - float(billed)) < 0.5:
            yield (OtherFigure(spot, by),)
    for first, second in combinations((spot for spot in spots if isinstance(spot.detail, TableName)), 2):
        for one, other in product(gaps, gaps):
            if one != other:
                yield OtherFigure(first, one), OtherFigure(second, other)


def two_figures(few: Sequence[Attempt]) -> Iterator[tuple[Change, Change]]:
    """Yield two figures of one table that are wrong together, as when a whole row of a master is stale."""
    having: defaultdict[tuple[Spot, Spot, object], list[Attempt]] = defaultdict(list)
    for attempt in few:
        spots = [spot for spot in working(attempt.case).steps.values() if isinstance(spot.detail, TableName)]
        for first, second in product(spots, spots):
            figures = working(attempt.case).figures
            if first != second and first.detail == second.detail and first in figures and second in figures:
                having[first, second, attempt.faults].append(attempt)
    for (first, second, _), attempts in having.items():
        if len(attempts) >= _LEAST_FOR_TWO:
            yield from _solved_together(first, second, attempts)


def _solved_together(first: Spot, second: Spot, tried: Sequence[Attempt]) -> Iterator[tuple[Change, Change]]:
    """Estimate the first figure from pairs of bills, and solve for the second under each value near that."""
    lines = sorted((_slope(a, first), _slope(a, second), float(a.bills.billed - a.total)) for a in tried)
    estimates = [
        (gap * other_b - other_gap * b) / spread_apart
        for (a, b, gap), (other_a, other_b, other_gap) in zip(lines, lines[len(lines) // 2 :], strict=False)
        # The first must weigh differently on the two bills, as a unit price does.
        if abs(spread_apart := a * other_b - other_a * b) > 1 and a > b
    ]
    if len(estimates) < LEAST_BILLS:
        return
    middle = median(estimates)
    # The estimates of unrelated slips lie far apart.
    if 2 * sum(abs(estimate - middle) < 0.3 for estimate in estimates) <= len(estimates):
        return
    for sen in range(round(100 * middle) - 6, round(100 * middle) + 7):
        for by in round_changes(0, Range(sen / 100, sen / 100))[:1]:
            one = OtherFigure(first, by)
            after = [a._replace(case=changed(a.case, one)) for a in spread(tried, _LEAST_FOR_TWO)]
            fitting, where = _overlap(_ranges(second, after))
            if 4 * len(fitting) >= 3 * len(after):
                yield from ((one, OtherFigure(second, by)) for by in round_changes(second.figure or 0, where))


def _slope(attempt: Attempt, spot: Spot) -> float:
    work, step = working(attempt.case), 1000
    total = work.total_with(work.figures[spot])
    return (total(step) - total(0)) / step
