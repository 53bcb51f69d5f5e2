"""The rows under one header, up to the next: which are records, and what they take from the rows above."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import filterfalse, islice
from typing import Any

from reconcile.core.messages import msg
from reconcile.core.text import header_key
from reconcile.intake.formats.cells import Merge, Row, column_letters, is_blank, is_empty
from reconcile.intake.tables import values
from reconcile.intake.tables.cursor import SheetCursor
from reconcile.intake.tables.figures import LEAST_AMOUNT, figures_of, is_figure, only_words
from reconcile.intake.tables.headers import TALLEST_HEADER, Header
from reconcile.intake.tables.left_out import Suspect, opening_text, suspect
from reconcile.intake.tables.non_records import (
    IDENTITY,
    PLAIN_TOTALS,
    RowSorter,
    RunningTotal,
    is_total_label,
)
from reconcile.intake.tables.reader import Batch, Layout, TableReader
from reconcile.intake.tables.second_columns import second_pairs
from reconcile.intake.tables.sums import amount_of

_BATCH_ROWS = 1024
# With so many of our columns, a row of words is another table's header even if it lacks some.
_CLAIMS_OF_A_HEADER = 3
_ADDING_UP = (values.yen, values.payment, values.shown_yen, values.volume, values.signed_volume, values.index)


class TableBody:
    def __init__(
        self,
        reader: TableReader,
        cursor: SheetCursor,
        layout: Layout,
        titles: Sequence[Row],
        header: Sequence[Row],
    ) -> None:
        self.layout, self.header = layout, header
        self._reader, self._cursor = reader, cursor
        self._sorter, self._sums = (
            RowSorter(layout.schema, layout.columns, layout.headers, titles, header),
            RunningTotal(),
        )
        self._above: dict[str, Any] = {}
        self._second_bills: dict[tuple[int, int], list[Suspect]] = {pair: [] for pair in second_pairs(layout)}

    @classmethod
    def under(cls, reader: TableReader, cursor: SheetCursor, header: Header) -> "TableBody":
        """Take the titles and the header, and return the table below them."""
        titles = cursor.take_titles(header.top)
        layout = reader.layout(cursor.source.name, cursor.sheet.name, header._replace(top=cursor.position))
        rows = cursor.take_header(header.height)
        numbered = enumerate(rows, layout.header_row)
        with_figures = {number: row for number, row in numbered if len(figures_of(row).numbers) > 1}
        cursor.leave(with_figures, msg("left.in-header"), if_harmless=msg("left.titles"))
        return cls(reader, cursor, layout, titles, rows)

    def batches(self) -> Iterator[Batch]:
        """Yield at least one batch. Stop at another table's header, and leave that to be taken again."""
        cursor = self._cursor
        merged = _MergedDown(self.layout, cursor.sheet.markings.merges, cursor.position)
        while True:
            start, taken = cursor.position, self._next_rows()
            filled = cursor.take(len(taken))
            numbers = list(filled)
            batch = self._parse(numbers, merged.filled(numbers, list(filled.values())))
            if other := self._next_header(batch, taken, start):
                kept = sum(number <= start + other.top + other.height for number in numbers)
                batch = self._parse(numbers[:kept], batch.rows[:kept])
                batch.non_records = {i: "header" for i in range(kept) if numbers[i] > start + other.top}
                cursor.put_back(taken[other.top :])
            yield self._finish(batch)
            if other or not cursor.peek(1):
                break
        for (usage, amount), found in self._second_bills.items():
            if found:
                headers = self.layout.headers
                reason = msg("unread.second-pair", usage=headers[usage], amount=headers[amount])
                cursor.leave_columns(reason, found, (found[0].row, found[-1].row))

    def _next_rows(self) -> list[Row]:
        """Return the rows of the next batch. It ends on a record, so that no header is cut in two."""
        count = _BATCH_ROWS
        while len(rows := self._cursor.peek(count)) == count < 2 * _BATCH_ROWS and _is_wordy(rows[-1]):
            count += 1
        return rows

    def batch_of(self, numbers: list[int], rows: list[Row]) -> Batch:
        """Return a batch of rows that were gathered from the sheet in another way."""
        return self._finish(self._parse(numbers, rows))

    def _parse(self, numbers: list[int], rows: list[Row]) -> Batch:
        shifts = self._cursor.sheet.delimited and not self.layout.origins
        return self._reader.parse(self.layout, numbers, rows, self._cursor.source.date1904, shifts)

    def _next_header(self, batch: Batch, taken: list[Row], start: int) -> Header | None:
        """Return the header of a table with other columns that was pasted below this one, if any."""
        finder = self._reader.finder
        for index in sorted(batch.faults):
            at = batch.numbers[index] - start - 1
            if not _is_wordy(taken[at]) or self._sorter.repeats_header(taken[at]):
                continue
            top = at
            while top and at - top < TALLEST_HEADER - 1 and _is_wordy(taken[top - 1]):
                top -= 1
            window = taken[top : at + TALLEST_HEADER]
            if not any(finder.single(0, row).claims for row in window):
                continue
            header = finder.find(window, self._cursor.merges(start + top, len(window)))
            is_header = len(header.claims) >= _CLAIMS_OF_A_HEADER or not finder.unmet(header)
            if is_header and header.top <= at - top < header.top + header.height:
                is_same = header.claims == finder.find(self.header, ()).claims
                if not is_same and (start + top + header.top) >= self.layout.header_row:
                    return header._replace(top=top + header.top)
        return None

    def _finish(self, batch: Batch) -> Batch:
        self._sort_out(batch)
        self._repeat_dittos(batch)
        self._look_beside(batch)
        for (_, at), found in self._second_bills.items():
            billed = (i for i in batch.records() if amount_of(batch.columns[at][i]))
            found += (Suspect(batch.numbers[i], opening_text(batch.rows[i])) for i in billed)
        layout = self.layout
        layout.rows += len(batch.rows)
        layout.billed, layout.bills = self._sums.amount, self._sums.bills
        if hidden := self._cursor.sheet.markings.hidden_rows:
            layout.hidden_rows += len(hidden.intersection(number - 1 for number in batch.numbers))
        return batch

    def _doubtful(self, batch: Batch) -> list[int]:
        """Return the places of the rows that are not plainly records."""
        columns = [self.layout.schema.by_key[key] for key in batch.values]
        anchors = self._sorter.day_keys[:1] or [c.key for c in columns if c.is_number][:1] or [columns[0].key]
        labels = [key for key in IDENTITY if key in batch.values]
        if not self._sorter.day_keys:
            anchors += [key for key in ("billing_month", "total", *labels[:1]) if key in batch.values]
        doubtful = {*batch.faults, *batch.dittos}
        for key in anchors:
            doubtful.update(index for index, value in enumerate(batch.values[key]) if value is None)
        for names in (batch.values[key] for key in labels):
            if self._sorter.day_keys:
                totals = PLAIN_TOTALS.intersection(names)
            else:
                totals = frozenset(n for n in set(names) if n and (n.endswith("計") or is_total_label(n)))
            if totals:
                doubtful.update(index for index, name in enumerate(names) if name in totals)
        if not self._reader.finder.renaming.irrelevant.declarations:
            doubtful -= self._sorter.plain_records(batch.values, doubtful)
        return sorted(doubtful - batch.non_records.keys())

    def _sort_out(self, batch: Batch) -> None:
        key = "total" if "total" in batch.values else "total_before_tax"
        sums, amounts, done = self._sums, batch.values.get(key, ()), 0
        irrelevant, layout = self._reader.finder.renaming.irrelevant, self.layout
        for index in self._doubtful(batch):
            row = batch.rows[index]
            read = {name: column[index] for name, column in batch.values.items()}
            sums.add(amounts[done:index])
            done = index
            kind = self._sorter.kind(row, read)
            if kind is None and read.get(key) and self._sorter.may_be_sum(row, read):
                covered = sums.covered_by(read[key])
                is_labelled = any(isinstance(cell, str) and "計" in cell for cell in row)
                # One bill's amount again, with a usage and no label, may as well be a second bill.
                if covered > 1 or (covered and (is_labelled or read.get("usage") is None)):
                    kind = "total" if covered == sums.bills else "subtotal"
            if kind is None and irrelevant.declarations:
                named = Suspect(batch.numbers[index], opening_text(row))
                kind = "declared" if irrelevant.covers(layout.file, layout.sheet, named) else None
            if kind in ("total", "subtotal", "note") and key in read and not read[key]:
                self._look_for_card(batch.numbers[index], row)
            if kind:
                batch.non_records[index], done = kind, index + 1
                if kind in ("total", "subtotal"):
                    sums.mark()
            elif _has_one_cell(row) and len(figures_of(row).numbers) > 1:
                batch.faults[index][""] = msg("left.unsplit")
        sums.add(amounts[done:])

    def _look_for_card(self, number: int, row: Row) -> None:
        """Suspect a total that stands under no header of figures, as on a card pasted below the table."""
        headers, by_key = self.layout.headers, self.layout.schema.by_key
        of_words = {at for key, at in self.layout.columns.items() if not by_key[key].is_number}
        loose = [
            cell
            for at, cell in enumerate(row)
            if at in of_words or not any(headers[at : at + 1]) or not is_figure(cell)
        ]
        if (
            (found := suspect(number, loose))
            and found.is_total
            and not self._sums.covered_by(found.amount or 0)
        ):
            self._cursor.leave_columns(msg("left.loose-total"), [found], (number, number))

    def _repeat_dittos(self, batch: Batch) -> None:
        """Give 〃 the value of the record above, which a subtotal does not interrupt."""
        records = batch.records()

        def remember(index: int) -> None:
            faults = batch.faults.get(index, ())
            self._above = {key: column[index] for key, column in batch.values.items() if key not in faults}

        for place, index in enumerate(records if batch.dittos else ()):
            if index in batch.dittos and place:
                remember(records[place - 1])
            for key in batch.dittos.get(index, ()):
                if key in self._above:
                    batch.values[key][index] = self._above[key]
                else:
                    cell = self.layout.cell_of(key, batch.numbers[index])
                    batch.faults[index][key] = msg("cell.problem", cell=cell, reason=msg("left.ditto"))
        if records:
            remember(records[-1])

    def _look_beside(self, batch: Batch) -> None:
        """List the columns with no header, and suspect the rows on which they may hold a second table."""
        headers = self.layout.headers
        unheaded = [
            at
            for at, cells in enumerate(batch.columns)
            if (at >= len(headers) or not (headers[at] or at in self.layout.columns.values()))
            and any(cells)
            and not is_empty(list(cells))
        ]
        self.layout.unheaded.update(unheaded)
        if not unheaded or self.layout.origins:
            return
        # One column that mixes dates with amounts is a slip, written downwards.
        downwards = (figures_of(list(batch.columns[at])) for at in unheaded)
        is_slip = any(figures.dates and figures.largest >= LEAST_AMOUNT for figures in downwards)
        suspects: list[Suspect] = []
        for index, number in enumerate(batch.numbers):
            cells = [batch.columns[at][index] for at in unheaded]
            # Figures alone are someone's sums in the margin.
            if "" in batch.faults.get(index, ()) or not (
                is_slip or any(_is_more_than_figure(c) for c in cells)
            ):
                continue
            figures = figures_of(cells)
            if (
                is_slip
                or figures.dates
                or figures.words > 1
                or (figures.words and only_words([opening_text(cells)]))
            ):
                suspects += filter(None, [suspect(number, cells)])
        if suspects:
            columns = "-".join(column_letters(at) for at in (unheaded[0], unheaded[-1]))
            rows = (suspects[0].row, suspects[-1].row)
            self._cursor.leave_columns(msg("left.beside", columns=columns), suspects, rows)


