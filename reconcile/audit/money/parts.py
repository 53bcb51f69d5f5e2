"""Which of a bill's findings are about which of its amounts, so that settling one leaves the others."""

from reconcile.audit.refunds import Item
from reconcile.audit.results import CARRIED, OWN_LATE, Result
from reconcile.core.findings import HEADLINE, OK, TOTAL, Finding, Status
from reconcile.core.messages import Message

# For `Finding.line`: what the indexes say of an estimated reading. Its `expected` is the yen to be settled.
ESTIMATE = "estimate"
ESTIMATE_SETTLEMENT, WRONG_SETTLEMENT = "estimate-settlement", "wrong-settlement"

_LATE_LINES = (OWN_LATE, CARRIED)
_OTHER_LINES = (*_LATE_LINES, "due_date", "invoice_total", ESTIMATE)
_OTHER_CODES = frozenset(
    {"duplicate", "overlap", "gap", "no-payment-data"}
    | {"usage-spike", "stopped-meter", "usage-shift", "bills-stop"}
    | {f"field:{key}" for key in ("customer_id", "supply_point", "invoice_id")}
)


def on_gas_charge(result: Result) -> tuple[Finding, ...]:
    """Its difference, its causes, and the columns that show the same mistake."""
    return tuple(
        finding
        for finding in result.findings
        if finding.line not in _OTHER_LINES
        and finding.code not in _OTHER_CODES
        # A break with a line is part of a wrong usage, and one without lies between two bills.
        and (finding.code != "index-break" or finding.line)
    )


def on_late_charges(result: Result) -> tuple[Finding, ...]:
    if result.findings.lines.isdisjoint(_LATE_LINES):
        return ()
    return tuple(f for f in result.findings if f.line in _LATE_LINES and not f.missing)


def estimate_squared(result: Result) -> Finding | None:
    return next((finding for finding in result.findings if finding.line == ESTIMATE), None)


def about(item: Item) -> tuple[Finding, ...]:
    """The findings that go when it is settled."""
    result = item.result
    if item.kind == "late":
        return on_late_charges(result)
    twice = tuple(finding for finding in result.findings if finding.code == "duplicate")
    return (*on_gas_charge(result), *(twice if item.kind == "duplicate" else ()))


def as_billed(
    result: Result, message: Message, code: str = "", status: Status = OK, overrules: tuple[Finding, ...] = ()
) -> Finding:
    """The row has no difference of its own, since it is judged together with others."""
    total = result.bill.total
    return Finding(message, code, status, TOTAL, total, total, overrules=overrules, order=HEADLINE)
