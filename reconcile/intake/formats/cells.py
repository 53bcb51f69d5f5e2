"""What every file format is reduced to: sheets of rows of cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Literal, NamedTuple

from reconcile.core.messages import ReconcileError, msg

Row = list[object]

MOST_FILE_BYTES = 1_000_000_000
MOST_UNPACKED_BYTES = 2_500_000_000
# Readers hold a sheet as a full rectangle, so one far cell costs as much as a full sheet.
MOST_CELLS = 50_000_000
MOST_COLUMNS = 16_384
_HARMLESS_CELLS = 5_000_000
_SPARSEST = 20


class CellError(NamedTuple):
    """Stands in for a cell that must not be taken for a blank. A `broken` one spoils its whole row."""

    kind: Literal["error", "uncalculated", "broken"]
    shown: str = ""

    def __str__(self) -> str:
        return self.shown


class Merge(NamedTuple):
    """Counted from zero, both ends included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Markings:
    """What a sheet holds besides its values."""

    errors: dict[int, dict[int, CellError]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)


@dataclass
class Sheet:
    """`rows` starts at row 1 and column A, and a blank cell is the empty string."""

    name: str
    rows: Iterator[Row]
    markings: Markings = field(default_factory=Markings)
    hidden: bool = False
    height: int = 0
    # In text files a stray separator shifts the cells after it.
    delimited: bool = False


@dataclass
class Source:
    name: str
    sha256: str
    sheets: dict[str, Callable[[], Sheet]]
    date1904: bool = False
    shows_formulas: bool = True


def sheet_place(file: str, sheet: str) -> str:
    return f"{file} [{sheet}]" if sheet else file


@cache
def column_letters(index: int) -> str:
    letters = ""
    while index >= 0:
        index, digit = divmod(index, 26)
        letters = chr(ord("A") + digit) + letters
        index -= 1
    return letters


def column_index(letters: str) -> int:
    index = 0
    for letter in letters:
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def is_empty(row: Row) -> bool:
    # Every row is asked, and its first cell nearly always settles it.
    return not row or (isinstance(row[0], str) and not row[0].strip() and all(map(is_blank, row)))


def cell_text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


class Extent:
    """How far a sheet's cells reach, so that one too large to load is refused first."""

    def __init__(self, is_streamed: bool = False) -> None:
        self._is_streamed = is_streamed
        self.cells = 0
        self.lowest = self.rightmost = (0, 0)

    def reach(self, row: int, column: int) -> None:
        self.lowest = max(self.lowest, (row, column))
        self.rightmost = max(self.rightmost, (column, row))

    @property
    def area(self) -> int:
        return (self.lowest[0] + 1) * (self.rightmost[0] + 1)

    @property
    def is_sparse(self) -> bool:
        return self.area > max(_HARMLESS_CELLS, _SPARSEST * self.cells)

    def require_fit(self, file: str, sheet: str) -> None:
        if self.area > MOST_CELLS and not self._is_streamed:
            limit = msg("left.limit-cells", limit=MOST_CELLS)
        elif self.is_sparse:
            limit = msg("left.limit-sparse", limit=_HARMLESS_CELLS, percent=100 - 100 // _SPARSEST)
        elif self.rightmost[0] >= MOST_COLUMNS:
            limit = msg("left.limit-columns", limit=MOST_COLUMNS)
        else:
            return
        corners = dict.fromkeys([self.lowest, self.rightmost[::-1]])
        cells = tuple(f"{column_letters(column)}{row + 1}" for row, column in corners)
        place = sheet_place(file, sheet)
        raise ReconcileError(msg("left.too-wide", place=place, cells=cells, area=self.area, limit=limit))
