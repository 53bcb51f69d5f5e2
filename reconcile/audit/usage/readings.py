"""A supply's real readings, and how the usage of others moved between the same months."""

import re
from array import array
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from reconcile.audit.results import Result
from reconcile.core.findings import SET_ASIDE
from reconcile.core.months import Month
from reconcile.core.usage import CLOSES, OPENS, UNMETERED, PeriodKind
from reconcile.intake.bills.bill import Bill

_MONTH_DAYS, FULL_DAYS = 30, 20
_LEAST_PEERS = 2
# Added to both sides of a ratio, so that 1 m3 and then 4 is not a fourfold rise.
_SMOOTHING_M3 = 2
# Contracts for one season's use, of which those on other contracts say nothing.
_ONE_SEASON = re.compile("空調|冷房|暖房|季節|夏|冬|融雪|aircon|heating|season")
_PARTIAL = OPENS | CLOSES


class Reading(NamedTuple):
    result: Result
    month: Month
    # For thirty days. A short period is not scaled up.
    usage: float
    # Whether it shows what a month usually takes.
    is_full: bool


def usage_of(bill: Bill) -> float:
    assert bill.period and bill.volume is not None
    return float(bill.volume) * _MONTH_DAYS / max(bill.period.days, _MONTH_DAYS)


def series_of(bills: Sequence[Result]) -> Iterator[list[Reading]]:
    """One for each occupant, without estimates, the bills that square them, and repeats."""
    series: list[Reading] = []
    kind = PeriodKind.REGULAR
    for result in bills:
        period, volume = result.bill.period, result.bill.volume
        if period is None:
            continue
        before, kind, month = kind, period.kind, result.month
        if series and (before in CLOSES or kind in OPENS):
            yield series
            series = []
        if volume is None or month is None or kind in UNMETERED or before is PeriodKind.ESTIMATED:
            continue
        if result.status not in SET_ASIDE and not (series and series[-1].month >= month):
            is_whole = kind not in _PARTIAL and not result.bill.particulars.interrupted_days
            series.append(
                Reading(result, month, usage_of(result.bill), is_whole and period.days >= FULL_DAYS)
            )
    yield series


def ratio(then: Sequence[float], now: Sequence[float]) -> float:
    return (sum(now) / len(now) + _SMOOTHING_M3) / (sum(then) / len(then) + _SMOOTHING_M3)


class Moves(NamedTuple):
    """The ratios by which others moved, in order, with the supply's own among them at `own`."""

    ratios: Sequence[float]
    own: int
    same_tariff: bool

    @property
    def size(self) -> int:
        return len(self.ratios) - (self.own < len(self.ratios))

    def at(self, share: float) -> float:
        place = round(share * (self.size - 1))
        return self.ratios[place + (place >= self.own)]

    @property
    def median(self) -> float:
        return self.at(0.5)

    def is_common(self, moved: float) -> bool:
        """Several may go wrong in one month, but if many move so, it is a season of their own."""
        return self._as_far_as(moved) > max(self.size // 20, min(2, self.size // 2))

    def _as_far_as(self, moved: float) -> int:
        """How many of the others went that far from the median, or further."""
        if moved >= self.median:
            first = bisect_left(self.ratios, moved)
            return len(self.ratios) - first - (first <= self.own < len(self.ratios))
        last = bisect_right(self.ratios, moved)
        return last - (self.own < last)


def tariff_of(result: Result) -> Hashable:
    return result.tariff.id if result.tariff else (result.bill.utility, result.bill.tariff)


# A tariff and a run of months; and for each, the usages of one supply after another in those months.
Group = tuple[Hashable, tuple[Month, ...]]
Usages = dict[Group, "array[float]"]


def _no_usages() -> "array[float]":
    return array("d")


def usages_of(every: Iterable[list[Reading]]) -> Usages:
    found: Usages = defaultdict(_no_usages)
    for series in every:
        usages = {reading.month: reading.usage for reading in series if reading.is_full}
        found[tariff_of(series[-1].result), tuple(usages)].extend(usages.values())
    return found


def moves_in(
    usages: Sequence[float], months: Sequence[Month], then: Sequence[Month], now: Sequence[Month]
) -> list[float]:
    """The `ratio` of each supply of a group, or 0 for one that used nothing then."""
    before, after = (
        map(sum, zip(*(usages[months.index(month) :: len(months)] for month in side), strict=True))
        for side in (then, now)
    )
    old_months, new_months = len(then), len(now)
    return [
        (new / new_months + _SMOOTHING_M3) / (old / old_months + _SMOOTHING_M3) if old else 0
        for old, new in zip(before, after, strict=True)
    ]


class Peers:
    """Supplies are compared with themselves, month to month, so their sizes do not matter."""

    def __init__(self, usages: Usages) -> None:
        self._usages = usages
        self._ratios: dict[Hashable, Sequence[float]] = {}

    def moves(self, series: list[Reading], then: Sequence[Reading], now: Sequence[Reading]) -> Moves | None:
        """Of those on its tariff, or else of everyone. None if there are too few."""
        last = series[-1].result
        tariff = tariff_of(last)
        months = tuple(r.month for r in then), tuple(r.month for r in now)
        is_among = all(r.is_full for r in (*then, *now)) and any(r.usage for r in then)
        for group in (tariff, None):
            ratios = self._sorted(group, *months)
            own = bisect_left(ratios, ratio([r.usage for r in then], [r.usage for r in now]))
            moves = Moves(ratios, own if is_among else len(ratios), group is not None)
            if moves.size >= _LEAST_PEERS:
                return moves
            if _ONE_SEASON.search(f"{tariff}{last.bill.tariff}"):
                break
        return None

    def _sorted(self, group: Hashable, then: tuple[Month, ...], now: tuple[Month, ...]) -> Sequence[float]:
        """In order. `group` is a tariff, or None for all."""
        if (group, then, now) not in self._ratios:
            found: list[float] = []
            for (tariff, months), usages in self._usages.items():
                if group in (None, tariff) and {*then, *now}.issubset(months):
                    found += filter(None, moves_in(usages, months, then, now))
            self._ratios[group, then, now] = array("d", sorted(found))
        return self._ratios[group, then, now]


def year_before(series: Sequence[Reading], reading: Reading) -> Reading | None:
    month = reading.month.shift(-12)
    return next((other for other in series if other.month == month and other.is_full), None)


def is_steady(usages: Sequence[float], within: float) -> bool:
    return max(usages) <= within * min(usages)
