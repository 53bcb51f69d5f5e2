"""Reads a closed month: a folder with a manifest of its files' hashes. `filing_writer.py` writes one.

`closed/2026-11/1/` is the month's first filing. Reopening adds `1-reopened/` beside it, and the next is `2/`.

A filed file goes by its usual name, such as `inputs/11.xlsx`, wherever it is stored. Format 1 kept all loose.
Format 2 keeps only CSV and text papers loose, since SharePoint rewrites each Office file that it can see.
"""

import csv
import hashlib
import io
import json
import re
import shutil
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import IO, Any, NamedTuple
from zipfile import BadZipFile, ZipFile

from reconcile.audit.history import ALREADY_CLOSED
from reconcile.core.messages import Message, ReconcileError, later_format, msg
from reconcile.core.months import Month, month_of
from reconcile.folder.drafts import scratch_folder, writing

FILING_FORMAT, REOPENING_FORMAT = 2, 1
CLOSED, MANIFEST, REASON = "closed", "manifest.json", "reason.json"
REPORT, RESULTS, DECISIONS = "report.xlsx", "results.csv", "decisions"
# The month's own files; and what its check read of earlier months, each file once and named by its hash.
OWN_ARCHIVE, EARLIER_ARCHIVE = "files.zip", "earlier.zip"
# What Explorer, Finder and an open spreadsheet leave in a folder that is only looked at.
_LITTER = ("~$", ".~lock.", ".ds_store", "thumbs.db", "desktop.ini")
# Where Explorer's Extract All puts an archive's files.
_EXTRACTED = ("files/", "earlier/")
_NESTED_MANIFEST = re.compile(r"closed/([0-9]{4}-[0-9]{2})/([0-9]+)/manifest\.json")
_FORMULA_GUARDS = ("'=", "'+", "'-", "'@", "'\t", "'\r")
_UNREADABLE = (OSError, BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, ValueError)


class Reopening(NamedTuple):
    at: datetime
    by: str
    reason: str


class FilingId(NamedTuple):
    month: Month
    number: int

    @property
    def place(self) -> str:
        """Return its path from the working folder."""
        return f"{CLOSED}/{self.month}/{self.number}"


