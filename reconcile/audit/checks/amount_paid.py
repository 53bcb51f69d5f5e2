"""A second total must agree with the bill beside it. A column of payments goes to the books."""

from collections import defaultdict
from collections.abc import Iterator

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import whole_run
from reconcile.audit.checks.invoice_total import INVOICE_TOTAL
from reconcile.audit.guesses import question
from reconcile.audit.ledgers import has_documents
from reconcile.audit.results import Found, Result
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.tables.conventions import Conventions
from reconcile.audit.tables.invoices import (
    Invoice,
    InvoiceReader,
    Remarks,
    billed_together,
    own_discounts,
    rows_by_table,
)
from reconcile.audit.tables.item_questions import (
    GUESSED_ITEMS,
    right_if_confirmed,
    shares_amounts,
    sharing_question,
)
from reconcile.audit.tables.items import Item, Role, has_mixed_total
from reconcile.core.answers import Answer, MappingRow
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import SET_ASIDE, Finding, FindingCode, Subject, lacking
from reconcile.core.messages import msg
from reconcile.intake.bills.bill import Bill, LineColumns, amount_in
from reconcile.intake.bills.other_columns import is_unreadable, refusal_of
from reconcile.intake.tables import values
from reconcile.intake.tables.headers import IGNORE

PAID_AMOUNT = FindingCode("field:paid_amount", Subject.PAYMENT)
_PAYMENTS = (Role.PAID, Role.RECEIVED)
_COMPARED = (*_PAYMENTS, Role.ASKED, Role.LIKE_THE_BILL)


@whole_run(PAID_AMOUNT, order=55)
def check_amounts_paid(run: RunFacts) -> Iterator[Found]:
    tables = {t.line_columns: t for t in run.tables.values() if any(i.role in _COMPARED for i in t.items)}
    for line_columns, rows in rows_by_table(run.rows, tables).items():
        table = tables[line_columns]
        for item in (item for item in table.items if item.role in _COMPARED):
            column = PaidColumn(item, table, InvoiceReader(table.items, run.library.prices))
            yield from column.check(rows)
            if item.role is Role.PAID and not table.layout.gives("invoice_total"):
                yield from column.discounts_borne_out(rows)


def columns_of_payments(run: RunFacts) -> "dict[LineColumns, list[PaidColumn]]":
    """Return each table's columns of what was paid, for the tables that have any."""
    found = {
        table.line_columns: [
            PaidColumn(item, table, InvoiceReader(table.items, run.library.prices))
            for item in table.items
            if item.role in _PAYMENTS
        ]
        for table in run.tables.values()
    }
    return {line_columns: columns for line_columns, columns in found.items() if columns}


def has_paid_invoices(run: RunFacts) -> bool:
    """Tell whether a ledger has given any invoice its payment."""
    invoices = (
        run.rows.where(run.rows.terms(lambda t: bool(t.layout.pages))) if has_documents(run.rows) else ()
    )
    return any(row.bill.paid_amount for row in invoices)


