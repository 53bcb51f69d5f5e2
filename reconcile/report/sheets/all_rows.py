"""Every row with the export's own columns. This is the longest sheet, so it is made column by column."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import islice, repeat

from reconcile.audit.results import Result
from reconcile.core.messages import in_all_languages
from reconcile.intake.formats.cells import cell_text, column_letters
from reconcile.intake.tables.reader import Shown
from reconcile.report.text.labels import code_name, status_cell
from reconcile.report.xlsx.sheet_xml import Cells
from reconcile.report.xlsx.workbook import (
    CHUNK_ROWS,
    Remembered,
    SheetColumn,
    Workbook,
    fitted,
    styled,
    text_width,
)

_WIDEST = 50
# From here on Excel shows a number with an exponent, and from there on it drops digits.
_LONG, _LONGEST = 10**11, 10**15
_LEAST_FOR_A_HEADER = 12

# A header, and which of the columns so headed.
_Name = tuple[str, int]


def _named(part: Shown) -> Iterator[tuple[_Name, bool, Sequence[object]]]:
    """Each column's name, whether it holds amounts, and its cells."""
    layout, seen = part.layout, Counter[str]()
    amounts = {at for key, at in layout.columns.items() if layout.schema.by_key[key].is_number}
    for at, column in enumerate(part.columns):
        header = layout.headers[at] if at < len(layout.headers) else ""
        if header or any(column):
            header = header or f"({column_letters(at)})"
            yield (header, seen[header]), at in amounts, column
            seen[header] += 1


def write_all_rows(book: Workbook, results: Sequence[Result], parts: Sequence[Shown]) -> None:
    widths: dict[_Name, int] = {}
    for part in parts:
        for name, _, column in _named(part):
            widths[name] = max(widths.get(name, 0), _width(column))
    columns = [
        book.column("status", 11 if book.lang == "ja" else 14),
        book.column("expected", 13, "yen"),
        book.column("difference", 12, "signed"),
        book.column("cause", 24, "wrap"),
        book.column("file", fitted({part.layout.place for part in parts}, 8, 2 * _WIDEST)),
        book.column("row", 10, "number"),
    ]
    taken = {*in_all_languages("head.note"), *(column.header for column in columns)}
    for (header, _), width in widths.items():
        shown = book.say("head.of-export", header=header) if header in taken else header
        columns.append(
            SheetColumn(shown, min(_WIDEST, 2 + max(width, min(text_width(shown), _LEAST_FOR_A_HEADER))))
        )
    book.streamed(
        "all-rows", columns, len(results), partial(_chunks, book.lang, results, parts, list(widths)), frozen=3
    )


def _width(column: Sequence[object]) -> int:
    distinct = set(column) - {None, ""}
    kinds = set(map(type, distinct))
    if kinds <= {int, float, Decimal}:
        ends = (min(distinct), max(distinct)) if distinct else ()  # type: ignore[type-var]
        return max((len(f"{end:,.0f}") + (1 if kinds == {int} else 6) for end in ends), default=0)
    texts = list(map(str, distinct))
    return max(map(len if "".join(texts).isascii() else text_width, texts))


def _maker(cells: Cells, holds_amounts: bool) -> Callable[[object], bytes]:
    style = "yen" if holds_amounts else "number"
    whole = cells.whole_number(style)

    def make(cell: object) -> bytes:
        if isinstance(cell, int | float | Decimal) and not holds_amounts and not -_LONG < cell < _LONG:
            is_exact = -_LONGEST < cell < _LONGEST
            return cells.xml(cell, "digits") if is_exact else cells.xml(cell_text(cell), "text")
        if type(cell) is int:
            return whole % cell
        if isinstance(cell, str):
            return cells.xml(cell, "wrap" if len(cell) > _WIDEST // 2 - 1 else "text")
        if type(cell) is bool:
            return cells.xml(cell_text(cell), "text")
        return cells.xml(cell, style if isinstance(cell, float | Decimal) else "text")

    return make


def _chunks(
    lang: str, results: Sequence[Result], parts: Sequence[Shown], names: list[_Name], cells: Cells
) -> Iterator[bytes]:
    statuses = Remembered(lambda status: cells.xml(*status_cell(status, lang)))
    causes = Remembered(lambda codes: cells.xml(code_name(codes[0], lang) if codes else "", "wrap"))
    yen, signed = styled(cells, "yen"), styled(cells, "signed")
    makers = {
        (name, amounts): Remembered(_maker(cells, amounts)) for name in names for amounts in (True, False)
    }
    row_cell, blank, first = cells.whole_number("number"), cells.xml("", "text"), 0
    for part in parts:
        own = results[first : first + part.rows]
        found = {
            name: map(makers[name, amounts].__getitem__, column) for name, amounts, column in _named(part)
        }
        columns: list[Iterable[bytes]] = [
            [b'<row r="%d">' % number for number in range(first + 2, first + part.rows + 2)],
            [statuses[result.status] for result in own],
            [yen[result.expected] for result in own],
            [signed[result.difference] for result in own],
            [causes[result.codes] for result in own],
            repeat(cells.xml(part.layout.place, "text")),
            [row_cell % result.bill.row for result in own],
            *(found.get(name, repeat(blank)) for name in names),
            repeat(b"</row>"),
        ]
        rows = map(b"".join, zip(*columns, strict=False))
        while chunk := b"".join(islice(rows, CHUNK_ROWS)):
            yield chunk
        first += part.rows
