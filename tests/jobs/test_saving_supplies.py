"""Answers about supplies go into the folder's contract list. All names and numbers are invented."""

from datetime import date

import openpyxl
import pytest

from reconcile.core.answers import SupplyRow
from reconcile.intake.bills.list_reader import read_contracts
from reconcile.intake.tables.headers import Renaming
from reconcile.jobs.desk.drops import drop
from reconcile.jobs.desk.supplies import save_supplies
from tests.support import sheet_rows, write_csv


def folder_with(tmp_path, name="contracts.xlsx"):
    (tmp_path / "reconcile.toml").write_text(f"contracts = '{name}'\n")
    return tmp_path / name


def listed(path, *keys):
    return [tuple(getattr(row, key) for key in keys) for row in read_contracts(path, Renaming())[0]]


@pytest.mark.parametrize("name", ["contracts.xlsx", "list.csv"])
def test_a_list_is_made_and_then_amended(tmp_path, name):
    path = folder_with(tmp_path, name)
    first = [SupplyRow("007-1", site="北店", utility="甲ガス"), SupplyRow("南店", site="南店", tariff="一般")]
    save_supplies(tmp_path, first, "ja")
    save_supplies(tmp_path, [SupplyRow("71", site="別名", utility="乙ガス", tariff="業務用")], "en")
    assert listed(path, "customer_id", "is_numbered", "site", "utility", "tariff") == [
        ("007-1", True, "北店", "乙ガス", "業務用"),
        ("南店", False, "南店", None, "一般"),
    ]
    assert listed(tmp_path / ".earlier" / name, "utility") == [("甲ガス",), (None,)]


def test_an_offices_list_keeps_all_else(tmp_path):
    path, book = folder_with(tmp_path), openpyxl.Workbook()
    for row in (
        ["店舗マスタ"],
        ["店名", "住所", "顧客番号", "ガス会社", "適用開始日"],
        ["北店", "北町1", "101", "甲ガス", date(2020, 4, 1)],
        ["北店", "北町1", "101", None, date(2024, 4, 1)],
        ["南店", "南町2", "102"],
        ["西店", "西町3", "103", "〃"],
    ):
        book.active.append(row)
    book.active.merge_cells("D3:D5")
    book.create_sheet("メモ").append(["担当は総務"])
    book.save(path)
    answers = [SupplyRow("101", tariff="=業務用"), SupplyRow("102", utility="乙ガス"), SupplyRow("104")]
    save_supplies(tmp_path, answers, "ja")
    assert listed(path, "customer_id", "utility", "tariff") == [
        ("101", "甲ガス", "=業務用"),
        ("101", "甲ガス", "=業務用"),
        ("102", "乙ガス", None),
        ("103", "甲ガス", None),
        ("104", None, None),
    ]
    assert sheet_rows(path, "Sheet")[4] == ["南店", "南町2", "102", "乙ガス", "", "", "事業者←甲ガス"]
    assert sheet_rows(path, "メモ") == [["担当は総務"]]


def test_two_numbers_at_one_site_get_a_row_each(tmp_path):
    path = folder_with(tmp_path, "list.csv")
    write_csv(
        path,
        [
            {"店舗名": "北店", "お客さま番号": "-", "契約種別": "-"},
            {"店舗名": "南店", "お客さま番号": "20001、20002"},
        ],
    )
    answers = [SupplyRow(number, site="北店", utility="甲ガス") for number in ("101", "102")]
    save_supplies(tmp_path, [*answers, SupplyRow("20001", tariff="業務用")], "ja")
    assert sorted(listed(path, "customer_id", "site", "tariff")) == [
        ("101", "北店", None),
        ("102", "北店", None),
        ("20001", "南店", "業務用"),
        ("20002", "南店", None),
    ]


def test_next_months_list_keeps_the_answers_where_it_says_nothing(tmp_path):
    path = folder_with(tmp_path)

    def give(*rows):
        header = ("店舗名", "お客さま番号", "契約種別")
        file = write_csv(tmp_path / "店舗.csv", [dict(zip(header, row, strict=True)) for row in rows])
        assert drop(tmp_path, [file]).check is None

    give(*((f"{n}号店", str(n), "料金A") for n in (1, 2, 3, 4)), ("5号店", "未定", ""))
    answers = [SupplyRow(str(n), site=f"{n}号店", utility="甲ガス", tariff="業務用") for n in (1, 2, 3, 5, 6)]
    save_supplies(tmp_path, answers, "ja")
    give(("1号店", "1", "料金A"), ("2号店", "2", "料金B"), ("5号店", "未定", ""), ("7号店", "7", ""))
    assert listed(path, "customer_id", "utility", "tariff", "is_billed") == [
        ("1", "甲ガス", "業務用", True),
        ("2", "甲ガス", "料金B", True),
        ("5", "甲ガス", "業務用", True),
        ("7", None, None, True),
        # The office took it off its list, so it is not missed when it has no bill.
        ("3", "甲ガス", "業務用", None),
        ("6", "甲ガス", "業務用", True),
    ]
    assert openpyxl.load_workbook(path).active["A2"].value == "1号店"
