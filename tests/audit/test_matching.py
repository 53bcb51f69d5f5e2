"""Payments against one run's bills. All are invented; on the tariff of tests.months 30 m3 is 7,526 yen."""

from datetime import date
from pathlib import Path

import pytest

from reconcile import ReconcileError
from tests.months import day, price, row, slip
from tests.paying import debits, receipts, statement
from tests.reviewing import decide
from tests.support import read_csv, sheet_records, sheet_text, write_csv

GAS = 7526


def paid(result):
    return [(bill.payment, bill.paid_amount) for bill in result]


def statuses():
    return [line["status"] for line in read_csv("p.csv")]


def test_each_bill_is_paid_short_over_or_unpaid_against_its_invoice(trial):
    bills = [row(11, 30, name, リース料=330) for name in "abcde"]
    at = day(11, 20)
    given = receipts(
        *((at, GAS + 330, "a"), (at, GAS, "b"), (at, GAS + 330, "c"), (at, GAS + 330, "c")),
        *((at, 3000, "e"), (day(11, 25), GAS + 330 - 3000, "e")),
    )
    result = trial(*bills, payments=given)
    assert paid(result) == [("paid", 7856), ("short", 7526), ("over", 15712), ("unpaid", 0), ("paid", 7856)]
    assert {bill.status for bill in result} == {"ok"} and not result.summary.clean


def test_unpaid_bills_fail_nothing_and_no_payments_say_nothing(trial):
    bills = [row(11, 30, name) for name in "ab"]
    assert trial(*bills, payments=receipts((day(11, 20), GAS, "a"))).summary.clean
    assert paid(trial(*bills)) == [(None, None)] * 2


def test_a_payment_goes_by_its_invoice_then_its_month_then_oldest_first(trial):
    bills = [row(month, 30, name, 請求書番号=f"{name}{month}") for name in "abc" for month in (10, 11)]
    at = day(11, 20)
    given = receipts((at, GAS, "", "", "a11"), (at, GAS, "b", "2026-11"), (at, GAS + 1000, "c"))
    assert [state for state, _ in paid(trial(*bills, payments=given))] == [
        *("unpaid", "paid", "unpaid", "paid", "paid", "short")
    ]


def test_a_payment_for_nobody_is_unmatched_and_a_returned_one_undoes_a_payment(trial):
    given = receipts((day(11, 20), GAS, "a"), (day(11, 21), -GAS, "a"), (day(11, 22), 5000, "z"))
    result = trial(row(11, 30, "a"), payments=given, payments_csv="p.csv")
    assert paid(result) == [("unpaid", 0)] and statuses() == ["matched", "refund", "unmatched"]
    assert not result.summary.clean


def test_receipts_may_name_the_month_after_the_reading(trial):
    bills = [row(11, 30 + n, f"c{n}") for n in range(3)]
    given = receipts(*((day(12, 5), price(30 + n), f"c{n}", "2026-12") for n in range(3)))
    assert trial(*bills, payments=given).summary.clean


def test_arrears_on_an_invoice_go_to_the_older_bill(trial):
    bills = [row(10, 前月繰越=0, 請求金額=GAS), row(11, 前月繰越=GAS, 請求金額=2 * GAS)]
    result = trial(*bills, payments=receipts((day(11, 20), 2 * GAS, "1", "2026-11")), output="r.xlsx")
    assert paid(result) == [("paid", GAS)] * 2
    assert "Billed 15,052, Adjusted 0, Paid -15,052, Closing 0" in sheet_text("r.xlsx", "Summary")


def test_a_slip_changes_what_is_asked_and_a_duplicate_is_an_invoice_of_its_own(trial):
    bills = [row(11, 30, "a", over=500), slip(11, -500, "a"), row(11, 30, "b"), row(11, 30, "b")]
    result = trial(*bills, payments=receipts((day(11, 20), GAS, "a"), (day(11, 20), GAS, "b")))
    assert [state for state, _ in paid(result)] == ["paid", "paid", "paid", "unpaid"]


