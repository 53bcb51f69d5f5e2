"""`check`: exports in, a report and results out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.review import Review, review
from reconcile.audit.run import Audit, audit, reading_notices
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, ReconcileError, msg, say
from reconcile.core.note_keys import Note
from reconcile.intake.bills.contracts import read_contracts
from reconcile.intake.bills.exports import Export, ExportReader, list_exports
from reconcile.intake.bills.mapping import read_mapping
from reconcile.intake.earlier_report import is_unedited_report, read_notes
from reconcile.intake.tables import values
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.reader import Batch
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.inputs import (
    File,
    Files,
    Rates,
    call_text,
    job,
    known_tariff,
    load_rates,
    option_value,
    paths,
    run_of,
)
from reconcile.jobs.outcomes import CheckResult, summary_of
from reconcile.jobs.outputs import Outputs, free_name, require_writable
from reconcile.report.check_report import write_report
from reconcile.report.sheets.working import DEFAULT_BILLS
from reconcile.report.text.rows import Row, headers, row_values, write_csv
from reconcile.report.to_fill_in import prices_to_fill_in
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS

if TYPE_CHECKING:
    from pandas import DataFrame

# The stage's message key, and the share of it that is done.
Progress = Callable[[str, float], None]


def _quietly(stage: str, share: float) -> None:
    return None


@dataclass(frozen=True)
class Request:
    exports: Sequence["Path | DataFrame"]
    lang: str
    command: list[str] | str = ""
    # With `beside`, a report is written even if `output` names none.
    output: Path | None = None
    beside: bool = False
    csv: Path | None = None
    prices: Files = None
    tariffs: Files = None
    tariff: str | None = None
    assume: Mapping[str, str] | None = None
    only: Sequence[str] = ()
    sheet: str | None = None
    mapping: Path | None = None
    contracts: Path | None = None
    previous: Path | None = None
    control_total: object = None
    control_count: object = None
    working: int = DEFAULT_BILLS
    working_ok: bool = False
    settings: Sequence[InputFile] = ()
    progress: Progress = field(default=_quietly, repr=False)


class Checked(NamedTuple):
    audit: Audit
    review: Review
    report: Path | None
    # What was written, and where.
    written: list[Message]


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
    previous: File | None = None,
    control_total: Amount | None = None,
    control_count: int | None = None,
    working: int = DEFAULT_BILLS,
    working_ok: bool = False,
    lang: str | None = None,
) -> CheckResult:
    """Check files, folders or DataFrames, with the command's options. Only named outputs are written."""
    options: dict[str, Any] = {
        name: value for name, value in locals().items() if name not in ("exports", "lang")
    }
    with job(lang) as language:
        given = list(flattened(exports))
        done = run_check(request_of(given, language, call_text("check", *given, **options), options))
        totals, notices = done.audit.totals, (*done.audit.warnings, *done.audit.notices, *done.written)
        summary = summary_of(
            dict(totals.by_status), totals.late, done.audit.is_clean, tuple(n.text(language) for n in notices)
        )
        return CheckResult(
            summary, done.report, Row, partial(row_values, done.audit.results, done.review.notes, language)
        )


def flattened(exports: Iterable[Any]) -> Iterator["Path | DataFrame"]:
    for export in exports:
        if isinstance(export, str | PathLike):
            yield Path(export)
        elif hasattr(export, "columns"):
            yield export
        else:
            yield from flattened(export)


def request_of(
    exports: Sequence["Path | DataFrame"], lang: str, command: list[str] | str, options: Mapping[str, Any]
) -> Request:
    files = {
        key: Path(options[key])
        for key in ("output", "csv", "mapping", "contracts", "previous")
        if options.get(key)
    }
    only = options.get("only", ())
    plain: dict[str, Any] = {**options, **files, "only": [only] if isinstance(only, str) else list(only)}
    return Request(exports, lang, command, **plain)


class _Inputs(NamedTuple):
    exports: list[Export]
    rates: Rates
    renaming: Renaming
    contracts: ContractRegister | None
    files: list[InputFile]


def _load(request: Request) -> _Inputs:
    if not request.exports:
        raise ReconcileError(msg("option.no-export"))
    rates = load_rates(request.tariffs, request.prices, request.assume)
    catalogue, files = rates.library.catalogue, [*request.settings, *rates.files]
    renaming, contracts = Renaming(), None
    if request.mapping:
        renaming, file = read_mapping(request.mapping)
        files.append(file)
    if request.contracts:
        listed, file = read_contracts(request.contracts, renaming)
        files.append(file)
        default = known_tariff(request.tariff, catalogue) if request.tariff else None
        contracts = ContractRegister(listed, catalogue, default) if listed else None
    others = [*(file.path for file in files if file.path), *paths(request.previous)]
    return _Inputs(list_exports(request.exports, others), rates, renaming, contracts, files)


