"""What is open, what has been settled, and what is said of the rows as an item passes between the two."""

from collections import defaultdict
from collections.abc import Sequence

from reconcile.audit.history import History
from reconcile.audit.money.matching import is_unpriced
from reconcile.audit.money.parts import WRONG_SETTLEMENT, about, as_billed
from reconcile.audit.refunds import SETTLED, Item, Means, items_on
from reconcile.audit.results import CARRIED, CORRECTED, OWN_LATE, Found, Result, place_of
from reconcile.core.findings import REVIEW, UNVERIFIABLE, Finding, Subject, direction
from reconcile.core.messages import NOTHING, Message, msg


class Books:
    def __init__(self, history: History) -> None:
        self.history = history
        self.found: list[Found] = []
        self.settled: list[Item] = []
        # Of the supply in hand.
        self.open: list[Item] = []
        # What a wrong settlement leaves is an item on its row as amended. These are the rows as they came.
        self._rows: dict[Result, Result] = {}
        # By such a row: the earlier ones whose difference it has taken over.
        self._moved: defaultdict[Result, list[Found]] = defaultdict(list)
        # And all the rows that it has taken over from, at any remove.
        self._sources: defaultdict[Result, set[Result]] = defaultdict(set)
        # By its bill: each amount that another row has paid.
        self.paid: dict[Result, Item] = {}

    def open_on(self, rows: Sequence[Result]) -> list[Item]:
        """Their own, and what wrong settlements have left of them."""
        return [
            item
            for item in self.open
            if item.kind != "late"
            and (self._row(item.result) in rows or not self._sources.get(item.result, set()).isdisjoint(rows))
        ]

    def _row(self, result: Result) -> Result:
        return self._rows.get(result, result)

    def say(self, result: Result, *findings: Finding) -> None:
        self.found += [(self._row(result), finding) for finding in findings]

    def close(self, items: Sequence[Item], by: Result, means: Means, in_full: bool = True) -> None:
        self.open = [item for item in self.open if item not in items]
        # What a bill settles within itself was never owed.
        paid = [i._replace(settled_by=by, means=means, in_full=in_full) for i in items if i.result is not by]
        self.settled += paid
        self.paid |= {item.result: item for item in paid if item.kind != "late"}

    def put_right(self, item: Item, by: Message | tuple[Message, ...]) -> None:
        result, stale = item.result, about(item)
        right = (result.bill.total or 0) - item.amount
        said = msg(f"money.corrected-{item.kind}", right=right, direction=direction(item.amount), by=by)
        if item.kind == "late":
            self.say(result, Finding(said, CORRECTED, line=OWN_LATE, overrules=stale, about=Subject.PAYMENT))
            if any(finding.line == CARRIED for finding in stale):
                carried = result.bill.carried_late_charge or 0
                self.say(result, Finding(NOTHING, line=CARRIED, expected=carried, about=Subject.PAYMENT))
        elif result.expected is None:
            said = said if item.proved else msg("money.corrected-likely", by=by)
            self.say(result, Finding(said, line=SETTLED, overrules=tuple(f for f in stale if not f.missing)))
        else:
            said = msg("money.rest-settled", by=by) if result in self._rows else said
            self.say(result, as_billed(result, said, CORRECTED, overrules=stale))
        for earlier, finding in self._moved.pop(result, ()) if item.kind != "late" else ():
            if finding.line == SETTLED:
                self.say(earlier, Finding(said, line=SETTLED, overrules=(finding,)))
            else:
                self.say(earlier, as_billed(earlier, said, CORRECTED, overrules=(finding,)))

    def leave(
        self,
        payer: Result,
        means: Means,
        bill: Result,
        items: list[Item],
        finding: Finding,
        moved: list[Found],
    ) -> None:
        """A wrong payment closes `items`, and what its `finding` leaves is open on the `payer` instead."""
        paid, holds = self.paid.get(bill), self.history.holds
        if not items and paid and paid.settled_by and holds(paid.settled_by) and not holds(payer):
            # An earlier month's amount is paid again, so it is listed again.
            self.settled.append(
                paid._replace(settled_by=payer, means=means, in_full=False, is_paid_again=True)
            )
        self.close(items, payer, means, in_full=False)
        amended = payer.adding(finding)
        self._rows[amended] = payer
        self._sources[amended].add(bill)
        self.open += [item for item in items_on(amended, self.history) if item.kind == "gas"]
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
