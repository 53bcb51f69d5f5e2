"""A printed page's words as lines of cells, joined where only the typesetting parts them."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from reconcile.intake.documents.pages import Word
from reconcile.intake.tariffs.printed_cells import is_figure, plainer

# In heights of a letter: the widest space in a cell, between spaced-out letters, and between a band's limits.
_SPACE, _SPACED_OUT, _BETWEEN_LIMITS = 0.34, 1.3, 4
# And the farthest that a cell's next line is, and the widest that such a line is.
_LEADING, _WIDEST_CELL = 1.68, 20
_PRICE = re.compile(r"\d[.,]\d\d|\d円|(?<!\d)(?!20\d{4}$)\d{3,}$")
_UNIT = re.compile(r"円|銭|m3|/")
_GOES_ON = re.compile(r"(?:\d|[年和第表~(]|から|こえ|超え)$")
_LIMIT = re.compile(r"[\d.,]+(?:m3)?(?:まで|以下)?")


class Piece(NamedTuple):
    """The words of one cell, title or line of a note."""

    text: str
    left: float
    top: float
    right: float
    bottom: float
    # Of its letters; and the height on the page by which it is put in a row.
    size: float
    middle: float

    @property
    def is_price(self) -> bool:
        return _is_price(self.text)

    def is_level_with(self, other: "Piece") -> bool:
        return abs(self.middle - other.middle) < 0.35 * min(self.size, other.size)

    def is_in(self, column: "Span | Piece") -> bool:
        return self.left < column.right and column.left < self.right


class Span(NamedTuple):
    left: float
    right: float


Line = list[Piece]


@lru_cache(maxsize=4096)
def _is_price(text: str) -> bool:
    return bool(_PRICE.search(text)) and not text.startswith("(") and is_figure(plainer(text))


def text_of(pieces: Sequence[Piece], between: str = "") -> str:
    """Two figures never run together."""
    text = ""
    for piece in pieces:
        are_figures = text[-1:].isdigit() and not text.endswith("m3") and piece.text[0].isdigit()
        text += (" " if are_figures else between if text else "") + piece.text
    return text


def lines_on(words: Sequence[Word]) -> list[Line]:
    pieces = (Piece(*word, max(word.bottom - word.top, 1), (word.top + word.bottom) / 2) for word in words)
    lines = [_joined(line, _across_a_space) for line in lines_of(pieces)]
    return [_joined(line, _across_a_gap) for line in lines_of(_unwrapped(lines))]


def lines_of(pieces: Iterable[Piece]) -> list[Line]:
    lines: list[Line] = []
    for piece in sorted(pieces, key=lambda piece: piece.middle):
        if lines and piece.is_level_with(lines[-1][0]):
            lines[-1].append(piece)
        else:
            lines.append([piece])
    return [sorted(line, key=lambda piece: piece.left) for line in lines]


def _joined(line: Line, between: Callable[[Piece, Piece, float], str | None]) -> Line:
    joined = [line[0]]
    for before, piece in pairwise(line):
        if (space := between(before, piece, (piece.left - before.right) / piece.size)) is None:
            joined.append(piece)
        else:
            joined[-1] = joined[-1]._replace(text=joined[-1].text + space + piece.text, right=piece.right)
    return joined


def _across_a_space(before: Piece, piece: Piece, gap: float) -> str | None:
    """Word sets a thin space between figures and kanji."""
    if gap < _SPACE and before.text.endswith(("税込)", "税抜)")):
        return " "
    if gap >= _SPACE or (before.is_price and piece.text[0].isdigit()):
        return None
    if piece.is_price and not _GOES_ON.search(before.text):
        return None
    if piece.text[0].isdigit():
        return (
            ""
            if _GOES_ON.search(before.text) and not before.text[-1].isdigit()
            else None
            if piece.is_price
            else " "
        )
    return "" if _GOES_ON.search(before.text) else " "


def _across_a_gap(before: Piece, piece: Piece, gap: float) -> str | None:
    """A label may be spaced out, and units and a band's limits may be set in columns of their own."""
    are_letters = len(before.text) == len(piece.text) == 1 and not (before.text + piece.text).isascii()
    if gap < _SPACED_OUT and (are_letters or (before.text[-1].isdigit() and _UNIT.match(piece.text))):
        return ""
    opens = before.text[-1].isdigit() and piece.text.startswith(("~", "を", "から", "まで"))
    ends = before.text.endswith(("~", "から", "こえ", "超え")) and _LIMIT.fullmatch(piece.text)
    return "" if gap < _BETWEEN_LIMITS and (opens or (ends and not piece.is_price)) else None


def _unwrapped(lines: Sequence[Line]) -> list[Piece]:
    """Join the lines of each cell. They are closer than two rows of prices, and have another cell beside."""
    priced = [line[0] for line in lines if any(piece.is_price for piece in line)]
    pitch = min(
        (b.middle - a.middle for a, b in pairwise(priced) if b.middle > a.middle + a.size), default=999
    )
    cells: list[list[Piece]] = []
    reach: list[list[Piece]] = []
    for line in lines:
        reach = [c for c in reach if line[0].middle - c[-1].middle < min(_LEADING * c[-1].size, 0.93 * pitch)]
        for piece in line:
            above = [cell for cell in reach if piece.is_in(cell[-1]) and not piece.is_level_with(cell[-1])]
            is_alone = len(above) == 1 and sum(other.is_in(above[0][-1]) for other in line) == 1
            if is_alone and _may_go_on(above[0][-1], piece):
                above[0].append(piece)
            else:
                cells.append([piece])
                reach.append(cells[-1])
    every = [piece for line in lines for piece in line]
    return [piece for cell in cells for piece in (_as_one(cell, every, priced) if cell[1:] else cell)]


def _may_go_on(above: Piece, piece: Piece) -> bool:
    if any("。" in each.text or each.right - each.left > _WIDEST_CELL * each.size for each in (above, piece)):
        return False
    if "税込" in above.text and above.is_price and "税抜" in piece.text:
        return True
    return piece.text.startswith(("(", "円", "/")) if above.is_price else not piece.is_price


def _as_one(cell: Line, every: Sequence[Piece], priced: Sequence[Piece]) -> Line:
    first, last = cell[0], cell[-1]
    if not any(first.top < other.middle < last.bottom and other not in cell for other in every):
        return cell
    middle = first.middle if any(map(first.is_level_with, priced)) else (first.middle + last.middle) / 2
    left, right = min(piece.left for piece in cell), max(piece.right for piece in cell)
    return [Piece(text_of(cell), left, first.top, right, last.bottom, first.size, middle)]
