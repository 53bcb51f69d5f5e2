"""The kinds of line that take a decision, and which decision is in force on each."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from reconcile.audit.causes.mistake import UNEXPLAINED, is_cause
from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.checks.bills_stop import Stopped
from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.contracts.register import Listed
from reconcile.audit.contracts.unlisted import UnlistedSupplies
from reconcile.audit.line_keys import SHARED, same_amounts
from reconcile.audit.missing_bills import MissingBills
from reconcile.audit.payments.discrepancies import Discrepancy
from reconcile.audit.results import Result
from reconcile.audit.skipped_months import SkippedMonths
from reconcile.books.claims import OVERPAID, SHORT_PAID
from reconcile.core.decisions import NO_ERROR, NOT_OWED, PUT_RIGHT, Decision
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import OF_THE_CHARGE, OK, OVERCHARGED, REVIEW, TOTAL, WRONG, Finding
from reconcile.core.months import Month
from reconcile.core.note_keys import Identity, NoteKey
from reconcile.core.notes import Note
from reconcile.intake.bills.bill import amount_in
from reconcile.rating.payment import late_charge_amount, late_price_amount
from reconcile.rating.price import included_tax
from reconcile.rating.steps import const

Change = Literal["", "new", "changed", "open"]
State = Decision | Literal["stale", "undecided"]

LATE_CHARGE = "field:late_charge"
# What the one line of the likely-right bills is known by.
LIKELY_RIGHT_LINE = Identity(SHARED, supply="likely-right")


@dataclass(slots=True, eq=False)
class ReviewLine:
    """Anything that takes a decision. `key` is what the working folder's log knows it by."""

    _: KW_ONLY
    key: NoteKey
    change: Change = ""
    # The last word on it. One that was cleared is here too, and empty.
    note: Note | None = None
    # What stands while nobody has chosen anything: it is below the threshold, or its question is answered.
    by_default: Decision | None = None

    @property
    def size(self) -> int:
        """How many bills, payments or supplies it stands for. Every count of findings is of these."""
        return 1

    @property
    def codes(self) -> set[str]:
        """Those of its key that a decision must have seen."""
        return set(self.key.codes.split(";"))

    @property
    def is_stale(self) -> bool:
        """The reviewer wrote on other amounts, or decided before something more was found."""
        note = self.note
        if note is None or not note.is_written:
            return False
        unseen = self.codes.difference(note.decided_codes.split(";"))
        is_same = note.decided_on == self.key.amounts or same_amounts(note.decided_on, self.key.amounts)
        return not is_same or bool(note.decision and unseen)

    @property
    def own_state(self) -> State:
        """By what was said on this very line."""
        if not (meaning := self.note and self.note.meaning):
            return "undecided" if self.note and self.note.choice else self.by_default or "undecided"
        return "stale" if self.is_stale else meaning

    @property
    def state(self) -> State:
        return self.own_state

    @property
    def decision(self) -> Decision | None:
        """The one in force: a stale one is not."""
        return state if isinstance(state := self.state, Decision) else None

    @property
    def is_settled(self) -> bool:
        return (decision := self.decision) is not None and decision.is_final

    @property
    def typed_yen(self) -> Amount | None:
        """Return the amount that the reviewer typed to refund, or as a negative one, to bill."""
        yen = amount_in(self.note.amount) if self.note and self.note.amount else None
        if not yen or self.own_state not in PUT_RIGHT:
            return None
        return magnitude(yen) if self.own_state is Decision.REFUND else -magnitude(yen)

    @property
    def stored_key(self) -> NoteKey:
        return self.note.stored_under(self.key) if self.note else self.key


@dataclass(slots=True, eq=False)
class FindingLine(ReviewLine):
    """One row; all the rows that lack the same thing; or one supply's that differ by the same amount."""

    results: list[Result]

    @property
    def size(self) -> int:
        return len(self.results)

    @property
    def billed(self) -> Amount:
        return sum(result.bill.total or 0 for result in self.results)

    @property
    def codes(self) -> set[str]:
        """Naming why a total is wrong is no further finding, so it leaves a decision as it was."""
        first = self.results[0]
        why = (finding.code for finding in first.findings if _is_reason(finding))
        has_reasons = first.findings.is_charged_wrongly or first.findings.cause_ids
        return set(self.key.codes.split(";")).difference(why if has_reasons else ())


@dataclass(slots=True, eq=False)
class CauseLine(FindingLine):
    """A root cause, with all its bills. One that has another finding besides keeps a line of its own."""

    cause: RootCause
    # Those that its decision reaches, unless they are decided apart.
    bills: "list[BillOfCause]" = field(default_factory=list)

    @property
    def is_followed(self) -> bool:
        return not all(bill.is_apart for bill in self.bills)

    @property
    def state(self) -> State:
        """Once each bill is decided apart, the cause needs no decision, and stands as they do."""
        if self.is_followed and not (self.own_state == "undecided" and not self.open_bills):
            return self.own_state
        return next((bill for bill in self.bills if not bill.is_settled), self.bills[0]).state

    @property
    def open_bills(self) -> int:
        # Most follow this line alone, and so stand alike.
        others = [bill for bill in self.bills if bill.note or bill.by_default or len(bill.causes) > 1]
        is_final = isinstance(state := self.own_state, Decision) and state.is_final
        return sum(not bill.is_settled for bill in others) + (
            0 if is_final else len(self.bills) - len(others)
        )

    @property
    def is_settled(self) -> bool:
        return not self.open_bills


