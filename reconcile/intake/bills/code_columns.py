"""The exports' own columns of codes and days, read by us or not, kept as a byte or two for each row."""

import re
from collections import Counter
from collections.abc import Iterator
from enum import IntEnum, auto
from typing import NamedTuple

from reconcile.core.messages import Message, msg
from reconcile.core.text import header_key
from reconcile.intake.tables.reader import Batch, Layout
from reconcile.store.shared_column import SharedColumn

# A column with more is one of names or numbers, and is given up.
_MOST_VALUES = 4000
_OF_AMOUNTS = re.compile(
    "(?:額|料金?|代金?|費|残高|計|単価|税|量|指針|円|日数|amount|charge|price|total|tax|usage|volume|yen|fee)$"
    # What follows the billing cannot be its cause.
    "|(?:入金|収納|領収|督促|消込)(?:日|年月日|状況|状態|区分|済)"
)


class Holds(IntEnum):
    """What a column holds, the most telling first."""

    CODES = auto()
    SUPPLIES = auto()
    DAYS = auto()
    FILES = auto()


_READ = {
    **dict.fromkeys(("utility", "tariff", "period_kind", "slip_kind", "billing_month"), Holds.CODES),
    **dict.fromkeys(("utility_caused", "direct_debit", "payment_method", "options"), Holds.CODES),
    **dict.fromkeys(("department", "meters"), Holds.CODES),
    **dict.fromkeys(("site", "customer_name", "site_code", "customer_id"), Holds.SUPPLIES),
    **dict.fromkeys(("reading_date", "period_end", "period_start"), Holds.DAYS),
}


class CodeColumn(NamedTuple):
    header: str | Message
    holds: Holds
    # By each row's position. Days that we read are dates, and all else is as it was written.
    cells: SharedColumn[object]


class CodeColumns:
    def __init__(self) -> None:
        self._rows = 0
        self._files = CodeColumn(msg("head.file"), Holds.FILES, SharedColumn())
        # By header, and by which of the columns so headed. None once it is given up.
        self._columns: dict[tuple[str, int], CodeColumn | None] = {}
        self._places: dict[Layout, dict[tuple[str, int], int]] = {}

    def __iter__(self) -> Iterator[CodeColumn]:
        return filter(None, (*self._columns.values(), self._files))

    def add(self, batch: Batch) -> None:
        layout, rows = batch.layout, len(batch.rows)
        if layout not in self._places:
            self._places[layout] = dict(self._begin(layout))
        places = self._places[layout]
        for name, column in self._columns.items():
            if column is None:
                continue
            if (at := places.get(name)) is None:
                column.cells.extend_with(None, rows)
                continue
            cells = batch.parsed.get(at) if column.holds is Holds.DAYS else None
            column.cells.extend(cells or batch.columns[at])
            if len(column.cells.values) > _MOST_VALUES:
                self._columns[name] = None
        self._files.cells.extend_with(layout.place, rows)
        self._rows += rows

    def _begin(self, layout: Layout) -> Iterator[tuple[tuple[str, int], int]]:
        """Yield the name and the place of each of a table's columns that is kept."""
        read = {at: key for key, at in layout.columns.items()}
        in_order = [layout.columns[key] for key in _READ if key in layout.columns]
        unread = [at for at in range(len(layout.headers)) if at not in read and at not in layout.other_items]
        seen = Counter[str]()
        for at in (*unread, *in_order):
            header = layout.headers[at]
            if header and (at in read or not _OF_AMOUNTS.search(header_key(header))):
                name = header, seen[header]
                seen[header] += 1
                if name not in self._columns:
                    cells = SharedColumn[object]()
                    if self._rows:
                        cells.extend_with(None, self._rows)
                    self._columns[name] = CodeColumn(
                        header, _READ[read[at]] if at in read else Holds.CODES, cells
                    )
                yield name, at
