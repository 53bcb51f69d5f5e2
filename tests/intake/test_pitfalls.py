"""Ways in which Japanese spreadsheets have been misread, from public bug reports."""

import re
import struct
from datetime import date
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest
import xlsxwriter

import reconcile
from tests.support import INVENTED, bill, outcomes, rewrite_zip, sheet_text, through_libreoffice

HEADER = ["お客さま番号", "お客さま名", "契約種別", "使用期間開始日", "使用期間終了日", "使用量", "ガス料金"]
START, END = date(2016, 12, 13), date(2017, 1, 12)
ROW = ["0012345", "髙橋①㈱﨑", "家庭用高効率給湯器契約", START, END, 52, 8021]
OTHER = ["0012346", *ROW[1:]]
SHEET = "xl/worksheets/sheet1.xml"


def changed(row=ROW, **cells):
    return [cells.get("ABCDEFG"[at], cell) for at, cell in enumerate(row)]


def workbook(*rows, then=None, at=(0, 0), formats=None, **options):
    with xlsxwriter.Workbook("bills.xlsx", {"default_date_format": "yyyy/mm/dd", **options}) as book:
        sheet = book.add_worksheet("明細")
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                look = (
                    book.add_format({"num_format": formats[column]})
                    if formats and column in formats
                    else None
                )
                sheet.write(at[0] + number, at[1] + column, cell, look)
        if then:
            then(sheet)
    return Path("bills.xlsx")


def text_file(*rows, encoding="utf-8", separator=",", name="bills.csv", end="\r\n"):
    Path(name).write_bytes("".join(separator.join(map(str, row)) + end for row in rows).encode(encoding))
    return Path(name)


def edited(path, pattern, replacement, part=SHEET):
    def change(name, content):
        new, count = (
            re.subn(pattern.encode(), replacement.encode(), content) if name == part else (content, 1)
        )
        assert count, pattern
        return new

    return rewrite_zip(path, change)


def read(path, **options):
    return list(reconcile.check(path, **INVENTED, **options))


def assert_ok(path, count=1, **options):
    rows = read(path, **options)
    assert outcomes(rows) == [("ok",)] * count
    assert (rows[0].customer_id, rows[0].period_start, rows[0].period_end, rows[0].usage) == (
        "0012345",
        START,
        END,
        52,
    )


