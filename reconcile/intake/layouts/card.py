"""A slip typed into a sheet: labels with their values beside or below them. It is read as a page is."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from reconcile.core.messages import msg
from reconcile.core.text import narrow
from reconcile.intake.bills.layout_reader import Head, LayoutReader, OpenSheet
from reconcile.intake.documents.pages import Page, Word
from reconcile.intake.formats.cells import CellError, Row, cell_text, is_blank
from reconcile.intake.tables.gathered import gather
from reconcile.intake.tables.reader import Batch

if TYPE_CHECKING:
    from reconcile.intake.documents.invoice import Invoice

# A cell's size, and its letters', as if it were on a page.
_WIDTH, _HEIGHT, _LETTER = 140, 20, 10
_MOST_CELLS, _LONGEST_CELL, _LEAST_LABELS = 2000, 200, 3


class Cards(NamedTuple):
    invoices: "list[Invoice]"
    rows: int


class Card(LayoutReader[Cards]):
    order = 90

    def identify(self, head: Head) -> Cards | None:
        finder, words = head.sheet.reader.finder, list(_words(head.rows))
        rows_with_labels = {word.top for word in words[:_MOST_CELLS] if finder.claim(word.text)}
        # A sheet that goes on below, or has its labels in one row, is a table that lacks something.
        is_whole = len(head.sheet.cursor.peek(len(head.rows) + 1)) == len(head.rows)
        has_errors = any(type(cell) is CellError for row in head.rows for cell in row)
        if len(rows_with_labels) < _LEAST_LABELS or len(words) > _MOST_CELLS or has_errors or not is_whole:
            return None
        from reconcile.intake.documents.invoices import read_document  # Most checks do without it.

        document = read_document([Page(1, 0, 0, tuple(words))], finder=finder)
        invoices = document.invoices
        is_read = invoices and not any(
            invoice.problem or finder.lacks(invoice.figures) for invoice in invoices
        )
        is_all = not document.covers and not any(page.may_hold_bills for page in document.other_pages)
        return Cards(invoices, len(head.rows)) if is_read and is_all else None

    def read(self, match: Cards, sheet: OpenSheet) -> Iterator[Batch]:
        from reconcile.intake.documents.batches import Shape

        cursor, top = sheet.cursor, sheet.cursor.position
        rest = cursor.take(match.rows)
        for invoice in match.invoices:
            shape = Shape.of(invoice, always=())
            boxes = [figure.box for figure in (*map(invoice.figures.__getitem__, shape.keys), *invoice.items)]
            rows = [box and top + int(box.middle // _HEIGHT) + 1 for box in boxes]
            yield gather(
                sheet.reader,
                cursor,
                shape.header(sheet.reader)._replace(top=top - 1),
                records=[shape.row(invoice)],
                columns=[int(box.left // _WIDTH) if box else 0 for box in boxes],
                row_numbers=[rows],
            )
            rest = {number: row for number, row in rest.items() if number not in rows}
        # A slip's other figures, such as last year's usage, stand alone. A bill's row has several.
        lists = {number: row for number, row in rest.items() if not _is_labelled(row)}
        cursor.leave(lists, msg("document.beside-card"), if_harmless=msg("document.rest-of-card"))
        cursor.leave_harmless(rest.keys() - lists.keys(), msg("document.rest-of-card"))


def _is_labelled(row: Row) -> bool:
    cells = [cell_text(cell) for cell in row if not is_blank(cell)]
    return sum(any(map(str.isdigit, cell[:3])) for cell in cells) <= 1


def _words(rows: list[Row]) -> Iterator[Word]:
    for down, row in enumerate(rows):
        for across, cell in enumerate(row):
            if not is_blank(cell):
                text = (
                    f"{cell:%Y/%m/%d}" if isinstance(cell, date) else narrow(cell_text(cell)[:_LONGEST_CELL])
                )
                left, top = across * _WIDTH, down * _HEIGHT
                yield Word(text or "-", left, top, left + _WIDTH - 3 * _LETTER, top + _LETTER)
