"""What a check lacked, and the jobs that supply it."""

from collections.abc import Sequence
from pathlib import Path

from reconcile.core.messages import Message
from reconcile.jobs.desk import drops
from reconcile.web.worker import Context


def add_rates(context: Context, folder: Path, files: Sequence[Path]) -> list[Message]:
    return drops.add_rates(folder, files)
