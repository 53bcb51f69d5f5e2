"""A ledger with months, or sites, across."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from reconcile.core.messages import Message
from reconcile.intake.bills.layout_reader import Head, LayoutReader, OpenSheet, Unreadable
from reconcile.intake.ledgers.grid import find_grid
from reconcile.intake.ledgers.unread import in_thousands, why_unread
from reconcile.intake.tables.gathered import AMOUNTS
from reconcile.intake.tables.reader import Batch

if TYPE_CHECKING:
    from reconcile.intake.ledgers.wide import WideLedger


class MonthsAcross(LayoutReader["WideLedger"]):
    # Before a plain table, for which a header of 10月使用量, 10月請求額 and so on might pass.
    order = 10

    def identify(self, head: Head) -> "WideLedger | Unreadable | None":
        sheet, header, finder = head.sheet, head.header, head.sheet.reader.finder
        rows = head.rows if head.missing else head.rows[: header.top + header.height]
        grid = find_grid(finder, rows, head.merges)
        if grid is None:
            return None
        if len(grid.groups) == 1 and not head.missing:
            return None  # One month over a complete header is a plain table's title.
        if rounded := in_thousands(finder, head.rows):
            return Unreadable(reason=rounded, is_final=True)
        from reconcile.intake.ledgers.wide import WideLedger  # A plain table does without it.

        ledger = WideLedger(sheet.reader, sheet.cursor, sheet.titles.after(head.rows[: grid.top]), grid)
        missing = ledger.missing()
        return Unreadable(missing=tuple(missing)) if missing else ledger

    def explain(self, head: Head) -> Message | None:
        has_amount = not head.header.claims.keys().isdisjoint(AMOUNTS)
        return None if has_amount else why_unread(head.sheet.reader.finder, head.rows)

    def read(self, match: "WideLedger", sheet: OpenSheet) -> Iterator[Batch]:
        sheet.titles = match.titles
        return match.batches(sheet.is_one_of_several, sheet.sums)
