"""The gas that each running supply has used since its last reading, and what it will cost. An estimate."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, timedelta
from enum import StrEnum
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from reconcile.analysis.bills import AnalysedSupply, LeftOut, not_a_usage
from reconcile.analysis.learnt_rates import is_learnt, without_ticks
from reconcile.analysis.prices import Price, as_billed, price_of, why_not
from reconcile.audit.checks.continuity import OVERLAP
from reconcile.audit.contracts.lifetime import lifetime_of
from reconcile.audit.contracts.register import ContractRegister, with_figures
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, Rounding
from reconcile.core.findings import INVALID, Basis
from reconcile.core.ids import id_key
from reconcile.core.messages import Message, msg
from reconcile.core.months import month_of
from reconcile.core.usage import CLOSES, ONE_DAY, Particulars, Period, Usage
from reconcile.rating.case import Case, Pricing
from reconcile.rating.library import Library
from reconcile.rating.price import Amounts, amounts_of
from reconcile.rating.rate import case_of, rate
from reconcile.tariff.catalogue import TariffRef

_WHOLE = Rounding("half-up", 0)
# A supply that has missed two readings which the others have had is not taken to be running.
_SILENT = timedelta(days=62)
_LONG_DAYS = 35
_BETWEEN_REPORTS = 1024


class Method(StrEnum):
    LAST_YEAR = "last-year"
    LAST_PERIOD = "last-period"
    # The supply has no reading by the date, and its first bill is in the files.
    FIRST_BILL = "first-bill"
    READ_ON_THE_DAY = "read-on-the-day"
    NONE = "none"


class Actual(NamedTuple):
    """The accrued days' share, by days, of the bills that came later."""

    usage: Amount
    amount: Amount


class Accrual(NamedTuple):
    """Without `amounts` it could not be priced, unless it has no days."""

    supply: AnalysedSupply
    last: Result
    tariff: TariffRef | None
    period: Period | None = None
    method: Method = Method.NONE
    usage: Amount | None = None
    amounts: Amounts | None = None
    # The same usage at the prices and season of the next reading, which is what will be billed.
    at_next_reading: Amount | None = None
    actual: Actual | None = None
    remarks: tuple[Message, ...] = ()
    basis: Basis = Basis.ESTIMATE

    @property
    def amount(self) -> Amount | None:
        return self.amounts.total if self.amounts else 0 if self.method is Method.READ_ON_THE_DAY else None


class Accrued(NamedTuple):
    as_of: date
    accruals: list[Accrual]
    not_running: list[LeftOut]


def accrued_at(
    as_of: date,
    supplies: Sequence[AnalysedSupply],
    library: Library,
    contracts: ContractRegister | None,
    progress: Callable[[float], None],
) -> Accrued:
    ends = (period.end for supply in supplies for _, period in _dated(supply.bills) if period.end <= as_of)
    accruer = _Accruer(as_of, max(ends, default=as_of), library, contracts)
    found, taken_over = Accrued(as_of, [], []), dict(_taken_over(supplies, as_of))
    for at, supply in enumerate(supplies):
        if at % _BETWEEN_REPORTS == 0:
            progress(at / len(supplies))
        if not supply.bills:
            found.not_running.append(LeftOut(supply.slips[-1], msg("analysis.slip")))
        elif at in taken_over:
            found.not_running.append(LeftOut(supply.bills[-1], msg("accrue.taken-over", day=taken_over[at])))
        elif isinstance(outcome := accruer(supply), LeftOut):
            found.not_running.append(outcome)
        else:
            found.accruals.append(outcome)
    return found


_Dated = tuple[Result, Period]


def _dated(bills: Iterable[Result]) -> Iterator[_Dated]:
    """A bill whose amount cannot be read still shows that its days have been billed."""
    return (
        (r, r.bill.period) for r in bills if r.bill.period and (r.status is INVALID or not not_a_usage(r))
    )


def _taken_over(supplies: Sequence[AnalysedSupply], as_of: date) -> Iterator[tuple[int, date]]:
    """The index of each supply whose meter has passed to another by the date, and the day that it did."""
    at_point: defaultdict[str, list[tuple[date, date, int]]] = defaultdict(list)
    for at, supply in enumerate(supplies):
        if supply.is_known and supply.supply_point and (periods := [p for _, p in _dated(supply.bills)]):
            at_point[id_key(supply.supply_point)].append((periods[0].start, max(p.end for p in periods), at))
    for spans in at_point.values():
        handovers = list(pairwise(sorted(spans)))
        # A label that customers have at the same time, such as "1", is not one meter.
        if all(old[1] <= new[0] for old, new in handovers):
            yield from ((old[2], new[0]) for old, new in handovers if new[0] <= as_of)


