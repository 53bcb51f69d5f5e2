"""`check`: exports in, a report and results out."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from reconcile.analysis.sample import Sample, design_of, draw
from reconcile.audit.payment_lines import answers_in
from reconcile.audit.payments.given import PaymentsGiven
from reconcile.audit.reconciling import Reconciling
from reconcile.audit.review import Review, review
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg, say
from reconcile.core.roles import role_of
from reconcile.folder.filings import Filing
from reconcile.folder.working import WorkingFolder, working_folder
from reconcile.intake.formats.files import read_bytes
from reconcile.intake.tables import dates
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.exports import Audited, audit_exports
from reconcile.jobs.inputs import call_text, figure_of, job, known_tariff, option_value, run_of
from reconcile.jobs.loading import load
from reconcile.jobs.memo import MemoRequest
from reconcile.jobs.notes import already_closed, gather_notes, in_other_languages
from reconcile.jobs.outputs import Outputs, Replacing, free_name, require_writable
from reconcile.jobs.paper_files import papers_beside
from reconcile.jobs.papers import Paper, Papers
from reconcile.jobs.requests import Caller, File, Request, paths, takes_options
from reconcile.report.check_report import write_report
from reconcile.report.summary import HOW_TO_PROVE, CheckSummary, is_routine, summarise
from reconcile.report.text.decisions import decision_warnings
from reconcile.report.text.rows import Row, headers, row_values, write_csv
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS

if TYPE_CHECKING:
    from pandas import DataFrame

    from reconcile.jobs.outcomes import CheckResult
    from reconcile.jobs.rates_workbook import RatesWorkbook


@dataclass(frozen=True, kw_only=True)
class CheckRequest(Request):
    # In place of the one whose settings are among the sources.
    folder: WorkingFolder | None = field(default=None, repr=False)
    # The names of the files that came with the exports, and that the user left out.
    left_out: tuple[str, ...] = field(default=(), repr=False)
    # Whose side a filing that is run again was closed on. It says which way a statement's money goes.
    filed_role: str | None = field(default=None, repr=False)

    @property
    def working_folder(self) -> WorkingFolder | None:
        settings = self.sources.settings and self.sources.settings.file.path
        return self.folder or (WorkingFolder(settings.parent) if settings else None)

    @property
    def chosen_materiality(self) -> Amount | None:
        """Return the materiality that was asked for, or else the settings' own."""
        asked: Amount | None = figure_of("materiality", self.materiality)
        settings = self.sources.settings
        return settings.materiality if asked is None and settings else asked


class Examined(NamedTuple):
    """All that is known before anything is written."""

    audited: Audited
    review: Review
    report: Path | None
    replacing: Replacing | None
    # Earlier reports on these bills, the likeliest first, whose papers must not outlast this run.
    superseded: Sequence[Path] = ()
    # Not when a month is filed: the workbook of rates may be an input, and must stay as it was read.
    asks_for_rates: bool = True


class Checked(NamedTuple):
    audit: Audit
    review: Review
    summary: CheckSummary
    report: Path | None
    # What was written, and where.
    written: list[Message]
    # Where each output went: under another name, if Excel held the one that was asked for.
    paths: Mapping[Path, Path]
    papers: tuple[Paper, ...] = ()
    sample: Sample | None = None

    def values(self, lang: str) -> Iterator[tuple[Any, ...]]:
        """The values of each line of the results."""
        return row_values(self.audit.results, self.review, lang, self.sample, self.audit.books)


@takes_options
def check(
    *exports: "File | DataFrame | Iterable[File | DataFrame]",
    folder: File | None = None,
    lang: str | None = None,
    **options: Any,
) -> "CheckResult":
    """Check files, folders or DataFrames, with the command's options. Only what is asked for is written."""
    with job(lang) as language:
        request = CheckRequest.of(exports, options)
        command = call_text("check", *request.exports, options=(request, request.sources))
        if folder:
            request = request.under(working_folder(folder).settings())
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


