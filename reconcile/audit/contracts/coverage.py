"""The bills against the contract list: who was not billed, who is not listed, and who switched."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain
from operator import not_
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.lifetime import Lifetime, lifetime_of
from reconcile.audit.contracts.register import ContractRegister, Listed
from reconcile.audit.results import Result
from reconcile.audit.supplies import days_of
from reconcile.core.findings import CANCELLED, SKIPPED
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.core.text import company_key
from reconcile.intake.bills.contracts import ADDED, Contract
from reconcile.tariff.catalogue import TariffRef, is_among

# By customer and supply point, and then by the utility that the contract list states.
_Billed = dict[tuple[str | None, str | None], dict[str | None, set[Month]]]


class Coverage(NamedTuple):
    unbilled: list[tuple[Listed, Month]]
    # How many supplies should have a bill in each month.
    running: Counter[Month]
    unlisted: Sequence[Result]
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
    rows: BillRows,
    months: Collection[Month],
    only: Collection[TariffRef],
    history: BillRows,
) -> Coverage:
    successors = dict(register.switches())
    bills = rows.bills()
    history = history.where(
        history.terms(lambda terms: terms.period and month_of(terms.period.end) in months)
    )
    switching = {*successors, *successors.values()}
    billed = _months_billed(register, bills, history, months)
    first_bills = _first_bills(
        bills.where(map(switching.__contains__, bills.contracts()) if switching else ()), successors
    )
    unlisted = bills.where(map(not_, bills.contracts()))
    unbilled, running = {}, set()
    for listed, lifetime in _with_lifetimes(register):
        if not listed.contract.is_billed or (only and not is_among(listed.tariff, only)):
            continue
        contract, successor = listed.contract, successors.get(listed)
        supply, lacking = (contract.customer_id, contract.supply_point), set(months)
        for utility, found in billed.get(supply, {}).items():
            if _may_be_one(utility, contract.utility):
                lacking -= found
        if (ADDED, "") in contract.entered and not contract.opened and lacking != set(months):
            # Its row was drafted from its bills, and they are all that says when it opened.
            first = min(set(months) - lacking)
            lacking = {month for month in lacking if month > first}
        for month in sorted(months):
            if _runs_in(month, contract, successor.contract if successor else None) and lifetime.is_due(
                month
            ):
                running.add((supply, month))
                if month in lacking:
                    unbilled[supply, month] = (listed, month)
    return Coverage(
        list(unbilled.values()),
        Counter(month for _, month in running),
        unlisted.where(unlisted.judgements(lambda judgement: judgement.status is not SKIPPED)),
        [(old, new, first_bills.get(new)) for old, new in successors.items() if _is_change(old, new)],
    )


def _with_lifetimes(register: ContractRegister) -> Iterator[tuple[Listed, Lifetime]]:
    for own in register.by_customer.values():
        by_point: dict[str | None, list[Listed]] = {}
        for listed in own:
            by_point.setdefault(listed.contract.supply_point, []).append(listed)
        for listed in own:
            rows, utility = by_point[listed.contract.supply_point], listed.contract.utility
            yield listed, lifetime_of([row for row in rows if _may_be_one(row.contract.utility, utility)])


def _months_billed(
    register: ContractRegister, bills: Sequence[Result], history: Sequence[Result], months: Collection[Month]
) -> _Billed:
    # An earlier month's bill that is taken back has a finding of its own, on its reversal.
    standing = (result for result in bills if result.status is not CANCELLED)
    earlier = (result for result in history if result.is_bill)
    billed: _Billed = defaultdict(dict)
    for result in chain(standing, earlier):
        bill, contract = result.bill, result.contract.contract if result.contract else None
        customer, point = register.numbers_of(bill)
        # A closed month's contract is of the list as it was then.
        if contract and not (point and contract.supply_point):
            point = contract.supply_point
        utility = contract.utility if contract else None
        # A bill whose dates cannot be read may be any month's.
        own = [month_of(bill.period.end)] if bill.period else months
        billed[customer, point].setdefault(utility, set()).update(own)
    return billed


def _may_be_one(utility: str | None, other: str | None) -> bool:
    """Two utilities may give the same number to their customers."""
    return utility == other or not (utility and other) or company_key(utility) == company_key(other)


def _is_change(old: Listed, new: Listed) -> bool:
    """A second row with no date of its own is for a second site, or a second opening."""
    return old.contract.since != new.contract.since or old.tariff != new.tariff


def _first_bills(bills: Sequence[Result], successors: Mapping[Listed, Listed]) -> dict[Listed, Result]:
    first: dict[Listed, Result] = {}
    for result in sorted(bills, key=days_of):
        listed, period = result.contract, result.bill.period
        if not (listed and period):
            continue
        first.setdefault(listed, result)
        if listed in successors and "contract-change" in result.codes:
            # A bill across the change is the new contract's first, whichever of the two priced it.
            across = successors[listed]
            if period.start < across.contract.since <= period.end:
                first.setdefault(across, result)
    return first


def _runs_in(month: Month, contract: Contract, successor: Contract | None) -> bool:
    """One that began within the month may have its first reading in the next, so it does not count."""
    ends = (contract.end, successor.since if successor else None)
    return contract.since < month.first_day and not any(day and day < month.first_day for day in ends)