class _Accruer(NamedTuple):
    as_of: date
    latest_reading: date
    library: Library
    contracts: ContractRegister | None

    def __call__(self, supply: AnalysedSupply) -> Accrual | LeftOut:
        as_of, dated = self.as_of, list(_dated(supply.bills))
        if not supply.is_known:
            return Accrual(supply, supply.bills[-1], None, remarks=(msg("analysis.no-customer"),))
        if not dated:
            return Accrual(supply, supply.bills[-1], None, remarks=(msg("accrue.no-period"),))
        earlier = [bill for bill in dated if bill[1].end <= as_of]
        across = next((bill for bill in dated if bill[1].start <= as_of < bill[1].end), None)
        if not (earlier or across):
            return LeftOut(dated[0][0], msg("accrue.not-begun", day=dated[0][1].start))
        last, read = max(earlier, key=lambda bill: bill[1].end) if earlier else dated[0]
        blank = Accrual(supply, last, last.tariff)
        if across and (not earlier or read.kind in CLOSES):
            last, period = across[0], Period(across[1].start, as_of)
            blank = Accrual(supply, last, last.tariff, period, Method.FIRST_BILL, _usage([across], period))
        elif read.kind in CLOSES:
            return LeftOut(last, msg("accrue.closed", day=read.end))
        if (across[1] if blank.period and across else read).known == "month":
            return Accrual(supply, last, last.tariff, remarks=(msg("accrue.no-dates"),))
        if blank.period:
            return self._priced(blank, blank.period)
        end = min(as_of, self._contract_end(last) or as_of)
        if end <= read.end and end < as_of:
            return LeftOut(last, msg("accrue.contract-ended", day=end))
        if end == read.end:
            return blank._replace(method=Method.READ_ON_THE_DAY, usage=0)
        period = Period(read.end + ONE_DAY, end)
        if self.latest_reading - read.end > _SILENT and len(earlier) == len(dated):
            return blank._replace(period=period, remarks=(msg("accrue.silent"),))
        method, usage = _estimate(earlier, period)
        later = [bill for bill in dated if bill[1].end > as_of]
        used, billed = _usage(later, period), _share(later, period, lambda result: result.bill.total)
        actual = None if used is None or billed is None else Actual(used, _WHOLE.apply(billed))
        remarks = [msg("accrue.unread-row")] * any(r.bill.period is None for r in supply.bills)
        remarks += [msg("accrue.overlap")] * any(OVERLAP.name in result.codes for result, _ in earlier[-2:])
        remarks += [msg("accrue.long")] * (period.days > _LONG_DAYS)
        found = Accrual(
            supply, last, last.tariff, period, method, usage, actual=actual, remarks=tuple(remarks)
        )
        return self._priced(found, period)

    def _contract_end(self, last: Result) -> date | None:
        own = self.contracts.of(last.bill, last.tariff) if self.contracts else []
        return lifetime_of(own).last_day

    def _terms(self, accrual: Accrual, period: Period) -> tuple[TariffRef | None, Particulars]:
        """The last bill's, unless the contract list has changed them since."""
        last = next((r for r in reversed(accrual.supply.bills) if r.tariff), accrual.last)
        last = accrual.last if accrual.last.tariff else last
        tariff, bill = last.tariff, last.bill
        if self.contracts:
            listed = self.contracts.governing(self.contracts.of(bill, tariff), period).listed
            if listed and listed is not last.contract and isinstance(listed.tariff, TariffRef):
                tariff, bill = listed.tariff, with_figures(bill, listed.contract)[0]
        lasting = bill.particulars._replace(curtailed_hours=None, curtailed_rate=None, interrupted_days=None)
        return tariff, lasting

    def _priced(self, accrual: Accrual, period: Period) -> Accrual:
        tariff, particulars = self._terms(accrual, period)
        if tariff is None or accrual.usage is None:
            return accrual._replace(remarks=(why_not(accrual.last), *accrual.remarks))
        usage = Usage(period, accrual.usage, particulars)
        own, remarks = price_of(rate(usage, tariff, self.library)), accrual.remarks
        reason = own if isinstance(own, Message) else None
        for price, is_own in self._prices(usage, tariff, accrual.last):
            # Prorating may take the usage into a band that these prices do not have.
            amounts = _part_of_a_month(price.amounts.case.pricing, usage, keep_split=is_own)
            if not isinstance(amounts, Message):
                break
            reason = reason or amounts
        else:
            assert reason
            return accrual._replace(tariff=tariff, remarks=(reason, *remarks))
        if not is_own and (price.basis is not Basis.PEERS or accrual.last.month != month_of(period.end)):
            remarks = (msg("accrue.last-prices", month=accrual.last.month), *remarks)
        if is_learnt(tariff) or price.basis is Basis.PEERS:
            accrual, remarks = accrual._replace(basis=Basis.PEERS), (msg("accrue.learnt"), *remarks)
        return accrual._replace(
            tariff=tariff,
            amounts=amounts,
            at_next_reading=self._at_next_reading(usage, tariff),
            remarks=remarks,
        )

    def _own_prices(self, usage: Usage, tariff: TariffRef) -> Iterator[Price]:
        """Yield the prices of the period's own month, the best known first."""
        if isinstance(price := price_of(rate(usage, tariff, self.library)), Price):
            yield price
        if unticked := without_ticks(usage, tariff, self.library):
            yield unticked

    def _prices(self, usage: Usage, tariff: TariffRef, last: Result) -> Iterator[tuple[Price, bool]]:
        """Yield the period's own prices and then the last bill's, each with whether it is its own."""
        yield from ((price, True) for price in self._own_prices(usage, tariff))
        # A month's prices may not be out yet. A lapsed edition or another tax rate is not bridged so.
        only_prices = all(
            m.estimate or m.code == "no-prices" or m.message.key.endswith("-month")
            for m in rate(usage, tariff, self.library).missing
        )
        if only_prices and tariff == last.tariff and isinstance(billed := as_billed(last), Price):
            yield billed, False
            if unticked := without_ticks(last.bill.usage, tariff, self.library):
                yield unticked, False

    def _at_next_reading(self, usage: Usage, tariff: TariffRef) -> Amount | None:
        start, month = usage.period.start, month_of(usage.period.start - ONE_DAY).shift(1)
        reading = max(usage.period.end, date(*month, min((start - ONE_DAY).day, month.days)))
        for price in self._own_prices(usage._replace(period=Period(start, reading)), tariff):
            if price.amounts.case.pricing.split:
                return None
            amounts = _part_of_a_month(price.amounts.case.pricing, usage, keep_split=False)
            if not isinstance(amounts, Message):
                return amounts.total
        return None


