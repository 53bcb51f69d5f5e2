"""The lines of the findings sheet, and what reviewers have written on them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal, NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.mistake import UNEXPLAINED
from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.checks.other_items import may_be_other_item
from reconcile.audit.contracts.register import Listed
from reconcile.audit.estimates.verdicts import OFF_ESTIMATE, off_estimate_line
from reconcile.audit.line_keys import (
    PAYMENT,
    SHARED,
    UNBILLED,
    LineKeys,
    amount_text,
    cause_key,
    is_of_cause,
    is_same_share,
    missing_key,
    unbilled_key,
)
from reconcile.audit.merging import overruled, standing
from reconcile.audit.payment_lines import CLAIM, is_listed, marks_in, payment_lines
from reconcile.audit.results import Judgement, Result
from reconcile.audit.review_lines import (
    LIKELY_RIGHT_LINE,
    BillOfCause,
    CauseLine,
    FindingLine,
    GapLine,
    MissingLine,
    PaymentLine,
    ReviewLine,
    follows_from_charge,
    has_only_root_causes,
    proved_yen,
)
from reconcile.audit.run import Audit
from reconcile.books.claims import Marks
from reconcile.core.decisions import Decision
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import CANCELLED, NEEDS_A_PERSON, OK, PLAUSIBLE, UNVERIFIABLE, WRONG, Subject
from reconcile.core.messages import Message, show
from reconcile.core.months import Month
from reconcile.core.note_keys import Identity, NoteKey
from reconcile.core.notes import Note, ReportLines

Fate = Literal["resolved", "gone", "ambiguous", "overruled"]
# Fewer are read more easily a line each.
_LEAST_FOR_A_LINE = 4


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


@dataclass(eq=False)
class Review:
    # The root causes come first.
    lines: list[FindingLine] = field(default_factory=list)
    # The bills that those stand for, cause by cause.
    bills_of_causes: list[BillOfCause] = field(default_factory=list)
    gaps: list[GapLine | MissingLine] = field(default_factory=list)
    # Those for all of a kind among them.
    payments: list[PaymentLine] = field(default_factory=list)
    # Earlier findings that have no line now. Those that were written on are kept, run after run.
    kept: list[Kept] = field(default_factory=list)
    notes: dict[Result, Note] = field(default_factory=dict)
    # Those in force, for each row of their lines.
    decisions: dict[Result, Decision] = field(default_factory=dict)
    # The amounts that reviewers typed, each on the first bill of its line, and 0 on the others.
    typed: dict[Result, Amount] = field(default_factory=dict)
    # By the claims' keys.
    marks: Mapping[str, Marks] = field(default_factory=dict)
    is_written_on: bool = False
    compared: bool = False
    # Why a decision may be missing.
    log_faults: Sequence[Message] = ()

    @property
    def all_lines(self) -> list[ReviewLine]:
        return [*self.lines, *self.bills_of_causes, *self.gaps, *self.payments]

    @property
    def of_payments(self) -> list[PaymentLine]:
        """The lines among which each payment is just once."""
        return [line for line in self.payments if not line.parts]

    @property
    def on_no_row(self) -> list[GapLine | MissingLine | PaymentLine]:
        """The lines that follow the bills' among the findings."""
        return [*self.gaps, *filter(is_listed, self.payments)]

    @property
    def causes(self) -> list[CauseLine]:
        return [line for line in self.lines if isinstance(line, CauseLine)]

    @property
    def of_bills(self) -> list[FindingLine]:
        """The lines among which each bill is just once."""
        return [*(line for line in self.lines if not isinstance(line, CauseLine)), *self.bills_of_causes]

    @property
    def each_once(self) -> list[ReviewLine]:
        """The lines among which each bill, payment and supply with no bill is just once."""
        return [*self.of_bills, *self.gaps, *self.of_payments]

    @property
    def to_decide(self) -> list[ReviewLine]:
        """The lines on whose own decisions the month depends."""
        lines = (line for line in self.lines if not isinstance(line, CauseLine) or line.is_followed)
        apart = (b for b in self.bills_of_causes if b.is_apart or (b.causes[1:] and b.inherited is None))
        return [*lines, *apart, *self.gaps, *self.of_payments]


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
    audit: Audit,
    notes: Sequence[Note] = (),
    earlier: ReportLines | None = None,
    log_faults: Sequence[Message] = (),
) -> Review:
    """Return the lines that take a decision, with the log's `notes` on them, beside an `earlier` report's."""
    marks, notes = marks_in(notes), [note for note in notes if note.key.bill.utility != CLAIM]
    listed = audit.results.with_status(NEEDS_A_PERSON)
    under_causes = _under_causes(listed) if audit.causes else {}
    groups = _grouped(listed.where(listed.judgements(lambda judgement: judgement not in under_causes)))
    bills = (note.key.bill for note in (*notes, *(earlier.notes if earlier else ())))
    wanted = {bill.customer for bill in bills if bill.utility not in (SHARED, PAYMENT)}
    singled: set[str] = set()
    for identity, group in groups.items():
        customers = [result.bill.customer_id or "" for result in group]
        if identity is None or sum(customer not in wanted for customer in customers) < 2:
            singled.update(customers)
    shown = set[str]().union(*under_causes.values())
    causes = [_cause_line(cause) for cause in audit.causes if cause.id in shown]
    singled.update([result.bill.customer_id or "" for line in causes for result in line.results])
    singled |= wanted
    keys = LineKeys(audit.results, singled, audit.library.catalogue)
    of_causes = _add_bills(causes, under_causes, keys)
    by_target = _by_target(notes, earlier or ReportLines(), keys)

    # A bill that was written on keeps a line of its own.
    written_on = {target for target, past in by_target.items() if past.is_written}
    lines: dict[object, FindingLine] = {}
    for identity, group in _pooled(groups, written_on, by_target, keys).items():
        rest = [result for result in group if result not in written_on] if written_on else group
        shares = identity is not None and len(rest) > 1
        for result in (r for r in group if not shares or r in written_on):
            lines[result] = FindingLine([result], key=keys.of(result))
        if shares and identity:
            key = keys.shared(identity, rest)
            lines[identity, key.month] = FindingLine(rest, key=key)
    found = Review(
        lines=[*causes, *sorted(lines.values(), key=size_of, reverse=True)],
        bills_of_causes=of_causes,
        gaps=list(_gap_lines(audit, written_on)),
        payments=list(payment_lines(audit.discrepancies, str(audit.month or ""), audit.waive_below)),
        marks=marks,
        is_written_on=bool(notes),
        compared=earlier is not None,
        log_faults=log_faults,
    )
    for line in found.of_bills if audit.waive_below else ():
        line.by_default = Decision.WAIVED if _is_small(line, audit.waive_below) else None
    if notes or earlier:
        targets: dict[object, ReviewLine] = {line.results[0]: line for line in of_causes}
        targets |= {(line.key.bill, line.key.month): line for line in (*causes, *found.gaps, *found.payments)}
        _carry(by_target, targets | lines, found, _agreeing(audit))
    if earlier:
        found.kept += [Kept(fate="ambiguous", **line._asdict()) for line in earlier.unplaced]
    if notes or earlier or audit.waive_below:
        _pass_to_bills(found)
    return found


