"""Of causes that fit a bill equally, the one that other bills of its tariff and month prove goes first."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.mistake import is_cause
from reconcile.audit.causes.root_cause import RootCause, cause_id
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.results import Judgement
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import LIKELIEST, WRONG, Finding
from reconcile.core.messages import msg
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
    for (judgement, tariff, month), positions in alike.items():
        causes = list(filter(is_cause, judgement.findings))
        if causes and (len(causes) == 1 or causes[0].objections != causes[1].objections):
            proved[tariff, month, causes[0].code] += len(positions)
    for (judgement, tariff, month), positions in alike.items():
        if causes := list(filter(is_cause, judgement.findings)):
            ranks = [(cause.objections, -proved[tariff, month, cause.code]) for cause in causes]
            best = causes[ranks.index(min(ranks))]
            rows = BillRows(run.table, positions)
            if proved[tariff, month, best.code] >= 3:
                shared = best._replace(cause_id=cause_id(f"{tariff};{best.code}"))
                shared = shared._replace(cause_yen=rows[0].difference or 0)
                yield rows, shared._replace(order=LIKELIEST, overrules=(best,))
            elif best is not causes[0]:
                yield rows, best._replace(order=LIKELIEST, overrules=(best,))


def root_causes(run: RunFacts) -> list[RootCause]:
    """Return the causes that several bills share, the largest first."""
    found = []
    wrong = run.rows.with_status(WRONG)
    for ids, bills in wrong.split(wrong.judgements(lambda j: j.findings.cause_ids)).items():
        if ids and (tariff := bills[0].tariff):
            finding = next(f for f in bills[0].findings if f.cause_id)
            yen = list(bills.judgements(lambda j: sum(f.cause_yen for f in j.findings)))
            right = run.rows.where(run.rows.judgements(lambda j: j.amounts and j.status not in WRONG))
            named = right.choices(attrgetter("tariff"))
            found.append(
                RootCause(
                    key=f"{tariff.id};{finding.code}",
                    code=finding.code,
                    tariff=tariff.id,
                    subject=msg(f"code.{finding.code}"),
                    used=None,
                    right=None,
                    clause=None,
                    message=finding.message,
                    is_certain=True,
                    bills=bills,
                    overcharged=sum(y for y in yen if y > 0),
                    undercharged=-sum(y for y in yen if y < 0),
                    spared=right.where(other == tariff for other in named),
                )
            )
    return sorted(found, key=lambda cause: -cause.overcharged - cause.undercharged)
