"""A printed page's words as the rows of a sheet: its tables of prices, and the lines around them.

A table is found from its prices. The gaps that run down between its rows' words are its columns.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from reconcile.intake.documents.pages import Word
from reconcile.intake.tariffs.page_headers import header_height, header_rows
from reconcile.intake.tariffs.page_lines import Line, Piece, Span, lines_of, lines_on, text_of
from reconcile.intake.tariffs.printed_cells import is_worded_band

# In heights of a letter: to another line of the same row, and to the farthest part of a wrapped band.
_SAME_ROW, _WRAPPED = 1.15, 1.9
_OF_A_BAND = re.compile(
    r"\d.*(?:から|まで|こえ|超|以下|~)|^(?:まで|場合|もの|を?[こ超]える?)|^\(.*\d{3}.*\)$"
)
_FIRST_BAND = re.compile(r"(?:料金表)?A|0(?!\.)")
_OPENS_A_NOTE = re.compile(r"[※*・●■◆○【]|\(?注|\(?\d+[).](?!\d)")
_PAGE_NUMBER = re.compile(r"[-\s]*\d{1,3}(?:\s*/\s*\d{1,3})?[-\s]*(?:ページ)?")


class UnclearTable(Exception):
    """Some of a table's words fit none of its rows, so its prices may be in the wrong ones."""


def rows_on(words: Sequence[Word]) -> list[list[str]]:
    lines = lines_on(words)
    right, done, rows = max((word.right for word in words), default=0), 0, list[list[str]]()
    for first, last in _bodies(lines):
        body = lines[first:last]
        columns = _columns(body)
        top = first - header_height(lines[done:first], body[0], columns)
        cells = _cells(body, columns)
        is_broken = top == done > 0 and any(word.is_price for line in lines[top:first] for word in line)
        if is_broken or any(map(_lacks_a_mark, zip(*cells, strict=True))):
            raise UnclearTable
        rows += _paragraphs(lines[done:top], right)
        header = header_rows(lines[top:first], columns, cells)
        rows += [[], *header, *cells] if header else cells
        done = last
    return rows + _paragraphs(lines[done:], right)


def _lacks_a_mark(column: Sequence[str]) -> bool:
    return "" in column and {"税込", "税抜"} <= {cell.strip("()") for cell in column}


def _has_prices(line: Line) -> bool:
    prices = sum(word.is_price for word in line)
    if not prices or "。" in text_of(line) or line[0].text.startswith(("※", "*", "注", "(注")):
        return False
    return prices > 1 or len(line) > 2 or any(is_worded_band(word.text) for word in line)


def _bodies(lines: Sequence[Line]) -> Iterator[tuple[int, int]]:
    """Yield the first line of each run of rows, and the line after its last."""
    priced = [at for at, line in enumerate(lines) if _has_prices(line)]
    heights = [lines[at][0].middle for at in priced]
    gaps = [b - a for a, b in pairwise(heights)]
    # The rows that follow each other as closely as those beside them do, with no title between.
    close = [
        (heights[at], heights[at + 1])
        for at, gap in enumerate(gaps)
        if gap < 1.2 * min((*gaps[max(at - 1, 0) : at], *gaps[at + 1 : at + 2]), default=0)
    ]

    def belongs(at: int) -> bool:
        line, height = lines[at], lines[at][0].middle
        away = min(abs(height - other) for other in heights) / line[0].size
        if away < _SAME_ROW or (away < _WRAPPED and len(line) == 1 and _OF_A_BAND.search(line[0].text)):
            return "。" not in text_of(line)
        # A cell that is merged over an even number of rows has its words between two of them.
        return any(a < height < b and b - a < 4 * line[0].size for a, b in close)

    first = None
    for at in range(len(lines) + 1) if priced else ():
        is_row = at < len(lines) and belongs(at)
        # A row that straddles the columns above it, as a model household's does, is another table's.
        is_apart = is_row and first is not None and _straddles(lines[at], lines[first:at])
        if first is not None and (is_apart or not is_row):
            if any(first <= each < at for each in priced):
                yield first, at
            first = None
        if is_row and first is None:
            first = at


