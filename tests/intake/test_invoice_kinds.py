"""Invented bills whose labels, neighbours and decoys are of other kinds: 1,000 yen and 200.50 for each m³."""

from datetime import date
from decimal import Decimal

import pytest

from reconcile.intake.documents.invoices import read_document, read_invoices
from reconcile.intake.documents.pages.letters import plain
from tests.drawn import SLIP, changed, pages
from tests.intake.test_invoice_forms import read, whole_bills
from tests.intake.test_invoices import ONE, TWO, main_figures, only

HEAD = "架空ガス株式会社   2026年11月分   お客さま番号 12-3456   ご使用期間 10/16～11/17\n"
# No sum bears these out, so their labels must be known.
BARE = HEAD + "ご使用量  43m3\nガス料金  9,621円\n"
ONE_BILL = {
    "trades as rows": """
        架空ガス株式会社   2026年11月分    お客様番号  12-3456
        ご使用期間  10月16日～11月17日
                    今回指針   前回指針   使用量   基本料金   従量料金    計
        上水道      1196       1161       35       1,320      5,390       6,710
        下水道                            35       1,100      5,005       6,105
        都市ガス    3975       3932       43       1,000      8,621.50    9,621
        合計                                                              22,436
    """,
    "months as tabs": """
        架空ガス株式会社   お客様番号  12-3456
        ご請求月  2026年10月 2026年11月 2026年12月
        2026年11月のご請求
        ご使用期間  10月16日～11月17日   ご使用量  43m3   ご請求額   9,621円
    """,
    "a receipt under a sentence": """
        架空ガス株式会社   2026年11月分    お客様番号  12-3456
        ご使用期間  10月16日～11月17日  ご使用量  43m3   ご請求額  9,621円

        前月のガス料金は、ご指定の口座より下記のとおり領収いたしました。
        ご使用期間  9月16日～10月15日  ご使用量  11m3
        ガス料金  3,205円   内消費税  291円
    """,
    "water, then gas": """
        架空ガス株式会社   2026年11月分    お客様番号  12-3456
        【水道】
        使用期間  9月16日～11月15日    使用量  35m3
        今回指針  1196    前回指針  1161
        基本料金  1,320円   従量料金  5,390円    計  6,710円
        【ガス】
        使用期間  10月16日～11月17日   使用量  43m3
        今回指針  3975    前回指針  3932
        基本料金  1,000円   従量料金  8,621.50円  計  9,621円
        合計請求額  16,331円
    """,
    "three trades side by side": """
        架空ガス株式会社   2026年11月分    お客様番号  12-3456
        ガス                              上水道                          下水道
        使用期間  10/16～11/17            使用期間  9/16～11/15           使用期間  9/16～11/15
        使用量    43m3                    使用量    35m3                  使用量    35m3
        料金      9,621円                 料金      6,710円               料金      6,105円

        合計請求額  22,436円
    """,
    "trades as columns, with their sum": """
        架空ガス株式会社   2026年11月分    お客様番号  12-3456
                      電気              ガス             合計
        契約種別      従量電灯B         架空契約
        使用期間      10/14～11/12      10/16～11/17
        使用量        120kWh            43m3
        基本料金      500               1,000            1,500
        従量料金      3,300             8,621.50         11,921.50
        再エネ賦課金  300               －               300
        ご請求額      4,100             9,621            13,721
    """,
    "other services": """
        架空ガス株式会社   2026年11月分    お客様番号  12-3456
        ご請求金額  18,671円
        インターネット
          ご利用期間  10/1～10/31     プラン  光1Gコース
          基本料金  4,950円
          小計      4,950円
        でんき
          ご利用期間  10/14～11/12    プラン  でんきSプラン
          ご使用量  120kWh
          小計      4,100円
        ガス
          ご利用期間  10/16～11/17    プラン  架空契約
          ご使用量  43m3
          基本料金  1,000円
          従量料金  8,621.50円
          小計      9,621円
    """,
    "months as columns": """
        架空ガス株式会社   お客様番号  12-3456
                      2026年9月      2026年10月     2026年11月
        使用期間      8/16～9/15     9/16～10/15    10/16～11/17
        使用量        12m3           11m3           43m3
        ガス料金      3,406円        3,205円        9,621円
    """,
    "earlier readings in a list": """
        架空ガス株式会社   2026年11月分    お客様番号  12-3456
        使用期間  10月16日～11月17日   ご使用量  43m3    ガス料金  9,621円

        これまでのご利用
        検針日        使用量   ガス料金
        2026/10/15    11m3     3,205円
        2026/09/15    12m3     3,406円
    """,
    "a receipt beside it": """
        ガス使用量のお知らせ 2026年11月分                  口座振替のお知らせ 2026年10月分
        お客様番号  12-3456                                お客様番号  12-3456
        契約種別  架空契約                                 使用期間  9月16日～10月15日
        使用期間  10月16日～11月17日                       使用量  11m3
        使用量  43m3                                       ガス料金  3,205円
        ガス料金  9,621円                                  振替日  10月27日
        架空ガス株式会社
    """,
    "a receipt above it": """
        架空ガス株式会社    お客様番号  12-3456
        2026年10月分 領収書
        使用期間  9月16日～10月15日   使用量  11m3   ガス料金  3,205円
        2026年11月分 請求書
        使用期間  10月16日～11月17日  使用量  43m3   ガス料金  9,621円
    """,
    "a letter": """
        架空商事 御中                     架空ガス株式会社
        2026年11月分のガス料金を次のとおり請求します。
        貴社(お客様番号 12-3456、架空契約)の10月16日から11月17日までの
        ご使用量は43立方メートルで、料金は9,621円(うち消費税874円)です。
        前月のご使用量は11立方メートル、料金は3,205円でした。
    """,
    "a sum written out": """
        架空ガス株式会社   2026年11月分
        お客様番号  12-3456
        検針日   前回 10月15日 → 今回 11月17日
        指針     今回 3975 － 前回 3932 ＝ ご使用量 43m3
        基本料金 1,000円 ＋ 単位料金 200.50円 × 43m3 ＝ 9,621円
    """,
    "a corrected amount": """
        架空ガス株式会社   2026年11月分    お客様番号  12-3456
        使用期間  10月16日～11月17日   ご使用量  43m3
        訂正前のご請求額  9,821円
        訂正後のご請求額  9,621円
    """,
    "two meters and their total": """
        架空ガス株式会社   2026年11月分    お客様番号  12-3456
        使用期間  10月16日～11月17日
        取外メーター  前回指針 3932  取外指針 3962  使用量 30m3
        取付メーター  取付指針 0     今回指針 13    使用量 13m3
        ご使用量合計  43m3
        ガス料金  9,621円
    """,
    "a price within the term": """
        架空ガス株式会社   2026年11月分    お客様番号  12-3456
        使用期間  10月16日～11月17日   ご使用量  43m3
        納期限内納付額   9,621円
        納期限後納付額   9,909円
        督促手数料       円
        延滞金           円
        合計             円
    """,
    "goods beside the gas": """
        架空ガス株式会社   2026年11月分    お客様番号  12-3456
        日付     品名                      数量    単価      金額
        10/27    前回請求額                                  3,205
        10/27    入金 口座振替                               -3,205
        11/17    ガス料金 10/16～11/17     43                9,621
        11/20    ガスホース                2       550       1,100
                 当月お買上計                                10,721
                 今回ご請求額                                10,721
    """,
    "with and without tax": """
        架空ガス株式会社   2026年11月分    お客様番号  12-3456
        使用期間  10月16日～11月17日   ご使用量  43m3
                     税抜      消費税    税込
        ガス料金     8,747     874       9,621
        警報器       300       30        330
        合計         9,047     904       9,951
    """,
    "numerals in kanji": """
        架空ガス株式会社   令和八年十一月分
        お客様番号  12-3456
        使用期間  令和八年十月十六日から令和八年十一月十七日まで
        使用量  43立方メートル
        請求金額  金9,621円也
    """,
    "labels in katakana": """
        ｶｸｳｶﾞｽ  架空ガス株式会社   2026年11月分
        ｵｷｬｸｻﾏNo  12-3456
        ｺﾝｶｲｹﾝｼﾝﾋﾞ  26.11.17    ｾﾞﾝｶｲｹﾝｼﾝﾋﾞ  26.10.15
        ｺﾝｶｲｼｼﾝ  3975   ｾﾞﾝｶｲｼｼﾝ  3932   ｼﾖｳﾘｮｳ  43
        ｷﾎﾝﾘｮｳｷﾝ  1,000   ｼﾞｭｳﾘｮｳﾘｮｳｷﾝ  8,621.50
        ｶﾞｽﾘｮｳｷﾝ  9,621
    """,
    "three pages": """
        架空ガス株式会社   2026年11月分
        お客様番号  12-3456
        ご請求金額  9,621円
        \f
        ご請求明細
        契約種別  架空契約
        使用期間  10月16日～11月17日   ご使用量  43m3
        \f
        料金の内訳
        基本料金  1,000円
        従量料金  8,621.50円
        合計  9,621円
    """,
}
TWO_BILLS = {
    "a ditto mark": """
        架空ガス株式会社   2026年11月分
        お客さま番号   使用期間        使用量   ガス料金
        12-3456        10/16～11/17    43       9,621
        12-9999        〃              10       3,005
    """,
    "sites as columns, with labels in two tiers": """
        架空ガス株式会社   2026年11月分
                          No.1            No.2
        事業所            本店            駅前店
        お客さま番号      12-3456         12-9999
        使用期間  自      10/16           10/16
                  至      11/17           11/17
        使用量    当月    43              10
                  前年    51              12
        請求額            9,621           3,005
    """,
    "subtotals": """
        架空ガス株式会社   2026年11月分
        ご請求金額  12,956円
        お客さま番号   名称      使用期間        使用量   ガス料金   その他   請求額
        【東地区】
        12-3456        本店      10/16～11/17    43       9,621      330      9,951
                       地区計                    43       9,621      330      9,951
        【西地区】
        12-9999        駅前店    10/16～11/17    10       3,005      －       3,005
                       地区計                    10       3,005      0        3,005
                       総合計                    53       12,626     330      12,956
    """,
    "sites as columns, under side headings": """
        架空ガス株式会社   2026年11月分
                              本店            駅前店
        契約  お客さま番号    12-3456         12-9999
        検針  前回検針日      10/15           10/15
              今回検針日      11/17           11/17
              使用量          43              10
        料金  基本料金        1,000           1,000
              従量料金        8,621.50        2,005.00
              計              9,621           3,005
    """,
    "numbers within the items": """
        架空ガス株式会社   2026年11月分
        ご請求金額  12,626円
        品目                                        数量   単位   単価      金額
        ガス料金 本店 (お客様番号 12-3456)          43     m3               9,621
          10/16～11/17
        ガス料金 駅前店 (お客様番号 12-9999)        10     m3               3,005
          10/16～11/17
        合計                                                                12,626
    """,
    "blocks with bare numbers": """
        架空ガス株式会社   2026年11月分

        ■ 本店 (12-3456)
        使用期間  10/16～11/17    使用量  43m3
        基本料金  1,000円   従量料金  8,621.50円   小計  9,621円

        ■ 駅前店 (12-9999)
        使用期間  10/16～11/17    使用量  10m3
        基本料金  1,000円   従量料金  2,005.00円   小計  3,005円

        ご請求金額  12,626円  (内消費税 1,147円)
    """,
    "a line of remarks under each row": """
        架空ガス株式会社   2026年11月分
        お客さま番号   使用期間        使用量   基本料金   従量料金   請求額(税込)
        12-3456        10/16～11/17    43       1,000      8,621.50   9,621
          メーター 1234  前回 3932  今回 3975   (前年同月 51m3)
        12-9999        10/16～11/17    10       1,000      2,005.00   3,005
          メーター 2234  前回 100  今回 110   (前年同月 12m3)
    """,
    "a line that opens each row": """
        架空ガス株式会社   2026年11月分
        使用期間        使用量   基本料金   従量料金   ガス料金
        本店  お客さま番号  12-3456
        10/16～11/17    43       1,000      8,621.50   9,621
        駅前店  お客さま番号  12-9999
        10/16～11/17    10       1,000      2,005.00   3,005
        合計                                           12,626
    """,
    "the number on the row for electricity": """
        架空ガス株式会社   2026年11月分
        お客さま番号   種別     使用期間        使用量     金額
        12-3456        電気     10/14～11/12    120kWh     4,100
                       ガス     10/16～11/17    43m3       9,621
        12-9999        電気     10/14～11/12    100kWh     3,500
                       ガス     10/16～11/17    10m3       3,005
    """,
    "a bare number under each site": """
        架空ガス株式会社   2026年11月分
        ご使用場所           使用期間        使用量   ガス料金
        本店                 10/16～11/17    43       9,621
        (12-3456)
        駅前店               10/16～11/17    10       3,005
        (12-9999)
    """,
    "columns for each trade": """
        架空ガス株式会社   2026年11月分
                         ガス                               電気
        お客さま番号     使用期間       使用量   料金       使用期間       使用量   料金      合計
        12-3456          10/16～11/17   43       9,621      10/14～11/12   120      4,100     13,721
        12-9999          10/16～11/17   10       3,005      10/14～11/12   100      3,500     6,505
    """,
}


