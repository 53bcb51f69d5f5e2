"""Invoices read from pages of words. The figures are invented: 1,000 yen and 200.50 for each m³."""

from datetime import date
from decimal import Decimal

import pytest

from reconcile.intake.documents.invoices import read_document, read_invoices
from tests.drawn import SLIP, changed, pages

START, END = date(2026, 10, 16), date(2026, 11, 17)
ONE = ("12-3456", START, END, 43, 9621)

FORMS = {
    "labels to the left": SLIP,
    "letter-spaced, with the form's own units": """
        架空ガス株式会社              令和  8  年  11  月分
        お 客 さ ま 番 号     12-3456         ご 契 約    架空契約
        前 回 検 針 日        10  月  15  日
        今 回 検 針 日        11  月  17  日
        ご  使  用  量        43   m3
        前 年 同 月 使 用 量  51   m3
        ガ  ス  料  金        9,621   円
        内 消 費 税 等          874   円
    """,
    "labels above, broken over lines": """
        2026年11月分 ガス料金請求書            架空ガス(株)
        お客さま       契約種別     ご使用期間
        番号
        12-3456        架空契約     2026.10.16～2026.11.17

        今回      前回      今回        前年同月     ご請求
        指示数    指示数    ご使用量    ご使用量     金額
        3,975     3,932          43           51     ¥9,621-
    """,
    "this month and last in a grid": """
        架空ガス株式会社   2026年11月分
        ご使用番号 12-3456     料金プラン 架空契約
                    検針日       指示数     ご使用量     ガス料金
        前回        10月15日     3932       11m3         3,205円
        今回        11月17日     3975       43m3         9,621円
        前年同月    11月16日     3011       51m3         11,225円
    """,
    "months across": """
        架空ガス株式会社   2026年11月分
        ご使用番号 12-3456     料金プラン 架空契約
                      前月             当月             前年同月
        ご使用期間    9/16～10/15      10/16～11/17     10/15～11/16
        ご使用量      11m3             43m3             51m3
        ガス料金      3,205円          9,621円          11,225円
    """,
    "electricity first, under the same labels": """
        架空ガス株式会社   2026年11月分
        お客様番号 12-3456          ご請求金額合計  13,721円

        電気                                ガス
        ご契約      従量電灯B               ご契約      架空契約
        ご使用期間  10/14～11/12            ご使用期間  10/16～11/17
        ご使用量    120                     ご使用量    43
        基本料金    500円                   基本料金    1,000円
        従量料金    3,600円                 従量料金    8,621.50円
        小計        4,100円                 小計        9,621円
    """,
    "items before tax, with a lease": """
        請求書                        架空ガス株式会社
        お客様番号: 12-3456           請求日 2026年11月20日
        契約種別: 架空契約            ご請求金額   10,171円
        使用期間: 2026/10/16 - 2026/11/17

        品目                 数量   単位      単価        金額
        基本料金                1   式      909.09      909.09
        従量料金               43   m3      182.28    7,838.04
        警報器リース料          1   台         500         500
                                        小計             9,247
                                        消費税             924
                                        合計            10,171
    """,
    "a portal's page, with a history": """
        2026/11/20 10:15           ご請求内容 | 架空ガス マイページ
        ホーム > ご利用明細
        お客さま番号:12-3456
        ご契約プラン:架空契約
        2026年11月分のご請求金額
        9,621円
        ご使用量
        43m3
        ご使用期間
        2026年10月16日(金)から2026年11月17日(火)まで
        従量料金(200.50円×43m3)      8,621.50円
        基本料金                     1,000円

        年月          使用量     請求金額
        2026年10月    11m3       3,205円
        2026年9月     9m3        2,804円
        https://example.invalid/bill?id=1                 1/1
    """,
    "a meter that was exchanged": changed(
        SLIP,
        "今回指示数        3975",
        "今回指示数        13\n    取付指針          0\n    取外指針          3962",
    ),
    "the old meter's usage apart": changed(
        SLIP, "今回指示数        3975", "旧メーター使用量  30m3\n    今回指示数        3945"
    ),
    "a period from the last reading's day": changed(SLIP, "10月16日～", "10月15日～"),
    "last month's receipt first": """
        前月分 口座振替領収証           ガスご使用量のお知らせ
        2026年10月分                    2026年11月分
        ご使用期間  9/16～10/15         お客さま番号  12-3456
        ご使用量    11m3                契約種別      架空契約
        ガス料金    3,205円             ご使用期間    10/16～11/17
        内消費税    291円               ご使用量      43m3
                                        ガス料金      9,621円
        架空ガス株式会社
    """,
    "labels that no column has": """
        架空ガス株式会社    2026年11月分    架空契約
        お客さま番号    12-3456
        ご利用期間      10月16日～11月17日   33日間
        今回メーター指示    3975
        前回メーター指示    3932
        お使いになった量    43m3
        基本料金        1,000円
        従量料金        8,621円50銭
        今月のお代      9,621円
    """,
    "boxes, with the label top left and the value bottom right": """
        架空ガス株式会社                      2026年11月分
        お客さま番号              料金メニュー
                      12-3456                       架空契約
        前回検針日        今回検針日        ご使用日数
                 10月15日          11月17日              33日
        今回指針          前回指針          ご使用量
                    3975              3932              43 m3
        早収料金                  遅収料金
                    9,621円                   9,909円
    """,
    "from and to under one heading": """
        架空ガス株式会社    検針年月 2026/11
        お客様番号  12-3456    契約種別  架空契約
              ご使用期間                   メーター指針
        自            至            今回        前回        差引使用量
        10月16日      11月17日      3975        3932        43
        ガス料金(税抜)   消費税等    ご請求額
        8,747            874         9,621
    """,
    "a letter": """
        架空商事株式会社 御中                    架空ガス株式会社
        お客さま番号 12-3456 (架空契約)
        2026年11月分のガス料金を下記のとおりご請求申し上げます。
                          記
        1. ご請求金額 ........ 金9,621円也 (うち消費税等874円)
        2. ご使用期間 ........ 令和8年10月16日から令和8年11月17日まで(33日間)
        3. ご使用量 .......... 43立方メートル (今回指針3,975 - 前回指針3,932)
        4. 料金の計算 ........ 基本料金1,000円 + 単位料金200.50円 × 43m3
        なお、前月分の3,205円は10月27日に領収いたしました。
    """,
    "a sum written across": """
        架空ガス株式会社   2026年11月分
        お客さま番号  1 2 - 3 4 5 6      ご契約内容  架空契約
        ご使用期間    10月16日 ～ 11月17日

        基本料金      単位料金      ご使用量      ガス料金
        1,000.00  ＋  200.50    ×   43       ＝   9,621

        来月の単位料金   198.20円
        払込票   金額   9 6 2 1 円
    """,
    "the period on two lines": """
        架空ガス株式会社   2026年11月分
        お客さま番号    12-3456
        ご契約種別      架空契約
        ご使用期間      2026年10月16日 から
                        2026年11月17日 まで
        ご使用量        43m3    (前年同月 51m3)
        ご請求金額      9,621円 (前月 3,205円)
    """,
    "arrears and a lease in the total": """
        架空ガス株式会社   2026年11月分
        お客さま番号    12-3456      契約種別  架空契約
        ご使用期間      10/16～11/17   ご使用量  43m3
        前回ご請求額   ご入金額   繰越額    今回ガス料金   リース料   今回ご請求額
        3,205          3,000      205       9,621          330        10,156
    """,
    "a block of electricity below": """
        架空ガス株式会社   2026年11月分
        お客さま番号    12-3456
        ご請求金額      13,721円
        ■電気のご利用明細
        契約種別        従量電灯B
        ご使用期間      10/14～11/12 (30日)
        今回指示数      1120
        前回指示数      1000
        ご使用量        120kWh
        基本料金        500円
        料金合計        4,100円
        ■ガスのご利用明細
        契約種別        架空契約
        ご使用期間      10/16～11/17 (33日)
        ご使用量        43m3
        基本料金        1,000円
        従量料金        8,621.50円
        料金合計        9,621円
    """,
    "gas and electricity as rows": """
        架空ガス株式会社   2026年11月分   お客さま番号  12-3456
        種別    ご契約        ご使用期間       ご使用量    料金        内消費税
        電気    従量電灯B     10/14～11/12     120kWh      4,100円     372円
        ガス    架空契約      10/16～11/17     43m3        9,621円     874円
                                               合計       13,721円
    """,
    "an adjustment and a subsidy apart": """
        架空ガス株式会社   2026年11月分
        お客さま番号    12-3456      契約種別  架空契約
        ご使用期間      10/16～11/17   ご使用量  43m3
        基本料金                                 1,000.00円
        従量料金         190.00円×43m3           8,170.00円
        原料費調整額     @20.50×43m3               881.50円
        電気・ガス料金支援による値引き            ▲430.00円
        今回ご請求予定金額                          9,621円
    """,
    "in two languages": """
        架空ガス株式会社   Gas Bill   2026年11月分
        お客さま番号 Customer No.      12-3456
        契約種別 / Plan                架空契約
        ご使用期間 (Billing period)    2026/10/16 - 2026/11/17
        ご使用量                       43 m3
        Usage
        ご請求金額 Amount due          ¥9,621
    """,
    "one row of a table": """
        架空ガス株式会社   2026年11月分   ご請求金額  9,621円
        お客さま番号  契約種別   前回検針日  今回検針日  前回指針  今回指針  使用量  金額
        12-3456       架空契約   10/15       11/17       3932      3975      43      9,621
    """,
    "the indexes with their days": """
        架空ガス株式会社   26年11月分
        お客さま番号    12-3456      契約種別  架空契約
        今回指針(11月17日)    3975
        前回指針(10月15日)    3932
        今月のご使用量        43
        ご請求予定金額        9,621
        内税                  874
    """,
}


