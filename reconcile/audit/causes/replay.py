"""Replays a bill with each known mistake, to find those that give the billed total."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from reconcile.audit.bill.lines import disagreements
from reconcile.audit.causes.mistakes import CAUSES, Scene
from reconcile.audit.results import OK, WRONG, Finding, Result
from reconcile.audit.wording import clause
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.rows import Bill
from reconcile.rating.case import Case, Pricing
from reconcile.rating.decide import Library, Ruling, needs_of, sides_of, varied
from reconcile.rating.payment import late_price_amount
from reconcile.rating.price import Amounts, amounts_of, total_for

CAUSE_CODES = frozenset({*CAUSES, "meters", "usage", "tax-added", "late-price", "transposed"})


class Cause(NamedTuple):
    code: str
    message: Message
    # The calculation that the billing system would have made.
    case: Case


class Replayer:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._trials = lru_cache(maxsize=5_000)(_trials)
        self._outcomes = lru_cache(maxsize=20_000)(self._all_outcomes)

    def causes(self, bill: Bill, ruling: Ruling, amounts: Amounts) -> list[Finding]:
        """Those that the bill's other columns support come first."""
        case, period = amounts.case, ruling.period
        scene = Scene(
            self._library, case.pricing, ruling.tariff.plan, ruling.price_month, ruling.reading_month,
            ruling.annual, ruling.days, period.kind, period.utility_caused,
        )  # fmt: skip
        found = [*self._outcomes(scene, case).get(bill.total or 0, ()), *_of_this_bill(bill, amounts)]
        # Which table is right depends on the usage, which a scene does not know.
        right = tuple(rate.table or "-" for rate in (amounts.old_rate, amounts.rate) if rate)
        findings = [
            Finding(
                cause.message.adding(right=right) if cause.code == "table" else cause.message,
                cause.code,
                objections=len(list(disagreements(bill, amounts_of(cause.case)))) if len(found) > 1 else 0,
            )
            for cause in found
        ]
        best: dict[str, Finding] = {}
        for finding in sorted(findings, key=lambda finding: finding.objections):
            best.setdefault(finding.code, finding)
        return list(best.values())

    def _all_outcomes(self, scene: Scene, case: Case) -> dict[Amount, list[Cause]]:
        trials = [
            Cause(code, message, Case(pricing, *case[1:]))
            for code, pricing, message, needs_maximum in self._trials(scene)
            if case.contract_max or not needs_maximum
        ]
        outcomes: dict[Amount, list[Cause]] = {}
        for cause in (*trials, *_of_the_inputs(case)):
            outcomes.setdefault(total_for(cause.case), []).append(cause)
        for total, cause in _of_the_total(case):
            outcomes.setdefault(total, []).append(cause)
        return outcomes


def order_by_other_rows(results: Sequence[Result]) -> None:
    """Of causes that fit equally, the one that other bills of the tariff and month prove goes first."""
    proved: Counter[object] = Counter()
    tied = []
    for result in results:
        if result.status in WRONG and result.ruling:
            group = (result.ruling.tariff.id, result.ruling.reading_month)
            causes = [f for f in result.findings if f.code in CAUSE_CODES and f.status is OK]
            if len(causes) > 1 and causes[0].objections == causes[1].objections:
                tied.append((result, group, causes))
            elif causes:
                proved[group, causes[0].code] += 1
    for result, group, causes in tied:
        ranks = {cause: (cause.objections, -proved[group, cause.code]) for cause in causes}
        in_order = iter(sorted(causes, key=ranks.__getitem__))
        result.replace(next(in_order) if finding in ranks else finding for finding in result.findings)


def _trials(scene: Scene) -> Sequence[tuple[str, Pricing, Message, bool]]:
    return [
        (code, pricing, message, needs_of(pricing).contract_max)
        for code, mistake in CAUSES.items()
        for pricing, message in mistake(scene)
        if pricing != scene.pricing and all(side.tables for side in sides_of(pricing))
    ]


def _of_the_inputs(case: Case) -> Iterator[Cause]:
    side = case.pricing.side
    edition = side.edition
    due = case.meters if edition.per_meter else 1
    used = 1 if due > 1 else max(case.meters, 2)
    counted = (
        case.pricing._replace(side=side._replace(edition=varied(edition, per_meter=True)))
        if due == 1
        else case.pricing
    )
    message = msg("cause.meters", used=used, right=due, clause=clause(edition, "basic"))
    yield Cause("meters", message, case._replace(pricing=counted, meters=used))
    yield from (_other_usage(case, usage) for usage in (case.usage - 1, case.usage + 1) if usage >= 0)


def _other_usage(case: Case, usage: Amount) -> Cause:
    message = msg(
        "cause.usage", used=usage, right=case.usage, clause=clause(case.pricing.side.edition, "usage")
    )
    return Cause("usage", message, case._replace(usage=usage))


def _of_the_total(case: Case) -> Iterator[tuple[Amount, Cause]]:
    edition, amounts = case.pricing.side.edition, amounts_of(case)
    if edition.tax.included:
        cause = Cause(
            "tax-added",
            msg("cause.tax-added", percent=edition.tax.percent, clause=clause(edition, "tax")),
            case,
        )
        yield amounts.total + amounts.total * edition.tax.percent // 100, cause
        yield amounts.total + amounts.tax, cause
    if (late := late_price_amount(edition, amounts.total)) is not None:
        yield late, Cause("late-price", msg("cause.late-price", clause=clause(edition, "late_price")), case)


def _of_this_bill(bill: Bill, amounts: Amounts) -> Iterator[Cause]:
    if bill.usage is not None and bill.usage != amounts.case.usage:
        cause = _other_usage(amounts.case, bill.usage)
        if total_for(cause.case) == bill.total:
            yield cause
    right = str(amounts.total)
    swaps = (right[:at] + right[at + 1] + right[at] + right[at + 2 :] for at in range(len(right) - 1))
    if any(swapped.isdigit() and int(swapped) == bill.total for swapped in swaps):
        yield Cause("transposed", msg("cause.transposed"), amounts.case)
