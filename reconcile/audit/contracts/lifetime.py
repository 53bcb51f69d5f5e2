"""When a supply opened and closed, by the contract list, and what that makes of its bills' periods."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.register import ContractRegister, Listed
from reconcile.audit.results import NO_CHOICE, NOT_JUDGED, Result
from reconcile.core.findings import FindingCode, Subject
from reconcile.core.months import Month, month_of
from reconcile.core.usage import CLOSES, ONE_DAY, OPENS, UNMETERED, Period, PeriodKind
from reconcile.intake.bills.bill import Bill, BillTerms
from reconcile.intake.bills.contracts import Contract, SupplyDay

AFTER_CLOSING = FindingCode("after-closing", Subject.GAS_CHARGE, column="total")
# Gas is opened for fitting a shop out, and closed once it is cleared: at most so long before and after.
_AROUND_A_SITE = timedelta(days=62)
# And a shop's last days may be without it.
_WINDING_DOWN = timedelta(days=7)
_LONGEST_MONTH, _SHORTEST_MONTH = timedelta(days=35), timedelta(days=25)


class Lifetime(NamedTuple):
    """A supply may close and open again, on one row or on several."""

    openings: tuple[SupplyDay, ...] = ()
    closings: tuple[SupplyDay, ...] = ()
    # The days on which a later contract began. Like an opening, each ends an earlier closure.
    starts: tuple[date, ...] = ()

    @property
    def last_day(self) -> date | None:
        """Return the day of its last closing, unless it opens again."""
        closing = self._last_closing(date.max, uses_gas=False)
        return closing.latest if closing else None

    def dated(self, bill: Bill) -> Bill:
        """Return the bill, as an opening or a closing if its period starts or ends on such a day."""
        period = bill.period
        if period is None or period.known != "dates" or period.kind in UNMETERED:
            return bill
        start = next((day for day in _exact(self.openings) if _starts_on(bill, period, day)), None)
        closes = period.end in _exact(self.closings)
        return _with_period(bill, period, start, closes) if start or closes else bill

    def other_readings(self, bill: Bill) -> Iterator[Bill]:
        """Yield it as an opening or a closing, where a site's day leaves open whether the gas's was in it."""
        period = bill.period
        if period is None or period.known != "dates" or period.kind in UNMETERED:
            return
        first = period.start - ONE_DAY if _goes_by_readings(bill) else period.start
        may_open = period.kind not in OPENS and any(
            _reach(day, -_AROUND_A_SITE) <= period.start and first <= day.latest + ONE_DAY
            for day in self.openings
        )
        may_close = period.kind not in CLOSES and any(
            _reach(day, -_WINDING_DOWN) <= period.end and period.start <= day.latest and _is_loose(day)
            for day in self.closings
        )
        if may_close:
            yield _with_period(bill, period, None, closes=True)
        if may_open:
            yield _with_period(bill, period, first, closes=False)
        if may_open and may_close:
            yield _with_period(bill, period, first, closes=True)

    def closed_before(self, bill: Bill) -> SupplyDay | None:
        """Return the closing after which the bill's whole period lies, if the supply has not opened again."""
        period = bill.period
        if period is None or (closing := self._last_closing(period.end, bool(bill.volume))) is None:
            return None
        if closing.is_of_site and period.kind in CLOSES and period.end <= closing.latest + _AROUND_A_SITE:
            return None  # The bill itself says that the gas was closed a little later.
        if period.known == "dates":
            # A few days' gas just after a site closed is likely its closing bill.
            is_after = period.start > closing.latest and not _may_be_last(bill, period, closing)
        elif period.known == "end":
            is_after = period.end - closing.latest >= (_LONGEST_MONTH if bill.volume else _SHORTEST_MONTH)
        else:
            # A month's bill begins in the month before.
            is_after = month_of(period.end).shift(-1).first_day > closing.latest
        return closing if is_after else None

    def runs_past(self, bill: Bill) -> SupplyDay | None:
        """Return the closing beyond which a bill that is not wholly after it may still charge for days."""
        period = bill.period
        if period is None or (closing := self._last_closing(period.end, bool(bill.volume))) is None:
            return None
        if period.known == "month":
            return closing if period.start > closing.latest and not bill.volume else None
        if period.start > closing.latest:
            return closing if period.kind not in CLOSES else None
        is_past = not (closing.is_of_site or closing.is_of_contract) and period.kind not in CLOSES
        return closing if is_past and period.end > closing.latest + _WINDING_DOWN else None

    def _last_closing(self, day: date, uses_gas: bool) -> SupplyDay | None:
        """Return the last before a day, unless the supply has opened again by then."""
        closing = max((each for each in self.closings if each.latest < day), default=None)
        if closing is None:
            return None
        lead = -_AROUND_A_SITE if uses_gas else timedelta()
        resumed = [_reach(each, lead) for each in self.openings if each.latest >= closing.earliest]
        resumed += (start for start in self.starts if start > closing.earliest)
        return None if any(again <= day for again in resumed) else closing

    def is_due(self, month: Month) -> bool:
        """Tell whether it must have a bill. One that opens within a month may first be read in the next."""
        first = month.first_day
        changes = [
            *((day.latest, True) for day in self.openings),
            *((_reach(day, -_WINDING_DOWN), False) for day in self.closings),
        ]
        if changes and not any(day < first for day, _ in changes):
            return not min(changes)[1]
        changes += ((day, True) for day in self.starts)
        return max(((day, opens) for day, opens in changes if day < first), default=(first, True))[1]

    def was_shut(self, last: date, first: date) -> bool:
        """Tell whether a closing or an opening explains the days between two bills."""
        return any(
            _reach(day, -_WINDING_DOWN) <= last and day.latest < first for day in self.closings
        ) or any(_reach(day, -_AROUND_A_SITE) <= first <= day.latest + ONE_DAY for day in self.openings)


