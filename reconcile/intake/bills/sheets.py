"""Finds the bills in a workbook's sheets: plain tables, ledgers, and sheets that continue another."""

from collections import Counter
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.intake.bills.headers import in_context
from reconcile.intake.formats.cells import Row, is_blank, is_empty
from reconcile.intake.ledgers.across import Across
from reconcile.intake.ledgers.given_once import GivenOnce, titled_values
from reconcile.intake.ledgers.grid import AMOUNTS, find_grid
from reconcile.intake.ledgers.titles import Titles
from reconcile.intake.ledgers.unread import in_thousands, why_unread
from reconcile.intake.tables.body import Body
from reconcile.intake.tables.figures import figures_of
from reconcile.intake.tables.headers import Header
from reconcile.intake.tables.reader import Batch, TableReader
from reconcile.intake.tables.records import InputFile
from reconcile.intake.tables.walk import Walk

# With this many of an export's columns, a sheet that cannot be read was probably meant to be.
_NEARLY = 4
_IDS = ("customer_id", "site_code")
# Only a small export's cover names a customer, and a large one's numbers would fill the memory.
_MOST_ID_BATCHES = 24


class Miss(NamedTuple):
    """A sheet that lacks a needed column."""

    header: Header
    message: Message

    @property
    def is_near(self) -> bool:
        claims = self.header.claims
        return len(claims) >= _NEARLY and not claims.keys().isdisjoint(("total", "usage", "current_index"))


class SheetReader:
    """One for each file, whose sheets it is given in their order."""

    def __init__(self, reader: TableReader, file: InputFile, several: bool) -> None:
        self.misses: list[Miss] = []
        self._reader, self._finder, self._file, self._several = reader, reader.finder, file, several
        self._last: Body | None = None
        # The year that a cover sheet gives.
        self._first_month: Month | None = None

    def batches(self, walk: Walk) -> Iterator[Batch]:
        for batch in self._batches(walk):
            if len(self._file.ids) < _MOST_ID_BATCHES:
                self._file.ids += (batch.values[key] for key in _IDS if key in batch.values)
            yield batch

    def _batches(self, walk: Walk) -> Iterator[Batch]:
        titles = Titles(self._finder, walk.source.name, walk.sheet.name)
        titles.first_month = titles.first_month or self._first_month
        while (head := walk.peek()) or not walk.position:
            header, above = self._find(walk, titles)
            missing = self._missing(header, above)
            grid = find_grid(
                self._finder, head if missing else head[: header.top + header.height], walk.merges()
            )
            if grid and not missing and len(grid.groups) == 1:
                grid = None
            if grid and (rounded := in_thousands(self._finder, head)):
                self._refuse(walk, header, rounded)
                return
            if grid:
                over = self._titled(titles, head[: grid.top])
                ledger = Across(self._reader, walk, over, grid)
                if not (lacks := ledger.missing()):
                    titles, self._last = over, None
                    for layout, batch in ledger.tables(self._several, self._file.sums):
                        self._file.layouts.append(layout)
                        yield batch
                    continue
                missing = missing and lacks
            body = self._continued(walk, header) if missing else Body.under(self._reader, walk, header)
            is_priced = grid or not header.claims.keys().isdisjoint(AMOUNTS)
            if body is None and not is_priced and (why := why_unread(self._finder, head)):
                self._refuse(walk, header, why)
                return
            if body is None:
                self.misses.append(Miss(header, walk.lacking(self._finder, header, missing)))
                reason = msg("left.lacks", missing=tuple(missing)) if header.claims else msg("left.no-header")
                if not self._file.layouts and not any(figures_of(row).may_be_record for row in head):
                    self._first_month = self._titled(titles, head).first_month
                walk.leave_rest(reason, header if self.misses[-1].is_near else None)
                return
            titles, self._last = titles if missing else above, body
            self._file.layouts.append(body.layout)
            given = GivenOnce(body.layout, titles, self._finder, self._several)
            for batch in body.batches():
                given.complete(batch)
                yield batch

    def _refuse(self, walk: Walk, header: Header, reason: Message) -> None:
        """Its rows were meant to be read, however small their figures."""
        self.misses.append(Miss(header, msg("file.problem", file=walk.place, problem=reason)))
        walk.leave_rest(reason, header)

    def _titled(self, titles: Titles, rows: list[Row]) -> Titles:
        read = deepcopy(titles, {id(self._finder): self._finder})
        read.read_top(rows)
        return read

    def _find(self, walk: Walk, titles: Titles) -> tuple[Header, Titles]:
        """The next header, and what the titles above it say."""
        head, needs_tariff = walk.peek(), "tariff" not in self._finder.given

        def will_do(header: Header) -> bool:
            header = in_context(header, head, needs_tariff)
            if not self._finder.unmet(header):
                return True
            return "total" in header.claims and not self._missing(
                header, self._titled(titles, head[: header.top])
            )

        header = in_context(self._finder.find(head, walk.merges(), will_do), head, needs_tariff)
        return header, self._titled(titles, head[: header.top])

    def _missing(self, header: Header, titles: Titles) -> list[Message]:
        return self._finder.unmet(header, titled_values(titles, list(header.claims), self._finder))

    def _continued(self, walk: Walk, nearest: Header) -> Body | None:
        """A sheet with no header continues the table before it, if its cells fit those columns."""
        last, head = self._last, walk.peek()
        if last is None or walk.position or len(nearest.claims) > 1 or last.layout.titled:
            return None
        filled = [row for row in head if not is_empty(row)]
        rows = [row for row in filled if figures_of(row).may_be_record]
        width = len(last.layout.headers)
        # A row of several words is a header of its own, though we do not know them.
        if not rows or any(sum(not is_blank(c) for c in row) > 2 for row in filled[: filled.index(rows[0])]):
            return None
        if not all(is_empty(row[width:]) for row in rows):
            return None
        layout = replace(
            last.layout,
            sheet=walk.sheet.name,
            continues=last.layout.continues or last.layout.sheet,
            rows=0,
            hidden_rows=0,
            unheaded=set(),
            titled={},
            filled_down=Counter(),
        )
        trial = self._reader.parse(layout, list(range(len(rows))), rows, walk.source.date1904, False)
        if 2 * sum(self._fits(trial, index) for index in range(len(rows))) <= len(rows):
            return None
        return Body(self._reader, walk, layout, (), last.header)

    def _fits(self, trial: Batch, index: int) -> bool:
        """Every cell can be read, and the dates and amounts of a bill are there."""
        by_key = trial.layout.schema.by_key
        figures = [key for key in trial.values if by_key[key].is_date or by_key[key].is_number]
        blank = {key for key in figures if trial.values[key][index] is None}
        return index not in trial.faults and not trial.layout.schema.unmet(
            {*trial.values, *self._finder.given} - blank
        )
