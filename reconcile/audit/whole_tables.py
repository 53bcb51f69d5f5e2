"""What must be seen of every row of a large run before any is judged, gathered as the rows are read."""

from array import array
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress

from reconcile.audit.across.controls import RunningSums
from reconcile.audit.across.invoice_total import Invoices, states_invoices
from reconcile.audit.judging import Scope, listed_names
from reconcile.audit.money.slips import with_rebills
from reconcile.audit.tables.conventions import Conventions, is_usable
from reconcile.audit.tables.naming import Namer, Naming
from reconcile.audit.tables.settle import Tables, invoices_by_table
from reconcile.intake.bills.bill import Bill, Printing
from reconcile.intake.bills.columns import Slip
from reconcile.rating.library import Library


@dataclass
class _Rows:
    """Of one table: 13 bytes a row."""

    positions: "array[int]" = field(default_factory=lambda: array("I"))
    names: list[Naming] = field(default_factory=list)
    usable: bytearray = field(default_factory=bytearray)
    states_invoices: bool = False


class _Fetched:
    """A table's bills, of which its conventions seldom look at more than a sample."""

    def __init__(self, positions: Sequence[int], bill_at: Callable[[int], Bill]) -> None:
        self._positions, self._bill_at = positions, bill_at

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, at: int) -> Bill:
        return self._bill_at(self._positions[at])


class WholeTables:
    def __init__(self, library: Library, scope: Scope) -> None:
        self.sums = RunningSums()
        # Customers whose rows are no use in a part: what they mean turns on other rows, or others' on them.
        self.entangled: set[str | None] = {None}
        self._library, self._contracts, self._namer = library, scope.contracts, Namer(library, scope.default)
        self._tables: defaultdict[Printing, _Rows] = defaultdict(_Rows)
        self._count = 0

    def add(self, bills: Sequence[Bill]) -> None:
        """The next rows, all of one layout."""
        rows = self._tables[bills[0].printing]
        found = [self._namer.by_name(bill.tariff, bill.utility) for bill in bills]
        rows.positions.extend(range(self._count, self._count + len(bills)))
        rows.names += listed_names(bills, [named for named, _ in found], self._contracts)
        rows.usable.extend(map(is_usable, bills))
        rows.states_invoices |= states_invoices(bills)
        self.entangled.update(
            bill.customer_id
            for bill, (_, choices) in zip(bills, found, strict=True)
            if choices or bill.slip_kind is Slip.CORRECTION
        )
        self.sums.add(bills)
        self._count += len(bills)

    @property
    def with_invoices(self) -> list[Printing]:
        return [printing for printing, rows in self._tables.items() if rows.states_invoices]

    def settle(
        self,
        entangled: Mapping[int, Bill],
        bill_at: Callable[[int], Bill],
        invoices: Mapping[Printing, Invoices],
    ) -> Tables:
        """Once. `entangled` has those customers' rows by position, in order; `invoices` are the others'."""
        bills, library = next(with_rebills([list(entangled.values())])), self._library
        known = dict(zip(entangled, bills, strict=True))
        names = listed_names(bills, self._namer(bills), self._contracts)
        for (position, bill), named in zip(known.items(), names, strict=True):
            rows = self._tables[bill.printing]
            at = bisect_left(rows.positions, position)
            rows.names[at], rows.usable[at] = named, is_usable(bill)
        theirs, settled = invoices_by_table(bills, self.with_invoices, library), {}
        for printing, rows in self._tables.items():
            own = _Fetched(rows.positions, lambda position: known.get(position) or bill_at(position))
            table = Conventions(own, rows.names, array("I", compress(range(len(own)), rows.usable)), library)
            counted = invoices.get(printing, Counter()) + theirs.get(printing, Counter())
            settled[printing] = table.settle(counted if rows.states_invoices else None)
        self._tables.clear()
        return settled
