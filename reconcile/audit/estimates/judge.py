"""Says what can be said of the bills that could not be proved."""

from collections.abc import Collection, Mapping
from itertools import groupby
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.audit.estimates.by_estimate import judge_by_unit_price
from reconcile.audit.estimates.by_peers import judge_by_tables
from reconcile.audit.estimates.verdicts import OFF_ESTIMATE, Estimates
from reconcile.core.findings import HEADLINE, PLAUSIBLE, REVIEW, SET_ASIDE, UNVERIFIABLE, Basis, Finding
from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.rating.case import Case
from reconcile.rating.library import Library, Ruling

_OTHER_TABLES = Finding(
    msg("majority.other-tables"), OFF_ESTIMATE, UNVERIFIABLE, basis=Basis.PEERS, order=HEADLINE
)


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


def judge_unproved(
    rows: BillRows, proved: Mapping[str, Collection[Month]], library: Library, found: Estimates
) -> None:
    """Judge `unproved` rows. `proved` has the months with a bill proved right, by tariff."""
    with_tables = rows.where(rows.judgements(attrgetter("case")))
    judge_by_unit_price(found.results(with_tables.positions), proved, library, found)
    _judge_off_tables(library, found)
    without = rows.where(rows.judgements(lambda judgement: not judgement.case))
    for alike, findings in judge_by_tables(found.results(without.positions), library, found):
        found.add(alike, *findings)


def _judge_off_tables(library: Library, found: Estimates) -> None:
    """Let the tables that bills show in place of ours flag some of them. They clear none."""
    said, first = found.off_tables, len(found.learnt)
    for alike, findings in judge_by_tables(found.results(list(said)), library, found):
        verdict = (_OTHER_TABLES,) if findings[0].code == PLAUSIBLE else findings
        said.update((p, verdict) for p in alike if verdict[0].status is REVIEW or not said[p])
    found.learnt[first:] = [month._replace(is_off_estimate=True) for month in found.learnt[first:]]
    for findings, positions in groupby(said, said.__getitem__):
        found.add(positions, *findings)


def _is_open(ruling: Ruling | None, case: Case | None, name: str | None, lacks_something: bool) -> bool:
    if ruling:
        # With the tariff at hand and a figure of the contract missing, other bills are no guide.
        return case is not None or ruling.pricing is None
    return bool(name) and lacks_something
