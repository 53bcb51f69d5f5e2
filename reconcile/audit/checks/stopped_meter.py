"""No usage where there was usage before and the season does not explain it."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from reconcile.audit.check import Stage, whole_run
from reconcile.audit.contracts.lifetime import AFTER_CLOSING
from reconcile.audit.results import Found, Result, month_of_bill
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.usage.peers import PeerMoves, Peers
from reconcile.audit.usage.readings import Reading, Readings, is_steady, year_before
from reconcile.core.findings import FindingCode, Subject
from reconcile.core.messages import msg

STOPPED_METER = FindingCode("stopped-meter", Subject.USAGE, column="usage")
# One empty month may be a holiday, so it is raised only while it is the last, and if much hangs on it.
_LEAST_MONTHS, _LEAST_BEFORE_M3 = 2, 5
# Others must still use this share of what they did, and few of them may have fallen to a quarter.
_PEERS_KEEP, _FALLEN = 0.7, 0.25
# Without peers: steady for this many months, or for fewer if it stops in winter.
_STEADY_MONTHS, _STEADY_BEFORE_WINTER, _WINTER = 6, 3, (12, 1, 2)


@whole_run(STOPPED_METER, stage=Stage.USAGE, order=20, gathers=(Readings,))
def find_stopped_meters(run: RunFacts) -> Iterator[Found]:
    for series in run.fact(Readings):
        if not all(series.usages):
            yield from _check_series(series.readings, run.fact(Peers).of(series), run)


def _check_series(series: list[Reading], peers: PeerMoves, run: RunFacts) -> Iterator[Found]:
    full = [reading for reading in series if reading.is_full]
    before: list[Reading] = []
    for is_used, readings in groupby(full, key=lambda reading: reading.usage > 0):
        empty = list(readings)
        if not is_used and before and _is_unexplained(series, before, empty, peers):
            if len(empty) >= _LEAST_MONTHS:
                yield from _flag(before[-1], empty, run)
            elif empty[0] == series[-1]:
                yield from _flag_first(series, before[-1], peers, run)
        before += empty


def _is_unexplained(
    series: list[Reading], before: list[Reading], empty: list[Reading], peers: PeerMoves
) -> bool:
    last, first = before[-1], empty[:_LEAST_MONTHS]
    # A meter that stops within a month shows part of that month's usage.
    usual = max(before[-2:], key=lambda reading: reading.usage)
    if usual.usage < _LEAST_BEFORE_M3 or first[0].month.since(last.month) > 3:
        return False
    last_year = [other for reading in first if (other := year_before(series, reading))]
    if last_year:
        return all(other.usage >= _LEAST_BEFORE_M3 for other in last_year)
    if any(not reading.usage for reading in before):
        return False
    moves = peers([last], first)
    if moves and moves.is_common(min(_FALLEN, moves.median / 2)):
        return False
    if moves and moves.median >= _PEERS_KEEP and not _was_fading(before):
        return True
    months = _STEADY_BEFORE_WINTER if first[0].month.number in _WINTER else _STEADY_MONTHS
    return len(before) >= months and is_steady([reading.usage for reading in before[-months:]], 2)


def _was_fading(before: Sequence[Reading]) -> bool:
    """As heating or cooling does at the end of its season."""
    if len(before) < 3:
        return False
    first, second, third = (reading.usage for reading in before[-3:])
    return first > second > 1.2 * third and first > 2.5 * third and first > 1.15 * second


def _flag_first(series: list[Reading], last: Reading, peers: PeerMoves, run: RunFacts) -> Iterator[Found]:
    """Flag a first empty month, with the usage that last year or else the season suggests."""
    empty = series[-1]
    row, used = run.table[empty.position], run.table[last.position]
    moves, last_year = peers([last], [empty]), year_before(series, empty)
    usual = last_year.usage if last_year else last.usage * (moves.median if moves else 1)
    beyond_basic = (used.bill.total or 0) - (row.bill.total or 0)
    yen = round(usual * float(beyond_basic) / float(used.bill.volume or 1))
    if yen >= run.scope.spike_yen and not _is_closing(row):
        message = msg(
            "usage.none-used",
            last=used.bill.volume,
            other=month_of_bill(used),
            usual=round(usual),
            yen=round(yen, -2),
        )
        yield row, STOPPED_METER.finding(message)


def _is_closing(row: Result) -> bool:
    """Tell whether the list says that the site closed by this reading, or may have."""
    if row.contract is None or row.bill.period is None:
        return False
    closed, hint = row.contract.contract.closed, row.contract.contract.closing_hint
    return closed.earliest <= row.bill.period.end if closed else hint is not None and not hint.is_header


def _flag(last: Reading, empty: list[Reading], run: RunFacts) -> Iterator[Found]:
    # What was taken for one month's absence says nothing for a second.
    if any(run.history.was_accepted(reading.position, STOPPED_METER) for reading in empty[1:]):
        return
    used = run.table[last.position]
    message = msg(
        "usage.stopped",
        months=len(empty),
        since=empty[0].month,
        usual=used.bill.volume,
        other=month_of_bill(used),
    )
    rows = (run.table[reading.position] for reading in empty)
    yield from ((row, STOPPED_METER.finding(message)) for row in rows if AFTER_CLOSING.name not in row.codes)
