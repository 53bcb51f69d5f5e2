"""More ways to print one invented bill: 43 m³ at 200.50 yen, and 1,000 yen. A form feed ends a page."""

from datetime import date

import pytest

from reconcile.intake.documents.invoices import read_document
from reconcile.intake.documents.pages import Page, Word
from tests.drawn import SLIP, changed, pages
from tests.intake.test_invoices import ONE, OTHER, TWO, main_figures, only

ONE_BILL = {
    "gas and electricity, headed down the margin": """
        架空ガス株式会社   2026年11月分
        お客さま番号  12-3456   ご契約種別 架空契約

        電   ご使用期間   10月14日～11月12日
        気   ご使用量     120kWh
             基本料金     500円
             料金         4,100円

        ガ   ご使用期間   10月16日～11月17日
        ス   ご使用量     43m3
             基本料金     1,000円
             料金         9,621円

        ご請求金額   13,721円
    """,
    "this month and last, headed down the margin": """
        架空ガス株式会社   2026年11月分
        お客さま番号  12-3456   ご契約種別 架空契約

        前   ご使用期間   9月16日～10月15日
        月   ご使用量     11m3
        分   ガス料金     3,205円

        今   ご使用期間   10月16日～11月17日
        月   ご使用量     43m3
        分   ガス料金     9,621円
    """,
    "the late price in brackets": """
        架空ガス株式会社   2026年11月分
        お客様番号  12-3456    契約種別  架空契約
        使用期間  10月16日～11月17日   使用量  43m3
        ガス料金(早収)   9,621円
        ガス料金(遅収)   9,909円
    """,
    "an exchange, in other words": """
        架空ガス株式会社   2026年11月分
        お客様番号  12-3456    契約種別  架空契約
        使用期間  10月16日～11月17日
        今回指示数   13       取付時指示数  0
        前回指示数   3932     取外時指示数  3962
        メーター取替日  11月6日
        ご使用量   43m3
        ガス料金   9,621円
    """,
    "two meters in rows": """
        架空ガス株式会社   2026年11月分
        お客様番号  12-3456    契約種別  架空契約
        使用期間  10月16日～11月17日
        メーター番号   今回指針   前回指針   使用量
        A1001          3962       3932       30
        B2002          513        500        13
        合計                                 43
        基本料金   1,000円
        従量料金   8,621.50円
        ガス料金   9,621円
    """,
    "two meters, each with its labels": """
        架空ガス株式会社   2026年11月分
        お客様番号  12-3456    契約種別  架空契約
        使用期間  10月16日～11月17日    ご使用量  43m3
        ガス料金   9,621円

        メーター1  今回指針 3962  前回指針 3932  使用量 30m3
        メーター2  今回指針 513   前回指針 500   使用量 13m3
    """,
    "digits in wide boxes": """
        架空ガス株式会社   2026年11月分
        お客様番号  12-3456    契約種別  架空契約
        使用期間  10月16日～11月17日
        今回指針     3    9    7    5
        前回指針     3    9    3    2
        ご使用量               4    3    m3
        ご請求金額   9    6    2    1    円
    """,
    "利用 for 使用": """
        架空ガス株式会社   2026年11月分
        お客様番号  12-3456    契約種別  架空契約
        ご利用期間  2026年10月16日～11月17日    ご利用量  43m3
        ご利用料金  9,621円(税込)
    """,
    "dates as bare digits": """
        架空ガス株式会社   請求年月 202611
        お客様番号  12-3456    契約種別  架空契約
        前回検針日  20261015   今回検針日  20261117
        ご使用量  43m3
        ご請求額  9,621円
    """,
    "dates with hyphens": """
        架空ガス株式会社   '26年11月分
        お客様番号  12-3456    契約種別  架空契約
        前回検針日  26-10-15   今回検針日  26-11-17
        ご使用量  43m3
        ご請求額  9,621円
    """,
    "a fiscal year": """
        架空ガス株式会社   令和8年度 11月分
        お客さま番号 12-3456   契約種別 架空契約
        使用期間 10月16日～11月17日
        使用量   43m3   ガス料金  9,621円
    """,
    "a receipt headed by its month": """
        ガスご使用量のお知らせ(兼)ガス料金口座振替済領収証
        架空ガス株式会社   2026年11月分
        お客様番号  12-3456    契約種別  架空契約
        使用期間  10月16日～11月17日   ご使用量  43m3
        今回ご請求予定額  9,621円

        10月分 振替結果
        振替日  10月27日   ご使用量 11m3
        振替金額  3,205円
    """,
    "captions under their figures": """
        架空ガス株式会社  マイページ   2026年11月分
        お客さま番号 12-3456   ご契約プラン 架空契約

        9,621円            43m3            10/16～11/17
        ご請求金額         ご使用量        ご使用期間
    """,
    "the usage in the name of an item": """
        請求書   架空ガス株式会社   発行日 2026年11月20日
        お客様番号 12-3456   契約種別 架空契約
        ご請求金額  ¥9,951
        内容                                            金額
        ガス料金 11月分 43m3 10/16～11/17               9,621
        警報器リース 11月分                               330
    """,
    "a customer number in parts": """
        架空ガス株式会社   2026年11月分
        お客さま番号  12 - 3456   契約種別 架空契約
        使用期間 10/16～11/17   使用量 43m3
        お支払金額 9,621円
    """,
    "one label for two figures": """
        架空ガス株式会社   2026年11月分
        お客さま番号 12-3456   契約種別 架空契約
        検針日(前回/今回)   10月15日 / 11月17日
        指示数(前回/今回)   3932 / 3975
        使用量/日数   43m3 / 33日
        ガス料金(うち消費税)  9,621円(874円)
    """,
    "an adjustment for each m³": """
        架空ガス株式会社   2026年11月分
        お客さま番号 12-3456   契約種別 架空契約
        ご使用期間  10/16～11/17   使用量   43m3
        ガス料金  9,621円
        基本料金  1,000.00円
        単位料金  190.00円
        原料費調整  10.50円/m3
    """,
    "a notice that is also its receipt": """
        納入通知書兼領収証書   架空ガス   令和8年11月分
        お客様番号  12-3456    契約種別 架空契約
        使用期間  令和8年10月16日から令和8年11月17日まで
        使用量  43立方メートル
        ガス使用料  9,621円
        うち消費税及び地方消費税相当額  874円
        納付額  9,621円    納期限  令和8年12月17日
    """,
    "readings with their days": """
        架空ガス  2026年11月分
        お客様番号  12-3456    契約種別 架空契約
        今回検針    11月17日    3975
        前回検針    10月15日    3932
        差引使用量              43m3
        ご請求額    9,621円
    """,
    "this month and last on one line": """
        架空ガス  2026年11月分
        お客様番号  12-3456    契約種別 架空契約
        ご使用期間  10月16日～11月17日
        ご使用量    今回 43m3   前回 11m3   前年 51m3
        ガス料金    今回 9,621円   前回 3,205円
    """,
    "a meter's fractions": """
        架空ガス  2026年11月分
        お客様番号  12-3456    契約種別 架空契約
        ご使用期間  10月16日～11月17日
        今回の指示数  3,975.6   前回の指示数  3,932.2   ご使用量 43m3
        ガス料金 9,621円
    """,
    "the working on a second page": """
        請求書   架空ガス株式会社   2026年11月分   1/2
        お客さま番号 12-3456   契約種別 架空契約
        ご使用期間 10/16～11/17   ご使用量 43m3
        ご請求金額  9,621円
        \f
        料金内訳   2/2
        お客さま番号 12-3456
        ご使用期間 10/16～11/17
        今回指針 3975   前回指針 3932  ご使用量 43m3
        基本料金 1,000円
        従量料金 8,621.50円
        ガス料金  9,621円
    """,
    "the working on a page with no number": """
        請求書   架空ガス株式会社   2026年11月分   1/2
        お客さま番号 12-3456   契約種別 架空契約
        ご使用期間 10/16～11/17   ご使用量 43m3
        ご請求金額  9,621円
        \f
        料金内訳   2/2
        今回指針 3975   前回指針 3932
        基本料金 1,000円
        従量料金 8,621.50円
        合計  9,621円
    """,
    "headings of one line and of two, with values to their right": """
        架空ガス株式会社   2026年11月分   お客さま番号 12-3456   ご使用期間 10/16～11/17
        今回指針            前回指針            ご使用量            前月使用量
                      3975                3932                  43                  11
        ガス料金            内消費税            あんしんパック      ご請求額
                     9,621                 874                 330               9,951
    """,
}
TWO_BILLS = {
    "a bill in each column": """
        架空ガス株式会社   2026年11月分   ご請求金額合計 12,626円
        ご使用場所     一号店          二号店
        お客さま番号   12-3456         12-9999
        契約種別       架空契約        架空契約
        ご使用期間     10/16～11/17    10/16～11/17
        今回指針       3975            110
        前回指針       3932            100
        ご使用量       43              10
        ガス料金       9,621           3,005
    """,
    "bills in one table of items": """
        架空ガス株式会社   2026年11月分   ご請求金額 12,626円
        契約種別 架空契約
        品名                           数量     単価       金額
        【一号店】 お客様番号 12-3456  10/16～11/17
        基本料金                          1             1,000.00
        従量料金                         43   200.50    8,621.50
        小計                                               9,621
        【二号店】 お客様番号 12-9999  10/16～11/17
        基本料金                          1             1,000.00
        従量料金                         10   200.50    2,005.00
        小計                                               3,005
        合計                                              12,626
    """,
    "a heading over two ends": """
        架空ガス株式会社   2026年11月分   契約種別 架空契約
        お客様番号  使用期間              指示数           使用量  料金内訳                   合計
                    開始      終了        前回    今回             基本       従量
        12-3456     10/16     11/17       3932    3975     43      1,000.00   8,621.50     9,621
        12-9999     10/16     11/17       100     110      10      1,000.00   2,005.00     3,005
    """,
    "a numbered list": """
        架空ガス  2026年11月分  合計請求額 12,626円
        契約種別 架空契約
        1. 一号店 (お客様番号 12-3456)
           期間 10/16～11/17  使用量 43m3  料金 9,621円
        2. 二号店 (お客様番号 12-9999)
           期間 10/16～11/17  使用量 10m3  料金 3,005円
    """,
    "a summary, and a page for each": """
        架空ガス  2026年11月分  ご請求金額 12,626円
        お客様番号  ご使用場所  使用量  ガス料金
        12-3456     一号店      43      9,621
        12-9999     二号店      10      3,005
        \f
        ご請求明細  2026年11月分
        お客様番号 12-3456  契約種別 架空契約
        ご使用期間 10/16～11/17  ご使用量 43m3  ガス料金 9,621円
        \f
        ご請求明細  2026年11月分
        お客様番号 12-9999  契約種別 架空契約
        ご使用期間 10/16～11/17  ご使用量 10m3  ガス料金 3,005円
    """,
    "a row for each line": """
        架空ガス  2026年11月分  ご請求金額 12,626円   契約種別 架空契約
        お客様番号  使用期間       項目        数量    単価      金額
        12-3456     10/16～11/17   基本料金                      1,000
                                   従量料金    43      200.50    8,621
                                   計                            9,621
        12-9999     10/16～11/17   基本料金                      1,000
                                   従量料金    10      200.50    2,005
                                   計                            3,005
    """,
    "electricity among the rows": """
        架空ガス  2026年11月分  ご請求金額 16,726円   契約種別 架空契約
        お客様番号  種別   使用期間        使用量   金額
        12-3456     ガス   10/16～11/17    43       9,621
        12-3456     電気   10/14～11/12    120      4,100
        12-9999     ガス   10/16～11/17    10       3,005
    """,
}
OTHER_CHARGES = {
    "a subsidy with its price in brackets": """
        架空ガス株式会社   2026年11月分
        お客様番号  12-3456    契約種別  架空契約
        使用期間  10月16日～11月17日
        使用量        43m3
        基本料金     1,000.00円
        従量料金     8,621.50円
        国の支援による値引き(10円/m3)    ▲430円
        ガス料金     9,191円
    """,
    "before and after a discount": """
        架空ガス  2026年11月分
        お客様番号  12-3456    契約種別 架空契約(口座振替割引)
        ご使用期間  10月16日～11月17日   ご使用量 43m3
        ガス料金(割引前)  9,621円
        割引額  55円
        ガス料金(割引後)  9,566円
    """,
    "gas and a lease before tax": """
        架空ガス  2026年11月分
        お客様番号  12-3456    契約種別 架空契約
        ご使用期間  10月16日～11月17日  ご使用量 43m3
        基本料金 1,000
        従量料金 8,621
        ガス料金 9,621
        警報器リース 300
        消費税 992
        ご請求額 10,913
    """,
}


