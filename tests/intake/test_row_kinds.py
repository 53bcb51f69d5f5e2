"""The limits of a plain table's rules: which rows are no records, where it ends, and what is left out."""

import pytest

from reconcile.intake.bills.contracts import CONTRACTS
from reconcile.intake.tables.records import read_tables
from tests.intake.books import text
from tests.intake.sheets import Read

HEADER = "お客さま番号,お客さま名,契約種別,使用期間開始日,使用期間終了日,使用量,ガス料金,備考"
DAYS = "2026-10-11,2026-11-10"
FIRST, SECOND = f"1001,山田,一般,{DAYS},10,3000", f"1002,佐藤,一般,{DAYS},20,5000"
ONE, TWO = f"{HEADER};{FIRST}", f"{HEADER};{FIRST};{SECOND}"
MONTHS = (
    "店舗名,契約種別,請求年月,使用量,ガス料金,備考;一号店,一般,2026-11,10,3000;二号店,一般,2026-11,20,5000"
)
REMARK_FIRST = (
    "お客さま番号,お客さま名,社内メモ,契約種別,使用期間開始日,使用期間終了日,請求年月,使用量,ガス料金"
)
REMARK_FIRST += f";1001,山田,,一般,{DAYS},2026-11,10,3000"
TITLE = "請求明細,北地区,経理部,営業部,控え"

# The table so far, one more row, and what that is. The two bills come to 8,000 yen.
ROWS = [
    # Totals, by their labels.
    (MONTHS, "北地区小計,一般,2026-11,30,9000", "subtotal"),
    (MONTHS, "Total,一般,2026-11,30,9000", "total"),
    (TWO, ",小計,,,,30,9000", "subtotal"),
    (TWO, "1003,合計,,,,30,9000", "subtotal"),
    (TWO, ",高橋,合計,,,30,9000", "subtotal"),
    (TWO, ",高橋,合計,,2026-11-10,30,9000", "subtotal"),
    (TWO, f"1003,合計,一般,{DAYS},10,", "record"),
    (TWO, ",高橋,,,,10,3100,合計", "record"),
    (TWO, ",10月計,,,2026-11-10,30,9000", "record"),
    (TWO, "1003,10月計,一般,,,30,9000", "record"),
    (TWO, "1003,10月計,,,,30,9000", "subtotal"),
    (REMARK_FIRST, "1003,,合計,,,,,10,3100", "record"),
    (REMARK_FIRST, ",高橋,合計,,,,,10,3100", "subtotal"),
    (REMARK_FIRST, ",高橋,合計,,2026-10-11,不明,,10,3100", "record"),
    (REMARK_FIRST, ",高橋,合計,,,,2026-11,10,3100", "record"),
    (f"順,{HEADER};1,{FIRST}", "合計,1003,,,,,10,3100", "subtotal"),
    # Totals, by adding up.
    (MONTHS, "北地区計,,2026-11,30,8000", "total"),
    (TWO, ",,,2026-10-11,不明,30,8000", "record"),
    (TWO, ",北地区計,,,2026-11-10,30,8000", "record"),
    (TWO, "1003,北地区計,,,,30,8000", "record"),
    (TWO, ",北地区計,,,,30,8000,確認", "record"),
    (TWO, ",高橋,,,,30,8000", "record"),
    (ONE, ",北地区計,,,,10,3000", "total"),
    (ONE, ",,,,,,3000", "total"),
    (ONE, ",,,,,10,3000", "record"),
    (f"{ONE};,小計,,,,,3000;{SECOND}", ",,,,,,5000", "subtotal"),
    # Units, statistics, titles and notes.
    (TWO, ",,,,,m3,円", "header"),
    (TWO, "-----,-----", "header"),
    (TWO, ",,,,,,円,5", "record"),
    (TWO, "平均,,,,,15,4000", "note"),
    (TWO, ",平均,,,2026-11-10,15,4000", "record"),
    (TWO, "1003,平均,,,,15,4000", "record"),
    (f"{TITLE};{TWO}", TITLE, "note"),
    (f"{TITLE};{TWO}", "高橋,北地区,一般,不明,不明", "record"),
    (f"{TITLE},12000;{TWO}", f"{TITLE},5", "record"),
    (TWO, ",,,,,,,あとで確認", "note"),
    (TWO, "※改定,,,,2026-10-11", "note"),
    (TWO, "出力日,,,2026-12-01,件数,5", "record"),
    (TWO, "※,あ,,い,う", "note"),
    (TWO, "※,あ,,い,う,え", "record"),
    (TWO, ",担当者", "note"),
    (TWO, ",- 2 -", "note"),
    (TWO, "契約種別,一般", "note"),
    (TWO, ",使用量", "record"),
    (TWO, ",高橋", "record"),
    (TWO, "5", "record"),
    (f",{HEADER};,{FIRST}", ",北地区", "note"),
    # Months with no bill.
    (MONTHS, "一号店,一般,2026-12,,", "no-bill"),
    (MONTHS, "一号店,一般,2026-12,10,", "record"),
    (MONTHS, "一号店,一般,2026-12,不明,", "record"),
    (MONTHS, "一号店,一般,2026-12,,,,69975", "record"),
    (MONTHS, "一号店,一般,2026-12,,,今月の請求額 69975円", "record"),
    (MONTHS, "一号店,一般,12月,,", "no-bill"),
    (MONTHS, ",一般,2026-12,,0", "no-bill"),
    (TWO, "1003,高橋,一般,不明,-,,-", "record"),
    ("店舗名,契約種別,請求年月,前回指針,今回指針,ガス料金", "一号店,一般,2026-12,100,120,", "record"),
    ("店舗名,契約種別,請求年月,使用量,税抜金額,消費税", "一号店,一般,12月,,,", "record"),
    ("2026年11月分;店舗名,契約種別,使用量,ガス料金;一号店,一般,10,3000", "二号店,一般,,", "no-bill"),
]


