"""A bill's expected amount and its difference, as every sheet and screen shows them."""

from typing import NamedTuple

from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.results import Result
from reconcile.core.exact import Amount


class ShownAmounts(NamedTuple):
    expected: Amount | None
    difference: Amount | None
    # Where there is no difference: against an estimate, or for gas that was metered wrongly.
    likely: Amount | None = None


def shown_amounts(result: Result) -> ShownAmounts:
    """Nothing is owed for a duplicate. Beside a right gas charge, it is the late charge's or the invoice's.

    The results CSV keeps to the gas charge.
    """
    difference = result.difference
    if DUPLICATE.name in result.codes:
        return ShownAmounts(0, result.bill.total)
    if result.findings and not (difference or result.likely_difference):
        difference = result.late.difference or result.invoice_difference or difference
    likely = None if difference else result.if_misread or result.likely_difference
    return ShownAmounts(result.expected, difference, likely)
