"""Holds one bill against the tables learnt for its month."""

from collections.abc import Hashable, Iterable, Mapping
from enum import Enum, auto
from fractions import Fraction
from math import floor
from typing import NamedTuple

from reconcile.audit.causes.catalogue import MISTAKES
from reconcile.audit.estimates.intervals import SEN, YEN
from reconcile.audit.estimates.months import MonthTables, confirms
from reconcile.audit.estimates.tables import Printed, Table
from reconcile.core.months import Month

# No table is so narrow that its limit is less than this multiple of the one before.
_NARROWEST_TABLE = Fraction(5, 4)
# How far a table that no bills show may jump at its limit.
_JUMP = Fraction(1, 10)
_MONTH_DAYS = 30


class Seen(NamedTuple):
    """What tells about a bill. Equal bills are judged once."""

    volume: int
    total: int
    # The parts of a month that it may have been billed for, the likeliest first.
    shares: tuple[Fraction | int, ...] = (1,)
    meters: int = 1
    printed: Printed | None = None
    # Whatever else might change its price, such as options or a contract quantity.
    terms: Hashable = None
    # A closing goes by the season of the reading that would have followed, which may have other tables.
    in_other_month: bool = False


class Outcome(Enum):
    AGREES = auto()
    DIFFERS = auto()
    TOO_FEW = auto()
    NO_PLAIN_TABLES = auto()
    ALIKE = auto()


class Verdict(NamedTuple):
    outcome: Outcome
    likely: int = 0
    table: Table | None = None
    # The mistake that gives the billed total, by its code.
    cause: str = ""
    # The other month whose tables give its total, where that is the cause.
    prices_of: Month | None = None


class Judged(NamedTuple):
    """A month. `added_tax` is the percentage that goes on top of its tables, if they are before tax."""

    found: MonthTables
    added_tax: int
    verdicts: dict[Seen, Verdict]

    def agreeing(self, bills: Mapping[Seen, int]) -> int:
        return sum(
            bills[seen] for seen, verdict in self.verdicts.items() if verdict.outcome is Outcome.AGREES
        )


def before_tax(total: int, percent: int) -> int | None:
    net = -(-100 * total // (100 + percent))
    return net if net + net * percent // 100 == total else None


def _agreeing_table(month: Judged, seen: Seen, tables: Iterable[Table] | None = None) -> Table | None:
    net = before_tax(seen.total, month.added_tax)
    for share in seen.shares if net is not None else ():
        for table in tables or month.found.around(
            seen.volume if share == 1 else Fraction(seen.volume) / share
        ):
            for meters in {seen.meters, 1}:  # The basic charge is for each meter, or for the contract.
                least, greatest = month.found.span(table, seen.volume, share * meters)
                # A prorated basic charge may have been cut to the sen.
                if confirms((least - SEN * (share != 1), greatest), (net or 0) * YEN):
                    return table
    return None


def _with_tax(month: Judged, charge: int | Fraction) -> int:
    net = floor(charge) // YEN
    return net + net * month.added_tax // 100


def _likely(month: Judged, seen: Seen, table: Table) -> int:
    months = seen.shares[0] * seen.meters
    least, greatest = month.found.span(table, seen.volume, months)
    charge = floor(table.basic * months + month.found.unit(table) * seen.volume)
    return _with_tax(month, min(max(charge, least), greatest))


def compare(month: Judged, seen: Seen) -> Verdict:
    if table := _agreeing_table(month, seen):
        return Verdict(Outcome.AGREES, seen.total, table)
    usage = Fraction(seen.volume) / seen.shares[0]
    around = month.found.around(usage)
    if not around:
        return Verdict(Outcome.TOO_FEW)
    reaching = [table for table in around if table.reach[0] <= usage <= table.reach[1]]
    table = min(reaching or around, key=lambda table: _likely(month, seen, table))
    no_room = len(around) == 2 and around[1].reach[0] <= _NARROWEST_TABLE * around[0].reach[1]
    if reaching or no_room:
        spans = [month.found.span(near, seen.volume, seen.shares[0] * seen.meters) for near in around]
        is_open = any(_with_tax(month, low) <= seen.total <= _with_tax(month, high) for low, high in spans)
        is_open = is_open and before_tax(seen.total, month.added_tax) is not None
    else:
        is_open = _unseen_table_might_give(month, seen, usage, around)
    return Verdict(Outcome.TOO_FEW if is_open else Outcome.DIFFERS, _likely(month, seen, table), table)


def _unseen_table_might_give(month: Judged, seen: Seen, usage: Fraction, around: list[Table]) -> bool:
    """Tables roughly meet at their limits, and unit prices fall as usage rises, but never by half."""
    found, (share, *_) = month.found, seen.shares
    ceilings, floors = [], []
    for table in around:
        edge = min(max(floor(usage), table.reach[0]), table.reach[1])
        at_edge = found.span(table, edge)[0]
        ceilings.append(max(at_edge, found.span(table, floor(usage))[1]))
        floors.append(
            at_edge * usage / edge if usage < edge else at_edge + (usage - edge) * found.unit(table) / 2
        )
    least, greatest = max(floors) * share * (1 - _JUMP), min(ceilings) * share * (1 + _JUMP) * seen.meters
    return _with_tax(month, least) <= seen.total <= _with_tax(month, greatest)


def cause_of(month: Judged, neighbours: Mapping[Month, Judged], seen: Seen) -> tuple[str, Month | None]:
    """Return the first known mistake that gives the total on learnt tables, and any other month used."""
    for mistake in MISTAKES:
        if change := mistake.on_learnt_rates:
            tried = seen._replace(shares=(1,)) if change.whole_month else seen
            for used, other in neighbours.items() if change.other_month else [(None, month)]:
                if _agreeing_table(other, tried, other.found.tables if change.any_table else None):
                    return mistake.code, used
    return "", None


def days_that_give(month: Judged, seen: Seen) -> int | None:
    shares = ((days, Fraction(days, _MONTH_DAYS)) for days in range(1, 2 * _MONTH_DAYS + 3))
    return next(
        (days for days, share in shares if _agreeing_table(month, seen._replace(shares=(share,)))), None
    )
