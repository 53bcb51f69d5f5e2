"""Dates whose year, month and day are in boxes of their own, under 年, 月 and 日."""

from collections.abc import Sequence
from itertools import pairwise

from reconcile.intake.documents.pages import Word
from reconcile.intake.documents.phrasing.lines import lines_of

_LARGEST = {"年": 2099, "月": 12, "日": 31}
# In heights of a letter.
_TALLEST_BOX, _WIDEST_BOX = 4, 7


def with_units(words: Sequence[Word]) -> list[Word]:
    """Move each such heading down behind its numbers."""
    found = {word: word for word in words}
    marks = [word for word in words if word.text in _LARGEST]
    digits = [word for word in words if word.text.isdecimal()]
    heads: set[Word] = set()
    for line in lines_of(marks) if digits else ():
        for at in (at for at, pair in enumerate(pairwise(line)) if pair[0].text + pair[1].text == "月日"):
            run = line[at - 1 if at and line[at - 1].text == "年" else at : at + 2]
            for cells in _rows_under(run, digits):
                heads.update(run)
                for cell, head in zip(cells, run, strict=True):
                    found[cell] = cell._replace(text=cell.text + head.text)
    return [word for read, word in found.items() if read not in heads] if heads else list(words)


def _rows_under(heads: Sequence[Word], digits: Sequence[Word]) -> list[list[Word]]:
    size = heads[0].bottom - heads[0].top
    pitch = min(after.left - head.left for head, after in pairwise(heads))
    left, right = heads[0].left - 0.8 * pitch, heads[-1].right + 0.6 * pitch
    near = [w for w in digits if left < (w.left + w.right) / 2 < right]
    if pitch > _WIDEST_BOX * size or any(abs(w.top - heads[0].top) < size / 3 for w in near):
        return []  # They follow numbers of their own.
    rows = sorted(lines_of([w for w in near if w.top > heads[0].top]), key=lambda row: row[0].top)
    rows = [
        row
        for row in rows
        if len(row) == len(heads)
        if all(0 < int(w.text) <= _LARGEST[head.text] for w, head in zip(row, heads, strict=True))
    ]
    return rows if rows and rows[0][0].top - heads[0].bottom < _TALLEST_BOX * size else []
