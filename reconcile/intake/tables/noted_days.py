"""Days as people note them in a list: with a remark, to the month only, or in words alone."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from reconcile.core.text import narrow
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables import dates
from reconcile.intake.tables.values import Refusal

_DAY = re.compile(
    rf"{dates.YEAR}\s*[-/.年]\s*[0-9]{{1,2}}\s*[-/.月]\s*[0-9]{{1,2}}(?![0-9])日?", re.IGNORECASE
)
_MONTH = re.compile(rf"{dates.YEAR}\s*[-/.年]\s*[0-9]{{1,2}}(?![-/.]?[0-9])月?", re.IGNORECASE)
_MONTH_DAY = re.compile(r"[0-9]{1,2}[/月][0-9]{1,2}")
# How systems write that there is no end.
_NEVER = re.compile(r"(?:2099|2[1-9][0-9]{2}|9999)[-/.年]?[0-9]{1,2}[-/.月]?[0-9]{1,2}.*|2958465|99999999")
_WORDS = re.compile(r"[^\W\d年月日]{2}|[済未末頃]")
_SECOND_DAY_WITHIN = timedelta(days=62)


class NotedDay(NamedTuple):
    """A day that lies between two. They are the same where it is known."""

    earliest: date
    latest: date


def noted_day(cell: object, date1904: bool = False) -> NotedDay | str | None:
    """Return the day, or else the cell's words. What is meant for a date, and is none, is refused."""
    text = narrow(cell_text(cell))[:200]
    if _NEVER.fullmatch(text):
        return None
    try:
        day = dates.day(cell, date1904)
    except Refusal:
        if noted := _day_in(text):
            return noted
        if _WORDS.search(text) or not re.search("[0-9]", text):
            return text
        raise
    return NotedDay(day, day) if day else None


def _day_in(text: str) -> NotedDay | None:
    with suppress(Refusal):
        if (found := _DAY.search(text)) and (day := dates.day(found[0])):
            # A second day, as in 2026/10/31 (ガスは 11/5), leaves it open which is meant.
            has_second = _MONTH_DAY.search(text, found.end())
            return NotedDay(day, day + _SECOND_DAY_WITHIN if has_second else day)
        found = _MONTH.search(text)
        if month := dates.month(found[0] if found else text):
            is_last = found and text[found.end() :].startswith("末")
            return NotedDay(month.last_day if is_last else month.first_day, month.last_day)
    return None
