"""Groups bills by supply."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date

from reconcile.audit.results import Result
from reconcile.core.findings import CANCELLED
from reconcile.core.messages import Message, msg
from reconcile.core.text import company_key
from reconcile.intake.bills.columns import NO_BILLS
from reconcile.intake.tables.values import DamagedId
from reconcile.tariff.catalogue import Catalogue


def utility_of(result: Result, catalogue: Catalogue) -> str:
    name = result.bill.utility or (result.tariff and catalogue.editions[result.tariff.id][0].utility)
    return company_key(name) if name else ""


def supplies(results: Iterable[Result], catalogue: Catalogue) -> Iterator[list[Result]]:
    """In input order. A bill whose customer is blank or damaged is a supply by itself."""
    groups: defaultdict[object, list[Result]] = defaultdict(list)
    for result in results:
        bill = result.bill
        customer, point = bill.customer_id, bill.supply_point
        if not result.is_bill:
            continue
        if customer is None or type(customer) is DamagedId or type(point) is DamagedId:
            yield [result]
        else:
            groups[(customer, point) if point else customer].append(result)
    for group in groups.values():
        if len(group) == 1 or len({(result.tariff, result.bill.utility) for result in group}) == 1:
            yield group
            continue
        by_utility: defaultdict[str, list[Result]] = defaultdict(list)
        for result in group:
            by_utility[utility_of(result, catalogue)].append(result)
        # A bill on an unknown tariff belongs to the one utility that the customer is known to have.
        yield from by_utility.values() if len(by_utility.keys() - {""}) > 1 else [group]


def padded_twins(customers: Collection[str | None]) -> list[tuple[str, str]]:
    return sorted(
        (id_, bare) for id_ in customers if id_ and id_[0] == "0" and (bare := id_.lstrip("0")) in customers
    )


def lost_zeros(customers: Collection[str | None]) -> Iterator[Message]:
    """Ids that would be equal but for their leading zeros are not joined, but a reader should know."""
    if pairs := padded_twins(customers):
        yield msg("notice.lost-zeros", count=len(pairs), padded=pairs[0][0], bare=pairs[0][1])


def standing(supply: list[Result]) -> list[Result]:
    """The whole bills that no reversal takes back, by period. Equal ones keep their input order."""
    bills = [r for r in supply if r.status is not CANCELLED and r.bill.slip_kind not in NO_BILLS]
    return sorted(bills, key=days_of) if len(bills) > 1 else bills


def days_of(result: Result) -> tuple[date, ...]:
    period = result.bill.period
    return (period.start, period.end) if period else ()
