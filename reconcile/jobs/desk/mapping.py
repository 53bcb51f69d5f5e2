"""Saves what the user says of columns, codes and rows in the working folder's mapping."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import BinaryIO

from reconcile.core.answers import MappingRow
from reconcile.core.text import header_key, name_key
from reconcile.folder.drafts import move, writing
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.mapping import KINDS, MAPPING, read_mapping
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables.records import read_tables
from reconcile.jobs.desk.checks import folder_sources, inside
from reconcile.jobs.desk.staging import set_aside, staging
from reconcile.report.templates import write_template
from reconcile.report.text.rows import write_csv


def _subject(kind: object, source: object, field: object) -> tuple[object, ...]:
    text = cell_text(source or "")
    return (kind, header_key(text)) if kind == "column" else (kind, name_key(text), field)


def save_mapping(folder: Path, said: Sequence[MappingRow], lang: str) -> None:
    """Adds to the folder's mapping, in place of what it said of the same things. The earlier file is kept."""
    if not said:
        return
    path = inside(folder, folder_sources(folder).mapping or folder / "mapping.xlsx")
    replaced = {_subject(*row[:3]) for row in said}
    earlier = read_tables(path, "mapping", [MAPPING]).records if path.exists() else []
    kept = [
        {key: record.cells[at] for key, at in record.layout.columns.items() if at < len(record.cells)}
        for record in earlier
        if _subject(*map(record.get, ("kind", "source", "field"))) not in replaced
    ]
    rows = kept + [
        {
            **row._asdict(),
            "kind": KINDS[row.kind].split()[lang == "en"],
            "field": EXPORT.by_key[row.field].header(lang) if row.field in EXPORT.by_key else row.field,
        }
        for row in said
        if row.field and (row.target or row.kind != "value")
    ]
    write = partial(write_template, kind="mapping", lang=lang, filling={MAPPING.name: rows})
    with staging(folder) as place:
        with (draft := place / path.name).open("wb") as out:
            write(out) if path.suffix.lower() == ".xlsx" else _write_as_csv(out, rows)
        read_mapping(draft)
        if earlier:
            set_aside(folder, path)
        with writing(path):
            move(draft, path)


def _write_as_csv(out: BinaryIO, rows: Sequence[dict[str, object]]) -> None:
    keys = list(MAPPING.by_key)
    write_csv(out, keys, (tuple(cell_text(row.get(key, "")) for key in keys) for row in rows))
