"""What keeps the month open, closing it, and the files to take away."""

import hashlib
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from reconcile.audit.verdict import Verdict
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.months import Month
from reconcile.folder.drafts import current_user
from reconcile.folder.filings import Filing, Reopening
from reconcile.jobs.close import CloseRequest, run_close
from reconcile.jobs.desk.checks import KeptCheck, kept_checks
from reconcile.report.text.decisions import reasons_not_to_close
from reconcile.web.views.held import Before, Held, held
from reconcile.web.words import label_of
from reconcile.web.worker import Context


class Filed(NamedTuple):
    at: datetime
    by: str
    place: str
    # Whether it was closed from this check, and not from other exports of the same month.
    is_own: bool
    faults: list[Message]


class FinishView(NamedTuple):
    month: Month | None
    verdict: Verdict
    reasons: list[Message]
    warnings: list[Message]
    decisions: list[Message]
    filed: Filed | None
    reopenings: list[Reopening]
    # Each file's name, and what it is.
    files: dict[str, Message]
    role: str
    user: str
    is_outdated: bool


def _files(kept: Held) -> dict[Path, Message]:
    """Return the files to take away, each with its title."""
    checked = kept.checked
    files = {checked.report: msg("page.workbook")} if checked.report else {}
    files |= {checked.paths[path]: label_of(option) for option, path in kept.check.downloads.items()}
    return files | {paper.path: paper.title for paper in checked.papers}


def _filed(check: KeptCheck, filing: Filing) -> Filed:
    place, faults = filing.path.relative_to(check.folder).as_posix(), filing.faults()
    if filing.seal != check.record().filed and not faults and _same(check.exports, filing):
        check.change(filed=filing.seal)  # It was closed by a command, or by a job that was then cut short.
    return Filed(filing.at, filing.by, place, filing.seal == check.record().filed, faults)


def _same(ours: list[Path], filing: Filing) -> bool:
    filed = sorted(filing.hashes[name] for name in filing.names("exports"))
    return filed == sorted(hashlib.sha256(path.read_bytes()).hexdigest() for path in ours if path.exists())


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


def view(context: Context) -> FinishView:
    kept = held(context)
    audit, review, month = kept.audit, kept.review, kept.check.record().reading_month
    state = kept.folder.month(month) if month else None
    others = _others(kept.check, month) if state and not state.filing else ()
    warnings = kept.all_warnings
    if others:
        warnings.append(msg("page.other-checks", files=others))
    return FinishView(
        month,
        kept.summary.verdict,
        kept.remembered("reasons", lambda: reasons_not_to_close(audit, review, most=3)),
        [warning for warning in dict.fromkeys(warnings) if warning not in audit.left_out],
        kept.summary.decision_lines,
        _filed(kept.check, state.filing) if state and state.filing else None,
        [filing.reopening for filing in (state.filings if state else ()) if filing.reopening],
        {path.name: title for path, title in _files(kept).items()},
        kept.check.request(context.lang).chosen_role or "",
        current_user(),
        kept.is_outdated,
    )


def file_named(context: Context, name: str) -> tuple[Path | None, bool]:
    """One of the check's outputs, and whether it still shows the inputs and decisions as they stand."""
    kept = held(context)
    path = next((path for path in _files(kept) if path.name == name), None)
    return path, bool(path and path.exists() and kept.is_as_written)


def close_and_hold(context: Context, check: KeptCheck, by: str) -> None:
    """If it is refused after all, the screen that follows says why."""
    before = Before.now(check, context.lang)
    request = CloseRequest(check.request(context.lang), by=by)
    closing = run_close(request, context.caller)
    if closing.filing:
        check.change(filed=closing.filing.seal, month=str(closing.month))
    context.kept["held"] = Held(check, closing.checked, before)
