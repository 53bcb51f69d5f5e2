"""Which of a working folder's closed months a run needs."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.money.parts import WRONG_SETTLEMENT
from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.audit.run_month import month_of_terms, months_present
from reconcile.core.months import Month
from reconcile.folder.filings import Filing
from reconcile.folder.working import WorkingFolder

# A year and a month show the same season.
_MONTHS = 13
# An item may rest on the bills just before its own: an estimate, or one that was paid late.
_LEAD_MONTHS = 3


class Needed(NamedTuple):
    # Every filing up to the latest month that the run's own files are of.
    filings: list[Filing]
    # The last of those: they are read.
    to_read: list[Filing]
    # Later ones that may hold the run's bills all the same.
    later: list[Filing]


def needed_in(folder: WorkingFolder, own: BillRows) -> Needed:
    latest, every = max(months_present(own), default=None), folder.last_filings()
    filings = _earlier(every, latest)
    months = {month_of_terms(terms) for terms in own.table.terms.distinct(own.positions)}

    def may_hold_them(filing: Filing) -> bool:
        # One that was filed without the figure may have been closed as the month after its bills'.
        first = filing.summary.get("read_from", str(filing.month.shift(-1)))
        return filing.month in months or first <= str(latest)

    later = (filing for filing in every if latest and filing.month > latest and not filing.reopening)
    return Needed(filings, _to_read(filings, months, latest), list(filter(may_hold_them, later)))


def read_from(audit: Audit, month: Month) -> str:
    """Return for a filing's summary the first month that its bills were read in."""
    return str(min(months_present(audit.results), default=month))


def open_since(audit: Audit, results: Sequence[Result]) -> str:
    """Return for a filing's summary the first month that the open items of these rows rest on, or nothing."""
    months = {result.month for result in results}
    if any(WRONG_SETTLEMENT in result.codes for result in results):
        months.update(audit.history.results.choices(attrgetter("month")))
    first = min(filter(None, months), default=None)
    return str(first.shift(-_LEAD_MONTHS)) if first else ""


def _earlier(filings: list[Filing], latest: Month | None) -> list[Filing]:
    """A reopened month's too, unless this run is of that month or its exports were closed as another."""
    closed = {f.hashes.get(name) for f in filings if not f.reopening for name in f.names("exports")}

    def is_replaced(filing: Filing) -> bool:
        return filing.month == latest or closed.issuperset(map(filing.hashes.get, filing.names("exports")))

    earlier = (filing for filing in filings if latest is None or filing.month <= latest)
    return [filing for filing in earlier if not (filing.reopening and is_replaced(filing))]


def _to_read(filings: list[Filing], months: Iterable[Month | None], latest: Month | None) -> list[Filing]:
    """Return the recent ones, after those before them on which money is open or that its rows are of."""
    count = _MONTHS + bool(filings and filings[-1].month == latest)
    older, recent = filings[:-count], filings[-count:]
    if not older:
        return recent
    # One filed without the figure may have anything open.
    since = [filing.summary.get("open_since", "0") for filing in recent[-2:]]
    since += [str(month.shift(-1)) for month in months if month]
    first = min(filter(None, since), default=None)
    return [filing for filing in older if first and str(filing.month) >= first] + recent
