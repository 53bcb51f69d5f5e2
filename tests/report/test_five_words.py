"""One word for each bill, and one figure for each name, wherever shown. The right amount is 8,021 yen."""

import json
import re
from collections import Counter
from pathlib import Path

import openpyxl
import pytest

import reconcile
from reconcile.audit import review
from reconcile.jobs.desk.drops import drop, prepare
from tests.reviewing import decide, kept_in
from tests.support import (
    INVENTED_OPTIONS,
    bill,
    read_csv,
    sheet_records,
    sheet_rows,
    sheet_text,
    write_csv,
)
from tests.web.test_closed import Browser

ROWS = [
    bill(customer_id="right"),
    bill(customer_id="over", total=9000),
    bill(customer_id="under", total=8000),
    # Ten days late, for which 20 yen are due.
    bill(customer_id="late", paid_date="2017-02-23", late_charge=25),
    bill(customer_id="both", total=7900, paid_date="2017-02-23", late_charge=90),
    *[bill(customer_id="twice")] * 2,
    *[bill(customer_id="wrong twice", total=8500)] * 2,
    bill(customer_id="unknown", tariff="x"),
    bill(customer_id="unreadable", usage="?"),
    {"customer_id": "※ 注"},
]
BILLS = {"Agrees": 2, "Wrong": 6, "Look into": 1, "Not checked": 2}
YEN = {
    "Overcharged": 979 + 479,
    "Undercharged": 21 + 121,
    "Billed twice": 8021 + 8500,
    "Late charges over": 75,
}


def filled(path, name):
    return [[cell for cell in row if cell != ""] for row in sheet_rows(path, name)]


def column_sums(path, first_header):
    """Of the first sheet's table that begins so."""
    rows = sheet_rows(path, "Summary")
    at = next(at for at, row in enumerate(rows) if row[0] == first_header)
    sums = Counter()
    for row in rows[at + 1 :]:
        if not (figures := {name: n for name, n in zip(rows[at], row, strict=True) if type(n) is float}):
            break
        sums.update(figures)
    return sums


def test_a_count_or_an_amount_is_the_same_wherever_its_name_stands(cli):
    run = ("check", write_csv("b.csv", ROWS), *INVENTED_OPTIONS, "-o", "r.xlsx")
    cli(*run)
    decide("r.xlsx", {"over": "Refund", "late": "On hold"})
    said, first_sheet = cli(*run).out, filled("r.xlsx", "Summary")

    assert "Of 11: Wrong 6, Look into 1, Not checked 2, Agrees 2." in said
    assert {row[0]: row[2] for row in first_sheet if row and row[0] in BILLS} == BILLS
    words = Counter(row["Status"].partition(" (")[0] for row in sheet_records("r.xlsx", "All rows"))
    assert words == BILLS | {"Skipped": 1}
    assert column_sums("r.xlsx", "Tariff").items() >= BILLS.items()

    at_stake = (
        "1,458 yen overcharged, 142 yen undercharged, 16,521 yen billed twice, late charges 75 yen over"
    )
    assert f"At stake: {at_stake}." in said
    assert first_sheet[first_sheet.index(list(YEN)) + 1] == list(YEN.values())
    assert column_sums("r.xlsx", "Decision").items() >= YEN.items()
    assert column_sums("r.xlsx", "Cause") == YEN | {"Bills": BILLS["Wrong"] + BILLS["Look into"]}
    refunds = sheet_records("r.xlsx", "Refunds")
    assert {name: sum(line[name] or 0 for line in refunds) for name in YEN} == YEN
    assert ["  less overcharges", -YEN["Overcharged"]] in first_sheet


def test_a_duplicate_of_a_root_cause_is_billed_twice_and_not_overcharged(check):
    # Each lacks its discount of 248 yen.
    check(*(bill(customer_id=n, total=8269) for n in (1, 2, 3, 4, 5, 5)), output="r.xlsx")
    # The duplicate is a bill of the root cause, and has a cause of its own.
    assert column_sums("r.xlsx", "Cause") == {"Bills": 6 + 1, "Overcharged": 5 * 248, "Billed twice": 8269}
    assert [5 * 248, 8269] in filled("r.xlsx", "Summary")
    assert [line["Difference"] for line in sheet_records("r.xlsx", "Findings")] == [5 * 248, 8269]


def test_each_word_has_one_colour_on_every_sheet(cli):
    cli("demo", "-o", "r.xlsx")
    words, colours = {*BILLS, "Likely right"}, set()
    for sheet in openpyxl.load_workbook("r.xlsx"):
        for (cell,) in sheet.iter_rows(min_row=2, max_col=1):
            if (word := str(cell.value).partition(" (")[0]) in words:
                colours.add((word, cell.fill.fgColor.rgb))
    assert len(colours) == len(dict(colours)) == len({colour for _, colour in colours}) == 5


