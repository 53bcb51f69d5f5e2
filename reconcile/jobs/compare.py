"""`compare`: the exports' usage on other tariffs, plans or editions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from reconcile.analysis.bills import supplies_in
from reconcile.analysis.compare import Target, compare_bills
from reconcile.analysis.learnt_rates import with_learnt_rates
from reconcile.analysis.prices import Price, with_likely_options
from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.tables.dates import day
from reconcile.jobs.answers import Analysis, Answered, Worked, answer_with, called, prepare
from reconcile.jobs.exports import Audited
from reconcile.jobs.inputs import known_tariff, option_value
from reconcile.jobs.requests import Caller, Exports, Request, takes_options
from reconcile.report.answers.book import sides_of
from reconcile.report.answers.compare import compare_answer
from reconcile.report.answers.lines import CompareLine, compare_values
from reconcile.tariff.catalogue import Catalogue, TariffRef


@dataclass(frozen=True, kw_only=True)
class CompareRequest(Request):
    with_: tuple[str, ...] = ()


@takes_options
def compare(
    *exports: Exports, with_: str | Iterable[str], lang: str | None = None, **options: Any
) -> Analysis[CompareLine]:
    """Price each bill on every target: `ID[:PLAN]`, `ID[:PLAN]@DATE`, or `@DATE` for its own tariff."""
    targets = (with_,) if isinstance(with_, str) else tuple(with_)
    return called("compare", CompareRequest.of(exports, options, with_=targets), run_compare, lang)


def _targets(typed: str, catalogue: Catalogue) -> Iterator[Target]:
    """A tariff with plans, named with neither a plan nor a day, stands for each of its plans."""
    name, at, when = (part.strip() for part in typed.replace("＠", "@").partition("@"))
    on = option_value("--with", when, day) if when else None
    if (at and on is None) or not (name or on):
        raise ReconcileError(msg("compare.no-target"))
    tariff = known_tariff(name, catalogue) if name else None
    if tariff and not (tariff.plan or on) and (plans := catalogue.editions[tariff.id][-1].plan_keys):
        yield from (Target(f"{tariff.id}:{plan}", TariffRef(tariff.id, plan), None) for plan in plans)
    else:
        yield Target(typed, tariff, on)


def run_compare(request: CompareRequest, caller: Caller) -> Answered:
    if not request.with_:
        raise ReconcileError(msg("compare.no-target"))
    loaded, report = prepare(request, "compare", caller.lang)
    known = loaded.rates.library
    typed = (target for each in request.with_ for target in _targets(each, known.catalogue))
    targets = list(dict.fromkeys(typed))

    def work(audited: Audited) -> Worked:
        audit = audited.audit
        (results,), library = with_learnt_rates(
            [with_likely_options(audit.results, known)], audit.results.table, known
        )
        catalogue = library.catalogue
        lines = list(
            compare_bills(results, targets, library, lambda _: caller.progress("progress.checking", 1))
        )
        supplies = list(supplies_in(results, catalogue))
        answer = compare_answer(lines, targets, supplies, catalogue, caller.lang, bool(audit.left_out))
        priced = (
            (price.amounts, line.result)
            for line in lines
            for price in (line.own, line.other)
            if isinstance(price, Price)
        )
        return Worked(answer, CompareLine, partial(compare_values, lines, caller.lang), sides_of(priced))

    return answer_with(work, request, loaded, report, caller)
