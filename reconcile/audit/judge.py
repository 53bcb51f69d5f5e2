"""Judges each row by itself."""

from collections.abc import Collection
from functools import cache

from reconcile.audit.components import differs, disagreements, own_contradictions
from reconcile.audit.contract_book import ContractBook, Listed, with_figures
from reconcile.audit.differences import Differences, case_for, priced
from reconcile.audit.payments import check_payment
from reconcile.audit.results import INVALID, REVIEW, SKIPPED, Finding, Result, lacking
from reconcile.audit.self_check import self_check
from reconcile.audit.wording import clause
from reconcile.intake.bills import Bill
from reconcile.intake.export_columns import Slip
from reconcile.messages import NOTHING, Message, msg
from reconcile.rating.case import Case, Period
from reconcile.rating.decide import Basis, Decider, Missing
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import Amounts, amounts_of
from reconcile.tariff.catalogue import TariffRef

Named = TariffRef | Message | None
_EXCLUDED = Finding(msg("finding.excluded"), "excluded", SKIPPED)


class Judge:
    def __init__(
        self,
        decider: Decider,
        default: TariffRef | None,
        only: Collection[TariffRef],
        contracts: ContractBook | None,
    ) -> None:
        self._decider, self._default, self._only, self._contracts = decider, default, only, contracts
        self._resolve = cache(self._resolve_afresh)
        self._tax = cache(lambda period: statutory_tax(decider.book, period))
        self.differences = Differences(decider)
        # With a contract list: the contract that priced each bill, or None.
        self.governed: dict[Result, Listed | None] = {}

    def _resolve_afresh(self, name: str | None, utility: str | None) -> Named:
        return self._decider.catalogue.resolve(name, utility, self._default) if name else self._default

    def __call__(self, bill: Bill) -> Result:
        flaws, period = bill.flaws, bill.period
        result = Result(bill)
        if flaws and flaws.non_record:
            result.add(Finding(msg(f"finding.{flaws.non_record}-row"), status=SKIPPED))
            return result
        named = self._resolve(bill.tariff, bill.utility)
        if self._contracts and period:
            self._by_contract(result, named, period, self._contracts)
        else:
            if self._contracts:
                self.governed[result] = next(reversed(self._contracts.of(bill, named)), None)
            self._judge(result, named)
        return result

    def _judge(self, result: Result, named: Named, known_cause: Finding | None = None) -> None:
        bill = result.bill
        flaws, period = bill.flaws, bill.period
        if type(named) is TariffRef:
            result.tariff = named
        if (
            self._only
            and named
            and not (result.tariff and {named, TariffRef(result.tariff.id)} & set(self._only))
        ):
            result.add(_EXCLUDED)
        elif (flaws and flaws.problems) or period is None or named is None:
            problems = flaws.problems if flaws else ()
            blank = msg(
                "cell.problem", cell=bill.layout.cell_of("tariff", bill.row), reason=msg("cell.blank")
            )
            result.add(*(Finding(problem, status=INVALID) for problem in problems or (blank,)))
        elif bill.slip_kind is not Slip.REVERSAL:
            self._check(result, named, period, known_cause)
            if flaws:
                result.add(*(Finding(message, f"field:{key}", REVIEW) for key, message in flaws.doubts))

    def _check(
        self, result: Result, named: TariffRef | Message, period: Period, known_cause: Finding | None
    ) -> None:
        bill = result.bill
        basis = case = None
        if isinstance(named, TariffRef):
            basis = result.basis = self._decider.basis(named, period, bill.contract_annual)
            case = case_for(bill, basis)
        contradictions = list(own_contradictions(bill))
        if basis and type(case) is Case and not basis.missing:
            self._compare(result, basis, amounts_of(case), known_cause)
        else:
            missing = basis.missing if basis else (Missing("no-tariff", named),)  # type: ignore[arg-type]
            result.add(*map(lacking, (*missing, case) if isinstance(case, Missing) else missing))
            result.add(*self_check(bill, basis, self._tax(period), bool(contradictions)))
        if contradictions:
            result.add(*contradictions)
        if bill.due_date or bill.paid_date or bill.late_price or bill.late_charge is not None:
            check_payment(result)

    def _compare(self, result: Result, basis: Basis, amounts: Amounts, known_cause: Finding | None) -> None:
        bill, edition = result.bill, amounts.case.setting.side.edition
        result.amounts, result.expected = amounts, amounts.total
        if bill.total != amounts.total:
            amounts = self.differences.explain(result, basis, amounts, known_cause)
        for key, billed, expected in disagreements(bill, amounts):
            finding = differs(key, billed, expected, clause(edition, "tax") if key == "tax" else "")
            # Under a wrong total the tax differs as a matter of course, and is not worth a sentence.
            follows = key == "tax" and bill.total != amounts.total
            result.add(finding._replace(message=NOTHING) if follows else finding)
        if bill.curtailed_hours and not edition.curtailment:
            result.add(
                Finding(msg("finding.no-curtailment", tariff=edition.title), "field:curtailed_hours", REVIEW)
            )

    def _by_contract(self, result: Result, named: Named, period: Period, book: ContractBook) -> None:
        as_billed = result.bill
        listed, rival, waiting, problems = book.governing(book.of(as_billed, named), period)
        self.governed[result] = listed
        if listed is None:
            self._judge(result, named or msg("missing.contract"))
            if problems:
                result.add(*(lacking(Missing("no-contract-data", problem)) for problem in problems))
            elif waiting and waiting.tariff == named:
                result.add(
                    Finding(
                        msg(
                            "finding.too-early",
                            signed=waiting.contract.signed,
                            clause=self._change_clause(waiting),
                        ),
                        "plan",
                        REVIEW,
                    )
                )
            return
        result.bill, differing = with_figures(as_billed, listed.contract)
        other_plan = self._other_plan(as_billed, named, listed, waiting)
        billed_as = self._amounts(as_billed, named, period) if other_plan else None
        explains = billed_as is not None and billed_as.total == as_billed.total
        self._judge(result, listed.tariff, other_plan if explains else None)
        if result.status in (SKIPPED, INVALID) or as_billed.slip_kind is Slip.REVERSAL:
            return
        if rival:
            self._with_both_prices(result, rival, period)
        elif other_plan and other_plan not in result.findings:
            result.add(other_plan)
        result.add(
            *(differs(key, shown, listed_, msg("finding.by-contract")) for key, shown, listed_ in differing)
        )

    def _amounts(self, bill: Bill, tariff: Named, period: Period) -> Amounts | None:
        return priced(self._decider, bill, tariff, period) if isinstance(tariff, TariffRef) else None

    def _change_clause(self, listed: Listed) -> Message | str:
        tariff = listed.tariff
        return (
            clause(self._decider.catalogue.editions[tariff.id][-1], "contract_change")
            if isinstance(tariff, TariffRef)
            else ""
        )

    def _other_plan(self, bill: Bill, named: Named, listed: Listed, waiting: Listed | None) -> Finding | None:
        tariff = listed.tariff
        if (
            not bill.tariff
            or named == tariff
            or (isinstance(tariff, TariffRef) and named == TariffRef(tariff.id))
        ):
            return None
        contract = listed.contract
        message = msg(
            "finding.other-plan",
            billed=bill.tariff,
            listed=contract.tariff,
            place=contract.place,
            row=str(contract.row),
        )
        if waiting and waiting.tariff == named:
            early = msg(
                "finding.too-early", signed=waiting.contract.signed, clause=self._change_clause(waiting)
            )
            message = msg("label.both", first=message, second=early)
        return Finding(message, "plan", REVIEW)

    def _with_both_prices(self, result: Result, rival: Listed, period: Period) -> None:
        """No clause settles the change, so neither price is held against the utility."""
        other = self._amounts(with_figures(result.bill, rival.contract)[0], rival.tariff, period)
        if other and other.total == result.expected:
            return
        unknown = msg("label.unknown")
        message = msg(
            "finding.change-inside",
            day=rival.contract.since,
            old=unknown if result.expected is None else result.expected,
            new=other.total if other else unknown,
        )
        kept = [finding for finding in result.findings if finding.missing or "late_charge" in finding.code]
        result.replace([Finding(message, "contract-change", REVIEW), *kept])
