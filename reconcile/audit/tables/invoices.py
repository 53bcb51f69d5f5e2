"""A table's invoices, and what their gas charges and other items come to."""

from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill.shown import line_key
from reconcile.audit.bill_table import BillRows
from reconcile.audit.results import Found, Result
from reconcile.audit.tables.item_questions import shares_amounts
from reconcile.audit.tables.items import Item, Role, formula
from reconcile.audit.tables.shares import GasCharge, Share, counted_sum, nearest_sum, shares_of
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import CANCELLED, SET_ASIDE, Finding
from reconcile.core.messages import Message, msg
from reconcile.core.months import month_of
from reconcile.core.text import header_key
from reconcile.intake.bills.bill import Bill, LineColumns
from reconcile.intake.bills.columns import Slip
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.tariff.prices import Prices


class Invoice(NamedTuple):
    rows: list[Result]
    # None where the export does not say.
    asked: Amount | None
    gas: Amount
    # Those that count are the ones that come nearest to what is asked for, where there is a choice.
    shares: list[Share]
    # What they all come to, and what it asks for beyond that.
    due: Amount
    difference: Amount
    # Only the amounts say that its rows belong together.
    is_guessed: bool = False

    @classmethod
    def of(cls, rows: list[Result], shares: list[Share], asked: Amount | None) -> "Invoice":
        gas = sum([row.bill.total or 0 for row in rows])
        due = gas + counted_sum(shares)
        if asked is not None and asked != due:
            shares = nearest_sum(shares, asked - gas)
            due = gas + counted_sum(shares)
        # A credit above the charges leaves nothing to ask for.
        difference = 0 if asked is None or asked == max(due, 0) else asked - due
        return cls(rows=rows, asked=asked, gas=gas, shares=shares, due=due, difference=difference)

    @property
    def checked(self) -> list[Result]:
        """Its rows that can take a finding, beginning with the one that states its total."""
        rows = [row for row in self.rows if row.status not in SET_ASIDE]
        return sorted(rows, key=lambda row: not row.bill.invoice_total)

    @property
    def terms(self) -> str:
        """The items that count in it, as they follow the gas charge in a sum."""
        return formula("", dict.fromkeys((share.item, 1) for share in self.shares if share.is_counted))


class InvoiceReader(NamedTuple):
    """Makes invoices of the rows of one table."""

    items: Sequence[Item]
    prices: Prices

    def invoice(self, rows: list[Result], asked: Amount | None = None) -> Invoice:
        shares = [share for row in rows for share in self._shares(row)]
        found = Invoice.of(rows, shares, asked)
        received = [share for share in shares if share.item.role is Role.RECEIVED] if found.difference else []
        if received and _is_its_payment(received, found):
            return Invoice.of(rows, [share for share in shares if share not in received], asked)
        return found

    def _shares(self, row: Result) -> list[Share]:
        if not self.items:
            return []
        amounts, bill = row.judgement.amounts, row.bill
        is_right = amounts is not None and amounts.total == bill.total
        return shares_of(bill, self.items, GasCharge(row.ruling, row.judgement.case, is_right), self.prices)

    def invoices(self, rows: BillRows) -> Iterator[Invoice]:
        """Yield the invoices that state a total, in no order."""
        misfits: defaultdict[Amount | None, list[Invoice]] = defaultdict(list)
        unstated: set[int] = set()
        for own in billed_together(rows):
            found = self.of_one_number(own)
            if not found:
                unstated.update(row.position for row in own if not row.bill.invoice_id)
            for invoice in found:
                if invoice.difference > 0 and not own[0].bill.invoice_id:
                    misfits[invoice.asked].append(invoice)
                else:
                    yield invoice
        for asked, same in misfits.items():
            if len(same) > 1 and (whole := self._joined([row for one in same for row in one.rows], asked)):
                yield whole
            else:
                yield from (self._with_neighbours(one, unstated, rows.table.__getitem__) for one in same)

    def _joined(self, rows: list[Result], asked: Amount | None) -> Invoice | None:
        """Return one invoice for several customers, if it adds up and the mapping does not rule it out."""
        said = shares_amounts(rows[0].bill)
        if said is False or (whole := self.invoice(rows, asked)).difference:
            return None
        return whole._replace(is_guessed=not said)

    def of_one_number(self, rows: list[Result]) -> list[Invoice]:
        """Return one invoice for all these rows, or one for each that has a total."""
        if len(rows) == 1:
            return [self.invoice(rows, rows[0].bill.invoice_total)] if _states_total(rows[0].bill) else []
        each = [self.invoice([row], row.bill.invoice_total) for row in rows if _states_total(row.bill)]
        if len(figures := {row.bill.invoice_total for row in rows} - {None, 0}) != 1:
            return each
        whole = self.invoice(rows, *figures)
        is_nearer = magnitude(whole.difference) <= sum(magnitude(invoice.difference) for invoice in each)
        return [whole] if is_nearer or not all(row.bill.invoice_total for row in rows) else each

    def _with_neighbours(
        self, invoice: Invoice, unstated: set[int], row_at: Callable[[int], Result]
    ) -> Invoice:
        """Return it with the rows below or above that state no total, if its own is just their sum."""
        for step, edge in ((1, invoice.rows[-1]), (-1, invoice.rows[0])):
            rows, at = list(invoice.rows), edge.position + step
            while at in unstated:
                rows.append(row_at(at))
                at += step
            if len(rows) > len(invoice.rows) and (whole := self._joined(rows, invoice.asked)):
                return whole
        return invoice


