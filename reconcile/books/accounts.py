"""An account for each invoice, and the ways in which a payment names one."""

from bisect import insort
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from operator import attrgetter
from typing import Literal

from reconcile.core.exact import Amount
from reconcile.core.ids import id_key, may_be_one
from reconcile.core.months import Month, month_of
from reconcile.core.text import company_key

PaymentState = Literal["paid", "short", "over", "unpaid"]
# What was asked, adjusted and paid.
Figures = tuple[Amount, Amount, Amount]
_ROUND_YEN = 1000


@dataclass(slots=True, eq=False)
class Account:
    """What one invoice asks for, and what has been paid of it. A filing keeps the fields before `before`."""

    utility: str
    customer: str
    name: str
    invoice: str
    # The last day of its period, and the first on which it can have been paid.
    end: date
    since: date
    due: date | None
    # Without the arrears that older accounts hold.
    asked: Amount
    # Among the accounts that agree in all that `key` has besides.
    number: int = 0
    department: str = ""
    # The other customers that it is for.
    others: tuple[str, ...] = ()
    arrears: Amount = 0
    adjusted: Amount = 0
    paid: Amount = 0
    # The day on which it was paid in full, and the late charge that was paid with it.
    paid_on: date | None = None
    late_paid: Amount = 0
    # What the export's own column showed as paid. A file of payments may show it again.
    shown: Amount = 0
    # Why its last debit bounced.
    bounced: str = ""
    # What its gas charges are proved to be wrong by.
    too_much: Amount = 0
    # The part of `paid` that an older account's credit paid.
    from_credit: Amount = 0
    # A part is paid and the rest is not yet due, so nobody has been asked about it.
    is_instalment: bool = False
    # An account that is no bill's holds what a sum of several bills is out by. They come to `whole`.
    whole: Amount = 0
    # What their invoice's total asks beyond them. It is `asked` once it is paid, or decided to be so.
    unexplained: Amount = 0
    # The day of the direct debit that its invoice prints, until that has been found missing.
    debit_day: date | None = None

    before: Figures = (0, 0, 0)
    # Its rows in the table of bills, where they are known.
    positions: tuple[int, ...] = ()
    # "entered" is an earlier bill that no closed month has an account for.
    origin: Literal["own", "filed", "entered"] = "own"
    # False while it may have been paid before the first payment that we have.
    is_known: bool = True
    has_new_payment: bool = False
    last_paid: date | None = None
    # It was paid after its debit had bounced.
    is_retried: bool = False
    # What its rows' gas charges come to, where it has several.
    gas: Amount | None = None
    # What another record says was paid, where the files of payments do not bear that out.
    said_paid: Amount = 0
    # A credit that the invoice says it has taken off. It is negative for an earlier shortfall that it adds.
    credit: Amount = 0
    # The day on which this run's statements should show its debit, and do not.
    not_debited_on: date | None = None

    @property
    def key(self) -> str:
        parts = company_key(self.utility), id_key(self.customer), self.end, self.invoice, self.number
        return "|".join(map(str, parts))

    @property
    def month(self) -> Month:
        return month_of(self.end)

    @property
    def owed(self) -> Amount:
        return self.asked + self.adjusted

    @property
    def balance(self) -> Amount:
        return self.asked + self.adjusted - self.paid

    @property
    def difference(self) -> Amount:
        """Return what a debit for several bills may hold of it."""
        return self.balance if self.asked or self.paid else self.unexplained

    @property
    def figures(self) -> Figures:
        return self.asked, self.adjusted, self.paid

    @property
    def state(self) -> PaymentState:
        """A credit that a slip left is no overpayment, nor is a further bill a short one."""
        balance = self.balance
        if balance > 0:
            has_any = self.has_new_payment or self.paid != self.from_credit
            return "short" if has_any and self.paid != self.asked else "unpaid"
        return "over" if balance and self.paid and (self.paid != self.asked or not self.owed) else "paid"

    @property
    def shown_state(self) -> str:
        """For a reader, to whom an instalment is not short."""
        return "instalment" if self.is_instalment else self.state

    @property
    def differs(self) -> bool:
        """Tell whether this run's payments leave it short or over."""
        return (
            self.has_new_payment
            and self.paid != self.asked + self.adjusted
            and self.state in ("short", "over")
        )

    def may_be_instalment(self, day: date) -> bool:
        """Tell whether a round sum or a half of it is paid, and the deadline for the rest has not passed."""
        is_part = self.paid % _ROUND_YEN == 0 or -1 <= self.balance - self.paid <= 1
        is_part = is_part and self.balance >= _ROUND_YEN and self.balance != self.too_much
        return is_part and self.state == "short" and self.due is not None and day <= self.due

    def pay(self, yen: Amount, day: date | None) -> None:
        self.asked = self.asked or self.unexplained
        was = self.asked + self.adjusted - self.paid
        self.paid += yen
        self.is_retried |= bool(self.bounced) or yen < 0
        self.is_known, self.bounced, self.last_paid = True, "", day
        # A payment that is taken back whole leaves the bill unpaid.
        self.has_new_payment = yen >= 0 or bool(self.paid)
        if was > yen:
            self.paid_on = None
        elif was > 0:
            self.paid_on = day


class Accounts:
    """Oldest first under each customer and invoice number."""

    def __init__(self, accounts: Iterable[Account], goes_on: bool = False) -> None:
        """With `goes_on`, closed months have earlier ones than these."""
        self._goes_on = goes_on
        self.all = sorted(accounts, key=attrgetter("end"))
        self._by_customer: defaultdict[str, list[Account]] = defaultdict(list)
        self._by_invoice: defaultdict[str, list[Account]] = defaultdict(list)
        for account in self.all:
            if account.customer:
                self._by_customer[id_key(account.customer)].append(account)
            for customer in account.others:
                self._by_customer[id_key(customer)].append(account)
            if account.invoice:
                self._by_invoice[id_key(account.invoice)].append(account)
        self.differences = [account for account in self.all if account.whole]

    def add(self, difference: Account) -> None:
        insort(self.all, difference, key=attrgetter("end"))
        self.differences.append(difference)

    def of_customer(self, customer: str | None) -> list[Account]:
        found = self._by_customer.get(id_key(customer), []) if customer else []
        if len(found) == 1 and found[0].customer == customer:
            return found
        return [
            a for a in found if a.customer == customer or a.others or may_be_one(a.customer, customer or "")
        ]

    def of_invoice(self, invoice: str | None) -> list[Account]:
        return self._by_invoice.get(id_key(invoice), []) if invoice else []

    @cached_property
    def _by_balance(self) -> dict[Amount, list[Account]]:
        found: dict[Amount, list[Account]] = {}
        for account in self.all:
            found.setdefault(account.balance, []).append(account)
        return found

    def unpaid_for(self, yen: Amount) -> list[Account]:
        """Return those that had this balance when that was first asked."""
        return self._by_balance.get(yen, [])

    def beside(self, account: Account) -> list[Account]:
        """Return the same customer's other accounts with the same utility."""
        same = self.of_customer(account.customer)
        return [other for other in same if other is not account and other.utility == account.utility]

    @property
    def first_month(self) -> Month:
        return self.all[0].month if self.all and not self._goes_on else Month(1, 1)

    def has_month(self, month: Month | None, day: date) -> bool:
        """Tell whether the books have that month's bills, or with none named, any from before that day."""
        if not self.all:
            return False
        return self.all[0].month <= month <= self.all[-1].month if month else self.all[0].end <= day
