"""Which word on a line stands. The page and every workbook add to one log, and these rules alone read it.

Each function is given `said`: the log's entries on one line.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime

from reconcile.core.note_keys import fingerprint
from reconcile.core.notes import Note, moment


def order_of(note: Note) -> tuple[str, str]:
    """Return what sorts entries, earliest first."""
    return note.at, note.batch


def standing(said: Iterable[Note]) -> Note | None:
    """Return what the line says now: its latest entry, whose decision and text stand together."""
    return max(said, key=order_of, default=None)


def news_in(note: Note, said: Sequence[Note], saved: datetime | None) -> Note | None:
    """Return the entry that a workbook's line adds, if any. An old copy, read or saved again, adds none.

    `said` is earliest first. `saved` is when a person last saved the workbook, if one has.
    """
    # From this workbook, or from another copy that showed the same when it was written.
    from_its_like = [entry for entry in said if entry.source and entry.after == note.after]
    if not _is_heard(note, said, from_its_like):
        return note
    # The reviewer may have gone back, in the same file, to what it said before an earlier run read it.
    own = [entry for entry in from_its_like if entry.batch and entry.source == note.source]
    if saved and own and not _says(own[-1], note) and (at := moment(saved, note.after)) > own[-1].at:
        return note._replace(at=at)
    return None


def _is_heard(note: Note, said: Sequence[Note], from_its_like: Sequence[Note]) -> bool:
    if not note.is_typed:
        return not note.at or any(entry.at == note.at for entry in said)
    # A log that began with a later report has the word as that report repeated it, and not from this copy.
    repeated = [entry for entry in said if not entry.is_typed and entry.at > note.after]
    same_moment = [entry for entry in said if entry.at == note.at]
    return any(_says(entry, note) for entry in (*from_its_like, *repeated, *same_moment))


def _says(entry: Note, note: Note) -> bool:
    return entry.words == note.words and (not note.is_written or entry.decided_on == note.decided_on)


def overruled(shown: Iterable[Note], said: Sequence[Note]) -> list[Note]:
    """Return the entries that no longer stand and that no file keeps, of those that a report has `shown`.

    One that the reviewer saw and typed over is not among them.
    """
    if len(said) < 2 or (last := standing(said)) is None:
        return []
    missed = {note.words for note in shown if note.is_written} - {last.words}
    # The entry, and not the line: a copy that is saved again has a later moment, and would stand next time.
    lost = {entry.words: entry for entry in said if entry.words in missed and not entry.batch}
    return [
        entry for entry in lost.values() if fingerprint(entry.decision, entry.text) != last.key.fingerprint
    ]
