"""Each supply's real readings, month by month."""

from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from itertools import compress, repeat
from typing import NamedTuple

from reconcile.audit.results import Result, TariffChoice
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import Supply
from reconcile.core.findings import SET_ASIDE
from reconcile.core.months import Month
from reconcile.core.usage import CLOSES, OPENS, UNMETERED, PeriodKind

_MONTH_DAYS, _FULL_DAYS = 30, 20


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


class Readings:
    """Every series of two readings or more. They are kept as numbers, since there may be millions."""

    def __init__(self, run: RunFacts) -> None:
        # For each shape, one series after another.
        self.usages: defaultdict[Shape, array[float]] = defaultdict(lambda: array("d"))
        self._positions: defaultdict[Shape, array[int]] = defaultdict(lambda: array("I"))
        self._of_period = cache(_of_period)

    def add(self, supplies: Sequence[Supply]) -> None:
        for supply in supplies:
            if len(supply.bills) > 1:
                self._add(supply.bills)

    def _add(self, bills: Sequence[Result]) -> None:
        series: list[tuple[Result, Month, float, bool]] = []
        before = _NO_PERIOD
        for result in bills:
            if (period := self._of_period(result.choice)) is None:
                continue
            if series and (before.closes or period.opens):
                self._keep(series)
                series = []
            is_real, before, bill = period.is_metered and not before.is_estimated, period, result.bill
            if not is_real or bill.volume is None or result.status in SET_ASIDE:
                continue
            if not (series and series[-1][1] >= period.month):
                is_full = period.is_full and not bill.particulars.interrupted_days
                series.append((result, period.month, float(bill.volume) * _MONTH_DAYS / period.days, is_full))
        self._keep(series)

    def _keep(self, series: Sequence[tuple[Result, Month, float, bool]]) -> None:
        if len(series) > 1:
            results, months, usages, are_full = zip(*series, strict=True)
            shape = Shape(tariff_of(results[-1]), results[-1].bill.tariff, months, are_full)
            self.usages[shape].extend(usages)
            self._positions[shape].extend([result.position for result in results])

    def __iter__(self) -> Iterator[Series]:
        for shape, usages in self.usages.items():
            columns = (
                zip(*[iter(flat)] * len(shape.months), strict=True)
                for flat in (usages, self._positions[shape])
            )
            yield from map(Series, repeat(shape), *columns)


class _ReadingPeriod(NamedTuple):
    month: Month
    # What its volume is spread over, which is never less than a month.
    days: int
    is_full: bool = False
    is_metered: bool = False
    is_estimated: bool = False
    opens: bool = False
    closes: bool = False


_NO_PERIOD = _ReadingPeriod(Month(1, 1), _MONTH_DAYS)


def _of_period(choice: TariffChoice) -> _ReadingPeriod | None:
    if (period := choice.period) is None or choice.month is None:
        return None
    return _ReadingPeriod(
        month=choice.month,
        days=max(period.days, _MONTH_DAYS),
        is_full=period.kind not in OPENS | CLOSES and period.days >= _FULL_DAYS,
        is_metered=period.kind not in UNMETERED,
        is_estimated=period.kind is PeriodKind.ESTIMATED,
        opens=period.kind in OPENS,
        closes=period.kind in CLOSES,
    )


def tariff_of(result: Result) -> Hashable:
    return result.tariff.id if result.tariff else (result.bill.utility, result.bill.tariff)


def year_before(series: Sequence[Reading], reading: Reading) -> Reading | None:
    month = reading.month.shift(-12)
    return next((other for other in series if other.month == month and other.is_full), None)


def is_steady(usages: Sequence[float], within: float) -> bool:
    return max(usages) <= within * min(usages)
