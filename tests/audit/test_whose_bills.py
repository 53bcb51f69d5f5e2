"""Whose bills are: by the contract list, the mapping's scopes, and a file's name. All rates are invented."""

from pathlib import Path

import openpyxl
import pytest

import reconcile
from reconcile.intake.tables.file_patterns import fits_file, pattern_of
from tests.audit.test_across_rows import AIRCON
from tests.guessing import Checked
from tests.support import tariff_text, write_csv

# The basic charge and the unit price of each utility's 一般料金 in June 2026.
RATES = {"架空東ガス": (900, 210), "架空西ガス": (1100, 180)}
EAST, WEST = RATES
JUNE = {"使用期間開始日": "2026-05-11", "使用期間終了日": "2026-06-10"}


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def notice():
    rows = [
        {"事業者": utility, "契約": "一般料金", "検針月": "2026-06", "基本料金": basic, "調整単位料金": unit}
        for utility, (basic, unit) in RATES.items()
    ]
    return write_csv("notice.csv", rows)


def bills(utility, first=1, count=3, **more):
    basic, unit = RATES[utility]
    numbers = range(first, first + count)
    return [
        {"お客さま番号": f"K{n}", **JUNE, "使用量": 30 + n, "ガス料金": basic + unit * (30 + n), **more}
        for n in numbers
    ]


def check(*files, **options):
    return Checked(list(files), **{"tariffs": notice(), "lang": "en", **options})


def outcomes(done):
    return [(row.status, *row.codes) for row in done]


def mapping(*rows):
    headers = ("区分", "請求データでの表記", "項目", "読み替え先", "対象ファイル")
    return write_csv("mapping.csv", [dict(zip(headers, row, strict=True)) for row in rows])


def listed(*rows):
    return write_csv("contracts.csv", rows)


@pytest.mark.parametrize(
    ("name", "next_month", "another"),
    [
        ("meisai_202610.csv", "MEISAI_202611.csv", "meisai_osaka_202611.csv"),
        ("請求 2026-10-05.xlsx", "請求 2027-01-06.xlsx", "請求 2026-11-05 (2).xlsx"),
        ("9月分 台帳[東].csv", "10月分 台帳[東].csv", "10月分 台帳[西].csv"),
        ("1234567_2026上期.csv", "1234567_2026下期.csv", "7654321_2026下期.csv"),
    ],
)
def test_a_pattern_fits_next_months_file_and_no_other(name, next_month, another):
    pattern = pattern_of(name)
    assert [fits_file(f"dir/{each}", pattern) for each in (name, next_month, another)] == [True, True, False]


def test_a_row_of_the_mapping_holds_for_its_scope_and_the_narrowest_wins():
    east = write_csv("a_202606.csv", bills(EAST, 契約種別="一般料金"))
    west = write_csv("a_west.csv", bills(WEST, 4, 契約種別="一般料金"))
    rows = [("固定値", "", "事業者", WEST, "a_west*"), ("固定値", "", "事業者", EAST, "a_*.csv")]
    assert outcomes(check(east, west, mapping=mapping(*rows))) == [("ok",)] * 6
    done = check(east, west, mapping=mapping(("固定値", "", "事業者", EAST, "a_??????.csv")))
    assert [row.status for row in done] == ["ok"] * 3 + ["unverifiable"] * 3


def test_one_header_may_mean_different_things_in_two_files():
    def with_columns(rows, usage, total):
        return [{**row, usage: row["使用量"], total: row["ガス料金"]} for row in rows]

    own = {"事業者": EAST, "契約種別": "一般料金"}
    files = [
        write_csv(name, [{k: v for k, v in row.items() if k not in ("使用量", "ガス料金")} for row in rows])
        for name, rows in (
            ("one.csv", with_columns(bills(EAST, **own), "X", "Y")),
            ("two.csv", with_columns(bills(EAST, 4, **own), "Y", "X")),
        )
    ]
    rows = [("列", "X", "使用量", "", ""), ("列", "Y", "ガス料金", "", "")]
    rows += [("列", "Y", "使用量", "", "two"), ("列", "X", "ガス料金", "", "two")]
    assert outcomes(check(*files, mapping=mapping(*rows))) == [("ok",)] * 6


