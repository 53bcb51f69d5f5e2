"""The column of names in a long sheet of bills."""

from collections.abc import Sequence

from reconcile.intake.bills.bill import Bill


def names_of(bills: Sequence[Bill]) -> list[str | None]:
    """Return each one's `name`, which for most is only its customer's."""
    return [bill.name if bill.site or bill.department else bill.customer_name or None for bill in bills]
