"""Bills that one debit pays together. What it is out by is no one bill's, and has an account of its own."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from reconcile.books.accounts import Account, Accounts
from reconcile.books.matches import Match
from reconcile.core.exact import Amount, magnitude

Group = tuple[Account, ...]
_KEYS: tuple[Callable[[Account], Hashable], ...] = (
    lambda account: account.month,
    lambda account: (account.month, account.department),
    lambda account: account.end,
    lambda account: account.due,
    lambda account: account.customer,
)


def groups_of(
    accounts: Iterable[Account], keys: Sequence[Callable[[Account], Hashable]] = _KEYS
) -> list[Group]:
    """Return each utility's bills of a month, a department, a day or a customer."""
    groups: defaultdict[Hashable, list[Account]] = defaultdict(list)
    for account in (account for account in accounts if not account.whole):
        for kind, key in enumerate(keys):
            groups[account.utility, kind, key(account)].append(account)
    return list(dict.fromkeys(map(tuple, groups.values())))


def months_of(accounts: Iterable[Account]) -> list[Group]:
    return groups_of(accounts, _KEYS[:1])


def sum_of(group: Group) -> Amount:
    return sum([account.balance for account in group])


def nearest(accounts: Sequence[Account], yen: Amount) -> Group:
    """Return the one bill, or the month's bills of one utility, that come nearest to so much."""
    ways = [*((account,) for account in accounts), *months_of(accounts)]
    return min(ways, key=lambda group: magnitude(sum_of(group) - yen), default=())


def pay_together(match: Match, group: Group, accounts: Accounts) -> None:
    """Pay each of several bills in full, and keep apart what the payment is over or short by."""
    last, day = max(group, key=lambda account: account.end), match.payment.date
    shares = {account: account.balance for account in group}
    if len(group) == 1:
        shares[last] = match.yen
    elif off := match.yen - (whole := sum_of(group)):
        number = -2 - sum((a.utility, a.end) == (last.utility, last.end) for a in accounts.differences)
        name = "" if match.is_private else match.payment.memo
        rest = Account(last.utility, "", name, "", last.end, last.since, None, 0, number, whole=whole)
        accounts.add(rest)
        shares[rest] = off
    for account, yen in shares.items():
        account.pay(yen, day)
    match.goes_to(list(shares))