def test_a_file_outranks_the_column_beside_the_bill_and_both_count_once(trial):
    bills = [row(11, 30, name, 入金額=GAS) for name in "abc"]
    result = trial(*bills, payments=receipts((day(11, 20), GAS, "a"), (day(11, 20), 7000, "b")))
    assert paid(result) == [("paid", GAS), ("short", 7000), ("paid", GAS)]


def test_files_that_overlap_count_once_and_others_may_pay_twice(trial):
    bills = [row(11, 30 + n, f"c{n}") for n in range(6)]
    lines = [(day(11, 20), price(30 + n), f"c{n}") for n in range(6)]
    overlapping = [receipts(*lines[:4], name="1.csv"), receipts(*lines, name="2.csv")]
    assert trial(*bills, payments=overlapping).summary.clean
    apart = [receipts(*lines[:3], name="1.csv"), receipts(*lines[2:], name="2.csv")]
    assert [state for state, _ in paid(trial(*bills, payments=apart))].count("over") == 1


def test_a_file_of_payments_is_known_among_the_exports_and_refused_alone(trial):
    Path("in").mkdir()
    write_csv("in/bills.csv", [row(11)])
    given = receipts((day(11, 20), GAS, "1"), name="in/other.csv")
    result = trial(exports=["in"])
    assert paid(result) == [("paid", GAS)] and result.summary.clean
    with pytest.raises(ReconcileError, match="together with the bills"):
        trial(exports=[given])


def test_payments_that_cannot_be_read_keep_the_month_open_and_spoil_no_other(trial):
    Path("junk.csv").write_text("a,b\n1,2\n")
    result = trial(row(11), payments=["junk.csv", receipts((day(11, 20), GAS, "1"))])
    assert paid(result) == [("paid", GAS)] and not result.summary.clean
    result = trial(row(11), payments=receipts((day(11, 20), GAS, "1"), (day(11, 21), "1万", "1")))
    assert paid(result) == [("paid", GAS)] and not result.summary.clean


SHOPS = [row(11, usage, f"s{usage}") for usage in (130, 241, 357, 468, 579)]
ASKED = [bill["ガス料金"] for bill in SHOPS]


@pytest.mark.parametrize("places", [(0, 1, 2, 3, 4), (0, 3), (0, 2, 3, 4), (1,)])
def test_one_debit_may_be_for_several_bills_and_other_lines_are_left_alone(trial, places):
    given = statement(
        (day(11, 25), "ｼｹﾝｶﾞｽ", sum(ASKED[at] for at in places)),
        (day(11, 26), "ﾄｳｷﾖｳﾃﾞﾝﾘﾖｸ", ASKED[1]),
        (day(11, 27), "ｶﾞｽﾄ ｼﾌﾞﾔ", 2400),
        (day(11, 28), "ﾌﾘｺﾐ ｶ)ｶｸｳ", -90000),
    )
    result = trial(*SHOPS, payments=given, payments_csv="p.csv", output="r.xlsx")
    assert [at for at, bill in enumerate(result) if bill.payment == "paid"] == list(places)
    assert statuses() == ["matched", "other", "other", "other"] and result.summary.clean


def test_a_debit_before_the_reading_pays_no_bill(trial):
    result = trial(*SHOPS, payments=statement((day(11, 9), "ｼｹﾝｶﾞｽ", ASKED[0])), payments_csv="p.csv")
    assert statuses() == ["unmatched"] and {bill.payment for bill in result} == {"unpaid"}


def test_a_statement_shows_debits_that_are_short_twice_or_in_instalments(trial):
    amounts = (ASKED[0] - 1000, ASKED[1], ASKED[1], 30_003, ASKED[2] - 30_003)
    result = trial(
        *SHOPS, payments=statement(*((day(11, 20 + n), "ｼｹﾝｶﾞｽ", yen) for n, yen in enumerate(amounts)))
    )
    assert [bill.payment for bill in result] == ["short", "over", "paid", "unpaid", "unpaid"]


