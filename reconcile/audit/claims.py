"""Every amount that is owed, from the finding that it arose on until it is settled or waived."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from typing import TYPE_CHECKING, Literal, NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.bills_stop import BILLS_STOP
from reconcile.audit.checks.continuity import DUPLICATE, GAP
from reconcile.audit.items_apart import item_apart, item_carried
from reconcile.audit.line_keys import UNBILLED
from reconcile.audit.payments.discrepancies import TOTAL_DIFFERS, Discrepancy
from reconcile.audit.payments.missed_bills import gap_before, is_billed_by, is_missed, on_missed_days, spans
from reconcile.audit.refunds import (
    Item,
    as_asked,
    claim_of,
    in_doubt_on,
    key_of,
    may_be_owed,
    misread_on,
    sole_unchecked_late,
    typed_on,
)
from reconcile.audit.results import Result
from reconcile.audit.review import Review
from reconcile.audit.review_lines import FindingLine, GapLine, ReviewLine, awaits_bill, is_open_to_typing
from reconcile.audit.run import Audit
from reconcile.audit.supplies import customer_of, utility_name
from reconcile.audit.tables.own_discount import own_discount
from reconcile.audit.totals import leading_code
from reconcile.books.claims import OF_A_PAYMENT, OVERPAID, SHORT_PAID, Claim, Settling, with_marks
from reconcile.core.decisions import CARRIED_ON, NO_ERROR, PUT_RIGHT, Decision, decision_in
from reconcile.core.exact import Amount
from reconcile.core.findings import REVIEW, UNVERIFIABLE
from reconcile.core.months import Month, month_of
from reconcile.core.records import maker_of
from reconcile.intake.bills.columns import NO_BILLS

if TYPE_CHECKING:
    from reconcile.books.accounts import Account

# How this month's journal clears an entry: against a line that the month's own journal has, against the bank,
# against what is billed and not yet paid, or because the amount has been given up.
Clearing = Literal["bill", "cash", "offset", "dropped"]
_CLEARINGS: Mapping[str, Clearing] = {"bill": "bill", "payment": "cash", "tick": "cash", "offset": "offset"}

_STANDS_BILLED = CARRIED_ON | {Decision.WAIVED}


class Followed(NamedTuple):
    """An item as it stands at the end of this run."""

    item: Item
    decision: Decision | None
    # None for the many that are new and open, and of which nothing has been said but their decision.
    claim: Claim | None = None
    was_booked: bool = False
    # A refund of what was billed and never paid, which is therefore cancelled and not paid back: its account.
    unpaid: "Account | None" = None

    @property
    def is_open(self) -> bool:
        return self.claim.is_open if self.claim else self.decision is not Decision.WAIVED

    @property
    def is_bookable(self) -> bool:
        """A short payment needs no entry, since the books have its bill."""
        item = self.item
        is_due = self.decision in PUT_RIGHT or (item.proved and self.decision is None)
        return bool(item.amount) and item.cause != SHORT_PAID and (is_due or self._is_paid)

    @property
    def _is_paid(self) -> bool:
        return self.claim is not None and self.claim.means in ("payment", "tick", "offset")

    @property
    def is_posted(self) -> bool:
        """Tell whether this month's journal enters it."""
        return not self.was_booked and self.is_bookable and (self.is_open or self._is_paid)

    @property
    def clearing(self) -> Clearing | None:
        if self.is_open or self.claim is None or not (self.was_booked or self.is_posted):
            return None
        return (
            "offset"
            if self.unpaid and self.claim.means == "tick"
            else _CLEARINGS.get(self.claim.means, "dropped")
        )


_followed = maker_of(Followed)


def follow_items(audit: Audit, review: Review) -> Iterator[Followed]:
    """Return each item that is open, or that has been settled or waived since the last close."""
    every = _as_they_stand(audit, review)
    if audit.books is None:
        return every
    return (f._replace(unpaid=account) if (account := unpaid_account(f.item, audit)) else f for f in every)


