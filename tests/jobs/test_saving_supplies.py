"""Answers about supplies go into the folder's contract list. All names and numbers are invented."""

from datetime import date

import openpyxl
import pytest

from reconcile.core.answers import SupplyRow
from reconcile.intake.bills.contracts import read_contracts
from reconcile.intake.tables.headers import Renaming
from reconcile.jobs.desk.supplies import save_supplies
from tests.support import sheet_rows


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
