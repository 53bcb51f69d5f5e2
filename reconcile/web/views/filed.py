"""A closed month's findings as its filing lists them, for when its check cannot be run again."""

import csv
import io
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from reconcile.core.findings import NEEDS_A_PERSON
from reconcile.core.messages import ReconcileError
from reconcile.folder.filings import DECISIONS, Filing

_MOST_LINES = 500
_STATUSES = {status.value for status in NEEDS_A_PERSON}
_YEN = ("billed_total", "expected_total", "difference")


class FiledFinding(NamedTuple):
    # Its line of the results CSV, by column.
    cells: dict[str, str]
    yen: dict[str, Decimal | None]


class FiledLists(NamedTuple):
    """Each list has its first lines, and the number of the rest."""

    findings: list[FiledFinding]
    more_findings: int
    # The table of decisions, under its header.
    decisions: list[list[str]]
    more_decisions: int


def filed_lists(filing: Filing) -> FiledLists:
    """Return what can be read. A file that is damaged gives no lines, and is among the filing's faults."""
    findings, count, decisions = [], 0, []
    with suppress(ReconcileError):
        for line in filing.results():
            if line["status"] in _STATUSES or line.get("decision"):
                count += 1
                if count <= _MOST_LINES:
                    yen = {name: Decimal(line[name]) if line[name] else None for name in _YEN}
                    findings.append(FiledFinding(cells=line, yen=yen))
    with suppress(ReconcileError):
        text = filing.read(f"{DECISIONS}.csv").decode("utf-8-sig")
        decisions = list(csv.reader(io.StringIO(text, newline="")))
    return FiledLists(
        findings=findings,
        more_findings=count - len(findings),
        decisions=decisions[: _MOST_LINES + 1],
        more_decisions=len(decisions[_MOST_LINES + 1 :]),
    )
