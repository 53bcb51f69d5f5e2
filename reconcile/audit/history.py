"""Earlier bills. They are judged like any other, and then serve only as context: they count in no total."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.judging import Judged, Judging, Scope
from reconcile.audit.results import Result
from reconcile.audit.tables.naming import Naming
from reconcile.audit.usage.readings import Usages
from reconcile.core.exact import Amount
from reconcile.core.findings import differs
from reconcile.core.months import Month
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
    # What its invoice asked for and what the items came to, which only that month's whole table showed.
    invoice: tuple[Amount, Amount] | None = None


class Settling(NamedTuple):
    """What a bill's whole table showed: its tariff, and the fields that are not as they were read."""

    named: Naming
    changes: tuple[tuple[str, Any], ...]


class Earlier(NamedTuple):
    """Earlier bills, with what prices them: for a closed month, the rates that it was closed on."""

    bills: list[Bill]
    library: Library
    default: TariffRef | None
    contracts: ContractRegister | None
    filed: Mapping[Place, Filed]
    only: Sequence[TariffRef] = ()
    # Where quiet supplies' bills are left out: how the others were settled, and how many each file lacks.
    settled: Mapping[Place, Settling] | None = None
    left_out: Mapping[str, int] = {}


class Quiet(NamedTuple):
    """What is kept of the supplies whose earlier bills are not held. See `quiet/`."""

    # The last of each supply's months is this run's.
    usages: Usages
    # For showing: the earlier bills of one bill's supply, if that is quiet.
    recall: Callable[[Bill], Sequence[Earlier]]
    # The run's own bills, which had to be judged to tell.
    own: Judged | None = None

    def bills_by_month(self) -> Counter[Month]:
        """Their earlier bills, each of which has another in the next month."""
        return sum(self.bills_by_tariff().values(), Counter())

    def bills_by_tariff(self) -> dict[Hashable, Counter[Month]]:
        found: defaultdict[Hashable, Counter[Month]] = defaultdict(Counter)
        for (tariff, months), usages in self.usages.items():
            found[tariff].update(dict.fromkeys(months[:-1], len(usages) // len(months)))
        return found


_NONE_QUIET = Quiet({}, lambda _: ())


@dataclass(frozen=True)
class History:
    # As they stand now: one that a later slip has put right is `ok`.
    results: Sequence[Result] = ()
    layouts: frozenset[Layout] = frozenset()
    filed: Mapping[Place, Filed] = field(default_factory=dict)
    quiet: Quiet = _NONE_QUIET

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


def history_of(earlier: Sequence[Earlier], quiet: Quiet | None) -> History:
    """As yet without its results."""
    return History(
        layouts=frozenset(bill.layout for part in earlier for bill in part.bills),
        filed={place: filed for part in earlier for place, filed in part.filed.items()},
        quiet=quiet or _NONE_QUIET,
    )


def judged(
    part: Earlier,
    catalogue: Catalogue,
    only: Collection[TariffRef] = (),
    progress: Callable[[float], None] = lambda _: None,
) -> list[Result]:
    """Each bill by itself. The `catalogue` and `only` are the run's."""
    judging = Judging(part.library, Scope(part.default, only or part.only, part.contracts))
    if part.settled is None:
        results = judging(part.bills, progress).results
    else:
        results = []
        for bill in part.bills:
            named, changes = part.settled[place_key(bill)]
            results.append(judging.judge(bill._replace(**dict(changes)) if changes else bill, named))
        progress(1)
    if invoices := {place: filed.invoice for place, filed in part.filed.items() if filed.invoice}:
        results = [
            r.adding(differs("invoice_total", *own)) if (own := invoices.get(place_key(r.bill))) else r
            for r in results
        ]
    return [_known_to(catalogue, result, part.library.catalogue) for result in results]


def _known_to(catalogue: Catalogue, result: Result, own: Catalogue) -> Result:
    """A closed month may have been priced on a tariff that this run lacks. It keeps its price."""
    if result.tariff is None or catalogue is own or result.tariff.id in catalogue.editions:
        return result
    edition, bill = own.editions[result.tariff.id][-1], result.bill
    bill = bill._replace(utility=bill.utility or edition.utility, tariff=bill.tariff or edition.name)
    return Result(bill, None, result.rated, result.findings)
