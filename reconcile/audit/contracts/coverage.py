"""The bills against the contract list: who was not billed, who is not listed, and who switched."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from reconcile.audit.across.supplies import days_of
from reconcile.audit.contracts.register import ContractRegister, Listed
from reconcile.audit.results import Result
from reconcile.core.findings import SKIPPED
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.intake.bills.contracts import Contract
from reconcile.tariff.catalogue import TariffRef, is_among


class Coverage(NamedTuple):
    unbilled: list[tuple[Listed, Month]]
    unlisted: list[Result]
    # Each change of contract, with the first bill that has days under the new one.
    switches: list[tuple[Listed, Listed, Result | None]]

    @property
    def unbilled_count(self) -> Message:
        """A contract counts once, however many months it lacks."""
        supplies = {
            (listed.contract.customer_id, listed.contract.supply_point) for listed, _ in self.unbilled
        }
        counted = msg("summary.verdict-unbilled", count=len(supplies))
        months = len(self.unbilled)
        return msg("summary.in-months", counted=counted, months=months) if months > len(supplies) else counted


def coverage(
    register: ContractRegister,
    results: Sequence[Result],
    months: Collection[Month],
    only: Collection[TariffRef],
    history: Sequence[Result] = (),
) -> Coverage:
    billed: defaultdict[tuple[str | None, str | None], set[Month]] = defaultdict(set)
    first_bills: dict[Listed, Result] = {}
    successors = dict(register.switches())
    bills = [result for result in results if result.is_bill]
    for result in sorted(bills, key=days_of):
        bill, listed = result.bill, result.contract
        point = listed.contract.supply_point if listed else bill.supply_point
        # A bill whose dates cannot be read may be any month's.
        billed[bill.customer_id, point].update([month_of(bill.period.end)] if bill.period else months)
        if listed and bill.period:
            first_bills.setdefault(listed, result)
        if listed in successors and "contract-change" in result.codes:
            # A bill across the change is the new contract's first, whichever of the two priced it.
            across = successors[listed]
            if bill.period and bill.period.start < across.contract.since <= bill.period.end:
                first_bills.setdefault(across, result)
    for result in history:
        point = result.contract.contract.supply_point if result.contract else result.bill.supply_point
        if result.is_bill and result.bill.period:
            billed[result.bill.customer_id, point].add(month_of(result.bill.period.end))
    unbilled = {}
    for listed in (listed for own in register.by_customer.values() for listed in own):
        supply, successor = (
            (listed.contract.customer_id, listed.contract.supply_point),
            successors.get(listed),
        )
        if not only or is_among(listed.tariff, only):
            for month in sorted(set(months) - billed[supply]):
                if _runs_in(month, listed.contract, successor.contract if successor else None):
                    unbilled[supply, month] = (listed, month)
    return Coverage(
        list(unbilled.values()),
        [result for result in bills if result.contract is None and result.status is not SKIPPED],
        [(old, new, first_bills.get(new)) for old, new in successors.items()],
    )


def _runs_in(month: Month, contract: Contract, successor: Contract | None) -> bool:
    """One that began within the month may have its first reading in the next, so it does not count."""
    ends = (contract.end, successor.since if successor else None)
    return contract.since < month.first_day and not any(day and day < month.first_day for day in ends)
