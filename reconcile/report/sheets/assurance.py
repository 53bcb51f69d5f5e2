"""On the first sheet: how many bills and yen are proved, plausible, flagged and unchecked."""

from collections.abc import Iterable

from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.run import Audit
from reconcile.core.findings import Basis
from reconcile.core.messages import Message, msg
from reconcile.report.text.assurance import Level, levels
from reconcile.report.xlsx.page import Page
from reconcile.report.xlsx.sheet_xml import Cell

# The notice that belongs here, and not among the others.
HOW_TO_PROVE = "estimate.tick"
_BAR_COLOURS = {"proved": "#548235", "plausible": "#76C7C0", "flagged": "#F4B942", "unchecked": "#A98BC9"}
_FILLS = {"proved": "ok", "plausible": "plausible", "flagged": "review", "unchecked": "unverifiable"}
_BAR_PIXELS, _BAR_POINTS = (1160, 76), 60
_MOST_MONTHS = 100


def write_assurance(page: Page, audit: Audit) -> None:
    found, say = levels(audit.totals), page.book.say
    page.heading("estimate.heading")
    bar_row = page.row
    page.line("", "prose", extra_points=_BAR_POINTS - 18)
    rows = (
        [Cell(say(f"estimate.{name}"), f"text {_FILLS[name]}"), msg(f"estimate.{name}-means"), bills, yen]
        for name, bills, yen in found
    )
    page.table("status meaning bills billed", ((1, "text"), (6, "wrap"), (1, "yen"), (2, "yen")), rows)
    if by_peers := audit.totals.plausible_on[Basis.PEERS]:
        page.line(msg("estimate.common-mistake", count=by_peers), "aside")
    for hint in (notice for notice in audit.notices if notice.key == HOW_TO_PROVE):
        page.line(hint, "prose plausible", 4)
    _bar(page, bar_row, found)


def _bar(page: Page, row: int, found: list[Level]) -> None:
    """It is drawn from the table below it, whose headers name its two bars."""
    book, head = page.book, row + 1
    font = {"name": "Yu Gothic", "size": 9}
    chart = book.workbook.add_chart({"type": "bar", "subtype": "percent_stacked"})
    for at, level in enumerate(found, head + 1):
        chart.add_series(
            {
                "name": book.say(f"estimate.{level.name}"),
                "categories": [page.name, head, 7, head, 8],
                "values": [page.name, at, 7, at, 8],
                "fill": {"color": _BAR_COLOURS[level.name]},
                "gap": 25,
            }
        )
    chart.set_title({"none": True})
    chart.set_y_axis({"reverse": True, "num_font": font, "line": {"none": True}})
    chart.set_x_axis({"visible": False, "major_gridlines": {"visible": False}, "min": 0, "max": 1})
    chart.set_legend({"position": "right", "font": font})
    chart.set_chartarea({"border": {"none": True}})
    chart.set_size(dict(zip(("width", "height"), _BAR_PIXELS, strict=True)))
    page.sheet.insert_chart(row, 0, chart, {"description": book.say("estimate.heading")})


def write_learnt(page: Page, learnt: Iterable[Learnt]) -> None:
    months = sorted((month for month in learnt if month.basis is Basis.PEERS), key=lambda month: month[:3])
    if not months:
        return
    page.heading("estimate.learnt-heading")
    page.line(msg("estimate.learnt-about"), "aside")
    rows = (
        [f"{m.utility} {m.contract}".strip(), m.month, _figures(m), sum(rate.bills for rate in m.rates)]
        for m in months[:_MOST_MONTHS]
    )
    page.table("tariff month what bills", ((3, "wrap"), (1, "plain"), (5, "wrap"), (1, "yen")), rows)
    if months[_MOST_MONTHS:]:
        page.line(msg("summary.more", count=len(months) - _MOST_MONTHS), "aside")


def _figures(month: Learnt) -> Message:
    if month.adjustment:
        low, high = (f"{yen:+.2f}" for yen in month.adjustment)
        return msg(
            "estimate.learnt-adjustment", yen=low if low == high else msg("label.range", low=low, high=high)
        )
    tables = (msg("estimate.learnt-table", basic=r.basic, unit=r.unit) for r in month.rates if r.unit)
    return msg("label.plain", value=tuple(tables))
