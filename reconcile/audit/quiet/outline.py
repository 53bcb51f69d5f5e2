"""As much of each bill as tells whether its supply is quiet."""

from collections.abc import Container, Hashable, Sequence
from functools import cache
from typing import NamedTuple

from reconcile.audit.history import Place, place_key
from reconcile.audit.results import Result, has_payment_figures
from reconcile.audit.usage.readings import FULL_DAYS, usage_of
from reconcile.core.exact import Amount
from reconcile.core.months import month_of
from reconcile.core.usage import ONE_DAY, PeriodKind
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import FIRST_BILLS
from reconcile.rating.library import Ruling


class Seam(NamedTuple):
    """Where two bills of a supply meet. As text, it is quick to compare and to store."""

    before: str
    after: str


class Outline(NamedTuple):
    """A column for each fact, and in each a value for each bill."""

    supplies: Sequence[str]
    # None for a bill that is not plain.
    seams: Sequence[Seam | None]
    previous_indexes: Sequence[Amount | None]
    current_indexes: Sequence[Amount | None]
    usages: Sequence[float]
    invoices: Sequence[str | None]
    # Bills of one kind say the same to other supplies: that their table has that day, and its price is right.
    kinds: Sequence[int]


def supply_of(bill: Bill) -> str:
    """It may join what the checks tell apart, but never parts what they join."""
    customer = bill.customer_id or bill.site or ""
    return f"{customer}\t{bill.supply_point}" if bill.supply_point else str(customer)


def outline_of(results: Sequence[Result], decided: Container[Place] = ()) -> Outline:
    """`results` are as each row was judged by itself."""
    bills, seam_of, kind_of = [result.bill for result in results], cache(_seam), cache(_kind)
    seams = [
        seam_of(result.ruling, bill.utility)
        if result.ruling and _is_plain(result) and not (decided and place_key(bill) in decided)
        else None
        for result, bill in zip(results, bills, strict=True)
    ]
    kinds: dict[Hashable, int] = {}
    return Outline(
        list(map(supply_of, bills)),
        seams,
        [bill.previous_index for bill in bills],
        [bill.current_index for bill in bills],
        [usage_of(bill) if seam else 0.0 for bill, seam in zip(bills, seams, strict=True)],
        [bill.invoice_id for bill in bills],
        [kinds.setdefault((r.bill.layout, kind_of(r.ruling)), len(kinds)) for r in results],
    )


def _is_plain(result: Result) -> bool:
    """It is proved right, and hands no money on or back."""
    bill = result.bill
    return (
        result.difference == 0
        and not (result.findings or bill.flaws or bill.cell or bill.particulars.interrupted_days)
        and bill.customer_id is not None
        and bill.slip_kind in FIRST_BILLS
        and not (bill.estimate_settlement or bill.carried_late_charge)
        and not (has_payment_figures(bill) and result.own_late.expected)
    )


def _kind(ruling: Ruling | None) -> Hashable:
    return ruling and f"{ruling.tariff.id} {ruling.price_month} {ruling.period.end}"


def _seam(ruling: Ruling, utility: str | None) -> Seam | None:
    """None unless the period is a regular one, from a reading in one month to a reading in the next."""
    period = ruling.period
    before = period.start - ONE_DAY
    is_regular = period.kind is PeriodKind.REGULAR and period.days >= FULL_DAYS and period.known != "month"
    if not is_regular or not month_of(before).shift(1) == month_of(period.end) == ruling.reading_month:
        return None
    return Seam(*(f"{ruling.tariff} {utility} {day}" for day in (before, period.end)))
