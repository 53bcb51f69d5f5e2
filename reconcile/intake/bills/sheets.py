"""Offers each part of a file's sheets to the layouts in turn, and leaves out what none of them reads."""

from collections.abc import Iterator
from typing import NamedTuple

from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.intake.bills.layout_reader import Head, OpenSheet, Unreadable, head_of
from reconcile.intake.layouts import layout_readers
from reconcile.intake.ledgers.titles import Titles
from reconcile.intake.tables.body import TableBody
from reconcile.intake.tables.cursor import SheetCursor
from reconcile.intake.tables.figures import figures_of
from reconcile.intake.tables.headers import Header
from reconcile.intake.tables.reader import Batch, Layout, TableReader
from reconcile.intake.tables.records import InputFile

# With this many of an export's columns, a sheet that cannot be read was probably meant to be.
_NEARLY = 4
_IDS = ("customer_id", "site_code")
_SUMMED = ("usage", "invoice_total", "total_before_tax")
# Only a small export's cover names a customer, and a large one's numbers would fill the memory.
_MOST_ID_BATCHES = 24


class UnreadSheet(NamedTuple):
    """The nearest thing to a header in rows that no layout reads, and what to say if nothing else is read."""

    header: Header
    message: Message

    @property
    def is_near(self) -> bool:
        claims = self.header.claims
        return len(claims) >= _NEARLY and not claims.keys().isdisjoint(("total", "usage", "current_index"))


class SheetReader:
    """Reads one file, whose sheets it is given in their order."""

    def __init__(self, reader: TableReader, file: InputFile, has_several_sheets: bool) -> None:
        self.unread: list[UnreadSheet] = []
        self._reader, self._file, self._has_several_sheets = reader, file, has_several_sheets
        self._tables: set[Layout] = set()
        self._last_table: TableBody | None = None
        # The year that a cover sheet gives.
        self._first_month: Month | None = None

    def batches(self, cursor: SheetCursor) -> Iterator[Batch]:
        """Yield a sheet's rows that are bills or non-records. The cursor lists all others as left out."""
        titles = Titles(self._reader.finder, cursor.source.name, cursor.sheet.name)
        titles.first_month = titles.first_month or self._first_month
        sheet = OpenSheet(
            cursor=cursor,
            reader=self._reader,
            titles=titles,
            sums=self._file.sums,
            is_one_of_several=self._has_several_sheets,
            last_table=self._last_table,
        )
        while True:
            for batch in cursor.accounted(self._read_next(head_of(sheet))):
                self._note_in_file(batch)
                yield batch
            if not cursor.peek(1):
                break
        self._last_table = sheet.last_table

    def _read_next(self, head: Head) -> Iterator[Batch]:
        """Yield the batches of the first layout that knows the rows ahead, or leave all the rest out."""
        unreadable = None
        for layout in layout_readers():
            match = layout.identify(head)
            if isinstance(match, Unreadable):
                if match.is_final:
                    unreadable = match
                    break
                unreadable = unreadable or match
            elif match is not None:
                head.sheet.last_table = None
                yield from layout.read(match, head.sheet)
                return
        if unreadable is None:
            reasons = filter(None, (layout.explain(head) for layout in layout_readers()))
            unreadable = Unreadable(reason=next(reasons, None), missing=tuple(head.missing))
        self._leave_rest(head, unreadable)

    def _note_in_file(self, batch: Batch) -> None:
        if batch.layout not in self._tables:
            self._tables.add(batch.layout)
            self._file.layouts.append(batch.layout)
        if len(self._file.ids) < _MOST_ID_BATCHES:
            self._file.ids += (batch.values[key] for key in _IDS if key in batch.values)
        for key in batch.values.keys() & _SUMMED:
            column = batch.values[key]
            bills = (column[at] for at in batch.records()) if batch.non_records else column
            self._file.summed[key] = self._file.summed.get(key, 0) + sum(filter(None, bills))

    def _leave_rest(self, head: Head, why: Unreadable) -> None:
        cursor, header = head.sheet.cursor, head.header
        if why.reason:
            self.unread.append(
                UnreadSheet(header, msg("file.problem", file=cursor.place, problem=why.reason))
            )
            # Its rows were meant to be read, however small their figures.
            cursor.leave_rest(why.reason, under=header)
            return
        unread = UnreadSheet(header, cursor.lacking(self._reader.finder, header, why.missing))
        self.unread.append(unread)
        is_cover = not self._file.layouts and not any(figures_of(row).may_be_record for row in head.rows)
        if is_cover:
            self._first_month = head.sheet.titles.after(head.rows).first_month
        reason = msg("left.lacks", missing=why.missing) if header.claims else msg("left.no-header")
        cursor.leave_rest(reason, under=header if unread.is_near else None)
