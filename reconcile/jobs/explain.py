"""`explain`: one row of an export, step by step."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from reconcile.audit.review import Review
from reconcile.core.messages import ReconcileError, msg
from reconcile.jobs.exports import audit_exports
from reconcile.jobs.inputs import job
from reconcile.jobs.loading import load
from reconcile.jobs.outcomes import Explanation
from reconcile.jobs.quote import remarks_on
from reconcile.jobs.requests import Caller, File, Request, takes_options
from reconcile.report.text.rows import Row, row_values
from reconcile.report.text.steps import Step, steps_of

if TYPE_CHECKING:
    from pandas import DataFrame


@takes_options
def explain(
    export: "File | DataFrame | Iterable[File | DataFrame]",
    row: int | str,
    *,
    lang: str | None = None,
    **options: Any,
) -> Explanation:
    """Work a row of the first export, by its number or a ledger's cell. The others are its context."""
    with job(lang) as language:
        return run_explain(Request.of([export], options), row, language)


def run_explain(request: Request, row: int | str, lang: str) -> Explanation:
    results = audit_exports(load(request.exports, request.sources), Caller(lang)).audit.results
    file = results[0].bill.layout.file
    wanted = str(row).strip().upper()
    found = [r for r in results if wanted in (str(r.bill.row), r.bill.cell) and r.bill.layout.file == file]
    if not found:
        rows = [result.bill.row for result in results if result.bill.layout.file == file]
        raise ReconcileError(
            msg("option.no-row", file=file, row=str(row), first=str(min(rows)), last=str(max(rows)))
        )
    if len(found) > 1 and len({result.bill.layout.sheet for result in found}) == 1:
        raise ReconcileError(msg("left.which-cell", row=wanted, cells=tuple(r.bill.cell for r in found)))
    if len(found) > 1:
        raise ReconcileError(
            msg(
                "option.which-sheet",
                row=str(row),
                sheets=tuple(dict.fromkeys(r.bill.layout.sheet for r in found)),
            )
        )
    result, steps = found[0], tuple[Step, ...]()
    if result.amounts:
        steps = tuple(steps_of(result.amounts.case, result.days_late, bool(result.bill.late_debit), lang))
    remarks = remarks_on(result.rated, lang) if result.rated else ()
    return Explanation(Row(*next(row_values(found, Review(), lang))), steps, remarks)
