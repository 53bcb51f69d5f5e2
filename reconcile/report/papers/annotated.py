"""A copy of the user's own workbook, with the cells that differ coloured and a verdict beside each bill."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from io import BytesIO
from typing import BinaryIO

from openpyxl import Workbook
from openpyxl.cell.cell import Cell, MergedCell
from openpyxl.packaging.custom import StringProperty
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from reconcile.audit.results import Result
from reconcile.core.decisions import Decision
from reconcile.core.findings import (
    CALCULATED,
    INVALID,
    PLAUSIBLE,
    REVIEW,
    TOTAL,
    UNVERIFIABLE,
    WRONG,
    Finding,
    Status,
    status_of,
)
from reconcile.core.messages import Message, msg, say, sentences
from reconcile.core.note_keys import NOTES_FORMAT, REPORT_PROPERTY
from reconcile.core.seal import BLANK_SEAL, SEAL_PROPERTY
from reconcile.core.text import header_key
from reconcile.report.papers.copies import put
from reconcile.report.text.labels import code_name
from reconcile.report.xlsx.sheet_xml import splice
from reconcile.report.xlsx.styles import FILLS, FONT

_WIDTHS = {"status": 13, "expected": 12, "difference": 11, "decision": 12, "cause": 22, "message": 90}
_FILLS = {name: PatternFill("solid", fgColor="FF" + colour[1:]) for name, colour in FILLS.items()}
_FONT = Font(name=str(FONT["font_name"]), size=10)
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
    keys = [key for key in _WIDTHS if key != "decision" or decisions]
    first = _make_room(sheet, [_WIDTHS[key] for key in keys])
    if not sheet.print_area:  # The messages would take more paper than all the rest.
        sheet.print_area = f"A1:{get_column_letter(first + len(keys) - 2)}{sheet.max_row}"
        _print_one_page_wide(sheet)
    edge, centred = Border(left=Side("medium")), Alignment(horizontal="center")
    for header_row in {own[0].bill.layout.header_row for own in rows.values()} - {0, *rows}:
        for column, key in enumerate(keys, first):
            cell = put(sheet, header_row, column, say(f"head.{key}", lang))
            cell.fill = PatternFill("solid", fgColor="FF1F3864")
            cell.font = Font(name=_FONT.name, size=10, bold=True, color="FFFFFFFF")
            cell.alignment = centred
    for row, own in rows.items():
        status = status_of(finding for result in own for finding in result.findings)
        said = _verdict(own, status, decisions, lang)
        for column, key in enumerate(keys, first):
            if said.get(key) not in (None, ""):
                cell = put(sheet, row, column, said[key])
                cell.font, cell.number_format = _FONT, _FORMATS.get(key, "General")
        verdict = sheet.cell(row, first)
        verdict.fill, verdict.border, verdict.alignment = _FILLS[status], edge, centred
        for result in own:
            for finding in result.findings:
                for address in _cells_of(result, finding):
                    _colour(sheet, address, finding.status)


def _label(result: Result, lang: str) -> str:
    return code_name(PLAUSIBLE, lang) if result.is_plausible else say(f"status.{result.status}", lang)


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


def _make_room(sheet: Worksheet, widths: Sequence[int]) -> int:
    """The first free column. The filter takes the new ones in, so that sorting keeps rows whole."""
    last: int = sheet.max_column
    while last > 1 and all(
        isinstance(cell, Cell) and cell.value is None
        for (cell,) in sheet.iter_rows(min_col=last, max_col=last)
    ):
        last -= 1
    # One entry may set the width of a run of columns, and runs must not overlap.
    for letter, run in list(sheet.column_dimensions.items()):
        if run.min and run.min > last:
            del sheet.column_dimensions[letter]
        elif run.max and run.max > last:
            run.max = last
    for column, width in enumerate(widths, last + 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    if sheet.auto_filter.ref:
        filtered = CellRange(sheet.auto_filter.ref)
        filtered.max_col = max(filtered.max_col, last + len(widths))
        sheet.auto_filter.ref = filtered.coord
    return last + 1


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
    lines = [(msg(f"status.{s}"), msg(f"status.{s}-means"), s) for s in Status if s is not CALCULATED]
    lines.insert(1, (msg("code.plausible"), msg("paper.plausible-means"), UNVERIFIABLE))
    for row, (name, meaning, status) in enumerate(lines, 1):
        put(sheet, row, 1, name.text(lang)).fill = _FILLS[status]
        put(sheet, row, 2, meaning.text(lang))
    for row, remark in enumerate(remarks, len(lines) + 2):
        put(sheet, row, 1, remark.text(lang)).alignment = Alignment(wrap_text=True, vertical="top")
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=2)
        sheet.row_dimensions[row].height = 48
