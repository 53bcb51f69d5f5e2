"""Where a ledger's row has its invoice, the invoice is the bill. This is the one place that says so."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from reconcile.audit.bill_table import BillRows, BillTable
from reconcile.audit.ledgers import DOCUMENTED, NOT_IN_LEDGER
from reconcile.audit.ledgers.comparing import (
    Difference,
    differences,
    finding_on,
    is_paid_as_mistyped,
)
from reconcile.audit.ledgers.likeness import (
    are_one_utility,
    asked_by,
    is_picture,
    is_unread,
    month_in,
    number_of,
    numbers_of,
    paid_on,
)
from reconcile.audit.ledgers.pairing import Ledger, Pair, entries_among, invoices_among, pair_up
from reconcile.audit.results import NO_CHOICE, NOT_JUDGED, Judgement, Result, place_of
from reconcile.audit.tables.items import Role, items_of
from reconcile.core.findings import SKIPPED, Finding
from reconcile.core.messages import msg
from reconcile.intake.bills.bill import Bill, RowErrors
from reconcile.intake.bills.columns import NO_BILLS, Slip

_DOCUMENTED_ROW = RowErrors(non_record="documented")
# What only the books know. None of it bears on the price.
_OF_THE_SITE = ("customer_id", "site", "site_code", "department")


def hold_against_invoices(rows: BillRows) -> tuple[BillRows, dict[int, Finding]]:
    """Set aside each row, yet to be judged, that an invoice among them stands for.

    Return the other rows, and by position what is to be said of each invoice that a ledger lacks.
    """
    set_aside(rows.table, _reprints(invoices_among(rows)))
    set_aside(rows.table, _scanned_copies(invoices_among(rows)))
    _read_refunds(rows)
    invoices = invoices_among(rows)
    ledgers = pair_up(entries_among(rows), invoices)
    for ledger in ledgers:
        compared = [(pair, differences(pair)) for pair in ledger.pairs]
        _complete_invoices(rows.table, compared)
        set_aside(rows.table, ((pair.entry, finding_on(pair, found)) for pair, found in compared))
    return rows.without(set(documented_among(rows).positions)), dict(_lacking(ledgers, invoices))


def set_aside(table: BillTable, rows: Iterable[tuple[Result, Finding]]) -> None:
    """Make these rows no bills of their run, like its total rows, whatever is said of them."""
    said = list(rows)
    new = [Result(row.bill._replace(errors=_DOCUMENTED_ROW), NO_CHOICE, Judgement([f])) for row, f in said]
    table.replace([row for row, _ in said], new)


def documented_among(rows: BillRows) -> BillRows:
    return rows.where(rows.amounts(lambda amounts: amounts.errors == _DOCUMENTED_ROW))


def _read_refunds(rows: BillRows) -> None:
    """A ledger's row with a minus and no usage is a refund: the invoice's, or else a slip by itself."""
    entries = entries_among(rows)
    refunds = [
        row for row in entries.where(entries.amounts(lambda a: (a.total or 0) < 0)) if _is_refund(row.bill)
    ]
    if not refunds:
        return
    printed: defaultdict[object, list[Result]] = defaultdict(list)
    for row in rows.where(rows.terms(lambda terms: bool(terms.layout.pages))).bills():
        bill = row.bill
        given = [bill.total if bill.slip_kind in NO_BILLS else None, bill.estimate_settlement]
        given += [i.of(bill) for i in items_of(bill.layout, bill.line_columns) if i.role is Role.DEDUCTED]
        for yen in filter(None, given):
            printed[yen].append(row)
    slips, documented = [], []
    for row in refunds:
        same = printed[row.bill.total]
        if invoice := next((other for other in same if _is_whose(row.bill, other.bill)), None):
            same.remove(invoice)
            said = msg("entry.documented-refund", invoice=place_of(invoice))
            documented.append((row, DOCUMENTED.finding(said, SKIPPED)))
        else:
            slips.append(row)
    set_aside(rows.table, documented)
    bills = (row.bill._replace(slip_kind=Slip.CORRECTION, volume=0, errors=None) for row in slips)
    rows.table.replace(slips, [Result(bill, NO_CHOICE, NOT_JUDGED) for bill in bills])


def _is_refund(entry: Bill) -> bool:
    """Nothing but the blank usage may be wrong with it."""
    if entry.volume or entry.stated_usage or not entry.period or entry.slip_kind is Slip.REVERSAL:
        return False
    blank = msg("cell.problem", cell=entry.layout.cell_of("usage", entry.row), reason=msg("cell.blank"))
    return entry.errors in (None, RowErrors(problems=(blank,)))


def _is_whose(entry: Bill, invoice: Bill) -> bool:
    if number_of(entry) and number_of(invoice):
        return not numbers_of(entry).isdisjoint(numbers_of(invoice))
    return are_one_utility(entry.utility, invoice.utility)


def _reprints(invoices: BillRows) -> Iterator[tuple[Result, Finding]]:
    """Yield each later text of an invoice: its number and all its figures are an earlier document's."""
    firsts: dict[object, Result] = {}
    for row in invoices:
        bill = row.bill
        if bill.invoice_id and not (is_picture(bill) or is_unread(bill)):
            whose = bill.utility, bill.invoice_id, bill.customer_id, bill.supply_point, bill.site
            first = firsts.setdefault((whose, bill.period, bill.volume, bill.total, asked_by(bill)), row)
            # One document that lists a bill twice does ask for it twice.
            if first.bill.layout.file != bill.layout.file:
                yield row, DOCUMENTED.finding(msg("entry.reprint", invoice=place_of(first)), SKIPPED)


