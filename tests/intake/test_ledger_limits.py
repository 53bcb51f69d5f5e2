"""The limits of the ledgers' rules: years, sites and values given once, and months across."""

import pytest

from reconcile.intake.tables.headers import Renaming
from tests.intake.sheets import Read

BY_MONTH, BY_SITE = "契約種別,請求年月,使用量,ガス料金", "店舗名,契約種別,使用量,ガス料金"
BY_BOTH = f"店舗名,{BY_MONTH}"
MAY, SITE = "一般,5月,10,3000", "一号店,一般,10,3000"
DATED = "店舗名,契約種別,使用期間終了日,使用量,ガス料金"

# The sheets, and the month of each bill.
MONTHS = [
    (f"FY2026;{BY_MONTH};一般,2月,10,3000", "2027-02"),
    (f"2026年;{BY_MONTH};一般,2月,10,3000", "2026-02"),
    (f"2025年度,2026年度;{BY_MONTH};{MAY}", "?"),
    (f"2026年度;2025年に改定;{BY_MONTH};{MAY}", "2026-05"),
    (f"2026年度;作成,2025年;{BY_MONTH};{MAY}", "2026-05"),
    (f"2026年度;{BY_MONTH};一般,3月,10,3000;一般,4月,10,3000", "?; ?"),
    (f"2026年度;{BY_BOTH};一号店,一般,3月,10,3000;二号店,一般,4月,10,3000", "2027-03; 2026-04"),
    (f"年度,{BY_MONTH};2026,一般,3月,10,3000;2026,一般,4月,10,3000", "2027-03; 2026-04"),
    (f"年,{BY_MONTH};2026,{MAY};,一般,6月,10,3000;〃,一般,7月,10,3000", "2026-05; 2026-06; 2026-07"),
    (f"年,{BY_MONTH};R8,{MAY};R.9,{MAY};不明,{MAY}", "2026-05; 2027-05; ?"),
    (f"年,{BY_MONTH};2026年度,一般,2月,10,3000", "2027-02"),
    (f"2026年度;{BY_MONTH};一般,2025-05,十,3000;一般,6,10,3000", "2025-05; 2026-06"),
    (f"2026年度;{BY_MONTH};{MAY};一般,不明,10,3000;一般,〃,10,3000", "2026-05; ?; ?"),
    (f"2026年度;{BY_MONTH};一般,3月,10,3000;2026年;一般,4月,10,3000", "2027-03; 2026-04"),
    (f"令和0年5月;{BY_MONTH};{MAY}", "?"),
    (f"令和0年度;{BY_MONTH};{MAY}", "?"),
    (f"2026-11-01;{BY_SITE};{SITE}", "2026-11"),
    (f"2026-11-02;{BY_SITE};{SITE}", ""),
    (f"請求年月,2026-11-01;{BY_SITE};{SITE}", "2026-11"),
    (f"2026年11月分,2026-12-05;{BY_SITE};{SITE}", "2026-11"),
    ({"2026年11月": f"11月分;{BY_SITE};{SITE}"}, "2026-11"),
    ({"2026年11月": f"2025年11月分;{BY_SITE};{SITE}"}, ""),
    ({"表紙": "2025年度", "2026年度": f"{BY_MONTH};{MAY}"}, "2026-05"),
    ({"表紙": "2025年度;高橋,3000", "Sheet2": f"{BY_MONTH};{MAY}"}, "?"),
    ({"Sheet1": f"{BY_MONTH};{MAY}", "メモ": "2025年度", "Sheet3": f"{BY_MONTH};{MAY}"}, "?; ?"),
    # A day with no year takes the title's month, or else its year.
    (f"2026年11月分;{DATED};一号店,一般,10月31日,10,3000;一号店,一般,2026-11-30,10,3000", "2026-11; -"),
    (f"2026年度;{DATED};一号店,一般,2月10日,10,3000", "2027-02"),
    (f"{DATED};一号店,一般,2月10日,10,3000", "-"),
    ("2026年度;店舗名,契約種別,使用期間,使用量,ガス料金;一号店,一般,1月11日～2月10日,10,3000", "2027-02"),
    (f"2025年度;{DATED},請求年月;一号店,一般,10月31日,10,3000,2026-10", "2026-10"),
]