@pytest.mark.parametrize("target", ["tokyo-general", "一般料金(東京地区等)"])
def test_a_row_for_every_file_moves_no_other_utilitys_bills(target):
    export = write_csv("bills.csv", bills(WEST, 事業者=WEST, 契約種別="一般料金"))
    done = check(export, mapping=mapping(("値", "一般料金", "契約種別", target, "")))
    assert outcomes(done) == [("ok",)] * 3


def test_a_files_name_suggests_its_utility_and_proves_nothing_by_itself():
    rows = [
        {"お客さま番号": "K1", "契約種別": "一般料金", "検針月": "2025-04", "使用量": 30, "ガス料金": 5800}
    ]
    (row,) = Checked(write_csv("4月分大阪ガス明細.csv", rows), lang="en")
    assert (row.tariff, row.status) == ("osaka-general", "review")
    assert "guess:tariff" in row.codes and "suggests 大阪ガス" in row.message


def test_files_named_after_their_utilities_need_neither_column():
    files = [write_csv(f"{EAST}_202606.csv", bills(EAST)), write_csv(f"{WEST}.csv", bills(WEST, 4))]
    assert outcomes(check(*files)) == [("ok",)] * 6
    swapped = check(write_csv(f"{WEST}_202606.csv", bills(EAST)))
    assert {row.status for row in swapped} == {"review"} and not swapped.is_ready


@pytest.mark.parametrize("name", ["店舗別ガス料金.csv", "都市ガス_2026.csv", "電気・ガス.csv"])
def test_a_word_about_gas_is_no_utility(name):
    with pytest.raises(reconcile.ReconcileError, match="which utility"):
        check(write_csv(name, bills(EAST)))


def test_the_only_tariff_of_a_name_outranks_a_files_name_only_if_it_gives_the_bills():
    assert outcomes(Checked(write_csv("東京ガス.csv", [AIRCON]))) == [("ok",)]
    (row,) = Checked(write_csv("東京ガス.csv", [AIRCON | {"total": 30_000}]), lang="en")
    assert (row.status, row.codes) == ("unverifiable", ("no-tariff",)) and "南日本" not in row.message
    assert Checked(write_csv("bills.csv", [AIRCON | {"total": 30_000}]))[0].status == "overcharged"


@pytest.mark.parametrize(
    "contract", ["業務用季節別契約", "小型空調契約", "業務用季節別契約1種", "空調夏期契約"]
)
def test_bills_with_no_utility_that_cannot_be_priced_are_asked_about(contract):
    rows = [
        {**row, "使用期間開始日": "2026-09-11", "使用期間終了日": "2026-10-10"}
        for row in bills(EAST, count=2)
    ]
    done = Checked(write_csv("homes.csv", [{**row, "契約種別": contract} for row in rows]), lang="en")
    assert {row.status for row in done} == {"unverifiable"}
    assert all("which" in row.message.lower() and "utility" in row.message for row in done)
    assert not any("If it means" in row.message for row in done)


def test_another_utilitys_tariff_is_never_offered():
    (row,) = check(
        write_csv("bills.csv", bills(EAST, count=1, 事業者="東京ガス", 契約種別="シニア・エコ割契約"))
    )
    assert row.codes == ("no-tariff",) and "室蘭" not in row.message


@pytest.mark.parametrize("billed_as", [None, "一般料金", "一般", "A01"])
def test_the_list_gives_the_utility_and_the_tariff(billed_as):
    more = {"契約種別": billed_as} if billed_as else {}
    export = write_csv("portal.csv", bills(EAST, **more) + bills(WEST, 4, **more))
    rows = [
        {"お客さま番号": f"K{n}", "事業者": EAST if n < 4 else WEST, "契約種別": "一般料金"}
        for n in range(1, 7)
    ]
    done = check(export, contracts=listed(*rows))
    assert outcomes(done) == [("ok",)] * 6 and done.is_ready


