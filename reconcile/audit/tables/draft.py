"""A table's bills while its conventions are being decided: a change is tried on a sample, and kept or not."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial

from reconcile.audit.bill.likely import likely_total
from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.results import Naming, Result
from reconcile.audit.spread import spread
from reconcile.core.messages import Message
from reconcile.intake.bills.bill import Bill, LineColumns
from reconcile.intake.bills.columns import NO_BILLS
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import TariffRef

_SAMPLE = 200
Change = Callable[[Bill], Bill]
# Whether a bill can tell two readings of its table apart.
Telling = Callable[[Bill], object]
Sample = list[tuple[Bill, TariffRef]]


class Draft:
    """`rows` are the table's, as they were read."""

    def __init__(self, rows: BillRows, library: Library, contracts: ContractRegister | None) -> None:
        self.rows, self.library, self._contracts = rows, library, contracts
        whole = rows.where(rows.terms(lambda terms: terms.slip_kind not in NO_BILLS))
        # Those that may be tried.
        self.usable = whole.where(whole.amounts(lambda amounts: amounts.errors is None))
        self.changes: list[Change] = []
        self.said: list[Message] = []
        self.first = rows[0].bill
        self.layout = layout = self.first.layout
        self.place = layout.place if layout.sheet == rows[-1].bill.layout.sheet else layout.file

    def _bill(self, row: Result) -> Bill:
        return changed(row.bill, self.changes)

    def _named(self, row: Result) -> Naming:
        """Return its tariff. Where the export names none, the contract list's latest serves."""
        listed = self._contracts and self._contracts.by_customer.get(row.bill.customer_id)
        return self.rows.table.names[row.position] or (listed[-1].tariff if listed else None)

    @property
    def line_columns(self) -> LineColumns:
        return changed(self.first, self.changes).line_columns

    @property
    def first_usable(self) -> Bill:
        return self._bill(self.usable[0])

    @cached_property
    def tariffs(self) -> set[str]:
        names = set(self.rows.names())
        if None in names and self._contracts:
            names = set(map(self._named, self.rows))
        return {named.id for named in names if isinstance(named, TariffRef)}

    def header(self, key: str) -> str:
        return self.layout.headers[self.layout.columns[key]] if key in self.layout.columns else ""

    def message(self, what: str, **arguments: Hashable) -> Message:
        return Message(f"decided.{what}").adding(place=self.place, **arguments)

    def some_bills(self) -> list[Bill]:
        """Return a sample, with or without a tariff."""
        return list(map(self._bill, spread(self.usable, _SAMPLE)))

    def sample(self, *tellings: Telling | None) -> Sample:
        """Return bills from all over the table that have a tariff, and that tell in one of these ways."""
        rows = dict.fromkeys(row for telling in tellings for row in spread(self._that_tell(telling), _SAMPLE))
        return [(self._bill(row), named) for row in rows if isinstance(named := self._named(row), TariffRef)]

    def _that_tell(self, telling: Telling | None) -> BillRows:
        """Search the whole table only where such bills are rare."""
        if telling is None:
            return self.usable
        for rows in (spread(self.usable, _SAMPLE), self.usable):
            found = rows.where(map(telling, map(self._bill, rows)))
            if len(found) >= _SAMPLE // 10:
                break
        return found

    def agreeing(self, sample: Sample, change: Change | None = None) -> int:
        bills = ((change(bill) if change else bill, tariff) for bill, tariff in sample)
        return sum(likely_total(bill, tariff, self.library) == bill.total for bill, tariff in bills)

    def apply(self, change: Change, said: Message, telling: Telling | None = None) -> None:
        self.changes.append(partial(_where_it_tells, change, telling))
        self.said.append(said)

    def apply_if_better(self, change: Change, said: Message, telling: Telling | None = None) -> None:
        sample = self.sample(telling)
        if self.agreeing(sample, change) > self.agreeing(sample):
            self.apply(change, said, telling)

    def print_as(self, line_columns: LineColumns) -> None:
        self.changes.append(partial(_printed_as, line_columns))


def changed(bill: Bill, changes: Sequence[Change]) -> Bill:
    for change in changes:
        bill = change(bill)
    return bill


def _where_it_tells(change: Change, telling: Telling | None, bill: Bill) -> Bill:
    return change(bill) if bill.period and bill.total is not None and (not telling or telling(bill)) else bill


def _printed_as(line_columns: LineColumns, bill: Bill) -> Bill:
    return bill._replace(line_columns=line_columns)
