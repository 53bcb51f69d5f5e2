"""A check that is kept: a folder just below the working folder, with its exports, its report and a record."""

import filecmp
import json
import re
import shutil
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any

from reconcile.core.messages import ReconcileError, later_format, msg, say
from reconcile.core.months import Month
from reconcile.folder.corrections import CorrectionLog
from reconcile.folder.drafts import drafting, move, write_through, writing
from reconcile.folder.filings import CLOSED, Filing
from reconcile.folder.settings import SETTINGS_FILE, read_settings
from reconcile.folder.working import WorkingFolder
from reconcile.intake.formats.content import Content
from reconcile.intake.formats.files import holds_pages, read_bytes
from reconcile.jobs.check import Checked, CheckRequest, run_check
from reconcile.jobs.filled_in import with_filled_in
from reconcile.jobs.options import FILE, FLAG, OPTIONS, OUTPUT, Kind, Option
from reconcile.jobs.requests import Caller, Sources, sources_of

RECORD_FILE, RECORD_FORMAT = "check.json", 2
# Each sample has a working folder of its own, so that nothing invented meets the user's months.
SAMPLES = {"sample-shops": "shops-2026/bills.xlsx", "sample-utility": "month-end.xlsx"}
_NAME = re.compile(r"check-[0-9]{3,9}")
_OF_ONE_MONTH = (
    "through",
    "control_total",
    "control_count",
    "reconciling_yen",
    "reconciling_count",
    "reconciling_reason",
    "price_originals",
)


PAGE_OPTIONS = {name: option for name, option in OPTIONS.items() if option.page}


def plain_options(*kinds: Kind) -> list[Option]:
    """Return the options of these kinds that have no control made for them on the page."""
    return [option for option in PAGE_OPTIONS.values() if option.page == "plain" and option.kind in kinds]


def _unset_options() -> dict[str, Any]:
    """Return the options as a new record has them: lists of files' names, flags and texts."""
    return {
        name: [] if option.is_input else False if option.kind is FLAG else ""
        for name, option in PAGE_OPTIONS.items()
        if option.kind is not OUTPUT
    }


def _month(text: str) -> Month:
    return Month(*map(int, text.split("-")))


@dataclass(frozen=True)
class Record:
    """What the user has said of a check. Figures are as they were typed."""

    created: str
    exports: list[str] = field(default_factory=list)
    # By their names. The file has them among its other keys.
    options: dict[str, Any] = field(default_factory=_unset_options)
    # The reading of trade statistics that the user has chosen.
    statistics: str = ""
    # The seal of the filing that this check was closed in.
    filed: str = ""
    # As last checked, for a list of checks.
    month: str = ""
    bills: str = ""
    # How many months its bills are of, unless most are of one.
    months: int = 1
    # The exports that the user left out, which stay in the folder.
    left_out: list[str] = field(default_factory=list)
    # The months of its files that come after its own, when they are closed one at a time.
    later: list[str] = field(default_factory=list)

    @property
    def reading_month(self) -> Month | None:
        return _month(self.month) if self.month else None

    @property
    def later_months(self) -> tuple[Month, ...]:
        return tuple(map(_month, self.later))

    def one_by_one(self, months: Sequence[Month]) -> "Record":
        """Return it for the first of these months. The last takes all that is left, stray bills included."""
        later = list(map(str, months[1:]))
        return self.changed(through=str(months[0]) if later else "", later=later)

    @property
    def added_files(self) -> list[str]:
        """Return the names of the files that were dropped for its options."""
        return [file for name, files in self.options.items() if OPTIONS[name].is_input for file in files]

    def keys_and_values(self) -> dict[str, Any]:
        """Return what its file holds."""
        stated = asdict(self)
        options: dict[str, Any] = stated.pop("options")
        return stated | options

    def changed(self, **changes: Any) -> "Record":
        """Return it with other values for these keys of its file."""
        options = {name: changes.pop(name, value) for name, value in self.options.items()}
        return replace(self, options=options, **changes)


