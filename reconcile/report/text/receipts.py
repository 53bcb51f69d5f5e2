"""What a customer pays, a utility receives, and its books have other words for that."""

from reconcile.core.messages import has
from reconcile.core.roles import Role


def word_of(role: Role | None, key: str) -> str:
    """Return the key of a message about payments, as the role words it."""
    own = "received." + key.replace(".", "-")
    return own if role is Role.UTILITY and has(own) else key