def _pooled(
    groups: dict[Identity | None, list[Result]],
    written_on: Collection[object],
    by_target: "Mapping[object, _Past]",
    keys: LineKeys,
) -> dict[Identity | None, list[Result]]:
    """Return the groups with the likely-right bills in one, whatever each lacks, for one decision to accept.

    Older reports gave each question a line, so a group that was written on there stays apart.
    """
    said = [by_target[target].note.key for target in written_on if type(target) is tuple]
    said = [key for key in said if _was_likely_right(key)]
    pooled: dict[Identity | None, list[Result]] = {}
    for identity, group in groups.items():
        if identity and _is_only_likely(group[0]):
            rest = [result for result in group if result not in written_on] if said else []
            key = keys.shared(identity, rest) if rest else None
            if not (
                key and any((k.bill, k.month) == (key.bill, key.month) or is_same_share(k, key) for k in said)
            ):
                pooled.setdefault(LIKELY_RIGHT_LINE, []).extend(group)
                continue
        pooled[identity] = group
    return pooled


def _is_only_likely(result: Result) -> bool:
    """A late charge that nobody could check is not accepted along with the gas charge."""
    return result.is_plausible and not any(f.missing and f.about is Subject.PAYMENT for f in result.findings)


def _was_likely_right(key: NoteKey) -> bool:
    return key.bill.utility == SHARED and key.bill.supply.endswith(PLAUSIBLE)


def _is_small(line: FindingLine, limit: Amount) -> bool:
    """Tell whether it is one bill that is proved wrong by fewer yen, and has nothing else to look into."""
    result = line.results[0]
    if result.status not in WRONG or len(line.results) > 1:
        return False
    yen = magnitude(result.difference or 0) + magnitude(result.late.difference)
    return 0 < yen < limit and all(
        finding.status in (OK, *WRONG) or follows_from_charge(finding, result) for finding in result.findings
    )


def _under_causes(listed: BillRows) -> dict[Judgement, tuple[str, ...]]:
    """Return the root causes of each kind of bill that needs no line besides theirs."""
    kinds = list(listed.judgements(lambda judgement: judgement))
    one_of_each, counts = dict(zip(kinds, listed.positions, strict=True)), Counter(kinds)
    examples = BillRows(listed.table, [at for kind, at in one_of_each.items() if kind.findings.cause_ids])
    plain = {result.judgement: result.findings.cause_ids for result in filter(has_only_root_causes, examples)}
    bills = Counter[str]()
    for kind, ids in plain.items():
        for cause_id in ids:
            bills[cause_id] += counts[kind]
    return {kind: ids for kind, ids in plain.items() if min(map(bills.__getitem__, ids)) >= _LEAST_FOR_A_LINE}


