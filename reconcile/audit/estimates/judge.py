"""Says what can be said of the bills that could not be proved."""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.audit.estimates.verdicts import OFF_ESTIMATE, Estimates, Said
from reconcile.audit.results import PROVED_EARLIER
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
    rows: BillRows,
    proved: Mapping[str, Collection[Month]],
    library: Library,
    found: Estimates,
    beside: BillRows,
) -> None:
    """Judge `unproved` rows. `proved` has the months with a bill proved right, by tariff.

    The rows `beside` them may hold bills that a notice proves, which go on lending their tables.
    """
    # A check whose bills are all proved does without them.
    from reconcile.audit.estimates.by_estimate import judge_by_unit_price
    from reconcile.audit.estimates.by_peers import judge_by_tables
    from reconcile.audit.estimates.by_shift import judge_by_shift

    by_shift = list(judge_by_shift(rows, library, found))
    questions, found.findings = found.findings, []
    with_tables = rows.where(rows.judgements(attrgetter("case")))
    judge_by_unit_price(found.results(with_tables.positions), proved, library, found)
    _judge_off_tables(library, found)
    without = rows.where(rows.judgements(lambda judgement: not judgement.case))
    noticed = _noticed_peers(without, beside)
    found.noticed.update(noticed)
    for alike, findings in judge_by_tables(found.results([*without.positions, *noticed]), library, found):
        found.add(alike, *findings)
    if by_shift:
        _put_first(by_shift, found)
    found.findings += questions


def _noticed_peers(without: BillRows, rows: BillRows) -> Sequence[int]:
    """Return the proved bills of the contracts that have others with no tables."""
    if not (tariffs := set(without.choices(attrgetter("tariff"))) - {None}):
        return ()
    rows = rows.where(rows.choices(lambda choice: choice.tariff in tariffs))
    rows = rows.where(rows.judgements(lambda j: j is PROVED_EARLIER or j.amounts))
    rows = rows.where(
        rows.choices(lambda c: c.ruling and c.ruling.pricing and c.ruling.pricing.side.edition.monthly)
    )
    return rows.where(rows.judgements(lambda judgement: judgement.status not in SET_ASIDE)).positions


def _put_first(by_shift: Sequence[Said], found: Estimates) -> None:
    """Let the shift's verdicts replace those found so far, and take no verdict from a bill."""
    others, found.findings = found.findings, []
    cleared = {position for alike, finding in others if finding.code == PLAUSIBLE for position in alike}
    judged = cleared.union(*(alike for alike, finding in others if finding.status is REVIEW))
    replaced: set[int] = set()
    for said in by_shift:
        kept = () if said.is_firm else cleared if said.findings[0].status is REVIEW else judged
        positions = [position for position in said.positions if position not in kept]
        replaced.update(positions)
        found.add(positions, *said.findings)
        if said.case:
            found.shifted.append((positions, said.case))
    for alike, finding in others:
        found.add((position for position in alike if position not in replaced), finding)


def _judge_off_tables(library: Library, found: Estimates) -> None:
    """Let the tables that bills show in place of ours flag some of them. They clear none."""
    from reconcile.audit.estimates.by_peers import judge_by_tables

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
