"""Doubtful decisions, and what still keeps the month open, in sentences."""

from reconcile.audit.decided import OPEN, state_name, unsound, verdict_after
from reconcile.audit.payment_lines import is_listed
from reconcile.audit.results import place_of
from reconcile.audit.review import Review
from reconcile.audit.review_lines import (
    LIKELY_RIGHT_LINE,
    BillOfCause,
    CauseLine,
    FindingLine,
    GapLine,
    MissingLine,
    PaymentLine,
    ReviewLine,
    proved_yen,
)
from reconcile.audit.run import Audit
from reconcile.core.exact import magnitude
from reconcile.core.findings import Basis
from reconcile.core.grades import label_of
from reconcile.core.messages import Message, msg
from reconcile.core.roles import Role


def _place(line: ReviewLine) -> Message:
    if isinstance(line, MissingLine):
        return line.missing.counted
    if isinstance(line, PaymentLine):
        found = line.discrepancies[0]
        if not proved_yen(line):
            return found.message
        whose = "" if line.parts else found.name or found.customer
        return msg(
            "payments.line", what=msg(f"code.{found.code}"), who=whose, yen=magnitude(proved_yen(line))
        )
    if isinstance(line, GapLine):
        contract = line.listed.contract
        return msg("closing.gap", customer=contract.site or contract.customer_id, month=line.month)
    if isinstance(line, CauseLine):
        return msg("root.counted", cause=line.cause.title, count=len(line.bills))
    assert isinstance(line, FindingLine)
    first = line.results[0]
    status, _ = label_of(first.status, first.codes)
    if line.key.bill == LIKELY_RIGHT_LINE:
        return msg("summary.verdict-plausible", count=len(line.results))
    if len(line.results) > 1:
        return msg("closing.rows", place=place_of(first), count=len(line.results), status=status)
    who = first.bill.site or first.bill.customer_id
    row = msg("closing.row", place=place_of(first), customer=who, status=status)
    if isinstance(line, BillOfCause):
        key = "root.bill-apart" if line.is_apart else "root.bill-torn"
        return msg(key, bill=row, sheet=msg("sheet.cause-bills"))
    return row


def said_of_likely_right(line: FindingLine) -> list[Message]:
    """Return what a reviewer vouches for by accepting the one line of the likely-right bills."""
    said = [msg("closing.likely-right", count=len(line.results))]
    if by_peers := sum(result.basis is Basis.PEERS for result in line.results):
        said.append(msg("estimate.common-mistake", count=by_peers))
    return said


def said_of_torn(bills: int) -> Message:
    return msg(
        "closing.open-torn", count=bills, sheet=msg("sheet.cause-bills"), column=msg("head.cause-decision")
    )


def said_of_payment(line: PaymentLine) -> Message:
    if not line.parts:
        return line.discrepancies[0].message
    key = "payments.all-of-them" if all(map(is_listed, line.parts)) else "payments.all-unlisted"
    yen = sum(magnitude(each.yen) for each in line.discrepancies)
    return msg(key, count=len(line.parts), yen=yen, sheet=msg("sheet.payments"))


def decision_warnings(review: Review, role: Role | None = None, most: int = 3) -> list[Message]:
    """Decisions that were probably not meant as they will be taken."""
    unknown = [
        msg("closing.not-a-decision", place=_place(line), words=line.note.choice[:40])
        for line in review.all_lines
        if line.note and line.note.choice and not line.note.meaning
    ]
    against = [
        msg(f"claim.{flaw}", place=_place(line), state=state_name(line.state, role))
        for flaw, lines in unsound(review).items()
        for line in lines[:most]
    ]
    return [*unknown[:most], *against]


def reasons_not_to_close(audit: Audit, review: Review, most: int = 5) -> list[Message]:
    """Empty only if the month can be closed. Each kind is counted, and its first few are named."""
    reasons, to_decide = [], review.to_decide
    torn = {bill for bill in review.bills_of_causes if bill.is_torn}
    for state in OPEN:
        if lines := [line for line in to_decide if line.state == state and line not in torn]:
            count = sum(line.size for line in review.each_once if line.state == state and line not in torn)
            reasons.append(msg(f"closing.open-{state}", count=count or sum(line.size for line in lines)))
            reasons += [msg("closing.item", what=_place(line)) for line in lines[:most]]
            if more := sum(line.size for line in lines[most:]):
                reasons.append(msg("closing.item", what=msg("summary.more", count=more)))
    if torn:
        reasons.append(said_of_torn(len(torn)))
    for flaw, against in unsound(review).items():
        reasons.append(msg(f"claim.refused-{flaw}", count=sum(line.size for line in against)))
        reasons += [msg("closing.item", what=_place(line)) for line in against[:most]]
    reasons += [
        msg("summary.control-differs", name=control.name, stated=control.stated, found=control.found)
        for control in audit.controls
        if control.from_ledger and not control.agrees
    ]
    reasons += [*audit.left_out, *review.log_faults]
    verdict = verdict_after(audit, review)
    if not reasons and not (verdict.is_ready and (verdict.checked or verdict.settled)):
        reasons.append(verdict.sentence)
    return reasons
