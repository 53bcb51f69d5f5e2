"""Gathers what reviewers have written: in the earlier report, its copies, and the working folder's log."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from reconcile.audit.run import Audit
from reconcile.core.messages import LANGUAGES, Message, ReconcileError, causes_of, msg, say
from reconcile.core.note_keys import Note
from reconcile.folder.log import DecisionLog
from reconcile.folder.working import WorkingFolder
from reconcile.intake.earlier_report import EarlierReport, read_notes
from reconcile.intake.saved_report import is_edited_report, is_unedited_report
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.outputs import Replacing, stamp_of

_WORKBOOKS = (".xlsx", ".xlsm")
_OTHER_FORMATS = (".xls", ".xlsb", ".ods")


@dataclass
class Gathered:
    notes: list[Note] = field(default_factory=list)
    # Whether there is an earlier report, to say what is new since.
    compared: bool = False
    files: list[InputFile] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    notices: list[Message] = field(default_factory=list)
    # Why a decision may be missing from the log, or not yet in it.
    log_faults: list[Message] = field(default_factory=list)
    replacing: Replacing = field(default=Replacing((), carried=True))
    stamps: dict[Path, tuple[int, ...]] = field(default_factory=dict)

    @property
    def is_current(self) -> bool:
        """Whether no workbook has been saved since it was read."""
        return all(stamp_of(path) == stamp for path, stamp in self.stamps.items())


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith(("~$", ".")))
    except OSError:
        return []


def _copies(report: Path) -> Iterator[Path]:
    """Those that a person has saved: numbered because the report was open, or in another format."""
    name = re.compile(rf"{re.escape(report.stem)}(?:_[1-9][0-9]{{0,2}})?")
    for path in _listed(report.parent):
        if name.fullmatch(path.stem) and (path.suffix.lower() in _OTHER_FORMATS or is_edited_report(path)):
            yield path


def _in_other_languages(report: Path) -> list[Path]:
    """A report's usual name is in the language of the run that wrote it."""
    endings = [say("template.report-name", lang, stem="") for lang in LANGUAGES]
    stems = (report.name.removesuffix(ending) for ending in endings if report.name.endswith(ending))
    others = (report.with_name(stem + ending) for stem in stems for ending in endings)
    return [path for path in others if path != report and path.is_file()]


def _saved_reports(folder: WorkingFolder) -> Iterator[Path]:
    """Under any name, in the working folder or just below it."""
    top = _listed(folder.path)
    below = (path for child in top if child.is_dir() for path in _listed(child))
    return (path for path in (*top, *below) if path.suffix.lower() in _WORKBOOKS)


def _seems_open(path: Path) -> bool:
    return any(path.with_name(lock).exists() for lock in (f"~${path.name}", f".~lock.{path.name}#"))


def feed_log(folder: WorkingFolder, log: DecisionLog, skipping: Iterable[Path] = ()) -> list[Message]:
    """Adds to the log what people have saved in any of the folder's reports. Returns what may be missed."""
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


def _feed(log: DecisionLog, report: EarlierReport, stamp: tuple[int, ...]) -> None:
    log.append(list(log.news_in(report.notes, report.file.name)))
    if report.file.path and not is_unedited_report(report.file.path):
        log.mark_read(stamp)


def gather_notes(
    report: Path | None, previous: Path | None, folder: WorkingFolder | None, lang: str
) -> Gathered:
    """`previous`, or else the report about to be replaced, is what the new one is compared with."""
    found = Gathered(replacing=Replacing(stamp_of(report) if report else (), carried=True))
    named = [path for path in (previous, report) if path]
    read: list[tuple[EarlierReport, tuple[int, ...]]] = []
    wanted = [*named, *(copy for path in named for copy in _copies(path))]
    wanted += _in_other_languages(report) if report else []
    for path in {path.resolve(): path for path in wanted}.values():
        required = previous is not None and path.resolve() == previous.resolve()
        stamp = found.stamps[path] = stamp_of(path)
        if not stamp and not required:
            continue
        try:
            earlier = read_notes(path)
        except ReconcileError as error:
            if required:
                raise
            is_stranger = path not in named and causes_of(error)[0].key == "file.not-report"
            if not (is_stranger or is_unedited_report(path)):
                found.warnings.append(msg("notes.unread", file=str(path), reason=causes_of(error)[0]))
            found.replacing = found.replacing._replace(carried=found.replacing.carried and path != report)
            continue
        _take(found, earlier, is_first=path in named and not found.compared, is_in_place=path == report)
        found.warnings += [msg("notes.open", file=str(path))] * _seems_open(path)
        read.append((earlier, stamp))
    if folder:
        _through_the_log(found, folder, read, lang)
    return found


def _take(found: Gathered, earlier: EarlierReport, is_first: bool, is_in_place: bool) -> None:
    found.files.append(earlier.file)
    found.warnings += earlier.warnings
    if is_first:
        found.notes, found.compared = list(earlier.notes), True
        return
    # A numbered name may be the user's own, for another export, whose notes do not belong in this report.
    bills = {note.key.bill for note in found.notes if note.key}
    related = any(note.key and note.key.bill in bills for note in earlier.notes)
    said = {(note.key and note.key.bill, note.words) for note in found.notes}
    found.notes += [
        note._replace(was_finding=False, incidental=True, edited=note.edited and related)
        for note in earlier.notes
        if note.at
    ]
    news = [n for n in earlier.notes if n.is_written and (n.key and n.key.bill, n.words) not in said]
    if related and any(note.edited for note in news):
        found.notices.append(msg("notes.from-copy", file=earlier.file.name))
    if is_in_place and news:
        found.replacing = found.replacing._replace(carried=False)


def _through_the_log(
    found: Gathered, folder: WorkingFolder, read: list[tuple[EarlierReport, tuple[int, ...]]], lang: str
) -> None:
    """The workbooks tell the log, and the log alone says what stands."""
    log = folder.log()
    if folder.read_only:
        found.notes, found.log_faults = log.notes(lang), log.problems
        return
    try:
        for earlier, stamp in read:
            _feed(log, earlier, stamp)
        found.warnings += feed_log(folder, log, (file.path for file in found.files if file.path))
    except ReconcileError as error:
        found.log_faults.append(msg("notes.not-logged", reason=causes_of(error)[0]))
    else:
        closed = set()
        with suppress(ReconcileError):
            closed = {str(filing.month) for filing in folder.closed()}
        found.notes = [_as_logged(note, log, closed) for note in found.notes]
    found.notes += log.notes(lang)
    found.log_faults += log.problems


def _as_logged(note: Note, log: DecisionLog, closed: set[str]) -> Note:
    if note.key is None:
        return note
    # What a closed month holds is not missed in the next month's report, though that has the same name.
    is_over = (note.key.month or note.key.bill.end[:7]) in closed
    logged = log.standing(note.key) is not None
    return note._replace(incidental=note.incidental or is_over, logged=logged, at="" if logged else note.at)


def already_closed(folder: WorkingFolder | None, audit: Audit) -> list[Message]:
    """What is decided on a closed month's bills goes to the log, and not to its filing."""
    if folder is None or not folder.filed_months() or (month := audit.month) is None:
        return []
    if (filing := folder.month(month).filing) is None:
        return []
    return [msg("closing.is-closed", month=month, by=filing.by, time=f"{filing.at:%Y-%m-%d %H:%M}")]
