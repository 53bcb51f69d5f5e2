"""The files of payments that a run is given or finds among its exports, and what a filing keeps of them."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.months import Month
from reconcile.intake.bills.exports import Export, ExportReader
from reconcile.intake.formats.own_files import is_ours
from reconcile.intake.payments.files import holds_payments, read_payments
from reconcile.intake.payments.payment import PaymentFile
from reconcile.intake.tables.headers import Renaming

if TYPE_CHECKING:
    from reconcile.books.matches import Match

# What banks call their fixed-length files, besides the suffixes of tables.
FIXED_LENGTH = ("", ".dat", ".zen", ".zgn", ".fb")


def _files_in(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise ReconcileError(msg("file.unreadable", file=str(folder), reason=error.strerror)) from None
    return [p for p in paths if p.is_file() and not p.name.startswith(("~$", ".")) and not is_ours(p)]


def list_payments(given: Iterable[Path]) -> list[Path]:
    """Return the files that `--payments` names. In a folder, those that hold none are left alone."""
    found: list[Path] = []
    for path in given:
        if not path.exists():
            raise ReconcileError(msg("file.not-found", file=str(path)))
        own = list(filter(holds_payments, _files_in(path))) if path.is_dir() else [path]
        if not own:
            raise ReconcileError(msg("payments.none-in-folder", folder=str(path)))
        found += own
    return found


def take_payments(
    reader: ExportReader, exports: Sequence[Export], folders: Iterable[Path], renaming: Renaming
) -> list[Path]:
    """Take the files of payments out of those that could not be read as bills, and return them."""
    unread = {file.name for file in reader.unread if file.sha256} | reader.refused.keys()
    paths = {e.content: e.name for e in exports if e.name in unread and isinstance(e.content, Path)}
    paths |= {p: p.name for folder in folders for p in _files_in(folder) if p.suffix.lower() in FIXED_LENGTH}
    found = {path: name for path, name in paths.items() if holds_payments(path, renaming)}
    reader.unread = [file for file in reader.unread if file.path not in found]
    for name in found.values():
        reader.refused.pop(name, None)
    return list(found)


def read_all(
    paths: Sequence[Path], renaming: Renaming, near: date
) -> tuple[list[PaymentFile], list[Message]]:
    """Return the files that can be read, each once, and why the others cannot."""
    files: dict[str, PaymentFile] = {}
    faults = []
    for path in paths:
        name = str(path) if any(each.file.name == path.name for each in files.values()) else path.name
        try:
            read = read_payments(path, name, renaming, near)
            files.setdefault(read.file.sha256, read)
        except ReconcileError as error:
            faults.append(msg("payments.file-unread", file=name, why=causes_of(error)[0]))
    return list(files.values()), faults


def made_by(files: Sequence[PaymentFile], month: Month) -> tuple[list[PaymentFile], list[Message]]:
    """Return the files without the payments that were made after this month, and what to say of those."""
    last = month.last_day
    cut = [file._replace(payments=[p for p in file.payments if (p.date or last) <= last]) for file in files]
    later = sum(len(whole.payments) - len(part.payments) for whole, part in zip(files, cut, strict=True))
    return cut, [msg("through.payments", month=month, count=later)] if later else []


def extracts_of(file: PaymentFile, matches: Sequence["Match"]) -> Iterator[tuple[str, bytes]]:
    """Yield what is filed in the place of a statement: its lines for gas. Any other file is filed whole."""
    if all(payment.kind != "statement" for payment in file.payments):
        return
    own = [
        m.payment
        for m in matches
        if m.payment.file == file.file.name
        and m.origin in ("new", "again")
        and m.status != "other"
        and not (m.is_private and m.origin == "new")
    ]
    own = [payment for payment in own if not (payment.problem or payment.is_failed)]
    lines = [
        (p.date, p.memo, max(-p.amount, 0) or "", max(p.amount, 0) or "")
        for p in own
        if p.kind == "statement"
    ]
    stem = Path(file.file.name).stem
    yield f"{stem}-gas.csv", _as_csv([("日付", "摘要", "お引出し", "お預入れ"), *lines])
    if listed := [
        (p.date, p.customer_id, p.month, p.invoice_id, p.amount) for p in own if p.kind != "statement"
    ]:
        yield (
            f"{stem}-list.csv",
            _as_csv([("入金日", "お客さま番号", "請求年月", "請求書番号", "入金額"), *listed]),
        )


def _as_csv(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    guarded = (
        ["'" + c if isinstance(c, str) and c.startswith(("=", "+", "-", "@")) else c for c in row]
        for row in rows
    )
    csv.writer(text).writerows(guarded)
    return text.getvalue().encode("utf-8-sig", errors="replace")
