import json
import multiprocessing
from datetime import UTC, datetime, timedelta

import pytest

from reconcile.core.decisions import Decision, decision_in
from reconcile.core.messages import ReconcileError
from reconcile.core.note_keys import Identity, NoteKey
from reconcile.core.notes import Note, moment
from reconcile.folder.log import DecisionLog


def key(customer, billed="9000", siblings=1, month=""):
    bill = Identity("gas", customer, "", "tariff", "2016-12-13", "2017-01-12", "normal")
    return NoteKey(bill, 0, siblings, billed, f"{billed}/8021//", "overcharged", month=month)


A, B = key("A"), key("B")


@pytest.fixture
def log(tmp_path):
    return DecisionLog(tmp_path / "decisions")


def standing(log, *keys):
    fresh = DecisionLog(log.path)
    return [entry and (entry.decision, entry.text) for entry in map(fresh.standing, keys)]


def test_the_later_decision_stands_and_no_file_ever_changes(log):
    log.decide([A, B], Decision.HOLD, "照会します\u2028続き", by="佐藤")
    before = {path: path.read_bytes() for path in log.path.iterdir()}
    log.decide([A], Decision.REFUND, by="鈴木")
    assert standing(log, A, B) == [("refund", "照会します\u2028続き"), ("hold", "照会します\u2028続き")]
    assert [(e.by, e.decision) for e in log.entries_for(A)] == [("佐藤", "hold"), ("鈴木", "refund")]
    assert all(path.read_bytes() == content for path, content in before.items())


def test_a_decision_stands_over_one_from_a_clock_that_is_ahead(log):
    other = DecisionLog(log.path)
    other.append([Note(A, "hold", at=moment(datetime.now(UTC) + timedelta(hours=3)), by="fast")])
    log.decide([A], Decision.ACCEPTED)
    assert standing(log, A) == [("accepted", "")]


def test_a_line_is_the_same_after_its_amount_changes_unless_it_has_a_twin_or_is_another_months(log):
    log.decide([A, key("T", siblings=2), key("", month="2017-01")], Decision.ACCEPTED)
    asked = key("A", "9100"), key("T", "9100", 2), key("T", siblings=2), key("", month="2017-02")
    assert standing(log, *asked) == [("accepted", ""), None, ("accepted", ""), None]


def test_undo_steps_back_and_spares_what_someone_decided_since(log):
    first = log.decide([A, B], Decision.HOLD, "one")
    second = log.decide([A, B], Decision.ACCEPTED, "two")
    DecisionLog(log.path).decide([B], Decision.REFUND)
    undone = log.undo(second)
    assert standing(log, A, B) == [("hold", "one"), ("refund", "two")]
    assert log.undo(second) == "" and log.undo("no such addition") == ""
    log.undo(log.undo(undone))
    log.undo(first)
    assert standing(log, A, B) == [("", ""), ("refund", "two")]


def test_undo_brings_back_a_stale_decision_as_stale(log):
    log.decide([A], Decision.ACCEPTED)
    log.undo(log.decide([key("A", "9100")], Decision.ACCEPTED))
    assert log.standing(A).key.amounts == A.amounts


def decide_many(path, who):
    for number in range(20):
        DecisionLog(path).decide([key(f"{who}{number}"), A], Decision.HOLD, by=who)


def test_two_writers_lose_nothing(log):
    spawn = multiprocessing.get_context("spawn")
    writers = [spawn.Process(target=decide_many, args=(log.path, who)) for who in "xy"]
    [writer.start() for writer in writers], [writer.join() for writer in writers]
    log.refresh()
    assert (len(log.entries), len(log.entries_for(A)), log.problems) == (80, 40, [])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: "",
        lambda text: text[:-30],
        lambda text: "\n".join(text.splitlines()[:-1]),
        lambda text: text.replace('"siblings": 1', '"siblings": "1"'),
        lambda text: text.replace('"at": "', '"at": "x'),
        lambda text: text.replace('"note": ""', '"note": 1'),
        lambda text: "[]",
    ],
)
def test_a_damaged_file_is_named_and_spoils_no_other(log, spoil):
    log.decide([A], Decision.ACCEPTED)
    path = log.path / f"{log.decide([A, B], Decision.HOLD)}.jsonl"
    path.write_text(spoil(path.read_text(encoding="utf-8")), encoding="utf-8")
    assert standing(log, A, B) == [("accepted", ""), None]
    assert [path.name in problem.text("en") for problem in DecisionLog(log.path).problems] == [True]


def test_a_later_format_is_refused(log):
    log.path.mkdir()
    (log.path / "new.jsonl").write_text(json.dumps({"format": 3}))
    with pytest.raises(ReconcileError, match="Update reconcile"):
        log.refresh()


def test_only_words_that_are_plainly_a_decision_are_one():
    words = (
        "返金する",
        " 問題無し。",
        "Bill the rest",
        "ON HOLD",
        "queried",
        "返金しない",
        "問題あり",
        "済",
        "",
    )
    assert list(map(decision_in, words)) == ["refund", "accepted", "rebill", "hold", "queried", *[None] * 4]


def test_twins_of_one_total_are_told_apart_by_their_order(log):
    first = key("T", siblings=2)
    log.decide([first], Decision.ACCEPTED)
    assert standing(log, first, first._replace(occurrence=1)) == [("accepted", ""), None]


def test_a_workbooks_stale_decision_is_filed_with_what_it_was_made_on(log, monkeypatch):
    monkeypatch.setattr("reconcile.folder.log.current_user", lambda: "login")
    decided = Note(A, "返金する", at=moment(datetime.now(UTC)))
    now = A._replace(amounts="9100/8021//", codes="overcharged;field:tax")
    log.add_workbook([decided._replace(key=decided.stored_under(now))], saved=None)
    [entry] = DecisionLog(log.path).entries
    assert (entry.key, entry.decision, entry.by) == (A, "refund", "login")


def test_a_note_can_be_emptied(log):
    log.decide([A], Decision.HOLD, "asked")
    log.decide([A], Decision.HOLD, "")
    assert standing(log, A) == [("hold", "")]


def test_undo_stands_over_a_clock_that_is_ahead_and_comes_from_no_workbook(log):
    ahead = moment(datetime.now(UTC) + timedelta(hours=3))
    log.append([Note(A, "hold", at=ahead, source="r.xlsx")])
    log.undo(log.decide([A], Decision.ACCEPTED))
    assert (log.standing(A).decision, log.standing(A).source) == ("hold", "")


def test_other_files_are_passed_over_and_one_saved_by_an_editor_is_read(log):
    path = log.path / f"{log.decide([A], Decision.HOLD)}.jsonl"
    path.write_text(path.read_text("utf-8"), "utf-8-sig")
    (log.path / "Thumbs.db").write_bytes(b"\0")
    assert (standing(log, A), DecisionLog(log.path).problems) == ([("hold", "")], [])


def test_moments_are_compared_in_one_time_zone(log):
    log.append([Note(A, "hold", at="2026-01-01T12:00:00+09:00")])
    log.append([Note(A, "refund", at="2026-01-01T04:00:00+00:00")])
    assert standing(log, A) == [("refund", "")]
