"""Changes cells and rows of a contract list, and leaves the rest of it as its office wrote it."""

import re
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import BinaryIO

from openpyxl.styles import PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from reconcile.core.ids import may_be_one
from reconcile.core.messages import say
from reconcile.intake.bills.contracts import ADDED, CONTRACTS, FORMER, Contract
from reconcile.intake.bills.list_reader import contracts_in, list_in
from reconcile.intake.bills.site_lists import numbers_in
from reconcile.intake.formats.cells import cell_text, is_blank
from reconcile.intake.formats.files import open_file, read_bytes
from reconcile.intake.tables.dates import NotedDay
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.reader import DITTOS, Layout
from reconcile.intake.tables.records import Record
from reconcile.report.papers.copies import copy_of_values, copy_of_workbook, put
from reconcile.report.templates import write_template
from reconcile.report.text.rows import Verbatim, write_csv

_WIDTHS = {"to_confirm": 62}
_TO_CONFIRM = PatternFill("solid", fgColor="FFE9B3")
_FIRST_COLUMNS = ("customer_id", "site", "department", "utility", "tariff", "to_confirm", "opened", "closed")


def write_blank_list(path: Path, lang: str) -> None:
    """Write a list with only the columns that most supplies need. The editor adds others as it fills them."""
    columns = tuple(CONTRACTS.by_key[key] for key in _FIRST_COLUMNS)
    with path.open("wb") as out:
        if path.suffix.lower() == ".csv":
            write_csv(out, [column.header(lang) for column in columns], iter(()))
        else:
            write_template(out, "contracts", lang, tables=[replace(CONTRACTS, columns=columns)])


