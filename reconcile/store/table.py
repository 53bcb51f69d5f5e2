"""Rows in SQLite, in the order in which they were added, each with a key by which they are grouped."""

from array import array
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, compress, count, groupby, repeat
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from reconcile.store.packing import pack_rows, unpack_rows
from reconcile.store.scratch import Scratch

# Rows are made into objects so many at a time, which stay in the processor's cache.
PAGE_ROWS = 256
_COLUMNS = "(position INTEGER PRIMARY KEY, key INTEGER, content BLOB)"


def _listed(numbers: Iterable[int]) -> str:
    return ",".join(map(str, numbers))


class KeyedPage(NamedTuple):
    positions: list[int]
    keys: list[int]
    # The rows as they are stored, where that saves asking for them again. Otherwise it is empty.
    packed: list[bytes]

    def where(self, wanted: Sequence[object]) -> "KeyedPage":
        positions, keys = (list(compress(column, wanted)) for column in (self.positions, self.keys))
        return KeyedPage(positions, keys, list(compress(self.packed, wanted)))


def whole_keys(pages: Iterable[KeyedPage]) -> Iterator[KeyedPage]:
    """Yield the same rows, in pages that part no key's rows."""
    held = KeyedPage([], [], [])
    for page in pages:
        held.positions.extend(page.positions)
        held.keys.extend(page.keys)
        held.packed.extend(page.packed)
        if end := bisect_left(held.keys, held.keys[-1]):
            yield KeyedPage(held.positions[:end], held.keys[:end], held.packed[:end])
            held = KeyedPage(held.positions[end:], held.keys[end:], held.packed[end:])
    if held.keys:
        yield held


class RowStore:
    def __init__(self, width: int) -> None:
        self._width = width
        self._database = Scratch(f"CREATE TABLE rows {_COLUMNS}")
        # Deleted rows keep their positions, and count here.
        self.size = 0

    def add(self, keys: Sequence[int], columns: Mapping[int, Iterable[Any]]) -> None:
        """Add a row for each key. `columns` are by their places, and those left out are blank."""
        rows = zip(*(columns.get(at) or repeat(None, len(keys)) for at in range(self._width)), strict=True)
        self._database.insert("rows", zip(count(self.size), keys, pack_rows(list(rows))))
        self.size += len(keys)

    def put(self, positions: Iterable[int], rows: Sequence[tuple[Any, ...]]) -> None:
        changes = zip(pack_rows(rows), positions, strict=True)
        self._database.write("UPDATE rows SET content = ? WHERE position = ?", changes)

    def put_keys(self, positions: Iterable[int], keys: Iterable[int]) -> None:
        self._database.write("UPDATE rows SET key = ? WHERE position = ?", zip(keys, positions, strict=True))

    def delete(self, positions: Iterable[int]) -> None:
        self._database.write("DELETE FROM rows WHERE position = ?", zip(positions))

    def at(self, positions: Sequence[int]) -> list[tuple[Any, ...]]:
        """Return the rows at these positions, in that order."""
        if isinstance(positions, range) and positions.step == 1:
            query = "SELECT content FROM rows WHERE position >= ? AND position < ? ORDER BY position"
            return unpack_rows(
                map(itemgetter(0), self._database.read(query, positions.start, positions.stop))
            )
        query = f"SELECT position, content FROM rows WHERE position IN ({_listed(positions)})"
        return unpack_rows(map(dict(self._database.read(query)).__getitem__, positions))

    def columns(self, places: Iterable[int], positions: Sequence[int]) -> list[Sequence[Any]]:
        """Return some columns of those rows."""
        rows = self.at(positions)
        return [list(map(itemgetter(at), rows)) for at in places]

    def under(self, keys: Collection[int]) -> "array[int]":
        """Return the positions of the rows that have one of these keys, in order."""
        found = array("I")
        query = f"SELECT position FROM rows WHERE key IN ({_listed(keys)}) ORDER BY position"
        for page in self._database.pages(query, PAGE_ROWS) if keys else ():
            found.extend(map(itemgetter(0), page))
        return found

    def keyless(self) -> "array[int]":
        """Return the positions of the rows whose key is negative, which stands for none."""
        pages = self._database.pages("SELECT position FROM rows WHERE key < 0 ORDER BY position", PAGE_ROWS)
        return array("I", (position for page in pages for (position,) in page))

    def by_key(self, first: int, keys: Collection[int] | None = None) -> Iterator[KeyedPage]:
        """Yield the rows of all keys, or of these, in the order of their keys.

        The rows of a key follow each other in order of position, from `first` on and then from 0.
        """
        wanted = "" if keys is None else f"WHERE key IN ({_listed(keys)})"
        # SQLite sorts on one number a fifth quicker than on three. A key has 32 bits, and a position 30.
        order = f"key * {2**31} + (position < {first}) * {2**30} + position"
        # With no history, most keys have one row, which is not asked for.
        content = ", content" if first < self.size else ""
        query = f"SELECT position, key{content} FROM rows {wanted} ORDER BY {order}"
        for page in self._database.pages(query, PAGE_ROWS):
            positions, own_keys, *packed = map(list, zip(*page, strict=True))
            yield KeyedPage(positions, own_keys, packed[0] if packed else [])

    def stored(self) -> "RowStore":
        return self

    def copy_to(self, path: Path) -> None:
        """Write the rows to a new database."""
        self._with_file(
            path, f"CREATE TABLE file.rows {_COLUMNS}; INSERT INTO file.rows SELECT * FROM main.rows"
        )

    def add_from(self, path: Path, rows: int) -> None:
        """Add the rows of a database that `copy_to` wrote."""
        self._with_file(
            path, f"INSERT INTO main.rows SELECT position + {self.size}, key, content FROM file.rows"
        )
        self.size += rows

    def _with_file(self, path: Path, script: str) -> None:
        self._database.read("ATTACH ? AS file", str(path))
        try:
            self._database.run(f"PRAGMA file.journal_mode = OFF; PRAGMA file.synchronous = OFF; {script}")
        finally:
            self._database.run("DETACH file")


def grouped(keyed: Iterable[Sequence[tuple[int, int]]]) -> Iterator[list[int]]:
    """Take pages of keys and positions. Yield pages of the positions in order, each key's on one page."""
    database = Scratch("CREATE TABLE keyed (key INTEGER, position INTEGER)")
    for page in keyed:
        database.insert("keyed", page)
    pages = database.pages("SELECT key, position FROM keyed ORDER BY key, position", PAGE_ROWS)
    positions: list[int] = []
    for _, rows in groupby(chain.from_iterable(pages), key=itemgetter(0)):
        positions += map(itemgetter(1), rows)
        if len(positions) >= PAGE_ROWS:
            yield positions
            positions = []
    yield positions
