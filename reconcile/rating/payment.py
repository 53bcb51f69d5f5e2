"""After the bill: the deadline, the late price (遅収料金) and interest (延滞利息)."""

from datetime import date, timedelta
from functools import cache, lru_cache
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.months import month_of
from reconcile.rating.price import included_tax
from reconcile.rating.steps import HUNDRED, Expr, StepNode, const, figure, given, only_if_above
from reconcile.tariff.terms import Edition, Payment

_NEW_YEAR = ("12-31", "01-01", "01-02", "01-03")
_SATURDAY = 5


class Deadline(NamedTuple):
    day: date
    # Before holidays moved it.
    nominal: date


@cache
def _is_national_holiday(day: date) -> bool:
    import jpholiday  # Most exports have no payment columns, and it is slow to load.

    return bool(jpholiday.is_holiday(day))


def is_holiday(terms: Payment, day: date) -> bool:
    iso = day.isoformat()
    listed = iso[5:] in _NEW_YEAR or iso[5:] in terms.holidays or iso in terms.holidays
    return listed or day.weekday() >= _SATURDAY or _is_national_holiday(day)


@lru_cache(maxsize=20_000)
def deadline(terms: Payment, arises: date) -> Deadline:
    nominal = arises + timedelta(days=terms.days)
    if terms.due_day:
        month = month_of(arises).shift(terms.due_months)
        nominal = date(*month, min(terms.due_day, month.days))
    ahead = (nominal + timedelta(days=offset) for offset in range(366))
    return Deadline(next((day for day in ahead if not is_holiday(terms, day)), nominal), nominal)


def late_price(edition: Edition, total: Expr) -> StepNode | None:
    terms = edition.payment
    if terms.late_percent is None:
        return None
    percent = figure("late_percent", terms.late_percent, edition, "late_price")
    return StepNode(
        "late_price", total * (HUNDRED + percent) / HUNDRED, edition, "late_price", terms.rounding
    )


def late_tax(edition: Edition, price: StepNode) -> StepNode:
    return included_tax(edition, price, name="late_tax")


def late_charge(edition: Edition, total: Expr, tax: Expr, days_late: int, late_debit: bool) -> StepNode:
    """What paying `days_late` days after the deadline costs. The utility's own late debit costs nothing."""
    terms = edition.payment
    days = given("days_late", max(days_late, 0))
    if late_debit:
        return StepNode(
            "excused_late_charge",
            const(0),
            edition,
            "interest" if terms.late_percent is None else "late_price",
        )
    if price := late_price(edition, total):
        return StepNode(
            "late_surcharge",
            only_if_above(days, const(terms.grace_days), price - total),
            edition,
            "late_price",
        )
    percent = figure("interest_percent", terms.interest_percent_per_day or 0, edition, "interest")
    interest = only_if_above(days, const(terms.grace_days), (total - tax) * days * percent / HUNDRED)
    return StepNode("interest", interest, edition, "interest", terms.rounding)


@lru_cache(maxsize=50_000)
def late_charge_amount(
    edition: Edition, total: Amount, tax: Amount, days_late: int, late_debit: bool
) -> Amount:
    return late_charge(edition, const(total), const(tax), days_late, late_debit).amount


@lru_cache(maxsize=50_000)
def late_price_amount(edition: Edition, total: Amount) -> Amount | None:
    step = late_price(edition, const(total))
    return step.amount if step else None
