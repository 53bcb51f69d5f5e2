"""Mistakes that are seen from one bill's total: another usage, tax on top, the late price, a copying slip."""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache, partial

from reconcile.audit.causes.mistake import MonthContext, RateChange, Trial, WrongTotal
from reconcile.core.exact import Amount, Rounding
from reconcile.core.messages import msg
from reconcile.rating.payment import late_price_amount
from reconcile.rating.price import added_tax
from reconcile.rating.steps import const
from reconcile.tariff.citations import clause
from reconcile.tariff.terms import Edition

_USUAL_LATE_PERCENT = 3


def usage_off_by_one(bill: WrongTotal) -> Iterator[Trial]:
    volume = bill.amounts.case.volume
    for usage in (volume - 1, volume + 1):
        if usage >= 0 and bill.totals[usage] == bill.billed:
            yield _at_usage(bill, usage)


def other_usage_on_the_row(bill: WrongTotal) -> Iterator[Trial]:
    """Try the usage column where the indexes differ, and the usage before a sub-meter's is deducted."""
    volume = bill.amounts.case.volume
    stated = volume if bill.stated_usage is None else bill.stated_usage
    for usage in {stated, volume + (bill.deducted_usage or 0)} - {volume}:
        if bill.totals[usage] == bill.billed:
            yield _at_usage(bill, usage)


def _at_usage(bill: WrongTotal, usage: Amount) -> Trial:
    case = bill.amounts.case
    message = msg("cause.usage", used=usage, right=case.volume, clause=clause(case.edition, "usage"))
    return Trial(case=case.at(usage), message=message)


def tax_added(bill: WrongTotal) -> Iterator[Trial]:
    """Try tax on a total that includes it, and the included tax added once more."""
    case, total = bill.amounts.case, bill.amounts.total
    edition = case.edition
    if edition.tax.included and bill.billed - total in (_tax_on(edition, total), bill.amounts.tax):
        message = msg("cause.tax-added", percent=edition.tax.percent, clause=clause(edition, "tax"))
        yield Trial(case=case, message=message)


@lru_cache(maxsize=50_000)
def _tax_on(edition: Edition, total: Amount) -> Amount:
    return added_tax(edition, const(total)).amount


def tax_added_to_all(month: MonthContext) -> Iterator[RateChange]:
    tax = month.pricing.side.edition.tax
    if tax.included:
        # A billing system may have rounded the added tax in any way.
        for mode in ("up", "half-up", "down"):
            yield RateChange(total=partial(_without_tax, tax.percent, Rounding(mode, 0)))


def _without_tax(percent: Amount, rounding: Rounding, total: Amount) -> Amount:
    return rounding.apply(100 * Fraction(total) / (100 + Fraction(percent)))


def tax_percent(edition: Edition) -> Amount:
    return edition.tax.percent


def late_percent(edition: Edition) -> Amount:
    return edition.payment.late_percent or _USUAL_LATE_PERCENT


def late_price(bill: WrongTotal) -> Iterator[Trial]:
    case = bill.amounts.case
    edition, total = case.edition, bill.amounts.total
    # A notice does not say how a late payment is charged.
    is_unstated = edition.payment.late_percent is None and (edition.monthly or edition.payment.unknown)
    usual = total * (100 + _USUAL_LATE_PERCENT) // 100
    if bill.billed == (usual if is_unstated else late_price_amount(edition, total)):
        yield Trial(case=case, message=msg("cause.late-price", clause=clause(case.edition, "late_price")))


def transposed(bill: WrongTotal) -> Iterator[Trial]:
    """Try the right total with each two neighbouring digits swapped."""
    # A swap moves a number by a multiple of nine.
    if (bill.billed - bill.amounts.total) % 9:
        return
    right = str(bill.amounts.total)
    swaps = (right[:at] + right[at + 1] + right[at] + right[at + 2 :] for at in range(len(right) - 1))
    if any(swapped.isdigit() and int(swapped) == bill.billed for swapped in swaps):
        yield Trial(case=bill.amounts.case, message=msg("cause.transposed"))
