"""The lines of the findings sheet, and what reviewers wrote on them last time."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from reconcile.audit.across.other_items import may_be_other_item
from reconcile.audit.across.supplies import utility_of
from reconcile.audit.bill.differences import UNEXPLAINED
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, magnitude, plain
from reconcile.core.findings import CANCELLED, NEEDS_A_PERSON, OK, UNVERIFIABLE
from reconcile.core.messages import show
from reconcile.core.note_keys import Note, NoteKey
from reconcile.core.text import name_key
from reconcile.intake.bills.columns import Slip
from reconcile.tariff.catalogue import Catalogue

Change = Literal["", "new", "changed", "open"]
Fate = Literal["resolved", "gone", "ambiguous"]
_SHARED = "shared"


@dataclass(slots=True)
class FindingLine:
    """One row; all the rows that lack the same thing; or one supply's that differ by the same amount."""

    results: list[Result]
    key: NoteKey
    change: Change = ""
    note: Note | None = None

    @property
    def billed(self) -> Amount:
        return sum(result.bill.total or 0 for result in self.results)

    @property
    def is_stale(self) -> bool:
        return self.note is not None and self.note.decided_on != self.key.amounts

    @property
    def stored_key(self) -> NoteKey:
        return self.note.stored_under(self.key) if self.note else self.key


class Kept(NamedTuple):
    note: Note
    fate: Fate


@dataclass
class Review:
    lines: list[FindingLine] = field(default_factory=list)
    # Earlier findings that have no line now. Those that were written on are kept, run after run.
    kept: list[Kept] = field(default_factory=list)
    notes: dict[Result, Note] = field(default_factory=dict)
    compared: bool = False


def _plain(amount: Amount | None) -> str:
    return "" if amount is None else plain(amount)


class _Keys:
    def __init__(self, results: Sequence[Result], wanted: Iterable[str], catalogue: Catalogue) -> None:
        """Only the customers in `wanted` get keys, since most rows never need one."""
        customers = set(wanted)
        self.bills: defaultdict[tuple[str, ...], list[Result]] = defaultdict(list)
        self._places: dict[Result, tuple[tuple[str, ...], int]] = {}
        seen: Counter[object] = Counter()
        for result in results:
            if (result.bill.customer_id or "") in customers and result.is_bill:
                identity = _identity(result, catalogue)
                self.bills[identity].append(result)
                self._places[result] = identity, seen[identity, result.bill.total]
                seen[identity, result.bill.total] += 1

    def of(self, result: Result) -> NoteKey:
        identity, occurrence = self._places[result]
        billed, late = _plain(result.bill.total), result.late
        late_expected = None if late.billed is None else late.expected
        amounts = "/".join([billed, *map(_plain, (result.expected, late.billed, late_expected))])
        codes = ";".join([result.status, *sorted(result.codes)])
        return NoteKey(identity, occurrence, len(self.bills[identity]), billed, amounts, codes)

    def find(self, key: NoteKey) -> Result | Fate:
        candidates = self.bills.get(key.bill, [])
        if len(candidates) == 1 and key.siblings == 1:
            return candidates[0]
        same = [result for result in candidates if _plain(result.bill.total) == key.billed]
        if key.occurrence < len(same):
            return same[key.occurrence]
        return "ambiguous" if candidates and not same else "gone"


def _identity(result: Result, catalogue: Catalogue) -> tuple[str, ...]:
    bill, period = result.bill, result.bill.period
    return (
        utility_of(result, catalogue),
        bill.customer_id or "",
        bill.supply_point or ("" if bill.customer_id else bill.customer_name or ""),
        str(result.tariff or name_key(bill.tariff or "")),
        period.start.isoformat() if period else "",
        period.end.isoformat() if period else "",
        (bill.slip_kind or Slip.NORMAL).value,
    )


def size_of(line: FindingLine) -> tuple[bool, Amount, Amount]:
    """Differences come first, then whatever else has the most yen at stake."""
    first = line.results[0]
    difference = magnitude(first.difference or first.likely_difference or 0) * len(line.results)
    difference += magnitude(first.late.difference)
    return (
        first.status is not UNVERIFIABLE,
        difference,
        sum(magnitude(result.bill.total or 0) for result in line.results),
    )


def review(results: Sequence[Result], earlier: Sequence[Note] | None, catalogue: Catalogue) -> Review:
    singles: list[Result] = []
    lacking: defaultdict[object, list[Result]] = defaultdict(list)
    for result in results:
        if result.status is UNVERIFIABLE:
            lacking[tuple(f.missing for f in result.findings if f.missing)].append(result)
        elif result.codes == (UNEXPLAINED,) and may_be_other_item(result) and result.bill.customer_id:
            lacking[result.bill.utility, result.bill.customer_id, result.difference].append(result)
        elif result.status in NEEDS_A_PERSON:
            singles.append(result)
    singles += [group[0] for group in lacking.values() if len(group) == 1]
    wanted = [r.bill.customer_id or "" for r in singles] + [
        note.key.bill[1] for note in earlier or () if note.key
    ]
    keys = _Keys(results, wanted, catalogue)
    found = Review(compared=earlier is not None)
    lines: dict[object, FindingLine] = {result: FindingLine([result], keys.of(result)) for result in singles}
    for group in lacking.values():
        if len(group) > 1:
            shared = _shared_line(group)
            lines[shared.key.bill] = shared
    if earlier is not None:
        _carry(earlier, lines, keys, found)
    found.lines = sorted(lines.values(), key=size_of, reverse=True)
    for line in found.lines:
        if line.note:
            found.notes.update({result: line.note for result in line.results if result not in found.notes})
    return found


def _shared_line(group: list[Result]) -> FindingLine:
    missing = [finding.missing.message for finding in group[0].findings if finding.missing]
    # By the message's key and figures, not its words, which may be reworded.
    what = ";".join(
        show((message.key, *(value for _, value in message.arguments)), "en") for message in missing
    )
    if not missing:
        what = f"{group[0].bill.utility or ''};{group[0].bill.customer_id};{_plain(group[0].difference)}"
    billed = _plain(sum(result.bill.total or 0 for result in group))
    return FindingLine(
        group, NoteKey((_SHARED, "", what, "", "", "", ""), 0, 1, billed, f"{billed}///", group[0].status)
    )


def _carry(earlier: Sequence[Note], lines: dict[object, FindingLine], keys: _Keys, found: Review) -> None:
    for listed in lines.values():
        listed.change = "new"
    for note in earlier:
        key = note.key
        target: object = (
            "ambiguous" if key is None else key.bill if key.bill[0] == _SHARED else keys.find(key)
        )
        line = lines.get(target)
        if (
            line is None
            and isinstance(target, Result)
            and target.status in NEEDS_A_PERSON
            and note.is_written
        ):
            line = lines[target] = FindingLine([target], keys.of(target))
        if line and key and not (line.note and note.is_written):
            if note.was_finding:
                line.change = (
                    "open" if (key.amounts, key.codes) == (line.key.amounts, line.key.codes) else "changed"
                )
            if note.is_written:
                line.note = note
                found.notes.update(dict.fromkeys(line.results if len(line.results) == 1 else (), note))
            continue
        fate: Fate = "ambiguous" if line or target == "ambiguous" else "gone"
        if isinstance(target, Result) and target.status in (OK, CANCELLED):
            fate = "resolved"
            if note.is_written:
                found.notes.setdefault(target, note)
        still_listed = isinstance(target, Result) and target.status in NEEDS_A_PERSON
        if note.is_written or (note.was_finding and not still_listed):
            found.kept.append(Kept(note, fate))
