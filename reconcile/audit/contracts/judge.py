"""With a contract list, the contract prices the bill, and the export is held against it."""

from collections.abc import Collection

from reconcile.audit.bill.differences import priced
from reconcile.audit.bill.judge import Judge, Named
from reconcile.audit.bill.lines import differs
from reconcile.audit.contracts.register import ContractRegister, Listed, with_figures
from reconcile.audit.results import INVALID, REVIEW, SKIPPED, Finding, Result, lacking
from reconcile.audit.wording import clause
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.columns import Slip
from reconcile.intake.bills.rows import Bill
from reconcile.rating.decide import Library, Missing
from reconcile.tariff.catalogue import TariffRef

# Findings that hold whichever contract prices the bill.
_OF_EITHER_CONTRACT = ("field:usage", "field:days", "field:late_charge")


class ContractJudge(Judge):
    def __init__(
        self, library: Library, default: TariffRef | None, only: Collection[TariffRef], book: ContractRegister
    ) -> None:
        super().__init__(library, default, only)
        self.book = book
        # The contract that priced each bill, or None.
        self.governed: dict[Result, Listed | None] = {}

    def _judge_bill(self, result: Result, named: Named) -> None:
        as_billed, own = result.bill, self.book.of(result.bill, named)
        if as_billed.period is None:
            self.governed[result] = own[-1] if own else None
            self._judge(result, named)
            return
        listed, rival, waiting, problems = self.book.governing(own, as_billed.period)
        self.governed[result] = listed
        too_early = self._too_early(waiting) if waiting and waiting.tariff == named else None
        if listed is None:
            self._judge(result, named or msg("missing.contract"))
            result.add(*(lacking(Missing("no-contract-data", problem)) for problem in problems))
            if too_early:
                result.add(Finding(too_early, "plan", REVIEW))
            return

        result.bill, differing = with_figures(as_billed, listed.contract)
        other_plan = _other_plan(as_billed, named, listed, too_early)
        explains = other_plan is not None and self._total(as_billed, named) == as_billed.total
        self._judge(result, listed.tariff, other_plan if explains else None)
        if result.status in (SKIPPED, INVALID) or as_billed.slip_kind is Slip.REVERSAL:
            return
        if rival:
            self._with_both_prices(result, rival)
        elif other_plan and other_plan not in result.findings:
            result.add(other_plan)
        result.add(*(differs(*figure, msg("finding.by-contract")) for figure in differing))

    def _total(self, bill: Bill, tariff: Named) -> Amount | None:
        if not isinstance(tariff, TariffRef) or bill.period is None:
            return None
        amounts = priced(self._library, bill, tariff, bill.period)
        return amounts.total if amounts else None

    def _too_early(self, waiting: Listed) -> Message:
        citation: Message | str = ""
        if isinstance(waiting.tariff, TariffRef):
            citation = clause(self._library.catalogue.editions[waiting.tariff.id][-1], "contract_change")
        return msg("finding.too-early", signed=waiting.contract.signed, clause=citation)

    def _with_both_prices(self, result: Result, rival: Listed) -> None:
        """No clause settles the change, so neither price is held against the utility."""
        old, new = result.expected, self._total(with_figures(result.bill, rival.contract)[0], rival.tariff)
        if new is not None and new == old:
            return
        old_price, new_price = (msg("label.unknown") if total is None else total for total in (old, new))
        message = msg("finding.change-inside", day=rival.contract.since, old=old_price, new=new_price)
        kept = [f for f in result.findings if f.missing or f.code in _OF_EITHER_CONTRACT]
        result.replace([Finding(message, "contract-change", REVIEW), *kept])


def _other_plan(bill: Bill, named: Named, listed: Listed, too_early: Message | None) -> Finding | None:
    contract, tariff = listed
    same = named == tariff or (isinstance(tariff, TariffRef) and named == TariffRef(tariff.id))
    if same or not bill.tariff:
        return None
    place = msg("label.row-in", place=contract.place, row=str(contract.row))
    message = msg("finding.other-plan", billed=bill.tariff, listed=contract.tariff, place=place)
    return Finding(
        msg("label.both", first=message, second=too_early) if too_early else message, "plan", REVIEW
    )
