"""Tries the faults that were found on bills that had no part in finding them."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations

from reconcile.audit.bill.differences import caveats, wrong_total
from reconcile.audit.bill.judge import other_columns
from reconcile.audit.causes.alike import Alike, Attempt, Fault
from reconcile.audit.causes.changes import WHOLE_BILL, OtherFigure
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.objections import testimony
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.causes.trying import Trier
from reconcile.audit.results import Judgement
from reconcile.core.findings import LIKELIEST, OF_THE_CHARGE, REVIEW, TOTAL, Finding, codes_of
from reconcile.rating.library import Library
from reconcile.rating.price import amounts_of, total_for

# So many of the largest faults are tried together. The others are tried alone.
_TOGETHER = 4


def is_excused(judgement: Judgement) -> bool:
    """Tell whether its total differs, and another reading of the bill would give it."""
    return judgement.amounts is not None and any(finding.is_excuse for finding in judgement.findings)


def shows_only(judgement: Judgement) -> bool:
    """Tell whether its total is right, and the lines that lead to it are not."""
    findings = judgement.findings
    if judgement.status is not REVIEW or judgement.amounts is None or TOTAL in findings.lines:
        return False
    return not (OF_THE_CHARGE.isdisjoint(findings.codes) or is_excused(judgement))


def giving(
    trier: Trier, replayer: Replayer, faults: Sequence[Fault], bills: Alike, new: Sequence[Fault]
) -> Attempt | None:
    """Return the fewest faults that give a bill's total, if one of them is among the `new`."""
    plain = Attempt(bills, bills.case)
    fitting = {match.kind for match in replayer.matches(bills.figures, bills.context, bills.case)}
    alone = (fault for fault in new if fault in fitting or not isinstance(fault, MistakeKind))
    if found := next(filter(None, (trier.giving([fault], plain) for fault in alone)), None):
        return found
    largest = faults[:_TOGETHER]
    # Two known mistakes that meet on a bill are more often a chance match on a slip.
    if fitting or len(largest) < 2 or all(isinstance(fault, MistakeKind) for fault in largest):
        return None
    found = trier.by_any_of(largest, bills) if set(largest).intersection(new) else None
    return found if found and set(found.faults).intersection(new) else None


def in_place_of_excuse(
    library: Library, attempt: Attempt, judgement: Judgement, causes: Sequence[Finding]
) -> list[Finding]:
    """Return the findings of a bill that its causes prove wrong. There are none if its excuse is as good."""
    bills, amounts = attempt.bills, amounts_of(attempt.bills.case)
    # A true opening is prorated too, and a total that may hold other items may hold a constant one.
    if any(cause.code.startswith("proration") for cause in causes):
        return []
    if bills.figures.line_columns.mixed_total and any(map(_is_constant, attempt.faults)):
        return []
    if testimony(bills.figures, bills.case, attempt.case).unexplained:
        return []
    excuses = tuple(finding for finding in judgement.findings if finding.is_excuse)
    subsidy = library.prices.likely_subsidy_in(bills.ruling.reading_month)
    resting = caveats(codes_of(causes), library, bills.ruling, bills.case, bills.billed - bills.right)
    columns = other_columns(bills.figures, amounts, subsidy)
    return [
        wrong_total(bills.figures, amounts)._replace(overrules=excuses),
        *(cause._replace(order=LIKELIEST) for cause in causes),
        *map(Finding, resting),
        *(finding for finding in columns if finding not in judgement.findings),
    ]


def _is_constant(fault: Fault) -> bool:
    return isinstance(fault, OtherFigure) and fault.spot == WHOLE_BILL


def showing(trier: Trier, replayer: Replayer, faults: Sequence[Fault], bills: Alike) -> Attempt | None:
    """Return the fewest faults that give all that a row prints, where its total is right nonetheless."""

    def with_all(chosen: Sequence[Fault], attempt: Attempt) -> Iterator[Attempt]:
        if not chosen:
            yield attempt
        elif isinstance(kind := chosen[0], MistakeKind):
            for total, way in replayer.ways(bills.figures, bills.context, attempt.case, kind, or_same=True):
                yield from with_all(chosen[1:], attempt.then(kind, way.case, total, way.finding))
        else:
            yield from with_all(chosen[1:], trier.with_fault(kind, attempt)[0])

    together = (combinations(faults[:_TOGETHER], size) for size in range(2, _TOGETHER + 1))
    for chosen in chain(combinations(faults, 1), *together) if bills.billed == bills.right else ():
        known_first = sorted(chosen, key=lambda fault: not isinstance(fault, MistakeKind))
        for attempt in with_all(known_first, Attempt(bills, bills.case)):
            if total_for(attempt.case) == bills.billed:
                said = testimony(bills.figures, bills.case, attempt.case)
                if said.supporting and not said.unexplained:
                    return attempt
    return None
