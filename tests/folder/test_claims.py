"""Decided amounts from month to month. All is invented; on the tariff of tests.months 30 m3 is 7,526 yen."""

from pathlib import Path
from zipfile import ZipFile

import pytest

import reconcile
from tests.months import TARIFF, day, price, row, slip
from tests.paying import receipts, statement
from tests.reviewing import column, decide, editing
from tests.support import DATA, read_csv, sheet_records, sheet_text, write_csv

GAS = 7526


@pytest.fixture
def close(cli, office):
    """Checks a month, writes the decisions and amounts by customer, and closes it."""
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")

    def run(month, rows, decisions=None, amounts=None, options=(), role="customer"):
        words = [write_csv(f"{month}.csv", rows), "-o", f"{month}.xlsx", "--role", role, *options]
        if decisions:
            cli("check", *words)
            decide(f"{month}.xlsx", decisions)
        for customer, yen in (amounts or {}).items():
            with editing(f"{month}.xlsx") as sheet:
                line = next(cells for cells in sheet.iter_rows(min_row=2) if cells[1].value == customer)
                line[column(sheet, "Amount") - 1].value = yen
        return cli("close", *words)

    return run


@pytest.fixture
def claims(cli):
    def listed(*words):
        ran = cli("claims", *words, "--csv", "claims.csv")
        assert ran.status == 0, ran.err
        keys = ("customer_id", "amount", "state", "sent", "settled")
        return sorted(tuple(filter(None, (line[key] for key in keys))) for line in read_csv("claims.csv"))

    return listed


def booked(month, account):
    """What the month's corrections add to an account's debit side."""
    lines = read_csv(f"{month}_papers/journal.csv")
    return sum(
        int(e["debit"]) * ((e["debit_account"] == account) - (e["credit_account"] == account)) for e in lines
    )


OWED_TO_US, BANK = "Other receivables", "Bank"


def test_an_overlap_of_indexes_is_priced_and_a_deposit_settles_it_once(close, claims):
    june = row(6, 100, 前回指針=1000, 今回指針=1100)
    july = row(7, 160, 前回指針=1040, 今回指針=1200)
    twice = price(160) - price(100)
    assert close(6, [june]).status == 0 and close(7, [july], {"1": "Claim a refund"}).status == 0
    assert claims() == [("1", str(twice), "open")] and booked(7, OWED_TO_US) == twice
    assert claims("1", "--mark", "sent", "--on", "2026-08-03") == [("1", str(twice), "sent", "2026-08-03")]
    bank = statement((day(8, 20), "ﾌﾘｺﾐ ｼｹﾝｶﾞｽ", -twice), (day(8, 21), "ｷﾕｳﾖ ﾔﾏﾀﾞ", 250_000))
    assert close(8, [row(8, 100, 前回指針=1200, 今回指針=1300)], options=["--payments", bank]).status == 0
    assert (booked(8, OWED_TO_US), booked(8, BANK)) == (-twice, twice)
    assert close(9, [row(9, 100, 前回指針=1300, 今回指針=1400)], options=["--payments", bank]).status == 0
    assert claims() == [("1", str(twice), "settled", "2026-08-03", "2026-08-20")] and booked(9, BANK) == 0
    assert reconcile.verify("2026-08") == () == reconcile.verify("2026-09")
    with ZipFile("closed/2026-08/1/files.zip") as filed:
        assert not any("ﾔﾏﾀﾞ".encode() in filed.read(name) or "bank.csv" in name for name in filed.namelist())


def test_a_refund_needs_an_amount_and_the_typed_one_is_followed(close, claims):
    rows = [row(6, 30, "a", 基本料金=1), row(6, 30, "b", over=500)]
    decisions = dict.fromkeys("ab", "Refund")
    assert "have no amount" in close(6, rows, decisions).out
    assert "no sum of yen" in close(6, rows, amounts={"a": "未定"}).out
    assert "not their proved difference" in close(6, rows, amounts={"a": "1,100円", "b": 400}).out
    assert close(6, rows, amounts={"b": 500}).status == 0
    assert claims() == [("a", "1100", "open"), ("b", "500", "open")] and booked(6, OWED_TO_US) == 1600
    assert close(7, [row(7, 30, "a", 精算額=-1100), row(7, 30, "b", 精算額=0)]).status == 0
    assert claims() == [("a", "1100", "settled", "2026-07-10"), ("b", "500", "open")]
    assert booked(7, OWED_TO_US) == -1100


