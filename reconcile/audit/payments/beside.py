"""The payments that an export shows beside its bills."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.amount_paid import PaidColumn, columns_of_payments
from reconcile.audit.results import Result
from reconcile.audit.run_facts import RunFacts
from reconcile.books.accounts import Account, Accounts
from reconcile.books.matches import Match
from reconcile.books.receipts import pay_named
from reconcile.core.exact import Amount
from reconcile.intake.payments.payment import Payment


def pay_as_shown(run: RunFacts, accounts: Accounts) -> Iterator[Match]:
    """Pay each of the run's own accounts what its rows show, unless a file of payments has paid it."""
    columns = columns_of_payments(run)
    unpaid = [a for a in accounts.all if a.origin == "own" and not a.has_new_payment] if columns else []
    rows = iter(BillRows(run.table, [position for account in unpaid for position in account.positions]))
    by_figure: defaultdict[Amount, list[tuple[Account, Result]]] = defaultdict(list)
    for account in unpaid:
        own = [next(rows) for _ in account.positions]
        if (yen := _shown(account, own, columns.get(own[0].bill.line_columns, ()))) is not None:
            by_figure[yen].append((account, own[0]))
    for yen, same in by_figure.items():
        # One debit may pay for several customers, and stand on each one's row. That is asked about elsewhere.
        is_shared = len(same) > 1 and sum(account.balance for account, _ in same) == yen
        for account, row in same:
            bill, paid = row.bill, account.balance if is_shared else yen
            place = bill.layout.file, bill.layout.sheet, bill.row
            payment = Payment(
                *place, "receipts", bill.paid_date, int(paid), bill.customer_id, None, None, "", False, None
            )
            match = Match(payment, paid, origin="beside")
            if account.arrears and paid:
                pay_named(match, [account], accounts)
            else:
                account.pay(paid, bill.paid_date)
                match.status, match.targets, match.customer = "matched", (account,), account.customer
            account.shown = paid
            yield match


def _shown(account: Account, rows: list[Result], columns: Sequence[PaidColumn]) -> Amount | None:
    """Return the first column's figure that differs from the bill, or else any."""
    found = None
    for column in columns:
        if figures := [yen for row in rows if (yen := column.payment_on(row)) is not None]:
            is_repeated = len(set(figures)) == 1 and sum(figures) > figures[0] >= account.balance
            found = figures[0] if is_repeated else sum(figures)
            if found != account.balance:
                break
    return found
