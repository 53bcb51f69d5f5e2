"""Judges each row by itself."""

from collections.abc import Collection, Hashable
from functools import cache

from reconcile.audit.bill.differences import Differences, case_for, likeness
from reconcile.audit.bill.lines import differs, disagreements, own_contradictions
from reconcile.audit.bill.own_arithmetic import self_check
from reconcile.audit.bill.payments import check_payment
from reconcile.audit.results import INVALID, REVIEW, SKIPPED, Finding, Result, lacking
from reconcile.audit.wording import clause
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.intake.bills.columns import Slip
from reconcile.intake.bills.rows import Bill
from reconcile.rating.case import Case, Period
from reconcile.rating.decide import Library, Missing, Ruling
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import Amounts, amounts_of
from reconcile.tariff.catalogue import TariffRef, is_among

Named = TariffRef | Message | None
_MOST_REMEMBERED = 100_000
_EXCLUDED = Finding(msg("finding.excluded"), "excluded", SKIPPED)


class Judge:
    def __init__(self, library: Library, default: TariffRef | None, only: Collection[TariffRef]) -> None:
        self._library, self._default, self._only = library, default, only
        self._resolve = cache(self._resolve_afresh)
        self._tax = cache(lambda period: statutory_tax(library.book, period))
        self._differences = Differences(library)
        # A systematic fault makes many bills wrong alike, and they are explained once.
        self._explained: dict[Hashable, tuple[Finding, ...]] = {}

    def _resolve_afresh(self, name: str | None, utility: str | None) -> Named:
        return self._library.catalogue.resolve(name, utility, self._default) if name else self._default

    def __call__(self, bill: Bill) -> Result:
        result = Result(bill)
        if bill.flaws and bill.flaws.non_record:
            result.add(Finding(msg(f"finding.{bill.flaws.non_record}-row"), status=SKIPPED))
        else:
            self._judge_bill(result, self._resolve(bill.tariff, bill.utility))
        return result

    def _judge_bill(self, result: Result, named: Named) -> None:
        self._judge(result, named)

    def _judge(self, result: Result, named: Named, known_cause: Finding | None = None) -> None:
        bill = result.bill
        flaws, period = bill.flaws, bill.period
        if type(named) is TariffRef:
            result.tariff = named
        if self._only and named and not is_among(named, self._only):
            result.add(_EXCLUDED)
        elif flaws and flaws.problems:
            result.add(*(Finding(problem, status=INVALID) for problem in flaws.problems))
        elif period is None or named is None:
            cell = bill.layout.cell_of("tariff", bill.row)
            result.add(Finding(msg("cell.problem", cell=cell, reason=msg("cell.blank")), status=INVALID))
        elif bill.slip_kind is not Slip.REVERSAL:
            self._check(result, named, period, known_cause)
            if flaws:
                result.add(*(Finding(message, f"field:{key}", REVIEW) for key, message in flaws.doubts))

    def _check(
        self, result: Result, named: TariffRef | Message, period: Period, known_cause: Finding | None
    ) -> None:
        bill = result.bill
        ruling = case = None
        if isinstance(named, TariffRef):
            ruling = result.ruling = self._library.ruling(named, period, bill.contract_annual)
            case = case_for(bill, ruling)
        contradictions = list(own_contradictions(bill))
        if ruling and type(case) is Case and not ruling.missing:
            self._compare(result, ruling, amounts_of(case), known_cause)
        else:
            missing = ruling.missing if ruling else (Missing("no-tariff", named),)  # type: ignore[arg-type]
            result.add(*map(lacking, (*missing, case) if isinstance(case, Missing) else missing))
            result.add(*self_check(bill, ruling, self._tax(period), bool(contradictions)))
        if contradictions:
            result.add(*contradictions)
        if bill.due_date or bill.paid_date or bill.late_price or bill.late_charge is not None:
            check_payment(result)

    def _compare(self, result: Result, ruling: Ruling, amounts: Amounts, known_cause: Finding | None) -> None:
        result.amounts, result.expected = amounts, amounts.total
        if result.bill.total == amounts.total or known_cause:
            self._find(result, ruling, amounts, known_cause)
        elif findings := self._explained.get(alike := likeness(result.bill, ruling, amounts.case)):
            result.add(*findings)
        else:
            self._find(result, ruling, amounts, None)
            if len(self._explained) < _MOST_REMEMBERED:
                self._explained[alike] = result.findings

    def _find(self, result: Result, ruling: Ruling, amounts: Amounts, known_cause: Finding | None) -> None:
        bill, edition = result.bill, amounts.case.pricing.side.edition
        if bill.total != amounts.total:
            amounts = self._differences.explain(result, ruling, amounts, known_cause)
        for key, billed, expected in disagreements(bill, amounts):
            finding = differs(key, billed, expected, clause(edition, "tax") if key == "tax" else "")
            # Under a wrong total the tax differs as a matter of course, and is not worth a sentence.
            follows = key == "tax" and bill.total != amounts.total
            result.add(finding._replace(message=NOTHING) if follows else finding)
        if bill.curtailed_hours and not edition.curtailment:
            result.add(
                Finding(msg("finding.no-curtailment", tariff=edition.title), "field:curtailed_hours", REVIEW)
            )
