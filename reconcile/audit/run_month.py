"""Which month a run is of."""

from collections import Counter

from reconcile.audit.run import Audit
from reconcile.core.findings import SKIPPED
from reconcile.core.months import Month
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import FIRST_BILLS


def is_correction(bill: Bill) -> bool:
    return bill.slip_kind not in FIRST_BILLS


def months_read(audit: Audit) -> Counter[Month]:
    """Bills by their reading month, less the corrections, which bear the dates of earlier bills."""
    counts: Counter[Month | None] = Counter()
    for place, tallies in audit.totals.by_tariff.items():
        counts[place.month] += sum(tally.rows for status, tally in tallies.items() if status is not SKIPPED)
    counts.subtract(
        r.month for r in audit.results if is_correction(r.bill) and r.is_bill and r.status is not SKIPPED
    )
    return Counter({month: count for month, count in counts.items() if month and count > 0})


def month_of_run(audit: Audit) -> Month | None:
    """The one that most bills were read in; of two such, the later. With only corrections, theirs."""
    counts = months_read(audit)
    return max(counts, key=lambda month: (counts[month], month)) if counts else audit.totals.month
