"""Which bills are of the same supply. Nothing else decides that."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from datetime import date
from operator import attrgetter
from typing import Final
from zlib import crc32

from reconcile.audit.results import Result
from reconcile.core.findings import CANCELLED
from reconcile.core.text import company_key
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import NO_BILLS
from reconcile.intake.tables.values import DamagedId
from reconcile.tariff.catalogue import Catalogue

# Bills of one supply are equal in this, unless a customer number is given by two utilities.
supply_key: Callable[[Bill], tuple[str | None, str | None]] = attrgetter("customer_id", "supply_point")
days_of: Callable[[Result], tuple[date, ...]] = attrgetter("choice.days")
_utility_as_given = attrgetter("choice.tariff", "bill.utility")


class Supply:
    """One customer's rows at one place."""

    __slots__ = ("bills", "rows")

    def __init__(self, rows: list[Result]) -> None:
        # In input order, the history first, with the slips and the bills that were taken back.
        self.rows: Final = rows
        # The whole bills that stand, by period. Those whose period cannot be read come first.
        self.bills: Final = standing(rows)


def customer_group(customer: str | None) -> int:
    """Return a number that all the rows of a supply share, as do ids that differ only by leading zeros.

    It only brings rows together in the table, so other customers may have it too.
    """
    return crc32(customer.lstrip("0").encode(errors="surrogatepass")) if customer else -1


def is_identified(bill: Bill) -> bool:
    """Tell whether its supply can be known from its numbers, which may be blank or damaged."""
    key = supply_key(bill)
    return key[0] is not None and DamagedId not in map(type, key)


def utility_of(result: Result, catalogue: Catalogue) -> str:
    name = result.bill.utility or (result.tariff and catalogue.editions[result.tariff.id][0].utility)
    return company_key(name) if name else ""


def supplies(results: Iterable[Result], catalogue: Catalogue) -> Iterator[list[Result]]:
    """Yield each supply's rows, in input order. A bill that is not identified is a supply by itself."""
    groups: defaultdict[Hashable, list[Result]] = defaultdict(list)
    for result in results:
        bill = result.bill
        # A damaged number is an error, so most rows need no closer look.
        if (bill.customer_id and bill.errors is None) or (result.is_bill and is_identified(bill)):
            groups[supply_key(bill)].append(result)
        elif result.is_bill:
            yield [result]
    for group in groups.values():
        if len(group) == 1 or len(set(map(_utility_as_given, group))) == 1:
            yield group
            continue
        by_utility: defaultdict[str, list[Result]] = defaultdict(list)
        for result in group:
            by_utility[utility_of(result, catalogue)].append(result)
        # A bill on an unknown tariff belongs to the one utility that the customer is known to have.
        yield from by_utility.values() if len(by_utility.keys() - {""}) > 1 else [group]


def standing(rows: Iterable[Result]) -> list[Result]:
    """Return the whole bills that no reversal takes back, by period. Equal ones keep their input order."""
    bills = [r for r in rows if r.status is not CANCELLED and r.bill.slip_kind not in NO_BILLS]
    if len(bills) > 1:
        bills.sort(key=days_of)
    return bills
