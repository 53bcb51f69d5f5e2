"""Gives bills their days of payment, where a late charge hangs on one."""

from collections.abc import Iterable, Iterator, Sequence

from reconcile.audit.bill.payments import NO_PAYMENT_DATA, check_payment, leaves_no_room
from reconcile.audit.bill_table import BillRows
from reconcile.audit.history import History
from reconcile.audit.results import Result
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import customer_of
from reconcile.books.accounts import Account
from reconcile.core.exact import Amount
from reconcile.core.findings import SET_ASIDE
from reconcile.intake.bills.columns import NO_BILLS
from reconcile.rating.payment import late_charge_amount


def is_paid_late(account: Account) -> bool:
    return bool(account.paid_on and account.due and account.paid_on > account.due)


def with_late_charges(run: RunFacts) -> BillRows:
    """Return the rows of the tables that have a column of late charges."""
    rows = run.with_history
    return rows.where(
        rows.terms(lambda t: t.layout.gives("late_charge") or t.layout.gives("carried_late_charge"))
    )


def shows_late_charges(row: Result) -> bool:
    return (
        row.bill.late_charge is not None
        or row.bill.carried_late_charge is not None
        or leaves_no_room(row.bill)
    )


def customers_charged(rows: BillRows) -> set[str]:
    return {customer_of(r.bill) for r in rows if r.bill.late_charge or r.bill.carried_late_charge}


def rows_of(accounts: Sequence[Account], run: RunFacts) -> Iterator[tuple[Account, list[Result]]]:
    """Yield each account with its bills. A closed month's are looked for in the history."""
    closed = (account for account in accounts if account.origin == "filed" and not account.whole)
    filed = {(name, a.month): a for a in closed for name in (a.customer, *a.others)}
    found: dict[Account, list[Result]] = {account: [] for account in accounts}
    for row in run.history.results.of_customers({name for name, _ in filed}) if filed else ():
        account = filed.get((customer_of(row.bill), row.month)) if row.month else None
        if account and (row.bill.invoice_id or "") == account.invoice:
            found[account].append(row)
    rows = iter(BillRows(run.table, [position for account in accounts for position in account.positions]))
    for account, own in found.items():
        own += [next(rows) for _ in account.positions]
        yield account, [r for r in own if r.status not in SET_ASIDE and r.bill.slip_kind not in NO_BILLS]


def late_additions(rows: Sequence[Result], account: Account) -> set[Amount]:
    """Return what paying late may have added. The bills' own columns of it are checked elsewhere."""
    found = {sum(row.bill.late_charge or 0 for row in rows)}
    if account.paid_on and account.due and (days := (account.paid_on - account.due).days) > 0:
        priced = [(row.edition, row.amounts) for row in rows]
        found.add(sum(late_charge_amount(e, a.total, a.tax, days, False) for e, a in priced if e and a))
        found.add(sum(r.bill.late_price - (r.bill.total or 0) for r in rows if r.bill.late_price))
    return found


def predates_payment(row: Result, history: History) -> bool:
    """An earlier month's export that shows no payment says nothing, by a 0, of what paying late added."""
    return history.holds(row) and row.bill.late_charge == 0 and not row.bill.paid_date


def as_paid(
    paid: Iterable[tuple[Account, list[Result]]], history: History
) -> Iterator[tuple[Result, Result]]:
    """Yield each row that lacks its day of payment, and the row with it."""
    for account, rows in paid:
        for row in (row for row in rows if not row.bill.paid_date):
            bill = row.bill._replace(paid_date=account.paid_on)
            if predates_payment(row, history):
                bill = bill._replace(late_charge=None)
            new = Result(bill, row.choice, row.judgement, row.contract, row.position)
            if bill.late_charge is not None and bill.total is not None and row.edition:
                kept = [finding for finding in row.findings if finding.code != NO_PAYMENT_DATA.name]
                new = new.with_findings([*kept, *(f for f in check_payment(new) if f not in kept)])
            yield row, new