def test_waived_stays_an_error_and_our_own_typo_is_none(close, claims):
    rows = [row(6, 30, name, over=over) for name, over in (("w", 700), ("t", 900), ("small", 9), ("ten", 10))]
    decisions = {"w": "誤りだが精算しない", "t": "自社の入力誤り"}
    assert "row 5 ten" in close(6, rows, decisions, options=["--waive-below", 10]).out
    assert close(6, rows, {"ten": "返金する"}, options=["--waive-below", 10]).status == 0
    assert claims() == [("small", "9", "waived"), ("ten", "10", "open"), ("w", "700", "waived")]
    assert "accepted: 719 yen overcharged" in sheet_text("6.xlsx", "Summary") and booked(6, OWED_TO_US) == 10
    assert reconcile.verify("2026-06") == ()


def test_a_query_closes_with_no_entry_and_is_entered_when_it_is_answered(close, claims):
    assert (
        close(
            6, [row(6, 30, "a", over=500), row(6, 30, "b", 基本料金=1)], dict.fromkeys("ab", "Queried")
        ).status
        == 0
    )
    assert claims() == [("a", "500", "open"), ("b", "open")] and booked(6, OWED_TO_US) == 0
    assert close(7, [row(7, 30, name) for name in "ab"]).status == 0 and booked(7, OWED_TO_US) == 0
    claims("a", "--mark", "refund")
    assert claims("b", "--mark", "refund", "--amount", "80") == [("a", "500", "open"), ("b", "80", "open")]
    assert close(8, [row(8, 30, name) for name in "ab"]).status == 0 and booked(8, OWED_TO_US) == 580
    assert close(9, [row(9, 30, name) for name in "ab"]).status == 0 and booked(9, OWED_TO_US) == 0


def test_a_tick_clears_an_item_and_a_slip_for_it_afterwards_is_a_finding(close, claims):
    assert close(6, [row(6, 30, name, over=500) for name in "ab"], dict.fromkeys("ab", "Refund")).status == 0
    claims("a", "--mark", "settled", "--on", "2026-07-15")
    claims("b", "--mark", "waived", "--on", "2026-07-15")
    assert close(7, [row(7, 30, name) for name in "ab"]).status == 0
    assert (booked(7, OWED_TO_US), booked(7, BANK)) == (-1000, 500)
    ran = close(8, [*(row(8, 30, name) for name in "ab"), slip(6, -500, "a")])
    assert ran.status == 1 and "row 4 a" in ran.out


def test_a_refund_in_parts_leaves_the_rest_open(close, claims):
    assert close(6, [row(6, over=1100)], {"1": "Refund"}, role="utility").status == 0
    given = receipts((day(7, 15), -330, "1"), (day(7, 1), GAS + 1100, "1"))
    assert close(7, [row(7)], options=["--payments", given], role="utility").status == 0
    assert claims() == [("1", "330", "settled", "2026-07-15"), ("1", "770", "open")]
    assert close(8, [row(8, 精算額=-770)], role="utility").status == 0
    assert [line[2] for line in claims()] == ["settled"] * 2
    assert [booked(month, "Refunds payable") for month in (6, 7, 8)] == [-1100, 330, 770]


@pytest.mark.parametrize("way", ["deducted on the invoice", "deducted from the payment"])
def test_an_offset_settles_an_item(close, claims, way):
    paid = receipts((day(6, 20), GAS + 500, "1"))
    assert close(6, [row(6, over=500)], {"1": "Refund"}, options=["--payments", paid]).status == 0
    july = row(7, 返金額=500, 請求金額=GAS - 500) if "invoice" in way else row(7)
    ran = close(7, [july], options=["--payments", receipts((day(7, 20), GAS - 500, "1"))])
    assert ran.status == 0 and "Closing 0" in ran.out
    assert claims()[0][:3] == ("1", "500", "settled") and (booked(7, OWED_TO_US), booked(7, BANK)) == (
        -500,
        0,
    )


