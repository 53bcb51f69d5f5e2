"""The papers that follow a check: those of the user's role, and marked copies of the exports."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import count
from pathlib import Path
from typing import BinaryIO, NamedTuple

from reconcile.audit.changeovers import touched
from reconcile.audit.results import Result
from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount
from reconcile.core.messages import LANGUAGES, Message, ReconcileError, msg, say
from reconcile.core.roles import Role, accounts_of
from reconcile.folder.drafts import writing
from reconcile.folder.filings import Filing
from reconcile.folder.settings import Settings
from reconcile.intake.formats.files import open_file, read_bytes
from reconcile.intake.saved_report import is_unedited_report
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.inputs import run_of
from reconcile.jobs.outputs import Outputs, header_of, require_writable
from reconcile.jobs.paper_files import filed_papers, folder_beside, paper_name, papers_beside
from reconcile.report.papers.dues import Due, dues_of
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS

MOST_NOTICES = 5000
_Writer = Callable[[BinaryIO], None]


class Paper(NamedTuple):
    kind: str
    path: Path

    @property
    def title(self) -> Message:
        return msg(f"paper.{self.kind}")


def _write_filed(filing: Filing, name: str, out: BinaryIO) -> None:
    out.write(filing.read(name))


def _is_as_written(paper: Path) -> bool:
    """Return whether a workbook has its seal, or a text our own columns."""
    from reconcile.report.papers.adjustments import ADJUSTMENT_COLUMNS
    from reconcile.report.papers.journal import journal_header
    from reconcile.report.papers.yayoi import is_yayoi_line

    ours = (ADJUSTMENT_COLUMNS, *map(journal_header, LANGUAGES))
    with suppress(OSError):
        header = header_of(paper).decode("utf-8-sig", errors="replace")
        is_ours = header.split(",") in ours or is_yayoi_line(header)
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
        return [*self._said, *(msg("cli.wrote-paper", what=p.title, file=str(p.path)) for p in self.written)]

    def _draft(self, kind: str, path: Path, write: _Writer) -> None:
        require_writable(path, self._inputs)
        self._outputs.draft(path, write)
        self._drafted.append(Paper(kind, path))

    def draft_for(
        self,
        role: Role | None,
        report: Path,
        settings: Settings | None,
        materiality: Amount | None,
        filing: Filing | None,
    ) -> None:
        """Draft a role's papers, even empty ones. A closed month's are copied from its `filing`."""
        filed = filed_papers(filing) if filing else {}
        dues = dues_of(self._audit, self._review) if role else []
        writers = dict(self._writers(role, dues, settings, materiality)) if role else {}
        # A month that an earlier release closed has no memo, and its other papers are still the filed ones.
        is_wanted = (
            writers.keys() - {"memo"} == filed.keys() - {"memo"} if role else any(papers_beside([report]))
        )
        if filing and filed and is_wanted:
            writers |= {kind: partial(_write_filed, filing, name) for kind, name in filed.items()}
            self._said = [msg("notice.filed-papers", month=filing.month)]
        elif role is not Role.AUDITOR and (
            undecided := len({d.result for d in dues if d.is_posted and not d.is_decided})
        ):
            self._said.append(msg("notice.papers-undecided", count=undecided))
        folder = folder_beside(report, self._lang)
        for kind, write in writers.items():
            with writing(folder):
                folder.mkdir(exist_ok=True)
            self._draft(kind, folder / paper_name(kind, self._lang), write)

    def withdraw_earlier(self, reports: Iterable[Path]) -> None:
        """Take away whichever papers of these reports are not written anew, so that none looks current."""
        inputs = {path.resolve() for path in self._inputs}
        for path in papers_beside(reports):
            if path.resolve() not in inputs:
                self._outputs.withdraw(path, _is_as_written(path))

    def _writers(
        self, role: Role, dues: list[Due], settings: Settings | None, materiality: Amount | None
    ) -> Iterator[tuple[str, _Writer]]:
        from reconcile.report.papers.adjustments import entries_for, write_adjustments
        from reconcile.report.papers.claims import write_claims
        from reconcile.report.papers.journal import write_journal
        from reconcile.report.papers.notices import by_customer, write_notices
        from reconcile.report.papers.sales import write_sales
        from reconcile.report.papers.yayoi import fits_yayoi, write_yayoi

        audit, lang, today = self._audit, self._lang, date.today()
        catalogue, sender = audit.library.catalogue, settings.sender if settings else ""
        if role is Role.AUDITOR and touched(audit.results):
            from reconcile.report.papers.memo.book import write_memo

            run = run_of("", self._files)
            yield (
                "memo",
                lambda out: write_memo(out, audit, self._review, run, materiality, lang),
            )
        if role is Role.CUSTOMER:
            yield "claims", lambda out: write_claims(out, dues, catalogue, sender, today, lang)
        if role is Role.UTILITY:
            customers = by_customer(dues)
            if len(customers) > MOST_NOTICES:
                self._said.append(msg("notice.notices-stop", shown=MOST_NOTICES, all=len(customers)))
            shown = customers[:MOST_NOTICES]
            yield "notices", lambda out: write_notices(out, shown, catalogue, sender, today, lang)
        if role is not Role.CUSTOMER:
            subtitle = msg(
                "paper.sales-of",
                files=tuple(file.name for file in self._exports[:12]),
                count=len(self._exports),
            )
            yield "adjustments", lambda out: write_adjustments(out, dues, lang)
            yield "sales", lambda out: write_sales(out, audit, subtitle, lang)
        if role is not Role.AUDITOR:
            accounts = accounts_of(role, settings.accounts if settings else {}, lang)
            entries = list(entries_for(dues, audit, role, accounts, lang))
            yield "journal", lambda out: write_journal(out, entries, role, accounts, lang)
            if not fits_yayoi(entries):
                self._said.append(msg("notice.yayoi-fractions"))
            whole = entries if fits_yayoi(entries) else []
            yield "yayoi", lambda out: write_yayoi(out, whole, role, accounts)

    def draft_copies(self, report: Path | None) -> None:
        """Beside the report, or beside each export if there is none."""
        for file in self._exports:
            results = list(self._audit.results.of_file(file.name))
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
