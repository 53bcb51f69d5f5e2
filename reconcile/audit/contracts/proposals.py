"""What a run's bills suggest for the contract list: a row for each supply that it lacks or leaves open."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.results import Result
from reconcile.audit.supplies import is_identified, supplies
from reconcile.audit.tables.tariff_question import GUESSED_TARIFF
from reconcile.core.answers import SupplyRow
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.contracts import Contract
from reconcile.intake.tables.file_patterns import base_name
from reconcile.tariff.catalogue import Catalogue, TariffRef

# What the user is asked to look at: a tariff that the amounts chose, a utility that a file's name did,
# a blank of either, or bills that name several tariffs.
Doubt = Literal["guessed", "by-file", "no-utility", "no-tariff", "several"]


class Proposal(NamedTuple):
    row: SupplyRow
    doubt: Doubt | None
    # The file of its latest bill, and the utility and the contract that that bill itself names.
    file: str
    billed: SupplyRow
    # Its row in the list, if it has one.
    listed: Contract | None
    # It has only a number, and may be one of the sites that the list knows only by name.
    lacks_site: bool = False

    @property
    def remark(self) -> Message | None:
        return msg(f"supplies.doubt-{self.doubt}", file=self.file) if self.doubt else None

    def changes(self) -> dict[str, str]:
        """Return what it would write on its row: the blanks, and a tariff that its name leaves open."""
        cells = self.row.cells()
        if self.listed is None:
            return cells
        keys = [key for key in ("site", "department", "utility", "tariff") if not getattr(self.listed, key)]
        if self.doubt == "guessed":
            keys.append("tariff")
        return {key: cells[key] for key in keys if key in cells and cells[key] != getattr(self.listed, key)}


def proposals(rows: BillRows, register: ContractRegister | None, catalogue: Catalogue) -> list[Proposal]:
    """Return one for each supply that has a number or a name, in the order of the files."""
    guessed = rows.where(any(q.code == GUESSED_TARIFF for q in asked) for asked in rows.questions())
    are_guessed = set(guessed.positions)
    found = {
        min(row.position for row in own): _proposal(own, are_guessed, register, catalogue)
        for own in _supplies(rows, catalogue)
    }
    return [found[position] for position in sorted(found)]


def _supplies(rows: BillRows, catalogue: Catalogue) -> Iterator[Sequence[Result]]:
    last = max(rows.positions, default=-1)
    for page in rows.table.by_customer(last + 1):
        for supply in supplies((row for row in page if row.position <= last), catalogue):
            if is_identified(supply.rows[0].bill):
                yield supply.bills or supply.rows


def _proposal(
    own: Sequence[Result], guessed: set[int], register: ContractRegister | None, catalogue: Catalogue
) -> Proposal:
    latest = next((row for row in reversed(own) if row.tariff), own[-1])
    bill = latest.bill
    doubt: Doubt | None = None

    def stated(key: str) -> str | None:
        return next(filter(None, (getattr(row.bill, key) for row in reversed(own))), None)

    utility, tariff = stated("utility"), stated("tariff")
    if latest.tariff:
        utility, tariff = catalogue.names_of(latest.tariff)
    # One row would hold the earlier bills against the latest's tariff.
    if len({row.tariff or row.bill.tariff for row in own if row.position not in guessed} - {None}) > 1:
        tariff, doubt = None, "several"
    elif latest.position in guessed and latest.tariff:
        doubt = "guessed"
    elif utility is None:
        doubt = "no-utility"
    elif tariff is None:
        doubt = "no-tariff"
    listed = latest.contract or next(reversed(register.of(bill, latest.tariff) if register else ()), None)
    if bill.utility and not (bill.layout.gives("utility") or (listed and listed.contract.utility)):
        doubt = doubt if doubt in ("guessed", "several") else "by-file"
    row = SupplyRow(
        customer_id=bill.site_number or bill.customer_id,
        supply_point=stated("supply_point"),
        site=stated("site"),
        utility=utility,
        tariff=tariff,
        department=stated("department"),
        site_code=stated("site_code"),
        customer_name=stated("customer_name"),
    )
    return Proposal(
        row=row,
        doubt=doubt,
        file=base_name(bill.layout.file),
        billed=SupplyRow(utility=bill.utility if bill.layout.gives("utility") else None, tariff=bill.tariff),
        listed=listed and listed.contract,
        lacks_site=bool(
            register and register.has_unnumbered_sites and not (listed or row.site or row.site_code)
        ),
    )


def known_names(catalogue: Catalogue) -> list[tuple[str, str]]:
    """Return the utility and the name of each tariff and plan, as a list should have them."""
    refs = (
        TariffRef(tariff_id, plan)
        for tariff_id in catalogue.editions
        for plan in catalogue.editions[tariff_id][-1].plan_keys or (None,)
    )
    return sorted(map(catalogue.names_of, refs))
