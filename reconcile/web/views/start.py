"""The folder's months, and the jobs that begin a check."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import Message, ReconcileError, causes_of
from reconcile.core.months import Month
from reconcile.jobs.desk import drops
from reconcile.jobs.desk.checks import KeptCheck, kept_checks
from reconcile.jobs.desk.columns import recall_tariff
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


def months_in(root: Path) -> Listed:
    listed = Listed([], [])
    for check in kept_checks(root):
        try:
            record = check.record()
        except ReconcileError as error:
            listed.faults.extend(causes_of(error))
            continue
        state, at = "open" if record.bills else "unread", datetime.fromisoformat(record.created)
        listed.lines.append(
            MonthLine(record.reading_month, state, check.name, tuple(record.exports), record.bills, at)
        )
    return listed


def drop_new(context: Context, root: Path, files: Sequence[Path]) -> drops.Dropped:
    dropped = drops.drop(root, files)
    if dropped.check:
        recall_tariff(dropped.check)
    return dropped


def sample(context: Context, root: Path) -> KeptCheck:
    return drops.sample_check(root, context.lang)
