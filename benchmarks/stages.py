"""Where a check's time goes: python -m benchmarks.stages EXPORT PRICES. Needs Linux or macOS.

The stack is sampled, since a tracing profiler would weigh most on the smallest functions.
"""

import io
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from types import FrameType

from reconcile.cli import main as command_line

_BETWEEN_SAMPLES = 0.002
_START = "starting, and loading the workbook"
_SHEETS = "the cells of findings, refunds and working"
_TABLE = "the table of bills"
# A sample counts for the innermost of these that is on the stack.
_STAGES = {
    "ExportReader.batches": "reading",
    "BillReader.__call__": "reading",
    "_Workbook.read": _START,
    "BillTable.add": _TABLE,
    "BillTable.fetch": _TABLE,
    "BillTable.bills_at": _TABLE,
    "BillTable.put_judgements": _TABLE,
    "BillTable.replace": _TABLE,
    "BillTable.with_company": _TABLE,
    "judge_rows": "judging",
    "interpret_rows": "judging",
    "rate_on": "pricing",
    "rate_undated": "pricing",
    "Differences.explain": "finding causes",
    "audit": "checks across rows, and totals",
    "review": "the findings' keys and order",
    "write_outputs": "the other sheets, and all XML",
    "write_findings": _SHEETS,
    "_Rows.batches": _SHEETS,
    "write_cause_bills.<locals>.cells_of": _SHEETS,
    "write_refunds": _SHEETS,
    "Working.add_bills": _SHEETS,
}


def _stage(frame: FrameType | None) -> str:
    while frame and frame.f_code.co_qualname not in _STAGES:
        frame = frame.f_back
    return _STAGES[frame.f_code.co_qualname] if frame else _START


def main(export: str, prices: str) -> None:
    seconds, last = Counter(), time.perf_counter()

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal last
        seconds[_stage(frame)] += time.perf_counter() - last
        last = time.perf_counter()

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, _BETWEEN_SAMPLES, _BETWEEN_SAMPLES)
    with (
        tempfile.TemporaryDirectory() as folder,
        redirect_stdout(io.StringIO()),
        redirect_stderr(io.StringIO()),
    ):
        arguments = ["check", export, "--prices", prices, "-o", f"{folder}/report.xlsx", "--lang", "ja"]
        status = command_line(arguments)
    signal.setitimer(signal.ITIMER_REAL, 0)
    if status:
        sys.exit(f"The check of {export} failed.")
    for stage, spent in seconds.items():
        print(f"| {stage} | {spent / seconds.total():.0%} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
