"""A supply that was billed, was not closed, and has no bill in a month in which the others have theirs."""

from array import array
from collections import Counter
from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.contracts.register import ContractRegister, Listed
from reconcile.audit.missing_bills import LEAST_MISSING, Absent
from reconcile.audit.results import Found, Result, month_of_bill
from reconcile.audit.run_facts import RunFacts, no_row
from reconcile.audit.run_month import month_of_terms
from reconcile.audit.supplies import CALENDARS_REMEMBERED, Supply, is_identified
from reconcile.audit.usage.readings import tariff_of
from reconcile.core.findings import CANCELLED, SET_ASIDE, SKIPPED, FindingCode, Subject
from reconcile.core.ids import id_key
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.core.months import Month, month_of
from reconcile.core.usage import CLOSES
from reconcile.intake.bills.columns import NO_BILLS
from reconcile.intake.bills.contracts import Contract

BILLS_STOP = FindingCode("bills-stop", Subject.USAGE)
# A shorter last period looks like a closing, and a longer one is of a supply that is not read every month.
_MONTH_DAYS = range(25, 40)
# Of the others that were billed in its last month, this many and this share must have gone on.
_LEAST_GOING_ON, _SHARE_GOING_ON = 2, 2 / 3
# The next month's files must reach to about the day on which it would have been read.
_NEXT_READING = timedelta(days=26)


class Stopped(NamedTuple):
    last: Result
    month: Month

    @property
    def message(self) -> Message:
        return msg("usage.bills-stop", month=self.month, last=month_of_bill(self.last))

    @property
    def listed(self) -> Listed:
        """The contract that its last bill implies, so that it is reviewed like a contract with no bill."""
        bill = self.last.bill
        contract = Contract(
            place=bill.layout.place,
            row=bill.row,
            customer_id=bill.customer_id,
            customer_name=bill.customer_name,
            site=bill.site,
            department=bill.department,
            utility=bill.utility,
            supply_point=bill.supply_point,
            tariff=bill.tariff,
        )
        return Listed(contract, self.last.tariff or NOTHING)


class Turnover:
    """How supplies go on from month to month."""

    def __init__(self, run: RunFacts) -> None:
        # The month of the run that follows each month with bills, even if the files skip some between.
        billed = map(month_of_terms, run.table.terms.distinct(run.with_history.positions))
        months = pairwise(sorted(set(filter(None, billed))))
        self.following = {month: later for month, later in months if later in run.months}
        # How many supplies of each tariff have bills in just those months.
        self._billed: Counter[tuple[Hashable, frozenset[Month]]] = Counter()
        self._month_of = cache(lambda choice: choice.period and month_of(choice.period.end))
        self._months_of = lru_cache(CALENDARS_REMEMBERED)(lambda own: frozenset(map(self._month_of, own)))
        # By position: whether a bill may be its supply's last.
        self.may_be_last = bytearray([True]) * len(run.table)

    lone_rows = staticmethod(no_row)

    def add(self, supplies: Sequence[Supply]) -> None:
        may_be_last = self.may_be_last
        for supply in supplies:
            if len(bills := supply.bills) > 1:
                self._billed[tariff_of(bills[-1]), self._months_of(supply.calendar)] += 1
                # One whose period cannot be read may be the latest.
                for row in bills[:-1] if bills[0].bill.period else bills:
                    may_be_last[row.position] = False

    def went_on(self) -> Counter[tuple[Hashable, Month]]:
        """Count the supplies that were billed in a month and the next: by tariff, and all under None."""
        counts: Counter[tuple[Hashable, Month]] = Counter()
        for (tariff, months), count in self._billed.items():
            went_on = (month for month, later in self.following.items() if {month, later} <= months)
            counts.update({(group, month): count for month in went_on for group in (tariff, None)})
        return counts


class Stops(NamedTuple):
    """The supplies with no bill: those that stop while their peers go on, and those that stop together."""

    singly: list[Stopped]
    together: Absent


