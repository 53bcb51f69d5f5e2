"""What was copied from a utility's page, as rows of cells."""

import csv
import re
from functools import reduce
from io import StringIO

from reconcile.intake.formats.cells import Sheet, cell_text
from reconcile.intake.formats.html_tables import PageInOrder
from reconcile.intake.tariffs.printed_cells import unmerged
from reconcile.intake.tariffs.printed_shapes import has_prices, spread_headers

# A line that can only go on with the cell before it: a unit, or a price in brackets.
_IN_BRACKETS = re.compile(r"\s*[(（](?!注|※)[^()（）]*[)）]\s*")

Lines = list[list[str]]


def sheet_lines(sheet: Sheet) -> Lines:
    return [[" ".join(cell_text(cell).split()) for cell in row] for row in unmerged(sheet)]


def html_lines(file: str, html: str) -> Lines:
    """Return the page's tables and the lines around them, or nothing if it has no table."""
    page = PageInOrder(file, html)
    if not page.sheets:
        return []
    lines: Lines = []
    for part in page.parts:
        lines += [[part]] if isinstance(part, str) else [*sheet_lines(part), []]
    return lines


def text_lines(text: str) -> Lines:
    """Split the text into cells. A browser puts tabs between them, and a PDF viewer only spaces."""
    if "\t" in text:
        return _unbroken(list(csv.reader(StringIO(text, newline=None), delimiter="\t")))
    return [re.split(r"\s+", line.strip()) for line in text.strip("\r\n").splitlines()]


def _unbroken(lines: Lines) -> Lines:
    """Join the lines that a break within a cell has parted. A browser marks it like a row's end."""
    rows: Lines = []
    for line in lines:
        if line and rows and len(rows[-1]) > 1 and _IN_BRACKETS.fullmatch(line[0]):
            rows[-1] = _joined(rows[-1], line)
        else:
            rows.append(line)
    for first in reversed(range(1, len(rows))):
        if len(rows[first]) > 2 and has_prices(list(rows[first])) and not has_prices(list(rows[first - 1])):
            top = first - 1
            while top and rows[top - 1] and not has_prices(list(rows[top - 1])):
                top -= 1
            top = next((at for at in range(top, first) if len(rows[at]) > 1), first)
            header = _header(rows[top:first], len(rows[first]))
            # Blank lines keep the places of the rows that are yet to be looked at.
            rows[top:first] = [*([] for _ in range(first - top - len(header))), *header]
    return rows


def _header(lines: Lines, width: int) -> Lines:
    """Return the lines as one or two rows of a table that wide, or as they are if they make neither."""
    if not lines or any(len(line) >= width for line in lines):
        return lines
    for cut in range(1, len(lines)):
        top, below = reduce(_joined, lines[:cut]), reduce(_joined, lines[cut:])
        if len(lines[cut]) > 1 and spread_headers(list(top), list(below), width):
            return [top, below]
    return [whole] if len(whole := reduce(_joined, lines)) == width else lines


def _joined(row: list[str], rest: list[str]) -> list[str]:
    return [*row[:-1], f"{row[-1]} {rest[0]}", *rest[1:]]
