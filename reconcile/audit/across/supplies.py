"""Groups bills by supply, and takes reversed ones out."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from itertools import product

from reconcile.audit.results import CANCELLED, INVALID, NO_LATE, REVIEW, SKIPPED, Finding, Result
from reconcile.audit.wording import place_of
from reconcile.core.messages import Message, msg
from reconcile.core.text import company_key
from reconcile.intake.bills.columns import Slip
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


def lost_zeros(customers: Collection[str | None]) -> Iterator[Message]:
    """Ids that would be equal but for their leading zeros are not joined, but a reader should know."""
    pairs = sorted(
        (id_, bare) for id_ in customers if id_ and id_[0] == "0" and (bare := id_.lstrip("0")) in customers
    )
    if pairs:
        yield msg("notice.lost-zeros", count=len(pairs), padded=pairs[0][0], bare=pairs[0][1])


def standing(supply: list[Result]) -> list[Result]:
    """The bills that no reversal takes back, in order of their periods. Equal ones keep their input order."""
    if any(result.bill.slip_kind is Slip.REVERSAL for result in supply):
        by_period: defaultdict[tuple[date, ...], list[Result]] = defaultdict(list)
        for result in supply:
            by_period[_order(result)].append(result)
        supply = [bill for rows in by_period.values() for bill in _not_taken_back(rows)]
    return sorted(supply, key=_order) if len(supply) > 1 else supply


def _order(result: Result) -> tuple[date, ...]:
    period = result.bill.period
    return period[:2] if period else ()


def _not_taken_back(rows: list[Result]) -> list[Result]:
    """`rows` are one supply's, for one period."""
    bills = [row for row in rows if row.bill.slip_kind is not Slip.REVERSAL]
    reversals = [row for row in rows if row.bill.slip_kind is Slip.REVERSAL and row.status is not INVALID]
    # Exact amounts first, so that a wrong reversal cannot take another's original. A 再請求 comes last,
    # and only beside another bill: alone, it is what replaces an original that we lack.
    for rebills, exactly in product((False, True) if len(bills) > 1 else (False,), (True, False)):
        for reversal in list(reversals):
            candidates = [
                other
                for other in bills
                if (other.bill.slip_kind is Slip.REBILL) == rebills
                and (not exactly or other.bill.total == -(reversal.bill.total or 0))
            ]
            if candidates:
                original = min(candidates, key=lambda other: other.tariff != reversal.tariff)
                bills.remove(original)
                reversals.remove(reversal)
                _cancel(original, reversal, exactly)
    for reversal in reversals:
        if reversal.status is not SKIPPED:
            reversal.add(Finding(msg("finding.no-original"), "field:slip_kind", REVIEW))
    return bills


def _cancel(original: Result, reversal: Result, exactly: bool) -> None:
    if original.status not in (INVALID, SKIPPED):
        original.replace([Finding(msg("finding.reversed", by=place_of(reversal)), status=CANCELLED)])
        original.amounts = original.expected = original.ruling = None
        original.late = NO_LATE
    if exactly:
        reversal.add(Finding(msg("finding.reverses", original=place_of(original)), status=CANCELLED))
    elif reversal.status is not SKIPPED:
        yen, billed = -(reversal.bill.total or 0), original.bill.total
        message = msg("finding.wrong-reversal", yen=yen, original=place_of(original), billed=billed)
        reversal.add(Finding(message, "field:total", REVIEW))
