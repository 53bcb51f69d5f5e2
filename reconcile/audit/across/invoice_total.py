"""The amount that the customer pays: the gas charge and every other item must add up to it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from reconcile.audit.results import Found, Result
from reconcile.audit.spread import spread
from reconcile.audit.tables.items import Item, Signs, best_sum, formula, items_of, signed_sum
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import CANCELLED, REVIEW, SET_ASIDE, Finding
from reconcile.core.messages import msg
from reconcile.core.months import month_of
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.tariff.prices import Prices

_MOST_DISTINCT_ROWS = 2000

# How many invoices ask so much beyond their gas, with such and such amounts of the table's items.
Invoices = Counter[tuple[Amount, tuple[Amount, ...]]]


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


def _invoices(
    bills: Iterable[Bill], items: Sequence[Item]
) -> Iterator[tuple[list[Bill], Amount, tuple[Amount, ...]]]:
    """Each invoice's bills, what it asks beyond their gas, and their items."""
    for group in _under_one_figure(bills, items):
        if any(bill.flaws and bill.flaws.problems for bill in group):
            continue
        asked, amounts = _asked(group), _amounts(group, items)
        rest = asked - sum(bill.stated_total or 0 for bill in group)
        # A credit above the charges leaves nothing to ask for.
        if asked or sum(yen for yen, item in zip(amounts, items, strict=True) if item.expected) >= rest:
            yield group, rest, amounts


def _under_one_figure(bills: Iterable[Bill], items: Sequence[Item]) -> Iterator[list[Bill]]:
    by_number: defaultdict[object, list[Bill]] = defaultdict(list)
    for bill in bills:
        if not (bill.flaws and bill.flaws.non_record) and bill.slip_kind is not Slip.REVERSAL:
            together = (
                (bill.customer_id, month_of(bill.period.end))
                if bill.customer_id and bill.period
                else id(bill)
            )
            by_number[bill.invoice_id or together].append(bill)
    for rows in by_number.values():
        if len(rows) > 1 and _share_a_figure(rows, items):
            yield rows
        else:
            yield from ([bill] for bill in rows if bill.invoice_total is not None)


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


def _items(bill: Bill, prices: Prices) -> list[Item]:
    return [item for item in items_of(bill, prices) if item.source != "tax" or "total" in bill.layout.columns]


def count_invoices(bills: Sequence[Bill], prices: Prices) -> Invoices:
    """`bills` are of one table. The counts of its parts add up to its own."""
    return Counter((rest, amounts) for _, rest, amounts in _invoices(bills, _items(bills[0], prices)))


def states_invoices(bills: Sequence[Bill]) -> bool:
    return "invoice_total" in bills[0].layout.columns and any(b.invoice_total is not None for b in bills)


def invoice_sum(first: Bill, every: Invoices, prices: Prices) -> InvoiceSum | None:
    """None if no sum of the columns of `first`'s table fits most of its rows."""
    layout, items = first.layout, _items(first, prices)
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


def check_invoice_totals(results: Sequence[Result], made_up: InvoiceSum) -> Iterator[Found]:
    """`results` are one table's. A bill that this run leaves out is still on its invoice."""
    owners = {id(result.bill): result for result in results if result.status is not CANCELLED}
    for bills, rest, amounts in _invoices((result.bill for result in owners.values()), made_up.items):
        difference = rest - signed_sum(made_up.signs, amounts)
        if difference and (checked := [b for b in bills if owners[id(b)].status not in SET_ASIDE]):
            bill, asked = next((bill for bill in checked if bill.invoice_total), checked[0]), _asked(bills)
            message = msg(
                "finding.invoice-total",
                billed=asked,
                formula=made_up.formula,
                sum=asked - difference,
                yen=magnitude(difference),
            )
            yield (
                owners[id(bill)],
                Finding(message, "field:invoice_total", REVIEW, "invoice_total", asked, asked - difference),
            )
