"""A difference slip (訂正) has no usage of its own, and changes the amount of an earlier bill."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise

from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.money.parts import estimate_squared
from reconcile.audit.results import Result
from reconcile.audit.supplies import days_of
from reconcile.core.exact import Amount
from reconcile.core.findings import SET_ASIDE
from reconcile.core.usage import PeriodKind
from reconcile.intake.bills.columns import Slip


def slips_in(supply: Sequence[Result]) -> list[Result]:
    return [r for r in supply if r.bill.slip_kind is Slip.CORRECTION and r.status not in SET_ASIDE]


def sum_of(slips: Sequence[Result]) -> Amount:
    return sum(slip.bill.total or 0 for slip in slips)


def by_bill(bills: Sequence[Result], slips: Sequence[Result]) -> dict[Result | None, list[Result]]:
    """Each slip under the bill that it changes, or under None. `bills` are a supply's standing ones."""
    by_period: defaultdict[Hashable, list[Result]] = defaultdict(list)
    for slip in slips:
        by_period[days_of(slip)].append(slip)
    found: defaultdict[Result | None, list[Result]] = defaultdict(list)
    squared_by = _squarings(bills) if slips else {}
    for own in by_period.values():
        target = _likeliest(of_same_period(bills, own[0]), sum_of(own))
        if target and target.difference != -sum_of(own):
            target = squared_by.get(target, target)
        found[target] += own
    return dict(found)


def of_same_period(bills: Sequence[Result], slip: Result) -> list[Result]:
    period = slip.bill.period
    assert period is not None
    dated = [(bill, own) for bill in bills if (own := bill.bill.period)]
    return (
        [bill for bill, own in dated if (own.start, own.end) == (period.start, period.end)]
        or [bill for bill, own in dated if own.end == period.end]
        or [
            bill
            for bill, own in dated
            if "month" in (own.known, period.known) and own.end.replace(day=1) == period.end.replace(day=1)
        ]
    )


def _likeliest(bills: list[Result], yen: Amount) -> Result | None:
    def fit(result: Result) -> tuple[bool, bool]:
        owed = result.bill.total if DUPLICATE.name in result.codes else result.difference
        return owed == -yen, bool(result.difference)

    return max(bills, key=fit, default=None)


def _squarings(bills: Sequence[Result]) -> dict[Result, Result]:
    """What an estimate leaves owing is found on the bill that revises it, so its slips belong there."""
    found: dict[Result, Result] = {}
    for later, earlier in pairwise(reversed(bills)):
        if earlier.bill.period and earlier.bill.period.kind is PeriodKind.ESTIMATED:
            squaring = found.get(later, later)
            if (finding := estimate_squared(squaring)) and finding.expected:
                found[earlier] = squaring
    return found
