"""The amounts of a row besides its gas charge. Its header, never its figures, says how each counts."""

from collections.abc import Iterable, Iterator, Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from reconcile.core.exact import Amount, magnitude
from reconcile.intake.bills.bill import Bill, LineColumns
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.intake.tables.reader import Layout


class Role(Enum):
    ADDED = auto()
    DEDUCTED = auto()
    # Deducted, unless the gas charge holds it.
    DISCOUNT = auto()
    # It may be on this invoice or not, as a bill's own late charge may.
    OPTIONAL = auto()
    # Deducted from what earlier months left, unless it is this invoice's payment.
    RECEIVED = auto()
    PAID = auto()
    # A total besides the invoice's.
    ASKED = auto()
    # Lines of the gas charge, which its column may lack.
    GAS_LINE = auto()
    # The header does not say: it is of money, or of anything.
    MONEY = auto()
    UNKNOWN = auto()
    # One of those two, whose figures are like the bills'.
    LIKE_THE_BILL = auto()


UNSAID = (Role.MONEY, Role.UNKNOWN)
_TAKEN_OFF = (Role.DEDUCTED, Role.DISCOUNT, Role.RECEIVED)
_OUR_COLUMNS = {
    "adjustment_amount": Role.GAS_LINE,
    "discount": Role.DISCOUNT,
    "subsidy_amount": Role.DISCOUNT,
    "carried_late_charge": Role.ADDED,
    "late_charge": Role.OPTIONAL,
    "estimate_settlement": Role.ADDED,
    "paid_amount": Role.PAID,
}
_ROLES = {
    Meaning.ADDED: Role.ADDED,
    Meaning.OTHER_UTILITY: Role.ADDED,
    Meaning.DEDUCTED: Role.DEDUCTED,
    Meaning.DISCOUNT: Role.DISCOUNT,
    Meaning.PAID: Role.PAID,
    Meaning.ASKED: Role.ASKED,
    Meaning.MONEY: Role.MONEY,
    Meaning.UNKNOWN: Role.UNKNOWN,
}
_ARREARS = (Meaning.EARLIER_BILL, Meaning.BALANCE, Meaning.CARRIED_OVER)
_RECEIPTS = (Meaning.RECEIVED_EARLIER, Meaning.RECEIVED)


class Item(NamedTuple):
    header: str
    # A key of ours, or a position among a bill's `others`.
    source: str | int
    role: Role
    # Its column in the table.
    column: int
    meaning: Meaning | None = None
    # For a line of ours, its place among a bill's `figures`.
    figure: int | None = None
    # The mapping gives its role.
    is_mapped: bool = False
    is_before_tax: bool = False
    # A discount that is the invoice's own on most rows, and so only by chance equals the tariff's.
    is_invoices_own: bool = False
    # For a split of the cost: the columns whose sum it is.
    parts: "tuple[Item, ...]" = ()

    @property
    def is_of_earlier_months(self) -> bool:
        return self.meaning in (*_ARREARS, *_RECEIPTS) or self.source == "carried_late_charge"

    @property
    def is_taxed(self) -> bool:
        return self.role is Role.ADDED and isinstance(self.source, int) and not self.is_of_earlier_months

    def of(self, bill: Bill) -> Amount:
        """Return it as it would count. One that is taken off may be shown with either sign."""
        if self.parts:
            return sum([part.of(bill) for part in self.parts])
        if isinstance(self.source, int):
            amount = bill.other(self.source)
        else:
            amount = getattr(bill, self.source) if self.figure is None else bill.figures[self.figure]
        return -magnitude(amount) if amount and self.role in _TAKEN_OFF else amount or 0


