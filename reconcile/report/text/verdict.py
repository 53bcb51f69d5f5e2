"""The answer in a sentence, for the first sheet and the terminal alike."""

from collections import Counter
from collections.abc import Iterator
from math import floor

from reconcile.audit.results import INVALID, REVIEW, UNVERIFIABLE, WRONG
from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg


def verdict(audit: Audit) -> tuple[Message, str]:
    """The sentence, and the status whose colour it takes."""
    count = {status: tally.rows for status, tally in audit.totals.by_status.items()}
    wrong, unchecked = (
        sum(count.get(status, 0) for status in WRONG),
        count.get(UNVERIFIABLE, 0) + count.get(INVALID, 0),
    )
    parts = (
        ("wrong", wrong, "overcharged"),
        ("controls", sum(not control.agrees for control in audit.controls), "overcharged"),
        ("review", count.get(REVIEW, 0), "review"),
        ("unbilled", len(audit.coverage.unbilled) if audit.coverage else 0, "review"),
        ("unchecked", unchecked, "unverifiable"),
    )
    if found := [(msg(f"summary.verdict-{key}", count=n), colour) for key, n, colour in parts if n]:
        return msg("summary.verdict-open", parts=tuple(part for part, _ in found)), found[0][1]
    if not audit.totals.recomputed.rows:
        return msg("summary.verdict-nothing"), "invalid"
    unread = any(
        warning.key in ("notice.sheet-not-read", "notice.file-not-read") for warning in audit.warnings
    )
    key = "summary.verdict-partial" if audit.totals.excluded.rows or unread else "summary.verdict-clean"
    return msg(key, count=audit.totals.recomputed.rows), "ok"


def share(part: Amount, whole: Amount) -> float:
    """Cut, so that all but one bill never shows as 100%."""
    return floor(1000 * magnitude(part) / whole) / 1000 if whole else 0


def checked_shares(audit: Audit) -> tuple[float, float]:
    rows, yen = audit.totals.to_check
    return share(audit.totals.recomputed.rows, rows), share(audit.totals.recomputed.billed, yen)


def further_findings(audit: Audit) -> Iterator[Message]:
    """What the overcharges and undercharges leave out."""
    late, twice, coverage = audit.totals.late, audit.totals.duplicates, audit.coverage
    if late.rows:
        yield msg("summary.late", over=late.over, under=late.under)
    if twice.rows:
        yield msg("summary.billed-twice", count=twice.rows, yen=twice.billed)
    if coverage:
        yield msg("summary.coverage", unbilled=len(coverage.unbilled), unlisted=len(coverage.unlisted))


def since_last_time(review: Review) -> Iterator[Message]:
    if review.compared:
        changes, fates = (
            Counter(line.change for line in review.lines),
            Counter(k.fate for k in review.kept if k.note.was_finding),
        )
        yield msg(
            "summary.since-last",
            new=changes["new"], changed=changes["changed"], open=changes["open"], resolved=fates["resolved"],
            gone=fates["gone"] + fates["ambiguous"], stale=sum(line.is_stale for line in review.lines),
            kept=sum(kept.note.is_written for kept in review.kept),
        )  # fmt: skip
