"""Packed rows in the order in which they were added, each with a key by which they are grouped."""

from array import array
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, count, groupby
from operator import itemgetter
from pathlib import Path

from reconcile.store.scratch import Scratch

# Rows are made into objects so many at a time, which stay in the processor's cache.
PAGE_ROWS = 256
_COLUMNS = "(position INTEGER PRIMARY KEY, key INTEGER, content BLOB)"


def _listed(numbers: Iterable[int]) -> str:
    return ",".join(map(str, numbers))


class RowStore:
    def __init__(self) -> None:
        self._database = Scratch(f"CREATE TABLE rows {_COLUMNS}")
        # Deleted rows keep their positions, and count here.
        self.size = 0

    def add(self, keys: Iterable[int], rows: Sequence[bytes]) -> None:
        self._database.insert("rows", zip(count(self.size), keys, rows))
        self.size += len(rows)

    def put(self, positions: Iterable[int], rows: Sequence[bytes]) -> None:
        changes = zip(rows, positions, strict=True)
        self._database.write("UPDATE rows SET content = ? WHERE position = ?", changes)

    def put_keys(self, positions: Iterable[int], keys: Iterable[int]) -> None:
        self._database.write("UPDATE rows SET key = ? WHERE position = ?", zip(keys, positions, strict=True))

    def delete(self, positions: Iterable[int]) -> None:
        self._database.write("DELETE FROM rows WHERE position = ?", zip(positions))

    def at(self, positions: Sequence[int]) -> list[bytes]:
        """Return the rows at these positions, in that order."""
        if isinstance(positions, range) and positions.step == 1:
            query = "SELECT content FROM rows WHERE position >= ? AND position < ? ORDER BY position"
            return list(map(itemgetter(0), self._database.read(query, positions.start, positions.stop)))
        query = f"SELECT position, content FROM rows WHERE position IN ({_listed(positions)})"
        return list(map(dict(self._database.read(query)).__getitem__, positions))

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

    def by_key(
        self, first: int, keys: Collection[int] | None = None, with_rows: bool = True
    ) -> Iterator[tuple[Sequence[int], Sequence[bytes]]]:
        """Yield pages of positions and rows, of all keys or of these. Without the rows, it is twice as quick.

        The rows of a key follow each other in order of position, from `first` on and then from 0.
        """
        wanted = "" if keys is None else f"WHERE key IN ({_listed(keys)})"
        # SQLite sorts on one number a fifth quicker than on three. A key has 32 bits, and a position 30.
        order = f"key * {2**31} + (position < {first}) * {2**30} + position"
        query = f"SELECT position{', content' if with_rows else ''} FROM rows {wanted} ORDER BY {order}"
        for page in self._database.pages(query, PAGE_ROWS):
            positions, *contents = zip(*page, strict=True)
            yield positions, contents[0] if with_rows else ()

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
