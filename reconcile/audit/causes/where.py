"""Finds the values of the export's own columns that tell a cause's bills from those that it spared.

A rule is given only if it is a much shorter way to name the bills than listing them would be. Neither chance
nor a column of row numbers can be that.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from itertools import combinations, compress
from math import lgamma, log
from operator import and_
from random import Random
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.code_columns import CodeColumn, Holds
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables import dates
from reconcile.intake.tables.values import Refusal

_ODDS_AGAINST_CHANCE = 200
# The shares of the cause's bills that a rule must hold, and of its own bills that must be the cause's.
_LEAST_HELD, _LEAST_WRONG = 0.9, 0.75
_LEAST_BILLS_TO_A_VALUE = 3
# The search is made on so many, and its answer is confirmed on all.
_MOST_WRONG, _MOST_SPARED, _SPARED_TO_EACH = 3000, 3000, 10
_FEW_VALUES, _MOST_NAMED = 5, 12
_DAY_LENGTH = 8
_AMOUNT = re.compile(r"-?\d+(?:,\d{3})*\.\d+|-?\d{1,3}(?:,\d{3})+")

Value = str | date


class Column:
    """One of the export's, with its cells as people read them."""

    def __init__(self, own: CodeColumn) -> None:
        self.header, self.holds, self._numbers = own.header, own.holds, own.cells.numbers
        texts = ["" if cell is None else cell_text(cell).strip() for cell in own.cells.values]
        self.is_of_amounts = any(map(_AMOUNT.fullmatch, texts))
        self._values: Sequence[Value] = texts
        if self.holds in (Holds.CODES, Holds.DAYS) and any(texts):
            days = list(map(_day_in, own.cells.values))
            if self.holds is Holds.DAYS or all(compress(days, texts)):
                self.holds, self._values = Holds.DAYS, [day or "" for day in days]
        self.distinct = set(self._values)

    def at(self, positions: Sequence[int]) -> list[Value]:
        return list(map(self._values.__getitem__, map(self._numbers.__getitem__, positions)))


def _day_in(cell: object) -> date | None:
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    with suppress(Refusal):
        # A shorter number would be taken for Excel's count of days.
        return dates.day(cell) if cell and len(cell_text(cell)) >= _DAY_LENGTH else None
    return None


class _Choice(NamedTuple):
    """Some values of one column."""

    column: Column
    values: frozenset[Value]

    def holds(self, cells: Sequence[Value]) -> list[bool]:
        return list(map(self.values.__contains__, cells))

    @property
    def length(self) -> float:
        """The logarithm of the number of choices that are as simple as this one."""
        kinds, chosen = len(self.column.distinct), len(self.values)
        if self.column.holds is Holds.DAYS:
            return _ways(kinds + 1, 2)
        return _ways(kinds, chosen) + log(chosen * (chosen + 1))

    @property
    def rank(self) -> Holds:
        """A long list of codes says less than the days that go with it."""
        is_long = self.column.holds is Holds.CODES and len(self.values) > _MOST_NAMED
        return Holds.FILES if is_long else self.column.holds


_Rule = tuple[_Choice, ...]


class _Split(NamedTuple):
    """How many wrong and right bills a rule holds, and how many it leaves out."""

    wrong_in: int
    right_in: int
    wrong_out: int
    right_out: int

    @classmethod
    def of(cls, wrong: Sequence[bool], right: Sequence[bool]) -> "_Split":
        wrong_in, right_in = sum(wrong), sum(right)
        return cls(wrong_in, right_in, len(wrong) - wrong_in, len(right) - right_in)

    @property
    def misses(self) -> int:
        return self.right_in + self.wrong_out

    @property
    def tells_apart(self) -> bool:
        return (
            self.wrong_in >= _LEAST_HELD * (self.wrong_in + self.wrong_out)
            and self.wrong_in >= _LEAST_WRONG * (self.wrong_in + self.right_in)
            and self.right_out > self.right_in
        )

    @property
    def saving(self) -> float:
        """The logarithm of how many fewer ways there are to pick the wrong bills, once the rule is known."""
        inside = _ways(self.wrong_in + self.right_in, self.wrong_in) + log(1 + self.right_in)
        outside = _ways(self.wrong_out + self.right_out, self.wrong_out) + log(1 + self.wrong_out)
        return _ways(sum(self), self.wrong_in + self.wrong_out) - inside - outside


