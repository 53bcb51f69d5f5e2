"""Which of a working folder's closed months a run needs."""

from collections.abc import Sequence
from typing import NamedTuple

from reconcile.audit.across.continuity import months_present
from reconcile.audit.money.parts import WRONG_SETTLEMENT
from reconcile.audit.run import Audit
from reconcile.audit.run_month import is_correction
from reconcile.core.months import Month, month_of
from reconcile.folder.filings import Filing, read_filing
from reconcile.folder.working import WorkingFolder
from reconcile.intake.bills.bill import Bill

# A year and a month show the same season. A very large utility makes do with fewer, for memory's sake.
_MONTHS, _LEAST_MONTHS, _MOST_BILLS = 13, 3, 1_500_000
# A month that was filed without that limit is run again under the one that it had.
_MOST_BILLS_ONCE = 400_000


# An item may rest on the bills just before its own: an estimate, or one that was paid late.
_LEAD_MONTHS = 3


class Needed(NamedTuple):
    # The run's own month, and every filing up to it.
    latest: Month | None
    filings: list[Filing]
    # Those that are read whole, and those before them that are read for a few customers' sake.
    recent: list[Filing]
    older: list[Filing]


def needed_in(folder: WorkingFolder, own: Sequence[Bill]) -> Needed:
    latest = max(months_present(bill for bill in own if not is_correction(bill)), default=None)
    filings = _earlier(folder.last_filings(), latest)
    return Needed(latest, filings, *_chosen(filings, own, latest, _most_bills(folder)))


def for_later_months(audit: Audit) -> dict[str, object]:
    """For a filing's summary. `open_since` is the first month that its open items rest on, or nothing."""
    results = [item.result for item in audit.items if item.outstanding]
    if any(WRONG_SETTLEMENT in result.codes for result in results):
        results += audit.history.results
    months = [month for result in results if (month := result.month)]
    return {
        "open_since": str(min(months).shift(-_LEAD_MONTHS)) if months else "",
        "most_history": _MOST_BILLS,
    }


def _earlier(filings: list[Filing], latest: Month | None) -> list[Filing]:
    """A reopened month's too, unless this run is of that month or its exports were closed as another."""
    closed = {f.hashes.get(name) for f in filings if not f.reopening for name in f.names("exports")}

    def is_replaced(filing: Filing) -> bool:
        return filing.month == latest or closed.issuperset(map(filing.hashes.get, filing.names("exports")))

    earlier = (filing for filing in filings if latest is None or filing.month <= latest)
    return [filing for filing in earlier if not (filing.reopening and is_replaced(filing))]


def looks_back(bill: Bill) -> bool:
    return bool(bill.estimate_settlement) or is_correction(bill)


def _most_bills(folder: WorkingFolder) -> int:
    if not folder.read_only:
        return _MOST_BILLS
    return int(read_filing(folder.path).summary.get("most_history", _MOST_BILLS_ONCE))


def _chosen(
    filings: list[Filing], own: Sequence[Bill], latest: Month | None, most_bills: int
) -> tuple[list[Filing], list[Filing]]:
    """The recent ones, and those before them on which money is open or which this run corrects."""
    count, bills = 0, 0
    for filing in reversed(filings):
        bills += filing.summary.get("bills", 0)
        if count > _MONTHS - (filings[-1].month != latest) or (count >= _LEAST_MONTHS and bills > most_bills):
            break
        count += 1
    older, recent = filings[: len(filings) - count], filings[len(filings) - count :]
    if not older:
        return recent, []
    # One filed without the figure may have anything open.
    since = [filing.summary.get("open_since", "0") for filing in recent[-2:]]
    since += [str(month_of(bill.period.end).shift(-1)) for bill in own if bill.period and looks_back(bill)]
    first = min(filter(None, since), default=None)
    return recent, [filing for filing in older if first and str(filing.month) >= first]
