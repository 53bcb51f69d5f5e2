"""Which of a working folder's closed months a run needs."""

from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.money.parts import WRONG_SETTLEMENT
from reconcile.audit.run import Audit
from reconcile.audit.run_month import is_correction, months_present
from reconcile.core.months import Month, month_of
from reconcile.folder.filings import Filing
from reconcile.folder.working import WorkingFolder

# A year and a month show the same season.
_MONTHS = 13
# An item may rest on the bills just before its own: an estimate, or one that was paid late.
_LEAD_MONTHS = 3


class Needed(NamedTuple):
    # The latest month that the run's own files are of, and every filing up to it.
    latest: Month | None
    filings: list[Filing]
    # The last of those: they are read.
    to_read: list[Filing]


def needed_in(folder: WorkingFolder, own: BillRows) -> Needed:
    latest = max(months_present(own), default=None)
    filings = _earlier(folder.last_filings(), latest)
    return Needed(latest, filings, _to_read(filings, own, latest))


def open_since(audit: Audit) -> str:
    """Return for a filing's summary the first month that its open items rest on, or nothing."""
    results = [item.result for item in audit.items if item.outstanding]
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


def _to_read(filings: list[Filing], own: BillRows, latest: Month | None) -> list[Filing]:
    """Return the recent ones, after those before them on which money is open or which this run corrects."""
    count = _MONTHS + bool(filings and filings[-1].month == latest)
    older, recent = filings[:-count], filings[-count:]
    if not older:
        return recent
    # One filed without the figure may have anything open.
    since = [filing.summary.get("open_since", "0") for filing in recent[-2:]]
    looks_back = map(
        any, zip(own.terms(is_correction), own.amounts(attrgetter("estimate_settlement")), strict=True)
    )
    periods = set(own.where(looks_back).terms(attrgetter("period")))
    since += [str(month_of(period.end).shift(-1)) for period in periods if period]
    first = min(filter(None, since), default=None)
    return [filing for filing in older if first and str(filing.month) >= first] + recent