def test_short_and_over_payments_are_items_and_the_balance_goes_on(close, claims):
    def month(number, lines, decisions=None):
        options = ["--payments", receipts(*lines)]
        ran = close(number, [row(number, 30, n) for n in "abc"], decisions, options=options, role="utility")
        assert ran.status == 0, ran.out
        return ran.out

    june = month(6, [(day(6, 20), 7000, "a"), (day(6, 20), 9000, "b")], {"a": "Bill the rest", "b": "Refund"})
    assert "Opening 0, Billed 22,578, Adjusted 1,474, Paid -16,000, Closing 8,052" in june
    assert claims() == [("a", "-526", "open"), ("b", "1474", "open")]
    july = month(7, [(day(7, 1), 526, "a", "2026-06"), (day(7, 2), -1474, "b"), (day(7, 3), GAS, "c")])
    assert "Opening 8,052, Billed 22,578, Adjusted 0, Paid -8,052, Closing 22,578" in july
    assert claims() == [("a", "-526", "settled", "2026-07-01"), ("b", "1474", "settled", "2026-07-02")]
    assert [booked(number, "Refunds payable") for number in (6, 7)] == [-1474, 1474]
    # June's bill is paid a second time, two closes later.
    given = receipts((day(8, 3), GAS, "c", "2026-06"))
    ran = close(8, [row(8, 30, n) for n in "abc"], options=["--payments", given], role="utility")
    assert ran.status == 1 and "paid twice" in sheet_records("8.xlsx", "Findings")[0]["Message"]


def test_a_payment_for_a_later_month_waits_for_its_bill(close):
    given = receipts((day(6, 20), GAS, "1", "2026-06"), (day(7, 20), GAS, "1", "2026-07"))
    assert close(6, [row(6)], options=["--payments", given]).status == 1
    assert close(6, [row(6)], {"1": "Accepted"}, options=["--payments", given]).status == 0
    assert "Paid -7,526, Closing 0" in close(7, [row(7)]).out and reconcile.verify("2026-07") == ()


def test_late_charges_are_checked_on_the_payments_that_closed_months_keep(close):
    """June's bill is due on 30 June, and 3% more is 225 yen."""
    for month, paid in ((5, day(5, 20)), (6, day(7, 3))):
        given = receipts((paid, GAS, "1"))
        assert close(month, [row(month, 前回遅収加算額=0)], options=["--payments", given]).status == 0
    given = receipts((day(7, 20), GAS + 225, "1"))
    assert close(7, [row(7, 前回遅収加算額=225)], options=["--payments", given]).status == 0
    assert close(8, [row(8, 前回遅収加算額=225)]).status == 1
    (line,) = sheet_records("8.xlsx", "Findings")
    assert line["Status"] == "Wrong (overcharged)" and "collected twice" in line["Message"]


def test_a_refund_that_comes_twice_in_one_month_is_a_finding(close):
    assert close(6, [row(6, over=500)], {"1": "Refund"}).status == 0
    ran = close(7, [row(7, 精算額=-500)], options=["--payments", statement((day(7, 20), "ｼｹﾝｶﾞｽ", -500))])
    assert ran.status == 1 and "refunded twice" in sheet_records("7.xlsx", "Findings")[0]["Message"]


def test_a_strangers_deposit_settles_no_claim_and_is_not_filed(close, claims):
    assert close(6, [row(6, over=517)], {"1": "Refund"}).status == 0
    options = ["--payments", statement((day(7, 20), "ﾌﾘｺﾐ ﾔﾏﾀﾞｼﾖｳｼﾞ", -517))]
    assert close(7, [row(7)], options=options).status == 1
    assert close(7, [row(7)], {None: "Accepted"}, options=options).status == 0
    assert claims() == [("1", "517", "open")] and reconcile.verify("2026-07") == ()
    with ZipFile("closed/2026-07/1/files.zip") as filed:
        assert not any("ﾔﾏﾀﾞ".encode() in filed.read(name) for name in filed.namelist())


def test_what_was_never_paid_is_cancelled_and_not_paid_back(close, claims):
    options = ["--payments", receipts((day(6, 20), GAS, "1"))]
    assert close(6, [row(6), row(6)], {"1": "Refund"}, options=options, role="utility").status == 0
    assert "cancel that part" in sheet_text("6_papers/notices.xlsx", "Notices")
    claims("1", "--mark", "settled")
    assert "Adjusted -7,526, Paid 0, Closing 7,526" in close(7, [row(7)], role="utility").out
    assert (booked(7, BANK), booked(7, "Accounts receivable")) == (0, -GAS)