def read(drawing, is_picture=False):
    return read_document(pages(*drawing.split("\f"), is_picture=is_picture))


def whole_bills(drawing):
    document = read(drawing)
    assert not any(page.may_hold_bills for page in document.other_pages)
    assert all(cover.figure.value == cover.found for cover in document.covers)
    assert all(invoice.adds_up for invoice in document.invoices)
    return list(map(main_figures, document.invoices))


@pytest.mark.parametrize("name", ONE_BILL)
def test_one_bill(name):
    assert whole_bills(ONE_BILL[name]) == [ONE]


@pytest.mark.parametrize("name", TWO_BILLS)
def test_two_bills(name):
    assert whole_bills(TWO_BILLS[name]) == TWO


# 9,621 less 43 × 10; less 55; and with a tenth added.
@pytest.mark.parametrize(("name", "charge"), list(zip(OTHER_CHARGES, (9191, 9566, 10583), strict=True)))
def test_the_charge_is_after_what_is_taken_off_and_with_its_tax(name, charge):
    assert whole_bills(OTHER_CHARGES[name]) == [(*ONE[:4], charge)]


def test_a_wrapped_heading_beside_others_heads_its_own_column():
    head = pages("お客さま番号 12-3456  ご使用期間 2026/10/16～2026/11/17  ご使用量 43m3")[0].words
    cells = [("ガス料金", 0, 50), ("警報器", 100, 44), ("リース料", 95, 56), ("ご請求額", 200, 50)]
    cells += [("9,621", 45, 80), ("330", 150, 80), ("9,951", 245, 80)]
    words = (Word(text, left, top, left + 8 * len(text), top + 10) for text, left, top in cells)
    (invoice,) = read_document([Page(1, 595, 842, (*head, *words))]).invoices
    assert [(item.header, item.value) for item in invoice.items] == [("警報器リース料", 330)]


