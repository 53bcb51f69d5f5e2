"""A list of sites that is dropped becomes the folder's, and takes over the answers that the last one held."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from reconcile.core.answers import SupplyRow
from reconcile.core.ids import id_key
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.text import name_key
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.contracts import ADDED, CONTRACTS, FORMER, NAMES, OUR_NOTES, Contract
from reconcile.intake.bills.list_reader import contracts_in, list_in
from reconcile.intake.bills.mapping import read_mapping
from reconcile.intake.bills.site_lists import ListFinder, for_lists, stated
from reconcile.intake.formats.cells import Row, Source, cell_text, is_blank
from reconcile.intake.formats.files import open_file
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.figures import is_figure
from reconcile.intake.tables.file_patterns import fits_file
from reconcile.intake.tables.headers import Header, HeaderFinder, Renaming
from reconcile.intake.tables.reader import DITTOS, first_rows
from reconcile.intake.tables.records import Record
from reconcile.jobs.desk.checks import folder_sources
from reconcile.jobs.desk.mapping import rows_in, save_mapping
from reconcile.jobs.desk.supplies import RowFinder, editing, list_of
from reconcile.jobs.requests import Sources

if TYPE_CHECKING:
    from reconcile.report.list_editor import ListEditor

_OF_BILLS = {"total", "total_before_tax", "usage", "current_index", "period", "billing_month"}
_OF_A_LIST = {"opened", "closed", "signed", *OUR_NOTES}
_CALLED_A_LIST = re.compile(
    r"(?:店舗|拠点|施設|事業所|契約|供給先)(?:一覧|リスト|台帳|名簿)|マスタ|contracts|(?:site|store|shop)s?.?(?:list|master)"
)
_ROWS_LOOKED_AT = 20
# Where a list has the column and leaves it blank, it says nothing of these.
_ANSWERS = ("utility", "tariff")


def is_list(source: Source, renaming: Renaming) -> bool:
    """Tell whether it lists supplies and has no bills. In doubt it is taken for an export."""
    of_bills, of_sites = HeaderFinder(EXPORT, renaming), ListFinder(CONTRACTS, renaming)
    found = False
    for sheet in (load() for load in source.sheets.values()):
        head, merges = first_rows(sheet), sheet.markings.merges
        header = of_sites.find(head, merges)
        if of_bills.find(head, merges).claims.keys() & _OF_BILLS:
            return False
        if of_sites.unmet(header):
            continue
        if sum(map(_is_month, header.names)) > 1:
            return False
        titles = (source.name, sheet.name, *(cell_text(cell) for row in head[: header.top] for cell in row))
        figures = _columns_of_figures(header, head)
        is_called = any(_CALLED_A_LIST.search(name_key(title[:200])) for title in titles)
        found |= (
            is_called or bool(header.claims.keys() & _OF_A_LIST) or (len(header.claims) > 1 and figures < 2)
        )
    return found


def _is_month(name: str) -> bool:
    with suppress(values.Refusal):
        return any(dates.month_number(part) or dates.month(part) for part in name.split()[:1])
    return False


def _columns_of_figures(header: Header, head: Sequence[Row]) -> int:
    """Count those that are not the list's own. A usage and an amount under unknown headers would be two."""
    own = {at for claims in header.claims.values() for _, at in claims}
    rows = head[header.top + header.height :][:_ROWS_LOOKED_AT]
    return len({at for row in rows for at, cell in enumerate(row) if at not in own and is_figure(cell)})


def set_contracts(folder: Path, file: Path, lang: str) -> list[Message]:
    """Make this the folder's contract list. The earlier file is kept."""
    (path, renaming), sources = list_of(folder), folder_sources(folder)
    earlier, records = _earlier(path, renaming)
    # It is about to take the list's name, so what the mapping says of it must hold under that.
    own = [
        row._replace(scope=path.name)
        for row in rows_in(sources.mapping)
        if row.scope and fits_file(file.name, row.scope) and not fits_file(path.name, row.scope)
    ]
    save_mapping(folder, own, lang)
    with editing(folder, lang, instead=file) as editor:
        if not editor.contracts:
            raise ReconcileError(msg("left.no-rows", file=file.name))
        finder = RowFinder(editor.contracts)
        carried = sum(_carry(editor, finder, rows, records) for rows in _by_supply(earlier))
    key = "desk.contracts-replaced" if file.name == path.name else "desk.contracts-set"
    said = [msg(key, file=file.name, count=len(editor.contracts), kept=path.name)]
    return [*said, msg("supplies.carried", count=carried)] if carried else said