@pytest.mark.parametrize(("table", "row", "kind"), ROWS, ids=range(len(ROWS)))
def test_the_kind_of_a_row(table, row, kind):
    assert Read(f"{table};{row}").kinds[-1] == kind


@pytest.mark.parametrize(("cells", "rows"), [(["A1002", "佐藤"], [2, 3]), (["あとで", "確認"], [2])])
def test_in_a_contract_list_an_id_and_a_name_are_no_note(cells, rows):
    path = text([["お客さま番号", "契約種別", "あ", "い"], ["1001", "一般"], ["", "", *cells]])
    assert [record.row for record in read_tables(path, "contracts", [CONTRACTS]).records] == rows


@pytest.mark.parametrize(("cell", "is_unsplit"), [("高橋 10 3000", True), ("高橋 3000", False)])
def test_two_figures_in_a_rows_only_cell_are_a_row_that_was_not_split(cell, is_unsplit):
    assert (Read(f"{TWO};{cell}").faults.get("") == "left.unsplit") == is_unsplit


def test_a_ditto_cannot_repeat_a_cell_that_was_not_read():
    assert (
        Read(f"{HEADER};1001,山田,一般,{DAYS},十,3000;1002,佐藤,〃,{DAYS},〃,5000").values("tariff usage")
        == "一般 ?; 一般 ?"
    )


def test_a_merge_fills_its_own_blank_rows_and_never_an_amount():
    rows = f"{ONE};1002,,一般,{DAYS},20,;1003,佐藤,一般,{DAYS},20,5000;1004,,一般,{DAYS},20,5000"
    read = Read(rows, merges=[(1, 1, 3, 1), (1, 6, 2, 6)])
    assert read.values("customer_name total") == "山田 3000; 山田 -; 佐藤 5000; - 5000"


TWO_ROWS = ",,,使用期間,使用期間;お客さま番号,お客さま名,契約種別,開始日,終了日,ガス料金,使用量"
SWAPPED = f"1003,高橋,一般,{DAYS},7000,30"


@pytest.mark.parametrize("bills", [2, 1023, 1030])
def test_a_later_header_of_two_rows_is_found_even_where_a_batch_would_end(bills):
    read = Read(";".join([HEADER, *[FIRST] * bills, TWO_ROWS, SWAPPED]))
    assert read.values("period_end usage total").endswith("10 3000; 2026-11-10 30 7000")
    assert read.kinds.count("record") == bills + 1 and len(read.batches[0].numbers) <= 1025


@pytest.mark.parametrize(
    ("row", "tables", "left"),
    [
        ("お客さま名,お客さま番号,,,,ガス料金,計器", 1, "lacks 5"),
        ("お客さま名,お客さま番号,,,,なにか,計器", 1, ""),
        (HEADER.replace("ガス料金", "ガス料金(円)"), 1, ""),
        (f"{TITLE};{HEADER.replace('使用量,ガス料金', 'ガス料金,使用量')}", 2, ""),
    ],
    ids=["three of our columns", "two", "the same columns", "under a title"],
)
def test_a_row_of_words_ends_a_table_only_if_it_is_another_header(row, tables, left):
    read = Read(f"{TWO};{row};{SWAPPED}")
    assert (len(read.file.layouts), read.left) == (tables, left)


