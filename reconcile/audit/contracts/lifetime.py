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
from reconcile.intake.bills.contracts import Contract, Hint, SupplyDay

AFTER_CLOSING = FindingCode("after-closing", Subject.GAS_CHARGE, column="total")
BEFORE_OPENING = FindingCode("before-opening", Subject.SUPPLY)
MAY_BE_CLOSED = FindingCode("may-be-closed", Subject.SUPPLY)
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
    # Whether it was already running before the first of its openings.
    is_older: bool = True
    # What the list says, if it gives no such day beyond doubt.
    opening_hint: Hint | None = None
    closing_hint: Hint | None = None

    @property
    def last_day(self) -> date | None:
        """Return the day of its last closing, unless it opens again."""
        return max((day.latest for day in self._closings_before(date.max, uses_gas=False)), default=None)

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
        is_near_closing = any(
            _reach(day, -_WINDING_DOWN) <= period.end and period.start <= day.latest and _is_loose(day)
            for day in self.closings
        )
        may_close = period.kind not in CLOSES and (is_near_closing or self.may_have_closed(bill))
        if may_close:
            yield _with_period(bill, period, None, closes=True)
        if may_open:
            yield _with_period(bill, period, first, closes=False)
        if may_open and may_close:
            yield _with_period(bill, period, first, closes=True)

    def closed_before(self, bill: Bill) -> SupplyDay | None:
        """Return the closing after which the bill's whole period lies, if the supply has not opened again."""
        period = bill.period
        if period is None or _is_called_closing(bill):
            return None
        closings = self._closings_before(period.end, bool(bill.volume))
        return max((day for day in closings if _is_after(bill, period, day)), default=None)

    def runs_past(self, bill: Bill) -> SupplyDay | None:
        """Return the closing beyond which a bill that is not wholly after it may still charge for days."""
        period = bill.period
        if period is None:
            return None
        closings = self._closings_before(period.end, bool(bill.volume))
        return max((day for day in closings if _runs_past(bill, period, day)), default=None)

    def opened_after(self, bill: Bill) -> SupplyDay | None:
        """Return the opening before which the bill charges for days."""
        period = bill.period
        if period is None:
            return None
        first = _latest_start(period)
        later = [day for day in self.openings if _reach(day, -_AROUND_A_SITE) > first]
        if not later:
            return None
        is_new = len(later) == len(self.openings) and not self.is_older
        opens_again = _reach(min(later), -_AROUND_A_SITE) <= period.end and self._closings_before(first, True)
        return min(later) if is_new or opens_again else None

    def may_be_unopened(self, bill: Bill) -> bool:
        day = self.opening_hint.day if self.opening_hint else None
        return bool(day and bill.period and _latest_start(bill.period) < _reach(day, -_AROUND_A_SITE))

    def may_have_closed(self, bill: Bill) -> bool:
        hint, period = self.closing_hint, bill.period
        if hint is None or period is None:
            return False
        # A contract's last day is the one that is asked for, unless it is only the end of a long term.
        if any(day.latest <= period.end + _AROUND_A_SITE for day in self.closings if day.is_of_contract):
            return False
        return hint.day is None or hint.day.earliest <= period.end

    def _closings_before(self, day: date, uses_gas: bool) -> list[SupplyDay]:
        """Return those before a day, since which the supply has not opened again."""
        lead = -_AROUND_A_SITE if uses_gas else timedelta()
        return [
            closing
            for closing in self.closings
            if closing.latest < day
            and not any(
                each.latest >= closing.earliest and _reach(each, lead) <= day for each in self.openings
            )
            and not any(closing.earliest < start <= day for start in self.starts)
        ]

    def is_due(self, month: Month) -> bool:
        """Tell whether it must have a bill. One that opens within a month may first be read in the next."""
        first, hint = month.first_day, self.closing_hint
        remarked = [hint.day] if hint and hint.day and not hint.is_header else []
        changes = [
            *((day.latest, True) for day in self.openings),
            *((_reach(day, -_WINDING_DOWN), False) for day in (*self.closings, *remarked)),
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


UNDATED = Lifetime()


def _has_dates(contract: Contract) -> bool:
    return bool(
        contract.opened or contract.closed or contract.end or contract.opening_hint or contract.closing_hint
    )


def lifetime_of(own: Sequence[Listed]) -> Lifetime:
    """Return the lifetime of the supply that has these rows, which are in the order of their dates."""
    contracts = [listed.contract for listed in own]
    if not any(map(_has_dates, contracts)):
        return UNDATED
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
    first = [c for c in contracts if c.since == contracts[0].since]
    current = [c for c in contracts if c.since == last.since and not c.closed]
    return Lifetime(
        openings=tuple(contract.opened for contract in contracts if contract.opened),
        closings=tuple(closings),
        starts=tuple(contract.since for contract in contracts if contract.since > date.min),
        is_older=any(not c.opened or (c.closed and c.closed.latest < c.opened.earliest) for c in first),
        opening_hint=first[0].opening_hint if all(c.opening_hint and not c.opened for c in first) else None,
        closing_hint=current[0].closing_hint if current and all(c.closing_hint for c in current) else None,
    )


def _is_outlived(contract: Contract, contracts: Sequence[Contract]) -> bool:
    """Tell whether another site had opened on its number before it closed, and closed later or not at all."""
    assert contract.closed
    last = contract.closed.latest
    return any(
        other.site != contract.site
        and (other.opened.latest <= last if other.opened else other.site and other.since <= last)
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


def _is_called_closing(bill: Bill) -> bool:
    period = period_as_read(bill)
    return period is not None and period.kind in CLOSES


def _is_after(bill: Bill, period: Period, closing: SupplyDay) -> bool:
    if period.known == "dates":
        return period.start > closing.latest
    if period.known == "end":
        return period.end - closing.latest >= (_LONGEST_MONTH if bill.volume else _SHORTEST_MONTH)
    # The meter is last read when the gas is closed. Otherwise a month's bill begins in the month before.
    is_read_then = bill.layout.is_by_reading_month and not closing.is_of_site
    return month_of(period.end).shift(0 if is_read_then else -1).first_day > closing.latest


def _runs_past(bill: Bill, period: Period, closing: SupplyDay) -> bool:
    if closing.is_of_site and _is_called_closing(bill):
        # The bill itself says that the gas was closed a little later.
        return period.end > closing.latest + _AROUND_A_SITE
    if period.known == "month":
        return month_of(period.end).first_day > closing.latest
    return not closing.is_of_site or period.start > closing.latest


def _latest_start(period: Period) -> date:
    """Without its first day, a bill that was read after an opening may have begun with it."""
    return period.start if period.known == "dates" else period.end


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
