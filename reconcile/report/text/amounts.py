"""A bill's expected amount and its difference, as every sheet and screen shows them."""

from collections.abc import Iterable
from typing import NamedTuple, cast

from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.results import CARRIED, OWN_LATE, Judgement, Result
from reconcile.core.exact import Amount
from reconcile.core.findings import Finding


class ShownAmounts(NamedTuple):
    expected: Amount | None
    difference: Amount | None
    # For gas that was metered wrongly; or, where there is no difference, against an estimate.
    likely: Amount | None = None


def shown_amounts(result: Result) -> ShownAmounts:
    if not result.findings:
        return ShownAmounts(result.expected, result.difference)
    expected, difference = compared_with(result.judgement, result.bill.total)
    misread = 0 if DUPLICATE.name in result.codes else result.if_misread
    return ShownAmounts(expected, difference, misread or (None if difference else result.likely_difference))


def compared_with(judgement: Judgement, total: Amount | None) -> tuple[Amount | None, Amount | None]:
    """Nothing is owed for a duplicate. Beside a right gas charge, it is the late charge's or the invoice's.

    The results CSV keeps to the gas charge.
    """
    findings, expected = judgement.findings, judgement.expected
    difference = None if expected is None or total is None else total - expected
    if DUPLICATE.name in findings.codes:
        return 0, total
    if findings and not difference and findings.likely in (None, total):
        return expected, _out_by(findings, OWN_LATE, CARRIED) or _out_by(
            findings, "invoice_total"
        ) or difference
    return expected, difference


def _out_by(findings: Iterable[Finding], *lines: str) -> Amount:
    wrong = (f for f in findings if f.line in lines and f.counted and None not in (f.billed, f.expected))
    return sum(cast(Amount, f.billed) - cast(Amount, f.expected) for f in wrong)
