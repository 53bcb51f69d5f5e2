"""Every row by itself, once its tariff is named and its table's conventions are settled."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from reconcile.audit.bill.judge import Judge
from reconcile.audit.contracts.judge import ContractJudge
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.results import Result
from reconcile.audit.tables.naming import Namer, Naming
from reconcile.audit.tables.settle import Tables, as_settled, settle_tables
from reconcile.core.exact import Amount
from reconcile.core.messages import Message
from reconcile.intake.bills.bill import Bill
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import TariffRef

_BETWEEN_REPORTS = 4096


class Scope(NamedTuple):
    """What the user says of a run, beside its bills."""

    default: TariffRef | None = None
    only: Collection[TariffRef] = ()
    contracts: ContractRegister | None = None
    control_total: Amount | None = None
    control_count: int | None = None


class Judged(NamedTuple):
    results: list[Result]
    tables: Tables
    # What was decided on the way.
    said: list[Message]


class Judging:
    """It remembers what it has judged, so one serves all the parts of a run."""

    def __init__(self, library: Library, scope: Scope) -> None:
        self._library, self._scope, plain = library, scope, Judge(library, scope.only)
        self.judge: Callable[[Bill, Naming], Result] = (
            ContractJudge(plain, scope.contracts) if scope.contracts else plain
        )

    def __call__(
        self, bills: list[Bill], progress: Callable[[float], None], tables: Tables | None = None
    ) -> Judged:
        """The `tables` are settled already where `bills` are only some of their rows."""
        namer = Namer(self._library, self._scope.default)
        names = namer(bills)
        if tables is None:
            tables = settle_tables(bills, listed_names(bills, names, self._scope.contracts), self._library)
        bills = as_settled(bills, tables)
        results: list[Result] = []
        for first in range(0, len(bills), _BETWEEN_REPORTS):
            some = slice(first, first + _BETWEEN_REPORTS)
            results += map(self.judge, bills[some], names[some])
            progress(len(results) / len(bills))
        return Judged(results, tables, [*namer.notices(), *(m for t in tables.values() for m in t.said)])


def listed_names(
    bills: Sequence[Bill], names: list[Naming], contracts: ContractRegister | None
) -> list[Naming]:
    """Where the export names no tariff, the contract list's latest serves to try a table's readings."""
    if contracts is None:
        return names
    listed = (contracts.by_customer.get(bill.customer_id) for bill in bills)
    return [named or (own[-1].tariff if own else None) for named, own in zip(names, listed, strict=True)]
