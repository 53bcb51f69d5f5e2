"""Opens an account for each invoice among some rows."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from datetime import date

from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.continuity import is_repeat
from reconcile.audit.results import Result
from reconcile.audit.supplies import customer_of, utility_name
from reconcile.audit.tables.invoices import InvoiceReader
from reconcile.audit.tables.item_questions import shares_amounts
from reconcile.audit.tables.items import Item, Role, has_mixed_total, items_of
from reconcile.books.accounts import Account, Accounts
from reconcile.core.exact import Amount
from reconcile.core.findings import SKIPPED, TOTAL, WRONG
from reconcile.core.months import month_of
from reconcile.intake.bills.bill import LineColumns
from reconcile.intake.bills.columns import FIRST_BILLS
from reconcile.rating.library import Library

_OF_A_WRONG_TOTAL = frozenset({TOTAL})
_REWARDS = re.compile("ポイント|クーポン|points", re.IGNORECASE)
_PUTS_RIGHT = re.compile(
    "[精清]算|過請求|誤請求|過[大少小]|過?徴収|不足|追加請求|訂正|差額|[前先0-9][月回].*調整"
)
_NO_ITEM = (Role.PAID, Role.ASKED, Role.LIKE_THE_BILL)


class Invoices:
    """`items` are those of the run's own tables. The history's go by their headers alone."""

    def __init__(self, library: Library, items: Mapping[LineColumns, Sequence[Item]]) -> None:
        self._library, self._items = library, items
        self._readers: dict[LineColumns, InvoiceReader] = {}
        self._about: dict[Hashable, tuple[str, date, date, date | None]] = {}
        self._plain: dict[LineColumns, bool] = {}

    def reader(self, row: Result) -> InvoiceReader:
        bill = row.bill
        if (reader := self._readers.get(bill.line_columns)) is None:
            items = self._items.get(bill.line_columns) or items_of(bill.layout, bill.line_columns)
            own = [item for item in items if item.role not in _NO_ITEM]
            reader = self._readers[bill.line_columns] = InvoiceReader(own, self._library.prices)
        return reader

    def open_accounts(self, rows: BillRows) -> tuple[list[Account], list[Result]]:
        """Return the first bills' accounts, and the rows that change one: reversals, slips and rebills."""
        together: defaultdict[Hashable, list[Result]] = defaultdict(list)
        changes = []
        for row in rows.bills():
            bill = row.bill
            if bill.period is None or bill.total is None or row.status is SKIPPED:
                continue
            if bill.slip_kind not in FIRST_BILLS:
                changes.append(row)
            elif bill.invoice_id:
                together[bill.utility, bill.invoice_id, None].append(row)
            else:
                whose = bill.site_number or bill.customer_id or row.position
                together[bill.utility, whose, row.choice.month].append(row)
        accounts: list[Account] = []
        for own in together.values():
            if len(own) == 1:
                accounts.append(self.account(own))
            else:
                accounts += (self.account(part, number) for number, part in enumerate(self._invoices(own)))
        return accounts, changes

    def _invoices(self, rows: list[Result]) -> Iterator[list[Result]]:
        """Yield the rows of each invoice, among those of one number or of one customer's month."""
        firsts: dict[Hashable, Result] = {}
        repeats = []
        for row in rows:
            first = firsts.setdefault((customer_of(row.bill), row.bill.supply_point, row.choice.days), row)
            if first is not row and is_repeat(first.bill, row.bill):
                repeats.append([row])
            elif first is not row:
                firsts[row.position] = row
        rest = list(firsts.values())
        if rest[0].bill.invoice_id or self._one_total(rest) is not None:
            yield rest
        else:
            yield from ([row] for row in rest)
        yield from repeats

    def _one_total(self, rows: list[Result]) -> Amount | None:
        """Return the figure that stands for all these rows, if one does."""
        found = self.reader(rows[0]).of_one_number(rows)
        return found[0].asked if len(found) == 1 and len(found[0].rows) == len(rows) else None

    def account(self, rows: list[Result], number: int = 0) -> Account:
        first = rows[0]
        bill = first.bill
        if (about := self._about.get(kind := (first.choice, bill.utility, bill.due_date))) is None:
            about = self._about[kind] = self._terms_of(first)
        account = Account(
            about[0],
            bill.site_number or bill.customer_id or "",
            bill.site or bill.customer_name or "",
            bill.invoice_id or "",
            *about[1:],
            0,
            number if bill.customer_id or bill.invoice_id else bill.row,
            bill.department or "",
            positions=(first.position,),
        )
        if bill.row in bill.layout.debited and not number:
            account.debit_day = bill.due_date
        if len(rows) > 1:
            account.positions = tuple(row.position for row in rows)
            account.others = tuple(sorted({customer_of(row.bill) for row in rows} - {account.customer, ""}))
            account.gas = sum(row.bill.total or 0 for row in rows)
        if len(rows) == 1 and first.judgement.amounts and not first.findings and self._is_plain(first):
            account.asked = bill.total or 0
        else:
            self._ask(account, rows)
            account.too_much = sum(row.difference or 0 for row in rows if row.status in WRONG)
        return account

    def _is_plain(self, row: Result) -> bool:
        """Tell whether its table has nothing that a right bill may ask for besides its gas charge."""
        if (is_plain := self._plain.get(row.bill.line_columns)) is None:
            layout, items = row.bill.layout, self.reader(row).items
            has_total = layout.gives("invoice_total") or has_mixed_total(layout)
            is_plain = not has_total and all(item.figure is not None for item in items)
            self._plain[row.bill.line_columns] = is_plain
        return is_plain

    def _terms_of(self, row: Result) -> tuple[str, date, date, date | None]:
        bill, period = row.bill, row.bill.period
        assert period
        utility = utility_name(row, self._library.catalogue)
        since = month_of(period.end).first_day if period.known == "month" else period.end
        return utility, period.end, since, row.due_date or bill.due_date

    def _ask(self, account: Account, rows: list[Result]) -> None:
        """Fill in what the rows ask for: as the export says, or else as their items come to."""
        reader, stated = self.reader(rows[0]), self._stated(rows)
        if not (reader.items and any(_has_items(row, reader.items) for row in rows)):
            account.asked = sum([row.bill.total or 0 for row in rows]) if stated is None else stated
            return
        invoice = reader.invoice(rows, stated)
        account.asked = max(invoice.due, min(invoice.gas, 0)) if stated is None else stated
        for share in (share for share in invoice.shares if share.is_counted):
            if share.item.is_of_earlier_months and share.item.source != "carried_late_charge":
                account.arrears += share.yen
            elif _settles(share.item):
                account.credit -= share.yen
        if account.arrears < 0:
            account.credit, account.arrears = account.credit - account.arrears, 0

    def _stated(self, rows: list[Result]) -> Amount | None:
        bill = rows[0].bill
        if len(rows) > 1 and (whole := self._one_total(rows)) is not None:
            return whole
        if bill.invoice_total is None and has_mixed_total(bill.layout):
            mapped = [item for item in self.reader(rows[0]).items if item.is_mapped]
            return sum((r.bill.stated_total or 0) + sum(item.of(r.bill) for item in mapped) for r in rows)
        # A figure for several customers is no one's own, and under 引落額 a 0 is a bill that is not yet paid.
        if not all(row.bill.invoice_total for row in rows) or shares_amounts(bill):
            return None
        return sum([row.bill.invoice_total or 0 for row in rows])

    def book_changes(self, changes: Sequence[Result], accounts: Accounts) -> list[Account]:
        """Add each reversal, slip and rebill to its bill's account. Return new ones where there is none."""
        new: dict[Hashable, Account] = {}
        for row in changes:
            own = self.account([row])
            same = [a for a in accounts.of_customer(own.customer) if a.month == own.month]
            same = [a for a in same if a.utility == own.utility] or same
            # A reversal takes back the bill of its own amount, and of two alike the unpaid one.
            taken = [a for a in same if a.owed == -own.asked] or [a for a in same if a.end == own.end] or same
            if not taken:
                account = new.setdefault((own.utility, own.customer or row.position, own.month), own)
                if account is own:
                    own.adjusted, own.asked, own.number = own.asked, 0, -1
                    continue
            else:
                account = max(reversed(taken), key=lambda account: account.balance)
                account.positions = (*account.positions, row.position)
            account.adjusted += own.asked
        return list(new.values())


def _settles(item: Item) -> bool:
    """Tell whether it may square an earlier bill. Our own 精算額 is followed with the rows."""
    is_credit = item.role is Role.DEDUCTED and not _REWARDS.search(item.header)
    return is_credit or (isinstance(item.source, int) and bool(_PUTS_RIGHT.search(item.header)))


def _has_items(row: Result, items: Sequence[Item]) -> bool:
    """Tell whether it may ask for more or less than its gas charge. A line that agrees is part of that."""
    are_lines_right = row.judgement.amounts is not None and row.findings.lines <= _OF_A_WRONG_TOTAL
    return any(item.of(row.bill) for item in items if item.figure is None or not are_lines_right)


def take_out_arrears(accounts: Accounts) -> None:
    """Leave with the older accounts the arrears that an invoice asks for, as far as the books have them."""
    for account in accounts.all:
        if account.arrears and account.origin != "filed":
            older = (a for a in accounts.beside(account) if a.end < account.end and a.is_known)
            held = min(account.arrears, sum(max(other.balance, 0) for other in older))
            account.asked, account.arrears = account.asked - held, held
            if account.origin == "entered":
                account.before = account.asked, 0, 0
