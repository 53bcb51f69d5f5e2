"""The findings and notes of an earlier report, in either language, however it was sorted or saved."""

from collections.abc import Iterator
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from reconcile.core.messages import ReconcileError, in_all_languages, later_format, msg
from reconcile.core.note_keys import KEY_HEADER, NOTES_FORMAT, UNEDITED_MARK, LaterFormat, Note, decode_key
from reconcile.core.text import printable
from reconcile.intake.formats.cells import Row, Sheet, cell_text
from reconcile.intake.formats.files import open_file
from reconcile.intake.tables.records import InputFile

_OTHER_SHEETS = ("sheet.all-rows", "sheet.working", "sheet.changeover", "sheet.refunds")


def is_unedited_report(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return archive.comment == UNEDITED_MARK
    except (OSError, BadZipFile):
        return False


def read_notes(path: Path) -> tuple[list[Note], InputFile]:
    source = open_file(path)
    # The long sheets hold no notes, and would take most of the time.
    long_sheets = {name for key in _OTHER_SHEETS for name in in_all_languages(key)}
    try:
        sheets = [_notes_on(load()) for name, load in source.sheets.items() if name not in long_sheets]
    except LaterFormat as later:
        raise later_format(source.name, later.args[0], NOTES_FORMAT) from None
    if all(notes is None for notes in sheets):
        raise ReconcileError(msg("file.not-report", file=source.name))
    return [note for notes in sheets for note in notes or ()], InputFile(
        "previous", source.name, source.sha256, path=path
    )


def _notes_on(sheet: Sheet) -> list[Note] | None:
    for _, row in zip(range(20), sheet.rows, strict=False):
        headers = [cell_text(cell).strip() for cell in row]
        for key, are_findings in (("head.note", True), ("head.kept-note", False)):
            if _column(headers, key) is not None:
                return list(_notes(sheet.rows, headers, key, are_findings))
    return None


def _column(headers: list[str], key: str) -> int | None:
    return next((at for at, header in enumerate(headers) if header in in_all_languages(key)), None)


def _notes(rows: Iterator[Row], headers: list[str], note_header: str, are_findings: bool) -> Iterator[Note]:
    columns = [_column(headers, key) for key in (note_header, "head.decision", "head.customer")]
    columns.append(headers.index(KEY_HEADER) if KEY_HEADER in headers else None)
    for row in rows:
        text, decision, customer, stored = (
            cell_text(row[at]) if at is not None and at < len(row) else "" for at in columns
        )
        key = decode_key(stored)
        if key and are_findings and key.bill[1] and printable(key.bill[1]) != printable(customer):
            key = None  # Only some columns were sorted, so the key is another line's.
        note = Note(key, decision.strip(), text if text.strip() else "", customer, are_findings)
        if key or note.is_written:
            yield note