@dataclass(frozen=True)
class KeptCheck:
    name: str
    folder: Path
    path: Path

    def record(self) -> Record:
        file = self.path / RECORD_FILE
        try:
            stated = json.loads(read_bytes(file))
            if (version := stated.pop("format")) > RECORD_FORMAT:
                raise later_format(str(file), version, RECORD_FORMAT)
            stated.pop("headers", None)  # It only served to repeat the option `tariff` for a later drop.
            return _sound(Record(stated.pop("created")).changed(**stated))
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            raise ReconcileError(msg("desk.record-damaged", file=str(file))) from None

    def save(self, record: Record) -> None:
        stated = {"format": RECORD_FORMAT, **record.keys_and_values()}
        if not (record.left_out or record.later):
            # Format 2 adds only these keys, so that earlier releases still open every other check.
            del stated["left_out"], stated["later"], stated["through"]
            stated["format"] = 1
        text = json.dumps(stated, ensure_ascii=False, indent=1)
        with writing(self.path / RECORD_FILE), drafting(self.path) as draft:
            write_through(draft, text.encode(errors="backslashreplace"))
            move(draft, self.path / RECORD_FILE)

    def change(self, **changes: Any) -> None:
        if (changed := (record := self.record()).changed(**changes)) != record:
            self.save(changed)

    def leave_out(self, name: str) -> None:
        """Check it without this export from now on, and record that."""
        record = self.record()
        if record.exports == [name]:
            raise ReconcileError(msg("page.last-file"))
        if name in record.exports:
            rest = [other for other in record.exports if other != name]
            self.change(exports=rest, left_out=[*record.left_out, name])

    def take_back(self, name: str) -> None:
        """Check an export that was left out. If it has since been deleted, the check says so."""
        record = self.record()
        if name in record.left_out:
            rest = [other for other in record.left_out if other != name]
            self.change(exports=list(dict.fromkeys([*record.exports, name])), left_out=rest)

    @property
    def exports(self) -> list[Path]:
        return [inside(self.folder, self.path / name) for name in self.record().exports]

    def _options(self) -> dict[str, Any]:
        """Return the options that the record sets, as a Python caller would give them."""
        record, given = self.record(), dict[str, Any]()
        for name, value in record.options.items():
            if value and OPTIONS[name].is_input:
                files = [inside(self.folder, self.path / file) for file in value]
                given[name] = files[-1] if OPTIONS[name].kind is FILE else files
            elif value:
                given[name] = value
        if record.statistics:
            given["assume"] = {"statistics": record.statistics}
        return given

    def sources(self) -> Sources:
        return folder_sources(self.folder, **self._options())

    def filing(self) -> Filing | None:
        """Return the filing in force of its month, if that was closed on its exports."""
        record = self.record()
        month = record.reading_month
        if month is None or (filing := WorkingFolder(self.folder).month(month).filing) is None:
            return None
        if filing.seal != record.filed:
            if not filing.is_of(Content(path).sha256() for path in self.exports if path.is_file()):
                return None
            self.change(filed=filing.seal)  # It was closed by a command, or by a job that was then cut short.
        return filing

    def require_open(self) -> None:
        """Unless it is what a closed month was closed on."""
        if filing := self.filing():
            WorkingFolder(self.folder).month(filing.month).require_open()

    def unlist(self) -> None:
        """Its folder stays, with the exports and whatever was written in its report."""
        self.require_open()
        with writing(self.path / RECORD_FILE):
            move(self.path / RECORD_FILE, self.path / f".{RECORD_FILE}")

    @property
    def downloads(self) -> dict[Option, Path]:
        """Return where the outputs that are options go: `CAUSES.csv` in the help is `causes.csv` here."""
        return {option: self.path / str(option.metavar).lower() for option in plain_options(OUTPUT)}

    def request(self, lang: str) -> CheckRequest:
        # A change of language must not start a second report, with notes of its own.
        names = [self.path / say("desk.report-name", each) for each in (lang, "ja", "en")]
        outputs = {"output": next((path for path in names if path.exists()), names[0])}
        outputs |= {option.name: path for option, path in self.downloads.items()}
        request = CheckRequest.of(self.exports, self._options() | outputs)
        return replace(request, sources=self.sources(), left_out=tuple(self.record().left_out))

    def inputs_now(self) -> tuple[object, ...]:
        """Return a value that is equal for as long as a new run would read the same."""
        record, sources = self.record(), with_filled_in(self.sources(), self.exports)[0]
        stated = [value for name, value in record.options.items() if OPTIONS[name].affects_results]
        added = (self.path / name for name in record.added_files)
        rates = (*sources.tariffs, *sources.prices, sources.mapping, sources.contracts)
        paths = [path for path in (self.folder / SETTINGS_FILE, *self.exports, *added, *rates) if path]
        return *stated, record.statistics, *record.left_out, *stamps([*paths, *self._corrections()])

    def _corrections(self) -> list[Path]:
        """Return the log's entries on its own documents."""
        log = CorrectionLog(self.folder)
        documents = stamps([path for path in self.exports if holds_pages(path)]) if log.path.is_dir() else ()
        return [file for stamp in documents for file in log.files_of(_hash_of(*stamp))]

    def filings_now(self) -> set[Path]:
        """Every filing and reopening of the folder. Those of earlier months are a check's history."""
        return set((self.folder / CLOSED).glob("[0-9]*/[0-9]*"))


@lru_cache(maxsize=10_000)
def _hash_of(file: str, size: int, changed: int) -> str:
    return Content(Path(file)).sha256()


def _sound(record: Record) -> Record:
    usual, stated = Record("").keys_and_values(), record.keys_and_values()
    if not record.exports or any(type(value) is not type(usual[key]) for key, value in stated.items()):
        raise ValueError(record)
    if any(
        PureWindowsPath(name).name != name
        for name in (*record.exports, *record.left_out, *record.added_files)
    ):
        raise ValueError(record)
    datetime.fromisoformat(record.created), record.reading_month, record.later_months
    return record


