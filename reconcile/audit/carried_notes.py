"""Carries what reviewers wrote, and what an earlier report showed, over to this run's lines."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from reconcile.audit.line_keys import (
    PAYMENT,
    SHARED,
    UNBILLED,
    LineKeys,
    is_of_cause,
    is_same_share,
    without_invoice,
)
from reconcile.audit.merging import overruled, standing
from reconcile.audit.results import Result
from reconcile.audit.review_lines import (
    LIKELY_RIGHT_LINE,
    ReviewLine,
)
from reconcile.audit.run import Audit
from reconcile.core.findings import CANCELLED, NEEDS_A_PERSON, OK, PLAUSIBLE
from reconcile.core.note_keys import NoteKey
from reconcile.core.notes import Note, ReportLines

if TYPE_CHECKING:
    from reconcile.audit.review import Review

Fate = Literal["resolved", "gone", "ambiguous", "overruled"]


class Kept(NamedTuple):
    """A line of the kept list."""

    fate: Fate
    customer: str
    decision: str
    text: str
    # Whether it was among the earlier report's findings.
    was_finding: bool
    # As the sheet stores it. None if it was lost.
    key: NoteKey | None = None

    @classmethod
    def of(cls, note: Note, fate: Fate, was_finding: bool = False) -> "Kept":
        return cls(
            fate=fate,
            customer=note.key.bill.customer,
            decision=note.decision,
            text=note.text,
            was_finding=was_finding,
            key=note.stored_under(note.key),
        )

    @property
    def is_written(self) -> bool:
        return bool(self.decision or self.text)


class _Lost(NamedTuple):
    """Notes whose bill is not here, and that were on one line."""

    fate: Fate
    line: tuple[object, ...]


@dataclass(slots=True)
class Past:
    """What is known of one line from before this run."""

    # The log's entries.
    said: list[Note] = field(default_factory=list)
    # Its lines in the earlier report, and the key that it had among the findings there.
    shown: list[Note] = field(default_factory=list)
    finding: NoteKey | None = None

    @property
    def note(self) -> Note:
        """Return the note that stands, or a blank one if nothing was ever said."""
        return standing(self.said) or Note(self.shown[0].key)

    @property
    def is_written(self) -> bool:
        return bool(self.said) and self.note.is_written


def _target_of(key: NoteKey, keys: LineKeys) -> object:
    """Return what a key is about now: a result, a line that is not one bill, or a `_Lost`."""
    if key.bill.utility in (SHARED, UNBILLED, PAYMENT):
        return key.bill, key.month
    if isinstance(found := keys.find(key), Result):
        return found
    return _Lost(found, (key.bill, key.month, key.occurrence, key.siblings > 1 and key.billed))


def pasts_of(notes: Iterable[Note], earlier: ReportLines, keys: LineKeys) -> dict[object, Past]:
    by_target: defaultdict[object, Past] = defaultdict(Past)
    for note in earlier.findings:
        past = by_target[_target_of(note.key, keys)]
        past.shown.append(note)
        past.finding = past.finding or note.key
    for note in earlier.kept:
        by_target[_target_of(note.key, keys)].shown.append(note)
    for note in notes:
        by_target[_target_of(note.key, keys)].said.append(note)
    return dict(by_target)


def _renamed_shares(
    by_target: dict[object, Past], lines: dict[object, ReviewLine]
) -> dict[object, ReviewLine]:
    """Return the shared lines that have nothing said under their own keys, by their earlier targets."""
    unspoken = [
        line
        for target, line in lines.items()
        if line.key.bill.utility == SHARED and not (target in by_target and by_target[target].said)
    ]
    renamed: dict[object, ReviewLine] = {}
    lineless = {target: past.note for target, past in by_target.items() if unspoken and target not in lines}
    # A line may have had several keys, and then its latest word is under one of them.
    for target, note in sorted(lineless.items(), key=lambda item: item[1].at, reverse=True):
        same = (
            line for line in unspoken if note.key.bill.utility == SHARED and is_same_share(note.key, line.key)
        )
        if line := next(same, None):
            renamed[target] = line
            if note.at:
                unspoken.remove(line)
    return renamed


def _renamed_payments(
    by_target: dict[object, Past], lines: dict[object, ReviewLine]
) -> dict[object, ReviewLine]:
    """Return the payments' lines by the targets that they had with other invoice numbers, or with none."""
    unspoken: defaultdict[object, list[ReviewLine]] = defaultdict(list)
    for target, line in lines.items():
        if line.key.bill.utility == PAYMENT and not (target in by_target and by_target[target].said):
            unspoken[without_invoice(line.key)].append(line)
    lineless: defaultdict[object, list[object]] = defaultdict(list)
    for target, past in by_target.items() if unspoken else ():
        if target not in lines and past.note.key.bill.utility == PAYMENT:
            lineless[without_invoice(past.note.key)].append(target)
    return {
        target: unspoken[known_as][0]
        for known_as, targets in lineless.items()
        if len(unspoken[known_as]) == 1
        for target in targets
        if len(targets) == 1 or by_target[target].said
    }


def carry(
    by_target: dict[object, Past],
    lines: dict[object, ReviewLine],
    found: "Review",
    audit: Audit,
) -> None:
    """Put each note on its line, or else on the kept list if the earlier report showed that line."""
    closed = set(map(str, filter(None, (*audit.history.closed_months, audit.history.rechecked))))
    for new in (*found.lines, *found.on_no_row) if found.compared else ():
        # The earlier report's lines for closed months are not read, so a rebill of one may have been there.
        new.change = "" if new.key.line_month in closed else "new"
    lines = lines | _renamed_shares(by_target, lines) | _renamed_payments(by_target, lines)
    agreeing = _agreeing(audit)
    has_pool = any(line.key.bill == LIKELY_RIGHT_LINE for line in found.lines)
    for target, past in by_target.items():
        found.kept += [Kept.of(note, "overruled") for note in overruled(past.shown, past.said)]
        if line := lines.get(target):
            line.note = standing(past.said) or line.note
            if past.finding:
                same = (past.finding.amounts, past.finding.codes) == (line.key.amounts, line.key.codes)
                line.change = "open" if same else "changed"
            continue
        fate: Fate = target.fate if isinstance(target, _Lost) else "gone"
        if isinstance(target, Result) and target.status in (OK, CANCELLED):
            fate = "resolved"
            if past.is_written:
                found.notes[target] = past.note
        elif is_of_cause(key := past.note.key) and all(
            (tariff, key.month) in agreeing for tariff in key.bill.tariff.split(";")
        ):
            fate = "resolved"
        still_listed = isinstance(target, Result) and target.status in NEEDS_A_PERSON
        still_listed |= has_pool and was_likely_right(past.note.key)
        if (past.is_written and past.shown) or (past.finding and not still_listed):
            found.kept.append(Kept.of(past.note, fate, was_finding=past.finding is not None))


def was_likely_right(key: NoteKey) -> bool:
    return key.bill.utility == SHARED and key.bill.supply.endswith(PLAUSIBLE)


def _agreeing(audit: Audit) -> set[tuple[str, str]]:
    """Return each tariff's id and month that has right bills and no root cause."""
    at_fault = {tariff for cause in audit.causes for tariff in cause.tariffs}
    return {
        (place.tariff.id, str(place.month))
        for place, tallies in audit.totals.by_tariff.items()
        if not isinstance(place.tariff, str) and place.tariff.id not in at_fault and tallies[OK].rows
    }
