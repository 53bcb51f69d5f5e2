"""The claims of a working folder, or of a check that is open, and marking what became of them."""

from collections.abc import Sequence
from datetime import date
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from reconcile.books.claims import Claim, ClaimTotals
from reconcile.core.decisions import Decision
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.roles import Role, role_of
from reconcile.folder.working import WorkingFolder
from reconcile.jobs import claims as job
from reconcile.report.papers.dues import claims_of
from reconcile.report.text.claims import state_of, totals_said
from reconcile.report.text.payments import write_claims_csv
from reconcile.web.views.held import held
from reconcile.web.worker import Context

_MOST_SHOWN = 500


class Listed(NamedTuple):
    claim: Claim
    state: Message
    # A closed month, a bill or a payment has not settled it, so a mark can still change it.
    can_be_marked: bool


class ClaimsView(NamedTuple):
    open: list[Listed]
    finished: list[Listed]
    unshown: int
    said: list[Message]
    has_queries: bool
    role: Role | None


def _claims(context: Context, folder: Path | None) -> tuple[list[Claim], set[str]]:
    """Return the claims of the `folder`, or else of the check that is held, and the keys of those to mark."""
    if folder:
        working = WorkingFolder(folder)
        filed = job.filed_claims(working, context.caller)
        return job.as_marked(filed, working.log()), {claim.key for claim in filed if claim.is_open}
    kept = held(context)
    own = kept.remembered("claims", lambda: claims_of(kept.audit, kept.review))
    earlier = [claim for claim in kept.audit.history.claims.values() if not claim.is_open]
    by_marks = (c for c in own if c.is_open or (c.means in ("", "tick") and c.decision != Decision.WAIVED))
    return [*earlier, *own], {claim.key for claim in by_marks}


def view(context: Context, folder: Path | None) -> ClaimsView:
    claims, markable = _claims(context, folder)
    last = WorkingFolder(folder).last_filings()[-1:] if folder else []
    role = role_of(last[0].summary.get("role")) if last else None if folder else held(context).audit.role
    listed = [Listed(claim, state_of(claim), claim.key in markable) for claim in claims]
    still_open = sorted(
        (each for each in listed if each.claim.is_open), key=lambda each: each.claim.end or date.max
    )
    finished = [each for each in listed if not each.claim.is_open]
    finished.sort(key=lambda each: each.claim.settled or each.claim.end or date.min, reverse=True)
    return ClaimsView(
        open=still_open[:_MOST_SHOWN],
        finished=finished[:_MOST_SHOWN],
        unshown=max(len(still_open) - _MOST_SHOWN, 0),
        said=[*totals_said(ClaimTotals.of(claims), role), *(msg("claim.as-of", month=f.month) for f in last)],
        has_queries=any(each.claim.decision == Decision.QUERIED for each in still_open),
        role=role,
    )


def mark(context: Context, folder: Path | None, numbers: Sequence[str], marking: job.Marking) -> Message:
    """Mark the claims that have these numbers. "all" stands for every open one."""
    claims, markable = _claims(context, folder)
    wanted = set(numbers)
    chosen = [
        c for c in claims if c.key in markable and (c.number in wanted or ("all" in wanted and c.is_open))
    ]
    if not chosen:
        raise ReconcileError(msg("page.lines-changed" if numbers else "page.none-chosen"))
    count = job.mark(WorkingFolder(folder).log() if folder else held(context).log, chosen, marking)
    return msg("claim.marked", count=count) if count else msg("claim.unchanged")


def as_csv(context: Context, folder: Path | None) -> bytes:
    write_claims_csv(out := BytesIO(), _claims(context, folder)[0])
    return out.getvalue()
