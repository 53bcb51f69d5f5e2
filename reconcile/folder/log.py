"""The log of who decided what, and when.

Each addition is a new file of JSON lines in `decisions/`, so two writers never share one, and none is ever
changed. Every entry is kept, and `audit.merging` says which stands.
"""

import json
import secrets
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from reconcile.audit import merging
from reconcile.core.messages import Message, later_format, msg
from reconcile.core.note_keys import Identity, NoteKey, checked_key
from reconcile.core.notes import Field, Note, moment
from reconcile.core.roles import Role
from reconcile.folder.drafts import current_user, drafting, move, write_through, writing

# Format 1 does not say which fields an entry speaks for.
LOG_FORMAT = 2
_READ = ".read"
_KEY_FIELDS = ("occurrence", "siblings", "billed", "amounts", "codes", "month")
# The files' names for the fields of a `Note`.
_TEXT_FIELDS = {
    "at": "at",
    "by": "by",
    "decision": "decision",
    "note": "text",
    "source": "source",
    "after": "after",
    "undoes": "undoes",
}
_SAYS: dict[str, Field] = {"decision": "decision", "note": "text"}


def _addresses(key: NoteKey) -> list[tuple[object, ...]]:
    """A bill with no twin is the same line whatever its amount; twins are told apart by theirs."""
    by_amount = (key.bill, key.month, key.billed, key.occurrence)
    return [by_amount, (key.bill, key.month)] if key.siblings == 1 else [by_amount]


def _as_filed(note: Note) -> Note:
    """Return as much of an entry as a file holds. Its key has the amounts and codes that were decided on."""
    key = NoteKey(note.key.bill, **{name: getattr(note.key, name) for name in _KEY_FIELDS})
    return note._replace(
        key=key._replace(amounts=note.decided_on, codes=note.decided_codes),
        decision=note.word("decision"),
        by=note.by or current_user(),
        says=note.fields,
        is_rearranged=False,
    )


class DecisionLog:
    """The log as it was last read. Deciding reads again what others have added meanwhile.

    With no `path`, as outside a working folder, it is held in memory and lasts for one run.
    """

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        # Files that could not be read. A later decision may be in one, so no month closes over them.
        self.problems: list[Message] = []
        self._batches: defaultdict[str, list[Note]] = defaultdict(list)
        self._by_line: defaultdict[tuple[object, ...], list[Note]] = defaultdict(list)
        self.refresh()

    def refresh(self) -> None:
        """Read the files that have been added since."""
        if self.path is None:
            return
        self.problems = []
        try:
            files = sorted(path for path in self.path.iterdir() if path.suffix == ".jsonl")
        except FileNotFoundError:
            return
        except OSError:
            self.problems.append(msg("closing.log-damaged", file=str(self.path)))
            return
        for path in (path for path in files if path.stem not in self._batches):
            try:
                state = path.stat()
                self._take(path.stem, _read_batch(path.absolute(), state.st_size, state.st_mtime_ns))
            except (OSError, ValueError, TypeError, LookupError, RecursionError):
                self.problems.append(msg("closing.log-damaged", file=str(path)))

    def _take(self, batch: str, entries: Sequence[Note]) -> None:
        self._batches[batch] += entries
        for entry in entries:
            for address in _addresses(entry.key):
                self._by_line[address].append(entry)

    def keep_in_memory(self) -> None:
        """Write nothing from now on, and hold what is added beside what has been read."""
        self.path = None

    @property
    def entries(self) -> list[Note]:
        """Return every entry, earliest first."""
        return sorted((entry for batch in self._batches.values() for entry in batch), key=merging.order_of)

    def entries_for(self, key: NoteKey) -> list[Note]:
        """Return all that was ever said on one line, earliest first."""
        found = {entry: None for address in _addresses(key) for entry in self._by_line.get(address, ())}
        return merging.with_fields(sorted(found, key=merging.order_of))

    def history_of(self, key: NoteKey) -> list[Note]:
        """Return what one line said after each of its entries, earliest first."""
        said = self.entries_for(key)
        return list(filter(None, (merging.standing(said[: at + 1]) for at in range(len(said)))))

    def standing(self, key: NoteKey) -> Note | None:
        """Return what one line says now."""
        return merging.standing(self.entries_for(key))

    def notes(self, lang: str, role: Role | None = None) -> list[Note]:
        """Return every entry, worded for a review."""
        return [entry.worded(lang, role) for entry in self.entries]

    def decide(
        self, keys: Iterable[NoteKey], decision: str | None, note: str | None = None, by: str = ""
    ) -> str:
        """Add one decision for each of these lines, or None to clear it. With no `note`, each keeps its own.

        Return the addition's name, which `undo` takes.
        """
        words: dict[Field, str] = {"decision": decision or ""}
        if note is not None:
            words["text"] = note
        return self._say(keys, words, by)

    def annotate(self, keys: Iterable[NoteKey], note: str, by: str = "") -> str:
        """Add one note for each of these lines, and leave their decisions. Return the addition's name."""
        return self._say(keys, {"text": note}, by)

    def _say(self, keys: Iterable[NoteKey], words: Mapping[Field, str], by: str) -> str:
        self.refresh()
        now, who, entries = datetime.now(UTC), by or current_user(), []
        for key in dict.fromkeys(keys):
            last = self.standing(key) or Note(key)
            decision, text = words.get("decision", last.decision), words.get("text", last.text)
            at = moment(now, last.at)
            entries.append(Note(key, decision=decision, text=text, at=at, by=who, says=tuple(words)))
        return self.append(entries)

    def undo(self, batch: str, by: str = "") -> str:
        """Say again what stood before an addition, except where its fields have been changed since.

        Return the new addition's name, or "" if nothing was left to undo. Undoing that one redoes.
        """
        self.refresh()
        now, who, entries = datetime.now(UTC), by or current_user(), []
        for entry in self._batches.get(batch, ()):
            said = self.entries_for(entry.key)
            place = [(other.batch, other.key) for other in said].index((batch, entry.key))
            says = said[place].fields
            if _cancel_out([later for later in said[place + 1 :] if set(later.fields) & set(says)]):
                before = merging.standing(said[:place]) or Note(entry.key)
                at = moment(now, said[-1].at)
                entries.append(before._replace(at=at, by=who, source="", after="", undoes=batch, says=says))
        return self.append(entries)

    def add_workbook(self, notes: Iterable[Note], saved: datetime | None) -> None:
        """Add what a workbook's lines say that is new. `saved` is when a person last saved it, if one has."""
        # Most lines of a long report are blank, and nothing was ever said on them.
        lines = ((note, self.entries_for(note.key)) for note in notes if note.at or self._by_line)
        news = [merging.news_in(note, said, saved) for note, said in lines if note.at or said]
        self.append([note for note in news if note])

    def has_read(self, stamp: tuple[int, ...]) -> bool:
        """Return whether a workbook of this size and date has been read. Forgetting it only costs time."""
        return self.path is not None and (self.path / _READ / "-".join(map(str, stamp))).exists()

    def mark_read(self, stamp: tuple[int, ...]) -> None:
        if self.path is not None:
            with suppress(OSError):
                (self.path / _READ).mkdir(parents=True, exist_ok=True)
                (self.path / _READ / "-".join(map(str, stamp))).touch()

    def append(self, entries: Sequence[Note]) -> str:
        """Add all of these entries, or none. Return the name of their file, or "" if none was written."""
        if not entries or self.path is None:
            self._take("", entries)
            return ""
        now = datetime.now(UTC)
        batch = f"{now:%Y%m%d-%H%M%S-%f}-{secrets.token_hex(4)}"
        filed = [_as_filed(entry)._replace(batch=batch) for entry in entries]
        with writing(self.path), drafting(self.path) as draft:
            write_through(draft, encode_batch(filed, now))
            move(draft, self.path / f"{batch}.jsonl")
        self._take(batch, filed)
        return batch


