"""The folder's months, and the jobs that begin a check."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import Message, ReconcileError, causes_of, msg, show
from reconcile.core.months import Month
from reconcile.folder.filings import Filing
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.desk import drops
from reconcile.jobs.desk.checks import KeptCheck, checks_holding, kept_checks
from reconcile.jobs.desk.recall import recall_columns
from reconcile.web.worker import Context


class MonthLine(NamedTuple):
    month: Month | None
    state: str
    check: str
    files: tuple[str, ...]
    bills: str
    at: datetime


class Listed(NamedTuple):
    lines: list[MonthLine]
    faults: list[Message]


def _of_check(check: KeptCheck, folder: WorkingFolder) -> MonthLine:
    record = check.record()
    month, at = record.reading_month, datetime.fromisoformat(record.created)
    state: str = "unread"
    if month:
        state = (found := folder.month(month)).name
        if found.filing:
            state, at = ("closed", found.filing.at) if check.filing() else ("elsewhere", at)
    return MonthLine(month, state, check.name, tuple(record.exports), record.bills, at)


def _of_filing(filing: Filing) -> MonthLine:
    files = tuple(Path(name).name for name in filing.names("exports"))
    bills = show(filing.summary.get("bills"), "en")
    return MonthLine(filing.month, "reopened" if filing.reopening else "closed", "", files, bills, filing.at)


def months_in(root: Path) -> Listed:
    """The latest month first. One that was closed by a command has no check to open."""
    listed, folder = Listed([], []), WorkingFolder(root)

    @contextmanager
    def noting_faults() -> Iterator[None]:
        try:
            yield
        except ReconcileError as error:
            listed.faults.extend(fault for fault in causes_of(error) if fault not in listed.faults)

    for check in kept_checks(root):
        with noting_faults():
            listed.lines.append(_of_check(check, folder))
    shown = {line.month for line in listed.lines if line.state != "elsewhere"}
    for month in (month for month in folder.filed_months() if month not in shown):
        with noting_faults():
            listed.lines.extend(map(_of_filing, folder.month(month).filings[-1:]))
    listed.lines.sort(key=lambda line: (line.month is None, line.month), reverse=True)
    return listed


def drop_new(context: Context, root: Path, files: Sequence[Path]) -> drops.Dropped:
    """Files that a check already has lead to it. New ones join it, if they came with all that it reads."""
    known = checks_holding(root, files)
    new = [file for file in files if file not in known]
    titles = {file.name: _title(check) for file, (check, _) in known.items()}
    said = [msg("desk.known", file=name, check=title) for name, title in titles.items()]
    checks = {check for check, _ in known.values()}
    only = checks.pop() if len(checks) == 1 else None
    if only and not new:
        return drops.Dropped(only, said, None)
    into = only if only and only.filing() is None else None
    joins = into is not None and set(into.exports) <= {copy for _, copy in known.values()}
    if only and (joins or not drops.has_bills(root, new)):
        try:
            dropped = drops.drop(root, new, into)._replace(check=only)
        except ReconcileError as error:
            dropped = drops.Dropped(only, list(causes_of(error)), None)
    else:
        said = [msg("desk.known-too", file=name, check=title) for name, title in titles.items()]
        dropped = drops.drop(root, files)
    if dropped.check:
        recall_columns(dropped.check, context.lang)
    return dropped._replace(said=[*said, *dropped.said])


def _title(check: KeptCheck) -> Message:
    month = check.record().reading_month
    return msg("page.month-read", month=month) if month else msg("page.new-check")


def sample(context: Context, root: Path, name: str) -> KeptCheck:
    return drops.sample_check(root, name, context.lang)
