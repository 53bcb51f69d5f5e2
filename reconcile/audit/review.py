"""The lines of the findings sheet, and what reviewers have written on them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from typing import Literal, NamedTuple

from reconcile.audit.bill.differences import UNEXPLAINED
from reconcile.audit.checks.bills_stop import Stopped
from reconcile.audit.checks.other_items import may_be_other_item
from reconcile.audit.contracts.register import Listed
from reconcile.audit.line_keys import SHARED, UNBILLED, LineKeys, amount_text, is_same_share, unbilled_key
from reconcile.audit.merging import is_missed, latest
from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.core.decisions import Decision
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import CANCELLED, NEEDS_A_PERSON, OK, PLAUSIBLE, UNVERIFIABLE
from reconcile.core.messages import Message, show
from reconcile.core.months import Month
from reconcile.core.note_keys import Identity, Note, NoteKey

Change = Literal["", "new", "changed", "open"]
Fate = Literal["resolved", "gone", "ambiguous", "overruled"]
State = Decision | Literal["stale", "undecided"]


@dataclass(slots=True)
class ReviewLine:
    """Anything that takes a decision. `key` is what the working folder's log knows it by."""

    _: KW_ONLY
    key: NoteKey
    change: Change = ""
    # The last word on it. One that was cleared is here too, and empty.
    note: Note | None = None

    @property
    def is_stale(self) -> bool:
        """The reviewer wrote on other amounts, or decided before something more was found."""
        note = self.note
        if note is None or not note.is_written:
            return False
        unseen = set(self.key.codes.split(";")).difference(note.decided_codes.split(";"))
        return note.decided_on != self.key.amounts or bool(note.decision and unseen)

    @property
    def decision(self) -> Decision | None:
        """The one in force: a stale one is not."""
        return self.note.meaning if self.note and not self.is_stale else None

    @property
    def state(self) -> State:
        return self.decision or ("stale" if self.note and self.note.meaning else "undecided")

    @property
    def is_settled(self) -> bool:
        return (decision := self.decision) is not None and decision.is_final

    @property
    def stored_key(self) -> NoteKey:
        return self.note.stored_under(self.key) if self.note else self.key


@dataclass(slots=True)
class FindingLine(ReviewLine):
    """One row; all the rows that lack the same thing; or one supply's that differ by the same amount."""

    results: list[Result]

    @property
    def billed(self) -> Amount:
        return sum(result.bill.total or 0 for result in self.results)


@dataclass(slots=True)
class GapLine(ReviewLine):
    """A running contract with no bill in a month."""

    listed: Listed
    month: Month
    # Where no list names the contract, and only the history's bills show it.
    stopped: Stopped | None = None


class Kept(NamedTuple):
    note: Note
    fate: Fate


@dataclass
class Review:
    lines: list[FindingLine] = field(default_factory=list)
    gaps: list[GapLine] = field(default_factory=list)
    # Earlier findings that have no line now. Those that were written on are kept, run after run.
    kept: list[Kept] = field(default_factory=list)
    notes: dict[Result, Note] = field(default_factory=dict)
    # Those in force, for each row of their lines.
    decisions: dict[Result, Decision] = field(default_factory=dict)
    compared: bool = False
    # Why a decision may be missing.
    log_faults: Sequence[Message] = ()

    @property
    def all_lines(self) -> list[ReviewLine]:
        return [*self.lines, *self.gaps]


def size_of(line: FindingLine) -> tuple[bool, Amount, Amount]:
    """Differences come first, then whatever else has the most yen at stake."""
    first = line.results[0]
    difference = magnitude(first.difference or first.likely_difference or 0) * len(line.results)
    difference += magnitude(first.late.difference)
    billed: Amount = 0
    for result in line.results:
        billed += magnitude(result.bill.total or 0)
    return first.status is not UNVERIFIABLE, difference, billed


