"""Which of several words on one line stands. `at` only has to sort."""

from reconcile.audit.merging import is_missed, latest
from reconcile.core.note_keys import Identity, Note, NoteKey, fingerprint

KEY = NoteKey(Identity("架空ガス", "1"), 0, 1, "9000", "9000///", "overcharged")
HOLD = Note(KEY, "On hold", "", at="1", edited=True)


def test_the_later_stands_and_the_other_is_kept():
    refund = Note(KEY, "Refund", "", at="2", edited=True, incidental=True)
    assert latest([HOLD, refund]) == latest([refund, HOLD]) == (refund, [HOLD])


def test_words_that_were_typed_over_are_not_kept():
    refund = Note(KEY._replace(fingerprint=fingerprint("On hold", "")), "Refund", "", at="2", edited=True)
    assert latest([HOLD, refund]) == (refund, [])


def test_saving_a_copy_again_does_not_renew_what_was_taken_from_it():
    taken, refund = HOLD._replace(edited=False), Note(KEY, "Refund", "", at="2", edited=True, incidental=True)
    assert latest([taken, refund, HOLD._replace(at="3", incidental=True)])[0] == refund


def test_a_copys_note_is_missed_only_if_it_was_typed_there_and_is_not_in_the_log():
    copy = HOLD._replace(incidental=True)
    notes = (copy, copy._replace(logged=True), copy._replace(edited=False))
    assert [is_missed([note]) for note in notes] == [True, False, False]
