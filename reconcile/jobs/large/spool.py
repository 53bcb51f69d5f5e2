"""A large run's scratch space: SQLite files in a private folder on the local disk."""

import errno
import sqlite3
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from reconcile.core.messages import ReconcileError, msg
from reconcile.folder.drafts import clear_stale_drafts, discard, draft_in

_FULL = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))


@contextmanager
def _spooling(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        code = getattr(error, "sqlite_errorcode", None)
        if code == sqlite3.SQLITE_FULL or (isinstance(error, OSError) and error.errno in _FULL):
            raise ReconcileError(msg("large.disk-full", folder=str(folder))) from None
        raise ReconcileError(msg("large.unusable", folder=str(folder), reason=str(error))) from None


class Store:
    """One new file. It is open only during a call, so any process may read it, and Windows can delete it."""

    def __init__(self, path: Path, schema: str) -> None:
        self._path = path
        self.discard()
        with self._connected() as database:
            database.executescript(f"PRAGMA page_size = 16384; {schema}")

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        with _spooling(self._path.parent.parent), closing(sqlite3.connect(self._path)) as database:
            # Whatever goes wrong, the file is thrown away.
            database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
            yield database
            database.commit()

    def write(self, statement: str, rows: Iterable[tuple[object, ...]]) -> None:
        with self._connected() as database:
            database.executemany(statement, rows)

    def read(self, query: str, *parameters: object) -> list[Any]:
        """The first column."""
        with self._connected() as database:
            return [row[0] for row in database.execute(query, parameters)]

    def discard(self) -> None:
        discard(self._path)


class Pieces(Store):
    """Each piece holds those rows of one stretch of the input that belong to one part."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            path,
            "CREATE TABLE pieces (part INTEGER, stretch INTEGER, data BLOB, PRIMARY KEY (part, stretch));"
            "CREATE INDEX by_stretch ON pieces (stretch)",
        )

    def add(self, pieces: Iterable[tuple[int, int, bytes]]) -> None:
        self.write("INSERT INTO pieces VALUES (?, ?, ?)", pieces)

    def of_part(self, part: int) -> list[bytes]:
        return self.read("SELECT data FROM pieces WHERE part = ? ORDER BY stretch", part)

    def of_stretch(self, stretch: int) -> list[bytes]:
        return self.read("SELECT data FROM pieces WHERE stretch = ?", stretch)

    def at(self, part: int, stretch: int) -> bytes:
        return bytes(self.read("SELECT data FROM pieces WHERE part = ? AND stretch = ?", part, stretch)[0])


class Spool:
    """It goes when cleared, when nothing refers to it, or at exit. A killed run's goes with the next."""

    def __init__(self) -> None:
        with _spooling(Path("TEMP")):
            local = Path(tempfile.gettempdir())
        clear_stale_drafts(local)
        self.folder = draft_in(local)
        self.clear = weakref.finalize(self, discard, self.folder)
        with _spooling(local):
            self.folder.mkdir(mode=0o700)