def stopped_supplies(run: RunFacts) -> Stops:
    turnover, stopped, absent = run.fact(Turnover), list[Stopped](), array("I")
    following, went_on = turnover.following, turnover.went_on()
    # Within the run's own files, a month from which no supply goes on is of other customers.
    followed = {month for month in following if went_on[None, month]}
    parts = (_read_in(run.history.results, following), _read_in(run.rows, followed))
    ends = BillRows.joined(run.table, parts)
    ends = _standing(ends.where(map(turnover.may_be_last.__getitem__, ends.positions)))
    ends = ends.where(_should_go_on(last, run.scope.contracts) for last in ends)
    ends = BillRows(run.table, sorted(ends.positions, key=run.input_order))
    rows = _standing(run.with_history) if ends else ends
    days = set(rows.terms(lambda terms: terms.period and terms.period.end))
    reach = {month_of(day): day for day in sorted(filter(None, days))}
    ended = Counter((group, _month(last)) for last in ends for group in (tariff_of(last), None))

    def go_on(peers: tuple[Hashable, Month]) -> bool:
        return went_on[peers] >= max(_LEAST_GOING_ON, _SHARE_GOING_ON * (went_on[peers] + ended[peers] - 1))

    for last in _not_taken_over(ends, rows, following):
        assert last.bill.period
        tariff, month = tariff_of(last), _month(last)
        later, everyone = following[month], (None, month)
        is_due = min(last.bill.period.end + _NEXT_READING, later.last_day) <= reach.get(later, date.min)
        has_peers = went_on[tariff, month] + ended[tariff, month] > _LEAST_GOING_ON
        is_most = ended[everyone] > went_on[everyone]
        if not is_most and later == month.shift(1) and go_on((tariff, month) if has_peers else everyone):
            if is_due:
                stopped.append(Stopped(last, later))
        # Within the run's own files, another month's bills may be of other customers.
        elif run.history.holds(last) or (is_due and went_on[everyone] and not go_on(everyone)):
            if is_most and len(ends) < LEAST_MISSING:
                stopped.append(Stopped(last, later))  # The only supply that there was.
            absent.append(last.position)
    last_bills = BillRows(run.table, absent if len(absent) >= LEAST_MISSING else ())
    months = set(map(_month, last_bills))
    together = Absent(
        last_bills=last_bills,
        months={following[month] for month in months},
        going_on=min((went_on[None, month] for month in months), default=0),
    )
    return Stops(singly=stopped, together=together)


def _read_in(rows: BillRows, months: Container[Month]) -> BillRows:
    return rows.where(rows.terms(lambda terms: month_of_terms(terms) in months))


def _standing(rows: BillRows) -> BillRows:
    rows = rows.where(rows.terms(lambda terms: terms.slip_kind not in NO_BILLS))
    return rows.where(rows.judgements(lambda judgement: judgement.status is not CANCELLED)).bills()


def _month(last: Result) -> Month:
    assert last.bill.period
    return month_of(last.bill.period.end)


def _not_taken_over(ends: BillRows, bills: BillRows, following: Mapping[Month, Month]) -> Iterator[Result]:
    """Leave out the last bills whose supply point goes on under another customer's number."""
    lacking = {(id_key(point), following[_month(last)]) for last in ends if (point := last.bill.supply_point)}
    months = {month for _, month in lacking}
    later = bills.where(bills.choices(lambda choice: choice.month in months))
    billed = lacking.intersection((id_key(row.bill.supply_point or ""), row.month) for row in later)
    return (
        last for last in ends if (id_key(last.bill.supply_point or ""), following[_month(last)]) not in billed
    )


@whole_run(BILLS_STOP, stage=Stage.USAGE, order=40, gathers=(Turnover,))
def find_bills_that_stop(run: RunFacts) -> Iterator[Found]:
    """Where the last bill is in the history, the audit lists the supply in place of a finding."""
    for stop in run.fact(stopped_supplies).singly:
        if not run.history.holds(stop.last) and stop.last.status not in SET_ASIDE:
            yield stop.last, BILLS_STOP.finding(stop.message)


def _should_go_on(last: Result, contracts: ContractRegister | None) -> bool:
    bill, period = last.bill, last.bill.period
    assert period is not None
    if not is_identified(bill):
        return False
    own = contracts.of(bill, last.tariff) or contracts.of_customer(bill) if contracts else []
    # The list says which of its supplies are due a bill, but for the sites that it has given no number.
    if any(listed.contract.is_billed is not None or listed.contract.closed for listed in own):
        return False
    ended = last.contract is not None and last.contract.contract.end is not None
    return (
        period.kind not in CLOSES and period.days in _MONTH_DAYS and last.status is not SKIPPED and not ended
    )
