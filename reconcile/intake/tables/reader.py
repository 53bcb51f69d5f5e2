"""Parses the rows under a header, a batch at a time and column by column, which is what makes it fast."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import islice, product, zip_longest
from pathlib import PurePath
from typing import Any, NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.text import name_key
from reconcile.intake.formats.cells import (
    CellError,
    Row,
    Sheet,
    cell_text,
    column_letters,
    is_blank,
    sheet_place,
)
from reconcile.intake.tables import values
from reconcile.intake.tables.file_patterns import pattern_of
from reconcile.intake.tables.headers import (
    HEADER_SEARCH_ROWS,
    IGNORE,
    OTHER_CHARGE,
    OTHER_DISCOUNT,
    Header,
    HeaderFinder,
)
from reconcile.intake.tables.non_records import NonRecord
from reconcile.intake.tables.plain_columns import plain_column
from reconcile.intake.tables.schema import Column, Schema

DITTOS = frozenset({"〃", "″", "”", "“", '"', "''", "゛", "々", "仝", "同", "同上", "上に同じ", "↑", "ditto"})
_MANY, _MOST_REMEMBERED = 2000, 100_000
SHOWN_CHARACTERS = 40
_SHOWN_AS_READ = {int, Decimal, date, str, values.DamagedId, type(None)}


@dataclass(eq=False)
class Layout:
    """Where a table is, and which of its columns was read as what."""

    schema: Schema
    file: str
    sheet: str
    header_row: int
    headers: list[str]
    columns: dict[str, int]
    ranks: dict[str, int]
    # Columns of other items in the total: +1 for a charge, -1 for a discount.
    other_items: dict[int, int]
    constants: Mapping[str, object]
    rows: int = 0
    hidden_rows: int = 0
    # Columns that the mapping says not to read.
    ignored: frozenset[int] = frozenset()
    bills: int = 0
    billed: Amount = 0
    # Filled columns with no header.
    unheaded: set[int] = field(default_factory=set)
    # The column that gave the months their years.
    year_column: int | None = None
    # What a title or the sheet's name gave in place of a column, as it was first given.
    titled: dict[str, object] = field(default_factory=dict)
    # For each key, how many blank cells took the value above.
    filled_down: Counter[str] = field(default_factory=Counter)
    # A header or a title says that its months are those of the readings.
    is_by_reading_month: bool = False
    # The utility that a title, or the file's or the sheet's name, speaks of.
    utility_hint: str | None = None
    # The sheet whose header this one lacks and continues.
    continues: str | None = None
    # Of a table gathered from a ledger: each column's place in the sheet, and the rows of stray cells.
    origins: list[int] = field(default_factory=list)
    moved: dict[tuple[int, int], int] = field(default_factory=dict)
    # Of a document, whose rows are its bills in their order: each one's page.
    pages: dict[int, int] = field(default_factory=dict)
    # The rows from pictures whose dates no count of days confirms, and whose year is printed only once.
    # The rows that were read from pictures.
    pictured: set[int] = field(default_factory=set)
    # The rows from pictures whose dates no count of days confirms.
    loosely_dated: set[int] = field(default_factory=set)
    lone_years: set[int] = field(default_factory=set)
    # The rows whose due date is only the day that their invoice gives for its debit.
    debited: set[int] = field(default_factory=set)

    @property
    def place(self) -> str:
        return sheet_place(self.file, self.sheet)

    @property
    def scope(self) -> str:
        """The pattern that its file's name, and next month's, fit. Invoices are named in any way."""
        return f"*{PurePath(self.file).suffix.lower()}" if self.pages else pattern_of(self.file)

    def gives(self, key: str) -> bool:
        return key in self.columns or key in self.constants or key in self.titled

    def header_of(self, key: str) -> str:
        return self.headers[self.columns[key]] if key in self.columns else ""

    def address(self, column: int, row: int) -> str:
        if self.pages:
            return ""
        letters = column_letters(self.origins[column] if self.origins else column)
        return f"{letters}{self.moved.get((column, row), row)}"

    def cell(self, column: int, row: int) -> Message:
        if row in self.pages:
            return msg("document.at", page=str(self.pages[row]), header=self.headers[column])
        return msg("cell.at", cell=self.address(column, row), header=self.headers[column])

    def cell_of(self, key: str, row: int) -> Message:
        return self.cell(self.columns[key], row) if key in self.columns else self.schema.label(key)


class _Refused(NamedTuple):
    reason: Message


_DITTO = _Refused(msg("left.ditto"))


class _Parsed(dict[object, Any]):
    """Cells repeat, so each is parsed once, and equal values share one object."""

    def __init__(self, parse: Callable[[object], Any], renamed: Mapping[str, object]) -> None:
        self._parse, self._renamed = parse, renamed
        self.has_refused = False

    def __missing__(self, cell: object) -> Any:
        value = self[cell] = self.afresh(cell)
        return value

    def afresh(self, cell: object) -> Any:
        if type(cell) is CellError:
            return self._refuse(_Refused(msg(f"cell.{cell.kind}")))
        if type(cell) is str and cell.strip() in DITTOS:
            return self._refuse(_DITTO)
        try:
            return self._parse(self._renamed.get(name_key(cell_text(cell)), cell) if self._renamed else cell)
        except values.Refusal as refusal:
            return self._refuse(_Refused(refusal.message))

    def _refuse(self, refused: _Refused) -> _Refused:
        self.has_refused = True
        return refused

    def all(self, cells: Sequence[object]) -> list[Any]:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        seldom_repeat = len(self) > _MANY and not self._renamed
        if seldom_repeat and (plain := plain_column(self._parse, cells, set(map(type, cells)))):
            return plain
        parsed = list(map(self.__getitem__, cells))
        # True equals 1, so it must not meet it in a dictionary.
        if (0 in self or 1 in self) and bool in set(map(type, cells)):
            self.clear()
            return list(map(self.afresh, cells))
        return parsed


@dataclass
class Batch:
    """A value that could not be read is None, and its row has a fault."""

    layout: Layout
    numbers: list[int]
    rows: list[Row]
    values: dict[str, list[Any]] = field(default_factory=dict)
    other_items: list[tuple[int, list[Any]]] = field(default_factory=list)
    faults: defaultdict[int, dict[str, Message]] = field(default_factory=lambda: defaultdict(dict))
    non_records: dict[int, NonRecord] = field(default_factory=dict)
    dittos: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    columns: list[Sequence[object]] = field(default_factory=list)
    parsed: dict[int, list[Any]] = field(default_factory=dict)

    def records(self) -> list[int]:
        """The rows that others may take values from: all but headers, totals and notes."""
        others = {index for index, kind in self.non_records.items() if kind != "no-bill"}
        return (
            [i for i in range(len(self.rows)) if i not in others] if others else list(range(len(self.rows)))
        )

    def sheet_rows(self) -> list[int]:
        """Return the numbers of all the sheet's rows from which its cells came."""
        if not self.layout.moved:
            return self.numbers
        cells = product(range(len(self.layout.origins)), self.numbers)
        return [*self.numbers, *filter(None, map(self.layout.moved.get, cells))]

    def without(self, dropped: set[int]) -> "Batch":
        places = {old: new for new, old in enumerate(i for i in range(len(self.rows)) if i not in dropped)}

        def kept(cells: Sequence[Any]) -> list[Any]:
            return [cells[index] for index in places]

        return Batch(
            self.layout,
            kept(self.numbers),
            kept(self.rows),
            {key: kept(column) for key, column in self.values.items()},
            [(sign, kept(items)) for sign, items in self.other_items],
            defaultdict(dict, {places[i]: found for i, found in self.faults.items() if i in places}),
            {places[i]: kind for i, kind in self.non_records.items() if i in places},
            columns=list(map(kept, self.columns)),
            parsed={at: kept(column) for at, column in self.parsed.items()},
        )

    def shown(self) -> "Shown":
        """For a report: ids, numbers and dates as they were read, and all else as it stands."""
        columns: list[Sequence[object]] = []
        by_key = self.layout.schema.by_key
        as_read = {at for key, at in self.layout.columns.items() if by_key[key].is_number_or_text}
        for at, cells in enumerate(self.columns):
            parsed = self.parsed.get(at)
            if parsed is None or not (at in as_read or _SHOWN_AS_READ.issuperset(map(type, parsed))):
                # Equal cells share one object, which halves the memory that a large export takes.
                columns.append(list(map(dict(zip(cells, cells, strict=True)).__getitem__, cells)))
            elif self.faults:
                columns.append(
                    [cell if value is None else value for cell, value in zip(cells, parsed, strict=True)]
                )
            else:
                columns.append(parsed)
        return Shown(self.layout, len(self.rows), columns)


