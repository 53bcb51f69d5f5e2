"""The supplies that are billed and that the contract list lacks. They are one question."""

from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.supplies import supply_key
from reconcile.core.answers import Answer, SupplyRow
from reconcile.core.exact import Amount
from reconcile.core.findings import SKIPPED, Missing
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month

NOT_LISTED = "not-listed"
_MOST_NAMED = 10


class UnlistedSupplies(NamedTuple):
    """One finding, which changes no bill's status."""

    bills: BillRows
    billed: Amount
    # How many supplies they are of, and the first few's names.
    size: int
    names: tuple[str, ...]
    months: tuple[Month, ...]
    # A list that lacks more supplies than it has is one of exceptions, and stops nothing.
    is_obstacle: bool

    @property
    def code(self) -> str:
        return NOT_LISTED

    @property
    def counted(self) -> Message:
        return msg("guess.unlisted-count", count=self.size)

    @property
    def message(self) -> Message:
        more = (msg("supply.and-more", count=rest),) if (rest := self.size - len(self.names)) else ()
        return msg("guess.unlisted", count=self.size, names=(*self.names, *more))

    @property
    def question(self) -> Missing:
        return Missing(NOT_LISTED, self.message, answers=(Answer(msg("guess.add-them"), (), SupplyRow()),))


def unlisted_supplies(register: ContractRegister, rows: BillRows) -> UnlistedSupplies | None:
    rows = rows.where(listed is None for listed in rows.contracts()).bills()
    rows = rows.where(rows.judgements(lambda judgement: judgement.status is not SKIPPED))
    rows = rows.where(row.bill.customer_id and not register.of(row.bill, row.tariff) for row in rows)
    supplies, names, months = set[int](), list[str](), set[Month | None]()
    for row in rows:
        if (supply := hash(supply_key(row.bill))) not in supplies and len(names) < _MOST_NAMED:
            names.append(row.bill.site or row.bill.customer_name or row.bill.customer_id or "")
        supplies.add(supply)
        months.add(row.month)
    if not any(months):
        return None
    return UnlistedSupplies(
        bills=rows,
        billed=sum(rows.amounts(lambda amounts: amounts.total or 0)),
        size=len(supplies),
        names=tuple(names),
        months=tuple(sorted(filter(None, months))),
        is_obstacle=len(supplies) <= len(register.by_customer),
    )
