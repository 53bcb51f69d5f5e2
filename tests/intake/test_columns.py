"""Which column is read as what, sheets and folders, and mappings."""

import openpyxl
import pytest

import reconcile
from reconcile.core.text import header_key
from reconcile.intake.bills.columns import EXPORT
from tests.support import INVENTED, INVENTED_OPTIONS, bill, outcomes, sheet_records, sheet_text, write_csv

LOOK_ALIKES = [
    "前年同月使用量",
    "先月使用量",
    "前回のご使用量",
    "前回使用量",
    "旧メーター使用量",
    "中間使用量",
    "灯油使用量",
    "推定消費量",
    "電気ご使用量",
    "最大使用量",
    "前月使用量",
    "平均使用量",
    "累計使用量",
    "次回検針予定日",
    "検針予定日",
    "前々回検針日",
    "発行日",
    "請求日",
    "ガス切指針",
    "交換指針",
    "メーター桁数",
    "号数",
    "前々回指針",
    "計器番号",
    "メーター番号",
    "伝票番号",
    "問い合わせ番号",
    "登録番号",
    "口座番号",
    "フリガナ",
    "ご使用場所",
    "ガス小売事業者",
    "口座名義",
    "請求先名",
    "ガス種別",
    "基準単位料金",
    "翌月単位料金",
    "前月単価",
    "設備料金",
    "流量基本料金",
    "入金額",
    "前月残高",
    "前月請求額",
    "割引前ガス料金",
    "電気料金",
    "リース料金",
    "繰越額",
    "領収金額",
    "ガス料金(千円)",
    "調整額",
    "燃料費調整額",
    "入金値引",
    "割引率",
    "割引上限",
    "消費税率",
    "消費税区分",
    "口座振替予定日",
    "延滞利息猶予期限日",
    "値引き額",
    "値引額",
]
SEEN = {
    "customer_id": "お客様番号 お客様コード ご使用番号 料金番号 契約番号 顧客コード お客様No. Customer_ID",
    "usage": "ガス使用量(m3) 今回のご使用量 当月使用量 今回使用量 ガスご使用量 ご使用量 使用量(㎥)",
    "total": "今回のガス料金 早収料金 ガス料金(税込) ご請求金額 請求予定金額(総計) 税込金額",
    "tax": "内消費税等 内消費税等相当額 消費税 うち消費税",
    "due_date": "お支払い期限日 支払期限 お支払期限 早収期限日",
    "period_start": "使用期間(自) 使用開始日 自",
    "meters": "メータ数 ﾒｰﾀｰ数",
}


def renamed(row, **headers):
    return {headers.get(key, key): value for key, value in row.items()}


def test_look_alikes_are_never_taken():
    assert [name for name in LOOK_ALIKES if header_key(name) in EXPORT.by_header] == []


@pytest.mark.parametrize("key", SEEN)
def test_spellings_seen_on_real_bills(key):
    assert {EXPORT.by_header[header_key(name)][0] for name in SEEN[key].split()} == {key}


def test_no_spelling_stands_for_two_columns():
    owners = {
        (header_key(name), column.key) for column in EXPORT.columns for rank in column.ranks for name in rank
    }
    assert len(owners) == len(dict(owners))


@pytest.mark.parametrize(
    "name",
    [
        "小型空調契約第２種",
        "小型空調契約 第二種",
        "小型空調2種",
        "南日本ガス 小型空調契約2種",
        "minaminihon-aircon:2",
    ],
)
def test_contract_names(one, name):
    assert one(bill(tariff=name)).tariff == "minaminihon-aircon:2"


def test_the_gas_charge_outranks_the_amount_billed(one):
    row = one(bill(請求金額=9999))
    assert (row.difference, row.codes) == (0, ("field:invoice_total",))


def test_with_only_the_amount_billed_an_unexplained_difference_is_for_review(check):
    result = check(
        *(renamed(bill(customer_id=total, total=total), total="請求金額") for total in (8021, 9521, 8269))
    )
    assert outcomes(result) == [("ok",), ("review", "unexplained"), ("overcharged", "discount-missing")]
    assert any("請求金額 was used" in notice for notice in result.summary.notices)


def test_two_equal_claims_are_refused(check):
    with pytest.raises(reconcile.ReconcileError, match="E: usage, G: ご使用量"):
        check(bill(ご使用量=52))


def test_a_missing_column_lists_the_headers_and_the_remedy(check):
    with pytest.raises(
        reconcile.ReconcileError, match=r"missing: total .* Headers found: .*KINGAKU.*template mapping"
    ):
        check(renamed(bill(), total="KINGAKU"))


def test_a_default_tariff_stands_in_for_a_column_a_blank_or_a_bare_plan(check, one):
    assert (
        one(
            {key: value for key, value in bill().items() if key != "tariff"}, tariff="yamanashi-water-heater"
        ).status
        == "ok"
    )
    rows = check(bill(tariff=""), bill(tariff="第一種"), bill(), tariff="toyooka-seasonal:2")
    assert [row.tariff for row in rows] == [
        "toyooka-seasonal:2",
        "toyooka-seasonal:1",
        "yamanashi-water-heater",
    ]


def test_a_contract_column_headed_like_the_table(one):
    assert one(renamed(bill(), tariff="料金表")).status == "ok"


