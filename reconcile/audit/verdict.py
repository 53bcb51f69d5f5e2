"""Whether the bills are right, and whether the month can be closed."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.payments.discrepancies import UNREADABLE
from reconcile.core.findings import INVALID, OK, OVERCHARGED, REVIEW, SET_ASIDE, UNVERIFIABLE, Status
from reconcile.core.grades import WORST_FIRST, Grade
from reconcile.core.messages import Message, msg
from reconcile.intake.tables.values import DamagedId

if TYPE_CHECKING:
    from reconcile.audit.run import Audit

_OF_BILLS = {f"summary.verdict-{key}" for key in ("wrong", "review", "unchecked", "plausible")}


class Obstacle(NamedTuple):
    message: Message
    # Whose colour it takes.
    status: Status


@dataclass(frozen=True)
class Verdict:
    obstacles: tuple[Obstacle, ...]
    # Checks that could not run. They stop nothing, but are named beside the verdict.
    not_run: tuple[Message, ...]
    checked: int
    # Some bills were left out on purpose.
    partial: bool
    # What reviewers have decided, where that is why a finding is no obstacle (decided.py).
    settled: tuple[Message, ...] = ()

    @property
    def is_ready(self) -> bool:
        return not self.obstacles

    @property
    def beyond_bills(self) -> tuple[Message, ...]:
        """The obstacles that are no bill's word: an unread file, a ledger that differs, a missing bill."""
        return tuple(each.message for each in self.obstacles if each.message.key not in _OF_BILLS)

    @property
    def sentence(self) -> Message:
        if self.obstacles:
            return msg("summary.verdict-open", parts=tuple(obstacle.message for obstacle in self.obstacles))
        if self.settled:
            return msg("closing.verdict-decided" + "-partial" * self.partial, parts=self.settled)
        if not self.checked:
            return msg("summary.verdict-nothing")
        return msg("summary.verdict-partial" if self.partial else "summary.verdict-clean", count=self.checked)

    @property
    def status(self) -> Status:
        return self.obstacles[0].status if self.obstacles else OK if self.checked or self.settled else INVALID


def verdict_of(audit: "Audit") -> Verdict:
    totals, coverage = audit.totals, audit.coverage and audit.coverage._replace(unbilled=audit.unbilled)

    def counted(key: str, count: int) -> Message | None:
        return msg(key, count=count) if count else None

    bills = {grade: tally.rows for grade, tally in totals.by_grade.items()}
    differing = sum(not control.agrees for control in audit.controls if control.from_ledger)
    differing += sum(each.is_of_total for each in audit.discrepancies)
    payments = [each.code for each in audit.discrepancies if not (each.is_answered or each.is_of_total)]
    found = (
        (counted("summary.verdict-wrong", bills[Grade.WRONG]), OVERCHARGED),
        (counted("summary.verdict-controls", differing), OVERCHARGED),
        (counted("summary.verdict-left-out", len(audit.left_out)), REVIEW),
        (audit.skipped and audit.skipped.counted, REVIEW),
        (audit.missing and audit.missing.counted, REVIEW),
        (audit.unlisted.counted if audit.unlisted and audit.unlisted.is_obstacle else None, REVIEW),
        (counted("summary.verdict-review", bills[Grade.LOOK_INTO]), REVIEW),
        (counted("entry.verdict", totals.entries.total()), REVIEW),
        (counted("payments.verdict", len(payments) - payments.count(UNREADABLE)), REVIEW),
        (counted("payments.verdict-unreadable", payments.count(UNREADABLE)), REVIEW),
        (coverage.unbilled_count if coverage and coverage.unbilled else None, REVIEW),
        (counted("summary.verdict-unchecked", bills[Grade.NOT_CHECKED]), UNVERIFIABLE),
        (counted("summary.verdict-plausible", bills[Grade.LIKELY_RIGHT]), UNVERIFIABLE),
        (counted("usage.verdict-stopped", len(audit.stopped)), REVIEW),
    )
    obstacles = tuple(Obstacle(message, status) for message, status in found if message)
    partial = audit.is_partial or bool(totals.excluded.rows)
    late = counted("payments.late-not-run", audit.books.unchecked_late) if audit.books else None
    return Verdict(obstacles, (*audit.not_run, *filter(None, [late])), totals.recomputed.rows, partial)


def answer_of(audit: "Audit") -> tuple[Message, Grade]:
    """Return whether the bills are right, whatever has been decided, and whose colour that takes."""
    bills = {grade: tally.rows for grade, tally in audit.totals.by_grade.items() if tally.rows}
    if not bills:
        return msg("summary.verdict-nothing"), Grade.NOT_CHECKED
    worst = next(grade for grade in WORST_FIRST if grade in bills)
    key, verdict = worst.value, audit.verdict
    if list(bills) == [Grade.NOT_CHECKED]:
        key = "none-checked"
    elif worst in (Grade.AGREES, Grade.LIKELY_RIGHT):
        if verdict.beyond_bills:
            key, worst = "but-open", Grade.LOOK_INTO
        elif verdict.partial and worst is Grade.AGREES:
            key = "partial"
    parts = tuple(msg("summary.graded", word=g.word, count=bills[g]) for g in WORST_FIRST if g in bills)
    return msg(
        "summary.answer", said=msg(f"summary.answer-{key}"), count=sum(bills.values()), parts=parts
    ), worst


def checks_not_run(rows: BillRows) -> Iterator[Message]:
    rows = rows.where(rows.judgements(lambda judgement: judgement.status not in SET_ASIDE)).bills()
    flawed = rows.where(rows.amounts(attrgetter("errors")))
    if count := len(rows.with_no_customer()) + sum(type(row.bill.customer_id) is DamagedId for row in flawed):
        yield msg("summary.not-run-duplicates", count=count)
    if count := sum(rows.terms(lambda t: t.period is not None and t.period.known != "dates" and not t.days)):
        yield msg("summary.not-run-proration", count=count)
