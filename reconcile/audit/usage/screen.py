"""Which supplies' latest readings a check could flag, told from their usages alone. It errs towards more."""

from collections.abc import Iterator, Sequence
from itertools import chain

from reconcile.audit.usage import shifts, spikes
from reconcile.audit.usage.readings import Group, Usages, moves_in
from reconcile.core.months import Month

# For the rounding of floats.
_SLACK = 1.001


def may_be_flagged(usages: Usages, other_readings: int) -> Iterator[tuple[Group, int]]:
    """Each by its group and its place in that. Every reading is a full one, and no month is missing.

    The run has up to `other_readings` more, which may move the season.
    """
    windows: set[Group] = set()
    for (tariff, months), flat in usages.items():
        yield from (((tariff, months), place) for place in _sudden(flat, len(months)))
        # A step is raised on its third month, or on one of the three after that.
        ends = range(max(len(months) - shifts.MONTHS, 2 * shifts.MONTHS), len(months) + 1)
        windows.update((tariff, months[end - 2 * shifts.MONTHS : end]) for end in ends)
    for tariff, window in windows:
        peers = {
            group: flat for group, flat in usages.items() if group[0] == tariff and {*window} <= {*group[1]}
        }
        yield from _steps(window, peers, other_readings)


def _sudden(flat: Sequence[float], count: int) -> Iterator[int]:
    pairs = zip(flat[count - 2 :: count], flat[count - 1 :: count], strict=True)
    for place, (before, latest) in enumerate(pairs):
        has_stopped = not (before or latest) and any(flat[place * count : (place + 1) * count])
        if has_stopped or spikes.is_jump(before, latest) or spikes.is_drop(before, latest):
            yield place


def _steps(window: tuple[Month, ...], groups: Usages, other_readings: int) -> Iterator[tuple[Group, int]]:
    then, now = window[: shifts.MONTHS], window[shifts.MONTHS :]
    moves = {group: moves_in(flat, group[1], then, now) for group, flat in groups.items()}
    season = _median_bounds(sorted(filter(None, chain(*moves.values()))), other_readings // len(window))
    fall, rise = (season[1] / shifts.FALL * _SLACK, season[0] * shifts.RISE / _SLACK) if season else (0, 0)
    for group, ratios in moves.items():
        months = group[1]
        for place in [place for place, moved in enumerate(ratios) if not fall < moved < rise]:
            if shifts.is_large(groups[group], place * len(months) + months.index(now[0])):
                yield group, place


def _median_bounds(ratios: Sequence[float], more: int) -> tuple[float, float] | None:
    """Wherever `more` ratios may fall, and whichever one is left out. None if it could be anything."""
    middle, margin = len(ratios) // 2, more // 2 + 2
    return (ratios[middle - margin], ratios[middle + margin]) if middle + margin < len(ratios) else None
