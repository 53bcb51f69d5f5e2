"""An office's own list of sites is read as it is. All names, numbers and addresses are invented."""

from datetime import date

import openpyxl
import pytest

import reconcile
from reconcile.intake.bills.list_reader import read_contracts
from reconcile.intake.formats.files import open_file
from reconcile.intake.tables.headers import Renaming
from reconcile.jobs.desk.new_list import is_list
from tests.months import TARIFF, row
from tests.support import write_csv

MASTER = {
    "店舗マスタ": [
        ["株式会社架空 店舗マスタ"],
        ["2026年10月1日現在", "", "店舗数", 148],
        [],
        [
            "店舗コード",
            "店舗名",
            "部門",
            "住所",
            "面積",
            "電力会社",
            "お客さま番号",
            "ガス会社",
            "お客さま番号",
            "閉店日",
            "状態",
        ],
        ["【東日本】"],
        [
            101,
            "北店",
            "外食",
            "北町1-2-3",
            132.5,
            "架空電力",
            "03-0011-2222",
            "試験ガス",
            "1001-200-3001",
            "",
            "営業中",
        ],
        [
            102,
            "南店",
            "外食",
            "南町4-5",
            98,
            "架空電力",
            "03-0011-2223",
            "試験ガス",
            "1001-200-3002（厨房）",
            "未定",
        ],
        [103, "東店", "物販", "東町6", 80, "架空電力", "03-0011-2224", "なし", "オール電化"],
        [104, "西店", "物販", "西町7", 210, "架空電力", "", "試験ガス", "申請中"],
        [105, "港店", "外食", "港町8", 77, "架空電力", "", "試験ガス", "1001-200-3005", "R8.3.31 閉店"],
        [106, "丘店", "外食", "丘町9", 77, "架空電力", "", "試験ガス", "1001-200-3006", "", "2026年3月閉店"],
        [107, "山店", "外食", "山町1", 150, "架空電力", "", "山プロパン", "5507"],
        ["", "", "外食", "", 534.5],
        ["合計", "7店舗", "", "", 824.5],
        ["※ 面積は賃貸借契約による"],
    ],
    "電気": [["店舗名", "お客さま番号", "契約種別"], ["北店", "03-0011-2222", "低圧電力"]],
    "部門コード": [["コード", "部門の名称", "予算"], [110, "外食", 1200000], [120, "物販", 800000]],
    "更新履歴": [["日付", "担当", "内容"], [date(2026, 4, 1), "総務", "105 港店を閉店"]],
}


def book(sheets, name="list.xlsx"):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for cells in rows:
            sheet.append(cells)
    made.save(name)
    return name


def read(tmp_path, sheets, *keys):
    contracts = read_contracts(tmp_path / book(sheets), Renaming())[0]
    return [tuple(getattr(contract, key) for key in keys) for contract in contracts]


@pytest.fixture
def check(tmp_path):
    (tmp_path / "trial.toml").write_text(TARIFF, encoding="utf-8")

    def run(sheets, *customers, **options):
        bills = write_csv("bills.csv", [row(12, customer=customer) for customer in customers])
        return reconcile.check(bills, tariffs="trial.toml", contracts=book(sheets), **options)

    return run


def test_it_raises_no_false_alarm_and_misses_no_bill(check):
    summary = check(MASTER, "1001-200-3001", "10012003002").summary
    assert summary.clean and not any("list.xlsx" in notice for notice in summary.notices)
    assert not check(MASTER, "1001-200-3001").summary.clean
    stray = MASTER | {"追加": [[108, "新店", "1001-200-3008"]]}
    assert not check(stray, "1001-200-3001", "10012003002").summary.clean


@pytest.mark.parametrize(
    "header",
    [
        [["店舗名", "電力会社", "お客さま番号", "契約種別", "ガス会社", "お客さま番号", "契約種別"]],
        [["店舗名", "電力会社", "電気お客さま番号", "電気契約種別", "ガス会社", "お客さま番号", "契約種別"]],
        [["店舗名", "電気会社", "電気番号", "電気契約", "ガス会社", "ガス番号", "ガス契約"]],
        [["店舗名", "住所", "お客さま番号", "備考", "事業者", "お客さま番号（ガス）", "ガス料金プラン"]],
        [
            ["店舗名", "電気", "", "", "ガス"],
            ["", "会社名", "お客さま番号", "契約種別", "会社名", "お客さま番号", "契約種別"],
        ],
    ],
)
def test_the_columns_of_gas_are_told_from_those_of_electricity(tmp_path, header):
    rows = [*header, ["北店", "架空電力", "9009", "低圧", "試験ガス", "1001", "一般料金"]]
    assert read(tmp_path, {"一覧": rows}, "customer_id", "utility", "tariff") == [
        ("1001", "試験ガス", "一般料金")
    ]


