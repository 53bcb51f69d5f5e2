"""Months that would get no filing of their own: the run lacks them, or holds several at once."""

from collections import Counter
from collections.abc import Collection
from itertools import chain
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.results import Result
from reconcile.audit.run_month import is_correction, month_of_terms, usual_months
from reconcile.core.findings import SKIPPED
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of

MONTH_SKIPPED = "month-skipped"


class SkippedMonths(NamedTuple):
    """One finding, which changes no bill's status."""

    # Those since the last closed one that have no bills, and those whose bills would be filed as one.
    absent: tuple[Month, ...]
    together: tuple[Month, ...]
    last_closed: Month

    @property
    def code(self) -> str:
        return MONTH_SKIPPED

    @property
    def months(self) -> tuple[Month, ...]:
        return tuple(sorted(self.absent + self.together))

    @property
    def size(self) -> int:
        return len(self.months)

    @property
    def counted(self) -> Message:
        return msg("carried.skipped-count" if self.absent else "carried.together-count", months=self.months)

    @property
    def message(self) -> Message:
        absent = msg("carried.skipped", months=self.absent, last=self.last_closed)
        if not self.together:
            return absent
        together = msg("carried.together", months=self.together, first=self.together[0])
        return (
            msg("carried.skipped-and-together", skipped=absent, together=together)
            if self.absent
            else together
        )


def skipped_months(rows: BillRows, closed: Collection[Month]) -> SkippedMonths | None:
    """Return the months that the run passes over. `closed` are the months that filings account for."""
    if not closed:
        return None
    new = rows.where(rows.judgements(lambda judgement: judgement.status is not SKIPPED))
    own = usual_months(new)
    if not (unclosed := sorted(own.difference(closed))):
        return None
    latest = unclosed[-1]
    if (last := max((month for month in closed if month < latest), default=None)) is None:
        return None
    between = {last.shift(step) for step in range(1, latest.since(last))}
    absent = tuple(sorted(between - own - usual_months(rows)))
    together = tuple(unclosed) if len(unclosed) > 1 and _bills_again(new, unclosed) else ()
    return SkippedMonths(absent=absent, together=together, last_closed=last) if absent or together else None


def _bills_again(rows: BillRows, months: Collection[Month]) -> bool:
    """Tell whether half of the supplies are billed in several of these months.

    One round of readings may lie across the end of a month, and then each supply comes once.
    """
    rows = rows.where(rows.terms(lambda t: not is_correction(t) and month_of_terms(t) in months)).bills()
    busiest, again = max(Counter(rows.terms(month_of_terms)).values()), 0
    for bills in chain(rows.grouped_by_supply(_utility), rows.with_no_customer().grouped_by(_utility)):
        if len({month_of(row.bill.period.end) for row in bills if row.bill.period}) > 1:
            # Rows with no number cannot be told apart, so each counts.
            again += 1 if bills[0].bill.customer_id else len(bills)
        if 2 * again >= busiest:
            return True
    return False


def _utility(row: Result) -> str:
    return row.bill.utility or ""
