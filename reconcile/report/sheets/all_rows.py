"""Every row with the export's own columns. This is the longest sheet, so it is made column by column."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache, partial
from operator import attrgetter
from typing import Any

from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.core.exact import magnitude
from reconcile.core.findings import Status
from reconcile.core.messages import in_all_languages
from reconcile.intake.formats.cells import cell_text, column_letters
from reconcile.intake.tables.reader import Shown
from reconcile.report.sheets.on_paper import print_first
from reconcile.report.text.amounts import compared_with
from reconcile.report.text.labels import code_name, status_cell
from reconcile.report.xlsx.columns import (
    Remembered,
    Styled,
    Written,
    alike_in_all,
    at_once,
    rows_of,
    seldom_repeat,
)
from reconcile.report.xlsx.sheet_xml import Cells
from reconcile.report.xlsx.workbook import SheetColumn, Workbook, fitted, fitting_across, text_width, widest

_WIDEST = 50
_LONGEST_UNWRAPPED = _WIDEST // 2 - 1
# From here on Excel shows a number with an exponent, and from there on it drops digits.
_LONG, _LONGEST = 10**11, 10**15
_LEAST_FOR_A_HEADER = 12
# The findings print every bill that needs a person.
_ROWS_ON_A_PAGE = 30
_MOST_MEASURED = 20_000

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
    widths: defaultdict[_Name, _Width] = defaultdict(_Width)
    for part in parts:
        for name, _, column in _named(part):
            widths[name].add(column)
    places = {part.layout.place for part in parts}
    columns = [
        book.status_column(),
        book.column("expected", 13, "yen"),
        book.column("difference", 12, "signed"),
        book.column("cause", 24, "wrap"),
        book.column("row", 10, "number"),
    ]
    if len(places) > 1:
        columns.insert(-1, book.column("file", fitted(places, 8, 2 * _WIDEST)))
    is_named = _is_named_by_list(results, parts)
    if is_named:
        columns.append(book.column("name", 24, "wrap"))
    taken = {*in_all_languages("head.note"), *(column.header for column in columns)}
    for (header, _), width in widths.items():
        shown = book.say("head.of-export", header=header) if header in taken else header
        columns.append(
            SheetColumn(
                shown, min(_WIDEST, 2 + max(width.needed(), min(text_width(shown), _LEAST_FOR_A_HEADER)))
            )
        )
    sheet = book.streamed(
        "all-rows",
        columns,
        len(results),
        partial(_chunks, book.lang, results, parts, list(widths), len(places) > 1, is_named),
        frozen=3,
    )
    printed = fitting_across(columns)
    sheet.print_area(0, 0, len(results), printed - 1)
    print_first(book, sheet, _ROWS_ON_A_PAGE, len(results), printed)


def _is_named_by_list(results: BillRows, parts: Iterable[Shown]) -> bool:
    """Tell whether the contract list gives a site or a department that an export has no column for."""
    contracts = [listed.contract for listed in results.table.contracts.values if listed]
    keys = [key for key in ("site", "department") if any(getattr(contract, key) for contract in contracts)]
    return any(key not in part.layout.columns for key in keys for part in parts)


class _Width:
    """What one of the export's columns needs. Its distinct cells are measured, many batches at a time."""

    def __init__(self) -> None:
        self._needed, self._cells = 0, set[object]()

    def add(self, column: Sequence[Any]) -> None:
        kinds = set(map(type, column)) if seldom_repeat(column) else None
        if kinds == {int}:
            self._cells.update((min(column), max(column)))
        elif kinds == {str}:
            self._needed = max(self._needed, widest(column))
        else:
            self._cells.update(column)
        if len(self._cells) > _MOST_MEASURED:
            self._needed, self._cells = self.needed(), set()

    def needed(self) -> int:
        distinct = self._cells - {None, ""}
        numbers = [cell for cell in distinct if isinstance(cell, int | float | Decimal)]
        decimals = 1 if set(map(type, numbers)) == {int} else 6
        ends = (min(numbers), max(numbers)) if numbers else ()
        others = widest(list(map(str, distinct.difference(numbers))))
        return max(self._needed, others, *(len(f"{end:,.0f}") + decimals for end in ends))


class _OwnColumn(Styled):
    """One of the export's."""

    def __init__(self, cells: Cells, holds_amounts: bool) -> None:
        super().__init__(cells, "yen" if holds_amounts else "number")
        self._make, self._holds_amounts = self._xml, holds_amounts

    def column(self, values: Sequence[Any]) -> Written:
        made = None
        if seldom_repeat(values) and type(values[0]) is int and self._holds_amounts:
            made = at_once(self._cells, values, self._style)
        elif seldom_repeat(values) and type(values[0]) is str:
            made = at_once(self._cells, values, "text")
            made = made if made and max(map(len, values)) <= _LONGEST_UNWRAPPED else None
        return made or self.each(values)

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
    has_files: bool,
    is_named: bool,
    cells: Cells,
) -> Iterator[bytes]:
    table, signed = results.table, Styled(cells, "signed")

    @cache
    def around(status: Status, codes: tuple[str, ...], first: str) -> tuple[bytes, bytes]:
        cause = (
            code_name(DUPLICATE.name if DUPLICATE.name in codes else first or codes[0], lang) if codes else ""
        )
        return b">" + cells.xml(*status_cell(status, lang, codes)), cells.xml(cause, "wrap")

    def verdict(numbers: tuple[int, int]) -> bytes:
        judgement, total = table.judgements.values[numbers[0]], table.amounts.values[numbers[1]].total
        expected, difference = compared_with(judgement, total)
        larger = (f.code for f in judgement.findings if abs(f.if_misread) > magnitude(difference or 0))
        word, cause = around(judgement.status, judgement.findings.codes, next(larger, ""))
        return word + cells.xml(expected, "yen") + signed[difference] + cause

    verdicts, numbers = Remembered(verdict), Styled(cells, "number")
    makers = {(name, amounts): _OwnColumn(cells, amounts) for name in names for amounts in (True, False)}
    blank, first = alike_in_all(cells.xml("", "text")), 0
    for part in filter(attrgetter("rows"), parts):
        rows = results[first : first + part.rows]
        found = {name: makers[name, amounts].column(column) for name, amounts, column in _named(part)}
        columns = [Written(b"%b", verdicts.all(rows.kinds(table.judgements, table.amounts)))]
        if has_files:
            columns.append(alike_in_all(cells.xml(part.layout.place, "text")))
        columns.append(numbers.column(*rows.own("row")))
        if is_named:
            columns.append(Written(b"%b", [cells.xml(row.bill.name, "wrap") for row in rows]))
        columns += (found.get(name, blank) for name in names)
        yield rows_of(range(first + 2, first + part.rows + 2), columns)
        first += part.rows
