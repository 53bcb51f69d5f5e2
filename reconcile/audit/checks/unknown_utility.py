"""A name that only one shipped tariff bears names it. If that cannot price the bills, whose are they?"""

from collections.abc import Iterator
from functools import cache

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.results import PROVED_EARLIER, Judgement
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.tables.sources import sources_of
from reconcile.core.findings import PLAUSIBLE, SET_ASIDE, UNVERIFIABLE, Finding, Missing
from reconcile.core.messages import msg
from reconcile.tariff.catalogue import TariffRef


def _is_unpriced(judgement: Judgement) -> bool:
    """Tell whether it lacks rates or a figure, and is not a question already."""
    if judgement.expected is not None or judgement.status in SET_ASIDE or _agrees(judgement):
        return False
    return any(finding.missing and not finding.missing.options for finding in judgement.findings)


def _agrees(judgement: Judgement) -> bool:
    return judgement is PROVED_EARLIER or PLAUSIBLE in judgement.findings.codes


@whole_run(stage=Stage.DOUBTS)
def ask_for_utility(run: RunFacts) -> Iterator[tuple[BillRows, Finding]]:
    catalogue, default = run.library.catalogue, run.scope.default
    rows = run.rows.where(run.rows.judgements(_is_unpriced))
    rows = rows.where(rows.terms(lambda terms: terms.utility is None))
    rows = rows.where(not asked for asked in rows.questions())
    if not rows:
        return
    known = {catalogue.names_of(tariff)[0] for tariff in (default, *_borne_out(run.with_history)) if tariff}

    @cache
    def is_by_name_alone(tariff: TariffRef | None, name: str | None) -> bool:
        if tariff is None or name is None or catalogue.names_of(tariff)[0] in known:
            return False
        return not (catalogue.is_supplied(tariff) or catalogue.says_utility(name, tariff))

    rows = rows.where(map(is_by_name_alone, rows.choices(lambda c: c.tariff), rows.terms(lambda t: t.tariff)))
    sources = sources_of(rows)
    for source, own in rows.split(rows.terms(lambda terms: sources.get(terms.layout.file))).items():
        assert source
        asks = msg("missing.whose", files=source.files)
        # The row's codes go on saying what it lacks, should the tariff be the right one.
        yield own, Finding(asks, status=UNVERIFIABLE, missing=Missing("no-tariff", asks))


def _borne_out(rows: BillRows) -> set[TariffRef | None]:
    """Return the tariffs that give some bill's total."""
    totals = zip(rows.judgements(lambda j: j), rows.amounts(lambda amounts: amounts.total), strict=True)
    right = rows.where(_agrees(j) or (total is not None and j.expected == total) for j, total in totals)
    return set(right.choices(lambda choice: choice.tariff))
