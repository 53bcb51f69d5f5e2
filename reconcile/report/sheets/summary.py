"""The first sheet: are the bills right, how much is wrong and why, what is needed, and can I close?"""

from collections.abc import Sequence

from reconcile.audit.checks.total_rows import Control
from reconcile.audit.decided import SETTLED, counted, state_name
from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.totals import STAKES, Stakes
from reconcile.core.grades import Grade
from reconcile.core.messages import Message, msg
from reconcile.report.needs import Need
from reconcile.report.summary import HOW_TO_PROVE, BridgeLine, Cause, CheckSummary, OfTariff
from reconcile.report.text.labels import code_name
from reconcile.report.xlsx.page import WIDTHS, Page
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook

_MOST_UNREAD = 200
_FIRST_CAUSES, _FIRST_NEEDS = 6, 3
_MOST_LINES, _MOST_CONTROLS = 300, 20
_TILES_ACROSS = 5


def write_summary(
    book: Workbook,
    summary: CheckSummary,
    subtitle: Message,
    warnings: Sequence[Message],
    notices: Sequence[Message],
) -> None:
    """Lay the four answers out, with the run's warnings above them and the details below."""
    page, causes, needs = Page(book, "summary", WIDTHS), summary.causes, summary.needs
    opening(page, "summary.title", subtitle, summary.answer, summary.answer_grade, warnings, summary.unread)
    page.bullets(summary.verdict.not_run, "alarm", most=8)
    _stakes(page, summary.stakes)
    _causes(page, "summary.causes", causes[:_FIRST_CAUSES], summary.stakes)
    _more(page, _FIRST_CAUSES, len(causes), "summary.more-below")
    if summary.causes_offset:
        page.line(msg("summary.causes-offset"), "aside")
    for message in summary.further_findings:
        page.line(message, "prose band", 4)
    if asked := [*summary.to_decide, *(notice for notice in notices if notice.key == HOW_TO_PROVE)]:
        page.heading("summary.needs")
        page.bullets(asked)
    to_supply(page, "" if asked else "summary.needs", needs[:_FIRST_NEEDS])
    _more(page, _FIRST_NEEDS, len(needs), "summary.more-below")
    page.line("", "prose", extra_points=-8)
    if summary.closing:
        page.line(summary.closing, f"prose bold {'ok' if summary.verdict.is_ready else 'band'}", 10)
    for message in summary.since_last_time:
        page.line(message)
    _decisions(page, summary)
    _grades(page, summary)
    if summary.payments:
        from reconcile.report.sheets.payments import write_balance  # A plain check does without it.

        write_balance(page, summary.payments)
    _controls(page, summary.controls)
    _bridge(page, summary.bridge)
    if others := [notice for notice in notices if notice.key != HOW_TO_PROVE]:
        page.heading("summary.notices")
        page.bullets(others)
    _causes(page, "summary.more-causes", causes[_FIRST_CAUSES:_MOST_LINES], summary.stakes)
    _more(page, _MOST_LINES, len(causes))
    to_supply(page, "summary.more-missing", needs[_FIRST_NEEDS:_MOST_LINES])
    _more(page, _MOST_LINES, len(needs))
    _learnt(page, summary.learnt)
    _by_tariff(page, summary.by_tariff)
    page.break_pages()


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


def _stakes(page: Page, stakes: Stakes) -> None:
    """Write a tile for each kind of yen at stake. A likely amount's is as large as a proved one's."""
    found = stakes.in_order()
    for tiles in filter(None, (found[:_TILES_ACROSS], found[_TILES_ACROSS:])):
        span = len(WIDTHS) // max(len(tiles), 3)
        page.cells(
            [page.book.say(f"head.{k}").replace("\n", "") for k, _ in tiles],
            [(span, f"caption {STAKES[k]}") for k, _ in tiles],
        )
        page.cells([yen for _, yen in tiles], [(span, f"tile money {STAKES[k]}") for k, _ in tiles], 12)


def _more(page: Page, shown: int, of: int, key: str = "summary.more") -> None:
    if of > shown:
        page.line(msg(key, count=of - shown), "aside")


def _by_stakes(page: Page, head: str, rows: Sequence[tuple[Cell, int, Stakes]], stakes: Stakes) -> None:
    """Write a table with a column for each kind of yen that the run has at stake."""
    kinds = [kind for kind, _ in stakes.in_order()]
    spans = ((len(WIDTHS) - 1 - len(kinds), "wrap"), *[(1, "yen")] * (1 + len(kinds)))
    lines = ([name, bills or None, *(yen.get(kind) or None for kind in kinds)] for name, bills, yen in rows)
    page.table(" ".join([head, "bills", *kinds]), spans, lines)


