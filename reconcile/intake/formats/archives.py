"""The parts of a zip file, which is what a workbook is. Each fault of the file comes out as `DamagedFile`."""

import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from zipfile import BadZipFile, ZipFile

CUSTOM_PROPERTIES = "docProps/custom.xml"
_BLOCK_BYTES = 1 << 18
# What `zipfile` raises for bad bytes. RuntimeError is for an encrypted part or an unknown method.
_ZIP_FAULTS = (
    BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    OverflowError,
)


class DamagedFile(Exception):
    """The file's own bytes are at fault, and not this program or a library."""


@contextmanager
def _unzipping() -> Iterator[None]:
    """Only calls of `zipfile` belong inside, or a fault of ours would be blamed on the file."""
    try:
        yield
    except _ZIP_FAULTS as error:
        raise DamagedFile from error


class Archive:
    """Parts are found as Excel finds them: in either case, and with either kind of slash."""

    def __init__(self, file: BinaryIO) -> None:
        with _unzipping():
            self._zip = ZipFile(file)
        self.entries = self._zip.infolist()
        self.comment = self._zip.comment
        self.by_name = {entry.filename.replace("\\", "/").lower(): entry for entry in self.entries}

    def __contains__(self, part: str) -> bool:
        return part.lower() in self.by_name

    def blocks(self, part: str, size: int = _BLOCK_BYTES) -> Iterator[bytes]:
        if part not in self:
            raise DamagedFile(f"no {part}")
        with _unzipping(), self._zip.open(self.by_name[part.lower()]) as stream:
            while block := stream.read(size):
                yield block

    def head(self, part: str, size: int = 100_000) -> bytes:
        """Return the start of a part. A small file may unpack to more than the memory holds."""
        return next(self.blocks(part, size), b"")


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    with path.open("rb") as file:
        yield Archive(file)


def has_property(path: Path, name: str) -> bool:
    """Say whether the file is a readable workbook with this custom property."""
    with suppress(OSError, DamagedFile), open_archive(path) as archive:
        return name.encode() in archive.head(CUSTOM_PROPERTIES)
    return False
