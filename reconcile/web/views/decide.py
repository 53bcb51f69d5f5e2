"""Decisions go to the folder's log, from which the page and the workbook both take them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from reconcile.audit.decided import state_name, unsound
from reconcile.audit.review_lines import CauseLine
from reconcile.core.decisions import PUT_RIGHT, Decision, with_amount
from reconcile.core.exact import plain
from reconcile.core.messages import Message, ReconcileError, msg, say
from reconcile.core.notes import Note
from reconcile.intake.tables import values
from reconcile.jobs.desk.preferences import preferences
from reconcile.jobs.inputs import option_value
from reconcile.web.views.findings import Entry, Query, digest_of, entry_named, matching, review_of
from reconcile.web.views.held import Held, held
from reconcile.web.worker import Context


class Asked(NamedTuple):
    # None clears it.
    decision: Decision | None
    # None leaves it.
    note: str | None
    amount: str
    is_note_alone: bool


class Decided(NamedTuple):
    # Empty if nothing changed.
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


def _reached(found: Sequence[Entry]) -> int:
    """Count what a decision on these lines decides. A bill with two causes counts once."""
    causes = [entry.line for entry in found if isinstance(entry.line, CauseLine)]
    shared = {bill for line in causes for bill in line.bills if not bill.is_apart}
    others = (entry for entry in found if not (isinstance(entry.line, CauseLine) or entry.line in shared))
    return len(shared) + sum(entry.reached for entry in others)


def _named(found: Sequence[Entry]) -> Message | str:
    """Return what a confirmation calls these lines."""
    if len(found) == 1:
        return found[0].title
    if found[0].bills > 1 or not (found[0].name or found[0].customer):
        return msg("page.count", count=_reached(found))
    return msg("page.and-more", first=found[0].title, count=_reached(found[1:]))


def _says(entry: Entry, choice: str | None, note: str | None) -> bool:
    """Tell whether its line already has this decision and this note. None stands for any."""
    said = entry.line.note
    if said is None or entry.line.is_stale:
        return said is None and not (choice or note)
    own = with_amount(said.meaning, said.amount) if said.meaning else said.choice
    return choice in (None, own) and note in (None, said.text)


def _suited(found: Sequence[Entry], choice: str, state: Message) -> tuple[list[Entry], list[Message]]:
    """Return those that a month could be closed on with this decision, and why the others could not."""
    tried = {replace(entry.line, note=Note(entry.line.key, choice)): entry for entry in found}
    flawed = {flaw: [tried.pop(n) for n in lines] for flaw, lines in unsound(review_of(list(tried))).items()}
    return list(tried.values()), [
        msg("page.unsuited", what=_named(entries), state=state, why=msg(f"page.flaw-{flaw}"))
        for flaw, entries in flawed.items()
    ]


def _record(kept: Held, chosen: Mapping[str, Entry], asked: Asked) -> Decided:
    """Log a decision and a note on the lines, which are `chosen` by the stamps that the user saw."""
    if not (found := list(chosen.values())):
        raise ReconcileError(msg("page.none-chosen"))
    decision, note, by = asked.decision, asked.note, preferences(kept.check.folder).name
    label = say("head.typed-amount", kept.lang)
    yen = option_value(label, asked.amount, values.price) if decision in PUT_RIGHT else None
    if yen and len(found) > 1:
        raise ReconcileError(msg("claim.one-amount"))
    choice: str | None = with_amount(decision, plain(yen) if yen else "") if decision else ""
    state = state_name(decision or "undecided", kept.audit.role)
    # Where the user saw no decision, there was none to clear: one that was made meanwhile stays.
    if asked.is_note_alone or (decision is None and not any(map(_decision_in, chosen))):
        choice = None
    if (choice is None and note is None) or all(_says(entry, choice, note) for entry in found):
        return Decided("", [msg("page.as-it-was", what=_named(found))])
    refused = list[Message]()
    if choice and decision in PUT_RIGHT:
        found, refused = _suited(found, choice, state)
    if not found:
        raise ReconcileError(*refused)
    keys, what = [entry.line.key for entry in found], _named(found)
    if choice is None:
        batch, said = kept.log.annotate(keys, note or "", by), [msg("page.noted", what=what)]
    else:
        batch, said = kept.log.decide(keys, choice, note, by), [msg("page.decided", what=what, state=state)]
    _show(kept, batch, found)
    kept.memo["decided", batch] = found
    if choice and decision in PUT_RIGHT and not yen:
        likely = [entry for entry in found if entry.is_likely]
        said += [msg("page.rests-on-likely", what=_named(likely))] if likely else []
    return Decided(batch, [*said, *refused])


def decide(context: Context, stamps: Sequence[str], asked: Asked) -> Decided:
    """Decide on lines. A stamp names one, with the decision and the moment that the user saw on it."""
    kept = _open(context)
    found = {stamp: entry for stamp in stamps if (entry := entry_named(kept, stamp))}
    if len(found) < len(set(stamps)):
        raise ReconcileError(msg("page.lines-changed"))
    overtaken = sum(entry.stamp != stamp for stamp, entry in found.items())
    done = _record(kept, found, asked)
    if overtaken and done.batch:
        done.said.append(msg("page.overtaken", count=overtaken))
    return done


def note_on(context: Context, stamp: str, note: str) -> None:
    kept = _open(context)
    if (entry := entry_named(kept, stamp)) is None:
        raise ReconcileError(msg("page.lines-changed"))
    _show(kept, kept.log.annotate([entry.line.key], note, preferences(kept.check.folder).name), [entry])


def decide_all(context: Context, query: Query, digest: str, asked: Asked) -> Decided:
    kept = _open(context)
    if digest_of(found := matching(kept, query, context.lang)) != digest:
        raise ReconcileError(msg("page.lines-changed"))
    return _record(kept, {entry.stamp: entry for entry in found}, asked)


def undo(context: Context, batch: str) -> Message:
    kept = _open(context)
    if not (undoing := kept.log.undo(batch, preferences(kept.check.folder).name)):
        return msg("page.not-undone")
    if not (found := kept.memo.get(("decided", batch))):
        return msg("page.undone")
    _show(kept, undoing, found)
    return msg("page.undone-on", what=_named(found))
