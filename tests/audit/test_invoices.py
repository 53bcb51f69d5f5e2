"""Invoice totals, payments and the other columns of money. All tariffs and bills are invented.

On the tariff of tests.months, 30 m3 is 7,526 yen with 684 of tax in it.
"""

from pathlib import Path

import pytest
import xlsxwriter

import reconcile
from tests.months import day, price, row
from tests.support import bill as example
from tests.support import tariff_text, write_csv

GAS = 7526
OK, WRONG_SUM, WRONG_PAYMENT = ("ok",), ("review", "field:invoice_total"), ("ok", "paid otherwise")
GUESSED = ("unverifiable", "guess:items", "plausible")


def table(headers, *lines):
    """Return a bill of 30 m3 for each line. It has only the columns of money that are given."""
    bills = [row(11, 30, f"c{number}") for number in range(len(lines))]
    names = headers.split()
    return [
        {key: cell for key, cell in bill.items() if key != "ガス料金"} | dict(zip(names, line, strict=True))
        for bill, line in zip(bills, lines, strict=True)
    ]


def found(result):
    return [
        (bill.status, *sorted(bill.codes), *["paid otherwise"] * (bill.payment in ("short", "over")))
        for bill in result
    ]


def mapping(*rows):
    return write_csv("mapping.csv", [dict(zip(("kind", "source", "field", "target"), r)) for r in rows])  # noqa: B905


def sharing(answer):
    return mapping(("固定値", "請求金額", "金額は複数行の合算", answer))


@pytest.mark.parametrize("wrong", range(1, 9))
def test_each_invoice_that_does_not_add_up_is_a_finding_however_many_there_are(trial, wrong):
    lines = [(GAS, GAS + (2000 + n) * (n < wrong)) for n in range(8)]
    assert found(trial(*table("ガス料金 請求金額", *lines))) == [WRONG_SUM] * wrong + [OK] * (8 - wrong)


@pytest.mark.parametrize(
    ("headers", "items", "right", "wrong", "said"),
    [
        ("値引 リース料", (0, 1000), 1000, 2000, "'リース料', which seems to be counted twice"),
        ("返金額", (3000,), -3000, 0, "'返金額', which seems to be left out"),
        ("返金額", (-3000,), -3000, 3000, "6,000 yen"),
        ("前月残高 入金額", (5000, 5000), 0, 5000, "'入金額', which seems to be left out"),
        ("前月残高 入金額", (5000, 2000), 3000, 5000, "2,000 yen"),
        ("前月残高 お支払額", (5000, 5000), 0, 5000, "5,000 yen"),
        ("前月請求額 入金額 繰越額", (5000, 4000, 1000), 1000, 2000, "1,000 yen"),
        ("前回請求額 前回入金額", (5000, 5000), 0, 5000, "5,000 yen"),
        ("値引", (100,), -100, 0, "'値引', which seems to be left out"),
        ("ポイント 獲得ポイント", (200, 75), -200, 0, "200 yen"),
        ("長期割引 その他", (100, 40), -60, 40, "100 yen"),
        ("電気料金 前年同月請求額", (9000, 16000), 9000, 0, "9,000 yen"),
        ("リース料(税抜) リース料消費税", (300, 30), 330, 360, "30 yen"),
    ],
)
def test_a_header_says_how_its_item_counts(trial, headers, items, right, wrong, said):
    headers = f"ガス料金 {headers} 請求金額"
    assert found(trial(*table(headers, *[(GAS, *items, GAS + right)] * 3))) == [OK] * 3
    result = trial(*table(headers, *[(GAS, *items, GAS + wrong)] * 3))
    assert found(result) == [WRONG_SUM] * 3
    assert said in next(iter(result)).message


@pytest.mark.parametrize(
    ("headers", "items", "right", "wrong"),
    [
        ("リース料", (1000,), 1000, 0),
        ("返金額", (3000,), -3000, 0),
        ("値引", (100,), -100, 0),
        ("前月残高 入金額", (5000, 5000), 0, 5000),
    ],
)
def test_a_total_with_no_gas_charge_beside_it_holds_what_the_headers_say(trial, headers, items, right, wrong):
    headers = f"{headers} 請求金額"
    assert found(trial(*table(headers, *[(*items, GAS + right)] * 3))) == [OK] * 3
    result = trial(*table(headers, *[(*items, GAS + wrong)] * 3))
    assert [(bill.status, bill.difference) for bill in result] == [("review", wrong - right)] * 3


