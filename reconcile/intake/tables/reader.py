"""Reads the rows under a header, a batch at a time and column by column, which is what makes it fast."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.text import header_key, name_key
from reconcile.intake.formats.cells import Damage, Row, Sheet, Source, cell_text, column_letters, is_blank
from reconcile.intake.tables import values
from reconcile.intake.tables.headers import (
    IGNORE,
    OTHER_CHARGE,
    OTHER_DISCOUNT,
    Header,
    HeaderFinder,
    require_known_format,
)
from reconcile.intake.tables.non_records import PLAIN_TOTALS, NonRecord, Sorter
from reconcile.intake.tables.schema import Column, Schema

HEADER_SEARCH_ROWS = 200
_BATCH_ROWS = 1024
_MOST_REMEMBERED = 1_000_000
_SHOWN_CHARACTERS = 40
_SHOWN_AS_READ = {int, Decimal, date, str, values.DamagedId, type(None)}


def sheet_place(file: str, sheet: str) -> str:
    return f"{file} [{sheet}]" if sheet else file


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

    @property
    def place(self) -> str:
        return sheet_place(self.file, self.sheet)

    def gives(self, key: str) -> bool:
        return key in self.columns or key in self.constants

    def cell(self, column: int, row: int) -> Message:
        return msg("cell.at", cell=f"{column_letters(column)}{row}", header=self.headers[column])

    def cell_of(self, key: str, row: int) -> Message:
        return self.cell(self.columns[key], row) if key in self.columns else self.schema.label(key)


class _Refused(NamedTuple):
    reason: Message


class _Parsed(dict[object, Any]):
    """Cells repeat, so each is parsed once, and equal values share one object."""

    def __init__(self, parse: Callable[[object], Any], renamed: Mapping[str, object]) -> None:
        self._parse, self._renamed = parse, renamed

    def __missing__(self, cell: object) -> Any:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        value = self[cell] = self.afresh(cell)
        return value

    def afresh(self, cell: object) -> Any:
        if type(cell) is Damage:
            return _Refused(msg(f"cell.{cell.kind}"))
        try:
            return self._parse(self._renamed.get(name_key(cell_text(cell)), cell) if self._renamed else cell)
        except values.Refusal as refusal:
            return _Refused(refusal.message)

    def all(self, cells: Sequence[object]) -> list[Any]:
        # True equals 1, so it must not meet it in a dictionary.
        return list(map(self.afresh if bool in set(map(type, cells)) else self.__getitem__, cells))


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
    columns: list[Sequence[object]] = field(default_factory=list)
    parsed: dict[int, list[Any]] = field(default_factory=dict)

    def shown(self) -> "Shown":
        """For a report: ids, numbers and dates as they were read, and all else as it stands."""
        columns: list[Sequence[object]] = []
        for at, cells in enumerate(self.columns):
            parsed = self.parsed.get(at)
            if parsed is None or not set(map(type, parsed)) <= _SHOWN_AS_READ:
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

    def batches(
        self, source: Source, sheet: Sheet, head: list[Row], header: Header, layout: Layout
    ) -> Iterator[Batch]:
        """`head` holds the first rows, already taken from the sheet to find the header."""
        titles, start = head[: header.top], header.top + header.height
        require_known_format(titles, source.name)
        sorter = Sorter(layout.schema, layout.columns, titles, head[header.top : start])
        rows: Iterator[Row] = chain(head[start:], sheet.rows)
        rows = _with_merges_filled(rows, start, sheet, layout)
        while taken := list(islice(rows, _BATCH_ROWS)):
            numbers = [number for number, row in enumerate(taken, start + 1) if not _is_empty(row)]
            batch = self._parse(layout, source, sheet, numbers, [taken[n - start - 1] for n in numbers])
            other = self._sort_out(batch, sorter)
            if other is not None:
                # Exports pasted one under another need not agree in their columns.
                number = batch.numbers[other]
                batch = self._parse(layout, source, sheet, numbers[: other + 1], batch.rows[: other + 1])
                self._sort_out(batch, sorter)
                rows, taken = chain(taken[number - start :], rows), taken[: number - start]
                layout = self.layout(source, sheet, self.finder.single(number - 1, taken[-1]))
                sorter = Sorter(layout.schema, layout.columns, titles, taken[-1:])
            start += len(taken)
            batch.layout.rows += len(batch.rows)
            batch.layout.hidden_rows += len(
                sheet.markings.hidden_rows.intersection(n - 1 for n in batch.numbers)
            )
            yield batch

    def layout(self, source: Source, sheet: Sheet, header: Header) -> Layout:
        schema = self.finder.schema
        claims = dict(header.claims)
        others = {
            c: sign for key, sign in ((OTHER_CHARGE, 1), (OTHER_DISCOUNT, -1)) for _, c in claims.pop(key, ())
        }
        columns = {key: found[0][1] for key, found in claims.items()}
        ranks = {key: found[0][0] for key, found in claims.items()}
        constants = self.finder.renaming.constants
        layout = Layout(
            schema, source.name, sheet.name, header.top + 1, header.names, columns, ranks, others, constants
        )
        renamed = self.finder.renaming.headers
        layout.ignored = frozenset(
            at for at, name in enumerate(header.names) if renamed.get(header_key(name)) == IGNORE
        )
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

    def _parse(
        self, layout: Layout, source: Source, sheet: Sheet, numbers: list[int], rows: list[Row]
    ) -> Batch:
        batch, width = Batch(layout, numbers, rows), len(layout.headers)
        if sheet.delimited:
            _note_shifted_rows(batch, width)
        cells = batch.columns = list(zip_longest(*rows, fillvalue=""))
        cells += [("",) * len(rows)] * (width - len(cells))

        def read(key: str, column: Column, at: int) -> list[Any]:
            parsed = self._parser(column, source.date1904).all(cells[at])
            if _Refused in set(map(type, parsed)):
                for index, value in enumerate(parsed):
                    if type(value) is _Refused:
                        parsed[index] = None
                        shown = cell_text(cells[at][index])[:_SHOWN_CHARACTERS]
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

    def _sort_out(self, batch: Batch, sorter: Sorter) -> int | None:
        """Marks the rows that are not records, and stops at a header that differs from the table's."""
        columns = [batch.layout.schema.by_key[key] for key in batch.values]
        marks = [c for c in columns if c.is_date and c.key != "billing_month"] or [
            c for c in columns if c.is_number
        ]
        anchor = batch.values[(marks or columns)[0].key]
        doubtful = {*batch.faults, *(index for index, value in enumerate(anchor) if value is None)}
        for names in (batch.values.get(key, ()) for key in ("customer_id", "customer_name")):
            if not PLAIN_TOTALS.isdisjoint(names):
                doubtful.update(index for index, name in enumerate(names) if name in PLAIN_TOTALS)
        for index in sorted(doubtful):
            row = batch.rows[index]
            read = {key: column[index] for key, column in batch.values.items()}
            kind = sorter.kind(row, read)
            only_words = {int, Decimal}.isdisjoint(map(type, read.values()))
            if kind:
                batch.non_records[index] = kind
            elif only_words and index in batch.faults and not self.finder.unmet(self.finder.single(0, row)):
                batch.non_records[index] = "header"
                return index
        return None