@pytest.mark.parametrize(("sheets", "months"), MONTHS, ids=range(len(MONTHS)))
def test_the_month_that_titles_and_columns_give(sheets, months):
    assert Read(sheets).values("billing_month") == months


TWO_MONTHS = f"{BY_MONTH};一般,2026-10,10,3000;一般,2026-11,20,5000"
LATER = "一般,2026-12,30,7000"
OUTLINE = "契約種別,店舗名,請求年月,使用量,ガス料金"

# The sheets, the keys, and their values on each bill.
GIVEN_ONCE = [
    ({"一号店 2026": TWO_MONTHS}, "site", "一号店; 一号店"),
    ({"渋谷": TWO_MONTHS}, "site", "-; -"),
    ({"渋谷": TWO_MONTHS, "Sheet2": ""}, "site", "渋谷; 渋谷"),
    ({"2026年10月": TWO_MONTHS, "Sheet2": ""}, "site", "-; -"),
    (f"全店;{TWO_MONTHS}", "site", "-; -"),
    (f"一号店;{BY_MONTH};{LATER};{LATER}", "site", "-; -"),
    (f"店舗名: 一号店;{BY_MONTH};{LATER};{LATER}", "site", "一号店; 一号店"),
    (f"お客さま番号: 1001;一号店;{TWO_MONTHS}", "customer_id site", "1001 -; 1001 -"),
    ({"一号店": f"お客さま番号: 1001;{TWO_MONTHS}"}, "site", "-; -"),
    (f"お客さま番号: 1001;{BY_BOTH};一号店,{LATER}", "customer_id", "-"),
    (f"契約種別: 業務用;{BY_MONTH};{LATER}", "tariff", "一般"),
    (f"試験ガス;{BY_MONTH};{LATER}", "utility", "-"),
    # Headings among the rows.
    (f"一号店;{TWO_MONTHS};渋谷;{LATER}", "site", "一号店; 一号店; 渋谷"),
    (f"一号店;{TWO_MONTHS};担当者,,,,※注;{LATER}", "site", "一号店; 一号店; 一号店"),
    (f"一号店;{TWO_MONTHS};下半期;{LATER}", "site", "一号店; 一号店; 一号店"),
    (f"一号店;{TWO_MONTHS};明細;{LATER}", "site", "一号店; 一号店; 一号店"),
    (
        f"店舗名: 一号店;メーター数: 2;{TWO_MONTHS};店舗名: 渋谷;{LATER}",
        "site meters",
        "一号店 2; 一号店 2; 渋谷 -",
    ),
    (f"一号店;メーター数: 2;{TWO_MONTHS};二号店;{LATER}", "site meters", "一号店 2; 一号店 2; 二号店 -"),
    (f"{BY_BOTH};一号店;,一般,2026-10,10,3000;※注意;,{LATER}", "site", "一号店; 一号店"),
    # Blanks under a site.
    (
        f"{BY_BOTH};一号店,一般,2026-10,10,3000;,,2026-11,20,5000;,,2026-11,20,5000",
        "site tariff",
        "一号店 一般; 一号店 一般; 一号店 一般",
    ),
    (
        f"{BY_BOTH};{f'一号店,{MAY};' * 2}二号店,一般,2026-10,10,3000;,{LATER}",
        "site",
        "一号店; 一号店; 二号店; 二号店",
    ),
    (
        f"{BY_BOTH};{f'一号店,{MAY};' * 3}二号店,一般,2026-10,10,3000;,{LATER}",
        "site",
        "一号店; 一号店; 一号店; 二号店; -",
    ),
    (f"{BY_BOTH};一号店,一般,2026-10,10,3000;,一般,,20,5000", "site", "一号店; -"),
    (f"{BY_BOTH};一号店,一般,,10,3000;,{LATER}", "site", "一号店; -"),
    (f"{BY_BOTH};一号店,一般,,10,3000;,一般,,10,3000", "site", "一号店; -"),
    (
        f"{DATED};一号店,一般,2026-10-01,10,3000;,一般,2026-10-31,20,5000;,一般,2026-11-30,20,5000",
        "site",
        "一号店; -; -",
    ),
    (f"{DATED};一号店,一般,2025-10-31,10,3000;,一般,2026-10-31,20,5000", "site", "一号店; 一号店"),
    (f"{DATED};一号店,一般,10月31日,10,3000;,一般,11月30日,20,5000", "site", "一号店; 一号店"),
    (
        "店舗名,契約種別,使用期間,使用量,ガス料金;一号店,一般,2026/9/11～2026/10/10,10,3000;,一般,2026/10/11～2026/11/10,20,5000",
        "site",
        "一号店; 一号店",
    ),
    # Blanks under a group's value.
    (f"{OUTLINE};一般,一号店,2026-10,10,3000;,二号店,2026-10,20,5000", "tariff", "一般; 一般"),
    (
        f"{OUTLINE};一般,一号店,2026-10,10,3000;一般,二号店,2026-10,20,5000;,三号店,2026-10,20,5000",
        "tariff",
        "一般; 一般; -",
    ),
    (f"{BY_BOTH};一号店,一般,2026-10,10,3000;一号店,,2026-11,20,5000", "tariff", "一般; 一般"),
    (f"{BY_BOTH};一号店,{MAY};一号店,{LATER};一号店,,2026-11,20,5000", "tariff", "一般; 一般; -"),
]


