"""Picks out, among many unrelated slips, the bills whose differences are most alike."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

from reconcile.audit.causes.alike import Alike, Attempt
from reconcile.audit.causes.chance import LEAST_AMONG_RIGHT
from reconcile.audit.causes.weighing import table_of
from reconcile.core.exact import Amount

# A wrong figure's differences are about the same, or in proportion to the usage or to the total.
_SCALES: tuple[Callable[[Attempt], Amount], ...] = (lambda _: 1, lambda a: a.case.volume, lambda a: a.total)


def closest(attempts: Sequence[Attempt], about: int) -> list[Alike]:
    """Return the bills of the tightest crowds, each of one table."""
    tables: defaultdict[Hashable, list[Attempt]] = defaultdict(list)
    for attempt in attempts:
        tables[table_of(attempt)].append(attempt)
    crowds = [crowd for own in tables.values() for scale in _SCALES for crowd in _crowds(own, scale)]
    found: dict[Alike, None] = {}
    for _, bills in sorted(crowds, key=lambda crowd: crowd[0]):
        if len(found) < about:
            found |= dict.fromkeys(bills)
    return list(found)


def _crowds(
    attempts: Sequence[Attempt], scale: Callable[[Attempt], Amount]
) -> list[tuple[float, list[Alike]]]:
    """Return each run of neighbours, with its width and a yen as a share of its differences."""
    gaps = ((float(a.bills.billed - a.total), float(scale(a)), a.bills) for a in attempts)
    rates = sorted(((gap / by, abs(gap), bills) for gap, by, bills in gaps if gap and by), key=lambda r: r[0])
    runs = (rates[at : at + LEAST_AMONG_RIGHT] for at in range(len(rates) - LEAST_AMONG_RIGHT + 1))
    return [
        ((run[-1][0] - run[0][0]) / abs(run[0][0]) + 1 / run[0][1], [bills for _, _, bills in run])
        for run in runs
    ]
