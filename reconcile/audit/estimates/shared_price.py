"""All of a tariff's bills in a month share one unit price. This finds the one that most of them allow."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from reconcile.audit.estimates.intervals import most_shared
from reconcile.audit.estimates.ladders import Ladder
from reconcile.audit.spread import spread
from reconcile.core.exact import Amount
from reconcile.rating.case import Case
from reconcile.rating.price import amounts_of
from reconcile.tariff.terms import Rate

_SAMPLE, _MOST_ANCHORS, _MOST_RUNGS_TRIED = 40, 8, 60


class Billed(NamedTuple):
    """Equal bills are judged once."""

    case: Case
    total: Amount
    unit_price: Amount | None


class Shared(NamedTuple):
    ladder: Ladder
    # The rungs that the most bills allow. Several stretches are a tie, and there are none if no bill fits.
    best: list[range]
    likeliest: int
    # True if it fits, False if it cannot, and None if it is on one side of a tie.
    fits: dict[Billed, bool | None]
    # Of the bills with some usage, since the others fit any unit price or none.
    telling: int
    agreeing: int
    usages: int

    @property
    def differing(self) -> int:
        return self.telling - self.agreeing

    @property
    def misfits(self) -> list[Billed]:
        return [billed for billed, fits in self.fits.items() if fits is False]

    @property
    def stretches(self) -> list[range]:
        """Every rung is open where no bill fits."""
        return self.best or [self.ladder.rungs]

    def may_give(self, case: Case, total: Amount) -> bool:
        return any(self.ladder.fitting(case, total, rungs) for rungs in self.stretches)

    def case(self, billed: Billed) -> Case:
        return self.ladder.case(billed.case, self.likeliest)

    def table(self, billed: Billed) -> Rate:
        return amounts_of(self.case(billed)).rate

    def total(self, billed: Billed) -> Amount:
        return self.ladder.total(billed.case, self.likeliest)


def share(bills: Mapping[Billed, int], ladder: Ladder) -> Shared:
    # Sorted by their figures, so that the order of rows changes nothing. Large usages pin it down best.
    telling = sorted(
        (billed for billed in bills if billed.case.volume),
        key=lambda b: (-b.case.volume, -bills[b], b.total, b.case.meters, b.case.pricing.prorated_days or 0),
    )
    sample = dict.fromkeys([*telling[: _SAMPLE // 8], *spread(telling, _SAMPLE)])
    stretches = (
        _promising({billed: bills[billed] for billed in sample}, ladder) if telling else [ladder.rungs]
    )
    allowed = {b: [ladder.fitting(b.case, b.total, rungs) for rungs in stretches] for b in bills}
    best, agreeing = most_shared((rungs, bills[b]) for b in telling for rungs in allowed[b])
    best = best if telling else stretches
    fits: dict[Billed, bool | None] = {}
    for billed, ranges in allowed.items():
        hits = sum(any(stretch[0] in rungs for rungs in ranges) for stretch in best)
        fits[billed] = None if 0 < hits < len(best) else bool(hits)
        if not best and not billed.case.volume:
            fits[billed] = ladder.total(billed.case, 0) == billed.total
    usages = len({billed.case.volume for billed in telling if fits[billed]})
    likeliest = _likeliest(best, ladder, [billed for billed in sample if fits[billed]])
    return Shared(ladder, best, likeliest, fits, sum(bills[b] for b in telling), agreeing, usages)


def _promising(sample: Mapping[Billed, int], ladder: Ladder) -> list[range]:
    """Better rungs must suit a bill that those found so far do not, so only such bills are tried."""
    found: dict[range, int] = {}
    waiting = list(sample)
    for _ in range(_MOST_ANCHORS):
        anchor = range(0)
        while waiting and not anchor:
            case, total, _price = waiting.pop(0)
            anchor = ladder.fitting(case, total, ladder.rungs)
        if not anchor:
            break
        allowed = {billed: ladder.fitting(billed.case, billed.total, anchor) for billed in sample}
        best, weight = most_shared((rungs, sample[billed]) for billed, rungs in allowed.items())
        found |= dict.fromkeys(best, weight)
        waiting = [billed for billed in waiting if not any(rungs[0] in allowed[billed] for rungs in best)]
    most = max(found.values(), default=0)
    # A sample may put the runner-up first. Where two stretches overlap, the better one stands for both.
    kept: list[range] = []
    for rungs in sorted(found, key=lambda rungs: -found[rungs]):
        if 3 * found[rungs] > most and not any(rungs.start < k.stop and k.start < rungs.stop for k in kept):
            kept.append(rungs)
    return kept


def _likeliest(best: list[range], ladder: Ladder, fitting: list[Billed]) -> int:
    """The rung whose unit price the bills show; else the one nearest to our own figures."""
    rungs = min(best, key=lambda rungs: min(abs(rungs[0]), abs(rungs[-1])), default=range(1))
    shown = Counter(
        rung
        for billed in [billed for billed in fitting if billed.unit_price is not None][:3]
        for rung in (rungs[:_MOST_RUNGS_TRIED] if len(rungs) > 1 else ())
        if amounts_of(ladder.case(billed.case, rung)).unit_price == billed.unit_price
    )
    return shown.most_common(1)[0][0] if shown else min(max(0, rungs[0]), rungs[-1])
