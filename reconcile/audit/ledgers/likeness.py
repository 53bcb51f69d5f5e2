"""What a ledger's row and an invoice are known by, and how near a slip of the finger leaves two figures."""

from reconcile.core.exact import Amount
from reconcile.core.ids import id_key, site_key
from reconcile.core.months import Month, month_of
from reconcile.core.text import company_key, narrow
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.money_headers import Meaning, meaning_of

_PAYMENTS = (Meaning.PAID, Meaning.RECEIVED)


def is_picture(bill: Bill) -> bool:
    return bill.row in bill.layout.pictured


def is_unread(bill: Bill) -> bool:
    return bool(bill.errors and bill.errors.problems)


def month_in(bill: Bill) -> Month | None:
    return month_of(bill.period.end) if bill.period else None


def number_of(bill: Bill) -> str | None:
    """Return the utility's number for its customer. Where there is none, a site stands in that field."""
    customer = bill.customer_id
    if not customer or customer in (bill.site_code, bill.site and narrow(bill.site)):
        return None
    return customer if any(map(str.isdigit, customer)) else None


def numbers_of(bill: Bill) -> set[str]:
    """A clerk may keep any of an invoice's numbers under any header."""
    given = (bill.customer_id, bill.site_number, bill.supply_point)
    return {id_key(number) for number in given if number}


def names_of(bill: Bill) -> set[str]:
    given = (bill.site, bill.customer_name, None if number_of(bill) else bill.customer_id)
    return {key for name in given if name and len(key := site_key(name)) > 1}


def amounts_of(bill: Bill) -> set[Amount]:
    """Return what may be entered for it: the gas charge, with or without its tax, or all that it asks for."""
    found = {yen for yen in (bill.total, bill.stated_total, bill.invoice_total) if yen is not None}
    if bill.page and bill.total is not None:
        if tax := bill.lines.get("tax"):
            found.add(bill.total - tax)
        if bill.line_columns.mixed_total:
            found.add(bill.total - sum(bill.other(at) or 0 for at in range(len(bill.others))))
    return found


def asked_by(invoice: Bill) -> Amount | None:
    return invoice.stated_total if invoice.invoice_total is None else invoice.invoice_total


def paid_on(entry: Bill) -> Amount | None:
    """Return what a ledger's row has as paid for its own bill, if anything."""
    keys = enumerate(entry.line_columns.other_keys)
    shown = (entry.other(at) for at, key in keys if key and meaning_of(key) in _PAYMENTS)
    return next(filter(None, (entry.paid_amount, *shown)), None)


def are_one_utility(name: str | None, other: str | None) -> bool:
    """A blank may be any, and a clerk shortens a name."""
    short, long = sorted((company_key(name or ""), company_key(other or "")), key=len)
    return short in long


def slips_of(figure: object) -> set[str]:
    """Return it, and it with each digit left out.

    Two figures share one of these if a digit was mistyped, dropped, added, or swapped with its neighbour.
    """
    text = id_key(str(figure))
    return {text, *(text[:at] + text[at + 1 :] for at in range(len(text)))}


def is_mistyped(figure: object, other: object) -> bool:
    """Tell whether one slip of the finger parts them, or two in a long number."""
    own, others = slips_of(figure), slips_of(other)
    if min(len(id_key(str(figure))), len(id_key(str(other)))) >= 9:
        own, others = (set[str]().union(*map(slips_of, each)) for each in (own, others))
    return not own.isdisjoint(others)
