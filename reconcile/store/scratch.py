"""A database that lasts as long as it is referred to."""

import errno
import os
import sqlite3
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

from reconcile.core.messages import ReconcileError, msg

# A database that outgrows this goes to a file in the system's temporary folder.
CACHE_KILOBYTES = 16_000
# Old versions of SQLite take 999 values in a statement.
_ROWS_AT_ONCE = 256


@contextmanager
def on_scratch_disk() -> Iterator[None]:
    """Turn a fault of the temporary folder into a message that names it."""
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        code, folder = (
            getattr(error, "sqlite_errorcode", None),
            os.environ.get("TMPDIR") or tempfile.gettempdir(),
        )
        if code == sqlite3.SQLITE_ERROR:
            raise  # A fault in a query is ours.
        if code == sqlite3.SQLITE_FULL or getattr(error, "errno", None) == errno.ENOSPC:
            raise ReconcileError(msg("large.disk-full", folder=folder)) from None
        raise ReconcileError(msg("large.unusable", folder=folder, reason=str(error))) from None


class Scratch:
    """SQLite gives the file no name that lasts, so not even a killed run leaves bills behind."""

    def __init__(self, schema: str) -> None:
        # The page reads one run's rows from several threads.
        self._lock = threading.Lock()
        self._database = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        weakref.finalize(self, self._database.close)
        self.run(
            f"PRAGMA page_size = 16384; PRAGMA cache_size = -{CACHE_KILOBYTES}; PRAGMA threads = 1;"
            f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {schema}"
        )

    def run(self, script: str) -> None:
        with self._lock, on_scratch_disk():
            self._database.executescript(script)

    def write(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        with self._lock, on_scratch_disk():
            self._database.execute("BEGIN")
            self._database.executemany(statement, rows)
            self._database.commit()

    def insert(self, table: str, rows: Iterable[Sequence[object]]) -> None:
        """Add rows of up to three columns. Many in one statement are twice as quick as one in each."""
        remaining = iter(rows)
        with self._lock, on_scratch_disk():
            self._database.execute("BEGIN")
            while page := list(islice(remaining, _ROWS_AT_ONCE)):
                places = ",".join([f"({','.join('?' * len(page[0]))})"] * len(page))
                self._database.execute(f"INSERT INTO {table} VALUES {places}", [*chain.from_iterable(page)])
            self._database.commit()

    def read(self, query: str, *parameters: object) -> list[Any]:
        with self._lock, on_scratch_disk():
            return self._database.execute(query, parameters).fetchall()

    def pages(self, query: str, size: int) -> Iterator[list[Any]]:
        """Yield the rows of a query, so many at a time."""
        with self._lock, on_scratch_disk():
            cursor = self._database.execute(query)
        while True:
            with self._lock, on_scratch_disk():
                page = cursor.fetchmany(size)
            if not page:
                return
            yield page
