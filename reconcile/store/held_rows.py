"""Rows that are few enough to stay in memory, as columns. `RowStore` has the same methods."""

from array import array
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, compress, count, repeat
from operator import gt, itemgetter
from typing import Any

from reconcile.store import table
from reconcile.store.table import KeyedPage, RowStore

# A deleted row's. It sorts last, and no other row has it.
_GONE = 1 << 32


class HeldRows:
    def __init__(self, width: int) -> None:
        self._keys: list[int] = []
        # None for a column that is blank in every row.
        self._columns: list[list[Any] | None] = [None] * width

    @property
    def size(self) -> int:
        return len(self._keys)

    def add(self, keys: Sequence[int], columns: Mapping[int, Iterable[Any]]) -> None:
        for at, held in enumerate(self._columns):
            if held is not None or at in columns:
                self._filled(at).extend(columns.get(at) or repeat(None, len(keys)))
        self._keys += keys

    def _filled(self, at: int) -> list[Any]:
        if (column := self._columns[at]) is None:
            column = self._columns[at] = [None] * self.size
        return column

    def put(self, positions: Iterable[int], rows: Sequence[tuple[Any, ...]]) -> None:
        for position, row in zip(positions, rows, strict=True):
            for at, value in enumerate(row):
                if value is not None or self._columns[at] is not None:
                    self._filled(at)[position] = value

    def put_keys(self, positions: Iterable[int], keys: Iterable[int]) -> None:
        for position, key in zip(positions, keys, strict=True):
            self._keys[position] = key

    def delete(self, positions: Iterable[int]) -> None:
        for position in positions:
            self._keys[position] = _GONE

    def at(self, positions: Sequence[int]) -> Iterable[tuple[Any, ...]]:
        return zip(*self.columns(range(len(self._columns)), positions), strict=True)

    def columns(self, places: Iterable[int], positions: Sequence[int]) -> list[Sequence[Any]]:
        pick: Callable[[list[Any]], Sequence[Any]]
        if isinstance(positions, range) and positions.step == 1:
            pick = itemgetter(slice(positions.start, positions.stop))
        elif len(positions) > 1:
            pick = itemgetter(*positions)
        else:
            pick = itemgetter(slice(positions[0], positions[0] + 1) if positions else slice(0))
        blank = (None,) * len(positions)
        return [blank if (column := self._columns[at]) is None else pick(column) for at in places]

    def under(self, keys: Collection[int]) -> "array[int]":
        return array("I", compress(count(), map(keys.__contains__, self._keys)) if keys else ())

    def keyless(self) -> "array[int]":
        return array("I", compress(count(), map(gt, repeat(0), self._keys)))

    def by_key(self, first: int, keys: Collection[int] | None = None) -> Iterator[KeyedPage]:
        key_at = self._keys.__getitem__
        if keys is None:
            order = sorted(chain(range(first, self.size), range(first)), key=key_at)
            del order[len(order) - self._keys.count(_GONE) :]
        else:
            order = sorted(self.under(keys), key=lambda position: (key_at(position), position < first))
        for start in range(0, len(order), table.PAGE_ROWS):
            positions = order[start : start + table.PAGE_ROWS]
            yield KeyedPage(positions, list(map(key_at, positions)), [])

    def stored(self) -> RowStore:
        """Return the same rows in SQLite."""
        store = RowStore(len(self._columns))
        for start in range(0, self.size, table.PAGE_ROWS):
            page = slice(start, start + table.PAGE_ROWS)
            store.add(self._keys[page], {at: own[page] for at, own in enumerate(self._columns) if own})
        store.delete(self.under({_GONE}))
        return store
