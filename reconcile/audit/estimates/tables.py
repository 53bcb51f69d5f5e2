"""Finds rate tables in totals: each table is a straight line through a run of usages."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

from reconcile.audit.estimates.intervals import ANY_LINE, SEN, YEN, Lines, roundest

# Two usages fit any line, and a third may by chance. Printed rates need less to bear them out.
_LEAST_USAGES, _LEAST_BILLS_WITH_RATES = 4, 3
# A run ends after so many usages in a row at which no bill is on its line.
_MOST_MISSES = 4
_PARTNERS = 3
_MOST_UNITS_TRIED = 60
# Basic charges are mostly round before tax or after it.
_ROUND_BASICS = tuple(sen * SEN for sen in (11_000, 10_000, 1_100, 1_000, 550, 110, 100, 10, 1))


class Point(NamedTuple):
    """A whole month's bill. Its exact charge is at least `low`, and less than a yen more."""

    volume: int
    low: int


class Printed(NamedTuple):
    """The rates that a bill shows."""

    basic: int | None
    unit: Fraction

    @property
    def lines(self) -> Lines:
        if self.basic is None:
            return Lines.within(ANY_LINE.span(0), (self.unit, self.unit))
        # A basic charge may be shown without its decimals.
        hidden = 0 if self.basic % YEN else YEN - SEN
        return Lines.within((self.basic, self.basic + hidden), (self.unit, self.unit))


class Table(NamedTuple):
    lines: Lines
    # The usages that are surely its own, and those as far as which bills lie on its line.
    first: int
    last: int
    reach: tuple[int, int]
    usages: int
    printed: bool
    # The likeliest of its lines.
    basic: int
    unit: Fraction


class _Run(NamedTuple):
    start: Lines
    points: list[Point]


def learn_tables(bills: Mapping[Point, int], printed: Mapping[Printed, list[Point]]) -> list[Table]:
    """In rising order of usage. `bills` counts the bills at each point; wrong ones are left on no table."""
    at: dict[int, list[Point]] = defaultdict(list)
    for point in sorted(bills, key=lambda point: (point.volume, -bills[point], point.low)):
        at[point.volume].append(point)
    columns = list(at.values())
    shown = list(_printed_runs(columns, printed))
    runs = [*shown, *_runs(columns, {point for run in shown for point in run.points})]
    chosen = _without_overlaps(runs, bills)
    cuts = [_cuts(lower.points, upper.points, bills) for lower, upper in pairwise(chosen)]
    tables = []
    for index, run in enumerate(chosen):
        above = cuts[index - 1][1] if index else -1
        up_to = cuts[index][0] if index < len(cuts) else run.points[-1].volume
        if own := [point for point in run.points if above < point.volume <= up_to]:
            tables.append(_table(run, own))
    return tables


def _usages(points: Iterable[Point]) -> int:
    return len({point.volume for point in points})


def _grow(lines: Lines, columns: list[list[Point]], seed: int) -> list[Point]:
    """Upwards first: the bills just below a table are nearly on its line, and would bend it."""
    found = []
    for indexes in (range(seed, len(columns)), range(seed - 1, -1, -1)):
        misses = 0
        for index in indexes:
            misses += 1
            for point in columns[index]:
                if narrower := lines.through(*point):
                    lines, misses = narrower, 0
                    found.append(point)
            if misses >= _MOST_MISSES:
                break
    return sorted(found)


def _printed_runs(columns: list[list[Point]], printed: Mapping[Printed, list[Point]]) -> Iterator[_Run]:
    volumes = [column[0].volume for column in columns]
    for rates, points in sorted(printed.items(), key=lambda item: (min(item[1]), item[0].unit)):
        if len(points) >= _LEAST_BILLS_WITH_RATES:
            start, middle = rates.lines, sorted(points)[len(points) // 2]
            lines = start.through(*middle) or start
            found = _grow(lines, columns, bisect_left(volumes, middle.volume))
            counts = Counter(points)
            if sum(counts[point] for point in found) >= _LEAST_BILLS_WITH_RATES:
                yield _Run(start, found)


def _runs(columns: list[list[Point]], covered: set[Point]) -> Iterator[_Run]:
    """From each usage whose commonest total is on no run yet, the longest run that starts there."""
    for index, (seed, *_) in enumerate(columns):
        if seed in covered or (through_seed := ANY_LINE.through(*seed)) is None:
            continue
        best: list[Point] = []
        for partner, *_ in columns[index + 1 : index + 1 + _PARTNERS]:
            if partner not in best and (lines := through_seed.through(*partner)):
                best = max(best, _grow(lines, columns, index), key=len)
        if _usages(best) >= _LEAST_USAGES:
            covered.update(best)
            yield _Run(ANY_LINE, best)


def _without_overlaps(runs: list[_Run], bills: Mapping[Point, int]) -> list[_Run]:
    """The heaviest first. Another is a table only if it has usages of its own between them."""
    chosen: list[_Run] = []
    taken: list[tuple[int, int]] = []
    for run in sorted(runs, key=lambda run: -sum(bills[point] for point in run.points)):
        gaps = defaultdict(list)
        for point in run.points:
            gap = bisect_right(taken, point.volume, key=lambda span: span[0])
            if not gap or taken[gap - 1][1] < point.volume:
                gaps[gap].append(point)
        gap, own = max(gaps.items(), key=lambda item: len(item[1]), default=(0, []))
        if _usages(own) >= (_LEAST_USAGES - 1 if run.start is ANY_LINE else 1):
            chosen.insert(gap, run)
            taken.insert(gap, (own[0].volume, own[-1].volume))
    return chosen


def _cuts(lower: list[Point], upper: list[Point], bills: Mapping[Point, int]) -> tuple[int, int]:
    """The lowest and the highest limit between two runs that leave the most bills on their line."""
    gains: Counter[int] = Counter({-1: 0})
    for points, sign in ((lower, 1), (upper, -1)):
        for point in points:
            gains[point.volume] += sign * bills[point]
    scores, score = {}, 0
    for volume in sorted(gains):
        scores[volume] = score = score + gains[volume]
    most = max(scores.values())
    best = [volume for volume, score in scores.items() if score == most]
    return best[0], best[-1]


def _table(run: _Run, own: list[Point]) -> Table:
    """Bills that are on a neighbour's line too may not be this table's, so they do not narrow it."""
    is_printed = run.start is not ANY_LINE
    lines = run.start
    for point in own if is_printed or _usages(own) >= _LEAST_USAGES - 1 else run.points:
        lines = lines.through(*point) or lines
    reach = run.points[0].volume, run.points[-1].volume
    return Table(lines, own[0].volume, own[-1].volume, reach, _usages(own), is_printed, *likeliest(lines))


def likeliest(lines: Lines) -> tuple[int, Fraction]:
    """A unit price in whole sen if there is one, and with it the roundest basic charge."""
    least, greatest = lines.units
    middle = (least + greatest) / 2
    near = range(
        max(ceil(least), floor(middle) - _MOST_UNITS_TRIED),
        min(floor(greatest), floor(middle) + _MOST_UNITS_TRIED) + 1,
    )
    choices = [
        (*roundest(*found.span(0), _ROUND_BASICS), sen) for sen in near if (found := lines.at_unit(sen))
    ]
    if choices:
        _, basic, sen = min(choices, key=lambda choice: (choice[0], abs(choice[2] - middle)))
        return basic, Fraction(sen)
    return roundest(*lines.span(0), _ROUND_BASICS)[1], Fraction(round(100 * middle), 100)
