"""A misread meter: one month far above the usual, a rise that the next gives back, or a lost digit."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from math import pow, sqrt

from reconcile.audit.check import Stage, whole_run
from reconcile.audit.results import Found, Result, month_of_bill
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.usage.peers import Moves, Peers, is_for_one_season
from reconcile.audit.usage.readings import Readings, Series, Shape, is_steady
from reconcile.audit.usage.usual import InSeries, Suggestion, usual_usage
from reconcile.core.findings import Finding, FindingCode, Subject
from reconcile.core.messages import Message, msg
from reconcile.rating.price import total_afresh
from reconcile.rating.rate import unknown_table

USAGE_SPIKE = FindingCode("usage-spike", Subject.USAGE, column="usage")
# The usual usage is known only as well as the peers agree. That lowers the limit, by this share at most.
_MOST_DOUBT = 0.1
# What this share of the peers did too is a season of their own.
_COMMON = 0.15
# A rise that is given back must be the limit to a power: so many times the peers' scatter, from this up to 1.
_SCATTERS, _LEAST_POWER = 7.2, 0.4
# If the second reading is like so many that follow, the first is the odd one.
_OUTWEIGH_THE_FIRST = 5
# With no peers to show it: what heating may add in a month, in which months, and what a whole season may.
_HEATING, _HEATING_RISES, _HEATING_FALLS, _ONE_SEASON = 1.5, (11, 12, 1), (2, 3, 4, 5), 4
# In yen. No gas costs less.
_CHEAPEST_M3 = 50
# A home may well use a tenth for a month. A business seldom does.
_LEAST_BEFORE_DROP_M3, _DROP = 200, (7, 14)


@whole_run(USAGE_SPIKE, stage=Stage.USAGE, order=10, gathers=(Readings,))
def find_spikes(run: RunFacts) -> Iterator[Found]:
    bounds = cache(partial(_ordinary_steps, run.fact(Peers), float(run.scope.spike_ratio)))
    for series in run.fact(Readings):
        usages, places = series.usages, set[int]()
        # Few readings differ enough from a neighbour to be looked into.
        for at, (least, most) in enumerate(bounds(series.shape)):
            before, after = usages[at], usages[at + 1]
            if after > most * before:
                places.add(at + 1)
            if after < least * before:
                places.add(at)
        if places:
            # What is said of a bill's own reading replaces what is said of it for the one before.
            yield from dict(_check_series(series, sorted(places), run)).items()


def _ordinary_steps(peers: Peers, times: float, shape: Shape) -> list[tuple[float, float]]:
    """Return for each step of such a series the ratios between which neither reading can be queried."""
    far, found = times * (1 - _MOST_DOUBT), []
    for options in peers.monthly_moves(shape):
        seasons = [moves.median if moves else 1 for moves in options]
        fall = min(far, *(_least_given_back(moves, times) for moves in options))
        found.append((max(seasons) / fall, min(seasons) * far))
    return found


def _check_series(series: Series, places: Sequence[int], run: RunFacts) -> Iterator[Found]:
    readings, peers, times = series.readings, run.fact(Peers).of(series), float(run.scope.spike_ratio)
    is_seasonal = is_for_one_season(series.shape)
    for at in places:
        month, usage = InSeries(readings, at, peers), series.usages[at]
        if usual := _usual_if_given_back(month, times):
            yield from _flag_given_back(month, usual, run)
        elif usage >= _LEAST_BEFORE_DROP_M3 and _next_has_lost_a_digit(month, run):
            result, other = (
                run.table[position] for position in (series.positions[at + 1], series.positions[at])
            )
            message = msg(
                "usage.dip", usage=result.bill.volume, usual=other.bill.volume, other=month_of_bill(other)
            )
            _, yen = _excess(result, usage / series.usages[at + 1])
            yield result, _spike(message, yen)
        elif usual := _usual_if_far_above(month, times, is_seasonal) or _usual_until_then(month, times):
            yield from _flag_rise(month, usual, run)


def _usual_if_far_above(month: InSeries, times: float, is_seasonal: bool) -> float | None:
    """Return the usual usage, if the reading is so many times that and no season explains it."""
    usage, neighbours = month.reading.usage, month.neighbours()
    if not neighbours:
        return None
    # Half way to the limit: a usage within this of another is like it.
    alike = sqrt(times)
    usual = usual_usage(neighbours, alike)
    doubt = min(_MOST_DOUBT, max(near.moves.scatter if near.moves else 0 for near in neighbours))
    if usage < times * (1 - doubt) * usual * _unseen_season(month, neighbours, alike, is_seasonal):
        return None
    # A supply that only stayed level, while its peers fell, was not misread.
    if usage < alike * min(near.other.usage for near in neighbours):
        return None
    if all(n.moves and n.moves.is_common_rise(month.moved_from(n) / alike, _COMMON) for n in neighbours):
        return None
    further = [usage < alike * other.usage for other in month.further()]
    if 2 * sum(further) >= max(len(further), 1) or usage < alike * max(month.in_other_years(), default=0):
        return None
    return usual


def _usual_until_then(month: InSeries, times: float) -> float | None:
    """Return the usual usage by the earlier months alone, so that a second high reading clears no first.

    Only peers can show that a rise which lasts is no season.
    """
    alone = month._replace(looks_ahead=False)
    if not any(near.moves for near in alone.neighbours()):
        return None
    if not (usual := _usual_if_far_above(alone, times, is_seasonal=False)):
        return None

    def alike(steps: range) -> int:
        return sum(month.reading.usage < sqrt(times) * other.usage for other in month.suggested_by(steps))

    is_first_odd = month.at == 1 and alike(range(1, 1 + _OUTWEIGH_THE_FIRST)) == _OUTWEIGH_THE_FIRST
    is_back_to_a_level = alike(range(-12, 0)) > 1
    return None if is_first_odd or is_back_to_a_level else usual


def _unseen_season(
    month: InSeries, neighbours: Sequence[Suggestion], alike: float, is_seasonal: bool
) -> float:
    """Return how much of a rise may be a season that the peers do not show."""
    near = neighbours[0]
    if is_seasonal and not near.moves:
        return _ONE_SEASON
    # A season comes and goes by steps, so it does not stand out from both sides.
    if len(neighbours) > 1:
        return 1
    is_last = near.other.month < month.reading.month
    beyond = month.suggested_by((-2, -3) if is_last else (2, 3))
    if near.moves:
        # It may be going on as it began.
        step = near.usage / beyond[0].usage if beyond and beyond[0].usage else 1
        return min(step, alike**2) if step > alike else 1
    if beyond and is_steady([own.usage for own in (near, *beyond)], sqrt(alike)):
        return 1
    return _HEATING if month.reading.month.number in (_HEATING_RISES if is_last else _HEATING_FALLS) else 1


def _least_given_back(moves: Moves | None, times: float) -> float:
    """Return how many times the next reading a rise must be. The steadier the peers, the less stands out."""
    return pow(times, min(max(_SCATTERS * moves.scatter, _LEAST_POWER), 1)) if moves else times


def _usual_if_given_back(month: InSeries, times: float) -> float | None:
    """Return the usual usage, if the next reading lacks about what this one has too much."""
    usage, following = month.reading.usage, month.suggested_by([1])
    if not following or following[0].other.month != month.reading.month.shift(1):
        return None
    after, outside = following[0], month.neighbours((-1, 2))
    least = _least_given_back(month.peers([month.reading], [after.other]), times)
    if not outside or usage < least * after.usage:
        return None
    usual = usual_usage(outside, sqrt(times))
    excess, lack = usage - usual, (usual - after.usage) / (after.moves.median if after.moves else 1)
    if min(excess, lack) <= 0 or not is_steady((excess, lack), 2):
        return None
    if after.moves and after.moves.is_common_rise(month.moved_from(after) / sqrt(least), _COMMON):
        return None
    return usual


def _next_has_lost_a_digit(month: InSeries, run: RunFacts) -> bool:
    series, at = month.series, month.at
    if at + 1 == len(series) or not (series[at + 1].is_full and series[at + 1].usage):
        return False
    # Of two bills alone, the higher is taken for the slip, unless its month is past.
    if not (
        is_steady([r.usage for r in series[at - 1 : at + 1]], 2)
        if at
        else month.reading.position >= run.history.first
    ):
        return False
    low = month._replace(at=at + 1)
    usage, neighbours = low.reading.usage, low.neighbours()
    return (
        bool(neighbours)
        and all(other >= 3 * usage for other in low.in_other_years())
        and all(
            near.moves
            and not near.moves.is_common(2 * low.moved_from(near))
            and _DROP[0] < near.usage / usage < _DROP[1]
            for near in neighbours
        )
    )


def _excess(result: Result, share: float) -> tuple[int, int]:
    """Return the usual m3, which are this share of the bill's, and the yen that it charges beyond them."""
    usual, amounts = round(float(result.bill.volume or 0) * share), result.amounts
    if amounts and not unknown_table(amounts.case.at(usual)):
        return usual, round(amounts.total - total_afresh(amounts.case.at(usual)))
    # The total may have been worked on the right usage.
    yen = max(result.bill.total or 0, _CHEAPEST_M3 * (result.bill.volume or 0))
    return usual, round(float(yen) * (1 - share))