def unpaid_account(item: Item, audit: Audit) -> "Account | None":
    """Return the account that still asks for the item: it was paid without it, or is a second one, unpaid."""
    if audit.books and item.cause == TOTAL_DIFFERS:
        own = audit.books.by_key.get(item.key.removeprefix("total|"))
        return own if own and own.origin == "filed" and own.balance >= item.amount > 0 else None
    if audit.books is None or item.amount <= 0 or item.result.position < 0:
        return None
    is_duplicate = item.kind == "duplicate"
    account = audit.books.account_of(item.result, is_duplicate)
    return account if account and account.balance >= item.amount and (account.paid or is_duplicate) else None


def _as_they_stand(audit: Audit, review: Review) -> Iterator[Followed]:
    filed, marks, paid, seen = audit.history.claims, review.marks, audit.settled, set[str]()
    has_news = bool(filed or marks or paid)
    missed = _Missed(audit)
    for item, decision in _items(audit, review):
        is_owed = decision not in NO_ERROR and (item.amount or decision is Decision.QUERIED)
        if has_news or item.earlier or item.settled_by or item.key:
            seen.add(key := key_of(item))
            was = filed.get(key)
            if was and was.cause == GAP.name and is_missed(was) and item.result.position >= 0:
                item = on_missed_days(item, (was.start, was.end), was.utility)
            if is_owed and (was is None or was.is_open) and not missed.has_already(item, key):
                yield from _follow(missed.billed(item, was), decision, was, audit, review)
        elif is_owed:
            yield _followed((item, decision, None, False, None))
    # A bill that a ledger lists again with other figures takes the old one's place.
    changed = BillRows(audit.results.table, list(audit.history.changed))
    anew = {(customer_of(row.bill), row.month): row for row in changed}
    gone = [was for key, was in filed.items() if was.is_open and key not in seen]
    # So does the bill that at last comes for a period which a reversal left unbilled.
    unbilled = {(was.customer, was.end) for was in gone if was.cause == GAP.name and was.amount < 0}
    for row in audit.results.bills().of_customers({name for name, _ in unbilled}) if unbilled else ():
        bill = row.bill
        if (
            bill.period
            and bill.slip_kind not in NO_BILLS
            and (customer_of(bill), bill.period.end) in unbilled
        ):
            anew[customer_of(bill), row.month] = row
    for was in gone:
        item = missed.billed(item_carried(was), was)
        if successor := missed.taken_over.get(was.key):
            if not was.amount:
                continue
            item = item._replace(settled_by=successor, means="reversal")
        if was.kind != "payment" and was.end and (new := anew.get((was.customer, month_of(was.end)))):
            item = item._replace(settled_by=new, means="reversal")
        yield from _follow(item, None, was, audit, review)


class _Missed:
    """The closed months' open claims for days that no bill covered. No day is claimed twice."""

    def __init__(self, audit: Audit) -> None:
        self._claims: defaultdict[str, list[Claim]] = defaultdict(list)
        for claim in audit.history.claims.values():
            if claim.is_open and claim.customer and is_missed(claim):
                self._claims[claim.customer].append(claim)
        self._bills: defaultdict[str, list[Result]] = defaultdict(list)
        for row in audit.results.bills().of_customers(set(self._claims)) if self._claims else ():
            self._bills[customer_of(row.bill)].append(row)
        # By key: those that give way to an amount which is decided now, for a gap that holds their days.
        self.taken_over: dict[str, Result] = {}

    def billed(self, item: Item, was: Claim | None) -> Item:
        rows = self._bills.get(was.customer, ()) if was and is_missed(was) and not item.settled_by else ()
        row = next((row for row in rows if was and is_billed_by(row, was)), None)
        return item._replace(settled_by=row, means="reversal") if row else item

    def has_already(self, item: Item, key: str) -> bool:
        """Tell whether the earlier claims say all that a gap's item does. If it says more, it takes over."""
        bill = item.result.bill
        if item.cause != GAP.name or bill.total or item.earlier or not bill.period:
            return False
        own = self._claims.get(customer_of(bill), ())
        held = [c for c in own if c.key != key and spans(bill.period.start, bill.period.end, c)]
        if item.amount:
            self.taken_over |= {claim.key: item.result for claim in held}
        return bool(held) and not item.amount


