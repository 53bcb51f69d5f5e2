"""One page for each folder and user. Its address holds the key, so it stays out of the shared folder."""

import hashlib
import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from reconcile.folder.drafts import discard

_WAIT_SECONDS = 15


def _private_folder() -> Path | None:
    folder = Path(tempfile.gettempdir())
    if sys.platform == "win32":
        return folder  # It is the user's own.
    folder /= f"reconcile-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    state = folder.lstat()
    return folder if state.st_uid == os.getuid() and not state.st_mode & 0o077 else None


def _locked(file: BinaryIO) -> bool:
    """The system lets go when the process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


class Instance:
    """With nowhere private to write, a second start serves a second page, which the folder can bear."""

    def __init__(self, folder: Path) -> None:
        self._lock: BinaryIO | None = None
        self._address: Path | None = None
        name = hashlib.sha256(os.fsencode(os.path.normcase(folder.resolve()))).hexdigest()[:24]
        with suppress(OSError):
            if private := _private_folder():
                self._lock = (private / f"reconcile-{name}.lock").open("wb", buffering=0)
                self._address = private / f"reconcile-{name}.address"

    def address_of_first(self) -> str | None:
        """None if this start is the first."""
        deadline = time.monotonic() + _WAIT_SECONDS
        while self._lock and self._address and time.monotonic() < deadline:
            if _locked(self._lock):
                discard(self._address)
                return None
            with suppress(OSError):
                if (address := self._address.read_text(encoding="ascii")).endswith("/"):
                    self._address = None
                    return address
            time.sleep(0.1)
        self._address = None
        return None

    def announce(self, address: str) -> None:
        if self._address:
            with suppress(OSError):
                self._address.write_text(address, encoding="ascii")

    def close(self) -> None:
        if self._address:
            discard(self._address)
        if self._lock:
            self._lock.close()
