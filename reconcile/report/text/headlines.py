"""The sentences beside the verdict, for the first sheet and the terminal alike."""

from collections import Counter
from collections.abc import Iterator
from math import floor

from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg


def share(part: Amount, whole: Amount) -> float:
    """Cut, so that all but one bill never shows as 100%."""
    return floor(1000 * magnitude(part) / whole) / 1000 if whole else 0


def checked_shares(audit: Audit) -> tuple[float, float]:
    rows, yen = audit.totals.to_check
    return share(audit.totals.recomputed.rows, rows), share(audit.totals.recomputed.billed, yen)


def likely_claims(audit: Audit) -> list[Message]:
    likely = audit.totals.likely
    return [msg("summary.likely", count=likely.rows, over=likely.over, under=likely.under)] * bool(
        likely.rows
    )


def further_findings(audit: Audit) -> Iterator[Message]:
    """What the overcharges and undercharges leave out."""
    late, twice, coverage = audit.totals.late, audit.totals.duplicates, audit.coverage
    if (invoices := audit.totals.invoices).rows:
        yield msg("summary.invoices", count=invoices.rows, over=invoices.over, under=invoices.under)
    if late.rows:
        yield msg("summary.late", over=late.over, under=late.under)
    if twice.rows:
        yield msg("summary.billed-twice", count=twice.rows, yen=twice.billed)
    filed = (item for item in audit.items if item.decision and audit.history.holds(item.result))
    if amounts := [item.outstanding for item in filed if item.proved and item.outstanding]:
        over, under = (sum(max(sign * amount, 0) for amount in amounts) for sign in (1, -1))
        yield msg("money.brought-forward", count=len(amounts), over=over, under=under)
    if coverage:
        yield msg("summary.coverage", unbilled=coverage.unbilled_count, unlisted=len(coverage.unlisted))


def since_last_time(review: Review) -> Iterator[Message]:
    if review.compared:
        changes, fates = (
            Counter(line.change for line in review.lines),
            Counter(k.fate for k in review.kept if k.was_finding),
        )
        yield msg(
            "summary.since-last",
            new=changes["new"], changed=changes["changed"], open=changes["open"], resolved=fates["resolved"],
            gone=fates["gone"] + fates["ambiguous"], stale=sum(line.is_stale for line in review.lines),
            kept=sum(kept.is_written for kept in review.kept),
        )  # fmt: skip