def stamps(paths: list[Path]) -> Iterator[tuple[str, int, int]]:
    for path in paths:
        with suppress(OSError):
            for file in sorted(path.iterdir()) if path.is_dir() else [path]:
                if not file.name.startswith(("~$", ".")):
                    state = file.stat()
                    yield str(file), state.st_size, state.st_mtime_ns


def inside(folder: Path, path: Path) -> Path:
    """Refuses a path that leads out of the working folder, as a link may."""
    if not path.resolve().is_relative_to(folder.resolve()):
        raise ReconcileError(msg("desk.outside", file=str(path)))
    return path


def folder_sources(folder: Path, **asked: Any) -> Sources:
    """Return the sources by the folder's settings, or else by the names that a new folder has."""
    sources = sources_of(**asked).under(read_settings(folder / SETTINGS_FILE))

    def usual(name: str) -> tuple[Path, ...]:
        return (folder / name,) if (folder / name).exists() else ()

    return replace(
        sources,
        tariffs=tuple(dict.fromkeys((*sources.tariffs, *usual("tariffs")))),
        prices=tuple(dict.fromkeys((*sources.prices, *usual("prices")))),
        mapping=sources.mapping or next(iter(usual("mapping.xlsx")), None),
    )


def kept_check(root: Path, name: str) -> KeptCheck | None:
    if name in SAMPLES:
        found = KeptCheck(name, root / name, root / name / "check-001")
    elif _NAME.fullmatch(name):
        found = KeptCheck(name, root, root / name)
    else:
        return None
    is_there = (found.path / RECORD_FILE).is_file() and found.path.resolve().is_relative_to(root.resolve())
    return found if is_there else None


def kept_checks(root: Path) -> list[KeptCheck]:
    """The latest first, and without the sample."""
    names = sorted((path.name for path in root.glob("check-*")), key=lambda n: (len(n), n), reverse=True)
    return list(filter(None, (kept_check(root, name) for name in names)))


def checks_holding(root: Path, files: Sequence[Path]) -> dict[Path, tuple[KeptCheck, Path]]:
    """Return, for each of these files that a check already reads, the latest such check and its copy."""
    found: dict[Path, tuple[KeptCheck, Path]] = {}
    by_size: defaultdict[int, list[Path]] = defaultdict(list)
    for file in files:
        by_size[file.stat().st_size].append(file)
    for check in kept_checks(root):
        with suppress(ReconcileError, OSError):
            for export in check.exports:
                for file in by_size[size] if (size := export.stat().st_size) else ():
                    if file not in found and filecmp.cmp(file, export, False):
                        found[file] = check, export
    return found


def new_check(root: Path) -> KeptCheck:
    """Its folder is made, and it is listed once it has a record."""
    taken = [int(path.name[6:]) for path in root.glob("check-*") if _NAME.fullmatch(path.name)]
    numbers = count(max(taken, default=0) + 1)
    with writing(root):
        while True:
            with suppress(FileExistsError):
                (path := root / f"check-{next(numbers):03}").mkdir()
                return KeptCheck(path.name, root, path)


def earlier_records(folder: Path) -> Iterator[Record]:
    """The latest first, and without those that are damaged."""
    for check in kept_checks(folder):
        with suppress(ReconcileError):
            yield check.record()


def new_record(folder: Path, exports: list[str]) -> Record:
    """The user is who they last said they were."""
    role = next(filter(None, (record.options["role"] for record in earlier_records(folder))), "")
    return Record(datetime.now().astimezone().isoformat(timespec="seconds"), exports).changed(role=role)


def next_check(check: KeptCheck) -> KeptCheck:
    """Return the check of the next month that its files hold, which is made unless there is one."""
    record = check.record()
    made = new_record(check.folder, record.exports).one_by_one(record.later_months)
    held = checks_holding(check.folder, check.exports).values()
    for other in {other for other, _ in held}:
        if other.record().month >= record.later[0]:
            return other
    kept = {name: value for name, value in record.options.items() if name not in _OF_ONE_MONTH}
    following = new_check(check.folder)
    with writing(following.path):
        for name in (*record.exports, *record.added_files, *record.left_out):
            with suppress(FileNotFoundError):  # Its check then says so.
                shutil.copyfile(inside(check.folder, check.path / name), following.path / name)
    following.save(made.changed(**kept, statistics=record.statistics, left_out=record.left_out))
    return following


def run_kept(check: KeptCheck, caller: Caller) -> Checked:
    done = run_check(check.request(caller.lang), caller)
    month = done.audit.month or ""
    counts = Counter(result.month for result in done.audit.results if result.is_bill and result.month)
    months = 1 if 2 * max(counts.values(), default=0) > counts.total() else max(len(counts), 1)
    check.change(month=str(month), months=months, bills=f"{done.audit.totals.bills.rows:,}")
    return done
