"""The header of a table on a printed page: where it begins, and which columns each of its words is over."""

import re
from collections.abc import Sequence
from itertools import chain, pairwise, product

from reconcile.intake.tariffs.page_lines import Line, Piece, Span, text_of
from reconcile.intake.tariffs.printed_headings import BARE_MONTH
from reconcile.intake.tariffs.printed_titles import Titles

_MOST_LINES, _LONGEST_WORD, _WIDEST_SPAN = 9, 30, 13
# In heights of a letter: the space between a header's rows, and between the lines of one cell.
_BETWEEN_ROWS, _WITHIN_A_CELL = 2.6, 0.62
_NAMES_A_COLUMN = re.compile("料金|単価|使用量|区分|額|種別|契約")
_NO_HEADER = re.compile(r"。|^[※*■●◆【]|^\(?(?:注|単位:)|お知らせ|ご案内")


def header_height(above: Sequence[Line], first_row: Line, columns: Sequence[Span]) -> int:
    """Return how many of the lines above a table's rows are its header."""
    lines: list[Line] = []
    for line in reversed(above[-_MOST_LINES:]):
        below = lines[-1] if lines else first_row
        gap = min(word.top for word in (*below, *chain(*lines))) - max(word.bottom for word in line)
        is_far = gap > _BETWEEN_ROWS * line[0].size
        is_larger = bool(lines) and line[0].size > 1.15 * max(word.size for own in lines for word in own)
        if is_far or is_larger or any(map(_is_title, line)):
            break
        lines.append(line)
    while lines and not _may_be_top(lines[-1], lines[:-1], columns):
        lines.pop()
    return len(lines) if sum(map(len, lines)) > 1 else 0


def _is_title(word: Piece) -> bool:
    if word.bottom - word.top > 1.5 * word.size:
        return False  # It is wrapped in a cell.
    said = Titles().after(word.text)
    return bool(said.utility or said.tariff or _NO_HEADER.search(word.text) or len(word.text) > _LONGEST_WORD)


def _may_be_top(line: Line, below: Sequence[Line], columns: Sequence[Span]) -> bool:
    """A lone word is a title, unless it is over prices or is the first line of a cell."""
    word = line[0]
    if len(line) > 1:
        return (
            not below or any(not word.text.startswith("(") for word in line) or word.left > columns[0].right
        )
    if any(other.top < word.middle for own in below for other in own):
        return True
    if word.text.startswith("(") or word.left < columns[0].right:
        return False
    under = [other for own in below for other in own if other.is_in(Span(word.left, word.right))]
    is_wrapped = any(other.top - word.bottom < _WITHIN_A_CELL * word.size for other in under)
    # A cell that is merged downwards has its words beside the lower half of this one's row.
    is_beside = bool(below) and below[-1][0].middle - word.middle < 1.25 * word.size
    return is_wrapped or is_beside or bool(re.search("(?:単位|基本|従量)料金|単価", word.text))


def header_rows(
    lines: Sequence[Line], columns: Sequence[Span], body: Sequence[Sequence[str]]
) -> list[list[str]]:
    """Return one row, with all that stands over each column. A table on its side has a row for each label."""
    if not lines:
        return []
    words = [word for line in lines for word in line]
    over = _columns_under(words, columns)
    labels = [word for word in words if over[word] == range(1)]
    if not (any("基本料金" in row[0] for row in body) and labels):
        return [[_label([word for word in words if at in over[word]]) for at in range(len(columns))]]
    heights = [labels[0].middle]
    heights += [b.middle for b in labels[1:] if not b.text.startswith("(")]
    if words[0].bottom < labels[0].top:
        heights.insert(0, words[0].middle)
    rows = {word: min(heights, key=lambda height: abs(height - word.middle)) for word in words}
    return [
        [text_of([w for w in words if rows[w] == height and at in over[w]]) for at in range(len(columns))]
        for height in heights
    ]


def _label(words: Sequence[Piece]) -> str:
    """A cell's lines are one word, which may be broken anywhere."""
    text = words[0].text if words else ""
    for above, word in pairwise(words):
        is_wrapped = word.top - above.bottom < _WITHIN_A_CELL * word.size and not word.text[0].isdigit()
        text += word.text if is_wrapped else f" {word.text}"
    return text


def _columns_under(words: Sequence[Piece], columns: Sequence[Span]) -> dict[Piece, range]:
    """Work upwards. The lowest words widen their columns, and those above may each cover several."""
    spans, over = list(columns), dict[Piece, range]()
    for word in sorted(words, key=lambda word: (-round(word.middle), word.left)):
        home = _nearest(word, spans)
        level = [
            other
            for other in words
            if other is not word and abs(other.middle - word.middle) < 0.4 * word.size
        ]
        taken = {_nearest(other, spans) for other in level}
        taken.update(at for other in level for at in over.get(other, ()))
        below = [text_of([w for w in over if at in over[w] and w not in level]) for at in range(len(spans))]
        free = {at for at, text in enumerate(below) if text and at not in taken}
        has_peer = any(BARE_MONTH.search(other.text) for other in level) and BARE_MONTH.search(word.text)
        lacking = {at for at in free if has_peer or not _NAMES_A_COLUMN.search(below[at])}
        over[word] = _covered(word, home, spans, free, lacking) if below[home] else range(home, home + 1)
        if len(over[word]) == 1:
            spans[home] = Span(min(spans[home].left, word.left), max(spans[home].right, word.right))
    return over


def _nearest(word: Piece, spans: Sequence[Span]) -> int:
    """Figures are set to the right of their column, so a word in a gap is rather the next column's."""

    def distance(at: int) -> float:
        shared = min(word.right, spans[at].right) - max(word.left, spans[at].left)
        return -shared * (2 if shared < 0 and spans[at].right <= word.left else 1)

    return min(range(len(spans)), key=distance)


def _covered(word: Piece, home: int, spans: Sequence[Span], free: set[int], lacking: set[int]) -> range:
    """Return the columns that it is centred on, or that run on from it with no name of their own."""

    def off_centre(own: range) -> float:
        return abs(spans[own[0]].left + spans[own[-1]].right - word.left - word.right) / 2

    ends = product(range(max(home - _WIDEST_SPAN, 0), home + 1), range(home, home + _WIDEST_SPAN))
    possible = [own for first, last in ends if {*(own := range(first, last + 1))} - {home} <= free]
    best = min(possible, key=off_centre)
    unnamed = [own for own in possible if {*own} - {home} <= lacking]
    near = [own for own in unnamed if off_centre(own) < off_centre(best) + word.size]
    centred = max(near, key=len) if near else best
    if len(centred) > 2 and centred not in unnamed and off_centre(range(home, home + 1)) < word.size:
        return range(home, home + 1)
    if len(centred) == 1 and home in lacking:
        return max((own for own in unnamed if own[0] == home), key=len)
    return centred
