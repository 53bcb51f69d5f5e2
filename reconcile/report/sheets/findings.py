"""The findings sheet, with the reviewer's two columns."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.results import Result, place_of
from reconcile.audit.review import FindingLine, GapLine, Review, ReviewLine
from reconcile.core.decisions import Decision
from reconcile.core.findings import UNVERIFIABLE
from reconcile.core.messages import msg, sentences
from reconcile.core.note_keys import KEY_HEADER, fingerprint
from reconcile.intake.bills.bill import LINE_KEYS
from reconcile.rating.payment import late_price_amount
from reconcile.report.sheets.working import Working
from reconcile.report.text.labels import code_name, label_cell, tariff_name
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import SheetColumn, Workbook, fitted
from reconcile.tariff.catalogue import Catalogue

KEY_COLUMN = SheetColumn(KEY_HEADER, 12, hidden=True)


def _of_amounts(key: str) -> Callable[[Result], object]:
    return lambda result: result.amounts.figures.get(key) if result.amounts else None


def _billed(key: str) -> Callable[[Result], object]:
    """For what is not among a bill's lines."""
    return attrgetter({"usage": "bill.stated_usage", "late_charge": "late.billed"}.get(key, f"bill.{key}"))


# Each column of an export that is compared: its style, and the expected value.
_COMPONENTS: dict[str, tuple[str, Callable[[Result], object]]] = {
    "usage": ("number", attrgetter("bill.volume")),
    "days": ("number", lambda result: result.bill.period and result.bill.period.days),
    "table": ("text", lambda result: result.amounts and result.amounts.rate.table),
    **{key: ("sen", _of_amounts(key)) for key in ("basic", "unit_price", "volumetric", "unit_price_old")},
    **{key: ("yen", _of_amounts(key)) for key in ("discount", "tax", "usage_old", "usage_new")},
    "invoice_total": (
        "yen",
        lambda r: next((f.expected for f in r.findings if f.line == "invoice_total"), None),
    ),
    "due_date": ("date", attrgetter("due_date")),
    "late_price": (
        "yen",
        lambda r: late_price_amount(r.edition, r.amounts.total) if r.amounts and r.edition else None,
    ),
    "late_charge": ("yen", attrgetter("late.expected")),
}


def write_findings(
    book: Workbook, review: Review, lines: Sequence[FindingLine], working: Working, catalogue: Catalogue
) -> None:
    layouts = {line.results[0].bill.layout for line in lines}
    present = {key.removeprefix("carried_") for layout in layouts for key in layout.columns}
    components = [key for key in _COMPONENTS if key in present]
    estimated = any(line.results[0].estimated_total is not None for line in lines)
    # The log can hold a stale decision though there is no earlier report.
    changes = review.compared or any(line.is_stale for line in review.all_lines)
    columns = [
        book.column("status", 11 if book.lang == "ja" else 14),
        book.column("customer", fitted((line.key.bill.customer for line in (*lines, *review.gaps)), 14)),
        book.column("name", 18, "wrap"),
        book.column("tariff", 22, "wrap"),
        book.column("start", 12, "date"),
        book.column("end", 12, "date"),
        book.column("billed", 13, "yen"),
        book.column("expected", 13, "yen"),
        book.column("difference", 12, "signed"),
        *(book.column("estimated", 13, "yen"), book.column("likely-difference", 12, "signed")) * estimated,
        book.column("cause", 20, "wrap"),
        book.column("message", 70, "wrap"),
        *[book.column("change-since", 14, "wrap")] * changes,
        book.column("decision", 14, "entry"),
        book.column("note", 28, "entry"),
        book.column("file", 22, "wrap"),
        book.column("row", 9, "number"),
    ]
    printed = len(columns)
    columns.append(book.column("working", 10))
    for key in components:
        field = msg(f"field.{key}")
        columns += [
            SheetColumn(book.say(f"head.{side}-of", field=field), 13, _COMPONENTS[key][0])
            for side in ("billed", "expected")
        ]
    columns += [book.column("codes", 30, "wrap"), KEY_COLUMN]
    compared = [_component(key) for key in components]
    found = (
        (line, _about(book, line, estimated, catalogue), _beyond(line, compared, working)) for line in lines
    )
    gaps = (_gap(book, gap, estimated, len(components)) for gap in review.gaps)
    count = len(lines) + len(review.gaps)
    rows = (_row(book, *parts, changes) for parts in chain(found, gaps))
    sheet = book.table("findings", columns, count, rows, frozen=2)
    sheet.print_area(0, 0, max(count, 1), printed - 1)
    choices = [decision.label(book.lang) for decision in Decision]
    sheet.data_validation(
        1,
        printed - 4,
        max(count, 1),
        printed - 4,
        {"validate": "list", "source": choices, "show_error": False},
    )


