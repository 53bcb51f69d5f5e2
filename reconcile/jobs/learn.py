"""`tariffs learn`: the rates that an export's bills show, as a sheet to tick."""

from collections.abc import Sequence
from pathlib import Path

from reconcile.core.messages import Message, ReconcileError, msg, say
from reconcile.intake.saved_report import is_unedited_report
from reconcile.intake.tariffs.notices import NOTICE
from reconcile.jobs.exports import audit_exports
from reconcile.jobs.loading import load
from reconcile.jobs.outputs import Outputs, free_name, require_writable
from reconcile.jobs.rates_workbook import NOTHING_TYPED, RatesWorkbook
from reconcile.jobs.requests import Caller, Sources
from reconcile.report.rates.workbook import write_rates


def run_learn(
    exports: Sequence[Path], sources: Sources, output: Path | None, caller: Caller
) -> tuple[Message, list[Message]]:
    """What was written, and any warnings."""
    loaded = load(exports, sources)
    first = exports[0].resolve()
    path = output or first.with_name(f"{first.stem}_{say('estimate.sheet-name', caller.lang)}.xlsx")
    if path.exists() and not is_unedited_report(path):
        if output:
            raise ReconcileError(msg("file.exists", file=str(path)))
        path = free_name(path)
    require_writable(path, suffix=".xlsx")
    done = audit_exports(loaded, caller).audit
    workbook = RatesWorkbook.of(done, path, caller.lang)
    rows = [row for row in workbook.asked[NOTICE] if row["unit_price"] is not None]
    if not rows:
        raise ReconcileError(msg("estimate.nothing-to-learn"))
    with Outputs(caller.lang) as outputs:
        outputs.draft(
            path, lambda out: write_rates(out, workbook.grid, workbook.asked, NOTHING_TYPED, caller.lang)
        )
    months = len({(row["utility"], row["tariff"], row["reading_month"]) for row in rows})
    written = msg("estimate.learnt", file=str(outputs.written[path]), months=months, rows=len(rows))
    return written, [*done.warnings, *outputs.notices]
