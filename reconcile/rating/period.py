"""What a period's dates decide: its reading month, its proration and its tax rate."""

from datetime import date
from fractions import Fraction

from reconcile.core.exact import Amount
from reconcile.core.months import Month, month_of
from reconcile.core.usage import CLOSES, ONE_DAY, Period, PeriodKind
from reconcile.tariff.prices import Prices
from reconcile.tariff.terms import Proration, Topic


def reading_month(period: Period, closing_month: str) -> Month:
    """A closing belongs to the regular reading that would have followed."""
    if period.kind is PeriodKind.CLOSING and closing_month == "next-reading":
        return month_of(period.start - ONE_DAY).shift(1)
    return month_of(period.end)


def proration_limits(terms: Proration, kind: PeriodKind) -> tuple[int, int] | None:
    """Prorated at up to the first number of days, and from the second."""
    if kind in CLOSES:
        return (terms.closing_up_to, terms.closing_from) if terms.closings else None
    if kind is PeriodKind.OPENING:
        return terms.opening_up_to, terms.opening_from
    return terms.regular_up_to, terms.regular_from


def prorated_days(terms: Proration, kind: PeriodKind, days: int, utility_caused: bool) -> int | None:
    limits = proration_limits(terms, kind)
    if limits is None:
        return None
    exempt = utility_caused and terms.utility_caused_exempt
    return days if days <= limits[0] or (days >= limits[1] and not exempt) else None


def proration_rule(kind: PeriodKind) -> Topic:
    if kind is PeriodKind.CONTRACT_START:
        return "proration_contract_start"
    return "proration_closing" if kind in CLOSES else "proration"


def statutory_tax(prices: Prices, period: Period) -> Amount:
    """The old rate, if all of the period keeps it."""
    rate = prices.tax_on(period.end)
    return prices.tax_on(rate.start - ONE_DAY).percent if old_tax_share(prices, period) == 1 else rate.percent


def old_tax_share(prices: Prices, period: Period) -> Fraction | int:
    """A running supply's first reading after a change keeps the old rate for the months up to the end of
    the month of the change, a part of a month counting as one (消費税法改正法 附則5②, 16①).
    """
    changed = prices.tax_on(period.end).start
    if not period.first_since(changed):
        return 0
    kept_to = min(period.end, month_of(changed).last_day)
    return Fraction(_months_begun(period.start, kept_to), _months_begun(period.start, period.end))


def _months_begun(first: date, last: date) -> int:
    return month_of(last).since(month_of(first)) + (last.day >= first.day)
