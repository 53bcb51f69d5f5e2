"""Files and folders in the making. A draft's name says whose it is, so a dead run's can be cleared away."""

import errno
import getpass
import os
import re
import secrets
import shutil
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from reconcile.core.messages import ReconcileError, msg

_FULL = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
_DRAFT = re.compile(r"\.reconcile-(?:([0-9a-f]{8})-([0-9]{1,9})-)?[0-9a-f]{8}\.tmp")
# Whether another machine's run is alive cannot be asked, but none leaves a draft untouched for so long.
_ABANDONED_SECONDS = 6 * 3600


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        key = "file.disk-full" if error.errno in _FULL else "file.unwritable"
        raise ReconcileError(msg(key, file=str(path), reason=error.strerror)) from None


def current_user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "?"


def _machine() -> str:
    if sys.platform == "win32":
        name = os.environ.get("COMPUTERNAME", "")
    else:
        name = os.uname().nodename
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def _is_running(process: int) -> bool:
    if sys.platform == "win32":
        import ctypes  # There, os.kill would end the process.

        query_limited, access_denied, still_active = 0x1000, 5, 259
        kernel, code = ctypes.WinDLL("kernel32", use_last_error=True), ctypes.c_ulong()
        if not (handle := kernel.OpenProcess(query_limited, False, process)):
            return ctypes.get_last_error() == access_denied
        kernel.GetExitCodeProcess(handle, ctypes.byref(code))
        kernel.CloseHandle(handle)
        return code.value == still_active
    try:
        os.kill(process, 0)
    except OSError as error:
        return error.errno == errno.EPERM
    return True


def draft_in(folder: Path) -> Path:
    return folder / f".reconcile-{_machine()}-{os.getpid()}-{secrets.token_hex(4)}.tmp"


def discard(draft: Path) -> None:
    with suppress(OSError):
        if draft.is_dir() and not draft.is_symlink():
            shutil.rmtree(draft, ignore_errors=True)
        else:
            draft.unlink(missing_ok=True)


def clear_stale_drafts(folder: Path) -> None:
    """Those of a run that is still at work, here or on another machine, stay."""
    with suppress(OSError):
        for path in list(folder.glob(".reconcile-*.tmp")):
            with suppress(OSError):
                if _is_stale(path):
                    # Renamed first, so that a run which was wrongly taken for dead loses all of it or none.
                    discard(path.rename(draft_in(folder)))


def _is_stale(path: Path) -> bool:
    if not (name := _DRAFT.fullmatch(path.name)):
        return False
    if name[1] == _machine():
        return not _is_running(int(name[2]))
    return not name[1] or time.time() - path.lstat().st_mtime > _ABANDONED_SECONDS


def write_through(path: Path, content: bytes) -> None:
    """On the disk before it returns, so that a power cut cannot leave the name without the content."""
    with path.open("xb") as out:
        out.write(content)
        out.flush()
        os.fsync(out.fileno())


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """A name for a draft. Whatever still has it at the end is removed."""
    folder.mkdir(exist_ok=True)
    clear_stale_drafts(folder)
    draft = draft_in(folder)
    try:
        yield draft
    finally:
        discard(draft)


def claim(draft: Path, target: Path) -> bool:
    """Gives a drafted folder its name, unless another run was first: no system renames onto a full folder."""
    target.parent.mkdir(exist_ok=True)
    # On Windows a virus scanner may hold a new file, and so its folder, for a moment.
    for pause in (0.1, 0.5, 2, 0):
        try:
            draft.rename(target)
        except OSError as error:
            if target.exists():
                return False
            if not pause or not isinstance(error, PermissionError):
                raise
            time.sleep(pause)
        else:
            break
    return True
