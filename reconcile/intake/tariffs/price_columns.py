"""The question of which of a table's columns has the unit prices that were billed."""

from typing import NamedTuple, cast

from reconcile.core.messages import ReconcileError, causes_of

# A line above the table answers it, as in 使う列: 値引き後.
CHOICE_LABEL = "使う列"


class PriceColumn(NamedTuple):
    # Its header, which is also the answer that chooses it.
    name: str
    prices: tuple[str, ...]


def price_columns(error: ReconcileError) -> tuple[PriceColumn, ...]:
    """Return the columns to choose from, if that is why a notice was refused."""
    asked = (dict(fault.arguments) for fault in causes_of(error) if fault.key == "notices.which-column")
    return cast(tuple[PriceColumn, ...], next(asked, {}).get("candidates", ()))
