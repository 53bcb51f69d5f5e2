"""A payment, and what it was found to be for."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from operator import attrgetter
from typing import Literal

from reconcile.books.accounts import Account
from reconcile.books.claims import Claim
from reconcile.core.exact import Amount
from reconcile.core.ids import id_key
from reconcile.core.text import name_key
from reconcile.intake.payments.payment import Payment

Status = Literal["matched", "unmatched", "refund", "failed", "other"]


@dataclass(slots=True, eq=False)
class Match:
    payment: Payment
    # What it pays. It is negative for money that goes back.
    yen: Amount
    status: Status = "unmatched"
    customer: str = ""
    # Among the payments that agree in `looks`.
    number: int = 0
    # What it went to; or while it is unmatched, what it may be for.
    targets: Sequence[Account | Claim] = ()
    # Why it is unmatched: what fits it is not certain, it is for a month that the books do not have, or what
    # it fits has been paid or settled already.
    doubt: Literal["", "ambiguous", "outside", "twice"] = ""
    # Whose it is, if only that much is known.
    utility: str = ""
    # "again" is one that an earlier file has too, and "waiting" one that a closed month left unmatched.
    origin: Literal["new", "again", "waiting", "beside"] = "new"
    # A reviewer's note said what it is for.
    is_answered: bool = False
    # A statement's line that names no gas, for as long as it is not matched.
    is_private: bool = False
    # The debit for several bills that it takes a second time.
    repeats: "Match | None" = None

    @property
    def day(self) -> date:
        return self.payment.date or date.max

    @property
    def looks(self) -> Hashable:
        """Return what it is known by in another file."""
        payment = self.payment
        memo = name_key(payment.memo).lstrip("'")
        named = payment.customer_id, payment.month, payment.invoice_id
        return payment.date, payment.amount, *named, memo, payment.is_failed

    @property
    def counts(self) -> bool:
        """Tell whether an account has it."""
        return self.status != "unmatched" and bool(self.targets) and isinstance(self.targets[0], Account)

    @property
    def in_any_file(self) -> Hashable:
        """Return what a list of receipts and the bank's results of debits both say of it."""
        return self.payment.date, self.payment.amount, id_key(self.payment.customer_id or "")

    @property
    def id(self) -> str:
        looks = zlib.crc32(repr(self.looks).encode(errors="replace"))
        return f"{self.payment.date or ''};{self.payment.amount};{looks:08x};{self.number}"

    @property
    def is_held(self) -> bool:
        """Tell whether it is known whose it is, and waits for that customer's bill."""
        return self.status == "unmatched" and self.customer not in ("", self.payment.customer_id)

    @property
    def shown_status(self) -> str:
        is_outside = self.status == "unmatched" and self.doubt == "outside"
        return "held" if self.is_held else "outside" if is_outside else self.status

    def hold_for(self, utility: str, customer: str) -> None:
        self.status, self.doubt, self.is_private = "unmatched", "outside", False
        self.utility, self.customer = utility, customer

    def goes_to(self, targets: Sequence[Account | Claim]) -> None:
        self.status, self.targets, self.doubt = "matched" if self.yen > 0 else "refund", targets, ""
        self.is_private, self.repeats = False, None
        self.utility = targets[0].utility if targets else self.utility
        if len(targets) == 1 or len({target.customer for target in targets}) == 1:
            self.customer = targets[0].customer


def mark_repeats(earlier: Sequence[Sequence[Match]], files: Sequence[Sequence[Match]]) -> None:
    """Mark the payments that an earlier file has too, where the two files overlap.

    Files that only share a line or two are different files, and then something was paid twice.
    """
    seen = [(own, _span(own)) for own in earlier]
    for file in files:
        first, last = span = _span(file)
        for other, (other_first, other_last) in seen:
            theirs = [match for match in other if match.origin != "again" and first <= match.day <= last]
            ours = [m for m in file if other_first <= m.day <= other_last] if theirs else []
            is_one_kind = not theirs or theirs[0].payment.kind == file[0].payment.kind
            looks = attrgetter("looks" if is_one_kind else "in_any_file")
            pairs = list(_alike(theirs, [match for match in ours if match.origin == "new"], looks))
            # A debit that bounced takes back a receipt that a closed month has, and is no repeat of it.
            pairs = [(a, b) for a, b in pairs if a.payment.is_failed or not b.payment.is_failed]
            if 2 * len(pairs) > min(len(theirs), len(ours)):
                for original, repeat in pairs:
                    repeat.origin, repeat.targets = "again", ()
                    repeat.status, repeat.customer, repeat.number = (
                        original.status,
                        original.customer,
                        original.number,
                    )
        seen.append((file, span))


def _span(matches: Sequence[Match]) -> tuple[date, date]:
    days = [match.payment.date for match in matches if match.payment.date]
    return min(days, default=date.max), max(days, default=date.min)


def _alike(
    originals: Sequence[Match], others: Sequence[Match], looks: Callable[[Match], Hashable]
) -> Iterator[tuple[Match, Match]]:
    by_looks: defaultdict[Hashable, list[Match]] = defaultdict(list)
    for match in reversed(originals):
        by_looks[looks(match)].append(match)
    yield from ((same.pop(), match) for match in others if (same := by_looks.get(looks(match))))


def number_alike(matches: Sequence[Match]) -> None:
    """Tell apart the payments that look alike, so that each takes its own decision."""
    counts = Counter[Hashable]()
    for match in matches:
        match.number = counts[looks := match.looks]
        counts[looks] += 1
