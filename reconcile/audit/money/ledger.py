"""One supply's money, bill by bill: what each leaves owing, and the later row that settles it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from reconcile.audit.across.supplies import standing
from reconcile.audit.history import History, Place, place_key
from reconcile.audit.money.parts import (
    ESTIMATE_SETTLEMENT,
    WRONG_SETTLEMENT,
    estimate_squared,
    on_gas_charge,
    on_late_charges,
)
from reconcile.audit.money.slips import by_bill, slips_in, sum_of
from reconcile.audit.refunds import SETTLED, Item, Means, items_on
from reconcile.audit.results import CARRIED, CORRECTED, OWN_LATE, TOTAL, Found, Result, place_of
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import (
    HEADLINE,
    OK,
    PLAUSIBLE,
    REVIEW,
    SET_ASIDE,
    UNVERIFIABLE,
    Finding,
    Missing,
    Status,
    by_sign,
    direction,
    lacking,
)
from reconcile.core.messages import NOTHING, Message, msg

# Any few of the latest open items may be settled together, and so may any unbroken run of them.
_LATEST_ITEMS, _MOST_TOGETHER, _LONGEST_RUN = 10, 3, 60
# A likely amount is itself a little off, so a payment within a fiftieth of it answers it.
_NEAR_ENOUGH = 50


class Ledger:
    """`probes` has each bill that cannot be priced, as it is judged with its slips added to its total."""

    def __init__(self, history: History, probes: Mapping[Place, Result]) -> None:
        self._history, self._probes = history, probes
        self.found: list[Found] = []
        self.settled: list[Item] = []
        self._open: list[Item] = []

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
            if own and bill.expected is None and not self._owes_exactly(bill, -sum_of(own)):
                self._slips_unproved(bill, own)
                own = []
            if own or bill.bill.estimate_settlement:
                self._pay(bill, own, follows_others=at > 0)

    def _say(self, result: Result, *findings: Finding) -> None:
        self.found += [(result, finding) for finding in findings]

    def _owes_exactly(self, bill: Result, yen: Amount) -> bool:
        return any(item.result is bill and item.proved and item.amount == yen for item in self._open)

    def _close(self, items: Sequence[Item], by: Result, means: Means, in_full: bool = True) -> None:
        self._open = [item for item in self._open if item not in items]
        # What a bill settles within itself was never owed.
        self.settled += [
            item._replace(settled_by=by, means=means, in_full=in_full)
            for item in items
            if item.result is not by
        ]

    def _late_charge_made_up(self, bill: Result) -> None:
        """A late charge that was missed, or taken wrongly, may be put right in a later bill's."""
        late = [item for item in self._open if item.kind == "late"]
        if late and late[-1].result is bill:
            other = next((item for item in late[:-1] if item.amount == -late[-1].amount), None)
            if other:
                self._close([other, late[-1]], bill, "carried")
                self._put_right(other, place_of(bill))
                self._put_right(late[-1], place_of(other.result))

    def _pay(self, bill: Result, slips: list[Result], follows_others: bool) -> None:
        settlement = bill.bill.estimate_settlement or 0
        yen, payer = sum_of(slips) + settlement, slips[-1] if slips else bill
        means: Means = "slip" if slips else "settlement"
        squared = estimate_squared(bill)
        # A slip, and the 精算額 of a bill that squares an estimate, are first of all about that bill.
        is_own = bool(slips or squared)
        own = [item for item in self._open if item.result is bill and item.kind != "late"]
        if not slips and squared and squared.expected is None:
            self._say(bill, Finding(msg("money.settlement-unchecked", yen=settlement)))
        elif (answered := self._answered(bill, -yen, own if is_own else [])) is not None:
            self._close(answered, payer, means)
            self._agree(bill, slips, answered, yen)
        elif is_own and bill.expected is not None:
            self._disagree(own, bill, slips, yen)
        elif owed := [item for item in self._open if _is_aimed_at(item, bill, yen)]:
            self._disagree([*owed, *own], bill, slips, yen)
        elif follows_others:
            self._say(bill, Finding(msg("money.nothing-owed", yen=settlement), WRONG_SETTLEMENT, REVIEW))
        else:
            self._say(bill, lacking(Missing("no-history", msg("money.no-history"))))

    def _answered(self, bill: Result, yen: Amount, first: list[Item]) -> list[Item] | None:
        """The open items that come to `yen`. Other bills' count only together with `first`."""
        if not yen:
            return []
        rest = [item for item in self._open if item not in first]
        own_late = [item for item in rest if item.result is bill]
        for exactly in (True, False):
            for items in (first, own_late, *([*first, *more] for more in _selections(rest))):
                slack = 0 if exactly else sum(magnitude(item.amount) for item in items if _is_unpriced(item))
                if items and _NEAR_ENOUGH * magnitude(sum(item.amount for item in items) - yen) <= slack:
                    return items
        return None

    def _agree(self, bill: Result, slips: list[Result], answered: list[Item], yen: Amount) -> None:
        payers = tuple(map(place_of, slips or [bill]))
        others = tuple(dict.fromkeys(place_of(i.result) for i in answered if slips or i.result is not bill))
        for item in answered:
            if slips or item.result is not bill:
                self._put_right(item, payers)
            else:
                key = "money.estimate-settled" if estimate_squared(bill) else "money.settled-within"
                self._say(bill, _as_billed(bill, msg(key, yen=yen), overrules=_about(item)))
        proved = not any(map(_is_unpriced, answered))
        message = msg("money.settles" if proved else "money.settles-likely", yen=yen, bills=others)
        for slip in slips:
            said = message if others else msg("money.slips-cancel")
            unproved = lacking(Missing("no-tariff", msg("money.slip-unproved")))
            self._say(slip, *([_as_billed(slip, said, CORRECTED)] if proved else [Finding(said), unproved]))
        if others and not slips:
            self._say(bill, Finding(message, CORRECTED if proved else ""))

    def _put_right(self, item: Item, by: Message | tuple[Message, ...]) -> None:
        result = item.result
        message = msg(f"money.corrected-{item.kind}", direction=direction(item.amount), by=by)
        if item.kind == "late":
            carried = result.bill.carried_late_charge
            self._say(result, Finding(message, CORRECTED, line=OWN_LATE, overrules=_about(item)))
            if any(finding.line == CARRIED for finding in _about(item)):
                self._say(result, Finding(NOTHING, line=CARRIED, expected=carried))
        elif result.expected is None:
            said = msg("money.corrected-likely", by=by) if not item.proved else message
            self._say(
                result, Finding(said, line=SETTLED, overrules=tuple(f for f in _about(item) if not f.missing))
            )
        else:
            self._say(result, _as_billed(result, message, CORRECTED, overrules=_about(item)))

    def _disagree(self, items: list[Item], bill: Result, slips: list[Result], yen: Amount) -> None:
        """What is left is counted once, on the last row that tried to settle it."""
        payer, owed = slips[-1] if slips else bill, sum(item.amount for item in items)
        left, squared = owed + yen, estimate_squared(bill)
        doubtful = bill.status is REVIEW and bool(bill.difference) and not items
        if doubtful or (payer is bill and bill.expected is None):
            self._say(
                payer, Finding(msg("money.unclear", yen=yen, bill=place_of(bill)), WRONG_SETTLEMENT, REVIEW)
            )
            self._say_of_earlier_slips(slips)
            return
        self._close(items, payer, "slip" if slips else "settlement", in_full=False)
        places = tuple(dict.fromkeys(place_of(result) for result in [i.result for i in items] or [bill]))
        message = msg("money.wrong", yen=yen, right=-owed, bills=places, direction=direction(left))
        total, proved = payer.bill.total or 0, all(item.proved for item in items)
        finding = Finding(
            message,
            ESTIMATE_SETTLEMENT if squared and squared.expected is not None else WRONG_SETTLEMENT,
            by_sign(left) if proved else REVIEW,
            TOTAL,
            total,
            total - left,
            likely=None if proved else total - left,
            overrules=tuple(f for item in items if item.result is payer for f in _about(item)),
            order=HEADLINE,
        )
        self._say(payer, finding)
        self._open += items_on(payer.adding(finding), self._history)
        self._open = [
            item._replace(result=payer) if item.result.bill is payer.bill else item for item in self._open
        ]
        for item in (item for item in items if item.result is not payer):
            moved = msg("money.moved", direction=direction(item.amount), by=place_of(payer))
            self._say(item.result, _as_billed(item.result, moved, WRONG_SETTLEMENT, REVIEW, _about(item)))
        self._say_of_earlier_slips(slips)

    def _say_of_earlier_slips(self, slips: list[Result]) -> None:
        for slip in slips[:-1]:
            message = msg("money.with-later-slip", by=place_of(slips[-1]))
            self._say(slip, _as_billed(slip, message, WRONG_SETTLEMENT, REVIEW))

    def _slips_unproved(self, bill: Result, slips: list[Result]) -> None:
        """Nothing can be proved, but the sum is judged as the bill itself was."""
        probe, last = self._probes.get(place_key(bill.bill)), slips[-1]
        total, places = (bill.bill.total or 0) + sum_of(slips), tuple(map(place_of, slips))
        missing = [finding for finding in bill.findings if finding.missing and finding.line != CARRIED]
        for slip in slips:
            self._say(slip, Finding(msg("money.sum", bill=place_of(bill), total=total)), *missing)
        self._say(
            bill, Finding(msg("money.sum-with", slips=places, total=total), line=SETTLED if probe else "")
        )
        verdict = next((f for f in probe.findings if f.likely is not None), None) if probe else None
        if verdict is None or verdict.likely is None:
            return
        agrees = verdict.code == PLAUSIBLE
        doubts = [item for item in self._open if item.result is bill and not item.proved]
        self._close(doubts, last, "slip", in_full=agrees)
        stale = tuple(finding for finding in on_gas_charge(bill) if not finding.missing)
        for row in (bill, *slips) if agrees else ():
            self._say(row, verdict._replace(likely=row.bill.total, overrules=stale))
        if not agrees:
            self._say(last, verdict._replace(likely=(last.bill.total or 0) + verdict.likely - total))
            if doubts:
                moved = msg("money.with-later-slip", by=place_of(last))
                self._say(bill, Finding(moved, WRONG_SETTLEMENT, UNVERIFIABLE, overrules=stale))


