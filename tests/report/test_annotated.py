"""The marked copy of an export, on an invented tariff: 1,000 yen and 200 yen a cubic metre."""

from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

import reconcile
from tests.support import sheet_rows

HEADS = ["お客さま番号", "契約種別", "使用開始日", "使用終了日", "使用量", "基本料金", "ガス料金"]
ROWS = [
    [customer, "test", "2020-01-11", "2020-02-10", *figures]
    for customer, figures in (
        ("001", (50, 1000, 11000)),
        ("=1+1", (50, 1500, 11500)),
        ("003", ("?", 1000, 11000)),
        ("004", (10, 1000, 3000)),
    )
]


@pytest.fixture
def mark(tariff):
    folder = tariff()
    return lambda *exports: reconcile.check(*exports, tariffs=folder, annotate=True)


def office_workbook(path):
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False}) as book:
        sheet = book.add_worksheet("2月")
        sheet.merge_range("A1:G1", "ガス料金一覧", book.add_format({"bold": True}))
        for at, row in enumerate([HEADS, *ROWS], 2):
            sheet.write_row(at, 0, row, book.add_format({"num_format": "#,##0"}))
        sheet.set_column("B:XFD", 17)
        sheet.autofilter("A3:G7")
        book.add_worksheet("メモ").write_formula("A1", "=1+2", None, 3)
        sheet.insert_textbox("A10", "至急")


def coloured(sheet):
    return {cell.coordinate for row in sheet["A4:G7"] for cell in row if cell.fill.fill_type}


def test_the_copy_keeps_the_layout_and_marks_the_cells_that_differ(mark):
    office_workbook("b.xlsx")
    before = Path("b.xlsx").read_bytes()
    notices = " ".join(mark("b.xlsx").summary.notices)
    book = openpyxl.load_workbook("b_annotated.xlsx")
    sheet = book["2月"]
    assert [[cell.value for cell in row] for row in sheet["A4:G7"]] == ROWS and sheet["A5"].data_type == "s"
    assert [cell.value for cell in sheet["H"][2:7]] == [
        "Status",
        "Agrees",
        "Wrong (overcharged)",
        "Not checked",
        "Agrees",
    ]
    assert (sheet["I5"].value, sheet["J5"].value, coloured(sheet)) == (11000, 500, {"F5", "G5", "E6"})
    assert sheet["A1"].font.b and sheet["G5"].number_format == "#,##0" and book["メモ"]["A1"].value == "=1+2"
    assert sheet.auto_filter.ref == "A3:L7" and sheet.column_dimensions["B"].max == 7
    assert "text boxes" in notices and "formulas" in notices and "macros" not in notices
    assert Path("b.xlsx").read_bytes() == before


def test_a_folder_may_hold_its_copies_and_a_second_run_replaces_them(mark, tmp_path):
    (folder := tmp_path / "in").mkdir()
    office_workbook(folder / "b.xlsx")
    assert len(mark(folder)) == len(mark(folder)) == 4
    assert sorted(path.name for path in folder.iterdir()) == ["b.xlsx", "b_annotated.xlsx"]


def test_a_csv_gives_its_values_and_namesakes_get_a_copy_each(mark):
    office_workbook("b.xlsx")
    Path("b.csv").write_text("\n".join(",".join(map(str, row)) for row in [HEADS, *ROWS]), encoding="cp932")
    assert "only values" in " ".join(mark("b.csv", "b.xlsx").summary.notices)
    assert [row[:8] for row in sheet_rows("b_annotated.xlsx", "Sheet")[1:3]] == [
        [*ROWS[0], "Agrees"],
        [*ROWS[1], "Wrong (overcharged)"],
    ]
    assert Path("b_2_annotated.xlsx").exists()


def test_months_across_are_marked_in_the_amounts_own_cell(mark):
    lines = [
        "店舗名,契約種別,2020年2月 使用量,2020年2月 ガス料金,2020年3月 使用量,2020年3月 ガス料金",
        "本店,test,50,11000,10,3100",
    ]
    Path("b.csv").write_text("\n".join(lines), encoding="utf-8")
    mark("b.csv")
    cells = openpyxl.load_workbook("b_annotated.xlsx").worksheets[0][2]
    assert [cell.coordinate for cell in cells[:6] if cell.fill.fill_type] == ["F2"]
    assert cells[6].value == "Wrong (overcharged)" and cells[-1].value.startswith("F2 Wrong (overcharged)")


def marked_csv(mark, heads, *rows):
    Path("b.csv").write_text("\n".join(",".join(map(str, row)) for row in [heads, *rows]), encoding="utf-8")
    mark("b.csv")
    sheet = openpyxl.load_workbook("b_annotated.xlsx").worksheets[0]
    return sheet, [
        c.coordinate for row in sheet[2 : len(rows) + 2] for c in row[: len(heads)] if c.fill.fill_type
    ]


def test_a_duplicates_total_is_marked_and_so_is_a_wrong_total_before_tax(mark):
    assert marked_csv(mark, HEADS, ROWS[0], ROWS[0])[1] == ["G3"]
    heads = [*HEADS[:5], "税抜金額", "消費税"]
    assert "F2" in marked_csv(mark, heads, [*ROWS[0][:5], 10500, 1050])[1]


def test_a_customer_number_in_a_csv_stays_text(mark):
    sheet, _ = marked_csv(mark, HEADS, ["17", *ROWS[0][1:]])
    assert (sheet["A2"].value, sheet["G2"].value) == ("17", 11000)


def test_a_plausible_bill_is_called_so_and_no_cell_of_it_is_marked(mark):
    rows = [[n, "未知", "2020-01-11", "2020-02-10", n, 1000, 1000 + 200 * n] for n in range(4, 60, 3)]
    sheet, cells = marked_csv(mark, HEADS, *rows)
    assert (sheet["H5"].value, cells) == ("Likely right", [])


def test_the_users_print_area_stands_and_the_key_names_no_flag(mark):
    office_workbook("b.xlsx")
    book = openpyxl.load_workbook("b.xlsx")
    book["2月"].print_area = "A1:C5"
    book.save("b.xlsx")
    mark("b.xlsx")
    assert openpyxl.load_workbook("b_annotated.xlsx")["2月"].print_area.endswith("$A$1:$C$5")
    assert "--" not in str(sheet_rows("b_annotated.xlsx", "Key to the verdicts"))
