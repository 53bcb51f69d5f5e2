"""Which of some amounts add up to a payment."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations
from math import comb

from reconcile.core.exact import Amount, magnitude

# Among too many selections one fits by chance, so at most one is tried for so many yen of the whole.
_YEN_A_TRY, _LEAST_TRIES, _MOST_TRIES = 200, 15, 10_000


def selections(amounts: Sequence[Amount], yen: Amount) -> Iterator[frozenset[int]]:
    """Yield the places of two or more that come to `yen`: all, any few, all but a few, or an unbroken run."""
    count, whole = len(amounts), sum(amounts)
    tries = min(max(magnitude(whole) // _YEN_A_TRY, _LEAST_TRIES), _MOST_TRIES)
    every = frozenset(range(count))
    found = [every] if whole == yen else []
    for size in range(1, count // 2 + 1):
        if (tries := tries - 2 * comb(count, size)) < 0:
            break
        for places in combinations(range(count), size):
            part = sum([amounts[at] for at in places])
            found += [frozenset(places)] if part == yen else []
            found += [every.difference(places)] if whole - part == yen else []
    if comb(count, 2) * _YEN_A_TRY <= magnitude(whole):
        ends = {total: at for at, total in enumerate(accumulate(amounts, initial=0))}
        found += [
            frozenset(range(at, ends[total + yen])) for total, at in ends.items() if total + yen in ends
        ]
    return (places for places in dict.fromkeys(found) if len(places) > 1)
