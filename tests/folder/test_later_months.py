"""What a later month makes of a closed one's late charges, queries and missed bills. All are invented."""

from pathlib import Path

import pytest

from tests.months import TARIFF, day, price, row
from tests.paying import receipts
from tests.reviewing import column, decide, editing
from tests.support import read_csv, sheet_records, sheet_text, write_csv

GAS = price(100)
# The late price is 3% more, cut to the yen.
LATE = GAS * 103 // 100 - GAS


@pytest.fixture
def month(cli, office):
    Path("tariffs/t.toml").write_text(TARIFF, encoding="utf-8")

    def month(number, rows, *options, decisions=None, closes=True):
        """Check, decide and close. Return what the last of those said."""
        asked = (write_csv(f"{number}.csv", rows), "--role", "utility", *options)
        ran = cli("check", *asked)
        if decisions:
            decide(f"{number}_report.xlsx", decisions)
            ran = cli("check", *asked)
        if closes:
            ran = cli("close", *asked)
            assert ran.status == 0, ran.out + ran.err
        return ran

    return month


@pytest.fixture
def claims(cli):
    def claims():
        cli("claims", "--csv", "c.csv")
        return [(claim["customer_id"], claim["amount"], claim["state"]) for claim in read_csv("c.csv")]

    return claims


@pytest.mark.parametrize(("carried", "status"), [(LATE, "ok"), (0, "undercharged")])
def test_a_closed_bill_that_is_paid_late_is_charged_for_on_the_next_and_nowhere_else(
    month, claims, carried, status
):
    month(
        10,
        [row(10, 100, 遅収加算額=0)],
        "--payments",
        receipts((day(10, 20), 0, "1")),
        decisions={"1": "Accepted"},
    )
    paid = receipts((day(11, 20), GAS, "1", "2026-10"), name="11r.csv")
    month(11, [row(11, 100, 前回遅収加算額=0)], "--payments", paid)
    assert claims() == []
    ran = month(12, [row(12, 100, 前回遅収加算額=carried)], "--csv", "r.csv", closes=False)
    assert [line["status"] for line in read_csv("r.csv")] == [status]
    assert (f"{LATE} yen" in ran.out) == (not carried)


def test_with_no_column_to_carry_it_such_a_late_charge_is_said_to_be_unchecked(month, claims):
    month(10, [row(10, 100, 遅収加算額=0)])
    paid = receipts((day(11, 20), GAS, "1", "2026-10"))
    ran = month(11, [row(11, 100, 遅収加算額=0)], "--payments", paid)
    assert claims() == [] and "1 bill(s) were paid late" in ran.out


def test_a_refund_of_the_gas_charge_does_not_become_one_of_an_unchecked_late_charge(month, claims):
    month(11, [row(11, 100, over=300, 前回遅収加算額=220)], decisions={"1": "Refund"})
    assert "late" in sheet_records("11_report.xlsx", "Findings")[0]["Message"]
    month(12, [row(12, 100, 精算額=-300, 前回遅収加算額=0)])
    assert claims() == [("1", "300", "settled")]
    assert "220" not in Path("12_report_papers/adjustments.csv").read_text(encoding="utf-8-sig")


def test_a_queried_receipt_of_nobodys_is_no_refund_and_shows_its_payer(month):
    lines = [
        {"入金日": day(11, 20), "入金額": yen, "お客様番号": number, "お客様氏名": name}
        for yen, number, name in ((GAS, "1", "甲"), (7777, "", "ｶｸｳ ﾀﾛｳ"))
    ]
    paid = write_csv("in.csv", lines)
    ran = month(11, [row(11, 100)], "--payments", paid, decisions={None: "Queried"})
    assert "1 queried, and in no total" in ran.out
    assert "7,777" not in sheet_text("11_report_papers/notices.xlsx", "Notices").replace("7777", "7,777")
    assert "ｶｸｳ ﾀﾛｳ" in sheet_records("11_report.xlsx", "Findings")[0]["Name"]


def test_a_missed_bill_may_be_decided_to_bill_and_waits_until_one_comes(month, claims):
    listed = [{"お客さま番号": number, "契約種別": "一般料金", "適用開始日": day(1)} for number in "12"]
    options = ("--contracts", write_csv("list.csv", listed))
    ran = month(11, [row(11)], *options, decisions={"2": "Bill the rest"}, closes=False)
    assert "Not ready to close. Still open: 1 refund(s) or further bill(s) with no amount." in ran.out
    with editing("11_report.xlsx") as sheet:
        line = next(cells for cells in sheet.iter_rows(min_row=2) if cells[1].value == "2")
        line[column(sheet, "Amount") - 1].value = 7526
    month(11, [row(11)], *options)
    assert claims() == [("2", "-7526", "open")]
    month(12, [row(12), row(11, customer="2"), row(12, customer="2")], *options, "--month", "2026-12")
    assert claims() == [("2", "-7526", "settled")]


@pytest.mark.parametrize(
    ("columns", "why"),
    [({"検針区": "01"}, ""), ({"請求書番号": ""}, "no invoice number"), ({"リース料": 500}, "holds more")],
)
def test_a_notice_corrects_an_invoice_or_says_why_it_cannot(month, columns, why):
    settings = Path("reconcile.toml")
    number = "registration_number = 'T7123456789012'\n"
    settings.write_text(number + settings.read_text(encoding="utf-8-sig"), encoding="utf-8")
    month(11, [row(11, over=300, **{"請求書番号": "A1"} | columns)], closes=False)
    remarks = Path("11_report_papers/read-me.txt").read_text(encoding="utf-8-sig")
    assert why in remarks and ("still owed a corrected" in remarks) == bool(why)


def test_a_wrong_late_charge_is_not_put_down_to_its_bills_other_fault(month):
    rows = [row(11, 100, over=1009, 遅収加算額=100, 支払日=day(11, 15))]
    causes = [line for line in month(11, rows, closes=False).out.splitlines() if line.startswith("- ")]
    assert [("1,009" in line, "100 yen" in line) for line in causes[:2]] == [(True, False), (False, True)]