def _follow(
    item: Item, decision: Decision | None, was: Claim | None, audit: Audit, review: Review
) -> Iterator[Followed]:
    claim = claim_of(item, audit.library.catalogue)._replace(decision=decision or "")
    # Before claims were filed, and in a history that was never closed, its own month entered what was proved.
    was_booked = item.earlier and item.proved and decision is not Decision.QUERIED and not item.is_paid_again
    if was:
        # A query is answered on the claim, and a bill that is listed again may be decided anew.
        answered = was.decision if decision in (None, Decision.QUERIED) else claim.decision
        claim = claim._replace(decision=answered, sent=was.sent, received=was.received)
        if not item.proved and was.decision in PUT_RIGHT:
            claim = claim._replace(amount=was.amount)
        was_booked = was.is_booked
    claim = with_marks(claim._replace(state="sent" if claim.sent else "open"), review.marks.get(claim.key))
    settling, account = audit.settled.get(claim.key), audit.account_of(claim)
    # Until an overpayment is entered as a refund to make, it is its account that says what is left.
    if account and not was_booked and account.balance * claim.amount < 0:
        claim = claim._replace(amount=-account.balance, billed=account.paid + account.whole)
    elif account and not was_booked:
        settling = Settling(account.last_paid, "account", claim.amount)
    if item.settled_by:
        claim = claim._replace(state="settled", settled=_day_of(item.settled_by, audit.month), means="bill")
    elif claim.decision == Decision.WAIVED:
        claim = claim._replace(state="waived")
    elif settling and settling.yen != claim.amount and claim.is_open:
        part = claim._replace(key=f"{claim.key}|{claim.received}", amount=settling.yen)
        part = part._replace(state="settled", settled=settling.day, means="payment")
        yield Followed(item._replace(amount=part.amount), decision_in(part.decision), part, was_booked)
        claim = claim._replace(amount=claim.amount - part.amount, received=claim.received + part.amount)
    elif settling:
        claim = claim._replace(state="settled", settled=settling.day or claim.settled, means=settling.means)
    yield Followed(item._replace(amount=claim.amount), decision_in(claim.decision), claim, was_booked)


def _day_of(row: Result, month: Month | None) -> date | None:
    """Return the day of a row that settles an item. A slip bears its bill's dates, and is of this month."""
    end = row.bill.period.end if row.bill.period else None
    return month.last_day if month and (end is None or month_of(end) < month) else end


def _items(audit: Audit, review: Review) -> Iterator[tuple[Item, Decision | None]]:
    decisions, typed = review.decisions, review.typed
    owing: set[Result] = set()
    for item in (*audit.items, *_in_doubt(audit), *_only_if_decided(audit, review)):
        if item.proved or item.result not in typed:
            earlier = decision_in(item.decision) if item.decision else None
            decision = (decisions and decisions.get(item.result)) or earlier
            if decision and decision is Decision.QUERIED and item.amount:
                owing.add(item.result)
            if item.amount:
                yield as_asked(item, audit.library.prices, audit.history), decision or None
    for result, yen in typed.items():
        for item in typed_on(result, yen):
            yield _of_gap(item, audit) if yen < 0 else item, decisions.get(result)
    for line in (*review.of_bills, *review.gaps) if review.is_written_on else ():
        if line.decision is Decision.QUERIED or awaits_bill(line):
            for item in _queries_on(line, owing):
                yield _of_gap(item, audit), line.decision if item.amount else Decision.QUERIED
    for payment in review.of_payments:
        found = payment.discrepancies[0]
        if found.is_of_total:
            if payment.decision in _STANDS_BILLED:
                yield _of_total(found, payment.typed_yen or found.yen), payment.decision
        elif not found.is_answered and payment.decision in _STANDS_BILLED:
            who, days = (found.utility, found.customer, found.name), (None, found.day)
            yen = (payment.typed_yen if is_open_to_typing(payment) else None) or found.yen
            department = found.account and found.account.department
            item = item_apart("payment", found.code, who, days, found.paid, yen, department or "")
            # A later overpayment of an account is another item, while its shortfall is always the same one.
            key = f"{OF_A_PAYMENT}{found.id}|{found.paid if found.code == OVERPAID else ''}"
            yield item._replace(key=key, payments=found.payments), payment.decision


