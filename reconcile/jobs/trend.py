"""`trend`: each month against the same month a year before."""

from functools import partial
from typing import Any

from reconcile.analysis.bills import supplies_in
from reconcile.analysis.learnt_rates import with_learnt_rates
from reconcile.analysis.prices import with_likely_options
from reconcile.analysis.trend import trend_of
from reconcile.jobs.answers import Analysis, Answered, Worked, answer_with, called, prepare
from reconcile.jobs.exports import Audited
from reconcile.jobs.requests import Caller, Exports, Request, takes_options
from reconcile.report.answers.book import own_sides
from reconcile.report.answers.lines import TrendLine, trend_values
from reconcile.report.answers.trend import trend_answer


@takes_options
def trend(*exports: Exports, lang: str | None = None, **options: Any) -> Analysis[TrendLine]:
    """Split each supply's change on the year into volume, fuel, subsidy, revision and other."""
    return called("trend", Request.of(exports, options), run_trend, lang)


def run_trend(request: Request, caller: Caller) -> Answered:
    loaded, report = prepare(request, "trend", caller.lang)

    def work(audited: Audited) -> Worked:
        audit = audited.audit
        parts = [with_likely_options(part, audit.library) for part in (audit.history.results, audit.results)]
        (earlier, own), library = with_learnt_rates(parts, audit.results.table, audit.library)
        supplies = list(supplies_in([*earlier, *own], library.catalogue))
        found = trend_of(supplies, set(earlier), library, lambda _: caller.progress("progress.checking", 1))
        used = (result for change in found.changes for result in (*change.prior, *change.current))
        values = partial(trend_values, found.changes, caller.lang)
        return Worked(trend_answer(found), TrendLine, values, own_sides(used))

    return answer_with(work, request, loaded, report, caller)
