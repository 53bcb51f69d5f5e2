"""What is said of payments, and kept of decisions on them. All is invented; 30 m3 is 7,526 yen."""

import pytest

from tests.folder.test_claims import GAS, claims, close
from tests.months import day, price, row
from tests.paying import debits, receipts, statement
from tests.reviewing import decide
from tests.support import sheet_text, write_csv

__all__ = ["claims", "close"]


@pytest.mark.parametrize("headers", [("控え", "請求書番号"), ("請求書番号", "控え")])
def test_a_decision_on_a_payment_outlasts_the_reading_of_invoice_numbers(cli, close, claims, headers):
    options = ["--payments", receipts((day(6, 20), GAS + 500, "1"))]
    first, second = ([row(6, **{header: "N-77"})] for header in headers)
    cli("check", write_csv("6.csv", first), "-o", "6.xlsx", "--role", "utility", *options)
    decide("6.xlsx", {"1": "Refund"})
    assert close(6, second, options=options, role="utility").status == 0
    assert claims() == [("1", "500", "open")]


def test_a_utility_reads_of_receipts_and_of_what_its_first_balance_leaves_out(cli, close):
    paid = receipts((day(6, 20), GAS + 500, "1", "202606"), (day(6, 2), 4321, "2", "202605"))
    bills = write_csv("6.csv", [row(6), row(6, 30, "2")])
    said = cli("--lang", "ja", "check", bills, "--role", "utility", "--payments", paid).out.replace("\n", "")
    assert "過入金 1 件 500 円" in said and "請求データのない月の分 1 件 4,321 円" in said
    assert "2026年6月分からの請求だけ" in said and "不明な入出金 1 件 4,321" not in said


def test_a_second_payment_is_shown_beside_the_closed_months(close):
    first, second = (receipts((day(m, 20), GAS, "1", "202606"), name=f"r{m}.csv") for m in (6, 7))
    assert close(6, [row(6)], options=["--payments", first], role="utility").status == 0
    assert close(7, [row(7, 40)], {"1": "Refund"}, options=["--payments", second], role="utility").status == 0
    found = sheet_text("7.xlsx", "Findings")
    assert "7,526 yen by 2026-06-20" in found and "7,526 yen on 2026-07-20" in found
    assert "2026-06-20" in sheet_text("7_papers/notices.xlsx", "Notices")


@pytest.mark.parametrize(("memo", "is_late"), [("ｼｹﾝｶﾞｽ", False), ("ﾌﾘｺﾐ ｼｹﾝｶﾞｽ", True)])
def test_a_transfer_may_be_late_and_a_debit_is_not(cli, close, memo, is_late):
    bank = statement((day(7, 10), memo, GAS))
    ran = cli("check", write_csv("6.csv", [row(6)]), "--role", "customer", "--payments", bank)
    assert ("paid late" in ran.out) is is_late


@pytest.mark.parametrize("has_bounced", [True, False])
def test_a_debit_is_late_only_after_one_has_bounced(cli, close, has_bounced):
    files = [debits(day(6, 28), ("1", GAS, True), name="a.txt")] * has_bounced
    files.append(debits(day(7, 10), ("1", GAS, False), name="b.txt"))
    options = [word for file in files for word in ("--payments", file)]
    ran = cli("check", write_csv("6.csv", [row(6)]), "--role", "utility", *options)
    assert ("paid late" in ran.out) is has_bounced


@pytest.mark.parametrize("more", [{}, {"口座振替割引": -55, "請求金額": price(51) - 55}])
def test_a_letter_names_a_usage_that_the_bills_own_indexes_refute(close, more):
    assert price(51) - price(41) == 2098
    assert close(6, [row(6, 51, 前回指針=100, 今回指針=141, **more)], {"1": "Refund"}).status == 0
    letter = sheet_text("6_papers/claims.xlsx", "1 試験ガス")
    assert "usage of 51 m3; it should be 41 m3" in letter and "Charge differs" not in letter


def test_adjustments_both_ways_are_not_netted(close):
    paid = receipts((day(6, 20), GAS + 900, "1", "202606"), (day(6, 20), GAS - 580, "2", "202606"))
    said = {"1": "Refund", "2": "Wrong, but waived"}
    ran = close(6, [row(6), row(6, 30, "2")], said, options=["--payments", paid])
    summary = sheet_text("6.xlsx", "Summary")
    assert ran.status == 0 and "900 yen that were added, less 580" in summary


@pytest.mark.parametrize(("late", "status"), [(0, 0), (225, 1)])
def test_a_decision_outlasts_the_reading_of_a_late_charge_only_if_that_is_none(cli, close, late, status):
    cli("check", write_csv("6.csv", [row(6, over=500)]), "-o", "6.xlsx", "--role", "utility")
    decide("6.xlsx", {"1": "Refund"})
    assert close(6, [row(6, over=500, 前回遅収加算額=late)], role="utility").status == status


def test_a_query_is_not_in_the_total_that_is_brought_forward(close):
    rows = [row(6, 30, "a", over=500), row(6, 30, "b", over=70)]
    assert close(6, rows, {"a": "Queried", "b": "Refund"}).status == 0
    assert close(7, [row(7, 30, name) for name in "ab"]).status == 0
    assert "1 item(s), 70 yen to refund" in sheet_text("7.xlsx", "Summary")
