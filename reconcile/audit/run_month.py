"""Which month a run is of, and which months its files hold. Nothing else decides that."""

from collections import Counter
from collections.abc import Mapping
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.core.findings import CANCELLED, SKIPPED
from reconcile.core.months import Month, month_of
from reconcile.intake.bills.bill import Bill, BillTerms
from reconcile.intake.bills.columns import FIRST_BILLS
from reconcile.store.shared_column import counted

# A month is in the files when it has this share of the busiest month's bills; a few strays do not count.
_PRESENT_SHARE = 10


def is_correction(bill: Bill | BillTerms) -> bool:
    return bill.slip_kind not in FIRST_BILLS


def months_read(rows: BillRows) -> Counter[Month]:
    """Count the bills of each reading month, less the corrections, which bear the dates of earlier bills."""
    return bills_by_month(rows.where(rows.terms(lambda terms: not is_correction(terms))))


def month_of_run(rows: BillRows) -> Month | None:
    """Return the month that most bills were read in. With only corrections, it is theirs."""
    return commonest(months_read(rows) or bills_by_month(rows))


def commonest(months: Mapping[Month, int]) -> Month | None:
    """Return the month with the most bills; of two such, the later."""
    return max(months, key=lambda month: (months[month], month), default=None)


def bills_by_month(rows: BillRows) -> Counter[Month]:
    """Count the rows of each reading month, but for those that were left out."""
    standing = rows.where(rows.judgements(lambda judgement: judgement.status not in (SKIPPED, CANCELLED)))
    months = counted(standing.choices(attrgetter("month")))
    # A closing that is taken back no longer counts towards the next regular reading.
    months.update(row.month for row in (() if standing is rows else rows.with_status({CANCELLED})))
    del months[None]
    return months


def month_of_terms(terms: BillTerms) -> Month | None:
    return month_of(terms.period.end) if terms.period else None


def months_present(rows: BillRows, share: int = _PRESENT_SHARE) -> set[Month]:
    """Return the months that the files hold. A correction of an earlier month does not bring that in."""
    months = counted(rows.bills().terms(lambda t: None if is_correction(t) else month_of_terms(t)))
    del months[None]
    busiest = max(months.values(), default=0)
    return {month for month, count in months.items() if month and count * share >= busiest}


def usual_months(rows: BillRows) -> set[Month]:
    """Return the months that the files hold in full: those with half as many bills as the busiest."""
    return months_present(rows, share=2)
