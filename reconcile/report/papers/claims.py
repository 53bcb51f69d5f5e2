"""A customer's claim to each utility, a sheet for each."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import BinaryIO

from reconcile.core.messages import Message, msg
from reconcile.core.text import company_key, printable, short_company
from reconcile.report.papers.dues import Due
from reconcile.report.papers.letter import Letters, in_order, period_of, sum_row, warn_the_sender
from reconcile.report.papers.reasons import clause_of, reason_of, utility_name
from reconcile.report.text.labels import edition_name
from reconcile.report.xlsx.workbook import Workbook
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.terms import Edition

_WIDTHS = (17, 14, 8, 11, 11, 10, 42, 12)
_STYLES = ("wrap", "wrap", "number", "yen", "yen", "yen", "wrap", "wrap")
_NOT_IN_SHEET_NAMES = re.compile(r"[\[\]:*?/\\']")
_LONGEST_NAME = 24


def write_claims(
    out: BinaryIO, dues: Sequence[Due], catalogue: Catalogue, sender: str, day: date, lang: str
) -> None:
    by_utility: defaultdict[object, list[Due]] = defaultdict(list)
    for due in in_order(due for due in dues if due.is_claimed):
        # Bills whose utility is not known may be different utilities'.
        by_utility[company_key(utility_name(due, catalogue)) or (due.result.bill.tariff,)].append(due)
    book = Workbook(lang)
    claims = [own for own in by_utility.values() if any(due.amount > 0 for due in own)]
    for number, own in enumerate(claims, 1):
        utility = utility_name(own[0], catalogue)
        name = _NOT_IN_SHEET_NAMES.sub("", printable(short_company(utility)))[:_LONGEST_NAME]
        page = Letters(book, f"{number} {name or book.say('label.unknown')}", _WIDTHS)
        page.sheet.set_footer("&C&8&P")
        page.sheet.set_start_page(1)
        _claim(page, own, utility, sender, day)
    if not claims:
        Letters(book, book.say("paper.claims"), _WIDTHS).line(msg("paper.no-claims"))
    book.save(out)


def _claim(page: Letters, dues: list[Due], utility: str, sender: str, day: date) -> None:
    parts: dict[str, list[Due]] = {"over": [], "twice": [], "likely": [], "under": []}
    for due in dues:
        if due.item.proved:
            parts["under" if due.amount < 0 else "twice" if due.item.kind == "duplicate" else "over"].append(
                due
            )
        elif due.amount > 0:
            parts["likely"].append(due)
    claimed, likely = parts["over"] + parts["twice"], parts["likely"]
    kind = "claim" if claimed else "enquiry"
    warn_the_sender(page, dues)
    to = msg("paper.to-utility", name=utility or msg("paper.blank"))
    page.opening(day, to, sender, msg(f"paper.{kind}-title"), msg(f"paper.{kind}-body"))
    if claimed:
        yen, tax = sum(due.amount for due in claimed), sum(due.tax for due in claimed)
        page.sum_line(
            msg("paper.claim-total", count=_bills(claimed)), msg("paper.yen-and-tax", yen=yen, tax=tax)
        )
    if likely:
        page.line(
            msg("paper.claim-likely", count=_bills(likely), yen=sum(d.amount for d in likely)), "prose", 6
        )
    for key, own in parts.items():
        if own:
            _part(page, key, own)
    if grounds := _grounds(dues, page.book.lang):
        page.keep_together(60)
        page.heading("paper.grounds")
        page.bullets(grounds, most=len(grounds))
    page.line(msg("paper.end"), "prose right", 10)


def _bills(dues: Sequence[Due]) -> int:
    return len({due.result for due in dues})


def _part(page: Letters, key: str, dues: Sequence[Due]) -> None:
    lang = page.book.lang
    amounts = (
        ("head.estimated", "head.likely-difference")
        if key == "likely"
        else ("paper.right", "head.difference")
    )
    heads = (
        "paper.supply",
        "paper.head-period",
        "paper.usage",
        "head.billed",
        *amounts,
        "paper.reason",
        "head.clause",
    )
    rows: list[list[object]] = []
    for due in dues:
        bill = due.result.bill
        invoice = bill.invoice_id and page.book.say("paper.invoice", number=bill.invoice_id)
        names = (bill.customer_id, bill.supply_point, bill.site or bill.customer_name, invoice)
        supply = "\n".join(printable(name) for name in dict.fromkeys(names) if name)
        figures = (bill.volume, due.billed, due.right, due.amount)
        rows.append([supply, period_of(due), *figures, reason_of(due, lang), clause_of(due, lang)])
    sums = (sum(d.billed for d in dues), sum(d.right for d in dues), sum(d.amount for d in dues))
    rows.append(sum_row([msg("paper.subtotal"), "", "", *sums, "", ""], _STYLES))
    page.listing(msg(f"paper.part-{key}"), heads, _STYLES, rows)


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
