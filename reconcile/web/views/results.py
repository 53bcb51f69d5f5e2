"""The verdict, and what it rests on."""

from collections import Counter
from typing import NamedTuple

from reconcile.audit.results import Judgement
from reconcile.core.findings import SKIPPED
from reconcile.core.messages import Message, has, msg
from reconcile.intake.tables.left_out import REFUSED
from reconcile.report.sites import headline
from reconcile.report.summary import CheckSummary, is_routine
from reconcile.web.views.finish import Months, months_of
from reconcile.web.views.held import Held, held
from reconcile.web.views.refused import Refused, refused_among
from reconcile.web.views.sites import table_of
from reconcile.web.worker import Context


class ResultsView(NamedTuple):
    summary: CheckSummary
    is_outdated: bool
    refused: list[Refused]
    warnings: list[Message]
    notices: list[Message]
    routine: list[Message]
    # The workbook's name.
    report: str | None
    # What the table of sites opens with, if there is one.
    sites: list[Message]
    months: Months
    # What the rows that are no bills of this check are.
    skipped: tuple[Message, ...]


def _skipped(kept: Held) -> tuple[Message, ...]:
    def kind(judgement: Judgement) -> str:
        return next((code for code in judgement.findings.codes if has(f"page.skipped-{code}")), "other")

    kinds = Counter(kept.audit.results.with_status({SKIPPED}).judgements(kind))
    return tuple(msg(f"page.skipped-{name}", count=count) for name, count in kinds.most_common())


def view(context: Context) -> ResultsView:
    kept = held(context)
    notices, report = dict.fromkeys(kept.audit.notices), kept.checked.report
    return ResultsView(
        summary=kept.summary,
        is_outdated=kept.is_outdated,
        refused=refused_among(kept.audit.left_out),
        warnings=[warning for warning in kept.all_warnings if warning.key != REFUSED],
        notices=[notice for notice in notices if not is_routine(notice)],
        routine=list(filter(is_routine, notices)),
        report=report.name if report else None,
        sites=headline(table) if (table := table_of(kept)) else [],
        months=months_of(kept),
        skipped=kept.remembered("skipped", lambda: _skipped(kept)),
    )