def renaming_for(sources: Sources, file: Path) -> Renaming:
    """Return how the file would be read as the folder's list."""
    renaming = read_mapping(sources.mapping)[0] if sources.mapping else Renaming()
    renaming = for_lists(renaming)
    own, usual = (renaming.for_file(path.name) for path in (file, sources.contracts or file))
    return Renaming(headers={**own.headers, **usual.headers}, irrelevant=renaming.irrelevant)


def _earlier(path: Path, renaming: Renaming) -> tuple[list[Contract], dict[tuple[str, int], Record]]:
    """A list that can no longer be read must not stop a sound one from replacing it."""
    with suppress(ReconcileError):
        tables = list_in(open_file(path), path, renaming)
        return contracts_in(tables), {(record.layout.place, record.row): record for record in tables.records}
    return [], {}


def _by_supply(earlier: Sequence[Contract]) -> list[list[Contract]]:
    supplies: defaultdict[object, list[Contract]] = defaultdict(list)
    for contract in sorted(earlier, key=lambda contract: contract.since):
        if contract.customer_id:
            supplies[id_key(contract.customer_id), contract.supply_point].append(contract)
    return list(supplies.values())


def _carry(
    editor: "ListEditor", finder: RowFinder, own: Sequence[Contract], records: dict[tuple[str, int], Record]
) -> bool:
    """Write what the earlier list had of one supply wherever the new says nothing. Tell if it had any."""
    last, carried = own[-1], False
    rows = finder.rows_of(SupplyRow(**{key: getattr(last, key) for key in SupplyRow._fields}))
    for old in own:
        record, entered = records[old.place, old.row], dict(old.entered)
        cells = _cells_of(old, record)
        # 閉店日 does not mean what 閉栓日 does.
        editor.headers |= {key: record.layout.header_of(key) for key in ("opened", "closed") if key in cells}
        same = [new for new in rows if new.since == old.since] or (rows[:1] if old is own[0] else [])
        for new in same:
            changes = _unsaid(cells, entered, new, editor.record_of(new))
            editor.amend(new, changes)
            carried |= bool(changes)
        if rows and not same and (entered or not any(new.tariff for new in rows)):
            editor.add(cells)
        elif not rows and (entered or old.closed or old.end):
            editor.add(cells, ADDED if ADDED in entered else FORMER)
        else:
            continue
        carried = True
    return carried


def _cells_of(contract: Contract, record: Record) -> dict[str, object]:
    """Return its cells as they were written, with what another sheet adds to its row."""
    written = {key: record.cells[at] for key, at in record.layout.columns.items() if at < len(record.cells)}
    cells = {key: cell for key, cell in written.items() if not (is_blank(cell) or cell in DITTOS)}
    cells |= {key: getattr(contract, key) for key in SupplyRow._fields}
    if not contract.is_numbered:
        del cells["customer_id"]
    return {key: cell for key, cell in cells.items() if cell is not None and key != "entered"}


def _unsaid(
    cells: dict[str, object], entered: dict[str, str], new: Contract, record: Record
) -> dict[str, object]:
    """Return those of the earlier cells that the new row leaves blank, or repeats as before an answer."""
    found = {}
    for key, cell in cells.items():
        is_answer = key in entered or ADDED in entered or FORMER in entered
        at = record.layout.columns.get(key)
        now = cell_text(record.cells[at]).strip() if at is not None and at < len(record.cells) else ""
        is_open = not (new.is_numbered if key == "customer_id" else getattr(new, key, None) is not None)
        if (
            is_open
            and (is_answer or at is None or key in _ANSWERS)
            and (new.is_billed is not False or not now)
        ) or (is_answer and key not in NAMES and _says_no_more(now, entered.get(key), cell, key)):
            found[key] = cell
    return found


def _says_no_more(now: str, replaced: str | None, answer: object, key: str) -> bool:
    """Tell whether a cell is what the answer replaced, or cut short, as 一般料金 is of a district's name."""
    if not stated(now) or name_key(now) == name_key(cell_text(answer)):
        return False
    is_shorter = key == "tariff" and name_key(cell_text(answer)).startswith(name_key(now))
    return is_shorter or now.removesuffix(" 00:00:00") == replaced
