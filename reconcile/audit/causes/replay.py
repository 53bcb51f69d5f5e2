"""Replays a bill with each known mistake, to find those that give the billed total."""

from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill.figures import BillFigures
from reconcile.audit.bill.lines import disagreements
from reconcile.audit.causes.catalogue import MISTAKES
from reconcile.audit.causes.mistake import MistakeContext, Trial, WrongTotal
from reconcile.core.exact import Amount
from reconcile.core.findings import Finding
from reconcile.core.messages import Message
from reconcile.core.usage import Particulars
from reconcile.rating.case import Case, Pricing
from reconcile.rating.library import Library, Ruling
from reconcile.rating.price import Amounts, amounts_of, total_afresh
from reconcile.rating.rate import case_of

# Stands for any volume but none.
_A_LITTLE = Decimal("0.000001")
_MOST_VOLUMES = 1000


class _Cause(NamedTuple):
    # The mistake's place in the catalogue.
    place: int
    code: str
    trial: Trial

    def at(self, volume: Amount) -> "_Cause":
        return self._replace(trial=self.trial._replace(case=self.trial.case.at(volume)))


class _Totals(dict[Amount, Amount]):
    """A case's total at each volume, since a mistake is tried on many bills that differ only in that."""

    __slots__ = ("_case",)

    def __init__(self, case: Case) -> None:
        self._case = case

    def __missing__(self, volume: Amount) -> Amount:
        if len(self) > _MOST_VOLUMES:
            self.clear()
        total = self[volume] = total_afresh(self._case.at(volume))
        return total


_totals = lru_cache(maxsize=10_000)(_Totals)
_Prepared = list[tuple[_Totals, _Cause]]


class Replayer:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._causes = lru_cache(maxsize=50_000)(self._causes_afresh)
        self._pricings = lru_cache(maxsize=5_000)(_wrong_pricings)
        self._of_pricing = lru_cache(maxsize=5_000)(self._prepare_pricings)
        self._of_case = lru_cache(maxsize=5_000)(_prepare_cases)
        self._of_total = [(place, m, m.of_total) for place, m in enumerate(MISTAKES) if m.of_total]
        self._of_total.sort(key=lambda entry: entry[1].is_last_resort)

    def causes(self, bill: BillFigures, ruling: Ruling, amounts: Amounts) -> Sequence[Finding]:
        """Return a finding for each mistake that gives the total, first those that its columns support."""
        context = MistakeContext(
            library=self._library,
            pricing=amounts.case.pricing,
            plan=ruling.tariff.plan,
            price_month=ruling.price_month,
            month=ruling.reading_month,
            annual=ruling.annual,
            days=ruling.days,
            kind=ruling.period.kind,
            utility_caused=ruling.period.utility_caused,
        )
        return self._causes(bill, context, amounts.case)

    def _causes_afresh(self, bill: BillFigures, context: MistakeContext, case: Case) -> Sequence[Finding]:
        amounts = amounts_of(case)
        if not (found := self._giving_total(bill, context, amounts)):
            return ()
        right_table = tuple(rate.table or "-" for rate in (amounts.old_rate, amounts.rate) if rate)
        findings = [
            Finding(
                trial.message.adding(right_table=right_table),
                code,
                line=trial.line,
                objections=len(disagreements(bill, amounts_of(trial.case))) if len(found) > 1 else 0,
            )
            for _, code, trial in found
        ]
        # A mistake is named once for each line, but a way of rounding once for the whole bill.
        best: dict[tuple[str, str], Finding] = {}
        for finding in sorted(findings, key=attrgetter("objections")):
            best.setdefault((finding.code, "" if finding.code == "rounding" else finding.line), finding)
        return tuple(best.values())

    def _giving_total(self, bill: BillFigures, context: MistakeContext, amounts: Amounts) -> list[_Cause]:
        """Return the causes that give the billed total, in the catalogue's order."""
        case, volume, billed = amounts.case, amounts.case.volume, bill.total or 0
        of_case, right_totals = self._of_case(case.at(0), amounts.rate.table)
        of_pricing, known = self._of_pricing(context, bill.particulars, _A_LITTLE if volume else 0)
        found = [cause.at(volume) for totals, cause in of_case if totals[volume] == billed]
        found += [
            cause.at(volume)
            for totals, cause in of_pricing
            if totals[volume] == billed
            # The mistaken tables may not reach this volume.
            and isinstance(
                case_of(cause.trial.case.pricing, volume, known, context.days, context.month), Case
            )
        ]
        wrong = WrongTotal(
            billed=billed,
            amounts=amounts,
            totals=right_totals,
            stated_usage=bill.stated_usage,
            deducted_usage=bill.deducted_usage,
        )
        for place, mistake, trials in self._of_total:
            if not (mistake.is_last_resort and found):
                for trial in trials(wrong):
                    found.append(_Cause(place, mistake.code, trial))
        return sorted(found, key=attrgetter("place"))

    def _prepare_pricings(
        self, context: MistakeContext, particulars: Particulars, volume: Amount
    ) -> tuple[_Prepared, Particulars]:
        """Return the mistakes in the pricing, and the particulars with open options taken as not held."""
        known = particulars._replace(options=particulars.options._replace(complete=True))
        return [
            (_totals(case.at(0)), _Cause(place, MISTAKES[place].code, Trial(case=case, message=message)))
            for place, pricing, message in self._pricings(context)
            if isinstance(case := case_of(pricing, volume, known, context.days, context.month), Case)
        ], known


def _wrong_pricings(context: MistakeContext) -> list[tuple[int, Pricing, Message]]:
    return [
        (place, pricing, message)
        for place, mistake in enumerate(MISTAKES)
        if mistake.of_pricing
        for pricing, message in mistake.of_pricing(context)
        if pricing != context.pricing and all(side.tables for side in pricing.sides)
    ]


def _prepare_cases(case: Case, table: str | None) -> tuple[_Prepared, _Totals]:
    """Return the mistakes in a case that has no volume, and its totals without any mistake."""
    # A line's mistake is listed with the catalogue's own of that code, if there is one.
    places = {mistake.code: place for place, mistake in enumerate(MISTAKES) if mistake.code}
    return [
        (_totals(trial.case), _Cause(places.get(trial.code, place), trial.code or mistake.code, trial))
        for place, mistake in enumerate(MISTAKES)
        if mistake.of_case
        for trial in mistake.of_case(case, table)
    ], _totals(case)