class PaidColumn:
    def __init__(self, item: Item, table: Conventions, reader: InvoiceReader) -> None:
        self._item, self._table, self._reader = item, table, reader
        self._is_only_item = len(table.items) == 1 and not table.layout.gives("invoice_total")
        self._is_mixed = has_mixed_total(table.layout) and not table.layout.gives("invoice_total")

    def check(self, rows: BillRows) -> Iterator[Found]:
        if not any(self._differs_alone(row) or self._unreadable(row) for row in rows):
            return
        # One debit may pay for several customers, and stand on each one's row.
        by_figure: defaultdict[Amount, list[list[Result]]] = defaultdict(list)
        asked = [self._question()] if self._item.role is Role.LIKE_THE_BILL else []
        for own in billed_together(rows):
            for together, shown in self._differing(own):
                by_figure[shown].append(together)
            for row in own:
                if unreadable := self._unreadable(row):
                    yield from ((row, finding) for finding in (unreadable, *asked))
        is_shared = lacking(sharing_question(self._item.header, self._table.layout.scope))
        for shown, same in by_figure.items():
            said = shares_amounts(same[0][0].bill)
            if said is False or len(same) == 1 or sum(map(self._asked, same)) != shown:
                for together in same if self._item.role not in _PAYMENTS else ():
                    for row in self._reader.invoice(together).checked[:1]:
                        wrong = self._finding(shown, self._asked(together))
                        yield from ((row, finding) for finding in (wrong, *asked))
            elif not said:
                for together in same:
                    yield from right_if_confirmed(self._reader.invoice(together).checked, is_shared)

    def _unreadable(self, row: Result) -> Finding | None:
        """Name a cell that is no figure. Where a header says that it is money, the reader has done so."""
        item, bill = self._item, row.bill
        if item.role is not Role.LIKE_THE_BILL:
            return None
        for part in item.parts or (item,):
            if is_unreadable(cell := bill.others[int(part.source)]) and row.status not in SET_ASIDE:
                return PAID_AMOUNT.finding(refusal_of(cell, bill.layout, part.column, bill.row))
        return None

    def discounts_borne_out(self, rows: BillRows) -> Iterator[Found]:
        """Where no total says what was asked for, let the payment show a discount to be the invoice's own."""
        remarks = Remarks()
        for row in rows.where(rows.judgements(lambda judgement: "discount" in judgement.findings.lines)):
            if (shown := self._shown(row.bill)) and not self._is_mixed:
                yield from own_discounts(self._reader.invoice([row], shown), remarks)

    def _shown(self, bill: Bill) -> Amount | None:
        """Return None for a blank, and for the 0 of a bill that is not yet paid."""
        item = self._item
        if yen := item.of(bill):
            return yen if item.role is Role.ASKED else magnitude(yen)
        cell = bill.others[item.source] if isinstance(item.source, int) else ""
        is_blank = values.is_nothing(cell) or amount_in(cell) is None
        return None if is_blank or not (item.role is Role.ASKED or bill.paid_date) else 0

    def payment_on(self, row: Result) -> Amount | None:
        """Return what it shows as paid of a row's own invoice."""
        shown = self._shown(row.bill)
        if shown is None or self._item.role is Role.PAID:
            return shown
        return shown if self._is_payment([row], shown, self._stated([row])) else None

    def _differs_alone(self, row: Result) -> bool:
        shown = self._shown(row.bill)
        return shown is not None and not self._agrees([row], shown)

    def _differing(self, rows: list[Result]) -> Iterator[tuple[list[Result], Amount]]:
        """Yield the rows of one invoice whose figure is wrong: each has its own, or one stands for all."""
        if not (alone := list(filter(self._differs_alone, rows))):
            return
        figures = [yen for row in rows if (yen := self._shown(row.bill))]
        if len(rows) > 1 and figures:
            wholes = [sum(figures), *(figures[:1] if len(set(figures)) == 1 else ())]
            if any(self._agrees(rows, whole) for whole in wholes):
                return
            if len(figures) == 1 and figures[0] > self._asked(alone):
                yield rows, figures[0]
                return
        yield from (([row], self._shown(row.bill) or 0) for row in alone)

    def _stated(self, rows: list[Result]) -> Amount | None:
        """Return what the export says was asked for."""
        if self._is_mixed:
            mapped = [item for item in self._table.items if item.is_mapped]
            return sum((r.bill.stated_total or 0) + sum(item.of(r.bill) for item in mapped) for r in rows)
        figures = [row.bill.invoice_total for row in rows if row.bill.invoice_total is not None]
        if len(set(figures) - {0}) == 1 and not self._reader.invoice(rows, max(figures)).difference:
            return max(figures)
        return sum(figures) if figures else None

    def _asked(self, rows: list[Result]) -> Amount:
        stated = self._stated(rows)
        return self._unpaid(rows).due if stated is None else stated

    def _unpaid(self, rows: list[Result], asked: Amount | None = None) -> Invoice:
        """Return their invoice before this column is taken off it."""
        shares = self._reader.invoice(rows).shares
        return Invoice.of(rows, [share for share in shares if share.item is not self._item], asked)

    def _agrees(self, rows: list[Result], shown: Amount) -> bool:
        bill = rows[0].bill
        if len(rows) == 1 and shown == (bill.total if self._is_only_item else bill.invoice_total):
            return True
        stated, role = self._stated(rows), self._item.role
        # Each share of a split may be cut to the yen.
        if (parts := self._item.parts) and magnitude(shown - self._asked(rows)) < len(parts):
            return True
        if shown == stated or (stated is None and not self._unpaid(rows, shown).difference):
            return True
        if role is Role.RECEIVED and not self._is_payment(rows, shown, stated):
            return True
        if role in (Role.PAID, Role.RECEIVED):
            return shown - self._asked(rows) in _late_additions(rows)
        # It may be a subtotal: the gas charge, this month's items, or those before their discounts.
        # Or it is what the payment leaves.
        invoice = self._reader.invoice(rows, stated if self._table.layout.gives("invoice_total") else None)
        own = [share for share in invoice.shares if share.is_counted and not share.item.is_of_earlier_months]
        subtotals = (0, sum(share.yen for share in own), sum(max(share.yen, 0) for share in own))
        paid = sum(item.of(row.bill) for item in self._table.items if item.role is Role.PAID for row in rows)
        return shown - invoice.gas in subtotals or shown in (invoice.due, invoice.due - paid)

    def _is_payment(self, rows: list[Result], shown: Amount, stated: Amount | None) -> bool:
        """Tell whether what was received is for this bill, and not for what earlier months left."""
        if self._is_mixed:
            return self._item.column > self._table.layout.columns["total"] and rows[0].difference != 0
        shares = self._reader.invoice(rows, stated).shares
        if stated is not None:
            return not any(share.is_counted for share in shares if share.item is self._item)
        arrears = sum(s.yen for s in shares if s.item.role is Role.ADDED and s.item.is_of_earlier_months)
        return shown not in (arrears, self._asked(rows) - arrears)

    def _finding(self, shown: Amount, asked: Amount) -> Finding:
        header = self._item.header
        key = "items.more-than-asked" if shown > asked else "items.less-than-asked"
        message = msg(key, header=header, shown=shown, asked=asked, yen=magnitude(shown - asked))
        code = INVOICE_TOTAL if self._item.role is Role.ASKED else PAID_AMOUNT
        return code.finding(message)._replace(line=header, billed=shown, expected=asked)

    def _question(self) -> Finding:
        header, parts = self._item.header, self._item.parts
        fields = (IGNORE,) if parts or self._table.layout.gives("paid_amount") else ("paid_amount", IGNORE)
        answers = [
            Answer(
                msg(f"items.{field}", header=header),
                tuple(MappingRow("column", part.header, field) for part in parts or (self._item,)),
            )
            for field in fields
        ]
        asks = msg("items.split" if parts else "items.like-the-bill", header=header)
        return lacking(question(GUESSED_ITEMS.name, asks, answers, self._table.layout.scope))


def _late_additions(rows: list[Result]) -> set[Amount]:
    """Return what paying late may have added. The bills' own columns of it are checked elsewhere."""
    late = [row for row in rows if (row.days_late or 0) > 0]
    return {
        sum(row.bill.late_charge or 0 for row in rows),
        sum(row.own_late.expected or 0 for row in late),
        sum(row.bill.late_price - (row.bill.total or 0) for row in late if row.bill.late_price),
    }
