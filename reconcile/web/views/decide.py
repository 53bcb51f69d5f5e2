"""Decisions go to the folder's log, from which the page and the workbook both take them."""

from collections.abc import Sequence
from typing import NamedTuple

from reconcile.audit.decided import state_name
from reconcile.audit.review import FindingLine, Review
from reconcile.core.decisions import Decision
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.report.text.decisions import decision_warnings
from reconcile.web.views.findings import Entry, Query, by_id, digest_of, matching
from reconcile.web.views.held import Held, held
from reconcile.web.worker import Context


class Decided(NamedTuple):
    batch: str
    said: list[Message]


def _open(context: Context) -> Held:
    kept = held(context, lines_only=True)
    if month := kept.check.record().reading_month:
        kept.folder.month(month).require_open()
    return kept


def _show(kept: Held, batch: str, found: Sequence[Entry]) -> None:
    kept.patch(batch, (entry.line for entry in found))
    kept.memo.pop("query", None)


def _record(kept: Held, found: Sequence[Entry], decision: Decision | None, note: str | None) -> Decided:
    if not found:
        raise ReconcileError(msg("page.none-chosen"))
    batch = kept.log.decide([entry.line.key for entry in found], decision, note)
    _show(kept, batch, found)
    kept.memo["decided", batch] = found
    state = state_name(decision or "undecided")
    said = msg("page.decided", count=sum(entry.bills for entry in found), state=state)
    lines = [entry.line for entry in found if isinstance(entry.line, FindingLine)]
    return Decided(batch, [said, *decision_warnings(Review(lines), most=1)])


def decide(context: Context, stamps: Sequence[str], decision: Decision | None, note: str | None) -> Decided:
    """A stamp names a line, and the last word on it that the user saw. With no `note`, each keeps its own."""
    kept = _open(context)
    lines = by_id(kept)
    if not all(stamp.partition(".")[0] in lines for stamp in stamps):
        raise ReconcileError(msg("page.lines-changed"))
    found = {stamp: lines[stamp.partition(".")[0]] for stamp in stamps}
    overtaken = sum(entry.stamp != stamp for stamp, entry in found.items())
    done = _record(kept, list(found.values()), decision, note)
    done.said.extend([msg("page.overtaken", count=overtaken)] * bool(overtaken))
    return done


def decide_all(
    context: Context, query: Query, digest: str, decision: Decision | None, note: str | None
) -> Decided:
    kept = _open(context)
    if digest_of(found := matching(kept, query, context.lang)) != digest:
        raise ReconcileError(msg("page.lines-changed"))
    return _record(kept, found, decision, note)


def undo(context: Context, batch: str) -> Message:
    kept = _open(context)
    if (undoing := kept.log.undo(batch)) and (found := kept.memo.get(("decided", batch))):
        _show(kept, undoing, found)
    return msg("page.undone" if undoing else "page.not-undone")
