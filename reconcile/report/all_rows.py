"""Every row with the export's own columns. This is the longest sheet, so it is made column by column."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import groupby, repeat, zip_longest
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.results import Result
from reconcile.intake import schema, values
from reconcile.intake.cells import Row, cell_text, column_letters
from reconcile.intake.tables import Layout
from reconcile.messages import in_all_languages
from reconcile.report.book import CHUNK_ROWS, Book, Column, Remembered, fitted, styled, text_width
from reconcile.report.labels import code_name, status_cell
from reconcile.report.sheet_xml import Cells

_WIDEST = 50
_DATE_WIDTH = 12

# A header, and which of the columns so headed.
_Name = tuple[str, int]


class _Run(NamedTuple):
    """Neighbouring rows of one table."""

    layout: Layout
    first: int
    last: int


def _runs(results: Sequence[Result]) -> Iterator[_Run]:
    first = 0
    for layout, group in groupby(map(attrgetter("bill.layout"), results)):
        last = first + sum(1 for _ in group)
        yield from (
            _Run(layout, start, min(start + CHUNK_ROWS, last)) for start in range(first, last, CHUNK_ROWS)
        )
        first = last


def _columns_of(
    run: _Run, cells: Sequence[Row]
) -> dict[_Name, tuple[schema.Column | None, tuple[object, ...]]]:
    layout, seen = run.layout, Counter[str]()
    known = {at: layout.schema.by_key[key] for key, at in layout.columns.items()}
    found = {}
    for at, column in enumerate(zip_longest(*cells[run.first : run.last], fillvalue="")):
        header = layout.headers[at] if at < len(layout.headers) else ""
        if header or any(column):
            header = header or f"({column_letters(at)})"
            found[header, seen[header]] = (known.get(at), column)
            seen[header] += 1
    return found


def write_all_rows(book: Book, results: Sequence[Result], cells: Sequence[Row]) -> None:
    runs = list(_runs(results))
    widths: dict[_Name, int] = {}
    for run in runs:
        for name, (known, column) in _columns_of(run, cells).items():
            widths[name] = max(widths.get(name, 0), _width(column, known))
    columns = [
        book.column("status", 11 if book.lang == "ja" else 14),
        book.column("expected", 13, "yen"),
        book.column("difference", 12, "signed"),
        book.column("cause", 24, "wrap"),
        book.column("file", fitted({run.layout.place for run in runs}, 8, 2 * _WIDEST)),
        book.column("row", 9, "number"),
    ]
    taken = {*in_all_languages("head.note"), *(column.header for column in columns)}
    for (header, _), width in widths.items():
        shown = book.say("head.of-export", header=header) if header in taken else header
        columns.append(Column(shown, min(_WIDEST, max(width + 2, min(text_width(shown) + 2, 12)))))
    book.streamed(
        "all-rows",
        columns,
        len(results),
        partial(_chunks, book.lang, results, cells, runs, list(widths)),
        frozen=3,
    )


def _width(column: tuple[object, ...], known: schema.Column | None) -> int:
    distinct = set(column)
    texts = [cell for cell in distinct if type(cell) is str]
    widest = max(map(len if "".join(texts).isascii() else text_width, texts), default=0)
    if others := distinct.difference(texts):
        if set(map(type, others)) <= {float, int}:
            # Room for thousands separators, and for the decimals of an amount.
            others = {f"{max(others):,.2f}", f"{min(others):,.2f}"}  # type: ignore[type-var]
        widest = max(widest, *(len(str(cell)) for cell in others))
    if known and known.is_date:
        return max(widest, _DATE_WIDTH)
    return widest + 3 if known and known.is_number and texts else widest


def _maker(cells: Cells, known: schema.Column | None) -> Callable[[object], bytes]:
    """A known column is shown as it was read: numbers as numbers, dates as dates and ids as text."""
    is_id = known is not None and known.parse is values.identifier
    is_number, is_date = bool(known and known.is_number), bool(known and known.is_date)
    style = "yen" if is_number else "number"
    whole = cells.whole_number(style)

    def make(cell: object) -> bytes:
        if known and (is_number or (is_date and type(cell) is str)):
            with suppress(values.Refusal):
                read = known.parse(cell)
                if type(read) is int:
                    return whole % read
                cell = read if isinstance(read, Decimal | date) else cell
        if type(cell) is str:
            return cells.xml(cell, "wrap" if len(cell) > _WIDEST // 2 - 1 else "text")
        if is_id or type(cell) is bool:
            return cells.xml(cell_text(cell), "text")
        return cells.xml(cell, style if isinstance(cell, float | int | Decimal) else "text")

    return make


def _chunks(
    lang: str,
    results: Sequence[Result],
    rows: Sequence[Row],
    runs: list[_Run],
    names: list[_Name],
    cells: Cells,
) -> Iterator[bytes]:
    statuses = Remembered(lambda status: cells.xml(*status_cell(status, lang)))
    causes = Remembered(lambda codes: cells.xml(code_name(codes[0], lang) if codes else "", "wrap"))
    yen, signed = styled(cells, "yen"), styled(cells, "signed")
    makers: dict[object, Remembered] = {}
    row_cell, blank = cells.whole_number("number"), cells.xml("", "text")
    for run in runs:
        part, found = results[run.first : run.last], _columns_of(run, rows)
        columns: list[Iterable[bytes]] = [
            [b'<row r="%d">' % number for number in range(run.first + 2, run.last + 2)],
            [statuses[result.status] for result in part],
            [yen[result.expected] for result in part],
            [signed[result.difference] for result in part],
            [causes[result.codes] for result in part],
            repeat(cells.xml(run.layout.place, "text")),
            [row_cell % result.bill.row for result in part],
        ]
        for name in names:
            known, column = found.get(name, (None, ()))
            key = known and known.key
            if key not in makers:
                makers[key] = Remembered(_maker(cells, known))
            columns.append(map(makers[key].__getitem__, column) if column else repeat(blank))
        yield b"".join(map(b"".join, zip(*columns, repeat(b"</row>"), strict=False)))
