"""A table's bills while its conventions are being decided: a change is tried on a sample, and kept or not."""

from collections.abc import Callable, Hashable
from functools import cached_property

from reconcile.audit.bill.likely import likely_total
from reconcile.audit.bill.shown import line_key
from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.results import Result
from reconcile.audit.spread import spread
from reconcile.audit.tables.items import Item, has_mixed_total
from reconcile.core.exact import Amount
from reconcile.core.findings import Missing
from reconcile.core.messages import Message
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import NO_BILLS
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import TariffRef

_SAMPLE = 200
# It is given a bill that has a period and a total, with its tariff if that is known.
Change = Callable[[Bill, TariffRef | None], Bill]
# Whether a bill can tell two readings of its table apart.
Telling = Callable[[Bill], object]


class Draft:
    """`rows` are the table's, as they were read."""

    def __init__(self, rows: BillRows, library: Library, contracts: ContractRegister | None) -> None:
        self.rows, self.library, self._contracts = rows, library, contracts
        whole = rows.where(rows.terms(lambda terms: terms.slip_kind not in NO_BILLS))
        # Those that may be tried.
        self.usable = whole.where(whole.amounts(lambda amounts: amounts.errors is None))
        self.changes: list[Change] = []
        self.said: list[Message] = []
        first = rows[0].bill
        self.layout, self.line_columns = first.layout, first.line_columns
        self.has_mixed_total = has_mixed_total(self.layout)
        self.place = (
            self.layout.place if self.layout.sheet == rows[-1].bill.layout.sheet else self.layout.file
        )

    def bill_of(self, row: Result) -> Bill:
        """Return a row's bill as the changes so far leave it."""
        bill, tariff = row.bill, self._tariff_of(row)
        for change in self.changes if bill.period and bill.total is not None else ():
            bill = change(bill, tariff)
        return (
            bill if bill.line_columns is self.line_columns else bill._replace(line_columns=self.line_columns)
        )

    def _tariff_of(self, row: Result) -> TariffRef | None:
        """Where the export names none, the contract list's latest serves."""
        listed = self._contracts and self._contracts.of_customer(row.bill)
        named = self.rows.table.names[row.position] or (listed[-1].tariff if listed else None)
        return named if isinstance(named, TariffRef) else None

    @cached_property
    def has_invoices(self) -> bool:
        has_column = "invoice_total" in self.layout.columns
        return has_column and any(row.bill.invoice_total is not None for row in self.rows)

    @cached_property
    def _names_in_tariffs(self) -> set[str]:
        names = set(self.rows.names())
        if None in names and self._contracts:
            names = set(map(self._tariff_of, self.rows))
        ids = {named.id for named in names if isinstance(named, TariffRef)}
        rules = (rule for id_ in ids for e in self.library.catalogue.editions[id_] for rule in e.rules)
        return {line_key(rule.name) for rule in rules}

    def is_in_a_tariff(self, item: Item) -> bool:
        """Tell whether a column is headed with the name of a line of one of the table's tariffs."""
        return not item.is_mapped and line_key(item.header) in self._names_in_tariffs

    def header(self, key: str) -> str:
        return self.layout.header_of(key)

    def message(self, what: str, **arguments: Hashable) -> Message:
        return Message(f"decided.{what}").adding(place=self.place, **arguments)

    def some_bills(self, telling: Telling | None = None) -> list[Bill]:
        """Return a sample, with or without a tariff."""
        return list(map(self.bill_of, spread(self._that_tell(telling), _SAMPLE)))

    def sample(self, *tellings: Telling | None) -> list[tuple[Bill, TariffRef]]:
        """Return bills from all over the table that have a tariff, and that tell in one of these ways."""
        rows = dict.fromkeys(row for telling in tellings for row in spread(self._that_tell(telling), _SAMPLE))
        return [(self.bill_of(row), tariff) for row in rows if (tariff := self._tariff_of(row))]

    def priced(self, *tellings: Telling | None) -> list[tuple[Bill, Amount]]:
        """Return such a sample, each bill with its likeliest total."""
        totals = ((bill, likely_total(bill, tariff, self.library)) for bill, tariff in self.sample(*tellings))
        return [(bill, total) for bill, total in totals if total is not None]

    def _that_tell(self, telling: Telling | None) -> BillRows:
        """Search the whole table only where such bills are rare."""
        if telling is None:
            return self.usable
        for rows in (spread(self.usable, _SAMPLE), self.usable):
            found = rows.where(telling(row.bill) for row in rows)
            if len(found) >= _SAMPLE // 10:
                break
        return found

    def is_better(self, change: Change, telling: Telling | None = None) -> bool:
        """Tell whether more bills agree with their tariffs after a change than before it."""
        gain = 0
        for bill, tariff in self.sample(telling):
            for sign, tried in ((1, change(bill, tariff)), (-1, bill)):
                gain += sign * (likely_total(tried, tariff, self.library) == tried.total)
        return gain > 0

    def apply(self, change: Change, *said: Message) -> None:
        """Keep a change that the headers call for, or that is only a matter of printing."""
        self.changes.append(change)
        self.said += said

    def guess(self, change: Change, question: Missing, telling: Telling | None = None) -> None:
        """Keep a change that moves what is owed. No bill that it touches is proved until it is confirmed."""
        rows = self.rows.where(telling(row.bill) for row in self.rows) if telling else self.rows
        rows.hang_on(question)
        self.changes.append(change)
