"""The amount that the customer pays: the gas charge and every other item must add up to it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import whole_run
from reconcile.audit.results import Found
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.tables.conventions import Conventions
from reconcile.audit.tables.invoices import Invoice, InvoiceReader, Remarks, own_discounts, rows_by_table
from reconcile.audit.tables.item_questions import (
    GUESSED_ITEMS,
    Remainder,
    items_question,
    likeliest_signs,
    right_if_confirmed,
    sharing_question,
)
from reconcile.audit.tables.items import UNSAID, Item, Role
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import Finding, FindingCode, Subject, lacking
from reconcile.core.messages import Message, msg
from reconcile.tariff.prices import Prices

INVOICE_TOTAL = FindingCode("field:invoice_total", Subject.INVOICE)
_MOST_REMAINDERS = 2000
_ROLES = {1: Role.ADDED, -1: Role.DEDUCTED, 0: Role.MONEY}


def wrong_invoice(message: Message, asked: Amount, items: Amount) -> Finding:
    return INVOICE_TOTAL.finding(message)._replace(line="invoice_total", billed=asked, expected=items)


@whole_run(INVOICE_TOTAL, GUESSED_ITEMS, order=50)
def check_invoice_totals(run: RunFacts) -> Iterator[Found]:
    """A bill that this run leaves out is still on its invoice."""
    tables = {t.line_columns: t for t in run.tables.values() if t.layout.gives("invoice_total")}
    for line_columns, rows in rows_by_table(run.rows, tables).items():
        yield from _check_table(rows, tables[line_columns], run.library.prices)


def _check_table(rows: BillRows, table: Conventions, prices: Prices) -> Iterator[Found]:
    unsaid = [item for item in table.items if item.role in UNSAID]
    found, remainders, remarks = list[Found](), Counter[Remainder](), Remarks()
    header = table.layout.header_of("invoice_total")
    is_shared = lacking(sharing_question(header, table.layout.scope))
    for invoice in InvoiceReader(table.items, prices).invoices(rows):
        found += _check_invoice(invoice, remarks)
        if invoice.is_guessed:
            found += right_if_confirmed(invoice.checked, is_shared)
        if unsaid and (invoice.difference or len(remainders) < _MOST_REMAINDERS or _has_money(invoice)):
            remainders[invoice.difference, _amounts(invoice, unsaid)] += 1
    if not (signs := likeliest_signs(unsaid, remainders)):
        yield from found
        return
    asked = lacking(items_question(signs, header, table.layout.scope))
    guessed = {item.column: item._replace(role=_ROLES[sign]) for item, sign in signs.items()}
    for invoice in InvoiceReader([guessed.get(i.column, i) for i in table.items], prices).invoices(rows):
        yield from _check_invoice(invoice, remarks)
        questions = [asked] if any(share.item.column in guessed for share in invoice.shares) else []
        if invoice.is_guessed:
            questions.append(is_shared)
        if questions and invoice.difference:
            yield from product(invoice.checked, questions)
        elif questions:
            yield from right_if_confirmed(invoice.checked, *questions)


def _has_money(invoice: Invoice) -> bool:
    return any(share.item.role is Role.MONEY for share in invoice.shares)


def _amounts(invoice: Invoice, items: Sequence[Item]) -> tuple[Amount, ...]:
    return tuple(sum(share.yen for share in invoice.shares if share.item is item) for item in items)


def _check_invoice(invoice: Invoice, remarks: Remarks) -> Iterator[Found]:
    if (difference := invoice.difference) and (checked := invoice.checked):
        assert invoice.asked is not None
        bill, layout = checked[0].bill, checked[0].bill.layout
        is_as_shown = bill.total == bill.stated_total and "total" in layout.columns
        message = msg(
            "finding.invoice-total",
            header=layout.header_of("invoice_total"),
            billed=invoice.asked,
            gas=layout.header_of("total") if is_as_shown else msg("items.gas-with-tax"),
            items=invoice.terms,
            sum=invoice.due,
            yen=magnitude(difference),
            why=_why(invoice),
        )
        yield checked[0], wrong_invoice(message, invoice.asked, invoice.due)
    yield from own_discounts(invoice, remarks)


def _why(invoice: Invoice) -> Message | str:
    """Return a sentence on the item that is just the difference, if there is one."""
    gap, counted = invoice.difference, [share for share in invoice.shares if share.is_counted]
    held = [s for s in invoice.shares if not s.is_counted and s.item.role not in (*UNSAID, Role.RECEIVED)]
    for key, shares, yen in (
        ("left-out", counted, -gap),
        ("twice", counted, gap),
        ("in-gas-charge", held, gap),
    ):
        if header := next((share.item.header for share in shares if share.yen == yen), None):
            return msg(f"items.{key}", header=header)
    return ""
