"""The rates that a check estimated or learnt, as a notice sheet to tick against the utility's own notice."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import BinaryIO

from reconcile.audit.estimates.learnt import Learnt, LearntRate
from reconcile.core.messages import Message, msg, say, sentences
from reconcile.intake.tables.schema import TABLE_FORMAT
from reconcile.intake.tariffs.notices import NOTICE
from reconcile.intake.tariffs.ticks import TICK, TICK_HEADERS, TO_TICK_PROPERTY
from reconcile.report.input_sheets import HEADER_ROW, titled_sheet, write_about, write_cell
from reconcile.report.xlsx.workbook import LINE_POINTS, Workbook, lines_of

Rows = Sequence[Mapping[str, object]]

_SPARE_ROWS = 200
_COLUMNS = {
    "ticked": (9, "box input"),
    "utility": (18, "text"),
    "tariff": (26, "text"),
    "reading_month": (15, "text"),
    "table": (8, "text"),
    "up_to": (14, "number"),
    "basic": (13, "sen"),
    "unit_price": (14, "sen bold"),
    "flow_basic": (18, "sen"),
    "before_tax": (11, "text"),
    "illustrative": (8, "text"),
    "remark": (74, "wrap"),
}
_ONLY_IF_USED = ("table", "flow_basic", "before_tax", "illustrative")


def rows_to_tick(learnt: Iterable[Learnt], lang: str) -> list[dict[str, object]]:
    """One set of tables for each contract and month: the one that the most bills bear out."""
    best: dict[tuple[object, ...], Learnt] = {}
    for month in sorted(learnt, key=lambda month: (month[:3], -sum(rate.bills for rate in month.rates))):
        best.setdefault(month[:3], month)
    return [
        {
            "utility": month.utility or say("estimate.unnamed-utility", lang),
            "tariff": month.contract or say("estimate.unnamed-contract", lang),
            "reading_month": str(month.month),
            "table": rate.table,
            "up_to": rate.up_to,
            "basic": rate.basic,
            "unit_price": rate.unit,
            "flow_basic": rate.flow_basic,
            "before_tax": TICK if month.before_tax else None,
            "remark": sentences(list(_remarks(month, rate)), lang),
        }
        for month in best.values()
        for rate in month.rates
    ]


def _remarks(month: Learnt, rate: LearntRate) -> Iterator[Message]:
    if rate.unit is None:
        yield msg("estimate.blank-row")
        return
    if month.is_off_estimate:
        yield msg("estimate.off-estimate")
    yield msg(f"estimate.from-{month.basis}", bills=rate.bills) if rate.bills else msg("estimate.no-bills")
    if rate.units and rate.units[0] != rate.units[1]:
        yield msg("estimate.unit-range", low=f"{rate.units[0]:,.2f}", high=f"{rate.units[1]:,.2f}")
    if rate.usages:
        key = "estimate.top-table" if rate.up_to is None else "estimate.roughly"
        yield msg(key, least=rate.usages[0], greatest=rate.usages[1])


def write_to_tick(out: BinaryIO, rows: Rows, lang: str) -> None:
    book = Workbook(lang, is_report=False)
    book.workbook.set_custom_property(TO_TICK_PROPERTY, TABLE_FORMAT)
    sheet = titled_sheet(book, NOTICE.name, "notice")
    columns = {
        key: look
        for key, look in _COLUMNS.items()
        if key not in _ONLY_IF_USED or any(row.get(key) for row in rows)
    }
    write_about(book, sheet, "estimate.about", [width for width, _ in columns.values()])
    headers = {"ticked": TICK_HEADERS[lang], "remark": book.say("estimate.remark")}
    for at, (key, (width, style)) in enumerate(columns.items()):
        sheet.set_column(at, at, width, None if key == "ticked" else book.format(style))
        sheet.write_string(
            HEADER_ROW, at, headers.get(key) or NOTICE.by_key[key].header(lang), book.format("head")
        )
        for number, row in enumerate(rows, HEADER_ROW + 1):
            to_fill = key in ("basic", "unit_price") and row[key] is None
            write_cell(sheet, number, at, row.get(key), book.format(f"{style} input" if to_fill else style))
    for number, row in enumerate(rows, HEADER_ROW + 1):
        sheet.set_row(number, LINE_POINTS * lines_of(str(row["remark"]), columns["remark"][0]) + 2)
    last = HEADER_ROW + len(rows)
    choice = {"validate": "list", "source": [TICK], "show_error": False}
    sheet.data_validation(HEADER_ROW + 1, 0, last + _SPARE_ROWS, 0, choice)
    sheet.autofilter(HEADER_ROW, 0, last, len(columns) - 1)
    sheet.freeze_panes(HEADER_ROW + 1, 1)
    book.save(out)
