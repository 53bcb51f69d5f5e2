"""Openings, closings and bills after them, by the contract list's dates. The tariff is that of tests.months.

An opening or a closing of up to 29 days is prorated. Over 27 days, 30 m3 is 33 m3 a month, and so on table B:
1,232 x 27 / 30 is 1,108.80, and with 209.80 x 30 that is 7,402 yen. A whole month is 7,526.
"""

from pathlib import Path

import pytest

import reconcile
from reconcile.core.decisions import Decision
from reconcile.intake.bills.list_reader import read_contracts
from reconcile.intake.tables.headers import Renaming
from tests.folder.test_closed_bills import close
from tests.months import TARIFF, day, row, slip
from tests.support import outcomes, sheet_text, write_csv

OK, AFTER = ("ok",), ("overcharged", "after-closing")
PAST, BEFORE, ASKED = (("review", code) for code in ("field:period", "before-opening", "may-be-closed"))
PRORATED = 7402
# The 27 days from 11 October to 6 November.
LAST = row(11, 今回検針日=day(11, 6), ガス料金=PRORATED)
# The 27 days from 15 October, whose previous reading is that of the opening day.
FIRST = row(11, 前回検針日=day(10, 15), ガス料金=PRORATED)


@pytest.fixture
def listed(trial):
    def check(sites, *rows, **options):
        sites = [{"お客さま番号": "1", "店舗名": "北店"} | site for site in sites]
        return trial(*rows, contracts=write_csv("c.csv", sites), **options)

    return check


@pytest.mark.parametrize("header", ["閉栓日", "閉店日", "適用終了日", "closed", "閉所日", "廃園年月日"])
def test_the_last_bill_is_a_closing_and_the_next_is_overcharged_in_full(listed, header):
    found = listed([{header: day(11, 6)}], row(10), LAST, row(12, 0), row(13, 0), row(14, 0))
    assert outcomes(found) == [OK, OK, AFTER, AFTER, AFTER]
    assert [(r.expected_total, r.difference) for r in found][2] == (0, 858)
    assert not any("differ" in text for text in found.summary.notices)
    [unprorated] = listed([{header: day(11, 6)}], LAST | {"ガス料金": 7526})
    assert (unprorated.status, unprorated.difference) == ("overcharged", 124)


@pytest.mark.parametrize("header", ["開栓日", "開店日", "開所日"])
def test_the_first_bill_is_an_opening(listed, header):
    assert outcomes(listed([{header: day(10, 15)}], FIRST, row(12))) == [OK, OK]
    [unprorated] = listed([{header: day(10, 15)}], FIRST | {"ガス料金": 7526})
    assert (unprorated.status, unprorated.difference) == ("overcharged", 124)


def test_a_contract_with_another_after_it_ends_in_no_closing(listed):
    sites = [{"end": day(11, 6)}, {"start": day(11, 7)}]
    assert outcomes(listed(sites, LAST | {"ガス料金": 7526}, row(12, 前回検針日=day(11, 6)))) == [OK, OK]


