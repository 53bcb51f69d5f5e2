"""When most of a tariff's bills differ, in a month or in all, the fault may be ours."""

from collections import Counter
from collections.abc import Iterator
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.mistake import UNEXPLAINED
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.checks.shared_cause import root_causes
from reconcile.audit.contracts.lifetime import AFTER_CLOSING
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import CANCELLED, DOUBT, WRONG, Finding, FindingCode, Subject
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.store.shared_column import counted

if TYPE_CHECKING:
    from reconcile.audit.estimates.mistyped import Mistyped

OTHER_CHANGE = FindingCode("other-change", Subject.GAS_CHARGE)
_LEAST_FOR_DOUBT, _LEAST_SPARED = 3, 10
_DOUBT = Finding(msg("finding.most-differ"), order=DOUBT)
# A tariff's id, with a month or with None for all its months.
_Span = tuple[str, Month | None]


class Doubts(NamedTuple):
    warnings: list[Message]
    rows: BillRows
    # Unexplained bills that another change would make right, with what is said of them.
    shifted: list[tuple[BillRows, Message]]


def _by_span(rows: BillRows) -> Counter[_Span]:
    counts: Counter[_Span] = Counter()
    for span, count in counted(rows.choices(lambda c: c.tariff and (c.tariff.id, c.month))).items():
        if span:
            counts.update({(span[0], month): count for month in (span[1], None)})
    return counts


def _mistyped(rows: BillRows, differing: BillRows) -> "list[Mistyped]":
    from reconcile.audit.estimates.mistyped import mistyped_changes  # Right bills do without it.

    # Last month's prices are one shift away too, and are the biller's mistake.
    suspects = differing.where(differing.judgements(lambda j: "fuel-month" not in j.findings.codes))
    return list(mistyped_changes(rows, suspects))


def doubts_about_our_rates(run: RunFacts) -> Doubts:
    rows, catalogue = run.rows, run.library.catalogue
    differing = rows.where(
        rows.judgements(
            lambda j: j.expected is not None and (j.status in WRONG or j.findings.likely is not None)
        )
    )
    if not differing:
        return Doubts(warnings=[], rows=differing, shifted=[])
    expected = differing.judgements(lambda j: None if AFTER_CLOSING.name in j.findings.codes else j.expected)
    billed = differing.amounts(attrgetter("total"))
    differing = differing.where(
        None not in pair and pair[0] != pair[1] for pair in zip(expected, billed, strict=True)
    )
    # A fault that leaves other bills right cannot be in our rates. Where one figure may be, that is named.
    causes = run.fact(root_causes)
    named = [cause for cause in causes if cause.is_throughout]
    unsure = {cause.id for cause in causes if cause not in named and len(cause.spared) < _LEAST_SPARED}
    mistyped = _mistyped(rows, differing)
    told = {position for each in mistyped for position in each.rows.positions}
    named = [cause for cause in named if not told.issuperset(cause.bills.with_status(WRONG).positions)]
    differing = differing.without(told)
    differing = differing.where(
        differing.judgements(lambda j: not (ids := j.findings.cause_ids) or unsure.intersection(ids))
    )
    wrong = _by_span(differing)
    priced = (
        rows.where(rows.judgements(lambda j: j.amounts and j.status is not CANCELLED)) if wrong else differing
    )
    checked = _by_span(priced)
    doubted = {
        span for span, count in wrong.items() if count >= _LEAST_FOR_DOUBT and 2 * count > checked[span]
    }
    warnings = [each.warning for each in mistyped]
    warnings += [
        msg(
            "root.doubt",
            tariff=cause.contracts(catalogue),
            cause=cause.title,
            doubt=cause.either_side,
        )
        for cause in named
    ]
    for span in sorted(doubted, key=str):
        id_, month = span
        # Once for a tariff that is doubted throughout, under its month if it has only one.
        only_month = any(
            wrong[other] == wrong[id_, None] for other in doubted if other[0] == id_ and other[1]
        )
        if (month is not None) == ((id_, None) not in doubted or only_month):
            title, when = catalogue.editions[id_][-1].title, month or msg("label.all-months")
            warnings.append(
                msg("notice.most-differ", tariff=title, month=when, wrong=wrong[span], checked=checked[span])
            )
    is_doubted = differing.choices(
        lambda c: c.tariff and {(c.tariff.id, c.month), (c.tariff.id, None)} & doubted
    )
    shifted = [(each.rows, each.remark) for each in mistyped]
    return Doubts(warnings=warnings, rows=differing.where(is_doubted), shifted=shifted)


@whole_run(OTHER_CHANGE, stage=Stage.DOUBTS)
def doubt_our_rates(run: RunFacts) -> Iterator[tuple[BillRows, Finding]]:
    doubts = run.fact(doubts_about_our_rates)
    yield doubts.rows, _DOUBT
    for rows, remark in doubts.shifted:
        for judgement, alike in rows.split(rows.judgements(lambda j: j)).items():
            for finding in judgement.findings:
                if finding.code == UNEXPLAINED:
                    yield (
                        alike,
                        finding._replace(message=remark, code=OTHER_CHANGE.name, overrules=(finding,)),
                    )
