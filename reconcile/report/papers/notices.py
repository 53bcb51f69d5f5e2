"""A utility's notice to each customer who is owed a refund or a further bill, a page for each."""

from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from datetime import date
from itertools import chain
from typing import BinaryIO, NamedTuple

from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.audit.supplies import utility_name
from reconcile.core.exact import magnitude
from reconcile.core.messages import Message, msg, say, show
from reconcile.report.papers.dues import Due, tax_in
from reconcile.report.papers.late_reasons import CarriedBills, carried_bills
from reconcile.report.papers.letter import Letters, in_order, period_of, stamp, sum_row, total_of, written_day
from reconcile.report.papers.reasons import (
    clause_of,
    headline_of,
    paid_on,
    part_received,
    reason_of,
)
from reconcile.report.papers.shown_tax import billed_tax, is_gas_alone
from reconcile.report.xlsx.workbook import Workbook

_WIDTHS = (14, 7, 10, 10, 10, 10, 6, 25)
_STYLES = ("wrap", "number", "yen", "yen", "yen", "yen", "number", "wrap")
_HEADS = ("letter.head-invoice", "paper.usage", "paper.as-billed", "paper.correct")
_PAYMENT_HEADS = (*_HEADS[:2], "books.head-received", "books.head-invoiced")
_MIXED_HEADS = (*_HEADS[:2], "letter.head-billed-or-paid", "paper.correct")
_INVOICE_HEADS = (
    *("letter.head-invoice", "paper.usage", "letter.was", "letter.was-tax", "letter.now", "letter.now-tax"),
    *("paper.percent", "letter.subject"),
)
# Excel may drop manual page breaks from a sheet that is fitted to the page, and keeps them at a fixed scale.
# This one leaves room for a font that is a quarter wider than ours.
_PRINT_PERCENT = 82
# Excel keeps about a thousand page breaks in a sheet.
_PAGES_IN_A_SHEET = 500


def by_customer(dues: Sequence[Due]) -> list[list[Due]]:
    found: defaultdict[object, list[Due]] = defaultdict(list)
    for due in in_order(due for due in dues if due.is_in_total):
        found[due.customer].append(due)
    return list(found.values())


def why_not_corrected(due: Due, registration: str) -> str:
    """Return what its own row lacks for a notice to correct its invoice, or nothing."""
    bill, amounts = due.result.bill, due.result.amounts
    if not registration:
        return "registration"
    if not (due.item.kind == "gas" and due.item.proved and due.percent is not None and amounts):
        return "amount"
    if type(bill.invoice_id) is not str:
        return "number"
    is_alone = is_gas_alone(bill) and not bill.late_charge
    return "" if is_alone and (bill.total, amounts.total) == (due.billed, due.right) else "alone"


def corrected_by_notice(dues: Sequence[Due], audit: Audit, registration: str) -> set[Result]:
    """Return the bills whose qualified invoice a notice corrects in full.

    An invoice rounds its tax once, so the right figure is known only where it holds one gas charge alone.
    """
    wanted = {due.result for due in dues if not why_not_corrected(due, registration)}
    numbers = {result.bill.invoice_id for result in wanted}
    rows = Counter(n for row in (audit.results if wanted else ()) if (n := row.bill.invoice_id) in numbers)
    return {result for result in wanted if rows[result.bill.invoice_id] == 1}


def _is_corrected(due: Due, corrected: Container[Result]) -> bool:
    return due.result in corrected and due.item.kind == "gas" and due.item.proved


def owed_an_invoice(dues: Sequence[Due], corrected: Container[Result]) -> list[Due]:
    """Payments and interest bear no tax, and so change no qualified invoice."""
    taxed = (due for due in dues if due.item.kind not in ("payment", "late") or due.percent is not None)
    return [due for due in taxed if not (due.is_missed or _is_corrected(due, corrected))]


class Issuer(NamedTuple):
    sender: str
    registration: str


def write_notices(
    out: BinaryIO,
    customers: Sequence[list[Due]],
    corrected: Container[Result],
    audit: Audit,
    issuer: Issuer,
    day: date,
    why_none: Sequence[Message],
    lang: str,
) -> None:
    book = Workbook(lang)
    name, carried = book.say("paper.notices"), carried_bills(chain.from_iterable(customers), audit)
    number = issuer.registration and book.say("letter.registration", number=issuer.registration)
    page = _sheet(book, name)
    for dues in customers:
        if len(page.breaks) >= _PAGES_IN_A_SHEET:
            page = _sheet(book, f"{name} {len(book.workbook.worksheets()) + 1}")
        page.new_page()
        sender = issuer.sender or utility_name(dues[0].result, audit.library.catalogue)
        _notice(page, dues, carried, "\n".join(filter(None, (sender, number))), day)
        _invoices(page, dues, corrected)
        page.line(msg("paper.notice-closing"), "prose", 10)
        page.line(msg("paper.end"), "prose right")
    for line in () if customers else (msg("paper.no-notices"), *why_none):
        page.line(line)
    book.save(out)


