"""A difference slip (訂正) has no usage of its own, and changes the amount of an earlier bill."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

from reconcile.audit.across.supplies import days_of
from reconcile.audit.money.parts import estimate_squared
from reconcile.audit.results import Result
from reconcile.core.exact import Amount
from reconcile.core.findings import SET_ASIDE
from reconcile.core.messages import msg
from reconcile.core.usage import PeriodKind
from reconcile.intake.bills.bill import Bill, Flaws
from reconcile.intake.bills.columns import Slip


def with_rebills(books: Sequence[list[Bill]]) -> Iterator[list[Bill]]:
    """A 訂正 that follows a reversal is the new bill, with or without usage. `books` are oldest first."""
    slips = {_period(bill) for bills in books for bill in bills if bill.slip_kind is Slip.CORRECTION}
    rows: defaultdict[Hashable, list[Bill]] = defaultdict(list)
    for bills in books:
        places = [at for at, bill in enumerate(bills) if _period(bill) in slips] if slips else []
        for at in places:
            rows[_period(bills[at])].append(bills[at])
        bills = list(bills) if places else bills
        for at in (at for at in places if bills[at].slip_kind is Slip.CORRECTION):
            own = rows[_period(bills[at])]
            place = next(place for place, bill in enumerate(own) if bill is bills[at])
            if _replaces_a_bill(own, place):
                own[place] = bills[at] = _as_rebill(bills[at])
        yield bills


def _replaces_a_bill(rows: Sequence[Bill], place: int) -> bool:
    """Whether every other bill of the period is reversed. The original may be in none of the files."""
    yen, kinds = rows[place].total or 0, Counter(bill.slip_kind for bill in rows)
    reversals = sum(
        # A sorted export may list the new bill first, but not a refund, nor a slip that is itself reversed.
        bill.slip_kind is Slip.REVERSAL and (at < place or 0 < yen != -(bill.total or 0))
        for at, bill in enumerate(rows)
    )
    return reversals >= max(kinds[None] + kinds[Slip.NORMAL], 1) + kinds[Slip.REBILL]


def _as_rebill(bill: Bill) -> Bill:
    if bill.flaws is None and bill.stated_usage is None and None in (bill.previous_index, bill.current_index):
        blank = msg("cell.problem", cell=bill.layout.cell_of("usage", bill.row), reason=msg("cell.blank"))
        bill = bill._replace(flaws=Flaws(problems=(blank,)), volume=None)
    return bill._replace(slip_kind=Slip.REBILL)


def _period(bill: Bill) -> Hashable:
    return bill.customer_id, bill.supply_point, bill.period and bill.period.end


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
        owed = result.bill.total if "duplicate" in result.codes else result.difference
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
