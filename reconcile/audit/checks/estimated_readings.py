"""An estimated reading is put right by the next real one.

The next usage is the indexes' movement less the estimate. If that is negative, the movement is halved between
the two, the estimated bill is priced again, and the difference is settled with the second.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil

from reconcile.audit.bill.payments import check_payment
from reconcile.audit.causes.mistake import UNEXPLAINED
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.checks.continuity import INDEX_BREAK, step_between
from reconcile.audit.money.parts import ESTIMATE, ESTIMATE_SETTLEMENT, on_gas_charge
from reconcile.audit.results import OWN_LATE, Result, has_payment_figures, place_of
from reconcile.audit.run_facts import RunFacts
from reconcile.core.exact import Amount
from reconcile.core.findings import (
    HEADLINE,
    REVIEW,
    SET_ASIDE,
    TOTAL,
    UNDERCHARGED,
    Finding,
    Missing,
    Subject,
    by_sign,
    differs,
    direction,
    lacking,
)
from reconcile.core.messages import Message, msg
from reconcile.core.usage import OPENS, UNMETERED, PeriodKind
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.volumes import movement
from reconcile.rating.price import amounts_of
from reconcile.rating.rate import Rated, case_of

# An index that goes back has rolled over only if the gas that this makes is of the order of what was billed.
_TIMES_BILLED, _SLACK_M3 = 5, 100


@whole_run(INDEX_BREAK, ESTIMATE_SETTLEMENT, stage=Stage.ESTIMATED_READINGS)
def square_estimates(run: RunFacts) -> Iterator[tuple[Result, Result]]:
    rows = run.with_history
    for supply in run.supplies_with(
        rows.where(rows.terms(lambda t: t.period and t.period.kind in UNMETERED))
    ):
        yield from _square_estimates(supply.bills)


def _square_estimates(supply: Sequence[Result]) -> Iterator[tuple[Result, Result]]:
    """Yield each bill that follows an estimate, and what takes its place. `supply` is its standing bills."""
    estimates: list[Result] = []
    before: Result | None = None
    last: Result | None = None
    for result in supply:
        if (period := result.bill.period) is None:
            continue
        step = step_between(last.bill.period, period) if last and last.bill.period else 0
        if last and step < 1:
            continue
        if step != 1 or period.kind in OPENS:
            estimates, last = [], None
        if period.kind is PeriodKind.ESTIMATED:
            before = before if estimates else last
            estimates.append(result)
        else:
            if estimates and all(r.status not in SET_ASIDE for r in (*estimates, result)):
                yield result, _squared(result, estimates, before)
            elif period.kind is PeriodKind.SQUARING and _may_hold_a_refund(result):
                missing = lacking(Missing("no-history", msg("money.no-estimate")))
                yield result, result.adding(missing._replace(overrules=on_gas_charge(result)))
            estimates = []
        last = result


def _may_hold_a_refund(result: Result) -> bool:
    has_column = result.bill.layout.gives("estimate_settlement")
    return result.status is UNDERCHARGED and UNEXPLAINED in result.codes and not has_column


def _metered(rows: Sequence[Result], before: Result | None) -> Amount | None:
    """From the last real index to the new one, less any sub-meter's usage."""
    bills = [row.bill for row in rows]
    index, last = bills[0].previous_index, bills[-1].current_index
    if index is None:
        index = before.bill.current_index if before else None
    if index is None:
        index = _first_index(bills)
    if index is None or last is None:
        return None
    moved: Amount = 0
    for bill in bills:
        if bill.removed_index and bill.installed_index is not None:
            moved, index = moved + movement(index, bill.removed_index), bill.installed_index
    moved += movement(index, last)
    if last < index and moved > _TIMES_BILLED * sum(bill.volume or 0 for bill in bills) + _SLACK_M3:
        return last - index
    return moved - sum(bill.deducted_usage or 0 for bill in bills)


def _first_index(bills: Sequence[Bill]) -> Amount | None:
    """The last bill's previous index may be the real one or the estimated one. Its usage can tell which."""
    index, last = bills[-1].previous_index, bills[-1].current_index
    estimated, stated = [bill.volume or 0 for bill in bills[:-1]], bills[-1].stated_usage
    if index is None or last is None or stated in (None, last - index):
        return None
    ways = (first for first in (index, index - sum(estimated)) if 0 <= first <= last)
    return next((first for first in ways if _usages(estimated, last - first)[-1] == stated), None)


def _usages(estimated: Sequence[Amount], metered: Amount) -> list[Amount]:
    """The estimated periods' and the last one's. An odd cubic metre goes to the later."""
    if metered >= sum(estimated):
        return [*estimated, metered - sum(estimated)]
    shares: list[Amount] = []
    for left in range(len(estimated) + 1, 1, -1):
        shares.append(min(ceil(Fraction(metered) / left), metered))
        metered -= shares[-1]
    return [metered, *reversed(shares)]


def _rated_at(result: Result, volume: Amount) -> Rated | None:
    ruling = result.ruling
    if not (ruling and ruling.pricing and result.amounts) or "contract-change" in result.codes:
        return None
    case = case_of(ruling.pricing, volume, result.bill.particulars, ruling.days, ruling.reading_month)
    return None if isinstance(case, Missing) else Rated(ruling, case, amounts_of(case), ())