def test_a_utilitys_statement_pays_by_its_deposits(trial):
    given = statement((day(11, 20), "ﾌﾘｺﾐ ﾔﾏﾀﾞ", -ASKED[0]), (day(11, 21), "ｼｲﾚ", ASKED[1]))
    assert [bill.payment for bill in trial(*SHOPS, payments=given, role="utility")][:2] == ["paid", "unpaid"]


def test_a_match_that_is_ambiguous_is_a_question_that_a_note_answers(trial):
    bills = [row(11, 30, name, 店舗名=site) for name, site in (("1", "渋谷店"), ("2", "新宿店"))]
    options = {"payments": statement((day(11, 25), "ｼｹﾝｶﾞｽ", GAS)), "output": "r.xlsx"}
    result = trial(*bills, **options)
    assert paid(result) == [("unpaid", 0)] * 2 and not result.summary.clean
    assert "Which is it?" in sheet_records("r.xlsx", "Findings")[0]["Message"]
    decide("r.xlsx", {None: (None, "新宿店に確認中")})
    assert paid(trial(*bills, **options)) == [("unpaid", 0)] * 2
    decide("r.xlsx", {None: (None, "新宿")})
    for _ in range(2):
        result = trial(*bills, **options)
        assert paid(result) == [("unpaid", 0), ("paid", GAS)] and result.summary.clean


def test_two_equal_debits_pay_two_equal_bills(trial):
    given = statement(*[(day(11, 25), "ｼｹﾝｶﾞｽ", GAS)] * 2)
    assert paid(trial(row(11, 30, "1"), row(11, 30, "2"), payments=given)) == [("paid", GAS)] * 2


def test_one_decision_settles_all_of_a_kind_but_for_those_decided_apart(trial):
    bills = [row(11, 30, name) for name in "abc"]
    options = {"payments": receipts(*((day(11, 20), 7000, name) for name in "abc")), "output": "r.xlsx"}
    trial(*bills, **options)
    decide("r.xlsx", {None: "Wrong, but waived", "c": "Bill the rest"})
    assert not trial(*bills, **options).summary.clean
    text = sheet_text("r.xlsx", "Summary")
    assert "Ready to close" in text and "Adjusted -1,052, Paid -21,000, Closing 526" in text
    assert "1 to bill, 526 yen" in text


def test_the_balance_is_aged_from_each_deadline(trial):
    """The bills are due on the 30th or the next working day: 31 August, 30 September and so on."""
    bills = [row(month, 30, f"c{month}") for month in (8, 9, 10, 11)]
    trial(*bills, payments=receipts((day(11, 20), 26, "c11")), output="r.xlsx")
    lines = sheet_records("r.xlsx", "Payments")
    assert [(line["Balance"], line["Days overdue"]) for line in lines] == [
        (GAS, 91),
        (GAS, 61),
        (GAS, 31),
        (7500, ""),
    ]
    assert "Over 90 days overdue 1.0 7526.0" in sheet_text("r.xlsx", "Summary")


@pytest.mark.parametrize(
    ("with_the_bill", "carried", "status"),
    [(0, 225, "ok"), (0, 0, "undercharged"), (225, 0, "ok"), (225, 225, "overcharged")],
)
def test_a_late_charge_is_due_once_with_the_bill_or_on_the_next(trial, with_the_bill, carried, status):
    """October's bill is due on 30 October, and 3% more is 225 yen."""
    bills = [row(9, 前回遅収加算額=0), row(10, 前回遅収加算額=0), row(11, 前回遅収加算額=carried)]
    given = receipts((day(9, 20), GAS, "1"), (day(11, 5), GAS + with_the_bill, "1"))
    *_, october, november = trial(*bills, payments=given)
    assert (october.payment, november.status) == ("paid", status)
    assert ("collected twice" in november.message) == (status == "overcharged")


