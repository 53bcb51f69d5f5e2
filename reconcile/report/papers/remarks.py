"""What our user should know of the papers. None of it belongs in a letter or in a file for import."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

from reconcile.audit.run import Audit
from reconcile.core.decisions import Decision
from reconcile.core.exact import magnitude
from reconcile.core.findings import INVALID, REVIEW, UNVERIFIABLE
from reconcile.core.messages import Message, msg, say
from reconcile.report.papers.dues import Due
from reconcile.report.papers.letter import INVENTED, doubts_our_rates, has_finding
from reconcile.report.papers.reasons import rests_on_assumption


def write_remarks(out: BinaryIO, remarks: Iterable[Message], lang: str) -> None:
    lines = [say("paper.remarks", lang), *(f"・{remark.text(lang)}" for remark in remarks)]
    out.write(("\r\n\r\n".join(lines) + "\r\n").encode("utf-8-sig", "replace"))


def why_empty(dues: Sequence[Due], audit: Audit) -> Iterator[Message]:
    """Yield why a paper of corrections has none of these amounts."""
    if counts := Counter(map(_why_left_out, dues)):
        parts = tuple(msg(f"journal.{why}", count=count) for why, count in counts.items())
        yield msg("journal.left-out", parts=parts)
    else:
        yield msg("journal.no-differences")
    tallies = (audit.totals.by_status.get(status) for status in (UNVERIFIABLE, INVALID, REVIEW))
    if unproved := sum(tally.rows for tally in tallies if tally):
        yield msg("journal.unchecked", count=unproved)


def _why_left_out(due: Due) -> str:
    if not due.followed.is_open:
        return "settled" if due.followed.claim and due.followed.claim.state == "settled" else "not-pursued"
    if due.decision in (Decision.HOLD, Decision.QUERIED):
        return "held" if due.decision is Decision.HOLD else "queried"
    if due.followed.was_booked:
        return "earlier"
    if due.item.kind == "payment":
        return "of-payments"
    return "under" if due.is_in_total else "likely"


def before_posting(dues: Sequence[Due]) -> Iterator[Message]:
    """Yield what to weigh before the entries for these amounts are booked."""
    if assessed := [magnitude(due.amount) for due in dues if due.is_posted and due.is_assessed]:
        yield msg("letter.posts-likely", count=len(assessed), yen=sum(assessed))


def before_sending(dues: Sequence[Due], sender: str) -> Iterator[Message]:
    """Yield what to weigh before letters about these amounts go out."""
    if dues and not sender:
        yield msg("letter.no-sender")
    if has_finding(dues, INVENTED):
        yield msg("letter.invented")
    if doubts_our_rates(dues):
        yield msg("letter.rates-in-doubt")
    if assessed := [magnitude(due.amount) for due in dues if due.is_assessed]:
        yield msg("letter.rests-on-likely", count=len(assessed), yen=sum(assessed))
    assumed = {due.result for due in dues if rests_on_assumption(due)}
    if assumed:
        yield msg("letter.assumed", count=len(assumed))
