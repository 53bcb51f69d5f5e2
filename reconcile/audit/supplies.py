"""Groups bills by supply, and takes reversed ones out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from reconcile.audit.results import CANCELLED, INVALID, NO_LATE, REVIEW, SKIPPED, Finding, Result
from reconcile.audit.wording import place_of
from reconcile.intake.export_columns import Slip
from reconcile.intake.values import DamagedId
from reconcile.messages import msg
from reconcile.tariff.catalogue import Catalogue
from reconcile.text import company_key


def utility_of(result: Result, catalogue: Catalogue) -> str:
    name = catalogue.editions[result.tariff.id][0].utility if result.tariff else result.bill.utility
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


def standing(supply: list[Result]) -> list[Result]:
    """The bills that no reversal takes back, in order of their periods. Equal ones keep their input order."""
    reversals = [result for result in supply if result.bill.slip_kind is Slip.REVERSAL]
    if reversals:
        supply = [result for result in supply if result.bill.slip_kind is not Slip.REVERSAL]
        # Exact matches first, so that a reversal of the wrong amount cannot take another's original.
        reversals = [reversal for reversal in reversals if not _reverse(reversal, supply, exactly=True)]
        for reversal in reversals:
            if not _reverse(reversal, supply, exactly=False) and reversal.status not in (INVALID, SKIPPED):
                reversal.add(Finding(msg("finding.no-original"), "field:slip_kind", REVIEW))
    return sorted(supply, key=_order) if len(supply) > 1 else supply


def _order(result: Result) -> tuple[date, ...]:
    period = result.bill.period
    return period[:2] if period else ()


def _reverse(reversal: Result, bills: list[Result], exactly: bool) -> bool:
    amount = -(reversal.bill.total or 0)
    same_period = [other for other in bills if _order(other) and _order(other) == _order(reversal)]
    candidates = [
        r for r in same_period if (r.bill.total == amount if exactly else r.bill.slip_kind is not Slip.REBILL)
    ]
    if not candidates or reversal.status is INVALID:
        return False
    original = min(
        candidates, key=lambda other: (other.tariff != reversal.tariff, other.bill.slip_kind is Slip.REBILL)
    )
    bills.remove(original)
    if original.status not in (INVALID, SKIPPED):
        original.replace([Finding(msg("finding.reversed", by=place_of(reversal)), status=CANCELLED)])
        original.amounts = original.expected = original.basis = None
        original.late = NO_LATE
    if exactly:
        reversal.add(Finding(msg("finding.reverses", original=place_of(original)), status=CANCELLED))
    else:
        message = msg(
            "finding.wrong-reversal", yen=amount, original=place_of(original), billed=original.bill.total
        )
        reversal.add(Finding(message, "field:total", REVIEW))
    return True
