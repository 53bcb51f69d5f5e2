"""Of causes that fit a bill equally, the one that other bills of its tariff and month prove goes first."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.mistake import is_cause
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.results import Judgement
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import LIKELIEST, WRONG, Finding
from reconcile.core.months import Month


@whole_run(stage=Stage.CAUSES)
def order_causes(run: RunFacts) -> Iterator[tuple[BillRows, Finding]]:
    wrong = run.rows.with_status(WRONG)
    # Bills alike share their findings, and so are looked at once.
    alike: defaultdict[tuple[Judgement, str, Month], list[int]] = defaultdict(list)
    columns = (
        wrong.positions,
        wrong.judgements(lambda judgement: judgement),
        wrong.choices(attrgetter("ruling")),
    )
    for position, judgement, ruling in zip(*columns, strict=True):
        if ruling:
            alike[judgement, ruling.tariff.id, ruling.reading_month].append(position)
    proved: Counter[object] = Counter()
    tied = []
    for (judgement, tariff, month), positions in alike.items():
        causes = list(filter(is_cause, judgement.findings))
        if len(causes) > 1 and causes[0].objections == causes[1].objections:
            tied.append((positions, tariff, month, causes))
        elif causes:
            proved[tariff, month, causes[0].code] += len(positions)
    for positions, tariff, month, causes in tied:
        ranks = [(cause.objections, -proved[tariff, month, cause.code]) for cause in causes]
        if (best := causes[ranks.index(min(ranks))]) is not causes[0]:
            yield BillRows(run.table, positions), best._replace(order=LIKELIEST, overrules=(best,))
