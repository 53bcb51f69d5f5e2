"""Whether the month can be closed. The first sheet, the terminal and `--strict` all ask here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reconcile.audit.across.controls import Control
from reconcile.audit.contracts.coverage import Coverage
from reconcile.audit.folded import Folded, count_undated
from reconcile.audit.results import Result
from reconcile.audit.totals import Totals
from reconcile.core.findings import INVALID, OK, OVERCHARGED, REVIEW, SET_ASIDE, UNVERIFIABLE, WRONG, Status
from reconcile.core.messages import Message, msg
from reconcile.intake.tables.values import DamagedId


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


def verdict_of(
    totals: Totals,
    controls: Sequence[Control],
    coverage: Coverage | None,
    not_run: Sequence[Message],
    left_out: int,
) -> Verdict:
    def rows(*statuses: Status) -> int:
        return sum(totals.by_status[status].rows for status in statuses)

    counts = (
        ("wrong", rows(*WRONG), OVERCHARGED),
        ("controls", sum(not control.agrees for control in controls), OVERCHARGED),
        ("left-out", left_out, REVIEW),
        ("review", rows(REVIEW), REVIEW),
        ("unbilled", len(coverage.unbilled) if coverage else 0, REVIEW),
        ("unchecked", rows(UNVERIFIABLE, INVALID) - totals.plausible.rows, UNVERIFIABLE),
        ("plausible", totals.plausible.rows, UNVERIFIABLE),
    )
    worded = {"unbilled": coverage.unbilled_count} if coverage else {}
    obstacles = (
        Obstacle(worded.get(key) or msg(f"summary.verdict-{key}", count=n), status)
        for key, n, status in counts
        if n
    )
    return Verdict(tuple(obstacles), tuple(not_run), totals.recomputed.rows, bool(totals.excluded.rows))


def checks_not_run(results: Sequence[Result], folded: Folded) -> Iterator[Message]:
    bills = [result.bill for result in results if result.status not in SET_ASIDE]
    if count := sum(bill.customer_id is None or type(bill.customer_id) is DamagedId for bill in bills):
        yield msg("summary.not-run-duplicates", count=count)
    if count := count_undated(bills) + folded.undated:
        yield msg("summary.not-run-proration", count=count)
