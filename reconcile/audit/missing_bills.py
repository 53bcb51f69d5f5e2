"""Many supplies with no bill. That is one finding, since it is likely to be one file that was left out."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.register import Listed
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month

if TYPE_CHECKING:
    from reconcile.audit.contracts.coverage import Coverage

BILLS_MISSING = "bills-missing"
# One supply with no bill is not many.
LEAST_MISSING = 2


class Absent(NamedTuple):
    """Supplies that earlier bills show to be running, and that no contract list has."""

    last_bills: BillRows
    months: set[Month]
    # How many supplies went on into those months.
    going_on: int


class MissingBills(NamedTuple):
    absent: Absent
    # The contracts with no bill in a month in which most have none, with every month that they lack.
    unbilled: Sequence[tuple[Listed, Month]]
    # How many supplies should have had a bill.
    expected: int

    @property
    def code(self) -> str:
        return BILLS_MISSING

    @property
    def size(self) -> int:
        return self.supplies

    @property
    def supplies(self) -> int:
        return len(self.absent.last_bills) + len({listed for listed, _ in self.unbilled})

    @property
    def months(self) -> tuple[Month, ...]:
        return tuple(sorted(self.absent.months.union(month for _, month in self.unbilled)))

    @property
    def counted(self) -> Message:
        return msg("supply.missing-count", count=self.supplies, expected=self.expected)

    def names(self, most: int) -> list[str]:
        bills = (row.bill for row in self.absent.last_bills)
        every = chain(
            (bill.site or bill.customer_id for bill in bills),
            dict.fromkeys(listed.contract.site or listed.contract.customer_id for listed, _ in self.unbilled),
        )
        return list(islice(filter(None, every), most))

    @property
    def message(self) -> Message:
        return self.naming(5)

    def naming(self, most: int) -> Message:
        names: list[object] = [*self.names(most)]
        if self.supplies > len(names):
            names.append(msg("supply.and-more", count=self.supplies - len(names)))
        return msg(
            "supply.missing",
            months=self.months,
            names=tuple(names),
            count=self.supplies,
            expected=self.expected,
        )


def missing_bills(absent: Absent, coverage: "Coverage | None") -> MissingBills | None:
    """Return the one finding for the supplies that are `absent`, and for a list that is mostly unbilled."""
    listed, running = (coverage.unbilled, coverage.running) if coverage else ([], Counter())
    lacking = Counter(month for _, month in listed)
    months = {
        month for month, count in lacking.items() if count >= LEAST_MISSING and 2 * count > running[month]
    }
    many = {contract for contract, month in listed if month in months}
    unbilled = [(contract, month) for contract, month in listed if contract in many]
    going_on = max([absent.going_on, *(running[month] - lacking[month] for month in months)])
    found = MissingBills(absent=absent, unbilled=unbilled, expected=going_on)
    return found._replace(expected=going_on + found.supplies) if found.supplies else None