@pytest.mark.parametrize("name", ONE_BILL)
def test_one_bill(name):
    assert whole_bills(ONE_BILL[name]) == [ONE]


@pytest.mark.parametrize("name", TWO_BILLS)
def test_two_bills(name):
    assert whole_bills(TWO_BILLS[name]) == TWO


def test_a_row_that_sums_others_is_no_bill_whatever_it_is_called():
    assert whole_bills(changed(TWO_BILLS["subtotals"], "地区計", "まとめ")) == TWO


@pytest.mark.parametrize(
    "change",
    [
        ("ご使用量", "今月の都市ガス消費量"),
        ("ご使用量", "請求対象使用量"),
        ("ご使用量", "【ご使用量】"),
        ("ご使用量", "ご使用量※1"),
        ("ご使用量", plain("ご使用量①")),
        ("ガス料金", "本月ガス代金合計"),
        ("ガス料金", "ガス料金(2件)"),
        ("ご使用期間", "料金計算対象期間"),
        ("10/16～11/17", "10-16～11-17"),
        ("お客さま番号 12-3456", "架空商事さま(お客さま番号 12-3456)"),
        ("お客さま番号 ", "お客様No."),
        ("お客さま番号 ", "お客さまID"),
        ("お客さま番号", "顧 客 コ ー ド"),
        ("お客さま番号", "メーター番号 4821  台帳番号"),
    ],
)
def test_a_label_is_known_by_its_parts(change):
    assert main_figures(only(changed(BARE, *change))) == ONE


