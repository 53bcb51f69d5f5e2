"""What is to be posted: as a file for the billing system, and as journal entries."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import BinaryIO

from reconcile.audit.run import Audit
from reconcile.core.messages import say
from reconcile.core.months import month_of
from reconcile.core.roles import Accounts, Role
from reconcile.report.papers.dues import Due
from reconcile.report.papers.journal import Entry
from reconcile.report.papers.reasons import cause_of, utility_name
from reconcile.report.text.rows import write_csv

# A script may read them, so they are the same in every language.
ADJUSTMENT_COLUMNS = [
    "customer_id",
    "customer_name",
    "supply_point",
    "invoice_id",
    "tariff",
    "period_start",
    "period_end",
    "kind",
    "billed",
    "correct",
    "adjustment",
    "tax",
    "tax_percent",
    "decision",
    "reason",
    "file",
    "sheet",
    "source_row",
]


def write_adjustments(out: BinaryIO, dues: Sequence[Due], lang: str) -> None:
    """An adjustment is what to add to the bill, so a refund is negative."""
    write_csv(out, ADJUSTMENT_COLUMNS, (_adjustment(due, lang) for due in dues if due.is_posted))


def _adjustment(due: Due, lang: str) -> tuple[object, ...]:
    result, bill = due.result, due.result.bill
    return (
        *(bill.customer_id, bill.customer_name or bill.site, bill.supply_point, bill.invoice_id),
        str(result.tariff or bill.tariff or ""),
        *(bill.period[:2] if bill.period else (None, None)),
        *(due.item.kind, due.billed, due.right, -due.amount, -due.tax, due.percent),
        *(due.decision and due.decision.value, cause_of(due, lang)),
        *(bill.layout.file, bill.layout.sheet, bill.row),
    )


def entries_for(
    dues: Sequence[Due], audit: Audit, role: Role, accounts: Accounts, lang: str
) -> Iterator[Entry]:
    """At the end of the month that most bills were read in, or of the bill's own if that is later."""
    busiest = audit.month or month_of(date.today())
    for due in (due for due in dues if due.is_posted and not due.is_booked):
        bill, is_refund = due.result.bill, due.amount > 0
        month = month_of(bill.period.end) if bill.period else busiest
        memo = say(
            "paper.memo-refund" if is_refund else "paper.memo-rebill",
            lang,
            mark="" if due.is_decided else say("paper.memo-undecided", lang),
            customer=bill.customer_id or bill.site or bill.customer_name,
            month=due.result.month,
            cause=cause_of(due, lang),
        )
        yield Entry(
            max(month, busiest).last_day,
            accounts.late if due.item.kind == "late" and due.percent is None else accounts.gas,
            accounts.payable if is_refund == (role is Role.UTILITY) else accounts.receivable,
            -due.amount,
            -due.tax,
            due.percent,
            memo,
            bill.department or "",
            "" if role is Role.UTILITY else utility_name(due.result, audit.library.catalogue),
        )
