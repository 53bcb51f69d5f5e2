"""The verdict follows decisions, and the working folder remembers them."""

import os
import shutil
from pathlib import Path

import pytest

from reconcile.core.decisions import Decision
from reconcile.folder.working import WorkingFolder
from tests.reviewing import column, decide, editing, said_in
from tests.support import bill, period, read_csv, sheet_records, sheet_rows, sheet_text, write_csv

# The right amount is 8,021 yen.
A, B, C = (bill(customer_id=name, total=total) for name, total in (("A", 9000), ("B", 8500), ("C", 8000)))
UNKNOWN = [bill(customer_id=name, tariff="x") for name in "XYZ"]
FEBRUARY = period("2017-01-13", "2017-02-10")


@pytest.fixture
def run(cli, office):
    def check(*rows, export="bills.csv", options=()):
        ran = cli("check", write_csv(export, rows), "--csv", "r.csv", *options)
        ran.decisions = [row["decision"] for row in read_csv("r.csv")]
        return ran

    return check


def logged():
    return [(e.key.bill.customer, e.decision, e.by) for e in WorkingFolder(Path()).log().entries]


def test_the_verdict_summary_and_refund_list_follow_decisions_and_statuses_do_not(run):
    run(A, B, C, *UNKNOWN)
    decide("bills_report.xlsx", {"A": "問題なし", "B": "Refund", "C": "保留"})
    ran = run(A, B, C, *UNKNOWN)
    assert "Not ready to close. Still open: 1 wrong, 3 not checked." in ran.out
    decide("bills_report.xlsx", {"C": "追加請求する", None: "Accepted"})
    ran = run(A, B, C, *UNKNOWN, options=["--strict"])
    assert ran.status == 1 and ran.decisions == ["accepted", "refund", "rebill", *["accepted"] * 3]
    assert [row["status"] for row in read_csv("r.csv")][:4] == [
        *["overcharged"] * 2,
        "undercharged",
        "unverifiable",
    ]
    for text in (ran.out, sheet_text("bills_report.xlsx", "Summary")):
        assert "Ready to close" in text and "Accepted: 4 (3 of them not checked)" in text
    rows = [[cell for cell in row if cell != ""] for row in sheet_rows("bills_report.xlsx", "Summary")]
    assert all(
        row in rows for row in (["Accepted", 4, 979], ["To be refunded", 1, 479], ["To be billed", 1, 21])
    )
    assert ["Without the bills that were accepted: 479 yen overcharged, 21 yen undercharged."] in rows
    assert [line["Customer"] for line in sheet_records("bills_report.xlsx", "Refunds")][:2] == ["B", "C"]
    assert "979" not in sheet_text("bills_report.xlsx", "Refunds")


def test_decisions_count_outside_a_working_folder_too(check):
    check(A, output="r.xlsx")
    decide("r.xlsx", {"A": "Accepted"})
    result = check(A, output="r.xlsx")
    assert "Ready to close" in sheet_text("r.xlsx", "Summary") and not result.summary.clean
    assert not Path("decisions").exists()


@pytest.mark.parametrize("words", ["On hold", "問題あり", "返金しない", (None, "問題なし")])
def test_anything_but_a_final_decision_leaves_the_month_open(run, words):
    run(A)
    decide("bills_report.xlsx", {"A": words})
    ran = run(A)
    assert "Not ready" in ran.out and ("counts as undecided" in ran.err) == (
        words in ("問題あり", "返金しない")
    )


def test_a_refund_of_an_undercharge_is_questioned(run):
    run(A, C)
    decide("bills_report.xlsx", {"A": "Refund", "C": "Refund"})
    assert run(A, C).err.count("runs the other way") == 1


@pytest.mark.parametrize("change", [{"total": 9100}, {"tax": 1}])
@pytest.mark.parametrize("export", ["bills.csv", "corrected.csv"])
def test_a_decision_is_stale_once_the_amount_changes_or_more_is_found(run, change, export):
    run(A)
    decide("bills_report.xlsx", {"A": "Accepted"})
    report = f"{Path(export).stem}_report.xlsx"
    for _ in range(2):
        ran = run(A | change, export=export)
        assert "Not ready" in ran.out and ran.decisions == [""] and "Stale" in sheet_text(report, "Findings")
    decide(report, {"A": ("Accepted", "looked again")})
    assert "Ready to close" in run(A | change, export=export).out


