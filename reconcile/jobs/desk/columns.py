"""What an export's columns and codes are: as we take them, and as the user says."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import BinaryIO, NamedTuple

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.text import header_key, name_key
from reconcile.folder.drafts import writing
from reconcile.intake.bills.columns import EXPORT, MIXED_TOTAL_RANK
from reconcile.intake.bills.contracts import read_contracts
from reconcile.intake.bills.headers import in_context
from reconcile.intake.bills.mapping import KINDS, MAPPING, read_mapping
from reconcile.intake.formats.cells import Row, cell_text, column_letters, is_blank
from reconcile.intake.formats.files import open_file
from reconcile.intake.tables import values
from reconcile.intake.tables.headers import Header, HeaderFinder, Renaming
from reconcile.intake.tables.reader import first_rows
from reconcile.intake.tables.records import read_tables
from reconcile.jobs.desk.checks import KeptCheck, earlier_records, folder_sources, inside
from reconcile.jobs.desk.drops import set_aside, staging
from reconcile.jobs.desk.guesses import guessed
from reconcile.jobs.inputs import load_rates
from reconcile.report.templates import write_template
from reconcile.report.text.rows import write_csv
from reconcile.tariff.catalogue import Catalogue, TariffRef

CODED = ("tariff", "period_kind", "slip_kind")
_SHOWN_ROWS, _STUDIED_ROWS, _MOST_CODES = 4, 100, 60


class ExportColumn(NamedTuple):
    letter: str
    header: str
    cells: list[str]
    # What it is read as today, and else what it may be.
    key: str
    guess: str


class Code(NamedTuple):
    key: str
    text: str
    # What the mapping makes of it today.
    meaning: str


class ExportColumns(NamedTuple):
    sheet: str
    columns: list[ExportColumn]
    codes: list[Code]
    # The needed columns that it lacks.
    unmet: list[Message]


class MappingRow(NamedTuple):
    """With no field, or a code with no target, it takes an earlier row away."""

    kind: str
    source: str
    field: str
    target: str = ""


def _table(path: Path, finder: HeaderFinder) -> tuple[str, Header, Iterator[Row]]:
    """The sheet that is most like an export, with the rows below its header."""
    source = open_file(path)
    sheets = [(sheet, first_rows(sheet)) for sheet in (load() for load in source.sheets.values())]
    found = [(finder.find(head, sheet.markings.merges), sheet, head) for sheet, head in sheets]
    if not any(header.names for header, _, _ in found):
        raise ReconcileError(msg("file.empty", file=source.name))
    header, sheet, head = max(found, key=lambda item: (len(item[0].claims), len(item[2])))
    rows = chain(head[header.top + header.height :], sheet.rows)
    filled = (row for row in rows if not all(map(is_blank, row)))
    return sheet.name, in_context(header, head, needs_tariff=True), filled


def columns_of(check: KeptCheck, export: Path, guessing: bool = False) -> ExportColumns:
    """Guesses are for an export that could not be read. A ledger can be, though its header lacks columns."""
    sources = check.sources()
    renaming = read_mapping(sources.mapping)[0] if sources.mapping else Renaming()
    catalogue = load_rates(sources).library.catalogue
    listed = bool(sources.contracts and _has_rows(sources.contracts, renaming))
    finder = HeaderFinder(EXPORT, renaming, ["tariff"] * (bool(sources.tariff) or listed))
    sheet, header, rows = _table(export, finder)
    rivals = {key for key, _ in header.rivals()}
    keys = {at: key for key, claims in header.claims.items() if key not in rivals for _, at in claims[:1]}
    keys |= {
        at: own for at, name in enumerate(header.names) if (own := renaming.headers.get(header_key(name)))
    }
    mixed = {at for rank, at in header.claims.get("total", ())[:1] if rank >= MIXED_TOTAL_RANK}
    first = [row for row, _ in zip(rows, range(_STUDIED_ROWS), strict=False)]
    cells = {at: [row[at] if at < len(row) else "" for row in first] for at in range(len(header.names))}
    unknown = {at: column[:-1] or column for at, column in cells.items() if at not in keys}
    guesses = guessed(header.names, unknown, header.claims.keys(), catalogue) if guessing else {}
    columns = [
        ExportColumn(
            column_letters(at),
            name,
            [shown_cell(cell) for cell in cells[at][:_SHOWN_ROWS]],
            "" if at in mixed else keys.get(at, ""),
            guesses.get(at, ""),
        )
        for at, name in enumerate(header.names)
        if name
    ]
    coded = {at: key for at, key in (keys | guesses).items() if key in CODED}
    codes = list(_codes(coded, chain(first, rows), header, renaming, catalogue))
    disputed = [msg("desk.rivals", field=EXPORT.label(key), columns=named) for key, named in header.rivals()]
    return ExportColumns(sheet, columns, codes, [*finder.unmet(header), *disputed] * guessing)


def _has_rows(contracts: Path, renaming: Renaming) -> bool:
    return bool(read_contracts(contracts, renaming)[0])


def shown_cell(cell: object) -> str:
    return cell_text(cell).removesuffix(" 00:00:00")[:200]


def _codes(
    coded: dict[int, str], rows: Iterable[Row], header: Header, renaming: Renaming, catalogue: Catalogue
) -> Iterator[Code]:
    """Those that are not understood as they stand, and those that the mapping explains."""
    seen: dict[int, dict[object, None]] = {at: {} for at in coded}
    for row in rows if coded else ():
        for at, cells in seen.items():
            if at < len(row) and len(cells) < _MOST_CODES:
                cells[row[at]] = None
    for at, key in coded.items():
        for text in dict.fromkeys(cell_text(cell).strip() for cell in seen[at]):
            meaning = renaming.values.get(key, {}).get(name_key(text))
            if meaning or (text and text != header.names[at] and not _understood(key, text, catalogue)):
                yield Code(key, text, cell_text(meaning or ""))


def _understood(key: str, text: str, catalogue: Catalogue) -> bool:
    try:
        value = EXPORT.by_key[key].parse(text)
    except values.Refusal:
        return False
    return key != "tariff" or isinstance(catalogue.resolve(value or ""), TariffRef)


def headers_of(export: Path) -> list[str]:
    return _table(export, HeaderFinder(EXPORT, Renaming()))[1].names


def recall_tariff(check: KeptCheck) -> None:
    """An export with the very headers of one that the user chose a tariff for takes that tariff."""
    if said := [record for record in earlier_records(check.folder) if record.tariff and record.headers]:
        headers = headers_of(check.exports[0])
        if like := next((record for record in said if record.headers == headers), None):
            check.change(tariff=like.tariff, headers=headers)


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
            draft.replace(path)


def _write_as_csv(out: BinaryIO, rows: Sequence[dict[str, object]]) -> None:
    keys = list(MAPPING.by_key)
    write_csv(out, keys, (tuple(cell_text(row.get(key, "")) for key in keys) for row in rows))
