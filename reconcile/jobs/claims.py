"""`claims`: what a working folder's closed months have to refund or bill, and what became of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from reconcile.audit.payment_lines import mark_key, marks_in
from reconcile.books import records
from reconcile.books.claims import Claim, as_they_stand, with_marks
from reconcile.core.decisions import PUT_RIGHT, Decision, with_amount
from reconcile.core.exact import Amount, plain
from reconcile.core.ids import id_key
from reconcile.core.messages import ReconcileError, msg
from reconcile.folder.log import DecisionLog
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.history.filed_books import claims_in
from reconcile.jobs.outputs import Outputs, require_writable
from reconcile.jobs.requests import Caller
from reconcile.jobs.verify import rerun
from reconcile.report.papers.dues import claims_of
from reconcile.report.text.payments import write_claims_csv

# "open" takes the other three back. The last two answer a query.
Mark = Literal["sent", "settled", "waived", "open", "refund", "rebill"]


@dataclass(frozen=True)
class Marking:
    mark: Mark
    day: date
    # For the answer to a query whose amount is not proved.
    amount: Amount | None = None
    by: str = ""


def filed_claims(folder: WorkingFolder, caller: Caller) -> list[Claim]:
    """Return the closed months' claims as they were filed, oldest first."""
    filings = folder.last_filings()
    claims = claims_in(filings)
    if filings and records.CLAIMS not in filings[-1].hashes:
        # The first releases filed no list, so the last month's check is run again for it.
        with rerun(filings[-1], caller) as (checked, _):
            claims = as_they_stand(
                [(False, claims.values()), (True, claims_of(checked.audit, checked.review))]
            )
    return sorted(claims.values(), key=lambda claim: claim.end or date.max)


def as_marked(claims: Iterable[Claim], log: DecisionLog) -> list[Claim]:
    if log.problems:
        raise ReconcileError(*log.problems)
    marks = marks_in(log.entries)
    return [with_marks(claim, marks.get(claim.key)) for claim in claims]


def named(claims: Sequence[Claim], names: Sequence[str]) -> list[Claim]:
    """Return the open claims that have these numbers or customers. "all" stands for every one."""
    found: list[Claim] = []
    for name in names:
        own = [c for c in claims if c.is_open and (name == "all" or c.number == name.upper())]
        own = own or [c for c in claims if c.is_open and c.customer and id_key(c.customer) == id_key(name)]
        if not own:
            raise ReconcileError(msg("claim.not-found", name=name))
        found += own
    return found


def mark(log: DecisionLog, claims: Sequence[Claim], marking: Marking) -> int:
    """Add to the log what became of these claims. Return how many that changes."""
    word, by = marking.mark, marking.by
    if marking.day > date.today():
        raise ReconcileError(msg("claim.future-day", day=marking.day))
    if word in PUT_RIGHT:
        claims = [claim for claim in claims if claim.decision == Decision.QUERIED]
        if not claims:
            raise ReconcileError(msg("claim.not-queried"))
        for claim in claims:
            _require_amount(claim, marking)
        typed = plain(marking.amount) if marking.amount else ""
        log.decide([mark_key(claim.key, "answer") for claim in claims], with_amount(word, typed), by=by)
    elif word == "open":
        log.annotate(
            [mark_key(c.key, each) for c in claims for each in ("sent", "settled", "waived")], "", by
        )
    else:
        if word == "sent":
            # A second letter does not change when it was first claimed.
            marks = marks_in(log.entries)
            claims = [claim for claim in claims if not with_marks(claim, marks.get(claim.key)).sent]
        log.annotate([mark_key(claim.key, word) for claim in claims], marking.day.isoformat(), by)
    return len(claims)


def _require_amount(claim: Claim, marking: Marking) -> None:
    who = claim.name or claim.customer
    if not (claim.amount or marking.amount):
        raise ReconcileError(msg("claim.amount-needed", who=who))
    if claim.is_proved and marking.amount not in (None, claim.amount, -claim.amount):
        raise ReconcileError(msg("claim.amount-proved", who=who, yen=claim.amount))
    if (claim.is_proved or not marking.amount) and (claim.amount > 0) != (marking.mark == "refund"):
        raise ReconcileError(msg("claim.other-way", who=who))


def write_list(claims: Sequence[Claim], path: Path, lang: str) -> Path:
    require_writable(path)
    with Outputs(lang) as outputs:
        outputs.draft(path, lambda out: write_claims_csv(out, claims))
    return outputs.written[path]
