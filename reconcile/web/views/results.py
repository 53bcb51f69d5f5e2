"""The verdict, and what it rests on."""

from typing import NamedTuple

from reconcile.core.messages import Message
from reconcile.report.summary import CheckSummary
from reconcile.web.views.held import held
from reconcile.web.worker import Context


class ResultsView(NamedTuple):
    summary: CheckSummary
    is_outdated: bool
    warnings: list[Message]
    notices: list[Message]


def view(context: Context) -> ResultsView:
    kept = held(context)
    return ResultsView(
        summary=kept.summary,
        is_outdated=kept.is_outdated,
        warnings=kept.all_warnings,
        notices=list(dict.fromkeys(kept.audit.notices)),
    )
