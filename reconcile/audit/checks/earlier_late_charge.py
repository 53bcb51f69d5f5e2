"""A late charge on a bill that was not paid late may be an earlier bill's, whatever its header says."""

from collections.abc import Iterator
from operator import attrgetter

from reconcile.audit.bill.payments import NO_PAYMENT_DATA
from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import whole_run
from reconcile.audit.guesses import question
from reconcile.audit.results import CARRIED, OWN_LATE, Found, Result
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.tables.item_questions import GUESSED_ITEMS
from reconcile.core.answers import Answer, MappingRow
from reconcile.core.findings import REVIEW, SET_ASIDE, Finding, Missing, Subject
from reconcile.core.messages import msg
from reconcile.core.usage import ONE_DAY
from reconcile.intake.tables.reader import Layout


@whole_run(order=31)
def offer_earlier_bills(run: RunFacts) -> Iterator[Found]:
    rows = run.rows.where(run.rows.terms(lambda terms: _is_open(terms.layout)))
    for layout, own in rows.split(rows.terms(attrgetter("layout"))).items() if rows else ():
        yield from _ask_about(layout, own, run)


def _is_open(layout: Layout) -> bool:
    """Once the mapping names the column, or another one has the earlier bills' charges, it is this bill's."""
    return layout.ranks.get(OWN_LATE, -1) >= 0 and not layout.gives(CARRIED)


def _ask_about(layout: Layout, rows: BillRows, run: RunFacts) -> Iterator[Found]:
    odd = rows.where(
        rows.judgements(lambda j: OWN_LATE in j.findings.lines or NO_PAYMENT_DATA.name in j.findings.codes)
    )
    charged = [row for row in odd if row.bill.late_charge]
    if not charged:
        return
    carriers = set(_after_late_payments(odd, run))
    against = [row for row in charged if row in carriers and (row.days_late or 0) <= 0]
    if not against:
        # With no earlier late payment to speak against it, the header's word stands.
        offer = Finding((asked := _question(layout)).message, missing=asked, about=Subject.PAYMENT)
        yield from ((row, offer) for row in charged if (days := row.days_late) is not None and days <= 0)
        return
    if sum(bool(late.billed and late.billed == late.expected) for late in (r.own_late for r in rows)) >= len(
        against
    ):
        return  # The other bills show that the column is each bill's own.
    asked, carriers = _question(layout), set(_after_late_payments(rows, run))
    for row in rows:
        if row.status not in SET_ASIDE and (
            row.bill.late_charge or row.own_late.difference or row in carriers
        ):
            guessed = tuple(f for f in row.findings if f.line == OWN_LATE or f.code == NO_PAYMENT_DATA.name)
            finding = Finding(asked.message, GUESSED_ITEMS.name, REVIEW, OWN_LATE, missing=asked)
            yield row, finding._replace(overrules=guessed, about=Subject.PAYMENT)


def _after_late_payments(rows: BillRows, run: RunFacts) -> Iterator[Result]:
    """Yield the bills that would carry an earlier one's late charge."""
    for bills in (supply.bills for supply in run.supplies_with(rows) if len(supply.bills) > 1):
        late = [(at, row.bill.paid_date) for at, row in enumerate(bills) if row.own_late.expected]
        for at, paid in late:
            for row in bills[at + 1 :]:
                if paid and (period := row.bill.period) and period.start - ONE_DAY <= paid <= period.arises:
                    yield row


def _question(layout: Layout) -> Missing:
    header = layout.header_of(OWN_LATE)
    answers = [
        Answer(msg(f"payments.column-is-{key}", header=header), (MappingRow("column", header, key),))
        for key in (CARRIED, OWN_LATE)
    ]
    return question("", msg("items.whose-late", header=header), answers, layout.scope)._replace(
        estimate=False
    )
