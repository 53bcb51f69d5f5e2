"""What the reviewers decided and noted, and which doubts that has cleared."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from reconcile.audit.checks.continuity import GAP
from reconcile.audit.decided import state_name, verdict_after
from reconcile.audit.payments.missed_bills import NO_BILL
from reconcile.audit.results import Result
from reconcile.audit.review import Review
from reconcile.audit.review_lines import CauseLine, FindingLine, GapLine, MissingLine, PaymentLine, ReviewLine
from reconcile.audit.totals import Tally, largest_code, leading_code
from reconcile.core.decisions import NOT_OWED, PUT_RIGHT, Decision
from reconcile.core.exact import Amount
from reconcile.core.findings import NEEDS_A_PERSON, REVIEW, WRONG
from reconcile.core.messages import Message, msg, show
from reconcile.report.papers.dues import dues_of
from reconcile.report.papers.memo.cautions import are_rates_agreed
from reconcile.report.papers.memo.engagement import Engagement
from reconcile.report.papers.memo.layout import Table, column
from reconcile.report.papers.memo.population import Population
from reconcile.report.papers.memo.words import without_options
from reconcile.report.text.labels import code_name

# A month may be closed over a query, but the query is still open.
_CONCLUDED = PUT_RIGHT | NOT_OWED
_BILLERS_ERROR = PUT_RIGHT | {Decision.WAIVED}
_MOST_LETTERS, _MOST_LINES = 400, 300


def _is_answered(result: Result, decision: str | None) -> bool:
    """Tell whether what was found on it has been decided. No decision stands in for a rate that it lacks."""
    is_lacking = result.expected is None and any(finding.missing for finding in result.findings)
    return result.status is REVIEW and decision in _CONCLUDED and not is_lacking


def is_looked_into(result: Result, review: Review) -> bool:
    return _is_answered(result, review.decisions.get(result))


def is_concluded(result: Result, review: Review) -> bool:
    return review.decisions.get(result) in _CONCLUDED


def still_to_look_into(work: Engagement) -> Tally:
    left = [r for r in work.audit.results.bills().with_status({REVIEW}) if not is_looked_into(r, work.review)]
    return Tally(rows=len(left), billed=sum(result.bill.total or 0 for result in left))


def unproved_earlier(work: Engagement, population: Population) -> int:
    """Return how many bills of the earlier months were neither proved, nor looked into and decided."""
    filed, rows = (
        work.audit.history.filed,
        work.audit.history.results.with_status(NEEDS_A_PERSON.difference(WRONG)),
    )
    return sum(
        not _is_answered(row, filed[row.position].decision if row.position in filed else None)
        for row in rows
        if row.position in population.earlier_bills
    )


def unpriced_missed_bills(work: Engagement, population: Population) -> int:
    """Return how many bills of the covered months are still to be issued, for an amount that nobody gave."""
    return sum(
        due.followed.is_open and (not due.item.earlier or due.result.month in population.covered)
        for due in dues_of(work.audit, work.review)
        if due.item.cause in NO_BILL and not due.amount
    )


def open_beyond_bills(work: Engagement) -> tuple[Message, ...]:
    """Return the obstacles that are no bill's own, less those that decisions have cleared."""
    audit, review = work.audit, work.review
    is_queried = any(line.decision is Decision.QUERIED for line in (*review.gaps, *review.of_payments))
    queried = audit.verdict.beyond_bills if is_queried else ()
    return tuple(dict.fromkeys((*queried, *verdict_after(audit, review).beyond_bills)))


def are_our_rates_doubted(work: Engagement) -> bool:
    """Tell whether the fault may still be in the rates as they were entered.

    Agreeing them to the originals rules that out, as does a noted decision that the biller erred.
    """
    if are_rates_agreed(work):
        return False
    review, rows = work.review, work.audit.results
    causes = {line.cause: line for line in review.causes}
    doubted = [rows.where(rows.judgements(lambda j: any(map(_is_doubt, (f.message for f in j.findings)))))]
    for cause in (cause for cause in work.audit.causes if cause.is_throughout):
        line = causes.get(cause)
        if not (line and line.decision in _BILLERS_ERROR and line.note and line.note.text):
            doubted.append(cause.bills)
    return not all(
        review.decisions.get(result) in _BILLERS_ERROR and (note := review.notes.get(result)) and note.text
        for bills in doubted
        for result in bills
    )