def _sheet(book: Workbook, name: str) -> Letters:
    page = Letters(book, name, _WIDTHS)
    page.print_at(_PRINT_PERCENT)
    page.sheet.center_horizontally()
    page.sheet.set_footer("")
    return page


def _notice(page: Letters, dues: list[Due], carried: CarriedBills, sender: str, day: date) -> None:
    bill, lang = dues[0].result.bill, page.book.lang
    stamp(page, dues, is_draft=not all(due.is_decided for due in dues))
    name = bill.customer_name or bill.site
    to = msg(
        "paper.to-customer",
        name=msg("paper.honorific", name=name) if name else msg("paper.dear-customer"),
        number=bill.customer_id or msg("paper.blank"),
    )
    about = "letter.payment" if all(due.item.kind == "payment" for due in dues) else "paper.notice"
    about = "letter.missed" if all(due.is_missed for due in dues) else about
    page.opening(day, to, sender, msg(f"{about}-title"), msg(f"{about}-body"))
    parts = {
        "refund": [due for due in dues if due.amount > 0],
        "rebill": [due for due in dues if due.amount < 0],
    }
    parts = {key: own for key, own in parts.items() if own}
    for key, own in parts.items():
        is_paid = all(due.item.kind == "payment" for due in own)
        page.sum_line(msg(f"letter.payment-{key}" if is_paid else f"paper.{key}-total"), total_of(own))
    if unpaid := sum(due.amount for due in dues if due.followed.unpaid):
        page.line(msg("letter.cancelled-unpaid", yen=unpaid), "prose", 6)
    for key, own in parts.items():
        rows: list[list[object]] = [
            [
                _invoice_and_period(due, lang),
                due.result.bill.volume,
                due.billed,
                due.right,
                magnitude(due.amount),
                None if due.percent is None else magnitude(due.tax),
                due.percent,
                _reason(due, carried, lang),
            ]
            for due in own
        ]
        yen, tax = magnitude(sum(due.amount for due in own)), magnitude(sum(due.tax for due in own))
        rows.append(sum_row([msg("paper.sum"), "", "", "", yen, tax or "", "", ""], _STYLES))
        of_payments = sum(due.item.kind == "payment" for due in own)
        first = _PAYMENT_HEADS if of_payments == len(own) else _MIXED_HEADS if of_payments else _HEADS
        part = f"books.payment-{key}" if first is _PAYMENT_HEADS else f"paper.{key}"
        heads = (*first, f"{part}-yen", "head.included-tax", "paper.percent", "paper.reason")
        page.listing(msg(f"{part}-lines"), heads, _STYLES, rows)


def _invoice_and_period(due: Due, lang: str) -> str:
    return "\n".join(filter(None, (show(due.result.bill.invoice_id, lang), _period(due, lang))))


def _period(due: Due, lang: str) -> str:
    return period.text(lang) if (period := period_of(due)) else ""


def _reason(due: Due, carried: CarriedBills, lang: str) -> str:
    why = reason_of(due, lang, carried) if due.item.kind == "late" else headline_of(due, lang)
    sent = say("letter.notified-on", lang, day=written_day(due.sent_on)) if due.sent_on else ""
    assessed = "" if due.item.proved or due.item.kind == "payment" else say("letter.assessed", lang)
    return "\n".join(
        filter(
            None,
            [sent, why, paid_on(due, lang, True), assessed, part_received(due, lang), clause_of(due, lang)],
        )
    )


def _invoices(page: Letters, dues: list[Due], corrected: Container[Result]) -> None:
    """Correct each invoice by its number, amounts and tax, or say that a corrected one is still owed."""
    own = [due for due in dues if _is_corrected(due, corrected)]
    rows = [
        [
            *(_invoice_and_period(due, page.book.lang), due.result.bill.volume),
            *(due.billed, billed_tax(due.result, tax_in(due.billed, due.result, due.percent))),
            *(due.right, tax_in(due.right, due.result, due.percent)),
            *(due.percent, msg("letter.gas")),
        ]
        for due in own
    ]
    page.listing(msg("letter.corrected-invoices"), _INVOICE_HEADS, _STYLES, rows)
    if own:
        page.line(msg("letter.keep-with-invoice"), "prose", 10)
    if any(due.is_missed for due in dues):
        page.line(msg("letter.missed-invoice"), "prose", 10)
    if owed_an_invoice(dues, corrected):
        page.line(msg("letter.other-invoices-owed" if own else "letter.invoice-owed"), "prose", 10)
