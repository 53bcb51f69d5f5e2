"""Finds the direct debits that a statement should show, and does not."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from reconcile.books.accounts import Account
from reconcile.books.matches import Match
from reconcile.core.exact import magnitude

# A debit that falls on a bank holiday is taken after it, and the longest run of those is under a week.
_PUT_OFF = timedelta(days=7)


def mark_missing_debits(accounts: Sequence[Account], matches: Sequence[Match]) -> None:
    """Mark each once. A utility that was never seen to be paid may debit another bank account."""
    waiting = [a for a in accounts if a.debit_day and a.balance > 0 and a.is_known]
    waiting = [a for a in waiting if not (a.last_paid or a.bounced or a.paid != a.from_credit)]
    lines = [m for m in matches if m.payment.kind == "statement" and m.origin != "waiting"] if waiting else []
    if not (days := [line.payment.date for line in lines if line.payment.date]):
        return
    first, last, asked_about = min(days), max(days), set(_asked_about(matches))
    paid = {account.utility for account in accounts if account.paid}
    taken = {
        (a.utility, a.debit_day) for a in accounts if a.debit_day and _is_paid_on_the_day(a, a.debit_day)
    }
    for account in waiting:
        if (day := account.debit_day) and account.utility in paid and account not in asked_about:
            # A closed month's statement had the days before this month's.
            begins = first.replace(day=1) if account.origin == "filed" else first
            if begins <= day <= last and (day + _PUT_OFF <= last or (account.utility, day) in taken):
                account.debit_day, account.not_debited_on = None, day


def _is_paid_on_the_day(account: Account, day: date) -> bool:
    return account.last_paid is not None and day <= account.last_paid <= day + _PUT_OFF


def _asked_about(matches: Sequence[Match]) -> Iterator[Account]:
    """Yield the bills that an unmatched payment may well be for. Its own finding names them."""
    for match in (match for match in matches if match.status == "unmatched"):
        bills = [target for target in match.targets if isinstance(target, Account)]
        ways = [sum(bill.balance for bill in bills), *(bill.balance for bill in bills[:1])]
        if match.doubt == "ambiguous" or any(2 * magnitude(match.yen - yen) <= yen for yen in ways):
            yield from bills