@pytest.mark.parametrize("label", ["年間使用量", "契約使用量", "1日あたり使用量"])
def test_another_word_in_a_label_keeps_it_unknown(label):
    assert not read_invoices(pages(changed(BARE, "ご使用量", label)))


def test_two_numbers_under_unknown_labels_are_neither_the_customers():
    assert "customer_id" not in only(changed(BARE, "お客さま番号", "管理番号 4821  台帳番号")).figures


@pytest.mark.parametrize(
    "more",
    [
        "なお、前月分のガス料金 3,205円(使用量 11m3)は入金済みです。",
        "※合計の 1円 未満は切り捨てます。",
        "ガス料金 10月分 3,205円 領収済",
        "同じ業種の平均  ご使用量 55m3",
        "使用量  20m3  まで",
        "         9月    10月   11月\n使用量   12     11     43\n料金     3406   3205   9621",
    ],
)
def test_a_remark_or_a_history_changes_nothing(more):
    assert whole_bills(BARE + more) == [ONE]


def test_the_month_of_an_expiry_is_not_the_slips():
    drawing = "警報器有効期限 2028年3月\n発行日 2026年11月20日\n" + changed(BARE, "2026年11月分", "")
    assert whole_bills(drawing) == [ONE]


@pytest.mark.parametrize(
    ("working", "key", "value"),
    [
        ("今回指針 3975\n前回指針 3932\nおつかい 43\nガス料金 9,621円", "usage", 43),
        ("甲 3975   乙 3932\nおつかい 43m3\nガス料金 9,621円", "usage", 43),
        ("使用量 43\n定額分 1,000円\n単価 200.50\n従量料金 8,621.50\nお買上 9,621円", "basic", 1000),
        ("使用量 43\n従量料金  43  200.50  8,621.50\nガス料金 9,621円", "volumetric", Decimal("8621.50")),
        ("使用量 43\n基本料金 1,000\n従量料金 8,621.50\n小計 9,621\n加算 962\n請求額 10,583", "total", 10583),
    ],
)
def test_the_sums_find_a_figure_whose_label_is_unknown(working, key, value):
    invoice = only(HEAD + working)
    assert (invoice.problem, invoice.figures[key].value) == (None, value)