def results_page(rows):
    prepare(Path("office"), "en")
    drop(Path("office"), [write_csv(Path("b.csv"), rows)])
    browser = Browser()
    try:
        return browser.text("")
    finally:
        browser.site.close()


def test_results_has_the_terminals_figures_and_offers_the_workbook(cli):
    rows = [row | {"period_start": "2023-01-11", "period_end": "2023-02-10"} for row in ROWS[:3]]
    rows = [row | {"tariff": "室蘭ガス シニア・エコ割契約"} for row in rows]
    answer, at_stake, *_ = cli("check", write_csv("c.csv", rows), "--no-report").out.splitlines()
    shown = results_page(rows)
    assert answer in shown and re.search(r'href="[^"]*/files/[^"]*xlsx">Get the workbook', shown)
    yen = re.findall(r"([\d,]+) yen", at_stake)
    assert yen and re.findall(r"</span><strong>([\d,]+)</strong></a>", shown) == yen


def test_when_no_row_can_be_read_each_output_says_why(cli):
    rows = [bill(customer_id=n, usage=f"約{n}") for n in range(3)]
    said = cli("check", write_csv("c.csv", rows), "-o", "r.xlsx").out
    for text in (said, sheet_text("r.xlsx", "Summary"), results_page(rows)):
        assert (
            "No bill could be checked" in text and text.count("The row cannot be read") == 1 and "約0" in text
        )


def likely_right(*tariffs):
    return [
        bill(customer_id=f"{tariff}{m3}", usage=m3, total=1000 + 200 * m3, tariff=tariff)
        for tariff in tariffs
        for m3 in range(10, 30)
    ]


def test_one_decision_accepts_the_likely_right_bills_whatever_they_lack_and_the_filing_says_so(cli):
    Path("reconcile.toml").touch()
    export = write_csv("b.csv", likely_right("甲契約", "乙契約"))
    assert cli("close", export).status == 1
    (line,) = sheet_records("b_report.xlsx", "Findings")
    assert (line["Status"], line["Name"]) == ("Likely right", "(40 bills)")
    decide("b_report.xlsx", {None: "Accepted"})
    ran = cli("close", export)
    assert ran.status == 0 and "logged in as" in ran.out and reconcile.verify("2017-01") == ()
    assert "Accepted as likely right, and not proved: 40 bill(s)" in cli("months").out
    assert (
        json.loads(Path("closed/2017-01/1/manifest.json").read_bytes())["summary"]["accepted_likely_right"]
        == 40
    )


def test_a_late_charge_that_nobody_checked_is_not_accepted_with_them(check):
    rows = likely_right("甲契約")
    rows[0]["late_charge"] = 500
    check(*rows, output="r.xlsx")
    decide("r.xlsx", {None: "Accepted"})
    assert [row.decision for row in check(*rows, output="r.xlsx")] == [None, *["accepted"] * 19]


@pytest.mark.parametrize("decision", ["Accepted", ""])
def test_an_older_reports_line_for_each_question_keeps_its_decision(check, monkeypatch, decision):
    rows = likely_right("甲契約", "乙契約", "丙契約")
    with monkeypatch.context() as older:
        older.setattr(review, "_is_only_likely", lambda result: False)
        check(*rows[1:], output="r.xlsx")
    decide("r.xlsx", {(None, sum(row["total"] for row in rows[1:20])): decision})
    for _ in range(2):
        check(*rows[1:], output="r.xlsx", csv="r.csv")
        assert [row["decision"] for row in read_csv("r.csv")] == [decision.lower()] * 19 + [""] * 40
        assert len(sheet_records("r.xlsx", "Findings")) == 1 + bool(decision) and not kept_in("r.xlsx")


def test_a_flagged_line_does_not_repeat_the_question(check):
    rows = likely_right("甲契約")
    rows[5]["total"] += 700
    check(*rows, output="r.xlsx")
    assert "no price table" in sheet_text("r.xlsx", "Summary")
    assert "700" in (findings := sheet_text("r.xlsx", "Findings")) and "no price table" not in findings


def test_a_bill_has_one_difference_on_every_sheet(cli):
    cli("check", write_csv("b.csv", ROWS), *INVENTED_OPTIONS, "-o", "r.xlsx")
    for sheet in ("Findings", "All rows"):
        differences = sorted(filter(None, (row["Difference"] for row in sheet_records("r.xlsx", sheet))))
        assert differences == [-121, -21, 5, 479, 979, 8021, 8500], sheet
