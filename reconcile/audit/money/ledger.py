"""One supply's money, bill by bill: what each leaves owing, and the later row that settles it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reconcile.audit.across.supplies import standing
from reconcile.audit.history import History, Place, place_key
from reconcile.audit.money.matching import answered_by, come_to, is_aimed_at, is_unpriced
from reconcile.audit.money.parts import (
    ESTIMATE_SETTLEMENT,
    WRONG_SETTLEMENT,
    about,
    as_billed,
    estimate_squared,
    on_gas_charge,
)
from reconcile.audit.money.slips import by_bill, slips_in, sum_of
from reconcile.audit.refunds import SETTLED, Item, Means, items_on
from reconcile.audit.results import CARRIED, CORRECTED, OWN_LATE, TOTAL, Found, Result, place_of
from reconcile.core.exact import Amount
from reconcile.core.findings import (
    HEADLINE,
    PLAUSIBLE,
    REVIEW,
    SET_ASIDE,
    UNVERIFIABLE,
    Finding,
    Missing,
    by_sign,
    direction,
    lacking,
)
from reconcile.core.messages import NOTHING, Message, msg


class _Payment(NamedTuple):
    """A bill's slips and its 精算額, which are judged as their sum."""

    bill: Result
    slips: list[Result]
    settlement: Amount

    @property
    def yen(self) -> Amount:
        return sum_of(self.slips) + self.settlement

    @property
    def payer(self) -> Result:
        return self.slips[-1] if self.slips else self.bill

    @property
    def means(self) -> Means:
        return "slip" if self.slips else "settlement"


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

    def follow(self, supply: list[Result]) -> None:
        bills, self._open = standing(supply), []
        slips = by_bill(bills, slips_in(supply))
        for slip in slips.get(None, ()):
            self._say(slip, Finding(msg("money.no-original"), "field:slip_kind", REVIEW))
        for at, bill in enumerate(bills):
            own = slips.get(bill, [])
            if bill.status in SET_ASIDE:
                for slip in own:
                    self._say(slip, Finding(msg("money.original-unread", bill=place_of(bill)), status=REVIEW))
                continue
            self._open += items_on(bill, self._history)
            self._late_charge_made_up(bill)
            if own and bill.expected is None and not self._is_answered(bill, -sum_of(own)):
                self._slips_unproved(bill, own)
                own = []
            for payment in self._payments(bill, own):
                self._pay(payment, [bill, *own], follows_others=at > 0)

    def _payments(self, bill: Result, slips: list[Result]) -> list[_Payment]:
        """The history's first, so that this run's answer what they left."""
        holds, settlement = self._history.holds, bill.bill.estimate_settlement or 0
        payments = (
            _Payment(bill, [s for s in slips if holds(s) == past], settlement if holds(bill) == past else 0)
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
        owed = (item for item in items if item.result is not by)
        self.settled += [item._replace(settled_by=by, means=means, in_full=in_full) for item in owed]

    def _late_charge_made_up(self, bill: Result) -> None:
        """A late charge that was missed, or taken wrongly, may be put right in a later bill's."""
        late = [item for item in self._open if item.kind == "late"]
        if late and late[-1].result is bill:
            other = next((item for item in late[:-1] if item.amount == -late[-1].amount), None)
            if other:
                self._close([other, late[-1]], bill, "carried")
                self._put_right(other, place_of(bill))
                self._put_right(late[-1], place_of(other.result))

    def _pay(self, payment: _Payment, rows: list[Result], follows_others: bool) -> None:
        bill, slips, yen, squared = payment.bill, payment.slips, payment.yen, estimate_squared(payment.bill)
        # A slip, and the 精算額 of a bill that squares an estimate, are first of all about that bill.
        is_own = bool(slips or squared)
        own = [item for item in self._open if self._row(item.result) in rows and item.kind != "late"]
        if not slips and squared and squared.expected is None:
            self._say(bill, Finding(msg("money.settlement-unchecked", yen=yen)))
        elif (answered := answered_by(self._open, bill, -yen, own if is_own else [])) is not None:
            self._agree(payment, answered)
        elif is_own and bill.expected is not None:
            self._disagree(payment, own)
        elif owed := [item for item in self._open if is_aimed_at(item, bill, yen)]:
            self._disagree(payment, [*owed, *own])
        elif follows_others:
            self._say(bill, Finding(msg("money.nothing-owed", yen=yen), WRONG_SETTLEMENT, REVIEW))
        else:
            self._say(bill, lacking(Missing("no-history", msg("money.no-history"))))

    def _agree(self, payment: _Payment, answered: list[Item]) -> None:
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
                self._say(slip, Finding(said), *_lacks(answered[0].result))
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
            for earlier, finding in self._moved.pop(result, ()):
                self._say(earlier, as_billed(earlier, said, CORRECTED, overrules=(finding,)))

    def _disagree(self, payment: _Payment, items: list[Item]) -> None:
        """What is left is counted once, on the last row that tried to settle it."""
        bill, payer, yen = payment.bill, payment.payer, payment.yen
        later = msg("money.with-later-slip", by=place_of(payer))
        moved = [(slip, as_billed(slip, later, WRONG_SETTLEMENT, REVIEW)) for slip in payment.slips[:-1]]
        # A slip on a bill whose usage or period is in doubt may be just what it needed.
        if (payment.slips and bill.status is REVIEW and not items) or bill.expected is None:
            unclear = msg("money.unclear", yen=yen, bill=place_of(bill))
            self.found += [*moved, (payer, Finding(unclear, WRONG_SETTLEMENT, REVIEW))]
            return
        self._close(items, payer, payment.means, in_full=False)
        finding = _wrong(payment, items)
        amended = payer.adding(finding)
        self._rows[amended] = payer
        self._open += [item for item in items_on(amended, self._history) if item.kind == "gas"]
        for item in (item for item in items if item.result is not payer):
            said = msg("money.moved", direction=direction(item.amount), by=place_of(payer))
            note = as_billed(item.result, said, WRONG_SETTLEMENT, REVIEW, about(item))
            moved.append((self._row(item.result), note))
            self._moved[amended] += self._moved.pop(item.result, ())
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
        total, places = (bill.bill.total or 0) + sum_of(slips), tuple(map(place_of, slips))
        for slip in slips:
            self._say(slip, Finding(msg("money.sum", bill=place_of(bill), total=total)), *_lacks(bill))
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


def _lacks(bill: Result) -> list[Finding]:
    """A slip cannot be proved for want of whatever its bill lacks."""
    missing = [finding for finding in on_gas_charge(bill) if finding.missing]
    return missing or [lacking(Missing("no-tariff", msg("money.slip-unproved")))]


def _wrong(payment: _Payment, items: list[Item]) -> Finding:
    owed, payer, squared = sum(item.amount for item in items), payment.payer, estimate_squared(payment.bill)
    left, total, proved = owed + payment.yen, payer.bill.total or 0, all(item.proved for item in items)
    places = tuple(dict.fromkeys(map(place_of, [item.result for item in items] or [payment.bill])))
    return Finding(
        msg("money.wrong", yen=payment.yen, right=-owed, bills=places, direction=direction(left)),
        ESTIMATE_SETTLEMENT if squared else WRONG_SETTLEMENT,
        by_sign(left) if proved else REVIEW,
        TOTAL,
        total,
        total - left,
        likely=None if proved else total - left,
        overrules=tuple(finding for item in items if item.result is payer for finding in about(item)),
        order=HEADLINE,
    )