def test_electricity_may_be_billed_with_the_gas_or_apart(trial):
    assert found(trial(*table("電気代 請求額", (9000, GAS), (9000, GAS + 9000)))) == [OK] * 2


def test_a_ledgers_bare_amount_may_hold_the_lease_or_not(trial):
    entry = {"契約種別": "一般料金", "検針月": "2026-11", "使用量": 30, "リース料": 330}
    assert (
        found(trial(*(entry | {"店舗名": f"{yen}店", "金額": yen} for yen in (GAS, GAS + 330)))) == [OK] * 2
    )


def test_an_invoice_must_add_the_tax_that_is_shown_apart(trial):
    headers = "ガス料金 消費税 請求金額"
    assert found(trial(*table(headers, *[(6842, 684, GAS)] * 3))) == [OK] * 3
    assert found(trial(*table(headers, *[(6842, 684, 6842)] * 3))) == [WRONG_SUM] * 3


@pytest.mark.parametrize(
    ("headers", "line"),
    [
        ("ガス料金 リース料 今回請求額 前月残高 請求合計", (GAS, 330, GAS + 330, 500, GAS + 830)),
        ("リース料 今回請求額 前月残高 請求合計", (330, GAS + 330, 500, GAS + 830)),
        ("ガス料金 請求額 入金額 差引請求額", (GAS, GAS, 526, 7000)),
        ("ガス料金 請求金額 入金額 未収額", (GAS, GAS, GAS, 0)),
        ("ガス料金 請求金額 入金額 未収額", (GAS, GAS, "", GAS)),
        ("ガス料金 前月繰越 請求金額 入金額", (GAS, 500, GAS + 500, GAS + 500)),
        ("ガス料金 検針区 床面積 予算額 託送料金相当額 請求金額", (GAS, 7, 120, 8000, 1500, GAS)),
        ("ガス料金 前月請求額 請求金額 入金額", (GAS, 8000, GAS, GAS)),
        ("ガス料金 前月請求額 請求金額 入金額", (GAS, 8000, GAS, "")),
        ("ガス料金 売上金額", (GAS, 900_000)),
        ("請求金額 前月繰越 入金額", (GAS + 500, 500, GAS + 500)),
        ("ガス料金 延滞利息 請求金額 入金日", (GAS, 225, GAS, day(12, 15))),
        ("ガス料金 延滞利息 請求金額 入金日", (GAS, 225, GAS + 225, day(12, 15))),
        ("ガス料金 値引 入金額", (GAS, 100, GAS - 100)),
        ("ガス料金 計上額", (GAS, GAS)),
        ("ガス料金 リース料 請求金額 計上額", (GAS, 330, GAS + 330, GAS + 330)),
    ],
)
def test_right_invoices_raise_nothing(trial, headers, line):
    assert found(trial(*table(headers, line, line))) == [OK] * 2


@pytest.mark.parametrize("asked", [(3 * GAS,) * 3, (3 * GAS, "", ""), ("", "", 3 * GAS)])
def test_one_figure_may_stand_for_several_customers_if_a_number_or_the_mapping_says_so(trial, asked):
    bills = table("ガス料金 請求金額", *((GAS, yen) for yen in asked))
    assert found(trial(*bills)) == [GUESSED] * 3
    assert found(trial(*bills, mapping=sharing("有"))) == [OK] * 3
    assert found(trial(*bills, mapping=sharing("無"))) == [WRONG_SUM if yen else OK for yen in asked]
    assert found(trial(*(bill | {"請求書番号": "A1"} for bill in bills))) == [OK] * 3
    spoilt = table("ガス料金 請求金額", *((GAS, yen and yen + 1) for yen in asked))
    assert found(trial(*spoilt)) == [WRONG_SUM if yen else OK for yen in asked]


@pytest.mark.parametrize(
    ("headers", "before", "finding"),
    [
        ("ガス料金 引落額", (GAS,), WRONG_SUM),
        ("ガス料金 口座振替額", (GAS,), WRONG_SUM),
        ("ガス料金 入金額", (GAS,), WRONG_PAYMENT),
        ("請求金額 amount_paid", (GAS,), WRONG_PAYMENT),
        ("請求金額 お支払額", (GAS,), WRONG_PAYMENT),
        ("ガス料金 請求金額 領収金額", (GAS, GAS), WRONG_PAYMENT),
        ("ガス料金 前月繰越 請求金額 入金額", (GAS, 0, GAS), WRONG_PAYMENT),
    ],
)
def test_what_was_paid_is_checked_against_the_bill_unless_it_is_not_yet_paid(trial, headers, before, finding):
    lines = [(*before, paid) for paid in (GAS, GAS + 5000, GAS - 1000, "", 0)]
    assert found(trial(*table(headers, *lines))) == [OK, finding, finding, OK, OK]
    assert found(trial(*table(headers, *lines[1:2] * 3))) == [finding] * 3


