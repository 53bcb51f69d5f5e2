"""Which of a bill's findings are about which of its amounts, so that settling one leaves the others."""

from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.refunds import Item
from reconcile.audit.results import CARRIED, OWN_LATE, Result
from reconcile.core.findings import HEADLINE, OK, TOTAL, Finding, FindingCode, InForce, Status, Subject
from reconcile.core.messages import Message

# For `Finding.line`: what the indexes say of an estimated reading. Its `expected` is the yen to be settled.
ESTIMATE = "estimate"
ESTIMATE_SETTLEMENT = FindingCode("estimate-settlement", Subject.GAS_CHARGE)
WRONG_SETTLEMENT = "wrong-settlement"
_LATE_LINES = (OWN_LATE, CARRIED)


def on_gas_charge(result: Result) -> tuple[Finding, ...]:
    """Return its difference, its causes, and the columns that show the same mistake."""
    return tuple(finding for finding in result.findings if finding.about is Subject.GAS_CHARGE)


def on_late_charges(findings: InForce) -> tuple[Finding, ...]:
    if findings.lines.isdisjoint(_LATE_LINES):
        return ()
    return tuple(f for f in findings if f.line in _LATE_LINES and not f.missing)


def estimate_squared(result: Result) -> Finding | None:
    return next((finding for finding in result.findings if finding.line == ESTIMATE), None)


def about(item: Item) -> tuple[Finding, ...]:
    """The findings that go when it is settled."""
    result = item.result
    if item.kind == "late":
        return on_late_charges(result.findings)
    twice = tuple(finding for finding in result.findings if finding.code == DUPLICATE.name)
    return (*on_gas_charge(result), *(twice if item.kind == "duplicate" else ()))


def as_billed(
    result: Result, message: Message, code: str = "", status: Status = OK, overrules: tuple[Finding, ...] = ()
) -> Finding:
    """The row has no difference of its own, since it is judged together with others."""
    total = result.bill.total
    return Finding(message, code, status, TOTAL, total, total, overrules=overrules, order=HEADLINE)
