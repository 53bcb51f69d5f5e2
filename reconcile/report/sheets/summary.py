"""The first sheet: can I close the month, how much is wrong, why, and what was not checked?"""

from collections.abc import Mapping, Sequence

from reconcile.audit.checks.total_rows import Control
from reconcile.audit.totals import Tally
from reconcile.core.findings import Missing, Status
from reconcile.core.messages import Message, msg
from reconcile.report.sheets.assurance import write_learnt, write_levels
from reconcile.report.sheets.decisions import decisions_table
from reconcile.report.summary import BridgeLine, Cause, CheckSummary, TariffMonth
from reconcile.report.text.labels import code_name, status_cell
from reconcile.report.xlsx.page import Page
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook

_MOST_UNREAD = 200
WIDTHS = (16,) * 10
_FIRST_CAUSES, _FIRST_MISSING = 8, 4
_MOST_LINES, _MOST_CONTROLS = 300, 20
# The notice that goes with the levels, and not among the others.
_HOW_TO_PROVE = "grid.fill-in"
_CHART_ROWS = 15
_CAUSE_SPANS = ((3, "wrap"), (2, "wrap"), (1, "plain"), (1, "yen"), (1, "yen"), (1, "yen"), (1, "yen"))


def write_summary(
    book: Workbook,
    summary: CheckSummary,
    subtitle: Message,
    warnings: Sequence[Message],
    notices: Sequence[Message],
) -> None:
    """Lay the summary out, with the run's warnings above it and its notices below."""
    page = Page(book, "summary", WIDTHS)
    verdict, causes, missing = summary.verdict, summary.causes, summary.missing
    opening(
        page, "summary.title", subtitle, summary.opening, summary.opening_status, warnings, summary.unread
    )
    page.bullets(verdict.not_run, "alarm", most=8)
    for message in summary.likely_claims:
        page.line(message, "prose review bold", 8)
    _tiles(page, summary)
    if summary.accepted:
        page.line(msg("closing.without-accepted", count=summary.accepted), "aside")
    for message in (*summary.further_findings, *summary.since_last_time):
        page.line(message, "prose band", 4)
    write_levels(page, summary, hints=[notice for notice in notices if notice.key == _HOW_TO_PROVE])
    decisions_table(page, summary.decisions, summary.role)
    first_cause = page.row + 2
    _causes(page, "summary.causes", causes[:_FIRST_CAUSES], len(causes))
    to_supply(page, "summary.missing", missing[:_FIRST_MISSING], len(missing))
    page.heading("summary.statuses")
    status_table(page, summary.statuses, list(summary.statuses))
    _chart(page, first_cause, sum(bool(cause.over or cause.under) for cause in causes[:_FIRST_CAUSES]))
    if summary.payments:
        from reconcile.report.sheets.payments import write_balance  # A plain check does without it.

        write_balance(page, summary.payments)
    _bridge(page, summary.bridge)
    _controls(page, summary.controls)
    write_learnt(page, summary.learnt)
    if others := [notice for notice in notices if notice.key != _HOW_TO_PROVE]:
        page.heading("summary.notices")
        page.bullets(others)
    _by_tariff(page, summary.by_tariff)
    _causes(page, "summary.more-causes", causes[_FIRST_CAUSES:_MOST_LINES], len(causes) - _FIRST_CAUSES)
    to_supply(
        page, "summary.more-missing", missing[_FIRST_MISSING:_MOST_LINES], len(missing) - _FIRST_MISSING
    )


def opening(
    page: Page,
    title: str,
    subtitle: Message,
    answer: Message,
    colour: str,
    warnings: Sequence[Message],
    unread: int = 0,
) -> None:
    page.line(page.book.say(title), "title")
    page.line(subtitle, "aside")
    page.bullets(warnings, "alarm", most=8 + min(unread, _MOST_UNREAD))
    page.line(answer, f"verdict {colour}", extra_points=12)
    page.line("", "prose", extra_points=-12)


def _tiles(page: Page, summary: CheckSummary) -> None:
    say, over, under = page.book.say, summary.overcharged, summary.undercharged
    tiles = (
        (say("summary.tile-over", count=over.bills), over.yen, "overcharged money"),
        (say("summary.tile-under", count=under.bills), under.yen, "undercharged money"),
        (say("summary.tile-review"), summary.to_review, "review money"),
        (say("summary.tile-unchecked"), summary.levels["unchecked"].bills, "unverifiable money"),
    )
    page.cells(
        [*(t[0] for t in tiles), say("summary.tile-rows"), say("summary.tile-yen")],
        [*((2, f"caption {t[2]}") for t in tiles), *[(1, "caption band")] * 2],
    )
    page.cells(
        [*(t[1] for t in tiles), summary.share_of_bills, summary.share_of_yen],
        [*((2, f"tile {t[2]}") for t in tiles), *[(1, "tile band share")] * 2],
        12,
    )


def _more(page: Page, shown: int, of: int, key: str = "summary.more") -> None:
    if of > shown:
        page.line(msg(key, count=of - shown), "aside")