@pytest.mark.parametrize("header", ["引落額", "入金額"])
def test_a_cash_book_may_have_words_among_its_payments_or_show_them_as_negative(trial, header):
    lines = [(GAS, paid) for paid in ("未", "未", "未", -GAS, -GAS - 1)]
    assert found(trial(*table(f"ガス料金 {header}", *lines))) == [*[OK] * 4, WRONG_PAYMENT]


@pytest.mark.parametrize(
    ("headers", "right"),
    [
        ("ガス料金 引落額", (GAS, GAS)),
        ("請求金額 入金額", (GAS, GAS)),
        ("ガス料金 この請求の支払額", (GAS, GAS)),
        ("ガス料金 請求金額 リース料", (GAS, GAS, 0)),
        ("ガス料金 引落額 返金額", (GAS, GAS, "")),
        ("請求金額 調整額", (GAS, 0)),
        ("ガス料金 銀行", (GAS, GAS)),
    ],
)
def test_a_cell_that_cannot_be_read_in_a_checked_column_is_named(trial, headers, right):
    cells = (right[-1], right[-1], "未入金", "未", "-", "1万2千円", "#N/A")
    *fine, words, error = trial(*table(headers, *((*right[:-1], cell) for cell in cells)))
    assert [bill.status for bill in fine] == ["ok"] * 5
    assert {words.status, error.status} <= {"invalid", "review"}
    assert f"7 ({headers.split()[-1]}) holds '1万2千円'" in words.message and "'#N/A'" in error.message


def test_an_error_cell_is_no_payment_even_if_the_column_has_nothing_else(trial):
    book = xlsxwriter.Workbook("b.xlsx", {"default_date_format": "yyyy-mm-dd"})
    sheet, bill = book.add_worksheet(), row(11)
    sheet.write_row(0, 0, [*bill, "引落額"])
    sheet.write_row(1, 0, bill.values())
    sheet.write_formula(1, len(bill), "=NA()", None, "#N/A")
    book.close()
    (result,) = trial(exports=["b.xlsx"])
    assert result.status == "invalid" and "G2" in result.message and "error value" in result.message


@pytest.mark.parametrize(("header", "cell"), [("リース料", "#N/A"), ("入金", "済"), ("引落", "11/20")])
def test_a_column_that_is_not_checked_may_hold_anything(trial, header, cell):
    assert found(trial(row(11, **{header: cell}))) == [OK]


