"""What real Excel is known to need of a workbook."""

from pathlib import Path
from zipfile import ZipFile

import openpyxl

import reconcile
from reconcile.intake.saved_report import is_unedited_report
from reconcile.report.xlsx import sheet_xml
from tests.support import DATA, bill, rewrite_zip


def test_no_zip_comment_no_theme_font_and_zip64_only_where_it_is_needed(check, monkeypatch):
    check(*(bill(customer_id=number) for number in range(300)), output="r.xlsx")
    with ZipFile("r.xlsx") as archive:
        largest = max(part.file_size for part in archive.infolist())
        assert archive.comment == b"" and b"<scheme" not in archive.read("xl/styles.xml")
    # The estimate of the longest sheet passes this limit, and the sheet itself does not.
    monkeypatch.setattr(sheet_xml, "ZIP64_LIMIT", largest + 100)
    check(*(bill(customer_id=number) for number in range(300)), output="again.xlsx")
    with ZipFile("again.xlsx") as archive:
        assert {part.extract_version for part in archive.infolist()} == {20} and archive.testzip() is None


def test_a_changed_part_breaks_the_seal(check):
    report = check(bill(), output="r.xlsx").report
    assert is_unedited_report(report) and is_unedited_report(DATA / "format-1" / "mapping.xlsx")
    assert not is_unedited_report(rewrite_zip(report, lambda _, xml: xml.replace(b"0001", b"0002")))


def test_a_seal_of_release_0_1_0_outlasts_a_part_that_a_share_adds():
    with ZipFile(DATA / "closed-by-0.1.0.zip") as folder:
        report = Path(folder.extract(next(n for n in folder.namelist() if n.endswith("report.xlsx"))))
    with ZipFile(report, "a") as book:
        book.writestr("customXml/item1.xml", "<properties/>")
    assert is_unedited_report(report)


def test_text_is_cut_by_utf_16_units():
    assert sheet_xml.escaped("𠮷" * 20_000) == "𠮷" * 16_383


def test_a_long_number_in_an_unread_column_keeps_its_digits(check):
    book = openpyxl.Workbook()
    for row in zip(*bill(管理番号=123456789012).items(), strict=True):
        book.active.append(row)
    book.save("long.xlsx")
    reconcile.check("long.xlsx", output="r.xlsx")
    cell = openpyxl.load_workbook("r.xlsx")["All rows"][2][-1]
    assert (cell.value, cell.number_format) == (123456789012, "0")
