"""What reviewers have said on a line of the findings, in a workbook or on the page."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

from reconcile.core.decisions import AMOUNT_MARK, Decision, decision_in, with_amount
from reconcile.core.note_keys import NoteKey, fingerprint
from reconcile.core.roles import Role

Field = Literal["decision", "text"]
FIELDS: tuple[Field, ...] = ("decision", "text")


def moment(time: datetime, after: str = "") -> str:
    """Return text that sorts by time. It is later than `after` even if this machine's clock is behind."""
    if after:
        time = max(time, datetime.fromisoformat(after) + timedelta(microseconds=1))
    return time.astimezone(UTC).isoformat(timespec="microseconds")


class Note(NamedTuple):
    """What a line says from one moment on: an entry of the log, or a workbook's line that may become one.

    With no decision and no text, the line has been cleared; with no moment either, nothing was ever said.
    """

    key: NoteKey
    # A `Decision`'s value, or the words as they were typed; and after them any amount, by `with_amount`.
    decision: str = ""
    text: str = ""
    at: str = ""
    by: str = ""
    # The workbook that it was read from, and the moment of the note that this was written with.
    source: str = ""
    after: str = ""
    # The addition to the log that it undoes, and the one that it came with. Only a file has such a name.
    undoes: str = ""
    batch: str = ""
    # The fields that it speaks for: those of a workbook's columns, or those that an entry's writer changed.
    # None until that is known.
    says: tuple[Field, ...] | None = None
    # A column was added or deleted beside its words, which is no second look at a stale decision.
    is_rearranged: bool = False

    @property
    def fields(self) -> tuple[Field, ...]:
        return FIELDS if self.says is None else self.says

    @property
    def is_written(self) -> bool:
        return bool(self.decision or self.text)

    @property
    def is_typed(self) -> bool:
        """Return whether a person made it, so that it is more than a report's copy of an earlier note."""
        return self.at != self.after

    @property
    def time(self) -> datetime:
        return datetime.fromisoformat(self.at).astimezone()

    @property
    def meaning(self) -> Decision | None:
        return decision_in(self.decision)

    @property
    def choice(self) -> str:
        """Return its decision's words, without the amount."""
        return self.decision.partition(AMOUNT_MARK)[0]

    @property
    def amount(self) -> str:
        """Return the amount that was typed beside its decision."""
        return self.decision.partition(AMOUNT_MARK)[2]

    @property
    def words(self) -> tuple[str, str]:
        """Return what it says, alike in whichever language the decision is."""
        return self.word("decision"), self.word("text")

    def word(self, field: Field) -> str:
        if field == "text":
            return "".join(self.text.split())
        return with_amount(self.meaning or self.choice, self.amount)

    @property
    def is_as_written(self) -> bool:
        """Return whether these are the words that its key was written with."""
        return self.is_rearranged or self.key.fingerprint == fingerprint(self.decision, self.text)

    @property
    def decided_on(self) -> str:
        """Return the amounts that the reviewer saw."""
        return self.key.decided_on if self.key.decided_on and self.is_as_written else self.key.amounts

    @property
    def decided_codes(self) -> str:
        """Return the codes that the reviewer saw."""
        return self.key.decided_codes if self.key.decided_codes and self.is_as_written else self.key.codes

    def worded(self, lang: str, role: Role | None = None) -> "Note":
        """Return it as a reader sees it: the log's files hold a decision's value, and not its label."""
        if not (self.batch and self.meaning):
            return self
        return self._replace(decision=with_amount(self.meaning.label(lang, role), self.amount))

    def stored_under(self, key: NoteKey) -> NoteKey:
        """Return the key to write beside it, by which the next run knows whether it has been changed."""
        if not self.is_written:
            return key._replace(decided_on="", fingerprint=0, decided_codes="", decided_at=self.at)
        return key._replace(
            decided_on=self.decided_on,
            fingerprint=fingerprint(self.decision, self.text),
            decided_codes=self.decided_codes,
            decided_at=self.at,
        )


class Unplaced(NamedTuple):
    """Words on a line that has lost its key. They count as no decision, and are kept for people to place."""

    customer: str
    decision: str
    text: str
    was_finding: bool


@dataclass
class ReportLines:
    """The lines of a report that take notes, whether or not anything is written on them."""

    findings: list[Note] = field(default_factory=list)
    # The kept list's, and the bills of root causes. Only what is written on these is accounted for.
    kept: list[Note] = field(default_factory=list)
    unplaced: list[Unplaced] = field(default_factory=list)

    @property
    def notes(self) -> list[Note]:
        return [*self.findings, *self.kept]

    @property
    def is_written_on(self) -> bool:
        return bool(self.unplaced) or any(note.is_written for note in self.notes)
