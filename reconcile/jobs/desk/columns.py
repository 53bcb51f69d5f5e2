"""An export's columns and codes as we take them, for the user to confirm."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, NoReturn, cast

from reconcile.core.ids import id_key
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.text import header_key, name_key
from reconcile.intake.bills.columns import EXPORT, MIXED_TOTAL_RANK
from reconcile.intake.bills.exports import Export, ExportReader, export_finder
from reconcile.intake.bills.headers import in_context, with_contract_column
from reconcile.intake.bills.mapping import read_mapping
from reconcile.intake.formats.cells import Row, cell_text, column_index, column_letters, is_blank, sheet_place
from reconcile.intake.formats.files import holds_pages, open_file
from reconcile.intake.tables import values
from reconcile.intake.tables.figures import only_words
from reconcile.intake.tables.headers import Header, HeaderFinder, Renaming, by_position
from reconcile.intake.tables.non_records import IDENTITY
from reconcile.intake.tables.reader import first_rows
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.guesses import guessed
from reconcile.jobs.inputs import load_rates
from reconcile.jobs.requests import Sources
from reconcile.tariff.catalogue import Catalogue, TariffRef

CODED = ("tariff", "period_kind", "slip_kind")
ABOUT_COLUMNS = ("file.no-columns-export", "file.no-utility", "file.rival-columns")
# An export's needs, in the order of its schema.
_NEEDS = ("whose", "when", "usage", "total")
_SHOWN_ROWS, _STUDIED_ROWS, _MOST_CODES = 4, 100, 60


class ExportColumn(NamedTuple):
    letter: str
    header: str
    # What the mapping calls it: its header, or its place if that tells it from no other.
    name: str
    cells: list[str]
    # What it is read as today, and else what it may be.
    key: str
    guess: str
    # It is read as the charge, but may hold more than gas.
    is_mixed: bool = False


class Code(NamedTuple):
    key: str
    text: str
    # What the mapping makes of it today.
    meaning: str


class ExportColumns(NamedTuple):
    sheet: str
    columns: list[ExportColumn]
    codes: list[Code]
    # Why it cannot be read, if it cannot: what it lacks, or another fault.
    unmet: list[Message]
    faults: list[Message]
    # It has all that a bill needs, but does not say whose they are.
    lacks_only_utility: bool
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
    if not header.claims:
        # With blanks in it, the header has fewer cells than a bill.
        wordy = (finder.single(top, row) for top, row in enumerate(head) if only_words(row))
        fullest = max(wordy, key=lambda each: sum(map(bool, each.names)), default=header)
        header = finder.unheaded(head) or (fullest if sum(map(bool, fullest.names)) > 1 else header)
    rows = chain(head[header.top + header.height :], sheet.rows)
    filled = (row for row in rows if not all(map(is_blank, row)))
    return sheet.name, with_contract_column(in_context(header, head, needs_tariff=True), head, finder), filled


def _refusal(export: Path, sources: Sources, renaming: Renaming) -> Sequence[Message]:
    """Return why a check would not begin to read it. Only the reader knows what a ledger's titles give."""
    reader = ExportReader(renaming, bool(sources.tariff), bool(sources.contracts), None, _no_pages)
    try:
        next(reader.batches([Export(export, export.name)]), None)
    except ReconcileError as error:
        return causes_of(error)
    return ()


def _no_pages(path: Path, name: str) -> NoReturn:
    raise ReconcileError(msg("file.not-spreadsheet", file=name))


def named_columns(header: Header, rows: Sequence[Row], renaming: Renaming) -> Iterator[ExportColumn]:
    """Yield each column that has a header or a value, with what it is read as."""
    rivals = {key for key, _ in header.rivals()}
    keys = {claims[0][1]: key for key, claims in header.claims.items() if claims and key not in rivals}
    uses = Counter(map(header_key, header.names))
    for at in range(max([len(header.names), *map(len, rows)])):
        name = header.names[at] if at < len(header.names) else ""
        cells = [row[at] if at < len(row) else "" for row in rows]
        if name or not all(map(is_blank, cells)):
            is_own = not header.height or (header_key(name) and uses[header_key(name)] == 1)
            yield ExportColumn(
                letter=column_letters(at),
                header=name if header.height else "",
                name=name if is_own else by_position(at, name),
                cells=[shown_cell(cell) for cell in cells[:_SHOWN_ROWS]],
                key=renaming.said_of(at, name) or keys.get(at, ""),
                guess="",
            )


