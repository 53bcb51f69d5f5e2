"""Writes a filing into a draft: the loose papers, the two archives, and last the manifest."""

import csv
import hashlib
import io
import json
import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from reconcile.core.messages import ReconcileError, causes_of, msg
from reconcile.folder.drafts import write_through
from reconcile.folder.filings import (
    EARLIER_ARCHIVE,
    FILING_FORMAT,
    MANIFEST,
    OWN_ARCHIVE,
    REPORT,
    RESULTS,
    Filing,
    member_name,
    names_in,
    seal_of,
    sha256_of,
)

_TEXT = (".csv", ".txt")
_COMPRESSED = (".xlsx", ".xlsm", ".xlsb", ".ods")
# Higher levels take several times as long, and save little more.
_FASTEST = 1
# What a later month reads of a line of the results.
_CARRIED_COLUMNS = ("file", "sheet", "source_row", "source_cell", "codes", "estimated_total", "decision")


class Served(NamedTuple):
    """An earlier filing that served as history, and those of its inputs that were read."""

    filing: Filing
    names: Sequence[str]


def write_record(path: Path, record: Mapping[str, Any]) -> None:
    text = json.dumps(record, ensure_ascii=False, indent=1) + "\n"
    write_through(path, text.encode(errors="backslashreplace"))


def write_filing(draft: Path, staged: Path, about: Mapping[str, Any], history: Sequence[Served]) -> None:
    """File all that is in the `staged` folder. A draft that is cleared meanwhile is not made again."""
    draft.mkdir()
    packed = {}
    with ZipFile(draft / OWN_ARCHIVE, "x", strict_timestamps=False) as archive:
        for name in names_in(staged):
            if _is_loose(name):
                for folder in reversed(PurePosixPath(name).parents[:-1]):
                    (draft / folder).mkdir(exist_ok=True)
                shutil.copyfile(staged / name, draft / name)
            else:
                archive.write(staged / name, member_name(name), _compression_for(name), _FASTEST)
                with (staged / name).open("rb") as file:
                    packed[name] = sha256_of(file)
    earlier = []
    if history:
        with ZipFile(draft / EARLIER_ARCHIVE, "x", compresslevel=_FASTEST) as archive:
            earlier = [_add_excerpt(archive, served) for served in history]
    loose = {name: _synced_hash(draft / name) for name in names_in(draft)}
    manifest = {"format": FILING_FORMAT, **about, "files": loose, "packed": packed, "earlier": earlier}
    write_record(draft / MANIFEST, manifest | {"seal": seal_of(manifest)})


def _is_loose(name: str) -> bool:
    """Tell whether it is a CSV or text paper. Their names are short, while an input's may be very long."""
    return name.endswith(_TEXT) and ("/" not in name or name.startswith(PurePosixPath(REPORT).stem))


def _compression_for(name: str) -> int:
    return ZIP_STORED if name.lower().endswith(_COMPRESSED) else ZIP_DEFLATED


def _synced_hash(path: Path) -> str:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
        return sha256_of(file)


def _add_excerpt(archive: ZipFile, served: Served) -> dict[str, Any]:
    """Add what was read of an earlier filing, and return the manifest's record of it."""
    filing, hashes = served.filing, {}

    def add(name: str, sha256: str, content: IO[bytes]) -> None:
        hashes[name] = sha256
        if sha256 not in archive.namelist():
            archive.compression = _compression_for(name)
            with archive.open(sha256, "w", force_zip64=True) as member:
                shutil.copyfileobj(content, member)

    try:
        for name in served.names:
            with filing.opened(name) as file:
                add(name, filing.hashes[name], file)
        decided = _decided_lines(filing)
    except ReconcileError as error:
        raise ReconcileError(
            msg("closing.history-spoilt", month=filing.month, fault=causes_of(error))
        ) from None
    add(RESULTS, hashlib.sha256(decided).hexdigest(), io.BytesIO(decided))
    reopening = filing.reopening
    return {
        "month": str(filing.month),
        "number": filing.number,
        "at": filing.at.isoformat(),
        **{name: getattr(filing, name) for name in ("by", "version", "lang", "summary", "options", "seal")},
        "reopening": reopening and reopening._asdict() | {"at": reopening.at.isoformat()},
        "files": hashes,
    }


def _decided_lines(filing: Filing) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, _CARRIED_COLUMNS, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(filing.decided_results())
    return text.getvalue().encode()
