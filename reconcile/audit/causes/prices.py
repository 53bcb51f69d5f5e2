"""Mistakes in a month's unit prices: the fuel-cost adjustment and the subsidy."""

from collections.abc import Iterator
from functools import partial

from reconcile.audit.bill.discounts import holds_subsidy
from reconcile.audit.causes.mistake import MistakeContext, MonthContext, Pricings, RateChange
from reconcile.core.exact import TO_SEN, Amount
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.core.months import Month
from reconcile.rating.case import Grant, Pricing, Side
from reconcile.rating.estimates import lowered
from reconcile.rating.notices import with_notice
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.citations import clause
from reconcile.tariff.fields import varied
from reconcile.tariff.prices import Adjustment, Window


def fuel_month(context: MistakeContext) -> Pricings:
    """Yield the pricing with the prices of the month before or after, on either side of a split."""
    pricing, split = context.pricing, context.pricing.split
    of_new = of_old = context
    if split:
        month, terms = context.price_month, split.terms
        of_new = context._replace(price_month=min(month, terms.new_prices_until or month))
        of_old = context._replace(price_month=terms.old_prices_month or month)
    for shift, word in ((-1, "label.month-before"), (1, "label.month-after")):
        new, old = _shifted(of_new, pricing.side, shift), split and _shifted(of_old, split.old, shift)
        message = msg(
            "cause.fuel-month",
            used=msg(word),
            right=_prices_name(pricing.side, of_new.price_month),
            clause=clause(context.edition, "window"),
        )
        if new:
            yield pricing._replace(side=new), message
        # A unit price that was never updated also holds its own month's subsidy.
        stale = _shifted(of_new._replace(month=context.month.shift(shift)), pricing.side, shift)
        if stale and stale != new:
            yield pricing._replace(side=stale), message
        if split and old:
            is_stated = "old_prices_month" in split.terms.model_fields_set and not split.citation
            of_old_side = msg(
                "cause.fuel-month-old",
                name=msg("split.old-side"),
                used=_prices_name(old, of_old.price_month.shift(shift)),
                right=_prices_name(split.old, of_old.price_month),
                clause=clause(context.edition, "changeover") if is_stated else NOTHING,
            )
            yield pricing._replace(split=split._replace(old=old)), of_old_side
            if new:
                yield pricing._replace(side=new, split=split._replace(old=old)), message


def _shifted(context: MistakeContext, side: Side, shift: int) -> Side | None:
    fuel, month = side.edition.fuel, context.price_month
    if under := side.edition.under_notice:
        tariff = TariffRef(under.id, context.plan)
        notice = context.library.catalogue.notice_for(tariff, month.shift(shift), side.edition.tax.percent)
        other = context.library.carrying.tables_in(tariff, month.shift(shift))
        other = with_notice(under, notice) if notice else other
        return context.side_of(other, month) if other else None
    if side.edition.monthly:
        other = context.library.catalogue.begun_by(side.edition.id, month.shift(shift).last_day)
        return (
            context.side_of(other, month)
            if other and other.effective == month.shift(shift).first_day
            else None
        )
    if fuel and isinstance(side.prices, Window):
        month = side.prices.first.shift(fuel.window_lag)
    return context.side_of(side.edition, month.shift(shift)) if fuel else None


def _prices_name(side: Side, month: Month) -> Message:
    prices = side.prices
    if isinstance(prices, Window):
        return msg("label.window", first=prices.first, last=prices.last)
    return msg("label.prices-of", month=month)


def fuel_missing(month: MonthContext) -> Iterator[RateChange]:
    """Yield the base unit prices, with and without any subsidy."""
    edition = month.pricing.side.edition
    if edition.fuel:
        message = msg("cause.fuel-missing", clause=clause(edition, "unit_price"))
        yield RateChange(side=lambda side: side._replace(prices=None), message=message)
        if any(side.subsidy for side in month.pricing.sides):
            yield RateChange(side=lambda side: side._replace(prices=None, subsidy=None), message=message)


