"""The findings' lines for payments, and the answers and marks that the log keeps beside decisions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date

from reconcile.audit.line_keys import PAYMENT, amount_text
from reconcile.audit.merging import standing
from reconcile.audit.payments.discrepancies import OUTSIDE, Discrepancy
from reconcile.audit.review_lines import PaymentLine
from reconcile.books.claims import Marks
from reconcile.core.decisions import PUT_RIGHT, Decision
from reconcile.core.exact import Amount, magnitude
from reconcile.core.note_keys import Identity, NoteKey
from reconcile.core.notes import Note
from reconcile.intake.bills.bill import amount_in

# In the utility's place, in the key of a mark on a claim.
CLAIM = "claim"
_LEAST_FOR_A_LINE = 3
# A first month's receipts are mostly for the month before. They are then listed with the payments only.
_MOST_LISTED_OUTSIDE = 20


def payment_lines(found: Sequence[Discrepancy], month: str, waive_below: Amount) -> Iterator[PaymentLine]:
    """Yield each kind's line for all, where it has several, and then its own lines."""
    by_code: defaultdict[str, list[PaymentLine]] = defaultdict(list)
    for each in found:
        is_small = each.account is not None and not each.is_of_total and magnitude(each.yen) < waive_below
        usual = Decision.ACCEPTED if each.is_answered else Decision.WAIVED if is_small else None
        by_code[each.code].append(PaymentLine([each], key=_key(each, month), by_default=usual))
    for code, lines in by_code.items():
        if len(parts := [line for line in lines if not line.by_default]) >= _LEAST_FOR_A_LINE:
            own = [line.discrepancies[0] for line in parts]
            amounts = f"{amount_text(sum(each.yen for each in own))}///{len(own)}"
            key = NoteKey(Identity(PAYMENT, supply=code), 0, 1, "", amounts, code, month=month)
            yield (whole := PaymentLine(own, parts=parts, key=key))
            for line in parts:
                line.whole = whole
        yield from lines


def is_listed(line: PaymentLine) -> bool:
    """Tell whether it has a line of the findings."""
    whole = line.whole
    return not (
        whole and whole.key.codes == OUTSIDE and len(whole.parts) > _MOST_LISTED_OUTSIDE and not line.note
    )


def _key(each: Discrepancy, month: str) -> NoteKey:
    identity = Identity(PAYMENT, each.customer, each.id)
    asked = amount_text(each.asked)
    # Answering a question changes what is said of the payment, and must not make that answer stale.
    code = each.code if each.account else PAYMENT
    return NoteKey(identity, 0, 1, asked, f"{asked}/{amount_text(each.paid)}//", code, month=month)


def _standing(notes: Iterable[Note], kind: str) -> Iterator[Note]:
    said: defaultdict[Identity, list[Note]] = defaultdict(list)
    for note in notes:
        if note.key.bill.utility == kind:
            said[note.key.bill].append(note)
    return filter(None, map(standing, said.values()))


def answers_in(notes: Iterable[Note]) -> dict[str, str]:
    """Return the notes on payments by their ids. One may name the bill that its payment is for."""
    return {note.key.bill.supply: note.text for note in _standing(notes, PAYMENT) if note.text}


def mark_key(claim_key: str, mark: str) -> NoteKey:
    """Return the log's key for one field of a claim's `Marks`. A day is kept as its note."""
    return NoteKey(Identity(CLAIM, supply=claim_key, slip=mark), 0, 1, "", "///", CLAIM)


def marks_in(notes: Iterable[Note]) -> dict[str, Marks]:
    marks: defaultdict[str, Marks] = defaultdict(Marks)
    for note in _standing(notes, CLAIM):
        key, mark = note.key.bill.supply, note.key.bill.slip
        if mark in ("sent", "settled", "waived"):
            with suppress(ValueError):
                day = date.fromisoformat(note.text) if note.text else date.min
                marks[key] = marks[key]._replace(**{mark: day})  # type: ignore[arg-type]
        elif note.meaning in PUT_RIGHT:
            marks[key] = marks[key]._replace(decision=note.meaning, amount=amount_in(note.amount) or None)
    return dict(marks)
