"""Workbooks as files: a fault of the file is called damage, and a fault of the program never is."""

import re
from contextlib import suppress
from pathlib import Path
from random import Random
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
import python_calamine
import xlsxwriter

import reconcile
from reconcile import ReconcileError
from reconcile.intake import saved_report
from reconcile.intake.formats import ods_scan, workbooks, xlsx_scan
from reconcile.intake.formats.files import is_our_output, open_file
from tests.support import INVENTED, bill, outcomes, rewrite_zip

ODS_TYPE = "application/vnd.oasis.opendocument.spreadsheet"


def ods():
    """The bill twice, with one customer number merged down over both rows."""

    def cell(value, more=""):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}{more}><text:p>{value}</text:p></table:table-cell>"

    customer, *rest = bill().values()
    rows = [
        map(cell, bill()),
        [cell(customer, ' table:number-rows-spanned="2"'), *map(cell, rest)],
        ["<table:covered-table-cell/>", *map(cell, rest)],
    ]
    table = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    with ZipFile("bills.ods", "w", ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", ODS_TYPE)
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="請求">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return Path("bills.ods")


def xlsx():
    with xlsxwriter.Workbook("bills.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([bill(), bill().values(), bill().values()]):
            sheet.write_row(at, 0, list(row))
        sheet.merge_range("A2:A3", bill()["customer_id"])
    return Path("bills.xlsx")


def read_all(path):
    return [list(load().rows) for load in open_file(path).sheets.values()]


@pytest.mark.parametrize("write", [ods, xlsx])
def test_a_workbook_is_read_with_its_merged_cells(write):
    assert outcomes(reconcile.check(write(), **INVENTED)) == [("ok",), ("review", "duplicate")]


@pytest.mark.parametrize(
    "respell",
    [
        lambda xml: xml,
        lambda xml: re.sub(rb'<mergeCell ref="(.*?)"/>', rb"<mergeCell\n ref = '\1'></mergeCell>", xml),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
    ],
)
def test_merged_cells_are_found_however_the_xml_is_spelt(respell):
    with xlsxwriter.Workbook("merged.xlsx") as workbook:
        sheet = workbook.add_worksheet("a")
        sheet.write_column("D1", range(20_000))
        sheet.merge_range("A2:B3", "x")
        sheet.merge_range("Z10:AB12", "y")
    path = rewrite_zip(Path("merged.xlsx"), lambda name, xml: respell(xml) if "sheet1" in name else xml)
    assert open_file(path).sheets["a"]().markings.merges == [(1, 0, 2, 1), (9, 25, 11, 27)]


@pytest.mark.parametrize(
    ("write", "old", "new"),
    [
        (ods, b'spanned="2"', b'spanned="two"'),
        (ods, b"</table:table>", b""),
        (xlsx, b"</workbook>", b""),
        (xlsx, b'encoding="UTF-8"', b'encoding="unheard-of"'),
        (xlsx, b'Target="worksheets/sheet1.xml"', b'Target="worksheets/gone.xml"'),
        (xlsx, b"</sheetData>", b"</sheet"),
    ],
)
def test_a_fault_inside_the_file_is_damage(write, old, new):
    path = rewrite_zip(write(), lambda _, xml: xml.replace(old, new))
    with pytest.raises(ReconcileError, match="is damaged"):
        read_all(path)


@pytest.mark.parametrize("write", [ods, xlsx])
def test_a_spoiled_workbook_is_read_or_refused_with_a_message(write):
    path, random, refused = write(), Random(1), 0
    whole = path.read_bytes()

    def spoiled(data):
        at = random.randrange(len(data))
        return data[:at] + random.randbytes(random.randrange(3)) + data[at + 1 :]

    for attempt in range(150):
        path.write_bytes(spoiled(whole) if attempt % 2 else whole)
        if not attempt % 2:
            rewrite_zip(path, lambda _, xml: spoiled(xml) if random.random() < 0.3 else xml)
        assert not (is_our_output(path) or saved_report.is_edited_report(path))
        refused += 1
        with suppress(ReconcileError):
            read_all(path)
            refused -= 1
    assert refused > 50


@pytest.mark.parametrize(
    "fault", [TypeError, KeyError, ValueError, DeprecationWarning, python_calamine.MergedCellsNotSupported]
)
@pytest.mark.parametrize(
    ("write", "owner", "name"),
    [(xlsx, workbooks, "_opened"), (xlsx, xlsx_scan._Scanner, "skim"), (ods, ods_scan.OdsScan, "_cell")],
)
def test_a_fault_of_the_program_is_not_blamed_on_the_file(cli, monkeypatch, write, owner, name, fault):
    def fail(*arguments):
        raise fault("ours")

    monkeypatch.setattr(owner, name, fail)
    monkeypatch.delenv("RECONCILE_DEBUG")
    ran = cli("check", write())
    assert ran.status == 2 and fault.__name__ in ran.err and "damaged" not in ran.err


def test_a_deprecated_call_of_ours_fails_its_test():
    with pytest.raises(DeprecationWarning):
        exec("import warnings; warnings.warn('old', DeprecationWarning)", {"__name__": "reconcile.intake"})
