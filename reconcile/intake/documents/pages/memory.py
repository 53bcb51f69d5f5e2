"""Readings of pictures, remembered in this process and in the working folder, if there is one."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from reconcile.core.scan_folders import SCAN_MEMORY
from reconcile.intake.documents.pages.page import Frame, Page, Word

# Raise it when a picture would be read otherwise than before.
_READER_FORMAT = 1
_MOST_HELD = 1000
_HELD: dict[str, tuple[Page, Frame]] = {}


def key_of(digest: str, number: int, models: Path | None) -> str:
    """Other models would read the page otherwise."""
    files = sorted(models.glob("*")) if models else []
    states = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()]
    return hashlib.sha256(repr((digest, number, _READER_FORMAT, bool(models), states)).encode()).hexdigest()[
        :32
    ]


def recall(key: str) -> tuple[Page, Frame] | None:
    if folder := SCAN_MEMORY.get():
        # A file that is missing, half written or changed only means that the page is read again.
        with suppress(OSError, ValueError):
            seal, _, text = (folder / key).read_text(encoding="ascii").partition("\n")
            if seal == _seal(key, text):
                (number, width, height, words, is_picture, _), (matrix, across, down) = json.loads(text)
                page = Page(number, width, height, tuple(Word(*word) for word in words), is_picture)
                return _hold(key, (page, (matrix, across, down)))
    if reading := _HELD.get(key):
        remember(key, reading)
    return reading


def _hold(key: str, reading: tuple[Page, Frame]) -> tuple[Page, Frame]:
    _HELD[key] = reading
    if len(_HELD) > _MOST_HELD:
        del _HELD[next(iter(_HELD))]
    return reading


def remember(key: str, reading: tuple[Page, Frame]) -> None:
    _hold(key, reading)
    if folder := SCAN_MEMORY.get():
        text = json.dumps(reading)
        with suppress(OSError):  # A folder that is read-only is only slower.
            folder.mkdir(parents=True, exist_ok=True)
            (folder / key).write_text(f"{_seal(key, text)}\n{text}", encoding="ascii")


def _seal(key: str, text: str) -> str:
    return hashlib.sha256((key + text).encode()).hexdigest()
