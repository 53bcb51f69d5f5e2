"""Trying a few of many."""

from collections.abc import Sequence
from typing import Any, TypeVar, cast

Many = TypeVar("Many", bound=Sequence[Any])


def spread(many: Many, about: int) -> Many:
    """Return some at even steps from the first. It is all of them until there are twice as many as asked."""
    return cast(Many, many[:: max(1, len(many) // about)])
