"""A utility's notice to each customer who is owed a refund or a further bill, a page for each."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import BinaryIO

from reconcile.core.exact import magnitude
from reconcile.core.messages import msg
from reconcile.report.papers.dues import Due
from reconcile.report.papers.letter import Letters, in_order, period_of, sum_row, warn_the_sender
from reconcile.report.papers.reasons import cause_of, clause_of, utility_name
from reconcile.report.xlsx.workbook import Workbook
from reconcile.tariff.catalogue import Catalogue

_WIDTHS = (14, 8, 11, 11, 11, 10, 7, 28)
_STYLES = ("wrap", "number", "yen", "yen", "yen", "yen", "number", "wrap")
_HEADS = ("paper.head-period", "paper.usage", "paper.as-billed", "paper.correct")
# Excel keeps about a thousand page breaks in a sheet.
_PAGES_IN_A_SHEET = 500


def by_customer(dues: Sequence[Due]) -> list[list[Due]]:
    found: defaultdict[object, list[Due]] = defaultdict(list)
    for due in in_order(due for due in dues if due.is_posted):
        found[due.customer].append(due)
    return list(found.values())


def write_notices(
    out: BinaryIO, customers: Sequence[list[Due]], catalogue: Catalogue, sender: str, day: date, lang: str
) -> None:
    book = Workbook(lang)
    name = book.say("paper.notices")
    page = Letters(book, name, _WIDTHS)
    for dues in customers:
        if len(page.breaks) >= _PAGES_IN_A_SHEET:
            page = Letters(book, f"{name} {len(book.workbook.worksheets()) + 1}", _WIDTHS)
        page.sheet.set_footer("")
        page.new_page()
        _notice(page, dues, sender or utility_name(dues[0], catalogue), day)
    if not customers:
        page.line(msg("paper.no-notices"))
    book.save(out)


def _notice(page: Letters, dues: list[Due], sender: str, day: date) -> None:
    bill, lang = dues[0].result.bill, page.book.lang
    if not all(due.is_decided for due in dues):
        page.line(msg("paper.draft"), "alarm")
    warn_the_sender(page, dues)
    name = bill.customer_name or bill.site
    to = msg(
        "paper.to-customer",
        name=msg("paper.honorific", name=name) if name else msg("paper.dear-customer"),
        number=bill.customer_id or msg("paper.blank"),
    )
    page.opening(day, to, sender, msg("paper.notice-title"), msg("paper.notice-body"))
    parts = {
        "refund": [due for due in dues if due.amount > 0],
        "rebill": [due for due in dues if due.amount < 0],
    }
    parts = {key: own for key, own in parts.items() if own}
    sums = {
        key: (magnitude(sum(due.amount for due in own)), magnitude(sum(due.tax for due in own)))
        for key, own in parts.items()
    }
    for key, (yen, tax) in sums.items():
        page.sum_line(msg(f"paper.{key}-total"), msg("paper.yen-and-tax", yen=yen, tax=tax))
    for key, own in parts.items():
        rows: list[list[object]] = [
            [
                period_of(due),
                due.result.bill.volume,
                due.billed,
                due.right,
                magnitude(due.amount),
                magnitude(due.tax),
                due.percent,
                "\n".join(filter(None, [cause_of(due, lang), clause_of(due, lang)])),
            ]
            for due in own
        ]
        rows.append(sum_row([msg("paper.sum"), "", "", "", *sums[key], "", ""], _STYLES))
        heads = (*_HEADS, f"paper.{key}-yen", "head.included-tax", "paper.percent", "paper.reason")
        page.listing(msg(f"paper.{key}-lines"), heads, _STYLES, rows)
    page.line(msg("paper.notice-closing"), "prose", 20)
    page.line(msg("paper.end"), "prose right")
