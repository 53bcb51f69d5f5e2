"""A phrase of a page: a label or other text, or one whole figure, date, period or code."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

from reconcile.intake.documents.labels import NO_LABEL, Label

Kind = Literal["text", "span", "day", "month", "code", "number"]
# In heights of a letter.
_WIDEST_LEADING = 3.2


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def overlap(self, other: "Box") -> float:
        """Return the width that they share, or less than 0 by the gap between them."""
        return min(self.right, other.right) - max(self.left, other.left)

    def is_level_with(self, other: "Box") -> bool:
        return abs(self.middle - other.middle) < 0.55 * max(self.height, other.height)


def around(boxes: Iterable[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


@dataclass(eq=False, slots=True)
class Phrase:
    """A value's text is written as the columns' parsers take it."""

    text: str
    kind: Kind
    page: int
    box: Box
    # The height of its letters, which is less than its box's if it is broken over lines.
    size: float
    label: Label = NO_LABEL
    # It is one side of a multiplication, as in 209.80円×43m3.
    is_factor: bool = False
    # It has a value to its right, on its own line.
    has_value: bool = False
    # It stands in a bracket that holds a value, and the words before that bracket, if it is their remark.
    in_bracket: bool = False
    remark_on: "Phrase | None" = None

    @property
    def is_value(self) -> bool:
        return self.kind != "text"


def widest_leading(rows: Sequence[Sequence[Phrase]]) -> float:
    """Return the gap, in heights of a letter, from which two lines of this page are of different blocks."""
    gaps = sorted((b[0].box.top - a[0].box.bottom) / b[0].size for a, b in pairwise(rows) if b[0].size)
    return min(max(_WIDEST_LEADING, 1.6 * gaps[len(gaps) // 2] if len(gaps) > 4 else 0), 2 * _WIDEST_LEADING)


def rows_of(phrases: Sequence[Phrase]) -> list[list[Phrase]]:
    """Return phrases that run from the top down as rows, each from the left."""
    rows: list[list[Phrase]] = []
    for phrase in phrases:
        if rows and all(phrase.box.is_level_with(other.box) for other in (rows[-1][0], rows[-1][-1])):
            rows[-1].append(phrase)
        else:
            rows.append([phrase])
    return [sorted(row, key=lambda phrase: phrase.box.left) for row in rows]


def gap_between(one: Phrase, after: Phrase) -> float:
    return (after.box.left - one.box.right) / max(one.size, after.size, 1)
