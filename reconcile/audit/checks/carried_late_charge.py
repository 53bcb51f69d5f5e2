"""A bill may carry the late charges of earlier bills, and must carry just those."""

from collections.abc import Container, Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING

from reconcile.audit.bill.payments import NO_PAYMENT_DATA, assumptions_of, leaves_no_room, no_payment_data
from reconcile.audit.check import each_supply
from reconcile.audit.checks.payments import books_of
from reconcile.audit.results import CARRIED, Found, Result, place_of
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import Supply
from reconcile.core.exact import TO_YEN, Amount
from reconcile.core.findings import SET_ASIDE, Finding, FindingCode, Subject, by_sign, direction
from reconcile.core.messages import Message, msg
from reconcile.core.usage import ONE_DAY, OPENS, Period
from reconcile.intake.bills.bill import Bill
from reconcile.rating.payment import deadline, late_charge_amount
from reconcile.rating.price import tax_within
from reconcile.tariff.citations import clause

if TYPE_CHECKING:
    from reconcile.audit.payments.keeping import KeptBooks

WRONGLY_CARRIED = FindingCode(f"field:{CARRIED}", Subject.PAYMENT)
# How far back a carried charge is looked for: five years.
_EARLIER_BILLS = 60


@each_supply(WRONGLY_CARRIED, NO_PAYMENT_DATA, order=30, lone_rows=lambda rows: [rows.having(CARRIED)])
def check_carried(supply: Supply, run: RunFacts) -> Iterator[Found]:
    collected: bool | None = None
    for place, result in enumerate(supply.bills):
        if (billed := _carried_on(result.bill, run)) is None or result.status in SET_ASIDE:
            collected = None
            continue
        earlier = supply.bills[max(place - _EARLIER_BILLS, 0) : place]
        if not (billed or any(other.bill.paid_date for other in earlier)):
            collected = None
            continue
        with_the_bill = books.collected if (books := run.fact(books_of)) else frozenset[int]()
        owing = [other for other in earlier if other.position not in with_the_bill]
        sources, collected = _sources(result, earlier, owing, billed, collected)
        twice, was_paid = _taken_before(earlier, billed - _owed(sources), with_the_bill)
        is_known = was_paid or _all_paid(result, earlier, books)
        for finding in _check_carrier(result, earlier, sources, billed, is_known):
            yield result, finding
            if twice and finding.line == CARRIED:
                yield result, Finding(twice, about=Subject.PAYMENT)


def is_any_carried(run: RunFacts) -> bool:
    rows = run.with_history
    rows = rows.where(rows.terms(lambda terms: terms.layout.gives(CARRIED)))
    return any(row.bill.carried_late_charge for row in rows)


def _carried_on(bill: Bill, run: RunFacts) -> Amount | None:
    """A blank is none, unless the column may just be one that nobody fills in."""
    if bill.carried_late_charge is not None or not bill.layout.gives(CARRIED):
        return bill.carried_late_charge
    return 0 if leaves_no_room(bill) or run.fact(is_any_carried) else None


def _all_paid(result: Result, earlier: Sequence[Result], books: "KeptBooks | None") -> bool:
    """Tell whether the files of payments account for every day that a carried charge could be from."""
    period = result.bill.period
    if not (books and earlier and period) or _is_any_undated(earlier, period):
        return False
    return books.has_all_payments(result, period.start - ONE_DAY, period.arises)


def _is_any_undated(earlier: Sequence[Result], period: Period) -> bool:
    return any(not o.bill.paid_date and (o.due_date or date.min) < period.arises for o in earlier)


def _taken_before(
    earlier: Sequence[Result], yen: Amount, with_the_bill: Container[int]
) -> tuple[Message | None, bool]:
    """Say so if what is carried too much is a late charge that has been collected already.

    Tell also whether a payment shows that, and not just a bill that carried the same amount.
    """
    for other in reversed(earlier) if yen > 0 else ():
        if other.position in with_the_bill and other.own_late.expected == yen:
            return msg(
                "payments.late-paid-already", yen=yen, month=other.month, day=other.bill.paid_date
            ), True
        if other.bill.carried_late_charge == yen:
            return msg("payments.late-carried-already", yen=yen, month=other.month), False
    return None, False


def _sources(
    result: Result, earlier: Sequence[Result], owing: Sequence[Result], billed: Amount, collected: bool | None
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
    paid = [(other, other.bill.paid_date) for other in owing if other.bill.paid_date]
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
    result: Result, earlier: Sequence[Result], sources: Sequence[Result], billed: Amount, is_known: bool
) -> Iterator[Finding]:
    expected = _owed(sources)
    difference = billed - expected
    stated = [other.bill.late_charge for other in sources]
    is_priced = all(other.own_late.expected is not None for other in sources)
    only_carried = bool(stated) and None not in stated and billed == sum(filter(None, stated))
    if difference > 0 and not (
        is_priced and (only_carried or is_known or _all_known(result, earlier, sources, difference))
    ):
        yield no_payment_data(msg("missing.carried"))._replace(line=CARRIED, billed=billed)
        if expected and is_priced:
            rest = msg(
                "books.carried-rest",
                billed=billed,
                expected=expected,
                rest=difference,
                month=earlier[0].month,
            )
            yield Finding(rest, about=Subject.PAYMENT)
    elif difference:
        edition = result.edition
        message = msg(
            "finding.carried",
            billed=billed,
            expected=expected,
            direction=direction(difference),
            bills=tuple(map(place_of, sources)) or msg("label.none"),
            clause=clause(edition, "collection") if edition else "",
        )
        finding = WRONGLY_CARRIED.finding(message, by_sign(difference))
        yield finding._replace(line=CARRIED, billed=billed, expected=expected, counted=not only_carried)
        for other in sources:
            if other.edition and other.deadline:
                yield from assumptions_of(other, other.edition, other.deadline)


def _owed(sources: Sequence[Result]) -> Amount:
    return sum(other.own_late.expected or 0 for other in sources)


def _all_known(result: Result, earlier: Sequence[Result], sources: Sequence[Result], excess: Amount) -> bool:
    """Tell whether every bill that the excess could belong to is in the files, with its day of payment."""
    period = result.bill.period
    assert period is not None
    if _is_any_undated(earlier, period):
        return False
    since, first = period.start - ONE_DAY, period
    # Bills are paid oldest first. So go back to one that was paid too soon to be carried here.
    for back, other in enumerate(reversed(earlier), 1):
        own, paid = other.bill.period, other.bill.paid_date
        if own is None or own.end + ONE_DAY < first.start:
            break
        first = own
        # A late charge is usually collected one or two bills on.
        if (paid and paid <= since) or (back > 1 and (other.days_late or 0) <= 0):
            return True
    return first.kind in OPENS or (bool(sources) and excess < _least_charge(sources[0], first, since))


def _least_charge(like: Result, first: Period, paid: date) -> Amount:
    """Return the late charge on the smallest bill that could come before a period, if paid on that day."""
    edition = like.edition
    if edition is None or not edition.rates:
        return 0
    days = (paid - deadline(edition.payment, first.start - ONE_DAY).day).days
    basic = TO_YEN.apply(min(rate.basic for rate in edition.rates))
    return late_charge_amount(edition, basic, tax_within(basic, edition.tax.percent), days, False)
