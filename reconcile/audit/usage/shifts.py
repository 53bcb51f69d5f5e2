"""A step in usage that lasts: a rise may be a leak, and a fall a meter that runs slow."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from reconcile.audit.history import History
from reconcile.audit.results import Found
from reconcile.audit.usage.readings import Moves, Peers, Reading, is_steady, ratio, year_before
from reconcile.core.findings import REVIEW, Finding
from reconcile.core.messages import msg

CODE = "usage-shift"
# Three months are held against the three before. A step that is not on record shows for three more.
MONTHS = 3
RISE, FALL, _LEAST_M3 = 1.7, 2.2, 10
# By the meter alone, whatever the season; and between the nearest months of the two levels.
_BY_THE_METER, _APART = 1.4, 1.3
# How far the months of one level may differ, once the season is taken out; and where it cannot be.
_STEADY, _STEADY_ALONE = 1.7, 1.35
_MANY_PEERS = 50
_MONTHS_ALONE, _MONTHS_ALONE_IN_AUTUMN, _HEATING_STARTS = 6, 9, (10, 11, 12, 1)


def check_shifts(series: list[Reading], peers: Peers, history: History) -> Iterator[Found]:
    if len(series) < 2 * MONTHS:
        return
    full = [reading for reading in series if reading.is_full]
    usages, resumes = [reading.usage for reading in full], 0

    def steps(first: int) -> Iterator[int]:
        places = range(max(first, MONTHS), len(full) - MONTHS + 1)
        return (at for at in places if is_large(usages, at) and _is_step(series, full, at, peers))

    # Peers are slow to compare, so earlier steps are looked for only if a later one could be raised.
    own = next((at for at, reading in enumerate(full) if not history.holds(reading.result)), len(full))
    for at in steps(0) if any(steps(own - 2 * MONTHS + 1)) else ():
        if at >= resumes:
            resumes = at + MONTHS
            yield from _flag(full, at, history)


def is_large(usages: Sequence[float], at: int) -> bool:
    """Whether the months from `at` differ enough from those before, by the meter alone."""
    then, now = sum(usages[at - MONTHS : at]), sum(usages[at : at + MONTHS])
    return (
        max(then, now) >= _BY_THE_METER * min(then, now)
        and abs(now - then) >= MONTHS * _LEAST_M3
        and all(usages[at - MONTHS : at + MONTHS])
    )


def _times(moved: float, rises: bool) -> float:
    return moved if rises else 1 / moved


def _is_step(series: list[Reading], full: list[Reading], at: int, peers: Peers) -> bool:
    before, after = full[at - MONTHS : at], full[at : at + MONTHS]
    if after[-1].month.since(before[0].month) > 3 * MONTHS:
        return False
    moved = ratio([r.usage for r in before], [r.usage for r in after])
    rises, moves = moved > 1, peers.moves(series, before, after)
    least = RISE if rises else FALL

    def beyond_season(then: Sequence[Reading], now: Sequence[Reading]) -> float:
        others = peers.moves(series, then, now)
        return ratio([r.usage for r in then], [r.usage for r in now]) / (others.median if others else 1)

    if _times(beyond_season(before, after), rises) < least or (moves and _is_within(moves, moved)):
        return False
    old, new = ([beyond_season(before[-1:], [r]) for r in part] for part in (before, after))
    gap = min(new) / max(old) if rises else min(old) / max(new)
    if gap < _APART or not (is_steady(old, _STEADY) and is_steady(new, _STEADY)):
        return False
    pairs = [(other, reading) for reading in after if (other := year_before(series, reading))]
    if len(pairs) > 1:
        then, now = zip(*pairs, strict=True)
        return _times(beyond_season(then, now), rises) >= least
    # A level that it has had before, or leaves again after a fall, is a season of its own.
    earlier = [beyond_season(after, [r]) for r in full[max(at - 12, 0) : at - MONTHS]]
    later = [beyond_season(before, [r]) for r in full[at + MONTHS : at + 12] if not rises]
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
        limit = max(limit, (RISE if rises else FALL) * moves.at(1 - spare) / moves.at(spare))
    return _times(moved / middle, rises) < limit


def _is_plain_alone(full: list[Reading], at: int, rises: bool) -> bool:
    """With no peers and no last year, only a supply that has shown no season can be judged."""
    months = _MONTHS_ALONE_IN_AUTUMN if rises and full[at].month.number in _HEATING_STARTS else _MONTHS_ALONE
    levels = (full[at - months : at], full[at : at + MONTHS])
    return at >= months and all(is_steady([r.usage for r in level], _STEADY_ALONE) for level in levels)


def _flag(full: list[Reading], at: int, history: History) -> Iterator[Found]:
    """On the month that shows it to last, or on a later one unless a closed month has it on record."""
    then, now = (fmean(r.usage for r in part) for part in (full[at - MONTHS : at], full[at : at + MONTHS]))
    for place in range(at + MONTHS - 1, min(at + 2 * MONTHS, len(full))):
        reading = full[place]
        if history.was_found(reading.result, CODE) or abs(reading.usage - now) > abs(reading.usage - then):
            return
        if not history.holds(reading.result):
            key = "usage.rise" if now > then else "usage.fall"
            message = msg(key, since=full[at].month, months=place - at + 1, now=round(now), then=round(then))
            yield reading.result, Finding(message, CODE, REVIEW)
            return
