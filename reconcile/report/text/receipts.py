"""What a customer pays, a utility receives, and its books have other words for that."""

from reconcile.audit.payments.discrepancies import Discrepancy
from reconcile.core.messages import has
from reconcile.core.roles import Role


def word_of(role: Role | None, key: str) -> str:
    """Return the key of a message about payments, as the role words it."""
    own = "received." + key.replace(".", "-")
    return own if role is Role.UTILITY and has(own) else key


def cause_of_payment(found: Discrepancy, role: Role | None) -> str:
    """Return the key of its name. One that a note has placed keeps its code, and is no longer unknown."""
    return "code.assigned-payment" if found.is_answered else word_of(role, f"code.{found.code}")
