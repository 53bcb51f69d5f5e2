"""A closed month keeps the answers about notes that it was proved on."""

import reconcile
from tests.intake.test_notice_notes import NET
from tests.web import test_rates
from tests.web.test_note_questions import UNCLEAR, answer, office

folder = test_rates.folder


def test_a_month_closed_on_an_answer_verifies_after_the_answer_is_gone(folder):
    check = office(folder, NET, UNCLEAR.format(14))
    answer(folder, means="per-m3", figure="14")
    assert reconcile.close(*check.exports, folder=folder).closed
    (folder / "tariffs" / "notice-answers.csv").unlink()
    assert reconcile.verify("2026-10", folder=folder) == ()