def test_days_under_unknown_labels_do_not_become_the_whole_month():
    unknown = changed(SLIP, "ご使用期間        10月16日～11月17日(33日)", "起算 10月15日  締め 11月17日")
    assert only(unknown).problem.key == "document.lacks"


def test_a_period_that_another_follows_is_not_taken_for_this_months():
    later = changed(SLIP, "2026年10月分  ご使用量 11m3", "ご使用期間 11月18日～12月16日")
    assert only(later).problem.key == "document.two-readings"


@pytest.mark.parametrize(
    ("printed", "due"),
    [
        ("お支払期限 1月6日", date(2027, 1, 6)),
        ("早収期限 12月7日  支払期限 1月6日", date(2026, 12, 7)),
        ("遅収料金 9,909円  支払期限 1月6日", None),
    ],
)
def test_the_due_date_is_that_of_the_price_billed(printed, due):
    drawing = changed(SLIP, "次回検針予定日    12月16日", printed)
    figure = only(drawing).figures.get("due_date")
    assert (figure and figure.value) == due
    assert "due_date" not in only(drawing, is_picture=True).figures


@pytest.mark.parametrize("left", ["お客さま番号 98-7654", "98-7654", "ガス料金 3,005円", "今回ご使用量 10m3"])
def test_what_is_left_of_a_second_slip_in_a_picture_is_told_of(left):
    document = read(changed(SLIP, "次回検針予定日    12月16日", left), is_picture=True)
    assert [page.reason.key for page in document.other_pages if page.may_hold_bills] == ["document.further"]
    assert not read(SLIP, is_picture=True).other_pages


