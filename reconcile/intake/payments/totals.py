"""A table's own evidence that no row is missing: its total rows, and a statement's running balance."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import accumulate
from typing import NamedTuple


class Total(NamedTuple):
    row: int
    # How many records stand above it.
    after: int
    stated: int


def wrong_totals(totals: Sequence[Total], readings: Sequence[Sequence[int]]) -> Iterator[tuple[Total, int]]:
    """Yield each total that no run of records adds up to, with the sum that it most likely stands for.

    A total covers the records back to the top or to an earlier total; one above them all covers those below.
    `readings` are the amounts as a total may count them, the usual way first.
    """
    sums = [list(accumulate(amounts, initial=0)) for amounts in readings]
    starts = [{0} for _ in sums]
    is_headed = bool(totals) and totals[0].after == 0
    ends = [total.after for total in totals[1:]] + [len(readings[0])]
    previous = 0
    for total, end in zip(totals, ends, strict=False):
        fits = False
        for running, earlier in zip(sums, starts, strict=True):
            here = running[total.after]
            fits |= here - total.stated in earlier
            fits |= is_headed and total.stated in (running[end] - here, running[-1])
            earlier.add(here)
        if not fits:
            whole, part = sums[0][total.after or -1], sums[0][total.after] - sums[0][previous]
            yield total, min(whole, part or whole, key=lambda found: abs(found - total.stated))
        previous = total.after


class Line(NamedTuple):
    row: int
    day: date | None
    # None if it could not be read.
    amount: int | None
    balance: int | None


def balance_breaks(lines: Sequence[Line]) -> list[tuple[int, int]]:
    """Return the rows whose balance does not follow, each with the yen that it is out by."""
    # Some banks list the newest day first, but each day's lines in their order.
    by_day = sorted(lines, key=lambda line: line.day or date.min)
    readings = [sorted(_breaks(order)) for order in (lines, lines[::-1], by_day)]
    return min(readings, key=lambda breaks: (len(breaks), sum(gap for _, gap in breaks)))


def _breaks(lines: Sequence[Line]) -> Iterator[tuple[int, int]]:
    expected: int | None = None
    for line in lines:
        expected = None if expected is None or line.amount is None else expected + line.amount
        if line.balance is not None:
            if expected not in (None, line.balance):
                yield line.row, abs(line.balance - (expected or 0))
            expected = line.balance
