"""On the first sheet: how many bills and yen are proved, plausible, flagged and unchecked."""

from collections.abc import Iterable, Sequence

from reconcile.audit.estimates.learnt import Learnt
from reconcile.core.messages import Message, msg
from reconcile.report.summary import CheckSummary
from reconcile.report.xlsx.page import Page
from reconcile.report.xlsx.sheet_xml import Cell

_BAR_COLOURS = {"proved": "#548235", "plausible": "#76C7C0", "flagged": "#F4B942", "unchecked": "#A98BC9"}
_FILLS = {"proved": "ok", "plausible": "plausible", "flagged": "review", "unchecked": "unverifiable"}
_BAR_PIXELS, _BAR_POINTS = (1160, 76), 60
_MOST_MONTHS = 100


def write_levels(page: Page, summary: CheckSummary, hints: Iterable[Message]) -> None:
    """Write the levels as bars and as a table, with `hints` on how to prove more."""
    say = page.book.say
    page.heading("estimate.heading")
    bar_row = page.row
    page.line("", "prose", extra_points=_BAR_POINTS - 18)
    rows = (
        [Cell(say(f"estimate.{name}"), f"text {_FILLS[name]}"), msg(f"estimate.{name}-means"), bills, yen]
        for name, (bills, yen) in summary.levels.items()
    )
    page.table("status meaning bills billed", ((1, "text"), (6, "wrap"), (1, "yen"), (2, "yen")), rows)
    for caution in summary.cautions_on_levels:
        page.line(caution, "aside")
    for hint in hints:
        page.line(hint, "prose plausible", 4)
    _bar(page, bar_row, summary.levels)


def _bar(page: Page, row: int, levels: Iterable[str]) -> None:
    """Draw the chart from the table below it, whose headers name its two bars."""
    book, head = page.book, row + 1
    font = {"name": "Yu Gothic", "size": 9}
    chart = book.workbook.add_chart({"type": "bar", "subtype": "percent_stacked"})
    for at, level in enumerate(levels, head + 1):
        chart.add_series(
            {
                "name": book.say(f"estimate.{level}"),
                "categories": [page.name, head, 7, head, 8],
                "values": [page.name, at, 7, at, 8],
                "fill": {"color": _BAR_COLOURS[level]},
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


def write_learnt(page: Page, months: Sequence[Learnt]) -> None:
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