BARE = "お客さま番号 12-3456\nご使用期間 2026/10/16～2026/11/17(33日)\n"


@pytest.mark.parametrize(
    ("rest", "unconfirmed"),
    [
        # 8,020.00 is 40 times a price in whole sen, but also 20, 50 or 80 times one.
        ("ご使用量 43m3\n基本料金 1,000円\n従量料金 8,621.50円\nガス料金 9,621円", ()),
        ("ご使用量 40m3\n基本料金 1,000円\n従量料金 8,020.00円\nガス料金 9,020円", ("usage",)),
        ("今回指針 50\n前回指針 7\nご使用量 43m3\n早収料金 9,621円\n遅収料金 9,909円", ()),
        ("今回指針 50\n前回指針 7\nご使用量 43m3\n早収料金 9,627円\n遅収料金 9,909円", ("total",)),
        ("今回指針 50\n前回指針 7\nご使用量 43m3\nご請求額 9,951円\n口目料 330円\n金額 9,951円", ("total",)),
    ],
)
def test_what_else_confirms_a_picture(rest, unconfirmed):
    assert only(BARE + rest, is_picture=True).unconfirmed == unconfirmed


def test_a_stub_does_not_begin_another_slip():
    stub = "    払込受領証\n    お客さま番号      {}\n    金額              {}円\n"
    assert (
        whole_bills(SLIP + stub.format("12-3456", "9,621") + OTHER + stub.format("12-9999", "3,005")) == TWO
    )


