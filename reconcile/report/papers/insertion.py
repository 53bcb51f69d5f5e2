"""Inserts columns in a sheet as Excel does. openpyxl moves the cells, and leaves all that refers to them."""

import re
from collections.abc import Callable, Iterator
from copy import copy
from functools import partial

from openpyxl.chart.data_source import MultiLevelStrRef, NumRef, StrRef
from openpyxl.descriptors.serialisable import Serialisable
from openpyxl.formatting.formatting import ConditionalFormattingList
from openpyxl.utils import column_index_from_string, get_column_letter
from openpyxl.worksheet.cell_range import MultiCellRange
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table
from openpyxl.worksheet.worksheet import Worksheet

from reconcile.intake.formats.cells import MOST_COLUMNS

_COLUMN = r"\$?[A-Z]{1,3}"
_CELL = rf"{_COLUMN}\$?[0-9]+"
# Texts, the columns of tables and the names of other sheets are matched too, so that they are passed over.
_REFERENCE = re.compile(
    rf"""(?<![\w.!$\]])(?:(?P<sheet>'(?:[^']|'')+'|[\w.]+)!)?(?P<cells>{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN})"""
    r"""(?![\w.(\[!])|"(?:[^"]|"")*"|\[[^\]]*\]|'(?:[^']|'')+'"""
)
_Shift = Callable[[str], str]


def insert_columns(sheet: Worksheet, at: int, count: int) -> None:
    """Insert empty columns before column `at`, which no table or pivot table may straddle."""
    book = sheet.parent
    here, elsewhere = (partial(_shifted, sheet.title, at, count, is_here) for is_here in (True, False))
    sheet.insert_cols(at, count)
    _shift_places(sheet, here)
    _shift_widths(sheet, at, count)
    for chart in sheet._charts:
        for corner in filter(None, (getattr(chart.anchor, name, None) for name in ("_from", "to"))):
            corner.col += count if corner.col >= at - 1 else 0
    for other in book.worksheets:
        _shift_formulas(other, here if other is sheet else elsewhere)
    for name in book.defined_names.values():
        name.attr_text = elsewhere(name.attr_text)
    for chart in (chart for other in (*book.worksheets, *book.chartsheets) for chart in other._charts):
        for data in {id(data): data for part in chart._charts for data in _data_in(part)}.values():
            data.f = data.f and elsewhere(data.f)
    caches = {id(pivot.cache): pivot.cache for other in book.worksheets for pivot in other._pivots}
    for source in (cache.cacheSource.worksheetSource for cache in caches.values()):
        if source and source.ref and source.sheet == sheet.title:
            source.ref = here(source.ref)


def _shifted(title: str, at: int, count: int, is_here: bool, formula: str) -> str:
    """Return a formula or a range with its references to that sheet moved. `is_here` if it stands there."""

    def column(letters: re.Match[str]) -> str:
        index = column_index_from_string(letters[0])
        return str(get_column_letter(min(index + count, MOST_COLUMNS))) if index >= at else letters[0]

    def reference(found: re.Match[str]) -> str:
        named = found["sheet"] and found["sheet"].removeprefix("'").removesuffix("'").replace("''", "'")
        if not found["cells"] or not (named == title if named else is_here):
            return found[0]
        return found[0].removesuffix(found["cells"]) + re.sub("[A-Z]+", column, found["cells"])

    return _REFERENCE.sub(reference, formula)


def ranges_of(table: Table) -> list[Serialisable]:
    """Return the table and those of its parts that cover all its columns. Each has a `ref`."""
    sort = table.sortState or (table.autoFilter and table.autoFilter.sortState)
    return [part for part in (table, table.autoFilter, sort) if part]


def _shift_places(sheet: Worksheet, shift: _Shift) -> None:
    """Move what covers a range of the sheet's own cells."""
    parts = [part for table in sheet.tables.values() for part in ranges_of(table)]
    parts += [part for part in (sheet.auto_filter, sheet.auto_filter.sortState) if part]
    parts += [condition for part in parts for condition in getattr(part, "sortCondition", ())]
    parts += [pivot.location for pivot in sheet._pivots]
    for part in parts:
        part.ref = shift(part.ref)
    for cell in sheet._cells.values():
        if cell.hyperlink:
            cell.hyperlink.ref = cell.coordinate
    sheet.merged_cells = MultiCellRange(shift(str(sheet.merged_cells)))
    for validation in sheet.data_validations.dataValidation:
        validation.sqref = shift(str(validation.sqref))
    formats, sheet.conditional_formatting = sheet.conditional_formatting, ConditionalFormattingList()
    for conditional in formats:
        for rule in conditional.rules:
            sheet.conditional_formatting.add(shift(str(conditional.sqref)), rule)
    if sheet.print_area:
        sheet.print_area = shift(sheet.print_area)


def _shift_widths(sheet: Worksheet, at: int, count: int) -> None:
    """One entry may set the width of a run of columns, which is cut where the new ones go."""
    runs = list(sheet.column_dimensions.values())
    sheet.column_dimensions.clear()
    for run in runs:
        run.reindex()
        before = run.min, min(run.max, at - 1)
        after = max(run.min, at) + count, min(run.max + count, MOST_COLUMNS)
        for first, last in (before, after):
            if first <= last:
                part = sheet.column_dimensions[get_column_letter(first)] = copy(run)
                part.index, part.min, part.max = get_column_letter(first), first, last


def _shift_formulas(sheet: Worksheet, shift: _Shift) -> None:
    for cell in sheet._cells.values():
        if isinstance(cell.value, ArrayFormula):
            cell.value.ref, cell.value.text = shift(cell.value.ref), shift(cell.value.text)
        elif cell.data_type == "f" and isinstance(cell.value, str):
            cell.value = shift(cell.value)
    for rule in (rule for conditional in sheet.conditional_formatting for rule in conditional.rules):
        rule.formula = list(map(shift, rule.formula))
    for validation in sheet.data_validations.dataValidation:
        validation.formula1 = validation.formula1 and shift(validation.formula1)
        validation.formula2 = validation.formula2 and shift(validation.formula2)
    columns = (column for table in sheet.tables.values() for column in table.tableColumns)
    formulas = (
        each for column in columns for each in (column.calculatedColumnFormula, column.totalsRowFormula)
    )
    for named in (*sheet.defined_names.values(), *filter(None, formulas)):
        named.attr_text = named.attr_text and shift(named.attr_text)


def _data_in(part: object) -> Iterator[NumRef | StrRef | MultiLevelStrRef]:
    """Yield the ranges that a chart, or a part of one, draws on."""
    if isinstance(part, NumRef | StrRef | MultiLevelStrRef):
        yield part
    elif isinstance(part, Serialisable | list | tuple):
        inner = part if isinstance(part, list | tuple) else (v for k, v in vars(part).items() if k[0] != "_")
        for each in inner:
            yield from _data_in(each)
