"""The log of who decided what, and when.

Each addition is a new file of JSON lines in `decisions/`, so two writers never share one, and none is ever
changed. Of two decisions on a line the later stands, and both are kept.
"""

import json
import secrets
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from reconcile.core.decisions import Decision, decision_in
from reconcile.core.messages import Message, later_format, msg
from reconcile.core.note_keys import Identity, Note, NoteKey, checked_key, moment
from reconcile.folder.drafts import current_user, drafting, write_through, writing

LOG_FORMAT = 1
_READ = ".read"
_KEY_FIELDS = ("occurrence", "siblings", "billed", "amounts", "codes", "month")
_TEXT_FIELDS = ("at", "by", "decision", "note", "source", "after", "undoes")


class Entry(NamedTuple):
    """What a line says from now on. With no decision and no note, it has been cleared."""

    # Its amounts and codes are those on which the reviewer decided.
    key: NoteKey
    at: str
    by: str
    # A `Decision`'s value, or else the reviewer's own words.
    decision: str
    note: str
    # The workbook that it was typed in, and the moment of the entry that this then showed.
    source: str = ""
    after: str = ""
    undoes: str = ""
    # The addition that it came with.
    batch: str = ""

    @property
    def time(self) -> datetime:
        return datetime.fromisoformat(self.at).astimezone()

    @property
    def meaning(self) -> Decision | None:
        return decision_in(self.decision)

    def as_note(self, lang: str) -> Note:
        words = meaning.label(lang) if (meaning := self.meaning) else self.decision
        return Note(
            self.key, words, self.note, self.key.bill.customer, False, self.at, self.by, False, True, True
        )

    def says(self, note: Note) -> bool:
        same_words = note.words == (self.decision, "".join(self.note.split()))
        return same_words and (not note.is_written or self.key.amounts == note.decided_on)


def _addresses(key: NoteKey) -> list[tuple[object, ...]]:
    """A bill with no twin is the same line whatever its amount; twins are told apart by theirs."""
    by_amount = (key.bill, key.month, key.billed, key.occurrence)
    return [by_amount, (key.bill, key.month)] if key.siblings == 1 else [by_amount]


def _order(entry: Entry) -> tuple[str, str]:
    return entry.at, entry.batch


def _bare(key: NoteKey) -> NoteKey:
    return NoteKey(
        key.bill, key.occurrence, key.siblings, key.billed, key.amounts, key.codes, month=key.month
    )