@pytest.mark.parametrize(
    ("sites", "rows", "expected"),
    [
        # The gas was opened before the shop, or closed after it.
        ([{"開店日": day(11, 20)}], [FIRST, row(12)], [OK, OK]),
        ([{"閉店日": day(10, 31)}], [row(10), LAST], [OK, OK]),
        ([{"閉店日": day(10, 31)}], [row(11), row(12, 0)], [OK, AFTER]),
        ([{"閉店日": day(10, 5)}], [LAST | {"検針区分": "閉栓"}], [OK]),
        ([{"閉店日": day(10, 5), "閉栓日": day(11, 6)}], [LAST, row(12, 0)], [OK, AFTER]),
        ([{"閉店日": day(10, 5), "閉栓日": ""}], [row(11, 0)], [AFTER]),
        ([{"閉栓日": day(10, 20)}], [row(11)], [PAST]),
        ([{"閉栓日": day(11, 9)}], [row(11)], [PAST]),
        ([{"解約日": day(11, 9)}], [row(11)], [PAST]),
        ([{"閉栓日": day(10, 5)}], [LAST | {"検針区分": "閉栓"}], [PAST]),
        ([{"閉店日": day(7, 5)}], [LAST | {"検針区分": "閉栓"}], [PAST]),
        ([{"閉栓日": day(11, 6), "end": day(11, 30)}], [row(12)], [AFTER]),
        # Before it opened, unless something else was running on its number.
        ([{"開栓日": day(10, 15)}], [row(10), row(11), row(12)], [BEFORE, BEFORE, OK]),
        ([{"開店日": day(13, 5)}], [row(11), row(12)], [BEFORE, OK]),
        ([{"閉栓日": day(7), "開栓日": day(10, 15)}], [row(11)], [BEFORE]),
        ([{"開栓日": day(12)}, {"店舗名": "北別館"}], [row(11)], [OK]),
        ([{}, {"開栓日": day(12), "start": day(12)}], [row(11)], [OK]),
        # Words with no day, and days under other headers.
        ([{"状態": "閉所済"}], [row(10), LAST], [ASKED, ASKED]),
        ([{"状態": "閉店", "閉栓日": day(11, 6)}], [LAST], [OK]),
        ([{"状態": "閉店", "end": day(11, 6)}], [LAST], [OK]),
        ([{"状態": "閉店", "end": day(24)}], [row(11)], [ASKED]),
        ([{"状態": "閉店"}, {"店舗名": "北別館"}], [row(11)], [OK]),
        ([{"状態": "廃止"}, {"start": day(3)}], [row(11)], [OK]),
        ([{"備考": "2026/10/31 閉店"}], [row(10), row(11)], [OK, ASKED]),
        ([{"移転日": day(10, 31)}], [row(10), row(11)], [OK, ASKED]),
        ([{"入居日": day(15)}], [row(11)], [BEFORE]),
        (
            [{"休館日": "年中無休", "閉店": "21:00", "点検終了日": day(3), "電気解約日": day(3)}],
            [row(11)],
            [OK],
        ),
        ([{"休館日": day(10, 5)}], [row(11)], [AFTER]),
        ([{"開所日": day(1), "休止日": day(3), "再開日": day(6)}], [row(11)], [OK]),
        # Remarks, and a month alone.
        ([{"閉店日": "2026/11/6（閉栓済）"}], [LAST, row(12, 0)], [OK, AFTER]),
        ([{"閉店日": "2026年11月"}], [LAST, row(13, 0)], [OK, AFTER]),
        ([{"閉店日": "2026年11月"}], [row(11), row(12)], [OK, OK]),
        ([{"閉店日": "9999/12/31", "開店日": "1932年"}], [row(12)], [OK]),
        ([{"閉店日": "2026/13/1"}], [row(12)], [("unverifiable", "no-contract-data")]),
        # It opens again, on the same row or on another.
        ([{"閉栓日": day(7), "開栓日": day(10, 15)}], [row(7), row(8, 0), FIRST], [OK, AFTER, OK]),
        ([{"閉店日": day(8, 5)}, {"開店日": day(10, 25)}], [row(8), row(9, customer="2"), FIRST], [OK] * 3),
        ([{"閉店日": day(8, 5)}, {"店舗名": "北別館"}], [row(12)], [OK]),
        ([{"閉店日": day(8, 5)}, {"店舗名": "北別館", "閉店日": day(14)}], [row(12)], [OK]),
        # Whatever its tariff.
        ([{"閉店日": day(11, 6)}], [row(12, 契約種別="謎の契約")], [AFTER]),
        ([{"閉店日": day(11, 6)}], [row(12, 契約種別="", 事業者="試験ガス")], [AFTER]),
        # Nothing is charged, or it is taken back.
        ([{"閉店日": day(11, 6)}], [row(12, 0, ガス料金=0)], [OK]),
        ([{"閉店日": day(11, 6)}], [row(12, 0, ガス料金=0, 延滞利息=99)], [("review", "field:period")]),
        ([{"閉店日": day(11, 6)}], [row(12, 0), row(12, 0, 伝票区分="取消")], [("cancelled",)] * 2),
    ],
)
def test_what_the_dates_make_of_bills(listed, sites, rows, expected):
    assert outcomes(listed(sites, *rows)) == expected


