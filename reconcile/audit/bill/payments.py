"""The deadline, the late price and late charges, a bill's own and those carried from earlier bills."""

from collections.abc import Iterator
from datetime import date

from reconcile.audit.results import OWN_LATE, Result
from reconcile.core.exact import Amount
from reconcile.core.findings import (
    UNVERIFIABLE,
    Finding,
    FindingCode,
    Missing,
    Subject,
    by_sign,
    differs,
    direction,
)
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.intake.bills.bill import Bill
from reconcile.rating.payment import Deadline, is_holiday, late_price_amount
from reconcile.rating.price import Amounts
from reconcile.tariff.citations import clause
from reconcile.tariff.terms import Edition, Topic

NO_PAYMENT_DATA = FindingCode("no-payment-data", Subject.PAYMENT)
_EARLY_PRICES = ("early_price", "total_before_tax")


def no_payment_data(message: Message) -> Finding:
    finding = NO_PAYMENT_DATA.finding(message, UNVERIFIABLE)
    return finding._replace(missing=Missing(finding.code, message))


def _late_rule(edition: Edition) -> Topic:
    return "interest" if edition.payment.late_percent is None else "late_price"


def check_payment(result: Result) -> Iterator[Finding]:
    bill, edition, due = result.bill, result.edition, result.deadline
    if edition is None or due is None:
        if bill.late_charge and edition and edition.payment.unknown:
            yield no_payment_data(msg("library.payment-unknown", tariff=edition.title))
        elif bill.late_charge:
            yield no_payment_data(msg("missing.late-without-bill"))
        return
    if bill.due_date and result.has_wrong_due_date and (ruled := result.tariff_deadline):
        terms, citation = edition.payment, clause(edition, "deadline")
        why = msg("finding.deadline", days=terms.days, clause=citation)
        if terms.due_day:
            why = msg("finding.deadline-day", day=terms.due_day, months=terms.due_months, clause=citation)
        yield differs("due_date", bill.due_date, ruled.day, why)._replace(about=Subject.PAYMENT)
        if _turns_on_holiday(edition, ruled, bill.due_date):
            yield Finding(msg("finding.holidays", nominal=ruled.nominal, day=ruled.day))
    if bill.late_price and result.amounts:
        price = late_price_amount(edition, result.amounts.total)
        if bill.late_price not in (price or result.amounts.total, _late_before_tax(bill, result.amounts)):
            why = clause(edition, "late_price")
            finding = differs("late_price", bill.late_price, price or msg("label.none"), why)
            # One that is right for the billed total only follows from it, and is not worth a sentence.
            follows = bill.total != result.amounts.total and bill.late_price in (
                late_price_amount(edition, amount)
                for amount in (bill.total, bill.stated_total, *map(bill.lines.get, _EARLY_PRICES))
                if amount
            )
            yield finding._replace(message=NOTHING) if follows else finding
    yield from _check_own_charge(result, edition, due)


def _late_before_tax(bill: Bill, amounts: Amounts) -> Amount | None:
    """Where the early price is shown before tax, so is the late one."""
    before_tax = amounts.total - amounts.tax
    shown = before_tax in (bill.stated_total, *map(bill.lines.get, _EARLY_PRICES))
    return late_price_amount(amounts.case.edition, before_tax) if shown else None


def _turns_on_holiday(edition: Edition, due: Deadline, billed: date) -> bool:
    """We moved the deadline and they did not, or they moved it over what we take for a working day."""
    if billed < due.day:
        return billed >= due.nominal
    return (
        (billed - due.day).days <= 7 and not is_holiday(edition.payment, billed)
    ) or due.day != due.nominal


def _check_own_charge(result: Result, edition: Edition, due: Deadline) -> Iterator[Finding]:
    days, (billed, expected, difference) = result.days_late, result.own_late
    if billed and expected is None:
        yield no_payment_data(msg("missing.paid-date" if days is None else "missing.late-without-bill"))
    elif difference:
        message = msg(
            "finding.late-charge",
            billed=billed,
            expected=expected,
            direction=direction(difference),
            why=_why(result, due, days),
            clause=clause(edition, _late_rule(edition)),
        )
        yield Finding(
            message,
            "field:late_charge",
            by_sign(difference),
            OWN_LATE,
            billed,
            expected,
            about=Subject.PAYMENT,
        )
        yield from assumptions_of(result, edition, due)


def _why(result: Result, due: Deadline, days: int | None) -> Message:
    if result.bill.late_debit:
        return msg("finding.late-debit")
    key = "finding.paid-late" if days and days > 0 else "finding.paid-in-time"
    return msg(key, due=due.day, paid=result.bill.paid_date, days=days)


def assumptions_of(result: Result, edition: Edition, due: Deadline) -> Iterator[Finding]:
    paid = result.bill.paid_date
    if paid and paid > due.nominal and (due.day != due.nominal or (paid - due.day).days <= 3):
        yield Finding(msg("finding.holidays", nominal=due.nominal, day=due.day))
    rules: tuple[Topic, ...] = ("deadline", _late_rule(edition))
    if assumed := tuple(msg(f"rule.{rule}") for rule in rules if edition.cite(rule).standing == "assumed"):
        yield Finding(msg("finding.assumed", rules=assumed))


def leaves_no_room(bill: Bill) -> bool:
    """Tell whether the invoice's total shows that a blank carried late charge is none."""
    return bill.invoice_total is not None and not bill.layout.gives("late_charge")
