"""Guesses at what unknown columns are. They are only shown, for the user to confirm."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from itertools import permutations
from statistics import StatisticsError, correlation, median
from typing import Any

from reconcile.core.text import header_key
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables import dates, values
from reconcile.tariff.catalogue import Catalogue, TariffRef

Columns = Mapping[int, Sequence[object]]
# Words in a header, in Japanese, English or romaji, that suggest a column.
_HINTS = {
    "customer_name": "氏名|名義|(顧客|客様|客さま|需要家)名|cust.*name|shimei",
    "customer_id": "(顧客|客様|客さま|需要家).*(番号|no|cd|コード|id)|cust|kokyaku",
    "tariff": "契約種|料金種|shubetsu|プラン|メニュー|plan|tariff|keiyaku",
    "period_start": "開始|from|start|kaishi",
    "period_end": "終了|(?<![a-z])(to|end)(?![a-z])|shuryo",
    "previous_reading_date": "前回.*日|prev.*(date|dt)|zenkai.*(bi|ymd)",
    "reading_date": "検針.*日|read.*(date|dt)|kenshin",
    "usage": "使用量|数量|m3|usage|volume|qty|shiyo",
    "total": "ガス代|請求額|金額|amount|amt|total|kingaku|seikyu",
}
_DATES = ("period_start", "period_end", "previous_reading_date", "reading_date")
_IN_STEP, _FEWEST_ROWS = 0.9, 4
# Yen for each cubic metre of a whole bill, and the days of a month's period.
_PER_M3, _PERIOD_DAYS = (40, 2000), (20, 40)


def _parsed(cells: Sequence[object], parse: Any) -> list[Any] | None:
    try:
        found = [parse(cell) for cell in cells]
    except values.Refusal:
        return None
    return found if found and None not in found else None


def guessed(
    names: Mapping[int, str], columns: Columns, taken: Collection[str], known: Catalogue
) -> dict[int, str]:
    """`columns` are the first cells of those that have no meaning yet, and `taken` the keys that have one."""
    found: dict[int, str] = {}
    guesses = (*_by_name(names, columns), *_tariffs(columns, known), *_amounts(columns), *_period(columns))
    for at, key in guesses:
        rivals = {*taken, *found.values()}
        same = {"period_start", "previous_reading_date"}, {"period_end", "reading_date"}
        if at not in found and key not in rivals and not any(key in s and s & rivals for s in same):
            found[at] = key
    return found


def _by_name(names: Mapping[int, str], columns: Columns) -> Iterator[tuple[int, str]]:
    for key, hint in _HINTS.items():
        parse = dates.day if key in _DATES else EXPORT.by_key[key].parse
        fitting = [
            at
            for at, cells in columns.items()
            if (re.search(hint, header_key(names[at])) or re.search(hint, names[at].lower()))
            and _parsed(cells, parse)
        ]
        if len(fitting) == 1:
            yield fitting[0], key


def _tariffs(columns: Columns, catalogue: Catalogue) -> Iterator[tuple[int, str]]:
    for at, cells in columns.items():
        names = {cell_text(cell) for cell in cells if isinstance(cell, str)}
        if any(isinstance(catalogue.resolve(name), TariffRef) for name in sorted(names)[:5] if name):
            yield at, "tariff"


def _amounts(columns: Columns) -> Iterator[tuple[int, str]]:
    """A bill rises in step with its usage. Of several such amounts, the total is the largest."""
    numbers = {at: found for at, cells in columns.items() if (found := _parsed(cells, values.volume))}
    pairs = []
    for usage, total in permutations(list(numbers)[:40], 2):
        volumes, amounts = ([float(n) for n in numbers[at]] for at in (usage, total))
        with suppress(StatisticsError, ZeroDivisionError):
            price = median(amounts) / median(volumes)
            in_step = len(volumes) >= _FEWEST_ROWS and correlation(volumes, amounts) > _IN_STEP
            if in_step and _PER_M3[0] < price < _PER_M3[1]:
                pairs.append((median(amounts), price, usage, total))
    if pairs:
        yield from zip(max(pairs)[2:], ("usage", "total"), strict=True)


def _period(columns: Columns) -> Iterator[tuple[int, str]]:
    """Only where one row's period follows another's, which tells a first day from the reading before it."""
    days: dict[int, list[date]] = {at: d for at, cells in columns.items() if (d := _parsed(cells, dates.day))}
    for first, last in permutations(days, 2):
        length = median((b - a).days for a, b in zip(days[first], days[last], strict=True))
        if _PERIOD_DAYS[0] <= length <= _PERIOD_DAYS[1]:
            starts, ends = set(days[first]), set(days[last])
            same, next_day = (len(starts & {end + timedelta(n) for end in ends}) for n in (0, 1))
            if same != next_day:
                yield from zip((first, last), _DATES[2:] if same > next_day else _DATES[:2], strict=True)
            return
