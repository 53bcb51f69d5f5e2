"""`check`: exports in, a report and results out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from reconcile.analysis.sample import Sample, design_of, draw
from reconcile.audit.decided import verdict_after
from reconcile.audit.review import Review, review
from reconcile.audit.run import Audit
from reconcile.audit.verdict import Verdict
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg, say
from reconcile.core.note_keys import Note
from reconcile.core.roles import Role, role_of
from reconcile.folder.working import WorkingFolder, working_folder
from reconcile.intake.tables import values
from reconcile.jobs.exports import Audited, audit_exports, cleared_on_failure, load
from reconcile.jobs.filled_in import blanks_beside
from reconcile.jobs.inputs import call_text, job, known_tariff, option_value, run_of
from reconcile.jobs.notes import already_closed, gather_notes
from reconcile.jobs.outputs import Outputs, Replacing, free_name, require_writable
from reconcile.jobs.papers import Paper, Papers
from reconcile.jobs.requests import (
    Caller,
    Exports,
    File,
    Files,
    Sources,
    flattened,
    path_of,
    paths,
    sources_of,
)
from reconcile.report.check_report import write_report
from reconcile.report.sheets.working import DEFAULT_BILLS
from reconcile.report.text.decisions import decision_warnings
from reconcile.report.text.rows import Row, csv_lines, headers, row_values, write_lines
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS

if TYPE_CHECKING:
    from pandas import DataFrame

    from reconcile.jobs.large.lines import FoldedLines
    from reconcile.jobs.outcomes import CheckResult


@dataclass(frozen=True)
class CheckRequest:
    exports: Sequence["Path | DataFrame"] = field(repr=False)
    sources: Sources = field(repr=False)
    _: KW_ONLY
    output: Path | None = None
    # With this, a report is written beside the export if `output` names none.
    beside: bool = False
    csv: Path | None = None
    only: tuple[str, ...] = ()
    previous: Path | None = None
    control_total: Amount | str | None = None
    control_count: int | str | None = None
    working: int = DEFAULT_BILLS
    working_ok: bool = False
    role: str | None = None
    annotate: bool = False
    sample: int | str | None = None
    sample_by: str | None = None
    seed: int | str | None = None
    # Whether a large run may keep, of the rows that have nothing to say, only their sums and their lines.
    may_fold: bool = field(default=False, repr=False)
    # In place of the one whose settings are among the sources.
    folder: WorkingFolder | None = field(default=None, repr=False)

    @property
    def working_folder(self) -> WorkingFolder | None:
        settings = self.sources.settings and self.sources.settings.file.path
        return self.folder or (WorkingFolder(settings.parent) if settings else None)

    @property
    def chosen_role(self) -> Role | None:
        settings = self.sources.settings
        return role_of(self.role or (settings.role if settings else None))


class Examined(NamedTuple):
    """All that is known before anything is written."""

    audited: Audited
    review: Review
    report: Path | None
    replacing: Replacing | None


class Checked(NamedTuple):
    audit: Audit
    review: Review
    report: Path | None
    # What was written, and where.
    written: list[Message]
    papers: tuple[Paper, ...] = ()
    sample: Sample | None = None
    folded: "FoldedLines | None" = None

    def values(self, lang: str) -> Iterator[tuple[Any, ...]]:
        """The values of each line of the results."""
        kept = row_values(self.audit.results, self.review, lang, self.sample)
        return self.folded.values_among(kept) if self.folded else kept

    @property
    def verdict(self) -> Verdict:
        """After the reviewers' decisions."""
        return verdict_after(self.audit, self.review)


def check(
    *exports: "File | DataFrame | Iterable[File | DataFrame]",
    output: File | None = None,
    csv: File | None = None,
    prices: Files = None,
    tariffs: Files = None,
    tariff: str | None = None,
    assume: Mapping[str, str] | None = None,
    only: str | Iterable[str] = (),
    sheet: str | None = None,
    mapping: File | None = None,
    contracts: File | None = None,
    history: Exports = None,
    previous: File | None = None,
    control_total: Amount | None = None,
    control_count: int | None = None,
    working: int = DEFAULT_BILLS,
    working_ok: bool = False,
    role: str | None = None,
    annotate: bool = False,
    sample: int | None = None,
    sample_by: str | None = None,
    seed: int | None = None,
    folder: File | None = None,
    lang: str | None = None,
) -> "CheckResult":
    """Check files, folders or DataFrames, with the command's options. Only what is asked for is written."""
    with job(lang) as language:
        request = CheckRequest(
            list(flattened(exports)),
            sources_of(prices, tariffs, assume, tariff, sheet, mapping, contracts, history),
            output=path_of(output),
            csv=path_of(csv),
            only=(only,) if isinstance(only, str) else tuple(only),
            previous=path_of(previous),
            control_total=control_total,
            control_count=control_count,
            working=working,
            working_ok=working_ok,
            role=role,
            annotate=annotate,
            sample=sample,
            sample_by=sample_by,
            seed=seed,
            may_fold=True,
        )
        command = call_text("check", *request.exports, options=(request, request.sources))
        if folder:
            request = replace(request, sources=request.sources.under(working_folder(folder).settings()))
        return result_of(run_check(request, Caller(language, command)), language)