def test_interest_on_a_bill_paid_in_time_may_be_read_as_an_earlier_bills(trial):
    bills = [row(10, 入金日=day(11, 5), 延滞利息=""), row(11, 入金日=day(11, 20), 延滞利息=225)]
    *_, november = trial(*bills)
    assert november.status == "review" and "may be an earlier bill's" in november.message
    assert "列 / 延滞利息 / 前回延滞利息" in november.message
    mapping = write_csv("m.csv", [{"kind": "列", "source": "延滞利息", "field": "前回延滞利息"}])
    assert trial(*bills, mapping=mapping).summary.clean


@pytest.mark.parametrize(
    ("stated", "is_clean", "said"),
    [
        (2 * GAS, True, "against the gas charges; 660 yen from the invoices' 15,712)"),
        (2 * GAS + 660, True, "against the invoices; 660 yen from the gas charges' 15,052)"),
        (2 * GAS + 600, False, "against the invoices; 600 yen from the gas charges' 15,052)"),
    ],
)
def test_a_control_total_is_of_the_gas_or_of_the_invoices(trial, stated, is_clean, said):
    bills = [row(11, 30, name, リース料=330) for name in "ab"]
    assert trial(*bills, control_total=stated, output="r.xlsx").summary.clean == is_clean
    assert said in sheet_text("r.xlsx", "Summary")


def test_an_earlier_bill_that_may_have_been_paid_before_is_not_aged(trial):
    earlier = [[row(10, 30, "a"), row(10, 40, "b")]]
    given = receipts((date(2026, 11, 2), price(40), "b"))
    trial(row(11, 30, "a"), row(11, 30, "b"), earlier=earlier, payments=given, output="r.xlsx")
    assert "Opening 9,624, Billed 15,052, Adjusted 0, Paid -9,624, Closing 15,052" in sheet_text(
        "r.xlsx", "Summary"
    )


@pytest.mark.parametrize("payee", ["ｽｶﾞｽﾐｴ", "ｶｽｶﾞｽｲｻﾝ", "ｶﾞｽﾄ ｼﾌﾞﾔ", "GASTRO"])
def test_a_name_that_only_holds_the_word_is_not_gas(trial, payee):
    assert trial(*SHOPS, payments=statement((day(11, 25), payee, ASKED[0] + 100))).summary.clean


@pytest.mark.parametrize(
    ("payee", "state"),
    [("ﾌﾘｺﾐ ﾔﾏﾀﾞﾀﾛｳ", "unpaid"), ("SMBC(ｼｹﾝ", "paid"), ("ｼｹﾝｶﾞｽﾘﾖｳｷﾝ", "paid"), ("DF.ｼｹﾝｶﾞｽ11", "paid")],
)
def test_a_transfer_to_someone_else_is_asked_about_and_its_words_are_not_shown(trial, payee, state):
    given = statement((day(11, 24), "ｼｹﾝｶﾞｽ", ASKED[1]), (day(11, 25), payee, ASKED[0]))
    result = trial(*SHOPS, payments=given, output="r.xlsx")
    assert next(iter(result)).payment == state and result.summary.clean == (state == "paid")
    assert "ﾔﾏﾀﾞ" not in sheet_text("r.xlsx", "Findings") + sheet_text("r.xlsx", "Payments")


def test_a_debit_that_is_taken_back_or_taken_again(trial):
    whole = (day(11, 25), "ｼｹﾝｶﾞｽ", sum(ASKED))
    result = trial(*SHOPS, payments=statement(whole, (day(11, 26), "ﾄﾘｹｼ ｼｹﾝｶﾞｽ", -sum(ASKED))))
    assert {bill.payment for bill in result} == {"unpaid"} and result.summary.clean
    assert not trial(*SHOPS, payments=statement(whole, whole), output="r.xlsx").summary.clean
    (line,) = sheet_records("r.xlsx", "Findings")
    assert line["Tariff"] == "試験ガス" and "paid twice" in line["Message"]


