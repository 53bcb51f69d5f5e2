"""Says what can be said of the bills that could not be proved."""

from array import array
from collections.abc import Mapping
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.audit.estimates.by_estimate import judge_by_unit_price
from reconcile.audit.estimates.by_peers import judge_by_tables
from reconcile.audit.estimates.verdicts import Estimates
from reconcile.core.findings import SET_ASIDE
from reconcile.rating.case import Case
from reconcile.rating.library import Library, Ruling


def unproved(rows: BillRows) -> BillRows:
    """Return the bills that have no right total, but may have an estimate or peers."""
    rows = rows.where(
        rows.judgements(lambda j: j.findings and j.expected is None and j.status not in SET_ASIDE)
    )
    rows = rows.where(rows.amounts(lambda amounts: amounts.total is not None and amounts.volume is not None))
    answers = (
        rows.choices(attrgetter("ruling")),
        rows.judgements(attrgetter("case")),
        rows.terms(lambda terms: terms.tariff or terms.utility),
        rows.judgements(lambda judgement: any(finding.missing for finding in judgement.findings)),
    )
    return rows.where(map(_is_open, *answers))


def judge_unproved(rows: BillRows, proved: Mapping[str, int], library: Library, found: Estimates) -> None:
    """Judge `unproved` rows. `proved` counts the months that have a bill proved right, by tariff."""
    with_tables = rows.where(rows.judgements(attrgetter("case")))
    without = array("I", rows.where(rows.judgements(lambda judgement: not judgement.case)).positions)
    without.extend(judge_by_unit_price(found.results(with_tables.positions), proved, library, found))
    judge_by_tables(found.results(without), library, found)


def _is_open(ruling: Ruling | None, case: Case | None, name: str | None, lacks_something: bool) -> bool:
    if ruling:
        # With the tariff at hand and a figure of the contract missing, other bills are no guide.
        return case is not None or ruling.pricing is None
    return bool(name) and lacks_something
