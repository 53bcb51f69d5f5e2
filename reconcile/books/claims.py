"""An amount to refund or to bill, as a closed month keeps it, and what people mark on it afterwards."""

import zlib
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Literal, NamedTuple

from reconcile.core.decisions import Decision
from reconcile.core.exact import Amount, magnitude

State = Literal["open", "sent", "settled", "waived"]
# A row of a later export; money that moved; a sum that a later invoice or payment was the less for; a tick;
# or a payment that brought its account to nothing.
Means = Literal["", "bill", "payment", "offset", "tick", "account"]
# How the key of a claim begins that stands on a payment. An account's key, or the payment's id, follows.
OF_A_PAYMENT = "payment|"
# The codes of the findings that such a claim comes from, and so its `cause`.
SHORT_PAID, OVERPAID = "short-paid", "overpaid"
# The days and amounts that left an invoice short or over.
Payments = tuple[tuple[date, Amount], ...]


class Claim(NamedTuple):
    key: str
    # Those of an `Item`.
    kind: str
    cause: str
    utility: str
    customer: str
    name: str
    start: date | None
    end: date | None
    billed: Amount
    # Positive for a refund, and 0 for a query about no amount in particular.
    amount: Amount
    is_proved: bool = True
    decision: str = ""
    # Whether a journal has an entry for it that is yet to be cleared.
    is_booked: bool = False
    state: State = "open"
    sent: date | None = None
    settled: date | None = None
    means: Means = ""
    # What has been paid of it already, which `amount` no longer holds.
    received: Amount = 0
    department: str = ""
    payments: Payments = ()

    @property
    def is_open(self) -> bool:
        return self.state in ("open", "sent")

    @property
    def account_key(self) -> str:
        return self.key.removeprefix(OF_A_PAYMENT).rpartition("|")[0] if self.kind == "payment" else ""

    @property
    def number(self) -> str:
        """Return what a command names it by."""
        return f"R{zlib.crc32(self.key.encode(errors='replace')):08X}"

    @property
    def is_in_total(self) -> bool:
        """Tell whether a letter's total holds it."""
        is_decided = self.decision in (Decision.REFUND, Decision.REBILL)
        return self.is_open and (is_decided or (self.is_proved and not self.decision))


class Settling(NamedTuple):
    """Money that answers a claim, wholly or in part."""

    day: date | None
    means: Means
    yen: Amount


class Marks(NamedTuple):
    """What people have said of a claim. None is where they have said nothing."""

    # Each is `date.min` once it has been taken back.
    sent: date | None = None
    settled: date | None = None
    waived: date | None = None
    # The answer to a query, and the amount that came with it.
    decision: Decision | None = None
    amount: Amount | None = None


def with_marks(claim: Claim, marks: Marks | None) -> Claim:
    """Return it as it stands with these marks. What a closed month has settled or waived stays so."""
    if marks is None or not claim.is_open:
        return claim
    if marks.decision and claim.decision == Decision.QUERIED:
        yen = magnitude(claim.amount if claim.is_proved or marks.amount is None else marks.amount)
        amount = claim.amount if claim.is_proved else yen if marks.decision is Decision.REFUND else -yen
        if amount:
            claim = claim._replace(decision=Decision.REFUND if amount > 0 else Decision.REBILL, amount=amount)
    sent = claim.sent if marks.sent is None else _unless_taken_back(marks.sent)
    if day := _unless_taken_back(marks.settled):
        return claim._replace(state="settled", sent=sent, settled=day, means="tick")
    if day := _unless_taken_back(marks.waived):
        return claim._replace(state="waived", sent=sent, settled=day)
    return claim._replace(state="sent" if sent else "open", sent=sent)


def _unless_taken_back(day: date | None) -> date | None:
    return None if day == date.min else day


class ClaimTotals(NamedTuple):
    """What is still open. Refunds and further bills are never netted."""

    refunds: int = 0
    to_refund: Amount = 0
    rebills: int = 0
    to_bill: Amount = 0
    # Queries, which no letter's total holds.
    in_doubt: int = 0

    @classmethod
    def of(cls, claims: Iterable[Claim]) -> "ClaimTotals":
        still_open = [claim for claim in claims if claim.is_open]
        yen = [claim.amount for claim in still_open if claim.is_in_total]
        over, under = [each for each in yen if each > 0], [-each for each in yen if each < 0]
        queries = sum(c.decision == Decision.QUERIED for c in still_open)
        return cls(len(over), sum(over), len(under), sum(under), queries)


def as_they_stand(months: Iterable[tuple[bool, Iterable[Claim]]]) -> Mapping[str, Claim]:
    """Return the closed months' claims, oldest month first. Each says whether its open ones still are.

    A filing lists every open claim that it knew of, so one that only earlier filings list is gone.
    """
    found: dict[str, Claim] = {}
    for is_current, claims in months:
        for claim in claims:
            if is_current or not claim.is_open:
                found[claim.key] = claim
    return found