def _spike(message: Message, yen: int) -> Finding:
    return USAGE_SPIKE.finding(message)._replace(if_misread=yen)


def _flag_rise(month: InSeries, usual: float, run: RunFacts) -> Iterator[Found]:
    """Flag the high bill. If that is past, and was not queried then, flag the next if it is as high."""
    result, times = run.table[month.reading.position], month.reading.usage / usual
    volume, yen = _excess(result, 1 / times)
    if yen >= run.scope.spike_yen:
        other = run.table[month.neighbours()[0].other.position]
        message = msg(
            "usage.spike",
            usage=result.bill.volume,
            usual=volume,
            times=f"{times:.1f}",
            yen=yen,
            other=month_of_bill(other),
            its_usage=other.bill.volume,
        )
        yield result, _spike(message, yen)
        if _is_unseen(result, run):
            yield from _flag_still_high(month, usual, run)


def _flag_still_high(month: InSeries, usual: float, run: RunFacts) -> Iterator[Found]:
    for after in month.neighbours([1]):
        high, result = (run.table[reading.position] for reading in (month.reading, after.other))
        if after.usage >= float(run.scope.spike_ratio) * usual and not run.history.holds(result):
            volume, _ = _excess(high, usual / month.reading.usage)
            _, yen = _excess(result, usual / after.usage)
            rise = msg("usage.rose", high=high.bill.volume, usual=volume)
            message = msg(
                "usage.still-high", rise=rise, other=month_of_bill(high), usage=result.bill.volume, yen=yen
            )
            yield result, _spike(message, yen)


def _is_unseen(result: Result, run: RunFacts) -> bool:
    """Tell whether a bill is past, and no closed month has its spike on record."""
    return run.history.holds(result) and not run.history.was_found(result.position, USAGE_SPIKE)


def _flag_given_back(month: InSeries, usual: float, run: RunFacts) -> Iterator[Found]:
    """Flag the high bill. If that is past, and was not queried then, flag the low one."""
    high, low = (run.table[reading.position] for reading in month.series[month.at : month.at + 2])
    volume, yen = _excess(high, usual / month.reading.usage)
    # Both bills are out by that much.
    if 2 * yen < run.scope.spike_yen:
        return
    rise = msg("usage.rose", high=high.bill.volume, usual=volume)
    given_back = msg("usage.given-back", rise=rise, other=month_of_bill(low), low=low.bill.volume, yen=yen)
    yield high, _spike(given_back, yen)
    if _is_unseen(high, run) and not run.history.holds(low):
        gives_back = msg(
            "usage.gives-back", rise=rise, other=month_of_bill(high), low=low.bill.volume, yen=yen
        )
        yield low, _spike(gives_back, -yen)
