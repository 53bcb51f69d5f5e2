"""Judges each row by itself."""

from collections.abc import Collection
from functools import cache

from reconcile.audit.bill.alike import Alike, Judgement
from reconcile.audit.bill.differences import Differences
from reconcile.audit.bill.lines import disagreements
from reconcile.audit.bill.options import judge_unknown_options, under_any_options
from reconcile.audit.bill.own_arithmetic import own_contradictions, self_check
from reconcile.audit.bill.payments import check_payment
from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.results import Result, has_payment_figures
from reconcile.audit.tables.naming import Naming
from reconcile.core.findings import INVALID, REVIEW, SKIPPED, Finding, InForce, Missing, lacking
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.rating.library import Library, Ruling
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import Amounts
from reconcile.tariff.catalogue import TariffRef, is_among

_EXCLUDED = Finding(msg("finding.excluded"), "excluded", SKIPPED)
# An enum is slow to give its members.
_CORRECTION, _REVERSAL = Slip.CORRECTION, Slip.REVERSAL


class Judge:
    def __init__(self, library: Library, only: Collection[TariffRef]) -> None:
        self.library, self._only = library, only
        self._tax = cache(lambda period: statutory_tax(library.prices, period))
        self._replayer = Replayer(library)
        self._differences = Differences(library, self._replayer)
        self._alike = Alike(library, self._afresh)

    def __call__(self, bill: Bill, named: Naming, known_cause: Finding | None = None) -> Result:
        """`known_cause` is one that has been found to give the bill's total already."""
        flaws, tariff = bill.flaws, named if type(named) is TariffRef else None
        if flaws and flaws.non_record:
            return Result(bill, findings=[Finding(msg(f"finding.{flaws.non_record}-row"), status=SKIPPED)])
        if self._only and named and not is_among(named, self._only):
            return Result(bill, tariff, findings=[_EXCLUDED])
        if flaws and flaws.problems:
            return Result(
                bill, tariff, findings=[Finding(problem, status=INVALID) for problem in flaws.problems]
            )
        if bill.period and bill.slip_kind is _CORRECTION:
            return Result(bill, tariff)
        if bill.period is None or named is None:
            problem = msg(
                "cell.problem", cell=bill.layout.cell_of("tariff", bill.row), reason=msg("cell.blank")
            )
            return Result(bill, findings=[Finding(problem, status=INVALID)])
        if bill.slip_kind is _REVERSAL:
            return Result(bill, tariff)
        ruling = None
        if known_cause or own_contradictions(bill):
            particulars, rated, findings, _ = self._afresh(bill, named, known_cause)
        else:
            (particulars, rated, findings, _), ruling = self._alike(bill, named)
            if rated and ruling and rated.ruling.pricing != ruling.pricing:  # The notice's row is not ticked.
                ruling = self.library.before_ticking.ruling(ruling.tariff, ruling.period, ruling.annual)
        if particulars is not bill.particulars and particulars != bill.particulars:
            bill = bill._replace(particulars=particulars)
        result = Result(bill, tariff, rated, findings, None, ruling)
        if has_payment_figures(bill) and (of_payment := list(check_payment(result))):
            result = result.adding(*of_payment)
        if flaws:
            result = result.adding(
                *(Finding(message, f"field:{key}", REVIEW) for key, message in flaws.doubts)
            )
        return result

    def _afresh(self, bill: Bill, named: TariffRef | Message, known: Finding | None = None) -> Judgement:
        contradictions, rated = own_contradictions(bill), None
        if isinstance(named, TariffRef):
            bill, rated = rate_bill(bill, named, self.library)
        trials = under_any_options(bill, rated, self.library) if rated and rated.missing else []
        if len({other.amounts.total for _, other in trials if other.amounts}) == 1:
            bill, rated = trials[0]  # Whichever options it has, the total is the same.
        if rated and rated.amounts:
            findings = self._compared(bill, rated.ruling, rated.amounts, known)
            return Judgement(
                bill.particulars, rated, InForce(findings + contradictions), bill.total != rated.amounts.total
            )
        missing = (
            (Missing("no-tariff", named),) if isinstance(named, Message) else rated.missing if rated else ()
        )
        findings = list(map(lacking, missing))
        if trials:
            findings += judge_unknown_options(bill, trials, self._replayer)
        else:
            findings += self_check(
                bill, rated.ruling if rated else None, self._tax(bill.period), bool(contradictions)
            )
        return Judgement(bill.particulars, rated, InForce(findings + contradictions), bool(trials))

    def _compared(self, bill: Bill, ruling: Ruling, amounts: Amounts, known: Finding | None) -> list[Finding]:
        findings: list[Finding] = []
        if bill.total != amounts.total:
            findings, amounts = self._differences.explain(bill, ruling, amounts, known)
        for finding in disagreements(bill, amounts):
            # Under a wrong total the tax differs as a matter of course, and is not worth a sentence.
            follows = finding.line == "tax" and bill.total != amounts.total
            findings.append(finding._replace(message=NOTHING) if follows else finding)
        if bill.particulars.curtailed_hours and not (edition := amounts.case.edition).curtailment:
            message = msg("finding.no-curtailment", tariff=edition.title)
            findings.append(Finding(message, "field:curtailed_hours", REVIEW))
        return findings
