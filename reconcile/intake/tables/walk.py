"""Goes down a sheet and hands every row either to a table or to the list of what was left out."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from reconcile.core.messages import NOTHING, Message, ReconcileError, msg
from reconcile.intake.formats.cells import Merge, Row, Sheet, Source, cell_text, is_empty, sheet_place
from reconcile.intake.tables.headers import Header, HeaderFinder, require_known_format
from reconcile.intake.tables.left_out import LeftOut, Suspect, Suspects

HEADER_SEARCH_ROWS = 200
_MOST_SUSPECTS = 1000
_SHOWN_CHARACTERS = 40
_PADDED = re.compile(r"\S+(?:[ \u3000]+\S+){3,}")


class Walk:
    def __init__(
        self, source: Source, sheet: Sheet, left_out: list[LeftOut], of_contracts: bool = False
    ) -> None:
        self.source, self.sheet = source, sheet
        # How many rows have been taken.
        self.position = 0
        self._ahead: list[Row] = []
        self._left_out, self._of_contracts = left_out, of_contracts

    @property
    def place(self) -> str:
        return sheet_place(self.source.name, self.sheet.name)

    def peek(self, count: int = HEADER_SEARCH_ROWS) -> list[Row]:
        self._ahead += islice(self.sheet.rows, max(0, count - len(self._ahead)))
        return self._ahead[:count]

    def take(self, count: int) -> list[Row]:
        taken = self.peek(count)
        del self._ahead[:count]
        self.position += len(taken)
        return taken

    def put_back(self, rows: Sequence[Row]) -> None:
        self._ahead[:0] = rows
        self.position -= len(rows)

    def merges(self, start: int | None = None, count: int = HEADER_SEARCH_ROWS) -> list[Merge]:
        """Those that begin in the rows ahead, counted from the first of them."""
        start = self.position if start is None else start
        return [
            merge._replace(top=merge.top - start, bottom=merge.bottom - start)
            for merge in self.sheet.markings.merges
            if start <= merge.top < start + count
        ]

    def take_titles(self, count: int) -> list[Row]:
        """The rows above a header."""
        first, titles = self.position + 1, self.take(count)
        require_known_format(titles, self.source.name)
        self.leave(list(enumerate(titles, first)), msg("left.above-header"), msg("left.titles"))
        return titles

    def leave(self, rows: Sequence[tuple[int, Row]], reason: Message, if_harmless: Message) -> None:
        numbers = [number for number, row in rows if not is_empty(row)]
        found = Suspects(self._of_contracts)
        for number, row in rows:
            found.look_at(number, row)
        if suspects := found.all():
            self.note(reason, suspects, (suspects[0].row, suspects[-1].row))
        if numbers and len(suspects) < len(numbers):
            harmless = sorted(set(numbers) - {each.row for each in suspects})
            self.note(if_harmless, (), (harmless[0], harmless[-1]))

    def note(self, reason: Message, suspects: tuple[Suspect, ...], rows: tuple[int, int] | None) -> None:
        self._left_out.append(LeftOut(self.source.name, self.sheet.name, reason, suspects, rows))

    def leave_rest(self, reason: Message, under: Header | None = None) -> None:
        """Whatever stands `under` a header that is nearly ours was meant to be read."""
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
            self.note(reason if filled else msg("left.empty"), found.all(), rows)

    def _rest(self) -> Iterator[Row]:
        ahead, self._ahead = self._ahead, []
        return chain(ahead, self.sheet.rows)

    def lacking(self, finder: HeaderFinder, header: Header, missing: Sequence[Message]) -> Message:
        """Why no table could be read from the rows ahead, and the remedy."""
        lines = [",".join(map(str, row)) for row in self.peek() if not is_empty(row)]
        padded = [line for line in lines if "  " in line and _PADDED.fullmatch(line.strip()[:2000])]
        if self.sheet.delimited and len(header.claims) < 2 and 2 * len(padded) > max(2, len(lines)):
            return msg("left.fixed-width", file=self.source.name)
        found = tuple(name[:_SHOWN_CHARACTERS] for name in header.names if name)[:60]
        key = "file.no-columns-export" if finder.schema.name == "export" else "file.no-columns"
        return msg(key, place=self.place, missing=tuple(missing), found=found or msg("label.none"))


def may_hold_records(source: Source, sheets: Iterable[str], of_contracts: bool = False) -> bool:
    left_out: list[LeftOut] = []
    try:
        for name in sheets:
            Walk(source, source.sheets[name](), left_out, of_contracts).leave_rest(NOTHING)
    except ReconcileError:
        return True
    return any(left.is_open for left in left_out)