@lru_cache(maxsize=4096)
def items_of(layout: Layout, line_columns: LineColumns) -> tuple[Item, ...]:
    """Return a table's items, in the order of their columns."""
    found, keys = [], line_columns.keys
    for key, role in _OUR_COLUMNS.items():
        if (at := layout.columns.get(key)) is not None and (key in keys or key in Bill._fields):
            figure = keys.index(key) if key in keys else None
            found.append(Item(header=layout.headers[at], source=key, role=role, column=at, figure=figure))
    others = []
    for position, (at, key) in enumerate(
        zip(line_columns.other_columns, line_columns.other_keys, strict=True)
    ):
        item = Item(header=layout.headers[at], source=position, role=Role.UNKNOWN, column=at)
        if sign := layout.other_items.get(at):
            found.append(item._replace(role=Role.ADDED if sign > 0 else Role.DEDUCTED, is_mapped=True))
        elif "税抜" not in key or key.replace("税抜", "") not in line_columns.other_keys:
            others.append(item._replace(meaning=meaning_of(key), is_before_tax="税抜" in key))
    if any(item.meaning is Meaning.ADDED and "消費税" in item.header for item in others):
        others = _with_tax_columns(others)
    earlier = {item.column: item for item in _earlier_months(others, layout)}
    found += earlier.values()
    found += [
        i._replace(role=_ROLES[i.meaning]) for i in others if i.meaning in _ROLES and i.column not in earlier
    ]
    return tuple(sorted(found, key=lambda item: item.column))


def ruled_out(layout: Layout, line_columns: LineColumns) -> Iterator[Item]:
    """Yield the columns of figures whose headers say that they are no items, as if they said nothing."""
    columns = zip(line_columns.other_columns, line_columns.other_keys, strict=True)
    for position, (at, key) in enumerate(columns):
        if at not in layout.other_items and meaning_of(key) is Meaning.NO_ITEM:
            yield Item(header=layout.headers[at], source=position, role=Role.UNKNOWN, column=at)


def _with_tax_columns(items: list[Item]) -> list[Item]:
    """Return the items, given that their tax has a column: it is added to them, or said to be within."""
    within = [item for item in items if "内消費税" in item.header or "うち消費税" in item.header]
    return [item._replace(is_before_tax=False) for item in items if item not in within]


def has_mixed_total(layout: Layout) -> bool:
    """Tell whether a table has only a total such as 請求額, and no column for the gas charge alone."""
    return layout.ranks.get("total", 0) >= MIXED_TOTAL_RANK


def _total_column(layout: Layout) -> int:
    """Return the column of what the customer is asked for."""
    return next(layout.columns[key] for key in ("invoice_total", "total", "tax") if key in layout.columns)


def _earlier_months(items: Sequence[Item], layout: Layout) -> Iterator[Item]:
    """Yield what earlier months left and what was received, so that each yen is counted once."""
    arrears = [item for meaning in _ARREARS for item in items if item.meaning is meaning]
    receipts = [item for meaning in _RECEIPTS for item in items if item.meaning is meaning]
    if not (arrears or receipts):
        return
    total = _total_column(layout)
    if arrears and not receipts:
        # On the way to the total, 支払額 is what was paid of them.
        paid = (item for item in items if item.meaning is Meaning.PAID and item.column < total)
        receipts = [item._replace(meaning=Meaning.RECEIVED) for item in paid]
    # After the total and its payment, a bare 未収額 is what this bill leaves.
    end = max((total, *(item.column for item in receipts)))
    arrears = [item for item in arrears if not (receipts and item.column > end and "前" not in item.header)]
    if not receipts:
        arrears = [item for item in reversed(arrears) if item.meaning is not Meaning.EARLIER_BILL]
    for item in (item for item in arrears if item.meaning is arrears[0].meaning):
        # With no payment on the way to the total, last month's bill may be there only for comparison.
        is_for_comparison = item.meaning is Meaning.EARLIER_BILL and receipts[0].column > total
        yield item._replace(role=Role.OPTIONAL if is_for_comparison else Role.ADDED)
    for item in receipts:
        if item is receipts[0] and (arrears or "差引" in layout.headers[total]):
            yield item._replace(role=Role.RECEIVED if item.meaning is Meaning.RECEIVED else Role.DEDUCTED)
        elif item.meaning is Meaning.RECEIVED:
            yield item._replace(role=Role.PAID)


def formula(first: str, terms: Iterable[tuple[Item, int]]) -> str:
    """Write a sum of columns. A sign of -1 undoes the way that an item counts."""
    words = (
        f"{'+' if (sign > 0) != (item.role in _TAKEN_OFF) else '-'} {item.header}" for item, sign in terms
    )
    return " ".join((first, *words))
