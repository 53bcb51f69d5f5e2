"""`tariffs learn`: the rates that an export's bills show, as a sheet to tick."""

from collections.abc import Sequence
from pathlib import Path

from reconcile.core.messages import Message, ReconcileError, msg, say
from reconcile.intake.saved_report import is_unedited_report
from reconcile.jobs.exports import audit_exports
from reconcile.jobs.loading import load
from reconcile.jobs.outputs import Outputs, free_name, require_writable
from reconcile.jobs.requests import Caller, Sources
from reconcile.report.to_tick import rows_to_tick, write_to_tick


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
    if not (rows := rows_to_tick(done.learnt, caller.lang)):
        raise ReconcileError(msg("estimate.nothing-to-learn"))
    with Outputs(caller.lang) as outputs:
        outputs.draft(path, lambda out: write_to_tick(out, rows, caller.lang))
    months = len({month[:3] for month in done.learnt})
    written = msg("estimate.learnt", file=str(outputs.written[path]), months=months, rows=len(rows))
    return written, [*done.warnings, *outputs.notices]
