"""The columns of a list of sites as we take them, for the user to name."""

from collections.abc import Sequence
from pathlib import Path
from shutil import copy
from typing import NamedTuple

from reconcile.core.answers import MappingRow
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.intake.bills.contracts import CONTRACTS
from reconcile.intake.bills.site_lists import ListFinder
from reconcile.intake.formats.cells import is_empty
from reconcile.intake.formats.files import open_file
from reconcile.intake.tables.headers import IGNORE
from reconcile.intake.tables.reader import first_rows
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.closed import as_checked
from reconcile.jobs.desk.columns import ExportColumn, named_columns
from reconcile.jobs.desk.mapping import save_mapping
from reconcile.jobs.desk.new_list import renaming_for, set_contracts
from reconcile.jobs.desk.staging import staging
from reconcile.jobs.desk.supplies import list_of

_SHOWN_ROWS = 4


class ListSheet(NamedTuple):
    name: str
    columns: list[ExportColumn]


def _path(check: KeptCheck, export: str) -> Path:
    """Return the export of this name, which the user says is a list, or else the folder's list."""
    path = next((p for p in check.exports if p.name == export), None) if export else check.sources().contracts
    if path is None:
        raise ReconcileError(msg("file.not-found", file=export or msg("template.sheet-contracts")))
    return path


def sheets_of(check: KeptCheck, export: str) -> list[ListSheet]:
    """Return the sheets that name sites, or all of them if none is known to."""
    with as_checked(check) as checked:
        source = open_file(path := _path(checked, export))
        finder, sheets = ListFinder(CONTRACTS, renaming_for(checked.sources(), path)), []
        for sheet in (load() for load in source.sheets.values()):
            head = first_rows(sheet)
            header = finder.find(head, sheet.markings.merges)
            rows = [row for row in head[header.top + header.height :] if not is_empty(row)][:_SHOWN_ROWS]
            columns = [column for column in named_columns(header, rows, finder.renaming) if column.header]
            sheets.append((bool(header.claims), ListSheet(sheet.name, columns)))
    return [sheet for is_known, sheet in sheets if is_known] or [
        sheet for _, sheet in sheets if sheet.columns
    ]


def name_columns(check: KeptCheck, export: str, named: Sequence[tuple[str, str]], lang: str) -> list[Message]:
    """Keep what each header is, for the folder's list. An export that is named so becomes that list."""
    path, scope = _path(check, export), list_of(check.folder)[0].name
    # A column that is no longer chosen would else be read by its usual name again.
    rows = [MappingRow("column", header, key or IGNORE, scope=scope) for header, key in named]
    save_mapping(check.folder, rows, lang)
    if not export:
        return [msg("page.mapping-saved")]
    with staging(check.folder) as place:
        said = set_contracts(check.folder, Path(copy(path, place)), lang)
    if rest := [name for name in check.record().exports if name != export]:
        check.change(exports=rest)
    else:
        check.unlist()
    return said
