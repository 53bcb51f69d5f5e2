"""The workbook of rates: the grid, and the sheets on which a figure is typed or a row is ticked."""

import zlib
from collections.abc import Mapping, Sequence
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any, BinaryIO, NamedTuple

from reconcile.core.messages import msg, say, show
from reconcile.intake.formats.cells import cell_text, is_blank
from reconcile.intake.prices.files import ADJUSTMENTS, AVERAGES, SUBSIDY
from reconcile.intake.rates_workbook import GRID_SHEET, OFFERED_SHEET
from reconcile.intake.tables.schema import TABLE_FORMAT, Schema
from reconcile.intake.tariffs.notices import NOTICE
from reconcile.intake.tariffs.ticks import TICK, TICK_HEADERS, TO_TICK_PROPERTY
from reconcile.report.input_sheets import HEADER_ROW, titled_sheet, write_about, write_cell
from reconcile.report.rates.figures import merged
from reconcile.report.rates.months import ContractMonth, Grid, RestsOn
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import LINE_POINTS, Workbook, lines_of

# By the keys of its columns. A column that the user added goes by its header.
Row = Mapping[str, object]
Tables = Mapping[Schema, Sequence[Row]]

_BLANK = Cell(None, "sen input")
_SPARE_ROWS, _MOST_MONTHS = 200, 13
_WIDTHS = {"ticked": 9, "utility": 17, "tariff": 24, "reading_month": 14, "table": 8, "remark": 48}
_WIDTHS |= {"above": 18, "flat": 10}
_STYLES = {"ticked": "box input", "up_to": "number", "unit_price": "sen bold", "remark": "wrap"}
_STYLES |= {"above": "number", "flat": "box"}
# Each sheet has these, and any other column that a row fills.
_COLUMNS = {
    ADJUSTMENTS: ("utility", "tariff", "reading_month", "change", "remark", "adjustment", "holds_subsidy"),
    NOTICE: (
        "ticked",
        "utility",
        "tariff",
        "reading_month",
        "table",
        "above",
        "up_to",
        "basic",
        "unit_price",
        "flat",
        "remark",
    ),
    AVERAGES: ("from", "to", "lng", "lpg"),
    SUBSIDY: ("reading_month", "yen_per_m3"),
}
# Except these, which only rows that were learnt need.
_IF_FILLED = ("above", "flat")
SCHEMAS = tuple(_COLUMNS)


class Typed(NamedTuple):
    """What the user put in the workbook that this one replaces."""

    tables: Tables
    # The user's own sheets, by their names.
    sheets: Mapping[str, Sequence[Sequence[object]]]


def header_of(schema: Schema, key: str, lang: str) -> str:
    if key in schema.by_key:
        return schema.by_key[key].header(lang)
    if key in TICK_HEADERS:
        return TICK_HEADERS[key][lang]
    return say("estimate.remark", lang) if key == "remark" else key


def asked_in(months: Sequence[ContractMonth], lang: str) -> dict[Schema, list[Row]]:
    """Return the rows that would prove these months' bills."""
    asked: dict[Schema, list[Row]] = {schema: [] for schema in SCHEMAS}
    by_name = {schema.name: schema for schema in SCHEMAS}
    for figure in merged([figure for month in months for figure in month.figures]):
        row = {key: TICK if value is True else value for key, value in figure.row.items()}
        if figure.suggested is not None:
            row["remark"] = say("grid.suggested-in-sheet", lang, yen=figure.suggestion, leeway=figure.leeway)
        asked[by_name[figure.table]].append(row | dict.fromkeys(figure.keys, _BLANK))
    for month in months:
        # Saved with a tick of ours, a carried row would outrank its figure if that were corrected later.
        rows = (own._replace(is_ticked=False) if own.is_carried else own for own in month.to_tick)
        asked[NOTICE] += month.notice_rows(rows)
    return asked


def fingerprint(row: Row) -> str:
    """Return a text that is equal for a row as it was written and as it is read back untouched."""
    values = {key: cell.value if isinstance(cell, Cell) else cell for key, cell in row.items()}
    filled = sorted(
        (key, cell_text(float(value) if isinstance(value, int | Decimal) else value))
        for key, value in values.items()
        if value is not None and not is_blank(value)
    )
    return f"row-{zlib.crc32(repr(filled).encode()):08x}"


def write_rates(out: BinaryIO, grid: Grid, asked: Tables, typed: Typed, lang: str) -> None:
    # Without the seal it counts as saved by the user, whose figures it holds.
    book = _new_book(lang, is_sealed=not (any(typed.tables.values()) or typed.sheets))
    _write_grid(book, grid, asked)
    for schema in SCHEMAS:
        rows = [*asked.get(schema, ()), *typed.tables.get(schema, ())]
        if rows or schema in (ADJUSTMENTS, NOTICE):
            _write_table(book, schema, rows)
    for name, lines in typed.sheets.items():
        sheet = book.sheet(name)
        for number, line in enumerate(lines):
            for at, value in enumerate(line):
                _write(book, sheet, number, at, value, "plain")
    offered = book.sheet(OFFERED_SHEET)
    offered.write_column(0, 0, [fingerprint(row) for rows in asked.values() for row in rows])
    offered.hide()
    book.save(out)


def write_ticked(out: BinaryIO, rows: Sequence[Row], lang: str) -> None:
    """Write a notice with a column of ticks, and nothing else."""
    book = _new_book(lang, is_sealed=True)
    _write_table(book, NOTICE, rows)
    book.save(out)


