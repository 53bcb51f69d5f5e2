"""What is to be posted: as a file for the billing system, and as journal entries."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import BinaryIO

from reconcile.audit.run import Audit
from reconcile.audit.supplies import utility_name
from reconcile.core.messages import say
from reconcile.core.months import month_of
from reconcile.core.roles import Accounts, Role
from reconcile.report.papers.dues import Due
from reconcile.report.papers.journal import Entry
from reconcile.report.papers.reasons import cause_of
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
    write_csv(out, ADJUSTMENT_COLUMNS, (_adjustment(due, lang) for due in dues if is_adjustment(due)))


def is_adjustment(due: Due) -> bool:
    """Tell whether the billing system is to make it. One that has been paid already would be paid twice."""
    return due.is_posted and due.followed.is_open and due.item.kind != "payment"


def _adjustment(due: Due, lang: str) -> tuple[object, ...]:
    result, bill = due.result, due.result.bill
    return (
        *(bill.customer_id, bill.customer_name or bill.site, bill.supply_point, bill.invoice_id),
        str(result.tariff or bill.tariff or ""),
        *_days_of(due),
        *(due.item.kind, due.billed, due.right, -due.amount, -due.tax, due.percent),
        *(due.decision and due.decision.value, cause_of(due, lang)),
        *(bill.layout.file, bill.layout.sheet, bill.row or None),
    )


def _days_of(due: Due) -> tuple[date | None, date | None]:
    """Of a missed bill, only the month may be known. Its last day then stands for that."""
    if (period := due.result.bill.period) is None:
        return None, None
    return None if due.is_missed and period.known != "dates" else period.start, period.end


def entries_for(
    dues: Sequence[Due], audit: Audit, role: Role, accounts: Accounts, lang: str
) -> Iterator[Entry]:
    """Yield the entry of each new amount, and the clearing of each that was settled or given up."""
    for due in (due for due in dues if due.is_posted or due.clearing):
        entry = _entry(due, audit, role, accounts, lang)
        own = [entry] if due.is_posted else []
        if due.clearing:
            own.append(_cleared(entry, due, role, accounts, lang))
        yield from (each for each in own if not (each.is_transfer and each.account == each.against))


def _entry(due: Due, audit: Audit, role: Role, accounts: Accounts, lang: str) -> Entry:
    """Return it at the end of the run's month, or of the bill's own if that is later."""
    bill, is_refund, kind = due.result.bill, due.amount > 0, due.item.kind
    busiest = audit.month or month_of(date.today())
    month = month_of(bill.period.end) if bill.period else busiest
    memo = say(
        "paper.memo-refund" if is_refund else "paper.memo-rebill",
        lang,
        mark="" if due.is_decided or due.clearing else say("paper.memo-undecided", lang),
        customer=bill.customer_id or bill.site or bill.customer_name,
        month=due.result.month,
        # Its own month's entry names the cause, which was worked out among that month's bills.
        cause=cause_of(due, lang) if due.is_posted else "",
    ).rstrip()
    charged = accounts.late if kind == "late" and due.percent is None else accounts.gas
    return Entry(
        day=max(month, busiest).last_day,
        # Too much that was paid is no charge: it only leaves the account that the bills are in.
        account=accounts.of_bills(role) if kind == "payment" else charged,
        against=accounts.payable if is_refund == (role is Role.UTILITY) else accounts.receivable,
        amount=-due.amount,
        tax=-due.tax,
        percent=due.percent,
        memo=memo,
        department=bill.department or "",
        partner="" if role is Role.UTILITY else utility_name(due.result, audit.library.catalogue),
        is_transfer=kind == "payment",
    )


def _cleared(entry: Entry, due: Due, role: Role, accounts: Accounts, lang: str) -> Entry:
    """Return what takes it off the books. A line on a bill is in the month's journal, and reverses it."""
    reversal = entry.reversed(entry.day, say(f"journal.cleared-{due.clearing}", lang, memo=entry.memo))
    if due.clearing in ("bill", "dropped"):
        return reversal
    account = accounts.bank if due.clearing == "cash" else accounts.of_bills(role)
    return reversal._replace(
        day=due.settled_on or entry.day, account=account, tax=0, percent=None, is_transfer=True
    )
