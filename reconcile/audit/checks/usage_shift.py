"""A step in usage that lasts: a rise may be a leak, and a fall a meter that runs slow."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from reconcile.audit.check import Stage, whole_run
from reconcile.audit.results import Found
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.usage.peers import Moves, PeerMoves, Peers, ratio
from reconcile.audit.usage.readings import Reading, Readings, Series, is_steady, year_before
from reconcile.core.findings import FindingCode, Subject
from reconcile.core.messages import msg

USAGE_SHIFT = FindingCode("usage-shift", Subject.USAGE, column="usage")
# Three months are held against the three before. A step that is not on record shows for three more.
_MONTHS = 3
_RISE, _FALL, _LEAST_M3 = 1.7, 2.2, 10
# By the meter alone, whatever the season; and between the nearest months of the two levels.
_BY_THE_METER, _APART = 1.4, 1.3
# How far the months of one level may differ, once the season is taken out; and where it cannot be.
_STEADY, _STEADY_ALONE = 1.7, 1.35
_MANY_PEERS = 50
_MONTHS_ALONE, _MONTHS_ALONE_IN_AUTUMN, _HEATING_STARTS = 6, 9, (10, 11, 12, 1)


@whole_run(USAGE_SHIFT, stage=Stage.USAGE, order=30, gathers=(Readings,))
def find_shifts(run: RunFacts) -> Iterator[Found]:
    peers, history_from = run.fact(Peers), run.history.first
    for series in run.fact(Readings):
        if len(series.usages) < 2 * _MONTHS:
            continue
        full = series.full
        own = next(
            (at for at, position in enumerate(full.positions) if position < history_from), len(full.usages)
        )
        # Peers are slow to compare, so earlier steps are looked for only if a later one could be raised.
        if any(_steps(series, full, own - 2 * _MONTHS + 1, peers)):
            resumes = 0
            for at in _steps(series, full, 0, peers):
                if at >= resumes:
                    resumes = at + _MONTHS
                    yield from _flag(full.readings, at, run)


def _steps(series: Series, full: Series, first: int, peers: Peers) -> Iterator[int]:
    """Yield the places among the `full` readings, from `first` on, at which a new level begins."""
    usages, months = full.usages, full.shape.months
    for at in range(max(first, _MONTHS), len(usages) - _MONTHS + 1):
        then, now = usages[at - _MONTHS : at], usages[at : at + _MONTHS]
        if _is_large(then, now):
            moved, sides = ratio(then, now), (months[at - _MONTHS : at], months[at : at + _MONTHS])
            least, most = peers.season_range(series.shape, *sides)
            if moved / least < _RISE and most / moved < _FALL:
                continue
            moves = peers.moves_between(series.shape, *sides, moved)
            beyond_season = moved / moves.median if moves else moved
            is_far = _times(beyond_season, moved > 1) >= (_RISE if moved > 1 else _FALL)
            if not is_far or (moves and _is_within(moves, moved)):
                continue
            if _is_step(series.readings, full.readings, at, peers.of(series)):
                yield at


def _is_large(then: Sequence[float], now: Sequence[float]) -> bool:
    """Tell whether the later months differ enough from those before, by the meter alone."""
    old, new = sum(then), sum(now)
    is_far = new >= _BY_THE_METER * old or old >= _BY_THE_METER * new
    return is_far and abs(new - old) >= _MONTHS * _LEAST_M3 and all(then) and all(now)


def _times(moved: float, rises: bool) -> float:
    return moved if rises else 1 / moved


def _is_step(series: list[Reading], full: list[Reading], at: int, peers: PeerMoves) -> bool:
    """Tell whether a large move beyond the season is between two steady levels, and new to the supply."""
    before, after = full[at - _MONTHS : at], full[at : at + _MONTHS]
    if after[-1].month.since(before[0].month) > 3 * _MONTHS:
        return False
    moved = ratio([r.usage for r in before], [r.usage for r in after])
    rises, moves = moved > 1, peers(before, after)
    least = _RISE if rises else _FALL

    def beyond_season(then: Sequence[Reading], now: Sequence[Reading]) -> float:
        others = peers(then, now)
        return ratio([r.usage for r in then], [r.usage for r in now]) / (others.median if others else 1)

    old, new = ([beyond_season(before[-1:], [r]) for r in part] for part in (before, after))
    gap = min(new) / max(old) if rises else min(old) / max(new)
    if gap < _APART or not (is_steady(old, _STEADY) and is_steady(new, _STEADY)):
        return False
    pairs = [(other, reading) for reading in after if (other := year_before(series, reading))]
    if len(pairs) > 1:
        then, now = zip(*pairs, strict=True)
        return _times(beyond_season(then, now), rises) >= least
    # A level that it has had before, or leaves again after a fall, is a season of its own.
    earlier = [beyond_season(after, [r]) for r in full[max(at - 12, 0) : at - _MONTHS]]
    later = [beyond_season(before, [r]) for r in full[at + _MONTHS : at + 12] if not rises]
    if sum(_times(level, rises) > 1 / _APART for level in earlier) > 1 or any(
        level > 1 / _APART for level in later
    ):
        return False
    return moves is not None or _is_plain_alone(full, at, rises)


def _is_within(moves: Moves, moved: float) -> bool:
    """Whether others differ from the season nearly as much. A few may have leaks of their own."""
    rises, middle = moved > moves.median, moves.median
    spare = max(moves.size // 20, 1 if moves.size >= 5 else 0) / (moves.size - 1)
    edge = _times(moves.at(1 - spare if rises else spare) / middle, rises)
    limit = max(edge**2, edge * 1.5)
    if moves.size < _MANY_PEERS and _times(middle, rises) > 1:
        # A few peers that differ among themselves do not show how strong a season can be.
        limit = max(limit, (_RISE if rises else _FALL) * moves.at(1 - spare) / moves.at(spare))
    return _times(moved / middle, rises) < limit


def _is_plain_alone(full: list[Reading], at: int, rises: bool) -> bool:
    """With no peers and no last year, only a supply that has shown no season can be judged."""
    months = _MONTHS_ALONE_IN_AUTUMN if rises and full[at].month.number in _HEATING_STARTS else _MONTHS_ALONE
    levels = (full[at - months : at], full[at : at + _MONTHS])
    return at >= months and all(is_steady([r.usage for r in level], _STEADY_ALONE) for level in levels)


def _flag(full: list[Reading], at: int, run: RunFacts) -> Iterator[Found]:
    """On the month that shows it to last, or on a later one unless a closed month has it on record."""
    then, now = (fmean(r.usage for r in part) for part in (full[at - _MONTHS : at], full[at : at + _MONTHS]))
    for place in range(at + _MONTHS - 1, min(at + 2 * _MONTHS, len(full))):
        reading = full[place]
        if run.history.was_found(reading.position, USAGE_SHIFT) or abs(reading.usage - now) > abs(
            reading.usage - then
        ):
            return
        if reading.position < run.history.first:
            key = "usage.rise" if now > then else "usage.fall"
            message = msg(key, since=full[at].month, months=place - at + 1, now=round(now), then=round(then))
            yield run.table[reading.position], USAGE_SHIFT.finding(message)
            return
