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
    columns = [
        book.column("fate", 20, "wrap"),
        book.column("customer", fitted((kept.customer for kept in review.kept), 14)),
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
    for kept in sorted(review.kept, key=lambda kept: not kept.is_written):
        state = Cell(
            book.say("notes.overruled" if kept.fate == "overruled" else f"label.fate-{kept.fate}"),
            "wrap ok" if kept.fate == "resolved" else "wrap review",
        )
        about = _about(kept.key, catalogue) if kept.key else [None] * 5
        rows.append([state, kept.customer, *about, kept.decision, kept.text, kept.key and kept.key.encode()])
    book.table("kept-notes", columns, len(rows), rows, frozen=2, printed=len(columns))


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