def _causes(page: Page, heading: str, causes: Sequence[Cause], of: int) -> None:
    if not causes:
        return
    page.heading(heading)
    rows = (
        [
            cause.title or code_name(cause.code, page.book.lang),
            "\n".join([cause.tariff, *(said.text(page.book.lang) for said in cause.extent)]),
            cause.month,
            cause.bills,
            cause.customers,
            cause.over or None,
            cause.under or None,
        ]
        for cause in causes
    )
    page.table("cause tariff month bills customers over under", _CAUSE_SPANS, rows)
    _more(page, len(causes), of, "summary.more-below" if heading == "summary.causes" else "summary.more")


def to_supply(page: Page, heading: str, missing: Sequence[tuple[Missing, Tally]], of: int) -> None:
    if missing:
        page.heading(heading)
        page.table(
            "to-supply bills billed",
            ((8, "wrap"), (1, "yen"), (1, "yen")),
            ([m.message, t.rows, t.billed] for m, t in missing),
        )
        _more(
            page, len(missing), of, "summary.more-below" if heading == "summary.missing" else "summary.more"
        )


def status_table(page: Page, tallies: Mapping[Status, Tally], statuses: Sequence[Status]) -> None:
    """Write the rows and yen of each status, as a table that is the legend too."""
    figures = {
        s: [t.rows, t.billed, t.over or None, t.under or None]
        for s in statuses
        for t in [tallies.get(s, Tally())]
    }
    rows: list[list[object]] = [
        [status_cell(s, page.book.lang), msg(f"status.{s}-means"), *figures[s]] for s in statuses
    ]
    sums = (sum(row[at] or 0 for row in figures.values()) for at in range(4))
    rows.append(
        [
            Cell(page.book.say("summary.rows-read"), "wrap bold"),
            "",
            *(Cell(amount, "yen bold") for amount in sums),
        ]
    )
    page.table("status meaning rows billed over under", ((1, "text"), (5, "wrap"), *[(1, "yen")] * 4), rows)


def _chart(page: Page, first: int, count: int) -> None:
    if not count:
        return
    book = page.book
    font = {"name": "Yu Gothic", "size": 9}
    chart = book.workbook.add_chart({"type": "bar", "subtype": "stacked"})
    for column, key, colour in ((8, "over", "#E57373"), (9, "under", "#9DC3E6")):
        cells = {
            part: [page.name, first, at, first + count - 1, at]
            for part, at in (("categories", 0), ("values", column))
        }
        chart.add_series({**cells, "name": book.say(f"head.{key}"), "fill": {"color": colour}, "gap": 50})
    chart.set_title({"none": True})
    chart.set_y_axis({"reverse": True, "num_font": font})
    chart.set_x_axis(
        {
            "num_format": "#,##0",
            "num_font": font,
            "major_gridlines": {"visible": True, "line": {"color": "#E5E5E5"}},
        }
    )
    chart.set_legend({"position": "bottom", "font": font})
    chart.set_chartarea({"border": {"none": True}})
    chart.set_size({"width": 1050, "height": 20 * _CHART_ROWS - 10})
    page.heading("summary.chart")
    page.sheet.insert_chart(page.row, 0, chart, {"description": book.say("summary.chart")})
    page.row += _CHART_ROWS


def _bridge(page: Page, lines: Sequence[BridgeLine]) -> None:
    page.heading("summary.bridge")
    rows = (
        [
            Cell(value, f"{style} band bold" if line.is_sum else style)
            for value, style in ((line.name, "wrap"), (line.bills, "yen"), (line.yen, "yen"))
        ]
        for line in lines
    )
    page.table("what bills yen", ((7, "wrap"), (1, "yen"), (2, "yen")), rows)


def _controls(page: Page, controls: Sequence[Control]) -> None:
    if not controls:
        return
    page.heading("summary.controls")
    shown = controls[:_MOST_CONTROLS]
    outcomes = {
        True: Cell(page.book.say("label.agrees"), "text ok"),
        False: Cell(page.book.say("label.differs"), "text overcharged"),
    }
    rows = ([outcomes[c.agrees], c.name, c.stated, c.found, c.stated - c.found] for c in shown)
    page.table(
        "status what stated found difference",
        ((1, "text"), (4, "wrap"), (2, "yen"), (2, "yen"), (1, "signed")),
        rows,
    )
    _more(page, len(shown), len(controls))


def _by_tariff(page: Page, lines: Sequence[TariffMonth]) -> None:
    page.heading("summary.by-tariff")
    rows = (
        [
            line.tariff or msg("label.unknown"),
            line.month,
            line.bills,
            line.agree,
            line.plausible or None,
            line.unchecked or None,
            line.billed,
            line.over or None,
            line.under or None,
        ]
        for line in lines[:_MOST_LINES]
    )
    page.table(
        "tariff month bills agree plausible unchecked billed over under",
        ((2, "wrap"), (1, "plain"), *[(1, "yen")] * 7),
        rows,
    )
    _more(page, _MOST_LINES, len(lines))