def test_nothing_depends_on_a_files_name(run):
    run(A, B)
    Path("確認済み").mkdir()
    decide("bills_report.xlsx", {"A": "Refund"}, save_as="確認済み/佐藤.xlsx", by="佐藤")
    decide("bills_report.xlsx", {"B": "Accepted"}, save_as="鈴木.xlsx", by="鈴木")
    assert run(B, A, export="renamed.csv").decisions == ["accepted", "refund"]
    for path in list(Path().glob("**/*.xlsx")):
        if path.stem not in ("mapping", "contracts"):
            path.unlink()
    assert run(A, B, export="again.csv", options=["--no-report"]).decisions == ["refund", "accepted"]
    assert logged() == [("A", "refund", "佐藤"), ("B", "accepted", "鈴木")]
    assert run(A, B, options=["--no-settings"]).decisions == ["", ""]


def test_an_old_copy_never_overrules_a_later_decision(run):
    run(A, B)
    decide("bills_report.xlsx", {"A": "On hold", "B": "On hold"})
    shutil.copy("bills_report.xlsx", "old.xlsx")
    run(A, B)
    decide("bills_report.xlsx", {"A": "Accepted", "B": (None, None)})
    run(A, B)
    decide("old.xlsx", {}, save_as="saved again.xlsx")
    assert run(A, B, options=["--previous", "saved again.xlsx"]).decisions == ["accepted", ""]
    assert [entry[:2] for entry in logged()] == [("A", "hold"), ("B", "hold"), ("A", "accepted"), ("B", "")]


def test_going_back_to_an_earlier_word_in_one_workbook_counts(run):
    run(A)
    for words, decision in (("Refund", "refund"), ("On hold", "hold"), ("Refund", "refund"), ((None,), "")):
        decide("bills_report.xlsx", {"A": words})
        assert run(A, options=["--no-report"]).decisions == [decision]


@pytest.mark.parametrize(("workbook_first", "stands"), [(True, "accepted"), (False, "hold")])
def test_the_later_of_the_log_and_a_workbook_stands_and_both_are_kept(run, workbook_first, stands):
    run(A)
    decide("bills_report.xlsx", {"A": "Queried"})
    run(A)
    log = WorkingFolder(Path()).log()
    log.decide([log.entries[0].key], Decision.ACCEPTED)
    saved = log.entries[-1].time.timestamp() + (-0.0001 if workbook_first else 0.0001)
    decide("bills_report.xlsx", {"A": "On hold"})
    os.utime("bills_report.xlsx", (saved, saved))
    assert run(A).decisions == [stands] and said_in("bills_report.xlsx")["A"][0] == Decision(stands).label(
        "en"
    )
    assert sorted(entry[1] for entry in logged()) == ["accepted", "hold", "queried"]


def test_one_months_decision_never_answers_for_anothers(run):
    unreadable = bill(customer_id="D", period_end="?")
    run(A, unreadable, *UNKNOWN)
    decide("bills_report.xlsx", {"A": "Accepted", "D": "Accepted", None: "Accepted"})
    assert "Ready to close" in run(A, unreadable, *UNKNOWN).out
    assert run(A | FEBRUARY, unreadable, *(row | FEBRUARY for row in UNKNOWN)).decisions == [""] * 5
    assert "Ready to close" in run(A, unreadable, *UNKNOWN).out


def test_accepting_one_bill_does_not_accept_its_duplicate(run):
    run(A)
    decide("bills_report.xlsx", {"A": "Accepted"})
    ran = run(A, A)
    assert ran.decisions == ["accepted", ""] and "Not ready" in ran.out


def test_a_damaged_or_unwritable_log_is_never_ready(run):
    run(A)
    decide("bills_report.xlsx", {"A": "Accepted"})
    Path("decisions").touch()
    ran = run(A)
    assert "could not be added" in ran.err and "Not ready" in ran.out and ran.decisions == ["accepted"]
    Path("decisions").unlink()
    assert "Ready to close" in run(A).out and len(logged()) == 1
    Path("decisions", "lost.jsonl").write_bytes(b"\0" * 100)
    ran = run(A)
    assert "lost.jsonl" in ran.err and "Not ready" in ran.out


