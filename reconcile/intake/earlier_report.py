"""The findings and notes of an earlier report, in either language, however it was rearranged or saved."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal, InvalidOperation
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from reconcile.core.decisions import with_amount
from reconcile.core.exact import plain
from reconcile.core.messages import Message, ReconcileError, in_all_languages, later_format, msg
from reconcile.core.note_keys import NOTES_FORMAT, LaterFormat, decode_key, fingerprint
from reconcile.core.notes import Field, Note, ReportLines, Unplaced, moment
from reconcile.intake.formats.cells import Row, Sheet, cell_text, column_letters
from reconcile.intake.formats.files import open_file
from reconcile.intake.note_columns import Columns, find_columns, likeness
from reconcile.intake.note_pairing import Seen, pair
from reconcile.intake.saved_report import Saving, is_unedited_report, saving_of
from reconcile.intake.tables import values
from reconcile.intake.tables.records import InputFile

_OTHER_SHEETS = ("sheet.all-rows", "sheet.working", "sheet.changeover", "sheet.refunds", "sheet.payments")
_SHEETS_OF_NOTES = ("sheet.findings", "sheet.cause-bills", "sheet.kept-notes")
_HEADER_WITHIN, _FEW_HEADERS, _MOST_HEADERS = 20, 5, 15
_EXCEL_EPOCH = date(1899, 12, 30)


class EarlierReport(NamedTuple):
    lines: ReportLines
    file: InputFile
    # When a person last saved it. None if it is as we wrote it.
    saved: datetime | None
    # How it was read where that is not as it was written, and whatever may have been missed.
    warnings: list[Message]


def read_notes(path: Path) -> EarlierReport:
    """Read the lines of a report that take notes."""
    source, saving = open_file(path), saving_of(path)
    report = EarlierReport(
        lines=ReportLines(),
        file=InputFile("previous", source.name, source.sha256, path=path),
        saved=None if is_unedited_report(path) else saving.time,
        warnings=[],
    )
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
    note_name = "kept-note" if columns.are_kept else "note"
    # Other sheets share some headers, so one with no keys must show in another way what it is.
    recognised = len(ours) - len(columns.renamed)
    is_named = any(sheet.name in in_all_languages(key) for key in _SHEETS_OF_NOTES)
    if "key" not in ours and recognised < (_FEW_HEADERS if is_named else _MOST_HEADERS):
        return None

    def title(at: int) -> str:
        return " ".join(cell_text(header[at] if at < len(header) else "").split()) or column_letters(at)

    place = f"{report.file.name} [{sheet.name}]" if sheet.name else report.file.name
    lines = [_seen(row, ours, columns.are_kept) for row in rows]
    stored = [decode_key(_text(row, ours.get("key"))) for row in rows]
    keys, moved = pair(lines, stored)
    notes, unplaced, lost = [], [], 0
    for row, line, key, own_key in zip(rows, lines, keys, stored, strict=True):
        added = [f"{title(at)}: {text}" for at in columns.added if (text := _text(row, at)).strip()]
        decision, text = line.words
        if key:
            notes.append(_note(Note(key, decision, text, source=report.file.name), added, saving))
        elif decision or text or added:
            unplaced.append(
                Unplaced(line.customer or "", decision, _joined(text, added), columns.are_findings)
            )
            # The kept list's own lines with no key have been warned of before.
            if own_key or not columns.are_kept:
                lost += 1
    fields: dict[str, Field] = {"decision": "decision", note_name: "text"}
    for name, field in fields.items():
        ours_is = msg(f"head.{name}")
        if name in columns.renamed:
            report.warnings.append(msg("notes.renamed", place=place, header=title(ours[name]), ours=ours_is))
        elif name not in ours:
            report.warnings.append(msg("notes.column-gone", place=place, ours=ours_is))
            notes = [_without(field, note) for note in notes]
    if columns.added:
        report.warnings.append(msg("notes.added", place=place, headers=tuple(map(title, columns.added))))
    if moved and (unplaced or any(note.is_written for note in notes)):
        report.warnings.append(msg("notes.sorted-apart", place=place))
    if lost:
        report.warnings.append(msg("notes.unplaced", place=place, count=lost))
    (report.lines.findings if columns.are_findings else report.lines.kept).extend(notes)
    report.lines.unplaced.extend(unplaced)
    return columns


def _text(row: Row, at: int | None) -> str:
    return cell_text(row[at]) if at is not None and at < len(row) else ""


def _seen(row: Row, ours: dict[str, int], are_kept: bool) -> Seen:
    def cells(*names: str) -> Iterator[object]:
        return (
            None if (at := ours.get(name)) is None else row[at] if at < len(row) else "" for name in names
        )

    amount, note = ("earlier-billed", "kept-note") if are_kept else ("billed", "note")
    customer, start, end, billed, number = cells("customer", "start", "end", amount, "row")
    words = list(cells("name", "tariff", "message"))
    days = _day(start), _day(end)
    decision, typed, text = (_text(row, ours.get(name)) for name in ("decision", "typed-amount", note))
    return Seen(
        None if customer is None else cell_text(customer),
        *days,
        _amount(billed),
        None if None in (*words, *days) else fingerprint(*map(cell_text, (*words, *days))),
        None if number is None else fingerprint(cell_text(number)),
        (with_amount(decision.strip(), _typed(typed)), text if text.strip() else ""),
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


def _typed(amount: str) -> str:
    """Return a reviewer's figure in plain digits, or their words if it is none."""
    try:
        yen = values.yen(amount)
    except values.Refusal:
        return amount.strip()
    return "" if yen is None else plain(yen)


def _joined(text: str, added: Sequence[str]) -> str:
    return "\n".join(filter(None, [text, *added]))


def _note(note: Note, added: Sequence[str], saving: Saving) -> Note:
    """Return a line's note with its moment, and with what the reviewer's own columns add to it."""
    key = note.key
    is_changed = bool(note.is_written or key.fingerprint) and not note.is_as_written
    if added:
        note = note._replace(text=_joined(note.text, added), is_rearranged=note.is_as_written)
    # The first release's keys have no moment, so their notes date from the workbook's last save.
    if is_changed or added or (note.is_written and not key.decided_at):
        return note._replace(at=moment(saving.time, key.decided_at), by=saving.by, after=key.decided_at)
    return note._replace(at=key.decided_at, by=saving.by, after=key.decided_at) if key.decided_at else note


def _without(field: Field, note: Note) -> Note:
    """Return a note whose column for this field is gone, so that it clears nothing there."""
    # Words in a column of one's own are still its text.
    says = tuple(other for other in note.fields if other != field or note.word(other))
    return note._replace(says=says, is_rearranged=bool(note.key.fingerprint))
