"""Months between the last closed one and the run's, whose bills no filing holds and the run lacks too."""

from collections.abc import Collection
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.run_month import usual_months
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month

MONTH_SKIPPED = "month-skipped"


class SkippedMonths(NamedTuple):
    """One finding, which changes no bill's status."""

    months: tuple[Month, ...]
    last_closed: Month

    @property
    def code(self) -> str:
        return MONTH_SKIPPED

    @property
    def size(self) -> int:
        return len(self.months)

    @property
    def counted(self) -> Message:
        return msg("carried.skipped-count", months=self.months)

    @property
    def message(self) -> Message:
        return msg("carried.skipped", months=self.months, last=self.last_closed)


def skipped_months(rows: BillRows, closed: Collection[Month]) -> SkippedMonths | None:
    """Return the months that the run passes over. `closed` are the months that filings account for."""
    if not (closed and (own := usual_months(rows))):
        return None
    latest = max(own)
    if latest in closed or (last := max((month for month in closed if month < latest), default=None)) is None:
        return None
    between = {last.shift(step) for step in range(1, latest.since(last))}
    months = sorted(between - own)
    return SkippedMonths(months=tuple(months), last_closed=last) if months else None
