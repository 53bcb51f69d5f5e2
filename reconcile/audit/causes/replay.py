"""Replays a bill with each known mistake, to find those that give the billed total."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache

from reconcile.audit.bill.lines import disagreements
from reconcile.audit.causes.lines import line_mistakes, other_maximum
from reconcile.audit.causes.mistakes import CAUSES, Scene
from reconcile.audit.causes.trials import Cause, Totals, Trials, giving, totals_of
from reconcile.audit.results import Found, Result
from reconcile.core.exact import Amount
from reconcile.core.findings import LIKELIEST, OK, WRONG, Finding
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.usage import Particulars
from reconcile.intake.bills.bill import Bill
from reconcile.rating.case import Case, Pricing
from reconcile.rating.library import Library, Ruling
from reconcile.rating.payment import late_price_amount
from reconcile.rating.price import Amounts, added_tax, amounts_of, total_for
from reconcile.rating.rate import case_of
from reconcile.rating.steps import const
from reconcile.tariff.citations import clause
from reconcile.tariff.fields import varied
from reconcile.tariff.terms import Edition

_OF_LINES = (
    "discount-missing discount-undue discount-cap discount-base"
    " charge-missing charge-undue charge-base charge-quantity waiver-missing contract-max"
)
CAUSE_CODES = frozenset(
    {*CAUSES, *_OF_LINES.split(), "meters", "usage", "tax-added", "late-price", "transposed"}
)
# Mistakes on lines are listed after those of the period and the prices, and before these.
_AFTER_LINES = ("table", "season", "plan", "edition", "proration-days")
# Stands for any volume but none.
_A_LITTLE = Decimal("0.000001")


class Replayer:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._mistakes = lru_cache(maxsize=5_000)(_mistakes)
        self._of_scene = lru_cache(maxsize=5_000)(self._scene_trials)

    def causes(self, bill: Bill, ruling: Ruling, amounts: Amounts) -> list[Finding]:
        """Those that the bill's other columns support come first."""
        case, period = amounts.case, ruling.period
        scene = Scene(
            self._library, case.pricing, ruling.tariff.plan, ruling.price_month, ruling.reading_month,
            ruling.annual, ruling.days, period.kind, period.utility_caused,
        )  # fmt: skip
        billed = bill.total or 0
        found = [
            *self._giving(billed, scene, amounts, bill.particulars),
            *_of_the_total(billed, amounts),
            *_of_this_bill(bill, amounts),
        ]
        found = found or list(other_maximum(case, billed))
        if not found:
            return []
        # Which table is right depends on the usage, which a scene does not know.
        right = tuple(rate.table or "-" for rate in (amounts.old_rate, amounts.rate) if rate)
        findings = [
            Finding(
                cause.message.adding(right=right) if cause.code == "table" else cause.message,
                cause.code,
                line=cause.line,
                objections=len(disagreements(bill, amounts_of(cause.case))) if len(found) > 1 else 0,
            )
            for cause in found
        ]
        best: dict[tuple[str, str], Finding] = {}
        for finding in sorted(findings, key=lambda finding: finding.objections):
            best.setdefault((finding.code, "" if finding.code == "rounding" else finding.line), finding)
        return list(best.values())

    def _giving(
        self, billed: Amount, scene: Scene, amounts: Amounts, particulars: Particulars
    ) -> list[Cause]:
        case, volume = amounts.case, amounts.case.volume
        of_lines, of_inputs, totals = _case_trials(case.at(0), amounts.rate.table)
        known, of_scene = self._of_scene(scene, particulars, _A_LITTLE if volume else 0)
        found = giving(billed, volume, of_lines) + [
            cause
            for cause in giving(billed, volume, of_scene)
            # The mistaken tables may not reach this volume.
            if isinstance(case_of(cause.case.pricing, volume, known, scene.days, scene.month), Case)
        ]
        found.sort(key=lambda cause: (cause.code in _AFTER_LINES, cause.code not in CAUSES))
        misread = [usage for usage in (volume - 1, volume + 1) if usage >= 0 and totals[usage] == billed]
        return found + giving(billed, volume, of_inputs) + [_other_usage(case, usage) for usage in misread]

    def _scene_trials(
        self, scene: Scene, particulars: Particulars, volume: Amount
    ) -> tuple[Particulars, Trials]:
        known = particulars._replace(options=particulars.options._replace(complete=True))
        return known, [
            (totals_of(wrong), Cause(code, message, wrong))
            for code, pricing, message in self._mistakes(scene)
            if isinstance(wrong := case_of(pricing, volume, known, scene.days, scene.month), Case)
        ]


