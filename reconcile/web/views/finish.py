"""What keeps the month open, closing it, and the files to take away."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from reconcile.audit.run_month import months_read, usual_months
from reconcile.audit.verdict import Verdict
from reconcile.core.findings import INVALID, PLAUSIBLE, SKIPPED, UNVERIFIABLE
from reconcile.core.grades import LIKELY_RIGHT, NOT_CHECKED
from reconcile.core.messages import Message, ReconcileError, msg, say
from reconcile.core.months import Month
from reconcile.folder.filings import REPORT, Filing
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.close import CloseRequest, run_close
from reconcile.jobs.desk.checks import KeptCheck, kept_checks
from reconcile.jobs.paper_files import FOR_IMPORT, filed_copies, filed_papers
from reconcile.report.text.decisions import reasons_not_to_close
from reconcile.web.views.findings import Listed, Query, count_of, matching
from reconcile.web.views.held import Before, Held, held, hold
from reconcile.web.words import label_of
from reconcile.web.worker import Context

_MOST_LINES = 6


class Blockers(NamedTuple):
    """Which screens have something that keeps the month open."""

    findings: bool
    unread: bool
    ledger: bool


class Months(NamedTuple):
    """What closing would file, if that is more than one month's bills."""

    counted: tuple[Message, ...]
    # Those that are there in full, and so can be closed one at a time.
    whole: list[Month]


class FinishView(NamedTuple):
    month: Month | None
    months: Months
    verdict: Verdict
    reasons: list[Message]
    # The first findings that keep it open, and how many bills the others have.
    open_lines: list[Listed]
    more_open: int
    blockers: Blockers
    warnings: list[Message]
    decisions: list[Message]
    # Each file's name, and what it is.
    files: dict[str, Message]
    imports: dict[str, Message]
    remarks: list[Message]
    role: str
    sender: str
    registration_number: str
    # A decision has come after the papers, so neither their list nor their remarks hold.
    has_old_papers: bool
    is_outdated: bool


class ClosedView(NamedTuple):
    filing: Filing
    # Whether it was closed from this check, and not from other exports of the same month.
    is_own: bool
    faults: list[Message]
    billed: Decimal
    # Rows by status; and by decision, the findings and their yen.
    statuses: Mapping[str, int]
    decisions: Mapping[str, tuple[int, tuple[Message, ...]]]
    files: dict[str, Message]
    # Those of them that are for accounting software.
    imports: set[str]


def closed_view(check: KeptCheck, filing: Filing, lang: str) -> ClosedView:
    """Return a closed month as its manifest has it, which needs no run."""
    return ClosedView(
        filing=filing,
        is_own=check.filing() is not None,
        faults=filing.faults(),
        billed=Decimal(filing.summary.get("billed", 0)),
        statuses=_graded(filing),
        decisions={state: _decided(found) for state, found in filing.summary.get("decisions", {}).items()},
        files={shown: title for shown, (_, title) in filed_files(filing, lang).items()},
        imports={Path(name).name for kind, name in filed_papers(filing).items() if kind in FOR_IMPORT},
    )


def _graded(filing: Filing) -> dict[str, int]:
    """Return its bills by grade. Only its results tell those that are likely right."""
    counts = Counter[str](filing.summary.get("statuses", {}))
    with suppress(ReconcileError):
        results = filing.results() if counts[UNVERIFIABLE] else ()
        counts[LIKELY_RIGHT] = sum(
            line["status"] == UNVERIFIABLE and PLAUSIBLE in line["codes"].split(";") for line in results
        )
    counts[NOT_CHECKED] = counts.pop(UNVERIFIABLE, 0) + counts.pop(INVALID, 0) - counts[LIKELY_RIGHT]
    return {str(name): count for name, count in counts.items() if count and name != SKIPPED}


def _decided(found: Mapping[str, Any]) -> tuple[int, tuple[Message, ...]]:
    yen = (msg(f"closing.yen-{key}", yen=Decimal(yen)) for key, yen in found.items() if key != "findings")
    return found["findings"], tuple(yen)


