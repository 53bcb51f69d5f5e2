"""Which of a working folder's workbooks reach the log, and what the next report keeps of them."""

import shutil
from pathlib import Path

import pytest
from openpyxl.comments import Comment

import reconcile
from reconcile.core.messages import ReconcileError, msg
from reconcile.folder.log import DecisionLog
from reconcile.jobs import notes
from tests.reviewing import decide, editing, kept_in
from tests.support import DATA, bill, period, write_csv

A, B = bill(customer_id="A", total=9000), bill(customer_id="B", total=8500)
NEXT_MONTH = bill(customer_id="C", total=1, **period("2017-01-13", "2017-02-10"))


@pytest.fixture
def run():
    shutil.copy(DATA / "prices.csv", "own.csv")
    Path("reconcile.toml").write_text('prices = ["own.csv"]')
    return lambda *rows: reconcile.check(write_csv("bills.csv", rows), folder=".", output="r.xlsx")


@pytest.fixture
def filing(run):
    run(A)
    decide("r.xlsx", {"A": ("Refund", "filed")})
    return reconcile.close("bills.csv", output="r.xlsx").filing


def said(result):
    return "\n".join(result.summary.notices)


def test_a_filing_is_run_again_on_its_own_decisions_and_takes_no_others(filing):
    decide("r.xlsx", {"A": "On hold"})
    assert reconcile.verify(filing, output="r.xlsx") == ()
    assert reconcile.verify(filing) == ()


def test_a_closed_months_notes_are_not_kept_in_the_next_months_report(run, filing):
    assert "2017-01 was closed" in said(run(A))
    assert "was closed" not in said(run(NEXT_MONTH)) and kept_in("r.xlsx") == []


def test_they_are_kept_while_the_log_cannot_take_them(run, filing, monkeypatch):
    append = DecisionLog.append

    def refusing(log, entries):
        if log.path and entries:
            raise ReconcileError(msg("file.not-found", file="decisions"))
        return append(log, entries)

    monkeypatch.setattr(DecisionLog, "append", refusing)
    decide("r.xlsx", {"A": ("Refund", "afterwards")})
    run(NEXT_MONTH)
    assert kept_in("r.xlsx") == [("Gone from the export", "A", "afterwards")]


def test_a_note_that_only_the_log_has_is_not_missed(run):
    run(A, B)
    decide("r.xlsx", {"B": "Refund"}, save_as="other.xlsx")
    Path("r.xlsx").unlink()
    run(A)
    assert kept_in("r.xlsx") == []


def test_a_saved_workbook_is_read_once_and_a_hidden_one_never(run, monkeypatch):
    for _ in range(2):
        run(A, B)
    assert not Path("decisions").exists()
    decide("r.xlsx", {"A": "Refund"}, save_as="other.xlsx")
    decide("r.xlsx", {"B": "Refund"}, save_as=".hidden.xlsx")
    read, read_notes = [], notes.read_notes
    monkeypatch.setattr(notes, "read_notes", lambda path: read.append(path.name) or read_notes(path))
    for _ in range(2):
        assert [row.decision for row in run(A, B)] == ["refund", None]
    assert read == ["r.xlsx", "other.xlsx", "r.xlsx"]


def test_what_may_be_missed_in_any_of_its_workbooks_is_warned_of(run):
    run(A)
    with editing("r.xlsx", save_as="commented.xlsx") as sheet:
        sheet["B2"].comment = Comment("ask again", "")
    with editing("r.xlsx", save_as="later.xlsx") as sheet:
        sheet.cell(2, sheet.max_column).value = "[2,[]]"
    warned = said(run(A))
    assert "Comments on the cells of commented.xlsx" in warned and "later.xlsx could not be read" in warned