def _straddles(line: Line, above: Sequence[Line]) -> bool:
    return any(
        sum(word.left < other.right and other.left < word.right for other in row) > 1
        and any(other.is_price and word.left < other.right and other.left < word.right for other in row)
        for row in above[-3:]
        for word in line
    )


def _columns(body: Sequence[Line]) -> list[Span]:
    columns: list[Span] = []
    for word in sorted((word for line in body for word in line), key=lambda word: word.left):
        if columns and word.left < columns[-1].right:
            columns[-1] = Span(columns[-1].left, max(columns[-1].right, word.right))
        else:
            columns.append(Span(word.left, word.right))
    return columns


def _cells(body: Sequence[Line], columns: Sequence[Span]) -> list[list[str]]:
    stacks = [[word for line in body for word in line if word.is_in(column)] for column in columns]
    fullest = max(([word for word in stack if word.is_price] for stack in stacks), key=len)
    heights = [line[0].middle for line in lines_of(fullest)]
    level = [_by_nearest(stack, heights) for stack in stacks]
    starts = {at for at, row in enumerate(zip(*level, strict=True)) if any(map(_FIRST_BAND.match, row))}
    filled = [
        cells if all(cells) else _merged(stack, heights, starts) or cells
        for stack, cells in zip(stacks, level, strict=True)
    ]
    return [list(row) for row in zip(*filled, strict=True)]


def _by_nearest(stack: Sequence[Piece], heights: Sequence[float]) -> list[str]:
    """A price in brackets goes with the one above it, however near the next row is."""
    cells: list[list[Piece]] = [[] for _ in heights]
    for word in stack:
        height = word.middle - 0.7 * word.size * word.text.startswith("(")
        cells[min(range(len(heights)), key=lambda at: abs(heights[at] - height))].append(word)
    return list(map(text_of, cells))


def _merged(stack: Sequence[Piece], heights: Sequence[float], starts: set[int]) -> list[str] | None:
    """Return the column with each cell in all the rows that it is centred on, if that fills it exactly."""
    blocks: list[list[Piece]] = []
    for word in stack:
        if blocks and word.top - blocks[-1][-1].bottom < 0.6 * word.size:
            blocks[-1].append(word)
        else:
            blocks.append([word])
    cells, firsts = list[str](), set[int]()
    for block in blocks:
        first, centre = len(cells), (block[0].top + block[-1].bottom) / 2
        lasts = range(first, len(heights))
        last = next(
            (at for at in lasts if abs(heights[first] + heights[at] - 2 * centre) < block[0].size), None
        )
        if last is None:
            return None
        firsts.add(first)
        cells += [text_of(block)] * (last - first + 1)
    # Words at the head of their rows may happen to be centred on others.
    may_be_at_head = len(blocks) > 1 and 1 in firsts and not firsts <= starts
    return cells if len(cells) == len(heights) and not may_be_at_head else None


def _paragraphs(lines: Sequence[Line], right: float) -> list[list[str]]:
    """Return each title and note as one cell. A sentence that reaches the margin goes on in the next line."""
    found: list[list[str]] = []
    for before, line in pairwise([[], *lines]):
        text = text_of(line, " ")
        if _PAGE_NUMBER.fullmatch(text):
            continue
        if len(line) == 2 and is_worded_band(line[1].text):
            found.append([word.text for word in line])  # Of a table that only gives the bands their limits.
        elif before and found and _goes_on(found[-1][-1], before[-1], line[0], right):
            found[-1][-1] += text
        else:
            found.append([text])
    return found


def _goes_on(sentence: str, last: Piece, word: Piece, right: float) -> bool:
    is_full = len(sentence) > 20 and last.right > right - 3 * word.size and word.top - last.bottom < word.size
    is_open = re.search("[、はをがに]", sentence) and not sentence.endswith("。")
    return bool(is_full and is_open and not _OPENS_A_NOTE.match(word.text))
