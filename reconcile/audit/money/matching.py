"""Which open items a payment is for."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, combinations

from reconcile.audit.refunds import Item
from reconcile.audit.results import Result
from reconcile.core.decisions import NOT_OWED
from reconcile.core.exact import Amount, magnitude

# Any few of the latest open items may be settled together, and so may any unbroken run of them.
_LATEST_ITEMS, _MOST_TOGETHER, _LONGEST_RUN = 10, 3, 60
# A likely amount is itself a little off, so a payment within a fiftieth of it answers it.
_NEAR_ENOUGH = 50


def answered_by(
    open_items: Sequence[Item], bill: Result, yen: Amount, first: list[Item]
) -> list[Item] | None:
    """Those that come to `yen`, paid with `bill`. Other bills' count only together with `first`."""
    if not yen:
        return []
    rest = [item for item in open_items if item not in first]
    own = [item for item in rest if item.result is bill]
    but_for_usage = [item for item in first if not item.is_apart]
    for exactly in (True, False):
        for items in chain([first, but_for_usage, own], ([*first, *more] for more in _selections(rest))):
            if come_to(items, yen, exactly):
                return items
    return None


def come_to(items: Sequence[Item], yen: Amount, exactly: bool) -> bool:
    slack = 0 if exactly else sum(magnitude(item.amount) for item in items if is_unpriced(item))
    return bool(items) and _NEAR_ENOUGH * magnitude(sum(item.amount for item in items) - yen) <= slack


def is_unpriced(item: Item) -> bool:
    return not item.proved and item.result.expected is None


def aimed_at(open_items: Sequence[Item], bill: Result, yen: Amount) -> list[Item]:
    """What a 精算額 that answers nothing exactly goes towards: proved items, or else likely ones."""
    owed = [item for item in open_items if item.kind != "late" and item.decision not in NOT_OWED]
    owed = [item for item in owed if item.result is not bill and item.amount * yen < 0]
    likely = [item for item in owed if is_unpriced(item) or item.is_apart]
    return _nearest([item for item in owed if item.proved], -yen) or likely


def _nearest(items: list[Item], yen: Amount) -> list[Item]:
    """The oldest, up to where they come nearest to it. The later ones stay on their own bills."""
    misses = [magnitude(total - yen) for total in accumulate(item.amount for item in items)]
    return items[: misses.index(min(misses)) + 1] if items else []


def of_the_same_sign(open_items: Sequence[Item], bill: Result, yen: Amount) -> list[Item]:
    """What a 精算額 adds to, where it would have settled them with the other sign."""
    owed = [item for item in open_items if item.kind != "late" and item.decision not in NOT_OWED]
    return [item for item in owed if item.result is not bill and item.amount * yen > 0]


def _selections(items: list[Item]) -> Iterator[Sequence[Item]]:
    for size in range(1, _MOST_TOGETHER + 1):
        yield from combinations(items[-_LATEST_ITEMS:], size)
    items = items[-_LONGEST_RUN:]
    for run in (items, [item for item in items if item.kind == "gas" and item.decision not in NOT_OWED]):
        yield from (run[first:last] for first, last in combinations(range(len(run) + 1), 2))
