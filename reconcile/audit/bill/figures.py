"""All that the judgement of one bill may read. Bills that are equal in it are judged once."""

from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from reconcile.core.exact import Amount
from reconcile.core.findings import Missing
from reconcile.core.usage import Particulars
from reconcile.intake.bills.bill import Bill, LineColumns, amount_in, lines_shown
from reconcile.intake.tables.reader import Layout
from reconcile.rating.case import Pricing
from reconcile.rating.changeover import Crossing


class BillFigures(NamedTuple):
    """It holds nothing that tells whose bill it is, or when it is from."""

    layout: Layout
    line_columns: LineColumns
    volume: Amount | None
    particulars: Particulars
    figures: tuple[Any, ...]
    decimals: tuple[str, ...]
    total: Amount | None
    stated_usage: Amount | None
    deducted_usage: Amount | None
    others: tuple[object, ...]
    has_indexes: bool
    states_days: bool

    @property
    def lines(self) -> dict[str, Any]:
        return lines_shown(self.line_columns, self.figures)

    def other(self, position: int) -> Amount | None:
        return amount_in(self.others[position])


_same_fields = itemgetter(
    *map(Bill._fields.index, BillFigures._fields[: BillFigures._fields.index("others")])
)
# For code that serves both. It can read only what they have in common.
BillOrFigures = Bill | BillFigures
AnyBill = TypeVar("AnyBill", Bill, BillFigures)


def bill_figures(bill: Bill, with_others: bool = True) -> BillFigures:
    """Return its figures. Without the others, those cells are blank."""
    others = bill.others if with_others else ("",) * len(bill.others)
    has_indexes = bill.previous_index is not None and bill.current_index is not None
    return tuple.__new__(BillFigures, (*_same_fields(bill), others, has_indexes, bool(bill.days)))


@dataclass(frozen=True, eq=False)
class UndatedRates:
    """What a period decides under a tariff, less its dates. The periods that are priced alike share one."""

    pricing: Pricing | None
    missing: tuple[Missing, ...]
    crossing: Crossing | None
    tax_percent: Amount
    has_dates: bool
    # The government's for the month, per m³, which a price may hold without saying so.
    subsidy: Amount