def test_a_name_in_the_list_that_leaves_a_choice_is_a_question_and_no_contradiction():
    rows = bills(EAST, 契約種別="一般料金")
    contracts = listed(
        *({"お客さま番号": f"K{n}", "事業者": "東京ガス", "契約種別": "一般料金"} for n in (1, 2, 3))
    )
    done = Checked(write_csv("bills.csv", rows), contracts=contracts, lang="en")
    assert all("guess:tariff" in row.codes and row.tariff.startswith("tokyo-") for row in done)
    assert not any("plan" in row.codes for row in done)


@pytest.mark.parametrize(
    ("in_bills", "in_list"),
    [(("店舗名",), ("お客さま番号", "店舗名")), (("お客さま番号", "店舗名"), ("店舗名",)),
     (("お客さま番号", "店舗コード"), ("店舗コード", "店舗名")), (("店舗名",), ("店舗コード", "店舗名"))],
)  # fmt: skip
def test_a_bill_finds_its_row_by_its_site_where_either_side_has_no_number(in_bills, in_list):
    names = {"お客さま番号": "K1", "店舗名": "一号店", "店舗コード": "S01"}
    (bill,) = bills(WEST, count=1)
    del bill["お客さま番号"]
    export = write_csv("bills.csv", [bill | {key: names[key] for key in in_bills}])
    contracts = listed({key: names[key] for key in in_list} | {"事業者": WEST, "契約種別": "一般料金"})
    done = check(export, contracts=contracts)
    assert outcomes(done) == [("ok",)] and done.is_ready


def test_another_number_at_a_listed_site_is_another_supply():
    export = write_csv("bills.csv", bills(WEST, count=2, 店舗名="一号店"))
    contracts = listed({"お客さま番号": "K1", "店舗名": "一号店", "事業者": WEST, "契約種別": "一般料金"})
    assert [row.status for row in check(export, contracts=contracts)] == ["ok", "unverifiable"]


@pytest.mark.parametrize(("in_list", "is_ready"), [(6, True), (4, False), (3, False), (2, True)])
def test_the_supplies_that_the_list_lacks_are_one_question(cli, in_list, is_ready):
    export = write_csv("bills.csv", bills(EAST, count=6, 事業者=EAST, 契約種別="一般料金"))
    contracts = listed(*({"お客さま番号": f"K{n + 1}", "部門": "東部"} for n in range(in_list)))
    done = check(export, contracts=contracts)
    assert outcomes(done) == [("ok",)] * 6 and done.is_ready == is_ready
    said = cli("check", export, "--tariffs", "notice.csv", "--contracts", contracts, "--no-report").out
    assert said.count("Are they yours?") == (in_list < 6)


def test_a_towns_gas_works_is_known_with_or_without_its_bureau():
    rows = [
        {
            "事業者": "架空市ガス水道局",
            "契約": "一般料金",
            "検針月": "2026-06",
            "基本料金": 900,
            "調整単位料金": 210,
        }
    ]
    export = write_csv("bills.csv", bills(EAST, 事業者="架空市", 契約種別="一般料金"))
    assert outcomes(Checked(export, tariffs=write_csv("town.csv", rows))) == [("ok",)] * 3


