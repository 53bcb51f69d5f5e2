"""With a contract list, the contract prices the bill, and the export is held against it."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from math import ceil, floor

from reconcile.audit.bill.differences import priced
from reconcile.audit.bill.judge import Judge
from reconcile.audit.contracts.lifetime import (
    AFTER_CLOSING,
    BEFORE_OPENING,
    MAY_BE_CLOSED,
    UNDATED,
    Lifetime,
    lifetime_of,
)
from reconcile.audit.contracts.register import ContractRegister, Listed, with_figures
from reconcile.audit.results import NOT_JUDGED, Naming, Result, TariffChoice
from reconcile.core.exact import Amount
from reconcile.core.findings import (
    HEADLINE,
    OVERCHARGED,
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
from reconcile.core.text import name_key
from reconcile.core.usage import ONE_DAY, PeriodKind
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.intake.bills.contracts import SupplyDay
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.citations import clause

# Findings that hold whichever contract prices the bill.
_OF_EITHER_CONTRACT = ("field:usage", "field:days", "field:late_charge")

# Regular readings are seldom so close, and only an opening or a closing is prorated for it.
_SHORT_BUT_WHOLE = range(25, 28)


class ContractJudge:
    def __init__(self, judge: Judge, register: ContractRegister) -> None:
        self._judge, self._library, self._register = judge, judge.library, register
        self._choice = cache(TariffChoice)

    def __call__(self, bill: Bill, named: Naming) -> Result:
        if bill.errors and bill.errors.non_record:
            return self._judge(bill, named)
        own = self._register.of(bill, named)
        if bill.period is None or bill.slip_kind is Slip.CORRECTION:
            last = own[-1] if own else None
            return self._under(
                last, self._judge(bill, named or (last.tariff if last and bill.period else None))
            )
        lifetime = lifetime_of(own)
        if lifetime is UNDATED or bill.slip_kind is Slip.REVERSAL:
            return self._by_contract(bill, named, own)
        result = self._by_contract(bill, named, own)
        if result.status in SET_ASIDE or any(listed.contract.problems for listed in own):
            return result
        if closing := lifetime.closed_before(bill):
            if (bill.total or 0) < 0:
                return result
            if not (closing.is_of_contract and _is_on_another_tariff(bill, named, own[-1])):
                return self._after_closing(result, own[-1], closing)
        if result.difference != 0:
            others = (self._by_contract(other, named, own) for other in lifetime.other_readings(bill))
            result = next((other for other in others if _is_likelier(other, result)), result)
        doubt = _doubt_of_days(bill, lifetime, own[-1])
        return self._under(result.contract, result, doubt) if doubt else result

    def _after_closing(self, result: Result, listed: Listed, closing: SupplyDay) -> Result:
        """Return it with nothing owed for gas, whatever its tariff would give."""
        bill, said = result.bill, "site-closed" if closing.is_of_site else "closed"
        cause = msg(f"supplies.{said}", day=closing.latest)
        late = bill.late_charge or bill.carried_late_charge
        if not (bill.total or late):
            findings = [Finding(cause, line=TOTAL, billed=0, expected=0)]
        elif late and bill.total in (0, late):
            findings = [Finding(msg("supplies.only-late", day=closing.latest), "field:period", REVIEW)]
        else:
            place = msg("label.row-in", place=listed.contract.place, row=str(listed.contract.row))
            in_full = AFTER_CLOSING.finding(cause, OVERCHARGED)
            findings = [
                in_full._replace(line=TOTAL, billed=bill.total, expected=0, order=HEADLINE),
                Finding(msg("supplies.in-full", yen=bill.total, place=place)),
            ]
        unpriced = Result(bill, self._choice(bill.period, result.tariff), NOT_JUDGED)
        return self._under(result.contract or listed, unpriced, *findings)

    def _by_contract(self, bill: Bill, named: Naming, own: list[Listed]) -> Result:
        assert bill.period
        listed, rival, waiting, problems = self._register.governing(own, bill.period)
        too_early = self._too_early(waiting) if waiting and waiting.tariff == named else None
        if listed is None:
            findings = [lacking(Missing("no-contract-data", problem)) for problem in problems]
            findings += [Finding(too_early, "plan", REVIEW)] if too_early else []
            return self._under(None, self._judge(bill, named or msg("missing.contract")), *findings)
        tariff = self._register.tariff_for(listed, bill, named)
        by_contract, differing = with_figures(bill, listed.contract)
        other_plan = self._other_plan(bill, named, listed._replace(tariff=tariff), too_early)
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

    def _other_plan(
        self, bill: Bill, named: Naming, listed: Listed, too_early: Message | None
    ) -> Finding | None:
        contract, tariff = listed
        if named == tariff or (isinstance(tariff, TariffRef) and named == TariffRef(tariff.id)):
            return None
        if not (bill.tariff and contract.tariff):
            return None
        if not isinstance(named, TariffRef) and self._register.is_named_alike(listed, bill):
            return None
        place = msg("label.row-in", place=contract.place, row=str(contract.row))
        message = msg("finding.other-plan", billed=bill.tariff, listed=contract.tariff, place=place)
        return Finding(
            msg("label.both", first=message, second=too_early) if too_early else message, "plan", REVIEW
        )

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


def _doubt_of_days(bill: Bill, lifetime: Lifetime, listed: Listed) -> Finding | None:
    """Return what a person must settle, if the supply may not have been open on all the bill's days."""
    if closing := lifetime.runs_past(bill):
        said = "past-contract" if closing.is_of_contract else "runs-past"
        return Finding(msg(f"supplies.{said}", day=closing.latest), "field:period", REVIEW)
    if bill.total is not None and bill.total <= 0:
        return None
    if opening := lifetime.opened_after(bill):
        said = "before-site" if opening.is_of_site else "before-gas"
        return BEFORE_OPENING.finding(msg(f"supplies.{said}", day=opening.earliest))
    place = listed.contract.place
    if (hint := lifetime.opening_hint) and hint.day and lifetime.may_be_unopened(bill):
        asked = msg("supplies.may-be-opening", place=place, words=hint.words, day=hint.day.earliest)
        return BEFORE_OPENING.finding(asked)
    if (hint := lifetime.closing_hint) and lifetime.may_have_closed(bill):
        if not (hint.is_header and hint.day):
            return MAY_BE_CLOSED.finding(msg("supplies.closed-undated", place=place, words=hint.words))
        asked = msg("supplies.may-be-closing", place=place, words=hint.words, day=hint.day.latest)
        return MAY_BE_CLOSED.finding(asked)
    return None


def _is_on_another_tariff(bill: Bill, named: Naming, ended: Listed) -> bool:
    """Tell whether gas is still used on another tariff, as the general one follows a special contract."""
    if not (bill.volume and bill.tariff and ended.contract.tariff):
        return False
    if isinstance(named, TariffRef) and isinstance(ended.tariff, TariffRef):
        return named.id != ended.tariff.id
    return not name_key(ended.contract.tariff).startswith(name_key(bill.tariff))


def _is_likelier(other: Result, regular: Result) -> bool:
    """Tell whether a period near a site's opening or closing is one: by its price, or else by its length."""
    if regular.difference is not None:
        return other.difference == 0
    return other.bill.period is not None and other.bill.period.days in _SHORT_BUT_WHOLE