class ListEditor:
    """A formula becomes its value, since nothing here could work it out again."""

    def __init__(self, path: Path, renaming: Renaming, lang: str) -> None:
        self._lang, source = lang, open_file(path)
        tables = list_in(source, path, renaming)
        self.contracts, self.is_changed = contracts_in(tables), False
        self._records = {(record.layout.place, record.row): record for record in tables.records}
        self._entered = {(each.place, each.row): dict(each.entered) for each in self.contracts}
        self._columns = {layout: dict(layout.columns) for layout in tables.file.layouts}
        whole = copy_of_workbook(read_bytes(path), source.sheets, data_only=True)
        self.is_workbook = whole is not None
        self.book, self._sheets, _ = whole or copy_of_values(source, tables.file.layouts)
        # New rows go under the last table of the sheet that has most to say of gas.
        best = max(self._columns, key=lambda layout: len(layout.columns.keys() & {"customer_id", "utility"}))
        self.growing = [layout for layout in self._columns if layout.sheet == best.sheet][-1]
        self._last_rows = {
            name: max((row for row, _ in _filled_rows(sheet)), default=0)
            for name, sheet in self._sheets.items()
        }
        # For the columns that may yet be added, where the usual header would not do.
        self.headers: dict[str, str] = {}

    def sheet_of(self, layout: Layout) -> Worksheet:
        return self._sheets[layout.sheet]

    def record_of(self, contract: Contract) -> Record:
        """Return its row as it was read."""
        return self._records[contract.place, contract.row]

    def amend(self, contract: Contract, cells: Mapping[str, object]) -> None:
        """Write these cells, by their columns' keys, and note on the row what they replace."""
        if not cells:
            return
        record, row = self.record_of(contract), self._own_row(contract)
        entered = self._entered.setdefault((contract.place, row), {})
        for key, value in cells.items():
            self._spell_out(record, key)
            earlier = self._write(record.layout, row, key, value)
            is_answer = key != "to_confirm" and entered.keys().isdisjoint((ADDED, FORMER))
            if is_answer and entered.setdefault(key, earlier) == _text(value):
                del entered[key]
        if contract.to_confirm and "to_confirm" not in cells:
            self._write(record.layout, row, "to_confirm", None)
        self._write(record.layout, row, "entered", self._note(entered))

    def add(self, cells: Mapping[str, object], origin: str = ADDED) -> None:
        row = self._new_row(self.growing)
        for key, value in {**cells, "entered": self._note({origin: ""})}.items():
            if value is not None:
                self._write(self.growing, row, key, value)

    def remove(self, contract: Contract) -> None:
        """Empty its row. The others keep their places, which merged cells and messages refer to."""
        record, row = self.record_of(contract), self._own_row(contract)
        for key in record.layout.columns:
            self._spell_out(record, key)
        sheet, self.is_changed = self.sheet_of(record.layout), True
        for column in range(1, sheet.max_column + 1):
            _unmerge(sheet, row, column)
            sheet.cell(row, column).value = None

    def save(self, out: BinaryIO, suffix: str) -> None:
        if suffix.lower() == ".csv":
            sheets = dict.fromkeys(map(self.sheet_of, self._columns))
            rows = [cells for sheet in sheets for _, cells in _filled_rows(sheet)]
            width = max(map(len, rows))
            first, *rest = ((*map(_for_csv, cells), *[""] * (width - len(cells))) for cells in rows)
            write_csv(out, list(first), iter(rest))
        else:
            self.book.save(out)

    def column(self, layout: Layout, key: str) -> int:
        """Return its number, counted from 1. One that the table lacks is added after its last."""
        columns, sheet = self._columns[layout], self.sheet_of(layout)
        if key not in columns:
            columns[key] = max(len(cells) for _, cells in _filled_rows(sheet))
            name = self.headers.get(key) or CONTRACTS.by_key[key].header(self._lang)
            header = put(sheet, layout.header_row, columns[key] + 1, name)
            header._style = copy(sheet.cell(layout.header_row, min(columns.values()) + 1)._style)
            # Widths are kept for runs of columns, and Excel refuses a file in which two runs overlap.
            if all((run.max or 0) <= columns[key] for run in sheet.column_dimensions.values()):
                sheet.column_dimensions[get_column_letter(columns[key] + 1)].width = _WIDTHS.get(key, 24)
        return columns[key] + 1

    def _new_row(self, layout: Layout) -> int:
        """Return the row after the sheet's last, which takes the look of its columns."""
        sheet, row = self.sheet_of(layout), self._last_rows[layout.sheet] + 1
        self._last_rows[layout.sheet] = row
        for run in sheet.column_dimensions.values():
            for column in range(run.min or 1, min(run.max or 0, len(layout.headers)) + 1):
                sheet.cell(row, column)._style = copy(run._style)
        return row

    def _own_row(self, contract: Contract) -> int:
        """Return its row. If that has several numbers in one cell, this one moves to a copy of it."""
        layout = self.record_of(contract).layout
        if "customer_id" not in layout.columns or not contract.is_numbered:
            return contract.row
        sheet, at = self.sheet_of(layout), layout.columns["customer_id"] + 1
        numbers = numbers_in(_text(sheet.cell(contract.row, at).value))
        if len(numbers) < 2:
            return contract.row
        row = self._new_row(layout)
        for cell in (cell for cell in sheet[contract.row] if cell.value is not None):
            put(sheet, row, cell.column, cell.value)._style = copy(cell._style)
        others = (number for number in numbers if not may_be_one(number, contract.customer_id or ""))
        put(sheet, contract.row, at, "\n".join(others))
        put(sheet, row, at, contract.customer_id)
        return row

    def _note(self, entered: Mapping[str, str]) -> str:
        if origin := next((key for key in (ADDED, FORMER) if key in entered), None):
            return say(f"supplies.{origin}", self._lang)
        names = {
            CONTRACTS.by_key[key].header(self._lang): was.replace(";", ",") for key, was in entered.items()
        }
        return "; ".join(f"{name}←{earlier}" if earlier else name for name, earlier in names.items())

    def _spell_out(self, record: Record, key: str) -> None:
        """Give the row below its own value, where it has only 〃 for this row's."""
        at, below = record.layout.columns.get(key), self._records.get((record.layout.place, record.row + 1))
        if at is not None and below and below.layout is record.layout:
            sheet = self.sheet_of(record.layout)
            if _text(sheet.cell(below.row, at + 1).value) in DITTOS:
                value = below.get(key)
                self._write(
                    below.layout, below.row, key, value.latest if isinstance(value, NotedDay) else value
                )

    def _write(self, layout: Layout, row: int, key: str, value: object) -> str:
        """Return what the cell held."""
        if value in (None, "") and key not in self._columns[layout]:
            return ""
        sheet, column, self.is_changed = self.sheet_of(layout), self.column(layout, key), True
        _unmerge(sheet, row, column)
        cell = sheet.cell(row, column)
        earlier = _text(cell.value)
        if value in (None, ""):
            cell.value = None
        else:
            put(sheet, row, column, value)
            cell.number_format = (
                "yyyy-mm-dd" if isinstance(value, date) else "@" if isinstance(value, str) else "General"
            )
        if key == "to_confirm":
            cell.fill = _TO_CONFIRM if value else PatternFill()
        return earlier


def _text(value: object) -> str:
    return "" if value is None else cell_text(value).strip().removesuffix(" 00:00:00")


def _for_csv(text: str) -> str:
    """Keep a dash or a negative number from being quoted as a formula, and then read as a name."""
    return Verbatim(text) if re.fullmatch(r"-[-0-9,.]*", text) else text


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
