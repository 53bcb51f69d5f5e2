"""Gives each bill what the contract list says of its supply, where its own row says nothing."""

from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.results import NO_CHOICE, NOT_JUDGED, Result
from reconcile.intake.bills.bill import Bill


def complete_from_list(rows: BillRows, register: ContractRegister) -> None:
    """Fill in the utility, the site and the department, and a contract's name that is no one tariff's."""
    for page in rows.bills().pages():
        pairs = [(row, bill) for row in page if (bill := _completed(row.bill, register)) is not row.bill]
        rows.table.replace([row for row, _ in pairs], [Result(b, NO_CHOICE, NOT_JUDGED) for _, b in pairs])


def _completed(bill: Bill, register: ContractRegister) -> Bill:
    if not (own := register.of(bill, None)):
        return bill
    listed = (register.governing(own, bill.period).listed if bill.period else None) or own[-1]
    contract = listed.contract
    stated = {"site": contract.site, "department": contract.department}
    # Of a customer with two utilities, a bill that names neither is known by its tariff, if at all.
    if len({each.contract.utility for each in own}) == 1 or any(each.contract.start for each in own):
        stated["utility"] = contract.utility
        if not register.named_in(listed, bill).is_settled:
            stated["tariff"] = contract.tariff
    changes = {key: value for key, value in stated.items() if value and getattr(bill, key) is None}
    if (utility := stated.get("utility")) and "utility" in bill.layout.titled and utility != bill.utility:
        changes["utility"] = utility  # A title was only taken for a utility's name by its form.
    return bill._replace(**changes) if changes else bill  # type: ignore[arg-type]
