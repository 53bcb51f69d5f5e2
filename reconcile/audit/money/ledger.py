"""One supply's money, bill by bill: what each leaves owing, and the later row that settles it."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import date

from reconcile.audit.history import History
from reconcile.audit.money.account import Account, Slips, TakenBack
from reconcile.audit.money.books import Books
from reconcile.audit.money.late import LateCharges
from reconcile.audit.money.matching import aimed_at, answered_by, is_unpriced, of_the_same_sign
from reconcile.audit.money.parts import WRONG_SETTLEMENT, about, as_billed, estimate_squared
from reconcile.audit.money.payment import Payment, lacks, left_on, likely_left, wrong_payment
from reconcile.audit.money.reversals import Reversal
from reconcile.audit.money.slips import sum_of
from reconcile.audit.money.unpriced import is_answered, judge_sum
from reconcile.audit.payments.missed_bills import is_missed
from reconcile.audit.refunds import Item, items_on, key_of
from reconcile.audit.results import CORRECTED, Result, place_of
from reconcile.audit.supplies import customer_of
from reconcile.books.claims import Claim
from reconcile.core.exact import Amount
from reconcile.core.findings import CANCELLED, REVIEW, SET_ASIDE, Finding, Missing, direction, lacking
from reconcile.core.messages import msg
from reconcile.core.months import month_of


class Ledger:
    """`verdicts` has, by position, what the estimates say of each unpriced bill with its slips added."""

    def __init__(
        self, history: History, verdicts: Mapping[int, Finding], moves_payment: Callable[[Result], bool]
    ) -> None:
        self.books, self._verdicts, self._moves_payment = Books(history), verdicts, moves_payment
        # Those that came after a payment on their bill, and so do not settle what it was first wrong by.
        self.overtaken: list[Reversal] = []
        self._missed: defaultdict[str, list[Claim]] = defaultdict(list)
        for claim in filter(is_missed, history.claims.values()):
            self._missed[claim.customer].append(claim)

    def follow(self, account: Account) -> None:
        self.books.open, turns, late = [], account.turns(), LateCharges(self.books)
        reversed_bills = {taken.bill for taken in account.taken_back}
        for slip in account.slips.get(None, ()):
            self.books.say(slip, Finding(msg("money.no-original"), "field:slip_kind", REVIEW))
        for at, bill in enumerate(account.bills):
            later = turns.get(bill, [])
            own = next((t for t in later if isinstance(t, Slips) and t.bill is bill), Slips(bill, []))
            if bill in reversed_bills:
                self.books.open += self._owed_on(bill)
            elif bill.status not in SET_ASIDE:
                self.books.open += items_on(bill, self.books.history)
                late.follow(bill, at > 0)
            settlement = 0 if self._moves_payment(bill) else bill.bill.estimate_settlement or 0
            if not own.rows:
                self._settle(bill, [], settlement, at > 0)
            elif own is not later[0] and settlement:
                later = [own, *(turn for turn in later if turn is not own)]
            for turn in later:
                if isinstance(turn, TakenBack):
                    self._take_back(turn, account.slips.get(turn.bill, []))
                else:
                    self._settle(turn.bill, turn.rows, settlement if turn is own else 0, at > 0)

    def _settle(self, bill: Result, slips: list[Result], settlement: Amount, follows_others: bool) -> None:
        if bill.status in SET_ASIDE:
            for slip in slips:
                self.books.say(
                    slip, Finding(msg("money.original-unread", bill=place_of(bill)), status=REVIEW)
                )
            return
        if slips and bill.expected is None:
            verdict = self._verdicts.get(bill.position)
            if not is_answered(self.books, bill, -sum_of(slips), verdict):
                judge_sum(self.books, bill, slips, verdict)
                slips = []
        for payment in self._payments(bill, slips, settlement):
            self._pay(payment, [bill, *slips], follows_others)

    def _owed_on(self, bill: Result) -> list[Item]:
        return [item for item in items_on(bill, self.books.history) if item.kind != "late"]

    def _take_back(self, taken: TakenBack, slips: list[Result]) -> None:
        """A reversal returns what its bill was wrong by, whether or not that has been returned before."""
        bill, row, reversal = taken
        owed, own = self._owed_on(bill), self.books.open_on([bill, *slips])
        if own == owed and not slips:
            self.books.open = [item for item in self.books.open if item not in own]
            return
        self.overtaken.append(reversal)
        yen = (row.bill.total or 0) + (bill.bill.total or 0) - sum(item.amount for item in owed)
        if bill.expected is None and slips and bill not in self.books.paid:
            # No item holds the slips that could not be judged.
            yen += sum_of(slips)
        if (answered := answered_by(self.books.open, row, -yen, own)) is not None:
            self.books.close(answered, row, "reversal")
            for item in answered:
                self.books.put_right(item, place_of(row))
            said = msg("finding.reverses", original=place_of(bill))
            self.books.say(row, Finding(said, status=CANCELLED, overrules=row.findings))
            return
        left, paid = yen + sum(item.amount for item in own), self.books.paid.get(bill)
        by = place_of(paid.settled_by) if paid and paid.settled_by else tuple(map(place_of, slips))
        said = msg("money.reversed-too", bill=place_of(bill), by=by, direction=direction(left))
        if bill.expected is None or any(map(is_unpriced, own)):
            finding = likely_left(row, said, left)
        else:
            finding = left_on(row, said, left, all(item.proved for item in (*owed, *own)))
        self.books.leave(row, "reversal", bill, own, finding._replace(overrules=row.findings), [])

    def _payments(self, bill: Result, slips: list[Result], settlement: Amount) -> list[Payment]:
        """The history's first, so that this run's answer what they left."""
        holds = self.books.history.holds
        payments = (
            Payment(bill, [s for s in slips if holds(s) == past], settlement if holds(bill) == past else 0)
            for past in (True, False)
        )
        return [payment for payment in payments if payment.slips or payment.settlement]

    def _pay(self, payment: Payment, rows: list[Result], follows_others: bool) -> None:
        bill, slips, yen, squared = payment.bill, payment.slips, payment.yen, estimate_squared(payment.bill)
        # A slip, and the 精算額 of a bill that squares an estimate, are first of all about that bill.
        is_own = bool(slips or squared)
        own, added_to = self.books.open_on(rows), of_the_same_sign(self.books.open, bill, yen)
        if not slips and squared and squared.expected is None:
            self.books.say(bill, Finding(msg("money.settlement-unchecked", yen=yen)))
        elif (answered := answered_by(self.books.open, bill, -yen, own if is_own else [])) is not None:
            self._agree(payment, answered)
        elif is_own and bill.expected is not None:
            self._disagree(payment, own)
        elif not slips and (day := self._missed_days_billed(bill, yen)):
            self.books.say(bill, Finding(msg("money.bills-missed", yen=yen, month=month_of(day))))
        elif owed := answered_by(added_to, bill, yen, []) or aimed_at(self.books.open, bill, yen):
            self._disagree(payment, [*owed, *self._closed_on(bill, [*owed, *own]), *own])
        elif added_to:
            said = msg("money.other-way", yen=yen, direction=direction(sum(i.amount for i in added_to)))
            self.books.say(bill, Finding(said, WRONG_SETTLEMENT, REVIEW))
        elif follows_others:
            self.books.say(bill, Finding(msg("money.nothing-owed", yen=yen), WRONG_SETTLEMENT, REVIEW))
        else:
            self.books.say(bill, lacking(Missing("no-history", msg("money.no-history"))))

    def _missed_days_billed(self, bill: Result, yen: Amount) -> date | None:
        """Return the last day of a missed bill that a closed month decided to bill with just these yen."""
        for claim in self._missed.get(customer_of(bill.bill), ()):
            is_its_own = claim.means == "bill" and claim.settled == bill.choice.days[-1]
            if claim.amount == -yen and (claim.is_open or is_its_own):
                return claim.end
        return None

    def _closed_on(self, bill: Result, besides: list[Item]) -> list[Item]:
        """Return what else a closed month filed as settled by this bill, since its claim then holds that."""
        filed, day = self.books.history.claims, bill.choice.days[-1]
        others = ((i, filed.get(key_of(i))) for i in self.books.open if i.kind != "late" and i not in besides)
        return [item for item, was in others if was and was.means == "bill" and was.settled == day]

    def _agree(self, payment: Payment, answered: list[Item]) -> None:
        bill, slips, yen = payment.bill, payment.slips, payment.yen
        self.books.close(answered, payment.payer, payment.means)
        others = tuple(dict.fromkeys(place_of(i.result) for i in answered if slips or i.result is not bill))
        for item in answered:
            if slips or item.result is not bill:
                self.books.put_right(item, tuple(map(place_of, slips or [bill])))
            else:
                key = "money.estimate-settled" if estimate_squared(bill) else "money.settled-within"
                self.books.say(bill, as_billed(bill, msg(key, yen=yen), overrules=about(item)))
        proved = not any(map(is_unpriced, answered))
        said = msg("money.settles" if proved else "money.settles-likely", yen=yen, bills=others)
        for slip in slips:
            if proved:
                self.books.say(
                    slip, as_billed(slip, said if others else msg("money.slips-cancel"), CORRECTED)
                )
            else:
                self.books.say(slip, Finding(said), *lacks(answered[0].result))
        if others and not slips:
            self.books.say(bill, Finding(said, CORRECTED if proved else ""))

    def _disagree(self, payment: Payment, items: list[Item]) -> None:
        """What is left is counted once, on the last row that tried to settle it."""
        bill, payer, yen = payment.bill, payment.payer, payment.yen
        later = msg("money.with-later-slip", by=place_of(payer))
        moved = [(slip, as_billed(slip, later, WRONG_SETTLEMENT, REVIEW)) for slip in payment.slips[:-1]]
        # A slip on a bill whose usage or period is in doubt may be just what it needed.
        in_doubt = payment.slips and bill.status is REVIEW and not items
        if in_doubt or (bill.expected is None and any(item.result is bill for item in items)):
            unclear = msg("money.unclear", yen=yen, bill=place_of(bill))
            self.books.found += [*moved, (payer, Finding(unclear, WRONG_SETTLEMENT, REVIEW))]
            return
        self.books.leave(payer, payment.means, bill, items, wrong_payment(payment, items), moved)
