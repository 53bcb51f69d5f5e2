"""A folder's files as one zip, which is opened only whole and under the key that it was written with."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from shutil import copyfileobj
from zipfile import BadZipFile, ZipFile

_BLOCK = 2**20


def _seal(key: str, files: Sequence[Path]) -> bytes:
    seal = hashlib.sha256(key.encode())
    for path in files:
        with path.open("rb") as file:
            seal.update(hashlib.file_digest(file, "sha256").digest())
    return seal.hexdigest().encode()


def write_archive(path: Path, key: str, files: Sequence[Path]) -> None:
    with ZipFile(path, "x") as archive:
        archive.comment = _seal(key, files)
        for file in files:
            archive.write(file, file.name)


def extract_archive(path: Path, key: str, files: Sequence[Path]) -> bool:
    """Write these files from the archive. Return whether they are whole, and were archived under this key."""
    try:
        with ZipFile(path) as archive:
            for file in files:
                # We compress nothing, so no file can be larger than the archive.
                if archive.getinfo(file.name).compress_type:
                    return False
                with archive.open(file.name) as member, file.open("wb") as out:
                    copyfileobj(member, out, _BLOCK)
            return archive.comment == _seal(key, files)
    except (OSError, BadZipFile, EOFError, KeyError, RuntimeError, ValueError):
        return False
