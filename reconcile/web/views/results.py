"""The verdict, and what it rests on."""

from collections import defaultdict
from typing import NamedTuple

from reconcile.audit.checks.total_rows import Control
from reconcile.audit.decided import unaccepted, verdict_after
from reconcile.audit.totals import Tally
from reconcile.audit.verdict import Verdict
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import CALCULATED, Status
from reconcile.core.messages import Message
from reconcile.report.text.assurance import Level, in_words, levels
from reconcile.report.text.decisions import decision_lines
from reconcile.report.text.headlines import further_findings, likely_claims
from reconcile.web.views.findings import entries
from reconcile.web.views.held import held
from reconcile.web.worker import Context


class Cause(NamedTuple):
    code: str
    bills: int
    undecided: int
    # Proved amounts, and those that are not, which are never added to them.
    over: Amount
    under: Amount
    unproved: Amount


class ResultsView(NamedTuple):
    verdict: Verdict
    is_outdated: bool
    warnings: list[Message]
    levels: list[Level]
    statuses: dict[str, Tally]
    gas: Tally
    remarks: list[Message]
    decisions: list[Message]
    causes: list[Cause]
    controls: list[Control]
    missing: int
    notices: list[Message]


def view(context: Context) -> ResultsView:
    kept = held(context)
    audit, review = kept.audit, kept.review
    owed = kept.remembered("unaccepted", lambda: unaccepted(audit, review))
    causes: defaultdict[str, list[Amount]] = defaultdict(lambda: [0] * 5)
    for entry in entries(kept):
        if entry.is_flagged:
            proved = entry.is_proved * (entry.difference or 0)
            unproved = (not entry.is_proved) * magnitude(entry.difference or 0)
            figures = entry.bills, entry.bills * (not entry.line.is_settled), max(proved, 0), max(-proved, 0)
            causes[entry.cause] = [
                a + b for a, b in zip(causes[entry.cause], (*figures, unproved), strict=True)
            ]
    return ResultsView(
        kept.remembered("verdict", lambda: verdict_after(audit, review)),
        kept.is_outdated,
        kept.all_warnings,
        levels(audit.totals),
        {s.value: tally for s in Status if s is not CALCULATED and (tally := audit.totals.by_status[s]).rows},
        owed.totals.gas,
        [*list(in_words(audit.totals))[1:], *likely_claims(owed), *further_findings(owed)],
        list(decision_lines(review)),
        sorted(
            (Cause(code, int(bills), int(open_), *yen) for code, (bills, open_, *yen) in causes.items()),
            key=lambda cause: (-cause.over - cause.under, -cause.unproved, -cause.bills),
        ),
        sorted(audit.controls, key=lambda control: control.agrees)[:20],
        len(audit.totals.missing),
        list(dict.fromkeys(audit.notices)),
    )
