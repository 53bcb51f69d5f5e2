"""The deadline, the late price and late charges, a bill's own and those carried from earlier bills."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from reconcile.audit.results import CARRIED, Found, Result, place_of
from reconcile.core.exact import Amount
from reconcile.core.findings import (
    SET_ASIDE,
    Finding,
    Missing,
    by_sign,
    differs,
    direction,
    lacking,
)
from reconcile.core.messages import Message, msg
from reconcile.core.usage import ONE_DAY, OPENS
from reconcile.intake.bills.bill import Bill
from reconcile.rating.payment import Deadline, is_holiday, late_price_amount
from reconcile.rating.price import Amounts
from reconcile.tariff.citations import clause
from reconcile.tariff.terms import Edition, Topic

# How far back a carried charge is looked for: five years.
_EARLIER_BILLS = 60


def _no_data(key: str) -> Finding:
    return lacking(Missing("no-payment-data", msg(key)))


def _late_rule(edition: Edition) -> Topic:
    return "interest" if edition.payment.late_percent is None else "late_price"


def check_payment(result: Result) -> Iterator[Finding]:
    bill, edition, due = result.bill, result.edition, result.deadline
    if edition is None or due is None:
        if bill.late_charge and edition and edition.payment.unknown:
            yield lacking(Missing("no-payment-data", msg("library.payment-unknown", tariff=edition.title)))
        elif bill.late_charge:
            yield _no_data("missing.late-without-bill")
        return
    if bill.due_date and bill.due_date != due.day:
        terms, citation = edition.payment, clause(edition, "deadline")
        why = msg("finding.deadline", days=terms.days, clause=citation)
        if terms.due_day:
            why = msg("finding.deadline-day", day=terms.due_day, months=terms.due_months, clause=citation)
        yield differs("due_date", bill.due_date, due.day, why)
        if _turns_on_holiday(edition, due, bill.due_date):
            yield Finding(msg("finding.holidays", nominal=due.nominal, day=due.day))
    if bill.late_price and result.amounts:
        price = late_price_amount(edition, result.amounts.total)
        if bill.late_price not in (price or result.amounts.total, _late_before_tax(bill, result.amounts)):
            yield differs(
                "late_price", bill.late_price, price or msg("label.none"), clause(edition, "late_price")
            )
    yield from _check_own_charge(result, edition, due)


def _late_before_tax(bill: Bill, amounts: Amounts) -> Amount | None:
    """Where the early price is shown before tax, so is the late one."""
    before_tax = amounts.total - amounts.tax
    shown = before_tax in (bill.stated_total, *map(bill.lines.get, ("early_price", "total_before_tax")))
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
        yield _no_data("missing.paid-date" if days is None else "missing.late-without-bill")
    elif difference:
        message = msg(
            "finding.late-charge",
            billed=billed,
            expected=expected,
            direction=direction(difference),
            why=_why(result, due, days),
            clause=clause(edition, _late_rule(edition)),
        )
        yield Finding(message, "field:late_charge", by_sign(difference), "late_charge", billed, expected)
        yield from _assumptions(result, edition, due)


def _why(result: Result, due: Deadline, days: int | None) -> Message:
    if result.bill.late_debit:
        return msg("finding.late-debit")
    key = "finding.paid-late" if days and days > 0 else "finding.paid-in-time"
    return msg(key, due=due.day, paid=result.bill.paid_date, days=days)


def _assumptions(result: Result, edition: Edition, due: Deadline) -> Iterator[Finding]:
    paid = result.bill.paid_date
    if paid and paid > due.nominal and (due.day != due.nominal or (paid - due.day).days <= 3):
        yield Finding(msg("finding.holidays", nominal=due.nominal, day=due.day))
    rules: tuple[Topic, ...] = ("deadline", _late_rule(edition))
    if assumed := tuple(msg(f"rule.{rule}") for rule in rules if edition.cite(rule).standing == "assumed"):
        yield Finding(msg("finding.assumed", rules=assumed))


def check_carried(supply: Sequence[Result]) -> Iterator[Found]:
    """`supply` is one customer's standing bills, in order of their periods."""
    collected: bool | None = None
    for position, result in enumerate(supply):
        if (billed := result.bill.carried_late_charge) is None or result.status in SET_ASIDE:
            collected = None
            continue
        earlier = supply[max(position - _EARLIER_BILLS, 0) : position]
        sources, collected = _sources(result, earlier, billed, collected)
        yield from ((result, finding) for finding in _check_carrier(result, earlier, sources, billed))


