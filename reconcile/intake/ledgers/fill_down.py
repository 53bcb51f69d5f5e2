"""Gives each row what a ledger says only once: in a title, in a heading, or in the first row of a group."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import groupby, pairwise
from typing import Any

from reconcile.core.messages import msg
from reconcile.core.months import Month, month_of
from reconcile.core.text import narrow
from reconcile.intake.formats.cells import cell_text, is_blank
from reconcile.intake.ledgers.titles import CONTRACT_FIGURES, Titles, site_in
from reconcile.intake.ledgers.years import year_column, year_in
from reconcile.intake.tables import dates
from reconcile.intake.tables.headers import HeaderFinder
from reconcile.intake.tables.non_records import IDENTITY
from reconcile.intake.tables.reader import Batch, Layout

_ENDS = ("period_end", "reading_date", "period")
_DAYS = ("period_start", "previous_reading_date", *_ENDS)
_OF_A_SUPPLY = ("utility", "tariff", "options", "direct_debit", *CONTRACT_FIGURES)
_OF_A_GROUP = ("billing_month", "utility", "tariff", "site_code", "site")
# Where fewer rows than one in so many lack a name, a blank is an omission and not a way of writing.
_RAREST_BLANK = 4
_NO_MONTH = Month(1, 1)


def titled_values(titles: Titles, keys: Sequence[str], finder: HeaderFinder) -> dict[str, object]:
    """Return what the titles add to a table that has these columns."""
    found = dict(titles.labelled)
    if not any(key in found for key in IDENTITY) and "site" in titles.named:
        found["site"] = titles.named["site"]
    if any(key in keys for key in IDENTITY):
        found = {key: value for key, value in found.items() if key not in IDENTITY}
    if "utility" in titles.named and "tariff" not in (*keys, *found, *finder.given):
        found.setdefault("utility", titles.named["utility"])
    if titles.month:
        found["billing_month"] = titles.month
    return {key: value for key, value in found.items() if key not in (*keys, *finder.renaming.constants)}


def titled_keys(titles: Titles, keys: Sequence[str], finder: HeaderFinder) -> list[str]:
    """Return the keys that a table with these columns can do without. A hint of the utility is enough."""
    return [*titled_values(titles, keys, finder), *(["utility"] if titles.utility else [])]


class FillDown:
    """Follows one table from batch to batch."""

    def __init__(self, layout: Layout, titles: Titles, finder: HeaderFinder, among_sheets: bool) -> None:
        self._layout, self._titles, self._finder = layout, titles, finder
        self._identity = [key for key in IDENTITY if key in layout.columns]
        self._among_sheets = among_sheets
        self._is_one_site: bool | None = None
        self._above: dict[str, Any] = {}
        self._years: int | None = None
        self._year: Month | None = None
        self._grouped = False

    def complete(
        self, batch: Batch, titled: Sequence[Mapping[str, object]] | None = None, months_across: bool = False
    ) -> None:
        """Fill the batch's blanks in. `titled` is what the titles say at each row, if rows were gathered."""
        records = batch.records()
        windows = [self._titles.first_month] * len(batch.rows)
        if titled is None:
            titled, windows = self._follow_headings(batch)
        layout, header = self._layout, ""
        if "billing_month" in layout.columns and not months_across:
            header = layout.headers[layout.columns["billing_month"]]
            self._give_years(batch, records, windows)
            _tell_octobers(batch, records)
        is_by_title = self._titles.name_reading_months and "請求" not in header and "調定" not in header
        layout.utility_hint = self._titles.utility
        layout.is_by_reading_month |= "検針" in header or is_by_title
        self._fill_down(batch, records)
        self._give_titled(batch, records, titled, windows)

    def _follow_headings(self, batch: Batch) -> tuple[list[dict[str, object]], list[Month | None]]:
        titled: list[dict[str, object]] = []
        windows: list[Month | None] = []
        notes = sorted(index for index, kind in batch.non_records.items() if kind == "note")
        for index in (*notes, len(batch.rows)):
            count = index - len(titled)
            titled += [titled_values(self._titles, list(self._layout.columns), self._finder)] * count
            windows += [self._titles.first_month] * count
            if index < len(batch.rows):
                self._titles.read(batch.rows[index], among_rows=True)
        return titled, windows

    def _give_years(self, batch: Batch, records: list[int], windows: list[Month | None]) -> None:
        """Give 10月 its year from a column of years, from its own header, or from the title."""
        layout = self._layout
        if not batch.faults:
            return
        own = layout.columns["billing_month"]
        cells, corner = batch.columns[own], year_in(layout.headers[own])
        if self._years is None:
            self._years = year_column(_beside(layout.headers, own), [batch.rows[i] for i in records])
        years = layout.year_column = self._years
        given: dict[int, Month] = {}
        for index in records:
            if years is not None and not is_blank(cell := batch.columns[years][index]):
                text = narrow(cell_text(cell))
                if len(text) > 2 or text.isalnum():  # Else it is a ditto mark.
                    self._year = year_in(text, layout.headers[years])
            window = (corner or windows[index]) if years is None else self._year
            if "billing_month" in batch.faults.get(index, ()) and window:
                text = narrow(cell_text(cells[index]))
                if number := dates.month_number(f"{text}月" if text.isdecimal() else text):
                    given[index] = window.next_numbered(number)
        # March and then April of one site: its year does not begin where we took it to.
        if years is None and any(
            given[after].since(given[before]) == -11
            and windows[before] == windows[after]
            and all(batch.values[key][after] in (None, batch.values[key][before]) for key in self._identity)
            for before, after in pairwise(given)
        ):
            for index in given:
                cell = layout.cell_of("billing_month", batch.numbers[index])
                reason = msg("left.month-order")
                batch.faults[index]["billing_month"] = msg("cell.problem", cell=cell, reason=reason)
            return
        for before, index in pairwise([-1, *records]):
            if index not in given and "billing_month" in batch.dittos.get(index, ()) and before in given:
                given[index] = given[before]
            if index in given:
                _mend_month(batch, index, given[index])

    def _fill_down(self, batch: Batch, records: list[int]) -> None:
        values, columns = batch.values, self._layout.columns
        keys = [key for key in dict.fromkeys((*IDENTITY, *_OF_A_GROUP, *_OF_A_SUPPLY)) if key in columns]
        gaps = [key for key in keys if key in (*IDENTITY, *_OF_A_GROUP) and None in values[key]]
        nameless = {i for i in records if not any(values[k][i] for k in self._identity)} if gaps else set()
        are_grouped = bool(self._identity) and _RAREST_BLANK * len(nameless) >= len(records)
        # A column that is written out again for the same value is not one that is given once.
        outline = [
            key
            for key in gaps
            if key in _OF_A_GROUP
            and all(
                a != b
                for a, b in pairwise(
                    filter(None, (values[key][i] for i in records if key not in batch.dittos.get(i, ())))
                )
            )
        ]
        if not outline and not (nameless and self._identity):
            records = records[-1:]
        for index in records:
            if batch.non_records.get(index - 1) in ("total", "subtotal"):
                self._above = {}
            elif index in nameless and batch.non_records.get(index - 1) == "note":
                self._open_group(batch, index - 1)
            row = {key: column[index] for key, column in values.items()}
            taken = self._taken(batch, index, row, index in nameless, are_grouped, outline) if gaps else []
            for key in taken:
                if key in columns and self._above[key] and is_blank(batch.columns[columns[key]][index]):
                    values[key][index] = row[key] = self._above[key]
                    self._layout.filled_down[key] += 1
            self._above = row

    def _open_group(self, batch: Batch, heading: int) -> None:
        """Take a name on a row by itself as that of the rows below."""
        names = {key: batch.values[key][heading] for key in self._identity}
        if any(name and not re.search(r"^[※*注(（]|\d[年月]|続き", name) for name in names.values()):
            self._above = dict.fromkeys(batch.values) | names | {"billing_month": _NO_MONTH}

    def _taken(
        self,
        batch: Batch,
        index: int,
        row: Mapping[str, Any],
        nameless: bool,
        grouped: bool,
        outline: list[str],
    ) -> list[str]:
        """Return the keys whose blanks stand for the values of the row above."""
        above, columns = self._above, self._layout.columns
        if not above:
            return []
        if nameless and self._identity:
            month, other = _month_of(row), _month_of(above)
            if month and other and month != other and (grouped or self._grouped):
                self._grouped = True
                return [*IDENTITY, *_OF_A_SUPPLY]
            if month and all(row.get(key) == above.get(key) for key in ("usage", "total", *_DAYS)):
                return [*IDENTITY, *_OF_A_SUPPLY] if self._grouped else [*IDENTITY]
            return []
        # A group's columns come before those that tell its rows apart.
        own = min((columns[key] for key in self._identity if row[key] is not None), default=0)
        opens_group = [columns[key] for key in outline if row[key] is not None]
        taken = [key for key in outline if columns[key] < min([own, *opens_group])]
        # Blank, the one column that names a tariff could only make the row invalid.
        naming = "tariff" if "tariff" in columns else "utility"
        is_same = all(row[key] == above[key] for key in self._identity)
        if is_same and naming in outline and "tariff" not in self._finder.given:
            taken.append(naming)
        return taken

    def _give_titled(
        self,
        batch: Batch,
        records: list[int],
        titled: Sequence[Mapping[str, object]],
        windows: list[Month | None],
    ) -> None:
        layout, values, size = self._layout, batch.values, len(batch.rows)
        keys = set[str]().union(*filter(None, titled))
        given = {key: [said.get(key) for said in titled] for key in keys}
        ends = next((values[key] for key in _ENDS if key in values), None)
        if ends is not None and "billing_month" not in layout.columns:
            months = given.pop("billing_month", [None] * size)
            if dates.MonthDay in set(map(type, ends)) or (ends and "period" in values):
                found = list(map(_month_for, ends, months, windows))
                given |= {"billing_month": found} if any(found) else {}
        if not self._identity and not given.keys() & set(IDENTITY) - {"site"}:
            sites = self._sites(batch, records, given)
            given = {key: column for key, column in given.items() if key != "site"}
            given |= {"site": sites} if sites else {}
        for key, column in given.items():
            values[key] = column
            layout.titled.setdefault(key, next(filter(None, column), None))

    def _sites(self, batch: Batch, records: list[int], given: dict[str, list[Any]]) -> list[Any] | None:
        """Return the name above each row as its site, if the rows are one supply's months."""
        name = self._titles.sheet_name
        of_sheet = name and (site_in(name) or (name if self._among_sheets else None))
        sites = [site or of_sheet for site in given.get("site", [None] * len(batch.rows))]
        if self._is_one_site is None and records:
            columns = {**batch.values, **given}
            bills = {
                (sites[i], _month_of({key: cells[i] for key, cells in columns.items()})) for i in records
            }
            self._is_one_site = "site" in self._titles.labelled or 2 * len(bills) > len(records)
        return sites if self._is_one_site and any(sites) else None


