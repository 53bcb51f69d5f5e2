"""Which words on a line stand. The page and every workbook add to one log, and these rules alone read it.

A line has two fields, its decision and its text. In each, the latest word stands, and an entry speaks only
for the fields that its writer changed. Each function is given `said`: the log's entries on one line.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import product

from reconcile.core.decisions import Decision, with_amount
from reconcile.core.note_keys import fingerprint
from reconcile.core.notes import FIELDS, Field, Note, moment


def order_of(note: Note) -> tuple[str, str]:
    """Return what sorts entries, earliest first."""
    return note.at, note.batch


def standing(said: Iterable[Note]) -> Note | None:
    """Return what the line says now, under the moment of its latest entry."""
    entries = sorted(said, key=order_of)
    if len(entries) < 2:
        return entries[0] if entries else None
    entries = with_fields(entries)
    decided, noted = (_latest_on(field, entries) for field in FIELDS)
    # A note that is changed beside a stale decision is a second look at it. One written apart from it is not.
    beside = noted.word("decision") == decided.word("decision") and noted.after >= decided.at
    judged = noted if beside or (noted.text and not decided.decision) else decided
    key = judged.key._replace(
        amounts=judged.decided_on, codes=judged.decided_codes, decided_on="", decided_codes=""
    )
    return entries[-1]._replace(key=key, decision=decided.decision, text=noted.text, says=None)


def _latest_on(field: Field, said: Sequence[Note]) -> Note:
    def when(entry: Note) -> tuple[str, tuple[str, str]]:
        if field in entry.fields:
            return entry.at, order_of(entry)
        # What its workbook only showed dates from before, and counts only where the log lacks it.
        return "" if _is_logged(entry, field, said) else entry.after, order_of(entry)

    return max(said, key=when)


def _is_logged(note: Note, field: Field, said: Sequence[Note]) -> bool:
    """Return whether the log's files account for what a workbook showed in a field."""
    filed, word = [entry for entry in said if entry.batch], note.word(field)
    has_word = not word or any(field in entry.fields and entry.word(field) == word for entry in filed)
    return has_word and any(entry.at == note.after for entry in filed)


def with_fields(said: Sequence[Note]) -> list[Note]:
    """Return the entries, each with the fields that it speaks for. `said` is earliest first."""
    return [
        entry._replace(says=_changed(entry, _shown(entry, said)) or FIELDS) if entry.says is None else entry
        for entry in said
    ]


def _changed(note: Note, shown: Note | None) -> tuple[Field, ...]:
    if shown is None:
        return note.fields
    return tuple(
        field
        for field in note.fields
        if fingerprint(getattr(note, field)) != fingerprint(getattr(shown, field))
        # On the page, choosing a decision again is deciding.
        or (field == "decision" and note.decision and not note.source)
    )


def _shown(note: Note, said: Sequence[Note]) -> Note | None:
    """Return what the line said when its writer changed it. None if that is unknown, or nobody did."""
    if not note.is_typed or note.undoes:
        return None
    if note.batch:
        return _shown_in_first_format(note, said)
    # The first release's keys have no moment, and their words count as typed.
    if not note.key.fingerprint or (note.is_written and not note.after):
        return Note(note.key)
    amounts = {"", note.amount, *(entry.amount for entry in said)}
    choices = ["", *(label for decision in Decision for label in decision.labels)]
    labels = (with_amount(choice, amount) for choice in choices for amount in amounts)
    decisions = {"", note.decision, *labels, *(entry.decision for entry in said)}
    texts = {"", note.text, *(entry.text for entry in said)}
    written = (words for words in product(decisions, texts) if fingerprint(*words) == note.key.fingerprint)
    return next((Note(note.key, decision=decision, text=text) for decision, text in written), None)


def _shown_in_first_format(entry: Note, said: Sequence[Note]) -> Note | None:
    """Return the entry that this one replaced. In the log's first format, each replaced one whole."""
    earlier = [other for other in said if other.at < entry.at]
    if not entry.source:
        seen = [other for other in earlier if other.batch and other.batch <= entry.batch]
    elif not (seen := _from_its_file(entry, earlier)):
        seen = [other for other in earlier if other.at == entry.after]
    return seen[-1] if seen else None if entry.after else Note(entry.key)


def _from_its_file(note: Note, said: Sequence[Note]) -> list[Note]:
    """Return what earlier runs logged from this workbook, since it was written."""
    return [
        entry for entry in said if entry.batch and (entry.source, entry.after) == (note.source, note.after)
    ]


def news_in(note: Note, said: Sequence[Note], saved: datetime | None) -> Note | None:
    """Return the entry that a workbook's line adds, if any. An old copy, read or saved again, adds none.

    `said` is earliest first, with its fields. `saved` is when a person last saved the workbook, if one has.
    """
    shown = _shown(note, said)
    changed = _changed(note, shown) if note.is_typed else ()
    news = {field for field in changed if not _is_heard(note, field, said)}
    # The reviewer may have gone back, in the same file, to what it said before an earlier run read it.
    at = note.at if news or not saved else moment(saved, note.after)
    for field in note.fields if saved else ():
        own = [entry for entry in _from_its_file(note, said) if field in entry.fields]
        if own and not _agree(own[-1], note, field) and at > own[-1].at:
            news.add(field)
    if news:
        says = tuple(field for field in FIELDS if field in news)
        # A copy that is yet to be read may tell what this one was typed over.
        return note._replace(at=at, says=None if shown is None and says == FIELDS and note.is_typed else says)
    if changed or not note.after:
        return None
    repeated = note._replace(at=note.after)
    is_known = all(_is_logged(note, field, said) for field in note.fields) or any(
        (entry.at, entry.words, entry.fields) == (note.after, note.words, FIELDS) for entry in said
    )
    return None if is_known else repeated


def _is_heard(note: Note, field: Field, said: Sequence[Note]) -> bool:
    return any(
        # From this workbook, or from another copy that showed the same when it was written.
        (entry.source and entry.after == note.after)
        # A log that began with a later report has the word as that report repeated it, not from this copy.
        or (not entry.is_typed and entry.at > note.after)
        or entry.at == note.at
        for entry in said
        if field in entry.fields and _agree(entry, note, field)
    )


def _agree(entry: Note, note: Note, field: Field) -> bool:
    word = note.word(field)
    return entry.word(field) == word and (not word or entry.decided_on == note.decided_on)


def overruled(shown: Iterable[Note], said: Sequence[Note]) -> list[Note]:
    """Return those of the entries `shown` in a report that have lost a word which no file keeps.

    One that the reviewer saw and typed over is not among them.
    """
    if len(said) < 2 or (last := standing(said)) is None:
        return []
    missed = {note.words for note in shown}
    typed_over = {entry.key.fingerprint for entry in said if entry.is_typed and not entry.is_as_written}
    # The entry, and not the line: a copy that is saved again has a later moment, and would stand next time.
    lost = {
        entry.words: entry
        for entry in with_fields(sorted(said, key=order_of))
        if entry.words in missed and not entry.batch
        if any(entry.word(field) not in ("", last.word(field)) for field in entry.fields)
    }
    return [entry for entry in lost.values() if fingerprint(entry.decision, entry.text) not in typed_over]
