"""What a layout is given, and what it must do: say whether the rows ahead are its own, then read them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

from reconcile.core.messages import Message
from reconcile.intake.bills.headers import in_context, with_contract_column
from reconcile.intake.formats.cells import Merge, Row
from reconcile.intake.ledgers.fill_down import titled_keys
from reconcile.intake.ledgers.titles import Titles
from reconcile.intake.tables.body import TableBody
from reconcile.intake.tables.cursor import SheetCursor
from reconcile.intake.tables.headers import Header
from reconcile.intake.tables.reader import Batch, TableReader
from reconcile.intake.tables.sums import LedgerSums

Match = TypeVar("Match")


@dataclass
class OpenSheet:
    """A sheet that is being read, and what the tables so far have left for the next."""

    cursor: SheetCursor
    reader: TableReader
    titles: Titles
    sums: LedgerSums
    is_one_of_several: bool
    # The table read last, on this sheet or an earlier one, if rows with no header may continue it.
    last_table: TableBody | None


class Head(NamedTuple):
    """The next rows of a sheet, none of them yet taken."""

    sheet: OpenSheet
    rows: list[Row]
    merges: list[Merge]
    # The first complete header among them, or else the nearest; the titles above it; the columns it lacks.
    header: Header
    titles: Titles
    missing: list[Message]


class Unreadable(NamedTuple):
    """Says that the rows are in this layout and cannot be read: for a reason, or for lack of columns."""

    reason: Message | None = None
    missing: tuple[Message, ...] = ()
    # True if no other layout may read them either.
    is_final: bool = False


class LayoutReader(ABC, Generic[Match]):
    # The lowest is tried first.
    order: ClassVar[int]

    @abstractmethod
    def identify(self, head: Head) -> Match | Unreadable | None:
        """Return whatever `read` needs if the rows ahead are in this layout, and None if they are not."""

    @abstractmethod
    def read(self, match: Match, sheet: OpenSheet) -> Iterator[Batch]:
        """Take this layout's rows from the cursor and yield their bills. Later rows are offered afresh.

        A row that is taken must end in a batch, or be left out through the cursor. Any other is reported
        as lost, and the month is not ready.
        """

    def explain(self, head: Head) -> Message | None:
        """Return why rows that no layout identified cannot be read, if they resemble this one."""
        return None


def head_of(sheet: OpenSheet) -> Head:
    finder, rows, merges = sheet.reader.finder, sheet.cursor.peek(), sheet.cursor.merges()
    needs_tariff = "tariff" not in finder.given

    def missing(header: Header, titles: Titles) -> list[Message]:
        return finder.unmet(header, titled_keys(titles, list(header.claims), finder))

    def understood(header: Header) -> Header:
        return with_contract_column(in_context(header, rows, needs_tariff), rows, finder)

    def is_complete(header: Header) -> bool:
        header = understood(header)
        if not finder.unmet(header):
            return True
        return "total" in header.claims and not missing(header, sheet.titles.after(rows[: header.top]))

    header = understood(finder.find(rows, merges, is_complete))
    titles = sheet.titles.after(rows[: header.top])
    return Head(
        sheet=sheet, rows=rows, merges=merges, header=header, titles=titles, missing=missing(header, titles)
    )
