"""From a sample's misstatements to the population's. Over- and understatements are never netted."""

from fractions import Fraction
from typing import NamedTuple

from reconcile.analysis.confidence import factor
from reconcile.analysis.sample import Picked, Sample, SampleBy
from reconcile.core.exact import Amount, Rounding

OVER, UNDER = 1, -1
_NEAREST, _UP = Rounding("half-up", 0), Rounding("up", 0)


class Projection(NamedTuple):
    """In one direction."""

    errors: int
    found: Amount
    projected: Amount
    # The Stringer bound at 95%. A random sample has none in yen.
    upper: Amount | None


def misstatement(picked: Picked, direction: int) -> Amount:
    """A bill whose right amount is not known counts as wholly overstated, until someone has vouched it."""
    return max(direction * (picked.billed - (picked.audited or 0)), 0)


def tainting(picked: Picked, direction: int) -> Fraction:
    if picked.certain or not picked.billed:
        return Fraction(0)
    return Fraction(misstatement(picked, direction)) / Fraction(picked.billed)


def project(sample: Sample, direction: int) -> Projection:
    """`projected` rests on the bills whose right amount is known. `upper` allows for the others too."""
    known = [picked for picked in sample.picked if picked.audited is not None]
    errors = [yen for picked in known if (yen := misstatement(picked, direction))]
    if sample.design.by is SampleBy.RANDOM:
        scale = Fraction(len(sample.population), len(sample.picked) or 1)
        return Projection(len(errors), sum(errors), _NEAREST.apply(Fraction(sum(errors)) * scale), None)
    interval = sample.interval or 0
    likely = sum(
        Fraction(misstatement(p, direction)) if p.certain else tainting(p, direction) * interval
        for p in known
    )
    taints = sorted(filter(None, (tainting(picked, direction) for picked in sample.picked)), reverse=True)
    weighted = sum(taint * Fraction(factor(rank) - factor(rank - 1)) for rank, taint in enumerate(taints, 1))
    certain = sum(Fraction(misstatement(picked, direction)) for picked in sample.picked if picked.certain)
    upper = interval * (Fraction(factor(0)) + weighted) + certain
    return Projection(len(errors), sum(errors), _NEAREST.apply(likely), _UP.apply(upper))
