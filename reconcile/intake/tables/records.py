"""The small tables (prices, tariffs, contracts, settlements), read like an export but a row at a time."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.intake.formats.cells import Row, Source, is_blank
from reconcile.intake.formats.files import open_file
from reconcile.intake.tables.body import TableBody
from reconcile.intake.tables.cursor import SheetCursor
from reconcile.intake.tables.headers import HeaderFinder, Renaming
from reconcile.intake.tables.left_out import LeftOut
from reconcile.intake.tables.reader import Batch, Layout, TableReader, first_rows
from reconcile.intake.tables.schema import Schema
from reconcile.intake.tables.sums import LedgerSums

if TYPE_CHECKING:
    from reconcile.intake.documents.transcript import Transcript


@dataclass
class InputFile:
    """What the evidence sheet says of a file."""

    role: str
    name: str
    sha256: str
    layouts: list[Layout] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    shows_formulas: bool = True
    path: Path | None = None
    # Of an export: its columns of customers' and sites' numbers, and its ledgers' totals.
    ids: list[Sequence[object]] = field(default_factory=list, repr=False)
    sums: LedgerSums = field(default_factory=LedgerSums, compare=False)
    # What its bills add up to in the other columns that a cover may sum.
    summed: dict[str, Amount] = field(default_factory=dict, compare=False)
    # Of a document.
    transcript: "Transcript | None" = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, role: str, path: Path, content: bytes) -> "InputFile":
        return cls(role, path.name, hashlib.sha256(content).hexdigest(), path=path)


class Record(NamedTuple):
    layout: Layout
    row: int
    values: dict[str, Any]
    faults: dict[str, Message]
    cells: Sequence[object] = ()
    # The titles, headings and notes between the record before it and itself.
    above: Sequence[Row] = ()

    def unread(self) -> dict[int, object]:
        """Its filled cells under headers that are not the table's own, by column."""
        own, headers = self.layout.columns.values(), self.layout.headers
        filled = ((at, cell) for at, cell in enumerate(self.cells[: len(headers)]) if not is_blank(cell))
        return {at: cell for at, cell in filled if headers[at] and at not in own}

    def get(self, key: str) -> Any:
        return self.values.get(key)

    def problem(self, key: str, reason: Message) -> Message:
        return msg("cell.problem", cell=self.layout.cell_of(key, self.row), reason=reason)

    def problems(self, *required: str) -> list[Message]:
        blank = [key for key in required if self.get(key) is None and key not in self.faults]
        return [*self.faults.values(), *(self.problem(key, msg("cell.blank")) for key in blank)]

    def in_file(self, problem: Message) -> Message:
        return msg("file.problem", file=self.layout.place, problem=problem)


class Tables(NamedTuple):
    file: InputFile
    records: list[Record]

    def of(self, schema: Schema) -> list[Record]:
        return [record for record in self.records if record.layout.schema is schema]


def read_tables(path: Path, role: str, schemas: Sequence[Schema], renaming: Renaming | None = None) -> Tables:
    return tables_in(open_file(path), path, role, schemas, renaming)


def tables_in(
    source: Source,
    path: Path,
    role: str,
    schemas: Sequence[Schema],
    renaming: Renaming | None = None,
    finder: type[HeaderFinder] = HeaderFinder,
) -> Tables:
    """Each table is read by the first schema whose columns it has."""
    tables = Tables(
        InputFile(role, source.name, source.sha256, shows_formulas=source.shows_formulas, path=path), []
    )
    renaming = replace(renaming.for_file(source.name), constants={}) if renaming else Renaming()
    finders = [finder(schema, renaming) for schema in schemas]
    near_misses: list[tuple[int, Message]] = []
    for name in source.sheets:
        if renaming.irrelevant.covers(source.name, name):
            tables.file.left_out.append(LeftOut(source.name, name, msg("left.declared")))
        else:
            tables.records.extend(_sheet_records(source, name, finders, tables.file, near_misses))
    if not tables.file.layouts:
        nearest = max(near_misses, key=lambda miss: miss[0], default=(0, msg("file.empty", file=source.name)))
        raise ReconcileError(nearest[1])
    return tables


def holds_any(source: Source, schemas: Sequence[Schema]) -> bool:
    """Whether it has one of these tables. In a folder, such a file is meant for another option."""
    finders = [HeaderFinder(schema, Renaming()) for schema in schemas]
    for sheet in (load() for load in source.sheets.values()):
        head = first_rows(sheet)
        if any(not finder.unmet(finder.find(head, sheet.markings.merges)) for finder in finders):
            return True
    return False


def _sheet_records(
    source: Source,
    name: str,
    finders: list[HeaderFinder],
    file: InputFile,
    near_misses: list[tuple[int, Message]],
) -> Iterator[Record]:
    of_contracts = any(finder.schema.name == "contracts" for finder in finders)
    cursor = SheetCursor(source, source.sheets[name](), file.left_out, of_contracts)
    above: list[Row] = []
    while True:
        head, merges = cursor.peek(), cursor.merges()
        headers = []
        for finder in finders:
            headers.append((finder, header := finder.find(head, merges)))
            if header.top == 0 and not finder.unmet(header):
                break  # No other schema can begin higher, and each would search every row of the head.
        complete = [(finder, header) for finder, header in headers if not finder.unmet(header)]
        if not complete:
            break
        finder, header = min(complete, key=lambda pair: pair[1].top)
        body = TableBody.under(TableReader(finder), cursor, header)
        file.layouts.append(body.layout)
        above += head[: header.top]
        for batch in cursor.accounted(body.batches()):
            yield from _records_of(batch, cursor, above)
    finder, header = max(headers, key=lambda pair: len(pair[1].claims))
    missing = tuple(finder.unmet(header))
    near_misses.append((len(header.claims), cursor.lacking(finder, header, missing)))
    is_near = len(header.claims) > 1 and len(missing) == 1
    reason = msg("left.lacks", missing=missing) if header.claims else msg("left.no-header")
    cursor.leave_rest(reason, header if is_near else None)


def _records_of(batch: Batch, cursor: SheetCursor, above: list[Row]) -> Iterator[Record]:
    """`above` gathers the rows of words until a record takes them."""
    for index, number in enumerate(batch.numbers):
        kind = batch.non_records.get(index)
        if kind and (kind == "header" or not batch.layout.schema.only_records):
            cursor.leave_harmless([number], msg(f"finding.{kind}-row"))
            if kind == "note":
                above.append(batch.rows[index])
        else:
            values = {key: column[index] for key, column in batch.values.items()}
            faults = batch.faults.get(index, {})
            yield Record(batch.layout, number, values, faults, batch.rows[index], tuple(above))
            above.clear()
