"""Records that are made by the hundred thousand."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

Record = TypeVar("Record", bound=tuple[Any, ...])


def maker_of(record: type[Record]) -> Callable[[tuple[Any, ...]], Record]:
    """Return what makes a named tuple of all its fields, three times as quickly as its class does."""
    return partial(tuple.__new__, record)