def _is_doubt(message: Message) -> bool:
    return message.key == "finding.most-differ"


def decision_on(line: ReviewLine, lang: str) -> str:
    """Return where it stands, with the reviewer's note, name and day."""
    said, note = state_name(line.state), line.note
    if note and note.is_written:
        if text := " ".join(note.text.split()):
            cut = text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}…"
            said = msg("memo.noted", decision=said, note=cut)
        if signed := " ".join(filter(None, (note.by, note.at and show(note.time.date(), lang)))):
            said = msg("memo.signed", said=said, by=signed)
    return said.text(lang)


def single_findings(work: Engagement, lang: str) -> Table:
    """Return each finding that no root cause's decision covers, with its own. The unproved come first."""
    review = work.review
    own = (line for line in review.lines if not isinstance(line, CauseLine))
    apart = (bill for bill in review.bills_of_causes if bill.is_apart)
    lines: list[ReviewLine] = [*review.gaps, *own, *apart, *(p for p in review.payments if not p.whole)]
    lines.sort(key=lambda line: isinstance(line, FindingLine) and line.results[0].status in WRONG)
    decided = defaultdict[object, Amount](int)
    for due in dues_of(work.audit, review):
        is_of_a_gap = due.item.cause == GAP.name and due.result.position < 0 and not due.item.earlier
        decided[due.result.bill.customer_id if is_of_a_gap else due.result] += (
            due.amount if due.is_decided else 0
        )
    rows: list[list[object]] = [
        [*_about(line, decided, lang), decision_on(line, lang)] for line in lines[:_MOST_LINES]
    ]
    if rest := sum(line.size for line in lines[_MOST_LINES:]):
        rows.append([None, msg("memo.more-findings", count=rest), None, msg("memo.in-the-report")])
    columns = [column("whose", 6), column("finding", 9), column("gap-yen", 3, "signed")]
    return Table(
        [*columns, column("decision", 0, "wrap indent")], rows, caption=msg("memo.single-findings"), weight=4
    )


def _codes_by_yen(result: Result) -> Iterable[str]:
    """Return what accounts for its yen, the largest first."""
    return dict.fromkeys([largest_code(result), *([leading_code(result)] if result.difference else [])])


def _about(line: ReviewLine, decided: Mapping[object, Amount], lang: str) -> Iterator[object]:
    """Yield whose it is, what was found, and the yen billed too much, as decided or else as recomputed."""
    several = msg("memo.count", count=line.size)
    if isinstance(line, FindingLine):
        first = line.results[0]
        yield several if line.results[1:] else first.bill.customer_id or first.bill.name
        yield show(tuple(without_options(code_name(code, lang)) for code in _codes_by_yen(first)), lang)
        # What is billed for the days of a gap stands on no row, and goes by its customer.
        gaps = sum(decided.get(r.bill.customer_id, 0) for r in line.results if GAP.name in r.codes)
        yield gaps + sum(decided.get(result) or result.difference or 0 for result in line.results) or None
    elif isinstance(line, GapLine):
        yen = line.typed_yen if line.decision is Decision.REBILL else None
        yield from (line.listed.contract.customer_id, msg("memo.no-bill", month=line.month), yen or None)
    elif isinstance(line, MissingLine):
        yield from (None, line.missing.counted, None)
    elif isinstance(line, PaymentLine):
        found, count = line.discrepancies[0], len(line.discrepancies)
        whose = msg("memo.count", count=count) if count > 1 else found.customer or found.name
        yield from (whose, code_name(found.code, lang), None)