def _tell_octobers(batch: Batch, records: list[int]) -> None:
    """Read 2024.1 by the months next to it, in a column where no month has kept a zero."""
    cells, months = batch.columns[batch.layout.columns["billing_month"]], batch.values["billing_month"]
    if not records or "." not in cell_text(cells[records[0]]):
        return
    runs = [(text, list(rows)) for text, rows in groupby(records, lambda index: cell_text(cells[index]))]
    if any(text.endswith(".10") for text, _ in runs):
        return
    for at, (text, rows) in enumerate(runs):
        if not (match := dates.JANUARY_OR_OCTOBER.fullmatch(text)):
            continue
        beside = [month for _, run in runs[max(at - 1, 0) : at + 2] if (month := months[run[0]])]
        either = (Month(int(match[1]), number) for number in (1, 10))
        fitting = [month for month in either if any(abs(month.since(other)) == 1 for other in beside)]
        for index in rows if len(fitting) == 1 else ():
            _mend_month(batch, index, fitting[0])


def _mend_month(batch: Batch, index: int, month: Month) -> None:
    batch.values["billing_month"][index] = month
    batch.faults[index].pop("billing_month", None)
    if not batch.faults[index]:
        del batch.faults[index]


def _beside(headers: Sequence[str], months: int) -> dict[int, str]:
    """Return the headers that may be the years'. A column with none must stand before the months."""
    return {at: name for at, name in enumerate(headers) if at < months or (name and at > months)}


def _month_for(end: Any, titled: Any, window: Month | None) -> Any:
    """Return the billing month for a date with no year. No other date needs one."""
    end = end[1] if type(end) is tuple else end
    if type(end) is not dates.MonthDay:
        return None
    return titled or (window and window.next_numbered(end.month))


def _month_of(row: Mapping[str, Any]) -> object:
    end = next(filter(None, map(row.get, _ENDS)), None)
    end = end[1] if type(end) is tuple else end
    return month_of(end) if isinstance(end, date) else row.get("billing_month") or (end and end.month)
