"""The total's column may lack a part of the gas charge, or hold what is no part of it."""

from collections import Counter
from dataclasses import replace
from functools import partial

from reconcile.audit.bill.likely import likely_total
from reconcile.audit.bill.shown import is_discount_header, line_key, rate_bill
from reconcile.audit.tables.draft import Draft
from reconcile.audit.tables.invoices import InvoiceSum
from reconcile.audit.tables.items import APART, Item, Signs, best_sum, formula, items_of, signed_sum
from reconcile.core.text import header_key
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import amounts_of, tax_upon, tax_within


def move_items(table: Draft, invoice: InvoiceSum | None) -> list[Item]:
    """Adds to each total what it lacks, and takes out what is not gas. Returns those items."""
    first = table.first_usable
    items = [
        (item, sign)
        for item in items_of(first, table.library.prices)
        if (sign := _way(table, item, first, invoice))
    ]
    if not items:
        return []
    moves = [item for item, _ in items]
    sample = table.sample(*(item.of for item in moves))
    totals = ((bill, likely_total(bill, tariff, table.library)) for bill, tariff in sample)
    rows = Counter(
        (total - (bill.total or 0), tuple(sign * (item.of(bill) or 0) for item, sign in items))
        for bill, total in totals
        if total is not None
    )
    # With no price to go by, a mixed total is taken to hold what its neighbours' headers say.
    usual = [
        item._replace(expected=item.expected and bool(first.line_columns.mixed_total) and not rows)
        for item in moves
    ]
    signs, fitting = best_sum(usual, rows)
    if rows and 2 * fitting < rows.total():
        signs = (0,) * len(signs)
    # An invoice that adds the tax on is believed even against the tariff: that is what the customer pays.
    taxes = [
        item for item in moves if item.source == "tax" and (not rows or (invoice and item in invoice.counted))
    ]
    if taxes and _is_before_tax(table):
        signs = tuple(1 if item in taxes else sign for item, sign in zip(moves, signs, strict=True))
    signs = tuple(max(chosen, 0) * way for chosen, (_, way) in zip(signs, items, strict=True))
    if any(signs):
        header = table.header("total") or table.header("total_before_tax")
        said = table.message("gas-charge", formula=formula(header, moves, signs))
        table.apply(partial(_with_items, moves, signs), said)
    return [item for item, sign in zip(moves, signs, strict=True) if sign]


def is_counted_twice(table: Draft, item: Item, moved: list[Item]) -> bool:
    """For an item of the invoice. One that the tariff knows nothing of is no longer compared with it."""
    if item in moved or (item.figure is None and not _is_tariffs_line(table, item)):
        return False
    sample = table.sample(item.of)
    if 2 * table.agreeing(sample) <= len(sample):
        return False
    if item.source not in ("discount", "subsidy_amount") or _is_tariffs_line(table, item):
        return True
    cases = filter(None, (rate_bill(bill, tariff, table.library)[1].case for bill, tariff in sample))
    if any(
        case.pricing.side.subsidy or (item.source == "discount" and amounts_of(case).figures["discount"])
        for case in cases
    ):
        return True
    table.print_as(replace(table.line_columns, not_gas=table.line_columns.not_gas | {str(item.source)}))
    return False


def _way(table: Draft, item: Item, bill: Bill, invoice: InvoiceSum | None) -> int:
    """1 if it may be a part of the gas charge outside the total, -1 if another thing inside it."""
    beside = invoice is not None and item in invoice.counted
    if item.source == "tax":
        return int("total" in table.layout.columns and "内" not in item.header and "うち" not in item.header)
    if item.source in APART:
        return 0 if beside else -1
    if isinstance(item.source, str) or is_discount_header(header_key(item.header)):
        # Only an invoice shows that a discount outside the total was given at all.
        return 1 if beside else -int(isinstance(item.source, int) and bool(bill.line_columns.mixed_total))
    if _is_tariffs_line(table, item):
        return 1
    return -int(bool(bill.line_columns.mixed_total))


def _is_tariffs_line(table: Draft, item: Item) -> bool:
    rules = (
        r for id_ in table.tariffs for edition in table.library.catalogue.editions[id_] for r in edition.rules
    )
    return any(line_key(rule.name) == line_key(item.header) for rule in rules)


def _is_before_tax(table: Draft) -> bool:
    """Whether the tax is mostly that upon the total, and not that within it."""
    bills = table.some_bills()
    taxes = [
        (b.lines.get("tax"), b.total or 0, statutory_tax(table.library.prices, b.usage.period)) for b in bills
    ]
    upon = sum(tax == tax_upon(total, rate) != tax_within(total, rate) for tax, total, rate in taxes)
    return 2 * upon > len(bills) and (
        "早収" in table.header("total") or "invoice_total" in table.layout.columns
    )


def _with_items(items: list[Item], signs: Signs, bill: Bill) -> Bill:
    amounts = [item.of(bill) or 0 for item in items]
    moved = signed_sum(signs, amounts)
    if bill.slip_kind is Slip.REVERSAL and (bill.stated_total or 0) < 0 and sum(amounts) > 0:
        moved = -moved  # Its total was made negative, and its other columns were not.
    return bill._replace(total=(bill.total or 0) + moved)
