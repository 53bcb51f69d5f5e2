"""The decision and the note of a line are merged apart, whoever wrote each and whenever it is read."""

import json
import random
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest

from reconcile.audit.review import review
from reconcile.core.decisions import Decision
from reconcile.core.note_keys import Identity, NoteKey
from reconcile.core.notes import Note, moment
from reconcile.folder.log import DecisionLog, encode_batch
from reconcile.jobs.check import CheckRequest, run_check
from reconcile.jobs.requests import Caller
from tests.reviewing import column, editing, said_in
from tests.support import DATA, bill, read_csv, write_csv

# The right amount is 8,021 yen.
A = bill(customer_id="A", total=9000)
REPORT = "bills_report.xlsx"


@pytest.fixture
def run(cli, office):
    def check(*options, row=A):
        cli("check", write_csv("bills.csv", [row]), "--csv", "r.csv", *options)
        [result] = read_csv("r.csv")
        return result["decision"], result["note"]

    return check


def type_in(path=REPORT, save_as=None, **cells):
    with editing(path, save_as) as sheet:
        for header, value in cells.items():
            sheet.cell(2, column(sheet, header)).value = value


def on_page(decision, note=None):
    # As if from outside the folder, so that no workbook is taken in first.
    request = CheckRequest.of(["bills.csv"], {"prices": "prices"})
    [line] = review(run_check(request, Caller("en")).audit).lines
    log = DecisionLog(Path("decisions"))
    return log.decide([line.key], decision, note) if decision else log.annotate([line.key], note)


def test_a_note_in_the_workbook_leaves_the_pages_decision(run):
    run()
    on_page(Decision.REFUND)
    type_in(Note="rang them")
    assert run() == run() == ("refund", "rang them") and said_in(REPORT)["A"] == ("Refund", "rang them")


def test_a_decision_in_the_workbook_leaves_the_pages_note(run):
    run()
    on_page(Decision.HOLD, "rang them")
    type_in(Decision="Refund")
    assert run() == ("refund", "rang them")


def test_a_word_that_the_workbook_only_showed_overrules_nothing(run):
    run()
    type_in(Decision="On hold", Note="first")
    run()
    on_page(Decision.REFUND)
    type_in(Note="second")
    assert run("--no-report") == ("refund", "second")
    on_page(None, "third")
    type_in(Decision="Accepted")
    assert run() == ("accepted", "third")


def test_a_workbook_that_comes_back_late_adds_what_nobody_has_seen(run):
    run()
    Path("out/of/sight").mkdir(parents=True)
    type_in(save_as="out/of/sight/sent.xlsx", Note="from the shop")
    on_page(Decision.HOLD)
    run()
    type_in(Decision="Refund")
    shutil.copy2("out/of/sight/sent.xlsx", ".")
    assert run() == ("refund", "from the shop")


@pytest.mark.parametrize(("emptied", "left"), [("Note", ("refund", "")), ("Decision", ("", "why"))])
def test_emptying_a_cell_clears_that_field_alone(run, emptied, left):
    run()
    on_page(Decision.REFUND, "why")
    run()
    type_in(**{emptied: None})
    assert run() == run() == left


@pytest.mark.parametrize("gone", ["Note", "Decision"])
def test_deleting_a_column_clears_nothing_and_renews_nothing(run, gone):
    run()
    on_page(Decision.HOLD, "first")
    run()
    on_page(Decision.REFUND, "second")
    with editing(REPORT) as sheet:
        sheet.delete_cols(column(sheet, gone))
    assert run() == ("refund", "second") and len(DecisionLog(Path("decisions")).entries) == 2


def test_a_decision_counts_beside_a_deleted_column_of_notes(run):
    run()
    on_page(Decision.HOLD, "why")
    run()
    with editing(REPORT) as sheet:
        sheet.cell(2, column(sheet, "Decision")).value = "Refund"
        sheet.delete_cols(column(sheet, "Note"))
    assert run() == ("refund", "why")


def test_a_note_renews_a_stale_decision_only_if_it_was_typed_beside_it(run):
    changed = A | {"total": 9100}
    run(row=changed)
    run("--no-report")
    on_page(Decision.ACCEPTED)
    type_in(Note="saw no decision")
    assert run(row=changed) == ("", "saw no decision")
    type_in(Note="looked again")
    assert run(row=changed) == ("accepted", "looked again")


