"""How far the bills were checked, for the first sheet and the terminal alike."""

from collections.abc import Iterator
from typing import NamedTuple

from reconcile.audit.totals import Tally, Totals
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import INVALID, OK, REVIEW, UNVERIFIABLE, WRONG, Basis, Missing, Status
from reconcile.core.messages import Message, msg

# Told apart without colour, and on a cp932 console.
_MARKS = {"proved": "#", "plausible": "=", "flagged": "!", "unchecked": "."}
_BAR_WIDTH = 40


class Level(NamedTuple):
    name: str
    bills: int
    yen: Amount


def levels(totals: Totals) -> list[Level]:
    """Every bill that is not cancelled or left out is on just one."""

    def of(*statuses: Status) -> tuple[int, Amount]:
        tallies = [totals.by_status[status] for status in statuses]
        return sum(tally.rows for tally in tallies), sum(tally.billed for tally in tallies)

    plausible, (bills, yen) = totals.plausible, of(UNVERIFIABLE, INVALID)
    return [
        Level("proved", *of(OK, *WRONG)),
        Level("plausible", plausible.rows, plausible.billed),
        Level("flagged", *of(REVIEW)),
        Level("unchecked", bills - plausible.rows, yen - plausible.billed),
    ]


def in_words(totals: Totals) -> Iterator[Message]:
    found = levels(totals)
    bills = sum(level.bills for level in found)
    bar = "".join(_MARKS[name] * max(1, _BAR_WIDTH * count // bills) for name, count, _ in found if count)
    parts = tuple(
        msg("estimate.part", mark=_MARKS[name], name=msg(f"estimate.{name}"), count=count, yen=yen)
        for name, count, yen in found
    )
    yield msg("estimate.in-words", bar=bar, parts=parts)
    if by_peers := totals.plausible_on[Basis.PEERS]:
        yield msg("estimate.common-mistake", count=by_peers)


def to_supply_first(totals: Totals) -> list[tuple[Missing, Tally]]:
    """By the yen that each would let us prove."""
    return sorted(totals.missing.items(), key=lambda item: (-magnitude(item[1].billed), -item[1].rows))