NEAR = "お客さま番号,お客さま名,契約種別,使用量"
LEFT_OUT = {
    "two figures in the header": (f"{HEADER},5,12000;{FIRST}", "in-header 1"),
    "one figure in the header": (f"{HEADER},12000;{FIRST}", ""),
    "a slip downwards, beside": (f"{ONE},,2026-11-10;{SECOND},,100;{SECOND},,x", "beside 3"),
    "a slip with its amount after a word": (f"{ONE},,,2026-11-10;{SECOND},,7,100", "beside 3"),
    "a slip too small for a bill": (f"{ONE},,,2026-11-10;{SECOND},,500,99", ""),
    "sums in the margin": (f"{ONE},,30,8000", ""),
    "a date and an amount beside": (f"{ONE},,2026-11-10,8000", "beside 2"),
    "a name and an amount beside": (f"{ONE},,高橋,8000", "beside 2"),
    "a number, a word and an amount": (f"{ONE},,7,高橋,8000", ""),
    "a number, two words and an amount": (f"{ONE},,7,高橋,一般,8000", "beside 2"),
    "small figures under a near header": (f"{NEAR};高橋,x;;高橋", "lacks 2"),
    "a title above a near header": (f"請求,明細;{NEAR};高橋,x", "lacks 3"),
    "under three of our columns": ("お客さま番号,契約種別,使用量;高橋,x", "lacks"),
    "under four with no figure": ("お客さま番号,お客さま名,契約種別,請求年月;高橋,x", "lacks"),
    "a bill under a near header, once": (f"{NEAR};1001,山田,一般,300", "lacks 2"),
    "no header": ("あ,い", "no-header"),
    "nothing": (";", "empty"),
}


@pytest.mark.parametrize("case", LEFT_OUT)
def test_what_is_left_out_and_which_rows_stop_ready(case):
    sheet, left = LEFT_OUT[case]
    assert Read(sheet).left == left


@pytest.mark.parametrize(("rows", "named", "least"), [(999, 999, 1), (1000, 1001, 0), (1200, 1001, 0)])
def test_only_so_many_suspects_are_kept_and_one_stands_for_the_rest(rows, named, least):
    (left,) = Read(";".join(["高橋,3000"] * rows)).file.left_out
    assert (len(left.suspects), min(left.suspects).row) == (named, least)


def test_the_cells_of_a_shifted_row_are_no_second_table():
    read = Read(f"{TWO};1003,高橋,一般,{DAYS},20,5000,,高橋,8000", delimited=True)
    assert (read.faults, read.left) == ({"": "cell.too-many"}, "")


def test_an_unheaded_column_of_spaces_is_not_listed():
    assert Read(f"{ONE},, ,x").file.layouts[0].unheaded == {9}


PADDED = "1001  山田  10  3000"


@pytest.mark.parametrize(
    ("sheet", "is_text", "is_fixed_width"),
    [
        (f"{PADDED};{PADDED};;;;見出し", True, True),
        (f"{PADDED};{PADDED}", False, False),
        (PADDED, True, False),
        (f"{PADDED};{PADDED};あ;い", True, False),
        ("1001 山田 10 3000;1002 佐藤 20 5000", True, False),
        ("1001  山田;1002  佐藤", True, False),
        (f"使用量;{PADDED};{PADDED}", True, True),
        (f"使用量,ガス料金;{PADDED};{PADDED}", True, False),
    ],
)
def test_text_is_fixed_width_if_most_lines_are_padded(sheet, is_text, is_fixed_width):
    (unread,) = Read(sheet, delimited=is_text).reader.unread
    assert (unread.message.key == "left.fixed-width") == is_fixed_width


@pytest.mark.parametrize(("sheet", "found"), [("あ,,い", "あ, い"), ("", "none")])
def test_the_refusal_lists_the_headers_that_were_found(sheet, found):
    assert f": {found}." in Read(sheet).reader.unread[0].message.text("en")


BAD = "1003,高橋,一般,不明,不明,30,7000"
CONTINUED = {
    "under a title of two cells": (TWO, f"続き,使用量;{FIRST}", True),
    "under three words": (TWO, f"あ,い,う;{FIRST}", False),
    "under two of our headers": (TWO, f"使用量,ガス料金;{FIRST}", False),
    "with notes": (TWO, f"{FIRST};※あ;※い", True),
    "wider": (TWO, f"{FIRST},,x", False),
    "half fit": (TWO, f"{FIRST};{BAD}", False),
    "most fit": (TWO, f"{FIRST};{SECOND};{BAD}", True),
    "a bad cell in a column that is not needed": (f"{HEADER},基本料金;{FIRST}", f"{FIRST},,x", False),
    "after a table that its title completes": (
        "2026年11月分;店舗名,契約種別,使用量,ガス料金;一号店,一般,10,3000",
        "二号店,一般,20,5000",
        False,
    ),
    "after a table whose title gives the site": (
        "店舗名: 一号店;契約種別,請求年月,使用量,ガス料金;一般,2026-11,10,3000",
        "一般,2026-12,20,5000",
        False,
    ),
}


@pytest.mark.parametrize("case", CONTINUED)
def test_when_a_sheet_continues_the_one_before(case):
    first, second, continues = CONTINUED[case]
    layouts = Read({"Sheet1": first, "Sheet2": second}).file.layouts
    assert [layout.continues for layout in layouts] == ([None, "Sheet1"] if continues else [None])


def test_a_third_sheet_continues_the_first():
    layouts = Read({"Sheet1": ONE, "Sheet2": SECOND, "Sheet3": SECOND}).file.layouts
    assert [layout.continues for layout in layouts] == [None, "Sheet1", "Sheet1"]