def test_a_note_on_the_earlier_amounts_does_not_make_a_later_decision_stale(run):
    changed = A | {"total": 9100}
    run()
    run("--no-report", row=changed)
    on_page(Decision.ACCEPTED)
    type_in(Note="typed in the old report")
    assert run(row=changed) == ("accepted", "typed in the old report")


def test_undoing_a_decision_leaves_a_note_that_was_typed_since(run):
    run()
    batch = on_page(Decision.REFUND)
    type_in(Note="why")
    run()
    assert DecisionLog(Path("decisions")).undo(batch) and run() == ("", "why")


@pytest.mark.parametrize("options", [[], ["--no-settings", "--prices", "prices"]])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.sweep
def test_two_copies_keep_the_last_change_to_each_field(run, options, seed):
    dice, expected = random.Random(seed), {"Decision": "", "Note": ""}
    decisions = dice.sample(["Refund", "Accepted", "Queried"], 3)
    run(*options)
    for turn in range(3):
        shutil.copy(REPORT, copy := f"bills_report_{turn + 2}.xlsx")
        words = {"Decision": decisions[turn], "Note": dice.choice([f"note {turn}", ""])}
        for path, header in zip(dice.sample([REPORT, copy], 2), dice.sample(list(words), 2), strict=True):
            if dice.random() < 0.8:
                type_in(path, **{header: words[header] or None})
                expected[header] = words[header]
        assert run(*options) == (expected["Decision"].lower(), expected["Note"])


def test_a_closed_month_runs_again_with_its_merged_words(run, cli):
    run()
    on_page(Decision.REFUND)
    type_in(Note="why")
    assert cli("close", "bills.csv").status == 0 and cli("verify").status == 0
    *_, last = read_csv("closed/2017-01/1/decisions.csv")
    assert list(last.values())[-3:] == ["Refund", "why", REPORT]


KEY = NoteKey(Identity("gas", "A"), 0, 1, "9000", "9000/8021//", "overcharged")


def at(day):
    return moment(datetime(2026, 1, day, tzinfo=UTC)) if day else ""


def first_format(*entries):
    """Log these in turn. Each has words, a day, and for a workbook the day of what it showed."""
    Path("old").mkdir()
    for number, (decision, text, day, *shown) in enumerate(entries):
        note = Note(KEY, decision, text, at(day), source="r.xlsx" if shown else "", after=at(sum(shown)))
        head, line = map(json.loads, encode_batch([note], datetime.now(UTC)).splitlines())
        del line["says"]
        Path(f"old/{number}.jsonl").write_text(f"{json.dumps(head | {'format': 1})}\n{json.dumps(line)}")
    return DecisionLog(Path("old"))


@pytest.mark.parametrize(
    ("entries", "stands"),
    [
        # What the first format gave.
        ([("hold", "a", 1), ("refund", "", 2)], ("refund", "")),
        ([("hold", "a", 1), ("", "a", 2)], ("", "a")),
        ([("hold", "a", 1), ("", "", 2, 1)], ("", "")),
        ([("hold", "a", 1, 0), ("hold", "", 2, 0)], ("hold", "")),
        ([("hold", "", 1, 0), ("refund", "", 2), ("accepted", "", 3, 1)], ("accepted", "")),
        ([("hold", "a", 1), ("refund", "", 3, 2)], ("refund", "")),
        ([("hold", "", 1), ("hold", "", 3), ("refund", "", 2, 1)], ("hold", "")),
        # The words that it lost.
        ([("refund", "", 1), ("", "a", 2, 0)], ("refund", "a")),
        ([("hold", "a", 1), ("refund", "", 2, 0)], ("refund", "a")),
        ([("refund", "", 2), ("", "a", 1, 0)], ("refund", "a")),
        ([("hold", "", 1), ("refund", "", 2), ("hold", "a", 3, 1)], ("refund", "a")),
    ],
)
def test_a_log_of_the_first_format_gives_what_it_gave_unless_it_lost_a_word(entries, stands):
    log = first_format(*entries)
    assert log.standing(KEY).words == stands
    # A filing holds them all in one file.
    Path("filed").mkdir()
    Path("filed/log.jsonl").write_bytes(encode_batch(log.entries_for(KEY), datetime.now(UTC)))
    assert DecisionLog(Path("filed")).standing(KEY).words == stands


def test_the_stored_log_of_the_second_format_opens():
    log = DecisionLog(DATA / "log-format-2")
    assert [note.words for note in log.history_of(KEY)] == [("refund", ""), ("refund", "架空の請求")]
