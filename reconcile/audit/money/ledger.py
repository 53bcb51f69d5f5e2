"""One supply's money, bill by bill: what each leaves owing, and the later row that settles it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from reconcile.audit.across.reversals import Reversal
from reconcile.audit.history import History, Place, place_key
from reconcile.audit.money.account import Account, Slips, TakenBack
from reconcile.audit.money.late import LateRefunds
from reconcile.audit.money.matching import aimed_at, answered_by, come_to, is_unpriced
from reconcile.audit.money.parts import (
    WRONG_SETTLEMENT,
    about,
    as_billed,
    estimate_squared,
    on_gas_charge,
)
from reconcile.audit.money.payment import Payment, lacks, left_on, likely_left, wrong_payment
from reconcile.audit.money.slips import sum_of
from reconcile.audit.refunds import SETTLED, Item, Means, items_on
from reconcile.audit.results import CARRIED, CORRECTED, OWN_LATE, Found, Result, place_of
from reconcile.core.exact import Amount
from reconcile.core.findings import (
    CANCELLED,
    PLAUSIBLE,
    REVIEW,
    SET_ASIDE,
    UNVERIFIABLE,
    Finding,
    Missing,
    direction,
    lacking,
)
from reconcile.core.messages import NOTHING, Message, msg


class Ledger:
    """`probes` has each bill that cannot be priced, as it is judged with its slips added to its total."""

    def __init__(self, history: History, probes: Mapping[Place, Result]) -> None:
        self._history, self._probes = history, probes
        self.found: list[Found] = []
        self.settled: list[Item] = []
        self._open: list[Item] = []
        # What a wrong settlement leaves is an item on its row as amended. These are the rows as they came.
        self._rows: dict[Result, Result] = {}
        # By such a row: the earlier ones whose difference it has taken over.
        self._moved: defaultdict[Result, list[Found]] = defaultdict(list)
        # And all the rows that it has taken over from, at any remove.
        self._sources: defaultdict[Result, set[Result]] = defaultdict(set)
        # By its bill: each amount that another row has paid.
        self._paid: dict[Result, Item] = {}
        # Those that came after a payment on their bill, and so do not settle what it was first wrong by.
        self.overtaken: list[Reversal] = []

    def follow(self, account: Account) -> None:
        self._open, turns, late = [], account.turns(), LateRefunds()
        reversed_bills = {taken.bill for taken in account.taken_back}
        for slip in account.slips.get(None, ()):
            self._say(slip, Finding(msg("money.no-original"), "field:slip_kind", REVIEW))
        for at, bill in enumerate(account.bills):
            later = turns.get(bill, [])
            own = next((t for t in later if isinstance(t, Slips) and t.bill is bill), Slips(bill, []))
            if bill in reversed_bills:
                self._open += self._owed_on(bill)
            elif bill.status not in SET_ASIDE:
                self._open += items_on(bill, self._history)
                self._late_charge_made_up(bill, late, at > 0)
            if not own.rows:
                self._settle(bill, [], bill.bill.estimate_settlement or 0, at > 0)
            elif own is not later[0] and bill.bill.estimate_settlement:
                later = [own, *(turn for turn in later if turn is not own)]
            for turn in later:
                if isinstance(turn, TakenBack):
                    self._take_back(turn, account.slips.get(turn.bill, []))
                else:
                    settlement = bill.bill.estimate_settlement if turn is own else 0
                    self._settle(turn.bill, turn.rows, settlement or 0, at > 0)

    def _settle(self, bill: Result, slips: list[Result], settlement: Amount, follows_others: bool) -> None:
        if bill.status in SET_ASIDE:
            for slip in slips:
                self._say(slip, Finding(msg("money.original-unread", bill=place_of(bill)), status=REVIEW))
            return
        if slips and bill.expected is None and not self._is_answered(bill, -sum_of(slips)):
            self._slips_unproved(bill, slips)
            slips = []
        for payment in self._payments(bill, slips, settlement):
            self._pay(payment, [bill, *slips], follows_others)

    def _owed_on(self, bill: Result) -> list[Item]:
        return [item for item in items_on(bill, self._history) if item.kind != "late"]

    def _open_on(self, rows: Sequence[Result]) -> list[Item]:
        """Their own, and what wrong settlements have left of them."""
        return [
            item
            for item in self._open
            if item.kind != "late"
            and (self._row(item.result) in rows or not self._sources.get(item.result, set()).isdisjoint(rows))
        ]

    def _take_back(self, taken: TakenBack, slips: list[Result]) -> None:
        """A reversal returns what its bill was wrong by, whether or not that has been returned before."""
        bill, row, reversal = taken
        owed, own = self._owed_on(bill), self._open_on([bill, *slips])
        if own == owed and not slips:
            self._open = [item for item in self._open if item not in own]
            return
        self.overtaken.append(reversal)
        yen = (row.bill.total or 0) + (bill.bill.total or 0) - sum(item.amount for item in owed)
        if bill.expected is None and slips and bill not in self._paid:
            # No item holds the slips that could not be judged.
            yen += sum_of(slips)
        if (answered := answered_by(self._open, row, -yen, own)) is not None:
            self._close(answered, row, "reversal")
            for item in answered:
                self._put_right(item, place_of(row))
            said = msg("finding.reverses", original=place_of(bill))
            self._say(row, Finding(said, status=CANCELLED, overrules=row.findings))
            return
        left, paid = yen + sum(item.amount for item in own), self._paid.get(bill)
        by = place_of(paid.settled_by) if paid and paid.settled_by else tuple(map(place_of, slips))
        said = msg("money.reversed-too", bill=place_of(bill), by=by, direction=direction(left))
        if bill.expected is None or any(map(is_unpriced, own)):
            finding = likely_left(row, said, left)
        else:
            finding = left_on(row, said, left, all(item.proved for item in (*owed, *own)))
        self._leave(row, "reversal", bill, own, finding._replace(overrules=row.findings), [])

    def _payments(self, bill: Result, slips: list[Result], settlement: Amount) -> list[Payment]:
        """The history's first, so that this run's answer what they left."""
        holds = self._history.holds
        payments = (
            Payment(bill, [s for s in slips if holds(s) == past], settlement if holds(bill) == past else 0)
            for past in (True, False)
        )
        return [payment for payment in payments if payment.slips or payment.settlement]

    def _row(self, result: Result) -> Result:
        return self._rows.get(result, result)

    def _say(self, result: Result, *findings: Finding) -> None:
        self.found += [(self._row(result), finding) for finding in findings]

    def _close(self, items: Sequence[Item], by: Result, means: Means, in_full: bool = True) -> None:
        self._open = [item for item in self._open if item not in items]
        # What a bill settles within itself was never owed.
        paid = [i._replace(settled_by=by, means=means, in_full=in_full) for i in items if i.result is not by]
        self.settled += paid
        self._paid |= {item.result: item for item in paid if item.kind != "late"}

    def _late_charge_made_up(self, bill: Result, unchecked: LateRefunds, follows_others: bool) -> None:
        """A late charge that was missed, or taken wrongly, may be put right in a later bill's."""
        late = [item for item in self._open if item.kind == "late"]
        if late and late[-1].result is bill:
            other = next((item for item in late[:-1] if item.amount == -late[-1].amount), None)
            if other:
                self._close([other, late[-1]], bill, "carried")
                self._put_right(other, place_of(bill))
                self._put_right(late[-1], place_of(other.result))
                unchecked.forget(other.result)
            elif finding := unchecked.refunded_by(late[-1], follows_others):
                self._open.remove(late[-1])
                self._say(bill, finding)
        unchecked.note(bill)

    def _pay(self, payment: Payment, rows: list[Result], follows_others: bool) -> None:
        bill, slips, yen, squared = payment.bill, payment.slips, payment.yen, estimate_squared(payment.bill)
        # A slip, and the 精算額 of a bill that squares an estimate, are first of all about that bill.
        is_own = bool(slips or squared)
        own = self._open_on(rows)
        if not slips and squared and squared.expected is None:
            self._say(bill, Finding(msg("money.settlement-unchecked", yen=yen)))
        elif (answered := answered_by(self._open, bill, -yen, own if is_own else [])) is not None:
            self._agree(payment, answered)
        elif is_own and bill.expected is not None:
            self._disagree(payment, own)
        elif owed := aimed_at(self._open, bill, yen):
            self._disagree(payment, [*owed, *own])
        elif follows_others:
            self._say(bill, Finding(msg("money.nothing-owed", yen=yen), WRONG_SETTLEMENT, REVIEW))
        else:
            self._say(bill, lacking(Missing("no-history", msg("money.no-history"))))

    def _agree(self, payment: Payment, answered: list[Item]) -> None:
        bill, slips, yen = payment.bill, payment.slips, payment.yen
        self._close(answered, payment.payer, payment.means)
        others = tuple(dict.fromkeys(place_of(i.result) for i in answered if slips or i.result is not bill))
        for item in answered:
            if slips or item.result is not bill:
                self._put_right(item, tuple(map(place_of, slips or [bill])))
            else:
                key = "money.estimate-settled" if estimate_squared(bill) else "money.settled-within"
                self._say(bill, as_billed(bill, msg(key, yen=yen), overrules=about(item)))
        proved = not any(map(is_unpriced, answered))
        said = msg("money.settles" if proved else "money.settles-likely", yen=yen, bills=others)
        for slip in slips:
            if proved:
                self._say(slip, as_billed(slip, said if others else msg("money.slips-cancel"), CORRECTED))
            else:
                self._say(slip, Finding(said), *lacks(answered[0].result))
        if others and not slips:
            self._say(bill, Finding(said, CORRECTED if proved else ""))

    def _put_right(self, item: Item, by: Message | tuple[Message, ...]) -> None:
        result, stale = item.result, about(item)
        right = (result.bill.total or 0) - item.amount
        said = msg(f"money.corrected-{item.kind}", right=right, direction=direction(item.amount), by=by)
        if item.kind == "late":
            self._say(result, Finding(said, CORRECTED, line=OWN_LATE, overrules=stale))
            if any(finding.line == CARRIED for finding in stale):
                self._say(result, Finding(NOTHING, line=CARRIED, expected=result.bill.carried_late_charge))
        elif result.expected is None:
            said = said if item.proved else msg("money.corrected-likely", by=by)
            self._say(result, Finding(said, line=SETTLED, overrules=tuple(f for f in stale if not f.missing)))
        else:
            said = msg("money.rest-settled", by=by) if result in self._rows else said
            self._say(result, as_billed(result, said, CORRECTED, overrules=stale))
        for earlier, finding in self._moved.pop(result, ()) if item.kind != "late" else ():
            if finding.line == SETTLED:
                self._say(earlier, Finding(said, line=SETTLED, overrules=(finding,)))
            else:
                self._say(earlier, as_billed(earlier, said, CORRECTED, overrules=(finding,)))

    def _disagree(self, payment: Payment, items: list[Item]) -> None:
        """What is left is counted once, on the last row that tried to settle it."""
        bill, payer, yen = payment.bill, payment.payer, payment.yen
        later = msg("money.with-later-slip", by=place_of(payer))
        moved = [(slip, as_billed(slip, later, WRONG_SETTLEMENT, REVIEW)) for slip in payment.slips[:-1]]
        # A slip on a bill whose usage or period is in doubt may be just what it needed.
        in_doubt = payment.slips and bill.status is REVIEW and not items
        if in_doubt or (bill.expected is None and any(item.result is bill for item in items)):
            unclear = msg("money.unclear", yen=yen, bill=place_of(bill))
            self.found += [*moved, (payer, Finding(unclear, WRONG_SETTLEMENT, REVIEW))]
            return
        self._leave(payer, payment.means, bill, items, wrong_payment(payment, items), moved)

    def _leave(
        self,
        payer: Result,
        means: Means,
        bill: Result,
        items: list[Item],
        finding: Finding,
        moved: list[Found],
    ) -> None:
        paid, holds = self._paid.get(bill), self._history.holds
        if not items and paid and paid.settled_by and holds(paid.settled_by) and not holds(payer):
            # An earlier month's amount is paid again, so it is listed again.
            self.settled.append(paid._replace(settled_by=payer, means=means, in_full=False))
        self._close(items, payer, means, in_full=False)
        amended = payer.adding(finding)
        self._rows[amended] = payer
        self._sources[amended].add(bill)
        self._open += [item for item in items_on(amended, self._history) if item.kind == "gas"]
        for item in (item for item in items if item.result is not payer):
            said = msg("money.moved", direction=direction(item.amount), by=place_of(payer))
            if is_unpriced(item):
                stale = tuple(finding for finding in about(item) if not finding.missing)
                note = Finding(said, WRONG_SETTLEMENT, UNVERIFIABLE, SETTLED, overrules=stale)
            else:
                note = as_billed(item.result, said, WRONG_SETTLEMENT, REVIEW, about(item))
            moved.append((self._row(item.result), note))
            self._moved[amended] += self._moved.pop(item.result, ())
            self._sources[amended] |= {self._row(item.result), *self._sources.get(item.result, ())}
        self._moved[amended] += moved
        self.found += [*moved, (payer, finding)]

    def _verdict(self, bill: Result) -> Finding | None:
        probe = self._probes.get(place_key(bill.bill))
        return next((f for f in probe.findings if f.likely is not None), None) if probe else None

    def _is_answered(self, bill: Result, yen: Amount) -> bool:
        """Of a bill that cannot be priced. Its sum is judged anew where that can be done."""
        own = [i for i in self._open if i.result is bill and (i.proved or not self._verdict(bill))]
        return any(come_to([item], yen, exactly=False) for item in own)

    def _slips_unproved(self, bill: Result, slips: list[Result]) -> None:
        """Nothing can be proved, but the sum is judged as the bill itself was."""
        verdict, last = self._verdict(bill), slips[-1]
        if (paid := self._paid.get(bill)) and paid.settled_by:
            said = msg("money.paid-before", bill=place_of(bill), by=place_of(paid.settled_by))
            self._say(last, Finding(said, WRONG_SETTLEMENT, REVIEW))
            verdict = None
        total, places = (bill.bill.total or 0) + sum_of(slips), tuple(map(place_of, slips))
        for slip in slips:
            self._say(slip, Finding(msg("money.sum", bill=place_of(bill), total=total)), *lacks(bill))
        said = msg("money.sum-with", slips=places, total=total)
        self._say(bill, Finding(said, line=SETTLED if verdict else ""))
        if verdict is None or verdict.likely is None:
            return
        agrees = verdict.code == PLAUSIBLE
        doubts = [item for item in self._open if item.result is bill and not item.proved]
        self._close(doubts, last, "slip", in_full=agrees)
        stale = tuple(finding for finding in on_gas_charge(bill) if not finding.missing)
        if agrees:
            for row in (bill, *slips):
                self._say(row, verdict._replace(likely=row.bill.total, overrules=stale))
            return
        self._say(last, verdict._replace(likely=(last.bill.total or 0) + verdict.likely - total))
        if doubts:
            said = msg("money.with-later-slip", by=place_of(last))
            self._say(bill, Finding(said, WRONG_SETTLEMENT, UNVERIFIABLE, overrules=stale))
