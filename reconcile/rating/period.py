"""What a period's dates decide: its reading month, its proration and its tax rate."""

from datetime import timedelta

from reconcile.core.exact import Amount
from reconcile.core.months import Month, month_of
from reconcile.rating.case import Period
from reconcile.tariff.prices import Prices
from reconcile.tariff.terms import CLOSES, PeriodKind, Proration, Topic

ONE_DAY = timedelta(days=1)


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


def statutory_tax(book: Prices, period: Period) -> Amount:
    """A running supply keeps the old rate for its first reading in the month of a change."""
    rate = book.tax_on(period.end)
    if month_of(rate.start) == month_of(period.end) and period.first_since(rate.start):
        return book.tax_on(rate.start - ONE_DAY).percent
    return rate.percent
