"""A mapping file: a billing system's own headers and codes, constants, and what is not to be read."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from reconcile.core.answers import MappingRow
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.text import company_key, header_key, name_key, nearest
from reconcile.intake.bills.columns import EXPORT, MIXED_TOTAL_RANK, usual
from reconcile.intake.bills.contracts import CONTRACTS
from reconcile.intake.bills.headers import in_context
from reconcile.intake.formats.cells import cell_text, is_blank
from reconcile.intake.formats.files import open_file
from reconcile.intake.tables import values
from reconcile.intake.tables.file_patterns import narrowness
from reconcile.intake.tables.headers import IGNORE, OTHER_CHARGE, OTHER_DISCOUNT, HeaderFinder, Renaming
from reconcile.intake.tables.left_out import Declaration, Irrelevant
from reconcile.intake.tables.reader import first_rows
from reconcile.intake.tables.records import InputFile, Record, read_tables
from reconcile.intake.tables.schema import Column, Schema
from reconcile.intake.tariffs.notices import MASTER
from reconcile.tariff.catalogue import Catalogue, TariffRef

PARTS = {"row": "行 row rows", "sheet": "シート sheet", "file": "ファイル file フォルダー folder"}
KINDS = {"column": "列 column header", "value": "値 value", "constant": "固定値 constant", **PARTS}
KINDS["month"] = "月 month"
MONTH_AFTER, SAME_MONTH = "検針月の翌月", "検針月と同じ"
_follows = values.one_of({True: f"{MONTH_AFTER} 翌月 next", False: f"{SAME_MONTH} 検針月 同じ 同月 same"})
_SPECIAL = {OTHER_CHARGE: "その他の料金", OTHER_DISCOUNT: "その他の値引", IGNORE: "読まない"}
_TABLES = (EXPORT, CONTRACTS, MASTER)
# Those of an export, and then the other tables' own. A name means what it does in the first that has it.
COLUMNS = {
    key: column
    for at, table in enumerate(_TABLES)
    for key, column in table.by_key.items()
    if not any(key in earlier.by_key for earlier in _TABLES[:at])
}
_FIELDS = {**{key: column.header("ja") for key, column in COLUMNS.items()}, **_SPECIAL}
_MOST_DRAFTED_VALUES = 50
# What the rows of one scope say: by their kind and field, and then by what they translate.
_Entries = defaultdict[tuple[str, str], dict[str, object]]


def _field(cell: object) -> str | None:
    name = values.text(cell)
    if name is None:
        return None
    special = {header_key(spelling): key for key, ja in _SPECIAL.items() for spelling in (key, ja)}
    known = next(filter(None, (table.by_header.get(header_key(name)) for table in _TABLES)), None)
    if key := special.get(header_key(name)) or (known and known[0]):
        return key
    close = nearest(name, [*_FIELDS, *_FIELDS.values()])
    raise values.Refusal("cell.unknown-field", nearest=close or "total")


def _unless_blank(cell: object) -> object:
    return None if is_blank(cell) else cell


MAPPING = Schema(
    "mapping",
    (
        Column("kind", values.one_of(KINDS), "区分", usual(KINDS)),
        Column("source", _unless_blank, "請求データでの表記"),
        Column("field", _field, "項目", tuple(dict.fromkeys(_FIELDS.values()))),
        Column("target", _unless_blank, "読み替え先"),
        Column("scope", values.text, "対象ファイル"),
        Column("remark", _unless_blank, "備考"),
    ),
    ("kind", "source", "field"),
)


def read_mapping(path: Path) -> tuple[Renaming, InputFile]:
    tables = read_tables(path, "mapping", [MAPPING])
    scopes: defaultdict[str, _Entries] = defaultdict(lambda: defaultdict(dict))
    faults: list[Message] = []
    for record in tables.records:
        entries = scopes[record.get("scope") or ""]
        faults += map(record.in_file, record.problems("kind") or list(_enter(record, entries)))
    if faults:
        raise ReconcileError(*faults)
    declarations = [
        Declaration.of(kind, text)._replace(scope=scope)
        for scope, entries in scopes.items()
        for kind in PARTS
        for text in entries[kind, ""]
    ]
    scoped = {scope: _renaming(scopes[scope]) for scope in sorted(filter(None, scopes), key=narrowness)}
    return replace(_renaming(scopes[""]), irrelevant=Irrelevant(declarations), scoped=scoped), tables.file


def _renaming(entries: _Entries) -> Renaming:
    headers = {header: str(key) for header, key in entries["column", ""].items()}
    renamed = {key: found for (kind, key), found in entries.items() if kind == "value"}
    follow = {key: bool(follows) for key, follows in entries["month", ""].items()}
    return Renaming(headers=headers, values=renamed, constants=entries["constant", ""], months_follow=follow)


def as_typed(row: MappingRow) -> list[str]:
    """Return the cells that a user would type for a row, but for its scope."""
    return list(filter(None, (KINDS[row.kind].split()[0], row.source, _FIELDS[row.field], row.target)))


def _enter(record: Record, entries: _Entries) -> Iterator[Message]:
    """A row of a draft that was left unfinished says nothing."""
    kind, source, key, target = (record.get(name) for name in ("kind", "source", "field", "target"))
    if kind in PARTS and source is not None:
        if key not in (None, IGNORE):
            yield record.problem("field", msg("left.only-ignore"))
        elif isinstance(source, date):
            yield record.problem("source", msg("left.rows-as-date"))
        else:
            entries[kind, ""][cell_text(source)] = IGNORE
        return
    if key is None or (kind != "column" and target is None):
        return
    if kind == "column" and source is not None:
        group, name, value = ("column", ""), header_key(cell_text(source)), key
        if key == "billing_month" and "検針" in cell_text(record.cells[record.layout.columns["field"]]):
            entries["month", ""][company_key(cell_text(source))] = False
    elif source is None and kind != "constant":
        yield record.problem("source", msg("cell.blank"))
        return
    elif key in _SPECIAL or (kind != "value" and key not in EXPORT.by_key):
        yield record.problem("field", msg("cell.only-for-columns"))
        return
    else:
        try:
            parsed = _follows(target) if kind == "month" else COLUMNS[key].parse(target)
        except values.Refusal as refusal:
            yield record.problem("target", refusal.message)
            return
        group, name, value = (("value", key), name_key(cell_text(source)), target)
        if kind == "constant":
            group, name, value = ("constant", ""), key, parsed
        elif kind == "month":
            group, name, value = ("month", ""), company_key(cell_text(source)), parsed
    if entries[group].setdefault(name, value) != value:
        yield record.problem("source", msg("cell.given-twice"))


class Drafted(NamedTuple):
    kind: str
    source: str
    field: str | None
    remark: Message


def draft_mapping(path: Path, catalogue: Catalogue) -> list[Drafted]:
    """Every header of the export, and each contract name or code that would not be understood."""
    source, finder = open_file(path), HeaderFinder(EXPORT, Renaming())
    sheets = [(sheet, first_rows(sheet)) for sheet in (load() for load in source.sheets.values())]
    found = [(finder.find(head, sheet.markings.merges), sheet, head) for sheet, head in sheets]
    if not any(header.names for header, _, _ in found):
        raise ReconcileError(msg("file.empty", file=source.name))
    header, sheet, head = max(found, key=lambda item: (len(item[0].claims), len(item[2])))
    header = in_context(header, head, needs_tariff=True)
    rivals = {key for key, _ in header.rivals()}
    keys = {claims[0][1]: key for key, claims in header.claims.items() if key not in rivals}
    seen: list[dict[str, None]] = [{} for _ in header.names]
    for rows in (head[header.top + header.height :], sheet.rows):
        for row in rows:
            for cells, cell in zip(seen, row, strict=False):
                if len(cells) <= _MOST_DRAFTED_VALUES and not is_blank(cell):
                    cells[cell_text(cell).strip()] = None
    columns, codes = [], []
    for at, name in enumerate(header.names):
        key, remark = (
            keys.get(at),
            msg("template.seen", values=tuple(cell[:20] for cell in list(seen[at])[:3])),
        )
        if key == "total" and header.claims[key][0][0] >= MIXED_TOTAL_RANK:
            key, remark = None, msg("template.mixed-total")
        if name:
            columns.append(Drafted("column", name, key, remark))
        if key in ("tariff", "period_kind", "slip_kind"):
            unknown = (cell for cell in seen[at] if cell != name and not _understood(key, cell, catalogue))
            codes += [Drafted("value", cell, key, msg("template.unknown-value")) for cell in unknown]
    return columns + codes


def _understood(key: str, cell: str, catalogue: Catalogue) -> bool:
    try:
        value = EXPORT.by_key[key].parse(cell)
    except values.Refusal:
        return False
    return key != "tariff" or isinstance(catalogue.resolve(value or ""), TariffRef)
