"""Matches payments that name their bill: by invoice number, by customer and month, or by customer alone."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

from reconcile.books.accounts import Account, Accounts
from reconcile.books.matches import Match
from reconcile.books.settling import OpenClaims
from reconcile.core.exact import Amount
from reconcile.core.months import Month

# A month of billing may be named for the reading, for the month after it, or for the gas before it.
_LEAST_ON_A_DAY = 3
_SHIFTS, _SAMPLE = (0, -1, 1), 500
# A late payment that is this much above its bill holds a late charge, and nothing for the next bill.
LATE_SHARE = 25
# By then the customer's next bill has been issued.
_NEXT_BILL = timedelta(days=35)
# By then its meter may have been read again.
_NEXT_READING = timedelta(days=28)


def match_receipts(files: Sequence[Sequence[Match]], accounts: Accounts, claims: OpenClaims) -> None:
    """Match each file's new payments, the earliest first."""
    shifted = {match: shift for file in files if (shift := _shift_of(file, accounts)) for match in file}
    queue = [m for file in files for m in file if m.origin != "again" and m.yen and not m.payment.problem]
    # Money that goes back follows that day's payments.
    queue = [*(m for m in queue if m.yen > 0), *(m for m in queue if m.yen < 0)]
    queue.sort(key=attrgetter("day"))
    # What is for a bill's very amount goes first, so that no other payment takes that bill.
    rest = [m for m in queue if not _match_exactly(m, _named_by(m, shifted.get(m, 0), accounts), accounts)]
    earlier = _for_earlier_bills(queue, rest, accounts)
    for match in rest:
        if match in earlier:
            match.doubt = "outside"
        else:
            _match(match, _named_by(match, shifted.get(match, 0), accounts), accounts, claims)


def _for_earlier_bills(queue: Sequence[Match], inexact: Sequence[Match], accounts: Accounts) -> set[Match]:
    """Return the payments of the books' first month that are for the month before, though they do not say so.

    They come on days when most amounts are unlike their customers' bills: not even out by a round sum.
    """
    last = accounts.first_month.last_day

    def names_no_bill(match: Match) -> bool:
        return match.day <= last and not (match.payment.month or match.payment.invoice_id)

    def is_unlike(match: Match) -> bool:
        own = accounts.of_customer(match.payment.customer_id)
        is_round = not match.yen % 100 or any(not (account.asked - match.yen) % 10 for account in own)
        return bool(own) and match.yen > 0 and not (is_round or match.payment.is_failed)

    unlike = [match for match in inexact if names_no_bill(match) and is_unlike(match)]
    every = Counter(match.day for match in queue if names_no_bill(match)) if unlike else Counter()
    misses = Counter(match.day for match in unlike)
    days = {day for day, count in misses.items() if count >= _LEAST_ON_A_DAY and 2 * count > every[day]}
    return {m for m in inexact if m.day in days and names_no_bill(m) and not m.payment.is_failed}