def review(
    audit: Audit, notes: Sequence[Note] = (), compared: bool = False, log_faults: Sequence[Message] = ()
) -> Review:
    """With `compared`, the notes include every line of an earlier report."""
    groups = _grouped(audit.results.with_status(NEEDS_A_PERSON))
    wanted = {note.key.bill.customer for note in notes if note.key and note.key.bill.utility != SHARED}
    singled: set[str] = set()
    for identity, group in groups.items():
        customers = [result.bill.customer_id or "" for result in group]
        if identity is None or sum(customer not in wanted for customer in customers) < 2:
            singled.update(customers)
    keys = LineKeys(audit.results, audit.month, wanted | singled, audit.library.catalogue)
    by_target = _by_target(notes, keys)

    # A bill that was written on keeps a line of its own.
    written_on = {target for target, said in by_target.items() if latest(said)[0].is_written}
    lines: dict[object, FindingLine] = {}
    for identity, group in groups.items():
        rest = [result for result in group if result not in written_on] if written_on else group
        shares = identity is not None and len(rest) > 1
        for result in (r for r in group if not shares or r in written_on):
            lines[result] = FindingLine([result], key=keys.of(result))
        if shares and identity:
            key = keys.shared(identity, rest)
            lines[identity, key.month] = FindingLine(rest, key=key)
    unbilled = audit.coverage.unbilled if audit.coverage else ()
    gaps = [GapLine(listed, month, key=unbilled_key(listed, month)) for listed, month in unbilled]
    gaps += [GapLine(s.listed, s.month, s, key=unbilled_key(s.listed, s.month)) for s in audit.stopped]
    found = Review(sorted(lines.values(), key=size_of, reverse=True), gaps, compared=compared)
    found.log_faults = log_faults
    if notes or compared:
        _carry(by_target, {**lines, **{(gap.key.bill, gap.key.month): gap for gap in gaps}}, found)
    return found


def _grouped(results: Iterable[Result]) -> dict[Identity | None, list[Result]]:
    """By the line that they share. Those under None share none."""

    @cache
    def lacking(missing: tuple[Message, ...], plausible: bool) -> Identity:
        # By the message's key and figures, not its words, which may be reworded.
        what = [show((message.key, *(value for _, value in message.arguments)), "en") for message in missing]
        return Identity(SHARED, supply=";".join(what + [PLAUSIBLE] * plausible))

    groups: defaultdict[Identity | None, list[Result]] = defaultdict(list)
    for result in results:
        identity, bill = None, result.bill
        if result.status is UNVERIFIABLE:
            missing = tuple(finding.missing.message for finding in result.findings if finding.missing)
            identity = lacking(missing, PLAUSIBLE in result.codes)
        elif result.codes == (UNEXPLAINED,) and may_be_other_item(result) and bill.customer_id:
            identity = Identity(
                SHARED, bill.customer_id, f"{bill.utility or ''};{amount_text(result.difference)}"
            )
        groups[identity].append(result)
    return groups


class _Lost(NamedTuple):
    """Notes whose bill is not here, and that were on one line."""

    fate: Fate
    line: tuple[object, ...]


def _by_target(notes: Iterable[Note], keys: LineKeys) -> dict[object, list[Note]]:
    by_target: defaultdict[object, list[Note]] = defaultdict(list)
    for note in notes:
        key = note.key
        target: object
        if key is None:
            target = _Lost("ambiguous", (len(by_target),))
        elif key.bill.utility in (SHARED, UNBILLED):
            target = key.bill, key.month
        elif not isinstance(found := keys.find(key), Result):
            target = _Lost(found, (key.bill, key.month, key.occurrence, key.siblings > 1 and key.billed))
        else:
            target = found
        by_target[target].append(note)
    return by_target


def _carry(by_target: dict[object, list[Note]], lines: dict[object, ReviewLine], found: Review) -> None:
    for new in lines.values() if found.compared else ():
        new.change = "new"
    unspoken = [
        line
        for target, line in lines.items()
        if line.key.bill.utility == SHARED and not any(note.at for note in by_target.get(target, ()))
    ]
    for target, said in by_target.items():
        line = lines.get(target)
        if line is None and (key := said[0].key) and key.bill.utility == SHARED:
            line = next((line for line in unspoken if not line.note and is_same_share(key, line.key)), None)
        standing, overruled = latest(said)
        earlier = next((n.key for n in said if n.was_finding and not n.incidental), None)
        found.kept += [Kept(note, "overruled") for note in overruled]
        if line:
            line.note = standing if standing.is_written or standing.at else line.note
            if earlier:
                same = (earlier.amounts, earlier.codes) == (line.key.amounts, line.key.codes)
                line.change = "open" if same else "changed"
            continue
        fate: Fate = target.fate if isinstance(target, _Lost) else "gone"
        if isinstance(target, Result) and target.status in (OK, CANCELLED):
            fate = "resolved"
            if standing.is_written:
                found.notes[target] = standing
        still_listed = isinstance(target, Result) and target.status in NEEDS_A_PERSON
        was_finding = any(note.was_finding and not note.incidental for note in said)
        if (standing.is_written and is_missed(said)) or (was_finding and not still_listed):
            found.kept.append(Kept(standing._replace(was_finding=was_finding), fate))
    for line in found.lines:
        if line.note and line.note.is_written:
            found.notes |= dict.fromkeys(line.results, line.note)
            if decision := line.decision:
                found.decisions |= dict.fromkeys(line.results, decision)
