"""The papers that follow a check: those of the user's role, and marked copies of the exports."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import BinaryIO, NamedTuple

from reconcile.audit.results import Result
from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.core.messages import LANGUAGES, Message, ReconcileError, in_all_languages, msg, say
from reconcile.core.roles import Role
from reconcile.folder.drafts import writing
from reconcile.folder.filings import Filing
from reconcile.folder.settings import Settings
from reconcile.intake.formats.files import open_file, read_bytes
from reconcile.intake.saved_report import is_unedited_report
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.memo import MemoRequest
from reconcile.jobs.outputs import Outputs, header_of, require_writable
from reconcile.jobs.paper_files import (
    FOR_IMPORT,
    SUFFIXES,
    Writer,
    filed_papers,
    folder_beside,
    is_packages_folder,
    paper_name,
    papers_beside,
)
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS

# These tell which role a set of papers is for.
_OF_A_ROLE = {"claims", "notices", "adjustments"}


class Paper(NamedTuple):
    kind: str
    path: Path
    # What the paper of remarks says.
    remarks: tuple[Message, ...] = ()

    @property
    def title(self) -> Message:
        return msg(f"paper.{self.kind}")


def _write_filed(filing: Filing, name: str, out: BinaryIO) -> None:
    out.write(filing.read(name))


def _is_as_written(paper: Path) -> bool:
    """Return whether a workbook has its seal, or a text our own columns or title."""
    from reconcile.report.papers.adjustments import ADJUSTMENT_COLUMNS
    from reconcile.report.papers.journal import journal_header, month_journal_header
    from reconcile.report.papers.packages import is_first_line

    titles = ([title] for title in in_all_languages("paper.remarks"))
    ours = (
        ADJUSTMENT_COLUMNS,
        *map(journal_header, LANGUAGES),
        *map(month_journal_header, LANGUAGES),
        *titles,
    )
    with suppress(OSError):
        header = header_of(paper)
        is_ours = header.decode("utf-8-sig", errors="replace").split(",") in ours or is_first_line(header)
        return not paper.stat().st_size or is_ours or is_unedited_report(paper)
    return False


class Papers:
    """Drafts them among a check's other outputs, so that all appear together or none does."""

    def __init__(
        self, outputs: Outputs, audit: Audit, review: Review, files: Sequence[InputFile], lang: str
    ) -> None:
        self._outputs, self._audit, self._review, self._lang = outputs, audit, review, lang
        self._files = files
        self._inputs = [file.path for file in files if file.path and file.role != "unread"]
        self._exports = [file for file in files if file.role == "export"]
        self._drafted: list[Paper] = []
        self._said: list[Message] = []

    @property
    def written(self) -> tuple[Paper, ...]:
        return tuple(paper._replace(path=self._outputs.written[paper.path]) for paper in self._drafted)

    @property
    def messages(self) -> list[Message]:
        papers = self.written
        wrote = [
            msg("cli.wrote-paper", what=p.title, file=str(p.path)) for p in papers if p.kind not in FOR_IMPORT
        ]
        folders = [str(paper.path.parent) for paper in papers if paper.kind == "yayoi"]
        return [*self._said, *wrote, *(msg("journal.wrote-imports", folder=folder) for folder in folders)]

    def _draft(self, kind: str, path: Path, write: Writer, remarks: tuple[Message, ...] = ()) -> None:
        require_writable(path, self._inputs)
        self._outputs.draft(path, write)
        self._drafted.append(Paper(kind, path, remarks))

    def draft_for(
        self,
        role: Role | None,
        report: Path,
        settings: Settings | None,
        memo: MemoRequest,
        filing: Filing | None,
    ) -> None:
        """Draft a role's papers, even empty ones. A closed month's are copied from its `filing`."""
        filed = filed_papers(filing) if filing else {}
        writers: dict[str, Writer] = {}
        remarks: tuple[Message, ...] = ()
        if role:
            # A plain check does without it.
            from reconcile.jobs.role_papers import RolePapers

            own = RolePapers(role, self._audit, self._review, self._files, settings, self._lang)
            writers, remarks, self._said = own.writers(memo), tuple(own.remarks), own.warnings
        is_wanted = (
            _OF_A_ROLE & writers.keys() == _OF_A_ROLE & filed.keys() if role else any(papers_beside([report]))
        )
        if filing and filed and is_wanted:
            # A month that an earlier release closed has no memo.
            writers = {kind: write for kind, write in writers.items() if kind == "memo"}
            writers |= {kind: partial(_write_filed, filing, name) for kind, name in filed.items()}
            remarks, self._said = (), [msg("notice.filed-papers", month=filing.month)]
        folder = folder_beside(report, self._lang)
        for kind in (kind for kind in SUFFIXES if kind in writers):
            path = folder / paper_name(kind, self._lang)
            with writing(folder):
                path.parent.mkdir(parents=True, exist_ok=True)
            self._draft(kind, path, writers[kind], remarks if kind == "remarks" else ())

    def withdraw_earlier(self, reports: Iterable[Path]) -> None:
        """Take away whichever papers of these reports are not written anew, so that none looks current."""
        inputs = {path.resolve() for path in self._inputs}
        earlier = {
            path: _is_as_written(path) for path in papers_beside(reports) if path.resolve() not in inputs
        }
        for folder in filter(is_packages_folder, {path.parent for path in earlier}):
            # One that is to be written to holds drafts by now.
            if all(map(earlier.get, folder.iterdir())):
                earlier = {path: is_ours for path, is_ours in earlier.items() if path.parent != folder}
                earlier[folder] = True
        for path, is_expendable in earlier.items():
            self._outputs.withdraw(path, is_expendable)

    def draft_copies(self, report: Path | None) -> None:
        """Beside the report, or beside each export if there is none."""
        for file in self._exports:
            results = list(self._audit.results.of_file(file.name))
            if any(layout.pages for layout in file.layouts):
                continue  # A document has no cells to mark.
            if file.path is None or any(result.bill.row > EXCEL_ROWS for result in results):
                self._said.append(msg("notice.not-annotated", file=file.name))
            else:
                write = partial(self._write_copy, file, file.path, results)
                self._draft("annotated", self._copy_path(file.path, report), write)

    def _write_copy(self, file: InputFile, path: Path, results: list[Result], out: BinaryIO) -> None:
        # openpyxl is slow to load, and most checks do without it.
        from reconcile.report.papers.annotated import write_annotated
        from reconcile.report.papers.copies import copy_of_values, copy_of_workbook

        content = read_bytes(path)
        if hashlib.sha256(content).hexdigest() != file.sha256:
            raise ReconcileError(msg("paper.changed-meanwhile", file=str(path)))
        needed = {result.bill.layout.sheet for result in results}
        copy = copy_of_workbook(content, needed) or copy_of_values(open_file(path), file.layouts)
        lost = [msg("notice.not-kept", file=file.name, what=tuple(copy.lost))] if copy.lost else []
        self._said += lost
        remarks = [msg("paper.copy-about", file=file.name), *lost]
        write_annotated(out, copy.book, copy.sheets, results, self._review.decisions, remarks, self._lang)

    def _copy_path(self, export: Path, report: Path | None) -> Path:
        """Exports of one name, from different folders or in different formats, are numbered."""
        taken = {str(path).casefold() for path in (report, *(paper.path for paper in self._drafted))}
        stems = (f"{export.stem}_{n}" if n > 1 else export.stem for n in count(1))
        paths = (
            (report or export).with_name(say("paper.annotated-name", self._lang, stem=stem)) for stem in stems
        )
        return next(path for path in paths if str(path).casefold() not in taken)