@dataclass(slots=True, eq=False)
class BillOfCause(FindingLine):
    """A bill with no fault but its root causes. A decision on the bill itself outranks theirs."""

    causes: tuple[CauseLine, ...]

    @property
    def is_apart(self) -> bool:
        return self.note is not None and bool(self.note.choice)

    @property
    def state(self) -> State:
        if self.is_apart or ((inherited := self.inherited) == "undecided" and self.by_default):
            return self.own_state
        return inherited or "undecided"

    @property
    def is_torn(self) -> bool:
        """Tell whether it waits for a decision of its own, since those on its causes conflict."""
        return len(self.causes) > 1 and not self.is_apart and self.inherited is None

    @property
    def inherited(self) -> State | None:
        """What its causes' decisions come to. None if one is accepted and another is to be put right."""
        states = [line.own_state for line in self.causes]
        if self.results[0].status is REVIEW:
            # Only its printed lines have the fault, so there is nothing to refund or to bill.
            states = [Decision.ACCEPTED if state in PUT_RIGHT else state for state in states]
        if len(states) > 1:
            for state in ("undecided", "stale", Decision.HOLD, Decision.QUERIED):
                if state in states:
                    return states[states.index(state)]
            if NOT_OWED.intersection(states):
                whole = states[0] if NO_ERROR.issuperset(states) else Decision.WAIVED
                return None if PUT_RIGHT.intersection(states) else whole
        elif not (states[0] in PUT_RIGHT and self.causes[0].cause.runs_both_ways):
            return states[0]
        return Decision.REFUND if self.results[0].status is OVERCHARGED else Decision.REBILL


def _is_reason(finding: Finding) -> bool:
    return bool(finding.cause_id) or finding.code == UNEXPLAINED or is_cause(finding)


def has_only_root_causes(result: Result) -> bool:
    """Tell whether its root causes account for its whole difference, and for all else that needs a person."""
    findings = result.findings
    return sum(finding.cause_yen for finding in findings) == result.difference and all(
        finding.status is OK or follows_from_charge(finding, result) for finding in findings
    )


def follows_from_charge(finding: Finding, result: Result) -> bool:
    """Tell whether it only says how a wrong gas charge came about, or what follows from that."""
    return (
        _is_reason(finding)
        or finding.code in OF_THE_CHARGE
        or (finding.line == TOTAL and not finding.code)
        or _follows_from_total(finding, result)
    )


def proved_yen(line: ReviewLine) -> Amount:
    """Return what is proved to be owed on a line: positive for a refund."""
    if isinstance(line, PaymentLine):
        return sum(each.yen for each in line.discrepancies if not each.is_of_total)
    yen: Amount = 0
    for result in line.results if isinstance(line, FindingLine) else ():
        if DUPLICATE.name in result.codes:
            yen += result.bill.total or 0
        elif result.status in WRONG:
            yen += (result.difference or 0) + result.late.difference
    return yen


def is_open_to_typing(line: ReviewLine) -> bool:
    """Tell whether the reviewer may give its amount. Of a payment of no known bill, a part may be owed."""
    if (
        isinstance(line, PaymentLine)
        and not line.parts
        and line.discrepancies[0].code not in (OVERPAID, SHORT_PAID)
    ):
        return True
    return not proved_yen(line)


def _follows_from_total(finding: Finding, result: Result) -> bool:
    """Tell whether it is a tax, a late price or a late charge that would be right if the total were."""
    edition, billed = result.edition, result.bill.total
    if (
        edition is None
        or billed is None
        or finding.code not in ("field:tax", "field:late_price", LATE_CHARGE)
    ):
        return False
    if finding.code == "field:late_price":
        return finding.billed == late_price_amount(edition, billed)
    tax = included_tax(edition, const(billed)).amount
    if finding.code == "field:tax":
        return finding.billed == tax
    days = result.days_late or 0
    return bool(finding.expected) and finding.billed == late_charge_amount(edition, billed, tax, days, False)


@dataclass(slots=True, eq=False)
class GapLine(ReviewLine):
    """A running contract with no bill in a month."""

    listed: Listed
    month: Month
    # Where no list names the contract, and only the history's bills show it.
    stopped: Stopped | None = None
    # A payment that is, or may be, for the missing bill.
    paid: Discrepancy | None = None


def awaits_bill(line: ReviewLine) -> bool:
    """Tell whether a missed bill is still to be issued. With no amount yet, it is only asked about."""
    return isinstance(line, GapLine) and line.decision is Decision.REBILL


@dataclass(slots=True, eq=False)
class MissingLine(ReviewLine):
    """Many supplies with no bill, whole months, or supplies that the contract list lacks."""

    missing: MissingBills | SkippedMonths | UnlistedSupplies

    @property
    def size(self) -> int:
        return self.missing.size


@dataclass(slots=True, eq=False)
class PaymentLine(ReviewLine):
    """A payment that is short, over or unmatched; or all those of one kind, which one decision settles."""

    discrepancies: list[Discrepancy]
    # The line for all of its kind, whose decision is its own until it is given another.
    whole: "PaymentLine | None" = None
    parts: "list[PaymentLine]" = field(default_factory=list)

    @property
    def state(self) -> State:
        if self.parts and self.own_state == "undecided" and all(part.is_settled for part in self.parts):
            return self.parts[0].state
        if self.whole and not (self.note and self.note.choice) and self.whole.own_state != "undecided":
            return self.whole.own_state
        return self.own_state