def _states_total(bill: Bill) -> bool:
    """Tell whether a row has an invoice total. Under 引落額, a 0 says only that it is not yet paid."""
    if bill.invoice_total != 0:
        return bill.invoice_total is not None
    return meaning_of(header_key(bill.layout.header_of("invoice_total"))) is not Meaning.PAID


def _is_its_payment(received: list[Share], invoice: Invoice) -> bool:
    """Tell whether 入金額 pays this invoice: it is just that much, or it stands after the total."""
    if invoice.asked in (-received[0].yen, -sum(share.yen for share in received)):
        return True
    clears_arrears = not sum(share.yen for share in invoice.shares if share.item.is_of_earlier_months)
    total = invoice.rows[0].bill.layout.columns.get("invoice_total", 0)
    return received[0].item.column > total and not clears_arrears


class Remarks:
    """Makes the remarks that overrule findings: one for all bills alike, which then share a judgement."""

    def __init__(self) -> None:
        self._made: dict[Hashable, Finding] = {}

    def on(self, row: Result, lines: Container[object], message: Message) -> Iterator[Found]:
        """Yield one in place of the row's findings on these lines, if it has any."""
        if overruled := tuple(finding for finding in row.findings if finding.line in lines):
            key = (message, *map(id, overruled))
            yield row, self._made.setdefault(key, Finding(message, overrules=overruled))


def own_discounts(invoice: Invoice, remarks: Remarks) -> Iterator[Found]:
    """Take back the findings on a discount that is the invoice's own, and so no line of the tariff's."""
    for item in dict.fromkeys(
        s.item for s in invoice.shares if s.is_counted and s.item.role is Role.DISCOUNT
    ):
        for row in invoice.rows:
            lines = (item.source, item.header, line_key(item.header))
            yield from remarks.on(row, lines, msg("items.own-discount", header=item.header))


def rows_by_table(rows: BillRows, tables: Container[LineColumns]) -> dict[LineColumns, BillRows]:
    """Return the rows of each of these tables, but for those that were reversed."""
    rows = rows.where(rows.terms(lambda terms: terms.line_columns in tables) if tables else ())
    rows = rows.where(rows.judgements(lambda judgement: judgement.status is not CANCELLED))
    return rows.split(rows.terms(attrgetter("line_columns")))


def billed_together(rows: BillRows) -> Iterator[list[Result]]:
    """Yield the rows of each invoice number, or else of each customer's month. All could be read."""
    for own in rows.grouped_by(_invoice_of):
        if not any(row.bill.errors and row.bill.errors.problems for row in own):
            yield own
        elif len({row.bill.invoice_total for row in own} - {None, 0}) > 1:
            yield from ([row] for row in own if not (row.bill.errors and row.bill.errors.problems))


def _invoice_of(row: Result) -> Hashable:
    bill = row.bill
    if not row.is_bill or bill.slip_kind is Slip.REVERSAL:
        return None
    return bill.invoice_id or (
        (bill.customer_id, month_of(bill.period.end)) if bill.customer_id and bill.period else row.position
    )
