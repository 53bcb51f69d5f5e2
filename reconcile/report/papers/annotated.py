"""A copy of the user's own workbook, with the cells that differ coloured and a verdict beside each bill."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from io import BytesIO
from itertools import product
from typing import BinaryIO

from openpyxl import Workbook
from openpyxl.cell.cell import MergedCell
from openpyxl.packaging.custom import StringProperty
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from reconcile.audit.results import Result
from reconcile.core.decisions import Decision
from reconcile.core.findings import (
    CANCELLED,
    INVALID,
    REVIEW,
    SKIPPED,
    TOTAL,
    WRONG,
    Finding,
    Status,
    status_of,
)
from reconcile.core.grades import Grade, label_of
from reconcile.core.messages import Message, msg, say, sentences
from reconcile.core.note_keys import NOTES_FORMAT, REPORT_PROPERTY
from reconcile.core.seal import BLANK_SEAL, SEAL_PROPERTY
from reconcile.core.text import header_key
from reconcile.report.papers.copies import put
from reconcile.report.papers.room import make_room, tables_holding, widen_table
from reconcile.report.text.labels import code_name
from reconcile.report.xlsx.sheet_xml import splice
from reconcile.report.xlsx.styles import FILLS, FONT

_WIDTHS = {"status": 13, "expected": 12, "difference": 11, "decision": 12, "cause": 22, "message": 90}
_FILLS = {name: PatternFill("solid", fgColor="FF" + colour[1:]) for name, colour in FILLS.items()}
_FONT = Font(name=str(FONT["font_name"]), size=10)
_EDGE, _CENTRED = Border(left=Side("medium")), Alignment(horizontal="center")
_FORMATS = {"expected": "#,##0_ ", "difference": "+#,##0_ ;-#,##0_ ;0_ "}


def write_annotated(
    out: BinaryIO,
    book: Workbook,
    sheets: Mapping[str, Worksheet],
    results: Sequence[Result],
    decisions: Mapping[Result, Decision],
    remarks: Sequence[Message],
    lang: str,
) -> None:
    by_sheet: defaultdict[str, defaultdict[int, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for result in results:
        by_sheet[result.bill.layout.sheet][result.bill.row].append(result)
    for name, rows in by_sheet.items():
        _mark(sheets[name], rows, decisions, lang)
    _legend(book, remarks, lang)
    # So that a folder of exports may hold the copy without its bills being read twice.
    properties = book.custom_doc_props
    for name, value in ((REPORT_PROPERTY, str(NOTES_FORMAT)), (SEAL_PROPERTY, BLANK_SEAL)):
        if name in properties.names:
            del properties[name]
        properties.append(StringProperty(name, value))
    saved = BytesIO()
    book.save(saved)
    splice(saved.getvalue(), {}, out)


def _mark(
    sheet: Worksheet, rows: Mapping[int, list[Result]], decisions: Mapping[Result, Decision], lang: str
) -> None:
    for result in (result for own in rows.values() for result in own):
        for finding in result.findings:
            for address in _cells_of(result, finding):
                _colour(sheet, address, finding.status)
    layouts = {own[0].bill.layout for own in rows.values()}
    columns = {
        (each.origins[at] if each.origins else at) + 1 for each in layouts for at in each.columns.values()
    }
    keys, tables = (
        [key for key in _WIDTHS if key != "decision" or decisions],
        tables_holding(sheet, rows, columns),
    )
    first = make_room(sheet, tables, [_WIDTHS[key] for key in keys])
    if not sheet.print_area:  # The messages would take more paper than all the rest.
        sheet.print_area = f"A1:{get_column_letter(first + len(keys) - 2)}{sheet.max_row}"
        _print_one_page_wide(sheet)
    for row, own in rows.items():
        status = status_of(finding for result in own for finding in result.findings)
        said = _verdict(own, status, decisions, lang)
        for column, key in enumerate(keys, first):
            if said.get(key) not in (None, ""):
                cell = put(sheet, row, column, said[key])
                cell.font, cell.number_format = _FONT, _FORMATS.get(key, "General")
        verdict = sheet.cell(row, first)
        colour = Grade.LIKELY_RIGHT if _is_likely_right(own, status) else status
        verdict.fill, verdict.border, verdict.alignment = _FILLS[colour], _EDGE, _CENTRED
    headers = [say(f"head.{key}", lang) for key in keys]
    header_rows = {layout.header_row for layout in layouts} - {0, *rows}
    header_rows |= {CellRange(table.ref).min_row for table in tables if table.headerRowCount != 0}
    for row, (column, header) in product(header_rows, enumerate(headers, first)):
        cell = put(sheet, row, column, header)
        cell.fill = PatternFill("solid", fgColor="FF1F3864")
        cell.font = Font(name=_FONT.name, size=10, bold=True, color="FFFFFFFF")
        cell.alignment = _CENTRED
    for table in tables:
        widen_table(sheet, table, first, headers, say("paper.untitled-column", lang))


def _is_likely_right(own: list[Result], status: Status) -> bool:
    return all(result.is_plausible for result in own if result.status is status)


def _label(result: Result, lang: str) -> str:
    return label_of(result.status, result.codes)[0].text(lang)


def _verdict(
    own: list[Result], status: Status, decisions: Mapping[Result, Decision], lang: str
) -> dict[str, object]:
    """A row of several bills takes its worst verdict, and says which cell each remark is about."""
    worst = next((result for result in own if result.status is status), own[0])
    said: dict[str, object] = {
        "status": _label(worst, lang),
        "decision": " / ".join(dict.fromkeys(decisions[r].label(lang) for r in own if r in decisions)),
        "cause": code_name(worst.codes[0], lang) if worst.codes else "",
    }
    if len(own) == 1:
        message = sentences(worst.messages, lang)
        return said | {"expected": worst.expected, "difference": worst.difference, "message": message}
    parts = (
        f"{r.bill.cell or ''} {_label(r, lang)}: {sentences(r.messages, lang)}" for r in own if r.findings
    )
    return said | {"message": " / ".join(parts)}


def _cells_of(result: Result, finding: Finding) -> Iterator[str]:
    bill, layout = result.bill, result.bill.layout
    if finding.status not in (*WRONG, REVIEW, INVALID):
        return
    for _, value in finding.message.arguments:
        if isinstance(value, Message) and value.key == "cell.at":
            yield str(dict(value.arguments)["cell"])
    keys = {finding.line, finding.code.removeprefix("field:"), finding.column}
    if finding.likely is not None or (result.difference and not finding.code):
        keys.add(TOTAL)
    if TOTAL in keys and TOTAL not in layout.columns:
        keys.add("total_before_tax")
    columns = [layout.columns[key] for key in keys & layout.columns.keys()]
    if finding.line and finding.line not in layout.schema.by_key:
        line = header_key(finding.line)
        columns += [at for at, header in enumerate(layout.headers) if header_key(header) == line]
    yield from (layout.address(column, bill.row) for column in columns)


def _colour(sheet: Worksheet, address: str, status: Status) -> None:
    cell = sheet[address]
    if isinstance(cell, MergedCell):
        cell = next(sheet.cell(m.min_row, m.min_col) for m in sheet.merged_cells.ranges if address in m)
    cell.fill = _FILLS[status]


def _print_one_page_wide(sheet: Worksheet) -> None:
    """Unless the user has set the page up."""
    setup = sheet.page_setup
    if not (
        setup.scale or (sheet.sheet_properties.pageSetUpPr and sheet.sheet_properties.pageSetUpPr.fitToPage)
    ):
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        setup.fitToHeight, setup.orientation = 0, "landscape"
        setup.paperSize = setup.paperSize or sheet.PAPERSIZE_A4


def _legend(book: Workbook, remarks: Sequence[Message], lang: str) -> None:
    sheet = book.create_sheet(say("paper.legend", lang))
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 14, 70
    sheet.sheet_view.showGridLines = False
    _print_one_page_wide(sheet)
    lines = [(msg(f"status.{s}"), msg(f"status.{s}-means"), s) for s in (*Grade, CANCELLED, SKIPPED)]
    for row, (name, meaning, status) in enumerate(lines, 1):
        put(sheet, row, 1, name.text(lang)).fill = _FILLS[status]
        put(sheet, row, 2, meaning.text(lang))
    for row, remark in enumerate(remarks, len(lines) + 2):
        put(sheet, row, 1, remark.text(lang)).alignment = Alignment(wrap_text=True, vertical="top")
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=2)
        sheet.row_dimensions[row].height = 48
