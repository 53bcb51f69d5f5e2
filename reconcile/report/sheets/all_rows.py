"""Every row with the export's own columns. This is the longest sheet, so it is made column by column."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any

from reconcile.audit.bill_table import BillRows
from reconcile.audit.results import Result
from reconcile.core.messages import in_all_languages
from reconcile.intake.formats.cells import cell_text, column_letters
from reconcile.intake.tables.reader import Shown
from reconcile.report.text.labels import code_name, label_cell
from reconcile.report.xlsx.columns import Remembered, Styled, at_once, rows_of, seldom_repeat
from reconcile.report.xlsx.sheet_xml import Cells
from reconcile.report.xlsx.workbook import SheetColumn, Workbook, fitted, text_width, widest

_WIDEST = 50
_LONGEST_UNWRAPPED = _WIDEST // 2 - 1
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


def write_all_rows(book: Workbook, results: BillRows, parts: Iterable[Shown]) -> None:
    widths: dict[_Name, int] = {}
    for part in parts:
        for name, _, column in _named(part):
            widths[name] = max(widths.get(name, 0), _width(column))
    columns = [
        book.status_column(),
        book.column("expected", 13, "yen"),
        book.column("difference", 12, "signed"),
        book.column("cause", 24, "wrap"),
        book.column("file", fitted({part.layout.place for part in parts}, 8, 2 * _WIDEST)),
        book.column("row", 10, "number"),
    ]
    is_named = _is_named_by_list(results, parts)
    if is_named:
        columns.append(book.column("name", 24, "wrap"))
    taken = {*in_all_languages("head.note"), *(column.header for column in columns)}
    for (header, _), width in widths.items():
        shown = book.say("head.of-export", header=header) if header in taken else header
        columns.append(
            SheetColumn(shown, min(_WIDEST, 2 + max(width, min(text_width(shown), _LEAST_FOR_A_HEADER))))
        )
    book.streamed(
        "all-rows",
        columns,
        len(results),
        partial(_chunks, book.lang, results, parts, list(widths), is_named),
        frozen=3,
    )


def _is_named_by_list(results: BillRows, parts: Iterable[Shown]) -> bool:
    """Tell whether the contract list gives a site or a department that an export has no column for."""
    contracts = [listed.contract for listed in results.table.contracts.values if listed]
    keys = [key for key in ("site", "department") if any(getattr(contract, key) for contract in contracts)]
    return any(key not in part.layout.columns for key in keys for part in parts)


def _width(column: Sequence[object]) -> int:
    distinct = set(column)
    distinct -= {None, ""}
    kinds = set(map(type, distinct))
    if kinds <= {int, float, Decimal}:
        ends = (min(distinct), max(distinct)) if distinct else ()  # type: ignore[type-var]
        return max((len(f"{end:,.0f}") + (1 if kinds == {int} else 6) for end in ends), default=0)
    return len(str(date.max)) if kinds == {date} else widest(list(map(str, distinct)))


class _OwnColumn(Remembered[bytes]):
    """One of the export's."""

    def __init__(self, cells: Cells, holds_amounts: bool) -> None:
        super().__init__(self._xml)
        self._cells, self._holds_amounts = cells, holds_amounts
        self._style = "yen" if holds_amounts else "number"

    def all(self, values: Sequence[Any]) -> list[bytes]:
        kinds = set(map(type, values)) if seldom_repeat(values) else None
        made = None
        if kinds == {int} and self._holds_amounts:
            made = at_once(self._cells, values, self._style)
        elif kinds == {str} and max(map(len, values)) <= _LONGEST_UNWRAPPED:
            made = at_once(self._cells, values, "text")
        return made or super().all(values)

    def _xml(self, cell: object) -> bytes:
        xml = self._cells.xml
        if isinstance(cell, int | float | Decimal) and not self._holds_amounts and not -_LONG < cell < _LONG:
            return xml(cell, "digits") if -_LONGEST < cell < _LONGEST else xml(cell_text(cell), "text")
        if isinstance(cell, str):
            return xml(cell, "wrap" if len(cell) > _LONGEST_UNWRAPPED else "text")
        if type(cell) is bool:
            return xml(cell_text(cell), "text")
        return xml(cell, self._style if type(cell) is int or isinstance(cell, float | Decimal) else "text")


def _chunks(
    lang: str,
    results: BillRows,
    parts: Iterable[Shown],
    names: list[_Name],
    is_named: bool,
    cells: Cells,
) -> Iterator[bytes]:
    labels = Remembered(lambda label: cells.xml(*label))
    causes = Remembered(lambda codes: cells.xml(code_name(codes[0], lang) if codes else "", "wrap"))
    yen, signed, number = (Styled(cells, style) for style in ("yen", "signed", "number"))

    def verdict(row: Result) -> bytes:
        return labels[label_cell(row, lang)] + yen[row.expected] + signed[row.difference] + causes[row.codes]

    table = results.table
    verdicts = results.alike(verdict, table.judgements, table.amounts)
    makers = {(name, amounts): _OwnColumn(cells, amounts) for name in names for amounts in (True, False)}
    blank, first = cells.xml("", "text"), 0
    for part in parts:
        bills = table.bills_at(results.positions[first : first + part.rows])
        found = {name: makers[name, amounts].all(column) for name, amounts, column in _named(part)}
        columns = [
            list(islice(verdicts, part.rows)),
            [cells.xml(part.layout.place, "text")] * part.rows,
            number.all([bill.row for bill in bills]),
            *(found.get(name) or [blank] * part.rows for name in names),
        ]
        if is_named:
            columns.insert(-len(names), [cells.xml(bill.name, "wrap") for bill in bills])
        yield rows_of([b'<row r="%d">' % row for row in range(first + 2, first + part.rows + 2)], columns)
        first += part.rows
