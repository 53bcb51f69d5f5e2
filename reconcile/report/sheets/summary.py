"""The first sheet: can I close the month, how much is wrong, why, and what was not checked?"""

from collections.abc import Iterator, Mapping, Sequence

from reconcile.audit.decided import by_state, unaccepted, verdict_after
from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.audit.totals import Group, Tally, Where
from reconcile.core.findings import (
    CALCULATED,
    CANCELLED,
    INVALID,
    OK,
    OVERCHARGED,
    REVIEW,
    UNDERCHARGED,
    UNVERIFIABLE,
    Missing,
    Status,
)
from reconcile.core.messages import Message, msg
from reconcile.report.sheets.assurance import HOW_TO_PROVE, write_assurance, write_learnt
from reconcile.report.sheets.decisions import decisions_table
from reconcile.report.text.assurance import to_supply_first
from reconcile.report.text.headlines import checked_shares, further_findings, likely_claims, since_last_time
from reconcile.report.text.labels import code_name, status_cell, tariff_name
from reconcile.report.xlsx.page import Page
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook

WIDTHS = (16,) * 10
_FIRST_CAUSES, _FIRST_MISSING = 8, 4
_MOST_LINES = 300
_CHART_ROWS = 15
_CAUSE_SPANS = ((2, "wrap"), (3, "wrap"), (1, "plain"), (1, "yen"), (1, "yen"), (1, "yen"), (1, "yen"))

Causes = Sequence[tuple[tuple[str, Where], Group]]


def write_summary(book: Workbook, audit: Audit, review: Review, subtitle: Message) -> None:
    page, totals = Page(book, "summary", WIDTHS), audit.totals
    verdict, owed = verdict_after(audit, review), unaccepted(audit, review)
    opening(page, "summary.title", subtitle, verdict.sentence, verdict.status, audit.warnings)
    page.bullets(verdict.not_run, "alarm", most=8)
    for message in likely_claims(owed):
        page.line(message, "prose review bold", 8)
    _tiles(page, audit, owed)
    if accepted := len(audit.results) - len(owed.results):
        page.line(msg("closing.without-accepted", count=accepted), "aside")
    for message in (*further_findings(owed), *since_last_time(review)):
        page.line(message, "prose band", 4)
    write_assurance(page, audit)
    decisions_table(page, by_state(review))
    causes = sorted(
        totals.by_cause.items(), key=lambda item: (-item[1].over - item[1].under, -item[1].rows, str(item[0]))
    )
    missing = to_supply_first(totals)
    first_cause = page.row + 2
    _causes(page, audit, "summary.causes", causes[:_FIRST_CAUSES], len(causes))
    to_supply(page, "summary.missing", missing[:_FIRST_MISSING], len(missing))
    page.heading("summary.statuses")
    status_table(page, totals.by_status, [status for status in Status if status is not CALCULATED])
    _chart(page, first_cause, sum(bool(group.over or group.under) for _, group in causes[:_FIRST_CAUSES]))
    _bridge(page, audit)
    _controls(page, audit)
    write_learnt(page, audit.learnt)
    if notices := [notice for notice in audit.notices if notice.key != HOW_TO_PROVE]:
        page.heading("summary.notices")
        page.bullets(notices)
    _by_tariff(page, audit)
    _causes(
        page, audit, "summary.more-causes", causes[_FIRST_CAUSES:_MOST_LINES], len(causes) - _FIRST_CAUSES
    )
    to_supply(
        page, "summary.more-missing", missing[_FIRST_MISSING:_MOST_LINES], len(missing) - _FIRST_MISSING
    )


def opening(
    page: Page, title: str, subtitle: Message, answer: Message, colour: str, warnings: Sequence[Message]
) -> None:
    page.line(page.book.say(title), "title")
    page.line(subtitle, "aside")
    page.bullets(warnings, "alarm", most=8)
    page.line(answer, f"verdict {colour}", extra_points=12)
    page.line("", "prose", extra_points=-12)


