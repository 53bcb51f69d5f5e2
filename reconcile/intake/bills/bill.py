"""A row of an export, as read."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message
from reconcile.core.records import maker_of
from reconcile.core.text import supply_name
from reconcile.core.usage import Particulars, Period, Usage
from reconcile.intake.bills.columns import Slip
from reconcile.intake.tables import values
from reconcile.intake.tables.non_records import NonRecord
from reconcile.intake.tables.reader import Layout

# The lines that a bill may show under headers of ours. Each is compared with the calculation.
LINE_KEYS = (
    "basic", "unit_price", "volumetric", "adjustment", "adjustment_amount", "subsidy", "subsidy_amount",
    "discount", "total_before_tax", "early_price", "tax", "table", "usage_old", "usage_new", "unit_price_old",
)  # fmt: skip
# The key of the problem of a bill from a picture, whose figures nothing confirms.
UNCONFIRMED = "document.unconfirmed"


class RowErrors(NamedTuple):
    """Why a row is not a bill, cannot be checked, or has a doubtful field."""

    non_record: NonRecord | None = None
    problems: tuple[Message, ...] = ()
    doubts: tuple[tuple[str, Message], ...] = ()


class FieldError(NamedTuple):
    """With a value it is only a doubt, and the row can still be checked."""

    key: str
    reason: Message
    value: Any = None


@dataclass(frozen=True, eq=False)
class LineColumns:
    """How a table's bills are itemised: what each of a bill's `figures` and `others` is."""

    keys: tuple[str, ...]
    # Columns of amounts that we have no key for: a tariff's own lines and quantities, leases, balances.
    other_columns: tuple[int, ...] = ()
    # Each one's `header_key`, or nothing where the mapping says what it is.
    other_keys: tuple[str, ...] = ()
    # The total's header, if that column may hold items other than gas.
    mixed_total: str | None = None


class BillTerms(NamedTuple):
    """The first fields of a `Bill`: where and when it is from, which many bills share."""

    layout: Layout
    line_columns: LineColumns
    period: Period | None
    utility: str | None
    tariff: str | None
    days: int | None
    due_date: date | None
    slip_kind: Slip | None


class BillAmounts(NamedTuple):
    """The next fields of a `Bill`, which those of one usage and tariff share."""

    errors: RowErrors | None
    volume: Amount | None
    particulars: Particulars
    figures: tuple[Any, ...]
    decimals: tuple[str, ...]
    total: Amount | None
    stated_total: Amount | None
    stated_usage: Amount | None
    deducted_usage: Amount | None
    estimate_settlement: Amount | None


class Bill(NamedTuple):
    """Without errors it has a period, a volume and a total.

    A field that is named like a column's key is filled from that column. A new one goes at the end.
    """

    layout: Layout
    line_columns: LineColumns
    period: Period | None
    utility: str | None
    tariff: str | None
    days: int | None
    due_date: date | None
    slip_kind: Slip | None

    errors: RowErrors | None
    # What is priced: the indexes' movement, where the export has them, less any sub-meter's.
    volume: Amount | None
    particulars: Particulars
    figures: tuple[Any, ...]
    # Those of them that have decimals, as text: 1184.00 equals 1184, but does not agree with 1184.97.
    decimals: tuple[str, ...]
    # The gas charge with its tax, and the figure in the total's column, which may be more or less than that.
    total: Amount | None
    stated_total: Amount | None
    stated_usage: Amount | None
    deducted_usage: Amount | None
    estimate_settlement: Amount | None

    row: int
    # The amount's cell, where one row holds several bills.
    cell: str | None
    # As the cells stand, since few are ever needed.
    others: tuple[object, ...]
    customer_id: str | None
    customer_name: str | None
    site: str | None
    supply_point: str | None
    invoice_id: str | None
    previous_index: Amount | None
    current_index: Amount | None
    removed_index: Amount | None
    installed_index: Amount | None
    invoice_total: Amount | None
    paid_date: date | None
    late_price: Amount | None
    late_charge: Amount | None
    carried_late_charge: Amount | None
    late_debit: bool | None
    paid_amount: Amount | None
    # The number that another file gives its site, where its own file has none. It is no column.
    site_number: str | None
    site_code: str | None
    department: str | None
    # Of a document.
    page: int | None

    @property
    def usage(self) -> Usage:
        assert self.period is not None and self.volume is not None
        return Usage(self.period, self.volume, self.particulars)

    @property
    def name(self) -> str | None:
        return supply_name(self.customer_name, self.site, self.department)

    @property
    def lines(self) -> dict[str, Any]:
        """The figures that it shows, by their keys."""
        return lines_shown(self.line_columns, self.figures)

    def other(self, position: int) -> Amount | None:
        """A blank is 0, and a cell that is no number is None."""
        return amount_in(self.others[position])


def lines_shown(line_columns: LineColumns, figures: tuple[Any, ...]) -> dict[str, Any]:
    return {key: figure for key, figure in zip(line_columns.keys, figures, strict=True) if figure is not None}


make_bill = maker_of(Bill)


@lru_cache(maxsize=100_000, typed=True)
def amount_in(cell: object) -> Amount | None:
    try:
        return values.figure(cell) or 0
    except values.Refusal:
        return None


@lru_cache(maxsize=10_000, typed=True)
def quantity_in(cell: object) -> Amount | None:
    """None for a blank, and for a cell that is no quantity beyond doubt."""
    try:
        return values.flow(cell)
    except values.Refusal:
        return None