def _is_empty(row: Row) -> bool:
    return not row or (is_blank(row[0]) and all(map(is_blank, row)))


def _note_shifted_rows(batch: Batch, width: int) -> None:
    usual = max(width, next(iter(Counter(map(len, batch.rows)).most_common(1)), (0,))[0])
    for index, row in enumerate(batch.rows):
        if type(row[-1]) is Damage:
            batch.faults[index][""] = msg("cell.broken")
        elif len(row) > usual or (len(row) > width and not all(map(is_blank, row[width:]))):
            batch.faults[index][""] = msg("cell.too-many", found=len(row), expected=width)


def _with_merges_filled(rows: Iterator[Row], start: int, sheet: Sheet, layout: Layout) -> Iterator[Row]:
    """A name or date merged down several rows belongs to each. An amount does not: it would count twice."""
    fillable = {at for key, at in layout.columns.items() if not layout.schema.by_key[key].is_number}
    merges: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for merge in sheet.markings.merges:
        if merge.top >= start and merge.bottom > merge.top and merge.left in fillable:
            merges[merge.top].append((merge.left, merge.bottom))

    def filled() -> Iterator[Row]:
        running: dict[int, tuple[int, object]] = {}
        for index, row in enumerate(rows, start):
            if not _is_empty(row):
                row = row + [""] * (len(layout.headers) - len(row))
                for column, (bottom, cell) in running.items():
                    if index <= bottom and is_blank(row[column]):
                        row[column] = cell
                running.update({column: (bottom, row[column]) for column, bottom in merges.get(index, ())})
            yield row

    return filled() if merges else rows


def first_rows(sheet: Sheet) -> list[Row]:
    return list(islice(sheet.rows, HEADER_SEARCH_ROWS))


def lacking_columns(place: str, finder: HeaderFinder, header: Header) -> Message:
    found = tuple(name[:_SHOWN_CHARACTERS] for name in header.names if name)[:60]
    key = "file.no-columns-export" if finder.schema.name == "export" else "file.no-columns"
    return msg(
        key,
        place=place,
        missing=tuple(finder.unmet(header)),
        found=found or msg("label.none"),
    )
