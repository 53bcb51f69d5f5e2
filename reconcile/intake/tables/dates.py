"""Dates, months and periods in cells. The order of day and month, and the era, are never guessed."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from reconcile.core.months import Month, month_of
from reconcile.core.text import narrow
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables.values import DAY_COUNT, Refusal, is_nothing, narrow_digits, without_remarks

_YEARS = range(1950, 2100)
# 1970 to 2064. As text, five digits from 50101 could as well be an era year, a month and a day.
_SERIALS, _TEXT_SERIALS = range(25_569, 60_000), range(25_569, 50_000)
_EPOCH, _DAYS_TO_1904 = date(1899, 12, 30), 1462
_ERAS = {"R": date(2019, 5, 1), "H": date(1989, 1, 8), "S": date(1926, 12, 25)}
_LAST_YEARS = {"H": 2019, "S": 1989}
_ERA_LETTERS = {"令": "R", "平": "H", "昭": "S"}

YEAR = r"(?:(令和|平成|昭和|[令平昭RHS])\.?\s*(元|[0-9]{1,2})|([0-9]{4}))"
_WEEKDAY = r"(?:\s*\([日月火水木金土](?:曜日?)?\))?"
_CLOCK = r"[0-9]{1,2}(?::[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?|時(?:[0-9]{1,2}分(?:[0-9]{1,2}秒)?)?)"
# Another zone's time may fall on another day in Japan, so only its midnight is accepted.
_UTC_MIDNIGHT = r"T00:00:00(?:\.0+)?(?:Z|\+00:00)"
_TIME = rf"(?:(?:T|\s+|(?<=日))(?:午前|午後)?\s*{_CLOCK}\s*(?:AM|PM|\+09:?00|JST)?|{_UTC_MIDNIGHT})?"
_MONTH_DAY = rf"([0-9]{{1,2}})\s*[-/.月]\s*([0-9]{{1,2}})\s*日?{_WEEKDAY}{_TIME}"
_FULL = re.compile(rf"{YEAR}\s*[-/.年]\s*{_MONTH_DAY}", re.IGNORECASE)
_COMPACT = re.compile(
    rf"(?:([RHS])([0-9]{{2}})|([0-9]{{4}}))([0-9]{{2}})([0-9]{{2}})(?:\.0)?{_TIME}", re.IGNORECASE
)
_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WITH_MONTH_NAME = (
    re.compile(r"(?P<day>[0-9]{1,2})[- ](?P<month>[a-z]{3})[a-z]*[- ](?P<year>[0-9]{4})"),
    re.compile(r"(?P<month>[a-z]{3})[a-z]* (?P<day>[0-9]{1,2}),? (?P<year>[0-9]{4})"),
)
# How billing systems fill in a date that has not come.
_NO_DAY = re.compile(r"0[-0/. ]*|未|未入金|未収|未納")
_NO_YEAR = re.compile(rf"([0-9]{{1,2}})\s*[/月]\s*([0-9]{{1,2}})\s*日?{_WEEKDAY}")
_UNORDERED = re.compile(r"[0-9]{1,2}[-/.年][0-9]{1,2}[-/.月][0-9]{1,4}.*|[0-9]{6,7}")
_YEAR_MONTH = re.compile(
    rf"{YEAR}\s*[-/.年]\s*([0-9]{{1,2}})\s*(?:月(?:分|度|検針分?|請求分)?)?", re.IGNORECASE
)
# Excel takes a typed 2024.10 for a number, and drops its zero.
JANUARY_OR_OCTOBER = re.compile(r"([0-9]{4})\.1")
_BARE_MONTH = re.compile(r"(1[0-2]|0?[1-9])\s*月(?:分|度|検針分?|請求分)?")
_BETWEEN = re.compile(r"\s*(?:[~〜∼–—―→]|から|\sto\s|\s-\s)\s*")
_DAY_WITHIN = re.compile(
    rf"{YEAR}\s*[-/.年]\s*[0-9]{{1,2}}\s*[-/.月]\s*[0-9]{{1,2}}(?![0-9])日?", re.IGNORECASE
)
_MONTH_WITHIN = re.compile(rf"{YEAR}\s*[-/.年]\s*[0-9]{{1,2}}(?![-/.]?[0-9])月?", re.IGNORECASE)
_ANY_MONTH_DAY = re.compile(r"[0-9]{1,2}[/月][0-9]{1,2}")
# How systems write that there is no end.
_NEVER = re.compile(r"(?:2099|2[1-9][0-9]{2}|9999)[-/.年]?[0-9]{1,2}[-/.月]?[0-9]{1,2}.*|2958465|99999999")
_WORDS = re.compile(r"[^\W\d年月日]{2}|[済未末頃]")
_SECOND_DAY_WITHIN = timedelta(days=62)


class MonthDay(NamedTuple):
    month: int
    day: int

    def near(self, month: Month, months_back: int) -> date:
        """In the twelve months that begin `months_back` before `month`."""
        return _date(month.shift(-months_back).next_numbered(self.month).year, *self)


def _date(year: int, month: int, day: int) -> date:
    try:
        found = date(year, month, day)
    except ValueError:
        raise Refusal("cell.no-such-day") from None
    if year not in _YEARS:
        raise Refusal("cell.not-date")
    return found


def _year(era: str | None, era_year: str | None, western: str | None) -> int:
    """An era is accepted to the end of its last calendar year, as forms printed in advance had it."""
    if era is None or era_year is None:
        return int(western or 0)
    letter = _ERA_LETTERS.get(era[0], era[0].upper())
    count = 1 if era_year == "元" else int(era_year)
    year = _ERAS[letter].year + count - 1
    if count == 0 or year > _LAST_YEARS.get(letter, year):
        raise Refusal("cell.no-such-day")
    return year


def _from_serial(serial: int, date1904: bool, allowed: range) -> date:
    serial += _DAYS_TO_1904 * date1904
    if serial not in allowed:
        raise Refusal("cell.not-date")
    return _EPOCH + timedelta(days=serial)


def loose_day(cell: object, date1904: bool = False) -> date | MonthDay | None:
    if isinstance(cell, date):
        return (
            _date(cell.year, cell.month, cell.day)
            if isinstance(cell, datetime) or cell.year not in _YEARS
            else cell
        )
    if is_nothing(cell) or _NO_DAY.fullmatch(narrow_digits(str(cell))):
        return None
    if (
        isinstance(cell, int | float | Decimal)
        and not isinstance(cell, bool)
        and cell == cell
        and 0 < cell < 10**8
    ):
        if cell < _SERIALS.stop:
            return _from_serial(int(cell), date1904, _SERIALS)
        cell = str(int(cell)) if cell == int(cell) else ""
    if not isinstance(cell, str) or len(cell) > 60:
        raise Refusal("cell.not-date")
    text = without_remarks(re.sub("[−‐]", "-", narrow_digits(cell)), DAY_COUNT)
    if match := _FULL.fullmatch(text) or _COMPACT.fullmatch(text):
        found = _date(_year(*match.group(1, 2, 3)), int(match[4]), int(match[5]))
        if match[1] and found < _ERAS[_ERA_LETTERS.get(match[1][0], match[1][0].upper())]:
            raise Refusal("cell.no-such-day")
        return found
    for spelling in _WITH_MONTH_NAME:
        if (match := spelling.fullmatch(text.lower())) and match["month"] in _MONTH_NAMES:
            return _date(int(match["year"]), _MONTH_NAMES.index(match["month"]) + 1, int(match["day"]))
    if match := _NO_YEAR.fullmatch(text):
        _date(2000, int(match[1]), int(match[2]))
        return MonthDay(int(match[1]), int(match[2]))
    if match := re.fullmatch(r"([0-9]{5})(?:\.[0-9]+)?", text):
        return _from_serial(int(match[1]), date1904, _TEXT_SERIALS)
    raise Refusal("cell.ambiguous-date" if _UNORDERED.fullmatch(text) else "cell.not-date")


def day(cell: object, date1904: bool = False) -> date | None:
    found = loose_day(cell, date1904)
    if isinstance(found, MonthDay):
        raise Refusal("cell.needs-year")
    return found


def month(cell: object, date1904: bool = False) -> Month | None:
    """Excel turns a typed 2023-02 into the first of that month, so any date stands for its month."""
    text = narrow_digits(cell) if isinstance(cell, str) else ""
    if (
        isinstance(cell, int | float | Decimal)
        and cell == cell
        and 190_000 < cell < 220_000
        and cell == int(cell)
    ):
        text = str(int(cell))
    if type(cell) is float and _YEARS.start < cell < _YEARS.stop and not cell.is_integer():
        text = str(cell)
        if JANUARY_OR_OCTOBER.fullmatch(text):
            raise Refusal("cell.january-or-october")
    if match := re.fullmatch(r"([0-9]{4})([0-9]{2})(?:\.0)?", text):
        return month_of(_date(int(match[1]), int(match[2]), 1))
    if match := _YEAR_MONTH.fullmatch(text):
        return month_of(_date(_year(*match.group(1, 2, 3)), int(match[4]), 1))
    if month_number(cell):
        raise Refusal("left.month-needs-year")
    try:
        found = day(cell, date1904)
    except Refusal:
        raise Refusal("cell.not-month") from None
    return month_of(found) if found else None


def month_number(cell: object) -> int | None:
    """Of a month with no year, such as 10月."""
    match = _BARE_MONTH.fullmatch(narrow_digits(cell)) if isinstance(cell, str) else None
    return int(match[1]) if match else None


def is_month(cell: object) -> bool:
    """Tell whether a cell names a month by its form alone, as a day or a bare number does not."""
    if isinstance(cell, date):
        return cell.day == 1
    text = narrow_digits(cell_text(cell)[:60])
    with suppress(Refusal):
        is_whole = _YEAR_MONTH.fullmatch(text) or re.fullmatch(r"20[0-9]{4}|.+[-/]0?1", text)
        return bool(month_number(cell) or (is_whole and month(text)))
    return False


def year_of(text: str) -> int | None:
    """2026, 令和8 or R8."""
    match = re.fullmatch(YEAR, text, re.IGNORECASE)
    try:
        year = _year(*match.group(1, 2, 3)) if match else 0
    except Refusal:
        return None
    return year if year in _YEARS else None


def span(cell: object, date1904: bool = False) -> tuple[date | MonthDay, date | MonthDay] | None:
    if is_nothing(cell):
        return None
    text = without_remarks(narrow_digits(str(cell)[:200]), DAY_COUNT).removesuffix("まで").rstrip()
    parts = _BETWEEN.split(text)
    if len(parts) == 1:
        parts = re.split("[-−‐ー]", text)
    first, last = (loose_day(part, date1904) for part in parts) if len(parts) == 2 else (None, None)
    if first is None or last is None:
        raise Refusal("cell.not-period")
    if isinstance(first, date) and isinstance(last, MonthDay):
        return first, last.near(month_of(first), 0)
    if isinstance(first, MonthDay) and isinstance(last, date):
        return first.near(month_of(last), 11), last
    return first, last


class NotedDay(NamedTuple):
    """A day that lies between two. They are the same where it is known."""

    earliest: date
    latest: date


def noted_day(cell: object, date1904: bool = False) -> NotedDay | str | None:
    """Return a day with a remark, or a month, or else the cell's words. A mistyped date is refused."""
    text = narrow(cell_text(cell))[:200]
    if _NEVER.fullmatch(text):
        return None
    try:
        exact = day(cell, date1904)
    except Refusal:
        if noted := _day_in(text):
            return noted
        if _WORDS.search(text) or not re.search("[0-9]", text):
            return text
        raise
    return NotedDay(exact, exact) if exact else None


def _day_in(text: str) -> NotedDay | None:
    with suppress(Refusal):
        if (found := _DAY_WITHIN.search(text)) and (first := day(found[0])):
            # A second day, as in 2026/10/31 (ガスは 11/5), leaves it open which is meant.
            has_second = _ANY_MONTH_DAY.search(text, found.end())
            return NotedDay(first, first + _SECOND_DAY_WITHIN if has_second else first)
        found = _MONTH_WITHIN.search(text)
        if whole := month(found[0] if found else text):
            is_last = found and text[found.end() :].startswith("末")
            return NotedDay(whole.last_day if is_last else whole.first_day, whole.last_day)
    return None


NEED_DATE_SYSTEM = (loose_day, day, month, span, noted_day)
