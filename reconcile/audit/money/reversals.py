"""A reversal (取消) takes back an earlier bill of the same supply and period."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from datetime import date
from itertools import product
from typing import NamedTuple

from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.history import History
from reconcile.audit.refunds import Item, items_on
from reconcile.audit.results import Result, place_of
from reconcile.audit.supplies import days_of
from reconcile.core.findings import INVALID
from reconcile.core.messages import msg
from reconcile.intake.bills.columns import NO_BILLS, Slip


class Reversal(NamedTuple):
    row: Result
    # What it takes back: a bill, with its difference slips if the reversal is for their sum.
    originals: tuple[Result, ...] = ()
    exactly: bool = True
    # The same bill once more, which now stands alone.
    twin: Result | None = None


def reversals_in(supply: Sequence[Result]) -> Iterator[Reversal]:
    by_period: defaultdict[tuple[date, ...], list[Result]] = defaultdict(list)
    for result in supply:
        by_period[days_of(result)].append(result)
    for rows in by_period.values():
        yield from _pair_off(rows)


def _pair_off(rows: list[Result]) -> Iterator[Reversal]:
    slips = [row for row in rows if row.bill.slip_kind is Slip.CORRECTION]
    bills = [row for row in rows if row.bill.slip_kind not in NO_BILLS]
    reversals = [row for row in rows if row.bill.slip_kind is Slip.REVERSAL and row.status is not INVALID]
    taken: set[Result] = set()
    yield from _of_slips(reversals, bills, slips, taken)
    # Exact amounts first, so that a wrong reversal cannot take another's original. A 再請求 comes last,
    # and only beside another bill: alone, it is what replaces an original that we lack.
    for rebills, exactly in product((False, True) if len(bills) > 1 else (False,), (True, False)):
        reversals = [reversal for reversal in reversals if reversal not in taken]
        waiting: defaultdict[Hashable, list[Result]] = defaultdict(list)
        for bill in reversed(bills) if reversals else ():
            if (bill.bill.slip_kind is Slip.REBILL) == rebills:
                amount = bill.bill.total if exactly else None
                waiting[amount, bill.tariff].append(bill)
                waiting[amount].append(bill)
        for reversal in reversals:
            amount = -(reversal.bill.total or 0) if exactly else None
            if original := _first(waiting[amount, reversal.tariff], taken) or _first(waiting[amount], taken):
                taken |= {original, reversal}
                twin = _first(waiting[amount], taken) if exactly and not rebills else None
                yield Reversal(reversal, (original,), exactly, twin)
    yield from (Reversal(reversal) for reversal in reversals if reversal not in taken)


def _of_slips(
    reversals: list[Result], bills: list[Result], slips: list[Result], taken: set[Result]
) -> Iterator[Reversal]:
    """One that is for no bill's own amount may be for a slip, or for a bill as its slips left it."""
    amounts = {bill.bill.total for bill in bills}
    for reversal in reversals if slips else ():
        yen, left = -(reversal.bill.total or 0), [slip for slip in slips if slip not in taken]
        ways = [(slip,) for slip in left] + [(bill, *left) for bill in bills if bill not in taken]
        rows = next((rows for rows in ways if sum(row.bill.total or 0 for row in rows) == yen), None)
        if rows and yen not in amounts:
            taken.update((reversal, *rows))
            yield Reversal(reversal, rows)


def _first(stack: list[Result], taken: set[Result]) -> Result | None:
    while stack and stack[-1] in taken:
        stack.pop()
    return stack[-1] if stack else None


def owing_on(reversal: Reversal) -> Result:
    """The bill that it takes back, as it stood. Of two alike, that is the duplicate."""
    original, twin = reversal.originals[0], reversal.twin
    if twin is None:
        return original
    message = msg("finding.duplicate", other=place_of(original), yen=twin.bill.total)
    return twin.adding(DUPLICATE.finding(message))


def settled_by(reversal: Reversal, history: History) -> Iterator[Item]:
    """What was owed on the bill that it takes back."""
    for item in items_on(owing_on(reversal), history) if reversal.originals else ():
        yield item._replace(settled_by=reversal.row, means="reversal", in_full=reversal.exactly)
