"""Matches a bank statement by amount and date. A line that fits no bill and names no gas is left alone."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import combinations

from reconcile.books.accounts import Account, Accounts
from reconcile.books.matches import Match
from reconcile.books.payees import Payees, names_another_payee, names_gas, payee_of
from reconcile.books.receipts import LATE_SHARE, pay_customer, pay_named
from reconcile.books.settling import OpenClaims
from reconcile.books.sums import selections
from reconcile.books.together import Group, groups_of, months_of, nearest, pay_together, sum_of
from reconcile.core.exact import Amount, magnitude
from reconcile.core.months import month_of
from reconcile.core.text import narrow

_NUMBER = re.compile(r"[0-9][0-9-]{4,}[0-9]")
# How long after its reading a bill is looked for under a payee who may be anyone.
_USUALLY_PAID = timedelta(days=75)
_TWICE_WITHIN = timedelta(days=20)
_MOST_IN_A_POOL, _MOST_LEFT_OVER, _MOST_COMPARED = 2000, 200, 1_000_000
# What a line pays of each account.
_Shares = dict[Account, Amount]
# A debit for several bills may miss them by such a slip as is at most this part of them.
_SLIP_SHARE = 20


def pays_by_deposits(lines: Sequence[Match], accounts: Accounts) -> bool:
    """Tell whether it is a utility's statement: more deposits than withdrawals are for a bill's amount."""
    asked = {account.asked for account in accounts.all}
    fitting = Counter(line.payment.amount > 0 for line in lines if magnitude(line.payment.amount) in asked)
    return fitting[True] > fitting[False]


class StatementMatcher:
    """Goes from the surest evidence to the least sure, so that a chance amount takes no line's bill."""

    def __init__(self, accounts: Accounts, claims: OpenClaims, payees: Payees) -> None:
        self._accounts, self._claims, self._payees = accounts, claims, payees
        self._whose: dict[tuple[Match, str], bool] = {}

    def match(self, lines: Sequence[Match]) -> None:
        """Match the lines that pay. Those that may be gas and fit nothing stay `unmatched`."""
        lines = sorted((line for line in lines if line.yen > 0), key=lambda line: line.day)
        for line in lines:
            self._by_number(line)
        gas = [line for line in lines if names_gas(line.payment.memo)]
        self._singly(gas)
        self._in_groups(gas)
        # Each line that is left is held against every account.
        most = min(_MOST_LEFT_OVER, _MOST_COMPARED // (len(self._accounts.all) + 1))
        if len(left := _open(gas)) <= most:
            self._twice(left)
            self._in_instalments(_open(left))
            self._in_any_selection(_open(left))
            self._nearly_together(_open(left))
            self._nearly(_open(left))
        others = [
            line for line in lines if line.status == "other" and not names_another_payee(line.payment.memo)
        ]
        self._singly(others)
        self._in_groups(others)
        paying = {payee_of(line) for line in others if line.status == "matched"}
        self._twice([line for line in _open(others) if payee_of(line) in paying][:most])
        _all_again(lines)
        for line in _open(gas):
            line.utility = self._payees.utility_of(line)
            # The books' first month has the debits for the bills before theirs.
            is_first = line.origin == "waiting" or month_of(line.day) <= self._accounts.first_month
            line.doubt = "outside" if is_first else ""

    def _pay(self, line: Match, shares: _Shares) -> None:
        accounts = list(shares)
        utility = accounts[0].utility
        if len(accounts) > 1:
            self._payees.learn(line, utility, len(accounts))
        if not self._payees.is_plain(line, utility):
            _ask(line, accounts)
            return
        for account, yen in shares.items():
            account.pay(yen, line.payment.date)
        line.goes_to(accounts)

    def _can_pay(self, line: Match, account: Account) -> bool:
        is_any_time = account.is_known and names_gas(line.payment.memo)
        is_in_time = account.since <= line.day and (is_any_time or line.day <= account.end + _USUALLY_PAID)
        return is_in_time and not self._payees.is_anothers(line, account.utility)

    def _amounts_for(self, account: Account) -> set[Amount]:
        """Return what a right debit may be: its balance or its invoice, less anything that is owed back."""
        if account.paid:
            return {account.balance}
        back = self._owed_back(account)
        return {account.balance, account.asked, *(account.balance - yen for yen in (*back, sum(back)))}

    def _owed_back(self, account: Account) -> list[Amount]:
        """Return its customer's open claims and credits, and what it is itself proved wrong by."""
        own = self._claims.of_customer(account.customer)
        back = [claim.amount for claim in own if claim.is_open and claim.end != account.end]
        back += [-other.balance for other in self._accounts.beside(account) if other.balance < 0]
        return [*back, account.too_much] if account.too_much and not account.adjusted else back

    def _ways_to_pay(self, group: Sequence[Account]) -> Iterator[tuple[Amount, _Shares]]:
        """Yield each sum that a debit for them all may be, and by how much it is less for which."""
        whole, back = sum(account.balance for account in group), {a: self._owed_back(a) for a in group}
        each = [{account: yen} for account, own in back.items() for yen in own]
        for less in (
            {},
            *each,
            *[{account: sum(own) for account, own in back.items() if own}] * (len(each) > 1),
        ):
            yield whole - sum(less.values()), less

    def _by_number(self, line: Match) -> None:
        """Match a line that holds a customer's number or an invoice's."""
        for number in _NUMBER.findall(narrow(line.payment.memo)):
            invoiced = self._accounts.of_invoice(number)
            named = invoiced or self._accounts.of_customer(number)
            named = [account for account in named if account.since <= line.day]
            if named and (names_gas(line.payment.memo) or any(a.balance == line.yen for a in named)):
                if any(account.is_known or account.balance == line.yen for account in named):
                    (pay_named if invoiced else pay_customer)(line, named, self._accounts)
                return

    def _unpaid(self) -> Iterator[Account]:
        return (account for account in self._accounts.all if account.balance > 0)

    def _singly(self, lines: Sequence[Match]) -> None:
        by_amount: defaultdict[Amount, list[Account]] = defaultdict(list)
        for account in self._unpaid() if lines else ():
            for yen in self._amounts_for(account):
                by_amount[yen].append(account)
        # The second time round, the bills that only one line fits are out of the way.
        for is_last in (False, True):
            waiting = Counter(line.yen for line in _open(lines))
            for line in _open(lines):
                same = (
                    a for a in by_amount.get(line.yen, ()) if not a.has_new_payment or a.balance == line.yen
                )
                fitting = [account for account in same if self._can_pay(line, account)]
                fitting = [account for account in fitting if account.balance == line.yen] or fitting
                fitting = [account for account in fitting if account.is_known] or fitting[::-1]
                if is_last:
                    utility = self._payees.utility_of(line)
                    fitting = [account for account in fitting if account.utility == utility] or fitting
                    fitting = [account for account in fitting if account.due == line.day] or fitting
                is_only = len({(a.utility, a.customer or id(a)) for a in fitting}) == 1
                # As many lines as bills pay them all.
                is_one_of_all = is_last and 0 < len(fitting) <= waiting[line.yen]
                if is_one_of_all or (
                    is_only and (is_last or self._payees.is_plain(line, fitting[0].utility))
                ):
                    self._pay(line, {fitting[0]: line.yen})
                    waiting[line.yen] -= 1
                elif fitting and is_last:
                    _ask(line, fitting)

    def _in_groups(self, lines: Sequence[Match]) -> None:
        """Match one debit for all the bills of a month, a department, a day or a customer."""
        groups = groups_of(self._unpaid() if _open(lines) else ())
        by_sum: defaultdict[Amount, list[tuple[Sequence[Account], _Shares]]] = defaultdict(list)
        for group in (group for group in groups if len(group) > 1):
            for yen, less in self._ways_to_pay(group):
                by_sum[yen].append((group, less))
        for line in _open(lines):
            fitting = [
                (group, less)
                for group, less in by_sum.get(line.yen, ())
                if not less or names_gas(line.payment.memo)
                if all(
                    account.balance > less.get(account, 0) and self._can_pay(line, account)
                    for account in group
                )
            ]
            fitting = [way for way in fitting if not way[1]] or fitting
            ways = [{a: a.balance - less.get(a, 0) for a in group} for group, less in fitting]
            self._choose(line, [way for way in ways if sum(way.values()) == line.yen])
        self._with_differences(_open(lines), groups)

    def _with_differences(self, lines: Sequence[Match], groups: Sequence[Group]) -> None:
        """Match a debit for some bills and for what an invoice's total, or an earlier debit, was out by."""
        differences = [account for account in self._accounts.differences if account.difference]
        by_sum: defaultdict[tuple[str, Amount], list[Group]] = defaultdict(list)
        for group in groups if differences and lines else ():
            by_sum[group[0].utility, sum_of(group)].append(group)
        for line in lines:
            ways = [
                {account: account.balance for account in group} | {rest: rest.difference}
                for rest in differences
                for group in by_sum.get((rest.utility, line.yen - rest.difference), ())
                if rest.difference and rest.since <= line.day
                if all(account.balance > 0 and self._can_pay(line, account) for account in group)
            ]
            self._choose(line, [way for way in ways if sum(way.values()) == line.yen])

    def _choose(self, line: Match, ways: list[_Shares]) -> None:
        ways = [way for way in ways if next(iter(way)).utility == self._payees.utility_of(line)] or ways
        if len(ways) == 1:
            self._pay(line, ways[0])
        elif ways:
            _ask(line, list(dict.fromkeys(account for way in ways for account in way)))

    def _in_any_selection(self, lines: Sequence[Match]) -> None:
        for line in lines:
            pools: defaultdict[str, list[Account]] = defaultdict(list)
            for account in self._unpaid():
                if self._may_be_for(line, account):
                    pools[account.utility].append(account)
            ways = [
                {pool[at]: pool[at].balance for at in sorted(places)}
                for pool in pools.values()
                if len(pool) <= _MOST_IN_A_POOL
                for places in selections([account.balance for account in pool], line.yen)
            ]
            self._choose(line, ways)

    def _twice(self, lines: Sequence[Match]) -> None:
        for line in lines:
            paid = [
                account
                for account in self._accounts.all
                if account.asked == line.yen and account.balance <= 0 and account.paid_on
                if abs(line.day - account.paid_on) <= _TWICE_WITHIN
                if not self._payees.is_anothers(line, account.utility)
            ]
            if len(paid) == 1:
                self._pay(line, {paid[0]: line.yen})
            elif paid:
                _ask(line, paid)

    def _in_instalments(self, lines: Sequence[Match]) -> None:
        by_amount: defaultdict[Amount, list[Account]] = defaultdict(list)
        for account in self._unpaid() if len(lines) > 1 else ():
            by_amount[account.balance].append(account)
        for pair in combinations(lines, 2):
            same = by_amount.get(pair[0].yen + pair[1].yen, ())
            fitting = [
                account for account in same if account.balance > 0 and self._may_be_for(pair[0], account)
            ]
            if len(fitting) == 1 and len(_open(pair)) == 2 and payee_of(pair[0]) == payee_of(pair[1]):
                for line in pair:
                    self._pay(line, {fitting[0]: line.yen})

    def _nearly_together(self, lines: Sequence[Match]) -> None:
        """Give a line a utility's month of bills that it misses as a slip would, if no other is near."""
        near = {line: self._months_near(line) for line in lines}
        wanted = Counter(account for groups in near.values() for group in groups for account in group)
        for line, groups in near.items():
            is_only = len(groups) == 1 and all(wanted[account] == 1 for account in groups[0])
            if is_only and not any(self._is_near(line, account) for account in self._unpaid()):
                pay_together(line, groups[0], self._accounts)

    def _months_near(self, line: Match) -> list[Group]:
        def is_near(whole: Amount) -> bool:
            return magnitude(line.yen - whole) * (_SLIP_SHARE if _is_slip(line.yen, whole) else 200) <= whole

        months = months_of(a for a in self._unpaid() if a.is_known and self._may_be_for(line, a))
        return [group for group in months if len(group) > 1 and is_near(sum_of(group))]

    def _nearly(self, lines: Sequence[Match]) -> None:
        """Give a line the one bill that it misses as a slip would. That is then short or over."""
        near = {line: [a for a in self._unpaid() if self._is_near(line, a)] for line in lines}
        wanted = Counter(account for accounts in near.values() for account in accounts)
        for line, accounts in near.items():
            if len(accounts) == 1 and wanted[accounts[0]] == 1:
                self._pay(line, {accounts[0]: line.yen})
            else:
                unpaid = [account for account in self._unpaid() if self._may_be_for(line, account)]
                line.targets = best = nearest(unpaid, line.yen)
                if len(best) == 1:
                    line.targets = [account for account in unpaid if account.balance == best[0].balance]

    def _may_be_for(self, line: Match, account: Account) -> bool:
        return self._can_pay(line, account) and self._may_be_of(line, account.utility)

    def _may_be_of(self, line: Match, utility: str) -> bool:
        """Payees are asked once for each utility, since a line is held against every account."""
        if (found := self._whose.get((line, utility))) is None:
            found = self._payees.utility_of(line) in ("", utility) and self._payees.may_be(line, utility)
            self._whose[line, utility] = found
        return found

    def _is_near(self, line: Match, account: Account) -> bool:
        if not (account.is_known and self._may_be_for(line, account)):
            return False
        balance, off = account.balance, line.yen - account.balance
        is_late = account.due is not None and line.day > account.due and 0 < LATE_SHARE * off <= balance
        return is_late or magnitude(off) * (2 if _is_slip(line.yen, balance) else 200) <= balance


def _is_slip(paid: Amount, asked: Amount) -> bool:
    """Tell whether they differ by a round sum, a bank's fee with its tax, or their figures' order."""
    off = paid - asked
    return not (off % 100 and off % 55) or sorted(str(paid)) == sorted(str(asked))


def _all_again(lines: Sequence[Match]) -> None:
    """Point out a debit for several bills that is taken a second time."""
    taken = {(payee_of(line), line.yen): line for line in lines if line.status == "matched"}
    for line in _open(lines):
        first = taken.get((payee_of(line), line.yen))
        if first and abs(line.day - first.day) <= _TWICE_WITHIN:
            line.status, line.doubt, line.targets = "unmatched", "twice", first.targets
            line.utility, line.repeats = first.targets[0].utility, first


def _open(lines: Sequence[Match]) -> list[Match]:
    return [line for line in lines if line.status in ("unmatched", "other") and not line.doubt]


def _ask(line: Match, accounts: Sequence[Account]) -> None:
    line.status, line.doubt, line.targets = "unmatched", "ambiguous", accounts
