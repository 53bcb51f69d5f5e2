"""`settle`: a contract year's 補償料 and other settlements."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from reconcile.audit.cautions import invented_in
from reconcile.audit.run import reading_notices
from reconcile.audit.totals import Tally
from reconcile.core.messages import Message, ReconcileError, msg, say
from reconcile.intake.bills.mapping import read_mapping
from reconcile.intake.earlier_report import is_unedited_report
from reconcile.jobs.inputs import File, Files, Rates, call_text, job, load_rates, paths, run_of
from reconcile.jobs.outcomes import SettleResult, summary_of
from reconcile.jobs.outputs import Outputs, require_writable
from reconcile.report.settlement_report import tallies_of, write_settlements
from reconcile.report.text.rows import Settlement, headers, settlement_values, write_csv
from reconcile.settlement import check as settlements
from reconcile.settlement.tables import read_settlements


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
        command = call_text(
            "settle",
            file,
            output=output,
            csv=csv,
            prices=prices,
            tariffs=tariffs,
            assume=assume,
            mapping=mapping,
        )
        years, report, written = run_settle(
            file, output, csv, mapping, load_rates(tariffs, prices, assume), language, command
        )
        notices = tuple(
            notice.text(language) for notice in (*invented_in(years.sides), *years.notices, *written)
        )
        summary = summary_of(tallies_of(years), Tally(), years.is_clean, notices)
        return SettleResult(summary, report, Settlement, partial(settlement_values, years.lines, language))


def run_settle(
    file: File,
    output: File | None,
    csv: File | None,
    mapping: File | None,
    rates: Rates,
    lang: str,
    command: list[str] | str,
) -> Settlements:
    mappings = [read_mapping(path) for path in paths(mapping)]
    tables = read_settlements(Path(file), mappings[0][0] if mappings else None)
    files = [tables.file, *(mapped for _, mapped in mappings), *rates.files]
    inputs = [file.path for file in files if file.path]
    for report in paths(output):
        require_writable(report, [*inputs, *paths(csv)], ".xlsx")
    for results in paths(csv):
        require_writable(results, inputs)
    years, run = settlements.settle(tables, rates.library), run_of(command, files)
    if not years.lines:
        raise ReconcileError(msg("file.no-bills", files=tables.file.name))
    years.notices += [*reading_notices(files), *rates.notices]
    names = {}
    with Outputs() as outputs:
        for results in paths(csv):
            outputs.draft(
                results, lambda out: write_csv(out, headers(Settlement), settlement_values(years.lines, lang))
            )
            names[results] = "cli.wrote-csv"
        for report in paths(output):
            tag = (
                ""
                if is_unedited_report(report)
                else say("template.earlier-name", lang, time=f"{run.time:%Y%m%d-%H%M%S}")
            )
            outputs.draft(report, lambda out: write_settlements(out, years, rates.library, run, lang), tag)
            names[report] = "cli.wrote-report"
    written = [*outputs.notices, *(msg(key, file=str(outputs.written[path])) for path, key in names.items())]
    return Settlements(years, outputs.written[Path(output)] if output else None, written)
