"""The payments and the claims as CSV."""

from collections.abc import Iterable
from typing import BinaryIO

from reconcile.audit.run import Audit
from reconcile.books.claims import Claim
from reconcile.report.text.rows import write_csv

PAYMENT_COLUMNS = [
    "file",
    "sheet",
    "source_row",
    "date",
    "amount",
    "customer_id",
    "status",
    "period_end",
    "repeat",
]
CLAIM_COLUMNS = [
    *("customer_id", "period_end", "amount", "state", "sent", "settled"),
    *("number", "utility", "customer_name", "kind", "cause", "decision", "proved", "settled_by"),
]


def write_payments_csv(out: BinaryIO, audit: Audit) -> None:
    """Write a line for each of the run's payments, and for a closed month's that now has its bill."""
    matches = audit.books.matches if audit.books else ()
    rows = (
        (
            *match.payment[:3],
            match.payment.date,
            None if match.payment.problem else match.yen,
            match.customer,
            match.status,
            match.targets[0].end if match.targets and match.status != "unmatched" else None,
            "yes" if match.origin == "again" else None,
        )
        for match in matches
        if match.origin != "waiting" or match.status != "unmatched"
    )
    write_csv(out, PAYMENT_COLUMNS, rows)


def write_claims_csv(out: BinaryIO, claims: Iterable[Claim]) -> None:
    rows = (
        (
            *(claim.customer, claim.end, claim.amount or None, claim.state, claim.sent),
            claim.settled if claim.state == "settled" else None,
            *(claim.number, claim.utility, claim.name, claim.kind, claim.cause, claim.decision),
            *("yes" if claim.is_proved else "no", claim.means),
        )
        for claim in claims
    )
    write_csv(out, CLAIM_COLUMNS, rows)
