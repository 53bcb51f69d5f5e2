"""With a contract list, the contract prices the bill, and the export is held against it."""

from collections.abc import Iterator
from fractions import Fraction
from math import ceil, floor

from reconcile.audit.bill.differences import priced
from reconcile.audit.bill.judge import Judge
from reconcile.audit.contracts.register import ContractRegister, Listed, with_figures
from reconcile.audit.results import Naming, Result
from reconcile.core.exact import Amount
from reconcile.core.findings import (
    HEADLINE,
    REVIEW,
    SET_ASIDE,
    TOTAL,
    Finding,
    Missing,
    by_sign,
    differs,
    direction,
    lacking,
)
from reconcile.core.messages import Message, msg
from reconcile.core.usage import ONE_DAY, PeriodKind
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.citations import clause

# Findings that hold whichever contract prices the bill.
_OF_EITHER_CONTRACT = ("field:usage", "field:days", "field:late_charge")


class ContractJudge:
    def __init__(self, judge: Judge, register: ContractRegister) -> None:
        self._judge, self._library, self._register = judge, judge.library, register

    def __call__(self, bill: Bill, named: Naming) -> Result:
        if bill.errors and bill.errors.non_record:
            return self._judge(bill, named)
        own = self._register.of(bill, named)
        if bill.period is None or bill.slip_kind is Slip.CORRECTION:
            last = own[-1] if own else None
            return self._under(
                last, self._judge(bill, named or (last.tariff if last and bill.period else None))
            )
        listed, rival, waiting, problems = self._register.governing(own, bill.period)
        too_early = self._too_early(waiting) if waiting and waiting.tariff == named else None
        if listed is None:
            findings = [lacking(Missing("no-contract-data", problem)) for problem in problems]
            findings += [Finding(too_early, "plan", REVIEW)] if too_early else []
            return self._under(None, self._judge(bill, named or msg("missing.contract")), *findings)
        tariff = listed.tariff if listed.contract.tariff else named or listed.tariff
        by_contract, differing = with_figures(bill, listed.contract)
        other_plan = _other_plan(bill, named, listed, too_early)
        explains = other_plan is not None and self._total(bill, named) == bill.total
        result = self._judge(by_contract, tariff, other_plan if explains else None)
        if result.status in SET_ASIDE or bill.slip_kind is Slip.REVERSAL:
            return self._under(listed, result)
        findings = list(self._with_both_prices(result, rival)) if rival else []
        if other_plan and not rival and not any(f.message == other_plan.message for f in result.findings):
            findings.append(other_plan)
        findings += [differs(*figure, msg("finding.by-contract")) for figure in differing]
        return self._under(listed, result, *findings)

    def _under(self, listed: Listed | None, result: Result, *more: Finding) -> Result:
        result = self._judge.adding(result, *more)
        return Result(result.bill, result.choice, result.judgement, listed)

    def _total(self, bill: Bill, tariff: Naming) -> Amount | None:
        if not isinstance(tariff, TariffRef) or bill.period is None:
            return None
        amounts = priced(self._library, bill, tariff, bill.period)
        return amounts.total if amounts else None

    def _too_early(self, waiting: Listed) -> Message:
        citation: Message | str = ""
        if isinstance(waiting.tariff, TariffRef):
            citation = clause(self._library.catalogue.editions[waiting.tariff.id][-1], "contract_change")
        return msg("finding.too-early", signed=waiting.contract.signed, clause=citation)

    def _with_both_prices(self, result: Result, rival: Listed) -> Iterator[Finding]:
        """No clause settles the change, so only an amount beyond both prices is held against the utility."""
        old, new = result.expected, self._total(with_figures(result.bill, rival.contract)[0], rival.tariff)
        if new is not None and new == old:
            return
        old_price, new_price = (msg("label.unknown") if total is None else total for total in (old, new))
        message = msg("finding.change-inside", day=rival.contract.since, old=old_price, new=new_price)
        dropped = tuple(f for f in result.findings if not (f.missing or f.code in _OF_EITHER_CONTRACT))
        change = Finding(message, "contract-change", REVIEW, overrules=dropped, order=HEADLINE)
        bill, period = result.bill, result.bill.period
        if old is None or new is None or period is None or bill.total is None:
            yield change
            return
        old_days = min(max((rival.contract.since - period.start).days, 0), period.days)
        new_days = period.days - old_days
        by_days = floor(Fraction(old * old_days + new * new_days) / period.days)
        nearest = min(max(bill.total, min(old, new)), max(old, new))
        if nearest == bill.total or self._is_two_bills(result, rival, old_days):
            yield change
        else:
            difference = bill.total - nearest
            yield change._replace(status=by_sign(difference), line=TOTAL, billed=bill.total, expected=nearest)
            yield Finding(msg("money.beyond-both", billed=bill.total, direction=direction(difference)))
        yield Finding(msg("money.by-days", yen=by_days, old_days=old_days, new_days=new_days))

    def _is_two_bills(self, result: Result, rival: Listed, old_days: int) -> bool:
        """Billed as a closing and an opening, each prorated by itself, it may lie outside both prices."""
        bill, period = result.bill, result.bill.period
        assert period and bill.volume is not None
        if not 0 < old_days < period.days:
            return False
        day, share = rival.contract.since, Fraction(bill.volume) * old_days / period.days
        first = period._replace(end=day - ONE_DAY, kind=PeriodKind.CLOSING)
        second = period._replace(start=day, kind=PeriodKind.OPENING)
        for volume in {floor(share), min(ceil(share), bill.volume)}:
            old = self._total(bill._replace(period=first, volume=volume), result.tariff)
            rest = with_figures(bill, rival.contract)[0]._replace(period=second, volume=bill.volume - volume)
            if (
                old is not None
                and (new := self._total(rest, rival.tariff)) is not None
                and old + new == bill.total
            ):
                return True
        return False


def _other_plan(bill: Bill, named: Naming, listed: Listed, too_early: Message | None) -> Finding | None:
    contract, tariff = listed
    same = named == tariff or (isinstance(tariff, TariffRef) and named == TariffRef(tariff.id))
    if same or not (bill.tariff and contract.tariff):
        return None
    place = msg("label.row-in", place=contract.place, row=str(contract.row))
    message = msg("finding.other-plan", billed=bill.tariff, listed=contract.tariff, place=place)
    return Finding(
        msg("label.both", first=message, second=too_early) if too_early else message, "plan", REVIEW
    )
