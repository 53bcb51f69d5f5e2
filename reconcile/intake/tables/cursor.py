"""Goes down a sheet, and sees that every row ends in a table or in the list of what was left out."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice

from reconcile.core.messages import NOTHING, Message, ReconcileError, msg
from reconcile.intake.formats.cells import Merge, Row, Sheet, Source, cell_text, is_empty, sheet_place
from reconcile.intake.tables.headers import HEADER_SEARCH_ROWS, Header, HeaderFinder, require_known_format
from reconcile.intake.tables.left_out import LeftOut, Suspect, Suspects, opening_text
from reconcile.intake.tables.reader import Batch

_MOST_SUSPECTS = 1000
_SHOWN_CHARACTERS = 40
_ALL_BUT_WHOSE = ("period", "usage", "total")
_PADDED = re.compile(r"\S+(?:[ \u3000]+\S+){3,}")


class SheetCursor:
    """The only way to a sheet's rows. Whoever takes a filled row owes an account of it."""

    def __init__(
        self, source: Source, sheet: Sheet, left_out: list[LeftOut], of_contracts: bool = False
    ) -> None:
        self.source, self.sheet = source, replace(sheet, rows=iter(()))
        # How many rows have been taken.
        self.position = 0
        self._rows, self._ahead = sheet.rows, list[Row]()
        # The filled rows that were taken, and are not yet in a batch or left out.
        self._owed: dict[int, Row] = {}
        self._left_out, self._of_contracts = left_out, of_contracts

    @property
    def place(self) -> str:
        return sheet_place(self.source.name, self.sheet.name)

    def peek(self, count: int = HEADER_SEARCH_ROWS) -> list[Row]:
        """Return the next rows, empty ones too, without taking them."""
        self._ahead += islice(self._rows, max(0, count - len(self._ahead)))
        return self._ahead[:count]

    def take(self, count: int) -> dict[int, Row]:
        """Take the next rows, and return the filled ones by the numbers that Excel shows."""
        rows = self.peek(count)
        filled = {number: row for number, row in enumerate(rows, self.position + 1) if not is_empty(row)}
        del self._ahead[:count]
        self.position += len(rows)
        self._owed |= filled
        return filled

    def put_back(self, rows: Sequence[Row]) -> None:
        """Undo the taking of the last rows."""
        self._ahead[:0] = rows
        self.position -= len(rows)
        self._strike(range(self.position + 1, self.position + len(rows) + 1))

    def accounted(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """Yield the batches that a reader makes of the rows ahead, and then report any row that it lost."""
        start = self.position
        for batch in batches:
            self._strike(batch.sheet_rows())
            yield batch
        if self.position == start:
            # It would be offered the same rows for ever, so they are all lost.
            while self.peek(1) and len(self._owed) <= _MOST_SUSPECTS:
                self.take(1)
            self._rest()
        if lost := sorted(self._owed):
            # With no amount, so that none can pass for a total of the bills.
            suspects = [Suspect(number, opening_text(self._owed[number])) for number in lost[:_MOST_SUSPECTS]]
            if len(lost) > _MOST_SUSPECTS:
                suspects.append(Suspect())
            self._note(msg("left.lost"), suspects, (lost[0], lost[-1]))
            self._owed.clear()

    def _strike(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            self._owed.pop(number, None)

    def merges(self, start: int | None = None, count: int = HEADER_SEARCH_ROWS) -> list[Merge]:
        """Return the merges that begin in the rows ahead, counted from the first of those rows."""
        start = self.position if start is None else start
        return [
            merge._replace(top=merge.top - start, bottom=merge.bottom - start)
            for merge in self.sheet.markings.merges
            if start <= merge.top < start + count
        ]

    def take_titles(self, count: int) -> list[Row]:
        """Take the rows above a header, and leave them out."""
        titles = self.peek(count)
        require_known_format(titles, self.source.name)
        self.leave(self.take(count), msg("left.above-header"), if_harmless=msg("left.titles"))
        return titles

    def take_header(self, count: int) -> list[Row]:
        """Take a table's header, which the report lists with the table's columns."""
        rows = self.peek(count)
        self._strike(self.take(count))
        return rows

    def leave(self, rows: Mapping[int, Row], reason: Message, if_harmless: Message) -> None:
        """Leave filled rows out. Those that look like records get the `reason`, and stop "ready"."""
        found = Suspects(self._of_contracts)
        for number, row in rows.items():
            found.look_at(number, row)
        suspects = found.all()
        self.leave_suspects(suspects, reason)
        self.leave_harmless(rows.keys() - {each.row for each in suspects}, if_harmless)

    def leave_suspects(self, suspects: Sequence[Suspect], reason: Message) -> None:
        """Leave out rows that may be records, so that the month is not ready."""
        if suspects:
            self._strike(each.row for each in suspects)
            self._note(reason, suspects, (suspects[0].row, suspects[-1].row))

    def leave_harmless(self, numbers: Collection[int], reason: Message) -> None:
        """Leave out rows that are known to be no records."""
        if numbers:
            self._strike(numbers)
            self._note(reason, (), (min(numbers), max(numbers)))

    def leave_columns(self, reason: Message, suspects: Sequence[Suspect], rows: tuple[int, int]) -> None:
        """Leave out some cells of these rows. The rows themselves are still owed."""
        self._note(reason, suspects, rows)

    def _note(self, reason: Message, suspects: Sequence[Suspect], rows: tuple[int, int] | None) -> None:
        self._left_out.append(LeftOut(self.source.name, self.sheet.name, reason, tuple(suspects), rows))

    def leave_rest(self, reason: Message, under: Header | None = None) -> None:
        """Leave out every row ahead. Whatever stands `under` a header that is nearly ours stops "ready"."""
        start, found, filled = self.position, Suspects(self._of_contracts), list[int]()
        body = start + under.top + under.height if under else None
        for number, row in enumerate(self._rest(), start + 1):
            if is_empty(row):
                continue
            filled[1:] = [number]
            is_meant = body is not None and number > body and sum(cell != "" for cell in row) > 1
            if not found.look_at(number, row) and is_meant:
                found.plain.append(Suspect(number, cell_text(row[0])))
            if len(found.plain) >= _MOST_SUSPECTS:
                found.plain.append(Suspect())
                filled[1:] = [max(number, self.sheet.height)]
                break
        if filled or not start:
            rows = (filled[0], filled[-1]) if start else None
            self._note(reason if filled else msg("left.empty"), found.all(), rows)

    def _rest(self) -> Iterator[Row]:
        """Return the rows ahead, after which the cursor has none."""
        rest = chain(self._ahead, self._rows)
        self._ahead, self._rows = [], iter(())
        return rest

    def lacking(self, finder: HeaderFinder, header: Header, missing: Sequence[Message]) -> Message:
        """Return why no table could be read from the rows ahead, and the remedy."""
        lines = [",".join(map(str, row)) for row in self.peek() if not is_empty(row)]
        padded = [line for line in lines if "  " in line and _PADDED.fullmatch(line.strip()[:2000])]
        if self.sheet.delimited and len(header.claims) < 2 and 2 * len(padded) > max(2, len(lines)):
            return msg("left.fixed-width", file=self.source.name)
        found = tuple(name[:_SHOWN_CHARACTERS] for name in header.names if name)[:60]
        key = "file.no-columns-export" if finder.schema.name == "export" else "file.no-columns"
        if key == "file.no-columns-export" and list(missing) == finder.schema.unmet(_ALL_BUT_WHOSE):
            return msg("file.no-utility", place=self.place, missing=tuple(missing))
        return msg(key, place=self.place, missing=tuple(missing), found=found or msg("label.none"))


def may_hold_records(source: Source, sheets: Iterable[str], of_contracts: bool = False) -> bool:
    left_out: list[LeftOut] = []
    try:
        for name in sheets:
            SheetCursor(source, source.sheets[name](), left_out, of_contracts).leave_rest(NOTHING)
    except ReconcileError:
        return True
    return any(left.is_open for left in left_out)