@pytest.mark.parametrize(("sheets", "keys", "values"), GIVEN_ONCE, ids=range(len(GIVEN_ONCE)))
def test_values_that_are_given_once(sheets, keys, values):
    assert Read(sheets).values(keys) == values


def test_how_a_table_names_its_sites_is_settled_by_its_first_batch():
    assert Read(";".join(["一号店", BY_MONTH, *[LATER] * 1025])).values("site").endswith("-; -")
    named, blank = "一号店,一般,2026-10,10,3000", f",{LATER}"
    rows = [BY_BOTH, *[named, blank] * 512, *[named] * 4, blank]
    assert Read(";".join(rows)).values("site").endswith("一号店; 一号店")


def test_a_blank_contract_is_the_given_tariff_and_not_the_one_above():
    sheet = f"{BY_BOTH};一号店,一般,2026-10,10,3000;一号店,,2026-11,20,5000"
    assert Read(sheet, given=["tariff"]).values("tariff") == "一般; -"


def test_what_came_from_a_title_or_the_row_above_is_recorded_for_the_report():
    (layout,) = Read(f"メーター数: 2;{BY_BOTH};一号店,一般,2026-10,10,3000;,{LATER}").file.layouts
    assert (layout.titled, layout.filled_down) == ({"meters": 2}, {"site": 1})


def down(months, title="2026年度"):
    """Return a ledger of one site with these months across, and its items down."""
    usages, amounts = (",".join([cell] * len(months.split(","))) for cell in ("10", "3000"))
    return f"{title};店舗名,契約種別,項目,{months};一号店,一般,使用量,{usages};,,ガス料金,{amounts}"


