"""An audit as its reviewers have left it. Statuses stay facts; what is still open follows the decisions."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from reconcile.audit.contracts.unlisted import NOT_LISTED, UnlistedSupplies
from reconcile.audit.missing_bills import MissingBills
from reconcile.audit.refunds import may_be_owed
from reconcile.audit.results import Result
from reconcile.audit.review import Review
from reconcile.audit.review_lines import (
    BillOfCause,
    CauseLine,
    FindingLine,
    GapLine,
    MissingLine,
    PaymentLine,
    ReviewLine,
    State,
    awaits_bill,
    is_open_to_typing,
    proved_yen,
)
from reconcile.audit.run import Audit
from reconcile.audit.skipped_months import MONTH_SKIPPED, SkippedMonths
from reconcile.audit.totals import Stakes, add_up
from reconcile.audit.verdict import Obstacle, Verdict
from reconcile.core.decisions import PUT_RIGHT, Decision
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import NEEDS_A_PERSON, REVIEW
from reconcile.core.grades import Grade, grade_of
from reconcile.core.messages import Message, msg
from reconcile.core.roles import Role

SETTLED: tuple[State, ...] = (
    *(Decision.ACCEPTED, Decision.REFUND, Decision.REBILL),
    *(Decision.WAIVED, Decision.OUR_ERROR, Decision.QUERIED),
)
OPEN: tuple[State, ...] = (Decision.HOLD, "stale", "undecided")
Flaw = Literal["crossed", "no-amount", "other-amount", "not-a-figure", "no-bill"]


@dataclass
class InState:
    """Proved and unproved yen are kept apart, and nothing is netted."""

    # Rows, and months of contracts with no bill.
    findings: int = 0
    unbilled: int = 0
    unchecked: int = 0
    likely_right: int = 0
    # Their cause is to be put right, and left their totals as they should be.
    lines_only: int = 0
    yen: Stakes = field(default_factory=Stakes)

    # Those of payments that are to be put right, which are of no kind of `yen`.
    payments: Amount = 0

    def add(self, result: Result, decided: Sequence[Amount] | None = None) -> None:
        """`decided` are the amounts of a bill that is to be put right, where none of them is proved."""
        self.findings += 1
        grade = grade_of(result.status, result.codes)
        self.unchecked += grade is Grade.NOT_CHECKED
        self.likely_right += grade is Grade.LIKELY_RIGHT
        if decided is None:
            self.yen.add_bill(result)
        for yen in decided or ():
            self.yen.add_difference("unproved-", yen)


def state_name(state: State, role: Role | None = None) -> Message:
    if role is Role.CUSTOMER and state in PUT_RIGHT:
        return Decision(state).name_for(role)
    return msg(f"closing.state-{state}")


def has_decisions(review: Review) -> bool:
    return any(line.by_default or (line.note and line.note.meaning) for line in review.all_lines)


def by_state(review: Review) -> dict[State, InState]:
    """The states that any line is in, the settled ones first. Empty until something has been decided."""
    if not has_decisions(review):
        return {}
    states = {state: InState() for state in (*SETTLED, *OPEN)}
    for line in review.of_bills:
        add, is_assessed = states[line.state].add, line.state in PUT_RIGHT and not proved_yen(line)
        for result in line.results:
            typed = review.typed.get(result)
            add(result, (may_be_owed(result) if typed is None else [typed]) if is_assessed else None)
        if isinstance(line, BillOfCause) and line.state is Decision.ACCEPTED and not line.is_apart:
            states[line.state].lines_only += any(cause.own_state in PUT_RIGHT for cause in line.causes)
    for gap in review.gaps:
        states[gap.state].findings += gap.size
        if gap.key.codes not in (MONTH_SKIPPED, NOT_LISTED):
            states[gap.state].unbilled += gap.size
        if awaits_bill(gap) and (yen := gap.typed_yen):
            states[gap.state].yen.add_difference("unproved-", yen)
    for payment in review.of_payments:
        found, own = payment.discrepancies[0], states[payment.state]
        own.findings += not found.is_answered
        if found.is_of_total:
            own.unchecked += payment.state is Decision.ACCEPTED
            own.yen.add_difference("unproved-", payment.typed_yen or found.yen)
        elif payment.state in PUT_RIGHT:
            own.payments += magnitude(payment.typed_yen or proved_yen(payment))
    return {state: own for state, own in states.items() if own.findings}


def _amounts_on(line: ReviewLine) -> list[Amount]:
    """Return what may be owed on a line, proved or likely: positive for a refund."""
    if isinstance(line, CauseLine):
        return [yen for yen in (line.cause.overcharged, -line.cause.undercharged) if yen]
    if isinstance(line, PaymentLine):
        return [each.yen for each in line.discrepancies if each.yen]
    results = line.results if isinstance(line, FindingLine) else ()
    return [yen for result in results for yen in may_be_owed(result)]


def unsound(review: Review) -> dict[Flaw, list[ReviewLine]]:
    """Return the lines that are to be put right, and from which no amount or a wrong one would follow."""
    found: defaultdict[Flaw, list[ReviewLine]] = defaultdict(list)
    for line in review.to_decide if review.is_written_on else ():
        is_owing = (line.note or isinstance(line, PaymentLine)) and line.decision in PUT_RIGHT
        if is_owing and (flaw := _flaw_in(line)):
            found[flaw].append(line)
    return dict(found)


def _flaw_in(line: ReviewLine) -> Flaw | None:
    amounts, typed, is_refund = _amounts_on(line), line.typed_yen, line.decision is Decision.REFUND
    if not (isinstance(line, FindingLine | PaymentLine) or awaits_bill(line)):
        return "no-bill"
    if line.note and line.note.amount and not typed:
        return "not-a-figure"
    if awaits_bill(line):
        return None if typed else "no-amount"
    if typed and not (proved := proved_yen(line)):
        return None
    if typed and is_open_to_typing(line) and (0 < typed <= proved or proved <= typed < 0):
        return None
    if amounts and all((yen > 0) != is_refund for yen in amounts):
        return "crossed"
    if typed:
        return None if typed == proved else "other-amount"
    # A cause that is only in the bills' printed lines is put right with no money.
    return None if amounts or isinstance(line, CauseLine) else "no-amount"


def verdict_after(audit: Audit, review: Review) -> Verdict:
    """What people are told. `--strict` asks `audit.verdict`, which no decision moves."""
    verdict = audit.verdict
    if any(decision.is_final for decision in review.decisions.values()) or any(
        line.is_settled for line in (*review.gaps, *review.of_payments)
    ):
        settled = {result.position for result, decision in review.decisions.items() if decision.is_final}
        left = audit.results.with_status(NEEDS_A_PERSON).without(settled)
        lines = [line for line in review.gaps if not line.is_settled]
        gaps = [line for line in lines if isinstance(line, GapLine)]
        lacking = [line.missing for line in lines if isinstance(line, MissingLine)]
        unbilled = [(gap.listed, gap.month) for gap in gaps if not gap.stopped]
        stopped = [gap.stopped for gap in gaps if gap.stopped]
        coverage = audit.coverage and audit.coverage._replace(unbilled=unbilled)
        rest = replace(
            audit,
            results=left,
            totals=add_up(left),
            coverage=coverage,
            stopped=stopped,
            discrepancies=[line.discrepancies[0] for line in review.of_payments if not line.is_settled],
            missing=next((each for each in lacking if isinstance(each, MissingBills)), None),
            skipped=next((each for each in lacking if isinstance(each, SkippedMonths)), None),
            unlisted=next((each for each in lacking if isinstance(each, UnlistedSupplies)), None),
        )
        verdict = replace(
            verdict, obstacles=rest.verdict.obstacles, settled=tuple(_settled(review, audit.role))
        )
    for flaw, flawed in unsound(review).items():
        against = Obstacle(msg(f"claim.verdict-{flaw}", count=sum(line.size for line in flawed)), REVIEW)
        verdict = replace(verdict, obstacles=(*verdict.obstacles, against))
    if review.log_faults:
        unread = Obstacle(msg("closing.verdict-log"), REVIEW)
        verdict = replace(verdict, obstacles=(*verdict.obstacles, unread))
    return verdict


def counted(state: State, found: InState, role: Role | None = None) -> Message:
    """What nobody could check must not pass for checked because someone accepted it."""
    whole = msg("closing.count", state=state_name(state, role), count=found.findings)
    parts = (
        ("likely-right", found.likely_right),
        ("unchecked", found.unchecked),
        ("unbilled", found.unbilled),
        ("lines-only", found.lines_only),
    )
    of_which = tuple(msg(f"closing.part-{key}", count=count) for key, count in parts if count)
    of_which += (msg("closing.part-payments", yen=found.payments),) if found.payments else ()
    return msg("closing.of-which", counted=whole, parts=of_which) if of_which else whole


def _settled(review: Review, role: Role | None) -> Iterator[Message]:
    return (counted(state, found, role) for state, found in by_state(review).items() if state in SETTLED)