def filed_files(filing: Filing, lang: str) -> dict[str, tuple[str, Message]]:
    """Return the filed files to take away: by the name shown, each one's name in the filing and its title."""
    papers = {name: msg(f"paper.{kind}") for kind, name in filed_papers(filing).items()}
    papers |= dict.fromkeys(filed_copies(filing), msg("paper.annotated"))
    report = {say("desk.report-name", lang): (REPORT, msg("page.filed-report"))}
    return report | {Path(name).name: (name, title) for name, title in papers.items()}


def _files(kept: Held) -> dict[Path, Message]:
    """Return the files to take away, each with its title."""
    checked = kept.checked
    files = {checked.report: msg("page.workbook")} if checked.report else {}
    files |= {checked.paths[path]: label_of(option) for option, path in kept.check.downloads.items()}
    return files | {paper.path: paper.title for paper in checked.papers}


def _others(check: KeptCheck, month: Month | None) -> tuple[str, ...]:
    """The files of the month's other checks, which closing this one does not file."""
    found = []
    for other in kept_checks(check.folder):
        try:
            if other.path != check.path and other.record().reading_month == month:
                found += other.record().exports
        except ReconcileError:
            continue
    return tuple(found)


def months(context: Context) -> Months:
    return months_of(held(context))


def blockers(context: Context) -> Blockers:
    kept = held(context)
    return Blockers(
        findings=bool(matching(kept, Query(state="open"), context.lang)),
        unread=bool(kept.audit.left_out),
        ledger=not all(control.agrees for control in kept.audit.controls if control.from_ledger),
    )


def months_of(kept: Held) -> Months:
    def find() -> Months:
        read = sorted(months_read(kept.audit.results).items())
        counted = tuple(msg("closing.held-month", month=month, count=count) for month, count in read)
        closed = set(kept.audit.history.closed_months)
        return Months(counted if read[1:] else (), sorted(usual_months(kept.audit.results) - closed))

    return kept.remembered("months", find)


def view(context: Context) -> FinishView:
    kept = held(context)
    audit, review, month = kept.audit, kept.review, kept.check.record().reading_month
    warnings = kept.all_warnings
    if month and (others := _others(kept.check, month)):
        warnings.append(msg("page.other-checks", files=others))
    imports = {paper.path.name: paper.title for paper in kept.checked.papers if paper.kind in FOR_IMPORT}
    role = kept.check.request(context.lang).chosen_role or ""
    settings = WorkingFolder(kept.check.folder).settings()
    reasons = kept.remembered("reasons", lambda: reasons_not_to_close(audit, review, most=0))
    blocking = matching(kept, Query(state="open"), context.lang)
    return FinishView(
        month=month,
        months=months_of(kept),
        verdict=kept.summary.verdict,
        reasons=[reason for reason in reasons if reason.key != "closing.item"],
        open_lines=[entry.listed() for entry in blocking[:_MOST_LINES]],
        more_open=count_of(blocking[_MOST_LINES:]),
        blockers=blockers(context),
        warnings=[warning for warning in dict.fromkeys(warnings) if warning not in audit.left_out],
        decisions=kept.summary.decision_lines,
        files={path.name: title for path, title in _files(kept).items() if path.name not in imports},
        imports=imports,
        remarks=[remark for paper in kept.checked.papers if kept.is_as_written for remark in paper.remarks],
        sender=settings.sender,
        registration_number=settings.registration_number,
        role=role,
        has_old_papers=bool(role) and not (kept.is_as_written or kept.is_outdated),
        is_outdated=kept.is_outdated,
    )


def file_named(context: Context, name: str) -> tuple[Path | None, bool]:
    """One of the check's outputs, and whether it still shows the inputs and decisions as they stand."""
    kept = held(context)
    path = next((path for path in _files(kept) if path.name == name), None)
    return path, bool(path and path.exists() and kept.is_as_written)


def close_and_hold(context: Context, check: KeptCheck, by: str) -> None:
    before = Before.now(check, context.lang)
    request = CloseRequest(check.request(context.lang), by=by)
    closing = run_close(request, context.caller)
    if closing.filing:
        check.change(filed=closing.filing.seal, month=str(closing.month))
    elif not reasons_not_to_close(closing.checked.audit, closing.checked.review):
        raise ReconcileError(*closing.reasons)  # The screen that follows would show none of them.
    hold(context, check, closing.checked, before)