def _shift_of(file: Sequence[Match], accounts: Accounts) -> int:
    """Return how a file's months stand to the readings. Another way must fit twice as many payments."""
    fits = Counter[int]()
    for match in file[:: len(file) // _SAMPLE + 1]:
        if month := match.payment.month:
            same = (a for a in accounts.of_customer(match.payment.customer_id) if a.balance == match.yen)
            fits.update({account.month.since(month) for account in same})
    best = max(_SHIFTS, key=fits.__getitem__)
    return best if fits[best] > max(2 * fits[0], 1) else 0


class _Named(NamedTuple):
    """The accounts of a payment's customer, those that it names, and those that it may be for."""

    own: Sequence[Account]
    named: Sequence[Account]
    fitting: Sequence[Account]
    month: Month | None


def _named_by(match: Match, shift: int, accounts: Accounts) -> _Named:
    payment = match.payment
    own, month = accounts.of_customer(payment.customer_id), payment.month
    named = accounts.of_invoice(payment.invoice_id) if payment.invoice_id else []
    if month and not named:
        month = month.shift(shift) if shift else month
        named = [account for account in own if account.month == month]
    if named:
        return _Named(own, named, named, month)
    # An invoice number that we do not have is another invoice's, if ours have numbers.
    is_named = month or (payment.invoice_id and any(account.invoice for account in own))
    return _Named(own, named, [] if is_named else [a for a in own if a.since <= match.day], month)


def _match_exactly(match: Match, found: _Named, accounts: Accounts) -> bool:
    is_sound = not (match.payment.is_failed or match.yen < 0 or _is_torn(found))
    exact = _paid_exactly(found.fitting, match.yen) if is_sound else []
    if is_sound and not exact and found.month and match.day < found.month.first_day:
        # It names a month that had not begun.
        exact = _paid_exactly([a for a in found.own if a.since <= match.day and a.is_known], match.yen)
    if exact:
        _pay(match, exact, accounts)
    return bool(exact)


def _is_torn(found: _Named) -> bool:
    """Tell whether its invoice number is another customer's."""
    own, named = found.own, found.named
    return bool(named and own) and named[0] not in own and not any(account in own for account in named)


def _match(match: Match, found: _Named, accounts: Accounts, claims: OpenClaims) -> None:
    payment, (own, named, fitting, month) = match.payment, found
    if _is_torn(found):
        match.doubt, match.targets = "ambiguous", [named[0], own[-1]]
        return
    others = [
        a for a in own if a.balance == match.yen and a.is_known and a.since <= match.day and a not in named
    ]
    if payment.is_failed:
        for account in [a for a in fitting if a.balance == match.yen][:1] or fitting[-1:]:
            match.customer = account.customer
            if account.balance > 0:
                account.bounced, account.is_known, account.last_paid = payment.memo or "-", True, payment.date
            elif account.origin == "filed" and account.paid_on == payment.date and account.paid == match.yen:
                account.pay(-match.yen, payment.date)  # A closed month took it for paid.
                account.bounced = payment.memo or "-"
    elif match.yen < 0:
        _take_back(match, fitting or own, claims)
    elif exact := _paid_exactly(fitting, match.yen):
        _pay(match, exact, accounts)
    elif claims.settle_named(match, whole_only=True):
        pass
    elif len({account.utility for account in fitting}) > 1:
        match.doubt, match.targets = "ambiguous", [a for a in fitting if a.balance > 0] or fitting
    elif named and others and any(account.balance > 0 for account in named):
        # It names one bill, and is for just the amount of another.
        match.doubt, match.targets = "ambiguous", [others[0], named[0]]
    elif named:
        _pay(match, [account for account in named if account.balance > 0] or named[-1:], accounts)
    elif oldest_first := _unnamed(match, fitting):
        _pay(match, oldest_first, accounts)
    elif own or not accounts.has_month(month, match.day):
        match.doubt = "outside"
    else:
        # Its customer's number may be mistyped.
        match.targets = [a for a in accounts.unpaid_for(match.yen) if a.balance == match.yen][:1]


def _paid_exactly(accounts: Sequence[Account], yen: Amount) -> list[Account]:
    """Return the one that it pays, or else the oldest few. A bill that is known to be open comes first."""
    if len(accounts) == 1:
        return [accounts[0]] if accounts[0].balance == yen else []
    exact = [account for account in accounts if account.balance == yen]
    if len({account.utility for account in exact}) == 1:
        return [next((account for account in exact if account.is_known), exact[-1])]
    for pool in (
        [a for a in accounts if a.balance > 0 and a.is_known],
        [a for a in accounts if a.balance > 0],
    ):
        sums = list(accumulate(account.balance for account in pool))
        if not exact and yen in sums:
            return pool[: sums.index(yen) + 1]
    return []


def _unnamed(match: Match, accounts: Sequence[Account]) -> list[Account]:
    """Return where a payment goes that names only its customer, and is for no balance exactly."""
    paid = [account for account in accounts if account.balance <= 0]
    if accounts and len(paid) == len(accounts) and all(match.day < (a.paid_on or date.min) for a in paid):
        return []  # It came before the first bill's own payment, and so is for one before that.
    # Paying a bill's very amount again, before the next one could be, is no instalment of that one.
    if twice := [a for a in paid if a.asked == match.yen and match.day - (a.paid_on or a.end) < _NEXT_BILL]:
        return twice[-1:]
    if unpaid := [account for account in accounts if account.balance > 0 and account.is_known]:
        return unpaid
    return [
        account for account in accounts[-1:] if match.day - account.end < _NEXT_BILL or account.balance > 0
    ]


def _pay(match: Match, targets: Sequence[Account], accounts: Accounts) -> None:
    """Pay them in turn, after the arrears that they ask for. The last takes what is over."""
    left, day, paid = match.yen, match.payment.date, []
    if len(targets) == 1 and not (targets[0].shown or targets[0].arrears):
        targets[0].pay(left, day)
        match.goes_to(targets)
        return
    for account in targets:
        if account.shown == left and account.paid_on in (None, day):
            account.shown, account.paid_on = 0, account.paid_on or (day if account.balance <= 0 else None)
            match.goes_to([account])
            return
    if targets[0].arrears and left != sum(account.balance for account in targets):
        older = [a for a in accounts.beside(targets[0]) if a.end < targets[0].end and a.balance > 0]
        targets = [*(account for account in older if account.is_known), *targets]
    for account in targets:
        over = left - account.balance
        is_late = account.due is not None and match.day > account.due and LATE_SHARE * over <= account.asked
        yen = left if account is targets[-1] or over <= 0 or is_late else account.balance
        account.pay(yen, day)
        paid.append(account)
        if not (left := left - yen):
            break
    match.goes_to(paid)


def pay_named(match: Match, named: Sequence[Account], accounts: Accounts) -> None:
    """Pay the bills that a reviewer, or a number in its words, has named."""
    unpaid = [account for account in named if account.balance > 0 and account.since <= match.day]
    _pay(match, _paid_exactly(named, match.yen) or unpaid or named[-1:], accounts)


def pay_customer(match: Match, named: Sequence[Account], accounts: Accounts) -> None:
    """Pay their bills. If those are paid and another is due that the books lack, hold it for that."""
    earlier = [account for account in named if account.since <= match.day]
    last = earlier[-1] if earlier and all(a.balance <= 0 or not a.is_known for a in earlier) else None
    if last and last.customer and match.day - last.end >= _NEXT_READING:
        is_twice = last.asked == match.yen and match.day - (last.paid_on or last.end) < _NEXT_READING
        if not (is_twice or LATE_SHARE * match.yen <= last.asked or _paid_exactly(named, match.yen)):
            match.hold_for(last.utility, last.customer)
            match.targets = [last]
            return
    pay_named(match, named, accounts)


def _take_back(match: Match, accounts: Sequence[Account], claims: OpenClaims) -> None:
    """Money that goes back returns a credit, answers a claim, or undoes a payment."""
    credit = [account for account in accounts if account.balance == match.yen]
    if not credit and claims.settle_named(match, whole_only=True):
        return
    undone = [account for account in accounts if account.paid == -match.yen]
    for account in (credit or undone or [a for a in accounts if a.balance < match.yen])[-1:]:
        account.pay(match.yen, match.payment.date)
        match.goes_to([account])
