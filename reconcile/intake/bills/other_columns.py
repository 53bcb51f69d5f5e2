"""The columns of figures that have no key of ours: which they are, and the cells that cannot be read."""

import re
from collections.abc import Iterator, Sequence

from reconcile.core.messages import Message, msg
from reconcile.core.text import header_key
from reconcile.intake.bills.bill import amount_in
from reconcile.intake.bills.headers import mixed_total_header
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.intake.formats.cells import CellError, cell_text, is_blank
from reconcile.intake.tables import values
from reconcile.intake.tables.reader import SHOWN_CHARACTERS, Batch, Layout

_NO_MONEY = (Meaning.UNKNOWN, Meaning.NO_ITEM)
_COMPARED = (Meaning.PAID, Meaning.RECEIVED, Meaning.ASKED)
# Under 入金 or リース alone there may be dates and marks.
_OF_AMOUNTS = re.compile("(?:額|料金?|代金?|費|残高|計)$|amount")
_NUMERAL = re.compile(r"[\d#千万]")


def other_columns(batch: Batch) -> tuple[int, ...]:
    """Return those that may hold amounts."""
    return tuple(
        at
        for at, header in enumerate(batch.layout.headers)
        if at in batch.layout.other_items
        or (_is_free(batch.layout, at) and _may_hold_amounts(header, batch.columns[at]))
    )


def _is_free(layout: Layout, at: int) -> bool:
    is_taken = at in layout.columns.values() or at in layout.ignored or at in layout.other_items
    return bool(layout.headers[at]) and not is_taken


def _may_hold_amounts(header: str, cells: Sequence[object]) -> bool:
    """Tell whether most cells are figures. Under a header of money, one is enough."""
    if meaning_of(header_key(header)) not in _NO_MONEY and any(map(amount_in, cells)):
        return True
    filled = [cell for cell in cells if not is_blank(cell)][:50]
    words = (cell for cell in filled if type(cell) is not CellError and is_unreadable(cell))
    return 2 * sum(1 for _ in words) <= len(filled)


def is_unreadable(cell: object) -> bool:
    """Tell whether a cell is neither a figure nor a way to write that there is none."""
    return amount_in(cell) is None and not values.is_not_yet(cell)


def refusal_of(cell: object, layout: Layout, column: int, row: int) -> Message:
    """Return what is said of a cell that is no figure."""
    reason = msg(f"cell.{cell.kind}" if type(cell) is CellError else "cell.not-number")
    shown = cell_text(cell)[:SHOWN_CHARACTERS]
    return msg("cell.refused", cell=layout.cell(column, row), value=shown, reason=reason)


def note_unreadable_money(batch: Batch) -> None:
    """Give a fault to each row whose payment or item cannot be read, which would else count as 0."""
    for at in _checked_columns(batch.layout):
        cells = batch.columns[at]
        unreadable = set(filter(is_unreadable, distinct := set(cells)))
        if unreadable and not any(map(amount_in, distinct)):
            is_of_amounts = _OF_AMOUNTS.search(header_key(batch.layout.headers[at]))
            unreadable = {
                c for c in unreadable if type(c) is CellError or (is_of_amounts and _NUMERAL.search(str(c)))
            }
        for index, cell in enumerate(cells) if unreadable else ():
            if cell in unreadable:
                batch.faults[index][f"column {at}"] = refusal_of(cell, batch.layout, at, batch.numbers[index])


def _checked_columns(layout: Layout) -> Iterator[int]:
    """Yield the columns of money, unless the table has no total or payment for them to add up to."""
    meanings = {
        at: meaning_of(header_key(header)) for at, header in enumerate(layout.headers) if _is_free(layout, at)
    }
    has_total = layout.gives("invoice_total") or mixed_total_header(layout)
    is_compared = layout.gives("paid_amount") or any(meaning in _COMPARED for meaning in meanings.values())
    for at, meaning in meanings.items():
        if meaning not in _NO_MONEY and (has_total or (is_compared and meaning is not Meaning.MONEY)):
            yield at
