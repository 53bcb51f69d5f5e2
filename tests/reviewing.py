"""What a reviewer does to a report in a spreadsheet."""

from contextlib import contextmanager

import openpyxl
from python_calamine import CalamineWorkbook

from tests.support import sheet_records


@contextmanager
def editing(path, save_as=None, by=None):
    """The findings sheet, which is saved afterwards."""
    book = openpyxl.load_workbook(path)
    yield book.worksheets[1]
    book.properties.lastModifiedBy = by
    book.save(save_as or path)


def column(sheet, *headers):
    return next(cell.column for cell in sheet[1] if cell.value in headers)


def write_on(sheet, words):
    """`words` are by customer, or by customer and amount billed: a decision, or a decision and a note."""
    at, billed = column(sheet, "Decision", "判断"), column(sheet, "Billed", "請求額")
    for row in range(2, sheet.max_row + 1):
        customer = sheet.cell(row, 2).value
        said = words.get((customer, sheet.cell(row, billed).value), words.get(customer))
        for step, text in enumerate([said] if isinstance(said, str) else said or ()):
            sheet.cell(row, at + step).value = text


def decide(path, words, **saving):
    with editing(path, **saving) as sheet:
        write_on(sheet, words)


def said_in(path):
    return {line["Customer"]: (line["Decision"], line["Note"]) for line in sheet_records(path, "Findings")}


def kept_in(path):
    """The kept list's state, customer and text. The sheet is left out when it would be empty."""
    if "Resolved and kept" not in CalamineWorkbook.from_path(path).sheet_names:
        return []
    lines = sheet_records(path, "Resolved and kept")
    return [(line["State"], line["Customer"], line["Kept text"]) for line in lines]