def main_figures(invoice):
    assert invoice.problem is None
    keys = ("customer_id", "period_start", "period_end", "usage", "total")
    return tuple(invoice.figures[key].value for key in keys)


def only(*drawings, corrections=None, is_picture=False):
    (invoice,) = read_invoices(pages(*drawings, is_picture=is_picture), corrections)
    return invoice


@pytest.mark.parametrize("name", FORMS)
def test_a_form_gives_its_bill_and_none_of_its_decoys(name):
    invoice = only(FORMS[name])
    assert main_figures(invoice) == ONE
    assert [invoice.figures[key].value for key in ("utility", "tariff")] == ["架空ガス", "架空契約"]


def test_each_figure_keeps_its_box_and_its_rivals():
    invoice = only(changed(SLIP, "前月使用量        11m3(30日)", "ご使用量          11m3"))
    assert invoice.figures["usage"].box == (90, 90, 110, 100)
    assert [figure.value for figure in invoice.rivals["usage"]] == [11]


def test_two_readings_are_a_question():
    bare = "お客さま番号 12-3456\nご使用期間 2026/10/16～2026/11/17\n"
    bare += "ご使用量 43m3\nご使用量 34m3\nガス料金 9,621円"
    said = only(bare).problem.text("en")
    assert "43m3" in said and "34m3" in said


