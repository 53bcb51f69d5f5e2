"""Every row with the export's own columns. This is the longest sheet, so it is made column by column."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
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
from reconcile.report.book import Book, Column, Remembered, fitted, styled, text_width
from reconcile.report.labels import code_name, status_cell
from reconcile.report.sheet_xml import Cells

_RUN_ROWS = 4096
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
            _Run(layout, start, min(start + _RUN_ROWS, last)) for start in range(first, last, _RUN_ROWS)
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
    numbers = [cell for cell in distinct if type(cell) in (float, int)]
    # Room for thousands separators, and for the decimals of an amount.
    digits = len(f"{max(map(abs, numbers)):,.2f}") if numbers else 0  # type: ignore[arg-type]
    others = (
        max((len(str(cell)) for cell in distinct), default=0)
        if len(texts) + len(numbers) < len(distinct)
        else 0
    )
    widest = max(max(map(text_width, texts), default=0), digits, others)
    return (
        max(widest, _DATE_WIDTH)
        if known and known.is_date
        else widest + 3
        if known and known.is_number
        else widest
    )


def _maker(cells: Cells, known: schema.Column | None) -> Callable[[object], str]:
    """A cell of a known column is shown as it was read: numbers as numbers, dates as dates and ids as text."""

    def make(cell: object) -> str:
        if known and known.parse is values.identifier and isinstance(cell, float | int):
            cell = cell_text(cell)
        elif known and (known.is_number or (known.is_date and isinstance(cell, str))):
            try:
                read = known.parse(cell)
            except values.Refusal:
                read = None
            cell = read if isinstance(read, int | Decimal | date) else cell
        if isinstance(cell, float | int | Decimal):
            return cells.xml(cell, "yen" if known and known.is_number else "number")
        return cells.xml(cell, "wrap" if type(cell) is str and len(cell) > _WIDEST // 2 - 1 else "text")

    return make


def _chunks(
    lang: str,
    results: Sequence[Result],
    rows: Sequence[Row],
    runs: list[_Run],
    names: list[_Name],
    cells: Cells,
) -> Iterator[str]:
    statuses = Remembered(lambda status: cells.xml(*status_cell(status, lang)))
    causes = Remembered(lambda codes: cells.xml(code_name(codes[0], lang) if codes else "", "wrap"))
    yen, signed = styled(cells, "yen"), styled(cells, "signed")
    makers: dict[object, Remembered] = {}
    row_cell, blank = cells.xml(0, "number").replace("<v>0<", "<v>{}<"), cells.xml("", "text")
    for run in runs:
        part, found = results[run.first : run.last], _columns_of(run, rows)
        columns = [
            map('<row r="{}">'.format, range(run.first + 2, run.last + 2)),
            [statuses[result.status] for result in part],
            [yen[result.expected] for result in part],
            [signed[result.difference] for result in part],
            [causes[result.codes] for result in part],
            repeat(cells.xml(run.layout.place, "text")),
            [row_cell.format(result.bill.row) for result in part],
        ]
        for name in names:
            known, column = found.get(name, (None, ()))
            maker = makers.setdefault(known and known.key, Remembered(_maker(cells, known)))
            columns.append(map(maker.__getitem__, column) if column else repeat(blank))
        yield "</row>".join(map("".join, zip(*columns, strict=False))) + "</row>"
