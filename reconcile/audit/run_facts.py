"""What a check may know of the whole run."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import compress, count
from typing import Any, Protocol, TypeVar

from reconcile.audit.bill_table import BillRows
from reconcile.audit.history import BillBook, History
from reconcile.audit.judging import InterpretedRows, Scope
from reconcile.audit.run_month import months_present
from reconcile.audit.supplies import Supply, supplies
from reconcile.core.months import Month
from reconcile.intake.bills.code_columns import CodeColumn
from reconcile.rating.library import Library

Fact = TypeVar("Fact")
# Given the rows that are their customers' only ones, it selects at least those that a check must see.
LoneRows = Callable[[BillRows], Iterable[BillRows]]


def every_row(rows: BillRows) -> Iterable[BillRows]:
    return (rows,)


def no_row(rows: BillRows) -> Iterable[BillRows]:
    return ()


class RunFacts:
    def __init__(
        self,
        own: BillBook,
        interpreted: InterpretedRows,
        history: History,
        library: Library,
        scope: Scope,
        codes: Iterable[CodeColumn] = (),
    ) -> None:
        self.history, self.library, self.scope = history, library, scope
        # The run's own rows, and what was settled for each of their tables.
        self.rows, self.tables = interpreted.rows, interpreted.tables
        # By position: what is to be said of each invoice that a ledger lacks.
        self.not_in_ledger = interpreted.not_in_ledger
        # The columns that may single some of those rows out.
        self.codes = codes
        self.table = self.rows.table
        # Oldest first, so the run's own is the last.
        self.books = [*history.books, own]
        self._facts: dict[object, Any] = {}

    @cached_property
    def with_history(self) -> BillRows:
        """All the rows, the run's own first."""
        return BillRows.joined(self.table, [self.rows, self.history.results])

    @cached_property
    def months(self) -> set[Month]:
        """Those that the run's own files are of."""
        return months_present(self.rows)

    def fact(self, work_out: Callable[["RunFacts"], Fact]) -> Fact:
        """Return what a function makes of the run. It is called once, when the fact is first asked for."""
        if work_out not in self._facts:
            self._facts[work_out] = work_out(self)
        found: Fact = self._facts[work_out]
        return found

    def supply_pages(self, lone_rows: Iterable[LoneRows] = (every_row,)) -> Iterator[list[Supply]]:
        """Yield the supplies, some hundreds at a time and in no order.

        A customer with only one row is left out, unless any of `lone_rows` asks for it.
        """
        positions, catalogue = array("I"), self.library.catalogue
        for page in self.table.with_company(self.history.first, positions):
            yield list(supplies(page, catalogue))
        alone, is_wanted = BillRows(self.table, positions), bytearray(len(self.table))
        for rows in (rows for wanted in lone_rows for rows in wanted(alone)):
            for position in rows.positions:
                is_wanted[position] = True
        if True in is_wanted:
            for page in BillRows(self.table, array("I", compress(count(), is_wanted))).pages():
                yield list(supplies(page, catalogue))

    def supplies_with(self, *selections: BillRows) -> list[Supply]:
        """Return the supplies that have any of these rows, in input order."""
        wanted = {position for rows in selections for position in rows.positions}
        pages = self.table.by_customer(self.history.first, (r.bill for rows in selections for r in rows))
        found = [
            supply
            for page in pages
            for supply in supplies(page, self.library.catalogue)
            if any(row.position in wanted for row in supply.rows)
        ]
        return sorted(found, key=lambda supply: self.input_order(supply.rows[0].position))

    def input_order(self, position: int) -> tuple[bool, int]:
        """Return a key that sorts the history before the run's own rows."""
        return position < self.history.first, position


class GatheredFact(Protocol):
    """A fact that needs every supply. It is given them during the stage `ROWS`, and is whole after that."""

    def __init__(self, run: RunFacts) -> None: ...

    def add(self, supplies: Sequence[Supply]) -> None: ...

    def lone_rows(self, rows: BillRows) -> Iterable[BillRows]: ...
