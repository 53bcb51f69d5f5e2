"""The tax that a bill was billed with, which the books take whether or not it is right."""

from typing import Any

from reconcile.audit.results import Judgement, Result
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import OK
from reconcile.intake.bills.bill import Bill


def shown_tax(bill: Bill) -> Amount | None:
    """Return the tax that it shows, with the sign of its total."""
    shown = bill.lines.get("tax")
    return None if shown is None else magnitude(shown) * (-1 if (bill.total or 0) < 0 else 1)


def billed_tax(result: Result, worked: Amount) -> Amount:
    """Return the tax that a row shows, unless that is a larger invoice's, or else `worked`."""
    bill = result.bill
    if (shown := shown_tax(bill)) is None:
        return worked
    if magnitude(shown - worked) <= 1 or "tax" in result.findings.lines:
        return shown
    if invoice_tax(result.judgement):
        return worked
    return shown if result.status is not OK and is_gas_alone(bill) else worked


def is_gas_alone(bill: Bill) -> bool:
    """Tell whether nothing on its row says that its invoice asks for more than this gas charge."""
    if bill.estimate_settlement or bill.carried_late_charge:
        return False
    if bill.invoice_total is not None:
        return bill.invoice_total == bill.total
    # Any other number may be a charge, but for a code with a 0 in front.
    return not any(bill.other(at) and not str(cell).startswith("0") for at, cell in enumerate(bill.others))


def invoice_tax(judgement: Judgement) -> dict[str, Any] | None:
    """Return what was found of an invoice that rounds the tax of several bills once."""
    said = (finding.message for finding in judgement.findings)
    return next((dict(each.arguments) for each in said if each.key == "finding.invoice-tax"), None)
