"""One contract's tables over its months. Only the adjustment differs, so months lend each other bills."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple, TypeVar

from reconcile.audit.estimates.intervals import YEN, most_shared
from reconcile.audit.estimates.tables import Point, Printed, Table, learn_tables

_LEAST_USAGES_FOR_SHIFT = 3
_LEAST_SHARE_FOR_SHIFT = Fraction(3, 4)
_MOST_ROUNDS = 4
# A line that is known only this roughly at some usage confirms nothing there.
_WIDEST_YEN, _WIDEST_SHARE = 6, 200

Key = TypeVar("Key", bound=Hashable)


class Evidence(NamedTuple):
    bills: Counter[Point]
    printed: dict[Printed, list[Point]]


class MonthTables(NamedTuple):
    """The month's unit prices are the tables' own plus one of `shifts`, in sen."""

    tables: list[Table]
    shifts: range = range(1)

    def around(self, volume: int | Fraction) -> list[Table]:
        """The table of a month's usage; or, where that is not certain, the nearest on either side."""
        index = bisect_left(self.tables, volume, key=lambda table: table.last)
        if index < len(self.tables) and self.tables[index].first <= volume:
            return [self.tables[index]]
        return self.tables[max(index - 1, 0) : index + 1]

    def span(self, table: Table, volume: int, months: Fraction | int = 1) -> tuple[int, int]:
        low, high = table.lines.span(volume, months)
        return low + self.shifts[0] * volume, high + self.shifts[-1] * volume

    def unit(self, table: Table) -> Fraction:
        return table.unit + self.shifts[len(self.shifts) // 2]

    def explained(self, bills: Mapping[Point, int]) -> int:
        return sum(
            count
            for (volume, low), count in bills.items()
            if any(confirms(self.span(table, volume), low) for table in self.around(volume))
        )


def confirms(span: tuple[int, int], low: int) -> bool:
    least, greatest = span
    is_sharp = greatest - least <= max(_WIDEST_YEN * YEN, low // _WIDEST_SHARE)
    return is_sharp and least < low + YEN and low <= greatest


def learn_months(months: Mapping[Key, Evidence]) -> dict[Key, MonthTables]:
    """Each month gets its own tables, or those of the months that it agrees with if they explain as much."""
    found = {month: MonthTables(learn_tables(*evidence)) for month, evidence in months.items()}
    explained = {month: found[month].explained(months[month].bills) for month in months}
    waiting = sorted(months, key=lambda month: -explained[month])
    while len(waiting) > 1 and found[waiting[0]].tables:
        first = waiting[0]
        joined = {first}
        for month, pooled in _pooled(first, found[first].tables, {m: months[m] for m in waiting}):
            count = pooled.explained(months[month].bills)
            has_printed = any(table.printed for table in found[month].tables)
            if count >= explained[month] + has_printed:
                found[month] = pooled
            if count >= explained[month]:
                joined.add(month)
        waiting = [month for month in waiting if month not in joined]
    return found


def _pooled(
    first: Key, tables: list[Table], months: Mapping[Key, Evidence]
) -> Iterator[tuple[Key, MonthTables]]:
    """A month joins the pool only once its shift is known to the sen, or it would blur the higher tables."""
    pool, shifts = Counter(months[first].bills), {first: range(1)}
    for _ in range(_MOST_ROUNDS):
        open_months = [month for month in months if len(shifts.get(month, ())) != 1]
        shifts |= {month: _shifts(tables, months[month].bills) for month in open_months}
        joining = [month for month in open_months if len(shifts[month]) == 1]
        if not joining:
            break
        for month in joining:
            for (volume, low), count in months[month].bills.items():
                pool[Point(volume, low - shifts[month][0] * volume)] += count
        tables = learn_tables(pool, months[first].printed)
    return ((month, MonthTables(tables, steps)) for month, steps in shifts.items() if steps)


def _shifts(tables: list[Table], bills: Mapping[Point, int]) -> range:
    """The changes of unit price with which the tables give most of the bills in their ranges, if any do."""
    known, allowed = MonthTables(tables), {}
    for point in bills:
        volume, low = point
        around = known.around(volume)
        if volume and len(around) == 1 and around[0].first <= volume <= around[0].last:
            least, greatest = around[0].lines.span(volume)
            allowed[point] = range(-((greatest - low) // volume), (low + YEN - 1 - least) // volume + 1)
    best, weight = most_shared((steps, bills[point]) for point, steps in allowed.items())
    if len(best) != 1 or weight < _LEAST_SHARE_FOR_SHIFT * sum(bills[point] for point in allowed):
        return range(0)
    usages = {point.volume for point, steps in allowed.items() if best[0][0] in steps}
    return best[0] if len(usages) >= _LEAST_USAGES_FOR_SHIFT else range(0)
