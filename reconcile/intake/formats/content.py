"""A file's bytes. A large file stays on the disk, and is read a block at a time."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.formats.cells import MOST_FILE_BYTES

_MOST_HELD_BYTES = 32_000_000
_BLOCK_BYTES = 4_000_000
_HEAD_BYTES = 4096


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, NotADirectoryError):
        raise ReconcileError(msg("file.not-found", file=str(path))) from None
    except OSError as error:
        raise ReconcileError(msg("file.unreadable", file=str(path), reason=error.strerror)) from None


class Content:
    def __init__(self, path: Path) -> None:
        self._path = path
        with reading(path):
            self._stamp = self._stamp_now()
            self._held = path.read_bytes() if self._stamp[0] <= _MOST_HELD_BYTES else None
        with self.open() as file:
            self.head = file.read(_HEAD_BYTES)

    def _stamp_now(self) -> tuple[int, int]:
        state = self._path.stat()
        return state.st_size, state.st_mtime_ns

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Every reading must be of the bytes that were hashed, so a file that has changed is refused."""
        if self._held is not None:
            yield BytesIO(self._held)
            return
        with reading(self._path), self._path.open("rb") as file:
            try:
                yield file
            except UnicodeDecodeError:
                self._require_unchanged()
                raise
            self._require_unchanged()

    def _require_unchanged(self) -> None:
        if self._stamp_now() != self._stamp:
            raise ReconcileError(msg("large.changed", file=str(self._path)))

    def blocks(self) -> Iterator[bytes]:
        with self.open() as file:
            while block := file.read(_BLOCK_BYTES):
                yield block

    def text_sample(self) -> bytes:
        """Return a block to tell the encoding by: the first that is not plain ASCII, in whole characters."""
        block = next((block for block in self.blocks() if not block.isascii()), None) or next(
            self.blocks(), b""
        )
        if len(block) < _BLOCK_BYTES:
            return block
        # A byte below "@" at an even place starts a character in UTF-8, cp932 and UTF-16 alike.
        return block[: next((at for at in reversed(range(0, len(block), 2)) if block[at] < ord("@")), None)]

    def count(self, *wanted: bytes) -> list[int]:
        """How often each of these single bytes occurs."""
        by_block = ([block.count(byte) for byte in wanted] for block in self.blocks())
        return [sum(counts) for counts in zip([0] * len(wanted), *by_block, strict=True)]

    def sha256(self) -> str:
        digest = hashlib.sha256()
        for block in self.blocks():
            digest.update(block)
        return digest.hexdigest()

    def whole(self) -> bytes:
        self._require_size(self._stamp[0] <= MOST_FILE_BYTES)
        with self.open() as file:
            return file.read()

    def require_lines(self) -> None:
        """A line is held whole, so a file above the limit can be read only if it has many."""
        if self._stamp[0] > MOST_FILE_BYTES:
            full = (block for block in self.blocks() if len(block) == _BLOCK_BYTES)
            self._require_size(all(b"\n" in block or b"\r" in block for block in full))

    def _require_size(self, fits: bool) -> None:
        if not fits:
            raise ReconcileError(msg("file.too-large", file=str(self._path)))