def test_a_site_that_opens_again_under_a_new_number_is_found_by_its_name(listed):
    sites = [{"閉店日": day(3)}, {"お客さま番号": "2", "開店日": day(10, 15)}]
    assert listed(sites, FIRST | {"お客さま番号": "", "店舗名": "北店"}).summary.clean


def test_a_slip_settles_a_bill_after_the_closing(listed):
    found = listed([{"閉栓日": day(11, 6)}], slip(12, -858), earlier=[[LAST, row(12, 0)]])
    assert outcomes(found)[0][0] == "ok" and found.summary.clean


@pytest.mark.parametrize("header", ["閉栓日", "閉店日", "end"])
def test_a_few_days_gas_after_the_last_day_is_overcharged_in_full(listed, header):
    # 1,232 x 9 / 30 + 209.80 x 10.
    found = listed([{header: day(10, 10)}], row(11, 10, 今回検針日=day(10, 19), ガス料金=2467))
    assert outcomes(found) == [AFTER] and found.summary.overcharged == 2467


@pytest.mark.parametrize(
    ("key", "header", "month", "outcome"),
    [
        ("閉栓日", "検針月", "2026-11", OK),
        ("閉栓日", "検針月", "2026-12", AFTER),
        ("閉栓日", "請求年月", "2026-12", PAST),
        ("閉店日", "検針月", "2026-12", PAST),
        ("閉店日", "検針月", "2027-01", AFTER),
        ("開栓日", "検針月", "2026-11", OK),
        ("開栓日", "検針月", "2026-10", BEFORE),
    ],
)
def test_a_bill_with_only_a_month(listed, key, header, month, outcome):
    bill = {key: value for key, value in row(1).items() if "検針日" not in key} | {header: month}
    assert outcomes(listed([{key: day(11, 20)}], bill)) == [outcome]


def test_a_bill_before_the_opening_holds_its_own_month_and_no_later_one(cli, listed):
    sites = [{"開栓日": day(11, 11)}]
    assert listed(sites, row(12, 前回検針日=day(11, 11)), earlier=[[row(10)]]).summary.clean
    cli("init", ".", "--lang", "en")
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    write_csv("contracts.xlsx", [{"お客さま番号": "1"} | sites[0]])
    assert not reconcile.close(write_csv("ledger.csv", [row(11)])).closed
    assert close("ledger.csv", decision=Decision.ACCEPTED).closed
    done = close(write_csv("ledger.csv", [row(11), row(12)]))
    assert done.closed and outcomes(done.check) == [("skipped", "already-closed"), OK]


@pytest.mark.parametrize(
    ("dates", "is_due"),
    [
        ({}, True),
        ({"開店日": day(11, 1)}, True),
        ({"開店日": day(12, 1)}, False),
        ({"開店日": "2027年1月予定"}, False),
        ({"開店日": "未定"}, False),
        ({"開園予定日": day(16, 1)}, False),
        ({"閉栓日": day(12, 2)}, True),
        ({"閉店日": day(12, 2)}, False),
        ({"閉店日": day(11, 30)}, False),
        ({"閉店日": "閉店済"}, False),
        ({"閉店日": "営業中"}, True),
        # A remark's day counts, and one with no year may be yet to come.
        ({"備考": "閉園"}, False),
        ({"備考": "2027/1/31閉園"}, True),
        ({"備考": "2026/11/30閉園"}, False),
        ({"備考": "1月末閉園"}, True),
        ({"備考": "2026/4/1開園予定"}, True),
        ({"備考": "2027/4/1開園予定"}, False),
        ({"閉店日": day(3), "開店日": day(9)}, True),
        ({"閉店日": day(3), "開店日": day(15)}, False),
    ],
)
def test_which_sites_are_due_a_bill(listed, dates, is_due):
    assert listed([{}, {"お客さま番号": "2", "店舗名": "南店"} | dates], row(12)).summary.clean != is_due


