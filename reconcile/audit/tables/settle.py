"""Settles each table's conventions, and how its invoice total is made up."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from reconcile.audit.across.invoice_total import Invoices, count_invoices, states_invoices
from reconcile.audit.tables.conventions import Conventions, Settled, is_usable
from reconcile.audit.tables.naming import Naming
from reconcile.intake.bills.bill import Bill, Printing
from reconcile.rating.library import Library

# By the printing that a table's bills were read with.
Tables = Mapping[Printing, Settled]


def settle_tables(bills: Sequence[Bill], names: Sequence[Naming], library: Library) -> Tables:
    tables: defaultdict[Printing, list[int]] = defaultdict(list)
    for at, bill in enumerate(bills):
        tables[bill.printing].append(at)
    settled = {}
    for printing, places in tables.items():
        own = [bills[at] for at in places]
        usable = [at for at, bill in enumerate(own) if is_usable(bill)]
        invoices = count_invoices(own, library.prices) if states_invoices(own) else None
        settled[printing] = Conventions(own, [names[at] for at in places], usable, library).settle(invoices)
    return settled


def as_settled(bills: list[Bill], tables: Tables) -> list[Bill]:
    if not any(table.changes for table in tables.values()):
        return bills
    return [tables[bill.printing].applied_to(bill) for bill in bills]


def invoices_by_table(
    bills: Iterable[Bill], tables: Collection[Printing], library: Library
) -> dict[Printing, Invoices]:
    own: defaultdict[Printing, list[Bill]] = defaultdict(list)
    for bill in bills if tables else ():
        own[bill.printing].append(bill)
    return {table: count_invoices(own[table], library.prices) for table in tables if table in own}
