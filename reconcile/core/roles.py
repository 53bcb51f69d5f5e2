"""Whose side the user is on, and what their books call the accounts."""

from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple

from reconcile.core.messages import ReconcileError, msg, say


class Role(StrEnum):
    CUSTOMER = "customer"
    UTILITY = "utility"
    AUDITOR = "auditor"


ROLES = tuple(role.value for role in Role)


def role_of(given: str | None) -> Role | None:
    if given and given not in ROLES:
        raise ReconcileError(msg("paper.unknown-role", value=str(given), choices=ROLES))
    return Role(given) if given else None


class Accounts(NamedTuple):
    """The keys of the settings' `[accounts]`."""

    # A utility's sales, or a customer's expense.
    gas: str
    # Blank for books that are kept with tax included (税込経理).
    tax: str
    late: str
    receivable: str
    payable: str
    accrued: str
    # Where a refund or a further payment goes that no bill carries.
    bank: str

    def of_bills(self, role: Role) -> str:
        """Return the account that a bill stands in until it is paid."""
        return self.receivable if role is Role.UTILITY else self.payable


def accounts_of(role: Role, named: Mapping[str, str], lang: str) -> Accounts:
    """The usual names, where the settings give none."""
    side = "utility" if role is Role.UTILITY else "customer"
    usual = {
        key: say("journal.bank" if key == "bank" else f"account.{side}-{key}", lang)
        for key in Accounts._fields
    }
    own = {key: name.strip() for key, name in named.items() if name.strip() or key == "tax"}
    return Accounts(**usual | own)
