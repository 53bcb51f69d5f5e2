"""The accounts and their balance as the reviewers' decisions leave them, and the payments in brief."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from reconcile.audit.claims import billed_totals, our_typos
from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.books.accounts import Account
from reconcile.books.balance import AGES, Aged, Balance, balance_of
from reconcile.books.claims import OVERPAID
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.core.months import Month
from reconcile.core.roles import Role
from reconcile.report.papers.dues import dues_of
from reconcile.report.text.receipts import word_of


class PaymentSummary(NamedTuple):
    balance: Balance
    # The run's own invoices by how they are paid, and its payments by what became of them.
    invoices: Mapping[str, Aged]
    payments: Mapping[str, Aged]
    role: Role | None = None
    # The month that the books begin with, if this run begins them.
    first_month: Month | None = None

    @property
    def adjustments(self) -> Message | None:
        """What the one figure for them nets, if they run both ways."""
        added, taken_off = self.balance.added, self.balance.added - self.balance.adjusted
        return msg("payments.both-ways", added=added, taken_off=taken_off) if added and taken_off else None

    @property
    def left_out(self) -> Message | None:
        """What a reader must allow for, to hold the first balance against a ledger."""
        if self.first_month is None:
            return None
        outside = self.payments.get("outside")
        paid = msg("payments.left-out-paid", count=outside.bills, yen=outside.yen) if outside else NOTHING
        return msg("payments.left-out", month=self.first_month, paid=paid)

    @property
    def rolled_forward(self) -> list[tuple[Message, Amount]]:
        balance = self.balance
        lines = {
            "opening": balance.opening,
            **({"entered": balance.entered} if balance.entered else {}),
            **{"billed": balance.billed, "adjusted": balance.adjusted},
            **{"paid": -balance.paid, "closing": balance.closing},
            **({"month-end": balance.closing + balance.paid_later} if balance.paid_later else {}),
        }
        return [(msg(word_of(self.role, f"payments.balance-{key}")), yen) for key, yen in lines.items()]

    @property
    def ageing(self) -> list[tuple[Message, Aged]]:
        between = (msg("payments.age-within", first=a + 1, last=b) for a, b in pairwise(AGES))
        names = [
            msg("payments.age-current"),
            *between,
            msg("payments.age-over", days=AGES[-1]),
            msg(word_of(self.role, "payments.age-credit")),
        ]
        return list(zip(names, self.balance.ageing, strict=True))

    @property
    def sentences(self) -> list[Message]:
        def name(area: str, key: str) -> Message:
            return msg(word_of(self.role, f"payments.{area}-{key}"))

        def counted(area: str, counts: Mapping[str, Aged]) -> tuple[Message, ...]:
            return tuple(
                msg("payments.counted", what=name(area, key), count=each.bills, yen=each.yen)
                for key, each in counts.items()
            )

        others = {
            key: each for key, each in self.payments.items() if key not in ("matched", "other", "again")
        }
        balance = self.balance
        rolled = tuple(msg("payments.figure", what=name, yen=yen) for name, yen in self.rolled_forward)
        return [
            msg(
                word_of(self.role, "payments.in-brief"),
                parts=(*counted("is", self.invoices), *counted("status", others)),
            ),
            msg("payments.rolled", day=balance.as_of, parts=rolled),
            *([said] if "outside" in self.payments and (said := self.left_out) else []),
        ]


def accounts_after(audit: Audit, review: Review) -> list[Account]:
    """Return the accounts less the overpayments that have become claims, and what is waived."""
    totals = (found.account for _, found in billed_totals(review) if found.account)
    changed = {account: replace(account, asked=account.unexplained) for account in totals}
    for due in dues_of(audit, review) if audit.books else ():
        claim = due.followed.claim
        if claim and not due.followed.was_booked and (account := audit.account_of(claim)):
            if claim.state == "waived" or (claim.cause == OVERPAID and due.is_posted):
                changed[account] = replace(account, adjusted=account.adjusted + claim.amount)
            elif claim.means == "tick":
                changed[account] = replace(account, paid=account.paid - claim.amount)
        elif claim and claim.means == "tick" and (account := due.followed.unpaid):
            _take_off(changed, account, claim.amount)
    for row, yen in our_typos(audit, review).items() if audit.books else ():
        if audit.books and (account := audit.books.account_of(row)):
            _take_off(changed, account, yen)
    accounts = audit.books.accounts if audit.books else []
    return [changed.get(account, account) for account in accounts] if changed else accounts


def _take_off(changed: dict[Account, Account], account: Account, yen: Amount) -> None:
    """Take it off once, though the bill and its short payment may each have been decided."""
    if account not in changed:
        changed[account] = replace(account, adjusted=account.adjusted - yen)


def balance_after(audit: Audit, review: Review) -> Balance | None:
    books = audit.books
    return (
        balance_of(accounts_after(audit, review), books.as_of, books.goes_on, books.paid_later)
        if books
        else None
    )


def summarise_payments(audit: Audit, review: Review) -> PaymentSummary | None:
    if audit.books is None or (balance := balance_after(audit, review)) is None:
        return None
    own = [account for account in audit.books.accounts if account.origin == "own" or account.has_new_payment]
    invoices = _tallied((a.shown_state, a.balance or a.paid) for a in own if not a.whole or a.differs)
    matches = (m for m in audit.books.matches if m.origin != "waiting" or m.status != "unmatched")
    payments = _tallied(("again" if m.origin == "again" else m.shown_status, m.yen) for m in matches)
    return PaymentSummary(
        balance,
        {key: invoices[key] for key in ("paid", "short", "over", "instalment", "unpaid") if key in invoices},
        payments,
        audit.role,
        None if audit.books.goes_on else next((a.month for a in audit.books.accounts if a.is_known), None),
    )


def _tallied(amounts: Iterator[tuple[str, Amount]]) -> dict[str, Aged]:
    by_key: defaultdict[str, list[Amount]] = defaultdict(list)
    for key, yen in amounts:
        by_key[key].append(yen)
    return {key: Aged(len(own), sum(map(magnitude, own))) for key, own in by_key.items()}
