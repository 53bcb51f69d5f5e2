"""A supply that was billed, was not closed, and has no bill in a month in which the others have theirs."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from reconcile.audit.contracts.register import ContractRegister, Listed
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


def _group(result: Result) -> tuple[Hashable, Hashable]:
    return tariff_of(result), None


def stopped_supplies(
    supplies: Sequence[list[Result]], months: Collection[Month], contracts: ContractRegister | None
) -> Iterator[Stopped]:
    """`supplies` are each one's standing bills, and `months` the run's own. A listed contract is left out."""
    if not months or all(len(bills) < 2 for bills in supplies):
        return
    ends = [
        (bills, month_of(period.end))
        for bills in supplies
        if bills
        and bills[0].bill.period
        and (period := bills[-1].bill.period)
        and _should_go_on(bills[-1], contracts)
    ]
    ends = [(bills, month) for bills, month in ends if month.shift(1) in months]
    if not ends:
        return
    ended = Counter((group, month) for bills, month in ends for group in _group(bills[-1]))
    went_on, reach = _going_on(supplies, {month for _, month in ends})
    points = {(r.bill.supply_point, r.month) for bills in supplies for r in bills if r.bill.supply_point}
    for bills, month in ends:
        last, (tariff, everyone) = bills[-1], _group(bills[-1])
        has_peers = went_on[tariff, month] + ended[tariff, month] > _LEAST_GOING_ON
        key = tariff if has_peers else everyone, month
        if went_on[key] < _LEAST_GOING_ON or went_on[key] < _SHARE_GOING_ON * (went_on[key] + ended[key] - 1):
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


def _going_on(
    supplies: Sequence[list[Result]], months: Collection[Month]
) -> tuple[Counter[tuple[Hashable, Month]], dict[Month, date]]:
    """How many supplies were billed in each of these months and the next; and each month's last reading."""
    counts: Counter[tuple[Hashable, Month]] = Counter()
    reach: dict[Month, date] = {}
    for bills in supplies:
        own = {month_of(period.end): period.end for result in bills if (period := result.bill.period)}
        for month in months:
            if day := own.get(month.shift(1)):
                reach[month.shift(1)] = max(day, reach.get(month.shift(1), day))
                counts.update((group, month) for group in _group(bills[-1]) if month in own)
    return counts, reach