def test_paying_the_invoice_as_issued_is_no_overpayment_after_a_slip(trial):
    bills = [row(11, over=500), slip(11, -500)]
    result = trial(*bills, payments=statement((day(11, 25), "ｼｹﾝｶﾞｽ", GAS + 500)), output="r.xlsx")
    assert result.summary.clean and "Closing -500" in sheet_text("r.xlsx", "Summary")


def test_receipts_that_differ_only_in_how_they_were_paid_are_two(trial):
    given = [
        write_csv(f"{at}.csv", [{"入金日": day(11, 20), "お客さま番号": "1", "入金額": GAS, "入金区分": way}])
        for at, way in enumerate(("コンビニ", "窓口"))
    ]
    assert paid(trial(row(11), payments=given)) == [("over", 2 * GAS)]


@pytest.mark.parametrize("recorded", ["beside the bills", "in a list"])
def test_a_debit_counts_once_and_one_that_bounced_is_not_paid(trial, recorded):
    names, at = ("1", "2", "3"), day(11, 27)
    given = [debits(at, *((name, GAS, name == "3") for name in names))]
    beside = {"入金額": GAS, "入金日": at} if recorded == "beside the bills" else {}
    given += [] if beside else [receipts(*((at, GAS, name, "2026-11") for name in names))]
    result = trial(*(row(11, 30, name, **beside) for name in names), payments=given, output="r.xlsx")
    assert paid(result) == [("paid", GAS), ("paid", GAS), ("unpaid", 0)] and not result.summary.clean
    assert "recorded as paid" in sheet_records("r.xlsx", "Findings")[0]["Message"]


def test_a_receipt_for_a_month_that_had_not_begun_goes_by_its_amount(trial):
    assert paid(trial(row(10), payments=receipts((day(10, 20), GAS, "1", "2026-11")))) == [("paid", GAS)]


def test_the_first_months_debits_for_earlier_bills_make_no_bill_short(trial):
    lines = [(day(11, 13), 5003 + 11 * n, bill["お客さま番号"]) for n, bill in enumerate(SHOPS)]
    result = trial(*SHOPS, payments=receipts(*lines), payments_csv="p.csv")
    assert {bill.payment for bill in result} == {"unpaid"} and set(statuses()) == {"unmatched"}


def test_a_late_charge_is_undue_once_the_receipts_show_that_no_earlier_bill_was_paid_late(trial):
    bills = [row(10, 30, n, 前回遅収加算額=0) for n in "ab"] + [
        row(11, 30, n, 前回遅収加算額=180) for n in "ab"
    ]
    october = [(day(10, 25), GAS, name, "2026-10") for name in "ab"]
    september = [(day(10, 2), 6000, "a", "2026-09"), (day(10, 15), 6000, "b", "2026-09")]
    assert [bill.status for bill in trial(*bills, payments=receipts(*october))][2:] == ["unverifiable"] * 2
    result = trial(*bills, payments=receipts(*september, *october))
    assert [bill.status for bill in result][2:] == ["overcharged", "unverifiable"]


def test_a_blank_among_carried_late_charges_is_none(trial):
    """3% of 7,526 is 225, which both owe."""
    bills = [row(10, 30, n, 前回遅収加算額="") for n in "ab"]
    bills += [row(11, 30, "a", 前回遅収加算額=225), row(11, 30, "b", 前回遅収加算額="")]
    given = receipts(*((day(11, 5), GAS, name, "2026-10") for name in "ab"))
    result = trial(*bills, payments=given, csv="r.csv")
    assert [bill.status for bill in result] == ["ok", "ok", "ok", "undercharged"]
    assert read_csv("r.csv")[3]["expected_late_charge"] == "225"
    bills[2]["前回遅収加算額"] = ""
    assert {bill.status for bill in trial(*bills, payments=given, output="r.xlsx")} == {"ok"}
    assert "2 bill(s) were paid late" in sheet_text("r.xlsx", "Summary")
