"""What does not agree between the bills and the payments, or a stated total. Each needs a decision."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from reconcile.books.claims import OVERPAID, SHORT_PAID, Claim, Payments
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import NOTHING, Message, msg

if TYPE_CHECKING:
    from reconcile.audit.bill_table import BillTable
    from reconcile.audit.payments.keeping import KeptBooks
    from reconcile.books.accounts import Account
    from reconcile.books.matches import Match

UNMATCHED, AMBIGUOUS, OUTSIDE = "unmatched-payment", "ambiguous-payment", "payment-for-other-month"
UNREADABLE, NOT_RECEIVED = "unreadable-payment", "payment-not-received"
WITHOUT_BILL, TOTAL_DIFFERS = "payment-without-bill", "total-differs"
DEBIT_MISSING = "debit-missing"
_MOST_NAMED = 4


class Discrepancy(NamedTuple):
    code: str
    # What it is known by, in this run and the next.
    id: str
    message: Message
    utility: str = ""
    customer: str = ""
    name: str = ""
    day: date | None = None
    asked: Amount | None = None
    paid: Amount = 0
    # The payment's file and row.
    place: str = ""
    row: int | None = None
    account: "Account | None" = None
    match: "Match | None" = None
    payments: Payments = ()
    # The keys of the customers whose missing bills it is, or may be, the payment of.
    awaits: frozenset[str] = frozenset()

    @property
    def is_of_total(self) -> bool:
        """Its lines then come to `asked`, and the total is `paid`."""
        return self.code == TOTAL_DIFFERS

    @property
    def billed(self) -> Amount | None:
        return self.paid or None if self.is_of_total else self.asked

    @property
    def yen(self) -> Amount:
        """Return what was paid too much, or too little if it is negative."""
        return self.paid - (self.asked or 0)

    @property
    def is_answered(self) -> bool:
        return self.match is not None and self.match.is_answered


def discrepancies(books: "KeptBooks", table: "BillTable") -> list[Discrepancy]:
    differing = {a: list["Match"]() for a in books.accounts if a.differs and not a.is_instalment}
    for match in books.matches if differing else ():
        for target in match.targets if match.status != "unmatched" else ():
            if target in differing:
                differing[target].append(match)
    found = [_of_account(account, own, table) for account, own in differing.items()]
    found += (_not_received(a, a.said_paid) for a in books.accounts if a.said_paid and a not in differing)
    found += (
        _not_debited(a, a.not_debited_on) for a in books.accounts if a.not_debited_on and not a.said_paid
    )
    # A list of receipts has it as paid, and the bank has not.
    bounced = (
        m for m in books.matches if m.origin == "again" and m.status == "failed" and not m.payment.is_failed
    )
    for match in bounced:
        accounts = books.matching.accounts.of_customer(match.payment.customer_id)
        found += (_not_received(a, match.yen) for a in accounts if a.bounced and not a.said_paid)
    found += (
        _of_payment(match)
        for match in books.matches
        if (match.status == "unmatched" or match.is_answered) and match.origin == "new"
    )
    found.sort(key=lambda each: -magnitude(each.yen))
    return [*_of_files(books), *found]


def _of_files(books: "KeptBooks") -> Iterator[Discrepancy]:
    for file in books.files:
        for at, fault in enumerate(file.faults):
            yield Discrepancy(UNREADABLE, f"{file.file.sha256[:16]};{at}", fault, place=file.file.name)


def _of_account(account: "Account", matches: Sequence["Match"], table: "BillTable") -> Discrepancy:
    yen, last = -account.balance, matches[-1].payment if matches else None
    each = tuple(msg("payments.each", day=m.payment.date or "", yen=m.yen) for m in matches[-_MOST_NAMED:])
    payments, before = _days_of(matches[-_MOST_NAMED:]), account.before[2]
    if before and each:
        # A filing keeps only the day on which it was paid in full.
        day = account.paid_on if before >= account.before[0] + account.before[1] else None
        said = (
            msg("payments.paid-by", day=day, yen=before) if day else msg("payments.paid-before", yen=before)
        )
        each, payments = (said, *each), ((day, before), *payments) if day else ()
    is_twice = yen == account.owed or (len(matches) > 1 and matches[-1].yen == yen == matches[0].yen)
    is_alone = account.whole or all(len(match.targets) == 1 for match in matches)
    rows = [table[position] for position in account.positions]
    is_right = bool(yen) and sum(-(row.difference or 0) for row in rows) == yen
    remark = msg("payments.twice") if is_twice else msg("payments.the-right-amount") if is_right else NOTHING
    remark = msg("together.of-several") if account.whole else remark
    message = msg(
        "payments.over" if yen > 0 else "payments.short",
        month=account.month,
        asked=account.owed + account.whole,
        paid=account.paid + account.whole,
        yen=magnitude(yen),
        payments=msg("payments.these", each=each) if each else NOTHING,
        remark=remark,
    )
    return Discrepancy(
        code=OVERPAID if yen > 0 else SHORT_PAID,
        id=account.key,
        message=message,
        utility=account.utility,
        customer=account.customer,
        name=account.name,
        day=account.end,
        asked=account.owed + account.whole,
        paid=account.paid + account.whole,
        place=last.file if last else "",
        row=last.row if last else None,
        account=account,
        payments=payments if is_alone else (),
    )


def _days_of(matches: Sequence["Match"]) -> Payments:
    return tuple((match.payment.date, match.yen) for match in matches if match.payment.date)


def _not_received(account: "Account", yen: Amount) -> Discrepancy:
    why = msg("payments.bounced", why=account.bounced.strip("-")) if account.bounced else NOTHING
    message = msg("payments.not-received", month=account.month, said=yen, paid=account.paid, why=why)
    who = account.utility, account.customer, account.name
    return Discrepancy(NOT_RECEIVED, f"{account.key};said", message, *who, day=account.end)


def _not_debited(account: "Account", day: date) -> Discrepancy:
    message = msg("payments.not-debited", month=account.month, yen=account.balance, day=day)
    who = account.utility, account.customer, account.name
    return Discrepancy(DEBIT_MISSING, f"{account.key};debit", message, *who, day=account.end)


def _named(targets: "Sequence[Account | Claim]", is_paid: bool) -> tuple[Message, ...]:
    def one(target: "Account | Claim") -> Message:
        who = " ".join(filter(None, (target.name, target.customer)))
        yen = target.amount if isinstance(target, tuple) else (not is_paid and target.balance) or target.asked
        return msg("payments.candidate", who=who, day=target.end or "", yen=magnitude(yen))

    more = [msg("payments.and-more", count=len(targets) - _MOST_NAMED)] if len(targets) > _MOST_NAMED else []
    return (*map(one, targets[:_MOST_NAMED]), *more)


def _of_payment(match: "Match") -> Discrepancy:
    bills = [target for target in match.targets if isinstance(target, tuple) or not target.whole]
    payment, targets = match.payment, _named(bills or match.targets, match.is_answered)
    what = msg(
        "payments.paid" if match.yen > 0 else "payments.returned",
        day=payment.date or "",
        yen=magnitude(match.yen),
    )
    if payment.problem:
        code, message = UNREADABLE, msg("payments.unreadable", problem=payment.problem)
    elif match.is_answered:
        code, message = UNMATCHED, msg("payments.answered", what=what, bills=targets)
    elif match.doubt == "twice":
        key = "payments.paid-already" if match.yen > 0 else "payments.settled-already"
        code, message = UNMATCHED, msg(key, what=what, bills=targets)
    elif match.doubt == "ambiguous" and len(match.targets) == 1:
        code, message = AMBIGUOUS, msg("payments.is-it", what=what, bills=targets)
    elif match.doubt == "ambiguous":
        code, message = AMBIGUOUS, msg("payments.ambiguous", what=what, bills=targets)
    elif match.doubt == "outside":
        code, message = OUTSIDE, msg("payments.outside", what=what)
    else:
        nearest = msg("payments.nearest", bills=targets) if targets else NOTHING
        several = [bill for bill in bills if not isinstance(bill, tuple)]
        yen = sum(bill.balance for bill in several)
        if several and magnitude(match.yen - yen) < magnitude(match.yen - (one := several[0]).balance):
            whole = msg("together.month", utility=one.utility, month=one.month, count=len(several), yen=yen)
            nearest = msg("payments.nearest", bills=whole)
        code, message = UNMATCHED, msg("payments.unmatched", what=what, nearest=nearest)
    found = Discrepancy(
        code=code,
        id=match.id if not payment.problem else f"{payment.file};{payment.sheet};{payment.row}",
        message=message,
        utility=match.utility,
        customer=payment.customer_id or "",
        name="" if match.is_private else payment.memo,
        day=payment.date,
        paid=match.yen,
        place=payment.file,
        row=payment.row,
        match=match,
        payments=_days_of([match]),
    )
    if (first := match.repeats) is None:
        return found
    names = "、".join(target.name or target.customer for target in match.targets[:_MOST_NAMED])
    names += "…" * (len(match.targets) > _MOST_NAMED)
    twice = _days_of([first, match])
    return found._replace(code=OVERPAID, name=names, asked=match.yen, paid=2 * match.yen, payments=twice)
