"""A guess may raise a question. It never clears a bill.

Bills are judged on a question's likeliest answer like any others. When all the checks have run, whatever
that seemed to prove is taken back here, so no check needs to know of guesses.
"""

from collections.abc import Sequence
from functools import cache
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.lifetime import AFTER_CLOSING
from reconcile.audit.estimates.verdicts import outlier, plausible
from reconcile.audit.results import CARRIED, OWN_LATE, PROVED_EARLIER, Judgement
from reconcile.core.answers import Answer
from reconcile.core.exact import Amount
from reconcile.core.findings import (
    HEADLINE,
    REVIEW,
    SET_ASIDE,
    TOTAL,
    WRONG,
    Basis,
    Finding,
    Missing,
    lacking,
)
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.intake.bills.mapping import as_typed

_CHARGES = (TOTAL, OWN_LATE, CARRIED)
_MOST_WRITTEN_OUT = 3


def question(code: str, asks: Message, answers: Sequence[Answer], scope: str) -> Missing:
    """Return a question to put on rows with `BillRows.hang_on`.

    The likeliest answer comes first. In the mapping, each is for the files whose names fit the `scope`.
    """
    answers = [a._replace(rows=tuple(row._replace(scope=scope) for row in a.rows)) for a in answers]
    message = msg("guess.question", asks=asks, rows=_to_type(answers[0]))
    for other in answers[1:_MOST_WRITTEN_OUT]:
        message = msg("guess.or-else", said=message, answer=other.label, rows=_to_type(other))
    return Missing(code, message, estimate=True, answers=tuple(answers))


def _to_type(answer: Answer) -> tuple[Message, ...]:
    return tuple(
        msg("guess.row-for" if row.scope else "guess.row", cells=" / ".join(as_typed(row)), scope=row.scope)
        for row in answer.rows
    )


def withhold_proof(rows: BillRows) -> None:
    """Make each row that hangs on a question plausible at best, and its differences likely ones."""
    rows = rows.where(rows.questions())
    rows = rows.where(rows.judgements(lambda j: j is not PROVED_EARLIER and j.status not in SET_ASIDE))
    # Nothing is owed after a closing, whatever the answer.
    rows = rows.where(rows.judgements(lambda judgement: AFTER_CLOSING.name not in judgement.findings.codes))
    given = rows.judgements(lambda judgement: judgement), rows.questions(), rows.amounts(attrgetter("total"))
    rows.table.judgements.put(rows.positions, map(cache(_unproved), *given))


def _unproved(proved: Judgement, questions: tuple[Missing, ...], billed: Amount | None) -> Judgement:
    findings = [*map(_as_likely, proved.findings), *map(lacking, questions)]
    if billed is not None and proved.expected is not None:
        findings.insert(0, _against(billed, proved.expected, proved))
    return Judgement(findings, proved.case, None, (*proved.missing, *questions))


def _against(billed: Amount, likely: Amount, proved: Judgement) -> Finding:
    """Return what stands in the place of a right total."""
    if billed == likely:
        return plausible(msg("guess.agrees"), likely, Basis.ESTIMATE)
    if proved.findings.is_charged_wrongly:
        return outlier(msg("guess.differs"), billed, likely, Basis.ESTIMATE)
    return Finding(NOTHING, likely=likely, basis=Basis.ESTIMATE, order=HEADLINE)


def _as_likely(finding: Finding) -> Finding:
    if finding.cause_id:
        return finding._replace(cause_id="", is_certain=False)
    if finding.line in _CHARGES:
        is_replaced = finding.line == TOTAL and finding.status in WRONG and not finding.code
        finding = finding._replace(expected=None, message=NOTHING if is_replaced else finding.message)
    return finding._replace(status=REVIEW) if finding.status in WRONG else finding
