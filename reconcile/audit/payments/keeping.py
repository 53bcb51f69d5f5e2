"""Opens a run's books where the last closed month left them, and enters its bills and payments."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from reconcile.audit.bill_table import BillRows
from reconcile.audit.differing_totals import accounts_for_totals
from reconcile.audit.payments.beside import pay_as_shown
from reconcile.audit.payments.invoices import Invoices, take_out_arrears
from reconcile.audit.payments.moving import Move, move_differences
from reconcile.audit.payments.paid_days import (
    as_paid,
    customers_charged,
    is_paid_late,
    late_additions,
    predates_payment,
    rows_of,
    shows_late_charges,
    with_late_charges,
)
from reconcile.audit.results import CARRIED, Result
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.run_month import month_of_run
from reconcile.audit.supplies import customer_of
from reconcile.audit.tables.items import has_mixed_total
from reconcile.books.accounts import Account, Accounts
from reconcile.books.debits import mark_missing_debits
from reconcile.books.matches import Match
from reconcile.books.matching import Matching
from reconcile.books.payees import is_direct_debit
from reconcile.core.decisions import Decision
from reconcile.core.exact import Amount
from reconcile.core.ids import id_key
from reconcile.core.months import Month, month_of
from reconcile.core.roles import Role
from reconcile.intake.payments.payment import PaymentFile

# A payment that names no month is looked for among the bills of so many before it.
_MONTHS_BACK = 4


@dataclass(frozen=True)
class KeptBooks:
    matching: Matching
    files: Sequence[PaymentFile]
    # Whether a closed month kept books before, and whether this run has any payment of its own.
    goes_on: bool
    is_given: bool
    as_of: date
    month: Month
    # How many were paid late, where no export shows late charges.
    unchecked_late: int
    # The late charges that this run's payments hold besides their bills.
    late_paid: Sequence[tuple[Result, Amount]]
    # Rows, each with what it is once its day of payment is known.
    dated: Sequence[tuple[Result, Result]]
    # The rows whose late charge was paid with the bill, so that no later bill may carry it.
    collected: frozenset[int]
    # This run's 精算額 that square a payment; and by customer and day, those and the closed months'.
    moves: Sequence[Move]
    moved: frozenset[tuple[str, date]]
    # Closed bills that were decided to be our own typo, and are now paid their right amounts.
    typos: Sequence[tuple[Result, Amount]]

    def moves_payment(self, row: Result) -> bool:
        bill = row.bill
        return bool(bill.period) and (bill.site_number or bill.customer_id, row.choice.days[-1]) in self.moved

    @property
    def accounts(self) -> list[Account]:
        return self.matching.accounts.all

    @property
    def matches(self) -> list[Match]:
        return self.matching.matches

    @cached_property
    def paid_later(self) -> Amount:
        """Return what was paid of the accounts after the month's last day."""
        last = self.month.last_day
        later = (m for m in self.matches if last < m.day < date.max and m.origin != "again" and m.counts)
        return sum(match.yen for match in later)

    def account_of(self, row: Result, is_duplicate: bool = False) -> Account | None:
        """Return a row's account, if the books have it at hand."""
        if account := self.by_position.get(row.position):
            return account
        same = [a for a in self.matching.accounts.of_customer(customer_of(row.bill)) if a.month == row.month]
        same = [account for account in same if not is_duplicate or account.number > 0]
        return same[-1] if same and (is_duplicate or len(same) == 1) else None

    @cached_property
    def _for_earlier_bills(self) -> dict[str, list[date]]:
        """Return by customer the days of the payments for bills before the books' own."""
        found: dict[str, list[date]] = {}
        for match in (match for match in self.matches if match.status == "unmatched"):
            if match.doubt == "outside" or match.payment.kind == "statement":
                found.setdefault(id_key(match.payment.customer_id or ""), []).append(match.day)
        return found

    def has_all_payments(self, row: Result, since: date, until: date) -> bool:
        """Tell whether the files show that no bill before ours was paid by its customer on these days.

        They do if they hold other customers' payments for such bills, from before the first of the days.
        """
        days = self._for_earlier_bills
        own = (*days.get(id_key(customer_of(row.bill)), ()), *days.get("", ()))
        begins = min(map(min, days.values()), default=date.max)
        return begins <= since and not any(since <= day <= until for day in own)

    @cached_property
    def by_key(self) -> dict[str, Account]:
        return {
            account.key: account for account in self.accounts if account.origin != "own" or account.balance
        }

    @cached_property
    def by_position(self) -> dict[int, Account]:
        return {position: account for account in self.accounts for position in account.positions}


