"""The month's journal: the gas as billed, by department and utility, or for a utility by contract."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import chain
from typing import NamedTuple

from reconcile.audit.claims import billed_totals, our_typos
from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.audit.run_month import is_correction, usual_months
from reconcile.audit.supplies import utility_name
from reconcile.core.decisions import Decision
from reconcile.core.exact import Amount
from reconcile.core.findings import INVALID, SKIPPED
from reconcile.core.messages import Message, msg, say
from reconcile.core.months import Month, month_of
from reconcile.core.roles import Accounts, Role
from reconcile.core.text import company_key
from reconcile.intake.bills.columns import Slip
from reconcile.report.papers.as_billed import billed_rows, late_billed_later, paid_late_charges
from reconcile.report.papers.dues import Due, dues_of, percent_of, tax_in
from reconcile.report.papers.journal import Entry
from reconcile.report.papers.shown_tax import shown_tax
from reconcile.report.text.labels import tariff_name


class MonthJournal(NamedTuple):
    entries: list[Entry]
    # What the inputs hold, or may hold, and it does not.
    left_out: list[Message]


class _Line(NamedTuple):
    month: Month
    department: str
    # A payer's utility, or a utility's contract.
    name: str
    kind: str
    percent: Amount | None


@dataclass(slots=True)
class _Sum:
    rows: int = 0
    amount: Amount = 0
    tax: Amount = 0
    subsidised_m3: Amount = 0
    subsidy: Amount = 0
    unproved_m3: Amount = 0


def month_journal(audit: Audit, review: Review, role: Role, accounts: Accounts, lang: str) -> MonthJournal:
    """Each open month that the files hold in full has its own entries. Other rows go in the run's month."""
    catalogue, busiest = audit.library.catalogue, audit.month or month_of(date.today())
    own_months = usual_months(audit.results) - set(audit.history.closed_months)
    sums: defaultdict[_Line, _Sum] = defaultdict(_Sum)
    spellings: dict[str, str] = {}
    contract_name = cache(lambda tariff: tariff_name(tariff, catalogue))
    later: Amount = 0
    typos, settling = our_typos(audit, review), _settled_by_rows(audit, review)
    for result, gas, others, subsidised in chain(billed_rows(audit), paid_late_charges(audit)):
        if yen := typos.get(result) if typos and gas.kind == "gas" else 0:
            gas = gas._replace(amount=gas.amount - yen, tax=tax_in(gas.amount - yen, result, gas.percent))
        bill, month = result.bill, result.month or busiest
        if is_correction(bill) or month not in own_months or gas.kind != "gas":
            month = max(month, busiest)
        if role is Role.UTILITY:
            name = contract_name(result.tariff or bill.tariff)
        else:
            name = utility_name(result, catalogue)
            name = spellings.setdefault(company_key(name), name)
        for charge in (*others, gas):
            own = sums[_Line(month, bill.department or "", name, charge.kind, charge.percent)]
            own.rows += 1
            own.amount += charge.amount
            is_settling = charge.kind == "settlement" or bill.slip_kind is Slip.CORRECTION
            own.tax += (
                settling.get((result.position, charge.amount), charge.tax) if is_settling else charge.tax
            )
        if subsidised and subsidised.is_proved:
            own.subsidised_m3 += subsidised.volume
            own.subsidy += subsidised.yen
        elif subsidised:
            own.unproved_m3 += subsidised.volume
        if result.own_late.billed:
            later += (
                late_billed_later(bill) if gas.kind == "gas" else -min(gas.amount, late_billed_later(bill))
            )
    for item, found in billed_totals(review):
        percent, month = percent_of(item.result, audit.library), item.result.month or busiest
        name = spellings.setdefault(company_key(found.utility), found.utility)
        own = sums[_Line(month if month in own_months else busiest, "", name, "total", percent)]
        own.rows, own.amount = own.rows + 1, own.amount + found.yen
        own.tax += tax_in(found.paid, item.result, percent) - tax_in(found.asked or 0, item.result, percent)
    lines = sorted(sums, key=lambda line: (*line[:4], line.percent or 0))
    entries = [_entry(line, sums[line], role, accounts, lang) for line in lines if sums[line].amount]
    ours = (row for row, decision in review.decisions.items() if decision is Decision.OUR_ERROR)
    mistyped = sum(row not in typos and row.is_bill and row.status not in (INVALID, SKIPPED) for row in ours)
    as_typed = [msg("journal.as-typed", count=mistyped)] if mistyped else []
    left_out = [*_left_out(audit, later), *_unbooked_totals(audit, review)]
    return MonthJournal(entries, [*left_out, *as_typed, *_waived_payments(audit, review)])


def _unbooked_totals(audit: Audit, review: Review) -> Iterator[Message]:
    booked = {found.id for _, found in billed_totals(review)}
    if left := [d.yen for d in audit.discrepancies if d.is_of_total and d.yen and d.id not in booked]:
        yield msg("together.total-not-booked", count=len(left), yen=sum(left))


def _settled_by_rows(audit: Audit, review: Review) -> dict[tuple[int, Amount], Amount]:
    """Return the tax of what a row settles, by its position and amount: its own could be a yen off that."""
    by_row: defaultdict[int, list[Due]] = defaultdict(list)
    for due in dues_of(audit, review):
        row = due.item.settled_by
        if row and due.percent and (due.item.means == "settlement" or shown_tax(row.bill) is None):
            by_row[row.position].append(due)
    return {(at, -sum(d.amount for d in own)): -sum(d.tax for d in own) for at, own in by_row.items()}


def _waived_payments(audit: Audit, review: Review) -> Iterator[Message]:
    waived = [
        due.amount
        for due in dues_of(audit, review)
        if (claim := due.followed.claim) and claim.state == "waived" and not due.followed.was_booked
        if audit.account_of(claim)
    ]
    if waived:
        short, over = -sum(yen for yen in waived if yen < 0), sum(yen for yen in waived if yen > 0)
        yield msg("books.write-off", short=short, over=over)


def _entry(line: _Line, own: _Sum, role: Role, accounts: Accounts, lang: str) -> Entry:
    is_utility = role is Role.UTILITY
    words = [
        say(f"journal.{'sales' if is_utility and line.kind == 'gas' else line.kind}", lang, month=line.month),
        line.name,
        say("journal.rows", lang, count=own.rows),
    ]
    if is_utility and own.subsidised_m3:
        words.append(say("journal.subsidy", lang, m3=own.subsidised_m3, yen=own.subsidy))
    if is_utility and own.unproved_m3:
        words.append(say("journal.subsidy-unproved", lang, m3=own.unproved_m3))
    return Entry(
        day=line.month.last_day,
        account=accounts.late if line.kind == "late" and line.percent is None else accounts.gas,
        against=accounts.of_bills(role),
        amount=own.amount,
        tax=own.tax,
        percent=line.percent,
        memo=" ".join(filter(None, words)),
        department=line.department,
        partner="" if is_utility else line.name,
    )


def _left_out(audit: Audit, late: Amount) -> Iterator[Message]:
    if (unread := audit.totals.by_status.get(INVALID)) and unread.rows:
        yield msg("journal.without-unread", count=unread.rows, yen=unread.billed)
    if audit.left_out or audit.is_partial:
        yield msg("journal.without-parts")
    rows = audit.results.bills()
    excluded = rows.where(rows.judgements(lambda judgement: "excluded" in judgement.findings.codes))
    if excluded:
        yield msg("journal.without-excluded", count=len(excluded))
    if late:
        yield msg("journal.without-late", yen=late)
