"""Gathers a utility's unproved bills of one month, priced on the tables that are known for another."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill.shown import with_own_columns
from reconcile.audit.bill.taxed_notice import case_on_other_basis
from reconcile.audit.bill_table import BillRows
from reconcile.audit.estimates.shared_price import Billed
from reconcile.audit.estimates.verdicts import AlikeBills, Estimates, no_bills
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, Rounding
from reconcile.core.findings import Missing
from reconcile.core.months import Month
from reconcile.core.text import company_key
from reconcile.rating.case import Case, Pricing, Side
from reconcile.rating.changes import adjustment_in, over_base_prices
from reconcile.rating.library import Library, Ruling
from reconcile.rating.period import prorated_days, proration_rule
from reconcile.rating.rate import case_of
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.prices import Adjustment, Window
from reconcile.tariff.terms import Edition

_MONTHS_LOOKED_BACK = 12


@dataclass(eq=False)
class UtilityMonth:
    """The bills' cases have the unit prices of the `known` month, which may also be a later one."""

    month: Month
    known: Month
    # Of any of its contracts: they share a utility, and are all with tax or all before it.
    edition: Edition
    bills: defaultdict[Billed, AlikeBills] = field(default_factory=lambda: defaultdict(no_bills))
    contracts: dict[Billed, TariffRef] = field(default_factory=dict)
    # Those that an estimate judges better. They help to find the shift.
    estimated: set[Billed] = field(default_factory=set)

    def as_entered(self, yen: Amount, mode: str) -> Amount:
        """Return a shift of the cases' prices as a change of the notice's, which may differ by the tax."""
        tax = next(iter(self.bills)).case.edition.tax
        if tax.included == self.edition.tax.included:
            return yen
        return Rounding(mode, 2).apply(Fraction(yen) * (1 / tax.factor if tax.included else tax.factor))

    @cached_property
    def counts(self) -> Counter[Billed]:
        return Counter({billed: len(alike) for billed, alike in self.bills.items()})


class _Known(NamedTuple):
    month: Month
    pricing: Pricing
    has_estimate: bool


_KnownSide = tuple[Month, Side, bool] | None


def utility_months(rows: BillRows, library: Library, found: Estimates) -> list[list[UtilityMonth]]:
    """Return the months in order, for each utility and known month."""
    sides = cache(_known_side)
    known = cache(lambda ruling: tuple(_known_pricings(ruling, library, sides)) if ruling else ())
    months: defaultdict[object, dict[Month, UtilityMonth]] = defaultdict(dict)
    rows = rows.where(map(known, rows.choices(attrgetter("ruling"))))
    for result in found.results(rows.positions):
        ruling, bill = result.ruling, result.bill
        assert ruling and bill.total is not None
        for tables in known(ruling):
            if case := _case(result, ruling, tables.pricing):
                edition, month = case.edition, ruling.price_month
                own = months[company_key(edition.utility), tables.month, edition.tax.included]
                if month not in own:
                    own[month] = UtilityMonth(month=month, known=tables.month, edition=edition)
                billed = Billed(case, bill.total, bill.lines.get("unit_price") if bill.figures else None)
                own[month].bills[billed].append(result.position)
                own[month].contracts[billed] = ruling.tariff
                if tables.has_estimate:
                    own[month].estimated.add(billed)
                break
    return [[own[month] for month in sorted(own)] for own in months.values()]


def _case(result: Result, ruling: Ruling, pricing: Pricing) -> Case | None:
    bill = with_own_columns(result.bill, pricing)
    assert bill.volume is not None
    case = case_of(pricing, bill.volume, bill.particulars, ruling.days, ruling.reading_month)
    return None if isinstance(case, Missing) else case


def on_other_basis(months: list[UtilityMonth]) -> list[UtilityMonth] | None:
    """Return the months on the notice's other prices, if it prints them all with tax and before it."""
    found = []
    for month in months:
        other = UtilityMonth(month=month.month, known=month.known, edition=month.edition)
        for billed, alike in month.bills.items():
            if billed in month.estimated or (case := case_on_other_basis(billed.case)) is None:
                return None
            other.bills[billed._replace(case=case)] = alike
            other.contracts[billed._replace(case=case)] = month.contracts[billed]
        found.append(other)
    return found


