"""An export's columns and codes as we take them, for the user to confirm."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from reconcile.core.ids import id_key
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.text import header_key, name_key
from reconcile.intake.bills.columns import EXPORT, MIXED_TOTAL_RANK
from reconcile.intake.bills.exports import export_finder
from reconcile.intake.bills.headers import in_context, with_contract_column
from reconcile.intake.bills.mapping import read_mapping
from reconcile.intake.formats.cells import Row, cell_text, column_letters, is_blank, sheet_place
from reconcile.intake.formats.files import holds_pages, open_file
from reconcile.intake.tables import values
from reconcile.intake.tables.headers import Header, HeaderFinder, Renaming
from reconcile.intake.tables.non_records import IDENTITY
from reconcile.intake.tables.reader import first_rows
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.guesses import guessed
from reconcile.jobs.inputs import load_rates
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
    # The utility and the tariff that the mapping gives all its rows, for each that has no column.
    constants: dict[str, str]


def _table(path: Path, finder: HeaderFinder, place: str = "") -> tuple[str, Header, Iterator[Row]]:
    """The sheet at this place, or else the one most like an export, with the rows below its header."""
    source = open_file(path)
    sheets = [(sheet, first_rows(sheet)) for sheet in (load() for load in source.sheets.values())]
    found = [(finder.find(head, sheet.markings.merges), sheet, head) for sheet, head in sheets]
    if not any(header.names for header, _, _ in found):
        raise ReconcileError(msg("file.empty", file=source.name))
    found = [item for item in found if sheet_place(source.name, item[1].name) == place] or found
    header, sheet, head = max(found, key=lambda item: (len(item[0].claims), len(item[2])))
    rows = chain(head[header.top + header.height :], sheet.rows)
    filled = (row for row in rows if not all(map(is_blank, row)))
    return sheet.name, with_contract_column(in_context(header, head, needs_tariff=True), head, finder), filled


def columns_of(check: KeptCheck, export: Path, guessing: bool = False, place: str = "") -> ExportColumns:
    """Guesses are for an export that could not be read. A ledger can be, though its header lacks columns."""
    sources = check.sources()
    renaming = read_mapping(sources.mapping)[0].for_file(export.name) if sources.mapping else Renaming()
    catalogue = load_rates(sources).library.catalogue
    finder = export_finder(bool(sources.tariff), bool(sources.contracts), renaming)
    sheet, header, rows = _table(export, finder, place)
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
    constants = {
        key: cell_text(renaming.constants.get(key, ""))
        for key in ("utility", "tariff")
        if key not in header.claims
    }
    return ExportColumns(
        sheet, columns, codes, [*finder.unmet(header), *disputed] if guessing else [], constants
    )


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
    # A name that several tariffs bear is asked about for each utility's supplies, and not for the file.
    return (
        key != "tariff"
        or bool(catalogue.candidates(value or "", None))
        or isinstance(catalogue.resolve(value or ""), TariffRef)
    )


def headers_of(export: Path) -> list[str]:
    """Return none for a document, and for a file that cannot be read."""
    with suppress(ReconcileError):
        return [] if holds_pages(export) else _table(export, HeaderFinder(EXPORT, Renaming()))[1].names
    return []


def supplies_in(export: Path, renaming: Renaming) -> set[str]:
    """Return the numbers or names of the supplies in its first rows."""
    _, header, rows = _table(export, HeaderFinder(EXPORT, renaming))
    if (key := next((key for key in IDENTITY if key in header.claims), None)) is None:
        return set()
    at = header.claims[key][0][1]
    cells = (row[at] for row in islice(rows, _STUDIED_ROWS) if at < len(row) and not is_blank(row[at]))
    return {id_key(cell_text(cell)) for cell in cells}