def test_a_leases_last_day_is_not_the_supplys(tmp_path):
    rows = [["店舗名", "お客さま番号", "賃料", "契約終了日"], ["北店", "1001", 300000, date(2026, 3, 31)]]
    assert read(tmp_path, {"一覧": rows}, "end") == [(None,)]


def test_sheets_of_sites_and_of_gas_are_joined(tmp_path):
    sheets = {
        "店舗": [
            ["店舗コード", "店舗名", "部門"],
            [1, "北店", "外食"],
            [2, "南店", "物販"],
            [3, "東店", "物販"],
        ],
        "ガス": [["店舗コード", "お客さま番号"], [1, "1001-01\n1001-02"], [3, "1003-01"]],
        "閉店": [["店舗コード", "店舗名"], [3, "東店"]],
    }
    assert read(tmp_path, sheets, "customer_id", "site", "department", "is_billed") == [
        ("1001-01", "北店", "外食", True),
        ("1001-02", "北店", "外食", True),
        ("1003-01", "東店", "物販", False),
        ("2", "南店", "物販", None),
    ]


def test_a_sheet_a_title_or_a_heading_gives_the_utility(tmp_path):
    header = ["No", "店舗名", "お客さま番号"]
    sheets = {
        "はまなすガス(株)": [[*header, "ガス会社"], [1, "北店", "1001"], [2, "南店", "1002", "乙野ガス"]],
        "東": [["丙野ガス契約分 店舗一覧"], header, ["【外食】"], [1, "東店", "1003"]],
        "西": [
            ["ホームガス契約一覧"],
            header,
            [1, "西店", "1004"],
            ["■丁野ガス"],
            [2, "港店", "1005"],
            ["", "戊野瓦斯"],
            [3, "丘店", "1006"],
            ["※ 丁野ガス から切替"],
            [4, "山店", "1007"],
            ["■その他"],
            [5, "谷店", "1008"],
        ],
        "丁野ガス": [[*header, "追記した項目"], [1, "川店", "1009", "この行"]],
    }
    assert {site: utility for site, utility in read(tmp_path, sheets, "site", "utility") if utility} == {
        "北店": "はまなすガス",
        "南店": "乙野ガス",
        "東店": "丙野ガス",
        "港店": "丁野ガス",
        "丘店": "戊野瓦斯",
        "山店": "戊野瓦斯",
    }


def test_a_bill_of_a_site_on_a_sheet_or_under_a_heading_of_closed_ones_needs_its_day(check):
    header = ["店舗名", "お客さま番号"]
    sheets = {"一覧": [header, ["北店", "1"], ["【閉店済】"], ["南店", "2"]], "閉所": [header, ["東店", "3"]]}
    assert [found.codes for found in check(sheets, "1", "2", "3")] == [(), *[("may-be-closed",)] * 2]


def test_the_mapping_names_its_columns(check):
    sheets = {
        "一覧": [
            ["SHOP", "GAS_NO", "BUMON", "CLOSE_DT", "契約種別"],
            ["北店", "1", "外食", "2026/10/1", "01"],
        ]
    }
    named = {
        "SHOP": "店舗名",
        "GAS_NO": "お客さま番号",
        "BUMON": "部門",
        "CLOSE_DT": "閉店日",
        "契約種別": "読まない",
    }
    rows = [
        {"区分": "列", "請求データでの表記": old, "項目": new, "対象ファイル": "list*"}
        for old, new in named.items()
    ]
    [found] = check(sheets, "1", mapping=write_csv("m.csv", rows), output="r.xlsx")
    assert found.codes == ("after-closing",)
    report = openpyxl.load_workbook("r.xlsx")
    for sheet in ("Findings", "All rows"):
        assert any("北店(外食)" in cells for cells in report[sheet].values)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (MASTER["店舗マスタ"], True),
        ([["お客さま番号", "事業者", "契約種別"], ["1", "試験ガス", "一般料金"]], True),
        ([["店舗名", "部門", "ガス会社"], ["北店", "外食", "試験ガス"]], True),
        ([["拠点一覧"], ["拠点名", "面積", "席数"], ["北店", 120, 40]], True),
        (
            [["お客さま番号", "契約種別", "DT", "SURYO", "KIN"], ["1", "一般料金", "2026/10/10", 30, 7526]],
            False,
        ),
        (
            [["店舗名", "ガス会社", "開店日", "4月", "5月"], ["北店", "試験ガス", "2020/4/1", 7526, 7000]],
            False,
        ),
        ([["契約一覧"], [*row(12)], [*row(12).values()]], False),
    ],
)
def test_a_list_is_told_from_bills(tmp_path, rows, expected):
    assert is_list(open_file(tmp_path / book({"Sheet1": rows}, "a.xlsx")), Renaming()) == expected
