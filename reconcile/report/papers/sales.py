"""Cubic metres, yen and tax by tariff, as billed. The yen add up to the first sheet's total."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import BinaryIO

from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import CANCELLED, INVALID
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.intake.bills.columns import Slip
from reconcile.report.papers.as_billed import Charge, billed_rows
from reconcile.report.papers.letter import Letters, sum_row
from reconcile.report.text.labels import tariff_name
from reconcile.report.xlsx.workbook import Workbook

_WIDTHS = (30, 11, 8, 12, 14, 15, 13, 15, 12)
_STYLES = ("wrap", "plain", "number", *["yen"] * 6)
_HEADS = (
    *("head.tariff", "head.month", "paper.percent", "head.rows", "paper.usage", "paper.with-tax"),
    *("head.included-tax", "paper.before-tax", "paper.not-recomputed"),
)
_SUBSIDY_STYLES = ("wrap", "plain", "number", *["yen"] * 4)
_SUBSIDY_HEADS = (
    *("head.tariff", "head.month", "journal.per-m3", "journal.proved-m3", "journal.proved-yen"),
    *("journal.other-m3", "journal.other-yen"),
)
# A contract, a reading month, and a rate of tax or of subsidy.
_Group = tuple[str, Month | None, Amount | None]


@dataclass(slots=True)
class _Sales:
    rows: int = 0
    volume: Amount = 0
    billed: Amount = 0
    tax: Amount = 0
    before_tax: Amount = 0
    not_recomputed: int = 0

    def add(self, result: Result, gas: Charge) -> None:
        volume = result.bill.volume or 0
        self.rows += 1
        self.volume += -magnitude(volume) if result.bill.slip_kind is Slip.REVERSAL else volume
        self.billed += gas.amount
        self.tax += gas.tax
        self.before_tax += gas.amount - gas.tax
        self.not_recomputed += result.expected is None and result.status is not CANCELLED


def write_sales(out: BinaryIO, audit: Audit, subtitle: Message, lang: str) -> None:
    groups: defaultdict[_Group, _Sales] = defaultdict(_Sales)
    subsidised: defaultdict[_Group, dict[bool, Amount]] = defaultdict(lambda: {True: 0, False: 0})
    for result, gas, _, given in billed_rows(audit):
        name = tariff_name(result.tariff or result.bill.tariff, audit.library.catalogue)
        groups[name, result.month, gas.percent].add(result, gas)
        if given:
            subsidised[name, result.month, given.per_m3][given.is_proved] += given.volume
    keys = sorted(groups, key=_order)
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
    if subsidised:
        page.listing(
            msg("journal.subsidy-heading"), _SUBSIDY_HEADS, _SUBSIDY_STYLES, _subsidy_rows(subsidised)
        )
        page.line(msg("journal.subsidy-about"), "aside", 6)
    book.save(out)


def _order(group: _Group) -> tuple[object, ...]:
    name, month, rate = group
    return name, month or (), rate or 0


def _subsidy_rows(volumes: Mapping[_Group, Mapping[bool, Amount]]) -> list[list[object]]:
    """Return the m³ and yen of each contract, month and rate: the proved bills', and then the others'."""
    figures = {
        group: [
            figure
            for is_proved in (True, False)
            for figure in (m3[is_proved], m3[is_proved] * (group[2] or 0))
        ]
        for group, m3 in volumes.items()
    }
    rows: list[list[object]] = [
        [group[0] or msg("label.unknown"), *group[1:], *figures[group]]
        for group in sorted(figures, key=_order)
    ]
    sums = [sum(column) for column in zip(*figures.values(), strict=True)]
    return [*rows, sum_row([msg("paper.sum"), "", "", *sums], _SUBSIDY_STYLES)]
