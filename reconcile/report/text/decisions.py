"""Doubtful decisions, and what still keeps the month open, in sentences."""

from reconcile.audit.decided import OPEN, crossed, state_name, verdict_after
from reconcile.audit.results import place_of
from reconcile.audit.review import Review
from reconcile.audit.review_lines import BillOfCause, CauseLine, FindingLine, GapLine, MissingLine, ReviewLine
from reconcile.audit.run import Audit
from reconcile.core.messages import Message, msg


def _place(line: ReviewLine) -> Message:
    if isinstance(line, MissingLine):
        return line.missing.counted
    if isinstance(line, GapLine):
        contract = line.listed.contract
        return msg("closing.gap", customer=contract.site or contract.customer_id, month=line.month)
    if isinstance(line, CauseLine):
        return msg("root.counted", cause=line.cause.title, count=len(line.bills))
    assert isinstance(line, FindingLine)
    first = line.results[0]
    status = msg(f"status.{first.status}")
    if len(line.results) > 1:
        return msg("closing.rows", place=place_of(first), count=len(line.results), status=status)
    who = first.bill.site or first.bill.customer_id
    row = msg("closing.row", place=place_of(first), customer=who, status=status)
    if isinstance(line, BillOfCause):
        key = "root.bill-apart" if line.is_apart else "root.bill-torn"
        return msg(key, bill=row, sheet=msg("sheet.cause-bills"))
    return row


def decision_warnings(review: Review, most: int = 3) -> list[Message]:
    """Decisions that were probably not meant as they will be taken."""
    unknown = [
        msg("closing.not-a-decision", place=_place(line), words=line.note.decision[:40])
        for line in review.all_lines
        if line.note and line.note.decision and not line.note.meaning
    ]
    against = [
        msg("closing.crossed", place=_place(line), state=state_name(line.state))
        for line in crossed(review)[:most]
    ]
    return [*unknown[:most], *against]


def reasons_not_to_close(audit: Audit, review: Review, most: int = 5) -> list[Message]:
    """Empty only if the month can be closed. Each kind is counted, and its first few are named."""
    reasons, to_decide = [], review.to_decide
    for state in OPEN:
        if lines := [line for line in to_decide if line.state == state]:
            reasons.append(msg(f"closing.open-{state}", count=len(lines)))
            reasons += [msg("closing.item", what=_place(line)) for line in lines[:most]]
            if len(lines) > most:
                reasons.append(msg("closing.item", what=msg("summary.more", count=len(lines) - most)))
    if against := crossed(review):
        reasons.append(msg("carried.crossed", count=len(against)))
        reasons += [msg("closing.item", what=_place(line)) for line in against[:most]]
    reasons += [
        msg("summary.control-differs", name=control.name, stated=control.stated, found=control.found)
        for control in audit.controls
        if not control.agrees
    ]
    reasons += [*audit.left_out, *review.log_faults]
    verdict = verdict_after(audit, review)
    if not reasons and not (verdict.is_ready and (verdict.checked or verdict.settled)):
        reasons.append(verdict.sentence)
    return reasons