def test_it_is_claimed_and_a_date_that_is_entered_later_changes_no_closed_bill(cli):
    cli("init", ".", "--lang", "en")
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    november = [row(11, 前回検針日=day(10, 9)), row(11, customer="2"), row(11, customer="3")]
    assert reconcile.close(write_csv("ledger.csv", november)).closed
    sites = [{"お客さま番号": "1", "開栓日": day(10, 9)}, {"お客さま番号": "2", "閉栓日": day(11)}]
    write_csv("contracts.xlsx", [*sites, {"お客さま番号": "3"}])
    write_csv("ledger.csv", [*november, row(12), row(12, 0, "2"), row(12, customer="3")])
    found = reconcile.check("ledger.csv", folder=".", output="r.xlsx", role="customer")
    assert outcomes(found) == [*[("skipped", "already-closed")] * 3, OK, AFTER, OK]
    claim = sheet_text("r_papers/claims.xlsx", "1 試験ガス")
    assert "858.0 0.0 858.0 Billed after closing\nThe supply ended on 2026-11-10" in claim


def test_a_closed_shop_on_a_utilitys_notice():
    """The rates are invented. 747 m3 in 25 days is on the last table: 12,602 x 25 / 30 + 154.09 x 747."""
    names = {"事業者": "東京ガス", "契約": "一般料金(東京地区等)", "検針月": "2026-11"}
    tables = ((800, 6442, "161.79"), ("", 12602, "154.09"))
    notice = [
        names | {"使用量の上限": up_to, "基本料金": basic, "調整単位料金": unit}
        for up_to, basic, unit in tables
    ]
    site = {"お客さま番号": "1", "事業者": "東京ガス", "契約種別": names["契約"], "適用終了日": "2026-11-02"}
    bills = [
        row(11, 747, 前回検針日=day(10, 8), 今回検針日=day(11, 2), ガス料金=125_606, 事業者="東京ガス"),
        row(12, 0, 前回検針日=day(11, 9), 今回検針日=day(12, 8), ガス料金=909, 事業者="東京ガス"),
    ]
    given = {"tariffs": write_csv("n.csv", notice), "contracts": write_csv("c.csv", [site])}
    found = reconcile.check(write_csv("b.csv", bills), **given)
    assert outcomes(found) == [OK, AFTER] and found.summary.overcharged == 909


def test_no_usage_after_a_closing_is_no_stopped_meter(listed):
    earlier = [[row(month, 60) for month in range(3, 11)]]
    assert outcomes(listed([{"閉店日": day(10, 5)}], row(11, 0), row(12, 0), earlier=earlier)) == [AFTER] * 2


def test_a_site_with_no_number_is_missed_only_if_it_was_billed_before(listed):
    sites = [{"お客さま番号": number, "店舗名": f"{number}号店"} for number in "123"] + [
        {"お客さま番号": "未定"}
    ]
    months = [[row(month, customer=number) for number in "123"] for month in (11, 12)]
    assert listed(sites, *months[1], earlier=[months[0]]).summary.clean
    assert not listed(
        sites, *months[1], earlier=[[*months[0], row(11, customer="", 店舗名="北店")]]
    ).summary.clean


def test_nothing_accrues_after_the_closing(listed):
    listed([{"閉店日": day(12, 20)}], row(12))
    [line] = reconcile.accrue("bills.csv", as_of="2026-12-31", tariffs="trial.toml", contracts="c.csv")
    assert line.accrued_to == day(12, 20)


@pytest.mark.parametrize(
    ("in_list", "on_bill", "is_listed"),
    [
        ("さくら台ガス", "さくら台都市ガス株式会社", True),
        ("さくら台都市ガス", "さくら台瓦斯", True),
        ("さくら台", "さくら台ガスエナジー", True),
        ("さくら台ガス", "みどり野ガス", False),
        ("東京ガス", "東京ガス山梨", False),
    ],
)
def test_a_list_may_shorten_a_utilitys_name(listed, in_list, on_bill, is_listed):
    report = listed([{"ガス会社": in_list}], row(12, ガス会社=on_bill), output="o.xlsx", lang="ja")
    assert ("契約一覧にない供給先" not in sheet_text(report.report, "概要")) == is_listed


@pytest.mark.parametrize(
    ("header", "site"), [("園名", "北園"), ("工場名称", "北園"), ("校舎名", "北園"), ("引落支店名", None)]
)
def test_any_kind_of_place_names_a_site(listed, header, site):
    path = write_csv("c.csv", [{"お客さま番号": "1", header: "北園"}])
    assert read_contracts(Path(path), Renaming())[0][0].site == site
