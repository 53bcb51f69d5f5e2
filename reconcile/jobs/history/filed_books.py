"""The books in a filing: written when its month is closed, and read by the months that follow."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any

from reconcile.audit.payments.given import ClosedBooks
from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.books import records
from reconcile.books.claims import Claim, as_they_stand
from reconcile.books.matches import Match
from reconcile.core.exact import plain
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.folder.drafts import write_through
from reconcile.folder.filings import Filing
from reconcile.report.balance import accounts_after, balance_after
from reconcile.report.papers.dues import claims_of

_MONTHS_AHEAD = 3


def books_in(filing: Filing, span: range) -> ClosedBooks | None:
    if records.ACCOUNTS not in filing.hashes:
        return None
    return ClosedBooks(
        month=filing.month,
        span=span,
        moved=frozenset((who, date.fromisoformat(day)) for who, day in filing.summary.get("moved", ())),
        paid_until=date.fromisoformat(filing.summary["paid_until"]),
        accounts=lambda wanted: records.decode_accounts(filing.read(records.ACCOUNTS), wanted),
        payments=lambda: records.decode_matches(filing.read(records.PAYMENTS)),
        waiting=lambda: records.decode_matches(filing.read(records.WAITING)),
    )


def broken_balances(filings: Sequence[Filing]) -> Iterator[Message]:
    """Yield a word on each closed month that no longer opens with what the month before it closed on."""
    kept = [filing for filing in filings if "balance" in filing.summary]
    for earlier, later in pairwise(kept):
        closing, opening = earlier.summary["balance"]["closing"], later.summary["balance"]["opening"]
        if closing != opening and earlier.at >= later.at and not later.reopening:
            yield msg(
                "payments.balance-broken",
                earlier=earlier.month,
                later=later.month,
                closing=Decimal(closing),
                opening=Decimal(opening),
            )


def claims_in(filings: Sequence[Filing]) -> Mapping[str, Claim]:
    """Return the claims of these filings, which are oldest first, as the last that has each left it."""
    kept = [filing for filing in filings if records.CLAIMS in filing.hashes]
    return as_they_stand(
        # A month that was closed again after the last one may have claims which that did not know of.
        (filing is kept[-1] or filing.at > kept[-1].at, records.decode_claims(filing.read(records.CLAIMS)))
        for filing in kept
    )


def file_books(staged: Path, audit: Audit, review: Review) -> dict[str, Any]:
    """Write the month's books among its other files, and return what its summary says of them."""
    (staged / records.CLAIMS).parent.mkdir()
    for name, content in _contents(audit, review):
        write_through(staged / name, content)
    if audit.books is None or (balance := balance_after(audit, review)) is None:
        return {}
    days = (match.payment.date for match in audit.books.matches if match.status != "other")
    figures = ("opening", "entered", "billed", "adjusted", "paid", "closing")
    return {
        "paid_until": str(max(filter(None, days), default=date.min)),
        "moved": [[move.account.customer, str(move.account.end)] for move in audit.books.moves],
        "balance": {name: plain(getattr(balance, name)) for name in figures},
    }


def _is_past(match: Match, month: Month) -> bool:
    """Tell whether no later bill can be what it pays."""
    return match.doubt == "twice" or (
        match.doubt == "outside" and month.since(month_of(match.day)) >= _MONTHS_AHEAD
    )


def _contents(audit: Audit, review: Review) -> Iterator[tuple[str, bytes]]:
    claims = claims_of(audit, review)
    yield records.CLAIMS, records.encode_claims(claims)
    if (books := audit.books) is None:
        return
    accounts = (a for a in accounts_after(audit, review) if a.is_known)
    changed = (
        a for a in accounts if a.origin != "filed" or a.balance or a.figures != a.before or a.has_new_payment
    )
    yield records.ACCOUNTS, records.encode_accounts(changed)
    own = [
        m
        for m in books.matches
        if not (m.status == "other" or m.is_private or m.payment.problem) and m.origin != "again"
    ]
    yield records.PAYMENTS, records.encode_matches(m for m in own if m.origin == "new")
    # One that is to be returned, or was given up, is no longer looked for among the bills.
    decided = {claim.account_key for claim in claims if claim.decision != "queried"}
    waiting = (
        m for m in own if m.status == "unmatched" and m.id not in decided and not _is_past(m, books.month)
    )
    yield records.WAITING, records.encode_matches(waiting)
