"""One table of a printed notice, as rows of the flat sheet: one for each band, month and rate of tax."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, starmap
from typing import Any, NoReturn

from reconcile.core.exact import Amount, as_amount, simplified
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.months import Month
from reconcile.core.text import header_key, narrow
from reconcile.intake.bills.bill import amount_in
from reconcile.intake.formats.cells import Row, cell_text, column_letters, is_blank
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.reader import Layout
from reconcile.intake.tables.records import Record
from reconcile.intake.tariffs.bands import BAND, Band, band
from reconcile.intake.tariffs.notices import BEFORE_TAX_PRICES, NOTICE, usual_tax
from reconcile.intake.tariffs.price_columns import Candidate, billed_column
from reconcile.intake.tariffs.printed_cells import (
    WithTax,
    differ_by_tax,
    figure,
    filled,
    is_figure,
    is_worded_band,
)
from reconcile.intake.tariffs.printed_headings import (
    ASIDE,
    GROSS,
    PRICES,
    UNUSED,
    TaxRate,
    heading,
    without_gross,
)
from reconcile.intake.tariffs.printed_surroundings import Surroundings
from reconcile.intake.tariffs.printed_titles import Titles, with_years
from reconcile.intake.tariffs.repeats import IS_CARRIED_BACK
from reconcile.rating.notices import is_cap, rules_headed
from reconcile.tariff.prices import Prices
from reconcile.tariff.terms import Tax

_DITTO = ("〃", "同上", "々", '"', "′′")
_TABLE_NAME = re.compile(r"(?:料金表?)?\s*[A-Z]\s*(?:料金)?表?")
_PLAN = re.compile("第?[1-9一二三]種")
_RUNNING = ("utility", "tariff", "reading_month")
_BEFORE_SUBSIDY = "値引き前の単価です。"


@dataclass(eq=False)
class Turned(Layout):
    """Of a table whose headers are down its first column."""

    top: int = 0

    def address(self, column: int, row: int) -> str:
        return f"{column_letters(row - 1)}{self.top + column + 1}"


def header_columns(header: Sequence[Row]) -> list[list[object]]:
    """In a CSV, a header that spans several columns stands over the first alone."""
    columns = [list(cells) for cells in zip(*header, strict=True)]
    for before, column in pairwise(columns):
        for level in range(len(header) - 1):
            if not is_blank(column[level]):
                break
            if not is_blank(column[-1]) and not is_blank(before[-1]):
                column[level] = before[level]
    return columns


class PrintedTable:
    def __init__(self, layout: Layout, header: Sequence[Row], titles: Titles) -> None:
        columns = header_columns(header)
        self.rows: list[tuple[int, Row]] = []
        self.header_row = layout.header_row
        self.is_turned, self.noted_before_tax = isinstance(layout, Turned), False
        self.subtitles: dict[int, str] = {}
        self._layout = replace(layout, headers=[" ".join(filled(cells)) for cells in columns])
        self._titles = titles
        self._columns, self._height = columns, len(header)
        self._headings = with_years([heading(cells) for cells in columns], titles)
        # The sheet's row at which it begins.
        self.top = layout.top + 1 if isinstance(layout, Turned) else layout.header_row
        self.utility = titles.utility
        self.surroundings = Surroundings(self._layout.headers, self.keys, self.is_turned)

    @property
    def row_numbers(self) -> list[int]:
        return [*range(self.top, self.top + self._height), *(number for number, _ in self.rows)]

    @cached_property
    def own_month(self) -> Month | None:
        """The month that a note is about if it names none."""
        months = {self._month_of(at) for at, key in enumerate(self.keys) if key in ("unit_price", GROSS)}
        if "reading_month" in self._plain:
            with suppress(values.Refusal):
                months = {dates.month(row[self._plain["reading_month"]]) for _, row, _ in self._completed()}
        return self._titles.month if len(months) > 1 else next(iter(months), None)

    @cached_property
    def _plain(self) -> dict[str, int]:
        """The columns that are not prices. The cells tell a table's name from its band, as 区分 does not."""
        keys = [found.key for found in self._headings]
        if "up_to" in keys:
            keys = ["" if key == BAND else key for key in keys]
        else:
            keys = [
                self._name_or_band(at, key) if key in ("", BAND, "table") else key
                for at, key in enumerate(keys)
            ]
        plain: dict[str, int] = {}
        for at, key in enumerate(keys):
            if key in plain and key != "table" and any(row[at] != row[plain[key]] for _, row in self.rows):
                self._refuse(at, "notices.rival-column")
            if key and key not in (*PRICES, *UNUSED):
                plain.setdefault(key, at)
        return plain

    def _name_or_band(self, at: int, key: str) -> str:
        cells = [cell for _, row in self.rows if not is_blank(cell := row[at])]
        if any(map(is_worded_band, cells)):
            return BAND
        if cells and all(_TABLE_NAME.fullmatch(narrow(cell_text(cell))) for cell in cells):
            return "table" if key or not self._layout.headers[at] else ""
        is_lower_limit = re.search("から|下限|以上|超", self._layout.headers[at])
        has_figures = any(re.search(r"\d", cell_text(cell)) for cell in cells)
        return "" if key == BAND and (is_lower_limit or not has_figures) else key

    @property
    def is_flat(self) -> bool:
        """Tell whether it is the flat sheet, whose own headers decide, whatever other columns it has."""
        headed = list(zip(self._headings, map(header_key, self._layout.headers), strict=True))
        own = [found.key for found, name in headed if name in NOTICE.by_header]
        others = [found for found, name in headed if name not in NOTICE.by_header and found.key in PRICES]
        # 単位料金 alone does not say that it, and not another, is the one billed.
        is_plain = any(name == "単位料金" for _, name in headed)
        return (
            not self.noted_before_tax
            and {*_RUNNING, "basic"} <= set(own)
            and own.count("unit_price") == 1
            and not any(
                found.net or found.is_dated or found.tax or found.before_tax is not None for found in others
            )
            and not (is_plain and any(found.key == "unit_price" for found in others))
            and not any(isinstance(cell, WithTax) for _, row in self.rows for cell in row)
            and self._plain.keys() <= set(own)
            and not self.surroundings.bear_on_prices([row for _, row in self.rows])
        )

    @property
    def keys(self) -> list[str]:
        return [found.key for found in self._headings]

    @property
    def says_adjusted(self) -> bool:
        return any(
            found.adjusted or found.net or found.is_dated
            for found in self._headings
            if found.key == "unit_price"
        )

    def has_basic(self, row: Row) -> bool:
        return any(h.key == "basic" and is_figure(cell) for h, cell in zip(self._headings, row, strict=True))

    def _refuse(self, column: int, key: str) -> NoReturn:
        place = self._layout.cell(column, self._layout.header_row)
        raise ReconcileError(msg("fault.at", file=self._layout.place, place=place, problem=Message(key)))

    def records(self, statutes: Prices) -> Iterator[Record]:
        if "unit_price" not in self.keys and self.surroundings.speak_of_deductions:
            self._take_gross_prices()
        rows = list(self._completed())
        units = [
            billed_column(candidates, self._titles.chosen, self._layout.place)
            for candidates in self._candidates([row for _, row, _ in rows], statutes)
        ]
        if not units:
            self._refuse(self.keys.index(GROSS), "notices.before-subsidy")
        latest = max(filter(None, map(self._month_of, units)), default=None)
        for unit in units:
            layout = self._layout_for(unit, statutes)
            twins = self._before_tax_columns(layout)
            # The one basic charge beside several months is the latest's, and may have been another before.
            is_carried_back = (
                self._month_of(unit) != latest and not self._headings[layout.columns["basic"]].is_dated
            )
            # A month to come is left blank, and so is a contract's month that has no prices.
            priced = {
                self._contract(row, titles) for _, row, titles in rows if not values.is_nothing(row[unit])
            }
            for number, row, titles in rows:
                if self._contract(row, titles) in priced:
                    record = self._record(layout, number, _paired(row, twins), titles, statutes)
                    record.values[IS_CARRIED_BACK] = is_carried_back
                    if isinstance(month := record.get("reading_month"), Month):
                        is_net = self._headings[unit].net
                        record.values.update(self.surroundings.of(record, month, self.own_month, is_net))
                    yield record

    def _take_gross_prices(self) -> None:
        """Read prices that are headed as before the subsidy, since a note may say how much that is."""
        columns = [
            [*map(without_gross, cells)] if key == GROSS else cells
            for key, cells in zip(self.keys, self._columns, strict=True)
        ]
        self._headings = with_years([heading(cells) for cells in columns], self._titles)
        self.surroundings.lines.append([_BEFORE_SUBSIDY])

    def _month_of(self, column: int) -> Month | None:
        return self._headings[column].month or (
            None if "reading_month" in self._plain else self._titles.month
        )

    def _candidates(self, rows: Sequence[Row], statutes: Prices) -> Iterator[list[Candidate]]:
        """Yield the columns that may be the unit price, for each month and rate of tax."""
        groups: defaultdict[object, list[Candidate]] = defaultdict(list)
        dated = [found for found in self._headings if found.key == "unit_price" and found.is_dated]
        for at, (found, header) in enumerate(zip(self._headings, self._layout.headers, strict=True)):
            is_unknown = not (
                found.key or at in self._plain.values() or rules_headed(header, ()) or is_cap(header)
            )
            if found.key != "unit_price" and not is_unknown:
                continue
            month = self._month_of(at)
            if not found.month and (found.is_dated or not (month or "reading_month" in self._plain)):
                if is_unknown or (found.vague and dated and not found.is_dated):
                    continue
                self._refuse(at, "notices.no-month")
            rate = _percent(found.tax, month, statutes) if found.tax else None
            groups[month, rate].append(
                Candidate(at=at, header=header, says=found, cells=tuple(row[at] for row in rows))
            )
        return (group for group in groups.values() if any(candidate.says.key for candidate in group))

    def _before_tax_columns(self, layout: Layout) -> dict[int, int]:
        """Return the columns of prices before tax, by those that have the same prices with it."""
        unit = self._headings[layout.columns["unit_price"]]
        twins = {}
        for key in layout.columns.keys() & PRICES:
            own = layout.columns[key]
            for at, found in enumerate(self._headings):
                pairs = ((figure(row[own]), figure(row[at])) for _, row in self.rows if is_figure(row[own]))
                is_twin = found.key == key and found.before_tax and found.month == self._headings[own].month
                if is_twin and not unit.before_tax and all(starmap(differ_by_tax, pairs)):
                    twins[own] = at
        return twins

    def _contract(self, row: Row, titles: Titles) -> tuple[object, ...]:
        return (titles.tariff, *(row[self._plain[key]] for key in _RUNNING if key in self._plain))

    def _completed(self) -> Iterator[tuple[int, Row, Titles]]:
        """With ditto marks and a group's names filled in. A line by itself may name the next contract."""
        above: Row = []
        running = {self._plain[key] for key in _RUNNING if key in self._plain}
        titles, subtitles = self._titles, sorted(self.subtitles.items(), reverse=True)
        for number, row in self.rows:
            while subtitles and subtitles[-1][0] < number:
                titles = titles.after(subtitles.pop()[1])
            above = [
                before if narrow(cell_text(cell)) in _DITTO or (at in running and is_blank(cell)) else cell
                for at, (cell, before) in enumerate(zip(row, above or row, strict=True))
            ]
            yield number, above, titles

    def _charge_for(self, key: str, unit: int, statutes: Prices) -> int | None:
        """Return the column of this basic charge that goes with a unit price."""
        says, month = self._headings[unit], self._month_of(unit)
        rate = _percent(says.tax, month, statutes)
        ranked = sorted(
            (
                (
                    found.vague,
                    not found.month,
                    not found.tax,
                    bool(found.before_tax) != bool(says.before_tax),
                ),
                at,
            )
            for at, found in enumerate(self._headings)
            if found.key == key
            and (not found.is_dated or found.month == month)
            and (not found.tax or _percent(found.tax, month, statutes) == rate)
        )
        best = [at for rank, at in ranked if rank == ranked[0][0]]
        if len({tuple(figure(row[at]) for _, row in self.rows) for at in best}) > 1:
            self._refuse(best[1], "notices.rival-column")
        return best[0] if best else None

    def _record(self, layout: Layout, number: int, row: Row, titles: Titles, statutes: Prices) -> Record:
        found = self._headings[layout.columns["unit_price"]]
        record = Record(layout, number, {"utility": titles.utility, "tariff": titles.tariff}, {}, row)
        for key, at in layout.columns.items():
            parse: Callable[[object], Any] = band if key == "up_to" else NOTICE.by_key[key].parse
            try:
                record.values[key] = parse(row[at])
            except values.Refusal as refusal:
                record.faults[key] = msg(
                    "cell.refused",
                    cell=layout.cell(at, number),
                    value=cell_text(row[at])[:40],
                    reason=refusal.message,
                )
        read = record.values
        for key in ("utility", "tariff"):
            if key not in layout.columns and not read[key]:
                record.faults[key] = msg("notices.no-name", column=NOTICE.label(key))
        if titles.tariff and (plan := self._plan_in(row)):
            read["tariff"] = f"{titles.tariff} {plan}"
        read[BAND] = words = read.get("up_to")
        read["up_to"] = words.up_to if isinstance(words, Band) else None
        read["reading_month"] = month = found.month or read.get("reading_month", titles.month)
        if found.tax or (titles.tax and read.get("tax_percent") is None):
            read["tax_percent"] = _percent(found.tax or titles.tax, month, statutes)
        stated = (found.before_tax, self._headings[layout.columns["basic"]].before_tax, titles.before_tax)
        if any(isinstance(row[layout.columns[key]], WithTax) for key in ("basic", "unit_price")):
            read["before_tax"] = False
            if month and not record.faults:
                percent = read.get("tax_percent") or usual_tax(month, statutes)
                self._complete_both_ways(record, Tax(percent=percent).factor, titles)
        elif read.get("before_tax") is None:
            read["before_tax"] = next(
                (flag for flag in stated if flag is not None), self.noted_before_tax or None
            )
        return record

    def _complete_both_ways(self, record: Record, factor: Fraction, titles: Titles) -> None:
        """Give a row its prices before tax too, where those printed only one way follow exactly."""
        untaxed: dict[str, Fraction] = {}
        for key, at in record.layout.columns.items():
            if key not in PRICES or not is_figure(cell := record.cells[at]):
                continue
            stated = (self._headings[at].before_tax, titles.before_tax, self.noted_before_tax or None)
            is_before_tax = next((flag for flag in stated if flag is not None), None)
            if isinstance(cell, WithTax):
                untaxed[key] = Fraction(figure(cell.before_tax))
            elif is_before_tax:
                untaxed[key] = Fraction(figure(cell))
                record.values[key] = as_amount(simplified(untaxed[key] * factor))
            else:
                untaxed[key] = Fraction(figure(cell)) / factor
                # A basic charge that is whole yen without the tax shows that it has the tax in it.
                is_shown = is_before_tax is False or (key == "basic" and untaxed[key].denominator == 1)
                if not is_shown and any(isinstance(c, WithTax) and c.is_second for c in record.cells):
                    record.faults[key] = record.problem(key, msg("notices.mixed-tax"))
        if all((10_000 * yen).denominator == 1 for yen in untaxed.values()):
            record.values[BEFORE_TAX_PRICES] = {k: as_amount(simplified(yen)) for k, yen in untaxed.items()}

    def _plan_in(self, row: Row) -> str | None:
        """Return a cell such as 1種, in a table that has a row for each plan of the title's contract."""
        if self._plain.keys() & {"tariff", "up_to", BAND}:
            return None
        return next((text for cell in row if _PLAN.fullmatch(text := narrow(cell_text(cell)))), None)

    def _layout_for(self, unit: int, statutes: Prices) -> Layout:
        found = self._headings[unit]
        charges = {key: self._charge_for(key, unit, statutes) for key in ("basic", "flow_basic")}
        columns = {"unit_price": unit} | {key: at for key, at in charges.items() if at is not None}
        basic = self._headings[columns["basic"]] if "basic" in columns else None
        rates = {h.tax for h in self._headings if h.key == "unit_price" and h.tax}
        if (
            basic is None
            or {basic.before_tax, found.before_tax} == {True, False}
            or (len(rates) > 1 and not (basic.tax or basic.month or basic.before_tax))
        ):
            self._refuse(unit, "notices.no-basic")
        columns |= {"up_to" if key == BAND else key: at for key, at in self._plain.items()}
        headers = [
            name if at in columns.values() or self._may_bear_on(at) else ""
            for at, name in enumerate(self._layout.headers)
        ]
        return replace(self._layout, headers=headers, columns=columns, rows=len(self.rows))

    def _may_bear_on(self, at: int) -> bool:
        """Tell whether a column is to be read as a discount or a charge, or else be named as unread."""
        found, header = self._headings[at], self._layout.headers[at]
        if found.key == ASIDE:
            return False
        has_amounts = any(amount_in(row[at]) for _, row in self.rows)
        return (not found.key or found.vague) and (has_amounts or bool(rules_headed(header, ())))


def _paired(row: Row, twins: dict[int, int]) -> Row:
    return [WithTax(cell, row[twins[at]]) if at in twins else cell for at, cell in enumerate(row)]


def _percent(tax: TaxRate, month: Month | None, statutes: Prices) -> Amount | str | None:
    if isinstance(tax, int) or month is None:
        return tax
    return statutes.tax_on(month.last_day).percent if tax == "新" else usual_tax(month, statutes)
