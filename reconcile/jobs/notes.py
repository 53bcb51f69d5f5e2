"""Reads the earlier report and its copies into the log of decisions: the folder's, or one in memory."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from reconcile.audit.run import Audit
from reconcile.core.messages import LANGUAGES, Message, ReconcileError, causes_of, msg, say
from reconcile.core.notes import FIELDS, Note, ReportLines
from reconcile.core.roles import Role
from reconcile.folder.log import DecisionLog
from reconcile.folder.working import WorkingFolder
from reconcile.intake.saved_report import is_edited_report, is_unedited_report
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.outputs import Replacing, stamp_of

if TYPE_CHECKING:
    from reconcile.intake.earlier_report import EarlierReport

_WORKBOOKS = (".xlsx", ".xlsm")
_OTHER_FORMATS = (".xls", ".xlsb", ".ods")


@dataclass
class Gathered:
    # The log's entries.
    notes: list[Note] = field(default_factory=list)
    # What the new report is compared with, and must account for. None if there is no earlier report.
    earlier: ReportLines | None = None
    files: list[InputFile] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    notices: list[Message] = field(default_factory=list)
    # Why a decision may be missing from the log, or not yet in it.
    log_faults: list[Message] = field(default_factory=list)
    replacing: Replacing = field(default=Replacing((), carried=True))
    stamps: dict[Path, tuple[int, ...]] = field(default_factory=dict)

    @property
    def is_current(self) -> bool:
        """Return whether no workbook has been saved since it was read."""
        return all(stamp_of(path) == stamp for path, stamp in self.stamps.items())


def read_notes(path: Path) -> "EarlierReport":
    from reconcile.intake import earlier_report  # A first check does without it.

    return earlier_report.read_notes(path)


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith(("~$", ".")))
    except OSError:
        return []


def _copies(report: Path) -> Iterator[Path]:
    """Yield the copies that a person has saved: numbered as the report was open, or in another format."""
    name = re.compile(rf"{re.escape(report.stem)}(?:_[1-9][0-9]{{0,2}})?")
    for path in _listed(report.parent):
        if name.fullmatch(path.stem) and (path.suffix.lower() in _OTHER_FORMATS or is_edited_report(path)):
            yield path


def in_other_languages(report: Path) -> list[Path]:
    """Return the report under its other names, since its name is in the language of the run."""
    endings = [say("template.report-name", lang, stem="") for lang in LANGUAGES]
    stems = (report.name.removesuffix(ending) for ending in endings if report.name.endswith(ending))
    others = (report.with_name(stem + ending) for stem in stems for ending in endings)
    return [path for path in others if path != report]


def _saved_reports(folder: WorkingFolder) -> Iterator[Path]:
    """Return the workbooks under any name, in the working folder or just below it."""
    top = _listed(folder.path)
    below = (path for child in top if child.is_dir() for path in _listed(child))
    return (path for path in (*top, *below) if path.suffix.lower() in _WORKBOOKS)


def _seems_open(path: Path) -> bool:
    return any(path.with_name(lock).exists() for lock in (f"~${path.name}", f".~lock.{path.name}#"))


def feed_log(folder: WorkingFolder, log: DecisionLog, skipping: Iterable[Path] = ()) -> list[Message]:
    """Add to the log what people have saved in any of the folder's reports. Return what may be missed."""
    warnings, done = [], {path.resolve() for path in skipping}
    for path in _saved_reports(folder):
        stamp = stamp_of(path)
        if path.resolve() in done or log.has_read(stamp) or not is_edited_report(path):
            continue
        try:
            report = read_notes(path)
        except ReconcileError as error:
            # A settlement's report, or a paper, has no notes to miss.
            if causes_of(error)[0].key != "file.not-report":
                warnings.append(msg("notes.unread", file=str(path), reason=causes_of(error)[0]))
            continue
        _feed(log, report, stamp)
        warnings += report.warnings
    return warnings


def _feed(log: DecisionLog, report: "EarlierReport", stamp: tuple[int, ...]) -> None:
    log.add_workbook(report.lines.notes, report.saved)
    if report.saved:
        log.mark_read(stamp)