@pytest.mark.parametrize(
    ("changes", "relation"),
    [(("3975", "3976  取替"), "indexes"), (("(33日)", "(30日)"), "days"), (("9,621円", "9,921円"), "lines")],
)
def test_no_reading_is_a_question(changes, relation):
    assert only(changed(SLIP, *changes)).problem.key == f"document.fails-{relation}"


OTHER = changed(
    SLIP,
    "12-3456",
    "12-9999",
    "3975",
    "3942",
    "43m3",
    "10m3",
    "9,621",
    "3,005",
    "8,621.50",
    "2,005.00",
    "874",
    "273",
)
TWO = [ONE, ("12-9999", START, END, 10, 3005)]


def test_two_slips_on_a_page():
    beside = "\n".join(
        left + " " * (60 - len(left.encode("cp932"))) + right
        for left, right in zip(SLIP.splitlines(), OTHER.splitlines(), strict=True)
    )
    for drawing in (SLIP + OTHER, beside):
        invoices = read_invoices(pages(drawing))
        assert list(map(main_figures, invoices)) == TWO
        assert [(invoice.page, invoice.slip) for invoice in invoices] == [(1, 1), (1, 2)]


def test_slips_that_cannot_be_cut_apart_are_not_mixed():
    lines = zip(SLIP.splitlines()[:14], OTHER.splitlines(), strict=False)
    shuffled = "\n".join(line for pair in lines for line in pair)
    assert all(invoice.problem for invoice in read_invoices(pages(shuffled)))


def test_a_slip_and_its_copy_are_one_bill():
    assert main_figures(only(SLIP + SLIP)) == ONE