def new_notices(done: Checked) -> list[Message]:
    """Return the notices. A routine one is said once, and not after an earlier report or a closed month."""
    routine = Counter(notice.key for notice in done.audit.notices if is_routine(notice))
    is_repeat = done.review.compared or done.audit.history.closed_months
    said = []
    for notice in done.audit.notices:
        if not is_routine(notice):
            said.append(notice)
        elif not is_repeat and (count := routine.pop(notice.key, 0)):
            said.append(msg("summary.and-more", said=notice, count=count - 1) if count > 1 else notice)
    return said


def _report_path(request: CheckRequest, lang: str) -> Path | None:
    first = request.exports[0]
    if request.output or not request.beside or not isinstance(first, Path):
        return request.output
    return report_beside(first, lang)


def report_beside(export: Path, lang: str) -> Path:
    folder, stem = (export, export.resolve().name) if export.is_dir() else (export.parent, export.stem)
    return folder / say("template.report-name", lang, stem=stem)


def _filing_of(request: CheckRequest, audited: Audited) -> Filing | None:
    """Return the filing in force that has these very exports, if there is one."""
    folder, month = request.working_folder, audited.audit.month
    if folder is None or folder.read_only or month is None or (filing := folder.month(month).filing) is None:
        return None
    return filing if filing.is_of(file.sha256 for file in audited.files if file.role == "export") else None


def run_check(request: CheckRequest, caller: Caller) -> Checked:
    return write_outputs(request, caller, examine(request, caller))


def _restore_rates(request: CheckRequest, lang: str) -> list[Message]:
    folder = request.working_folder
    if folder is None or folder.read_only or not (request.sources.settings and folder.filed_months()):
        return []
    from reconcile.jobs.filed_rates import restore_filed_rates  # A plain check does without it.

    return restore_filed_rates(folder, request.sources, request.exports, lang)


def examine(request: CheckRequest, caller: Caller) -> Examined:
    role_of(request.role)
    figure_of("materiality", request.materiality)
    design_of(request.sample, request.sample_by, request.seed)
    restored = _restore_rates(request, caller.lang)
    master = [InputFile.of("master", path, read_bytes(path)) for path in paths(request.master)]
    others = (*paths(request.previous), *paths(request.master))
    loaded = load(request.exports, request.sources, others, request.working_folder)
    catalogue, report = loaded.rates.library.catalogue, _report_path(request, caller.lang)
    side_outputs = list(request.side_outputs.values())
    if report:
        require_writable(report, [*loaded.paths, *paths(request.master), *side_outputs], ".xlsx")
    for at, path in enumerate(side_outputs):
        require_writable(path, [*loaded.paths, *others, *side_outputs[:at]])
    role = request.chosen_role or role_of(request.filed_role)
    gather = partial(gather_notes, report, request.previous, request.working_folder, caller.lang, role)
    notes = gather()
    scope = loaded.scope._replace(
        only=[known_tariff(name, catalogue) for name in request.only],
        control_total=figure_of("control_total", request.control_total),
        control_count=figure_of("control_count", request.control_count),
        reconciling=Reconciling(
            figure_of("reconciling_yen", request.reconciling_yen) or 0,
            figure_of("reconciling_count", request.reconciling_count) or 0,
            " ".join((request.reconciling_reason or "").split()),
        ),
        role=role,
        payments=PaymentsGiven(answers=answers_in(notes.notes)),
    )
    through = option_value("--through", request.through, dates.month)
    loaded = loaded._replace(scope=scope, skips_closed=True, through=through)
    audited = audit_exports(loaded, caller, EXCEL_ROWS - 1 if report else 0)
    notes, done = notes if notes.is_current else gather(), audited.audit
    if request.left_out:
        said = msg("refused.left-out", files=request.left_out)
        done = replace(done, not_run=[said, *done.not_run], is_partial=True)
    wanted = report or request.annotate or notes.notes or notes.earlier or request.working_folder
    reviewed = (
        review(done, notes.notes, notes.earlier, notes.log_faults)
        if wanted or scope.waive_below
        else Review()
    )
    warnings = [*done.warnings, *notes.log_faults, *notes.warnings, *decision_warnings(reviewed, role)]
    done = replace(
        done,
        warnings=warnings,
        notices=[*restored, *already_closed(request.working_folder, done), *notes.notices, *done.notices],
    )
    audited = audited._replace(audit=done, files=[*audited.files, *master, *notes.files])
    superseded = [report, *in_other_languages(report)] if report else []
    return Examined(audited, reviewed, report, notes.replacing, superseded)