PAIRS = "店舗名,契約種別,4月,,5月,;,,使用量,ガス料金,使用量,ガス料金"
SUMMER = PAIRS.replace("4月", "6月").replace("5月", "7月")
FIGURES = "10,3000,20,5000"
ACROSS = [
    (down("2026-04-01,2026-05-01", ""), "2026-04; 2026-05"),
    (down("4,5,6"), "2026-04; 2026-05; 2026-06"),
    (down("4,6,9"), ""),
    (down("2026年12月,1月", ""), "2026-12; 2027-01"),
    (down("2026年1月,12月", ""), "2026-01; 2025-12"),
    (down("2026年1月,7月", ""), "2026-01; 2026-07"),
    (down("2026年1月,8月", ""), "2026-01; 2025-08"),
    (down("2026年1月,2024年2月", ""), "2026-01; 2024-02"),
    (down("12月,2027年1月", ""), "?; 2027-01"),
    (down("11月,12月,1月", "2026年"), "2026-11; 2026-12; 2027-01"),
    (down("4月,9月,3月", "2026年"), "2026-04; 2026-09; 2027-03"),
    (down("4月,10月,5月", "2026年"), "2026-04; 2026-10; 2026-05"),
    (f",,2026年度,,,;{PAIRS.replace('4月', '2025年4月')};一号店,一般,{FIGURES}", "2025-04; 2026-05"),
    (f"2026年度,,,;契約種別: 一般;4月,,5月,;使用量,ガス料金,使用量,ガス料金;{FIGURES}", "2026-04; 2026-05"),
    (down("3月,2月", "2026年"), "2026-03; 2026-02"),
    (down("1月,12月", "2026年"), "?; ?"),
    (down("4月,3月"), "?; ?"),
    (
        f",,2026年度,,,;{PAIRS.replace('4月', '2月').replace('5月', '3月')};一号店,一般,{FIGURES}",
        "2027-02; 2027-03",
    ),
    (f"2026年度;{PAIRS};,,m3,円,m3,円;一号店,一般,{FIGURES}", "2026-04; 2026-05"),
    (
        f"2026年度;{PAIRS};一号店,一般,{FIGURES};2027年度;{PAIRS};一号店,一般,{FIGURES}",
        "2026-04; 2026-05; 2027-04; 2027-05",
    ),
    (
        f"2026年度;{PAIRS};一号店,一般,{FIGURES};{SUMMER};一号店,一般,{FIGURES}",
        "2026-04; 2026-05; 2026-06; 2026-07",
    ),
    (f"{down('4月,5月')};{BY_BOTH};二号店,{LATER}", "2026-04; 2026-05; 2026-12"),
    ("2026年度;店舗名,契約種別,4月使用量,4月ガス料金;一号店,一般,10,3000", "2026-04"),
]


@pytest.mark.parametrize(("sheet", "months"), ACROSS, ids=range(len(ACROSS)))
def test_the_months_across(sheet, months):
    assert Read(sheet).values("billing_month") == months


LEDGER, PAIRED = down("4月,5月"), f"2026年度;{PAIRS};一号店,一般,{FIGURES}"
BOTH = "一号店 3000; 一号店 3000"
WITH_REMARK = "2026年度;店舗名,契約種別,面積,項目,4月,5月;一号店,一般,{},使用量,10,10;,,{},ガス料金,3000,3000"
KINDS = "2026年度;店舗名,契約種別,種類,項目,4月,5月;一号店,一般,ガス,使用量,10,10;,,,ガス料金,3000,3000"
ITEMS_DOWN = "2026年度;店舗名,契約種別,項目,4月,5月"
START = "2026年度;店舗名,契約種別"
APRIL = "4月使用量,4月ガス料金"
SITES = "契約種別: 一般;請求年月,項目,{};2026-04,m3,10,20,30;,円,3000,5000,7000"