def _of_gap(item: Item, audit: Audit) -> Item:
    """Where a gap is all that a bill has, what is decided on that bill is about the days before it."""
    row = item.result
    if (days := gap_before(row)) and not may_be_owed(row) and (item.amount or item.cause == GAP.name):
        return on_missed_days(item, days, utility_name(row, audit.library.catalogue))
    return item


def _of_total(found: Discrepancy, yen: Amount) -> Item:
    who, days = (found.utility, "", found.name), (None, found.day)
    return item_apart("gas" if yen else "query", found.code, who, days, found.paid, yen)._replace(
        key=found.id
    )


def billed_totals(review: Review) -> Iterator[tuple[Item, Discrepancy]]:
    """Yield the totals that are decided to ask for what they say, each with its whole difference."""
    for line in review.of_payments:
        if (found := line.discrepancies[0]).is_of_total and found.yen and line.decision in _STANDS_BILLED:
            yield _of_total(found, found.yen), found


def _queries_on(line: ReviewLine, owing: set[Result]) -> Iterator[Item]:
    """Yield what carries a query about no amount, or a missed bill, so that it is not forgotten."""
    for row in line.results if isinstance(line, FindingLine) else ():
        # The utility cannot answer for a ledger's row that differs from its invoice.
        if row not in owing and row.is_bill:
            code = leading_code(row) if row.status is not UNVERIFIABLE else next(iter(row.codes), "")
            yield Item(row, "query", 0, proved=False, cause=code)
    if isinstance(line, GapLine):
        contract = line.listed.contract
        who = contract.utility or "", contract.customer_id or "", contract.name or ""
        cause, days = BILLS_STOP.name if line.stopped else UNBILLED, (None, line.month.last_day)
        yen = line.typed_yen or 0
        yield item_apart("gas" if yen else "query", cause, who, days, 0, yen, contract.department or "")


def our_typos(audit: Audit, review: Review) -> dict[Result, Amount]:
    """Return by how much the user's own typos overstate a bill, where that is certain.

    That is a row typed twice, or a wrong total whose payment was right. Else any cell may be the typo.
    """
    found = {}
    for row in (row for row, decision in review.decisions.items() if decision is Decision.OUR_ERROR):
        account = audit.books.account_of(row) if audit.books else None
        if DUPLICATE.name in row.codes:
            found[row] = (row.bill.total or 0) - own_discount(row, audit.library.prices)
        elif account and account.paid and row.difference == account.balance:
            found[row] = account.balance
    return found


def _only_if_decided(audit: Audit, review: Review) -> Iterator[Item]:
    """Yield the late charges that could not be checked, and the misread meters, that are to be put right."""
    for result, decision in review.decisions.items():
        if decision in CARRIED_ON and result.findings:
            filed = audit.history.filed_as(result)
            late = sole_unchecked_late(result) if decision is Decision.REFUND else 0
            if late and not filed:
                yield Item(result, "late", late, proved=False)
            if not (filed and filed.misread):
                yield from misread_on(result, result.if_misread)


def _in_doubt(audit: Audit) -> Iterator[Item]:
    rows = audit.results.with_status({REVIEW})
    listed = {item.result for item in audit.items if item.result.status is REVIEW} if rows else ()
    for result in rows:
        if result not in listed:
            yield Item(result, "gas", in_doubt_on(result), proved=False)
