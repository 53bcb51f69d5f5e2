"""Decisions go to the folder's log, from which the page and the workbook both take them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reconcile.audit.decided import state_name
from reconcile.audit.review import Review
from reconcile.audit.review_lines import FindingLine, PaymentLine
from reconcile.core.decisions import PUT_RIGHT, Decision, with_amount
from reconcile.core.exact import plain
from reconcile.core.messages import Message, ReconcileError, msg, say
from reconcile.intake.tables import values
from reconcile.jobs.inputs import option_value
from reconcile.report.text.decisions import decision_warnings
from reconcile.web.views.findings import Entry, Query, digest_of, entry_named, matching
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


def _decision_in(stamp: str) -> str:
    return stamp.partition(".")[2].partition(".")[0]


def _record(
    kept: Held, chosen: Mapping[str, Entry], decision: Decision | None, note: str | None, amount: str = ""
) -> Decided:
    """Log a decision and a note on the lines, which are `chosen` by the stamps that the user saw."""
    if not (found := list(chosen.values())):
        raise ReconcileError(msg("page.none-chosen"))
    keys, count = [entry.line.key for entry in found], sum(entry.reached for entry in found)
    # Where the user saw no decision, there was none to clear: one that was made meanwhile stays.
    if decision is None and note is not None and not any(map(_decision_in, chosen)):
        batch, said = kept.log.annotate(keys, note), msg("page.noted", count=count)
    else:
        yen = (
            option_value(say("head.typed-amount", kept.lang), amount, values.price)
            if decision in PUT_RIGHT
            else None
        )
        if yen and len(found) > 1:
            raise ReconcileError(msg("claim.one-amount"))
        batch = kept.log.decide(keys, decision and with_amount(decision, plain(yen) if yen else ""), note)
        said = msg("page.decided", count=count, state=state_name(decision or "undecided", kept.audit.role))
    _show(kept, batch, found)
    kept.memo["decided", batch] = found
    lines = [entry.line for entry in found if isinstance(entry.line, FindingLine)]
    payments = [entry.line for entry in found if isinstance(entry.line, PaymentLine)]
    decided = Review(lines, payments=payments, is_written_on=True)
    return Decided(batch, [said, *decision_warnings(decided, kept.audit.role, most=1)])


def decide(
    context: Context, stamps: Sequence[str], decision: Decision | None, note: str | None, amount: str = ""
) -> Decided:
    """Decide on lines. A stamp names one, with the decision and the moment that the user saw on it."""
    kept = _open(context)
    found = {stamp: entry for stamp in stamps if (entry := entry_named(kept, stamp))}
    if len(found) < len(set(stamps)):
        raise ReconcileError(msg("page.lines-changed"))
    overtaken = sum(entry.stamp != stamp for stamp, entry in found.items())
    done = _record(kept, found, decision, note, amount)
    if overtaken:
        done.said.append(msg("page.overtaken", count=overtaken))
    return done


def note_on(context: Context, stamp: str, note: str) -> None:
    kept = _open(context)
    if (entry := entry_named(kept, stamp)) is None:
        raise ReconcileError(msg("page.lines-changed"))
    _show(kept, kept.log.annotate([entry.line.key], note), [entry])


def decide_all(
    context: Context, query: Query, digest: str, decision: Decision | None, note: str | None
) -> Decided:
    kept = _open(context)
    if digest_of(found := matching(kept, query, context.lang)) != digest:
        raise ReconcileError(msg("page.lines-changed"))
    return _record(kept, {entry.stamp: entry for entry in found}, decision, note)


def undo(context: Context, batch: str) -> Message:
    kept = _open(context)
    if (undoing := kept.log.undo(batch)) and (found := kept.memo.get(("decided", batch))):
        _show(kept, undoing, found)
    return msg("page.undone" if undoing else "page.not-undone")