_UNDATED = Lifetime()


def _has_dates(contract: Contract) -> bool:
    return bool(contract.opened or contract.closed or contract.end)


def lifetime_of(own: Sequence[Listed]) -> Lifetime:
    """Return the lifetime of the supply that has these rows, which are in the order of their dates."""
    contracts = [listed.contract for listed in own]
    if not any(map(_has_dates, contracts)):
        return _UNDATED
    last = contracts[-1]
    # Sites that share a number keep its gas going until the last of them closes.
    closed_sites = {contract.site for contract in contracts if contract.closed}
    goes_on = any(c.site and c.site not in closed_sites and not (c.opened or c.start) for c in contracts)
    closings = [c.closed for c in contracts if c.closed and not _is_outlived(c, contracts) and not goes_on]
    if last.end and all(c.end for c in contracts if c.since == last.since):
        end = max(c.end for c in contracts if c.end and c.since == last.since)
        # The gas's own last day outranks its site's.
        closings = [
            day for day in closings if not (day.is_of_site and abs(day.latest - end) <= _AROUND_A_SITE)
        ]
        closings.append(SupplyDay(end, end, is_of_contract=True))
    return Lifetime(
        openings=tuple(contract.opened for contract in contracts if contract.opened),
        closings=tuple(closings),
        starts=tuple(contract.since for contract in contracts if contract.since > date.min),
    )


def _is_outlived(contract: Contract, contracts: Sequence[Contract]) -> bool:
    """Tell whether another site had opened on its number before it closed, and closed later or not at all."""
    assert contract.closed
    last = contract.closed.latest
    return any(
        other.site != contract.site
        and other.opened
        and other.opened.latest <= last
        and (other.closed is None or other.closed.latest > last)
        for other in contracts
    )


def date_from_list(rows: BillRows, register: ContractRegister) -> None:
    """Make openings and closings of the periods that start or end on the list's days."""
    contracts = [listed.contract for own in register.by_customer.values() for listed in own]
    days = {day.latest for c in contracts for day in (c.opened, c.closed) if day} | {c.end for c in contracts}
    near = rows.where(rows.terms(lambda t: t.period and days & {*t.period[:2], t.period.start - ONE_DAY}))
    for page in near.bills().pages():
        bills = (lifetime_of(register.of(row.bill, None)).dated(row.bill) for row in page)
        rows.table.replace(page, [Result(bill, NO_CHOICE, NOT_JUDGED) for bill in bills])


def period_as_read(terms: Bill | BillTerms) -> Period | None:
    """Return the period without what a list made of it, which a later list may make otherwise."""
    period = terms.period
    if period is None or period.kind is PeriodKind.REGULAR or terms.layout.gives("period_kind"):
        return period
    is_moved = period.kind in OPENS and _goes_by_readings(terms)
    return period._replace(
        start=period.start + ONE_DAY if is_moved else period.start, kind=PeriodKind.REGULAR
    )


def _may_be_last(bill: Bill, period: Period, closing: SupplyDay) -> bool:
    is_short = period.end - period.start < _SHORTEST_MONTH - ONE_DAY
    return (
        closing.is_of_site
        and bool(bill.volume)
        and is_short
        and period.end <= closing.latest + _AROUND_A_SITE
    )


def _exact(days: Sequence[SupplyDay]) -> Iterator[date]:
    return (day.latest for day in days if day.earliest == day.latest)


def _is_loose(day: SupplyDay) -> bool:
    return day.is_of_site or day.earliest < day.latest


def _reach(day: SupplyDay, lead: timedelta) -> date:
    """Return the earliest that the gas's own day may be."""
    return day.earliest + lead if day.is_of_site else day.earliest


def _goes_by_readings(bill: Bill | BillTerms) -> bool:
    """On an opening, such a table has the opening day for the previous reading's, and that day counts."""
    columns = bill.layout.columns
    return "previous_reading_date" in columns and columns.keys().isdisjoint(("period_start", "period"))


def _starts_on(bill: Bill, period: Period, day: date) -> bool:
    return day == period.start or (day == period.start - ONE_DAY and _goes_by_readings(bill))


def _with_period(bill: Bill, period: Period, start: date | None, closes: bool) -> Bill:
    opens, closes = start or period.kind in OPENS, closes or period.kind in CLOSES
    kind = (
        PeriodKind.OPENING_CLOSING
        if opens and closes
        else PeriodKind.OPENING
        if opens
        else PeriodKind.CLOSING
    )
    if period.kind in OPENS or start is None:
        start = period.start
    return bill._replace(period=period._replace(start=start, kind=kind))
