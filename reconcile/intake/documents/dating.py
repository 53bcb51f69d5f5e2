"""Chooses a slip's period: the one that its days and its readings' dates bear out."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import pairwise, permutations, product
from typing import NamedTuple

from reconcile.core.months import Month, month_of
from reconcile.core.usage import ONE_DAY
from reconcile.intake.documents.arithmetic.candidates import likeliest
from reconcile.intake.documents.arithmetic.metering import are_neighbours
from reconcile.intake.documents.labels import NO_LABEL, Whose
from reconcile.intake.documents.pairs import FAR, HAS_START, Figure
from reconcile.intake.tables.dates import MonthDay
from reconcile.intake.tables.values import Refusal

_ORDINARY_DAYS, _LONGEST_DAYS = range(25, 37), 125
_MONTHS_BACK, _LATEST_DEBIT = 7, 75
_MOST_CANDIDATES = 4
_CLEAR = 0.7
# Words that tell which end of a period a day is, or that it is neither.
_BEFORE = re.compile("[前先](?!.*[年々])|Prev")
_FROM = re.compile("開始|自|から|より|初日|始期|期間|From|Start")
_UNTIL = re.compile("終了|至|まで|末日|終期|検針|計量|期間|To|End")
_NEITHER = re.compile(
    "[次翌来昨々]|前年|予定|支払|期[限日]|振替|引き?落|納|領収|入金|発行|作成|請求日|印刷|[取交][替換]|(?:契約|適用)(?:日|期間|開始)|Due|Next"
)

# Two figures, their days, and whether the first is the reading before the period.
_Span = tuple[Figure, Figure, date | MonthDay, date | MonthDay, bool]


class Dating(NamedTuple):
    """A period's figures, as an export's columns have them."""

    figures: dict[str, Figure]
    score: float = 0
    # The printed number of days is the period's.
    is_counted: bool = False
    # It is an ordinary period of the slip's month.
    fits_month: bool = False
    # The figures that contradict each other, if any do.
    fails: tuple[Figure, ...] = ()


def datings(figures: Sequence[Figure], is_picture: bool) -> list[Dating]:
    """Return the best, and after it any other that is as good."""
    calendar = _Calendar(figures)
    found = sorted(calendar.periods(calendar.spans(), is_picture), key=lambda dating: -dating.score)
    if not found:
        paired = list(calendar.periods(calendar.pairs(figures, is_picture), is_picture))
        is_one = len({(d.figures["period_start"].value, d.figures["period_end"].value) for d in paired}) == 1
        found = paired[:1] if is_one and not paired[0].fails else list(calendar.ends())
    best: dict[object, Dating] = {}
    if found and (later := calendar.period_after(found[0])):
        return [found[0], Dating({"period": later})]
    for dating in found:
        if dating.score > found[0].score - _CLEAR:
            best.setdefault(tuple(f.value for key, f in dating.figures.items() if key != "days"), dating)
    return list(best.values())


class _Calendar:
    def __init__(self, figures: Sequence[Figure]) -> None:
        self._stray = [f for f in figures if f.key == "paid_date" and not f.header]
        figures = self._figures = [figure for figure in figures if not figure.label.is_foreign]
        self._months = self._of("billing_month")
        dated = [month_of(d) for f in figures if f.is_own for d in _days_of(f) if isinstance(d, date)]
        self._months.sort(key=lambda f: not (f.is_plain or any(abs(m.since(f.value)) < 3 for m in dated)))
        self._month: Month | None = self._months[0].value if self._months else None
        self._years_from = self._month or next(iter(dated), None)

    def _of(self, key: str) -> list[Figure]:
        found = likeliest(figure for figure in self._figures if figure.key == key)
        return ([figure for figure in found if figure.is_own] or found)[:_MOST_CANDIDATES]

    def _dated(self, day: date | MonthDay) -> date | None:
        with suppress(Refusal):
            return (
                day
                if isinstance(day, date)
                else self._years_from and day.near(self._years_from, _MONTHS_BACK)
            )
        return None

    def _dated_if_day(self, value: object) -> date | None:
        return self._dated(value) if isinstance(value, date | MonthDay) else None

    def spans(self) -> Iterator[_Span]:
        """Yield those that their labels give."""
        periods = self._of("period")
        for figure in periods:
            if type(figure.value) is tuple:
                yield figure, figure, figure.value[0], figure.value[1], figure.header.endswith("検針日")
        ends = [figure for figure in periods if type(figure.value) is not tuple]
        if len(ends) == 2 and (one := ends[0].box) and (other := ends[1].box) and one.is_level_with(other):
            ends = ends if one.left < other.left else ends[::-1]
        lasts = self._of("period_end") or self._of("reading_date")
        for first, last in (*pairwise(ends), *product(self._of("period_start"), lasts)):
            yield first, last, first.value, last.value, False
        if len(ends) == 1 and not lasts and (start := self._dated(ends[0].value)):
            # 9月16日から33日間
            for count in (f for f in self._of("days") if _follows(f, ends[0]) and f.text.endswith("日間")):
                yield ends[0], count, start, start + (int(count.value) - 1) * ONE_DAY, False
        for first, last in product(self._of("previous_reading_date"), lasts):
            yield first, last, first.value, last.value, True

    def pairs(self, figures: Sequence[Figure], is_picture: bool) -> Iterator[_Span]:
        """Yield those that the page's days allow, whatever their labels are.

        The printed days, or a word beside the first day, must say whether that day is counted.
        """
        counts = {f.value for f in self._of("days") if f.is_own}
        ends = {
            self._dated(f.value)
            for key in ("period_end", "reading_date")
            for f in self._of(key)
            if f.is_plain
        }
        days = [(f, day) for f in _loose_days(figures) if (day := self._dated(f.value))]
        for (first, start), (last, end) in permutations(days[: 3 * _MOST_CANDIDATES], 2):
            length, is_after = (end - start).days + 1, bool(_BEFORE.search(first.words))
            if not last.is_own or _BEFORE.search(last.words) or _FROM.search(last.words.replace("期間", "")):
                continue
            is_placed = end in ends if ends else are_neighbours(first, last) or _UNTIL.search(last.words)
            is_counted = length - is_after in counts
            if not (is_counted or is_picture or is_after) and length - 1 in counts:
                is_counted = is_after = True
            is_worded = is_after != bool(_FROM.search(first.words)) and length - is_after in _ORDINARY_DAYS
            is_its_own = first.is_own or is_after
            if (
                is_placed
                and is_its_own
                and (is_counted or is_worded)
                and self._is_of_month(end, or_none=True)
            ):
                one, other = (
                    replace(f, key="", label=NO_LABEL, cost=1, block=last.block) for f in (first, last)
                )
                yield one, other, start, end, is_after

    def periods(self, spans: Iterable[_Span], is_picture: bool) -> Iterator[Dating]:
        counts, readings = self._of("days"), {self._dated(f.value) for f in self._of("reading_date")}
        befores = {self._dated(f.value) for f in self._of("previous_reading_date")}
        for first, last, since, until, is_after in spans:
            start, end = self._dated(since), self._dated(until)
            if not (start and end):
                continue
            # The printed days show that it is written from its end, and not mistyped or misread.
            if first.key == "period" and any(f.value == (start - end).days + 1 > 1 for f in counts):
                first, last, start, end = last, first, end, start
            length = (end - start).days + 1
            # Some print a period from the last reading's day, which is not counted.
            # In a picture, that may as well be a misread day.
            is_short = not is_picture and any(f.value == length - 1 for f in counts)
            is_corrected = first.is_corrected or last.is_corrected
            if is_after or ((start in befores or is_short) and not any(f.value == length for f in counts)):
                start, length = start + ONE_DAY, length - 1
            count = next((figure for figure in counts if figure.value == length), None)
            stated = next(
                (
                    figure
                    for figure in counts
                    if figure.is_plain or (not figure.header and _follows(figure, last))
                ),
                None,
            )
            found = {
                "period_start": _as(first, "period_start", start),
                "period_end": _as(last, "period_end", end),
            }
            fails = (
                (*dict.fromkeys((first, last)), stated) if stated and not count and not is_corrected else ()
            )
            if not 0 < length <= _LONGEST_DAYS and not count and not is_corrected:
                fails = tuple(dict.fromkeys((first, last)))
            is_doubtful = not (first.is_plain and last.is_plain)
            if is_doubtful and not count and (fails or not first.is_own):
                continue
            if is_doubtful and not count and first is not last and length not in _ORDINARY_DAYS:
                continue
            if not first.is_own and any(f.is_own for f in self._of(HAS_START)):
                continue  # Last month's may have as many days as this bill's, which was not read.
            score = (
                3 * bool(count)
                + (end in readings)
                - 3 * bool(fails)
                - first.cost
                - is_after
                + 9 * is_corrected
            )
            fits = length in _ORDINARY_DAYS and self._is_of_month(end)
            is_counted = (bool(count) and self._is_of_month(end, or_none=True)) or is_corrected
            score += fits
            # A picture's day that the readings' own dates contradict is misread.
            fits &= self._agrees("reading_date", end) and self._agrees(
                "previous_reading_date", start - ONE_DAY
            )
            is_counted &= last.key != "days"  # Days do not confirm an end that they gave.
            count = count or (None if is_picture else stated)
            yield Dating(found | ({"days": count} if count else {}), score, is_counted, fits, fails)

    def _agrees(self, key: str, day: date) -> bool:
        printed = {self._dated(f.value) for f in self._of(key) if f.is_plain and "検針" in f.header}
        return not any(printed) or day in printed or day + ONE_DAY in printed

    def period_after(self, dating: Dating) -> Figure | None:
        """Return a period that follows on from this one, which may then be only last month's."""
        end = dating.figures.get("period_end")
        spans = (f for f in self._figures if f.key == "period" and f.header and type(f.value) is tuple)
        later = (f for f in spans if end and self._dated(f.value[0]) == end.value + ONE_DAY)
        return None if end and end.is_corrected else next(later, None)

    def _has_stray_period(self) -> bool:
        """Tell whether two days, under no label that is known, may be a period's."""
        days = [self._dated(f.value) for f in self._stray[: 3 * _MOST_CANDIDATES]]
        ends = [day for day in days if day and self._month and abs(month_of(day).since(self._month)) < 2]
        return bool(self._of("period")) or any(
            (b - a).days in _ORDINARY_DAYS and month_of(b) <= self._month
            for a in ends
            for b in ends
            if self._month
        )

    def _is_of_month(self, end: date, or_none: bool = False) -> bool:
        """A slip is named after the month of its reading, or one next to it. Its other dates must agree."""
        if self._month is None:
            others = [
                d for f in self._figures if f.is_own for d in _days_of(f) if isinstance(d, date) and d != end
            ]
            is_twice = (
                len(
                    {f.box for f in self._figures if f.is_own and end in map(self._dated_if_day, _days_of(f))}
                )
                > 1
            )
            return or_none or is_twice or any(abs((day - end).days) < 70 for day in others)
        printed = [month_of(d) for f in self._figures for d in _days_of(f) if isinstance(d, date)]
        is_borne_out = not printed or any(abs(month.since(self._month)) <= 2 for month in printed)
        return abs(month_of(end).since(self._month)) <= 1 and is_borne_out

    def ends(self) -> Iterator[Dating]:
        """For a slip that gives no first day: the reading's day, or else only the month."""
        count = next((figure for figure in self._of("days") if figure.is_plain or not figure.header), None)
        days = [f for f in (*self._of("period_end"), *self._of("reading_date")) if f.is_plain]
        if (self._of(HAS_START) or self._of("period_start")) and not (count and days):
            return  # It gives one that could not be read.
        for figure in days:
            if end := self._dated(figure.value):
                found = {"reading_date": _as(figure, "reading_date", end)}
                is_stated = count and (count.is_plain or _follows(count, figure))
                fits = self._is_of_month(end) and (
                    not count or not is_stated or count.value in _ORDINARY_DAYS
                )
                yield Dating(
                    found | ({"days": count} if count and is_stated else {}),
                    -figure.cost,
                    figure.is_corrected,
                    fits,
                )
        if not days and self._months and self._months[0].is_own and not self._has_stray_period():
            month = self._months[0]
            yield Dating(
                {"billing_month": month},
                is_counted=month.is_corrected,
                fits_month=self._is_of_month(month.value.last_day),
            )


