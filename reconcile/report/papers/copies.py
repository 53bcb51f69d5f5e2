"""Opens an export for marking, and says what a copy of it cannot keep."""

import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from datetime import date, time
from decimal import Decimal
from io import BytesIO
from typing import NamedTuple
from zipfile import ZipFile

from openpyxl import Workbook, load_workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.packaging.relationship import get_dependents
from openpyxl.pivot.cache import CacheSource
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from reconcile.core.messages import Message, msg
from reconcile.intake.formats.cells import Source
from reconcile.intake.tables.reader import Layout
from reconcile.report.xlsx.workbook import fitted

# What openpyxl drops or redraws: the parts that hold it, and what shows it there.
_FRAGILE = {
    "macros": (r"xl/vbaProject", b""),
    "pictures": (r"xl/media/", b""),
    "shapes": (r"xl/drawings/[^/]*\.xml", rb"<(\w+:)?(sp|cxnSp)[ >]"),
    "charts": (r"xl/charts/", b""),
    "controls": (r"xl/(ctrlProps|activeX|slicers|timelines|embeddings|featurePropertyBag)/", b""),
    "spills": (r"xl/metadata\.xml", rb"XLDAPR"),
    "queries": (r"xl/(connections|queryTables)", b""),
    "comments": (r"xl/(threadedComments/|comments)", b""),
    "extensions": (r"xl/worksheets/[^/]*\.xml", rb"<x14:(sparkline|conditionalFormatting|dataValidation)"),
    "furigana": (r"xl/(sharedStrings|worksheets/[^/]*)\.xml", rb"<rPh[ >]"),
    "runs": (r"xl/(sharedStrings|worksheets/[^/]*)\.xml", rb"<rPr>"),
    "results": (r"xl/worksheets/[^/]*\.xml", rb"<(\w+:)?f[ >]"),
}
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,11})(\.\d{1,3})?")
_MEASURED_ROWS = 200


class Copy(NamedTuple):
    book: Workbook
    # By the names that the export was read under.
    sheets: dict[str, Worksheet]
    lost: list[Message]


def put(sheet: Worksheet, row: int, column: int, value: object) -> Cell:
    """Text stays text, whatever it starts with."""
    cell = sheet.cell(row, column)
    if isinstance(value, int | float | Decimal | date | time):
        cell.value = value
    else:
        cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value).encode(errors="replace").decode())
        cell.data_type = "s"
    return cell


def copy_of_workbook(content: bytes, needed: Collection[str], data_only: bool = False) -> Copy | None:
    """None if openpyxl cannot open it, as with any format but .xlsx and .xlsm."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            book = load_workbook(BytesIO(content), data_only=data_only)
    except Exception:  # It raises whatever its parsers do.
        return None
    book.template = False
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    # Of a link to anything but a workbook, openpyxl writes an empty part.
    if not sheets.keys() >= set(needed) or not all(link.externalBook for link in book._external_links):
        return None
    _cut_loose(book)
    with ZipFile(BytesIO(content)) as archive:
        _relink(book, archive)
        return Copy(book, sheets, list(_lost(archive)))


def _cut_loose(book: Workbook) -> None:
    """Remove what refers to the parts that openpyxl does not write, since Excel would refuse the copy."""
    for sheet in book.worksheets:
        sheet.page_setup.id = None  # The printer's settings.
        sheet._images = []
        sheet._pivots = [pivot for pivot in sheet._pivots if _is_of_this_book(pivot.cache.cacheSource)]
        for table in sheet.tables.values():
            table.tableType = table.connectionId = None
            for column in table.tableColumns:
                column.queryTableFieldId = column.uniqueName = column.xmlColumnPr = None
    for sheet in book.chartsheets:
        sheet.picture = sheet.drawingHF = sheet.customSheetViews = None
        if sheet.pageSetup:
            sheet.pageSetup.id = None


def _is_of_this_book(source: CacheSource) -> bool:
    return source.type == "worksheet" and not source.connectionId


def _relink(book: Workbook, archive: ZipFile) -> None:
    """Give each link to a workbook the address that it names. Of its several, openpyxl keeps the first."""
    parts = (name for name in archive.namelist() if re.fullmatch(r"xl/externalLinks/_rels/.*\.rels", name))
    addresses = {found[0].Target: found for part in parts if (found := get_dependents(archive, part))}
    for link in book._external_links:
        named = (each for each in addresses.get(link.file_link.Target, ()) if each.Id == link.externalBook.id)
        link.file_link = next(named, link.file_link)
        link.externalBook.id = link.file_link.Id


def _lost(archive: ZipFile) -> Iterator[Message]:
    for key, (part, sign) in _FRAGILE.items():
        names = (name for name in archive.namelist() if re.match(part, name))
        if any(not sign or re.search(sign, archive.read(name)) for name in names):
            yield msg(f"paper.lost-{key}")


def copy_of_values(source: Source, layouts: Sequence[Layout]) -> Copy:
    book = Workbook()
    book.remove(book.worksheets[0])
    sheets = {}
    for name, load in source.sheets.items():
        sheet = sheets[name] = book.create_sheet(re.sub(r"[\[\]:*?/\\]", "_", name)[:31] or None)
        own = [layout for layout in layouts if layout.sheet == name]
        amounts = {at for lay in own for key, at in lay.columns.items() if lay.schema.by_key[key].is_number}
        for row, cells in enumerate(load().rows, 1):
            for at, value in enumerate(cells):
                if at in amounts and isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value):
                    put(sheet, row, at + 1, Decimal(value))
                elif value not in ("", None):
                    put(sheet, row, at + 1, value)
        top = min((layout.header_row for layout in own), default=1) or 1
        bottom = min(sheet.max_row, top + _MEASURED_ROWS)
        for at, column in enumerate(sheet.iter_cols(min_row=top, max_row=bottom, values_only=True), 1):
            sheet.column_dimensions[get_column_letter(at)].width = fitted(column, 10)
    return Copy(book, sheets, [msg("paper.lost-formats")])
