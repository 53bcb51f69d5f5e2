"""Whether the month can be closed. The first sheet, the terminal and `--strict` all ask here."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.payments.discrepancies import UNREADABLE
from reconcile.core.findings import INVALID, OK, OVERCHARGED, REVIEW, SET_ASIDE, UNVERIFIABLE, WRONG, Status
from reconcile.core.messages import Message, msg
from reconcile.intake.tables.values import DamagedId

if TYPE_CHECKING:
    from reconcile.audit.run import Audit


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

    def rows(*statuses: Status) -> int:
        return sum(totals.by_status[status].rows for status in statuses)

    def counted(key: str, count: int) -> Message | None:
        return msg(key, count=count) if count else None

    plausible, differing = totals.plausible.rows, sum(not control.agrees for control in audit.controls)
    payments = [each.code for each in audit.discrepancies if not each.is_answered]
    found = (
        (counted("summary.verdict-wrong", rows(*WRONG)), OVERCHARGED),
        (counted("summary.verdict-controls", differing), OVERCHARGED),
        (counted("summary.verdict-left-out", len(audit.left_out)), REVIEW),
        (audit.skipped and audit.skipped.counted, REVIEW),
        (audit.missing and audit.missing.counted, REVIEW),
        (audit.unlisted.counted if audit.unlisted and audit.unlisted.is_obstacle else None, REVIEW),
        (counted("summary.verdict-review", rows(REVIEW)), REVIEW),
        (counted("payments.verdict", len(payments) - payments.count(UNREADABLE)), REVIEW),
        (counted("payments.verdict-unreadable", payments.count(UNREADABLE)), REVIEW),
        (coverage.unbilled_count if coverage and coverage.unbilled else None, REVIEW),
        (counted("summary.verdict-unchecked", rows(UNVERIFIABLE, INVALID) - plausible), UNVERIFIABLE),
        (counted("summary.verdict-plausible", plausible), UNVERIFIABLE),
        (counted("usage.verdict-stopped", len(audit.stopped)), REVIEW),
    )
    obstacles = tuple(Obstacle(message, status) for message, status in found if message)
    partial = audit.is_partial or bool(totals.excluded.rows)
    late = counted("payments.late-not-run", audit.books.unchecked_late) if audit.books else None
    return Verdict(obstacles, (*audit.not_run, *filter(None, [late])), totals.recomputed.rows, partial)


def found_in(audit: "Audit") -> Message:
    """Return what was found, whatever has been decided, and with no word of closing."""
    verdict = audit.verdict
    if verdict.obstacles:
        parts = tuple(obstacle.message for obstacle in verdict.obstacles)
        return msg("summary.found", count=audit.totals.to_check[0], parts=parts)
    if verdict.checked and not verdict.partial:
        return msg("summary.found-nothing", count=verdict.checked)
    return verdict.sentence


def checks_not_run(rows: BillRows) -> Iterator[Message]:
    rows = rows.where(rows.judgements(lambda judgement: judgement.status not in SET_ASIDE)).bills()
    flawed = rows.where(rows.amounts(attrgetter("errors")))
    if count := len(rows.with_no_customer()) + sum(type(row.bill.customer_id) is DamagedId for row in flawed):
        yield msg("summary.not-run-duplicates", count=count)
    if count := sum(rows.terms(lambda t: t.period is not None and t.period.known != "dates" and not t.days)):
        yield msg("summary.not-run-proration", count=count)
