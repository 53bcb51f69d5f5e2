"""BillRows in groups, such as supplies, for work that goes over the groups more than once."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, compress, islice, repeat

from reconcile.audit.bill_table import BillRows, BillTable
from reconcile.audit.results import Result
from reconcile.intake.bills.bill import Bill


@dataclass(frozen=True)
class RowGroups:
    """Only the positions are held. A group may be empty."""

    # One group after another.
    rows: BillRows
    sizes: Sequence[int]

    @classmethod
    def of(cls, table: BillTable, groups: Iterable[Sequence[Result]]) -> "RowGroups":
        positions, sizes = array("I"), array("I")
        for group in groups:
            positions.extend([row.position for row in group])
            sizes.append(len(group))
        return cls(BillRows(table, positions), sizes)

    @classmethod
    def in_input_order(cls, table: BillTable, groups: Iterable[Sequence[Result]]) -> "RowGroups":
        """Return the groups, of which none may be empty, in the order of their first rows."""
        found = cls.of(table, groups)
        positions, starts = found.rows.positions, array("I", accumulate(found.sizes, initial=0))
        order = sorted(range(len(found.sizes)), key=lambda at: positions[starts[at]])
        in_order = array("I", chain.from_iterable(positions[starts[at] : starts[at + 1]] for at in order))
        return cls(BillRows(table, in_order), array("I", map(found.sizes.__getitem__, order)))

    def __iter__(self) -> Iterator[list[Result]]:
        rows = iter(self.rows)
        return (list(islice(rows, size)) for size in self.sizes)

    def bills(self) -> Iterator[list[Bill]]:
        return ([row.bill for row in group] for group in self)

    def where(self, wanted: Sequence[bool]) -> "RowGroups":
        """Return the groups for which the answer is true."""
        rows = self.rows.where(chain.from_iterable(map(repeat, wanted, self.sizes)))
        return RowGroups(rows, array("I", compress(self.sizes, wanted)))
