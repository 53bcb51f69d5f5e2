"""The years that a ledger keeps down its side, each given once for the rows below it."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeVar

from reconcile.core.months import Month
from reconcile.core.text import header_key, narrow
from reconcile.intake.formats.cells import Row, cell_text, is_blank
from reconcile.intake.tables import dates
from reconcile.intake.tables.headers import is_qualifier
from reconcile.intake.tables.non_records import IDENTITY, is_total_label
from reconcile.intake.tables.reader import DITTOS

T = TypeVar("T")

_APRIL = 4
# Some may hold only spaces.
_MOST_CELLS_IN_A_HEADING = 3
_YEAR = re.compile(r"(FY)?\s*(.+?)\s*(?:年(度)?)?\s*(?:分|実績|\(実績\))?", re.IGNORECASE)
# 2026年度(令和8年度) says one year twice.
_TWICE = re.compile(r"(.+?)\((.+?)\)(年度?)?")
_HEADER = re.compile(r"(?:対象|請求|検針|会計|事業)?(?:年度?|西暦|和暦|year|fy)(?:[/\\]月)?")
_SAYS_NOTHING = ("", "区分", "項目", "期", "期間")


def year_in(cell: object, header: str = "") -> Month | None:
    """Return the first month of 2026年, 令和8年度 or R8. A header may say that a bare year is fiscal."""
    text = narrow(cell_text(cell))[:40]
    if twice := _TWICE.fullmatch(text):
        first, second = (year_in(part + (twice[3] or ""), header) for part in twice.group(1, 2))
        if first and second:
            return max(first, second) if first.year == second.year else None
    match = _YEAR.fullmatch(text)
    year = dates.year_of(match[2]) if match else None
    if not (match and year):
        return None
    is_fiscal = match[1] or match[3] or re.search("年度|fy", header_key(header))
    return Month(year, _APRIL if is_fiscal else 1)


def year_column(headers: Mapping[int, str], rows: Sequence[Row]) -> int | None:
    """Return the column that its header, or else most of its cells, show to hold the rows' years."""
    keys = {at: header_key(name[:100]) for at, name in headers.items()}
    for at in (at for at, key in keys.items() if _HEADER.fullmatch(key)):
        return at
    for at in (at for at, key in keys.items() if key in _SAYS_NOTHING):
        cells = [row[at] for row in rows if at < len(row) and not is_blank(row[at])]
        years = list(filter(year_in, cells))
        # One bare number may be a store's code, and so may many that lie far apart.
        numbers = {year.year for year in map(year_in, years) if year}
        are_named = not any(cell_text(cell).isdecimal() for cell in years)
        if years and 2 * len(years) >= len(cells) and (are_named or _run_on(numbers)):
            return at
    return None


class YearsDown:
    """Follows the years down a ledger with months across: in a column, in headings, or in its corner."""

    def __init__(self, headers: Mapping[int, str], rows: Sequence[Row], keys: Mapping[int, str]) -> None:
        """`headers` are those of the columns beside the months, and `keys` what some of them are read as."""
        free = {at: name for at, name in headers.items() if at not in keys}
        at = year_column(free, rows)
        has_years = at is not None and any(year_in(row[at]) for row in rows if at < len(row))
        self.column = at if has_years else None
        self._header = "" if self.column is None else headers[self.column]
        self._names = [at for at, key in keys.items() if key in IDENTITY]
        self._whose: Row = []
        self._year = next(filter(None, map(year_in, free.values())), None)
        self._are_bills = True
        # Whether a row has said what its year is.
        self.is_given = False

    def follow(self, row: Row) -> bool:
        """Take in the next row. Return False if a word such as 合計 or 前年比 stands in place of its year."""
        if self.column is None and len(row) - row.count("") > _MOST_CELLS_IN_A_HEADING:
            return True
        filled = {at: cell for at, cell in enumerate(row) if not is_blank(cell) and cell not in DITTOS}
        whose = [filled.get(at) for at in self._names if self.column is not None and at < self.column]
        if self.column is not None and self.column in filled:
            self._year, self.is_given = year_in(filled[self.column], self._header), True
            self._are_bills = not _is_no_year(filled[self.column])
        elif len(filled) == 1 and (year := _heading(*filled.values())):
            self._year, self._are_bills, self.is_given = year, True, True
        elif any(whose) and whose != self._whose and self.is_given:
            # The last year of one site is not the first of the next.
            self._year, self._are_bills = None, True
        elif any(at in filled for at in self._names) and not any(whose):
            self._are_bills = True
        self._whose = list(whose) if any(whose) else self._whose
        return self._are_bills

    def year(self, of_title: Month | None) -> Month | None:
        return self._year if self.is_given else self._year or of_title

    def runs_under(self, column: int, row: Row) -> bool:
        """Tell whether the row is one of several years that share what this column says."""
        at = self.column
        return at is not None and column < at < len(row) and not is_blank(row[at])

    def standing(self, above: Mapping[int, T], own: Mapping[int, T]) -> dict[int, T]:
        """Return the cells before the years, such as a site, that a row with none takes from above."""
        before = range(self.column or 0)
        return {} if any(at in own for at in before) else {at: above[at] for at in before if at in above}


def _is_no_year(cell: object) -> bool:
    is_comparison = re.search("(?:[比差率]|増減|差額|比較)%?$", header_key(cell_text(cell)[:100]))
    return bool(is_comparison) or is_total_label(cell) or is_qualifier(cell)


def _heading(cell: object) -> Month | None:
    return year_in(cell.strip(" \u3000■●◆○【】<>＜＞")) if isinstance(cell, str) and "年" in cell else None


def _run_on(years: set[int]) -> bool:
    return len(years) > 1 and max(years) - min(years) < len(years)
