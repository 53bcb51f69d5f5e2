"""`accrue`: an estimate of what is used but unbilled on a day, with its journal entry."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from reconcile.analysis.accrue import accrued_at
from reconcile.analysis.bills import supplies_in
from reconcile.analysis.learnt_rates import with_learnt_rates
from reconcile.analysis.prices import with_likely_options
from reconcile.core.findings import Basis
from reconcile.core.messages import ReconcileError, msg
from reconcile.core.months import month_of
from reconcile.core.roles import Role, accounts_of
from reconcile.intake.tables.dates import day
from reconcile.jobs.answers import Analysis, Answered, Worked, answer_with, called, prepare
from reconcile.jobs.exports import Audited
from reconcile.jobs.inputs import option_value
from reconcile.jobs.requests import Caller, Exports, File, Request, path_of, paths, takes_options
from reconcile.report.answers.accrue import accrue_answer, entries_of
from reconcile.report.answers.lines import AccrualLine, accrual_values
from reconcile.report.papers.journal import write_journal


@dataclass(frozen=True, kw_only=True)
class AccrueRequest(Request):
    as_of: date | str
    journal: Path | None = None


@takes_options
def accrue(
    *exports: Exports,
    as_of: date | str,
    journal: File | None = None,
    lang: str | None = None,
    **options: Any,
) -> Analysis[AccrualLine]:
    """Estimate each running supply's gas from its last reading to `as_of`. `role` picks the entry's side."""
    request = AccrueRequest.of(exports, options, as_of=as_of, journal=path_of(journal))
    return called("accrue", request, run_accrue, lang)


def run_accrue(request: AccrueRequest, caller: Caller) -> Answered:
    as_of, lang, settings = option_value("--as-of", request.as_of, day), caller.lang, request.sources.settings
    if as_of is None:
        raise ReconcileError(msg("accrue.no-day"))
    role = request.chosen_role or Role.CUSTOMER
    accounts = accounts_of(role, settings.accounts if settings else {}, lang)
    loaded, report = prepare(request, "accrue", lang, paths(request.journal))

    def work(audited: Audited) -> Worked:
        audit, library = audited.audit, audited.audit.library
        results = with_likely_options([*audit.history.results, *audit.results], library)
        (results,), library = with_learnt_rates([results], audit.results.table, library)
        supplies = list(supplies_in(results, library.catalogue))
        found = accrued_at(
            as_of,
            supplies,
            library,
            loaded.scope.contracts,
            lambda _: caller.progress("progress.checking", 1),
        )

        def journal(out: BinaryIO) -> None:
            write_journal(out, entries_of(found, accounts, lang), role, accounts, lang)

        # The sheet of rates would pass learnt ones off as published.
        listed = (accrual.amounts for accrual in found.accruals if accrual.basis is not Basis.PEERS)
        pricings = dict.fromkeys(amounts.case.pricing for amounts in listed if amounts)
        return Worked(
            accrue_answer(found, role, accounts, library.catalogue, lang),
            AccrualLine,
            partial(accrual_values, found.accruals, lang),
            [(side, month_of(as_of)) for pricing in pricings for side in pricing.sides],
            journal=(request.journal, journal) if request.journal else None,
        )

    return answer_with(work, request, loaded, report, caller)