@pytest.mark.parametrize("total", ["ガス料金", "請求金額"])
@pytest.mark.parametrize("headers", ["本部負担額 店舗負担額", "本部金額 店舗金額", "A棟 B棟"])
def test_a_split_of_the_cost_is_no_payment(trial, total, headers):
    first, second = headers.split()
    bills = [row(11, usage, f"c{usage}") for usage in (18, 44, 71, 130, 260)]
    for bill in bills:
        bill[total] = yen = bill.pop("ガス料金")
        bill |= {first: yen * 3 // 10, second: yen * 7 // 10}
    assert found(trial(*bills)) == [OK] * 5
    if "負担" not in headers:
        bills[0][second] += 5000
        assert found(trial(*bills)) == [("review", "field:paid_amount", "guess:items"), *[OK] * 4]
        ignored = mapping(("列", first, "読まない"), ("列", second, "読まない"))
        assert found(trial(*bills, mapping=ignored)) == [OK] * 5


def test_figures_that_do_not_follow_the_bills_are_no_payment(trial):
    others = ({"整理": 10_001 + n, "担当": code} for n, code in enumerate((9120, 7003, 15_200, 8800, 9004)))
    bills = [row(11, 30 + 10 * n, f"c{n}", **cells) for n, cells in enumerate(others)]
    assert found(trial(*(b | {"本体": b["ガス料金"] - b["ガス料金"] // 11} for b in bills))) == [OK] * 5


def test_a_receipt_after_the_total_is_this_bills_unless_it_is_just_the_arrears(trial):
    lines = [(GAS, 500, GAS + 500, paid) for paid in (7000, 500)]
    assert found(trial(*table("ガス料金 前月繰越 請求金額 入金額", *lines))) == [WRONG_PAYMENT, WRONG_SUM]


def test_with_no_total_a_receipt_is_for_the_arrears_or_the_bill_or_both(trial):
    lines = [(GAS, 500, paid) for paid in (500, GAS, GAS + 500, 7000)]
    assert found(trial(*table("ガス料金 前月残高 入金額", *lines))) == [*[OK] * 3, WRONG_PAYMENT]


def test_one_debit_may_pay_for_several_customers_and_a_day_of_payment_needs_an_amount(trial):
    lines = [(GAS, day(11, 20), paid) for paid in (2 * GAS, 2 * GAS, 0)]
    bills = table("ガス料金 入金日 入金額", *lines)
    assert found(trial(*bills)) == [GUESSED, GUESSED, WRONG_PAYMENT]
    assert found(trial(*bills, mapping=sharing("有"))) == [OK, OK, WRONG_PAYMENT]
    assert found(trial(*bills, mapping=sharing("無"))) == [WRONG_PAYMENT] * 3


def test_a_second_total_must_be_the_first_or_a_subtotal(trial):
    lines = [(GAS, 330, GAS + 330, second) for second in (GAS + 330, GAS, GAS + 660)]
    assert found(trial(*table("ガス料金 リース料 請求金額 合計", *lines))) == [OK, OK, WRONG_SUM]


def test_a_gas_charge_that_holds_a_discount_is_wrong_once(trial):
    (bill,) = trial(*table("ガス料金 値引 請求金額", (GAS - 100, 100, GAS - 100)))
    assert bill.difference == -100 and "field:invoice_total" not in bill.codes


def test_a_payment_covers_the_lease_and_may_cover_a_late_charge(trial):
    """The bill is due on 30 November, and 3% more is 225 yen."""
    lines = [(330, 20, 330), (330, 20, 0), (0, 45, 225), (0, 20, 225)]
    bills = table(
        "ガス料金 リース料 入金日 入金額",
        *((GAS, a, day(11 + b // 30, b % 30), GAS + c) for a, b, c in lines),
    )
    assert found(trial(*bills)) == [OK, WRONG_PAYMENT, OK, WRONG_PAYMENT]


@pytest.mark.parametrize(
    ("paid", "is_right"), [((2 * GAS, ""), True), ((2 * GAS,) * 2, True), ((16000, ""), False)]
)
def test_one_payment_may_be_for_a_customers_two_meters(trial, paid, is_right):
    bills = [row(11, 供給地点特定番号=f"P{n}", 入金額=yen) for n, yen in enumerate(paid)]
    assert found(trial(*bills)) == [OK if is_right else WRONG_PAYMENT, OK]


def test_a_column_like_the_bill_is_asked_about_where_it_differs(trial):
    bills = table("ガス料金 計上額", (GAS, GAS + 5000), (GAS, GAS))
    assert found(result := trial(*bills)) == [("review", "field:paid_amount", "guess:items"), OK]
    assert all(f"列 / 計上額 / {to}" in next(iter(result)).message for to in ("この請求の支払額", "読まない"))
    assert found(trial(*bills, mapping=mapping(("列", "計上額", "この請求の支払額")))) == [WRONG_PAYMENT, OK]
    assert found(trial(*bills, mapping=mapping(("列", "計上額", "読まない")))) == [OK, OK]


@pytest.mark.parametrize("gas", ["ガス料金", "備考"], ids=["beside the gas charge", "alone"])
def test_items_under_headers_that_say_nothing_are_a_question(trial, gas):
    shown = GAS if gas == "ガス料金" else "-"
    lines = [(330, 0, 330), (330, 100, 230), (0, 0, 0), (330, 100, 330), (0, 50, -50)]
    bills = table(f"{gas} 甲 乙 請求金額", *((shown, a, b, GAS + more) for a, b, more in lines))
    result = trial(*bills)
    assert found(result)[:3] == [GUESSED, GUESSED, OK]
    assert found(result)[3][0] == "review" and "guess:items" in found(result)[3]
    assert "'甲' is added, '乙' is deducted" in next(iter(result)).message
    answered = trial(*bills, mapping=mapping(("列", "甲", "その他の料金"), ("列", "乙", "その他の値引")))
    assert [bill.status == "ok" for bill in answered] == [True, True, True, False, True]


def test_money_that_the_invoice_leaves_out_is_asked_about(trial):
    bills = table("ガス料金 調整額 請求金額", (GAS, -500, GAS), (GAS, 0, GAS))
    assert found(trial(*bills)) == [GUESSED, OK]
    assert found(trial(*bills, mapping=mapping(("列", "調整額", "読まない")))) == [OK, OK]
    assert found(trial(*bills, mapping=mapping(("列", "調整額", "その他の料金")))) == [WRONG_SUM, OK]


def test_a_mapped_item_may_still_be_in_the_gas_charges_column(trial):
    bills = table("ガス料金 甲 請求金額", *[(GAS + 330, 330, GAS + 330)] * 2)
    assert found(trial(*bills, mapping=mapping(("列", "甲", "その他の料金")))) == [OK, OK]


def test_a_usage_before_the_sub_meters_is_a_question(trial):
    bills = [row(11, 30, f"c{n}", 使用量=30 + off, 控除使用量=off) for n, off in enumerate((20, 5, 0))]
    assert found(trial(*bills)) == [GUESSED, GUESSED, OK]
    for answer, differences in (("有", [0, 0, 0]), ("無", [GAS - price(50), GAS - price(35), 0])):
        result = trial(*bills, mapping=mapping(("固定値", "", "使用量は控除前", answer)))
        assert [bill.difference for bill in result] == differences


def test_which_of_two_columns_was_billed_is_a_question(trial):
    bills = table("ガス料金 早収料金", *[(8000, GAS)] * 2)
    assert all(bill.status != "ok" and "guess:items" in bill.codes for bill in trial(*bills))
    answer = mapping(("列", "ガス料金", "ガス料金"), ("列", "早収料金", "併記の早収料金"))
    assert [bill.difference for bill in trial(*bills, mapping=answer)] == [474] * 2


@pytest.mark.parametrize(("header", "totals"), [("請求金額", [6842] * 3), ("ガス料金", [6842, 6842, GAS])])
def test_a_total_before_tax_is_a_question_if_its_header_or_other_rows_say_otherwise(trial, header, totals):
    bills = table(f"{header} 消費税", *((total, 684) for total in totals))
    assert found(trial(*bills))[:2] == [GUESSED] * 2
    assert found(trial(*bills, mapping=mapping(("列", header, "税抜金額"))))[:2] == [OK] * 2


@pytest.mark.parametrize(
    ("headers", "line"),
    [
        # 7,856 has 714 yen of tax in it, and 7,142 has 714 upon it.
        ("ガス料金 警報器リース料 ご請求金額 内消費税等", (GAS, 330, 7856, 714)),
        ("ガス料金 警報器リース料 内消費税等", (GAS, 330, 714)),
        ("警報器リース料 ご請求金額 内消費税等", (330, 7856, 714)),
        ("ガス料金 リース料 前月残高 ご請求金額 内消費税等", (GAS, 330, 5000, 12856, 714)),
        ("ガス料金 リース料 税抜金額 消費税", (GAS, 330, 7142, 714)),
        ("ガス料金 リース料 ご請求金額 消費税", (6842, 300, 7856, 714)),
        ("ガス料金(税抜) リース料(税抜) ご請求金額 消費税", (6842, 300, 7856, 714)),
    ],
)
def test_the_tax_may_be_that_of_the_whole_invoice(trial, headers, line):
    *right, wrong = trial(*table(headers, line, line, (*line[:-1], 720)))
    assert [(bill.status, bill.billed_total) for bill in right] == [("ok", GAS)] * 2
    assert wrong.status != "ok"


def under_a_notice(headers, *lines):
    """February 2025 had a subsidy of 10 yen, which the notice's 190 yen holds: 30 m3 is 6,700 yen."""
    notice = {
        "事業者": "甲ガス",
        "契約": "一般料金",
        "検針月": "2025-02",
        "基本料金": 1000,
        "調整単位料金": 190,
    }
    dates = {"事業者": "甲ガス", "前回検針日": day(-11), "今回検針日": day(-10)}
    bills = write_csv("bills.csv", [bill | dates for bill in table(headers, *lines)])
    return reconcile.check(bills, tariffs=write_csv("notice.csv", [notice]), lang="en")


def test_a_discount_may_show_the_subsidy_that_the_unit_price_holds():
    assert found(under_a_notice("ガス料金 割引額", (6700, 300), (6700, 310))) == [
        OK,
        ("review", "field:discount"),
    ]
    assert found(under_a_notice("請求金額 値引額", (6700, 300), (6400, 300))) == [
        OK,
        ("undercharged", "subsidy-undue"),
    ]
    result = under_a_notice(
        "ガス料金 割引額 請求金額", (6700, 300, 6700), (6700, 100, 6600), (6700, 300, 6400)
    )
    assert found(result) == [OK, OK, WRONG_SUM]
    assert "which the gas charge holds already" in list(result)[2].message


@pytest.mark.parametrize("headers", ["ガス料金 請求金額", "ガス料金 備考", "請求金額 備考"])
def test_the_subsidy_shown_under_a_notice_is_the_months_on_the_usage(headers):
    lines = [(6700, "" if "備考" in headers else 6700, yen) for yen in (300, -300, 0, 310, 99_999)]
    wrong = ("review", "field:subsidy_amount")
    assert found(under_a_notice(f"{headers} 政府支援額", *lines)) == [OK, OK, OK, wrong, wrong]


def test_the_subsidy_under_a_notice_may_be_shown_per_m3():
    assert found(under_a_notice("ガス料金 支援額", (6700, 10))) == [OK]
    assert found(under_a_notice("ガス料金 支援単価", (6700, 10), (6700, 15))) == [
        OK,
        ("review", "field:subsidy"),
    ]


def test_a_gas_charge_may_be_before_the_subsidy_only_if_the_invoice_deducts_it():
    assert found(under_a_notice("ガス料金 割引額 請求金額", *[(7000, 300, 6700)] * 2)) == [OK] * 2
    kept = under_a_notice("ガス料金 割引額 請求金額", *[(7000, 300, 7000)] * 2)
    assert [bill.difference for bill in kept] == [300] * 2


def test_prices_that_hold_no_subsidy_cannot_show_one(trial):
    assert found(trial(row(-10, 割引額=300))) == [("review", "field:discount")]


def test_a_misprinted_discount_of_the_tariffs_is_not_missing_from_the_invoice(check):
    """The tariff's discount on this bill is 248 yen."""
    assert found(check(example(discount=250, invoice_total=8021))) == [("review", "field:discount")]


def test_a_wrong_bills_discount_must_still_come_off_its_invoice(trial):
    (wrong,) = trial(*table("ガス料金 値引 請求金額", (GAS + 10, 100, GAS + 10)))
    assert wrong.difference == 10 and "field:invoice_total" in wrong.codes


def test_one_of_a_column_of_other_discounts_may_equal_the_subsidy_by_chance():
    lines = [(6700, off, 6700 - off) for off in (100, 200, 300)]
    assert found(under_a_notice("ガス料金 値引 請求金額", *lines)) == [OK] * 3


def test_a_bill_with_no_tariff_may_show_the_subsidy_as_a_discount_too():
    lines = [("別の料金", 1000, 190, 6700, off) for off in (300, 310)]
    right, wrong = under_a_notice("契約種別 基本料金 単位料金 ガス料金 割引額", *lines)
    assert "field:total" not in right.codes and "field:total" in wrong.codes


def test_a_notice_with_tax_proves_no_small_difference_on_a_tariff_before_tax():
    """At 181.37 before tax, 35 m3 is 7,647 and 764 of tax. At the notice's 199.50 it would be 8,412."""
    tariff = tariff_text(
        "{ basic = 1300, unit = 170.13 }", "included = false", utility='"甲ガス"', name='"一般料金"'
    )
    Path("t.toml").write_text(tariff, encoding="utf-8")
    notice = {
        "事業者": "甲ガス",
        "契約": "一般料金",
        "検針月": "2026-11",
        "基本料金": 1430,
        "調整単位料金": 199.5,
    }
    bills = write_csv(
        "b.csv", [row(11, 35, total, 事業者="甲ガス", ガス料金=total) for total in (8411, 8415)]
    )
    near, far = reconcile.check(bills, tariffs=["t.toml", write_csv("n.csv", [notice])], lang="en")
    assert near.status == "review" and "needed before tax" in near.message
    assert far.status == "overcharged"
    before_tax = write_csv("n.csv", [notice | {"基本料金": 1300, "調整単位料金": 181.37, "税抜": "有"}])
    assert [bill.difference for bill in reconcile.check(bills, tariffs=["t.toml", before_tax])] == [0, 4]
