"""A reversal (取消) takes back an earlier bill of the same supply and period."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from datetime import date
from itertools import product

from reconcile.audit.across.supplies import days_of
from reconcile.audit.results import Found, Result, place_of
from reconcile.core.findings import CANCELLED, INVALID, REVIEW, SET_ASIDE, SKIPPED, Finding
from reconcile.core.messages import msg
from reconcile.intake.bills.columns import Slip


def check_reversals(supply: Sequence[Result]) -> Iterator[Found]:
    by_period: defaultdict[tuple[date, ...], list[Result]] = defaultdict(list)
    for result in supply:
        by_period[days_of(result)].append(result)
    for rows in by_period.values():
        yield from _pair_off(rows)


def _pair_off(rows: list[Result]) -> Iterator[Found]:
    bills = [row for row in rows if row.bill.slip_kind is not Slip.REVERSAL]
    reversals = [row for row in rows if row.bill.slip_kind is Slip.REVERSAL and row.status is not INVALID]
    taken: set[Result] = set()
    # Exact amounts first, so that a wrong reversal cannot take another's original. A 再請求 comes last,
    # and only beside another bill: alone, it is what replaces an original that we lack.
    for rebills, exactly in product((False, True) if len(bills) > 1 else (False,), (True, False)):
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
                yield from _cancel(original, reversal, exactly)
        reversals = [reversal for reversal in reversals if reversal not in taken]
    for reversal in reversals:
        if reversal.status is not SKIPPED:
            yield reversal, Finding(msg("finding.no-original"), "field:slip_kind", REVIEW)


def _first(stack: list[Result], taken: set[Result]) -> Result | None:
    while stack and stack[-1] in taken:
        stack.pop()
    return stack[-1] if stack else None


def _cancel(original: Result, reversal: Result, exactly: bool) -> Iterator[Found]:
    if original.status not in SET_ASIDE:
        message = msg("finding.reversed", by=place_of(reversal))
        yield original, Finding(message, status=CANCELLED, overrules=original.findings)
    if exactly:
        yield reversal, Finding(msg("finding.reverses", original=place_of(original)), status=CANCELLED)
    elif reversal.status is not SKIPPED:
        yen, billed = -(reversal.bill.total or 0), original.bill.total
        message = msg("finding.wrong-reversal", yen=yen, original=place_of(original), billed=billed)
        yield reversal, Finding(message, "field:total", REVIEW)
