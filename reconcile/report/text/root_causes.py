"""A root cause in sentences, and as a line of the causes CSV."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.results import Judgement
from reconcile.audit.review import Review
from reconcile.audit.review_lines import LATE_CHARGE, CauseLine
from reconcile.audit.run import Audit
from reconcile.core.findings import REVIEW
from reconcile.core.messages import Message, msg
from reconcile.report.text.labels import clause_name, yen_each_way
from reconcile.report.text.rows import write_csv

_HEADERS = [
    *("cause_id", "code", "tariff", "subject", "used", "right", "where", "bills"),
    *("overcharged", "undercharged", "since", "clause", "certain", "decision", "message"),
]
_CAVEATS = ("finding.assumed", "finding.invented", "finding.subsidy-unknown", "finding.most-differ")


def said_of(line: CauseLine) -> Iterator[Message]:
    """Yield all that a reviewer needs to decide it, and which of its bills the decision will not reach."""
    cause = line.cause
    yield cause.message
    if cause.doubt:
        yield cause.doubt
    yield msg("root.size", count=len(cause.bills), yen=yen_each_way(cause.overcharged, cause.undercharged))
    if cause.where:
        yield msg("root.where", where=cause.where)
    if cause.since:
        yield msg("root.began", since=cause.since)
    if cause.either_side:
        yield cause.either_side
    kinds = Counter(cause.bills.judgements(lambda judgement: judgement))
    yield from _caveats(kinds)
    if cause.runs_both_ways:
        yield msg("root.by-sign")
    may_be_late = line.bills if any(LATE_CHARGE in kind.findings.codes for kind in kinds) else ()
    counts = {
        "root.lines-only": sum(count for kind, count in kinds.items() if kind.status is REVIEW),
        "root.with-late": sum(LATE_CHARGE in bill.results[0].findings.codes for bill in may_be_late),
        "root.with-another": sum(len(bill.causes) > 1 for bill in line.bills),
        "root.own-lines": len(line.results) - len(line.bills),
        "root.apart": sum(bill.is_apart for bill in line.bills if bill.note),
    }
    yield from (msg(key, count=count) for key, count in counts.items() if count)


def _caveats(kinds: Iterable[Judgement]) -> Iterable[Message]:
    """Return what is said of its bills about assumed rules and doubtful figures, each kind once."""
    said = (finding.message for judgement in kinds for finding in judgement.findings)
    return {message.key: message for message in said if message.key in _CAVEATS}.values()


def write_causes_csv(out: BinaryIO, audit: Audit, review: Review, lang: str) -> None:
    def text(value: object) -> object:
        return value.text(lang) if isinstance(value, Message) else value

    def values(cause: RootCause) -> tuple[object, ...]:
        decision = next((line.decision for line in review.causes if line.cause is cause), None)
        return (
            *(cause.id, cause.code, ";".join(cause.tariffs)),
            *map(text, (cause.subject, cause.used, cause.right, cause.where)),
            *(len(cause.bills), cause.overcharged, cause.undercharged),
            text(cause.since),
            clause_name(cause.clause, lang),
            "yes" if cause.is_certain else "no",
            decision and decision.value,
            text(cause.message),
        )

    write_csv(out, _HEADERS, map(values, audit.causes))
