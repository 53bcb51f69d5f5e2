"""One month that is ten times its neighbours, or a tenth of them: a digit has slipped."""

from collections.abc import Iterator
from statistics import median

from reconcile.audit.bill_table import BillTable
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.results import Found, place_of
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.usage.peers import Moves, PeerMoves, Peers, ratio
from reconcile.audit.usage.readings import Reading, Readings, is_steady
from reconcile.core.findings import FindingCode, Subject
from reconcile.core.messages import msg

USAGE_SPIKE = FindingCode("usage-spike", Subject.USAGE, column="usage")
# Seasons change by steps, so they stay under this beside both neighbours.
_TIMES_BOTH_NEIGHBOURS = 5
# Beside one, it may be the start of a season that the files do not show, unless enough peers show it.
_TIMES_ONE_NEIGHBOUR, _TIMES_WITH_PEERS, _ENOUGH_PEERS = 8, 6, 5
_TIMES_MEDIAN, _TIMES_LAST_YEAR = 2, 3
_LEAST_EXCESS_M3 = 50
# A home may well use a tenth for a month. A business seldom does.
_LEAST_BEFORE_DROP_M3, _DROP = 200, (7, 14)
_HISTORY = 14
_NEAR_MONTHS, _NEAR_WITH_PEERS = 2, 4


@whole_run(USAGE_SPIKE, stage=Stage.USAGE, order=10, gathers=(Readings,))
def find_spikes(run: RunFacts) -> Iterator[Found]:
    for series in run.fact(Readings):
        usages = series.usages
        # Only a jump or a drop is looked into.
        for at, usage in enumerate(usages):
            beside = usages[at - 1 if at else 1]
            if usage >= _LEAST_EXCESS_M3 and usage > 3 * beside:
                yield from _check_rise(series.readings, at, run.fact(Peers).of(series), run)
            elif beside >= _LEAST_BEFORE_DROP_M3 and at and 0 < 5 * usage < beside:
                yield from _check_drop(series.readings, at, run.fact(Peers).of(series), run)


def _neighbours(series: list[Reading], at: int, peers: PeerMoves) -> list[tuple[Reading, Moves | None]]:
    reading, found = series[at], []
    for other in series[max(at - 1, 0) : at] + series[at + 1 : at + 2]:
        moves = peers([other], [reading]) if other.is_full else None
        if other.is_full and abs(other.month.since(reading.month)) <= (
            _NEAR_WITH_PEERS if moves else _NEAR_MONTHS
        ):
            found.append((other, moves))
    return found


def _others(series: list[Reading], at: int) -> tuple[list[float], list[float]]:
    """The usage of its other months, and of those in the same season of another year."""
    others = [r for r in series[max(at - _HISTORY, 0) : at] + series[at + 1 : at + 1 + _HISTORY] if r.is_full]
    same_season = (r for r in others if abs(abs(r.month.since(series[at].month)) - 12) <= 1)
    return [r.usage for r in others], [r.usage for r in same_season]


def _check_rise(series: list[Reading], at: int, peers: PeerMoves, run: RunFacts) -> Iterator[Found]:
    reading, neighbours = series[at], _neighbours(series, at, peers)
    usage, (others, same_season) = reading.usage, _others(series, at)
    usual = max((other for other, _ in neighbours), key=lambda other: other.usage, default=None)
    if usual is None or not usual.usage or usage - usual.usage < _LEAST_EXCESS_M3:
        return
    if usage <= _TIMES_MEDIAN * median(others) or any(usage <= _TIMES_LAST_YEAR * u for u in same_season):
        return
    for other, moves in neighbours:
        is_known = moves is not None and moves.same_tariff and moves.size >= _ENOUGH_PEERS
        season = max(moves.median, 0.6 if is_known else 1) if moves else 1
        if len(neighbours) == 2:
            limit = _TIMES_BOTH_NEIGHBOURS
        elif moves and moves.is_common(max(ratio([other.usage], [usage]) / 2, 2 * moves.median)):
            return
        else:
            limit = _TIMES_WITH_PEERS if is_known else _TIMES_ONE_NEIGHBOUR
        if usage <= limit * season * other.usage:
            return
    if len(neighbours) == 2 or not _is_back_from_a_holiday(series, at, usual, peers):
        yield _flag("finding.spike", reading, usual, run.table)


def _is_back_from_a_holiday(series: list[Reading], at: int, neighbour: Reading, peers: PeerMoves) -> bool:
    """A lone neighbour may be the odd one, which the month beyond it shows."""
    beyond = at + (2 if neighbour.month > series[at].month else -2)
    if not (0 <= beyond < len(series) and series[beyond].is_full):
        return False
    moves = peers([series[beyond]], [series[at]])
    return series[at].usage < _TIMES_LAST_YEAR * series[beyond].usage * (max(moves.median, 1) if moves else 1)


def _check_drop(series: list[Reading], at: int, peers: PeerMoves, run: RunFacts) -> Iterator[Found]:
    reading, before, neighbours = series[at], series[at - 1], _neighbours(series, at, peers)
    # Of two bills alone, the higher is taken for the slip, unless its month is past.
    usual = (
        is_steady([r.usage for r in series[at - 2 : at]], 2)
        if at > 1
        else before.position >= run.history.first
    )
    if not (usual and neighbours and reading.is_full):
        return
    if any(usage < _TIMES_LAST_YEAR * reading.usage for usage in _others(series, at)[1]):
        return
    for other, moves in neighbours:
        if moves is None or moves.is_common(2 * ratio([other.usage], [reading.usage])):
            return
        if not _DROP[0] < other.usage * moves.median / reading.usage < _DROP[1]:
            return
    yield _flag("usage.dip", reading, before, run.table)


def _flag(key: str, reading: Reading, usual: Reading, table: BillTable) -> Found:
    result, other = table[reading.position], table[usual.position]
    message = msg(key, usage=result.bill.volume, usual=other.bill.volume, other=place_of(other))
    return result, USAGE_SPIKE.finding(message)