def _revision(estimates: Sequence[Result], usages: Sequence[Amount]) -> Amount | None:
    """What pricing the estimated bills again adds to them. None if one of them cannot be priced."""
    yen: Amount = 0
    for estimate, usage in zip(estimates, usages, strict=False):
        if usage != estimate.bill.volume:
            again = _rated_at(estimate, usage)
            if not (again and again.amounts and estimate.amounts):
                return None
            yen += again.amounts.total - estimate.amounts.total
    return yen


def _squared(result: Result, estimates: list[Result], before: Result | None) -> Result:
    bill, estimated = result.bill, [estimate.bill.volume or 0 for estimate in estimates]
    metered = _metered([*estimates, result], before)
    if metered is None:
        return _without_indexes(result, estimates)
    stated = bill.stated_usage if bill.stated_usage is not None and not bill.deducted_usage else bill.volume
    message = msg(
        "finding.squaring", billed=sum(estimated) + (stated or 0), moved=metered, other=place_of(estimates[0])
    )
    broken = INDEX_BREAK.finding(message)
    if metered < 0:
        return result.adding(broken)
    usages = _usages(estimated, metered)
    # Beside a sub-meter's column, the usage may be shown before it is taken off, or after.
    is_right = usages[-1] in (stated, bill.stated_usage)
    rated, revision = _rated_at(result, usages[-1]), _revision(estimates, usages)
    if rated and revision is not None:
        # As a cause, it goes when the yen are settled.
        cause = [] if is_right else [Finding(message, INDEX_BREAK.name, line="usage")]
        return _in_yen(result, rated, _worked(estimates, usages, revision), cause, len(estimates) == 1)
    found = [_worked(estimates, usages, None), *([] if is_right else [broken])]
    if metered < sum(estimated) and not bill.estimate_settlement:
        found.append(ESTIMATE_SETTLEMENT.finding(msg("money.revision-unpriced")))
    return result.adding(*found)


def _worked(estimates: Sequence[Result], usages: Sequence[Amount], revision: Amount | None) -> Finding:
    estimated, revised = sum(estimate.bill.volume or 0 for estimate in estimates), sum(usages[:-1])
    message = msg(
        "money.estimate-kept" if revised == estimated else "money.estimate-revised",
        other=place_of(estimates[0]),
        moved=sum(usages),
        estimated=estimated,
        revised=revised,
        usage=usages[-1],
        yen=msg("label.unknown") if revision is None else revision,
    )
    return Finding(message, line=ESTIMATE, expected=revision, about=Subject.USAGE)


def _in_yen(result: Result, rated: Rated, worked: Finding, cause: list[Finding], by_rule: bool) -> Result:
    """The rule halves one estimate. How several share the movement is only likely."""
    assert rated.amounts and rated.case
    revision = worked.expected if isinstance(worked.expected, Amount) else 0
    bill, right = result.bill._replace(volume=rated.case.volume), rated.amounts.total + revision
    repriced, difference = bill.volume != result.bill.volume, (bill.total or 0) - right
    if not (repriced or revision):
        return result.adding(worked)
    stale = on_gas_charge(result) if repriced or result.difference else ()
    if difference and not repriced:
        stale = tuple(f for f in stale if f.line == TOTAL or f.code == UNEXPLAINED)
    kept = [f for f in result.findings if f not in stale and not (repriced and f.line == OWN_LATE)]
    figures = {"billed": bill.total, "own": rated.amounts.total, "revision": revision, "expected": right}
    if not difference:
        headline = [Finding(Message("money.estimate-in-total").adding(**figures), line=TOTAL, expected=right)]
        wrong_usage = [differs("usage", bill.stated_usage, bill.volume)] if cause and not revision else []
        found = [*(headline if revision else ()), *wrong_usage]
    else:
        key = "money.estimate-unsettled" if revision else "money.estimate-usage"
        message = msg(key, direction=direction(difference)).adding(**figures)
        status = by_sign(difference) if by_rule or not revision else REVIEW
        likely = right if status is REVIEW else None
        found = [
            Finding(
                message,
                ESTIMATE_SETTLEMENT.name,
                status,
                TOTAL,
                bill.total,
                right,
                likely=likely,
                order=HEADLINE,
            ),
            *cause,
            Finding(msg("money.estimate-rule")),
        ]
        if revision and not bill.layout.gives("estimate_settlement"):
            found.append(Finding(msg("money.no-column")))
    new = result.repriced(bill, rated, [*kept, worked, *found])
    if repriced and has_payment_figures(bill):
        return new.adding(*(f for f in check_payment(new) if f.line == OWN_LATE))
    return new


def _without_indexes(result: Result, estimates: list[Result]) -> Result:
    """A halved usage tells the estimate's revised one to a cubic metre, which is enough to try its yen."""
    bill, usage = result.bill, result.bill.volume or 0
    if len(estimates) == 1 and result.rated and result.amounts:
        settled = (bill.total or 0) + (bill.estimate_settlement or 0) - result.amounts.total
        for usages in ([usage, usage], [max(usage - 1, 0), usage]):
            is_halved = sum(usages) < (estimates[0].bill.volume or 0)
            if settled and is_halved and _revision(estimates, usages) == settled:
                remark = Finding(
                    msg(
                        "money.estimate-halved", other=place_of(estimates[0]), revised=usages[0], yen=settled
                    ),
                    line=ESTIMATE,
                    about=Subject.USAGE,
                    expected=settled,
                )
                return _in_yen(result, result.rated, remark, [], True)
    return result
