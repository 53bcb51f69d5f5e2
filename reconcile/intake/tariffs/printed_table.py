"""One table of a printed notice, as rows of the flat sheet: one for each band, month and rate of tax."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.months import Month
from reconcile.core.text import header_key, narrow
from reconcile.intake.formats.cells import Row, cell_text, column_letters, is_blank
from reconcile.intake.tables import values
from reconcile.intake.tables.reader import Layout
from reconcile.intake.tables.records import Record
from reconcile.intake.tariffs.bands import BAND, Band, band
from reconcile.intake.tariffs.notices import NOTICE, usual_tax
from reconcile.intake.tariffs.printed_cells import WithTax, filled, is_figure
from reconcile.intake.tariffs.printed_headings import (
    Heading,
    TaxRate,
    Titles,
    heading,
    with_years,
)
from reconcile.tariff.prices import Prices

PRICES = ("unit_price", "basic", "flow_basic")
_DITTO = ("〃", "同上", "々", '"', "′′")
_RUNNING = ("utility", "tariff", "reading_month")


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
        self._headings = with_years([heading(cells) for cells in columns], titles)
        keys = [found.key for found in self._headings]
        self._plain = {key: keys.index(key) for key in keys if key and key not in PRICES}

    @property
    def is_flat(self) -> bool:
        plain = not self.noted_before_tax and all(
            found._replace(before_tax=found.before_tax or None) == Heading(found.key)
            for found in self._headings
        )
        named = all(key in self._plain for key in _RUNNING)
        headed = zip(self._headings, self._layout.headers, strict=True)
        return (
            plain and named and all(not h.key or header_key(name) in NOTICE.by_header for h, name in headed)
        )

    def has_basic(self, row: Row) -> bool:
        return any(h.key == "basic" and is_figure(cell) for h, cell in zip(self._headings, row, strict=True))

    def _refuse(self, column: int, key: str) -> None:
        place = self._layout.cell(column, self._layout.header_row)
        raise ReconcileError(msg("fault.at", file=self._layout.place, place=place, problem=Message(key)))

    def records(self, statutes: Prices) -> Iterator[Record]:
        keys = [found.key for found in self._headings]
        for key in self._plain:
            if keys.count(key) > 1:
                self._refuse(keys.index(key, self._plain[key] + 1), "notices.rival-column")
        rows = list(self._completed())
        units = [at for at, found in enumerate(self._headings) if found.key == "unit_price"]
        for unit in units:
            found = self._headings[unit]
            if not found.month and (
                found.is_dated or not ("reading_month" in self._plain or self._titles.month)
            ):
                self._refuse(unit, "notices.no-month")
            if self._best("unit_price", found, statutes) != unit:
                continue
            layout = self._layout_for(unit, statutes)
            # A month to come is left blank, and so is a contract's month that has no prices.
            priced = {
                self._contract(row, titles) for _, row, titles in rows if not values.is_nothing(row[unit])
            }
            for number, row, titles in rows:
                if self._contract(row, titles) in priced:
                    yield self._record(layout, number, row, titles, statutes)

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

    def _best(self, key: str, unit: Heading, statutes: Prices) -> int | None:
        """The column of this price that goes with a unit price. Prices with tax, and net ones, come first."""
        rate = _percent(unit.tax, unit.month or self._titles.month, statutes)
        ranked = sorted(
            (
                (not found.month, not found.tax, _differs(key, found, unit), not found.net),
                at,
            )
            for at, found in enumerate(self._headings)
            if found.key == key
            and (found.month == unit.month or not (found.is_dated or key == "unit_price"))
            and (not found.tax or _percent(found.tax, unit.month or self._titles.month, statutes) == rate)
        )
        if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
            self._refuse(ranked[1][1], "notices.rival-column")
        return ranked[0][1] if ranked else None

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
        read[BAND] = words = read.get("up_to")
        read["up_to"] = words.up_to if isinstance(words, Band) else None
        read["reading_month"] = month = found.month or read.get("reading_month", titles.month)
        if found.tax or (titles.tax and read.get("tax_percent") is None):
            read["tax_percent"] = _percent(found.tax or titles.tax, month, statutes)
        stated = (found.before_tax, self._headings[layout.columns["basic"]].before_tax, titles.before_tax)
        with_tax = {isinstance(row[layout.columns[key]], WithTax) for key in ("basic", "unit_price")}
        if len(with_tax) > 1:
            record.faults.setdefault("basic", record.problem("basic", msg("notices.mixed-tax")))
        elif True in with_tax:
            read["before_tax"] = False
        elif read.get("before_tax") is None:
            read["before_tax"] = next(
                (flag for flag in stated if flag is not None), self.noted_before_tax or None
            )
        return record

    def _layout_for(self, unit: int, statutes: Prices) -> Layout:
        found = self._headings[unit]
        best = {key: self._best(key, found, statutes) for key in PRICES}
        columns = {key: at for key, at in best.items() if at is not None}
        basic = self._headings[columns["basic"]] if "basic" in columns else None
        rates = {h.tax for h in self._headings if h.key == "unit_price" and h.tax}
        if (
            basic is None
            or {basic.before_tax, found.before_tax} == {True, False}
            or (len(rates) > 1 and not (basic.tax or basic.month or basic.before_tax))
        ):
            self._refuse(unit, "notices.no-basic")
        columns |= {"up_to" if key == BAND else key: at for key, at in self._plain.items()}
        # Other months' prices are other rows', and so are not left unread.
        headers = [
            name if at in columns.values() or not self._headings[at].key else ""
            for at, name in enumerate(self._layout.headers)
        ]
        return replace(self._layout, headers=headers, columns=columns, rows=len(self.rows))


def _differs(key: str, found: Heading, unit: Heading) -> bool:
    return bool(found.before_tax) if key == "unit_price" else bool(found.before_tax) != bool(unit.before_tax)


def _percent(tax: TaxRate, month: Month | None, statutes: Prices) -> Amount | str | None:
    if isinstance(tax, int) or month is None:
        return tax
    return statutes.tax_on(month.last_day).percent if tax == "新" else usual_tax(month, statutes)