def test_a_debit_may_be_less_by_what_was_taken_twice(close, claims):
    twice = statement(*[(day(6, 25), "ｼｹﾝｶﾞｽ", GAS)] * 2)
    assert close(6, [row(6)], {"1": "Refund"}, options=["--payments", twice]).status == 0
    ran = close(7, [row(7, 40)], options=["--payments", statement((day(7, 25), "ｼｹﾝｶﾞｽ", price(40) - GAS))])
    assert ran.status == 0 and "Closing 0" in ran.out and claims()[0][2] == "settled"


def test_our_own_typo_is_not_booked_where_the_payment_shows_the_right_amount(close):
    options = ["--payments", receipts((day(6, 20), GAS, "1"))]
    ran = close(6, [row(6, over=10_000)], {"1": "Our own typo"}, options=options)
    assert ran.status == 0 and "Closing 0" in ran.out
    assert sum(int(line["debit"]) for line in read_csv("6_papers/month-journal.csv")) == GAS


def test_a_ledger_that_gains_the_rest_of_a_payment_is_paid_and_booked_once(close):
    june = [row(6, 30, name, 入金額=GAS - 100 * (name == "a")) for name in "abcd"]
    assert close(6, june, {"a": "Bill the rest"}).status == 0
    ledger = [*(row(6, 30, name, 入金額=GAS) for name in "abcd"), *(row(7, 30, n, 入金額="") for n in "abcd")]
    ran = close(7, ledger, {"a": "Accepted"})
    assert ran.status == 0 and "Opening 100, Billed 30,104, Adjusted 0, Paid -100, Closing 30,104" in ran.out
    lines = read_csv("7_papers/month-journal.csv")
    assert (
        sum(int(line["credit"]) * (1 if "payable" in line["credit_account"] else -1) for line in lines)
        == 4 * GAS
    )


def test_a_month_that_is_closed_again_on_other_payments_stops_those_after_it(close):
    assert (
        close(6, [row(6), row(6, 30, "2")], options=["--payments", receipts((day(6, 20), GAS, "2"))]).status
        == 0
    )
    assert close(7, [row(7), row(7, 30, "2")]).status == 0
    reconcile.reopen("2026-06", "入金の追加")
    given = receipts((day(6, 20), GAS, "2"), (day(6, 21), GAS, "1"))
    assert close(6, [row(6), row(6, 30, "2")], options=["--payments", given]).status == 0
    assert "Reopen 2026-07" in close(8, [row(8), row(8, 30, "2")]).out


def test_books_stored_in_format_1_still_open(close, claims):
    """June billed 1 too much by 500, had 2 short by 100 and 3 unpaid, and kept 4,321 yen from 9 waiting."""
    with ZipFile(DATA / "books-format-1.zip") as archive:
        archive.extractall()
    assert claims() == [("1", "500", "sent", "2026-07-02"), ("2", "-100", "open")]
    given = receipts((day(7, 3), 100, "2"), (day(7, 3), GAS, "3"))
    july = [row(7, 30, name) for name in "123"]
    ran = close(7, july, options=["--payments", given], role="utility")
    assert (
        ran.status == 0 and "Opening 7,626, Billed 22,578, Adjusted 0, Paid -7,626, Closing 22,578" in ran.out
    )
    assert claims()[1] == ("2", "-100", "settled", "2026-07-03")


@pytest.mark.parametrize("role", ["customer", "utility"])
@pytest.mark.parametrize(("over", "word"), [(1000, "Refund"), (1000, "Accepted"), (-100, "Bill the rest")])
def test_a_settlement_that_squares_a_payment_is_no_charge(close, claims, role, over, word):
    options = ["--payments", receipts((day(6, 20), GAS + over, "1"))]
    assert close(6, [row(6)], {"1": word}, options=options, role=role).status == 0
    options = ["--payments", receipts((day(7, 20), GAS - over, "1"))]
    ran = close(7, [row(7, 精算額=-over)], options=options, role=role)
    assert ran.status == 0 and "Closing 0" in ran.out
    assert [line[2] for line in claims()] == ["settled"] * (word != "Accepted")
    assert sum(int(line["debit"]) for line in read_csv("7_papers/month-journal.csv")) == GAS
    assert booked(7, BANK) == 0
    # Nor is it taken, a month on, for the settling of anything else.
    assert close(8, [row(8, over=over)], {"1": "Refund" if over > 0 else "Bill the rest"}).status == 0
    assert ("1", str(over), "open") in claims()


