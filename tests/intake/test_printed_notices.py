"""Notices as utilities print them. 試験ガス and its rates are invented."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

import reconcile
from reconcile.intake.tariffs.bands import band
from reconcile.intake.tariffs.files import load_tariffs
from tests.support import period

OCTOBER = [(20, 858, Decimal("228.5")), (80, 1232, Decimal("209.8")), (None, 2112, Decimal("198.8"))]
NOVEMBER = [(limit, basic, unit + 2) for limit, basic, unit in OCTOBER]
BOTH = {("一般料金", "2026-10", 10): OCTOBER, ("一般料金", "2026-11", 10): NOVEMBER}
ACROSS = """事業者,契約,料金表,1か月のガスご使用量,基本料金,2026年10月検針分,2026年11月検針分
試験ガス,一般料金,A表,0m3から20m3まで,858.00円,228.50,230.50
〃,〃,B表,20m3をこえ80m3まで,"1,232.00円",209.80,211.80
〃,〃,C表,80m3をこえる場合,"2,112.00円",198.80,200.80"""
SHAPES = {
    "months across": ACROSS,
    "names once, and a month to come": ACROSS.replace("〃", "").replace(
        "11月検針分", "11月検針分,12月検針分"
    ),
    "two header rows under a title": """試験ガス株式会社 【一般料金】 令和8年度 ガス料金のお知らせ（税込）
料金表,ご使用量,基本料金,調整単位料金（円/m3）,,
,,（円/月）,11月検針分,10月検針分,増減
A,0～20㎥,858円/月,230.50円/m3,228.50円/m3,2.00
B,21～80㎥,"1,232円/月",211.80円/m3,209.80円/m3,2.00
C,81㎥～,"2,112円/月",200.80円/m3,198.80円/m3,2.00
※ 暖房契約 は別の料金表です。""",
    "this month and the last": """事業者：試験ガス
契約：一般料金
2026年9月29日
2026年11月検針分
料金表,適用区分,基本料金(税込),基本料金(税抜),今月の単位料金(税込),今月の単位料金(税抜),前月の単位料金(税込)
A,20m3以下,858,780,230.50,209.55,228.50
B,20m3超 80m3以下,1232,1120,211.80,192.55,209.80
C,80m3超,2112,1920,200.80,182.55,198.80""",
    "yen and sen": """事業者,契約,使用量(から),使用量(まで),基本料金,202610,202611
試験ガス,一般料金,0,20,858円00銭,228円50銭,230円50銭
同上,同上,21,80,"1,232円",209円80銭,211円80銭
同上,同上,81,,"2,112円",198円80銭,200円80銭
標準家庭(30m3),,,,,"7,526円","7,586円"
""",
    "tables across": """試験ガス 一般料金
料金表,A,B,C
使用量,20m3まで,20m3を超え80m3まで,80m3を超える場合
基本料金,858,1232,2112
2026年10月,228.50,209.80,198.80
2026年11月,230.50,211.80,200.80""",
    "a table for each month": """試験ガス 一般料金 2026年10月検針分（9月ご使用分）
表,使用量,基本料金,従量料金単価
A,～20,858,228.50
B,20～80,1232,209.80
C,80～,2112,198.80

