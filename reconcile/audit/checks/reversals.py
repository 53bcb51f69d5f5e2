"""A reversal (取消) takes back an earlier bill, whose period must then be billed again."""

from collections.abc import Iterator, Mapping

from reconcile.audit.check import Stage, whole_run
from reconcile.audit.checks.continuity import GAP
from reconcile.audit.checks.rebills import supplies_with_slips
from reconcile.audit.history import History
from reconcile.audit.money.reversals import Reversal, reversals_in
from reconcile.audit.refunds import REVERSAL
from reconcile.audit.results import Found, Result, place_of
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import standing
from reconcile.core.findings import CANCELLED, SET_ASIDE, SKIPPED, Finding, FindingCode, Subject
from reconcile.core.messages import msg
from reconcile.intake.bills.columns import Slip

WRONG_REVERSAL = FindingCode("field:total", Subject.GAS_CHARGE)
NO_ORIGINAL = FindingCode("field:slip_kind", Subject.GAS_CHARGE)


def reversals_of(run: RunFacts) -> dict[int, Reversal]:
    """Return each reversal by its position, with the bills as they stood before it."""
    found = (r for supply in supplies_with_slips(run, Slip.REVERSAL) for r in reversals_in(supply.rows))
    return {reversal.row.position: reversal for reversal in found}


@whole_run(WRONG_REVERSAL, NO_ORIGINAL, stage=Stage.REVERSALS)
def check_reversals(run: RunFacts) -> Iterator[Found]:
    for reversal in run.fact(reversals_of).values():
        yield from _cancellations(reversal)


@whole_run(GAP, stage=Stage.REBILLING)
def check_billed_again(run: RunFacts) -> Iterator[Found]:
    for supply in supplies_with_slips(run, Slip.REVERSAL) if run.history.results else ():
        yield from _not_billed_again(supply.rows, run.fact(reversals_of), run.history)


def _cancellations(reversal: Reversal) -> Iterator[Found]:
    row, originals = reversal.row, reversal.originals
    for original in (original for original in originals if original.status not in SET_ASIDE):
        message = msg("finding.reversed", by=place_of(row))
        yield original, Finding(message, status=CANCELLED, overrules=original.findings)
    if originals and reversal.exactly:
        message = msg("finding.reverses", original=tuple(map(place_of, originals)))
        yield row, Finding(message, status=CANCELLED)
    elif row.status is SKIPPED:
        return
    elif originals:
        yen, billed = -(row.bill.total or 0), originals[0].bill.total or 0
        message = msg("finding.wrong-reversal", yen=yen, original=place_of(originals[0]), billed=billed)
        yield row, WRONG_REVERSAL.finding(message)._replace(line=REVERSAL, billed=-yen, expected=-billed)
    else:
        yield row, NO_ORIGINAL.finding(msg("finding.no-original"))


def _not_billed_again(
    supply: list[Result], reversals: Mapping[int, Reversal], history: History
) -> Iterator[Found]:
    """An earlier month's bill is taken back, and no bill covers its gas. Each period is named once."""
    periods = [period for bill in standing(supply) if (period := bill.bill.period)]
    for row in supply:
        reversal = reversals.get(row.position)
        original = reversal.originals[0] if reversal and reversal.originals else None
        if not (original and history.holds(original) and standing([original])) or row.status is SKIPPED:
            continue
        period = original.bill.period
        if period is None or any(other.start < period.end and period.start < other.end for other in periods):
            continue
        if any(other.end == period.end for other in periods):
            continue
        if history.holds(row) and not history.was_found(row.position, GAP):
            continue
        periods.append(period)
        total, right = row.bill.total or 0, original.expected or original.bill.total or 0
        finding = GAP.finding(msg("money.not-rebilled", bill=place_of(original), yen=right))
        if row.status is CANCELLED:
            finding = finding._replace(line=REVERSAL, billed=total, expected=total + right)
        yield row, finding._replace(overrules=tuple(f for f in row.findings if f.status is CANCELLED))
