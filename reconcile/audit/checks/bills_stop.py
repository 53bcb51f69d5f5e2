"""A supply that was billed, was not closed, and has no bill in a month in which the others have theirs."""

from array import array
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from datetime import timedelta
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.contracts.register import ContractRegister, Listed
from reconcile.audit.results import Found, Result, place_of
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import Supply, is_identified
from reconcile.audit.usage.readings import tariff_of
from reconcile.core.findings import CANCELLED, SET_ASIDE, SKIPPED, FindingCode, Subject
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
_choice = attrgetter("choice")


class Stopped(NamedTuple):
    last: Result
    month: Month

    @property
    def message(self) -> Message:
        return msg("usage.bills-stop", month=self.month, last=place_of(self.last))

    @property
    def listed(self) -> Listed:
        """The contract that its last bill implies, so that it is reviewed like a contract with no bill."""
        bill = self.last.bill
        contract = Contract._make([None] * len(Contract._fields))._replace(
            place=bill.layout.place,
            row=bill.row,
            problems=(),
            customer_id=bill.customer_id,
            customer_name=bill.customer_name or bill.site,
            utility=bill.utility,
            supply_point=bill.supply_point,
            tariff=bill.tariff,
            quantities=(),
        )
        return Listed(contract, self.last.tariff or NOTHING)


class Turnover:
    """How supplies go on from month to month."""

    def __init__(self, run: RunFacts) -> None:
        self._contracts, self._before = run.scope.contracts, {month.shift(-1) for month in run.months}
        # How many supplies of each tariff have bills in just those months.
        self._billed: Counter[tuple[Hashable, frozenset[Month]]] = Counter()
        self._month_of = cache(lambda choice: choice.period and month_of(choice.period.end))
        # The last bill of each that should have gone on into a month of the run, and is in no contract list.
        self.last_bills = array("I")

    def add(self, supplies: Sequence[Supply]) -> None:
        for bills in (supply.bills for supply in supplies if supply.bills):
            last = bills[-1]
            if len(bills) > 1:
                self._billed[tariff_of(last), frozenset(map(self._month_of, map(_choice, bills)))] += 1
            if (
                self._month_of(last.choice) in self._before
                and bills[0].bill.period
                and _should_go_on(last, self._contracts)
            ):
                self.last_bills.append(last.position)

    def went_on(self) -> Counter[tuple[Hashable, Month]]:
        """Count the supplies that were billed in a month and the next: by tariff, and all under None."""
        counts: Counter[tuple[Hashable, Month]] = Counter()
        for (tariff, months), count in self._billed.items():
            went_on = (month for month in months if month and month.shift(1) in months)
            counts.update({(group, month): count for month in went_on for group in (tariff, None)})
        return counts


def stopped_supplies(run: RunFacts) -> list[Stopped]:
    turnover = run.fact(Turnover)
    if not (went_on := turnover.went_on()) or not turnover.last_bills:
        return []
    ends = BillRows(run.table, sorted(turnover.last_bills, key=run.input_order))
    ended = Counter((group, _month(last)) for last in ends for group in (tariff_of(last), None))
    rows = run.with_history.where(run.with_history.terms(lambda terms: terms.slip_kind not in NO_BILLS))
    rows = rows.where(rows.judgements(lambda judgement: judgement.status is not CANCELLED)).bills()
    days = set(rows.terms(lambda terms: terms.period and terms.period.end))
    reach = {month_of(day): day for day in sorted(filter(None, days))}
    stopped = []
    for last in ends:
        assert last.bill.period
        tariff, month = tariff_of(last), _month(last)
        has_peers = went_on[tariff, month] + ended[tariff, month] > _LEAST_GOING_ON
        peers = (tariff if has_peers else None, month)
        if went_on[peers] >= max(_LEAST_GOING_ON, _SHARE_GOING_ON * (went_on[peers] + ended[peers] - 1)):
            following = month.shift(1)
            if min(last.bill.period.end + _NEXT_READING, following.last_day) <= reach[following]:
                stopped.append(Stopped(last, following))
    return _not_taken_over(stopped, rows)


def _month(last: Result) -> Month:
    assert last.bill.period
    return month_of(last.bill.period.end)


def _not_taken_over(stopped: list[Stopped], bills: BillRows) -> list[Stopped]:
    """Leave out those whose supply point goes on under another customer's number."""
    lacking = {(stop.last.bill.supply_point, stop.month) for stop in stopped if stop.last.bill.supply_point}
    months = {month for _, month in lacking}
    later = bills.where(bills.choices(lambda choice: choice.month in months))
    billed = lacking.intersection((row.bill.supply_point, row.month) for row in later)
    return [stop for stop in stopped if (stop.last.bill.supply_point, stop.month) not in billed]


@whole_run(BILLS_STOP, stage=Stage.USAGE, order=40, gathers=(Turnover,))
def find_bills_that_stop(run: RunFacts) -> Iterator[Found]:
    """Where the last bill is in the history, the audit lists the supply in place of a finding."""
    for stop in run.fact(stopped_supplies):
        if not run.history.holds(stop.last) and stop.last.status not in SET_ASIDE:
            yield stop.last, BILLS_STOP.finding(stop.message)


def _should_go_on(last: Result, contracts: ContractRegister | None) -> bool:
    bill, period = last.bill, last.bill.period
    assert period is not None
    if not is_identified(bill):
        return False
    if contracts and contracts.of_customer(bill.customer_id):
        return False
    ended = last.contract is not None and last.contract.contract.end is not None
    return (
        period.kind not in CLOSES and period.days in _MONTH_DAYS and last.status is not SKIPPED and not ended
    )