def _scanned_copies(invoices: BillRows) -> Iterator[tuple[Result, Finding]]:
    """Yield each picture of an invoice that is there as text too."""
    if not any(invoices.terms(lambda terms: bool(terms.layout.pictured))):
        return
    texts: defaultdict[object, list[Result]] = defaultdict(list)
    for row in invoices:
        if not (is_picture(row.bill) or is_unread(row.bill)):
            texts[row.bill.stated_total, month_in(row.bill)].append(row)
    for row in (row for row in invoices if is_picture(row.bill)):
        alike = texts[row.bill.stated_total, month_in(row.bill)]
        if text := next((text for text in alike if _is_copy(row.bill, text.bill)), None):
            yield row, DOCUMENTED.finding(msg("entry.scanned-copy", invoice=place_of(text)), SKIPPED)


def _is_copy(scan: Bill, text: Bill) -> bool:
    """A misread number does not hide a copy whose meter reads the same."""
    if not numbers_of(scan).isdisjoint(numbers_of(text)):
        return scan.volume == text.volume or is_unread(scan)
    readings = [(bill.previous_index, bill.current_index, bill.period) for bill in (scan, text)]
    return bool(scan.current_index) and readings[0] == readings[1]


def _complete_invoices(table: BillTable, compared: Sequence[tuple[Pair, list[Difference]]]) -> None:
    """Give each invoice the site, the department and the payment that its row has."""
    sure = [
        (pair.entry.bill, found, table[pair.invoice.position]) for pair, found in compared if not pair.is_open
    ]
    new = []
    for entry, found, invoice in sure:
        keys = (*_OF_THE_SITE, "paid_date")
        given = {key: getattr(entry, key) for key in keys if getattr(invoice.bill, key) is None}
        if (paid := paid_on(entry)) and not (is_paid_as_mistyped(entry, found) or is_unread(invoice.bill)):
            # A ledger that keeps only the gas charge has that as paid, whatever else the invoice asks for.
            given["paid_amount"] = asked_by(invoice.bill) if paid == entry.stated_total else paid
        new.append(Result(invoice.bill._replace(**given), NO_CHOICE, NOT_JUDGED))
    table.replace([invoice for _, _, invoice in sure], new)
    unnumbered = (
        (table[row.position], entry.customer_id) for entry, _, row in sure if not row.bill.customer_id
    )
    table.number_sites([(row, number) for row, number in unnumbered if number])


def _lacking(ledgers: Sequence[Ledger], invoices: BillRows) -> Iterator[tuple[int, Finding]]:
    """A bill that could not be read is not known to be lacking: its row may be there under other figures."""
    listed = {pair.invoice.position for ledger in ledgers for pair in ledger.pairs}
    for row in invoices.without(listed) if ledgers else ():
        bill, month = row.bill, month_in(row.bill)
        names = tuple(
            ledger.name
            for ledger in ledgers
            if any(own == month and are_one_utility(name, bill.utility) for name, own in ledger.covers)
        )
        if names and not is_unread(bill):
            yield row.position, NOT_IN_LEDGER.finding(msg("entry.lacking", ledgers=names, month=month))
