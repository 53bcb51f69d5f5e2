"""A sheet with no header, whose rows fit the columns of the table before it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from reconcile.intake.bills.layout_reader import Head, LayoutReader, OpenSheet
from reconcile.intake.formats.cells import is_blank, is_empty
from reconcile.intake.layouts.plain_table import read_rows
from reconcile.intake.tables.body import TableBody
from reconcile.intake.tables.figures import figures_of
from reconcile.intake.tables.headers import HeaderFinder
from reconcile.intake.tables.reader import Batch

_MOST_CELLS_IN_A_TITLE = 2


class ContinuedSheet(LayoutReader[TableBody]):
    order = 30

    def identify(self, head: Head) -> TableBody | None:
        last, cursor, reader = head.sheet.last_table, head.sheet.cursor, head.sheet.reader
        if last is None or cursor.position or len(head.header.claims) > 1 or last.layout.titled:
            return None
        filled = [row for row in head.rows if not is_empty(row)]
        rows = [row for row in filled if figures_of(row).may_be_record]
        if not rows or not all(is_empty(row[len(last.layout.headers) :]) for row in rows):
            return None
        # A row of several words is a header of its own, though we do not know them.
        above = filled[: filled.index(rows[0])]
        if any(sum(not is_blank(cell) for cell in row) > _MOST_CELLS_IN_A_TITLE for row in above):
            return None
        layout = replace(
            last.layout,
            sheet=cursor.sheet.name,
            continues=last.layout.continues or last.layout.sheet,
            rows=0,
            hidden_rows=0,
            unheaded=set(),
            titled={},
            filled_down=Counter(),
        )
        trial = reader.parse(layout, list(range(len(rows))), rows, cursor.source.date1904, may_shift=False)
        if 2 * sum(_fits(trial, index, reader.finder) for index in range(len(rows))) <= len(rows):
            return None
        return TableBody(reader, cursor, layout, titles=(), header=last.header)

    def read(self, match: TableBody, sheet: OpenSheet) -> Iterator[Batch]:
        return read_rows(match, sheet)


def _fits(trial: Batch, index: int, finder: HeaderFinder) -> bool:
    """Return whether every cell of the row can be read, and the dates and amounts of a bill are there."""
    schema = trial.layout.schema
    figures = [key for key in trial.values if schema.by_key[key].is_date or schema.by_key[key].is_number]
    blank = {key for key in figures if trial.values[key][index] is None}
    return index not in trial.faults and not finder.lacks({*trial.values} - blank)
