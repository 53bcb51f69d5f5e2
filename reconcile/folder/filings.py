"""A closed month: a folder of plain files, with a manifest of their hashes.

`closed/2026-11/1/` is the month's first filing. Reopening adds `1-reopened/` beside it, and the next is `2/`.
"""

import csv
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, NamedTuple

from reconcile.core.messages import Message, ReconcileError, later_format, msg
from reconcile.core.months import Month, month_of
from reconcile.folder.drafts import write_through

FILING_FORMAT = 1
MANIFEST, REASON = "manifest.json", "reason.json"
REPORT, RESULTS, DECISIONS = "report.xlsx", "results.csv", "decisions"
# What Explorer, Finder and an open spreadsheet leave in a folder that is only looked at.
_LITTER = ("~$", ".~lock.", ".ds_store", "thumbs.db", "desktop.ini")
_FORMULA_GUARDS = ("'=", "'+", "'-", "'@", "'\t", "'\r")


class Reopening(NamedTuple):
    at: datetime
    by: str
    reason: str


@dataclass(frozen=True)
class Filing:
    path: Path
    month: Month
    number: int
    at: datetime
    by: str
    # The release that closed it, and the language of its report.
    version: str
    lang: str
    # The check's options by name. Files among them are paths from this folder.
    options: Mapping[str, Any]
    # Rows by status, and yen: what a list of months shows without opening the results.
    summary: Mapping[str, Any]
    # Each file's SHA-256, by its path from this folder; and a hash of the manifest itself.
    hashes: Mapping[str, str]
    seal: str
    is_sealed: bool
    reopening: Reopening | None

    @property
    def report(self) -> Path:
        return self.path / REPORT

    @property
    def exports(self) -> list[Path]:
        return self.files("exports")

    def files(self, option: str) -> list[Path]:
        """The filed copies of what an option named: "mapping", "contracts", "tariffs", "prices"."""
        named = self.options.get(option) or []
        names = [named] if isinstance(named, str) else named
        if not all(isinstance(name, str) and _stays_inside(name) for name in names):
            raise ReconcileError(msg("closing.manifest-damaged", file=str(self.path / MANIFEST)))
        return [self.path / name for name in names]

    def names(self, option: str) -> list[str]:
        """The same, as `hashes` has them."""
        return [path.relative_to(self.path).as_posix() for path in self.files(option)]

    def read(self, name: str) -> bytes:
        """Return a filed file by its name in `hashes`, such as `REPORT`. Raise if it has changed."""
        if fault := self.fault_in(name):
            raise ReconcileError(fault)
        return (self.path / name).read_bytes()

    @property
    def is_copy(self) -> bool:
        """Whether it lies within a later filing, which holds only as much of it as was read."""
        return is_filed(self.path)

    def results(self) -> Iterator[dict[str, str]]:
        """The lines of the results CSV, by column, with the decisions that the month was closed on."""
        return read_results(self._results_path())

    def decided_results(self) -> Iterator[dict[str, str]]:
        """Only the lines that have a decision, and each export's first."""
        with self._results_path().open(encoding="utf-8-sig", newline="") as lines:
            rows = csv.reader(lines)
            header, last = next(rows), None
            file, decision = header.index("file"), header.index("decision")
            for row in rows:
                if row[decision] or row[file] != last:
                    last = row[file]
                    yield _unguarded(dict(zip(header, row, strict=True)))

    def _results_path(self) -> Path:
        if fault := self.fault_in(RESULTS):
            raise ReconcileError(fault)
        return self.path / RESULTS

    def fault_in(self, name: str) -> Message | None:
        try:
            if _sha256(self.path / name) == self.hashes.get(name):
                return None
        except OSError:
            return msg("closing.file-missing", file=str(self.path / name))
        return msg("closing.file-changed", file=str(self.path / name))

    def faults(self) -> list[Message]:
        """Every way in which the folder is not as it was filed."""
        found = [] if self.is_sealed else [msg("closing.file-changed", file=str(self.path / MANIFEST))]
        found += filter(None, map(self.fault_in, self.hashes))
        added = (name for name in _names_in(self.path) if name not in self.hashes)
        return found + [msg("closing.file-added", file=str(self.path / name)) for name in added]


def read_results(path: Path) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as lines:
        yield from map(_unguarded, csv.DictReader(lines))


def _unguarded(row: dict[str, str]) -> dict[str, str]:
    return {key: cell[1:] if cell.startswith(_FORMULA_GUARDS) else cell for key, cell in row.items()}


def _stays_inside(name: str) -> bool:
    return not PureWindowsPath(name).anchor and ".." not in PureWindowsPath(name).parts


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _names_in(folder: Path) -> list[str]:
    files = (p for p in folder.rglob("*") if p.is_file() and not p.name.lower().startswith(_LITTER))
    return sorted({str(PurePosixPath(*path.relative_to(folder).parts)) for path in files} - {MANIFEST})


def _seal(manifest: Mapping[str, Any]) -> str:
    content = {key: value for key, value in manifest.items() if key != "seal"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def write_record(path: Path, record: Mapping[str, Any]) -> None:
    text = json.dumps(record, ensure_ascii=False, indent=1) + "\n"
    write_through(path, text.encode(errors="backslashreplace"))


def write_manifest(draft: Path, about: Mapping[str, Any]) -> None:
    """The last step of a draft: every file in it goes to the disk, and is hashed from there."""
    names = _names_in(draft)
    for name in names:
        with (draft / name).open("rb+") as file:
            os.fsync(file.fileno())
    manifest = {"format": FILING_FORMAT, **about, "files": {name: _sha256(draft / name) for name in names}}
    write_record(draft / MANIFEST, manifest | {"seal": _seal(manifest)})


def is_filed(path: Path) -> bool:
    """Whether it is, or would be, part of a closed month."""
    return any((p / MANIFEST).is_file() and (p / RESULTS).is_file() for p in path.absolute().parents)


def reopening_of(filing: Path) -> Path:
    return filing.with_name(f"{filing.name}-reopened")


def _record(path: Path) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise ReconcileError(msg("closing.manifest-damaged", file=str(path))) from None
    except OSError as error:
        raise ReconcileError(msg("file.unreadable", file=str(path), reason=error.strerror)) from None
    if record["format"] > FILING_FORMAT:
        raise later_format(str(path), record["format"], FILING_FORMAT)
    return record


def read_filing(path: Path) -> Filing:
    """Wherever it has been copied to."""
    file = path / MANIFEST
    try:
        reopening = None
        if reopening_of(path.absolute()).is_dir():
            reason = _record(file := reopening_of(path.absolute()) / REASON)
            reopening = Reopening(datetime.fromisoformat(reason["at"]), reason["by"], reason["reason"])
        manifest = _record(file := path / MANIFEST)
        if not all(map(_stays_inside, manifest["files"])):
            raise ValueError(file)
        return Filing(
            path=path,
            month=month_of(datetime.strptime(manifest["month"], "%Y-%m").date()),
            number=int(manifest["number"]),
            at=datetime.fromisoformat(manifest["at"]),
            by=manifest["by"],
            version=manifest["version"],
            lang=manifest["lang"],
            options=dict(manifest["options"]),
            summary=dict(manifest["summary"]),
            hashes=dict(manifest["files"]),
            seal=manifest["seal"],
            is_sealed=manifest["seal"] == _seal(manifest),
            reopening=reopening,
        )
    except (ValueError, TypeError, LookupError, RecursionError):
        raise ReconcileError(msg("closing.manifest-damaged", file=str(file))) from None