2026年11月検針分
表,使用量,基本料金,単位料金(値引き前),単位料金(値引き後)
A,～20,858,238.50,230.50
B,20～80,1232,219.80,211.80
C,80～,2112,208.80,200.80""",
}


def read(text):
    path = text if isinstance(text, Path) else Path("notice.csv")
    if path is not text:
        path.write_bytes(text.replace("㎥", "ｍ３").encode("cp932"))
    return {
        (found.edition.name, str(found.notice.month), found.notice.tax_percent): [
            (rate.up_to, rate.basic, rate.unit) for rate in found.notice.rates
        ]
        for found in load_tariffs([path]).dated_prices
    }


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_rates(shape):
    assert read(SHAPES[shape]) == BOTH


def test_merged_cells_and_months_that_excel_made_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["事業者", "契約", "使用量", "基本料金", "単位料金"])
    book.active.append([None] * 4 + [date(2026, 10, 1), date(2026, 11, 1)])
    for words, (_, basic, unit) in zip(("0~20", "21~80", "81~"), OCTOBER, strict=True):
        book.active.append(["試験ガス", "一般料金", words, basic, unit, unit + 2])
    for cells in ("A1:A2", "B1:B2", "C1:C2", "D1:D2", "E1:F1", "A3:A5", "B3:B5"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "n.xlsx")
    assert read(tmp_path / "n.xlsx") == BOTH


def test_a_line_by_itself_names_the_next_contract():
    text = "試験ガス\n表,使用量,基本料金,2026年10月\n■一般料金\nA,一律,858,228.5\n■暖房契約\nA,一律,2000,150"
    assert {key[0]: rates[0][1] for key, rates in read(text).items()} == {"一般料金": 858, "暖房契約": 2000}


@pytest.mark.parametrize(
    "text",
    [
        "事業者,契約,検針月,消費税率,基本料金,単位料金\n試験ガス,一般料金,2019-10,8%,1080,108\n"
        "試験ガス,一般料金,2019-10,10%,1100,110",
        "事業者,契約,基本料金(8%),基本料金(10%),2019年10月(税率8%),2019年10月(税率10%)\n"
        "試験ガス,一般料金,1080,1100,108,110",
        "試験ガス 一般料金 2019年10月検針分\n,旧税率,,新税率,\n"
        "表,基本料金,単位料金,基本料金,単位料金\nA,1080,108,1100,110",
    ],
)
def test_both_rates_of_tax_in_the_month_of_a_change(check, text):
    Path("n.csv").write_text(text, encoding="utf-8")
    row = {"utility": "試験ガス", "tariff": "一般料金", "usage": 10}
    running = row | period("2019-09-21", "2019-10-20", total=2160, customer_id=1)
    new = row | period("2019-10-01", "2019-10-31", total=2200, customer_id=2, period_kind="開栓")
    assert [row.status for row in check(running, new, tariffs="n.csv")] == ["ok", "ok"]


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("20m3をこえ", "25m3をこえ", r"D3 .*does not follow on"),
        ('〃,〃,B表,20m3をこえ80m3まで,"1,232.00円",209.80,211.80\n', "", r"D3 .*does not follow on"),
        ("80m3まで", "80m3未満", r"D3 .*no limit with"),
        ("80m3まで", "8m3まで", r"D3 .*is not a band"),
        ("211.80", "", r"G3 \(2026年11月検針分\)"),
        ("211.80", "未定", r"G3 \(2026年11月検針分\)"),
        ("2026年", "", "year and month"),
        ("10月検針分", "10月請求分", "F1 .*year and month"),
        ("11月検針分", "10月分", "several columns"),
        ("事業者", "備考", "is not known. Add the column"),
    ],
)
def test_a_fault_names_the_printed_cell(old, new, says):
    with pytest.raises(reconcile.ReconcileError, match=says):
        read(ACROSS.replace(old, new))


def test_a_fault_in_tables_across_names_its_cell_too():
    with pytest.raises(reconcile.ReconcileError, match="C6 "):
        read(SHAPES["tables across"].replace("211.80", "未定"))


@pytest.mark.parametrize(
    ("words", "limit"),
    [
        ("0m³から1,000m³まで", 1000),
        ("２０．１～８０．０㎥", 80),
        ("500立方メートルを超える場合", None),
        ("801m3以上", None),
        ("20", 20),
    ],
)
def test_bands(words, limit):
    assert band(words).up_to == limit


def test_the_price_after_the_subsidy_comes_before_the_one_without():
    text = (
        "事業者,契約,検針月,基本料金,単位料金,値引き後単位料金\n試験ガス,一般料金,2026-10,858,228.50,220.50"
    )
    Path("n.csv").write_text(text, encoding="utf-8")
    [read] = load_tariffs([Path("n.csv")]).dated_prices
    assert read.notice.rates[0].unit == Decimal("220.50")
