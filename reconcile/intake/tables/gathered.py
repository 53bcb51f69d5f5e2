"""Makes a table of cells that lie apart, as in a ledger or on a card. They keep their addresses."""

from collections.abc import Iterable, Sequence

from reconcile.intake.formats.cells import Row
from reconcile.intake.tables.body import TableBody
from reconcile.intake.tables.cursor import SheetCursor
from reconcile.intake.tables.headers import Header
from reconcile.intake.tables.reader import Batch, TableReader

AMOUNTS = ("total", "total_before_tax")


def gather(
    reader: TableReader,
    cursor: SheetCursor,
    header: Header,
    *,
    records: list[Row],
    columns: list[int],
    row_numbers: Iterable[Sequence[int | None]],
) -> Batch:
    """Return the records as a batch, each numbered by the row of its amount.

    `header.top` and `columns`, which has one for each of the header's names, count from the sheet's corner.
    `row_numbers` gives, for each record, the row of each cell. Those rows count as read.
    """
    layout = reader.layout(cursor.source.name, cursor.sheet.name, header)
    layout.origins = columns
    amount = next((layout.columns[key] for key in AMOUNTS if key in layout.columns), -1)
    numbers = []
    for rows in row_numbers:
        number = rows[amount] or min(row for row in rows if row and row != layout.header_row)
        numbers.append(number)
        layout.moved |= {(at, number): row for at, row in enumerate(rows) if row and row != number}
    return TableBody(reader, cursor, layout, titles=(), header=[list(header.names)]).batch_of(
        numbers, records
    )
