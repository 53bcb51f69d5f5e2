"""Matches a run's payments to its accounts and claims, whatever kind of file they come from."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import timedelta

from reconcile.books.accounts import Account, Accounts
from reconcile.books.claims import Claim
from reconcile.books.matches import Match, Status, mark_repeats, number_alike
from reconcile.books.payees import Payees, is_taken_back, names_another_payee, names_gas, payee_of
from reconcile.books.receipts import match_receipts, pay_customer, pay_named
from reconcile.books.settling import OpenClaims
from reconcile.books.statements import StatementMatcher, pays_by_deposits
from reconcile.books.sums import selections
from reconcile.books.together import nearest, pay_together, sum_of
from reconcile.core.exact import Amount, magnitude
from reconcile.core.ids import site_key
from reconcile.core.roles import Role
from reconcile.core.text import company_key
from reconcile.intake.payments.payment import Payment

# How far apart a list of payments and the bank may date the same one.
_SAME_PAYMENT = timedelta(days=5)
_MOST_TOGETHER = 2000


class Matching:
    """`answers` are reviewers' notes, by the ids of the payments that they are on."""

    def __init__(self, accounts: Accounts, claims: Iterable[Claim], answers: Mapping[str, str]) -> None:
        self.accounts, self.claims, self._answers = accounts, OpenClaims(), answers
        self.claims.add(claims)
        self.matches: list[Match] = []
        self.payees = Payees((), (), are_customers=False)
        self._by_name: defaultdict[str, list[Account | Claim]] = defaultdict(list)

    def match(
        self,
        files: Sequence[Sequence[Payment]],
        closed: Sequence[Sequence[Match]],
        waiting: Sequence[Match],
        role: Role | None,
        earlier: Iterable[Match] = (),
    ) -> None:
        """Match the files' payments, less those that `closed` months have, and the `waiting` ones again.

        The last months' `earlier` payments show under what name each utility debits.
        """
        own = [[_new(payment) for payment in file] for file in files if file]
        # The bank's word on a debit stands, and a list of receipts that has it too repeats it.
        own.sort(key=lambda file: file[0].payment.kind != "debits")
        is_utility = False
        statements = [file for file in own if file[0].payment.kind == "statement"]
        for file in statements:
            is_utility = role is Role.UTILITY or (
                role is not Role.CUSTOMER and pays_by_deposits(file, self.accounts)
            )
            for line in file:
                line.yen = line.yen if is_utility else -line.yen
                if not (names_gas(line.payment.memo) or line.payment.problem):
                    line.status, line.is_private = "other", True
        mark_repeats(closed, own)
        self.matches = [*waiting, *(match for file in own for match in file)]
        lists = [file for file in own if file[0].payment.kind != "statement"]
        for match in (match for match in waiting if match.is_held):
            self._pay_held(match)
        lists.append([m for m in waiting if m.payment.kind != "statement" and not (m.targets or m.doubt)])
        match_receipts(lists, self.accounts, self.claims)
        lines = [m for m in self._left() if m.payment.kind == "statement"]
        self._confirm(lines, [match for file in lists for match in file])
        lines = [line for line in lines if not line.targets]
        self.payees = Payees(lines, self.accounts.all, is_utility, earlier)
        StatementMatcher(self.accounts, self.claims, self.payees).match(lines)
        self._credits_returned([line for line in lines if line.yen < 0])
        _take_back(lines)
        number_alike(left := [match for match in self._left() if match.status == "unmatched"])
        for match in left if self._answers else ():
            self._answer(match)
        for match in left if self._answers else ():
            self._pay_the_one_left(match)

    def _pay_the_one_left(self, line: Match) -> None:
        """Of bills alike that a line may be for, the answers on other lines may leave only one unpaid."""
        if line.doubt != "ambiguous" or line.payment.kind != "statement":
            return
        bills = [target for target in line.targets if isinstance(target, Account)]
        unpaid = [bill for bill in bills if bill.balance > 0]
        is_one = len(unpaid) == 1 < len(bills) and unpaid[0].balance == line.yen
        if is_one and self.payees.is_plain(line, unpaid[0].utility):
            unpaid[0].pay(line.yen, line.payment.date)
            line.goes_to(unpaid)
        elif unpaid:
            line.targets = unpaid

    def _pay_held(self, match: Match) -> None:
        """Pay the bill that a closed month held it for, if that has come."""
        match.doubt = "outside"
        own = (a for a in self.accounts.of_customer(match.customer) if a.origin != "filed" and a.is_known)
        if come := [account for account in own if account.since <= match.day and account.balance > 0]:
            pay_named(match, come, self.accounts)

    def _left(self) -> list[Match]:
        return [
            match
            for match in self.matches
            if match.status in ("unmatched", "other") and match.origin != "again"
            if match.yen and not (match.payment.problem or match.is_held)
        ]

    @property
    def has_any_left(self) -> bool:
        return bool(self._left())

    def _confirm(self, lines: Sequence[Match], listed: Sequence[Match]) -> None:
        """Take a statement's line for a payment that a list has too, so that it counts once."""
        by_amount: defaultdict[Amount, list[Match]] = defaultdict(list)
        for match in listed if lines else ():
            if match.targets and not match.doubt:
                by_amount[match.yen].append(match)
        for line in (line for line in lines if not names_another_payee(line.payment.memo)):
            same = by_amount.get(line.yen, [])
            if twin := next((m for m in same if abs(m.day - line.day) <= _SAME_PAYMENT), None):
                same.remove(twin)
                line.goes_to(twin.targets)

    def _credits_returned(self, lines: Sequence[Match]) -> None:
        credits: defaultdict[Amount, list[Account]] = defaultdict(list)
        for account in self.accounts.all if lines else ():
            if account.balance < 0:
                credits[account.balance].append(account)
        for line in (line for line in lines if not names_another_payee(line.payment.memo)):
            same = [a for a in credits.get(line.yen, ()) if a.balance and a.since <= line.day]
            if len(same) == 1 and self.payees.is_plain(line, same[0].utility):
                same[0].pay(line.yen, line.payment.date)
                line.goes_to(same)

    def answer_to(self, match: Match) -> set[str]:
        words = re.split(r"[、,，;\n]+", self._answers.get(match.id, ""))
        return {site_key(word) for word in words if word.strip()}

    def _answer(self, match: Match) -> None:
        """Match it to what its note names, if that holds nothing but customers or one utility."""
        if match.is_held or not (words := self.answer_to(match)):
            return
        if not self._by_name:
            targets: list[Account | Claim] = [*self.accounts.all, *self.claims.all()]
            for target in targets:
                for name in _names_of(target):
                    self._by_name[name].append(target)
        if not all(word in self._by_name for word in words):
            if utility := self._utility_called(self._answers[match.id]):
                self._pay_utility(match, utility)
            return
        named = [target for word in sorted(words) for target in self._by_name[word]]
        accounts = sorted({a for a in named if isinstance(a, Account)}, key=lambda a: (a.end, a.key))
        claims = list(dict.fromkeys(claim for claim in named if isinstance(claim, Claim)))
        if claims and self.claims.settle_named(match, match.yen > 0, claims):
            match.is_answered = True
        elif accounts and match.yen > 0:
            is_invoice = any(site_key(account.invoice) in words for account in accounts)
            (pay_named if is_invoice else pay_customer)(match, accounts, self.accounts)
            match.is_answered = True

    def _utility_called(self, words: str) -> str:
        """Return the one of that name, or else the only one whose name begins so."""
        key, targets = company_key(words), (each for own in self._by_name.values() for each in own)
        names = {company_key(utility): utility for utility in dict.fromkeys(t.utility for t in targets)}
        begun = [utility for name, utility in names.items() if len(key) > 1 and name.startswith(key)]
        return names.get(key) or (begun[0] if len(begun) == 1 else "")

    def _pay_utility(self, match: Match, utility: str) -> None:
        """Pay what it fits or comes nearest to. If nothing is near, only whose it is has been answered."""
        match.utility, match.is_private, claims = utility, False, self.claims.of_utility(utility)
        own = (a for a in self.accounts.all if a.balance > 0 and a.since <= match.day)
        unpaid = [a for a in own if match.yen > 0 and company_key(a.utility) == company_key(utility)]
        balances = [account.balance for account in unpaid]
        exact = list(selections(balances, match.yen)) if len(unpaid) <= _MOST_TOGETHER else []
        group = (
            tuple(unpaid[at] for at in sorted(exact[0])) if len(exact) == 1 else nearest(unpaid, match.yen)
        )
        off = magnitude(match.yen - sum_of(group))
        if off and claims and self.claims.settle_named(match, match.yen > 0 or len(claims) > 1, claims):
            match.is_answered = True
        # Of bills alike, the company's name does not say which.
        elif 2 * off <= sum_of(group) and (len(group) > 1 or balances.count(sum_of(group)) == 1):
            pay_together(match, group, self.accounts)
            match.is_answered = True

    def settle_claims(self, found: Iterable[Claim], on_bills: Collection[str]) -> None:
        """Add the claims that this run has `found`, and match what is left to all that are open.

        Its rows have settled those whose keys are `on_bills`, so money for one of them comes a second time.
        """
        self.claims.add(found)
        self._by_name.clear()
        for match in self._left():
            if match.payment.kind != "statement":
                self.claims.settle_named(match, whole_only=False)
            elif not (match.doubt not in ("", "outside") or names_another_payee(match.payment.memo)):
                self.claims.settle_by_amount(match, self.payees)
        number_alike(left := [m for m in self.matches if m.status == "unmatched" and m.origin == "new"])
        for match in left if self._answers else ():
            self._answer(match)
        for match in self.matches if self.claims.settled.keys() & on_bills else ():
            if twice := [
                t for t in match.targets if isinstance(t, Claim) and t.key in on_bills and not match.doubt
            ]:
                match.status, match.doubt, match.utility = "unmatched", "twice", twice[0].utility
                match.is_answered, match.targets = False, twice
        for account in self.accounts.all:
            if account.differs:
                self._offset(account, on_bills)

    def _offset(self, account: Account, on_bills: Collection[str]) -> None:
        """Take a payment that is short or over by just what is owed besides for the settling of that."""
        balance, own = account.balance, self.claims.of_customer(account.customer)
        if account.whole:
            own = self.claims.of_utility(account.utility)
        # A wrong bill that is paid at its right amount still wants its slip.
        others = (
            c for c in own if c.is_open and c.decision and c.end != account.end and c.key not in on_bills
        )
        if claims := self.claims.coming_to(others, balance):
            self.claims.settle(claims, account.last_paid, "offset")
            account.adjusted -= balance
            account.paid_on = account.paid_on or account.last_paid

    def use_credits(self) -> None:
        """Move a customer's credit to the bill that was issued, or paid, that much the less for it."""
        for account in self.accounts.all:
            if not (account.credit or (account.has_new_payment and account.balance > 0)):
                continue
            for other in (other for other in self.accounts.beside(account) if other.balance < 0):
                if -other.balance in (account.credit, account.balance):
                    yen = -other.balance
                    if yen == account.credit:
                        account.asked, account.credit = account.asked + yen, 0
                    account.from_credit += yen
                    other.paid -= yen
                    account.paid += yen
                    break


def _take_back(lines: Sequence[Match]) -> None:
    """Undo a debit that comes back on its own day, or as a line that says so."""
    paid = {(payee_of(line), -line.yen): line for line in lines if line.status == "matched"}
    for line in (line for line in lines if line.yen < 0 and not line.targets):
        debit = paid.get((payee_of(line), line.yen))
        if debit and (debit.day == line.day or is_taken_back(line.payment.memo)):
            del paid[payee_of(line), line.yen]
            accounts = [target for target in debit.targets if isinstance(target, Account)]
            for account in accounts:
                account.pay(line.yen if len(accounts) == 1 else -account.paid, line.payment.date)
            line.goes_to(accounts)


def _new(payment: Payment) -> Match:
    status: Status = (
        "failed" if payment.is_failed else "unmatched" if payment.amount or payment.problem else "other"
    )
    return Match(payment, payment.amount, status, payment.customer_id or "")


def _names_of(target: Account | Claim) -> set[str]:
    invoice = target.invoice if isinstance(target, Account) else ""
    return {site_key(name) for name in (target.customer, target.name, invoice) if name}
