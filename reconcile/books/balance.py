"""The balance rolled forward over a month, and how old what is left of it is."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from reconcile.books.accounts import Account
from reconcile.core.exact import Amount

# The last day of each band, counted from the deadline. One more band follows them.
AGES = (0, 30, 60, 90)


class Aged(NamedTuple):
    bills: int
    yen: Amount


class Balance(NamedTuple):
    as_of: date
    opening: Amount
    # Earlier bills that the books did not have when the last month was closed.
    entered: Amount
    billed: Amount
    adjusted: Amount
    # Of that, what was added. The rest was taken off.
    added: Amount
    paid: Amount
    # Of that, what was paid after the month's last day.
    paid_later: Amount
    # What is unpaid in each band, and then the credits, which are negative.
    ageing: tuple[Aged, ...]

    @property
    def closing(self) -> Amount:
        return self.opening + self.entered + self.billed + self.adjusted - self.paid


def days_overdue(account: Account, as_of: date) -> int:
    """Count from the deadline, or if there is none, from the end of the month after the reading."""
    return (as_of - (account.due or account.month.shift(1).last_day)).days


def balance_of(accounts: Iterable[Account], as_of: date, goes_on: bool, paid_later: Amount) -> Balance:
    """Return the balance. It `goes_on` from a closed month's, whose closing figure it then opens with."""
    sums: dict[str, Amount] = dict.fromkeys(("filed", "entered", "own", "adjusted", "added", "paid"), 0)
    bands: list[list[Amount]] = [[] for _ in range(len(AGES) + 2)]
    for account in (account for account in accounts if account.is_known):
        asked, adjusted, paid = account.before
        sums[account.origin] += asked + adjusted - paid
        sums["own"] += account.asked - asked
        sums["adjusted"] += account.adjusted - adjusted
        sums["added"] += max(account.adjusted - adjusted, 0)
        sums["paid"] += account.paid - paid
        if balance := account.balance:
            bands[_band(days_overdue(account, as_of), AGES) if balance > 0 else -1].append(balance)
    entered = sums["entered"] if goes_on else 0
    return Balance(
        as_of=as_of,
        opening=sums["filed"] + sums["entered"] - entered,
        entered=entered,
        billed=sums["own"],
        adjusted=sums["adjusted"],
        added=sums["added"],
        paid=sums["paid"],
        paid_later=paid_later,
        ageing=tuple(Aged(len(band), sum(band)) for band in bands),
    )


def _band(days: int, limits: Sequence[int]) -> int:
    return sum(days > limit for limit in limits)
