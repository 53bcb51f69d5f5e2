"""What each kind of settlement comes to, with the exceptions that its clause makes."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.intake.tables.records import Record
from reconcile.rating.case import Side
from reconcile.rating.steps import StepNode, given
from reconcile.settlement import formulas as work
from reconcile.settlement.contract_year import (
    ContractYear,
    lacks,
    not_given,
    required,
    unreadable,
)
from reconcile.tariff.citations import clause
from reconcile.tariff.terms import Edition, Topic


class EarlierExcess(NamedTuple):
    """What is not known of it is None."""

    peak: Amount | None
    fixed: Amount | None


class Claim(NamedTuple):
    record: Record
    year: ContractYear
    side: Side
    earlier: Sequence[EarlierExcess]

    @property
    def edition(self) -> Edition:
        return self.side.edition

    @property
    def month(self) -> Month:
        month: Month = self.record.get("month")
        return month


class Owed(NamedTuple):
    step: StepNode
    remarks: tuple[Message, ...] = ()
    is_ceiling: bool = False
    cap_unchecked: bool = False
    may_be_waived: bool = False


def _nothing(claim: Claim, rule: Topic, why: str) -> Owed:
    return Owed(
        work.nothing_owed(claim.edition, rule), (msg(f"settle.{why}", clause=clause(claim.edition, rule)),)
    )


def _require_terms(claim: Claim, present: object, negotiable: bool = False) -> None:
    if not present:
        message = msg(
            "missing.settlement-terms",
            tariff=claim.edition.title,
            kind=msg(f"settle.{claim.record.get('kind')}"),
        )
        raise lacks(message, "no-tariff")
    if negotiable and claim.year.record.get("curtailed"):
        raise lacks(msg("missing.negotiated", clause=clause(claim.edition, "curtailment")))


def _capped(claim: Claim, owed: Owed, last: Month) -> Owed:
    year = claim.year
    if claim.edition.settlements.cap_percent is None or not owed.step.value:
        return owed
    general, paid = year.general_total(year.first, last), year.figure("paid", "paid", year.first, last)
    if general is None or paid is None:
        remark = msg("settle.cap-unchecked", clause=clause(claim.edition, "settlement_cap"))
        return owed._replace(remarks=(*owed.remarks, remark), cap_unchecked=True)
    return owed._replace(step=work.capped(claim.edition, owed.step, general, paid))


def shortfall(claim: Claim) -> Owed:
    year, edition = claim.year, claim.edition
    _require_terms(claim, edition.settlements.take_hours, negotiable=True)
    if claim.record.get("unavoidable"):
        return _nothing(claim, "shortfall", "waived")
    stated = year.record.get("take")
    take = (
        work.default_take(edition, required(year.record, "contract_max"))
        if stated is None
        else given("take", stated)
    )
    actual = year.figure("actual_annual", "usage", year.first, year.last)
    if actual is None:
        raise not_given(year.record, "actual_annual")
    if actual >= take.value:
        return _nothing(claim, "shortfall", "take-met")
    return _capped(
        claim, Owed(work.shortfall(edition, take, actual, year.planned_months()), is_ceiling=True), year.last
    )


def _fixed_already(claim: Claim) -> Amount:
    if claim.record.get("earlier_excess") is None and all(
        earlier.fixed is not None for earlier in claim.earlier
    ):
        return sum(earlier.fixed or 0 for earlier in claim.earlier)
    amount: Amount = required(claim.record, "earlier_excess")
    return amount


def excess(claim: Claim) -> Owed:
    edition = claim.edition
    _require_terms(claim, edition.settlements.excess_percent, negotiable=True)
    if claim.record.get("agreed"):
        return _nothing(claim, "excess", "agreed")
    if claim.month.number not in edition.settlements.peak_months:
        return _nothing(claim, "peak_season", "off-peak")
    maximum, peak = required(claim.year.record, "contract_max"), required(claim.record, "peak")
    step, fixed = work.excess(edition, claim.side.tables[0], maximum, peak), _fixed_already(claim)
    return Owed(work.increase(edition, step, fixed) if fixed else step, is_ceiling=True)


def cancellation(claim: Claim) -> Owed:
    record, year, edition = claim.record, claim.year, claim.edition
    _require_terms(claim, edition.settlements.cancellation, negotiable=True)
    reason = required(record, "reason")
    if reason == "utility-breach":
        return _nothing(claim, "cancellation", "utility-breach")
    if reason == "agreed" and record.get("unavoidable"):
        return _nothing(claim, "cancellation", "waived")
    months_left, maximum = year.last.since(claim.month), required(year.record, "contract_max")
    new = _new_contract(claim)
    if new is None:
        step = work.cancellation(
            edition, work.contract_basic(edition, claim.side.tables[0], maximum), months_left
        )
    else:
        old_basic = work.contract_basic(edition, claim.side.tables[0], maximum, "old")
        new_maximum = required(record, "new_contract_max") if new.tables[0].flow_basic else None
        step = work.new_contract(
            edition,
            old_basic,
            work.contract_basic(new.edition, new.tables[0], new_maximum, "new"),
            months_left,
        )
        if step.value:
            annual = year.annual()
            if annual is None:
                raise not_given(year.record, "contract_annual")
            if required(record, "new_contract_annual") >= annual:
                return _nothing(claim, "new_contract", "no-smaller")
    may_be_waived = reason == "agreed" and record.get("unavoidable") is None
    return _capped(claim, Owed(step, may_be_waived=may_be_waived), claim.month)


def _new_contract(claim: Claim) -> Side | None:
    """A successor counts only if it has settlements of its own."""
    name = claim.record.get("new_tariff")
    if name is None:
        return claim.side if claim.record.get("new_contract_max") is not None else None
    side = claim.year.side(claim.month, claim.year.tariff(name))
    return side if side.edition.settlements.cancellation else None


def rework(claim: Claim) -> Owed:
    record, edition = claim.record, claim.edition
    _require_terms(claim, edition.settlements.excess_percent, negotiable=True)
    reason = required(record, "reason")
    if reason == "customer-breach" or (reason == "agreed" and not record.get("unavoidable")):
        return _nothing(claim, "rework", "no-rework")
    if not claim.earlier:
        required(record, "earlier_excess")
    peak = (
        record.get("peak")
        or max((earlier.peak or 0 for earlier in claim.earlier), default=0)
        or required(record, "peak")
    )
    months = claim.month.since(claim.year.first) + 1
    again = work.excess(
        edition, claim.side.tables[0], required(claim.year.record, "contract_max"), peak, months
    )
    return Owed(work.refund(edition, again, _fixed_already(claim)), is_ceiling=True)


def mains(claim: Claim) -> Owed:
    record, months = claim.record, claim.edition.settlements.mains_months
    _require_terms(claim, months)
    start: date = required(record, "supply_start")
    end: date = required(record, "supply_end")
    if end < start:
        raise unreadable(
            record, [record.problem("supply_end", msg("cell.period-backwards", start=start, end=end))]
        )
    if (month_of(end), end.day) >= (month_of(start).shift(months or 0), start.day):
        return _nothing(claim, "mains", "past-first-year")
    return Owed(work.mains(claim.edition, required(record, "mains_share")))


def unqualified(claim: Claim) -> Owed:
    """From the month in which the customer ceased to qualify, to the last month given."""
    year = claim.year
    _require_terms(claim, claim.edition.settlements.unqualified)
    last = max(filter(None, (row.get("reading_month") for row in year.months)), default=year.last)
    general, paid = year.general_total(claim.month, last), year.figure("paid", "paid", claim.month, last)
    if general is None or paid is None:
        raise not_given(year.record, "general_total" if general is None else "paid")
    return Owed(work.unqualified(claim.edition, general, paid))


KINDS: dict[str, Callable[[Claim], Owed]] = {
    work_out.__name__: work_out for work_out in (shortfall, excess, cancellation, rework, mains, unqualified)
}