def test_last_years_figure_heads_no_column_of_its_own():
    drawing = """
        架空ガス株式会社   2026年11月分   お客さま番号 12-3456   ご使用期間 10/16～11/17
        ご使用量      43m3
                      前年同月
                      51m3
        ガス料金      9,621円
    """
    assert whole_bills(drawing) == [ONE]


def test_what_a_known_item_leaves_is_not_called_gas_while_an_unknown_one_is_in_it():
    lines = "ご使用量 43m3\n基本料金 1,000円\n従量料金 8,621.50円\n"
    lines += "見守りくん 550円\nリース料 330円\nご請求金額 10,501円"
    assert not only(BARE + lines).is_gas_alone


def test_a_second_pair_of_lines_in_a_picture_is_not_added_to_the_gas():
    lines = "今回指針 50\n前回指針 7\nご使用量 43m3\n基本料金 1,000円\n従量料金 8,621.50円\n"
    lines += "基本料金 500円\n従量料金 3,600円\nご請求金額 13,721円"
    assert "total" in only(BARE + lines, is_picture=True).unconfirmed


@pytest.mark.parametrize(("subtotal", "unconfirmed"), [("", ("total",)), ("小計    3,401円", ())])
def test_a_pictures_deduction_beside_electricity_needs_the_gas_charge_printed(subtotal, unconfirmed):
    """770 + 15 m3 at 181.83 is 3,497, and 96 less is 3,401. The 96 could as well be the electricity's."""
    drawing = f"""
        お客さま番号    1234-567-8901
        ご使用期間    2026年2月18日～2026年3月18日（29日間）
        ご使用量    15m3
        基本料金    770.00円
        単位料金    181.83円
        従量料金    2,727.45円
        割引額    ▲96円
        {subtotal}
        電気料金    21,695円
        ご請求額    25,096円
    """
    assert only(drawing, is_picture=True).unconfirmed == unconfirmed