class Shown(NamedTuple):
    layout: Layout
    rows: int
    columns: list[Sequence[object]]


class TableReader:
    """One for all the files of a kind, so that they share what has been parsed."""

    def __init__(self, finder: HeaderFinder) -> None:
        self.finder = finder
        self._parsed: dict[tuple[str, bool], _Parsed] = {}

    def layout(self, file: str, sheet: str, header: Header) -> Layout:
        schema = self.finder.schema
        claims = dict(header.claims)
        others = {
            c: sign for key, sign in ((OTHER_CHARGE, 1), (OTHER_DISCOUNT, -1)) for _, c in claims.pop(key, ())
        }
        columns = {key: found[0][1] for key, found in claims.items()}
        ranks = {key: found[0][0] for key, found in claims.items()}
        constants = self.finder.renaming.constants
        layout = Layout(schema, file, sheet, header.top + 1, header.names, columns, ranks, others, constants)
        said_of = self.finder.renaming.said_of
        layout.ignored = frozenset(at for at, name in enumerate(header.names) if said_of(at, name) == IGNORE)
        if rivals := header.rivals():
            raise ReconcileError(
                *(
                    msg("file.rival-columns", place=layout.place, field=schema.label(k), columns=c)
                    for k, c in rivals
                )
            )
        return layout

    def _parser(self, column: Column, date1904: bool) -> _Parsed:
        key = (column.key, date1904 and column.is_date)
        if key not in self._parsed:
            parse = partial(column.parse, date1904=True) if key[1] else column.parse
            self._parsed[key] = _Parsed(parse, self.finder.renaming.values.get(column.key, {}))
        return self._parsed[key]

    def parse(
        self, layout: Layout, numbers: list[int], rows: list[Row], date1904: bool, may_shift: bool
    ) -> Batch:
        batch, width = Batch(layout, numbers, rows), len(layout.headers)
        if may_shift:
            _note_shifted_rows(batch, width)
        cells = batch.columns = list(zip_longest(*rows, fillvalue=""))
        cells += [("",) * len(rows)] * (width - len(cells))

        def read(key: str, column: Column, at: int) -> list[Any]:
            parser = self._parser(column, date1904)
            parsed = parser.all(cells[at])
            if parser.has_refused and _Refused in set(map(type, parsed)):
                for index, value in enumerate(parsed):
                    if value is _DITTO and column.key != OTHER_CHARGE:
                        parsed[index] = None
                        batch.dittos[index].append(key)
                    elif type(value) is _Refused:
                        parsed[index] = None
                        shown = cell_text(cells[at][index])[:SHOWN_CHARACTERS]
                        where = layout.cell(at, numbers[index])
                        batch.faults[index][key] = msg(
                            "cell.refused", cell=where, value=shown, reason=value.reason
                        )
            batch.parsed[at] = parsed
            return parsed

        for key, at in layout.columns.items():
            batch.values[key] = read(key, layout.schema.by_key[key], at)
        for at, sign in layout.other_items.items():
            batch.other_items.append((sign, read("total", Column(OTHER_CHARGE, values.yen, ""), at)))
        return batch


def _note_shifted_rows(batch: Batch, width: int) -> None:
    usual = max(width, next(iter(Counter(map(len, batch.rows)).most_common(1)), (0,))[0])
    for index, row in enumerate(batch.rows):
        if type(row[-1]) is CellError:
            batch.faults[index][""] = msg("cell.broken")
        elif len(row) > usual or (len(row) > width and not all(map(is_blank, row[width:]))):
            batch.faults[index][""] = msg("cell.too-many", found=len(row), expected=width)


def first_rows(sheet: Sheet) -> list[Row]:
    return list(islice(sheet.rows, HEADER_SEARCH_ROWS))
