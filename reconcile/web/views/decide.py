"""Decisions go to the folder's log, from which the page and the workbook both take them."""

from collections.abc import Sequence
from typing import NamedTuple

from reconcile.audit.decided import state_name
from reconcile.audit.review import Review
from reconcile.core.decisions import Decision
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.report.text.decisions import decision_warnings
from reconcile.web.views.findings import Entry, Query, by_id, digest_of, matching
from reconcile.web.views.held import Held, held
from reconcile.web.worker import Context


class Decided(NamedTuple):
    batch: str
    said: list[Message]


def _record(
    kept: Held, lang: str, found: Sequence[Entry], decision: Decision | None, note: str | None
) -> Decided:
    if month := kept.check.record().reading_month:
        kept.folder.month(month).require_open()
    batch = kept.folder.log().decide([entry.line.key for entry in found], decision, note)
    state = state_name(decision or "undecided")
    said = msg("page.decided", count=sum(entry.bills for entry in found), state=state)
    kept.catch_up(lang)
    keys = {entry.line.key for entry in found}
    return Decided(
        batch, [said, *decision_warnings(Review([n for n in kept.review.lines if n.key in keys]), 1)]
    )


def decide(context: Context, stamps: Sequence[str], decision: Decision | None, note: str | None) -> Decided:
    """A stamp names a line, and the last word on it that the user saw. With no `note`, each keeps its own."""
    kept = held(context)
    lines = by_id(kept)
    if not all(stamp.partition(".")[0] in lines for stamp in stamps):
        raise ReconcileError(msg("page.lines-changed"))
    found = {stamp: lines[stamp.partition(".")[0]] for stamp in stamps}
    done = _record(kept, context.lang, list(found.values()), decision, note)
    if overtaken := sum(entry.stamp != stamp for stamp, entry in found.items()):
        done.said.append(msg("page.overtaken", count=overtaken))
    return done


def decide_all(
    context: Context, query: Query, digest: str, decision: Decision | None, note: str | None
) -> Decided:
    kept = held(context)
    if digest_of(found := matching(kept, query, context.lang)) != digest:
        raise ReconcileError(msg("page.lines-changed"))
    return _record(kept, context.lang, found, decision, note)


def undo(context: Context, batch: str) -> Message:
    kept = held(context)
    if month := kept.check.record().reading_month:
        kept.folder.month(month).require_open()
    return msg("page.undone" if kept.folder.log().undo(batch) else "page.not-undone")
