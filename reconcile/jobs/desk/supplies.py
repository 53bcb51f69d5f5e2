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
from reconcile.intake.bills.contracts import Contract, read_contracts
from reconcile.intake.bills.mapping import read_mapping
from reconcile.intake.tables.headers import Renaming
from reconcile.jobs.desk.checks import folder_sources, inside
from reconcile.jobs.desk.staging import set_aside, staging
from reconcile.report.templates import write_template

if TYPE_CHECKING:
    from reconcile.report.list_editor import ListEditor


class RowFinder:
    """Finds the rows that a list has for a supply."""

    def __init__(self, contracts: Iterable[Contract]) -> None:
        self._by_name: defaultdict[str, list[Contract]] = defaultdict(list)
        for contract in sorted(contracts, key=lambda contract: contract.since):
            for key in set(map(id_key, contract.names)):
                self._by_name[key].append(contract)

    def rows_of(self, supply: SupplyRow) -> list[Contract]:
        """Return them by their dates: those with its number, or else its site's, if they have no other."""
        name = supply.customer_id or supply.site
        found = [c for c in self._named(name) if _agree(c.supply_point, supply.supply_point)]
        if not found:
            found = [contract for contract in self._named(supply.site) if not contract.is_numbered]
        # Two utilities may give the same number to their customers.
        utility = company_key(supply.utility or "")
        return [c for c in found if utility and company_key(c.utility or "") == utility] or found

    def _named(self, name: str | None) -> list[Contract]:
        alike = self._by_name.get(id_key(name), []) if name else []
        return [c for c in alike if any(_agree(own, name) for own in c.names)]


def _agree(one: str | None, other: str | None) -> bool:
    return not (one and other) or may_be_one(one, other)


def save_supplies(folder: Path, rows: Sequence[SupplyRow], lang: str) -> None:
    """Add these supplies to the folder's list, or amend their utility and tariff there."""
    if rows:
        with editing(folder, lang) as editor:
            enter(editor, rows)


def enter(editor: "ListEditor", rows: Iterable[SupplyRow]) -> None:
    """A supply's latest row takes its utility and tariff. Its other cells are filled only if blank."""
    finder = RowFinder(editor.contracts)
    for supply in dict.fromkeys(rows):
        cells = {key: value for key, value in supply._asdict().items() if value}
        if supply.site and may_be_one(supply.customer_id or "", supply.site):
            del cells["customer_id"]  # Its bills have no number.
        own = finder.rows_of(supply)
        if not own:
            editor.add(cells)
        for contract in own:
            changes = {key: value for key, value in cells.items() if getattr(contract, key) is None}
            changes.pop("supply_point", None)
            if contract.since == own[-1].since:
                stated = (key for key in ("utility", "tariff") if key in cells)
                changes |= {key: cells[key] for key in stated if cells[key] != getattr(contract, key)}
            editor.amend(contract, changes)


def list_of(folder: Path) -> tuple[Path, Renaming]:
    """Return where the folder keeps its list, and the mapping by which it is read."""
    sources = folder_sources(folder)
    if sources.contracts is None:
        raise ReconcileError(msg("desk.no-contracts-setting", file=SETTINGS_FILE))
    renaming = read_mapping(sources.mapping)[0] if sources.mapping else Renaming()
    return inside(folder, sources.contracts), renaming


@contextmanager
def editing(folder: Path, lang: str) -> Iterator["ListEditor"]:
    """Yield the folder's list, or a blank one, and then save it. The earlier file is kept."""
    # openpyxl is slow to load, and most checks do without it.
    from reconcile.report.list_editor import ListEditor

    path, renaming = list_of(folder)
    with staging(folder) as place:
        draft = place / path.name
        if not path.exists():
            with draft.open("wb") as out:
                write_template(out, "contracts", lang)
        editor = ListEditor(path if path.exists() else draft, renaming, lang)
        yield editor
        with writing(path), draft.open("wb") as out:
            editor.save(out, path.suffix)
        read_contracts(draft, renaming)
        if editor.contracts and path.exists():
            set_aside(folder, path)
        with writing(path):
            move(draft, path)
