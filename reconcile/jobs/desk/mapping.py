"""Keeps what the user says of files, their columns and their codes in the working folder's mapping."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import BinaryIO

from reconcile.core.answers import MappingRow
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.text import header_key, name_key
from reconcile.folder.drafts import move, writing
from reconcile.intake.bills.mapping import COLUMNS, KINDS, MAPPING, PARTS, read_mapping
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables.file_patterns import fits_file
from reconcile.intake.tables.records import Record, read_tables
from reconcile.jobs.desk.checks import folder_sources, inside
from reconcile.jobs.desk.staging import set_aside, staging
from reconcile.report.templates import write_template
from reconcile.report.text.rows import write_csv


def _path(folder: Path) -> Path:
    return inside(folder, folder_sources(folder).mapping or folder / "mapping.xlsx")


def _records(path: Path | None) -> list[Record]:
    return read_tables(path, "mapping", [MAPPING]).records if path and path.exists() else []


def _row_of(record: Record) -> MappingRow:
    cells = map(record.get, MappingRow._fields)
    return MappingRow._make("" if cell is None else cell_text(cell) for cell in cells)


def rows_in(mapping: Path | None) -> list[MappingRow]:
    """Return the rows that say something. A draft's unfinished ones do not."""
    rows = map(_row_of, _records(mapping))
    return [r for r in rows if r.kind in PARTS or (r.field and (r.target or r.kind == "column"))]


def _subject(row: MappingRow) -> tuple[str, ...]:
    if row.kind == "column":
        return row.kind, header_key(row.source)
    return row.kind, "" if row.kind == "constant" else name_key(row.source), row.field


def _says_nothing(row: MappingRow) -> bool:
    return not row.field or (row.kind in ("value", "constant") and not row.target)


def _replaces(new: MappingRow, old: MappingRow) -> bool:
    """A row that says nothing takes away whichever row spoke for its files."""
    if _subject(new) != _subject(old):
        return False
    return new.scope == old.scope or (_says_nothing(new) and fits_file(new.scope, old.scope or "*"))


def save_mapping(folder: Path, said: Sequence[MappingRow], lang: str) -> None:
    """Add to the folder's mapping, in place of what it said of the same things in the same files."""

    def is_replaced(old: MappingRow) -> bool:
        return any(_replaces(new, old) for new in said)

    added = [row for row in said if not _says_nothing(row)]
    if said and set(added) != set(filter(is_replaced, rows_in(_path(folder)))):
        _rewrite(folder, is_replaced, added, lang)


def take_back(folder: Path, row: MappingRow, lang: str) -> None:
    if row not in rows_in(_path(folder)):
        raise ReconcileError(msg("page.offer-changed"))
    _rewrite(folder, row.__eq__, (), lang)


def _rewrite(
    folder: Path, is_dropped: Callable[[MappingRow], bool], added: Sequence[MappingRow], lang: str
) -> None:
    """Write the mapping anew. The earlier file is kept."""
    earlier = _records(path := _path(folder))
    rows: list[Mapping[str, object]] = [
        {key: record.cells[at] for key, at in record.layout.columns.items() if at < len(record.cells)}
        for record in earlier
        if not is_dropped(_row_of(record))
    ]
    rows += [
        {
            **row._asdict(),
            "kind": KINDS[row.kind].split()[lang == "en"],
            "field": COLUMNS[row.field].header(lang) if row.field in COLUMNS else row.field,
        }
        for row in added
    ]
    write = partial(write_template, kind="mapping", lang=lang, filling={MAPPING.name: rows})
    with staging(folder) as place:
        with (draft := place / path.name).open("wb") as out:
            write(out) if path.suffix.lower() == ".xlsx" else _write_as_csv(out, rows)
        try:
            read_mapping(draft)
        except ReconcileError as error:
            raise ReconcileError(
                *(msg("page.answer-refused", why=_reason(why)) for why in causes_of(error))
            ) from None
        if earlier:
            set_aside(folder, path)
        with writing(path):
            move(draft, path)


def _reason(fault: Message) -> Message:
    """Return what is wrong, without the cell of a draft that the user never saw."""
    said = dict(fault.arguments)
    inner = said.get("problem") or said.get("reason")
    return _reason(inner) if isinstance(inner, Message) else fault


def _write_as_csv(out: BinaryIO, rows: Sequence[Mapping[str, object]]) -> None:
    keys = list(MAPPING.by_key)
    write_csv(out, keys, (tuple(cell_text(row.get(key, "")) for key in keys) for row in rows))
