"""The account of a run's inputs: what was left out of every file and folder, and which of it matters."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.bills.contracts import PLAINLY_CONTRACTS
from reconcile.intake.formats.files import TABLE_SUFFIXES, holds_pages, is_our_output, open_file
from reconcile.intake.formats.own_files import is_filing, is_our_draft, is_ours
from reconcile.intake.tables.covers import without_sums
from reconcile.intake.tables.cursor import may_hold_records
from reconcile.intake.tables.left_out import Irrelevant, LeftOut, Suspect
from reconcile.intake.tables.records import InputFile, holds_any

# Programs, settings, prose and icons. Anything else may be bills in a form that we do not read.
_NO_TABLES = re.compile(r"\.(?:bat|cmd|ps1|sh|py|exe|lnk|url|ini|db|toml|log|md|docx?|pptx?|gif|ico|tmp)")
# Excel's lock files, and hidden ones.
_HIDDEN = ("~$", ".")
_PICTURES = (".png", ".jpg", ".jpeg")
_MOST_OPENED = 200


class Account(NamedTuple):
    files: list[InputFile]
    # What may hold bills, contracts or prices, and was not read.
    open: list[LeftOut]


def account_for(
    files: Sequence[InputFile], given: Iterable[Path], irrelevant: Irrelevant, used: Iterable[Path] = ()
) -> Account:
    """The folders among `given` are looked through. `used` are the job's inputs beside `files`."""
    folders = list(dict.fromkeys(path.resolve() for path in given if path.is_dir()))
    # One that holds no export is listed itself, once for all that is in it.
    listed = {file.path.resolve() for file in files if file.path}
    known = {path.resolve() for path in (*folders, *used, *(file.path for file in files if file.path))}
    everything = [
        *files,
        *(file for folder in folders if folder not in listed for file in _rest_of(folder, known)),
    ]
    read = {(file.path.resolve(), layout.sheet) for file in files if file.path for layout in file.layouts}
    exports = [file for file in files if file.role == "export"]
    for file in everything:
        if file.role == "unread" and file.path and _is_contract_list(file):
            file.left_out = [LeftOut(file.name, "", msg("left.contract-list"), (Suspect(),))]
        elsewhere = (
            {sheet for path, sheet in read if file.path and path == file.path.resolve()}
            if file.left_out
            else set()
        )
        file.left_out = irrelevant.applied(_settled(file, left, elsewhere, exports) for left in file.left_out)
    left_out = {
        (left.file, left.sheet, left.rows, left.reason if left.rows else None): left
        for file in reversed(everything)
        for left in reversed(file.left_out)
        if left.is_open
    }
    return Account(everything, [*reversed(left_out.values())])


def _is_contract_list(file: InputFile) -> bool:
    """It needs no figures, so nothing else gives it away."""
    if not file.sha256 or not file.path or file.transcript or any(left.is_open for left in file.left_out):
        return False
    source = open_file(file.path)
    return holds_any(source, [PLAINLY_CONTRACTS]) and may_hold_records(
        open_file(file.path), source.sheets, True
    )


def _settled(file: InputFile, left: LeftOut, read_elsewhere: set[str], exports: list[InputFile]) -> LeftOut:
    """Another option may have read the sheet, and a figure that the bills add up to is their total."""
    if not left.is_open:
        return left
    left = left._replace(role=file.role)
    if not left.rows and left.sheet in read_elsewhere:
        return left._replace(reason=msg("left.read-elsewhere"), suspects=())
    among_bills = file.role in ("export", "unread")
    left = without_sums(left, exports if among_bills else [file])
    # A total is no price, tariff or contract.
    kept = (row for row in left.suspects if among_bills or not row.is_total)
    return left._replace(suspects=tuple(row for row in kept if not _names_a_customer(file, row)))


def _names_a_customer(file: InputFile, row: Suspect) -> bool:
    return row.may_be_id and any(str(row.amount) in column for column in file.ids)


def _rest_of(folder: Path, known: set[Path]) -> Iterator[InputFile]:
    for path in sorted(folder.iterdir()):
        if path.resolve() in known or path.name.startswith(_HIDDEN):
            continue
        known.add(path.resolve())
        if is_ours(path) or (path.is_file() and is_our_output(path)):
            reason, may_hold = msg("left.our-output"), False
        elif path.is_dir():
            reason, may_hold = msg("left.subfolder"), _subfolder_may_hold_records(path, known)
        else:
            is_table = path.suffix.lower() in TABLE_SUFFIXES
            reason, may_hold = (
                msg("left.other-table" if is_table else "left.other-kind"),
                _may_hold_records(path),
            )
        left = LeftOut(path.name, "", reason, (Suspect(),) if may_hold else ())
        yield InputFile("unread", path.name, "", left_out=[left], path=path)


def _subfolder_may_hold_records(folder: Path, known: set[Path]) -> bool:
    """Every name is looked at, but only so many tables are opened."""
    opened = 0
    for path in folder.rglob("*"):
        if _is_harmless(path) or path.resolve() in known or any(map(is_filing, path.parents)):
            continue
        is_table = path.suffix.lower() in TABLE_SUFFIXES
        opened += is_table
        if (not is_table or opened <= _MOST_OPENED) and _may_hold_records(path):
            return True
    return False


def _is_harmless(path: Path) -> bool:
    return (
        path.name.startswith(_HIDDEN) or bool(_NO_TABLES.fullmatch(path.suffix.lower())) or not path.is_file()
    )


def _may_hold_records(path: Path) -> bool:
    if _is_harmless(path):
        return False
    if path.suffix.lower() in _PICTURES:
        return holds_pages(path)
    if path.suffix.lower() not in TABLE_SUFFIXES:
        return not is_ours(path)
    try:
        if is_our_draft(path) or is_our_output(path):
            return False
        is_list = holds_any(source := open_file(path), [PLAINLY_CONTRACTS])
        return may_hold_records(open_file(path), source.sheets, is_list)
    except ReconcileError:
        return path.stat().st_size > 0
