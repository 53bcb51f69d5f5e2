"""Cubic metres, yen and tax by tariff, as billed. The yen add up to the first sheet's total."""

from collections import defaultdict
from dataclasses import astuple, dataclass
from typing import BinaryIO

from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import CANCELLED, INVALID, SKIPPED
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.report.papers.dues import percent_of, tax_in
from reconcile.report.papers.letter import Letters, sum_row
from reconcile.report.text.labels import tariff_name
from reconcile.report.xlsx.workbook import Workbook

_WIDTHS = (32, 12, 8, 9, 12, 16, 13, 15, 14)
_STYLES = ("wrap", "plain", "number", *["yen"] * 6)
_HEADS = (
    *("head.tariff", "head.month", "paper.percent", "head.rows", "paper.usage", "paper.with-tax"),
    *("head.included-tax", "paper.before-tax", "paper.not-recomputed"),
)


@dataclass(slots=True)
class _Sales:
    rows: int = 0
    volume: Amount = 0
    billed: Amount = 0
    tax: Amount = 0
    before_tax: Amount = 0
    not_recomputed: int = 0

    def add(self, result: Result, percent: Amount | None) -> None:
        bill = result.bill
        total, volume, shown = bill.total or 0, bill.volume or 0, _shown_tax(bill)
        tax = tax_in(total, result, percent) if shown is None else shown
        self.rows += 1
        self.volume += -magnitude(volume) if bill.slip_kind is Slip.REVERSAL else volume
        self.billed += total
        self.tax += tax
        self.before_tax += total - tax
        self.not_recomputed += result.expected is None and result.status is not CANCELLED


def _shown_tax(bill: Bill) -> Amount | None:
    """Return the tax that it shows, with the sign of its total."""
    shown = bill.lines.get("tax")
    return None if shown is None else magnitude(shown) * (-1 if (bill.total or 0) < 0 else 1)


def write_sales(out: BinaryIO, audit: Audit, subtitle: Message, lang: str) -> None:
    groups: defaultdict[tuple[str, Month | None, Amount | None], _Sales] = defaultdict(_Sales)
    for result in audit.results:
        if result.is_bill and result.status not in (SKIPPED, INVALID):
            name = tariff_name(result.tariff or result.bill.tariff, audit.library.catalogue)
            percent = percent_of(result, audit.library)
            groups[name, result.month, percent].add(result, percent)
    keys = sorted(groups, key=lambda key: (key[0], key[1] or (), key[2] or 0))
    rows: list[list[object]] = [
        [key[0] or msg("label.unknown"), *key[1:], *astuple(groups[key])] for key in keys
    ]
    sums = [sum(column) for column in zip(astuple(_Sales()), *map(astuple, groups.values()), strict=True)]
    rows.append(sum_row([msg("paper.sum"), "", "", *sums], _STYLES))
    totals = audit.totals
    apart = [
        (key, t)
        for key, t in (("invalid", totals.by_status[INVALID]), ("excluded", totals.excluded))
        if t.rows
    ]
    rows += [[msg(f"paper.sales-{key}"), "", "", t.rows, "", t.billed, "", "", ""] for key, t in apart]
    if apart:
        whole = [msg("paper.sales-all"), "", "", totals.bills.rows, "", totals.bills.billed, "", "", ""]
        rows.append(sum_row(whole, _STYLES))
    book = Workbook(lang)
    page = Letters(book, book.say("paper.sales"), _WIDTHS)
    page.line(msg("paper.sales"), "title")
    page.line(subtitle, "aside")
    page.listing(msg("paper.sales-heading"), _HEADS, _STYLES, rows)
    page.line(msg("paper.sales-about"), "aside", 6)
    book.save(out)
