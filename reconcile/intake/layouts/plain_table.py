"""A header, and a bill on each row below it."""

from collections.abc import Iterator

from reconcile.intake.bills.layout_reader import Head, LayoutReader, OpenSheet
from reconcile.intake.ledgers.fill_down import FillDown
from reconcile.intake.tables.body import TableBody
from reconcile.intake.tables.reader import Batch


class PlainTable(LayoutReader[Head]):
    order = 20

    def identify(self, head: Head) -> Head | None:
        return None if head.missing else head

    def read(self, match: Head, sheet: OpenSheet) -> Iterator[Batch]:
        sheet.titles = match.titles
        return read_rows(TableBody.under(sheet.reader, sheet.cursor, match.header), sheet)


def read_rows(table: TableBody, sheet: OpenSheet) -> Iterator[Batch]:
    """Yield a table's rows, with what its titles and the rows above give them."""
    sheet.last_table = table
    fill_down = FillDown(table.layout, sheet.titles, sheet.reader.finder, sheet.is_one_of_several)
    for batch in table.batches():
        fill_down.complete(batch)
        yield batch
