"""Each supply's real readings, month by month."""

from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, repeat
from operator import attrgetter, is_
from typing import Any, NamedTuple

from reconcile.audit.results import Result
from reconcile.audit.run_facts import RunFacts, no_row
from reconcile.audit.supplies import CALENDARS_REMEMBERED, Calendar, Supply
from reconcile.core.findings import SET_ASIDE
from reconcile.core.months import Month
from reconcile.core.usage import CLOSES, OPENS, UNMETERED, PeriodKind

_MONTH_DAYS, _FULL_DAYS = 30, 20
_interrupted = attrgetter("bill.particulars.interrupted_days")


class Reading(NamedTuple):
    # Of its bill, in the table.
    position: int
    month: Month
    # For thirty days. A short period is not scaled up.
    usage: float
    # Whether it shows what a month usually takes.
    is_full: bool


class Shape(NamedTuple):
    """What the series of many supplies have in common."""

    # The last bill's tariff, and its own name for that.
    tariff: Hashable
    name: str | None
    months: tuple[Month, ...]
    are_full: tuple[bool, ...]


class Series(NamedTuple):
    """One occupant's readings, without estimates, the bills that square them, and repeats."""

    shape: Shape
    usages: Sequence[float]
    positions: Sequence[int]

    @property
    def readings(self) -> list[Reading]:
        return list(map(Reading, self.positions, self.shape.months, self.usages, self.shape.are_full))

    @property
    def full(self) -> "Series":
        """Only the readings that show what a month usually takes."""
        shape, keep = self.shape, self.shape.are_full
        if all(keep):
            return self
        shape = shape._replace(months=tuple(compress(shape.months, keep)), are_full=(True,) * sum(keep))
        return Series(shape, tuple(compress(self.usages, keep)), tuple(compress(self.positions, keep)))


@dataclass(frozen=True, eq=False)
class _Stretch:
    """Which of a supply's bills make one series, and what their periods say of them."""

    places: tuple[int, ...]
    months: tuple[Month, ...]
    days: tuple[int, ...]
    are_full: tuple[bool, ...]


class Readings:
    """Every series of two readings or more. They are kept as numbers, since there may be millions."""

    def __init__(self, run: RunFacts) -> None:
        # For each shape, one series after another.
        self.usages: defaultdict[Shape, array[float]] = defaultdict(lambda: array("d"))
        self._positions: defaultdict[Shape, array[int]] = defaultdict(lambda: array("I"))
        # Supplies that are read on the same days share this work.
        self._stretches = lru_cache(CALENDARS_REMEMBERED)(_stretches)
        self._columns = lru_cache(CALENDARS_REMEMBERED)(self._columns_of)

    lone_rows = staticmethod(no_row)

    def add(self, supplies: Sequence[Supply]) -> None:
        for supply in supplies:
            if len(bills := supply.bills) > 1:
                volumes = [None if row.status in SET_ASIDE else row.bill.volume for row in bills]
                unusable = tuple(map(is_, volumes, repeat(None))) if None in volumes else ()
                for stretch in self._stretches(supply.calendar, unusable, tuple(map(_interrupted, bills))):
                    self._keep(stretch, bills, volumes)

    def _keep(self, stretch: _Stretch, bills: Sequence[Result], volumes: Sequence[Any]) -> None:
        last = bills[stretch.places[-1]]
        usages, positions = self._columns(stretch, tariff_of(last), last.bill.tariff)
        spread = zip(stretch.places, stretch.days, strict=True)
        usages.fromlist([float(volumes[at]) * _MONTH_DAYS / days for at, days in spread])
        positions.fromlist([bills[at].position for at in stretch.places])

    def _columns_of(
        self, stretch: _Stretch, tariff: Hashable, name: str | None
    ) -> "tuple[array[float], array[int]]":
        shape = Shape(tariff=tariff, name=name, months=stretch.months, are_full=stretch.are_full)
        return self.usages[shape], self._positions[shape]

    def __iter__(self) -> Iterator[Series]:
        for shape, usages in self.usages.items():
            columns = (
                zip(*[iter(flat)] * len(shape.months), strict=True)
                for flat in (usages, self._positions[shape])
            )
            yield from map(Series, repeat(shape), *columns)


def _stretches(
    calendar: Calendar, unusable: tuple[bool, ...], interrupted: tuple[int | None, ...]
) -> list[_Stretch]:
    """Return a stretch for each occupant. `unusable` says which bills have no usage, if any."""
    occupants: list[list[tuple[int, Month, int, bool]]] = [[]]
    before = PeriodKind.REGULAR
    for place, choice in enumerate(calendar):
        if (period := choice.period) is None or (month := choice.month) is None:
            continue
        if before in CLOSES or period.kind in OPENS:
            occupants.append([])
        is_real = period.kind not in UNMETERED and before is not PeriodKind.ESTIMATED
        series, before = occupants[-1], period.kind
        if is_real and not (unusable and unusable[place]) and not (series and series[-1][1] >= month):
            is_whole = period.kind not in OPENS | CLOSES and period.days >= _FULL_DAYS
            series.append((place, month, max(period.days, _MONTH_DAYS), is_whole and not interrupted[place]))
    return [_Stretch(*zip(*series, strict=True)) for series in occupants if len(series) > 1]


def tariff_of(result: Result) -> Hashable:
    return result.tariff.id if result.tariff else (result.bill.utility, result.bill.tariff)


def year_before(series: Sequence[Reading], reading: Reading) -> Reading | None:
    month = reading.month.shift(-12)
    return next((other for other in series if other.month == month and other.is_full), None)


def is_steady(usages: Sequence[float], within: float) -> bool:
    return max(usages) <= within * min(usages)
