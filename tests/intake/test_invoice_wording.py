"""Other ways to word and set one invented bill: 43 m³ at 200.50 yen, and 1,000 yen."""

from datetime import date

import pytest

from reconcile.intake.documents.invoices import read_invoices
from reconcile.intake.documents.pages import Page, Word
from tests.drawn import SLIP, changed, pages
from tests.intake.test_invoice_forms import whole_bills
from tests.intake.test_invoices import END, ONE, START, main_figures, only

PERIOD, CHARGE = "ご使用期間        10月16日～11月17日(33日)", "ガス料金          9,621円"
HEAD = "架空ガス株式会社   2026年11月分   お客さま番号 12-3456   ご使用期間 10/16～11/17\n"


@pytest.mark.parametrize("is_picture", [False, True])
@pytest.mark.parametrize(
    ("printed", "digits"),
    [
        ("2422 5540190", "24225540190"),
        ("24225540 190", "24225540190"),
        ("2422  5540  190", "24225540190"),
        ("2422-5540 190", "24225540190"),
        ("2422・5540", "24225540"),
        ("第24225540号", "24225540"),
        ("2422-5540-\n                      190", "24225540190"),
        ("2422-\n                      5540", "24225540"),
        ("2422   使用日数 33", "2422"),
    ],
)
def test_a_customers_number_is_read_whole(printed, digits, is_picture):
    number = only(changed(SLIP, "12-3456", printed), is_picture=is_picture).figures["customer_id"]
    assert number.value.replace(" ", "").replace("-", "") == digits


def test_the_next_column_is_no_part_of_a_customers_number():
    table = """
        架空ガス株式会社   2026年11月分
        No  お客様番号  使用量  使用期間       ガス料金
        1   1234567890  43      10/16～11/17   9,621
        2   1234 56999  10      10/16～11/17   3,005
    """
    assert [bill[0].replace(" ", "") for bill in whole_bills(table)] == ["1234567890", "123456999"]


@pytest.mark.parametrize(
    "change",
    [
        (PERIOD, "ご使用期間        11月17日～10月16日(33日)"),
        (PERIOD, "ご使用期間        10月16日から33日間"),
        (PERIOD, "検針日            10月15日→11月17日"),
        (PERIOD, "前回検針月日      10月15日\n    今回検針月日      11月17日"),
        (PERIOD, "ご使用期間        20261016-20261117"),
        (PERIOD, "ご使用期間        2026.10.16-11.17"),
        (CHARGE, CHARGE + "\n    標準家庭(30m3)のガス料金   7,015円"),
        (CHARGE, "お買上高          9,621円"),
        (CHARGE, "                  9,621円"),
        (CHARGE, "ガス料金          1,000円 + 200.50円 × 43m3 = 9,621円"),
        (CHARGE, "ガス料金          9, 621円"),
        ("お客さま番号", "会員番号    "),
    ],
)
def test_other_wording_gives_the_same_bill(change):
    assert main_figures(only(changed(SLIP, *change))) == ONE


@pytest.mark.parametrize(
    ("more", "asked"),
    [
        ("12月8日以降のお支払額  9,909円", 9621),
        ("駆けつけ  550円\nでんきプラス割  -110円\nご請求金額  10,061円", 10061),
    ],
)
def test_other_amounts_leave_an_invoice_that_adds_up(more, asked):
    invoice = only(f"{HEAD}ご使用量 43m3\n{CHARGE}\n{more}")
    assert (main_figures(invoice), invoice.asked, invoice.adds_up) == (ONE, asked, True)


def test_a_backward_period_is_not_turned_round_without_its_days():
    assert only(changed(SLIP, PERIOD, "ご使用期間        11月17日～10月16日")).problem


def test_a_period_may_name_its_month_once():
    invoice = only(changed(SLIP, PERIOD, "ご使用期間        11月1日～30日"))
    assert main_figures(invoice)[1:3] == (date(2026, 11, 1), date(2026, 11, 30))


@pytest.mark.parametrize(("printed", "yen"), [("1万5,258円", 15258), ("2万50円", 20050)])
def test_an_amount_keeps_its_ten_thousands(printed, yen):
    assert main_figures(only(f"{HEAD}ご使用量 43m3\nガス料金 {printed}")) == ("12-3456", START, END, 43, yen)


def test_last_times_column_ends_with_its_grid():
    grid = """
              今回      前回
指針          3975      3932
使用量        43m3      11m3
{}
ガス料金             9,621円
"""
    assert whole_bills(HEAD + grid.format("")) == [ONE]
    assert not read_invoices(pages(HEAD + grid.format("使用日数      33日      30日")))


def test_a_heading_is_not_the_contracts_name():
    drawing = changed(SLIP, "ご契約種別        架空契約", "料金メニューー    ほたる\n    今月のご使用状況")
    assert only(drawing, is_picture=True).figures["tariff"].value == "ほたる"
    assert "tariff" not in only(changed(drawing, "ー    ほたる", "")).figures


@pytest.mark.parametrize(
    ("line", "charge", "key"),
    [
        ("スライド額 430円", "10,051", "adjustment_amount"),
        ("燃料費調整額 430円", "10,051", "adjustment_amount"),
        ("特別措置 ▲344円", "9,277", "discount"),
        ("国の支援による\n値引き額 ▲344円", "9,277", "subsidy_amount"),
        ("調整額 431円", "10,052", None),
    ],
)
def test_a_line_that_goes_by_the_volume_is_named(line, charge, key):
    invoice = only(f"{HEAD}ご使用量 43m3\n基本料金 1,000円\n従量料金 8,621.50円\n{line}\nガス料金 {charge}円")
    assert invoice.figures.keys() & {"adjustment_amount", "discount", "subsidy_amount"} == {key} - {None}


@pytest.mark.parametrize("name", ["リース", "見守り"])
def test_an_items_heading_may_be_broken_before_its_last_word(name):
    heads = [("お客様番号", 0), ("使用量", 100), ("使用期間", 170), ("ガス料金", 270), ("請求額", 420)]
    placed = [(text, left, 6) for text, left in heads] + [(name, 345, 0), ("料金", 350, 12)]
    for top, row in (
        (30, "12-3456 43 10/16~11/17 9,621 330 9,951"),
        (50, "12-9999 10 10/16~11/17 3,005 0 3,005"),
    ):
        placed += [
            (text, left, top) for text, left in zip(row.split(), (0, 100, 170, 270, 350, 420), strict=True)
        ]
    placed.append(("2026年11月分", 0, -40))
    words = tuple(Word(text, left, top, left + 7 * len(text), top + 10) for text, left, top in placed)
    first, _ = read_invoices([Page(1, 595, 842, words, False)])
    assert first.adds_up
    assert [(item.header, item.value) for item in first.items] == [(name + "料金", 330)]
