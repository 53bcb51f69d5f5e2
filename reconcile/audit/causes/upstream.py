"""Changes that lie behind the unit price. Bills show only the adjustment, which many of them give alike."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reconcile.audit.causes.alike import Attempt, Fault
from reconcile.audit.causes.chance import IN_YEN
from reconcile.audit.causes.changes import OtherFigure, OtherRounding, Spot, TableName, changed
from reconcile.audit.causes.proposals import figures_at
from reconcile.audit.causes.solving import places_of, working
from reconcile.audit.causes.trying import Trier
from reconcile.audit.spread import spread
from reconcile.core.exact import Amount, as_amount
from reconcile.core.months import Month
from reconcile.rating.case import Side
from reconcile.rating.unit_price import rate_steps

_LOOKED_AT, _LARGEST = 10, 4


class Adjusted(NamedTuple):
    """What one month's bills added to each base unit price, and what they should have."""

    month: Month
    used: Amount
    right: Amount


def is_upstream(fault: Fault, attempt: Attempt) -> bool:
    """Tell whether it is a figure or a rounding of the adjustment, which all tables share."""
    if not isinstance(fault, OtherFigure | OtherRounding) or isinstance(fault.spot.detail, TableName):
        return False
    if isinstance(fault, OtherFigure) and fault.spot.figure is None:
        return False
    return working(attempt.bills.case).is_behind_unit_price(fault.spot)


def telling(given: Sequence[Attempt]) -> list[Attempt]:
    """Return a few bills of every month, and the largest, whose totals fix a unit price most closely."""
    largest = sorted(given, key=lambda attempt: attempt.case.volume)[-_LARGEST:]
    return list({attempt.bills: attempt for attempt in (*largest, *spread(given, _LOOKED_AT))}.values())


def equivalents(
    fault: Fault, given: Sequence[Attempt], trier: Trier
) -> Iterator[tuple[Fault, list[Attempt]]]:
    """Yield the other changes of the adjustment that give these bills, one figure for each step."""
    if not (isinstance(fault, OtherFigure | OtherRounding) and is_upstream(fault, given[-1])):
        return
    without = [trier.without(fault, attempt) for attempt in telling(given)]
    seen: set[object] = {(fault.spot[:2], fault.rounding if isinstance(fault, OtherRounding) else None)}
    for other in _proposed(without):
        name = other.spot[:2], other.rounding if isinstance(other, OtherRounding) else None
        if name not in seen and all(trier.giving([other], attempt) for attempt in without):
            seen.add(name)
            yield other, list(filter(None, (trier.giving([other], attempt) for attempt in without)))


def _proposed(attempts: Sequence[Attempt]) -> Iterator[OtherFigure | OtherRounding]:
    first = attempts[0]
    work = working(first.case)
    for spot in dict.fromkeys(work.steps.values()):
        if spot in work.figures and is_upstream(OtherFigure(spot, 0), first):
            yield from (f for f in figures_at(spot, attempts) if _has_usual_places(spot, f.by))
    for spot, rounding in work.roundings(first.bills.billed):
        own, other = work.results[spot][0].rounding, OtherRounding(spot, rounding)
        if own and rounding and own.places == rounding.places and is_upstream(other, first):
            yield other


def _has_usual_places(spot: Spot, by: Amount) -> bool:
    right = spot.figure or 0
    most = 2 if right >= IN_YEN and places_of(right) > 0 else max(places_of(right), 0)
    return places_of(right + by) <= most


def adjustments(fault: Fault, given: Sequence[Attempt]) -> list[Adjusted]:
    """Return the adjustments that a change gives these bills, where they are not the right ones."""
    if not isinstance(fault, OtherFigure | OtherRounding):
        return []
    found = set()
    for bills in (attempt.bills for attempt in given):
        sides = zip(bills.case.pricing.sides, changed(bills.case, fault).pricing.sides, strict=True)
        found |= {
            Adjusted(bills.context.month, _adjustment(used), _adjustment(right)) for right, used in sides
        }
    return sorted(own for own in found if own.used != own.right)


def _adjustment(side: Side) -> Amount:
    steps = rate_steps(side, side.tables[0], "")
    return as_amount((steps.before_subsidy - steps.base_unit).value)
