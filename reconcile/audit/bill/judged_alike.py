"""Judges one bill of each kind, and gives its judgement to the others without making them."""

from collections.abc import Hashable
from itertools import compress, count
from operator import attrgetter, itemgetter, not_
from typing import cast

from reconcile.audit.bill.judge import Judge, Reach, own_figures
from reconcile.audit.bill_table import BillRows, BillTable
from reconcile.audit.results import Judgement, Result, TariffChoice
from reconcile.core.exact import Amount

_MOST_REMEMBERED = 50_000
_annual = attrgetter("particulars.contract_annual")
# The numbers of a row's terms and of its tariff's name, and its contract's annual usage.
_Terms = tuple[int, int, Amount | None]


class _Undated(dict[_Terms, tuple[TariffChoice, int]]):
    """The tariff of each such row, and a number that those share which differ only in their dates."""

    def __init__(self, table: BillTable, judge: Judge) -> None:
        self._table, self._judge = table, judge
        self._numbers: dict[Hashable, int] = {}

    def __missing__(self, key: _Terms) -> tuple[TariffChoice, int]:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        terms, name, annual = key
        table, numbers = self._table, self._numbers
        choice, undated = self._judge.undated(table.terms.values[terms], table.names.values[name], annual)
        found = self[key] = choice, numbers.setdefault(undated, len(numbers))
        return found


class JudgedAlike:
    def __init__(self, table: BillTable, judge: Judge) -> None:
        self._table, self._judge, self._undated = table, judge, _Undated(table, judge)
        self._annuals = list(map(_annual, table.amounts.values))
        # By kind: those that hold whatever the dates, and those that hold on the same terms.
        self._judgements: dict[Hashable, Judgement] = {}
        self._results: dict[Hashable, Result] = {}

    def judge(self, rows: BillRows) -> dict[int, Result]:
        """Give some rows their judgements. Return, by position, the results whose bills have changed."""
        table, positions = self._table, rows.positions
        for known in (self._judgements, self._results):
            if len(known) > _MOST_REMEMBERED:
                known.clear()
        amounts = list(table.amounts.numbers_at(positions))
        shared = table.terms.numbers_at(positions), table.names.numbers_at(positions)
        terms = list(zip(*shared, map(self._annuals.__getitem__, amounts), strict=True))
        undated = list(map(self._undated.__getitem__, terms))
        kinds = list(zip(map(itemgetter(1), undated), amounts, *own_figures(rows), strict=True))
        choices, judgements = list(map(itemgetter(0), undated)), list(map(self._judgements.get, kinds))
        new, changed = list(compress(count(), map(not_, judgements))), {}
        for at in new:
            if known_result := self._results.get((kinds[at], terms[at])):
                choices[at], judgements[at] = known_result.choice, known_result.judgement
        new = [at for at in new if not judgements[at]]
        for at, bill in zip(new, table.bills_at(tuple([positions[at] for at in new])), strict=True):
            kind = kinds[at]
            if judgement := self._judgements.get(kind):
                judgements[at] = judgement
                continue
            result, reach = self._judge.with_reach(bill, table.names.values[terms[at][1]])
            choices[at], judgements[at] = result.choice, result.judgement
            if reach is Reach.SAME_UNDATED_TERMS:
                self._judgements[kind] = result.judgement
            elif reach is Reach.SAME_TERMS:
                self._results[kind, terms[at]] = result
            elif result.bill is not bill:
                changed[positions[at]] = result
        table.choices.put(positions, choices)
        table.judgements.put(positions, cast(list[Judgement], judgements))
        return changed
