"""How far a match is from chance, in bits: each halves the odds that unrelated slips would give it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import inf, lgamma, log, log2

from reconcile.audit.causes.changes import OtherFigure, OtherLimit, OtherRounding
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.solving import places_of
from reconcile.core.exact import Amount

# From totals alone; and where most of the bills that it would change are right.
LEAST_BILLS, LEAST_AMONG_RIGHT = 3, 5
# Slips are often of the same round amount, so few of one amount show no more than one does.
LEAST_OF_ONE_AMOUNT = 10
# Another fault is a rival if it is less likely by no more than so many bits.
CLOSE = 6
# A difference, and how many bills have it.
Gaps = Sequence[tuple[Amount, int]]
_ANY_KNOWN, _ANY_STEP, _ANY_ROUNDING = 5, 9, 2
_FINER_PLACE = 10
_MINORITY, _OUTSTANDING = 3, 3
# What one bill's total must show by itself. No more than so many mistakes ever lie near one another.
_WELL_BEYOND, _MOST_NEAR = 8, 32
# From this size on, a figure is in yen, and may well have sen.
IN_YEN = 20


def ways_to_choose(among: float, chosen: float) -> float:
    return (lgamma(among + 1) - lgamma(chosen + 1) - lgamma(among - chosen + 1)) / log(2)


def surprise(difference: Amount) -> float:
    """Return the bits of hitting a difference to the yen, among those from half of it to twice it."""
    return log2(3 * abs(float(difference)) + 1)


def evidence(given: Gaps, missed: Gaps) -> float:
    """Return the bits of a change that gives some differences, and misses others that it bears on."""
    if not given:
        return 0
    sizes = [abs(float(gap)) for gap, _ in given]
    least, most, hits = min(sizes) / 2, max(sizes) * 2, sum(count for _, count in given)
    near = sum(count for gap, count in missed if least <= abs(float(gap)) <= most)
    return sum(count * surprise(gap) for gap, count in given) - ways_to_choose(hits + near, hits)


def stands_out(given: Gaps, missed: Gaps) -> bool:
    """Tell whether a change gives many more bills than have the differences a yen or two from its own.

    Among many small slips every small difference is common, so any small change gives a share of them.
    """
    others: Counter[Amount] = Counter()
    for gap, count in missed:
        others[gap] += count
    hits = sum(count for _, count in given)
    if _MINORITY * hits >= hits + others.total():
        return True
    beside = (
        [others[gap + step] for step in (-2, -1, 0, 1, 2) if gap + step] for gap in {g for g, _ in given}
    )
    return hits > _OUTSTANDING * sum(sorted(counts)[-2] for counts in beside)


def is_rare_match(difference: Amount, tried: Iterable[Amount]) -> bool:
    """Tell whether a slip of about this size would seldom hit any of the differences that were tried."""
    size, spare = abs(float(difference)), surprise(difference) - _WELL_BEYOND
    if not 0 <= spare < log2(_MOST_NEAR):
        return spare > 0
    near = {gap for gap in tried if size / 2 <= abs(float(gap)) <= size * 2}
    return log2(len(near | {difference})) <= spare


def freedom(fault: OtherFigure | OtherLimit | OtherRounding | MistakeKind) -> float:
    """Return the bits that it takes to pick a fault among all that are as simple. Round figures take few."""
    if isinstance(fault, MistakeKind):
        return _ANY_KNOWN
    if isinstance(fault, OtherRounding):
        return _ANY_STEP + _ANY_ROUNDING
    places = places_of((fault.spot.figure or 0) + fault.by)
    return _ANY_STEP + log2(2 * abs(float(fault.by)) * 10.0**places + 1)


def as_typo(right: Amount, used: Amount) -> float:
    """Return the bits of picking a figure among those with one digit wrong, or two neighbours swapped."""
    scale = 10 ** max(places_of(right), places_of(used), 0)
    ours, theirs = (str(int(figure * scale)) for figure in (right, used))
    wrong = [at for at, (one, other) in enumerate(zip(ours, theirs, strict=False)) if one != other]
    is_swap = len(wrong) == 2 and wrong[1] - wrong[0] == 1 and sorted(ours) == sorted(theirs)
    is_typo = len(ours) == len(theirs) > 1 and (len(wrong) == 1 or is_swap)
    return _ANY_STEP + log2(10 * len(ours)) if is_typo else inf


def oddness(fault: OtherFigure | OtherLimit) -> float:
    """Return the bits against a figure that has more decimals than such a figure would be entered with."""
    right = fault.spot.figure
    usual = 2 if right is None or right >= IN_YEN else max(places_of(right), 1)
    return _FINER_PLACE * max(places_of((right or 0) + fault.by) - usual, 0)
