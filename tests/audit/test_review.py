"""The lines of the findings: their order, which rows share one, and what they keep. 8,021 yen is right."""

from pathlib import Path

import pytest

from tests.reviewing import column, decide, editing, kept_in
from tests.support import bill, period, sheet_records, sheet_text, write_csv

A = bill(customer_id="A", total=9000)


@pytest.fixture
def lines(check):
    def run(*rows, head="Customer"):
        check(*rows, output="r.xlsx")
        return [line[head] for line in sheet_records("r.xlsx", "Findings")]

    return run


def unknown(tariff, *customers):
    return [bill(customer_id=customer, tariff=tariff) for customer in customers]


def as_invoices(*rows):
    """Under 請求額, a difference with no cause may be another item."""
    return [{("請求額" if key == "total" else key): cell for key, cell in row.items()} for row in rows]


def test_differences_come_first_then_the_larger_bills_and_last_what_was_not_checked(lines):
    rows = [
        bill(customer_id="unknown", tariff="x", total=90_000),
        bill(customer_id="small", usage="?", total=100),
        bill(customer_id="large", usage="?", total=200),
        bill(customer_id="off", total=8031),
        # 20 yen is due for the ten days.
        bill(customer_id="late", paid_date="2017-02-23", late_charge=520),
    ]
    assert lines(*rows) == ["late", "off", "large", "small", "unknown"]


def test_a_likely_difference_counts_for_the_order(lines):
    usual = [bill(customer_id=n, usage=n, total=1000 + 200 * n, tariff="架空契約") for n in range(10, 40)]
    usual[5]["total"] += 900
    assert lines(bill(customer_id="off", total=8031), *usual)[:2] == ["15", "off"]


def test_a_supplys_bills_share_a_line_only_for_one_difference_which_counts_for_each(lines):
    # Each of A's is 777 over, and B's are 1,111 and 333.
    rows = [
        bill(customer_id=customer, total=8021 + over, **period(start, end))
        for customer, overs in (("A", (777, 777)), ("B", (1111, 333)))
        for over, (start, end) in zip(
            overs, [("2016-12-03", "2017-01-02"), ("2017-01-03", "2017-01-31")], strict=True
        )
    ]
    assert lines(*as_invoices(*rows)) == ["A", "B", "B"]


def test_bills_that_agree_with_their_peers_share_no_line_with_those_that_cannot_be_judged(lines):
    usual = [bill(customer_id=n, usage=n, total=1000 + 200 * n, tariff="架空契約") for n in range(10, 40)]
    assert lines(*usual, bill(customer_id="far", usage=900, total=150_000, tariff="架空契約")) == ["", "far"]


def test_a_bill_that_was_written_on_keeps_its_own_line(lines):
    lines(*unknown("x", "A"))
    decide("r.xlsx", {"A": "On hold"})
    assert sorted(lines(*unknown("x", "A", "B", "C"), head="Decision")) == ["", "On hold"]


def test_one_that_was_not_joins_the_shared_line_and_is_not_reported_gone(lines):
    lines(*unknown("x", "A"))
    assert lines(*unknown("x", "A", "B")) == [""] and kept_in("r.xlsx") == []


def test_a_new_code_changes_a_line_and_leaves_a_mere_note_fresh(lines):
    lines(A)
    decide("r.xlsx", {"A": (None, "asked")})
    assert lines(A | {"tax": 1}, head="Since last time") == ["Changed"]


def test_a_reversal_resolves_a_finding(lines):
    lines(A)
    decide("r.xlsx", {"A": (None, "asked")})
    lines(A, A | {"slip_kind": "取消", "total": -9000, "usage": -52})
    assert kept_in("r.xlsx") == [("Resolved", "A", "asked")]


def test_twins_that_are_gone_each_keep_their_note(lines):
    lines(A, A | {"total": 9500})
    decide("r.xlsx", {("A", 9000): (None, "first"), ("A", 9500): (None, "second")})
    lines(bill(customer_id="B"))
    assert sorted(kept_in("r.xlsx")) == [("Gone from the export", "A", text) for text in ("first", "second")]


def write_on_shared_lines(*decisions):
    with editing("r.xlsx") as sheet:
        for row, decision in enumerate(decisions, 2):
            sheet.cell(row, column(sheet, "Decision")).value = decision


def test_a_shared_line_with_a_word_of_its_own_takes_no_other_lines(check):
    stays, goes = unknown("x", "A", "B"), unknown("y", "C", "D")
    check(*stays, *goes, output="r.xlsx")
    write_on_shared_lines("On hold", "Accepted")
    assert [row.decision for row in check(*stays, output="r.xlsx")] == ["hold", "hold"]


def test_two_shared_lines_that_are_both_reworded_each_take_one_word(check):
    check(*unknown("x", "A", "B"), *unknown("y", "C", "D"), output="r.xlsx")
    write_on_shared_lines("On hold", "Queried")
    rows = check(*unknown("xx", "A", "B"), *unknown("yy", "C", "D"), output="r.xlsx")
    assert [row.decision for row in rows] == ["hold", "hold", "queried", "queried"]


def test_a_copy_adds_only_what_was_typed_in_it_to_the_kept_list(lines):
    b = bill(customer_id="B", total=8500)
    lines(A, b)
    decide("r.xlsx", {"B": (None, "old")})
    lines(A, b)
    decide("r.xlsx", {}, save_as="r_2.xlsx")
    Path("r.xlsx").unlink()
    for _ in range(2):
        lines(A)
    assert kept_in("r.xlsx") == []


def test_another_file_under_a_copys_name_draws_no_warning(check):
    Path("r_2.xls").write_text("name,amount\nmine,1\n")
    assert not any("r_2" in notice for notice in check(A, output="r.xlsx").summary.notices)


@pytest.mark.parametrize(("decision", "verdict"), [("On hold", "Not ready"), ("Accepted", "Ready to close")])
def test_only_a_final_decision_settles_a_contract_with_no_bill(check, decision, verdict):
    listed = write_csv("list.csv", [{"customer_id": name, "tariff": bill()["tariff"]} for name in "AZ"])
    check(bill(customer_id="A"), contracts=listed, output="r.xlsx")
    decide("r.xlsx", {"Z": decision})
    check(bill(customer_id="A"), contracts=listed, output="r.xlsx")
    assert verdict in sheet_text("r.xlsx", "Summary")