def _cancel_out(later: Sequence[Note]) -> bool:
    """Return whether each of these later entries has itself been undone."""
    standing: list[str] = []
    for entry in later:
        if standing and entry.undoes == standing[-1]:
            standing.pop()
        else:
            standing.append(entry.batch)
    return not standing


def encode_batch(entries: Sequence[Note], now: datetime) -> bytes:
    head = {"format": LOG_FORMAT, "entries": len(entries), "recorded": moment(now), "by": current_user()}
    lines = (
        {name: getattr(entry, field) for name, field in _TEXT_FIELDS.items()}
        | {"says": [name for name, field in _SAYS.items() if field in entry.fields]}
        | {"bill": entry.key.bill._asdict()}
        | {name: getattr(entry.key, name) for name in _KEY_FIELDS}
        for entry in entries
    )
    return "".join(json.dumps(line, ensure_ascii=False) + "\n" for line in (head, *lines)).encode(
        errors="replace"
    )


@lru_cache(maxsize=50_000)
def _read_batch(path: Path, size: int, modified: int) -> tuple[Note, ...]:
    """Remembered, since a page reads the log for every view, and a share is slow to open small files."""
    first, *rest = path.read_bytes().decode("utf-8-sig").strip().split("\n")
    head = json.loads(first)
    if head["format"] > LOG_FORMAT:
        raise later_format(str(path), head["format"], LOG_FORMAT)
    if head["entries"] != len(rest):
        raise ValueError(path)
    return tuple(_entry(json.loads(line), path.stem) for line in rest)


def _entry(line: dict[str, Any], batch: str) -> Note:
    key = checked_key(NoteKey(Identity(**line["bill"]), **{name: line[name] for name in _KEY_FIELDS}))
    if not all(isinstance(line[name], str) for name in _TEXT_FIELDS):
        raise ValueError(line)
    entry = Note(key, **{field: line[name] for name, field in _TEXT_FIELDS.items()}, batch=batch)
    says = tuple(_SAYS[name] for name in line["says"]) if "says" in line else None
    return entry._replace(at=moment(datetime.fromisoformat(entry.at)), says=says)