def test_an_invoice_of_two_pages_is_one_bill():
    front = "架空ガス株式会社  2026年11月分\nお客さま番号 12-3456\nご請求金額 9,621円"
    back = "ご使用期間 10/16～11/17\nご使用量 43m3\n今回指針 3975\n前回指針 3932"
    for order in ((front, back), (back, front)):
        document = read_document(pages(*order))
        assert list(map(main_figures, document.invoices)) == [ONE]
        assert not any(page.may_hold_bills for page in document.other_pages)


COVER = "ガス料金一括請求書  2026年11月分\n架空ガス株式会社\n契約種別 架空契約\nご請求金額 16,131円"
TABLES = {
    "a line each": (
        """
        お客さま番号  ご使用場所    ご使用期間       使用量    ガス料金   うち消費税
        12-3456       一号店        10/16～11/17         43       9,621          874
        12-9999       二号店 2F     10/16～11/17         10       3,005          273
                                    小計                 53      12,626        1,147
        """,
        """
        12-7777       三号店        10/16～11/17         10       3,005          273
                      警報器リース料                                500
                                    合計                 63      16,131
        """,
    ),
    "headings that span columns": (
        """
                                    検針日            指針
        No.  ご使用場所/お客様番号  前回   今回     前回  今回    使用量   金額(円)
                                                                   (m3)
          1  一号店                 10/15  11/17    3932  3975        43      9,621
             12-3456
          2  二号店                 10/15  11/17     100   110        10      3,005
             12-9999
                                                          次頁へ繰越         12,626
        """,
        """
        ご請求明細(続き)                                                     2/2頁
                                    検針日            指針
        No.  ご使用場所/お客様番号  前回   今回     前回  今回    使用量   金額(円)
                                                          前頁より           12,626
          3  三号店                 10/15  11/17      10    20        10      3,005
             12-7777
          4  警報器リース料                                                     500
        """,
    ),
    "wrapped cells": (
        """
        お客さま    契約      ご使用期間     ご使用   基本      従量        ご請求
        番号        種別                     量       料金      料金        金額
                              2026/10/16
        12-3456     架空契約  ～2026/11/17       43   1,000     8,621.50     9,621

                              2026/10/16
        12-9999     架空契約  ～2026/11/17       10   1,000     2,005.00     3,005
        """,
        """
        お客さま    契約      ご使用期間     ご使用   基本      従量        ご請求
        番号        種別                     量       料金      料金        金額
        12-7777     架空契約  2026/10/16～       10   1,000     2,005.00     3,005
                              2026/11/17

        12-7777     警報器リース料                                             500
        """,
    ),
    "two lines each": (
        """
        お客さま番号    ご使用期間       今回指針     使用量     ガス料金
        ご使用場所      日数             前回指針     単位料金   内消費税
        12-3456         10/16～11/17         3975         43        9,621
        一号店          33                   3932     200.50          874
        12-9999         10/16～11/17          110         10        3,005
        二号店          33                    100     200.50          273
        """,
        """
        お客さま番号    ご使用期間       今回指針     使用量     ガス料金
        ご使用場所      日数             前回指針     単位料金   内消費税
        12-7777         10/16～11/17           20         10        3,005
        三号店          33                     10     200.50          273

        警報器リース料                                                500
        """,
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_runs_over_pages_and_is_tied_to_its_cover(name):
    document = read_document(pages(COVER, *TABLES[name]))
    assert list(map(main_figures, document.invoices)) == [*TWO, ("12-7777", START, END, 10, 3005)]
    assert {invoice.figures["tariff"].value for invoice in document.invoices} == {"架空契約"}
    assert [(cover.figure.value, cover.found) for cover in document.covers] == [(16131, 16131)]
    assert not any(page.may_hold_bills for page in document.other_pages)


def test_a_missing_page_shows_against_the_cover():
    (cover,) = read_document(pages(COVER, TABLES["a line each"][0])).covers
    assert (cover.figure.value, cover.found) == (16131, 12626)


@pytest.mark.parametrize(
    ("drawing", "may_hold_bills"),
    [
        ("お支払いについて\n期限を過ぎると延滞利息がかかります。\nお問い合わせ 0120-000-000", False),
        ("料金の計算例\nご使用量 30m3\nガス料金 7,015円", False),
        ("払込取扱票\nお客さま番号 12-3456\n金額 9,621円", False),
        ("払込取扱票\nお客さま番号 12-9999\n金額 3,005円", True),
        ("Account 12-9999\nPeriod 2026/10/16 - 2026/11/17\nDue ¥3,005", True),
    ],
)
def test_every_page_is_accounted_for(drawing, may_hold_bills):
    document = read_document(pages(SLIP, drawing))
    assert len(document.invoices) == 1
    assert [(page.number, page.may_hold_bills) for page in document.other_pages] == [(2, may_hold_bills)]


def test_no_one_misread_digit_of_a_picture_is_taken():
    """Whatever is confirmed and passed on is as it was printed."""
    right = only(SLIP, is_picture=True)
    assert main_figures(right) == ONE and not right.unconfirmed
    confirmed = 0
    for at in (at for at, letter in enumerate(SLIP) if letter.isdigit() and at > SLIP.index("ご使用期間")):
        for digit in {str((int(SLIP[at]) + step) % 10) for step in (1, 5, 9)}:
            for invoice in read_invoices(pages(SLIP[:at] + digit + SLIP[at + 1 :], is_picture=True)):
                if not (invoice.problem or invoice.unconfirmed):
                    confirmed += 1
                    read = {key: figure.value for key, figure in invoice.figures.items()}
                    assert read == {key: right.figures[key].value for key in read}
    assert confirmed > 50


def test_the_tax_alone_confirms_no_charge_and_a_repeat_does():
    bare = "\n".join(line for line in SLIP.splitlines() if "料金  " not in line or "ガス料金" in line)
    assert only(bare, is_picture=True).unconfirmed == ("total",)
    twice = changed(bare, "ガス料金", "請求予定金額      9,621円\n    ガス料金")
    assert only(twice, is_picture=True).unconfirmed == ()


def test_a_pictures_points_and_commas_are_told_by_their_digits():
    misread = changed(
        SLIP, "9,621円", "9.621円", "8,621.50", "8.621,50", "単位料金", "单位料金", "43m3", "43m"
    )
    invoice = only(misread, is_picture=True)
    assert main_figures(invoice) == ONE and invoice.figures["unit_price"].value == Decimal("200.50")


def test_a_correction_counts_as_confirmed():
    misread = changed(SLIP, "9,621円", "9,627円", "10月16日", "10月18日")
    assert only(misread, is_picture=True).unconfirmed == ("total", "period")
    typed = {(1, 1, "total"): "9,627", (1, 1, "period_start"): "2026/10/16"}
    invoice = only(misread, corrections=typed, is_picture=True)
    assert main_figures(invoice) == (*ONE[:4], 9627) and not invoice.unconfirmed
    assert "abc" in only(misread, corrections={(1, 1, "usage"): "abc"}).problem.text("en")


@pytest.mark.parametrize("is_picture", [False, True])
def test_what_is_typed_is_kept_whether_or_not_it_fits(is_picture):
    typed = {"previous_index": 3900, "current_index": 3910, "basic": 900, "unit_price": 150, "volumetric": 7}
    for key, value in (typed | {"tax": 5, "discount": 30, "days": 20, "invoice_total": 9000}).items():
        invoice = only(SLIP, corrections={(1, 1, key): str(value)}, is_picture=is_picture)
        assert invoice.figures[key].value == value


def test_confirming_a_bill_keeps_the_figures_that_contradict_it():
    typed = {"usage": "43", "total": "9621", "period_start": "2026/10/16", "period_end": "2026/11/17"}
    drawing = changed(SLIP, "3975", "3965  取替", "(33日)", "(30日)")
    invoice = only(drawing, corrections={(1, 1, key): text for key, text in typed.items()})
    assert [invoice.figures[key].value for key in ("current_index", "days")] == [3965, 30]
    assert not invoice.problem


def test_a_list_of_prices_does_not_name_the_bills_table():
    assert "table" not in only(SLIP + "    料金表    A    B    C\n").figures
    assert only(SLIP + "    料金表    A\n").figures["table"].value == "A"


@pytest.mark.parametrize("label", ["ガス料金", "請求金額"])
def test_confirming_the_charge_leaves_a_wrong_stub_as_what_is_asked_for(label):
    drawing = changed(SLIP, "ガス料金", label, "次回検針予定日    12月16日", "払込金額          9,261円")
    assert only(drawing).asked == 9261
    invoice = only(drawing, corrections={(1, 1, "total"): "9621"})
    assert (invoice.problem, invoice.asked) == (None, 9261)
