"""Keeps what the user says of supplies in the working folder's contract list."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from reconcile.core.answers import SupplyRow
from reconcile.core.ids import id_key, may_be_one
from reconcile.core.messages import ReconcileError, msg
from reconcile.core.text import company_key
from reconcile.folder.drafts import move, writing
from reconcile.folder.settings import SETTINGS_FILE
from reconcile.intake.bills.columns import YES_NO
from reconcile.intake.bills.contracts import Contract
from reconcile.intake.bills.list_reader import read_contracts
from reconcile.intake.bills.mapping import read_mapping
from reconcile.intake.tables.headers import Renaming
from reconcile.jobs.desk.checks import folder_sources, inside
from reconcile.jobs.desk.staging import set_aside, staging

if TYPE_CHECKING:
    from reconcile.report.list_editor import ListEditor


class RowFinder:
    """Finds the rows that a list has for a supply."""

    def __init__(self, contracts: Iterable[Contract]) -> None:
        self._by_name: defaultdict[str, list[Contract]] = defaultdict(list)
        for contract in sorted(contracts, key=lambda contract: contract.since):
            for key in set(map(id_key, contract.names)):
                self._by_name[key].append(contract)
        # A site's row goes to the first of its numbers, and the others get rows of their own.
        self._numbered: dict[Contract, str] = {}

    def rows_of(self, supply: SupplyRow) -> list[Contract]:
        """Return them by their dates: those with its number, or else its site's, if they have no other."""
        number = supply.cells().get("customer_id")
        found = [c for c in self._named(supply.customer_id) if _agree(c.supply_point, supply.supply_point)]
        for name in (supply.site_code, supply.site):
            found = found or [c for c in self._named(name) if not number or self._takes(c, number)]
        # Two utilities may give the same number to their customers.
        utility = company_key(supply.utility or "")
        return [c for c in found if utility and company_key(c.utility or "") == utility] or found

    def _takes(self, contract: Contract, number: str) -> bool:
        return not contract.is_numbered and self._numbered.setdefault(contract, number) == number

    def _named(self, name: str | None) -> list[Contract]:
        alike = self._by_name.get(id_key(name), []) if name else []
        # One site's code may be another's customer number.
        return [c for c in alike if _agree(c.customer_id, name)] or [
            c for c in alike if any(_agree(own, name) for own in c.names)
        ]


def _agree(one: str | None, other: str | None) -> bool:
    return not (one and other) or may_be_one(one, other)


def save_supplies(folder: Path, rows: Sequence[SupplyRow], lang: str) -> None:
    """Add these supplies to the folder's list, or amend their utility and tariff there.

    A supply's latest row takes them. Its other rows and cells are filled only where they are blank.
    """
    if not rows:
        return
    with editing(folder, lang) as editor:
        finder = RowFinder(editor.contracts)
        for supply in dict.fromkeys(rows):
            cells = supply.cells()
            if not (own := finder.rows_of(supply)):
                editor.add(cells)
            for contract in own:
                keys = [
                    key for key in ("site", "department", "utility", "tariff") if not getattr(contract, key)
                ]
                if contract.since == own[-1].since:
                    keys += ("utility", "tariff")
                if not (contract.is_numbered or any(_agree(supply.customer_id, n) for n in contract.names)):
                    keys.append("customer_id")
                changes = {key: cells[key] for key in keys if key in cells}
                editor.amend(contract, {k: v for k, v in changes.items() if v != getattr(contract, k)})


def save_direct_debit(folder: Path, rows: Sequence[SupplyRow], by_debit: bool, lang: str) -> None:
    """Write it on these supplies' rows that do not say."""
    cells = {"direct_debit": YES_NO[not by_debit]}
    with editing(folder, lang) as editor:
        finder = RowFinder(editor.contracts)
        for supply in rows:
            if not (own := finder.rows_of(supply)):
                editor.add(supply.cells() | cells)
            for contract in own:
                editor.amend(contract, cells if contract.direct_debit is None else {})


def list_of(folder: Path) -> tuple[Path, Renaming]:
    """Return where the folder keeps its list, and the mapping by which it is read."""
    sources = folder_sources(folder)
    if sources.contracts is None:
        raise ReconcileError(msg("desk.no-contracts-setting", file=SETTINGS_FILE))
    renaming = read_mapping(sources.mapping)[0] if sources.mapping else Renaming()
    return inside(folder, sources.contracts), renaming


@contextmanager
def editing(folder: Path, lang: str, instead: Path | None = None) -> Iterator["ListEditor"]:
    """Yield the folder's list, or one that is to be it `instead`, and then save it, keeping the last."""
    # openpyxl is slow to load, and most checks do without it.
    from reconcile.report.list_editor import ListEditor, write_blank_list

    path, renaming = list_of(folder)
    with staging(folder) as place:
        draft = place / path.name
        with writing(path):
            if instead:
                draft.write_bytes(instead.read_bytes())
            elif not path.exists():
                write_blank_list(draft, lang)
        editor = ListEditor(draft if draft.exists() else path, renaming, lang)
        yield editor
        # Excel would not open a CSV file under a workbook's name.
        if editor.is_changed or (instead and instead.suffix.lower() != path.suffix.lower()):
            with writing(path), draft.open("wb") as out:
                editor.save(out, path.suffix)
            read_contracts(draft, renaming)
        if draft.exists():
            if path.exists() and (instead or editor.contracts):
                set_aside(folder, path)
            with writing(path):
                move(draft, path)