def test_a_second_tax_that_is_of_no_amount_is_the_one_reported():
    assert only(BARE + "内消費税 874円\n消費税等相当額 847円").figures["tax"].value == 847
    assert only(BARE + "内消費税 874円\n遅収料金 9,909円\n消費税等相当額 900円").figures["tax"].value == 874


@pytest.mark.parametrize("is_picture", [False, True])
def test_a_number_that_wraps_with_no_hyphen_is_whole(is_picture):
    drawing = changed(SLIP, "12-3456", "24225540\n                      190")
    assert only(drawing, is_picture=is_picture).figures["customer_id"].value == "24225540 190"


def test_a_letter_after_the_price_is_its_table_and_no_part_of_the_contract():
    figures = only(changed(SLIP, "200.50円", "200.50円(B)", "架空契約", "架空契約(料金表B)")).figures
    assert (figures["table"].value, figures["tariff"].value) == ("B", "架空契約")


@pytest.mark.parametrize(
    ("printed", "utility"),
    [
        ("架空ガス協同組合", "架空ガス協同組合"),
        ("架空町ガス事業所", "架空町ガス事業所"),
        ("架空でんきガスサービス  登録番号 T0000000000001", "架空でんきガスサービス"),
        ("C架空ガス株式会社", "架空ガス"),
        ("みつばガス\n\f架空みつばエネルギー株式会社", "架空みつばエネルギー"),
    ],
)
def test_an_issuer_has_its_whole_name(printed, utility):
    brand = "みつばガス\n" * ("\f" in printed)
    (invoice,) = read(brand + changed(BARE, "架空ガス株式会社", "") + printed).invoices
    assert invoice.figures["utility"].value == utility