@dataclass(frozen=True, kw_only=True)
class Filing:
    path: Path
    month: Month
    number: int
    at: datetime
    by: str
    # The release that closed it, and the language of its report.
    version: str
    lang: str
    # The check's options by name. Files among them go by their usual names.
    options: Mapping[str, Any]
    # Rows by status, and yen: what a list of months shows without opening the results.
    summary: Mapping[str, Any]
    # Each file's SHA-256, by its usual name; and a hash of the manifest itself.
    hashes: Mapping[str, str]
    seal: str
    is_sealed: bool
    reopening: Reopening | None
    # The archive of the files that are not loose, and their names in it.
    archive: str = OWN_ARCHIVE
    members: Mapping[str, str] = field(default_factory=dict)
    # The filings that served as its history, each with the manifest's record of it. Format 1 has no records.
    earlier: Mapping[FilingId, Mapping[str, Any] | None] = field(default_factory=dict)
    # An excerpt is as much of a filing as a later one read, and is kept in that one.
    is_excerpt: bool = False

    @property
    def id(self) -> FilingId:
        return FilingId(self.month, self.number)

    @property
    def other_months(self) -> Message | None:
        """Say when its bills were read, if any was in another month than the one that it was closed as."""
        counts = self.summary.get("months", {})
        if counts.keys() <= {str(self.month)}:
            return None
        each = (msg("closing.held-month", month=_month(read), count=n) for read, n in sorted(counts.items()))
        with _parsing(self.path / MANIFEST):
            return msg("closing.holds", months=tuple(each))

    @property
    def left_out(self) -> tuple[str, ...]:
        """Return the names of the files that were left out of its check."""
        with _parsing(self.path / MANIFEST):
            return tuple(map(str, self.summary.get("left_out", ())))

    def names(self, option: str) -> list[str]:
        """Return the filed copies of what an option named: "exports", "mapping", "tariffs", "prices"."""
        named = self.options.get(option) or []
        names = [named] if isinstance(named, str) else named
        if not all(isinstance(name, str) and _stays_inside(name) for name in names):
            raise ReconcileError(msg("closing.manifest-damaged", file=str(self.path / MANIFEST)))
        return list(names)

    def is_of(self, exports: Iterable[str]) -> bool:
        """Return whether its exports are the files with these hashes."""
        return {self.hashes.get(name) for name in self.names("exports")} == set(exports)

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        with ExitStack() as opened:
            if name in self.members:
                archive = opened.enter_context(ZipFile(self.path / self.archive))
                yield opened.enter_context(archive.open(self.members[name]))
            else:
                yield opened.enter_context((self.path / name).open("rb"))

    @contextmanager
    def opened(self, name: str) -> Iterator[IO[bytes]]:
        """Open a filed file by its usual name. Raise if it is not as it was filed."""
        if fault := self.fault_in(name):
            raise ReconcileError(fault)
        with self._open(name) as file:
            yield file

    def read(self, name: str) -> bytes:
        """Return a filed file by its usual name, such as `REPORT`. Raise if it is not as it was filed."""
        with self.opened(name) as file:
            return file.read()

    @contextmanager
    def unpacked(self, names: Iterable[str]) -> Iterator[Path]:
        """Give a temporary folder that holds these files under their usual names."""
        with scratch_folder() as folder:
            for name in dict.fromkeys(names):
                with writing(folder / name), self.opened(name) as file:
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    with (folder / name).open("wb") as copy:
                        shutil.copyfileobj(file, copy)
            yield folder

    def results(self) -> Iterator[dict[str, str]]:
        """Yield the lines of the results CSV, by column, with the decisions that the month was closed on."""
        with self.opened(RESULTS) as file:
            yield from read_results(file)

    def decided_results(self) -> Iterator[dict[str, str]]:
        """Yield only the lines that have a decision or were closed earlier, and each export's first."""
        with self.opened(RESULTS) as content, _as_text(content) as lines:
            rows = csv.reader(lines)
            header, last = next(rows), None
            file, decision, codes = map(header.index, ("file", "decision", "codes"))
            for row in rows:
                if row[decision] or row[file] != last or row[codes] == ALREADY_CLOSED.name:
                    last = row[file]
                    yield _unguarded(dict(zip(header, row, strict=True)))

    def excerpt_of(self, earlier: FilingId) -> "Filing":
        """Return what this filing keeps of one that served as its history."""
        if (record := self.earlier[earlier]) is None:
            nested = read_filing(self.path / earlier.place)
            held = {
                name: sha for name, sha in nested.hashes.items() if f"{earlier.place}/{name}" in self.hashes
            }
            return replace(nested, hashes=held, earlier={}, is_excerpt=True)
        with _parsing(self.path / MANIFEST):
            hashes = _hashes_in(record["files"])
            return Filing(
                **_about(record),
                path=self.path,
                hashes=hashes,
                is_sealed=self.is_sealed,
                reopening=record["reopening"] and _reopening(record["reopening"]),
                archive=EARLIER_ARCHIVE,
                members=hashes,
                is_excerpt=True,
            )

    def fault_in(self, name: str) -> Message | None:
        place = self.path / self.archive / name if name in self.members else self.path / name
        try:
            with self._open(name) as file:
                if sha256_of(file) == self.hashes.get(name):
                    return None
        except _UNREADABLE:
            return msg("closing.file-missing", file=str(place))
        return msg("closing.file-changed", file=str(place))

    def faults(self) -> list[Message]:
        """Return every way in which the folder is not as it was filed."""
        found = [] if self.is_sealed else [msg("closing.file-changed", file=str(self.path / MANIFEST))]
        loose = {name: self.fault_in(name) for name in self.hashes if name not in self.members}
        found += filter(None, loose.values())
        if loose.get(self.archive) and (self.path / self.archive).exists():
            found += filter(None, map(self.fault_in, self.members))
        added = (
            name for name in names_in(self.path) if name not in loose and not name.startswith(_EXTRACTED)
        )
        return found + [msg("closing.file-added", file=str(self.path / name)) for name in added]