def _known_pricings(ruling: Ruling, library: Library, sides: Callable[..., _KnownSide]) -> Iterable[_Known]:
    """Yield the period on the nearest known tables; and then on whole ones, if those are partly ticked."""
    tariff, period = ruling.tariff, ruling.period
    is_split = ruling.crossing is not None and ruling.crossing.outcome == "split"
    if not ruling.missing or is_split or tariff.id not in library.catalogue.editions:
        return
    notices = library.catalogue.notices.get(tariff.id, {})
    is_partly_ticked = any(notice.is_partly_ticked for own in notices.values() for notice in own)
    own = ruling.pricing.side if ruling.pricing else None
    for rates in (library, library.before_ticking) if is_partly_ticked else (library,):
        found = sides(rates, tariff, ruling.price_month, ruling.reading_month, own, ruling.estimated)
        if found and found[1].edition.tax.percent == ruling.tax_percent:
            month, side, has_estimate = found
            days = prorated_days(side.edition.proration, period.kind, period.days, period.utility_caused)
            yield _Known(month, Pricing(side, None, days, proration_rule(period.kind)), has_estimate)


def _known_side(
    library: Library, tariff: TariffRef, month: Month, reading: Month, own: Side | None, is_estimated: bool
) -> _KnownSide:
    """Return the known month, its prices as this month's, and whether an estimate is the better judge."""
    carrying = library.carrying
    since = carrying.known_before(tariff, month)
    looked_back = min(month.since(since) - 1, _MONTHS_LOOKED_BACK) if since else _MONTHS_LOOKED_BACK
    for earlier in (month.shift(-back) for back in range(1, looked_back + 1)) if own else ():
        proved = carrying.proved_side(tariff, earlier)
        if own and proved and proved.edition is own.edition and (yen := adjustment_in(proved)) is not None:
            if is_estimated and not (
                since or _is_users(proved) or _has_notice(library, own.edition, earlier)
            ):
                return None
            prices = Adjustment(yen, holds_subsidy=True)
            return earlier, own._replace(prices=prices, subsidy=None), is_estimated
    later = (m for m in library.catalogue.notices.get(tariff.id, ()) if m > month and not is_estimated)
    for known in (*filter(None, [since]), *sorted(later)[:1]):
        tables = carrying.tables_in(tariff, known)
        edition = tables and carrying.as_if_unchanged(tariff, tables, known, month)
        if tables and isinstance(edition, Edition):
            base = tables.under_notice or tables
            is_the_tariffs = (
                tables.rules == base.rules and over_base_prices(tables, tariff, known) is not None
            )
            side, _ = library.side(edition, tariff.plan, month, reading, None)
            return known, side, is_estimated and is_the_tariffs
    return None


def _has_notice(library: Library, edition: Edition, month: Month) -> bool:
    """Tell whether another of the utility's contracts has that month as its known one."""
    catalogue = library.catalogue
    return any(month in catalogue.notices.get(id_, ()) for id_ in catalogue.ids_of(edition.utility))


def _is_users(side: Side) -> bool:
    prices = side.prices
    return prices.supplied if isinstance(prices, Window) else prices is not None and not prices.shipped


def noticed_shift(month: UtilityMonth, library: Library) -> Amount | None:
    """Return how far the unit prices moved on those contracts that are known for both months, if alike."""
    catalogue, moves = library.catalogue, set()
    for tariff_id in catalogue.ids_of(month.edition.utility):
        for plan in catalogue.editions[tariff_id][-1].plan_keys or (None,):
            moves.add(
                library.carrying.move(TariffRef(tariff_id, plan), month.known, month.month, month.edition)
            )
    found = [yen for yen in moves if yen is not None]
    return found[0] if len(found) == 1 else None
