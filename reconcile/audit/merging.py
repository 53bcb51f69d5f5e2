"""Several workbooks and the log may each have a word on one line. The latest stands."""

from collections.abc import Sequence

from reconcile.core.note_keys import Note, fingerprint


def latest(notes: Sequence[Note]) -> tuple[Note, list[Note]]:
    """The note that stands, and those that it overrules and that would otherwise be lost."""
    if len(notes) == 1:
        return notes[0], []
    # A copy that is saved again says nothing new about what was already taken from it.
    taken = {note.words for note in notes if not (note.incidental or note.edited or note.logged)}
    notes = [n for n in notes if n.logged or not (n.incidental and n.is_written and n.words in taken)]
    standing = max(notes, key=lambda note: (note.at, not note.incidental, note.is_written, note.was_finding))
    typed_over = standing.key.fingerprint if standing.edited and standing.key else None
    overruled = {
        note.words: note
        for note in notes
        if note.is_written
        and not note.logged
        and note.words != standing.words
        and (note.edited or not note.incidental)
        and fingerprint(note.decision, note.text) != typed_over
    }
    return standing, list(overruled.values())


def is_missed(notes: Sequence[Note]) -> bool:
    """Whether a person would look for these in the new report, though their line is not in it."""
    return any(not note.incidental or (note.edited and not note.logged) for note in notes)