def result_of(done: Checked, language: str) -> "CheckResult":
    from reconcile.jobs.outcomes import CheckResult, summary_of  # The command does without them.

    totals, notices = done.audit.totals, (*done.audit.warnings, *done.audit.notices, *done.written)
    summary = summary_of(
        dict(totals.by_status),
        totals.late,
        done.audit.verdict.is_ready,
        tuple(n.text(language) for n in notices),
    )
    return CheckResult(summary, done.report, Row, partial(done.values, language))


def _report_path(request: CheckRequest, lang: str) -> Path | None:
    first = request.exports[0]
    if request.output or not request.beside or not isinstance(first, Path):
        return request.output
    folder, stem = (first, first.resolve().name) if first.is_dir() else (first.parent, first.stem)
    return folder / say("template.report-name", lang, stem=stem)


def run_check(request: CheckRequest, caller: Caller) -> Checked:
    examined = examine(request, caller)
    with cleared_on_failure(examined.audited.folded):
        return write_outputs(request, caller, examined)


def examine(request: CheckRequest, caller: Caller) -> Examined:
    role_of(request.role)
    design_of(request.sample, request.sample_by, request.seed)
    loaded = load(request.exports, request.sources, paths(request.previous), request.working_folder)
    catalogue, report = loaded.rates.library.catalogue, _report_path(request, caller.lang)
    if report:
        require_writable(report, [*loaded.paths, *paths(request.csv)], ".xlsx")
    if request.csv:
        require_writable(request.csv, [*loaded.paths, *paths(request.previous)])
    gather = partial(gather_notes, report, request.previous, request.working_folder, caller.lang)
    notes = gather()
    scope = loaded.scope._replace(
        only=[known_tariff(name, catalogue) for name in request.only],
        control_total=option_value("--control-total", request.control_total, values.yen),
        control_count=option_value("--control-count", request.control_count, values.how_many),
    )
    loaded = loaded._replace(scope=scope, may_screen=True)
    needs_every_row = request.annotate or request.working_ok or request.sample or not request.may_fold
    while True:
        noted = None if needs_every_row else _customers_in(notes.notes)
        audited = audit_exports(loaded, caller, EXCEL_ROWS - 1 if report else 0, noted)
        notes, done = notes if notes.is_current else gather(), audited.audit
        # A note that was saved during the run may be on a bill that has been folded.
        if noted is None or not audited.folded or _customers_in(notes.notes) <= noted:
            break
    wanted = report or request.annotate or notes.notes or notes.compared or request.working_folder
    reviewed = review(done, notes.notes, notes.compared, notes.log_faults) if wanted else Review()
    warnings = [*done.warnings, *notes.log_faults, *notes.warnings, *decision_warnings(reviewed)]
    done = replace(
        done,
        warnings=warnings,
        notices=[*already_closed(request.working_folder, done), *notes.notices, *done.notices],
    )
    audited = audited._replace(audit=done, files=[*audited.files, *notes.files])
    return Examined(audited, reviewed, report, notes.replacing)


def _customers_in(notes: Iterable[Note]) -> set[str]:
    return {note.key.bill.customer for note in notes if note.key}


def write_outputs(request: CheckRequest, caller: Caller, examined: Examined) -> Checked:
    audited, reviewed, report, replacing = examined
    done, files, cells, folded = audited
    lang, csv, run = caller.lang, request.csv, run_of(caller.command, files)
    if report and cells is None:
        csv = csv or free_name(report.with_suffix(".csv"))
        too_long = msg("notice.rows-in-csv", rows=done.totals.rows, file=csv.name)
        done = replace(done, warnings=[*done.warnings, too_long])
    design = design_of(request.sample, request.sample_by, request.seed)
    drawn = draw(done.results, design) if design else None
    names: dict[Path, str] = {}
    cut_short: list[Message] = []

    def write_workbook(out: BinaryIO) -> None:
        cut_short.extend(
            write_report(out, done, reviewed, cells, run, lang, request.working, request.working_ok, drawn)
        )

    with Outputs(lang) as outputs:
        caller.progress("progress.writing", 0)
        papers = Papers(outputs, done, reviewed, files, lang)
        if csv:
            kept = csv_lines(row_values(done.results, reviewed, lang, drawn))
            lines = folded.lines_among(kept) if folded else kept
            outputs.draft(csv, lambda out: write_lines(out, headers(Row), lines))
            names[csv] = "cli.wrote-csv"
        if report:
            for blank, write, hint, wrote in blanks_beside(report, done, lang):
                if write:
                    outputs.draft(blank, write)
                    names[blank] = wrote
                done = replace(done, notices=[hint, *done.notices])
            caller.progress("progress.writing", 0.3)
            outputs.draft(report, write_workbook, replacing)
            names[report] = "cli.wrote-report"
            if role := request.chosen_role:
                papers.draft_for(role, report, request.sources.settings)
        if request.annotate:
            papers.draft_copies(report)
        caller.progress("progress.writing", 1)
    written = [*outputs.notices, *(msg(key, file=str(outputs.written[path])) for path, key in names.items())]
    if request.role and not report:
        written.append(msg("notice.no-papers"))
    done = replace(done, notices=[*cut_short, *done.notices])
    return Checked(
        done,
        reviewed,
        report and outputs.written[report],
        written + papers.messages,
        papers.written,
        drawn,
        folded,
    )
