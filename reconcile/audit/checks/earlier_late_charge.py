"""A late charge on a bill that was paid in time may be an earlier bill's, whatever its header says."""

from collections.abc import Iterator
from functools import cache

from reconcile.audit.check import whole_run
from reconcile.audit.guesses import question
from reconcile.audit.results import CARRIED, OWN_LATE, Found
from reconcile.audit.run_facts import RunFacts
from reconcile.core.answers import Answer, MappingRow
from reconcile.core.findings import Finding, Subject
from reconcile.core.messages import msg
from reconcile.intake.tables.reader import Layout


@whole_run(order=31)
def offer_earlier_bills(run: RunFacts) -> Iterator[Found]:
    rows, offer = run.rows, cache(_offer)
    for row in rows.where(rows.judgements(lambda judgement: OWN_LATE in judgement.findings.lines)):
        layout, days = row.bill.layout, row.days_late
        # Once the mapping names the column, or another one has the earlier bills' charges, it is this bill's.
        is_open = layout.ranks.get(OWN_LATE, -1) >= 0 and not layout.gives(CARRIED)
        if is_open and row.bill.late_charge and days is not None and days <= 0:
            yield row, offer(layout)


def _offer(layout: Layout) -> Finding:
    header = layout.header_of(OWN_LATE)
    answers = [
        Answer(msg(f"payments.column-is-{key}", header=header), (MappingRow("column", header, key),))
        for key in (CARRIED, OWN_LATE)
    ]
    asked = question("", msg("payments.earlier-bills", header=header), answers, layout.scope)
    return Finding(asked.message, missing=asked._replace(estimate=False), about=Subject.PAYMENT)