def _loose_days(figures: Sequence[Figure]) -> list[Figure]:
    """Return each printed day once, with all its words, unless they say that it is no end of a period."""
    places: dict[object, list[Figure]] = {}
    for f in figures:
        if f.box and isinstance(f.value, date | MonthDay) and f.block is Whose.THIS_BILL:
            places.setdefault((f.page, f.box), []).append(f)
    days = (
        replace(same[0], words=" ".join(f.header if f.header and f.cost < FAR else f.words for f in same))
        for same in places.values()
    )
    return [
        day for day in days if day.label.whose is not Whose.ANOTHER_TRADE and not _NEITHER.search(day.words)
    ]


def due_date(figures: Sequence[Figure], period: Dating, is_picture: bool) -> Figure | None:
    """Return the last day of the price that is billed. Nothing confirms a picture's."""
    found = [f for f in figures if f.key == "due_date" and f.is_plain and (f.is_corrected or not is_picture)]
    # Beside a late price, 支払期限 is the day after which the gas may be stopped.
    if any(f.key == "late_price" or "早収" in f.header for f in figures):
        found = [f for f in found if "早収" in f.header or f.is_corrected]
    return _after(period, found)


def debit_day(figures: Sequence[Figure], period: Dating) -> Figure | None:
    """Return the day on which the utility says that it will debit this bill."""
    days = (f for f in figures if f.key == "paid_date" and f.is_own and f.cost < FAR)
    return _after(period, [f for f in days if re.search("振替|引き?落", f.header)], _LATEST_DEBIT)