def _cause_line(cause: RootCause) -> CauseLine:
    results = list(cause.bills)
    return CauseLine(results, cause, key=cause_key(cause, results))


def _add_bills(
    lines: Sequence[CauseLine], under_causes: Mapping[Judgement, tuple[str, ...]], keys: LineKeys
) -> list[BillOfCause]:
    """Give each root cause's line the bills that its decision reaches. Return them all, each once."""
    of_ids = {ids: tuple(line for line in lines if line.cause.id in ids) for ids in {*under_causes.values()}}
    causes_of = {kind: of_ids[ids] for kind, ids in under_causes.items()}
    bills: list[BillOfCause] = []
    for line in lines:
        own = [
            BillOfCause([result], causes, key=keys.of(result))
            for result in line.results
            if (causes := causes_of.get(result.judgement)) and causes[0] is line
        ]
        line.bills += own
        for bill in [bill for bill in own if len(bill.causes) > 1]:
            for other in bill.causes[1:]:
                other.bills.append(bill)
        bills += own
    return bills


def _agreeing(audit: Audit) -> set[tuple[str, str]]:
    """Return each tariff's id and month that has right bills and no root cause."""
    at_fault = {tariff for cause in audit.causes for tariff in cause.tariffs}
    return {
        (place.tariff.id, str(place.month))
        for place, tallies in audit.totals.by_tariff.items()
        if not isinstance(place.tariff, str) and place.tariff.id not in at_fault and tallies[OK].rows
    }


def _gap_lines(audit: Audit, written_on: Container[object]) -> Iterator[GapLine | MissingLine]:
    """Yield the lines for supplies with no bill. One of many that was written on keeps a line of its own."""
    if audit.skipped:
        yield MissingLine(audit.skipped, key=missing_key(audit.skipped))
    if audit.unlisted and audit.unlisted.is_obstacle:
        yield MissingLine(audit.unlisted, key=missing_key(audit.unlisted))
    alone = audit.unbilled
    if missing := audit.missing:
        many: list[tuple[Listed, Month]] = []
        for gap in missing.unbilled:
            key = unbilled_key(*gap)
            (alone if (key.bill, key.month) in written_on else many).append(gap)
        if (missing := missing._replace(unbilled=many)).supplies:
            yield MissingLine(missing, key=missing_key(missing))
    yield from (GapLine(listed, month, key=unbilled_key(listed, month)) for listed, month in alone)
    yield from (GapLine(s.listed, s.month, s, key=unbilled_key(s.listed, s.month)) for s in audit.stopped)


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
        if OFF_ESTIMATE in result.codes and (shared := off_estimate_line(result)):
            identity = Identity(SHARED, supply=shared)
        elif result.status is UNVERIFIABLE:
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


@dataclass(slots=True)
class _Past:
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


def _by_target(notes: Iterable[Note], earlier: ReportLines, keys: LineKeys) -> dict[object, _Past]:
    by_target: defaultdict[object, _Past] = defaultdict(_Past)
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
    by_target: dict[object, _Past], lines: dict[object, ReviewLine]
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


def _carry(
    by_target: dict[object, _Past],
    lines: dict[object, ReviewLine],
    found: Review,
    agreeing: Container[tuple[str, str]],
) -> None:
    """Put each note on its line, or else on the kept list if the earlier report showed that line."""
    for new in (*found.lines, *found.on_no_row) if found.compared else ():
        new.change = "new"
    lines = lines | _renamed_shares(by_target, lines)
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
        still_listed |= has_pool and _was_likely_right(past.note.key)
        if (past.is_written and past.shown) or (past.finding and not still_listed):
            found.kept.append(Kept.of(past.note, fate, was_finding=past.finding is not None))


def _pass_to_bills(found: Review) -> None:
    """Give each bill its line's decision, and its note or else its cause's."""
    for cause in reversed(found.causes):
        if cause.note and cause.note.text:
            found.notes |= {bill.results[0]: cause.note for bill in cause.bills}
    for line in found.of_bills:
        if line.note and line.note.is_written and (line.note.text or line.results[0] not in found.notes):
            found.notes |= dict.fromkeys(line.results, line.note)
        if decision := line.decision:
            found.decisions |= dict.fromkeys(line.results, decision)
            if line.note and (yen := line.typed_yen) and not proved_yen(line):
                found.typed |= dict.fromkeys(line.results, 0) | {line.results[0]: yen}
