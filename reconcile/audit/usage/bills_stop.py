"""A supply that was billed, was not closed, and has no bill in a month in which the others have theirs."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from reconcile.audit.contracts.register import ContractRegister, Listed
from reconcile.audit.history import Quiet
from reconcile.audit.results import Result, place_of
from reconcile.audit.usage.readings import tariff_of
from reconcile.core.findings import SKIPPED
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.core.months import Month, month_of
from reconcile.core.usage import CLOSES
from reconcile.intake.bills.contracts import Contract
from reconcile.intake.tables.values import DamagedId

CODE = "bills-stop"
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


@dataclass
class Turnover:
    """How supplies go on from month to month. The counts are by tariff, and for everyone under None."""

    # Those that should have gone on, by their last month; and those billed in a month and the next.
    ended: Counter[tuple[Hashable, Month]] = field(default_factory=Counter)
    went_on: Counter[tuple[Hashable, Month]] = field(default_factory=Counter)
    # The days on which meters were read.
    days: set[date] = field(default_factory=set)
    points: set[tuple[str, Month | None]] = field(default_factory=set)

    def add(self, other: "Turnover") -> None:
        self.ended += other.ended
        self.went_on += other.went_on
        self.days |= other.days
        self.points |= other.points

    def most_went_on(self, key: tuple[Hashable, Month]) -> bool:
        went_on, others = self.went_on[key], self.went_on[key] + self.ended[key] - 1
        return went_on >= _LEAST_GOING_ON and went_on >= _SHARE_GOING_ON * others

    def may_show_stops(self, months: Collection[Month]) -> bool:
        return any(key[1].shift(1) in months and self.most_went_on(key) for key in self.ended)


def turnover_of(supplies: Sequence[list[Result]], contracts: ContractRegister | None) -> Turnover:
    found, runs = Turnover(), Counter[tuple[Hashable, tuple[Month, ...]]]()
    for bills in supplies:
        own = {month_of(period.end): period.end for result in bills if (period := result.bill.period)}
        found.days.update(own.values())
        if len(own) > 1:
            runs[tariff_of(bills[-1]), tuple(own)] += 1
    for (tariff, months), count in runs.items():
        went_on = (month for month in months if month.shift(1) in months)
        found.went_on.update({(group, month): count for month in went_on for group in (tariff, None)})
    for (tariff, month), count in Counter((tariff_of(r), m) for r, m in _ends(supplies, contracts)).items():
        found.ended.update({(tariff, month): count, (None, month): count})
    found.points = _points(supplies)
    return found


def _points(supplies: Sequence[list[Result]]) -> set[tuple[str, Month | None]]:
    return {(r.bill.supply_point, r.month) for bills in supplies for r in bills if r.bill.supply_point}


def _ends(
    supplies: Sequence[list[Result]], contracts: ContractRegister | None
) -> Iterator[tuple[Result, Month]]:
    for bills in supplies:
        last = bills[-1] if bills and bills[0].bill.period else None
        if last and last.bill.period and _should_go_on(last, contracts):
            yield last, month_of(last.bill.period.end)


def stopped_supplies(
    supplies: Sequence[list[Result]],
    months: Collection[Month],
    contracts: ContractRegister | None,
    turnover: Turnover | None,
    quiet: Quiet,
) -> Iterator[Stopped]:
    """`supplies` are each one's standing bills, and `months` the run's own. A listed contract is left out.

    `turnover` is the whole run's, where these are only some of its supplies.
    """
    if not (turnover.went_on if turnover else any(len(bills) > 1 for bills in supplies)):
        return
    before = {month.shift(-1) for month in months}
    ends = [(last, month) for last, month in _ends(supplies, contracts) if month in before]
    if not ends:
        return
    if turnover is None:
        turnover = turnover_of(supplies, contracts)
        for tariff, bills in quiet.bills_by_tariff().items():
            turnover.went_on.update({(group, m): n for m, n in bills.items() for group in (tariff, None)})
    ended, went_on, points = turnover.ended, turnover.went_on, turnover.points | _points(supplies)
    reach = {month_of(day): day for day in sorted(turnover.days)}
    for last, month in ends:
        tariff = tariff_of(last)
        has_peers = went_on[tariff, month] + ended[tariff, month] > _LEAST_GOING_ON
        if not turnover.most_went_on((tariff if has_peers else None, month)):
            continue
        assert last.bill.period
        is_due = min(last.bill.period.end + _NEXT_READING, month.shift(1).last_day) <= reach[month.shift(1)]
        if is_due and (last.bill.supply_point, month.shift(1)) not in points:
            yield Stopped(last, month.shift(1))


def _should_go_on(last: Result, contracts: ContractRegister | None) -> bool:
    bill, period = last.bill, last.bill.period
    assert period is not None
    if bill.customer_id is None or DamagedId in (type(bill.customer_id), type(bill.supply_point)):
        return False
    if contracts and bill.customer_id in contracts.by_customer:
        return False
    ended = last.contract is not None and last.contract.contract.end is not None
    return (
        period.kind not in CLOSES and period.days in _MONTH_DAYS and last.status is not SKIPPED and not ended
    )
