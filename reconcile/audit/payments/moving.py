"""A 精算額 may square what was paid too much or too little. It then only moves money, and is no charge."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.run_facts import RunFacts
from reconcile.books.accounts import Account, Accounts
from reconcile.books.claims import Claim
from reconcile.books.settling import OpenClaims
from reconcile.core.exact import Amount


class Move(NamedTuple):
    account: Account
    yen: Amount
    squared: Sequence[Account | Claim]


def move_differences(run: RunFacts, accounts: Accounts, claims: OpenClaims) -> Iterator[Move]:
    """Book each such line of the run's bills. One that fits a wrong bill's claim is left to that."""
    taken: set[Account] = set()
    for row in run.rows.where(run.rows.amounts(attrgetter("estimate_settlement"))).bills():
        yen, customer = row.bill.estimate_settlement or 0, row.bill.site_number or row.bill.customer_id
        account = next((a for a in accounts.of_customer(customer) if row.position in a.positions), None)
        if account is None or account.origin != "own":
            continue
        own = [claim for claim in claims.of_customer(customer) if claim.is_open]
        if claims.coming_to([claim for claim in own if claim.kind != "payment"], -yen):
            continue
        left = [a for a in accounts.beside(account) if a.state in ("short", "over") and a not in taken]
        left = [a for a in left if a.balance == yen][:1] or [a for a in left if a.balance * yen > 0]
        if left and sum(a.balance for a in left) == yen:
            taken.update(left)
            _carry(account, left)
            yield Move(account, yen, left)
        elif found := claims.coming_to([c for c in own if c.kind == "payment" and c.is_booked], -yen):
            claims.settle(found, account.end, "offset")
            yield Move(account, yen, found)


def _carry(account: Account, older: Sequence[Account]) -> None:
    """A shortfall stays with its own bill as arrears, and a credit pays the new one."""
    for other in older:
        if (yen := other.balance) > 0:
            account.arrears += yen
        else:
            account.asked, account.paid = account.asked - yen, account.paid - yen
            account.from_credit -= yen
            other.paid += yen
