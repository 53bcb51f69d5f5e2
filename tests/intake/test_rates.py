"""Prices, notice sheets and the tariff form."""

from datetime import date
from decimal import Decimal

import openpyxl
import pytest

import reconcile
from tests.support import SAMPLES, bill, outcomes, period, sheet_rows, sheet_text, write_csv

ADJUSTMENT = {"tariff": "yamanashi-water-heater", "reading_month": "2017-01", "adjustment": 1}
IMPORTS = [
    {"month": f"2016-{month:02}", "fuel": "lng", "tonnes": 10, "thousand_yen": 380} for month in (8, 9, 10)
]
WINDOW = {"from": "2016-08", "to": "2016-10", "lng": 38000, "propane": 35000}
# Muroran, February 2023, with the published 152,010 and 96,760: 11,000 + (111.74 + 90.64) x 100.
MURORAN = bill(tariff="シニア・エコ割契約", usage=100, total=31238, **period("2023-01-11", "2023-02-10"))


@pytest.fixture
def prices(tmp_path):
    return lambda *rows: {"prices": write_csv(tmp_path / "prices.csv", rows)}


def test_the_shipped_prices_need_no_option(one):
    assert one(MURORAN, prices=None).status == "ok"


def test_trade_statistics_are_averaged_by_quantity(one, prices):
    """38,000 a tonne over all; the mean of the three months' prices would be 40,000."""
    lng = [("2016-08", 3000, 90_000), ("2016-09", 1000, 40_000), ("2016-10", 1500, 79_000)]
    rows = [{"年月": m, "原料": "LNG", "数量(トン)": t, "価額(千円)": y} for m, t, y in lng]
    rows += [{"年月": m, "原料": "プロパン", "数量(トン)": 10, "価額(千円)": 350} for m, _, _ in lng]
    assert one(bill(), **prices(*rows), output="r.xlsx").status == "ok"
    assert "worked from trade statistics" in sheet_text("r.xlsx", "Rates")


def test_a_published_adjustment_is_used_and_reported_as_unchecked(one, prices):
    given = prices({"事業者": "東京ガス山梨", "検針月": "2017年1月", "調整額": "▲12.73"})
    assert one(bill(), **given, output="r.xlsx").status == "ok"
    assert "itself not checked" in sheet_text("r.xlsx", "Rates")


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        ([WINDOW | {"lng": 38}], r"C2 \(lng\): 38 is not plausible as yen per tonne"),
        ([WINDOW | {"to": "2016-11"}], "must be three months"),
        ([WINDOW, WINDOW | {"lng": 39000}], "another row gives a different value"),
        ([WINDOW | {"lng": "未定"}], "C2"),
        ([{"tariff": "どこかの契約", "reading_month": "2017-01", "adjustment": 1}], "no price table for"),
        ([WINDOW | {"lng": 3_800_000}], "not plausible"),
        ([IMPORTS[0], IMPORTS[0] | {"thousand_yen": 390}], "different value"),
        ([ADJUSTMENT | {"adjustment": -1273}], "C2"),
        ([{"reading_month": "2017-01", "yen_per_m3": -3000}], "B2"),
    ],
)
def test_faulty_prices_are_refused(check, prices, rows, says):
    with pytest.raises(reconcile.ReconcileError, match=says):
        check(bill(), **prices(*rows))


def test_an_adjustment_given_with_and_without_the_subsidy_loads_with_a_notice(check, prices):
    rows = [ADJUSTMENT | {"holds_subsidy": flag} for flag in ("有", "無")]
    assert any("D3" in n and "says otherwise" in n for n in check(bill(), **prices(*rows)).summary.notices)


def test_statistics_that_contradict_an_average_are_refused(check, tmp_path):
    files = [write_csv(tmp_path / "a.csv", [WINDOW | {"lng": 39000}]), write_csv(tmp_path / "s.csv", IMPORTS)]
    with pytest.raises(reconcile.ReconcileError, match="different value"):
        check(bill(), prices=files)


def test_a_window_is_invented_if_any_of_its_fuels_is(check, prices):
    propane = [row | {"fuel": "propane", "thousand_yen": 350, "illustrative": "有"} for row in IMPORTS]
    notices = check(bill(), **prices(*IMPORTS, *propane), tariffs=None).summary.notices
    assert any("invented" in notice.lower() for notice in notices)