def fuel_cap(context: MistakeContext) -> Pricings:
    """Yield the pricing with no cap on the average import price."""
    if cap := next((side.cap for side in context.pricing.sides if side.cap), None):
        message = msg("cause.fuel-cap", cap=cap, clause=clause(context.edition, "average"))
        yield context.pricing.each_side(lambda side: side._replace(cap=None)), message


def fuel_rounding(context: MistakeContext) -> Pricings:
    """Yield the pricing with the adjustment cut to the sen before it is applied."""

    def cut_first(side: Side) -> Side:
        fuel = side.edition.fuel
        return (
            side._replace(edition=varied(side.edition, fuel=varied(fuel, adjustment_rounding=TO_SEN)))
            if fuel
            else side
        )

    if context.edition.fuel:
        yield (
            context.pricing.each_side(cut_first),
            msg("cause.fuel-rounding", clause=clause(context.edition, "unit_price")),
        )


def _granted(context: MistakeContext, grant: Grant | None) -> Pricing:
    return context.pricing.each_side(lambda side: side._replace(subsidy=grant))


def subsidy_missing(context: MistakeContext) -> Pricings:
    """Yield the pricing without the subsidy, be it taken off or inside the prices."""
    grant, citation = context.pricing.side.subsidy, clause(context.edition, "subsidy")
    if grant:
        yield _granted(context, None), msg("cause.subsidy-missing", yen=grant.yen, clause=citation)
    elif holds_subsidy(context.pricing.side) and (
        yen := context.edition.taken_off or context.library.prices.likely_subsidy_in(context.month)
    ):
        yield _granted(context, Grant(-yen)), msg("cause.subsidy-missing", yen=yen, clause=citation)


def subsidy_undue(context: MistakeContext) -> Pricings:
    """Yield the pricing with the tariff's subsidy or that of a month nearby, where less is due."""
    terms, grant = context.edition.subsidy, context.pricing.side.subsidy
    amounts = [
        terms.yen,
        *(context.library.prices.subsidy_in(context.month.shift(shift)) for shift in (0, -1, 1)),
    ]
    due = grant.yen if grant else 0
    for yen in dict.fromkeys(amounts):
        if yen and yen > due:
            message = msg(
                "cause.subsidy-undue",
                yen=yen,
                due=due,
                month=context.month,
                clause=clause(context.edition, "subsidy"),
            )
            yield _granted(context, Grant(yen)), message


def too_little_subsidy(month: MonthContext) -> Iterator[RateChange]:
    return (change for more, change in _other_subsidies(month) if more < 0)


def too_much_subsidy(month: MonthContext) -> Iterator[RateChange]:
    return (change for more, change in _other_subsidies(month) if more > 0)


def _other_subsidies(month: MonthContext) -> Iterator[tuple[Amount, RateChange]]:
    """Yield no subsidy, a doubled one and those of the months around, each with how much too much it is."""
    side, subsidies = month.pricing.side, month.prices.subsidies
    subsidy = subsidies.get(month.month)
    due = subsidy.yen if subsidy else 0
    if _has_subsidy(side) or (side.edition.subsidy.national and not due):
        is_sure = subsidy is not None and not subsidy.estimated
        around = (other.yen for shift in (-1, 1) if (other := subsidies.get(month.month.shift(shift))))
        for given in sorted({0, 2 * due, *around} - {due}):
            yield given - due, RateChange(side=partial(_with_more_subsidy, given - due), is_sure=is_sure)


def _has_subsidy(side: Side) -> bool:
    prices = side.prices
    is_inside = prices.holds_subsidy if isinstance(prices, Adjustment) else prices and prices.lowered_for
    return bool(side.subsidy or is_inside)


def _with_more_subsidy(yen: Amount, side: Side) -> Side:
    if side.edition.subsidy.lowers and isinstance(side.prices, Window) and not side.subsidy:
        return side._replace(prices=lowered(side.prices, side.edition, yen))
    return side._replace(subsidy=Grant(yen + (side.subsidy.yen if side.subsidy else 0)))
