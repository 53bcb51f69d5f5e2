"""Judges each row by itself."""

from collections.abc import Collection, Hashable
from functools import cache

from reconcile.audit.bill.differences import Differences, likeness
from reconcile.audit.bill.lines import disagreements
from reconcile.audit.bill.options import judge_unknown_options, under_any_options
from reconcile.audit.bill.own_arithmetic import own_contradictions, self_check
from reconcile.audit.bill.payments import check_payment
from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.results import Result, has_payment_figures
from reconcile.audit.tables.naming import Naming
from reconcile.core.findings import INVALID, REVIEW, SKIPPED, Finding, Missing, lacking
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.rating.library import Library, Ruling
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import Amounts
from reconcile.rating.rate import Rated
from reconcile.tariff.catalogue import TariffRef, is_among

_MOST_REMEMBERED = 100_000
_EXCLUDED = Finding(msg("finding.excluded"), "excluded", SKIPPED)


class Judge:
    def __init__(self, library: Library, only: Collection[TariffRef]) -> None:
        self.library, self._only = library, only
        self._tax = cache(lambda period: statutory_tax(library.prices, period))
        self._replayer = Replayer(library)
        self._differences = Differences(library, self._replayer)
        # A systematic fault makes many bills wrong alike, and they are explained once.
        self._explained: dict[Hashable, list[Finding]] = {}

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
        if bill.period and bill.slip_kind is Slip.CORRECTION:
            return Result(bill, tariff)
        if bill.period is None or named is None:
            problem = msg(
                "cell.problem", cell=bill.layout.cell_of("tariff", bill.row), reason=msg("cell.blank")
            )
            return Result(bill, findings=[Finding(problem, status=INVALID)])
        if bill.slip_kind is Slip.REVERSAL:
            return Result(bill, tariff)
        rated = None
        if tariff:
            bill, rated = rate_bill(bill, tariff, self.library)
        contradictions = list(own_contradictions(bill))
        if rated and rated.amounts:
            findings = self._compared(bill, rated.ruling, rated.amounts, known_cause)
        else:
            bill, rated, findings = self._unpriced(bill, named, rated, bool(contradictions))
        result = Result(bill, tariff, rated, [*findings, *contradictions] if contradictions else findings)
        if has_payment_figures(bill) and (findings := list(check_payment(result))):
            result = result.adding(*findings)
        if flaws:
            result = result.adding(
                *(Finding(message, f"field:{key}", REVIEW) for key, message in flaws.doubts)
            )
        return result

    def _unpriced(
        self, bill: Bill, named: TariffRef | Message, rated: Rated | None, contradicted: bool
    ) -> tuple[Bill, Rated | None, list[Finding]]:
        missing = (
            (Missing("no-tariff", named),) if isinstance(named, Message) else rated.missing if rated else ()
        )
        trials = under_any_options(bill, rated, self.library) if rated else []
        if len({other.amounts.total for _, other in trials if other.amounts}) == 1:
            bill, rated = trials[0]  # Whichever it has, the total is the same.
            assert rated.amounts
            return bill, rated, self._compared(bill, rated.ruling, rated.amounts, None)
        if trials:
            return bill, rated, [*map(lacking, missing), *judge_unknown_options(bill, trials, self._replayer)]
        own = self_check(bill, rated.ruling if rated else None, self._tax(bill.period), contradicted)
        return bill, rated, [*map(lacking, missing), *own]

    def _compared(self, bill: Bill, ruling: Ruling, amounts: Amounts, known: Finding | None) -> list[Finding]:
        if bill.total == amounts.total or known:
            return self._find(bill, ruling, amounts, known)
        if not (findings := self._explained.get(alike := likeness(bill, ruling, amounts.case))):
            findings = self._find(bill, ruling, amounts, None)
            if len(self._explained) < _MOST_REMEMBERED:
                self._explained[alike] = findings
        return findings

    def _find(self, bill: Bill, ruling: Ruling, amounts: Amounts, known: Finding | None) -> list[Finding]:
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
