"""Invented slips whose labels say nothing, so that only their own arithmetic can name their figures."""

import random
from datetime import date
from decimal import Decimal

import pytest

from reconcile.intake.documents.invoices import read_invoices
from tests.drawn import SLIP, changed, pages

KEYS = ("customer_id", "period_start", "period_end", "usage", "total")
BILL = ("12-3456", date(2026, 10, 16), date(2026, 11, 17), 43, 9621)
PERIOD = "ご使用期間        10月16日～11月17日(33日)"
LABELS = (
    "ご使用期間",
    "今回指示数",
    "前回指示数",
    "今回ご使用量",
    "ガス料金",
    "基本料金",
    "従量料金",
    "単位料金",
    "内消費税等",
)


def bills(drawing):
    """Return the main figures of each bill that is no question."""
    sure = [i for i in read_invoices(pages(drawing)) if not i.problem and i.is_gas_alone and i.adds_up]
    return [tuple(i.figures[key].value if key in i.figures else None for key in KEYS) for i in sure]


def garbled(drawing, labels, chance):
    for label in labels:
        junk = "".join(chance.sample("甲乙丙丁戊己庚辛", len(label)))
        drawing = drawing.replace(label, chance.choice((junk, "  " * len(label))), 1)
    return drawing


@pytest.mark.parametrize("seed", range(40))
def test_any_of_a_slips_labels_may_be_unknown_or_missing(seed):
    chance = random.Random(seed)
    assert bills(garbled(SLIP, chance.sample(LABELS, chance.randint(1, len(LABELS))), chance)) == [BILL]


def test_the_price_says_which_side_of_a_difference_is_the_usage():
    drawing = garbled(
        changed(SLIP, "3975", " 150", "3932", " 107", "43m3", "43"), LABELS[1:4], random.Random(3)
    )
    assert bills(drawing) == bills(changed(drawing, " 150", "  73", " 107", "  30")) == [BILL]


def test_two_sums_that_both_hold_are_no_reading():
    # 1,200 + 210.50 × 43 = 10,251.50
    second = "200.50円    1,200.00円  210.50円  9,051.50円  10,251円"
    bare = changed(SLIP, *(each for label in LABELS[4:] for each in (label, "  " * len(label))))
    assert bills(bare) == [BILL]
    assert bills(changed(bare, "200.50円", second)) == []


def test_a_plainly_labelled_charge_is_kept_though_the_lines_give_another_amount():
    drawing = changed(SLIP, "9,621円", "9,721円\n    甲乙丙            9,621円", "(874円)", "(883円)")
    (invoice,) = read_invoices(pages(garbled(drawing, LABELS[5:8], random.Random(2))))
    assert invoice.figures["total"].value == 9721


@pytest.mark.parametrize(
    "printed",
    [
        "甲乙  10月16日\n    丙丁  11月17日\n    日数  33日",
        "甲乙  10月15日\n    丙丁  11月17日\n    日数  33日",
        "甲乙  10月16日 から\n    丙丁  11月17日 まで",
        "前回訪問  10月15日\n    丙丁      11月17日",
        "期間  10.16 - 11.17",
        "ご使用期間  Oct 16, 2026 - Nov 17, 2026",
        "ご使用期間  8・10・16～8・11・17",
        "ご使用期間  R8 10 16 ～ R8 11 17",
        "前回検針日      今回検針日\n    年  月  日      年  月  日\n    26  10  15      26  11  17",
        "前 回 検 針 日 今 回 検 針 日\n    10月15日       11月17日",
    ],
)
def test_a_period_is_the_pair_of_days_that_the_page_allows(printed):
    assert bills(changed(SLIP, PERIOD, printed)) == [BILL]


@pytest.mark.parametrize(
    "printed",
    [
        "甲乙  10月16日\n    丙丁  11月17日",
        "甲乙  10月16日\n    丙丁  11月17日\n    戊己  12月19日\n    日数  33日",
        "作成日  10月16日\n    入金期日  11月17日\n    日数  33日",
    ],
)
def test_days_that_may_be_another_period_are_not_taken(printed):
    (invoice,) = read_invoices(pages(changed(SLIP, PERIOD, printed)))
    assert invoice.problem or "period_start" not in invoice.figures


