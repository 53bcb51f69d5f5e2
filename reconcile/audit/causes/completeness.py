"""Whether an account is complete enough for its faults to be certain.

Figures that are solved from totals can give thousands of bills to the yen and still be false: together they
only imitate the true faults. That shows in the account as a whole. It needs too many faults, or faults that
undo each other, or what it leaves has a pattern that slips would not have.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations

from reconcile.audit.causes import pairs, upstream
from reconcile.audit.causes.alike import Attempt, Fault, count_of, is_of_one_table
from reconcile.audit.causes.chance import LEAST_AMONG_RIGHT, LEAST_OF_ONE_AMOUNT
from reconcile.audit.causes.changes import OtherFigure
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.solving import working

Given = Mapping[Fault, Sequence[Attempt]]
# More faults than this on the same bills could imitate any calculation.
_MOST_MEETING = 4
# One bill in so many may be left by a true fault, whatever they look like.
_FEW_LEFT = 30
# A total that is missed by no more than so many yen is a rounding away.
_NEARLY = 2


def in_patchwork(given: Given) -> set[Fault]:
    """Return the faults that are stacked with too many others, or with two that totals cannot tell apart."""
    stacks = {fault: {fault} for fault in given}
    blurred: set[Fault] = set()
    for one, other in _meeting(given):
        stack = stacks[one] | stacks[other]
        stacks |= dict.fromkeys(stack, stack)
        if _moves_all_unit_prices(one, given[one][-1]) and _moves_all_unit_prices(other, given[other][-1]):
            blurred.add(one)
    return {f for f, stack in stacks.items() if len(stack) > _MOST_MEETING or stack & blurred}


def _meeting(given: Given) -> Iterator[tuple[Fault, Fault]]:
    """Yield each two faults of which one has most of its bills beside the other."""
    bills = {fault: count_of(own) for fault, own in given.items()}
    together: Counter[tuple[Fault, Fault]] = Counter()
    for fault, own in given.items():
        for attempt in (a for a in own if len(a.faults) > 1):
            together.update({(fault, f): attempt.bills.count for f in attempt.faults if f != fault})
    return (two for two in combinations(given, 2) if 2 * together[two] > min(bills[f] for f in two))


def _moves_all_unit_prices(fault: Fault, attempt: Attempt) -> bool:
    if isinstance(fault, MistakeKind):
        return fault.code.startswith("fuel")
    if isinstance(fault, OtherFigure) and not is_of_one_table(fault):
        return working(attempt.bills.case).is_behind_unit_price(fault.spot)
    return upstream.is_upstream(fault, attempt)


def leaves_a_pattern(given: Sequence[Attempt], missed: Sequence[Attempt], settled: Iterable[Attempt]) -> bool:
    """Tell whether the bills that a fault bears on and does not give are many, and unlike scattered slips.

    `settled` are the right and the explained bills, among which slips would be few everywhere.
    """
    left = count_of(missed)
    if left < LEAST_AMONG_RIGHT or _FEW_LEFT * left < count_of(given):
        return False
    near = count_of(a for a in missed if abs(float(a.bills.billed - a.total)) <= _NEARLY)
    if (near >= LEAST_OF_ONE_AMOUNT and 2 * near > left) or pairs.is_systematic(missed):
        return True
    lost, kept = _by_sort(missed), _by_sort(settled)
    crowded = sum(count for sort, count in lost.items() if count >= max(LEAST_AMONG_RIGHT, kept[sort]))
    return 2 * crowded > left and left < kept.total()


def _by_sort(attempts: Iterable[Attempt]) -> Counter[Hashable]:
    """Count bills by month, table, kind of period and size."""
    counts: Counter[Hashable] = Counter()
    for bills in (attempt.bills for attempt in attempts):
        pricing, size = bills.case.pricing, int(bills.case.volume).bit_length()
        sort = bills.context.month, bills.table, not pricing.split, not pricing.prorated_days, size
        counts[sort] += bills.count
    return counts