def keep_books(run: RunFacts) -> KeptBooks:
    given, invoices = run.scope.payments, Invoices(run.library, {k: t.items for k, t in run.tables.items()})
    closed = sorted(given.closed, key=lambda books: books.month)
    payments = [payment for file in given.files for payment in file.payments]
    days = [payment.date for payment in payments if payment.date]
    month = month_of_run(run.rows) or month_of(max(days, default=date.today()))
    named = {payment.month for payment in payments if payment.month}
    first = min(days, default=month.first_day).replace(day=1)
    since = min([month_of(first).shift(-_MONTHS_BACK), *(each.shift(-1) for each in named)])

    charged = customers_charged(late_rows := with_late_charges(run))
    own, changes = invoices.open_accounts(run.rows)
    entered = _entered(run, invoices, since, first) if payments else []
    wanted = {payment.customer_id or "" for payment in payments} | {r.bill.customer_id or "" for r in changes}
    filed = _filed(run, since, wanted if not entered else None, charged if late_rows else None)
    earlier = [*filed.values(), *(account for account in entered if account.key not in filed)]
    # A bill that a ledger lists again with other figures takes the place of the closed one.
    own = [account for account in own if not _replaces(account, filed, run)] if run.history.changed else own
    accounts = Accounts([*earlier, *own, *accounts_for_totals(run)], bool(closed))
    if changes and (new := invoices.book_changes(changes, accounts)):
        accounts = Accounts([*accounts.all, *new], bool(closed))
    matching = Matching(accounts, run.history.claims.values(), given.answers)
    moves = list(move_differences(run, accounts, matching.claims)) if closed else []
    take_out_arrears(accounts)

    by_file: defaultdict[object, list[Match]] = defaultdict(list)
    for books in (books for books in closed if days and books.paid_until >= min(days)):
        for match in books.payments():
            by_file[books.month, match.payment.file].append(match)
    waiting = list(closed[-1].waiting()) if closed else []
    recent = (match for books in closed[-_MONTHS_BACK:] for match in books.payments())
    files = [file.payments for file in given.files]
    matching.match(files, list(by_file.values()), waiting, run.scope.role, recent)
    matching.matches += pay_as_shown(run, accounts)
    matching.use_credits()
    late_paid = list(_explain_differences(run, invoices, accounts))
    typos = list(_typos_paid(run, accounts))
    if not given.files:
        _paid_in_the_ledger(run, accounts)

    # With no column of late charges, nothing hangs on a day of payment.
    candidates = accounts.all if late_rows else ()
    dated = [a for a in candidates if a.paid_on and (is_paid_late(a) or a.customer in charged)]
    paid = list(rows_of(dated, run))
    last = max(
        (m.payment.date for m in matching.matches if m.payment.date and m.status != "other"), default=None
    )
    as_of = max(month.last_day, last or date.min)
    _follow_instalments(accounts, as_of)
    mark_missing_debits(accounts.all, matching.matches)
    return KeptBooks(
        matching=matching,
        files=given.files,
        goes_on=bool(closed),
        is_given=bool(given.files) or any(match.targets for match in matching.matches),
        as_of=as_of,
        month=month,
        late_paid=late_paid,
        moves=moves,
        moved=frozenset((m.account.customer, m.account.end) for m in moves).union(*(c.moved for c in closed)),
        typos=typos,
        unchecked_late=_unchecked_late(run, matching, late_rows, paid),
        dated=list(as_paid(paid, run.history)),
        collected=frozenset(row.position for account, rows in paid if account.late_paid for row in rows),
    )


def _unchecked_late(
    run: RunFacts, matching: Matching, late_rows: BillRows, paid: Sequence[tuple[Account, list[Result]]]
) -> int:
    """Count the bills that were just paid late, and whose late charge no export could show."""
    unshown = matching.accounts.all
    if any(map(shows_late_charges, late_rows)):
        if any(run.rows.terms(lambda terms: terms.layout.gives(CARRIED))):
            return 0
        unshown = [account for account, rows in paid if any(predates_payment(r, run.history) for r in rows)]
    late = {a for a in unshown if a.has_new_payment and is_paid_late(a) and not a.late_paid}
    return len(late.difference(_debited(matching, run.scope.role) if late else ()))


def _debited(matching: Matching, role: Role | None) -> Iterator[Account]:
    """Yield the accounts that a direct debit paid at the first try. The utility chose that day."""
    bounced = {id_key(m.payment.customer_id or "") for m in matching.matches if m.status == "failed"}
    for match in matching.matches:
        is_deposit = match.payment.kind == "statement" and role is Role.UTILITY
        if match.counts and not is_deposit and is_direct_debit(match.payment):
            paid = (a for a in match.targets if isinstance(a, Account) and a.paid_on == match.payment.date)
            yield from (a for a in paid if not (a.is_retried or id_key(a.customer) in bounced))