def gather_notes(
    report: Path | None,
    previous: Path | None,
    folder: WorkingFolder | None,
    lang: str,
    role: Role | None = None,
) -> Gathered:
    """Return all that was said. The new report is compared with `previous`, or else the one it replaces."""
    found = Gathered(replacing=Replacing(stamp_of(report) if report else (), carried=True))
    workbooks = dict(_read_workbooks(report, previous, found))
    log = folder.log() if folder else DecisionLog()
    # A filing is run again on its own log, whatever has been typed where the new report goes.
    if not (folder and folder.read_only):
        _add_to_log(log, workbooks, folder, found)
        if compared := next((path for path in workbooks if path in (previous, report)), None):
            earlier = workbooks.pop(compared).lines
            for path, copy in workbooks.items():
                _add_copy(earlier, copy, path == report, found)
            found.earlier = _still_open(earlier, folder) if folder and not found.log_faults else earlier
    found.notes = log.notes(lang, role)
    found.log_faults += log.problems
    return found


def _read_workbooks(
    report: Path | None, previous: Path | None, found: Gathered
) -> Iterator[tuple[Path, "EarlierReport"]]:
    """Yield `previous`, the report and their copies, in that order. `found` is told what was read."""
    named = [path for path in (previous, report) if path]
    wanted = [*named, *(copy for path in named for copy in _copies(path))]
    wanted += filter(Path.is_file, in_other_languages(report)) if report else []
    for path in {path.resolve(): path for path in wanted}.values():
        required = previous is not None and path.resolve() == previous.resolve()
        found.stamps[path] = stamp_of(path)
        if not found.stamps[path] and not required:
            continue
        try:
            workbook = read_notes(path)
        except ReconcileError as error:
            if required:
                raise
            is_stranger = path not in named and causes_of(error)[0].key == "file.not-report"
            if not (is_stranger or is_unedited_report(path)):
                found.warnings.append(msg("notes.unread", file=str(path), reason=causes_of(error)[0]))
            if path == report:
                found.replacing = found.replacing._replace(carried=False)
            continue
        found.files.append(workbook.file)
        found.warnings += workbook.warnings
        if _seems_open(path):
            found.warnings.append(msg("notes.open", file=str(path)))
        yield path, workbook


def _add_to_log(
    log: DecisionLog, workbooks: Mapping[Path, "EarlierReport"], folder: WorkingFolder | None, found: Gathered
) -> None:
    try:
        for path, workbook in workbooks.items():
            _feed(log, workbook, found.stamps[path])
        if folder:
            found.warnings += feed_log(folder, log, skipping=workbooks)
    except ReconcileError as error:
        # The new report still carries them, and the month is not ready until the log has them too.
        found.log_faults.append(msg("notes.not-logged", reason=causes_of(error)[0]))
        log.keep_in_memory()
        _add_to_log(log, workbooks, None, found)


def _words_in(note: Note) -> set[tuple[object, ...]]:
    return {(note.key.bill, name, word) for name in FIELDS if (word := note.word(name))}


def _add_copy(earlier: ReportLines, copy: "EarlierReport", is_in_place: bool, found: Gathered) -> None:
    """Add what was typed in a copy to the lines that the new report must account for."""
    bills = {note.key.bill for note in earlier.notes}
    said = {word for note in earlier.notes for word in _words_in(note)}
    news = [note for note in copy.lines.notes if not _words_in(note) <= said]
    listed = {line._replace(was_finding=False) for line in earlier.unplaced}
    unplaced = [line._replace(was_finding=False) for line in copy.lines.unplaced]
    unplaced = [line for line in unplaced if line not in listed]
    if is_in_place and (news or unplaced):
        found.replacing = found.replacing._replace(carried=False)
    # A numbered name may be the user's own, for another export, whose notes do not belong in this report.
    if any(note.key.bill in bills for note in copy.lines.notes):
        earlier.kept += [note for note in copy.lines.notes if note.is_typed]
        earlier.unplaced += unplaced
        if unplaced or any(note.is_typed for note in news):
            found.notices.append(msg("notes.from-copy", file=copy.file.name))


def _still_open(lines: ReportLines, folder: WorkingFolder) -> ReportLines:
    """Return the lines less the closed months'. The next month's report may have the same name as theirs."""
    closed = set()
    with suppress(ReconcileError):
        closed = {str(filing.month) for filing in folder.closed()}
    return replace(
        lines,
        findings=[note for note in lines.findings if note.key.line_month not in closed],
        kept=[note for note in lines.kept if note.key.line_month not in closed],
    )


def already_closed(folder: WorkingFolder | None, audit: Audit) -> list[Message]:
    """Return a notice if the month is closed: what is decided then goes to the log, and not to its filing."""
    if (
        folder is None
        or not folder.filed_months()
        or (month := audit.history.rechecked or audit.month) is None
    ):
        return []
    if (filing := folder.month(month).filing) is None:
        return []
    return [msg("closing.is-closed", month=month, by=filing.by, time=f"{filing.at:%Y-%m-%d %H:%M}")]
