"""Which bills are of the same supply. Nothing else decides that."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import date
from itertools import repeat
from operator import attrgetter, mod
from typing import Final
from zlib import crc32

from reconcile.audit.results import Result, TariffChoice
from reconcile.core.findings import CANCELLED
from reconcile.core.ids import first_spellings, id_key, may_be_one
from reconcile.core.text import company_key
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import NO_BILLS
from reconcile.intake.tables.values import DamagedId
from reconcile.tariff.catalogue import Catalogue

# The periods of a supply's bills, with their tariffs. Many supplies share one, so it is a key for caches.
Calendar = tuple[TariffChoice, ...]
CALENDARS_REMEMBERED = 20_000
# The largest prime of 32 bits.
_GROUPS, _MOST_DIGITS = 4_294_967_291, 40
_choice = attrgetter("choice")
days_of: Callable[[Result], tuple[date, ...]] = attrgetter("choice.days")
_utility_as_given = attrgetter("choice.tariff", "bill.utility")
_as_given = attrgetter("bill.customer_id", "bill.supply_point", "choice.tariff", "bill.utility")


class Supply:
    """One customer's rows at one place."""

    __slots__ = ("bills", "calendar", "may_be", "rows")

    def __init__(self, rows: list[Result]) -> None:
        # In input order, the history first, with the slips and the bills that were taken back.
        self.rows: Final = rows
        # The whole bills that stand, by period. Those whose period cannot be read come first.
        self.bills: Final = standing(rows)
        self.calendar: Final[Calendar] = tuple(map(_choice, self.bills))
        # The bills of the supplies that it could be, where its numbers fit more than one.
        self.may_be: Sequence[Result] = ()


def customer_of(bill: Bill) -> str:
    """Return the number or name that it is known by, as that is spelt. It is empty if there is none."""
    return bill.site_number or bill.customer_id or ""


def supply_key(bill: Bill) -> tuple[str | None, str | None]:
    """Return its numbers, however they are spelt. Only `supplies` can tell 1-101 from 11-01."""
    customer, point = customer_of(bill), bill.supply_point
    return id_key(customer) if customer else None, point and id_key(point)


def customer_group(customer: str) -> int:
    """Return a number that all the rows of a supply share.

    It only brings rows together in the table, so other customers may have it too.
    """
    key = id_key(customer)
    if key.isascii() and key.isdigit() and len(key) <= _MOST_DIGITS:
        # Most exports are in the order of these, so that going by customer then seldom jumps about in memory.
        return int(key) % _GROUPS
    return crc32(key.encode(errors="surrogatepass"))


def customer_groups(customers: Sequence[str]) -> Iterator[int]:
    """Return the `customer_group` of each. None is empty."""
    joined = "".join(customers)
    if joined.isascii() and joined.isdigit() and max(map(len, customers)) <= _MOST_DIGITS:
        return map(mod, map(int, customers), repeat(_GROUPS))
    return map(customer_group, customers)


def is_identified(bill: Bill) -> bool:
    """Tell whether its supply can be known from its numbers, which may be blank or damaged."""
    return bill.customer_id is not None and DamagedId not in (type(bill.customer_id), type(bill.supply_point))


def utility_name(result: Result, catalogue: Catalogue) -> str:
    """Return the name that a paper prints: its tariff's latest, or else the export's."""
    return catalogue.editions[result.tariff.id][-1].utility if result.tariff else result.bill.utility or ""


def utility_of(result: Result, catalogue: Catalogue) -> str:
    name = result.bill.utility or (result.tariff and catalogue.editions[result.tariff.id][0].utility)
    return company_key(name) if name else ""


def supplies(results: Iterable[Result], catalogue: Catalogue) -> Iterator[Supply]:
    """Yield the supplies of these rows. A bill that is not identified is a supply by itself."""
    customers: defaultdict[str, list[Result]] = defaultdict(list)
    last, same = "", list[Result]()
    for result in results:
        bill = result.bill
        # A damaged number is an error, so most rows need no closer look.
        if (customer := bill.site_number or bill.customer_id) and (
            bill.errors is None or (result.is_bill and is_identified(bill))
        ):
            if customer != last:
                last, same = customer, customers[id_key(customer)]
            same.append(result)
        elif result.is_bill:
            yield Supply([result])
    for rows in customers.values():
        if len(rows) == 1 or len(set(map(_as_given, rows))) == 1:
            yield Supply(rows)
        else:
            found = [Supply(own) for place in told_apart(rows) for own in _by_utility(place, catalogue)]
            _note_doubts(found, catalogue)
            yield from found


