"""What the bills that cannot be proved show of a month's rates, laid out as the utility's notice would be."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from reconcile.audit.estimates.against_tables import Judged, Outcome, Seen, before_tax
from reconcile.audit.estimates.intervals import LITRES, YEN, roundest
from reconcile.audit.estimates.tables import Table, likeliest
from reconcile.core.exact import Amount, Number, as_amount, simplest, simplified
from reconcile.core.findings import Basis
from reconcile.core.months import Month

_ROUND_LIMITS = tuple(m3 * LITRES for m3 in (100, 50, 10, 5, 1))
_MOST_SHIFTS_TRIED = 20


class LearntRate(NamedTuple):
    """Without figures it stands for usages of which the bills show too little."""

    up_to: Amount | None
    basic: Amount | None = None
    unit: Amount | None = None
    bills: int = 0
    # The least and the greatest unit price that the bills allow.
    units: tuple[Amount, Amount] | None = None
    table: str | None = None
    flow_basic: Amount | None = None
    # For a table that was learnt: the usages that show it.
    usages: tuple[Amount, Amount] | None = None
    # For such a table too: the usage that it begins above.
    above: Amount | None = None


class Learnt(NamedTuple):
    utility: str
    contract: str
    month: Month
    basis: Basis
    rates: list[LearntRate]
    before_tax: bool
    # Where only the adjustment was learnt: the least and the greatest that it can be.
    adjustment: tuple[Amount, Amount] | None = None
    # The bills show it in place of our own figures, so it may be their shared mistake.
    is_off_estimate: bool = False


class _Line(NamedTuple):
    table: Table
    basic: int
    unit: Fraction
    bills: list[Seen]
    # The least and the greatest usage of a month that was seen on it.
    reach: tuple[Fraction, Fraction]

    def gives(self, seen: Seen, added_tax: int) -> bool:
        charge = self.basic * seen.shares[0] * seen.meters + self.unit * seen.volume
        return charge // YEN == before_tax(seen.total, added_tax)


def rates_of(month: Judged, bills: Counter[Seen]) -> list[LearntRate]:
    on: dict[Table, list[Seen]] = {table: [] for table in month.found.tables}
    strays = []
    for seen, (outcome, _, table, *_) in sorted(month.verdicts.items(), key=lambda item: item[0][:3]):
        if outcome is Outcome.AGREES and table:
            on[table].append(seen)
        else:
            strays.append(_usage(seen))
    if not any(on.values()):
        return []
    shifts = month.found.shifts
    tried = sorted(shifts, key=lambda shift: abs(shift - shifts[len(shifts) // 2]))[:_MOST_SHIFTS_TRIED]
    lines = max(
        ([_line(table, seen, shift, month.added_tax) for table, seen in on.items()] for shift in tried),
        key=lambda lines: sum(line.gives(seen, month.added_tax) for line in lines for seen in line.bills),
    )
    return list(_rates(lines, strays, month, bills))


def _usage(seen: Seen) -> Fraction:
    return Fraction(seen.volume) / seen.shares[0]


def _line(table: Table, bills: list[Seen], shift: int, added_tax: int) -> _Line:
    """Prorated bills tell more of the basic charge, now that their table is known."""
    lines = table.lines
    for seen in bills:
        if seen.meters == 1 and (seen.shares[0] != 1 or table.first <= seen.volume <= table.last):
            low = (before_tax(seen.total, added_tax) or 0) * YEN - shift * seen.volume
            lines = lines.through(seen.volume, low, seen.shares[0]) or lines
    basic, unit = likeliest(lines)
    usages = [*map(Fraction, table.reach), *map(_usage, bills)]
    return _Line(table, basic, unit + shift, bills, (min(usages), max(usages)))


def _rates(
    lines: list[_Line], strays: list[Fraction], month: Judged, bills: Counter[Seen]
) -> Iterator[LearntRate]:
    """Yield each table within the usages that were seen on it, since the bills tell nothing of others."""
    last: int | None = None
    for line, upper in zip(lines, [*lines[1:], None], strict=True):
        above = (ceil(line.reach[0] / LITRES) - 1) * LITRES
        limit = ceil(line.reach[1] / LITRES) * LITRES
        if upper:
            # Bills near a limit may lie on both lines.
            limit = min(limit, _limit(line, upper, month.added_tax))
        has_gap = (last or 0) < above < limit
        if has_gap and any((last is None or last < usage) and usage <= above for usage in strays):
            yield LearntRate(up_to=_m3(above))
        least, greatest = line.table.lines.units
        units = ceil(least) + month.found.shifts[0], floor(greatest) + month.found.shifts[-1]
        yield LearntRate(
            up_to=_m3(limit),
            basic=as_amount(simplest(line.basic, YEN)),
            unit=_yen(line.unit),
            bills=sum(bills[seen] for seen in line.bills),
            units=(_yen(min(Fraction(units[0]), line.unit)), _yen(max(Fraction(units[1]), line.unit))),
            usages=(_m3(line.table.reach[0]), _m3(line.table.reach[1])),
            above=_m3(above) if has_gap else _m3(last) if last else None,
        )
        last = limit
    if any(usage > (last or 0) for usage in strays):
        yield LearntRate(up_to=None)


def _limit(lower: _Line, upper: _Line, added_tax: int) -> int:
    """A round usage that leaves each bill on a line that gives it, near where the two lines cross."""
    least = max([lower.table.last, *(ceil(_usage(s)) for s in lower.bills if not upper.gives(s, added_tax))])
    beyond = min(
        [upper.table.first, *(ceil(_usage(s)) for s in upper.bills if not lower.gives(s, added_tax))]
    )
    greatest = max(least, beyond - 1)
    if lower.unit != upper.unit:
        crossing = (upper.basic - lower.basic) / (lower.unit - upper.unit)
        near = max(least, floor(crossing * 49 / 50)), min(greatest, ceil(crossing * 51 / 50))
        least, greatest = near if near[0] <= near[1] else (least, greatest)
    return roundest(least, greatest, (*_ROUND_LIMITS, LITRES // 10))[1]


def _m3(litres: int) -> Amount:
    return as_amount(simplest(litres, LITRES))


def _yen(sen: Number) -> Amount:
    return as_amount(simplified(Fraction(sen) / 100))
