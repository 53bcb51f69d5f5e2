"""The five words for a bill, each with its colour. Every sheet, screen and line of the terminal asks here.

A `Status` is what the CSV and Python callers get. A grade is what a reader is told.
"""

from enum import StrEnum

from reconcile.core.findings import PLAUSIBLE, UNVERIFIABLE, Status
from reconcile.core.messages import Message, msg


class Grade(StrEnum):
    """Its value names its fill in a workbook and its class on the page."""

    AGREES = "ok"
    WRONG = "wrong"
    LOOK_INTO = "review"
    LIKELY_RIGHT = "plausible"
    NOT_CHECKED = "unchecked"

    @property
    def word(self) -> Message:
        return msg(f"status.{self}")

    @property
    def meaning(self) -> Message:
        return msg(f"status.{self}-means")


AGREES, WRONG_BILL, LOOK_INTO, LIKELY_RIGHT, NOT_CHECKED = Grade
WORST_FIRST = (WRONG_BILL, LOOK_INTO, NOT_CHECKED, LIKELY_RIGHT, AGREES)
COLOURS = {
    AGREES: "#E2F0D9",
    WRONG_BILL: "#F8CBCB",
    LOOK_INTO: "#FFE9B3",
    LIKELY_RIGHT: "#D5EFEC",
    NOT_CHECKED: "#E4D7F1",
}
_OF_STATUS = {
    Status.OK: AGREES,
    Status.OVERCHARGED: WRONG_BILL,
    Status.UNDERCHARGED: WRONG_BILL,
    Status.REVIEW: LOOK_INTO,
    Status.UNVERIFIABLE: NOT_CHECKED,
    Status.INVALID: NOT_CHECKED,
}


def grade_of(status: Status, codes: tuple[str, ...] = ()) -> Grade | None:
    """Return None for a row that is no bill to check: a subtotal, a reversed bill, one that was left out."""
    return LIKELY_RIGHT if status is UNVERIFIABLE and PLAUSIBLE in codes else _OF_STATUS.get(status)


def label_of(status: Status, codes: tuple[str, ...] = ()) -> tuple[Message, str]:
    """Return any row's word and the name of its colour. A wrong bill's word says which way."""
    grade = grade_of(status, codes)
    if grade is WRONG_BILL and "duplicate" in codes:
        # All of it is too much, whichever way its price is wrong.
        return msg("finding.wrong-duplicate"), grade.value
    word = grade.word if grade and grade is not WRONG_BILL else msg(f"status.{status}")
    return word, (grade or status).value
