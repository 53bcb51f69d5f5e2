"""The payments that an export shows beside its bills."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.amount_paid import PaidColumn, columns_of_payments, has_paid_invoices
from reconcile.audit.results import Result
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.tables.item_questions import shares_amounts
from reconcile.books.accounts import Account, Accounts
from reconcile.books.matches import Match
from reconcile.books.receipts import pay_named
from reconcile.core.exact import Amount
from reconcile.intake.bills.bill import Bill
from reconcile.intake.payments.payment import Payment


class _Shown(NamedTuple):
    account: Account
    bill: Bill
    # None beside a bill that is not yet paid.
    yen: Amount | None


def pay_as_shown(run: RunFacts, accounts: Accounts) -> Iterator[Match]:
    """Pay each of the run's own accounts what its rows show, unless a file of payments speaks of it."""
    columns = columns_of_payments(run)
    is_shown = columns or has_paid_invoices(run)
    # A closed bill that a ledger lists again may have gained a payment.
    changed = run.history.changed
    listed = [
        a
        for a in accounts.all
        if is_shown and (a.origin == "own" or (changed and a.positions[:1] and a.positions[0] in changed))
    ]
    rows = iter(BillRows(run.table, [position for account in listed for position in account.positions]))
    whole: defaultdict[Hashable, list[_Shown]] = defaultdict(list)
    by_figure: defaultdict[Amount, list[_Shown]] = defaultdict(list)
    for account in listed:
        own = [next(rows) for _ in account.positions]
        yen = _figure(account, own, columns.get(own[0].bill.line_columns, ()))
        paid_on = own[0].bill.paid_date
        if account.has_new_payment or (
            account.bounced and (paid_on or date.min) <= (account.last_paid or date.max)
        ):
            account.said_paid = yen if yen and yen > account.paid + account.arrears else 0
            continue
        if yen and account.origin != "own" and not (yen := yen - account.shown):
            continue
        whole[account.customer or id(account), account.month].append(_Shown(account, own[0].bill, yen))
    for same in whole.values():
        # One figure may stand for all of a customer's meters.
        if len(same) > 1 and {each.yen for each in same} - {None} == {_owed(same)}:
            yield from (_pay(each, each.account.balance, accounts) for each in same)
            continue
        for each in same:
            if each.yen is not None:
                by_figure[each.yen].append(each)
    for figure, same in by_figure.items():
        # One debit may pay for several customers, and stand on each one's row. That is asked about elsewhere.
        is_shared = len(same) > 1 and _owed(same) == figure and shares_amounts(same[0].bill) is not False
        yield from (_pay(each, each.account.balance if is_shared else figure, accounts) for each in same)


def _owed(shown: Sequence[_Shown]) -> Amount:
    return sum([each.account.balance for each in shown])


def _pay(shown: _Shown, yen: Amount, accounts: Accounts) -> Match:
    account, bill, _ = shown
    place = bill.layout.file, bill.layout.sheet, bill.row
    match = Match(
        Payment(*place, "receipts", bill.paid_date, int(yen), bill.customer_id), yen, origin="beside"
    )
    if account.arrears and yen:
        pay_named(match, [account], accounts)
    else:
        account.pay(yen, bill.paid_date)
        match.status, match.targets, match.customer = "matched", (account,), account.customer
    account.shown += yen
    return match


def _figure(account: Account, rows: list[Result], columns: Sequence[PaidColumn]) -> Amount | None:
    """Return the first column's figure that differs from the bill, or else any."""
    found = sum(row.bill.paid_amount or 0 for row in rows if row.bill.page) or None  # From its ledger.
    for column in columns:
        if figures := [yen for row in rows if (yen := column.payment_on(row)) is not None]:
            is_repeated = len(set(figures)) == 1 and sum(figures) > figures[0] >= account.balance
            found = figures[0] if is_repeated else sum(figures)
            if found != account.balance:
                break
    return found