@pytest.mark.parametrize("separator", [",", "\t", ";", "|"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings_marks_and_separators(encoding, separator):
    assert_ok(
        text_file([f'"{name}"' for name in HEADER], ROW, encoding=encoding, separator=separator),
        output="r.xlsx",
    )
    assert "髙橋①㈱﨑" in sheet_text("r.xlsx", "All rows")


def test_bad_bytes_are_never_dropped():
    path = text_file(HEADER, ROW, OTHER, encoding="cp932")
    path.write_bytes(path.read_bytes() + b"\x81\x20,\x85\x40\r\n")
    with pytest.raises(reconcile.ReconcileError, match="line 4"):
        read(path)


@pytest.mark.parametrize(
    "cells",
    [
        {"D": "H28/12/13", "E": "平成29.1.12"},
        {"D": 20161213, "E": "20170112"},
        {"F": "５２㎥", "G": '"\\8,021"'},
    ],
)
def test_era_dates_eight_digits_and_decorated_numbers(cells):
    assert_ok(text_file(HEADER, changed(**cells), encoding="utf-8"))


def test_a_short_year_with_no_era_is_not_guessed():
    [row] = read(text_file(HEADER, changed(E="29.1.12")))
    assert row.status == "invalid" and "E2" in row.message and "ambiguous" in row.message


@pytest.mark.parametrize("look", [27, 31, 36, 55, 57, 58, '[$-411]ggge"年"m"月"d"日"', "General"])
def test_japanese_date_formats_and_bare_serials(look):
    assert_ok(workbook(HEADER, changed(D=42717, E=42747), formats={3: look, 4: look}))


def test_a_date_in_an_amount_column_is_flagged():
    [row] = read(workbook(HEADER, ROW, formats={6: "yyyy/mm/dd"}))
    assert row.status == "invalid" and "a date stands where a number belongs" in row.message


def test_the_1904_date_system_with_dates_and_bare_serials():
    assert_ok(workbook(HEADER, changed(E=42747 - 1462), date_1904=True))


def test_furigana_is_not_glued_on():
    furigana = '<t>家庭用高効率給湯器契約</t><rPh sb="0" eb="3"><t>カテイヨウ</t></rPh>'
    assert_ok(
        edited(workbook(HEADER, ROW), "<t>家庭用高効率給湯器契約</t>", furigana, "xl/sharedStrings.xml")
    )


@pytest.mark.parametrize("total", ["−8021", "△8021", "▲8,021", "(8021)"])
def test_a_negative_never_reads_as_positive(total):
    assert read(workbook(HEADER, changed(G=total)))[0].billed_total == -8021


TWO_ROWS = (
    ["お客さま番号", "契約種別", "使用期間", "", "指針", "", "前年同月", "ガス料金"],
    ["", "", "自", "至", "前回", "今回", "使用量", "(円)"],
    ["0012345", ROW[2], START, END, 100, 152, 77, 8021],
)


def test_merged_two_row_headers():
    def merge(sheet):
        for cells in ("A1:A2", "B1:B2", "C1:D1", "E1:F1"):
            sheet.merge_range(cells, TWO_ROWS[0]["ABCDE".index(cells[0])])

    assert_ok(workbook(*TWO_ROWS, then=merge))
    assert_ok(text_file(*TWO_ROWS))


def test_a_first_bill_is_not_taken_for_a_second_header_row():
    assert_ok(text_file([*HEADER, "備考"], [*ROW, "割引"]))


def test_a_row_of_units_under_the_header():
    assert [row.status for row in read(text_file(HEADER, ["", "", "", "", "", "(立米)", "[JPY]"], ROW))] == [
        "skipped",
        "ok",
    ]


def test_title_rows_and_empty_margins_keep_the_addresses():
    rows = (["請求明細"], ["出力日", date(2017, 2, 1)], [], HEADER, ROW, [], changed(OTHER, G="?"))
    good, bad = read(workbook(*rows, at=(2, 1)))
    assert (good.status, good.source_row, bad.source_row) == ("ok", 7, 9) and "H9" in bad.message
    assert [row.source_row for row in read(text_file(*rows))] == [5, 7]


def test_subtotals_are_skipped_and_used_as_check_sums():
    def total(label, yen):
        return [label, "", "", "", "", "", yen]

    rows = (
        HEADER,
        ROW,
        total("小　計", 8021),
        HEADER,
        OTHER,
        total("北地区計", 8021),
        total("合計", 16042),
        ["※ 税込です"],
    )
    result = reconcile.check(workbook(*rows), **INVENTED)
    assert [row.status for row in result] == [
        "ok",
        "skipped",
        "skipped",
        "ok",
        "skipped",
        "skipped",
        "skipped",
    ]
    assert (result.summary.billed, result.summary.clean) == (16042, True)


@pytest.mark.parametrize(
    "row",
    [
        ["0099"],
        ["0099", "山田時計"],
        ["", "山田時計", ROW[2], "", "", 52, 8021],
        changed(B="合計商事", D="?", E="?"),
        changed(A="", B="", C=""),
    ],
)
def test_a_damaged_bill_is_never_skipped(row):
    assert read(workbook(HEADER, OTHER, row))[1].status == "invalid"


def test_a_total_row_that_repeats_the_period_is_no_bill():
    rows = read(workbook(HEADER, ROW, changed(A="合計", B="", C="")), tariff="yamanashi-water-heater")
    assert [row.status for row in rows] == ["ok", "skipped"]


@pytest.mark.parametrize("filler", [0, "00000000", "0000/00/00", "未入金"])
def test_a_day_of_payment_that_has_not_come(filler):
    assert_ok(workbook([*HEADER, "入金日"], [*ROW, filler]))


def test_ids_keep_their_zeros_and_a_numeric_one_gains_no_decimal():
    assert [row.customer_id for row in read(workbook(HEADER, ROW, changed(A=12345)))] == ["0012345", "12345"]


def test_ids_that_match_only_without_their_zeros_are_one_customers():
    assert [row.codes for row in read(workbook(HEADER, ROW, changed(A=12345)))] == [(), ("duplicate",)]


@pytest.mark.parametrize("damaged", [12345678901234567, "1.23457E+16"])
def test_a_damaged_long_id_is_flagged_and_never_joined(damaged):
    rows = read(workbook([*HEADER, "供給地点特定番号"], [*ROW, damaged], [*ROW, damaged]))
    assert outcomes(rows) == [("review", "field:supply_point")] * 2


def test_a_wrong_declared_size():
    assert_ok(edited(workbook(HEADER, ROW, OTHER), 'dimension ref="[^"]*"', 'dimension ref="A1"'), 2)


def test_a_formula_that_was_never_calculated_is_not_a_blank_or_a_zero():
    [row] = read(workbook([*HEADER, "割引額"], [*ROW, "=200+48"]))
    assert row.status == "invalid" and "H2" in row.message and "never calculated" in row.message
    book = openpyxl.Workbook()
    for cells in ([*HEADER, "割引額", "備考"], [*ROW, "=200+48"], [*OTHER, 248, "=1+1"]):
        book.active.append(cells)
    book.save("plain.xlsx")
    assert [row.status for row in read("plain.xlsx")] == ["invalid", "ok"]


def test_a_formula_with_a_result_is_read_even_if_that_is_empty_text():
    def formulas(sheet):
        sheet.write_formula("G2", "=8000+21", None, 8021)
        sheet.write_formula("H2", '=""', None, "EMPTY")

    assert_ok(edited(workbook([*HEADER, "割引額"], ROW, then=formulas), "<v>EMPTY</v>", "<v></v>"))


@pytest.mark.parametrize("strip_addresses", [False, True])
def test_an_error_cell_is_not_a_blank(strip_addresses):
    path = workbook(
        [*HEADER, "割引額"], ROW, OTHER, then=lambda sheet: sheet.write_formula("H3", "=NA()", None, "#N/A")
    )
    good, bad = read(edited(path, ' r="[A-Z]*[0-9]+"', "") if strip_addresses else path)
    assert (good.status, bad.status) == ("ok", "invalid") and "H3 (割引額) holds '#N/A'" in bad.message


def test_hidden_rows_are_read_and_counted():
    result = reconcile.check(
        workbook(HEADER, ROW, OTHER, then=lambda sheet: sheet.set_row(2, options={"hidden": True})),
        **INVENTED,
    )
    assert result.summary.counts["ok"] == 2
    assert any(notice.startswith("1 hidden row") for notice in result.summary.notices)


def test_strict_ooxml():
    def strict(name, content):
        content = content.replace(
            b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"
        )
        return content.replace(
            b"schemas.openxmlformats.org/officeDocument/2006/relationships",
            b"purl.oclc.org/ooxml/officeDocument/relationships",
        )

    assert_ok(rewrite_zip(workbook(HEADER, ROW), strict))


def test_content_decides_and_not_the_extension():
    cells = "".join(
        "<tr>" + "".join(f"<td>{cell}&nbsp;</td>" for cell in row) + "</tr>" for row in (HEADER, ROW)
    )
    Path("web.xls").write_bytes(
        f"<html><body><table><tr><th colspan=7>明細</th></tr>{cells}</table></body></html>".encode("cp932")
    )
    for path in (
        Path("web.xls"),
        text_file(HEADER, ROW, separator="\t", name="tabs.xls"),
        workbook(HEADER, ROW).rename("book.csv"),
    ):
        assert_ok(path)
    Path("mime.xls").write_text("MIME-Version: 1.0\nContent-Type: multipart/related\n")
    with pytest.raises(reconcile.ReconcileError, match="save it as a workbook"):
        read("mime.xls")


def test_a_date_with_no_year_takes_it_from_the_billing_month():
    assert_ok(text_file([*HEADER, "ご請求月"], [*changed(D="12/13", E="1月12日"), 201701]))
    assert_ok(
        text_file(
            ["お客さま番号", "契約種別", "ガス使用期間", "ガス使用量(m3)", "ガス料金", "請求年月"],
            ["0012345", ROW[2], "12/13～1/12", 52, 8021, "2017年2月"],
            encoding="cp932",
        )
    )
    assert "billing_month" in read(text_file(HEADER, changed(D="12/13")))[0].message


def test_a_line_break_in_a_header():
    assert_ok(workbook(changed(HEADER, F="ガス\r\nご使用量\n（㎥）", G="ガス料金 (税込)"), ROW))


def test_a_quote_that_never_closes_spoils_one_row():
    rows = read(
        text_file(HEADER, changed(B='"山田'), OTHER, changed(A="3", B='"a\nb"'), changed(A="4", B='田中"'))
    )
    assert [(row.status, row.source_row) for row in rows] == [("invalid", 2), ("ok", 3), ("ok", 4), ("ok", 5)]


def test_an_unquoted_comma_and_a_file_cut_short():
    path = text_file(
        [*HEADER, "備考"],
        [*ROW, ""],
        [*changed(OTHER, G="8,021"), ""],
        [*changed(A="3"), ""],
        changed(A="4", G="80"),
    )
    path.write_bytes(path.read_bytes().rstrip())
    assert [row.status for row in read(path)] == ["ok", "invalid", "ok", "invalid"]


def test_excels_own_tricks_in_a_csv():
    assert_ok(text_file(["sep=;"], HEADER, changed(A='="0012345"'), ["\x1a"], separator=";", end="\r"))


def test_tables_pasted_together_with_other_columns():
    rows = read(text_file(HEADER, ROW, HEADER[::-1], OTHER[::-1]))
    assert [(row.status, row.customer_id) for row in rows[::2]] == [("ok", "0012345"), ("ok", "0012346")]


def test_a_name_merged_down_belongs_to_each_row():
    rows = read(
        workbook(
            HEADER,
            ROW,
            changed(A="", C=""),
            then=lambda s: [s.merge_range(f"{c}2:{c}3", ROW["ABC".index(c)]) for c in "AC"],
        )
    )
    assert outcomes(rows) == [("ok",), ("review", "duplicate")]


@pytest.mark.parametrize("suffix", ["xls", "ods", "xlsm"])
def test_other_workbook_formats(tmp_path, suffix):
    book = openpyxl.Workbook()
    for cells in ([*HEADER, "割引額"], [*ROW, "=200+48"], [*OTHER, "=1/0"]):
        book.active.append(cells)
    book.save(tmp_path / "plain.xlsx")
    result = reconcile.check(through_libreoffice(tmp_path / "plain.xlsx", suffix), **INVENTED)
    assert [row.status for row in result] == ["ok", "invalid"]
    assert any("look like blanks" in notice for notice in result.summary.notices) == (suffix == "xls")


def test_xlsb():
    def record(kind, body=b""):
        head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return head + bytes([len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def cell(at, value):
        place = struct.pack("<II", at, 0)
        return (
            record(6, place + wide(value))
            if isinstance(value, str)
            else record(5, place + struct.pack("<d", value))
        )

    rows = [HEADER, changed(D=42717 - 1462, E=42747 - 1462)]
    cells = b"".join(
        record(0, struct.pack("<I", n) + bytes(13)) + b"".join(cell(*c) for c in enumerate(row))
        for n, row in enumerate(rows)
    )
    sheets = record(143) + record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("S")) + record(144)
    link = '<Relationship Id="rId1" Type="worksheet" Target="worksheets/sheet1.bin"/>'
    with ZipFile("bills.xlsb", "w") as archive:
        archive.writestr(
            "xl/workbook.bin", record(131) + record(153, struct.pack("<III", 1, 0, 0)) + sheets + record(132)
        )
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        archive.writestr(
            "xl/worksheets/sheet1.bin",
            record(129)
            + record(148, struct.pack("<4I", 0, 1, 0, 6))
            + record(145)
            + cells
            + record(146)
            + record(130),
        )
    assert_ok("bills.xlsb")


def test_a_dataframe_in_and_out():
    import pandas as pd

    frame = pd.DataFrame(
        [bill(period_end=pd.Timestamp(END), meters=None), bill(customer_id="0002", total=8022.0, meters=1)]
    )
    results = reconcile.check(frame, **INVENTED).to_dataframe()
    assert results[["customer_id", "status", "difference"]].to_numpy().tolist() == [
        ["0001", "ok", 0],
        ["0002", "overcharged", 1],
    ]
    assert not any(isinstance(cell, float) for cell in results.to_numpy().flat)
