"""The table of sites by month, a page at a time, with the address of each cell's bill."""

from contextlib import suppress
from dataclasses import replace
from math import ceil
from typing import NamedTuple

from reconcile.analysis.sites import SiteTable, site_table
from reconcile.audit.results import Result
from reconcile.core.messages import Message, ReconcileError
from reconcile.core.months import Month
from reconcile.jobs.desk.checks import kept_checks
from reconcile.report import sites
from reconcile.web.views.held import Held, address_of, held
from reconcile.web.worker import Context

PAGE_LINES = 200
# The name of a check, and the address of a bill in it.
Link = tuple[str, str]


class SitesView(NamedTuple):
    headline: list[Message]
    months: list[Month]
    # The one that the changes are of.
    month: Month
    bases: list[str]
    total_heading: Message
    lines: list[tuple[sites.Line, list[Link | None]]]
    left_out: list[Message]
    legend: list[tuple[str, Message, Message]]
    number: int
    pages: int
    is_outdated: bool


def table_of(kept: Held) -> SiteTable | None:
    return kept.remembered("sites", lambda: site_table(kept.audit, kept.checked.summary.role))


def _closed_checks(kept: Held) -> dict[str, tuple[str, str]]:
    """Return the check and the name of each export of a closed month, by what the history calls it."""
    found: dict[str, tuple[str, str]] = {}
    for check in kept_checks(kept.check.folder):
        with suppress(ReconcileError):
            if filing := check.filing():
                found |= {f"{filing.month}/{name}": (check.name, name) for name in check.record().exports}
    return found


def view(context: Context, number: int) -> SitesView | None:
    kept = held(context, lines_only=True)
    if (table := table_of(kept)) is None:
        return None
    closed = _closed_checks(kept) if kept.audit.history.closed_months else {}

    def link(result: Result) -> Link | None:
        if not kept.audit.history.holds(result):
            return kept.check.name, address_of(result)
        if (layout := result.bill.layout).file not in closed:
            return None
        check, name = closed[layout.file]
        as_checked = result.bill._replace(layout=replace(layout, file=name))
        return check, address_of(Result(as_checked, result.choice, result.judgement))

    def sent(line: sites.Line) -> tuple[sites.Line, list[Link | None]]:
        """A result cannot leave this process."""
        links = [link(shown.result) if shown.result else None for shown in line.months]
        return line._replace(months=[shown._replace(result=None) for shown in line.months]), links

    lines = kept.remembered("site-lines", lambda: list(sites.lines(table)))
    pages = ceil(len(lines) / PAGE_LINES)
    number = min(max(number, 1), pages)
    return SitesView(
        headline=sites.headline(table),
        months=table.months,
        month=table.month,
        bases=[key for _, key in sites.bases(table)],
        total_heading=sites.total_heading(table),
        lines=list(map(sent, lines[(number - 1) * PAGE_LINES : number * PAGE_LINES])),
        left_out=sites.left_out(table),
        legend=sites.legend(table),
        number=number,
        pages=pages,
        is_outdated=kept.is_outdated,
    )