def test_a_decision_on_an_invoices_total_is_stale_once_that_total_changes(run):
    others = [bill(customer_id=name, invoice_total=8021) for name in "PQRS"]
    run(*others, bill(customer_id="A", invoice_total=9000))
    decide("bills_report.xlsx", {"A": "Accepted"})
    assert run(*others, bill(customer_id="A", invoice_total=9000)).decisions[-1] == "accepted"
    assert "Not ready" in run(*others, bill(customer_id="A", invoice_total=90000)).out


def test_one_decision_settles_a_months_plausible_bills(cli, office):
    rows = [
        bill(customer_id=usage, usage=usage, total=1000 + 200 * usage, tariff="架空契約")
        for usage in range(10, 60)
    ]
    assert cli("close", write_csv("bills.csv", rows)).status == 1
    assert len(sheet_records("bills_report.xlsx", "Findings")) == 1
    decide("bills_report.xlsx", {None: "問題なし"})
    ran = cli("close", "bills.csv")
    assert ran.status == 0 and "Accepted: 50 (50 of them likely right, not proved)" in ran.out


def test_a_shared_lines_decision_outlasts_a_change_in_its_messages_details(run):
    run(*UNKNOWN)
    decide("bills_report.xlsx", {None: "Accepted"})
    respelt = [row | {"tariff": "xx"} for row in UNKNOWN]
    assert run(*respelt[:2], export="fewer.csv").decisions == ["", ""]
    assert run(*respelt, export="all.csv").decisions == ["accepted"] * 3


def test_a_decided_duplicate_and_an_unproved_amount_show_their_yen(check):
    # Under 請求額, a difference with no cause is only likely: 8,798 is 777 over.
    rows = [bill(customer_id="A"), bill(customer_id="A"), bill(customer_id="B", total=8798)]
    rows = [{("請求額" if key == "total" else key): cell for key, cell in row.items()} for row in rows]
    check(*rows, output="r.xlsx")
    decide("r.xlsx", {"A": "Refund", "B": "On hold"})
    check(*rows, output="r.xlsx")
    lines = [[cell for cell in row if cell != ""] for row in sheet_rows("r.xlsx", "Summary")]
    assert ["To be refunded", 1, 8021] in lines and ["On hold", 1, 777] in lines
    assert "Not ready to close" in sheet_text("r.xlsx", "Summary")


def test_deleting_the_column_of_decisions_does_not_clear_the_log(run):
    run(A)
    decide("bills_report.xlsx", {"A": "Refund"})
    run(A)
    with editing("bills_report.xlsx") as sheet:
        sheet.delete_cols(column(sheet, "Decision"))
    assert run(A).decisions == ["refund"]


@pytest.mark.parametrize("options", [[], ["--no-settings"]])
def test_a_blank_report_of_the_same_name_clears_nothing(run, options):
    run(A, options=options)
    Path("a/b").mkdir(parents=True)
    decide("bills_report.xlsx", {"A": "Refund"}, save_as="a/b/bills_report.xlsx")
    run(A, options=options)
    assert run(A, options=[*options, "--previous", "a/b/bills_report.xlsx"]).decisions == ["refund"]


def test_of_a_shared_lines_earlier_keys_the_one_with_the_latest_word_counts(run):
    for spelling, words in (("x", "Accepted"), ("xx", "On hold")):
        run(*(row | {"tariff": spelling} for row in UNKNOWN))
        decide("bills_report.xlsx", {None: words})
    assert run(*(row | {"tariff": "xxx"} for row in UNKNOWN), export="other.csv").decisions == ["hold"] * 3


def test_a_log_that_cannot_be_written_leaves_every_word_in_the_report(run):
    run(A, B)
    decide(
        "bills_report.xlsx",
        {"A": ("On hold", "first"), "B": ("Refund", "gone")},
        save_as="bills_report_2.xlsx",
    )
    decide("bills_report.xlsx", {"A": ("Accepted", "second")})
    Path("decisions").touch()
    assert run(A).decisions == ["accepted"]
    assert {line["Kept text"] for line in sheet_records("bills_report.xlsx", "Resolved and kept")} == {
        "first",
        "gone",
    }
