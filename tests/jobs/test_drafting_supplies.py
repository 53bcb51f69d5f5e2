"""`supplies` drafts the contract list. The bills and tariffs are invented."""

from pathlib import Path

import openpyxl
import pytest

import reconcile
from tests.months import TARIFF, row
from tests.support import outcomes, read_csv, tariff_text, write_csv

# 600 + 200 x 30 is 6,600.
CHEAP = tariff_text("{ basic = 600, unit = 200 }", utility='"試験ガス"')
BILLS = [
    row(12, customer="001", 店舗名="北店", 部門="外食", 事業者="試験ガス"),
    row(12, customer="002", 店舗名="=南店", 事業者="試験ガス", 契約種別="", ガス料金=6600),
    row(12, customer="", 店舗名="東店", 事業者="未収録ガス", 契約種別="業務用"),
]


@pytest.fixture(autouse=True)
def _files():
    Path("t").mkdir()
    for name, text in (("a", TARIFF), ("b", CHEAP)):
        Path(f"t/{name}.toml").write_text(text, encoding="utf-8")
    write_csv("bills.csv", [*BILLS, row(11, customer="001", 事業者="試験ガス")])


def draft(name, **options):
    return reconcile.supplies("bills.csv", output=name, tariffs="t", **options)


def test_each_supply_has_one_row_and_a_guess_is_marked():
    rows = read_csv(draft("list.csv"))
    keys = ("customer_id", "site", "department", "utility", "tariff")
    assert [[each[key] for key in keys] for each in rows] == [
        ["001", "北店", "外食", "試験ガス", "一般料金"],
        ["002", "'=南店", "", "試験ガス", "架空契約"],
        ["", "東店", "", "未収録ガス", "業務用"],
    ]
    assert ["guess" in each["to_confirm"] for each in rows] == [False, True, False]


def test_the_draft_loads_as_it_is_and_has_drop_downs():
    write_csv("bills.csv", BILLS[:2])
    assert "guess:tariff" in list(reconcile.check("bills.csv", tariffs="t"))[1].codes
    found = reconcile.check("bills.csv", tariffs="t", contracts=draft("list.xlsx", lang="ja"))
    assert outcomes(found) == [("ok",)] * 2 and found.summary.clean
    book = openpyxl.load_workbook("list.xlsx")
    lists = [rule for rule in book.active.data_validations.dataValidation if rule.type == "list"]
    assert [str(rule.sqref)[:2] for rule in lists] == ["D4", "E4"]
    assert ("試験ガス", "架空契約") in [cells[1:] for cells in book.worksheets[-1].values]


def test_a_list_with_rows_is_kept_and_never_overwritten(cli):
    own = [{"お客さま番号": "1", "契約種別": "架空契約", "メモ": "確認済"}, {"お客さま番号": "9"}]
    before = Path(write_csv("own.csv", own)).read_bytes()
    ran = cli("supplies", "bills.csv", "--tariffs", "t", "-o", "own.csv")
    assert ran.status == 2 and "not overwritten" in ran.err and Path("own.csv").read_bytes() == before
    rows = read_csv(draft("new.csv", contracts="own.csv"))
    assert [(each["お客さま番号"], each["site"], each["契約種別"], each["メモ"]) for each in rows][:3] == [
        ("1", "北店", "架空契約", "確認済"),
        ("9", "", "", ""),
        ("002", "'=南店", "架空契約", ""),
    ]


@pytest.mark.parametrize(("kind", "outcome"), [("契約開始", ("ok",)), ("定例", ("review", "plan"))])
def test_bills_that_name_two_tariffs_each_keep_their_own(kind, outcome):
    write_csv("bills.csv", [row(11), row(12, 契約種別="架空契約", ガス料金=6600, 検針区分=kind)])
    result = reconcile.check("bills.csv", tariffs="t", contracts=draft("list.csv"))
    assert outcomes(result) == [("ok",), outcome]


def test_a_draft_beside_the_bills_is_no_unread_data(cli):
    Path("in").mkdir()
    write_csv("in/bills.csv", BILLS[:1])
    for name in ("in/list.csv", "in/list.xlsx"):
        assert cli("supplies", "in", "--tariffs", "t", "-o", name).status == 0
    assert reconcile.check("in", tariffs="t").summary.clean
