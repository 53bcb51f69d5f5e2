"""Ids, names and meter indexes seldom repeat. A batch in which all are plain is parsed in one go."""

from collections.abc import Callable, Sequence
from typing import Any

from reconcile.intake.tables import values

# Anything shorter may be a ditto mark, or a way to write "nothing".
_SHORTEST_TEXT = 6
_MOST_DIGITS = 11


def plain_column(
    parse: Callable[[object], object], cells: Sequence[Any], kinds: set[type]
) -> list[Any] | None:
    """What `parse` gives for each cell, or None if any needs a closer look. `kinds` are the cells' types."""
    if kinds == {float} and parse in (values.index, values.identifier):
        if not (all(map(float.is_integer, cells)) and min(cells) >= 0 and max(cells) < 10**_MOST_DIGITS):
            return None
        return list(map(int, cells) if parse is values.index else map(str, map(int, cells)))
    if kinds != {str} or not all(cells):
        return None
    if parse is values.text:
        texts = list(map(str.strip, cells))
        return texts if min(map(len, texts)) >= _SHORTEST_TEXT else None
    joined = "".join(cells)
    if not (joined.isascii() and joined.isdigit()):
        return None
    if parse is values.identifier:
        return list(cells)
    return list(map(int, cells)) if parse is values.index and max(map(len, cells)) <= _MOST_DIGITS else None
