"""One supply's rows in the order in which they moved money, so that a second refund is the wrong one."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reconcile.audit.money.reversals import Reversal, owing_on
from reconcile.audit.money.slips import by_bill, of_same_period, slips_in, sum_of
from reconcile.audit.results import Result
from reconcile.audit.supplies import days_of, standing
from reconcile.core.findings import SET_ASIDE


class TakenBack(NamedTuple):
    """A bill that stood, and may have been refunded, until `row` reversed it."""

    # As it was before the reversal, so what is said of it reaches no result.
    bill: Result
    row: Result
    reversal: Reversal


class Slips(NamedTuple):
    bill: Result
    rows: list[Result]


class Account:
    """`supply` is in input order, the history first. `reversals` are by their rows' positions."""

    def __init__(self, supply: list[Result], reversals: Mapping[int, Reversal]) -> None:
        self._supply, self._position = supply, {row: at for at, row in enumerate(supply)}
        bills, slips = standing(supply), slips_in(supply)
        self.slips = by_bill(bills, slips)
        self.taken_back = self._taken_back(slips, reversals)
        for taken in self.taken_back:
            self._claim_slips(taken, bills)
        self.bills = sorted([*bills, *(taken.bill for taken in self.taken_back)], key=days_of)

    def _taken_back(self, slips: Sequence[Result], reversals: Mapping[int, Reversal]) -> list[TakenBack]:
        """Only those that a payment came before."""
        found, has_paid = [], False
        for row in self._supply if reversals else ():
            reversal = reversals.get(row.position)
            if reversal is None:
                has_paid = has_paid or row in slips or bool(row.bill.estimate_settlement)
            elif has_paid and len(reversal.originals) == 1 and row.bill.total is not None:
                bill = owing_on(reversal)
                if standing([bill]) and bill.status not in SET_ASIDE and not bill.bill.estimate_settlement:
                    found.append(TakenBack(bill, row, reversal))
        return found

    def _claim_slips(self, taken: TakenBack, bills: Sequence[Result]) -> None:
        """Those before the reversal were for the old bill, unless they are just what the new one needs."""
        for target in (None, *bills):
            slips = self.slips.get(target, [])
            if slips and not (target and target.difference == -sum_of(slips)):
                before = (slip for slip in slips if self._position[slip] < self._position[taken.row])
                if own := [slip for slip in before if of_same_period([taken.bill], slip)]:
                    self.slips[target] = [slip for slip in slips if slip not in own]
                    self.slips.setdefault(taken.bill, []).extend(own)

    def turns(self) -> dict[Result, list[Slips | TakenBack]]:
        """By the bill that they follow: their own, or a later one that was paid with before them."""
        index = {bill: at for at, bill in enumerate(self.bills)}
        targets = {slip: bill for bill, slips in self.slips.items() if bill for slip in slips}
        taken_by = {taken.row: taken for taken in self.taken_back}
        turns: defaultdict[Result, list[Slips | TakenBack]] = defaultdict(list)
        reached = 0
        for row in self._supply:
            if taken := taken_by.get(row):
                reached = max(reached, index[taken.bill])
                turns[self.bills[reached]].append(taken)
            elif bill := targets.get(row):
                reached = max(reached, index[bill])
                turn = turns[self.bills[reached]]
                if bill.expected is None:
                    # They can only be judged as one sum.
                    turn += [Slips(bill, self.slips[bill])] * (row is self.slips[bill][-1])
                elif same := next((s for s in turn if isinstance(s, Slips) and s.bill is bill), None):
                    same.rows.append(row)
                else:
                    turn.append(Slips(bill, [row]))
            elif row.bill.estimate_settlement and row in index:
                reached = max(reached, index[row])
        return turns
