"""The deadline, the late price and late charges, a bill's own and those carried from earlier bills."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from reconcile.audit.bill.lines import differs
from reconcile.audit.results import CANCELLED, INVALID, SKIPPED, Finding, Late, Result, by_sign, lacking
from reconcile.audit.wording import clause, direction, place_of
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.rating.decide import Missing
from reconcile.rating.payment import Deadline, is_holiday, late_charge_amount, late_price_amount
from reconcile.rating.period import ONE_DAY
from reconcile.tariff.terms import OPENS, Edition, Topic

# How far back a carried charge is looked for: five years.
_EARLIER_BILLS = 60


def _no_data(key: str) -> Finding:
    return lacking(Missing("no-payment-data", msg(key)))


def _late_rule(edition: Edition) -> Topic:
    return "interest" if edition.payment.late_percent is None else "late_price"


def check_payment(result: Result) -> None:
    bill, edition, due = result.bill, result.edition, result.deadline
    if edition is None or due is None:
        if bill.late_charge:
            result.late = Late(bill.late_charge)
            result.add(_no_data("missing.late-without-bill"))
        return
    if bill.due_date and bill.due_date != due.day:
        why = msg("finding.deadline", days=edition.payment.days, clause=clause(edition, "deadline"))
        result.add(differs("due_date", bill.due_date, due.day, why))
        if _turns_on_holiday(edition, due, bill.due_date):
            result.add(Finding(msg("finding.holidays", nominal=due.nominal, day=due.day)))
    if bill.late_price and result.amounts:
        price = late_price_amount(edition, result.amounts.total)
        if bill.late_price != (price or result.amounts.total):
            result.add(
                differs(
                    "late_price", bill.late_price, price or msg("label.none"), clause(edition, "late_price")
                )
            )
    _check_own_charge(result, edition, due)


def _turns_on_holiday(edition: Edition, due: Deadline, billed: date) -> bool:
    """We moved the deadline and they did not, or they moved it over what we take for a working day."""
    if billed < due.day:
        return billed >= due.nominal
    return (
        (billed - due.day).days <= 7 and not is_holiday(edition.payment, billed)
    ) or due.day != due.nominal


def _check_own_charge(result: Result, edition: Edition, due: Deadline) -> None:
    bill, amounts = result.bill, result.amounts
    days = result.days_late
    expected: Amount | None = None
    if bill.late_debit or (days is not None and days <= edition.payment.grace_days):
        expected = 0
    elif days is not None and amounts:
        expected = late_charge_amount(edition, amounts.total, amounts.tax, days, False)
    billed = bill.late_charge
    difference = 0 if billed is None or expected is None else billed - expected
    result.late = Late(billed, expected, difference, expected)
    if billed and expected is None:
        result.add(_no_data("missing.paid-date" if days is None else "missing.late-without-bill"))
    elif difference:
        message = msg(
            "finding.late-charge",
            billed=billed,
            expected=expected,
            direction=direction(difference),
            why=_why(result, due, days),
            clause=clause(edition, _late_rule(edition)),
        )
        result.add(
            Finding(message, "field:late_charge", by_sign(difference)), *_assumptions(result, edition, due)
        )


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


def check_carried(supply: Sequence[Result]) -> None:
    """`supply` is one customer's standing bills, in order of their periods."""
    for position, result in enumerate(supply):
        if result.bill.carried_late_charge is not None and result.status not in (INVALID, SKIPPED, CANCELLED):
            _check_carrier(
                result, supply[max(position - _EARLIER_BILLS, 0) : position], result.bill.carried_late_charge
            )


def _check_carrier(result: Result, earlier: Sequence[Result], billed: Amount) -> None:
    period = result.bill.period
    assert period is not None
    before = earlier[-1].bill.period if earlier else None
    since = before.arises if before and before.end + ONE_DAY >= period.start else period.start - ONE_DAY
    paid = [(other, other.bill.paid_date) for other in earlier if other.bill.paid_date]
    sources = [other for other, day in paid if since <= day < period.arises]
    # A payment on the reading day itself may go on that day's bill or on the next.
    either = [other for other, day in paid if since < day <= period.arises]
    if _owed(either) == billed:
        sources = either
    expected = _owed(sources)
    own = result.late
    own_expected = own.expected if own.billed is not None else 0
    if billed > expected and not _all_known(result, earlier, sources):
        result.late = own._replace(billed=(own.billed or 0) + billed, expected=None)
        result.add(_no_data("missing.carried"))
        return
    difference = billed - expected
    only_carried = billed == sum(other.bill.late_charge or 0 for other in sources)
    counted = (
        0
        if only_carried and all(other.bill.late_charge is not None for other in sources) and sources
        else difference
    )
    total_expected = None if own_expected is None else own_expected + expected
    result.late = Late((own.billed or 0) + billed, total_expected, own.difference + counted, own.own_expected)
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
        result.add(Finding(message, "field:carried_late_charge", by_sign(difference)))
        for other in sources:
            if other.edition and other.deadline:
                result.add(*_assumptions(other, other.edition, other.deadline))


def _owed(sources: Sequence[Result]) -> Amount:
    return sum(other.late.own_expected or 0 for other in sources)


def _all_known(result: Result, earlier: Sequence[Result], sources: Sequence[Result]) -> bool:
    """Whether every bill that the charge could belong to is in the files, with its day of payment."""
    period = result.bill.period
    assert period is not None
    if any(other.late.own_expected is None for other in sources):
        return False
    if any(not o.bill.paid_date and (o.due_date or date.min) < period.arises for o in earlier):
        return False
    if any(o.bill.paid_date and o.due_date and o.bill.paid_date > o.due_date for o in sources):
        return True
    # A late charge is usually collected one or two bills on.
    periods = [other.bill.period for other in earlier[-2:] if other.bill.period] + [period]
    unbroken = all(a.end + ONE_DAY >= b.start for a, b in pairwise(periods))
    return unbroken and (len(periods) == 3 or periods[0].kind in OPENS)