def test_a_supplied_window_that_differs_replaces_the_shipped_one_whole_and_is_pointed_out(check, prices):
    same = check(MURORAN, **prices({"from": "2022-09", "to": "2022-11", "lng": 152010}))
    assert outcomes(same) == [("ok",)]
    result = check(MURORAN, **prices({"from": "2022-09", "to": "2022-11", "lng": 150000}))
    assert outcomes(result) == [("unverifiable", "no-prices")]
    assert any("150,000 is used, but differs from the published 152,010" in n for n in result.summary.notices)


def test_the_missing_windows_come_as_a_sheet_to_fill_in(check, one):
    check(bill(), bill(**period("2017-01-13", "2017-02-12")), MURORAN, prices=None, output="r.xlsx")
    assert [row[:2] for row in sheet_rows("rates-to-confirm.xlsx", "Import prices")[3:]] == [
        ["2016-08", "2016-10"],
        ["2016-09", "2016-11"],
    ]
    book = openpyxl.load_workbook("rates-to-confirm.xlsx")
    sheet = book["Import prices"]
    sheet["C4"], sheet["E4"] = 38000, 35000
    book.save("rates-to-confirm.xlsx")
    rows = check(
        bill(), bill(**period("2017-01-13", "2017-02-12")), prices="rates-to-confirm.xlsx", output="r.xlsx"
    )
    assert [row.status for row in rows] == ["ok", "unverifiable"]
    assert sheet_rows("rates-to-confirm.xlsx", "Import prices")[3][2] == 38000


def test_the_national_subsidy(one):
    subsidised = MURORAN | {"total": 31238 - 3000}
    assert outcomes([one(subsidised, prices=None)]) == [("review", "assume:subsidy=national")]
    assert one(subsidised, prices=None, assume={"subsidy": "national"}).status == "ok"
    assert (
        one(MURORAN | {"contract_annual": 10_000_000}, prices=None, assume={"subsidy": "national"}).status
        == "ok"
    )


def test_after_its_last_month_the_subsidy_is_unknown_until_supplied(one, tariff, prices):
    folder = tariff(more="[subsidy]\nnational = true")
    row = bill(tariff="test", usage=10, total=3000)
    assert one(row | period("2025-05-11", "2025-06-10"), tariffs=folder).status == "ok"
    late = row | period("2026-07-11", "2026-08-10", total=2920)
    assert one(late, tariffs=folder).codes == ("off-estimate", "no-prices")
    assert one(late, tariffs=folder, **prices({"reading_month": "2026-08", "yen_per_m3": 8})).status == "ok"


def notice(month="2023-02", limit="", basic=1200, unit=150, **more):
    return {
        "事業者": "架空ガス",
        "契約": "一般料金",
        "検針月": month,
        "上限": limit,
        "基本料金": basic,
        "調整単位料金": unit,
    } | more


def test_a_notice_sheet_is_a_whole_tariff_and_holds_the_subsidy(check, tmp_path):
    sheet = write_csv(
        tmp_path / "notice.csv",
        [notice(), notice(limit=20, basic=800, unit=170), notice("2023-03", unit=140)],
    )
    row = bill(customer_id="", tariff="一般料金", **period("2023-01-11", "2023-02-10"))
    rows = [
        row | {"usage": 20, "total": 4200},
        row | {"usage": 30, "total": 5700},
        row | {"usage": 30, "total": 4800},
    ]
    rows += [row | {"usage": 30, "total": 5400}, row | period("2023-03-11", "2023-04-10")]
    assert outcomes(check(*rows, tariffs=sheet, assume={"subsidy": "national"})) == [
        ("ok",),
        ("ok",),
        ("undercharged", "subsidy-undue"),
        ("undercharged", "fuel-month"),
        ("unverifiable", "no-tariff"),
    ]


def test_a_notice_for_a_shipped_tariff_keeps_its_discount_and_names(one, tmp_path):
    sheet = write_csv(tmp_path / "n.csv", [notice("2026-11", 事業者="東京ガス山梨", 契約="高効率給湯器契約")])
    assert (
        one(bill(usage=30, total=5700 - 171, **period("2026-10-11", "2026-11-10")), tariffs=sheet).status
        == "ok"
    )