def _report_path(request: Request) -> Path | None:
    first = request.exports[0]
    if request.output or not request.beside or not isinstance(first, Path):
        return request.output
    folder, stem = (first, first.resolve().name) if first.is_dir() else (first.parent, first.stem)
    return folder / say("template.report-name", request.lang, stem=stem)


def _earlier_notes(
    request: Request, report: Path | None, files: list[InputFile]
) -> tuple[list[Note] | None, bool]:
    """The notes to carry over, and whether replacing the report's file would lose anything."""
    notes, in_place = None, None
    if report and report.exists():
        with suppress(ReconcileError):
            in_place = read_notes(report)
    same = bool(
        in_place
        and report
        and request.previous
        and request.previous.exists()
        and report.samefile(request.previous)
    )
    if source := read_notes(request.previous) if request.previous and not same else in_place:
        notes = source[0]
        files.append(source[1])
    left_behind = bool(in_place and source is not in_place and any(note.is_written for note in in_place[0]))
    return notes, bool(
        report and report.exists() and (left_behind or not in_place or not is_unedited_report(report))
    )


def run_check(request: Request) -> Checked:
    exports, rates, renaming, contracts, files = _load(request)
    catalogue, report = rates.library.catalogue, _report_path(request)
    inputs = [
        *(e.content for e in exports if isinstance(e.content, Path)),
        *(file.path for file in files if file.path),
    ]
    if report:
        require_writable(report, [*inputs, *paths(request.csv)], ".xlsx")
    if request.csv:
        require_writable(request.csv, [*inputs, *paths(request.previous)])
    notes, keep_earlier = _earlier_notes(request, report, files)

    reader = ExportReader(renaming, bool(request.tariff or contracts), request.sheet)

    def batches() -> Iterator[Batch]:
        for batch, share in reader.batches(exports):
            yield batch
            request.progress("progress.checking", share)
        request.progress("progress.across", 0)

    done = audit(
        batches(),
        rates.library,
        default=known_tariff(request.tariff, catalogue) if request.tariff else None,
        only=[known_tariff(name, catalogue) for name in request.only],
        contracts=contracts,
        control_total=option_value("--control-total", request.control_total, values.yen),
        control_count=option_value("--control-count", request.control_count, values.how_many),
        most_cells=EXCEL_ROWS - 1 if report else 0,
    )
    if not done.totals.bills.rows:
        raise ReconcileError(msg("file.no-bills", files=tuple(file.name for file in reader.files)))
    files = [*reader.files, *files]
    done.warnings += reader.notices
    done.notices += [*reading_notices(files), *rates.notices]
    reviewed = review(done.results, notes, catalogue) if report or notes else Review()
    return _write(request, Checked(done, reviewed, report, []), files, keep_earlier)


def _write(request: Request, checked: Checked, files: list[InputFile], keep_earlier: bool) -> Checked:
    done, reviewed, report, _ = checked
    lang, csv, run = request.lang, request.csv, run_of(request.command, files)
    if report and done.cells is None:
        csv = csv or free_name(report.with_suffix(".csv"))
        done.warnings.append(msg("notice.rows-in-csv", rows=len(done.results), file=csv.name))
    names = {}
    with Outputs() as outputs:
        request.progress("progress.writing", 0)
        if csv:
            outputs.draft(
                csv, lambda out: write_csv(out, headers(Row), row_values(done.results, reviewed.notes, lang))
            )
            names[csv] = "cli.wrote-csv"
        for name, write in prices_to_fill_in(done, lang) if report else ():
            assert report is not None
            blank = report.with_name(f"{report.stem}_{name}.xlsx")
            blank = blank if is_unedited_report(blank) else free_name(blank)
            outputs.draft(blank, write)
            names[blank] = "cli.wrote-blank"
            done.notices.insert(0, msg("notice.fill-in", file=blank.name))
        if report:
            request.progress("progress.writing", 0.3)
            tag = say("template.earlier-name", lang, time=f"{run.time:%Y%m%d-%H%M%S}") if keep_earlier else ""
            outputs.draft(
                report,
                lambda out: write_report(out, done, reviewed, run, lang, request.working, request.working_ok),
                tag,
            )
            names[report] = "cli.wrote-report"
    written = [*outputs.notices, *(msg(key, file=str(outputs.written[path])) for path, key in names.items())]
    return checked._replace(report=report and outputs.written[report], written=written)
