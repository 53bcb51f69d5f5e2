"""Days that banks write with no year, or with two digits of it."""

import re
from contextlib import suppress
from datetime import date

# Digits in another order would give a year far away.
_LIKELY_YEARS = range(-10, 2)


def nearest_day(month: int, day: int, near: date) -> date | None:
    return _nearest([near.year - 1, near.year, near.year + 1], month, day, near)


def six_digit_day(text: str, near: date) -> date | None:
    """Read YYMMDD. 全銀 counts years of 令和 and some banks count from 2000, which is 18 years apart."""
    # Excel drops the leading zero.
    if not re.fullmatch("[0-9]{5,6}", text):
        return None
    year, month, day = int(text[:-4]), int(text[-4:-2]), int(text[-2:])
    years = [each for each in (2018 + year, 2000 + year) if each - near.year in _LIKELY_YEARS]
    return _nearest(years, month, day, near)


def _nearest(years: list[int], month: int, day: int, near: date) -> date | None:
    days = []
    for year in years:
        with suppress(ValueError):
            days.append(date(year, month, day))
    return min(days, key=lambda found: abs(found - near), default=None)