def test_the_company_that_only_carries_the_gas_is_not_the_issuer():
    assert (
        only(BARE + "導管事業者  見本ガス株式会社\nガス漏れ  見本ガス株式会社").figures["utility"].value
        == "架空ガス"
    )


@pytest.mark.parametrize(
    "printed", ["架空契約/B", "都市ガス13A 架空契約", "架空契約(口座振替)", "架空契約 ご契約中"]
)
def test_what_is_said_beside_a_contract_is_no_part_of_its_name(printed):
    assert only(f"{BARE}契約種別  {printed}").figures["tariff"].value == "架空契約"


def test_a_contracts_name_may_take_two_lines_of_a_table():
    table = """
        2026年11月分
        お客様番号    契約種別     使用期間         使用量   ガス料金
        12-3456       架空暖房     10/16～11/17     43       9,621
                      契約
    """
    assert only(table).figures["tariff"].value == "架空暖房契約"


@pytest.mark.parametrize(
    "more", ["12月検針分に適用する料金\n基本料金 1,100円", "2027年1月検針分から  基本料金 1,100円"]
)
def test_a_later_months_prices_are_not_this_bills(more):
    assert "basic" not in only(BARE + more).figures


def test_a_fee_in_a_remark_is_an_item():
    assert whole_bills(BARE + "払込金額 9,731円 (払込手数料 110円を含む)") == [ONE]