# The sheet; each bill's site and total; what is left out.
ROWS = [
    (f"{LEDGER};合計,,,9000,9000", BOTH, "total-row"),
    (f"{LEDGER};,,,9000,9000", BOTH, "no-item 5"),
    (f"{LEDGER};合計,,追加請求,9000,9000", BOTH, "no-item 5"),
    (f"{LEDGER};,,客数,9000,9000", BOTH, ""),
    (f"{LEDGER};※注意,あ", BOTH, "note-row"),
    (f"{LEDGER};店舗名,契約種別,項目,4月,5月", BOTH, "header-row"),
    (f"{LEDGER};お客さま名,請求年月", BOTH, "note-row"),
    (f"{LEDGER};お客さま名,請求年月,使用量;高橋,x", BOTH, "lacks"),
    (f"{PAIRED};二号店,一般,休止,休止", "一号店 3000; 二号店 ?; 一号店 5000", ""),
    (f"{PAIRED};二号店,,休止", "一号店 3000; 二号店 -; 一号店 5000", ""),
    (f"{PAIRED};二号店,一般", "一号店 3000; 一号店 5000", "no-month"),
    (f"{PAIRED};北地区", "一号店 3000; 一号店 5000", "note-row"),
    (f"{PAIRED};,,休止,休止", "一号店 3000; 一号店 5000", "note-row"),
    (f"{PAIRED};契約種別,一般", "一号店 3000; 一号店 5000", "note-row"),
    (f"{PAIRED};店舗名,一般,休止,休止", "一号店 3000; 店舗名 ?; 一号店 5000", ""),
    # A heading parts an item from the site above it.
    (f"{ITEMS_DOWN};一号店,一般,使用量,10,;北地区;,,ガス料金,3000,", "一号店 -; - 3000", "note-row"),
    (f"{ITEMS_DOWN};一号店,一般,使用量,10,;,,,,未着;,,ガス料金,3000,", "一号店 3000", "note-row"),
    (f"{ITEMS_DOWN};一号店,一般,使用量,10,;一号店,,ガス料金,3000,", "一号店 3000", ""),
    (f"{KINDS};一号店,,電気,使用量,99,99;一号店,,,ガス料金,9000,9000", BOTH, ""),
    (f"{KINDS};,,電気,使用量,99,99;〃,,〃,ガス料金,9000,9000", BOTH, ""),
    # Headers of several rows.
    (f"2026年度;{PAIRS};,,m3,円,m3,円;一号店,一般,{FIGURES}", "一号店 3000; 一号店 5000", ""),
    (f"2026年度;{PAIRS};,,実績,実績,実績,実績;一号店,一般,{FIGURES}", "一号店 3000; 一号店 5000", ""),
    (f"2026年度;,,予算,,実績,;{PAIRS.replace('5月', '4月')};一号店,一般,{FIGURES}", "一号店 5000", ""),
    (f"{ITEMS_DOWN};一号店,一般,m3,10,;,,円,3000,;二号店,一般,m3,20,", "一号店 3000; 二号店 -", ""),
    # Other columns.
    (WITH_REMARK.format(500, 500), BOTH, ""),
    (WITH_REMARK.format(10, 3000), BOTH, "column 4"),
    (
        f"{START},4月,,,5月,;,,使用量,ガス料金,請求額差,使用量,ガス料金;一号店,一般,10,3000,500,20,5000",
        "一号店 3000; 一号店 5000",
        "",
    ),
    (
        f"{START},ガス料金,{APRIL},5月使用量,5月ガス料金;一号店,一般,8000,10,3000,20,5000",
        "一号店 3000; 一号店 5000",
        "column",
    ),
    (
        "2026年度;店舗名,契約種別,4月使用量,4月ガス料金,5月使用量;一号店,一般,10,3000,20",
        "一号店 3000; 一号店 -",
        "",
    ),
    (
        f"{START},{APRIL},5月なにか;一号店,一般,10,3000,20;二号店,一般,10,3000,x",
        "一号店 3000; 二号店 3000; 一号店 -",
        "",
    ),
    # Sites across.
    (SITES.format("一号店,二号店,渋谷"), "一号店 3000; 二号店 5000; 渋谷 7000", ""),
    (SITES.format("渋谷,一号店,二号店"), "一号店 5000; 二号店 7000", "column 4"),
    (SITES.format("一号店,二号店,渋谷,摘要"), "一号店 3000; 二号店 5000; 渋谷 7000", ""),
    (SITES.format("一号店,二号店,"), "一号店 3000; 二号店 5000", "column 4"),
]


@pytest.mark.parametrize(("sheet", "bills", "left"), ROWS, ids=range(len(ROWS)))
def test_the_rows_and_columns_of_a_ledger_across(sheet, bills, left):
    read = Read(sheet)
    assert (read.values("site total"), read.left) == (bills, left)


def test_a_bill_with_no_row_of_amounts_is_numbered_by_its_own_first_row():
    assert Read(f"{LEDGER};二号店,一般,使用量,20,20").batches[0].numbers == [4, 5]


