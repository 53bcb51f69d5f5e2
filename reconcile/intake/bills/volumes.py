"""A bill's volume, from its indexes or as it is stated."""

from collections.abc import Mapping
from itertools import repeat
from operator import is_not, sub
from typing import Any

from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import msg
from reconcile.core.usage import UNMETERED, PeriodKind
from reconcile.intake.bills.bill import FieldError
from reconcile.intake.bills.columns import Slip

_NOT_PLAIN = ("slip_kind", "removed_index", "installed_index")


def movement(before: Amount, after: Amount) -> Amount:
    """Backwards, it is taken to have rolled over at its last digit."""
    return after - before if after >= before else after - before + 10 ** len(str(int(before)))


def slip_of(
    slip: Slip | None, stated: Amount | None, previous: Amount | None, current: Amount | None
) -> Slip | None:
    """A 訂正 with a usage of its own is a whole new bill."""
    if slip is not Slip.CORRECTION:
        return slip
    has_moved = None not in (previous, current) and previous != current
    return Slip.REBILL if stated or (stated is None and has_moved) else slip


def plain_volumes(values: Mapping[str, list[Any]]) -> list[Amount] | None:
    """Return a batch's usages, if each is just what its indexes give. Otherwise `volume_of` must say."""
    stated, before, after = (values.get(key, [None]) for key in ("usage", "previous_index", "current_index"))
    if None in stated or None in before or None in after or min(stated, default=0) < 0:
        return None
    is_plain = not any(any(map(is_not, values.get(key, ()), repeat(None))) for key in _NOT_PLAIN)
    return stated if is_plain and list(map(sub, after, before)) == stated else None


def volume_of(
    stated: Amount | None,
    previous: Amount | None,
    current: Amount | None,
    removed: Amount | None,
    installed: Amount | None,
    kind: PeriodKind | None,
    slip: Slip | None,
) -> Amount | FieldError:
    if slip is Slip.CORRECTION:
        return 0
    if stated is not None:
        if slip is Slip.REVERSAL:
            return magnitude(stated)
        if stated < 0:
            return FieldError("usage", msg("cell.negative-usage"))
        if kind in UNMETERED:
            return stated
    if (removed is None) != (installed is None):
        return FieldError(
            "removed_index" if removed is None else "installed_index", msg("cell.half-exchange")
        )
    if previous is None or current is None:
        return FieldError("usage", msg("cell.blank")) if stated is None else stated
    if slip is Slip.REVERSAL and not removed:
        return magnitude(current - previous)
    # Systems fill the exchange columns of other rows with zeros.
    if removed is None or installed is None or (removed == installed == 0 and previous):
        if current >= previous:
            return current - previous
        moved = movement(previous, current)
    else:
        moved = movement(previous, removed) + movement(installed, current)
        if removed >= previous and current >= installed:
            return moved
    if moved == stated:
        return moved
    key = "removed_index" if removed and removed < previous else "current_index"
    return FieldError(key, msg("cell.index-backwards"))


def less_sub_meter(
    volume: Amount | None,
    deducted: Amount | None,
    previous: Amount | None,
    current: Amount | None,
    is_gross: bool | None = None,
) -> Amount | FieldError | None:
    """It comes off the indexes' movement. Without indexes, the stated usage is what is left, unless gross."""
    if volume is None or not deducted or (None in (previous, current) and not is_gross):
        return volume
    return (
        volume - deducted if deducted <= volume else FieldError("deducted_usage", msg("cell.above-movement"))
    )


def curtailment_error(hours: Amount | None, rate: Amount | None, maximum: Amount | None) -> FieldError | None:
    if (hours and rate is None) or (rate and hours is None):
        return FieldError("curtailed_rate" if hours else "curtailed_hours", msg("cell.half-curtailment"))
    if hours and hours > 24 * 31:
        return FieldError("curtailed_hours", msg("cell.too-large"))
    return (
        FieldError("curtailed_rate", msg("cell.above-maximum"))
        if rate and maximum and rate > maximum
        else None
    )
