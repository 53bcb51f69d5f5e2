"""The small tables (prices, tariffs, contracts, settlements), read like an export but a row at a time."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.intake.formats.cells import Source, is_blank
from reconcile.intake.formats.files import open_file
from reconcile.intake.tables.headers import HeaderFinder, Renaming
from reconcile.intake.tables.reader import Layout, TableReader, first_rows, lacking_columns, sheet_place
from reconcile.intake.tables.schema import Schema


@dataclass
class InputFile:
    """What the evidence sheet says of a file."""

    role: str
    name: str
    sha256: str
    layouts: list[Layout] = field(default_factory=list)
    left_out: list[tuple[str, Message]] = field(default_factory=list)
    shows_errors: bool = True
    path: Path | None = None

    @classmethod
    def of(cls, role: str, path: Path, content: bytes) -> "InputFile":
        return cls(role, path.name, hashlib.sha256(content).hexdigest(), path=path)


class Record(NamedTuple):
    layout: Layout
    row: int
    values: dict[str, Any]
    faults: dict[str, Message]
    cells: Sequence[object] = ()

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
    """Each sheet is read by the first schema whose columns it has."""
    source = open_file(path)
    tables = Tables(
        InputFile(role, source.name, source.sha256, shows_errors=source.shows_errors, path=path), []
    )
    renaming = Renaming(renaming.headers, renaming.values) if renaming else Renaming()
    finders = [HeaderFinder(schema, renaming) for schema in schemas]
    near_misses: list[tuple[int, Message]] = []
    for name in source.sheets:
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
    sheet = source.sheets[name]()
    head = first_rows(sheet)
    headers = [(finder, finder.find(head, sheet.markings.merges)) for finder in finders]
    complete = [(finder, header) for finder, header in headers if not finder.unmet(header)]
    if not complete:
        finder, header = max(headers, key=lambda pair: len(pair[1].claims))
        near_misses.append(
            (
                len(header.claims),
                lacking_columns(sheet_place(source.name, name), finder, header),
            )
        )
        file.left_out.append((name, msg("file.sheet-lacks", missing=tuple(finder.unmet(header)))))
        return
    reader, header = TableReader(complete[0][0]), complete[0][1]
    file.layouts.append(reader.layout(source, sheet, header))
    for batch in reader.batches(source, sheet, head, header, file.layouts[-1]):
        for index, number in enumerate(batch.numbers):
            if index not in batch.non_records:
                values = {key: column[index] for key, column in batch.values.items()}
                yield Record(batch.layout, number, values, batch.faults.get(index, {}), batch.rows[index])
