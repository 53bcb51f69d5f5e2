"""Changes cells and rows of a contract list, and leaves the rest of it as its office wrote it."""

import re
from collections.abc import Iterator, Mapping
from copy import copy
from datetime import date
from pathlib import Path
from typing import BinaryIO

from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from reconcile.core.messages import in_all_languages, say
from reconcile.core.text import header_key
from reconcile.intake.bills.contracts import CONTRACTS, Contract, contracts_in, list_in
from reconcile.intake.formats.cells import cell_text, is_blank
from reconcile.intake.formats.files import open_file, read_bytes
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.reader import DITTOS, Layout
from reconcile.intake.tables.records import Record
from reconcile.report.papers.copies import copy_of_values, copy_of_workbook, put
from reconcile.report.text.rows import write_csv

# In place of a column's key: the whole row was added.
WHOLE_ROW = "row"
_NEW_COLUMN_WIDTH = 24


def entered_in(record: Record) -> dict[str, str]:
    """Return the keys of the row's cells that were answers, each with what the list itself had there."""
    found = {}
    for part in re.split("[;；]", record.get("entered") or ""):
        name, _, earlier = part.strip().partition("←")
        if name in in_all_languages("supplies.whole-row"):
            found[WHOLE_ROW] = ""
        elif claim := CONTRACTS.by_header.get(header_key(name)):
            found[claim[0]] = earlier
    return found


class ListEditor:
    """A formula becomes its value, since nothing here could work it out again."""

    def __init__(self, path: Path, renaming: Renaming, lang: str) -> None:
        self._lang, source = lang, open_file(path)
        tables = list_in(source, path, renaming)
        self.contracts = contracts_in(tables)
        self._records = {(record.layout.place, record.row): record for record in tables.records}
        self._entered = {place: entered_in(record) for place, record in self._records.items()}
        self._layouts = tables.file.layouts
        self._columns = {layout: dict(layout.columns) for layout in self._layouts}
        whole = copy_of_workbook(read_bytes(path), source.sheets, data_only=True)
        self._book, self._sheets, _ = whole or copy_of_values(source, self._layouts)
        # New rows go under the last table of the sheet that has most to say of gas.
        best = max(self._layouts, key=lambda layout: len(layout.columns.keys() & {"customer_id", "utility"}))
        self._growing = [layout for layout in self._layouts if layout.sheet == best.sheet][-1]
        self._last_row = max((row for row, _ in _filled_rows(self._sheets[best.sheet])), default=0)

    def entered(self, contract: Contract) -> Mapping[str, str]:
        return self._entered[contract.place, contract.row]

    def amend(self, contract: Contract, cells: Mapping[str, object]) -> None:
        """Write these cells, by their columns' keys, and note on the row what they replace."""
        record, entered = (
            self._records[contract.place, contract.row],
            self._entered[contract.place, contract.row],
        )
        for key, value in cells.items():
            self._spell_out(record, key)
            earlier = self._write(record.layout, record.row, key, value)
            if WHOLE_ROW not in entered and entered.setdefault(key, earlier) == _text(value):
                del entered[key]
        if cells:
            self._write(record.layout, record.row, "entered", self._note(entered))

    def add(self, cells: Mapping[str, object]) -> None:
        self._last_row += 1
        for key, value in {**cells, "entered": self._note({WHOLE_ROW: ""})}.items():
            if value is not None:
                self._write(self._growing, self._last_row, key, value)

    def remove(self, contract: Contract) -> None:
        """Empty its row. The others keep their places, which merged cells and messages refer to."""
        record = self._records[contract.place, contract.row]
        for key in record.layout.columns:
            self._spell_out(record, key)
        sheet = self._sheets[record.layout.sheet]
        for column in range(1, sheet.max_column + 1):
            _unmerge(sheet, record.row, column)
            sheet.cell(record.row, column).value = None

    def save(self, out: BinaryIO, suffix: str) -> None:
        if suffix.lower() == ".csv":
            sheets = dict.fromkeys(self._sheets[layout.sheet] for layout in self._layouts)
            first, *rest = (cells for sheet in sheets for _, cells in _filled_rows(sheet))
            width = max(map(len, (first, *rest)))
            write_csv(out, first, ((*cells, *[""] * (width - len(cells))) for cells in rest))
        else:
            self._book.save(out)

    def _note(self, entered: Mapping[str, str]) -> str:
        if WHOLE_ROW in entered:
            return say("supplies.whole-row", self._lang)
        names = {CONTRACTS.by_key[key].header(self._lang): earlier for key, earlier in entered.items()}
        return "; ".join(f"{name}←{earlier}" if earlier else name for name, earlier in names.items())

    def _spell_out(self, record: Record, key: str) -> None:
        """Give the row below its own value, where it has only 〃 for this row's."""
        at, below = record.layout.columns.get(key), self._records.get((record.layout.place, record.row + 1))
        if at is not None and below and below.layout is record.layout:
            cell = self._sheets[record.layout.sheet].cell(below.row, at + 1)
            if _text(cell.value) in DITTOS:
                self._write(below.layout, below.row, key, below.get(key))

    def _write(self, layout: Layout, row: int, key: str, value: object) -> str:
        """Return what the cell held."""
        sheet, column = self._sheets[layout.sheet], self._column(layout, key)
        _unmerge(sheet, row, column)
        cell = sheet.cell(row, column)
        earlier = _text(cell.value)
        if value in (None, ""):
            cell.value = None
        else:
            put(sheet, row, column, value)
            cell.number_format = "yyyy-mm-dd" if isinstance(value, date) else "@"
        return earlier

    def _column(self, layout: Layout, key: str) -> int:
        """Return its number, counted from 1. One that the table lacks is added after its last."""
        columns, sheet = self._columns[layout], self._sheets[layout.sheet]
        if key not in columns:
            columns[key] = max(len(cells) for _, cells in _filled_rows(sheet))
            header = put(sheet, layout.header_row, columns[key] + 1, CONTRACTS.by_key[key].header(self._lang))
            header._style = copy(sheet.cell(layout.header_row, min(columns.values()) + 1)._style)
            sheet.column_dimensions[get_column_letter(columns[key] + 1)].width = _NEW_COLUMN_WIDTH
        return columns[key] + 1


def _text(value: object) -> str:
    return "" if value is None else cell_text(value).strip().removesuffix(" 00:00:00")


def _filled_rows(sheet: Worksheet) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that holds anything, with its number, as text up to its last filled cell."""
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = list(map(_text, row))
        while cells and is_blank(cells[-1]):
            cells.pop()
        if cells:
            yield number, cells


def _unmerge(sheet: Worksheet, row: int, column: int) -> None:
    """Part the cells that are merged with this one, and give each of their rows the value."""
    for merged in list(sheet.merged_cells.ranges):
        if merged.min_row <= row <= merged.max_row and merged.min_col <= column <= merged.max_col:
            sheet.unmerge_cells(merged.coord)
            first = sheet.cell(merged.min_row, merged.min_col)
            for below in range(merged.min_row + 1, merged.max_row + 1) if first.value is not None else ():
                put(sheet, below, merged.min_col, first.value)._style = copy(first._style)