def _causes(page: Page, heading: str, causes: Sequence[Cause], stakes: Stakes) -> None:
    def named(cause: Cause) -> Cell:
        name = cause.title or cause.name or code_name(cause.code, page.book.lang)
        said = msg("summary.cause", word=cause.word, cause=name) if cause.grade else name
        said = msg("summary.cause-about", cause=said, about=cause.about) if cause.about else said
        return Cell(said, f"wrap {cause.grade or ''}")

    if causes:
        page.heading(heading)
        _by_stakes(page, "cause", [(named(cause), cause.bills, cause.yen) for cause in causes], stakes)


def to_supply(page: Page, heading: str, needs: Sequence[Need]) -> None:
    if needs and heading:
        page.heading(heading)
    if needs:
        page.table("to-supply bills", ((9, "wrap"), (1, "yen")), needs)


def _decisions(page: Page, summary: CheckSummary) -> None:
    if not summary.decisions:
        return
    page.heading("closing.by-decision")
    rows = []
    for state, found in summary.decisions.items():
        name = state_name(state, summary.role)
        rows.append((Cell(name, "wrap" if state in SETTLED else "wrap bold"), found.findings, found.yen))
    # A decision may put an amount on a bill that had none.
    kinds = Stakes(item for _, _, yen in rows for item in yen.items())
    _by_stakes(page, "decision", rows, Stakes(summary.stakes | kinds))
    for state, found in summary.decisions.items():
        if found.likely_right or found.unchecked or found.unbilled or found.lines_only or found.payments:
            page.line(counted(state, found, summary.role), "aside")


def _grades(page: Page, summary: CheckSummary) -> None:
    """Write the bills under each word, as a table that is the legend too."""
    page.heading("summary.statuses")
    rows = [
        [Cell(g.word, f"wrap {g}"), g.meaning, *count] for g, count in summary.grades.items() if count.bills
    ]
    sums = (Cell(sum(column), "yen band bold") for column in zip(*summary.grades.values(), strict=True))
    rows.append([Cell(msg("summary.all-bills"), "wrap band bold"), Cell("", "wrap band"), *sums])
    rows += [[msg(f"status.{s}"), msg(f"status.{s}-means"), *count] for s, count in summary.set_aside.items()]
    page.table("status meaning bills billed", ((2, "wrap"), (5, "wrap"), (1, "yen"), (2, "yen")), rows)
    for caution in summary.cautions:
        page.line(caution, "aside")


def _bridge(page: Page, lines: Sequence[BridgeLine]) -> None:
    if not lines:
        return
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
        ((1, "text"), (3, "wrap"), (2, "yen"), (2, "yen"), (2, "signed")),
        rows,
    )
    _more(page, len(shown), len(controls))


def _learnt(page: Page, months: Sequence[Learnt]) -> None:
    if not months:
        return
    page.heading("estimate.learnt-heading")
    page.line(msg("estimate.learnt-about"), "aside")
    rows = (
        [f"{m.utility} {m.contract}".strip(), m.month, _figures(m), sum(rate.bills for rate in m.rates)]
        for m in months[:_MOST_LINES]
    )
    page.table("tariff month what bills", ((3, "wrap"), (2, "plain"), (4, "wrap"), (1, "yen")), rows)
    _more(page, _MOST_LINES, len(months))


def _figures(month: Learnt) -> Message:
    if month.adjustment:
        low, high = (f"{yen:+.2f}" for yen in month.adjustment)
        return msg(
            "estimate.learnt-adjustment", yen=low if low == high else msg("label.range", low=low, high=high)
        )
    tables = (msg("estimate.learnt-table", basic=r.basic, unit=r.unit) for r in month.rates if r.unit)
    return msg("label.plain", value=tuple(tables))


def _by_tariff(page: Page, lines: Sequence[OfTariff]) -> None:
    if len(lines) < 2:
        return
    page.heading("summary.by-tariff")
    grades = [grade for grade in Grade if any(line.bills[grade] for line in lines)]
    spans = ((len(WIDTHS) - 2 - len(grades), "wrap"), *[(1, "yen")] * len(grades), (2, "yen"))
    heads = [msg("head.tariff"), *(grade.word for grade in grades), msg("head.billed")]
    page.cells(heads, [(span, "head") for span, _ in spans])
    for line in lines[:_MOST_LINES]:
        counts = (line.bills[grade] or None for grade in grades)
        page.cells([line.tariff or msg("label.unknown"), *counts, line.billed], spans)
    _more(page, _MOST_LINES, len(lines))
