"""A workbook of a contract year's settlements that was dropped, checked on the folder's tariffs."""

from pathlib import Path
from typing import NamedTuple

from reconcile.audit.invented import invented_in
from reconcile.core.exact import Amount
from reconcile.core.findings import NEEDS_A_PERSON
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.jobs.desk.checks import folder_sources
from reconcile.jobs.desk.staging import staging
from reconcile.jobs.settle import SettleRequest, run_settle
from reconcile.report.settlement_report import not_checked_in, settlement_verdict
from reconcile.settlement.check import Settled
from reconcile.web.worker import Context

_MOST_LINES = 500


class Line(NamedTuple):
    status: str
    who: str
    kind: Message | str
    month: Month | None
    billed: Amount | None
    expected: Amount | None
    difference: Amount | None
    said: list[Message]


class SettleView(NamedTuple):
    file: str
    verdict: Message
    # That of a bill, whose colour it takes.
    status: str
    lines: list[Line]
    more: int
    notices: list[Message]
    not_checked: list[Message]
    workbook: bytes


def _line(line: Settled) -> Line:
    year = line.year.record if line.year else line.record
    return Line(
        status=line.status.value,
        who=" ".join(filter(None, (line.record.get("customer_id"), year.get("customer_name")))),
        kind=msg(f"settle.{line.kind}") if line.kind else "",
        month=line.month,
        billed=line.billed,
        expected=line.expected,
        difference=line.difference or None,
        said=line.messages,
    )


def settled(context: Context, folder: Path, path: Path) -> SettleView:
    with staging(folder) as place:
        request = SettleRequest(path, folder_sources(folder), output=place / "report.xlsx")
        years = run_settle(request, context.caller).years
        workbook = (place / "report.xlsx").read_bytes()
    verdict, status = settlement_verdict(years)
    shown = sorted(years.lines, key=lambda line: line.status not in NEEDS_A_PERSON)[:_MOST_LINES]
    return SettleView(
        file=path.name,
        verdict=verdict,
        status=status,
        lines=list(map(_line, shown)),
        more=len(years.lines) - len(shown),
        notices=[*invented_in(years.sides), *years.notices],
        not_checked=list(not_checked_in(years)),
        workbook=workbook,
    )
