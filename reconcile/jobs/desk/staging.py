"""Brings a file into the working folder: under a plain name, and never over another."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import IO

from reconcile.core.messages import ReconcileError, msg
from reconcile.folder.drafts import discard, drafting, move, writing
from reconcile.folder.settings import SETTINGS_FILE
from reconcile.jobs.desk.checks import (
    RECORD_FILE,
    inside,
)
from reconcile.jobs.outputs import EARLIER, free_name

_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*\ud800-\udfff\u202a-\u202e\u2066-\u2069]')
_DEVICES = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?", re.IGNORECASE)
_LONGEST_STEM = 60
# What the folder's other readers would take for their own.
_OUR_NAMES = (RECORD_FILE, SETTINGS_FILE)


def safe_name(given: str) -> str:
    """A name that any system takes for an ordinary file in the folder at hand."""
    name = _UNSAFE.sub("_", re.split(r"[/\\]", given)[-1]).strip(" .").removeprefix("~$").strip(" .")
    path = PureWindowsPath(name or "file")
    name = path.stem[:_LONGEST_STEM] + path.suffix[:12]
    return f"_{name}" if _DEVICES.fullmatch(name) or name.lower() in _OUR_NAMES else name


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Where files wait to be tried. Whatever is still there at the end is removed."""
    with writing(folder), drafting(folder) as place:
        place.mkdir()
        yield place


def stage(place: Path, name: str, content: IO[bytes]) -> Path:
    """A file above the limit is refused when it is read, so that it stops no other."""
    with (path := free_name(place / safe_name(name))).open("xb") as out:
        shutil.copyfileobj(content, out)
    return path


def move_into(folder: Path, place: Path, file: Path) -> Path:
    """Under a name that nothing has, even if another user is adding one like it."""
    with writing(place):
        inside(folder, place).mkdir(exist_ok=True)
        while True:
            with suppress(FileExistsError):
                (target := free_name(place / file.name)).touch(exist_ok=False)
                break
            if target.is_symlink():
                raise ReconcileError(msg("desk.outside", file=str(target)))
        try:
            move(file, target)
        except OSError:
            discard(target)  # An empty file among the rates would stop every later check.
            raise
    return target


def keep_file(folder: Path, path: Path, content: bytes) -> None:
    """Write one of the page's own files, whole or not at all."""
    with writing(path), drafting(inside(folder, path).parent) as draft:
        draft.write_bytes(content)
        move(draft, path)


def set_aside(folder: Path, path: Path) -> None:
    """Keeps a copy of a file that is about to be replaced."""
    with staging(folder) as place:
        move_into(folder, folder / EARLIER, Path(shutil.copy2(inside(folder, path), place)))
