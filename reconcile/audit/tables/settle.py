"""Settles each table's conventions, and how its invoice total is made up."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from reconcile.audit.across.invoice_total import InvoiceSum, invoice_sum
from reconcile.audit.tables.conventions import Conventions
from reconcile.audit.tables.naming import Naming
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.bill import Bill, Printing
from reconcile.rating.library import Library


class SettledTables(NamedTuple):
    bills: list[Bill]
    invoices: dict[Printing, InvoiceSum]
    # What was decided, and the invoice totals that cannot be checked.
    said: list[Message]
    not_run: list[Message]


def settle_tables(bills: Sequence[Bill], names: Sequence[Naming], library: Library) -> SettledTables:
    tables: defaultdict[Printing, list[int]] = defaultdict(list)
    for at, bill in enumerate(bills):
        tables[bill.printing].append(at)
    settled = SettledTables(list(bills), {}, [], [])
    for places in tables.values():
        table = Conventions([bills[at] for at in places], [names[at] for at in places], library)
        layout = table.bills[0].layout
        has_invoices = "invoice_total" in layout.columns and any(
            b.invoice_total is not None for b in table.bills
        )
        if made_up := table.settle(invoice_sum(table.bills, library.prices) if has_invoices else None):
            settled.invoices[table.bills[0].printing] = made_up
            settled.said.append(msg("decided.invoice", place=table.place, formula=made_up.formula))
        elif has_invoices:
            header = layout.headers[layout.columns["invoice_total"]]
            settled.not_run.append(msg("summary.not-run-invoice", place=table.place, header=header))
        settled.said.extend(table.said)
        for at, bill in zip(places, table.bills, strict=True):
            settled.bills[at] = bill
    return settled
