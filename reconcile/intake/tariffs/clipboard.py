"""What was copied from a utility's page, as rows of cells."""

import csv
import re
from io import StringIO

from reconcile.intake.formats.cells import Sheet, cell_text
from reconcile.intake.formats.html_tables import PageInOrder
from reconcile.intake.tariffs.printed_cells import unmerged

Lines = list[list[str]]


def sheet_lines(sheet: Sheet) -> Lines:
    return [[" ".join(cell_text(cell).split()) for cell in row] for row in unmerged(sheet)]


def html_lines(file: str, html: str) -> Lines:
    """Return the page's tables and the lines around them, or nothing if it has no table."""
    page = PageInOrder(file, html)
    if not page.sheets:
        return []
    return [row for part in page.parts for row in ([[part]] if isinstance(part, str) else sheet_lines(part))]


def text_lines(text: str) -> Lines:
    """Split the text into cells. A browser puts tabs between them, and a PDF viewer only spaces."""
    if "\t" in text:
        return list(csv.reader(StringIO(text), delimiter="\t"))
    return [re.split(r"\s+", line.strip()) for line in text.strip("\r\n").splitlines()]