class DecisionLog:
    """The log as it was last read. Adding to it reads again what others have added meanwhile."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # Files that could not be read. A later decision may be in one, so no month closes over them.
        self.problems: list[Message] = []
        self._batches: dict[str, Sequence[Entry]] = {}
        self._by_line: defaultdict[tuple[object, ...], list[Entry]] = defaultdict(list)
        self.refresh()

    def refresh(self) -> None:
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

    def _take(self, batch: str, entries: Sequence[Entry]) -> None:
        self._batches[batch] = entries
        for entry in entries:
            for address in _addresses(entry.key):
                self._by_line[address].append(entry)

    @property
    def entries(self) -> list[Entry]:
        """Every entry, earliest first."""
        return sorted((entry for batch in self._batches.values() for entry in batch), key=_order)

    def entries_for(self, key: NoteKey) -> list[Entry]:
        """All that was ever said on one line, earliest first."""
        found = {entry: None for address in _addresses(key) for entry in self._by_line.get(address, ())}
        return sorted(found, key=_order)

    def standing(self, key: NoteKey) -> Entry | None:
        return max(self.entries_for(key), key=_order, default=None)

    def notes(self, lang: str) -> list[Note]:
        """The last word on each line, for a review."""
        last = {max(entries, key=_order): None for entries in self._by_line.values()}
        return [entry.as_note(lang) for entry in last]

    def decide(
        self, keys: Iterable[NoteKey], decision: Decision | None, note: str | None = None, by: str = ""
    ) -> str:
        """One decision for each of these lines, or None to clear it. With no `note`, each keeps its own.

        Returns the addition's name, which `undo` takes.
        """
        self.refresh()
        now, who, entries = datetime.now(UTC), by or current_user(), []
        for key in dict.fromkeys(map(_bare, keys)):
            last = self.standing(key)
            text = note if note is not None else last.note if last else ""
            entries.append(Entry(key, moment(now, last.at if last else ""), who, decision or "", text))
        return self.append(entries)

    def undo(self, batch: str, by: str = "") -> str:
        """Says again what stood before an addition, except on lines that have been decided since.

        Returns the new addition's name, or "" if nothing was left to undo. Undoing that one redoes.
        """
        self.refresh()
        now, who, entries = datetime.now(UTC), by or current_user(), []
        for entry in self._batches.get(batch, ()):
            said = self.entries_for(entry.key)
            at = said.index(entry)
            if _cancel_out(said[at + 1 :]):
                before = said[at - 1] if at else entry._replace(decision="", note="")
                time = moment(now, said[-1].at)
                entries.append(Entry(before.key, time, who, before.decision, before.note, undoes=batch))
        return self.append(entries)

    def news_in(self, notes: Iterable[Note], source: str) -> Iterator[Entry]:
        """What a workbook says that the log has not heard. An old copy, read again, says nothing."""
        for note in notes:
            if note.key is None or not (note.is_written or note.edited or self._by_line):
                continue
            said, shown = self.entries_for(note.key), note.key.decided_at
            from_its_like = [entry for entry in said if entry.after == shown and entry.source]
            same = (*from_its_like, *(entry for entry in said if entry.at == note.at))
            heard = any(entry.says(note) for entry in same) or (
                not note.edited and (not note.is_written or any(entry.at == shown for entry in said))
            )
            # Unless the reviewer has gone back, in the same file, to what it said before.
            last = next((entry for entry in reversed(from_its_like) if entry.source == source), None)
            if heard and not (last and not last.says(note) and note.saved > last.at):
                continue
            key = _bare(note.key)._replace(amounts=note.decided_on, codes=note.decided_codes)
            at = note.saved if heard else note.at
            yield Entry(
                key, at, note.by or current_user(), note.meaning or note.decision, note.text, source, shown
            )

    def has_read(self, stamp: tuple[int, ...]) -> bool:
        """Whether a workbook of this size and date has been read. Forgetting it only costs time."""
        return (self.path / _READ / "-".join(map(str, stamp))).exists()

    def mark_read(self, stamp: tuple[int, ...]) -> None:
        with suppress(OSError):
            (self.path / _READ).mkdir(parents=True, exist_ok=True)
            (self.path / _READ / "-".join(map(str, stamp))).touch()

    def append(self, entries: Sequence[Entry]) -> str:
        """All of them, or none."""
        if not entries:
            return ""
        now = datetime.now(UTC)
        batch = f"{now:%Y%m%d-%H%M%S-%f}-{secrets.token_hex(4)}"
        with writing(self.path), drafting(self.path) as draft:
            write_through(draft, encode_batch(entries, now))
            draft.rename(self.path / f"{batch}.jsonl")
        self._take(batch, [entry._replace(batch=batch) for entry in entries])
        return batch


def _cancel_out(later: Sequence[Entry]) -> bool:
    """Whether each of these later entries has itself been undone."""
    standing: list[str] = []
    for entry in later:
        if standing and entry.undoes == standing[-1]:
            standing.pop()
        else:
            standing.append(entry.batch)
    return not standing


def encode_batch(entries: Sequence[Entry], now: datetime) -> bytes:
    head = {"format": LOG_FORMAT, "entries": len(entries), "recorded": moment(now), "by": current_user()}
    lines = (
        {name: getattr(entry, name) for name in _TEXT_FIELDS}
        | {"bill": entry.key.bill._asdict()}
        | {name: getattr(entry.key, name) for name in _KEY_FIELDS}
        for entry in entries
    )
    return "".join(json.dumps(line, ensure_ascii=False) + "\n" for line in (head, *lines)).encode(
        errors="replace"
    )


@lru_cache(maxsize=50_000)
def _read_batch(path: Path, size: int, modified: int) -> tuple[Entry, ...]:
    """Remembered, since a page reads the log for every view, and a share is slow to open small files."""
    first, *rest = path.read_bytes().decode("utf-8-sig").strip().split("\n")
    head = json.loads(first)
    if head["format"] > LOG_FORMAT:
        raise later_format(str(path), head["format"], LOG_FORMAT)
    if head["entries"] != len(rest):
        raise ValueError(path)
    return tuple(_entry(json.loads(line), path.stem) for line in rest)


def _entry(line: dict[str, Any], batch: str) -> Entry:
    key = checked_key(NoteKey(Identity(**line["bill"]), **{name: line[name] for name in _KEY_FIELDS}))
    if not all(isinstance(line[name], str) for name in _TEXT_FIELDS):
        raise ValueError(line)
    entry = Entry(key, **{name: line[name] for name in _TEXT_FIELDS}, batch=batch)
    return entry._replace(at=moment(datetime.fromisoformat(entry.at)))