def told_apart(rows: list[Result]) -> Iterator[list[Result]]:
    """Yield each supply's rows, among those whose customers have one `id_key`. Utilities are not compared."""
    if len(rows) == 1:
        yield rows
        return
    customers = first_spellings(customer_of(row.bill) for row in rows)
    for own in _split(rows, lambda bill: customers[customer_of(bill)]):
        yield from _by_point(own)


def _split(rows: Iterable[Result], key: Callable[[Bill], Hashable]) -> list[list[Result]]:
    found: defaultdict[Hashable, list[Result]] = defaultdict(list)
    for row in rows:
        found[key(row.bill)].append(row)
    return list(found.values())


def _by_point(rows: list[Result]) -> list[list[Result]]:
    """Split one customer's rows. One with no supply point is of the customer's only one, if it can be."""
    points = first_spellings(filter(None, (row.bill.supply_point for row in rows)))
    places = _split(rows, lambda bill: points.get(bill.supply_point or ""))
    if len(places) == 2 and len(set(points.values())) == 1 and not _are_two_meters(*places):
        return [rows]
    return places


def _are_two_meters(rows: list[Result], others: list[Result]) -> bool:
    """Tell whether one table gives them different usages for the same period."""
    usages = {(row.bill.layout, row.month): row.bill.volume for row in standing(rows)}
    return any(
        usages.get((row.bill.layout, row.month), row.bill.volume) != row.bill.volume
        for row in standing(others)
    )


def _by_utility(rows: list[Result], catalogue: Catalogue) -> Iterable[list[Result]]:
    """Split rows with the same numbers, which two utilities may each have given."""
    if len(rows) == 1 or len(set(map(_utility_as_given, rows))) == 1:
        return [rows]
    found: defaultdict[str, list[Result]] = defaultdict(list)
    for row in rows:
        found[utility_of(row, catalogue)].append(row)
    # A bill on an unknown tariff belongs to the one utility that the customer is known to have.
    return found.values() if len(found.keys() - {""}) > 1 else [rows]


def _note_doubts(alike: Sequence[Supply], catalogue: Catalogue) -> None:
    """Give each of these supplies, whose customers have one `id_key`, the bills of those that it could be."""
    by_point: defaultdict[str | None, list[Supply]] = defaultdict(list)
    for supply in alike:
        points = (row.bill.supply_point for row in supply.rows)
        by_point[next(map(id_key, filter(None, points)), None)].append(supply)
    for point, same in by_point.items():
        for supply in same:
            # Of two that could be one, that with fewer separators, or with no point, is the doubtful one.
            first = supply.rows[0]
            supply.may_be = [
                bill
                for other in (alike if point is None else same)
                if _length(other.rows[0].bill) > _length(first.bill)
                and _could_be_one(first, other.rows[0], catalogue)
                for bill in other.bills
            ]


def _length(bill: Bill) -> tuple[int, int]:
    return len((bill.supply_point or "").lstrip("0")), len(customer_of(bill).lstrip("0"))


def _could_be_one(row: Result, other: Result, catalogue: Catalogue) -> bool:
    point, other_point = row.bill.supply_point, other.bill.supply_point
    return (
        may_be_one(customer_of(row.bill), customer_of(other.bill))
        and (not (point and other_point) or may_be_one(point, other_point))
        and len({utility_of(row, catalogue), utility_of(other, catalogue)} - {""}) < 2
    )


def standing(rows: Iterable[Result]) -> list[Result]:
    """Return the whole bills that no reversal takes back, by period. Equal ones keep their input order."""
    bills = []
    for row in rows:  # Most supplies have one, for which a comprehension takes longer to start.
        if row.status is not CANCELLED and row.bill.slip_kind not in NO_BILLS:
            bills.append(row)
    if len(bills) > 1:
        bills.sort(key=days_of)
    return bills
