"""Rows of XML, made a batch at a time and column by column, so that little Python runs for each cell."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from reconcile.report.xlsx.sheet_xml import Cell, Cells, as_they_stand

T = TypeVar("T")

# In the place of the cells that a short row lacks.
ABSENT = object()
_MOST_REMEMBERED = 20_000
_SAMPLE = 32
_BATCH_ROWS = 512


def batches_of(rows: Iterable[T]) -> Iterator[list[T]]:
    remaining = iter(rows)
    while batch := list(islice(remaining, _BATCH_ROWS)):
        yield batch


class Remembered(dict[object, T]):
    """What is made of a column's cells, by value, since most values repeat."""

    def __init__(self, make: Callable[[Any], T]) -> None:
        self._make = make

    def __missing__(self, value: object) -> T:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        made = self[value] = self._make(value)
        return made

    def all(self, values: Iterable[object]) -> list[T]:
        return list(map(self.__getitem__, values))


def seldom_repeat(values: Sequence[object]) -> bool:
    return len(set(values[:_SAMPLE])) == _SAMPLE


class Written(NamedTuple):
    """A column's XML: what `%` makes of the form with each row's value. With no values, all are alike."""

    form: bytes
    values: Sequence[object] | None = None


def at_once(cells: Cells, values: Sequence[Any], style: str) -> Written | None:
    """None unless they are all whole numbers, or all text that needs no care."""
    kinds = set(map(type, values))
    if kinds == {int}:
        return Written(cells.whole_number(style), values)
    if kinds == {str} and (texts := as_they_stand(values)):
        return Written(cells.xml("%b", style), texts)
    return None


class SharedCells:
    """The cells of adjacent columns, which many rows have alike. Their XML is made once.

    A column of a batch holds nothing but these, or none.
    """

    __slots__ = ("cells",)

    def __init__(self, *cells: object) -> None:
        self.cells = cells


class Styled(Remembered[bytes]):
    """A column in which a value takes the column's style, and a `Cell` its own."""

    def __init__(self, cells: Cells, style: str) -> None:
        def make(value: object) -> bytes:
            if type(value) is Cell:
                return cells.xml(*value)
            return b"" if value is ABSENT else cells.xml(value, style)

        super().__init__(make)
        self._cells, self._style = cells, style

    def column(self, values: Sequence[object]) -> Written:
        return (seldom_repeat(values) and at_once(self._cells, values, self._style)) or self.each(values)

    def each(self, values: Sequence[object]) -> Written:
        if values[0] == values[-1] and values.count(values[0]) == len(values):
            return alike_in_all(self[values[0]])
        return Written(b"%b", self.all(values))


def alike_in_all(xml: bytes) -> Written:
    return Written(xml.replace(b"%", b"%%"))


def rows_of(numbers: range, columns: Sequence[Written]) -> bytes:
    """The first column must end the rows' `<row` tags."""
    varying = [numbers, *(column.values for column in columns if column.values is not None)]
    values: list[object] = [None] * (len(varying) * len(numbers))
    for at, column in enumerate(varying):
        values[at :: len(varying)] = column
    form = b"".join([b'<row r="%d"', *(column.form for column in columns), b"</row>"])
    return (form * len(numbers)) % tuple(values)