def order_by_other_rows(results: Sequence[Result]) -> Iterator[Found]:
    """Of causes that fit equally, the one that other bills of the tariff and month prove goes first."""
    # Bills alike share their findings, and so are looked at once.
    alike: defaultdict[tuple[int, str, Month], list[Result]] = defaultdict(list)
    for result in results:
        if result.status in WRONG and (ruling := result.ruling):
            alike[id(result.findings), ruling.tariff.id, ruling.reading_month].append(result)
    proved: Counter[object] = Counter()
    tied = []
    for (_, tariff, month), bills in alike.items():
        causes = [f for f in bills[0].findings if f.code in CAUSE_CODES and f.status is OK]
        if len(causes) > 1 and causes[0].objections == causes[1].objections:
            tied.append((bills, tariff, month, causes))
        elif causes:
            proved[tariff, month, causes[0].code] += len(bills)
    for bills, tariff, month, causes in tied:
        ranks = [(cause.objections, -proved[tariff, month, cause.code]) for cause in causes]
        if (best := causes[ranks.index(min(ranks))]) is not causes[0]:
            first = best._replace(order=LIKELIEST, overrules=(best,))
            yield from ((result, first) for result in bills)


def _mistakes(scene: Scene) -> Sequence[tuple[str, Pricing, Message]]:
    return [
        (code, pricing, message)
        for code, mistake in CAUSES.items()
        for pricing, message in mistake(scene)
        if pricing != scene.pricing and all(side.tables for side in pricing.sides)
    ]


@lru_cache(maxsize=5_000)
def _case_trials(case: Case, table: str | None) -> tuple[Trials, Trials, Totals]:
    """Mistakes on the lines, mistakes in the inputs, and no mistake."""
    of_lines, of_inputs = (
        [(totals_of(cause.case), cause) for cause in causes]
        for causes in (line_mistakes(case, table), _of_the_inputs(case))
    )
    return of_lines, of_inputs, totals_of(case)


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
    if case.interrupted_days:
        message = msg(
            "cause.interruption", days=case.interrupted_days, clause=clause(edition, "interruption")
        )
        yield Cause("proration-missing", message, case._replace(interrupted_days=0, unsupplied=False))


def _other_usage(case: Case, usage: Amount) -> Cause:
    message = msg(
        "cause.usage", used=usage, right=case.volume, clause=clause(case.pricing.side.edition, "usage")
    )
    return Cause("usage", message, case.at(usage))


def _of_the_total(billed: Amount, amounts: Amounts) -> Iterator[Cause]:
    case, total = amounts.case, amounts.total
    edition = case.edition
    for tax in (_tax_added(edition, total), amounts.tax) if edition.tax.included else ():
        if total + tax == billed:
            message = msg("cause.tax-added", percent=edition.tax.percent, clause=clause(edition, "tax"))
            yield Cause("tax-added", message, case)
    if late_price_amount(edition, total) == billed:
        yield Cause("late-price", msg("cause.late-price", clause=clause(edition, "late_price")), case)


@lru_cache(maxsize=50_000)
def _tax_added(edition: Edition, total: Amount) -> Amount:
    return added_tax(edition, const(total)).amount


def _of_this_bill(bill: Bill, amounts: Amounts) -> Iterator[Cause]:
    volume = amounts.case.volume
    stated = volume if bill.stated_usage is None else bill.stated_usage
    for other in {stated, volume + (bill.deducted_usage or 0)} - {volume}:
        cause = _other_usage(amounts.case, other)
        if total_for(cause.case) == bill.total:
            yield cause
    # Two digits swapped move a number by a multiple of nine.
    right = "" if ((bill.total or 0) - amounts.total) % 9 else str(amounts.total)
    swaps = (right[:at] + right[at + 1] + right[at] + right[at + 2 :] for at in range(len(right) - 1))
    if any(swapped.isdigit() and int(swapped) == bill.total for swapped in swaps):
        yield Cause("transposed", msg("cause.transposed"), amounts.case)
