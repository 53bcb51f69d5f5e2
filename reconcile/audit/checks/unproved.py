"""A bill that cannot be proved is held against an estimate, or against its peers."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.estimates.judge import judge_unproved, unproved
from reconcile.audit.estimates.verdicts import OFF_ESTIMATE, OUTLIER, Estimates, contract_of
from reconcile.audit.results import PROVED_EARLIER
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import CANCELLED, PLAUSIBLE, Finding, FindingCode, Subject
from reconcile.core.months import Month


def estimates_of(run: RunFacts) -> Estimates:
    found, own = Estimates(run.table, run.history.first), unproved(run.rows)
    if own:
        contracts, earlier = set(_contracts(own)), unproved(run.history.results)
        witnesses = earlier.where(map(contracts.__contains__, _contracts(earlier)))
        rows = BillRows.joined(run.table, [witnesses, own])
        judge_unproved(rows, _months_proved_right(run.with_history), run.library, found, run.with_history)
    return found


def _contracts(rows: BillRows) -> Iterator[Hashable]:
    names = rows.terms(attrgetter("utility")), rows.terms(attrgetter("tariff"))
    return map(contract_of, rows.choices(attrgetter("tariff")), *names)


def _months_proved_right(rows: BillRows) -> dict[str, set[Month]]:
    rows = rows.where(rows.judgements(lambda j: j.status is not CANCELLED))
    totals = zip(rows.judgements(lambda judgement: judgement), rows.amounts(attrgetter("total")), strict=True)
    right = rows.where(
        j is PROVED_EARLIER or (total is not None and j.expected == total) for j, total in totals
    )
    months: defaultdict[str, set[Month]] = defaultdict(set)
    for ruling in set(right.choices(attrgetter("ruling"))):
        if ruling and ruling.pricing:
            edition = ruling.pricing.side.edition
            # A notice may hold revised tables, and then says nothing for ours.
            if (edition.under_notice or edition).is_attested(ruling.price_month):
                months[ruling.tariff.id].add(ruling.price_month)
    return months


@whole_run(
    FindingCode(PLAUSIBLE, Subject.GAS_CHARGE),
    FindingCode(OUTLIER, Subject.GAS_CHARGE),
    FindingCode(OFF_ESTIMATE, Subject.GAS_CHARGE),
    stage=Stage.ESTIMATES,
)
def check_unproved(run: RunFacts) -> Iterator[tuple[BillRows, Finding]]:
    return (
        (BillRows(run.table, positions), finding) for positions, finding in run.fact(estimates_of).findings
    )
