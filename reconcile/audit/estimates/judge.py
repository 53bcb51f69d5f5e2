"""Says what can be said of the bills that could not be proved."""

from collections import Counter
from collections.abc import Iterable

from reconcile.audit.estimates.by_estimate import judge_by_unit_price
from reconcile.audit.estimates.by_peers import contract_of, judge_by_tables
from reconcile.audit.estimates.verdicts import Estimates
from reconcile.audit.results import Result
from reconcile.core.findings import SET_ASIDE
from reconcile.rating.library import Library, Ruling


def judge_unproved(
    results: Iterable[Result], library: Library, earlier: Iterable[Result] = (), folded: Iterable[Ruling] = ()
) -> Estimates:
    """The `earlier` bills are only evidence, as are the rulings of the right bills that were `folded`."""
    results, earlier = list(results), list(earlier)
    own = [result for result in results if result.findings and _is_open(result)]
    contracts = set(map(contract_of, own)) if earlier else set()
    witnesses = (
        [r for r in earlier if r.findings and _is_open(r) and contract_of(r) in contracts] if own else []
    )
    found = Estimates(frozenset(witnesses))
    with_tables = [result for result in (*witnesses, *own) if result.rated and result.rated.case]
    without = [result for result in (*witnesses, *own) if not (result.rated and result.rated.case)]
    proved = _months_proved_right((*results, *earlier) if with_tables else (), folded)
    without += judge_by_unit_price(with_tables, proved, library, found)
    judge_by_tables(without, library, found)
    return found


def _months_proved_right(results: Iterable[Result], folded: Iterable[Ruling]) -> Counter[str]:
    rulings = {result.ruling for result in results if result.difference == 0}.union(folded)
    months = {(ruling.tariff.id, ruling.price_month) for ruling in rulings if ruling}
    return Counter(tariff for tariff, _ in months)


def _is_open(result: Result) -> bool:
    bill, rated = result.bill, result.rated
    if result.status in SET_ASIDE or result.expected is not None or bill.total is None or bill.volume is None:
        return False
    if rated:
        # With the tariff at hand and a figure of the contract missing, other bills are no guide.
        return rated.case is not None or rated.ruling.pricing is None
    return bool(bill.tariff or bill.utility) and any(finding.missing for finding in result.findings)
