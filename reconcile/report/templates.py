"""Blank input workbooks, built from the same column definitions that read them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any, BinaryIO

from reconcile.core.messages import msg
from reconcile.intake.bills.columns import EXPORT, SHARED_AMOUNTS
from reconcile.intake.bills.contracts import CONTRACTS, OUR_NOTES
from reconcile.intake.bills.mapping import KINDS, MAPPING, Drafted
from reconcile.intake.prices.files import PRICE_SCHEMAS
from reconcile.intake.tables import schema, values
from reconcile.intake.tables.schema import Schema
from reconcile.intake.tariffs.book_sheets import BOOK, SHARED, SHARED_FIELDS
from reconcile.intake.tariffs.form import FORM, FORM_TERMS
from reconcile.intake.tariffs.form_terms import FIELDS, Field
from reconcile.intake.tariffs.notices import NOTICE, UP_TO
from reconcile.report.input_sheets import HEADER_ROW, titled_sheet, write_about, write_cell
from reconcile.report.xlsx.page import Page
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import LINE_POINTS, Workbook, lines_of, text_width
from reconcile.settlement.tables import MONTHS, SETTLEMENTS, YEARS

TEMPLATES: dict[str, Sequence[Schema]] = {
    "export": [replace(EXPORT, columns=tuple(c for c in EXPORT.columns if c.key != SHARED_AMOUNTS))],
    **{table.name: [table] for table in PRICE_SCHEMAS},
    "tariff": FORM,
    "utility": BOOK,
    "notice": [NOTICE],
    "mapping": [MAPPING],
    "contracts": [replace(CONTRACTS, columns=tuple(c for c in CONTRACTS.columns if c.key not in OUR_NOTES))],
    "settlements": [YEARS, MONTHS, SETTLEMENTS],
}
# Sheets with a line for each term.
LISTS: dict[Schema, Sequence[Field]] = {FORM_TERMS: FIELDS, SHARED: SHARED_FIELDS}
# Rows by the name of their table, each row by its columns' keys.
Filling = Mapping[str, Iterable[Mapping[str, object]]]

_ABOUT_COLUMNS = 8
_READY_ROWS = 2000
_LONGEST_TIP = 255
_WIDTHS = {"remark": 70, "to_confirm": 62, "customer_id": 20, "site": 24}
_WIDE = (
    "tariff",
    "contract",
    "id",
    "aliases",
    "item",
    "value",
    "source",
    "utility",
    "customer_name",
    "target",
    "field",
    "months",
    "kind",
    "reason",
    "new_tariff",
)


def write_template(
    out: BinaryIO, kind: str, lang: str, filling: Filling | None = None, tables: Sequence[Schema] = ()
) -> None:
    # What is typed into a blank form is the user's own data, and so are bills.
    book = Workbook(lang, is_report=False, is_draft=bool(filling) and kind != "export")
    filling, tables = filling or {}, tables or TEMPLATES[kind]
    for table in tables:
        sheet = titled_sheet(book, table.name, kind)
        if table in LISTS:
            filled = {key: value for row in filling.get(table.name, ()) for key, value in row.items()}
            _write_terms(book, sheet, table, filled)
        else:
            _write_table(book, sheet, table, list(filling.get(table.name, ())))
        sheet.freeze_panes(HEADER_ROW + 1, 0)
    _write_help(book, tables)
    book.save(out)


def _write_table(book: Workbook, sheet: Any, table: Schema, rows: list[Mapping[str, object]]) -> None:
    widths = [
        max(text_width(c.header(book.lang)) + 3, _WIDTHS.get(c.key, 32 if c.key in _WIDE else 13))
        for c in table.columns
    ]
    write_about(book, sheet, f"template.about-{table.name}", widths[:_ABOUT_COLUMNS])
    for at, (column, width) in enumerate(zip(table.columns, widths, strict=True)):
        look = book.format(_style(column))
        sheet.set_column(at, at, width, look)
        sheet.write_string(HEADER_ROW, at, column.header(book.lang), book.format("head"))
        rule = _drop_down(book, column.choices) if column.choices else {"validate": "any"}
        tip = {"input_message": table.help(column.key).text(book.lang)[:_LONGEST_TIP]}
        sheet.data_validation(
            HEADER_ROW + 1, at, HEADER_ROW + max(_READY_ROWS, len(rows)), at, {**rule, **tip}
        )
        for number, row in enumerate(rows, HEADER_ROW + 1):
            value = row.get(column.key)
            if isinstance(value, str) and text_width(value) > width:
                value = Cell(value, "wrap")
            elif column.key == "value" and isinstance(value, date | int | Decimal):
                value = Cell(value, "date" if isinstance(value, date) else "number")
            if isinstance(value, Cell):
                write_cell(sheet, number, at, value.value, book.format(value.style))
            else:
                write_cell(sheet, number, at, value, look)


def _drop_down(book: Workbook, choices: Sequence[str]) -> dict[str, object]:
    """Other words are allowed too, since the reader knows more spellings."""
    source: object = list(choices)
    if len(",".join(choices)) > _LONGEST_TIP:
        # Excel takes a list this long only from cells.
        cells = book.sheet("choices")
        cells.write_column(0, 0, choices)
        cells.hide()
        source = f"=choices!$A$1:$A${len(choices)}"
    return {"validate": "list", "source": source, "show_error": False}


def _style(column: schema.Column) -> str:
    """Ids and months are text cells, so that Excel keeps what is typed into them."""
    if column.is_date:
        return "date" if "day" in getattr(column.parse, "__name__", "") else "text"
    return "number" if column.is_number or column is UP_TO else "text"


def _write_terms(book: Workbook, sheet: Any, table: Schema, filled: Mapping[str, object]) -> None:
    widths = (36, 40, 84)
    write_about(book, sheet, f"template.about-{table.name}", widths[:_ABOUT_COLUMNS])
    heads = [*(column.header(book.lang) for column in FORM_TERMS.columns), book.say("head.meaning")]
    for at, (head, width) in enumerate(zip(heads, widths, strict=True)):
        sheet.set_column(at, at, width)
        sheet.write_string(HEADER_ROW, at, head, book.format("head"))
    for number, field in enumerate(LISTS[table], HEADER_ROW + 1):
        value, text = filled.get(field.key), field.help.text(book.lang)
        is_day = getattr(field.parse, "__name__", "") == "day"
        sheet.write_string(
            number, 0, field.label if book.lang == "ja" else field.key, book.format("wrap band")
        )
        style = "date input" if is_day else "number input" if field.parse is values.figure else "entry"
        write_cell(sheet, number, 1, value, book.format(style))
        sheet.write_string(number, 2, text, book.format("wrap"))
        sheet.set_row(
            number,
            LINE_POINTS * max(lines_of(text, widths[2]), lines_of(str(value), widths[1]) if value else 1) + 2,
        )
        if field.choices:
            sheet.data_validation(number, 1, number, 1, _drop_down(book, field.choices))


def _write_help(book: Workbook, tables: Sequence[Schema]) -> None:
    page = Page(book, "help", (26, 10, 90))
    for table in (table for table in tables if table not in LISTS):
        page.heading(f"template.sheet-{table.name}")
        rows = (
            [
                c.header(book.lang),
                msg("label.required") if table.must_be_filled(c.key) else "",
                table.help(c.key),
            ]
            for c in table.columns
        )
        page.table("column needed meaning", ((1, "wrap"), (1, "wrap"), (1, "wrap")), rows)


def mapping_filling(drafted: Iterable[Drafted], lang: str) -> Filling:
    rows = [
        {
            "kind": KINDS[line.kind].split()[lang == "en"],
            "source": line.source,
            "field": line.field and EXPORT.by_key[line.field].header(lang),
            "remark": line.remark.text(lang),
        }
        for line in drafted
    ]
    return {MAPPING.name: rows}