def test_last_months_period_is_not_taken_for_having_as_many_days():
    unread = changed(SLIP, PERIOD, "ご使用期間        別紙\n    日数  33日")
    assert bills(changed(unread, "領収金額 ", "ご使用期間  9月13日～10月15日\n    領収金額 ")) == []


@pytest.mark.parametrize("number", ["0654.619.344", "654.619.344", "12/345/6789", "AB-12345-C", "12345678A"])
def test_a_customers_number_may_have_any_punctuation(number):
    assert bills(changed(SLIP, "12-3456", number)) == [(number, *BILL[1:])]


def test_a_tables_rows_are_bills_by_their_own_sums():
    drawing = """
        架空ガス株式会社   2026年11月分
        お客さま番号  使用期間      甲乙   丙丁   戊己   庚辛       壬癸     子丑       寅卯
        12-3456       10/16～11/17  3932   3975   43     1,000.00   200.50   8,621.50   9,621
        12-9999       10/16～11/17  2000   2010   10     1,000.00   200.50   2,005.00   3,005
    """
    assert bills(drawing) == [BILL, ("12-9999", *BILL[1:3], 10, 3005)]


def test_an_english_total_may_hold_an_item():
    drawing = changed(
        SLIP, "ガス料金          9,621円", "Total  9,841円\n    郵送手数料  220円", "(874円)", "(894円)"
    )
    assert bills(drawing) == [BILL]


def test_a_menu_heads_nothing():
    drawing = """
                        架空ガス株式会社   2026年11月分
        ホーム
        お支払い履歴
                        お客さま番号   12-3456
                        ご使用期間     10月16日～11月17日
        電気のご契約
                        ご使用量       43m3
                        ご請求金額     9,621円
    """
    assert bills(drawing) == [BILL]


def test_a_receipt_with_a_column_for_each_trade_is_last_months():
    drawing = """
        架空市企業局   2026年11月分    お客さま番号  12-3456
        ご使用期間   10月16日～11月17日
        区分            水道      ガス
        今回指示数      1913      3975
        前回指示数      1899      3932
        旧メーター分

        使用量            14        43
        料金           3,366     9,621

        口座振替済のお知らせ
        2026年10月分    水道      ガス
        使用量            12        11
        振替額         3,058     3,205
    """
    assert bills(drawing) == [BILL]


def test_a_row_of_three_lines_gives_each_cell_its_own_label():
    drawing = """
        架空ガス株式会社   2026年11月分
        お客さま番号                     基本料金
        ご使用場所    使用期間   使用量  単位料金   ガス料金
        契約種別                         従量料金
        12-3456                          1,000.00
        本店        10/16～11/17   43      200.50      9,621
        架空契約                         8,621.50
        12-9999                          1,000.00
        支店        10/16～11/17   10      200.50      3,005
        架空契約                         2,005.00
    """
    read = [
        [i.figures[k].value for k in ("site", "tariff", "unit_price")] for i in read_invoices(pages(drawing))
    ]
    assert read == [[site, "架空契約", Decimal("200.50")] for site in ("本店", "支店")]


@pytest.mark.parametrize(("remark", "contract"), [("架空ガスBiz", "架空ガスBiz"), ("都市ガス13A", None)])
def test_a_subject_may_name_the_contract(remark, contract):
    (invoice,) = read_invoices(pages(changed(SLIP, "ご契約種別        架空契約", f"件名  ガス代({remark})")))
    assert (figure.value if (figure := invoice.figures.get("tariff")) else None) == contract


def test_an_item_beside_lines_before_tax_takes_its_own_tax():
    # 9,621 + 962 = 10,583, and the lease is 400 + 40.
    drawing = """
        架空ガス株式会社   2026年11月分    お客さま番号  12-3456
        ご使用期間   10月16日～11月17日    ご使用量  43m3
        基本料金              1,000.00
        従量料金              8,621.50
        消費税                     962
        <ガス料金 税込計>       10,583
        警報器リース料             400
        今回ご請求額            11,023
    """
    (invoice,) = read_invoices(pages(drawing))
    assert (invoice.figures["total"].value, [item.value for item in invoice.items]) == (10583, [440])
    assert invoice.adds_up
