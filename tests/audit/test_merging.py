"""Which of several words on one line stands."""

from datetime import UTC, datetime

import pytest

from reconcile.audit.merging import news_in, overruled, standing
from reconcile.core.note_keys import Identity, NoteKey, fingerprint
from reconcile.core.notes import Note, moment

KEY = NoteKey(Identity("架空ガス", "1"), 0, 1, "9000", "9000///", "overcharged")
DAYS = [datetime(2026, 1, day, tzinfo=UTC) for day in (1, 2, 3, 4)]
FIRST, SECOND, THIRD, FOURTH = map(moment, DAYS)
HOLD = Note(KEY, "On hold", at=FIRST, source="a.xlsx")
REFUND = Note(KEY, "Refund", at=SECOND, source="b.xlsx")


def filed(note):
    return note._replace(batch="1")


def as_decision(note):
    return note._replace(says=("decision",))


def repeated(note):
    """As a later report shows it."""
    return note._replace(after=note.at, source="later.xlsx")


def test_the_later_stands_and_the_other_is_kept():
    assert standing([HOLD, REFUND]) == standing([REFUND, HOLD]) == REFUND
    assert overruled([HOLD, REFUND], [HOLD, REFUND]) == [as_decision(HOLD)]


def test_of_two_at_one_moment_the_later_addition_stands():
    second = REFUND._replace(at=FIRST, batch="2")
    assert standing([filed(HOLD), second]) == standing([second, filed(HOLD)]) == second


def test_words_that_were_typed_over_or_are_in_a_file_or_are_blank_are_not_kept():
    over = REFUND._replace(key=KEY._replace(fingerprint=fingerprint("On hold", "")))
    blank = HOLD._replace(decision="")
    assert overruled([HOLD], [HOLD, over]) == []
    assert overruled([HOLD], [filed(HOLD), REFUND]) == []
    assert overruled([blank], [blank, REFUND]) == []


@pytest.mark.parametrize("heard", [filed(HOLD), repeated(HOLD)])
def test_saving_a_copy_again_does_not_renew_what_was_taken_from_it(heard):
    assert news_in(HOLD._replace(decision="保留", at=THIRD), [heard, REFUND], DAYS[2]) is None


@pytest.mark.parametrize("heard", [filed(HOLD), repeated(HOLD)])
def test_the_same_word_is_news_in_a_report_that_showed_a_later_one(heard):
    again = HOLD._replace(at=THIRD, after=SECOND)
    assert news_in(again, [heard, REFUND], DAYS[2]) == as_decision(again)


def test_the_same_word_is_news_on_other_amounts_or_after_the_page_said_it():
    other = HOLD._replace(key=KEY._replace(amounts="9100///"), at=THIRD)
    assert news_in(other, [filed(HOLD)], DAYS[2]) == as_decision(other)
    typed = HOLD._replace(at=THIRD)
    assert news_in(typed, [filed(HOLD._replace(source="")), REFUND], DAYS[2]) == as_decision(typed)


def test_a_word_of_the_same_moment_is_heard_whatever_its_workbook_showed():
    entry = filed(HOLD._replace(at=THIRD, after=FIRST))
    assert news_in(HOLD._replace(at=THIRD, after=SECOND), [entry], DAYS[2]) is None


@pytest.mark.parametrize("note", [HOLD, HOLD._replace(decision="")])
def test_what_a_report_repeats_is_news_only_to_a_log_that_lacks_it(note):
    assert news_in(repeated(note), [REFUND], None) == repeated(note)
    assert news_in(repeated(note), [filed(HOLD), REFUND], None) is None


def test_a_blank_clears_only_what_an_earlier_run_read_in_the_same_file_before_a_person_saved_it():
    blank, typed = Note(KEY, source="a.xlsx"), HOLD._replace(at=SECOND)
    assert news_in(blank, [filed(typed)], DAYS[2]) == as_decision(blank._replace(at=THIRD))
    for said, saved in (
        (filed(typed), None),
        (filed(typed), DAYS[0]),
        (filed(REFUND), DAYS[2]),
        (typed, DAYS[2]),
    ):
        assert news_in(blank, [said], saved) is None