class _Component(NamedTuple):
    key: str
    # None for one of a bill's lines.
    billed: Callable[[Result], object] | None
    expected: Callable[[Result], object]
    # The codes that say that it differs, and its style then.
    codes: frozenset[str]
    style: str


def _component(key: str) -> _Component:
    style, expected = _COMPONENTS[key]
    codes = frozenset([f"field:{key}", *["field:carried_late_charge"] * (key == "late_charge")])
    return _Component(key, None if key in LINE_KEYS else _billed(key), expected, codes, f"{style} review")


# A line, its cells up to its message, and those from its file on.
_Parts = tuple[ReviewLine, list[object], list[object]]


def _row(
    book: Workbook, line: ReviewLine, cells: list[object], beyond: list[object], changes: bool
) -> list[object]:
    name, tariff, start, end = cells[2:6]
    message, row = cells[-1], beyond[1]
    shown = fingerprint(*[str(cell or "") for cell in (name, tariff, message, start, end)])
    key = line.stored_key.showing(shown, fingerprint(str(row)))
    if changes:
        said = [book.say(f"label.change-{line.change}")] if line.change else []
        stale = book.say(
            "label.stale" if not line.note or line.note.decided_on != key.amounts else "notes.stale"
        )
        cells.append(Cell("\n".join([*said, stale]), "wrap review") if line.is_stale else "".join(said))
    words = (line.note.decision, line.note.text) if line.note else (None, None)
    return [*cells, *words, *beyond, key.encode()]


def _gap(book: Workbook, gap: GapLine, estimated: bool, components: int) -> _Parts:
    contract = gap.listed.contract
    about: list[object] = [
        Cell(book.say("label.no-bill"), "wrap review"),
        *(contract.customer_id, contract.customer_name, contract.tariff),
        *[None] * (5 + 2 * estimated),
        book.say("code.bills-stop" if gap.stopped else "label.contract-without-bill"),
        gap.stopped.message.text(book.lang)
        if gap.stopped
        else book.say("closing.gap-message", month=gap.month),
    ]
    return gap, about, [contract.place, contract.row, *[None] * (2 + 2 * components)]


def _about(book: Workbook, line: FindingLine, estimated: bool, catalogue: Catalogue) -> list[object]:
    lang, result = book.lang, line.results[0]
    if len(line.results) > 1:
        return _about_several(book, line, estimated, catalogue)
    bill, tint = result.bill, f" {result.status}" if result.difference else ""
    start, end = bill.period[:2] if bill.period else (None, None)
    likely: tuple[object, ...] = ()
    if estimated:
        likely = (None, None) if result.estimated_total is None else (result.likely, result.likely_difference)
    return [
        label_cell(result, lang),
        bill.customer_id,
        bill.customer_name or bill.site,
        tariff_name(result.tariff or bill.tariff, catalogue),
        start,
        end,
        Cell(bill.total, f"yen{tint}"),
        result.expected,
        Cell(result.difference, f"signed{tint}"),
        *likely,
        _causes(result.codes, lang),
        sentences(result.messages, lang),
    ]


def _about_several(book: Workbook, line: FindingLine, estimated: bool, catalogue: Catalogue) -> list[object]:
    results, first = line.results, line.results[0]
    names = dict.fromkeys(tariff_name(r.tariff or r.bill.tariff, catalogue) for r in results)
    periods = [r.bill.period for r in results if r.bill.period]
    one_supply = first.status is not UNVERIFIABLE
    sums = (sum(r.expected or 0 for r in results), sum(r.difference or 0 for r in results))
    said = [finding.message for finding in first.findings if finding.missing or one_supply]
    return [
        label_cell(first, book.lang),
        first.bill.customer_id if one_supply else None,
        book.say("label.bills", count=len(results)),
        " / ".join(list(names)[:5]),
        min(period.start for period in periods),
        max(period.end for period in periods),
        line.billed,
        *(sums if one_supply else (None, None)),
        *(None, None) * estimated,
        _causes(first.codes, book.lang),
        sentences([*said, msg("finding.shared", count=len(results), first=place_of(first))], book.lang),
    ]


@lru_cache(maxsize=4096)
def _causes(codes: tuple[str, ...], lang: str) -> str:
    named = [code for code in codes if not code.startswith("field:")] or codes
    return "\n".join(code_name(code, lang) for code in named)


def _beyond(line: FindingLine, components: list[_Component], working: Working) -> list[object]:
    result = line.results[0]
    bill, codes = result.bill, result.codes
    cells: list[object] = [bill.layout.place, bill.cell or bill.row, working.link(result)]
    if len(line.results) > 1:
        return [*cells, *[None] * (2 * len(components)), ";".join(codes)]
    shown = bill.lines
    for key, billed_in, expected_in, of_difference, style in components:
        billed = billed_in(result) if billed_in else shown.get(key)
        cells += (billed if of_difference.isdisjoint(codes) else Cell(billed, style), expected_in(result))
    return [*cells, ";".join(codes)]