def _is_unpriced(item: Item) -> bool:
    return not item.proved and item.result.expected is None


def _is_aimed_at(item: Item, bill: Result, yen: Amount) -> bool:
    """A 精算額 that answers nothing exactly is held against the proved items that it goes towards."""
    is_owed = item.proved and item.kind != "late" and item.decision != "accepted"
    return is_owed and item.result is not bill and item.amount * yen < 0


def _selections(items: list[Item]) -> Iterator[Sequence[Item]]:
    for size in range(1, _MOST_TOGETHER + 1):
        yield from combinations(items[-_LATEST_ITEMS:], size)
    items = items[-_LONGEST_RUN:]
    for run in (items, [item for item in items if item.kind == "gas" and item.decision != "accepted"]):
        yield from (run[first:last] for first, last in combinations(range(len(run) + 1), 2))


def _about(item: Item) -> tuple[Finding, ...]:
    result = item.result
    if item.kind == "late":
        return on_late_charges(result)
    twice = tuple(finding for finding in result.findings if finding.code == "duplicate")
    return (*on_gas_charge(result), *(twice if item.kind == "duplicate" else ()))


def _as_billed(
    result: Result, message: Message, code: str = "", status: Status = OK, overrules: tuple[Finding, ...] = ()
) -> Finding:
    """The row has no difference of its own, since it is judged together with others."""
    total = result.bill.total
    return Finding(message, code, status, TOTAL, total, total, overrules=overrules, order=HEADLINE)
