"""One bill: billed beside expected, the steps, its source row, and its supply's other bills."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from reconcile.audit.results import Result, place_of
from reconcile.audit.review_lines import BillOfCause, CauseLine
from reconcile.audit.supplies import supplies
from reconcile.audit.totals import largest_first
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import Basis
from reconcile.core.messages import Message, ReconcileError, causes_of, msg, show
from reconcile.intake.formats.cells import Row, column_letters, is_blank
from reconcile.intake.formats.files import open_file
from reconcile.jobs.desk.closed import as_checked
from reconcile.jobs.desk.columns import shown_cell
from reconcile.report.needs import ABOUT_RATES
from reconcile.report.sheets.working import decided
from reconcile.report.text.amounts import shown_amounts
from reconcile.report.text.steps import Step, steps_of
from reconcile.web.views.findings import Listed, Query, by_result, entry_of_cause, matching
from reconcile.web.views.held import Held, address_of, held, shown_status, who_of
from reconcile.web.views.source_page import SourcePage, of_bill
from reconcile.web.words import in_sen
from reconcile.web.worker import Context

_MOST_POINTS = 25
# In the order of a bill. Each is shown if the export has it or the calculation gives it.
_LINES = ("basic", "unit_price", "volumetric", "discount", "tax")


class Compared(NamedTuple):
    name: Message | str
    billed: object
    expected: object
    differs: bool


class Point(NamedTuple):
    end: date
    usage: Amount
    billed: Amount
    status: str
    # Empty for an earlier month's bill.
    address: str
    is_this: bool


class Said(NamedTuple):
    at: datetime
    by: str
    decision: str
    note: str
    source: str


class BillView(NamedTuple):
    status: str
    customer: str
    name: str
    tariff: str
    period: Message | str
    place: Message
    basis: str
    billed: Amount | None
    expected: Amount | None
    # Whether `expected` is only the likeliest amount.
    is_likely: bool
    findings: list[tuple[str, Message]]
    # What it lacks to be checked to the yen, where something else was found too.
    has_other_reading: bool
    lacking: list[Message]
    compared: list[Compared]
    reasons: list[tuple[str, str, str]]
    steps: list[Step]
    source: list[tuple[str, str, str]]
    # In place of the row, for a bill from a document.
    page: SourcePage | None
    source_faults: tuple[Message, ...]
    points: list[Point]
    # Its line, if it takes a decision: the stamp, how many bills share it, its state and its note.
    stamp: str
    shared_by: int
    state: str
    note: str
    # What was typed as its amount. None where the difference is proved, and none is needed.
    amount: str | None
    said: list[Said]
    # The lines of its root causes, and whether their decisions are its own.
    causes: list[Listed]
    is_under_causes: bool
    follows: bool
    position: int
    of: int
    earlier: str
    later: str
    is_outdated: bool


def _basis(result: Result) -> str:
    """An estimate may rest on a guess at the contract, with the prices all known."""
    lacks = (finding.missing for finding in result.findings if finding.missing)
    if result.basis is Basis.ESTIMATE and not any(missing.code in ABOUT_RATES for missing in lacks):
        return "guess"
    return result.basis.value if result.basis else ""


def _period(result: Result) -> Message | str:
    """As far as the export says."""
    if (period := result.bill.period) is None:
        return ""
    if period.known == "dates":
        return msg("page.period", start=period.start, end=period.end)
    return msg("page.month-read", month=result.month if period.known == "month" else period.end)


def _compared(result: Result) -> Iterator[Compared]:
    bill, amounts = result.bill, result.amounts
    figures, shown = amounts.figures if amounts else {}, bill.lines
    differing = {f.line: f for f in result.findings if f.code.startswith("field:") and f.line}
    usual = {
        "usage": (bill.stated_usage, bill.volume),
        "table": (shown.get("table"), amounts and amounts.rate.table),
        **{key: (shown.get(key), figures.get(key) or None) for key in _LINES},
        **{key: (value, figures.get(key)) for key, value in shown.items() if key not in (*_LINES, "table")},
        "due_date": (bill.due_date, result.due_date if bill.due_date else None),
        "late_charge": (result.late.billed, result.late.expected),
    }
    for key, (billed, expected) in usual.items():
        if finding := differing.pop(key, None):
            yield Compared(msg(f"field.{key}"), finding.billed, finding.expected, True)
        elif billed is not None or expected:
            differs = key == "late_charge" and bool(result.late.difference)
            # Some invoices print a discount with a minus.
            size = magnitude(billed) if key == "discount" and billed else billed
            label = msg(f"field.{key}")
            if amounts and amounts.old_rate and key in ("table", "unit_price"):
                label = msg("page.of-new-side", name=label)
            yield Compared(label, size, expected, differs)
    for line, finding in differing.items():
        name = msg(f"field.{line}") if finding.code == f"field:{line}" else line
        yield Compared(name, finding.billed, finding.expected, True)


def _aligned(line: Compared) -> Compared:
    """Prices are read in sen, so both sides show at least two decimals if either has any."""
    sides = (line.billed, line.expected)
    if not all(side is None or isinstance(side, int | Decimal | Fraction) for side in sides):
        return line
    if not any("." in show(side, "en") for side in sides):
        return line
    return line._replace(billed=in_sen(line.billed), expected=in_sen(line.expected))


def _source(context: Context, kept: Held, result: Result) -> list[tuple[str, str, str]]:
    """Read again from the export, since results do not keep their cells."""
    bill, layout = result.bill, result.bill.layout
    if context.kept.get("sheet") != layout.place:
        with as_checked(kept.check) as check:
            path = next((path for path in check.exports if path.name == Path(layout.file).name), None)
            sheets = open_file(path).sheets if path and not kept.is_outdated else {}
            if layout.sheet not in sheets:
                raise ReconcileError(msg("page.outdated"))
            context.kept |= {"sheet": layout.place, "rows": list(sheets[layout.sheet]().rows)}
    rows: list[Row] = context.kept["rows"]
    cells = rows[bill.row - 1] if 0 < bill.row <= len(rows) else []
    # Where a row holds several bills, the layout's headers are not the sheet's.
    headers = [shown_cell(cell) for cell in rows[layout.header_row - 1]] if bill.cell else layout.headers
    named = ((at, headers[at] if at < len(headers) else "", cell) for at, cell in enumerate(cells))
    return [(column_letters(at), name, shown_cell(c)) for at, name, c in named if name or not is_blank(c)]


def _points(kept: Held, result: Result) -> list[Point]:
    audit = kept.audit
    alike = chain.from_iterable(audit.results.table.by_customer(audit.history.first, [result.bill]))
    bills = next((s.bills for s in supplies(alike, audit.library.catalogue) if result in s.rows), [])
    points = [
        Point(
            *(bill.period.end, bill.volume, bill.total, shown_status(other)),
            "" if audit.history.holds(other) else address_of(other),
            other == result,
        )
        for other in bills
        if (bill := other.bill).period and bill.volume is not None and bill.total is not None
    ]
    this = next((at for at, point in enumerate(points) if point.is_this), 0)
    first = max(0, min(this - _MOST_POINTS // 2, len(points) - _MOST_POINTS))
    return points[first : first + _MOST_POINTS]


def view(context: Context, address: str, query: Query) -> BillView | None:
    kept, lang = held(context, lines_only=True), context.lang
    if (result := kept.by_address.get(address)) is None:
        return None
    bill, amounts, entry = result.bill, result.amounts, by_result(kept).get(result)
    source, page, faults = [], None, tuple[Message, ...]()
    try:
        if not bill.page:
            source = _source(context, kept, result)
        elif kept.is_outdated:
            faults = (msg("page.outdated"),)
        else:
            page = of_bill(kept.check, Path(bill.layout.file).name, bill.row)
    except ReconcileError as error:
        faults = causes_of(error)
    under_causes = entry.line if entry and isinstance(entry.line, BillOfCause) else None
    if under_causes:
        listed = matching(
            kept, query._replace(root=query.root or under_causes.causes[0].cause.id), lang, True
        )
    else:
        listed = [e for e in matching(kept, query, lang) if e.results and not isinstance(e.line, CauseLine)]
    causes = (entry_of_cause(kept, cause_id) for cause_id in result.findings.cause_ids)
    at = listed.index(entry) if entry in listed else None
    earlier, later = (
        address_of(listed[at + step].results[0]) if at is not None and 0 <= at + step < len(listed) else ""
        for step in (-1, 1)
    )
    said = kept.log.history_of(entry.line.key) if entry else []
    customer, name = who_of(result)
    found = [finding for finding in largest_first(result) if not finding.missing]
    expected = shown_amounts(result).expected
    return BillView(
        status=shown_status(result),
        customer=customer,
        name=name,
        tariff=kept.tariff_of(result),
        period=_period(result),
        place=place_of(result),
        basis=_basis(result),
        billed=bill.total,
        expected=result.estimated_total if expected is None else expected,
        is_likely=expected is None and result.estimated_total is not None,
        findings=[(finding.code, finding.message) for finding in found or result.findings],
        has_other_reading=any(code.startswith("assume:") for code in result.codes),
        lacking=[finding.message for finding in result.findings if found and finding.missing],
        compared=[_aligned(line) for line in _compared(result)],
        reasons=list(decided(result.ruling, lang)) if result.ruling else [],
        steps=list(steps_of(amounts.case, result.days_late, bool(bill.late_debit), lang)) if amounts else [],
        source=source,
        page=page,
        source_faults=faults,
        points=_points(kept, result),
        stamp=entry.stamp if entry else "",
        shared_by=entry.bills if entry else 0,
        state=str(entry.line.state) if entry else "",
        note=entry.note if entry else "",
        amount=entry.amount if entry else None,
        said=[
            Said(e.time, e.by, e.worded(lang, kept.audit.role).decision, e.text, e.source)
            for e in reversed(said)
        ],
        causes=[cause.listed() for cause in causes if cause],
        is_under_causes=under_causes is not None,
        follows=under_causes is not None and not under_causes.is_apart,
        position=0 if at is None else at + 1,
        of=len(listed),
        earlier=earlier,
        later=later,
        is_outdated=kept.is_outdated,
    )
