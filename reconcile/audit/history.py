"""Earlier bills. They are judged like any other, and then serve only as context: they count in no total."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.results import Result
from reconcile.core.exact import Amount
from reconcile.intake.bills.bill import Bill
from reconcile.intake.tables.reader import Layout
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import Catalogue, TariffRef

# A bill's table, its row, and its cell where one row holds several bills.
Place = tuple[Layout, int, str | None]


def place_key(bill: Bill) -> Place:
    return bill.layout, bill.row, bill.cell


class Filed(NamedTuple):
    """What a closed month recorded of a bill that needed a decision."""

    decision: str
    codes: tuple[str, ...]
    estimated_total: Amount | None


class Earlier(NamedTuple):
    """Earlier bills, with what prices them: for a closed month, the rates that it was closed on."""

    bills: list[Bill]
    library: Library
    default: TariffRef | None
    contracts: ContractRegister | None
    filed: Mapping[Place, Filed]
    only: Sequence[TariffRef] = ()
    is_closed: bool = False


@dataclass(frozen=True)
class History:
    # As they stand now: one that a later slip has put right is `ok`.
    results: Sequence[Result] = ()
    layouts: frozenset[Layout] = frozenset()
    filed: Mapping[Place, Filed] = field(default_factory=dict)
    # The tables of closed months, whose findings are on record.
    closed: frozenset[Layout] = frozenset()

    def holds(self, result: Result) -> bool:
        return result.bill.layout in self.layouts

    def filed_as(self, result: Result) -> Filed | None:
        return self.filed.get(place_key(result.bill))

    def was_found(self, result: Result, code: str) -> bool:
        """Whether its month was closed with this finding on it."""
        filed = self.filed_as(result)
        return filed is not None and code in filed.codes

    def was_accepted(self, result: Result, code: str) -> bool:
        return self.was_found(result, code) and self.filed[place_key(result.bill)].decision == "accepted"


def history_of(earlier: Sequence[Earlier]) -> History:
    """As yet without its results."""
    return History(
        layouts=frozenset(bill.layout for part in earlier for bill in part.bills),
        filed={place: filed for part in earlier for place, filed in part.filed.items()},
        closed=frozenset(bill.layout for part in earlier if part.is_closed for bill in part.bills),
    )


def known_to(catalogue: Catalogue, result: Result, own: Catalogue) -> Result:
    """A closed month may have been priced on a tariff that this run lacks. It keeps its price."""
    if result.tariff is None or catalogue is own or result.tariff.id in catalogue.editions:
        return result
    edition, bill = own.editions[result.tariff.id][-1], result.bill
    bill = bill._replace(utility=bill.utility or edition.utility, tariff=bill.tariff or edition.name)
    return Result(bill, None, result.rated, result.findings)