def columns_of(check: KeptCheck, export: Path) -> ExportColumns:
    """Return its columns and codes, with guesses if it cannot be read."""
    sources = check.sources()
    mapping = read_mapping(sources.mapping)[0] if sources.mapping else Renaming()
    renaming, catalogue = mapping.for_file(export.name), load_rates(sources).library.catalogue
    refusal = _refusal(export, sources, mapping)
    asked = next((why for why in refusal if why.key in ABOUT_COLUMNS), None)
    about = dict(asked.arguments) if asked else {}
    finder = export_finder(bool(sources.tariff), bool(sources.contracts), renaming)
    sheet, header, rows = _table(export, finder, str(about.get("place", "")))
    first = list(islice(rows, _STUDIED_ROWS))
    columns = {column_index(column.letter): column for column in named_columns(header, first, renaming)}
    unknown = {
        at: [row[at] if at < len(row) else "" for row in first[:-1] or first]
        for at, column in columns.items()
        if not column.key
    }
    names = {at: column.header for at, column in columns.items()}
    guesses = guessed(names, unknown, header.claims.keys(), catalogue) if asked else {}
    columns |= {at: columns[at]._replace(guess=key) for at, key in guesses.items()}
    # A total that may hold more than gas is left for the user to vouch for.
    mixed = {at for rank, at in header.claims.get("total", ())[:1] if rank >= MIXED_TOTAL_RANK}
    columns |= {at: columns[at]._replace(key="", is_mixed=True) for at in mixed}
    coded = {at: column for at, column in columns.items() if (column.key or column.guess) in CODED}
    missing = cast(Sequence[Message], about.get("missing", ()))
    needs = zip(_NEEDS, EXPORT.unmet(()), strict=True)
    disputed = [msg("desk.rivals", field=EXPORT.label(key), columns=named) for key, named in header.rivals()]
    return ExportColumns(
        sheet=sheet,
        columns=list(columns.values()),
        codes=list(_codes(coded, chain(first, rows), renaming, catalogue)),
        unmet=[msg(f"page.need-{key}") for key, need in needs if need in missing]
        + (disputed if asked else []),
        faults=[] if asked else list(refusal),
        lacks_only_utility=asked is not None and asked.key == "file.no-utility",
        constants={
            key: cell_text(renaming.constants.get(key, ""))
            for key in ("utility", "tariff")
            if key not in header.claims
        },
    )


def shown_cell(cell: object) -> str:
    return cell_text(cell).removesuffix(" 00:00:00")[:200]


def _codes(
    coded: dict[int, ExportColumn], rows: Iterable[Row], renaming: Renaming, catalogue: Catalogue
) -> Iterator[Code]:
    """Those that are not understood as they stand, and those that the mapping explains."""
    seen: dict[int, dict[object, None]] = {at: {} for at in coded}
    for row in rows if coded else ():
        for at, cells in seen.items():
            if at < len(row) and len(cells) < _MOST_CODES:
                cells[row[at]] = None
    for at, column in coded.items():
        key = column.key or column.guess
        for text in dict.fromkeys(cell_text(cell).strip() for cell in seen[at]):
            meaning = renaming.values.get(key, {}).get(name_key(text))
            if meaning or (text and text != column.header and not _understood(key, text, catalogue)):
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
    """Return none for a document, a table with no header, and a file that cannot be read."""
    with suppress(ReconcileError):
        if not holds_pages(export) and (header := _table(export, HeaderFinder(EXPORT, Renaming()))[1]).height:
            return header.names
    return []


def supplies_in(export: Path, renaming: Renaming) -> set[str]:
    """Return the numbers or names of the supplies in its first rows."""
    _, header, rows = _table(export, HeaderFinder(EXPORT, renaming))
    if (key := next((key for key in IDENTITY if key in header.claims), None)) is None:
        return set()
    at = header.claims[key][0][1]
    cells = (row[at] for row in islice(rows, _STUDIED_ROWS) if at < len(row) and not is_blank(row[at]))
    return {id_key(cell_text(cell)) for cell in cells}
