"""A customer's claim to each utility, a sheet for each."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import BinaryIO

from reconcile.audit.run import Audit
from reconcile.audit.supplies import utility_name
from reconcile.books.payees import names_gas
from reconcile.core.messages import Message, msg, say
from reconcile.core.text import company_key, printable, short_company
from reconcile.report.papers.dues import Due
from reconcile.report.papers.late_reasons import CarriedBills, carried_bills
from reconcile.report.papers.letter import Letters, in_order, period_of, stamp, sum_row, total_of, written_day
from reconcile.report.papers.packages import QUALIFIED_INVOICES_FROM
from reconcile.report.papers.reasons import clause_of, paid_on, part_received, question_about, reason_of
from reconcile.report.text.labels import edition_name
from reconcile.report.xlsx.workbook import Workbook
from reconcile.tariff.terms import Edition

_WIDTHS = (16, 13, 7, 11, 11, 10, 38, 10)
_STYLES = ("wrap", "wrap", "number", "yen", "yen", "yen", "wrap", "wrap")
_NOT_IN_SHEET_NAMES = re.compile(r"[\[\]:*?/\\']")
_LONGEST_NAME = 24
# Each table's heading, and its headers for the right amount and the difference.
_PARTS = {
    "over": ("paper.part-over", "paper.right", "head.difference"),
    "twice": ("paper.part-twice", "paper.right", "head.difference"),
    "assessed": ("letter.part-assessed", "letter.head-assessed", "head.difference"),
    "paid": ("letter.part-paid", "letter.head-owed", "head.difference"),
    "likely": ("paper.part-likely", "letter.head-assessed", "head.likely-difference"),
}
# The first of these parts that a letter has gives it its opening words.
_BODIES = {
    "assessed": "letter.assessed-body",
    "over": "paper.claim-body",
    "twice": "letter.plain-body",
    "paid": "letter.plain-body",
    "likely": "paper.enquiry-body",
}


def claims_in(dues: Sequence[Due]) -> list[Due]:
    """Return what the letters hold. An undercharge is no part of a claim, but any query is asked."""
    return [due for due in dues if (due.is_claimed and due.amount > 0) or _is_question(due)]


def _is_question(due: Due) -> bool:
    return due.is_queried and (due.amount <= 0 or due.item.kind == "payment")


def write_claims(
    out: BinaryIO,
    dues: Sequence[Due],
    audit: Audit,
    sender: str,
    day: date,
    why_none: Sequence[Message],
    lang: str,
) -> None:
    catalogue, carried = audit.library.catalogue, carried_bills(dues, audit)
    by_utility: defaultdict[object, list[Due]] = defaultdict(list)
    for due in in_order(dues):
        # Bills whose utility is not known may be different utilities'.
        by_utility[company_key(utility_name(due.result, catalogue)) or (due.result.bill.tariff,)].append(due)
    book = Workbook(lang)
    for number, own in enumerate(by_utility.values(), 1):
        utility = utility_name(own[0].result, catalogue)
        name = _NOT_IN_SHEET_NAMES.sub("", printable(short_company(utility)))[:_LONGEST_NAME]
        page = Letters(book, f"{number} {name or book.say('label.unknown')}", _WIDTHS)
        page.sheet.set_footer("&C&8&P")
        page.sheet.set_start_page(1)
        _claim(page, own, carried, utility, sender, day)
    if not dues:
        page = Letters(book, book.say("paper.claims"), _WIDTHS)
        for line in (msg("paper.no-claims"), *why_none):
            page.line(line)
    book.save(out)


def _part_of(due: Due) -> str:
    if not due.is_in_total:
        return "likely"
    if due.item.kind == "payment":
        return "paid"
    if due.is_assessed:
        return "assessed"
    return "twice" if due.item.kind == "duplicate" else "over"


def _claim(
    page: Letters, dues: list[Due], carried: CarriedBills, utility: str, sender: str, day: date
) -> None:
    asked, dues = list(filter(_is_question, dues)), [due for due in dues if not _is_question(due)]
    parts = {key: [due for due in dues if _part_of(due) == key] for key in _PARTS}
    claimed, likely = [due for due in dues if due.is_in_total], parts["likely"]
    kind = "claim" if claimed else "enquiry"
    stamp(page, dues)
    to = msg("paper.to-utility", name=utility or msg("paper.blank"))
    body = next((body for key, body in _BODIES.items() if parts[key]), "letter.query-body")
    page.opening(day, to, sender, msg(f"paper.{kind}-title"), msg(body))
    if claimed:
        page.sum_line(msg("paper.claim-total", count=_bills(claimed)), total_of(claimed))
    if before := sum(due.amount for due in claimed if due.sent_on):
        page.line(msg("letter.claimed-before", yen=before), "prose", 6)
    if unpaid := sum(due.amount for due in claimed if due.followed.unpaid):
        page.line(msg("letter.cancel-unpaid", yen=unpaid), "prose", 6)
    if any(due.percent and due.result.choice.days[-1:] >= (QUALIFIED_INVOICES_FROM,) for due in claimed):
        page.line(msg("letter.ask-for-invoice"), "prose", 6)
    if likely:
        key = "paper.claim-likely" if claimed else "paper.enquiry-likely"
        page.line(msg(key, count=_bills(likely), yen=sum(due.amount for due in likely)), "prose", 6)
    for key, own in parts.items():
        if own:
            _part(page, key, own, carried)
    _questions(page, asked)
    if grounds := _grounds(dues, page.book.lang):
        page.keep_together(60)
        page.heading("paper.grounds")
        page.bullets(grounds, most=len(grounds))
    page.line(msg("paper.end"), "prose right", 10)


def _bills(dues: Sequence[Due]) -> int:
    return len({due.result for due in dues})


def _part(page: Letters, key: str, dues: Sequence[Due], carried: CarriedBills) -> None:
    lang, (heading, *amounts) = page.book.lang, _PARTS[key]
    heads = (
        "paper.supply",
        "paper.head-period",
        "paper.usage",
        "letter.head-paid" if key == "paid" else "head.billed",
        *amounts,
        "paper.reason",
        "head.clause",
    )
    rows: list[list[object]] = []
    for due in dues:
        bill = due.result.bill
        figures = (bill.volume, due.billed, due.right, due.amount)
        sent = page.book.say("letter.claimed-on", day=written_day(due.sent_on)) if due.sent_on else ""
        said = sent, reason_of(due, lang, carried), paid_on(due, lang), part_received(due, lang)
        reason = "\n".join(filter(None, said))
        rows.append([_supply(due, lang), period_of(due), *figures, reason, clause_of(due, lang)])
    sums = (sum(d.billed for d in dues), sum(d.right for d in dues), sum(d.amount for d in dues))
    rows.append(sum_row([msg("paper.subtotal"), "", "", *sums, "", ""], _STYLES))
    page.listing(msg(heading), heads, _STYLES, rows)


def _supply(due: Due, lang: str) -> str:
    bill = due.result.bill
    invoice = bill.invoice_id and say("paper.invoice", lang, number=bill.invoice_id)
    number, name = bill.customer_id, bill.site or bill.customer_name
    if due.item.kind == "payment" and name and not number and names_gas(name):
        number, name = say("letter.no-number", lang), say("letter.on-statement", lang, words=name)
    names = (number, bill.supply_point, name, invoice)
    return "\n".join(printable(name) for name in dict.fromkeys(names) if name)


def _questions(page: Letters, dues: Sequence[Due]) -> None:
    """List the queried bills on which nothing is claimed, each once."""
    lang, rows = page.book.lang, dict[object, Sequence[object]]()
    for due in dues:
        bill = due.result.bill
        billed = None if due.item.kind == "payment" else bill.total or None
        row = [_supply(due, lang), period_of(due), bill.volume, billed, question_about(due, lang)]
        rows.setdefault((id(due) if due.result.position < 0 else due.result.position), row)
    heads = ("paper.supply", "paper.head-period", "paper.usage", "head.billed", "letter.head-asked")
    page.listing(msg("letter.part-asked"), heads, (*_STYLES[:4], "wrap"), rows.values())


def _grounds(dues: Sequence[Due], lang: str) -> list[Message]:
    editions = (due.result.edition for due in dues if due.item.proved and due.item.kind != "duplicate")
    return list(dict.fromkeys(_ground(edition, lang) for edition in editions if edition))


def _ground(edition: Edition, lang: str) -> Message:
    name, day = edition_name(edition, lang), edition.stated_day
    if edition.carried:
        return msg("moved.ground", tariff=name, month=edition.carried.month)
    if day is None:
        return msg("label.plain", value=name)
    return msg("paper.ground-notice" if edition.monthly else "paper.ground", tariff=name, day=day)
