"""Earlier findings and notes that have no line among the findings now."""

from datetime import date
from decimal import Decimal

from reconcile.audit.review import Review
from reconcile.core.note_keys import NoteKey
from reconcile.report.sheets.findings import KEY_COLUMN
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook, fitted
from reconcile.tariff.catalogue import Catalogue, TariffRef


def write_kept_notes(book: Workbook, review: Review, catalogue: Catalogue) -> None:
    if not review.kept:
        return
    columns = [
        book.column("fate", 20, "wrap"),
        book.column("customer", fitted((kept.note.customer for kept in review.kept), 14)),
        book.column("tariff", 28, "wrap"),
        book.column("start", 12, "date"),
        book.column("end", 12, "date"),
        book.column("earlier-billed", 13, "yen"),
        book.column("earlier-expected", 13, "yen"),
        book.column("decision", 14, "entry"),
        book.column("kept-note", 60, "entry"),
        KEY_COLUMN,
    ]
    rows = []
    for note, fate in sorted(review.kept, key=lambda kept: not kept.note.is_written):
        state = Cell(
            book.say("notes.overruled" if fate == "overruled" else f"label.fate-{fate}"),
            "wrap ok" if fate == "resolved" else "wrap review",
        )
        about = _about(note.key, catalogue) if note.key else [None] * 5
        rows.append(
            [
                state,
                note.customer,
                *about,
                note.decision,
                note.text,
                note.key and note.stored_under(note.key).encode(),
            ]
        )
    book.table("kept-notes", columns, len(rows), rows, frozen=2)


def _about(key: NoteKey, catalogue: Catalogue) -> list[object]:
    """The tariff, the period and the two amounts, as far as the key holds them."""
    tariff_id, _, plan = key.bill.tariff.partition(":")
    tariff = (
        catalogue.title(TariffRef(tariff_id, plan or None))
        if tariff_id in catalogue.editions
        else key.bill.tariff
    )
    days = (date.fromisoformat(day) if day else None for day in (key.bill.start, key.bill.end))
    return [tariff, *days, *(Decimal(amount) if amount else None for amount in key.amounts.split("/")[:2])]