def _sources(
    result: Result, earlier: Sequence[Result], billed: Amount, collected: bool | None
) -> tuple[list[Result], bool | None]:
    """The bills whose late charges it should carry, and whether they include those paid on its own day.

    A payment on a reading day goes on that day's bill or on the next, but on just one of them. `collected`
    says whether the bill before took those of its day, and is None where that is not known.
    """
    period = result.bill.period
    assert period is not None
    before = earlier[-1].bill.period if earlier else None
    if before and before.end + ONE_DAY >= period.start:
        since = before.arises
    else:
        since, collected = period.start - ONE_DAY, None
    paid = [(other, other.bill.paid_date) for other in earlier if other.bill.paid_date]
    firsts = {None: (since, since + ONE_DAY), False: (since,), True: (since + ONE_DAY,)}[collected]
    ways = [
        ([other for other, day in paid if first <= day <= last], last == period.arises)
        for first in firsts
        for last in (period.arises - ONE_DAY, period.arises)
    ]
    fitting = [way for way in ways if _owed(way[0]) == billed]
    is_certain = len({takes_own_day for _, takes_own_day in fitting}) == 1
    return (fitting or ways)[0][0], fitting[0][1] if is_certain else None


def _check_carrier(
    result: Result, earlier: Sequence[Result], sources: Sequence[Result], billed: Amount
) -> Iterator[Finding]:
    expected = _owed(sources)
    if billed > expected and not _all_known(result, earlier, sources):
        yield _no_data("missing.carried")._replace(line=CARRIED, billed=billed)
        return
    difference = billed - expected
    stated = [other.bill.late_charge for other in sources]
    only_carried = bool(stated) and None not in stated and billed == sum(filter(None, stated))
    if difference:
        edition = result.edition
        message = msg(
            "finding.carried",
            billed=billed,
            expected=expected,
            direction=direction(difference),
            bills=tuple(map(place_of, sources)) or msg("label.none"),
            clause=clause(edition, "collection") if edition else "",
        )
        yield Finding(
            message,
            f"field:{CARRIED}",
            by_sign(difference),
            CARRIED,
            billed,
            expected,
            counted=not only_carried,
        )
        for other in sources:
            if other.edition and other.deadline:
                yield from _assumptions(other, other.edition, other.deadline)


def _owed(sources: Sequence[Result]) -> Amount:
    return sum(other.own_late.expected or 0 for other in sources)


def _all_known(result: Result, earlier: Sequence[Result], sources: Sequence[Result]) -> bool:
    """Whether every bill that the charge could belong to is in the files, with its day of payment."""
    period = result.bill.period
    assert period is not None
    if any(other.own_late.expected is None for other in sources):
        return False
    if any(not o.bill.paid_date and (o.due_date or date.min) < period.arises for o in earlier):
        return False
    if any(o.bill.paid_date and o.due_date and o.bill.paid_date > o.due_date for o in sources):
        return True
    # A late charge is usually collected one or two bills on.
    periods = [other.bill.period for other in earlier[-2:] if other.bill.period] + [period]
    unbroken = all(a.end + ONE_DAY >= b.start for a, b in pairwise(periods))
    return unbroken and (len(periods) == 3 or periods[0].kind in OPENS)
