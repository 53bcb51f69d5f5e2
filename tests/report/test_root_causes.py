"""One line and one decision for each root cause. The bills are invented."""

from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

import reconcile
from tests.faults import DISCOUNT, IN_DISTRICT_7, UNIT, month, no_discount, write_tariff
from tests.reviewing import editing, kept_in, write_on
from tests.support import bill, read_csv, sheet_records, sheet_text, tariff_text

REPORT, BILLS = "report.xlsx", "Bills by cause"


@pytest.fixture
def rows():
    return month(60, IN_DISTRICT_7)


@pytest.fixture
def hit(rows):
    return [row["お客さま番号"] for row in rows if row["検針区"] == "07"]


@pytest.fixture
def run(check):
    return lambda rows, **options: check(*rows, tariffs=write_tariff(), output=REPORT, **options)


def decide(causes=(), bills=None):
    """`causes` has a decision, or that and a note, for each of the first lines of the findings."""
    with editing(REPORT) as sheet:
        at = next(cell.column for cell in sheet[1] if cell.value == "Decision")
        for row, said in enumerate(causes, 2):
            for step, text in enumerate([said] if isinstance(said, str) else said):
                sheet.cell(row, at + step).value = text
        if bills:
            write_on(sheet.parent[BILLS], bills)


def decisions(result):
    return {row.customer_id: row.decision for row in result if row.status != "ok"}


def test_a_cause_is_one_line_with_its_bills_on_a_sheet_of_their_own(run, rows, hit):
    rows[0]["ガス料金"] += 7777
    result = run(rows, causes_csv="causes.csv")
    line, slip = sheet_records(REPORT, "Findings")
    assert (line["Name"], line["Difference"]) == (f"({len(hit)} bills)", DISCOUNT * len(hit))
    assert "検針区 = 07" in line["Cause"] and slip["Customer"] == "00001"
    assert [each["Customer"] for each in sheet_records(REPORT, BILLS)] == hit
    assert sheet_text(REPORT, "Summary").count("検針区") == 1
    [cause] = read_csv("causes.csv")
    figures = [cause[name] for name in ("code", "tariff", "bills", "overcharged", "undercharged")]
    assert figures == ["discount-missing", "test", str(len(hit)), str(DISCOUNT * len(hit)), "0"]
    assert [row.customer_id for row in result if row.cause_id] == hit
    assert {row.cause_id for row in result} == {cause["cause_id"], None}


def test_a_handful_keep_a_line_each(run):
    run(month(20, no_discount(lambda row: row["連番"] <= 3)))
    assert sorted(line["Customer"] for line in sheet_records(REPORT, "Findings")) == [
        "00001",
        "00002",
        "00003",
    ]


def test_one_decision_reaches_each_bill_but_those_decided_apart(run, rows, hit):
    run(rows)
    decide([("Refund", "agreed")], {hit[0]: ("Accepted", "moved away"), hit[1]: (None, "phoned")})
    for _ in range(2):
        result = run(rows[::-1])
        assert decisions(result) == dict.fromkeys(hit, "refund") | {hit[0]: "accepted"}
    notes = Counter(row.note for row in result if row.note)
    assert notes == {"moved away": 1, "phoned": 1, "agreed": len(hit) - 2}
    assert sorted(line["Customer"] for line in sheet_records(REPORT, "Refunds")) == hit[1:]
    assert "Ready to close" in sheet_text(REPORT, "Summary")
    decide(bills={hit[0]: (None, None)})
    assert decisions(run(rows)) == dict.fromkeys(hit, "refund")


def test_a_decision_lapses_when_another_bill_takes_the_place_of_one(run, rows, hit):
    run(rows)
    decide(["Accepted"], {hit[1]: "Refund"})
    rows[int(hit[0]) - 1]["お客さま番号"] = "99999"
    assert Counter(decisions(run(rows)).values()) == {None: len(hit) - 1, "refund": 1}
    assert "Stale" in sheet_text(REPORT, "Findings")


def test_a_cause_that_is_mended_is_resolved_once(run, rows):
    run(rows)
    decide([("Refund", "agreed")])
    run(month(60))
    assert [(state, text) for state, _, text in kept_in(REPORT)] == [("Resolved", "agreed")]


def test_a_bill_with_another_finding_is_not_cleared_with_its_cause(run, rows, hit):
    for row in rows:
        row["消費税等相当額"] = row["ガス料金"] // 11 + (500 if row["お客さま番号"] == hit[0] else 0)
    run([*rows, rows[int(hit[1]) - 1]])
    decide(["Accepted"])
    result = run([*rows, rows[int(hit[1]) - 1]])
    undecided = [row.customer_id for row in result if row.status != "ok" and not row.decision]
    assert undecided == hit[:2]
    assert "Not ready" in sheet_text(REPORT, "Summary")


