"""Journal entries. One has a single amount for both sides, so it cannot fail to balance."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import BinaryIO, NamedTuple

from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import say
from reconcile.core.roles import Accounts, Role
from reconcile.report.text.rows import write_csv

_COLUMNS = ("number", "date", "debit", "debit-yen", "credit", "credit-yen", "percent", "memo")


class Entry(NamedTuple):
    """It raises a utility's income or a customer's expense by `amount`, or lowers it if that is negative."""

    day: date
    account: str
    # The receivable, payable or accrual on the other side.
    against: str
    # With its tax, which has the same sign.
    amount: Amount
    tax: Amount
    # None for interest, which bears no tax.
    percent: Amount | None
    memo: str
    department: str = ""
    # 取引先
    partner: str = ""
    # It only moves money between two accounts of the balance sheet, and so has no class of tax.
    is_transfer: bool = False

    def reversed(self, day: date, memo: str) -> "Entry":
        return self._replace(day=day, amount=-self.amount, tax=-self.tax, memo=memo)

    def debits_account(self, role: Role) -> bool:
        return (self.amount > 0) != (role is Role.UTILITY)


def write_journal(out: BinaryIO, entries: Iterable[Entry], role: Role, accounts: Accounts, lang: str) -> None:
    """Plain CSV. The tax has a line of its own, unless the books have no account for it."""
    write_csv(out, journal_header(lang), journal_lines(entries, role, accounts.tax))


def write_month_journal(
    out: BinaryIO, entries: Iterable[Entry], role: Role, accounts: Accounts, lang: str
) -> None:
    lines = ((*line, entry.department, entry.partner) for entry, line in _lines(entries, role, accounts.tax))
    write_csv(out, month_journal_header(lang), lines)


def journal_header(lang: str) -> list[str]:
    return [say(f"account.{key}", lang) for key in _COLUMNS]


def month_journal_header(lang: str) -> list[str]:
    return [*journal_header(lang), say("journal.department", lang), say("journal.partner", lang)]


def journal_lines(entries: Iterable[Entry], role: Role, tax_account: str) -> Iterator[tuple[object, ...]]:
    return (line for _, line in _lines(entries, role, tax_account))


def _lines(
    entries: Iterable[Entry], role: Role, tax_account: str
) -> Iterator[tuple[Entry, tuple[object, ...]]]:
    for number, entry in enumerate((entry for entry in entries if entry.amount), 1):
        tax = entry.tax if tax_account else 0
        for account, amount in ((entry.account, entry.amount - tax), (tax_account, tax)):
            if yen := magnitude(amount):
                is_debit = entry._replace(amount=amount).debits_account(role)
                debit, credit = (account, entry.against) if is_debit else (entry.against, account)
                yield entry, (number, entry.day, debit, yen, credit, yen, entry.percent, entry.memo)