def _ways(among: int, chosen: int) -> float:
    return lgamma(among + 1) - lgamma(chosen + 1) - lgamma(among - chosen + 1)


def columns_to_search(own: Sequence[CodeColumn]) -> list[Column]:
    return [column for column in map(Column, own) if len(column.distinct) > 1 and not column.is_of_amounts]


def where_of(bills: BillRows, spared: BillRows, columns: Sequence[Column]) -> Message | None:
    """Return the values of one or two columns that single these bills out, if any do."""
    wrong = _some(bills.positions, _MOST_WRONG)
    right = _some(spared.positions, min(_MOST_SPARED, _SPARED_TO_EACH * len(wrong)))
    rule = _Search(bills, wrong, right, columns).best()
    if rule and len(right) < len(spared):
        # The few right bills that are among the wrong ones may show that a second column is needed.
        among = set(compress(spared.positions, _held(rule, spared.positions))).difference(right)
        if among:
            rule = _Search(bills, wrong, [*right, *_some(sorted(among), _MOST_SPARED)], columns).best()
    if not rule or not _Split.of(_held(rule, bills.positions), _held(rule, spared.positions)).tells_apart:
        return None
    first, *second = map(_in_words, rule)
    return msg("root.both", first=first, second=second[0]) if second else first


def _some(positions: Sequence[int], most: int) -> Sequence[int]:
    return positions if len(positions) <= most else Random(0).sample(positions, most)


def _held(rule: _Rule, positions: Sequence[int]) -> list[bool]:
    held = (choice.holds(choice.column.at(positions)) for choice in rule)
    return list(map(all, zip(*held, strict=True)))


class _Search:
    def __init__(
        self, bills: BillRows, wrong: Sequence[int], right: Sequence[int], columns: Sequence[Column]
    ) -> None:
        self._table, self._positions = bills.table, (wrong, right)
        cells = {column: (column.at(wrong), column.at(right)) for column in columns}
        self._cells = {column: both for column, both in cells.items() if len({*both[0], *both[1]}) > 1}

    def best(self) -> _Rule | None:
        """Return the rule of one column that fits best, unless a second column plainly adds to it."""
        alone = ((choice,) for column, cells in self._cells.items() if (choice := _fitted(column, *cells)))
        single = self._best_of(list(alone))
        if single and not self._split(single).misses:
            return single
        double = self._best_of(list(self._pairs()))
        if single and double:
            gain = self._gain(double, self._split(double)) - self._gain(single, self._split(single))
            return double if gain > log(_ODDS_AGAINST_CHANCE) else single
        return single or double

    def _pairs(self) -> Iterator[_Rule]:
        """Fit each column to the bills that the other leaves in question."""
        widest = {column: _Choice(column, frozenset(wrong)) for column, (wrong, _) in self._cells.items()}
        narrowing = [
            column
            for column, choice in widest.items()
            if not choice.values.issuperset(self._cells[column][1])
            or len(choice.values) * _LEAST_BILLS_TO_A_VALUE <= len(self._positions[0])
        ]
        for one, other in combinations(narrowing, 2):
            for first, second in ((one, other), (other, one)):
                inner = self._fitted_within(second, _usual(first, self._cells[first][0]))
                if inner and (outer := self._fitted_within(first, inner)):
                    yield (outer, inner) if first is one else (inner, outer)

    def _fitted_within(self, column: Column, choice: _Choice) -> _Choice | None:
        sides = zip(self._cells[column], self._cells[choice.column], strict=True)
        wrong, right = (list(compress(own, choice.holds(other))) for own, other in sides)
        return _fitted(column, wrong, right)

    def _inside(self, rule: _Rule, side: int) -> list[bool]:
        first, *second = (choice.holds(self._cells[choice.column][side]) for choice in rule)
        return list(map(and_, first, second[0])) if second else first

    def _split(self, rule: _Rule) -> _Split:
        return _Split.of(self._inside(rule, 0), self._inside(rule, 1))

    def _gain(self, rule: _Rule, split: _Split) -> float:
        return split.saving - sum(choice.length + log(len(self._cells)) for choice in rule)

    def _best_of(self, rules: list[_Rule]) -> _Rule | None:
        splits = {rule: split for rule in rules if (split := self._split(rule)).tells_apart}
        fewest = min((split.misses for split in splits.values()), default=0)
        nearly = fewest + len(self._positions[0]) // 100

        def order(rule: _Rule) -> tuple[int, int, float]:
            return (
                max(nearly, splits[rule].misses),
                sum(choice.rank for choice in rule),
                -self._gain(rule, splits[rule]),
            )

        return next(filter(self._is_beyond_chance, sorted(splits, key=order)), None)

    def _is_beyond_chance(self, rule: _Rule) -> bool:
        """One customer's bills go together, so they count once unless the rule names the customer."""
        split = self._split(rule)
        if all(choice.column.holds in (Holds.CODES, Holds.FILES) for choice in rule):
            counts = []
            for side, positions in enumerate(self._positions):
                customers = (row.bill.customer_id or row.position for row in BillRows(self._table, positions))
                counts.append(
                    [held for _, held in set(zip(customers, self._inside(rule, side), strict=True))]
                )
            split = _Split.of(*counts)
        return self._gain(rule, split) > log(_ODDS_AGAINST_CHANCE)