def test_a_faulty_notice_names_its_cell(cli, tmp_path):
    sheet = write_csv(tmp_path / "n.csv", [notice(limit=20), notice(limit=20, basic=-5), notice()])
    ran = cli("tariffs", "validate", sheet)
    assert (
        ran.status == 2
        and "E3 (基本料金): -5 is negative" in ran.err
        and "D3 (上限): the limit 20 is repeated" in ran.err
    )


def test_a_chains_invoices_are_checked_in_full_from_the_notice_alone():
    rows = list(
        reconcile.check(SAMPLES / "chain" / "invoices.xlsx", tariffs=SAMPLES / "chain" / "notice.xlsx")
    )
    assert len(rows) == 40
    assert {row.customer_id: row.codes for row in rows if row.status != "ok"} == {
        "S007": ("table",),
        "S026": ("transposed",),
    }


def test_the_sample_form_gives_tokyo_gass_published_model_bill():
    quote = reconcile.quote(
        "tokyo-gas-general", "2016-09-11", "2016-10-10", 32, tariffs=SAMPLES / "tokyo-gas"
    )
    assert (quote.unit_price, quote.total) == (Decimal("107.60"), 4480)


@pytest.fixture
def form(cli):
    def fill(terms, rates, seasons=()):
        cli("template", "tariff", "-o", "form.xlsx", "--lang", "ja")
        book = openpyxl.load_workbook("form.xlsx")
        terms = {
            "事業者": "架空ガス",
            "契約名": "架空契約",
            "実施日": date(2021, 6, 11),
            "消費税率(%)": 10,
            "ID": "test",
        } | terms
        for label, value, _ in book["基本"].iter_rows(min_row=4):
            value.value = terms.pop(label.value, None)
        assert not terms
        for name, rows in (("料金表", rates), ("季節", seasons)):
            for row in rows:
                book[name].append(row)
        book.save("form.xlsx")
        return "form.xlsx"

    return fill


def test_a_form_with_plans_seasons_a_discount_and_payment(form):
    terms = {
        "割引率(%)": "5",
        "割引額の端数処理": "1未満切り上げ",
        "支払期限までの日数": 20,
        "遅収料金の割増率(%)": 3,
        "追加の休日": "2/21, 12/29",
    }
    rates = [
        [1, "冬期", None, None, 1001, 150],
        [1, "その他", None, None, 1001, 100],
        [2, None, None, None, 500, 300],
    ]
    path = form(terms, rates, [["冬期", "12～3"], ["その他", "4,5,6,7,8,9,10,11"]])
    quote = reconcile.quote("架空契約1種", "2022-01-03", "2022-02-01", 10, tariffs=path)
    assert (quote.total, quote.due_date) == (2501 - 126, date(2022, 2, 22))


def test_a_forms_changeover_by_days(form, tariff):
    path = form(
        {"切替えの方法": "日数按分", "端数を切る使用量": "変更前", "切替え時の基本料金": "変更後の額"},
        [[None] * 4 + [1500, 300]],
    )
    assert (
        reconcile.quote("test", "2021-06-01", "2021-06-30", 20, tariffs=[path, tariff()]).total
        == 1500 + 200 * 6 + 300 * 14
    )


def test_a_range_of_months_may_run_past_twelve_but_a_month_may_not(form, cli):
    rates = [[None, None, None, None, 1000, 150]]
    assert not cli("tariffs", "validate", form({}, rates, [["冬", "12~15"], ["他", "4~11"]])).err
    assert cli("tariffs", "validate", form({}, rates, [["冬", "13, 2, 3"], ["他", "4~12"]])).err


def test_a_forms_faults_name_their_cells(form, cli):
    path = form(
        {"実施日": "4/1/21", "LNGの構成比率": 0.95, "消費税率(%)": 0.1},
        [[None, None, "A", 50, 1000, 150], [None, None, "B", 20, "千円", 140]],
    )
    ran = cli("tariffs", "validate", path)
    assert ran.status == 2
    for says in (
        "sheet '基本' B8 (実施日)",
        "(基準平均原料価格): this key is missing",
        "Write 3 for 3%",
        "sheet '料金表' E5",
        "D5 (使用量の上限): the limit 20",
    ):
        assert says in ran.err
