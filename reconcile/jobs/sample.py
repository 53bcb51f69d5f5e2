"""`sample`: the bills to vouch, as papers of their own. `check --sample` puts the same in its report."""

from functools import partial
from typing import Any

from reconcile.analysis.sample import DEFAULT_SEED, design_of, draw
from reconcile.core.messages import ReconcileError, msg
from reconcile.jobs.answers import Analysis, Answered, Worked, answer_with, called, prepare
from reconcile.jobs.exports import Audited
from reconcile.jobs.requests import Caller, Exports, Request, takes_options
from reconcile.report.answers.book import own_sides, worked_sample
from reconcile.report.answers.lines import SampleLine, sample_values
from reconcile.report.answers.sample import sample_answer


@takes_options
def sample(
    *exports: Exports,
    sample: int,
    sample_by: str = "yen",
    seed: int = DEFAULT_SEED,
    lang: str | None = None,
    **options: Any,
) -> Analysis[SampleLine]:
    """Draw `sample` bills, by `yen` or at `random`, and project their misstatement."""
    request = Request.of(exports, options | {"sample": sample, "sample_by": sample_by, "seed": seed})
    return called("sample", request, run_sample, lang)


def run_sample(request: Request, caller: Caller) -> Answered:
    design, lang = design_of(request.sample, request.sample_by, request.seed), caller.lang
    if design is None:
        raise ReconcileError(msg("sample.needs-size"))
    loaded, report = prepare(request, "sample", lang)

    def work(audited: Audited) -> Worked:
        drawn = draw(audited.audit.results, design, request.chosen_role)
        return Worked(
            sample_answer(drawn, lambda _: None, lang),
            SampleLine,
            partial(sample_values, drawn),
            own_sides(picked.result for picked in drawn.picked),
            with_working=lambda working: worked_sample(drawn, working, lang),
        )

    return answer_with(work, request, loaded, report, caller)