def _usual(column: Column, wrong: Sequence[Value]) -> _Choice:
    """Return the values that the wrong bills have, without those of a few strays."""
    counts = Counter(wrong)
    least = max(counts.values()) // 20
    return _Choice(column, frozenset(value for value, count in counts.items() if count > least))


def _fitted(column: Column, wrong: Sequence[Value], right: Sequence[Value]) -> _Choice | None:
    """Return the values, or the run of days, under which the wrong bills outnumber the right ones."""
    leads = Counter(wrong)
    leads.subtract(Counter(right))
    if column.holds is Holds.DAYS:
        chosen = _best_days(column, leads)
    else:
        chosen = [value for value, lead in leads.items() if lead > 0]
        if len(chosen) * _LEAST_BILLS_TO_A_VALUE > len(wrong):
            return None
    return _Choice(column, frozenset(chosen)) if chosen else None


def _best_days(column: Column, leads: Counter[Value]) -> list[Value]:
    days = sorted(day for day in column.distinct if day)
    most, best, first, lead = 0, slice(0), 0, 0
    for at, day in enumerate(days):
        if lead <= 0:
            first, lead = at, 0
        lead += leads[day]
        if lead > most:
            most, best = lead, slice(first, at + 1)
    return days[best]


def _in_order(value: Value) -> tuple[int, str]:
    return len(str(value)), str(value)


def _in_words(choice: _Choice) -> Message:
    column, chosen = choice.column, sorted(choice.values, key=_in_order)
    every = sorted(column.distinct, key=_in_order)
    others = [value for value in every if value not in choice.values]
    is_run = every.index(chosen[-1]) - every.index(chosen[0]) + 1 == len(chosen) and all(chosen)
    is_long = len(chosen) > (1 if column.holds is Holds.DAYS else _MOST_NAMED)
    if is_long and is_run and (column.holds is Holds.DAYS or len(others) > 1):
        return msg("root.between", header=column.header, first=chosen[0], last=chosen[-1])
    if is_long and len(others) <= _FEW_VALUES:
        return msg("root.other-than", header=column.header, values=_listed(others))
    return msg("root.among", header=column.header, values=_listed(chosen))


def _listed(values: Sequence[Value]) -> tuple[Value | Message, ...]:
    named = tuple(value or msg("root.blank") for value in values[:_MOST_NAMED])
    more = len(values) - len(named)
    return (*named, msg("root.more-values", count=more)) if more else named