def _as_text(file: IO[bytes]) -> IO[str]:
    return io.TextIOWrapper(file, encoding="utf-8-sig", newline="")


def read_results(file: IO[bytes]) -> Iterator[dict[str, str]]:
    with _as_text(file) as lines:
        yield from map(_unguarded, csv.DictReader(lines))


def _unguarded(row: dict[str, str]) -> dict[str, str]:
    return {key: cell[1:] if cell.startswith(_FORMULA_GUARDS) else cell for key, cell in row.items()}


def _stays_inside(name: str) -> bool:
    return not PureWindowsPath(name).anchor and ".." not in PureWindowsPath(name).parts


def sha256_of(file: Any) -> str:
    return hashlib.file_digest(file, "sha256").hexdigest()


def names_in(folder: Path) -> list[str]:
    files = (p for p in folder.rglob("*") if p.is_file() and not p.name.lower().startswith(_LITTER))
    return sorted({path.relative_to(folder).as_posix() for path in files} - {MANIFEST})


def member_name(name: str) -> str:
    """Return a file's name in the archive, which can hold only names that are valid Unicode."""
    return name.encode(errors="xmlcharrefreplace").decode()


def seal_of(manifest: Mapping[str, Any]) -> str:
    content = {key: value for key, value in manifest.items() if key != "seal"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def is_filed(path: Path) -> bool:
    """Tell whether it is, or would be, part of a closed month."""
    return any((p / MANIFEST).is_file() and (p / RESULTS).is_file() for p in path.absolute().parents)


def reopening_of(filing: Path) -> Path:
    return filing.with_name(f"{filing.name}-reopened")


@contextmanager
def _parsing(file: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError, RecursionError):
        raise ReconcileError(msg("closing.manifest-damaged", file=str(file))) from None


def _record(path: Path, latest_format: int) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise ReconcileError(msg("closing.manifest-damaged", file=str(path))) from None
    except OSError as error:
        raise ReconcileError(msg("file.unreadable", file=str(path), reason=error.strerror)) from None
    if record["format"] > latest_format:
        raise later_format(str(path), record["format"], latest_format)
    return record


def _month(text: str) -> Month:
    return month_of(datetime.strptime(text, "%Y-%m").date())


def _id(month: str, number: str | int) -> FilingId:
    return FilingId(_month(month), int(number))


def _reopening(record: Mapping[str, Any]) -> Reopening:
    return Reopening(at=datetime.fromisoformat(record["at"]), by=record["by"], reason=record["reason"])


def _hashes_in(files: Mapping[str, str]) -> dict[str, str]:
    if not all(map(_stays_inside, files)):
        raise ValueError(files)
    return dict(files)


def _about(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields that a filing and an excerpt of it have in common."""
    return {
        **_id(record["month"], record["number"])._asdict(),
        **{name: record[name] for name in ("by", "version", "lang", "seal")},
        "at": datetime.fromisoformat(record["at"]),
        "options": dict(record["options"]),
        "summary": dict(record["summary"]),
    }


def read_filing(path: Path) -> Filing:
    """Read a filing of either format, wherever it has been copied to."""
    reopening, reason = None, reopening_of(path.absolute()) / REASON
    if reason.parent.is_dir():
        with _parsing(reason):
            reopening = _reopening(_record(reason, REOPENING_FORMAT))
    with _parsing(path / MANIFEST):
        manifest = _record(path / MANIFEST, FILING_FORMAT)
        loose, packed = _hashes_in(manifest["files"]), _hashes_in(manifest.get("packed", {}))
        nested = {_id(*found.groups()): None for found in map(_NESTED_MANIFEST.fullmatch, loose) if found}
        recorded = {_id(each["month"], each["number"]): each for each in manifest.get("earlier", ())}
        return Filing(
            **_about(manifest),
            path=path,
            hashes=loose | packed,
            is_sealed=manifest["seal"] == seal_of(manifest),
            reopening=reopening,
            members={name: member_name(name) for name in packed},
            earlier={**nested, **recorded},
        )