def _has_one_cell(row: Row) -> bool:
    return len(list(islice(filterfalse(is_blank, row), 2))) == 1


def _is_more_than_figure(cell: object) -> bool:
    return type(cell) not in (int, float) and cell != ""


def _is_wordy(row: Row) -> bool:
    return only_words(row) and not is_empty(row)


class _MergedDown:
    """What is merged down several rows belongs to each. An amount does not: it would count twice."""

    def __init__(self, layout: Layout, merges: Sequence[Merge], start: int) -> None:
        by_key = layout.schema.by_key
        fillable = {at for key, at in layout.columns.items() if by_key[key].parse not in _ADDING_UP}
        fillable |= {at for at, name in enumerate(layout.headers) if "契約" in header_key(name[:100])}
        self._width = len(layout.headers)
        self._running: dict[int, tuple[int, object]] = {}
        self._starting: defaultdict[int, list[Merge]] = defaultdict(list)
        for merge in merges:
            if merge.top >= start and merge.bottom > merge.top and merge.left in fillable:
                self._starting[merge.top].append(merge)

    def filled(self, numbers: list[int], rows: list[Row]) -> list[Row]:
        if not self._starting:
            return rows
        rows = [row + [""] * (self._width - len(row)) for row in rows]
        for number, row in zip(numbers, rows, strict=True):
            for column, (bottom, cell) in self._running.items():
                if number <= bottom + 1 and is_blank(row[column]):
                    row[column] = cell
            for merge in self._starting.get(number - 1, ()):
                self._running[merge.left] = (merge.bottom, row[merge.left])
        return rows
