"""Proposes two faults at once, where the same bills have both and so neither is ever seen alone."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise, permutations
from math import comb
from statistics import median

from reconcile.audit.causes.alike import Attempt, Fault
from reconcile.audit.causes.changes import WHOLE_BILL, OtherFigure, Spot, TableName
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.proposals import figures_fitting
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.causes.solving import Range, round_changes, working
from reconcile.audit.causes.trying import Trier
from reconcile.audit.causes.weighing import table_of
from reconcile.audit.spread import spread

_LEAST = 6
_ROUNDS = 4
_LOW = 20
# One wrong bill in so many may be a slip of its own.
_SLIPS = 20
# Neighbours' differences are this close, as a share of the differences, where a calculation made them.
_SMOOTH = 0.25
# Two figures can be told apart only if they weigh differently on two bills, by at least this share.
_APART = 0.03
# The yen that roundings may hide in a total.
_HIDDEN = 1.5


def by_table(attempts: Sequence[Attempt]) -> list[list[Attempt]]:
    """Return each table's bills, the commonest first: one of each usage, and if enough only whole months."""
    whole = [a for a in attempts if not (a.case.pricing.split or a.case.pricing.prorated_days)]
    tables: defaultdict[Hashable, list[Attempt]] = defaultdict(list)
    for attempt in whole if len(whole) >= max(_LEAST, len(attempts) / _SLIPS) else attempts:
        tables[table_of(attempt), attempt.bills.context.month].append(attempt)
    found = []
    for own in sorted(tables.values(), key=len, reverse=True):
        # Ties go by the last digits. The highest of each usage's slips would seem to follow the usage.
        by_usage = {
            a.case.volume: a for a in sorted(own, key=lambda a: (a.bills.count, a.bills.billed % 100))
        }
        found.append([by_usage[usage] for usage in sorted(by_usage)])
    return found


def stretches(attempts: Sequence[Attempt]) -> list[list[Attempt]]:
    """Return runs of usages to solve on. A third fault, such as a cap or one table's, spares some of them."""
    first, *others = by_table(attempts)
    half = len(first) // 2
    return [own for own in (first, *others[:3], first[:half], first[half:]) if len(own) >= _LEAST]


def is_systematic(attempts: Sequence[Attempt]) -> bool:
    """Tell whether a calculation made the differences, as it does not make those of unrelated slips."""
    return _follow_usage(attempts) or _repeat(attempts)


def _repeat(attempts: Sequence[Attempt]) -> bool:
    """Tell whether most two bills that are due the same are billed the same, as are split ones."""
    due, billed = Counter[Hashable](), Counter[Hashable]()
    for bills in (attempt.bills for attempt in attempts):
        due[bills.case] += bills.count
        billed[bills.case, bills.billed] += bills.count
    every, same = (sum(comb(count, 2) for count in own.values()) for own in (due, billed))
    return same >= _LEAST and 2 * same > every


def _follow_usage(attempts: Sequence[Attempt]) -> bool:
    gaps = [float(a.bills.billed - a.total) for own in by_table(attempts)[:1] for a in own]
    if len(gaps) < _LEAST:
        return False
    return median(abs(a - b) for a, b in pairwise(gaps)) <= _SMOOTH * median(map(abs, gaps))


def two_faults(plain: Sequence[Attempt], replayer: Replayer) -> Iterator[tuple[Fault, Fault]]:
    trier = Trier(replayer)
    few, narrowing = spread(plain, _LEAST // 2)[:_LEAST], spread(plain, 2 * _LEAST)
    kinds = (
        way.kind for a in few for _, way in replayer.ways(a.bills.figures, a.bills.context, a.case, None)
    )
    firsts: dict[Fault, list[Spot] | None] = dict.fromkeys(kinds)
    seconds: defaultdict[Fault, list[Spot]] = defaultdict(list)
    for first, second in _estimated(plain):
        seconds[first] += [second] * (second not in seconds[first])
    for fault, spots in (firsts | seconds).items():
        ways = [trier.with_fault(fault, attempt) for attempt in narrowing]
        if not any(own[0].faults for own in ways):
            continue
        for after in zip(*ways, strict=False):
            yield from ((fault, other) for other in figures_fitting(after, spots))
        if isinstance(fault, MistakeKind):
            for attempt in ways[-1]:
                others = replayer.matches(attempt.bills.figures, attempt.bills.context, attempt.case)
                yield from ((fault, other.kind) for other in others)


def _estimated(plain: Sequence[Attempt]) -> Iterator[tuple[OtherFigure, Spot]]:
    """Yield round values for one figure, near what it must be if a second is wrong too."""
    work = working(plain[-1].case)
    spots = [spot for spot in dict.fromkeys(work.steps.values()) if spot in work.figures]
    spots.append(WHOLE_BILL)
    ends = spread(list(zip(plain, plain[len(plain) // 2 :], strict=False)), _LEAST)[:_LEAST]
    for first, second in permutations(spots, 2):
        # Roundings blur whatever lies behind the unit price, so it is solved for, and not estimated.
        if not isinstance(first.detail, TableName) and work.is_behind_unit_price(first):
            continue
        if found := list(filter(None, (_solved(first, second, pair) for pair in ends))):
            middle = sorted(found)[len(found) // 2]
            if 2 * sum(own.least <= middle.most and middle.least <= own.most for own in found) > len(ends):
                # The middle one of several is nearer to the truth than any one need be.
                at, near = median(own.least + own.most for own in found) / 2, (middle.most - middle.least) / 8
                for where in (middle, Range(at - near, at + near)):
                    yield from (
                        (OtherFigure(first, by), second) for by in round_changes(first.figure or 0, where)
                    )


def _solved(first: Spot, second: Spot, two: tuple[Attempt, Attempt]) -> Range | None:
    """Return the first of the two changes that give two bills' totals, by Newton's method."""
    if any(
        spot != WHOLE_BILL and spot not in working(a.case).figures for spot in (first, second) for a in two
    ):
        return None
    totals = [working(attempt.case).total_with(first, second) for attempt in two]
    step_x, step_y = (abs(float(spot.figure or 1000)) / 2 for spot in (first, second))
    x = y = blur = 0.0
    if all(total(step_x, 0) == total(0, 0) for total in totals):
        # A cap does nothing until it is low enough to bite.
        x, step_x = -2 * step_x, step_x / _LOW
    for _ in range(_ROUNDS):
        now = [total(x, y) for total in totals]
        a, c = ((total(x + step_x, y) - own) / step_x for total, own in zip(totals, now, strict=True))
        b, d = ((total(x, y + step_y) - own) / step_y for total, own in zip(totals, now, strict=True))
        if abs(a * d - b * c) <= _APART * max(abs(a * d), abs(b * c)):
            return None
        e, f = (float(attempt.bills.billed) - own for attempt, own in zip(two, now, strict=True))
        x, y = x + (e * d - b * f) / (a * d - b * c), y + (a * f - e * c) / (a * d - b * c)
        blur = _HIDDEN * (abs(d) + abs(b)) / abs(a * d - b * c)
    is_possible = all(
        spot.figure is None or float(spot.figure) + by >= 0 for spot, by in ((first, x + blur), (second, y))
    )
    return Range(x - blur, x + blur) if is_possible else None
