"""Where a column could mean two things, the table's own figures decide, once for all its bills."""

from collections.abc import Mapping
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill.lines import disagreements
from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.tables.draft import Change, Draft, changed
from reconcile.audit.tables.gas_charge import is_counted_twice, move_items
from reconcile.audit.tables.invoices import InvoiceSum, invoice_sum, states_invoices
from reconcile.audit.tables.items import Item
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.bill import Bill, LineColumns
from reconcile.intake.bills.columns import Slip
from reconcile.rating.library import Library

# What a column may hold in place of what its header says.
_MAY_BE = {
    "adjustment_amount": "adjustment",
    "subsidy_amount": "subsidy",
    "subsidy": "subsidy_amount",
    "discount": "subsidy_amount",
}


class Conventions(NamedTuple):
    """What was decided for a table."""

    changes: list[Change]
    said: list[Message]
    # That of its bills after the changes.
    line_columns: LineColumns
    # How its invoice total is made up, or else that it cannot be checked.
    invoice: InvoiceSum | None
    not_run: Message | None
    # The file and the header of each column that counts in the gas charge or in the invoice total.
    counted: frozenset[tuple[str, str]]

    def applied_to(self, bill: Bill) -> Bill:
        return changed(bill, self.changes)


# By the line columns that a table's bills were read with.
ConventionsByTable = Mapping[LineColumns, Conventions]


def _decide(table: Draft) -> Conventions:
    """Decide a table's conventions. Each is tried on the table as the earlier ones left it."""
    prices, items = table.library.prices, list[Item]()
    has_invoices = states_invoices(table.rows)
    invoice = invoice_sum(table.rows, prices) if has_invoices else None
    if table.usable:
        _usage_and_total(table)
        items = move_items(table, invoice)
        if invoice:
            invoice = invoice.without([i for i in invoice.counted if is_counted_twice(table, i, items)])
        for key, other in _MAY_BE.items():
            if key in (keys := table.line_columns.keys) and other not in keys:
                _other_meaning(table, key, other)
    said, not_run = table.said, None
    if invoice:
        said, items = [table.message("invoice", formula=invoice.formula), *said], items + invoice.counted
    elif has_invoices:
        not_run = msg("summary.not-run-invoice", place=table.place, header=table.header("invoice_total"))
    counted = frozenset((table.layout.file, item.header) for item in items)
    return Conventions(table.changes, said, table.line_columns, invoice, not_run, counted)


def conventions_of(
    rows: BillRows, library: Library, contracts: ContractRegister | None
) -> ConventionsByTable:
    return {
        line_columns: _decide(Draft(own, library, contracts))
        for line_columns, own in rows.split(rows.terms(attrgetter("line_columns"))).items()
    }


def _usage_and_total(table: Draft) -> None:
    columns = table.layout.columns
    if "deducted_usage" in columns and "current_index" not in columns:
        table.apply_if_better(_less_sub_meter, table.message("sub-meter"), attrgetter("deducted_usage"))
    if "early_price" in columns:
        said = table.message("early-price", header=table.header("early_price"))
        table.apply_if_better(_early_price_as_total, said)


def _other_meaning(table: Draft, key: str, other: str) -> None:
    line_columns = table.line_columns
    renamed = replace(line_columns, keys=tuple(other if name == key else name for name in line_columns.keys))
    at = line_columns.keys.index(key)
    rated = [rate_bill(bill, tariff, table.library) for bill, tariff in table.sample(lambda b: b.figures[at])]

    def objections(way: LineColumns) -> int:
        priced = ((bill._replace(line_columns=way), found.amounts) for bill, found in rated if found.amounts)
        return sum(f.line in (key, other) for bill, amounts in priced for f in disagreements(bill, amounts))

    # A discount column is the subsidy's only where the bills have a subsidy that it could be.
    granted = key != "discount" or all(r.case and r.case.pricing.side.subsidy for _, r in rated)
    if granted and (now := objections(line_columns)) and 2 * objections(renamed) < now:
        table.print_as(renamed)
        table.said.append(table.message("column", header=table.header(key), field=msg(f"field.{other}")))


def _less_sub_meter(bill: Bill) -> Bill:
    return bill._replace(volume=max((bill.volume or 0) - (bill.deducted_usage or 0), 0))


def _early_price_as_total(bill: Bill) -> Bill:
    at = bill.line_columns.keys.index("early_price")
    if (early := bill.figures[at]) is None or bill.slip_kind is Slip.REVERSAL:
        return bill
    return bill._replace(total=early, figures=(*bill.figures[:at], bill.total, *bill.figures[at + 1 :]))