@pytest.mark.sweep
def test_the_working_has_a_few_bills_of_a_cause_unless_more_are_asked_for(run):
    rows = month(30, no_discount(lambda row: True))
    for working, shown in ((None, 3), (12, 12), (100, 30)):
        run(rows, working=working)
        assert sheet_text(REPORT, "Working").count("bills.csv row") == shown


def test_closing_waits_for_the_cause_and_for_a_bill_held_apart(check, rows, hit):
    Path("reconcile.toml").write_text("format = 1\n")
    options = {"tariffs": write_tariff(), "output": REPORT}
    check(*rows, **options)
    assert f"({len(hit)} bills)" in reconcile.close("bills.csv", **options).reasons[1]
    decide(["Bill the rest"])
    assert not reconcile.close("bills.csv", **options).closed
    decide(["Refund"], {hit[0]: "On hold"})
    assert hit[0] in reconcile.close("bills.csv", **options).reasons[1]
    decide(bills={hit[0]: "Accepted"})
    done = reconcile.close("bills.csv", **options)
    filed = Counter(line["decision"] for line in read_csv(done.filing / "results.csv") if line["decision"])
    assert filed == {"refund": len(hit) - 1, "accepted": 1}
    assert "Discount" in (done.filing / "decisions.csv").read_text(encoding="utf-8")
    assert reconcile.verify(done.filing) == ()


def two_faults(row):
    """One takes 5 yen a cubic metre off, and the other adds 330 yen."""
    return (IN_DISTRICT_7(row) or {}) | ({"unit": UNIT - 5} if row["営業所"] == "東" else {})


@pytest.mark.parametrize(
    ("on_price", "on_discount", "on_both"),
    [("Bill the rest", "", None), ("Accepted", "Refund", None), ("Bill the rest", "Refund", "refund")],
)
@pytest.mark.sweep
def test_a_bill_with_two_causes_waits_for_both(run, on_price, on_discount, on_both):
    rows = month(150, two_faults)
    both = {row["お客さま番号"] for row in rows if len(two_faults(row)) == 2}
    run(rows)
    assert [line["Codes"] for line in sheet_records(REPORT, "Findings")] == [
        "wrong-figure",
        "discount-missing",
    ]
    decide([on_price, on_discount])
    result = run(rows)
    assert {row.customer_id for row in result if ";" in (row.cause_id or "")} == both
    assert {decisions(result)[customer] for customer in both} == {on_both}
    assert ("Ready to close" in sheet_text(REPORT, "Summary")) == bool(on_both)


def test_a_cause_that_runs_both_ways_is_not_netted_and_is_put_right_each_way(check):
    """The limit between two tables, which cross at 25 m3, is 30 for 20."""
    rates = "{ table = 'A', up_to = 20, basic = 1000, unit = 200 }, { table = 'B', basic = 1500, unit = 180 }"
    Path("t.toml").write_text(tariff_text(rates), encoding="utf-8")
    rows = month(120)
    for row in rows:
        usage = row["使用量"]
        row["ガス料金"] = 1000 + 200 * usage if usage <= 30 else 1500 + 180 * usage
    check(*rows, tariffs="t.toml", output=REPORT)
    [line] = sheet_records(REPORT, "Findings")
    over = sum(20 * row["使用量"] - 500 for row in rows if 25 < row["使用量"] <= 30)
    assert line["Difference"] == "" and f"{over:,} yen over" in line["Message"]
    decide(["Refund"])
    found = {(row.status, row.decision) for row in check(*rows, tariffs="t.toml", output=REPORT)}
    assert found == {("ok", None), ("overcharged", "refund"), ("undercharged", "rebill")}


def test_a_decision_on_a_bill_stands_when_its_cause_is_found(run):
    rows = month(30, lambda row: {"basic": 1100})
    run(rows[:1])
    decide(["Accepted"])
    assert Counter(decisions(run(rows)).values()) == {"accepted": 1, None: 29}


def test_a_figure_that_no_bill_agrees_with_may_be_our_own_slip(run):
    result = run(month(30, lambda row: {"unit": UNIT + 3}))
    [doubt] = [notice for notice in result.summary.notices if "wrong" in notice]
    assert "Either the billing" in doubt and "test.toml" in doubt and "200.37 on our side" in doubt


def test_a_late_charge_goes_with_the_cause_only_if_it_follows_from_the_total(check):
    """Yamanashi's 3% is left out. Interest is 0.0274% a day on the charge less its 8% tax, for 200 days."""
    rows = []
    for usage in range(50, 56):
        total = int(Decimal("1184.97") + Decimal("136.24") * usage)
        interest = int((total - total * 8 // 108) * 200 * Decimal("0.000274")) + 100 * (usage == 50)
        paid = {"paid_date": "2017-09-01", "late_charge": interest}
        rows.append(bill(customer_id=str(usage), usage=usage, total=total, **paid))
    check(*rows, output=REPORT)
    cause, own = sheet_records(REPORT, "Findings")
    assert "On 5 of them it has changed the late charge" in cause["Message"] and own["Customer"] == "50"
