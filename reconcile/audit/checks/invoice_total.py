"""The amount that the customer pays: the gas charge and every other item must add up to it."""

from collections.abc import Iterator
from operator import attrgetter

from reconcile.audit.check import whole_run
from reconcile.audit.results import Found
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.tables.invoices import Invoice, InvoiceSum, invoices_in
from reconcile.audit.tables.items import signed_sum
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import CANCELLED, SET_ASIDE, Finding, FindingCode, Subject
from reconcile.core.messages import Message, msg

INVOICE_TOTAL = FindingCode("field:invoice_total", Subject.INVOICE)


def wrong_invoice(message: Message, asked: Amount, items: Amount) -> Finding:
    return INVOICE_TOTAL.finding(message)._replace(line="invoice_total", billed=asked, expected=items)


@whole_run(INVOICE_TOTAL, order=50)
def check_invoice_totals(run: RunFacts) -> Iterator[Found]:
    """A bill that this run leaves out is still on its invoice."""
    sums = {table.line_columns: table.invoice for table in run.tables.values() if table.invoice}
    rows = run.rows.where(run.rows.judgements(lambda j: j.status is not CANCELLED) if sums else ())
    for line_columns, own in rows.split(rows.terms(attrgetter("line_columns"))).items():
        if made_up := sums.get(line_columns):
            for invoice in invoices_in(own, made_up.items):
                yield from _check_invoice(invoice, made_up)


def _check_invoice(invoice: Invoice, made_up: InvoiceSum) -> Iterator[Found]:
    difference = invoice.rest - signed_sum(made_up.signs, invoice.amounts)
    if difference and (checked := [row for row in invoice.rows if row.status not in SET_ASIDE]):
        asked, items = invoice.asked, invoice.asked - difference
        message = msg(
            "finding.invoice-total",
            billed=asked,
            formula=made_up.formula,
            sum=items,
            yen=magnitude(difference),
        )
        row = next((row for row in checked if row.bill.invoice_total), checked[0])
        yield row, wrong_invoice(message, asked, items)
