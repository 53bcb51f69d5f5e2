"""`settle`: a contract year's 補償料 and other settlements."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from reconcile.audit.invented import invented_in
from reconcile.audit.totals import Tally
from reconcile.core.messages import Message, ReconcileError, msg, say
from reconcile.intake.account import account_for
from reconcile.intake.bills.mapping import read_mapping
from reconcile.intake.reading_notices import look_alikes, reading_notices
from reconcile.intake.tables.left_out import Irrelevant
from reconcile.jobs.inputs import call_text, job, load_rates, run_of
from reconcile.jobs.outcomes import SettleResult, summary_of
from reconcile.jobs.outputs import Outputs, require_writable
from reconcile.jobs.requests import Caller, File, Files, Sources, path_of, paths, sources_of
from reconcile.report.settlement_report import tallies_of, write_settlements
from reconcile.report.text.rows import Settlement, headers, settlement_values, write_csv
from reconcile.settlement import check as settlements
from reconcile.settlement.tables import read_settlements


@dataclass(frozen=True)
class SettleRequest:
    file: Path = field(repr=False)
    sources: Sources = field(repr=False)
    output: Path | None = None
    csv: Path | None = None
    beside: bool = False


class Settlements(NamedTuple):
    years: settlements.SettledYears
    report: Path | None
    written: list[Message]


def settle(
    file: File,
    *,
    output: File | None = None,
    csv: File | None = None,
    prices: Files = None,
    tariffs: Files = None,
    assume: Mapping[str, str] | None = None,
    mapping: File | None = None,
    lang: str | None = None,
) -> SettleResult:
    """Check or work out a workbook's settlements. Files are written only where named."""
    with job(lang) as language:
        sources = sources_of(prices=prices, tariffs=tariffs, assume=assume, mapping=mapping)
        request = SettleRequest(Path(file), sources, path_of(output), path_of(csv))
        caller = Caller(language, call_text("settle", file, options=(request, sources)))
        years, report, written = run_settle(request, caller)
        notices = tuple(
            notice.text(language) for notice in (*invented_in(years.sides), *years.notices, *written)
        )
        summary = summary_of(tallies_of(years), Tally(), years.is_clean, notices)
        return SettleResult(summary, report, Settlement, partial(settlement_values, years.lines, language))


def run_settle(request: SettleRequest, caller: Caller) -> Settlements:
    file, output, csv, lang = request.file, request.output, request.csv, caller.lang
    if request.beside and output is None:
        output = file.parent / say("template.report-name", lang, stem=file.stem)
    rates = load_rates(request.sources)
    mappings = [read_mapping(path) for path in paths(request.sources.mapping)]
    tables = read_settlements(file, mappings[0][0] if mappings else None)
    files = [tables.file, *(mapped for _, mapped in mappings), *rates.files]
    inputs = [file.path for file in files if file.path]
    irrelevant = mappings[0][0].irrelevant if mappings else Irrelevant()
    files, left_out = account_for(files, [*request.sources.tariffs, *request.sources.prices], irrelevant)
    for report in paths(output):
        require_writable(report, [*inputs, *paths(csv)], ".xlsx")
    for results in paths(csv):
        require_writable(results, inputs)
    years = settlements.settle(tables, rates.library)
    run = run_of(caller.command, [*files, *rates.shipped.files])
    if not years.lines:
        raise ReconcileError(msg("file.no-bills", files=tables.file.name))
    years.left_out += [left.warning for left in left_out]
    years.notices += [*years.left_out, *look_alikes(files), *reading_notices(files), *rates.notices]
    names = {}
    with Outputs(lang) as outputs:
        for results in paths(csv):
            outputs.draft(
                results, lambda out: write_csv(out, headers(Settlement), settlement_values(years.lines, lang))
            )
            names[results] = "cli.wrote-csv"
        for report in paths(output):
            outputs.draft(report, lambda out: write_settlements(out, years, rates.library, run, lang))
            names[report] = "cli.wrote-report"
    written = [*outputs.notices, *(msg(key, file=str(outputs.written[path])) for path, key in names.items())]
    return Settlements(years, outputs.written[output] if output else None, written)
