"""A bill on a card: the title 検針票, then a label and its value on each row, down to an empty row."""

from collections.abc import Iterator
from itertools import takewhile

from reconcile.intake.bills.layout_reader import Head, LayoutReader, OpenSheet
from reconcile.intake.formats.cells import is_empty
from reconcile.intake.tables.gathered import gather
from reconcile.intake.tables.reader import Batch


class Cards(LayoutReader[tuple[int, int]]):
    order = 5

    def identify(self, head: Head) -> tuple[int, int] | None:
        """Return the number of the title's row, and how many rows follow it."""
        top = next((at for at, row in enumerate(head.rows) if not is_empty(row)), None)
        if top is None or head.rows[top][0] != "検針票":
            return None
        return top + 1, len(list(takewhile(lambda row: not is_empty(row), head.rows[top + 1 :])))

    def read(self, match: tuple[int, int], sheet: OpenSheet) -> Iterator[Batch]:
        titles, height = match
        cursor = sheet.cursor
        cursor.take_titles(titles)
        rows = cursor.take(height)
        header = sheet.reader.finder.single(min(rows) - 1, [str(row[0]) for row in rows.values()])
        yield gather(
            sheet.reader,
            cursor,
            header,
            records=[[row[1] for row in rows.values()]],
            columns=[1] * len(rows),
            row_numbers=[list(rows)],
        )
