"""The lines of the findings sheet, and what reviewers have written on them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from reconcile.audit.bill_table import BillRows
from reconcile.audit.carried_notes import Kept, Past, carry, pasts_of, was_likely_right
from reconcile.audit.causes.mistake import UNEXPLAINED
from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.checks.other_items import may_be_other_item
from reconcile.audit.contracts.register import Listed
from reconcile.audit.estimates.verdicts import OFF_ESTIMATE, off_estimate_line
from reconcile.audit.line_keys import (
    PAYMENT,
    SHARED,
    LineKeys,
    amount_text,
    cause_key,
    is_same_share,
    missing_key,
    unbilled_key,
)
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
from reconcile.core.findings import NEEDS_A_PERSON, OK, PLAUSIBLE, UNVERIFIABLE, WRONG, Subject
from reconcile.core.ids import id_key
from reconcile.core.messages import Message, show
from reconcile.core.months import Month
from reconcile.core.note_keys import Identity
from reconcile.core.notes import Note, ReportLines

# Fewer are read more easily a line each.
_LEAST_FOR_A_LINE = 4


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
    by_target = pasts_of(notes, earlier or ReportLines(), keys)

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
        carry(by_target, targets | lines, found, audit)
    if earlier:
        found.kept += [Kept(fate="ambiguous", **line._asdict()) for line in earlier.unplaced]
    if notes or earlier or audit.waive_below:
        _pass_to_bills(found)
    return found


def _pooled(
    groups: dict[Identity | None, list[Result]],
    written_on: Collection[object],
    by_target: Mapping[object, Past],
    keys: LineKeys,
) -> dict[Identity | None, list[Result]]:
    """Return the groups with the likely-right bills in one, whatever each lacks, for one decision to accept.

    Older reports gave each question a line, so a group that was written on there stays apart.
    """
    said = [by_target[target].note.key for target in written_on if type(target) is tuple]
    said = [key for key in said if was_likely_right(key)]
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
    surest_last = sorted(audit.discrepancies, key=lambda each: each.is_answered)
    paid = {customer: each for each in surest_last for customer in each.awaits}
    for listed, month, stop in (
        *((*gap, None) for gap in alone),
        *((s.listed, s.month, s) for s in audit.stopped),
    ):
        payment = paid.get(id_key(listed.contract.customer_id or ""))
        yield GapLine(listed, month, stop, payment, key=unbilled_key(listed, month))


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