def test_one_utilitys_notice_does_not_price_a_file_of_which_it_gives_no_bill():
    only_east = write_csv(
        "east.csv",
        [{"事業者": EAST, "契約": "一般料金", "検針月": "2026-06", "基本料金": 900, "調整単位料金": 210}],
    )
    east = write_csv("meisai.csv", bills(EAST, 契約種別="一般料金"))
    west = write_csv("meisai (1).csv", bills(WEST, 4, 契約種別="一般料金"))
    done = check(east, west, tariffs=only_east)
    assert [row.status for row in done] == ["ok"] * 3 + ["unverifiable"] * 3
    assert "Which utility sent the bills in meisai (1).csv" in done[3].message
    alone = check(west, tariffs=only_east)
    assert all(row.status == "review" and "guess:tariff" in row.codes for row in alone)


def test_bills_that_only_come_near_a_shipped_tariff_are_not_taken_for_its():
    totals = {51: 12_495, 133: 30_462, 253: 56_724, 127: 29_148, 147: 33_530, 338: 74_414, 52: 12_714}
    rows = [
        {
            "お客さま番号": usage,
            "契約種別": "一般料金",
            "検針日": "2026-10-10",
            "使用量": usage,
            "ガス料金": yen,
        }
        for usage, yen in totals.items()
    ]
    assert {row.tariff for row in Checked(write_csv("meisai.csv", rows))} == {"一般料金"}


def at_site(row, name):
    return {"店舗名": name, **{key: cell for key, cell in row.items() if key != "お客さま番号"}}


def test_a_site_that_changes_its_utility_is_priced_by_its_days():
    row = {"店舗名": "若葉", "契約種別": "一般料金", "開栓日": "", "閉栓日": ""}
    contracts = listed(
        row | {"事業者": EAST, "閉栓日": "2026-08-13"}, row | {"事業者": WEST, "開栓日": "2026-08-14"}
    )
    done = check(write_csv("bills.csv", [at_site(bills(EAST)[0], "若葉店")]), contracts=contracts)
    assert outcomes(done) == [("ok",)] and done.is_ready


def test_drafted_numbers_excuse_no_site_from_its_bill_and_join_it_by_its_name():
    sites = [{"店舗名": name, "事業者": EAST} for name in ("一号店", "二号店")]
    export = write_csv("bills.csv", bills(EAST, count=1, 事業者=EAST, 契約種別="一般料金"))
    draft = reconcile.supplies(
        export, output="draft.csv", contracts=listed(*sites), tariffs=notice(), lang="ja"
    )
    *head, drafted = draft.read_text(encoding="utf-8-sig").splitlines()
    assert "どの店舗の請求ですか" in drafted and not check(export, contracts=draft).is_ready
    for lines, is_ready in ((head, False), (head[:-1], True)):
        draft.write_text("\n".join([*lines, f"一号店{drafted}"]), encoding="utf-8-sig")
        assert check(export, contracts=draft).is_ready == is_ready


def test_a_drafted_supply_lacks_no_bill_before_its_first():
    own = {"事業者": EAST, "契約種別": "一般料金"}
    may = {"使用期間開始日": "2026-04-11", "使用期間終了日": "2026-05-10"}
    export = write_csv("bills.csv", [*bills(EAST, count=2, **own, **may), *bills(EAST, **own)])
    draft = reconcile.supplies(export, output="draft.csv", tariffs=notice())
    reconcile.check(export, contracts=draft, tariffs=notice(), output="report.xlsx", lang="en")
    texts = [cell for sheet in openpyxl.load_workbook("report.xlsx") for row in sheet.values for cell in row]
    assert any("0 contract(s) with no bill" in str(cell) for cell in texts)


def test_a_utilitys_own_tariff_proves_its_bills_wrong_even_if_all_are():
    Path("own.toml").write_text(
        tariff_text("{ basic = 900, unit = 200 }", name='"一般料金"'), encoding="utf-8"
    )
    may = {"使用期間開始日": "2026-04-11", "使用期間終了日": "2026-05-10"}
    files = [
        write_csv(name, bills(EAST, count=5, 契約種別="一般料金", **days))
        for name, days in (("may.csv", may), ("june.csv", JUNE))
    ]
    assert {row.status for row in check(*files, tariffs="own.toml")} == {"overcharged"}
