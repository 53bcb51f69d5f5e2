"""What a line's hidden key holds. Reports store these, so they must not drift. All bills are invented."""

import json

from tests.support import bill, sheet_records

YAMANASHI = ["東京ガス山梨", "0001", "", "yamanashi-water-heater", "2016-12-13", "2017-01-12", "normal"]


def keys(check, *rows):
    check(*rows, output="report.xlsx")
    return [json.loads(line["reconcile-key"]) for line in sheet_records("report.xlsx", "Findings")]


def test_a_key_names_its_bill_and_both_amounts(check):
    [key] = keys(check, bill(total=9000))
    assert key[:7] == [1, YAMANASHI, 0, 1, "9000", "9000/8021//", "overcharged;unexplained"]


def test_twins_are_told_apart_by_their_totals_and_then_their_order(check):
    found = keys(check, bill(total=9000), bill(total=9500), bill(total=9000))
    assert sorted((key[4], key[2], key[3]) for key in found) == [
        ("9000", 0, 3),
        ("9000", 1, 3),
        ("9500", 0, 3),
    ]


def test_a_wrong_invoice_total_is_among_the_amounts(check):
    rows = (bill(customer_id=number, 請求金額=8021 + 330 * (number == 1)) for number in (1, 2, 3))
    assert [key[5] for key in keys(check, *rows)] == ["8021/8021///8351"]


def test_a_row_with_nothing_readable_goes_by_its_place_and_the_runs_month(check):
    [key] = keys(check, bill(), bill(customer_id="", period_end="?", total="?"))
    assert (key[1][2], key[11]) == ("bills.csv 3", "2017-01")
