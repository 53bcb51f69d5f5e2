"""Files and folders in the making. A draft's name says whose it is, so a dead run's can be cleared away."""

import errno
import getpass
import os
import re
import secrets
import shutil
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from reconcile.core.messages import Message, ReconcileError, msg

# The messages for a failed write, by Windows' own number where `errno` would say less, and then by `errno`.
_BY_WINERROR = {
    **dict.fromkeys((32, 33, 1224), "file.held-open"),
    **dict.fromkeys((39, 112, 1295), "file.disk-full"),
    **dict.fromkeys((21, 53, 59, 64, 67, 121), "file.drive-gone"),
    19: "file.read-only",
    206: "file.path-too-long",
}
_BY_ERRNO = {
    **dict.fromkeys((errno.ENOSPC, errno.EFBIG, errno.EDQUOT), "file.disk-full"),
    **dict.fromkeys((errno.EACCES, errno.EPERM), "file.no-permission"),
    **dict.fromkeys((errno.EBUSY, errno.ETXTBSY), "file.held-open"),
    **dict.fromkeys((errno.ESTALE, errno.EHOSTDOWN, errno.ENOTCONN), "file.drive-gone"),
    errno.EROFS: "file.read-only",
    errno.ENAMETOOLONG: "file.path-too-long",
    errno.ENOENT: "file.folder-gone",
}
# Windows says "not found" of a folder with a longer path. A file's may be twelve characters longer.
_LONGEST_FOLDER_PATH = 247
# Seconds between tries, about three in all.
PAUSES: tuple[float, ...] = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5)
_DRAFT = re.compile(r"\.reconcile-(?:([0-9a-f]{8})-([0-9]{1,9})-)?[0-9a-f]{8}\.tmp")
# Whether another machine's run is alive cannot be asked, but none leaves a draft untouched for so long.
_ABANDONED_SECONDS = 6 * 3600


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into a message with its cause and remedy."""
    try:
        yield
    except OSError as error:
        raise ReconcileError(_why_unwritten(path, error)) from None


def _why_unwritten(path: Path, error: OSError) -> Message:
    key = _BY_WINERROR.get(getattr(error, "winerror", 0)) or _BY_ERRNO.get(error.errno or 0)
    length = max(len(str(Path(str(name)).absolute())) for name in (path, error.filename, error.filename2))
    if key == "file.folder-gone" and length > _LONGEST_FOLDER_PATH:
        key = "file.path-too-long"
    if key is None:
        return msg("file.unwritable", file=str(path), reason=error.strerror or str(error))
    return msg(key, file=str(path))


def patiently(step: Callable[[], object]) -> None:
    """Rename or delete, trying again for a moment: on Windows a virus scanner holds each new file."""
    for pause in PAUSES:
        try:
            step()
        except OSError as error:
            if not isinstance(error, PermissionError) and error.errno != errno.EBUSY:
                raise
            time.sleep(pause)
        else:
            return
    step()


def move(source: Path, target: Path) -> None:
    """Rename a file, over any that has that name."""
    patiently(partial(source.replace, target))


def remove(path: Path) -> None:
    """Delete a file, or a folder with all in it, if it is there."""
    if path.is_dir() and not path.is_symlink():
        patiently(partial(shutil.rmtree, path))
    else:
        patiently(partial(path.unlink, missing_ok=True))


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
    """Delete what is no longer needed. If that fails, the run goes on."""
    with suppress(OSError):
        remove(draft)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Give a private folder on the local disk, which is discarded at the end."""
    with writing(Path(tempfile.gettempdir())):
        folder = Path(tempfile.mkdtemp(prefix="reconcile-"))
    try:
        yield folder
    finally:
        discard(folder)


def clear_stale_drafts(folder: Path) -> None:
    """Those of a run that is still at work, here or on another machine, stay."""
    with suppress(OSError):
        for path in list(folder.glob(".reconcile-*.tmp")):
            with suppress(OSError):
                if _is_stale(path):
                    # Renamed first, so that a run which was wrongly taken for dead loses all of it or none.
                    # It does not wait: one that is held now is cleared by a later run.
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
    try:
        patiently(partial(draft.rename, target))
    except OSError:
        if target.exists():
            return False
        raise
    return True