def test_a_credit_that_a_settlement_takes_leaves_the_new_bill_unpaid_and_not_short(close):
    options = ["--payments", receipts((day(6, 20), GAS + 1000, "1"))]
    assert close(6, [row(6)], {"1": "Accepted"}, options=options).status == 0
    options = ["--csv", "7r.csv", "--payments", statement((day(7, 2), "ﾃﾞﾝｷ", 5000))]
    ran = close(7, [row(7, 精算額=-1000)], options=options)
    assert ran.status == 0 and "Closing 6,526" in ran.out and read_csv("7r.csv")[0]["payment"] == "unpaid"


def test_one_debit_for_several_bills_may_be_less_by_one_shops_claim(close, claims):
    june = [row(6, over=3000), row(6, 40, "2"), row(6, 50, "3")]
    whole = GAS + price(40) + price(50)
    options = ["--payments", statement((day(6, 25), "ｼｹﾝｶﾞｽ", whole + 3000))]
    assert close(6, june, {"1": "Refund"}, options=options).status == 0
    options = ["--payments", statement((day(7, 25), "ｼｹﾝｶﾞｽ", whole - 3000))]
    ran = close(7, [row(7), row(7, 40, "2"), row(7, 50, "3")], options=options)
    assert ran.status == 0 and "Closing 0" in ran.out and claims()[0][2] == "settled"


def test_our_typo_is_put_right_when_next_months_debit_shows_the_right_amount(close):
    options = ["--payments", statement((day(6, 2), "ﾃﾞﾝｷ", 5000))]
    assert close(6, [row(6, over=270), row(6, 40, "2")], {"1": "Our own typo"}, options=options).status == 0
    options = ["--payments", statement((day(7, 2), "ｼｹﾝｶﾞｽ", GAS + price(40)))]
    ran = close(7, [row(7, 50), row(7, 60, "2")], options=options)
    assert ran.status == 0 and f"Closing {price(50) + price(60):,}" in ran.out
    lines = [line for month in (6, 7) for line in read_csv(f"{month}_papers/month-journal.csv")]
    owed = sum(int(line["credit"]) * (1 if "payable" in line["credit_account"] else -1) for line in lines)
    assert owed == sum(map(price, (30, 40, 50, 60)))


def test_a_settlement_takes_the_tax_that_its_claim_was_entered_with(close):
    yen = 3002
    assert (GAS + yen) // 11 - GAS // 11 == 273 != yen // 11
    assert close(6, [row(6, over=yen)], {"1": "Refund"}).status == 0
    assert close(7, [row(7, 精算額=-yen)]).status == 0
    assert "273" in {line["credit"] for line in read_csv("7_papers/month-journal.csv")}


def test_a_letter_gives_the_bills_and_days_of_a_debit_that_was_taken_twice(close):
    whole = GAS + price(40)
    options = ["--payments", statement((day(6, 25), "ｼｹﾝｶﾞｽ", whole), (day(6, 26), "ｼｹﾝｶﾞｽ", whole))]
    assert close(6, [row(6, 30, "A1"), row(6, 40, "B2")], {None: "Refund"}, options=options).status == 0
    assert close(7, [row(7, 30, "A1"), row(7, 40, "B2")]).status == 0
    letter = sheet_text("7_papers/claims.xlsx", "1 試験ガス")
    assert all(part in letter for part in ("A1、B2", "2026-06-25", "2026-06-26", str(2 * whole)))


def test_a_waived_shortfall_is_named_as_still_to_be_written_off(close):
    options = ["--payments", receipts((day(6, 20), GAS - 100, "1"))]
    assert close(6, [row(6)], {"1": "Wrong, but waived"}, options=options).status == 0
    assert "100 yen short, 0 over" in Path("6_papers/read-me.txt").read_text(encoding="utf-8")


def test_a_typo_that_left_its_row_unread_is_not_said_to_be_in_the_journal(close):
    assert close(6, [row(6), row(6, 30, "2", 使用量="x")], {"2": "Our own typo"}).status == 0
    remarks = Path("6_papers/read-me.txt").read_text(encoding="utf-8")
    assert "lacks 1" in remarks and "typo" not in remarks
