"""What is owed for days that no bill covers. It is open until a bill covers them, or their yen are billed."""

from datetime import date
from typing import cast

from reconcile.audit.checks.bills_stop import BILLS_STOP
from reconcile.audit.checks.continuity import GAP
from reconcile.audit.items_apart import item_apart
from reconcile.audit.line_keys import UNBILLED
from reconcile.audit.refunds import Item, key_of
from reconcile.audit.results import Result
from reconcile.books.claims import Claim
from reconcile.core.findings import SET_ASIDE
from reconcile.core.months import Month, month_of
from reconcile.core.usage import ONE_DAY
from reconcile.intake.bills.columns import NO_BILLS

# The causes of an item about a bill that has not come.
NO_BILL = (BILLS_STOP.name, UNBILLED)


def is_missed(claim: Claim) -> bool:
    return claim.cause in NO_BILL or (claim.cause == GAP.name and not claim.billed)


def is_for_missed_days(item: Item) -> bool:
    return item.result.position < 0 and item.cause in (*NO_BILL, GAP.name) and not item.result.bill.total


def gap_before(row: Result) -> tuple[date, date] | None:
    """Return the first and last day that lie unbilled between a bill and the one before it."""
    said = next((dict(m.arguments) for m in row.messages if m.key == "finding.gap"), None)
    return (cast(date, said["start"]), cast(date, said["end"])) if said else None


def on_missed_days(item: Item, days: tuple[date | None, date | None], utility: str) -> Item:
    """Move an item from the bill after a gap, which is right, to the days of that gap."""
    bill = item.result.bill
    who = utility, bill.customer_id or "", bill.site or bill.customer_name or ""
    apart = item_apart(item.kind, GAP.name, who, days, 0, item.amount, bill.department or "")
    own = apart.result.bill._replace(
        tariff=str(item.result.tariff or bill.tariff or ""), supply_point=bill.supply_point
    )
    result = Result(own, apart.result.choice, apart.result.judgement)
    return item._replace(result=result, cause=GAP.name, key=key_of(item))


def _month_missed(claim: Claim) -> Month:
    """A query that has an amount billed stands on the last bill that there was."""
    return month_of(claim.end or date.min).shift(1 if claim.billed else 0)


def spans(start: date, end: date, claim: Claim) -> bool:
    """Tell whether these days hold a claim's. Of a missed month, only the month of its reading is known."""
    if claim.start and claim.end and not claim.billed:
        return start <= claim.start and claim.end <= end
    month = _month_missed(claim)
    return month == month_of(end) or month_of(start - ONE_DAY) < month < month_of(end)


def is_billed_by(row: Result, claim: Claim) -> bool:
    """Tell whether a bill covers the missed days, or has their yen as its 精算額."""
    period = row.bill.period
    if period is None or row.bill.slip_kind in NO_BILLS or row.status in SET_ASIDE:
        return False
    if claim.amount and row.bill.estimate_settlement == -claim.amount:
        return True
    if period.known == "dates":
        return spans(period.start, period.end, claim)
    return month_of(period.end) == _month_missed(claim)
