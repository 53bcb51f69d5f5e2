"""Trying a few of many."""

from collections.abc import Sequence
from typing import TypeVar

Each = TypeVar("Each")


def spread(many: Sequence[Each], about: int) -> Sequence[Each]:
    """At even steps from the first. It is all of them until there are twice as many as are asked for."""
    return many[:: max(1, len(many) // about)]
