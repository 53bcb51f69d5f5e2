"""A table's invoices, and how their total is made up of the gas charge and the other items."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.results import Result
from reconcile.audit.spread import spread
from reconcile.audit.tables.items import Item, Signs, best_sum, formula, items_of, signed_sum
from reconcile.core.exact import Amount
from reconcile.core.months import month_of
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.tariff.prices import Prices

_MOST_DISTINCT_ROWS = 2000


class InvoiceSum(NamedTuple):
    """How a table's invoice total is made up, starting from the figure in its gas charge's column."""

    items: list[Item]
    signs: Signs
    gas_header: str

    @property
    def formula(self) -> str:
        return formula(self.gas_header, self.items, self.signs)

    def without(self, dropped: Collection[Item]) -> "InvoiceSum":
        signs = (0 if item in dropped else sign for item, sign in zip(self.items, self.signs, strict=True))
        return self._replace(signs=tuple(signs))

    @property
    def counted(self) -> list[Item]:
        return [item for item, sign in zip(self.items, self.signs, strict=True) if sign]


class Invoice(NamedTuple):
    rows: list[Result]
    # What it asks for, and how much that is beyond its gas.
    asked: Amount
    rest: Amount
    # Of each of the table's items.
    amounts: tuple[Amount, ...]


def invoices_in(rows: BillRows, items: Sequence[Item]) -> Iterator[Invoice]:
    """Yield the invoices of one table, in no order."""
    for own in _under_one_figure(rows, items):
        bills = [row.bill for row in own]
        if any(bill.errors and bill.errors.problems for bill in bills):
            continue
        asked, amounts = _asked(bills), _amounts(bills, items)
        rest = asked - sum(bill.stated_total or 0 for bill in bills)
        # A credit above the charges leaves nothing to ask for.
        if asked or sum(yen for yen, item in zip(amounts, items, strict=True) if item.expected) >= rest:
            yield Invoice(own, asked, rest, amounts)


def _invoice_of(row: Result) -> Hashable:
    bill = row.bill
    if not row.is_bill or bill.slip_kind is Slip.REVERSAL:
        return None
    return bill.invoice_id or (
        (bill.customer_id, month_of(bill.period.end)) if bill.customer_id and bill.period else row.position
    )


def _under_one_figure(rows: BillRows, items: Sequence[Item]) -> Iterator[list[Result]]:
    for own in rows.grouped_by(_invoice_of):
        if len(own) > 1 and _share_a_figure([row.bill for row in own], items):
            yield own
        else:
            yield from ([row] for row in own if row.bill.invoice_total is not None)


def _share_a_figure(rows: Sequence[Bill], items: Sequence[Item]) -> bool:
    """A figure that every row repeats is each row's own if it is too small for them all."""
    if len({bill.invoice_total for bill in rows} - {None, 0}) != 1:
        return False
    rest = _asked(rows) - sum(bill.stated_total or 0 for bill in rows)
    if rest >= 0 or not all(bill.invoice_total for bill in rows):
        return True
    usual = [item for item in items if item.expected]
    with_discounts = [item for item in items if item.expected or item.taken_off]
    return any(rest == sum(_amounts(rows, counted)) for counted in (usual, with_discounts))


def _amounts(bills: Sequence[Bill], items: Sequence[Item]) -> tuple[Amount, ...]:
    return tuple(sum(item.of(bill) or 0 for bill in bills) for item in items)


def _asked(bills: Iterable[Bill]) -> Amount:
    return next((bill.invoice_total for bill in bills if bill.invoice_total), 0)


def states_invoices(rows: BillRows) -> bool:
    has_column = "invoice_total" in rows[0].bill.layout.columns
    return has_column and any(row.bill.invoice_total is not None for row in rows)


def invoice_sum(table: BillRows, prices: Prices) -> InvoiceSum | None:
    """Return the sum of a table's columns that fits most of its invoices, if one does."""
    layout = table[0].bill.layout
    items = [i for i in items_of(table[0].bill, prices) if i.source != "tax" or "total" in layout.columns]
    every = Counter((invoice.rest, invoice.amounts) for invoice in invoices_in(table, items))
    rows = Counter(dict(spread(sorted(every.items()), _MOST_DISTINCT_ROWS)))
    signs, _ = best_sum(items, rows)
    if (
        2 * sum(count for (rest, amounts), count in every.items() if signed_sum(signs, amounts) == rest)
        <= every.total()
    ):
        return None
    gas = [
        layout.headers[layout.columns[key]]
        for key in (["total"] if "total" in layout.columns else ["total_before_tax", "tax"])
    ]
    return InvoiceSum(items, signs, " + ".join(gas))