def _part_of_a_month(pricing: Pricing, usage: Usage, keep_split: bool) -> Amounts | Message:
    """Prorated even at 25 to 29 days, for which a regular reading would pay a whole month."""
    days, terms = usage.period.days, pricing.side.edition.proration
    whole = terms.month_days <= days < terms.regular_from
    pricing = Pricing(pricing.side, pricing.split if keep_split else None, None if whole else days)
    case = case_of(pricing, usage.volume, usage.particulars, days, month_of(usage.period.end))
    return amounts_of(case) if isinstance(case, Case) else case.message


def _estimate(earlier: Sequence[_Dated], period: Period) -> tuple[Method, Amount | None]:
    then = Period(_year_before(period.start), _year_before(period.end))
    used = _share(earlier, then, lambda result: result.bill.volume)
    metered = [(r.bill.volume, days) for r, days in earlier if r.bill.volume is not None]
    if used is not None:
        return Method.LAST_YEAR, _WHOLE.apply(used * period.days / then.days)
    if not metered:
        return Method.NONE, None
    return Method.LAST_PERIOD, _WHOLE.apply(Fraction(metered[-1][0]) * period.days / metered[-1][1].days)


def _year_before(day: date) -> date:
    month = month_of(day).shift(-12)
    return date(*month, min(day.day, month.days))


def _usage(bills: Iterable[_Dated], period: Period) -> Amount | None:
    used = _share(bills, period, lambda result: result.bill.volume)
    return None if used is None else _WHOLE.apply(used)


def _share(
    bills: Iterable[_Dated], period: Period, figure: Callable[[Result], Amount | None]
) -> Fraction | None:
    """The period's part of the bills' figures, by days. None unless they cover every day of it."""
    day, total = period.start, Fraction(0)
    for result, billed in bills:
        if billed.start <= day <= billed.end and (amount := figure(result)) is not None:
            until = min(billed.end, period.end)
            total += Fraction(amount) * ((until - day).days + 1) / billed.days
            if until == period.end:
                return total
            day = until + ONE_DAY
    return None