def test_loose_headers_yield_to_what_stands_beside_them(one):
    read = renamed(bill(period_start="2016-12-12"), period_start="前回検針日", period_end="検針日")
    beside = {
        "使用開始日": "2016-11-01",
        "終了日": "2018-01-01",
        "定額基本料金": 1000,
        "流量基本料金": 184.97,
    }
    assert one(read | beside).status == "ok"
    assert one(renamed(bill(), period_start="使用開始日", period_end="終了日")).status == "ok"


def test_columns_that_the_bill_does_without_spoil_nothing(one):
    assert one(bill(月分="1月", 口座振替="済", 日割日数=0)).status == "ok"


def test_a_drafted_mapping_once_filled_in_reads_a_systems_own_export(cli, tmp_path):
    own = renamed(
        bill(tariff=21, total=9421, リース=1500, 値引分=-100, period_kind="A"),
        total="請求金額",
        usage="SHIYO",
    )
    export = write_csv(tmp_path / "own.csv", [own, own | {"customer_id": "2", "請求金額": 9500}])
    assert cli("template", "mapping", export, "-o", "map.xlsx", "--lang", "ja").status == 0
    book = openpyxl.load_workbook("map.xlsx")
    lines = {line[1].value: line for line in book.active.iter_rows(min_row=4)}
    assert (lines["customer_id"][2].value, lines["21"][0].value, lines["SHIYO"][2].value) == (
        "お客さま番号",
        "値",
        None,
    )
    for source, field in (("SHIYO", "使用量"), ("リース", "その他の料金"), ("値引分", "other_discount")):
        lines[source][2].value = field
    lines["21"][3].value, lines["A"][3].value = "yamanashi-water-heater", "定例"
    book.active.append(["固定値", None, "メーター数", 1])
    book.save("map.xlsx")
    rows = reconcile.check(export, mapping="map.xlsx", output="r.xlsx", **INVENTED)
    assert [(row.status, row.difference) for row in rows] == [("ok", 0), ("overcharged", 79)]
    read_as = {line["Header"]: line["Read as"] for line in sheet_records("r.xlsx", "Columns read")}
    assert read_as["SHIYO"] == "usage (使用量)" and "another charge" in read_as["リース"]


def test_a_mapping_settles_rival_columns(one, tmp_path):
    mapping = write_csv(tmp_path / "map.csv", [{"kind": "column", "source": "ご使用量", "field": "ignore"}])
    assert one(bill(ご使用量=1), mapping=mapping).status == "ok"


def test_a_faulty_mapping_names_its_cell(check, tmp_path):
    mapping = write_csv(tmp_path / "map.csv", [{"kind": "column", "source": "X", "field": "usag"}])
    with pytest.raises(reconcile.ReconcileError, match=r"map\.csv: C2 .* such as usage"):
        check(bill(), mapping=mapping)


@pytest.fixture
def sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "表紙"
    book.active.append(["2017年1月 請求明細"])
    for name, row in (("北", bill()), ("南", bill(customer_id="2")), ("西", renamed(bill(), total="金額"))):
        sheet = book.create_sheet(name)
        sheet.append(list(row))
        sheet.append(list(row.values()))
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_every_sheet_with_the_columns_is_read_and_the_others_are_listed(sheets):
    result = reconcile.check(sheets, output="r.xlsx", **INVENTED)
    assert [(row.sheet, row.status) for row in result] == [("北", "ok"), ("南", "ok")]
    assert "表紙 Not read" in sheet_text("r.xlsx", "Columns read")
    summary = sheet_text("r.xlsx", "Summary")
    assert "looks like bills was not read. book.xlsx [西]" in summary and "Ready to close" not in summary


def test_one_sheet_can_be_chosen(sheets, cli):
    assert [row.sheet for row in reconcile.check(sheets, sheet="南", **INVENTED)] == ["南"]
    assert "Its sheets are: 表紙, 北, 南, 西" in cli("check", sheets, "--sheet", "東").err
    assert "Choose one with --sheet" in cli("explain", sheets, "--row", 2).err


def test_a_folder_leaves_out_lock_files_and_our_own_output(cli, tmp_path):
    folder = tmp_path / "january"
    folder.mkdir()
    for name in "ab":
        write_csv(folder / f"{name}.csv", [bill(customer_id=name)])
    (folder / "~$a.xlsx").write_bytes(b"\x00" * 165)
    assert (
        cli(
            "check", folder, "-o", folder / "mine.xlsx", "--csv", folder / "out.csv", *INVENTED_OPTIONS
        ).status
        == 0
    )
    assert (
        cli(
            "check", folder, "-o", folder / "mine.xlsx", "--csv", folder / "out.csv", *INVENTED_OPTIONS
        ).status
        == 0
    )
    assert cli("check", folder, *INVENTED_OPTIONS).status == 0
    assert [row.file for row in reconcile.check(folder, **INVENTED)] == ["a.csv", "b.csv"]
    write_csv(folder / "staff.csv", [{"name": "x"}])
    assert "staff.csv in the folder was not read" in cli("check", folder).err
    write_csv(folder / "c.csv", [renamed(bill(), total="金額")])
    assert "left out" in cli("check", folder).out