def _rates_workbook(
    report: Path, folder: WorkingFolder | None, done: Audit, lang: str
) -> "RatesWorkbook | None":
    """Return the workbook of rates, if there is anything to ask in it."""
    if not done.totals.missing:
        return None
    from reconcile.jobs.rates_workbook import RatesWorkbook, workbook_in

    place = folder.path if folder and not folder.read_only else report.parent
    workbook = RatesWorkbook.of(done, workbook_in(place, lang, report), lang)
    return workbook if workbook.asks else None


def write_outputs(request: CheckRequest, caller: Caller, examined: Examined) -> Checked:
    audited, reviewed, report, replacing, superseded, asks_for_rates = examined
    done, files, cells = audited.audit, audited.files, audited.cells
    lang, csv, run = caller.lang, request.csv, run_of(caller.command, files)
    if report and cells is None:
        csv = csv or free_name(report.with_suffix(".csv"))
        too_long = msg("notice.rows-in-csv", rows=done.totals.rows, file=csv.name)
        done = replace(done, warnings=[*done.warnings, too_long])
    design = design_of(request.sample, request.sample_by, request.seed)
    drawn = draw(done.results, design, request.chosen_role) if design else None
    summary = summarise(done, reviewed, request.chosen_role)
    names: dict[Path, str] = {}
    cut_short: list[Message] = []
    if (
        rates := _rates_workbook(report, request.working_folder, done, lang)
        if report and asks_for_rates
        else None
    ):
        done = replace(done, notices=[msg(HOW_TO_PROVE, file=rates.path.name), *done.notices])

    def write_workbook(out: BinaryIO) -> None:
        cut_short.extend(
            write_report(
                out, done, reviewed, summary, cells, run, lang, request.working, request.working_ok, drawn
            )
        )

    with Outputs(lang) as outputs:
        caller.progress("progress.writing", 0)
        papers = Papers(outputs, done, reviewed, files, lang)
        if csv:
            values = row_values(done.results, reviewed, lang, drawn, done.books)
            outputs.draft(csv, lambda out: write_csv(out, headers(Row), values))
            names[csv] = "cli.wrote-csv"
        if causes_csv := request.causes_csv:
            from reconcile.report.text.root_causes import write_causes_csv

            outputs.draft(causes_csv, lambda out: write_causes_csv(out, done, reviewed, lang))
            names[causes_csv] = "root.wrote-csv"
        if payments_csv := request.payments_csv:
            from reconcile.report.text.payments import write_payments_csv

            outputs.draft(payments_csv, lambda out: write_payments_csv(out, done))
            names[payments_csv] = "cli.wrote-payments"
        if report:
            caller.progress("progress.writing", 0.3)
            outputs.draft(report, write_workbook, replacing)
            names[report] = "cli.wrote-report"
        # A month is closed with no report of its own, and then the papers go where an earlier run's are.
        if beside := report or next((each for each in superseded if any(papers_beside([each]))), None):
            settings, filing = request.sources.settings, _filing_of(request, audited)
            memo = MemoRequest(
                request.chosen_materiality,
                request.originals,
                request.master,
                request.sources,
                request.price_originals,
                [each.filing for each in audited.served],
            )
            papers.draft_for(request.chosen_role, beside, settings, memo, filing)
        papers.withdraw_earlier(superseded)
        if request.annotate:
            papers.draft_copies(report)
        caller.progress("progress.writing", 1)
    written = [*outputs.notices, *(msg(key, file=str(outputs.written[path])) for path, key in names.items())]
    if rates:
        written += rates.save()
    if request.role and not (report or superseded):
        written.append(msg("notice.no-papers"))
    done = replace(done, notices=[*cut_short, *done.notices])
    return Checked(
        audit=done,
        review=reviewed,
        summary=summary,
        report=report and outputs.written[report],
        written=written + papers.messages,
        paths=outputs.written,
        papers=papers.written,
        sample=drawn,
    )
