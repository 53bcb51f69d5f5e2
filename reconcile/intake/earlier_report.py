"""The findings and notes of an earlier report, in either language, however it was rearranged or saved."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal, InvalidOperation
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from reconcile.core.exact import plain
from reconcile.core.messages import Message, ReconcileError, in_all_languages, later_format, msg
from reconcile.core.note_keys import (
    NOTES_FORMAT,
    LaterFormat,
    Note,
    NoteKey,
    decode_key,
    fingerprint,
    moment,
)
from reconcile.intake.formats.cells import Row, Sheet, cell_text, column_letters
from reconcile.intake.formats.files import open_file
from reconcile.intake.note_columns import Columns, find_columns, likeness
from reconcile.intake.note_pairing import Seen, pair
from reconcile.intake.saved_report import Saving, saving_of
from reconcile.intake.tables.records import InputFile

_OTHER_SHEETS = ("sheet.all-rows", "sheet.working", "sheet.changeover", "sheet.refunds")
_SHEETS_OF_NOTES = ("sheet.findings", "sheet.kept-notes")
_HEADER_WITHIN, _FEW_HEADERS, _MOST_HEADERS = 20, 5, 15
_EXCEL_EPOCH = date(1899, 12, 30)


class EarlierReport(NamedTuple):
    notes: list[Note]
    file: InputFile
    # How it was read where that is not as it was written, and whatever may have been missed.
    warnings: list[Message]


def read_notes(path: Path) -> EarlierReport:
    source, saving = open_file(path), saving_of(path)
    report = EarlierReport([], InputFile("previous", source.name, source.sha256, path=path), [])
    # The long sheets hold no notes, and would take most of the time.
    long_sheets = {name for key in _OTHER_SHEETS for name in in_all_languages(key)}
    try:
        found = [
            _read_sheet(load(), saving, report)
            for name, load in source.sheets.items()
            if name not in long_sheets
        ]
    except LaterFormat as later:
        raise later_format(source.name, later.args[0], NOTES_FORMAT) from None
    if not any(found):
        raise ReconcileError(msg("file.not-report", file=source.name))
    if not any(columns and columns.are_findings for columns in found):
        report.warnings.append(msg("notes.no-findings", file=source.name))
    if saving.has_comments:
        report.warnings.append(msg("notes.comments", file=source.name))
    return report


def _read_sheet(sheet: Sheet, saving: Saving, report: EarlierReport) -> Columns | None:
    head = list(islice(sheet.rows, _HEADER_WITHIN))
    at = max(range(len(head)), key=lambda at: likeness(head[at]), default=None)
    if at is None or not likeness(head[at]):
        return None
    header, rows = (
        head[at],
        [row for row in (*head[at + 1 :], *sheet.rows) if any(cell != "" for cell in row)],
    )
    columns = find_columns(header, rows)
    ours = columns.ours
    note_name = "note" if columns.are_findings else "kept-note"
    # Other sheets share some headers, so one with no keys must show in another way what it is.
    recognised = len(ours) - len(columns.renamed)
    is_named = any(sheet.name in in_all_languages(key) for key in _SHEETS_OF_NOTES)
    if "key" not in ours and recognised < (_FEW_HEADERS if is_named else _MOST_HEADERS):
        return None

    def title(at: int) -> str:
        return " ".join(cell_text(header[at] if at < len(header) else "").split()) or column_letters(at)

    place = f"{report.file.name} [{sheet.name}]" if sheet.name else report.file.name
    lines = [_seen(row, ours, columns.are_findings) for row in rows]
    stored = [decode_key(_text(row, ours.get("key"))) for row in rows]
    keys, moved = pair(lines, stored)
    notes = [
        _note(line, key, [(title(at), _text(row, at)) for at in columns.added], columns.are_findings, saving)
        for row, line, key in zip(rows, lines, keys, strict=True)
    ]
    for name in ("decision", note_name):
        ours_is = msg(f"head.{name}")
        if name in columns.renamed:
            report.warnings.append(msg("notes.renamed", place=place, header=title(ours[name]), ours=ours_is))
        elif name not in ours:
            report.warnings.append(msg("notes.column-gone", place=place, ours=ours_is))
            notes = [_with_a_column_gone(note) for note in notes]
    if columns.added:
        report.warnings.append(msg("notes.added", place=place, headers=tuple(map(title, columns.added))))
    if moved and any(note.is_written for note in notes):
        report.warnings.append(msg("notes.sorted-apart", place=place))
    lost = (
        n
        for n, key in zip(notes, stored, strict=True)
        if n.is_written and not n.key and (key or n.was_finding)
    )
    if count := sum(1 for _ in lost):
        report.warnings.append(msg("notes.unplaced", place=place, count=count))
    report.notes.extend(note for note in notes if note.key or note.is_written)
    return columns


def _text(row: Row, at: int | None) -> str:
    return cell_text(row[at]) if at is not None and at < len(row) else ""


def _seen(row: Row, ours: dict[str, int], are_findings: bool) -> Seen:
    def cells(*names: str) -> Iterator[object]:
        return (
            None if (at := ours.get(name)) is None else row[at] if at < len(row) else "" for name in names
        )

    amount, note = ("billed", "note") if are_findings else ("earlier-billed", "kept-note")
    customer, start, end, billed, number = cells("customer", "start", "end", amount, "row")
    words = list(cells("name", "tariff", "message"))
    days = _day(start), _day(end)
    decision, text = (_text(row, ours.get(name)) for name in ("decision", note))
    return Seen(
        None if customer is None else cell_text(customer),
        *days,
        _amount(billed),
        None if None in (*words, *days) else fingerprint(*map(cell_text, (*words, *days))),
        None if number is None else fingerprint(cell_text(number)),
        (decision.strip(), text if text.strip() else ""),
    )


def _day(cell: object) -> str | None:
    if isinstance(cell, int | float) and 0 < cell < 1_000_000:
        cell = _EXCEL_EPOCH + timedelta(days=int(cell))
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    return None if cell is None else cell_text(cell).replace("/", "-")


def _amount(cell: object) -> str | None:
    if cell is None:
        return None
    try:
        number = Decimal(cell_text(cell).replace(",", ""))
    except InvalidOperation:
        return cell_text(cell)
    return plain(number) if number.is_finite() and abs(number.adjusted()) < 30 else cell_text(cell)


def _note(
    line: Seen, key: NoteKey | None, added: Sequence[tuple[str, str]], was_finding: bool, saving: Saving
) -> Note:
    note = Note(key, *line.words, line.customer or "", was_finding)
    edited = not note.is_as_written and bool(note.is_written or (key and key.fingerprint))
    if more := [f"{header}: {text}" for header, text in added if text.strip()]:
        text = "\n".join(filter(None, [note.text, *more]))
        # Words in a column of one's own are no second look at a stale decision.
        key = (
            key._replace(fingerprint=fingerprint(note.decision, text)) if key and note.is_as_written else key
        )
        note, edited = note._replace(key=key, text=text), True
    if not edited and not note.is_written and not (key and key.decided_at):
        return note._replace(saved=moment(saving.time))
    shown = key.decided_at if key else ""
    saved = moment(saving.time, shown)
    return note._replace(at=saved if edited or not shown else shown, by=saving.by, edited=edited, saved=saved)


def _with_a_column_gone(note: Note) -> Note:
    """Deleting a column neither clears what the log holds, nor is a second look at a stale decision."""
    if not (note.key and note.key.fingerprint):
        return note
    key = note.key._replace(fingerprint=fingerprint(note.decision, note.text))
    return (
        note._replace(key=key) if note.decision else note._replace(key=key, edited=False, at=key.decided_at)
    )
