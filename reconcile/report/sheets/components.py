"""The export's columns that are compared, as pairs of columns on the findings sheet: billed and expected."""

from collections.abc import Callable, Sequence
from operator import attrgetter

from reconcile.audit.results import Result
from reconcile.intake.bills.bill import LINE_KEYS
from reconcile.rating.payment import late_price_amount
from reconcile.report.xlsx.sheet_xml import Cell

_Value = Callable[[Result], object]


def _of_amounts(key: str) -> _Value:
    return lambda result: result.amounts.figures.get(key) if result.amounts else None


# Each one's style, and its expected value.
COMPONENTS: dict[str, tuple[str, _Value]] = {
    "usage": ("number", attrgetter("bill.volume")),
    "days": ("number", lambda result: result.bill.period and result.bill.period.days),
    "table": ("text", lambda result: result.amounts and result.amounts.rate.table),
    **{key: ("sen", _of_amounts(key)) for key in ("basic", "unit_price", "volumetric", "unit_price_old")},
    **{key: ("yen", _of_amounts(key)) for key in ("discount", "tax", "usage_old", "usage_new")},
    "invoice_total": ("yen", lambda result: result.wrong_invoice and result.wrong_invoice[1]),
    "due_date": ("date", attrgetter("due_date")),
    "late_price": (
        "yen",
        lambda r: late_price_amount(r.edition, r.amounts.total) if r.amounts and r.edition else None,
    ),
    "late_charge": ("yen", attrgetter("late.expected")),
}
_BILLED_IN = {"usage": "bill.stated_usage", "late_charge": "late.billed"}


def components_in(results: Sequence[Result]) -> list[str]:
    layouts = {result.bill.layout for result in results}
    present = {key.removeprefix("carried_") for layout in layouts for key in layout.columns}
    return [key for key in COMPONENTS if key in present]


def compared(key: str, results: Sequence[Result]) -> tuple[list[object], list[object]]:
    """What was billed, marked where it differs, and what was expected."""
    style, expected = COMPONENTS[key]
    billed = _billed(key, results)
    differs = {f"field:{key}", f"field:carried_{key}"}
    if marked := {codes for codes in {r.codes for r in results} if not differs.isdisjoint(codes)}:
        for at, result in enumerate(results):
            if result.codes in marked:
                billed[at] = Cell(billed[at], f"{style} review")
    return billed, list(map(expected, results))


def _billed(key: str, results: Sequence[Result]) -> list[object]:
    if key not in LINE_KEYS:
        return list(map(attrgetter(_BILLED_IN.get(key, f"bill.{key}")), results))
    bills = [result.bill for result in results]
    places = {p: p.keys.index(key) for p in {bill.line_columns for bill in bills} if key in p.keys}
    return [
        bill.figures[places[bill.line_columns]] if bill.line_columns in places else None for bill in bills
    ]