def _after(period: Dating, found: Sequence[Figure], within: int | None = None) -> Figure | None:
    ends = [f.value for key, f in period.figures.items() if key in ("period_end", "reading_date")]
    if len({f.value for f in found}) != 1 or not ends:
        return None
    with suppress(Refusal):
        day = found[0].value
        day = day if isinstance(day, date) else day.near(month_of(ends[0]), 0)
        if within is None or 0 < (day - ends[0]).days <= within:
            return _as(found[0], "due_date", day)
    return None


def is_printed_once(dating: Dating, figures: Sequence[Figure]) -> bool:
    """Tell whether nothing else on the page bears out its year or, where it has no first day, its month."""
    end = dating.figures.get("period_end") or next(iter(dating.figures.values()))
    if end.is_corrected or type(end.value) is tuple:
        return not end.is_corrected
    month = _month_of(end.value)
    printed = {(f.page, f.box, at): (day, f) for f in figures for at, day in enumerate(_days_of(f))}.values()
    dated = [(_month_of(d).since(month), f) for d, f in printed if isinstance(d, date | Month)]
    # Last year's figure for the same month would bear out a year that was misread as that one.
    years = sum(abs(months) <= 2 and (f.is_own or months != 0) for months, f in dated)
    same = sum(f.is_own and months == 0 for months, f in dated)
    same += sum(f.is_own and type(d) is MonthDay and d.month == month.number for d, f in printed)
    return years < 2 or (same < 2 and "period_start" not in dating.figures)


def _month_of(day: date | Month) -> Month:
    return day if isinstance(day, Month) else month_of(day)


def _follows(count: Figure, day: Figure) -> bool:
    """Tell whether it is the remark in 10月16日~11月17日(33日)."""
    if not (count.box and day.box):
        return False
    return count.box.is_level_with(day.box) and 0 <= count.box.left - day.box.right < 3 * day.box.height


def _days_of(figure: Figure) -> tuple[object, ...]:
    return figure.value if type(figure.value) is tuple else (figure.value,)


def _as(figure: Figure, key: str, day: date) -> Figure:
    return replace(figure, key=key, value=day)