def _tiles(page: Page, audit: Audit, owed: Audit) -> None:
    totals, say = owed.totals, page.book.say
    rows, yen = checked_shares(audit)
    count = {status: totals.by_status[status].rows for status in Status}
    tiles = (
        (say("summary.tile-over", count=count[OVERCHARGED]), totals.gas.over, "overcharged money"),
        (say("summary.tile-under", count=count[UNDERCHARGED]), totals.gas.under, "undercharged money"),
        (say("summary.tile-review"), count[REVIEW], "review money"),
        (
            say("summary.tile-unchecked"),
            count[UNVERIFIABLE] + count[INVALID] - totals.plausible.rows,
            "unverifiable money",
        ),
    )
    page.cells(
        [*(t[0] for t in tiles), say("summary.tile-rows"), say("summary.tile-yen")],
        [*((2, f"caption {t[2]}") for t in tiles), *[(1, "caption band")] * 2],
    )
    page.cells(
        [*(t[1] for t in tiles), rows, yen],
        [*((2, f"tile {t[2]}") for t in tiles), *[(1, "tile band share")] * 2],
        12,
    )


def _more(page: Page, shown: int, of: int, key: str = "summary.more") -> None:
    if of > shown:
        page.line(msg(key, count=of - shown), "aside")


def _causes(page: Page, audit: Audit, heading: str, causes: Causes, of: int) -> None:
    if not causes:
        return
    page.heading(heading)
    rows = (
        [
            code_name(code, page.book.lang),
            tariff_name(place.tariff, audit.library.catalogue),
            place.month,
            group.rows,
            len(group.customers),
            group.over or None,
            group.under or None,
        ]
        for (code, place), group in causes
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
    """It is the legend too."""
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


def _bridge_lines(audit: Audit) -> Iterator[tuple[str, int | None, object, bool]]:
    totals = audit.totals
    yield "billed", totals.bills.rows, totals.bills.billed, True
    taken_out = (
        ("excluded", totals.excluded),
        ("cancelled", totals.by_status[CANCELLED]),
        ("invalid", totals.by_status[INVALID]),
        ("not-recomputed", totals.not_recomputed),
    )
    yield from ((key, -tally.rows, -tally.billed, False) for key, tally in taken_out)
    yield "recomputed", totals.recomputed.rows, totals.recomputed.billed, True
    yield "over", None, -totals.gas.over, False
    yield "under", None, totals.gas.under, False
    if totals.in_doubt.rows:
        yield "doubt-over", None, -totals.in_doubt.over, False
        yield "doubt-under", None, totals.in_doubt.under, False
    yield "expected", totals.recomputed.rows, totals.expected, True


def _bridge(page: Page, audit: Audit) -> None:
    page.heading("summary.bridge")
    rows = (
        [
            Cell(value, f"{style} band bold" if is_sum else style)
            for value, style in ((msg(f"summary.bridge-{key}"), "wrap"), (count, "yen"), (yen, "yen"))
        ]
        for key, count, yen, is_sum in _bridge_lines(audit)
    )
    page.table("what bills yen", ((7, "wrap"), (1, "yen"), (2, "yen")), rows)


def _controls(page: Page, audit: Audit) -> None:
    if not audit.controls:
        return
    page.heading("summary.controls")
    shown = sorted(audit.controls, key=lambda control: control.agrees)[:20]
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
    _more(page, len(shown), len(audit.controls))


def _by_tariff(page: Page, audit: Audit) -> None:
    catalogue, plausible = audit.library.catalogue, audit.totals.plausible_in
    places = sorted(
        audit.totals.by_tariff.items(),
        key=lambda item: (tariff_name(item[0].tariff, catalogue), item[0].month or (), repr(item[0].tariff)),
    )
    page.heading("summary.by-tariff")
    rows = (
        [
            tariff_name(place.tariff, catalogue) or msg("label.unknown"),
            place.month,
            sum(tally.rows for tally in tallies.values()),
            tallies[OK].rows,
            plausible[place] or None,
            tallies[UNVERIFIABLE].rows + tallies[INVALID].rows - plausible[place] or None,
            sum(tally.billed for tally in tallies.values()),
            sum(tally.over for tally in tallies.values()) or None,
            sum(tally.under for tally in tallies.values()) or None,
        ]
        for place, tallies in places[:_MOST_LINES]
    )
    page.table(
        "tariff month bills agree plausible unchecked billed over under",
        ((2, "wrap"), (1, "plain"), *[(1, "yen")] * 7),
        rows,
    )
    _more(page, _MOST_LINES, len(places))