def _new_book(lang: str, is_sealed: bool) -> Workbook:
    book = Workbook(lang, is_report=False, is_sealed=is_sealed)
    book.workbook.set_custom_property(TO_TICK_PROPERTY, TABLE_FORMAT)
    return book


def _write_grid(book: Workbook, grid: Grid, asked: Tables) -> None:
    # A long ledger's earlier months are left out, unless something is asked of them.
    open_months = {each.month for cell in grid.cells.values() for each in cell if each.to_tick}
    months = sorted({*grid.months[-_MOST_MONTHS:], *open_months})
    sheet, widths = book.sheet(book.say(GRID_SHEET)), [24, *[26] * max(len(months), 3)]
    sheet.write_string(0, 0, book.say("grid.grid-title"), book.format("heading"))
    write_about(book, sheet, "grid.grid-about", widths[:4])
    for at, head in enumerate([msg("page.utility"), *months]):
        sheet.write_string(HEADER_ROW, at, show(head, book.lang), book.format("head"))
    for at, width in enumerate(widths):
        sheet.set_column(at, at, width)
    for number, utility in enumerate(grid.utilities, HEADER_ROW + 1):
        write_cell(sheet, number, 0, utility, book.format("wrap bold"))
        height = lines_of(utility, widths[0])
        for at, month in enumerate(months, 1):
            bases = grid.rests_on(utility, month)
            text = "\n".join(
                book.say("grid.on-bills", on=on.words, count=bills) if bills else on.words.text(book.lang)
                for on, bills in bases
            )
            write_cell(
                sheet, number, at, text, book.format(f"wrap {bases[0][0].colour}" if bases else "wrap")
            )
            height = max(height, lines_of(text, widths[at]))
        sheet.set_row(number, LINE_POINTS * height + 6)
    sheet.freeze_panes(HEADER_ROW + 1, 1)
    sheet.fit_to_pages(1 + (len(months) - 1) // 5, 0)
    sheet.repeat_columns(0)
    _write_key(book, sheet, HEADER_ROW + len(grid.utilities) + 2, asked, grid.bases, sum(widths[1:4]))


def _write_key(
    book: Workbook, sheet: Any, first: int, asked: Tables, bases: Sequence[RestsOn], width: float
) -> None:
    """Write where to go next, and what the grid's words mean."""
    steps = [schema.name for schema in SCHEMAS if asked.get(schema)]
    for number, table in enumerate(steps, first):
        name = book.say(f"template.sheet-{table}")
        sheet.write_url(number, 0, f"internal:'{name}'!A1", book.format("link"), name)
    for number, on in enumerate(bases, first + len(steps) + 1):
        sheet.write_string(number, 0, on.words.text(book.lang), book.format(f"wrap {on.colour}"))
    keys = [*(f"grid.step-{table}" for table in steps), "", *(f"grid.on-{on}-means" for on in bases)]
    for number, key in enumerate(keys, first):
        if key:
            sheet.merge_range(number, 1, number, 3, book.say(key), book.format("wrap"))
            sheet.set_row(number, LINE_POINTS * lines_of(book.say(key), width) + 4)


def _write_table(book: Workbook, schema: Schema, rows: Sequence[Row]) -> None:
    sheet = titled_sheet(book, schema.name, schema.name if schema is NOTICE else AVERAGES.name)
    filled = dict.fromkeys(key for row in rows for key, value in row.items() if value is not None)
    usual = (key for key in _COLUMNS[schema] if key in filled or key not in _IF_FILLED)
    keys = list(dict.fromkeys((*usual, *filled)))
    widths = [_WIDTHS.get(key, 14) for key in keys]
    if len(keys) < 3:
        widths[0] = 60
    write_about(book, sheet, f"grid.about-{schema.name}", widths)
    for at, (key, width) in enumerate(zip(keys, widths, strict=True)):
        is_number = key in schema.by_key and schema.by_key[key].is_number
        style = _STYLES.get(key, "sen" if is_number else "text")
        sheet.set_column(at, at, width, None if key in ("ticked", "flat") else book.format(style))
        sheet.write_string(HEADER_ROW, at, header_of(schema, key, book.lang), book.format("head"))
        for number, row in enumerate(rows, HEADER_ROW + 1):
            to_fill = (
                schema is NOTICE and key in ("up_to", "basic", "unit_price") and not row.get("unit_price")
            )
            is_input = to_fill or (key == "flat" and row.get(key) is not None)
            _write(book, sheet, number, at, row.get(key), f"{style} input" if is_input else style)
    for number, row in enumerate(rows, HEADER_ROW + 1):
        sheet.set_row(number, LINE_POINTS * lines_of(str(row.get("remark") or ""), _WIDTHS["remark"]) + 2)
    last = HEADER_ROW + len(rows)
    for at in (at for at, key in enumerate(keys) if key in ("ticked", "flat", "holds_subsidy")):
        choice = {"validate": "list", "source": [TICK], "show_error": False}
        sheet.data_validation(HEADER_ROW + 1, at, last + _SPARE_ROWS, at, choice)
    sheet.autofilter(HEADER_ROW, 0, last, len(keys) - 1)
    sheet.freeze_panes(HEADER_ROW + 1, 1)


def _write(book: Workbook, sheet: Any, row: int, column: int, value: object, style: str) -> None:
    if isinstance(value, Cell):
        style, value = value.style, value.value
    elif isinstance(value, date):
        style = "date"
    elif isinstance(value, time | timedelta):
        value = str(value)
    write_cell(sheet, row, column, None if value == "" else value, book.format(style))
