"""Labels and values with a prefix or a remark, as slips print them. The figures are invented."""

from decimal import Decimal

import pytest

from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.headers import HeaderFinder, Renaming
from tests.intake.sheets import Read

FINDER = HeaderFinder(EXPORT, Renaming())
SAME = {
    "reading_date": "ガス検針日 今回ガス検針日 ①検針日 検針日※1 今月の検針日：",
    "previous_reading_date": "前回ガス検針日 ガス前回検針日",
    "unit_price": "当月適用単位料金(円/㎥) 今月の単位料金 ガス単価 単位料金(B)",
    "tax": "内ガス料金分消費税 うち消費税等相当額(10%) ガス料金に含まれる消費税等相当額",
    "total": "当月ガス料金（消費税込） 予定請求金額 今回ご請求予定額 ガス料金(①+②) 内ガス料金分 3.ガス料金",
    "total_before_tax": "当月ガス料金(税抜)",
    "usage": "今月のガスご使用量 都市ガス使用量(㎥) ■ご使用量(注1) 使用量実績",
    "period": "ご使用期間(日数)",
    "previous_index": "前回指針(2/22)",
    "estimate_settlement": "前月精算額 前回分推定精算額 先月清算額",
    "carried_late_charge": "前月延滞利息 先月分遅収加算額",
}
OTHER = (
    "前月使用量 前年同月ガス使用量 ガス使用量(前月) 翌月適用単位料金 次回ガス検針日 ガス検針予定日 予定検針日"
    " 検針日(予定) 当月電気使用量 今回水道使用量 適用開始日"
    " 当月基本料金(税抜) 当月請求額(税別) 当月累計使用量 ガス平均使用量"
    " 予定使用量 LPガス使用量 当月ガス料金(千円) 使用量(推定) 使用量(kWh) 使用量2 1月使用量 ガス料金(1/2)"
    " 当月基準単位料金 前回ガス料金 当月入金日 今回延滞利息 当月日数 内電気料金分消費税 当月分 ガス"
)


@pytest.mark.parametrize("key", SAME)
def test_a_label_is_read_through_what_leaves_its_meaning(key):
    labels = SAME[key].split()
    assert {label: (FINDER.claim(label) or "-")[0] for label in labels} == dict.fromkeys(labels, key)


def test_a_word_that_changes_the_meaning_is_never_read_through():
    assert [label for label in OTHER.split() if FINDER.claim(label)] == []


@pytest.mark.parametrize(
    ("headers", "cells", "keys", "expected"),
    [
        ("当月ガス使用量,使用量,ガス料金", "9,21,4365", "usage", "21"),
        ("使用量,当月ガス料金,請求額", "21,9,4365", "total", "4365"),
        ("使用量,当月請求額,金額", "21,9,4365", "total", "4365"),
        ("使用量,ガス使用料,内金額", "21,4365,9", "total", "4365"),
        ("使用量,当月料金,金額", "21,9,4365", "total", "4365"),
        ("使用量,金額,ガス検針日", "21,4365,2026-10-14", "total reading_date", "4365 2026-10-14"),
        ("使用量,ガス料金,従量料金①,従量料金②", "21,4365,3000,194", "volumetric", "-"),
        ("使用量,ガス料金,①基本料金,②従量料金", "21,4365,1171,3194", "basic volumetric", "1171 3194"),
        ("使用量,請求額,ガス使用料金", "21,4365,4365", "volumetric", "-"),
        ("使用量,ガス料金,ガス使用開始日", "21,4365,2019-04-01", "period_start", "-"),
        ("使用量,ガス料金,ガス使用開始日,ガス使用終了日", "21,4365,2019-04-01,", "period_start", "-"),
        ("使用量,ガス料金,ガス検針日", "21,4365,毎月14日", "reading_date", "-"),
        ("使用量,ガス料金,税抜金額", "21,4365円(税込),3969円(税込)", "total total_before_tax", "4365 ?"),
        ("当月ガス使用量,ガス料金", "21(推定),4365", "usage", "?"),
    ],
)
def test_an_exact_header_outranks_and_a_doubtful_one_stays_unread(headers, cells, keys, expected):
    assert Read(f"ガス会社,年月,{headers};試験ガス,2026年10月,{cells}").values(keys) == expected


def test_a_heading_of_plans_is_no_prefix():
    assert Read("ガス会社,年月,使用量,予定;,,,請求額;試験ガス,2026年10月,21,4365").values("total") == ""


def test_a_ledger_reads_items_through_and_suspects_those_that_are_outranked():
    top = "2026年度;ガス会社,項目,4月,5月;試験ガス,当月ガス使用量,21,22;"
    read = Read(top + ",ガス料金①,4365,4500")
    assert (read.values("usage total"), read.left) == ("21 4365; 22 4500", "")
    assert Read(top + ",ガス使用料,4365,4500").values("total") == "4365; 4500"
    assert Read(top + ",ガス料金,4365,4500;,ガス使用料,1200,1300").left == "no-item 5"
    read = Read(top + ",ガス料金,4365,4500;,ガス料金②,1200,1300")
    assert (read.values("usage total"), read.left) == ("21 4365; 22 4500", "no-item 5")


@pytest.mark.parametrize(
    ("parse", "cell", "expected"),
    [
        (dates.loose_day, "6月14日(30日)", (6, 14)),
        (dates.loose_day, "6月14日（水）（30日間）", (6, 14)),
        (dates.span, "5月16日~6月14日まで (30日分)", ((5, 16), (6, 14))),
        (values.unit_price, "152.10円(B)", Decimal("152.10")),
        (values.shown_yen, "1,171.50円【料金表Ｂ】", Decimal("1171.50")),
        (values.signed_volume, "21㎥(30日)", 21),
        (values.index, "1,234(6/14)", 1234),
        (values.with_tax(values.yen), "4,365円(税込)(内消費税等 396円)", 4365),
        (values.yen, "(1,200)", -1200),
    ],
)
def test_a_remark_that_cannot_change_the_value_is_dropped(parse, cell, expected):
    assert parse(cell) == expected


@pytest.mark.parametrize(
    ("parse", "cell", "key"),
    [
        (values.with_tax(values.yen), "4,365円(税抜)", "cell.remark"),
        (values.with_tax(values.yen), "4,365円(税抜)(税込)", "cell.remark"),
        (values.with_tax(values.yen), "4,365(1,200)", "cell.remark"),
        (values.yen, "4,365円(税込)", "cell.remark"),
        (values.yen, "4(千円)", "cell.remark"),
        (values.unit_price, "152.10円(翌月)", "cell.remark"),
        (values.signed_volume, "21(推定)", "cell.remark"),
        (values.signed_volume, "21※1", "cell.not-number"),
        (values.signed_volume, "1.234(30日)", "left.thousands"),
        (dates.loose_day, "7月14日(予定)", "cell.not-date"),
    ],
)
def test_any_other_remark_is_refused(parse, cell, key):
    with pytest.raises(values.Refusal) as refused:
        parse(cell)
    assert refused.value.message.key == key