def test_a_row_of_a_text_ledger_with_too_many_cells_is_shifted():
    sheet = f"{PAIRED};二号店,一般,10,3,000,20,5000"
    assert (Read(sheet, delimited=True).left, Read(sheet).left) == ("shifted 5", "column 5")


def test_a_column_that_the_mapping_ignores_stops_nothing():
    sheet = "2026年度;店舗名,契約種別,項目,4月,5月,修繕;一号店,一般,使用量,10,10;,,ガス料金,3000,3000,500"
    assert Read(sheet).left == "column 4"
    assert Read(sheet, renaming=Renaming(headers={"修繕": "ignore"})).left == "column"


def test_a_site_merged_down_names_each_of_its_bills():
    sheet = f"{LEDGER};,一般,使用量,20,20;,,ガス料金,5000,5000"
    assert Read(sheet, merges=[(2, 0, 5, 0)]).values("site") == "; ".join(["一号店"] * 4)


def test_a_bare_total_beside_pairs_is_of_the_amounts_unless_they_have_their_own():
    def totals(headers, cells):
        sheet = f"2026年度;店舗名,契約種別,4月使用量,4月ガス料金,5月使用量,5月ガス料金,{headers}"
        return [total[1:3] for total in Read(f"{sheet};一号店,一般,{FIGURES},{cells}").file.sums]

    assert totals("合計", "8001") == totals("ガス料金合計,合計", "8001,30") == [(8001, 8000)]


WIDE = "店舗名,契約種別,請求年月,使用量,ガス料金,4月使用量,4月ガス料金,5月使用量,5月ガス料金"
# The sheet, and why it is left out.
REFUSED = [
    (f"単位:千円;{LEDGER}", "thousands 4 5"),
    (f"{LEDGER};,,千円", "thousands 3 4"),
    (f"{LEDGER};,,売上(千円)", "note-row"),
    (f"単位:千円;{LEDGER.replace('ガス料金', 'ガス料金(円)')}", ""),
    (f"単位:千円;{LEDGER};,,基本料金(円)", "thousands 4 5"),
    (f"単位:千円;{WIDE};一号店,{LATER},{FIGURES}", "thousands 3"),
    ("単位:千円;店舗名,使用量", "lacks"),
    ("単位:千円;店舗名,使用量,ガス料金;一号店,10,300", "lacks 3"),
    ("2026年度;店舗名,項目,4月,5月;一号店,使用量,10,10;,ガス料金,3000,3000", "lacks 4"),
    ("2026年度;店舗名,4月使用量,4月ガス料金;一号店,10,3000", "lacks 3"),
    ("2026年度;店舗名,契約種別,4月ガス料金,5月ガス料金;一号店,一般,3000,5000", "lacks 3"),
    ("店舗名,項目,4月,5月;一号店,修繕,3000,3000", "items 2"),
    ("店舗名,項目,4月;一号店,修繕,3000", "lacks 2"),
    ("店舗名,500,4月,5月;一号店,修繕,3000,3000", "lacks 1 2"),
    ("店舗名,項目,4月,5月;一号店,7,3000,3000;一号店,,3000,3000;,メモ", "no-items 2 3"),
]


@pytest.mark.parametrize(("sheet", "left"), REFUSED, ids=range(len(REFUSED)))
def test_why_a_ledger_is_not_read(sheet, left):
    assert Read(sheet).left == left


def test_a_ledger_is_told_what_it_lacks_as_a_ledger():
    (unread,) = Read("2026年度;店舗名,項目,4月,5月;一号店,使用量,10,10;,ガス料金,3000,3000").reader.unread
    assert len(dict(unread.message.arguments)["missing"]) == 1 and "tariff" in unread.message.text("en")


def test_a_refused_ledger_says_why_if_nothing_else_is_read():
    (unread,) = Read(f"単位:千円;{LEDGER}").reader.unread
    assert "in thousands of yen" in unread.message.text("en")