def _follow_instalments(accounts: Accounts, day: date) -> None:
    """Let a part payment wait for the rest until the deadline. After that it is short, like any other."""
    for account in (account for account in accounts.all if account.is_instalment or account.differs):
        account.has_new_payment |= account.is_instalment
        account.is_instalment = account.may_be_instalment(day)


def _entered(run: RunFacts, invoices: Invoices, since: Month, first_day: date) -> list[Account]:
    """Return accounts for the history's bills that no closed month has one for."""
    rows = run.history.results
    rows = rows.where(rows.choices(lambda choice: choice.month is not None and choice.month >= since))
    for books in run.scope.payments.closed if rows else ():
        rows = rows.without(books.span)
    accounts, changes = invoices.open_accounts(rows)
    accounts += invoices.book_changes(changes, Accounts(accounts))
    for account in accounts:
        account.origin, account.before = "entered", account.figures
        account.is_known = account.since >= first_day
    return accounts


def _filed(
    run: RunFacts, since: Month, paying: set[str] | None, charged: set[str] | None
) -> dict[str, Account]:
    """Return the last closed month's accounts, and older ones that a payment or a late charge needs."""
    keys = None if paying is None else set(map(id_key, paying))
    found: dict[str, Account] = {}
    for at, books in enumerate(
        sorted(run.scope.payments.closed, key=lambda books: books.month, reverse=True)
    ):
        is_recent = books.month >= since

        def is_wanted(customer: str, is_late: bool, is_recent: bool = is_recent) -> bool:
            is_charged = charged is not None and (is_late or customer in charged)
            return is_charged or (is_recent and (keys is None or "" in keys or id_key(customer) in keys))

        if not at or is_recent or charged is not None:
            for account in books.accounts(is_wanted if at else None):
                # An account that was still open is in every later filing, up to the one that closed it.
                if not (at and account.balance):
                    found.setdefault(account.key, account)
    return found


def _replaces(account: Account, filed: dict[str, Account], run: RunFacts) -> bool:
    if account.positions[0] not in run.history.changed or (old := filed.get(account.key)) is None:
        return False
    old.adjusted, old.positions = old.adjusted + account.asked - old.asked, account.positions
    return True


def _explain_differences(
    run: RunFacts, invoices: Invoices, accounts: Accounts
) -> Iterator[tuple[Result, Amount]]:
    """Accept a payment that holds an optional item or a late charge. Yield the late charges."""
    differing = [account for account in accounts.all if account.differs]
    for account, rows in rows_of(differing, run):
        if not rows:
            continue
        over = -account.balance
        if over > 0 and not account.late_paid and over in late_additions(rows, account):
            account.adjusted, account.late_paid = account.adjusted + over, over
            yield rows[0], over
        elif account.origin == "own" and rows[0].bill.invoice_total is None and not account.adjusted:
            invoice = invoices.reader(rows[0]).invoice(rows, account.paid)
            if invoice.shares and account.paid == invoice.due and not has_mixed_total(rows[0].bill.layout):
                account.asked = account.paid


def _typos_paid(run: RunFacts, accounts: Accounts) -> Iterator[tuple[Result, Amount]]:
    fitting = [a for a in accounts.all if a.origin == "filed" and a.differs and a.too_much == a.balance]
    for account, rows in rows_of(fitting, run):
        own = [r for r in rows if (filed := run.history.filed_as(r)) and filed.decision == Decision.OUR_ERROR]
        if sum(row.difference or 0 for row in own) == account.balance:
            account.adjusted, account.paid_on = account.adjusted - account.balance, account.last_paid
            yield from ((row, row.difference or 0) for row in own)


def _paid_in_the_ledger(run: RunFacts, accounts: Accounts) -> None:
    """With no file of payments, a closed bill is paid once an export that lists it again gives the day."""
    unpaid = [a for a in accounts.all if a.origin == "filed" and a.balance > 0 and not a.paid]
    for account, rows in rows_of(unpaid, run):
        if rows and all(row.bill.paid_date for row in rows):
            account.pay(account.balance, rows[0].bill.paid_date)


def invoiced(run: RunFacts) -> Iterator[Account]:
    """Yield an account for each of the run's invoices and corrections, as it was issued."""
    invoices = Invoices(run.library, {key: table.items for key, table in run.tables.items()})
    accounts, changes = invoices.open_accounts(run.rows)
    yield from accounts
    yield from (invoices.account([row]) for row in changes)
