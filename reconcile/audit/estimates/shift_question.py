"""The one question about a utility's month: did its unit prices move by so much?"""

from collections.abc import Sequence

from reconcile.audit.bill_table import BillRows
from reconcile.audit.estimates.known_tables import UtilityMonth
from reconcile.audit.estimates.ladders import AnyShift
from reconcile.audit.estimates.shift import Shift, shows_unit_price
from reconcile.audit.estimates.verdicts import Estimates
from reconcile.core.exact import signed
from reconcile.core.findings import LIKELIEST, Missing, lacking
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.rating.changes import asked


def question_about(month: UtilityMonth, shift: Shift, before: range | None, found: Estimates) -> Missing:
    """Return the question. `before` is the shift of the month before, where that is known."""
    change = asked(month.edition, month.known, month.month)
    rungs, likeliest = shift.rungs, shift.price.likeliest
    if rungs and shows_unit_price(shift.price):
        rungs = range(likeliest, likeliest + 1)
    basis = msg("moved.before-tax") if change.before_tax else NOTHING
    by: Message | None = None
    is_unchanged = False
    if rungs:
        start = before or range(1)
        low, high = AnyShift.yen_of(rungs[0] - start[-1]), AnyShift.yen_of(rungs[-1] - start[0])
        low, high = month.as_entered(low, "floor"), -month.as_entered(-high, "floor")
        by = msg("moved.by" if low == high else "moved.by-between", low=signed(low), high=signed(high))
        # Of a range that holds no change at all, that is by far the likeliest figure.
        is_unchanged = low <= 0 <= high
        if before:
            suggested = month.as_entered(AnyShift.yen_of(likeliest - before[len(before) // 2]), "half-up")
            suggested = 0 if is_unchanged else min(max(suggested, low), high)
            change = change._replace(suggested=suggested, between=(low, high))
    key = "moved.question" if by else "moved.question-open"
    message = msg(
        "moved.question-unchanged" if is_unchanged else key,
        utility=change.utility,
        month=month.month,
        since=month.month.shift(-1) if before else month.known,
        by=by,
        basis=basis,
        how=msg("moved.how")
        if before
        else msg("moved.how-each", first=month.known.shift(1), last=month.month),
    )
    lacks = (found.table.judgements[alike[0]].missing for alike in month.bills.values())
    code = max((missing[0].code for missing in lacks if missing), default="no-prices")
    return Missing(code, message, estimate=True, change=change)


def ask(positions: Sequence[int], question: Missing, found: Estimates, has_notice: bool = True) -> None:
    """Put the question in the place of what these bills lack of their month's rates.

    Without a notice, import prices are still asked for: they serve every utility that has a formula.
    """
    rows = BillRows(found.table, [position for position in positions if position < found.witnesses_from])
    lacks = rows.choices(lambda choice: choice.ruling.missing if choice.ruling else ())
    for (judgement, missing), own in rows.split(
        zip(rows.judgements(lambda j: j), lacks, strict=True)
    ).items():
        # A figure that was given and proves nothing has said what it needs.
        if not any(lacked.change for lacked in missing):
            replaced = [lacked for lacked in missing if has_notice or not lacked.window]
            answered = tuple(finding for finding in judgement.findings if finding.missing in replaced)
            found.add(own.positions, lacking(question)._replace(overrules=answered, order=LIKELIEST))
