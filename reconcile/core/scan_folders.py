"""The folders that reading a scan uses, for as long as a job runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple


class ScanFolders(NamedTuple):
    """Other models than those that ship, and where readings are remembered between runs."""

    models: Path | None = None
    memory: Path | None = None


SCAN_FOLDERS: ContextVar[ScanFolders] = ContextVar("scan_folders", default=ScanFolders())  # noqa: B039


@contextmanager
def scanning_with(folders: ScanFolders) -> Iterator[None]:
    token = SCAN_FOLDERS.set(folders)
    try:
        yield
    finally:
        SCAN_FOLDERS.reset(token)