def test_a_column_whose_heading_is_misread_is_not_gas():
    table = """
              口道      下水道    ガス
使用量        35m3      35m3      43m3
基本料金      1,320     1,100     1,000
従量料金      5,390     5,005     8,621.50
料金          6,710     6,105     9,621
"""
    assert main_figures(only(HEAD + table, is_picture=True)) == ONE


def test_a_picture_whose_gas_has_lost_its_heading_may_hold_a_bill():
    drawing = "架空ガス株式会社\n水道\n使用量  35m3\n料金  6,710\n口ス\n使用量  43m3\n料金  9,621"
    assert [page.may_hold_bills for page in read_document(pages(drawing, is_picture=True)).other_pages] == [
        True
    ]


@pytest.mark.parametrize("printed", ["-580", "580 "])
def test_a_refund_in_a_table_is_its_customers_settlement(printed):
    document = read(f"""
        2026年11月分   ご請求金額 12,046円
        お客様番号    使用期間            今回指針使用量   ガス料金
        12-3456       10/16～11/17        3975     43      9,621
        12-9999       10/16～11/17        110      10      3,005
        12-3456       過大請求のご返金                     {printed}
    """)
    first, second = document.invoices
    assert [main_figures(first), main_figures(second)] == TWO
    assert (first.figures["estimate_settlement"].value, first.asked, second.asked) == (-580, 9041, 3005)
    assert [(cover.figure.value, cover.found) for cover in document.covers] == [(12046, 12046)]


def test_the_day_of_the_debit_is_due_unless_it_was_last_months():
    invoice = only(BARE + "口座振替予定日  12月27日")
    assert (invoice.figures["due_date"].value, invoice.is_debited) == (date(2026, 12, 27), True)
    assert "due_date" not in only(BARE + "振替日  10月27日").figures
    assert not only(BARE + "振替日  12月27日   お支払期限  12月17日").is_debited


def test_a_pictures_day_waits_if_the_reading_is_of_another():
    drawing = changed(SLIP, "(33日)", "\n    検針日            11月17日")
    assert only(drawing, is_picture=True).unconfirmed == ()
    assert only(changed(drawing, "～11月17日", "～11月11日"), is_picture=True).unconfirmed == ("period",)


def test_a_pictures_number_is_left_out_if_its_stub_has_another_digit():
    stub = SLIP + "\n\n\n\n    払込票\n    お客さま番号      {}"
    assert only(stub.format("12-3456"), is_picture=True).figures["customer_id"].value == "12-3456"
    assert "customer_id" not in only(stub.format("12-8456"), is_picture=True).figures


def test_a_pages_total_is_never_the_charge_of_one_of_its_slips():
    document = read(changed(TWO_BILLS["numbers within the items"], "9,621", "", "3,005", ""))
    assert [bool(invoice.problem) for invoice in document.invoices] == [True, True]


def test_bills_in_two_tables_that_were_not_parted_are_asked_about():
    drawing = """
        架空ガス株式会社   2026年11月分   契約種別  架空契約
        お客さま番号   前回検針日   今回検針日   使用量
        12-3456        10/15        11/17        43
        12-9999        10/15        11/17        10

        お客さま番号   基本料金   従量料金   ガス料金
        12-3456        1,000      8,621.50   9,621
        12-9999        1,000      2,005.00   3,005
    """
    assert [bool(invoice.problem) for invoice in read(drawing).invoices] == [True]
