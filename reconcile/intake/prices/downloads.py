"""The trade statistics just as they are downloaded: e-Stat's 統計品別表 and Customs' monthly series.

The Ministry revises them after utilities have set their prices, so they are estimates.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path

from reconcile.core.exact import Amount, Number
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.months import Month
from reconcile.core.text import narrow
from reconcile.intake.formats.cells import Row, Source, cell_text, column_letters
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.records import InputFile
from reconcile.tariff.prices import AS_PUBLISHED, PLAUSIBLE_PER_TONNE, WINDOW_MONTHS, Window

# In yen a tonne: the most that such figures were found to lie from the utilities' (docs/prices.md).
FIRST_RELEASE, REVISED = 300, 1200

_ESTAT_CODES = {
    "271111000": ("lng",),
    "271112000": ("lpg", "propane"),
    "271113010": ("lpg", "butane"),
    "271113020": ("lpg", "butane"),
    "271114020": ("lpg",),
    "271119010": ("lpg",),
}
_CUSTOMS_CODES = {"3050103": "lng", "3050101": "lpg"}
_ESTAT_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ESTAT_IMPORTS = "2"
_HEADER_ROWS = 12

# Tonnes, and thousands of yen.
_Imports = tuple[Amount, Amount]


@dataclass
class Download:
    file: InputFile
    # e-Stat keeps each month's file as it was released; Customs overwrites its one.
    as_released: bool = False
    imports: defaultdict[str, dict[Month, _Imports]] = field(default_factory=lambda: defaultdict(dict))

    @property
    def last(self) -> Month:
        return max(month for months in self.imports.values() for month in months)

    def add(
        self, fuels: Sequence[str], month: Month, row: Row, number: int, columns: tuple[int, int]
    ) -> None:
        tonnes, yen = (self._figure(row, number, column) for column in columns)
        for fuel in fuels if tonnes or yen else ():
            before = self.imports[fuel].get(month, (0, 0))
            self.imports[fuel][month] = (before[0] + tonnes, before[1] + yen)

    def _figure(self, row: Row, number: int, column: int) -> Amount:
        try:
            if column >= len(row):
                raise values.Refusal("cell.not-number")
            return values.volume(row[column]) or 0
        except values.Refusal:
            cell = f"{column_letters(column)}{number}"
            raise ReconcileError(msg("library.download-cell", file=self.file.name, cell=cell)) from None


def read_download(source: Source, path: Path | None = None) -> Download | None:
    """None if it is another kind of file. One that Excel has saved again is read too."""
    if len(source.sheets) != 1:
        return None
    rows = next(iter(source.sheets.values()))().rows
    head = list(islice(rows, _HEADER_ROWS))
    download = Download(InputFile("prices", source.name, source.sha256, path=path))
    for at, row in enumerate(head):
        words = [_word(cell) for cell in row]
        below = enumerate(chain(head[at + 1 :], rows), at + 2)
        if {"exporimp", "year", "hs"} <= set(words):
            _read_estat(download, words, below)
        elif set(_CUSTOMS_CODES) & set(words) and not _month_of(row):
            if any("輸入" in cell_text(cell) for title in head[:at] for cell in title):
                _read_customs(download, words, below)
        else:
            continue
        if not download.imports:
            raise ReconcileError(msg("library.download-empty", file=source.name))
        return download
    return None


def _word(cell: object) -> str:
    return re.sub(r"[\s'\"]", "", narrow(cell_text(cell))).casefold().replace("-apl", "-apr")


def _read_estat(download: Download, header: list[str], rows: Iterator[tuple[int, Row]]) -> None:
    # The table by country has the same codes, a row for each country, and adds up to the same.
    download.as_released = True
    columns = {
        number: (header.index(f"quantity2-{name}"), header.index(f"value-{name}"))
        for number, name in enumerate(_ESTAT_MONTHS, 1)
        if {f"quantity2-{name}", f"value-{name}"} <= set(header)
    }
    keys = [header.index(name) for name in ("exporimp", "year", "hs")]
    for number, row in rows:
        direction, year, code = (_word(row[at]) if at < len(row) else "" for at in keys)
        if direction == _ESTAT_IMPORTS and code in _ESTAT_CODES:
            if not re.fullmatch(r"(19|20)\d\d", year):
                cell = f"{column_letters(keys[1])}{number}"
                raise ReconcileError(msg("library.download-cell", file=download.file.name, cell=cell))
            for month, pair in columns.items():
                download.add(_ESTAT_CODES[code], Month(int(year), month), row, number, pair)


def _read_customs(download: Download, codes: list[str], rows: Iterator[tuple[int, Row]]) -> None:
    columns = {fuel: codes.index(code) for code, fuel in _CUSTOMS_CODES.items() if code in codes}
    for number, row in rows:
        if month := _month_of(row):
            for fuel, at in columns.items():
                download.add((fuel,), month, row, number, (at, at + 1))


def _month_of(row: Row) -> Month | None:
    try:
        return dates.month(row[0]) if row else None
    except values.Refusal:
        return None


def windows_of(downloads: Sequence[Download]) -> Iterator[Window]:
    """A window for each fuel and three months in a row, from the releases nearest to what utilities saw."""
    by_age = sorted(downloads, key=lambda download: (download.last, not download.as_released))
    lasts = {id(download): download.last for download in by_age}
    ends = {
        (month, fuel) for download in by_age for fuel, months in download.imports.items() for month in months
    }
    for last, fuel in sorted(ends):
        months = [last.shift(-back) for back in range(WINDOW_MONTHS)]
        # The first file that reaches the window's end; for last year's months, that year's latest file.
        preferred = [d for d in by_age if lasts[id(d)] >= last]
        preferred += [d for d in reversed(by_age) if lasts[id(d)] < last]
        used = [
            d for m in months if (d := next((d for d in preferred if m in d.imports.get(fuel, ())), None))
        ]
        if len(used) < WINDOW_MONTHS:
            continue
        tonnes, yen = (
            sum(d.imports[fuel][m][at] for d, m in zip(used, months, strict=True)) for at in (0, 1)
        )
        price: Number = AS_PUBLISHED.apply(1000 * Fraction(yen) / Fraction(tonnes)) if tonnes else 0
        names = tuple(dict.fromkeys(d.file.name for d in reversed(used)))
        if not PLAUSIBLE_PER_TONNE[0] <= price <= PLAUSIBLE_PER_TONNE[1]:
            about = msg("label.window", first=months[-1], last=last)
            raise ReconcileError(
                msg(
                    "library.download-price", file=names, window=about, fuel=msg(f"label.{fuel}"), price=price
                )
            )
        # December's file is replaced by the year's revised figures.
        fresh = last.number != 12 and all(d.as_released and lasts[id(d)] == last for d in used)
        allowance = FIRST_RELEASE if fresh else REVISED
        yield Window(months[-1], {fuel: price}, " | ".join(names), "statistics", allowances={fuel: allowance})


def idle_downloads(downloads: Sequence[Download]) -> Iterator[Message]:
    """January's and February's files give no window without the year before's."""
    known = {month for download in downloads for months in download.imports.values() for month in months}
    for download in downloads:
        if any(download.last.shift(-back) not in known for back in range(WINDOW_MONTHS)):
            yield msg("library.download-short", file=download.file.name, month=download.last)
