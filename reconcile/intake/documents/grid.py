"""What stands beside and above each phrase of a page."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile

from reconcile.core.text import header_key, is_unit
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.intake.documents.pairs import PRICE_OF, value_of
from reconcile.intake.documents.phrases import Phrase, around, rows_of, widest_leading

_TALLEST_GRID = 14
# In heights of a letter.
_WIDEST_COLUMN = 14
_ASIDE = re.compile(
    r"[(\[]?(?:[A-H]表?|料金表[A-H]|一?式|[ヶか]?月|円|.?[税課].?|\(?\d+%?|から|まで|[(\[].*[)\]])[)\]]?"
)
_TRANSLATION = re.compile(r"\(?[A-Z][a-z]{2}[A-Za-z .]*\)?")
THIS_TIME = re.compile("(?:今回|[当今本]月|(?:都市)?ガス)(?:分|検針)?")


class Grid:
    def __init__(self, phrases: Sequence[Phrase]) -> None:
        self.rows = _banded(rows_of(phrases))
        self._leading = widest_leading(self.rows)
        self.row_of = {phrase: at for at, row in enumerate(self.rows) for phrase in row}
        # A value of another kind is another block's.
        for label in (phrase for phrase in phrases if phrase.has_value and phrase.label.is_known):
            run = takewhile(lambda p: p.is_value or is_aside(p) or p.remark_on, self.beside(label, False))
            after = (p for p in run if not (p.is_factor and p.remark_on is label))
            key = label.label.key if label.label.key in EXPORT.by_key else ""
            label.has_value = any(value_of(key, value) is not None for value in after)

    def beside(self, phrase: Phrase, leftwards: bool) -> list[Phrase]:
        """Return those that are level with it on one side, the nearest first."""
        at, box = self.row_of[phrase], phrase.box
        near = (other for row in self.rows[max(at - 1, 0) : at + 2] for other in row if other is not phrase)
        level = (
            other
            for other in near
            if other.box.is_level_with(box) and (other.box.left < box.left) == leftwards
            if other.box.overlap(box) < phrase.size
        )
        return sorted(
            level, key=lambda other: -other.box.overlap(box) + 4 * abs(other.box.middle - box.middle)
        )

    def left(self, value: Phrase) -> tuple[Phrase | None, list[Phrase]]:
        """Return the words to its left, and the values between."""
        between: list[Phrase] = []
        lefts = [other for other in self.beside(value, leftwards=True) if not is_aside(other)]
        lefts = [other for other in lefts if other.remark_on in (None, value.remark_on)]
        if not value.in_bracket and any(not (p.is_value or p.in_bracket) for p in lefts):
            near = takewhile(lambda p: p.in_bracket or p.is_value, lefts)
            lefts = [p for p in lefts if not p.in_bracket] if any(p.label.key for p in near) else lefts
        for at, other in enumerate(lefts):
            if other.is_value:
                between.append(other)
            elif (not other.label.key and at + 1 < len(lefts) and self._is_remark(other, lefts[at + 1])) or (
                not (other.label.key or other.label.whose) and heads_row(lefts[-1]) and at == len(lefts) - 2
            ):
                continue
            else:
                return other, between
        return None, between

    def _is_remark(self, words: Phrase, before: Phrase) -> bool:
        """Tell whether words stand between a line of the bill and its amount, as 摘要 does."""
        is_line = before.label.is_known and before.label.key in (
            "volumetric",
            "total",
            "unit_price",
            "tax",
            *PRICE_OF,
        )
        return (
            is_line
            and not words.label.whose
            and not before.has_value
            and not self.has_below(before, as_own=True)
        )

    def has_below(self, label: Phrase, as_own: bool = False) -> bool:
        below = self.rows[self.row_of[label] + 1 : self.row_of[label] + 2]
        under = (p for row in below for p in row if p.is_value and p.box.overlap(label.box) > 0)
        return any(not as_own or _may_head(label, value) for value in under)

    def above(self, value: Phrase) -> Iterator[tuple[Phrase, float, int]]:
        """Yield the words that may head its column, each with a cost and the number of values between."""
        top, passed, own = value.box.top, 0, self.rows[self.row_of[value]]
        last_row, at = top, self.row_of[value]
        near = (p for row in reversed(self.rows[max(at - 3, 0) : at]) for p in row)
        first = next((p for p in near if p.box.overlap(value.box) > 0), None)
        is_under_words = first and first.label.is_known and not first.has_value and _may_head(first, value)
        is_under_words = first and is_under_words and top - first.box.bottom < 2.4 * value.size
        for row in reversed(self.rows[: self.row_of[value]]):
            bottom = max(other.box.bottom for other in row)
            if passed > _TALLEST_GRID or last_row - bottom > self._leading * value.size * (1 + bool(passed)):
                return
            # Past a blank cell, a label is no longer the value's alone.
            passed = passed or int(top - bottom > self._leading * value.size)
            last_row = row[0].box.top
            over = max(row, key=lambda other: (other.box.overlap(value.box), not other.is_value))
            if over.box.overlap(value.box) > 0:
                if over.remark_on and not over.remark_on.has_value:
                    over = over.remark_on
                if not (over.is_value or is_aside(over)):
                    yield self._of_stack(over, value, 0, passed)
                    return
                top, passed = over.box.top, passed + over.is_value
                continue
            # In a box, the label may be at the top left and the value at the bottom right.
            if is_under_words:
                continue  # This row is of a block to one side.
            if (head := _in_turn(value, own, row)) and _may_head(head, value):
                yield self._of_stack(head, value, 0.25, passed)
                return
            before = [other for other in row if other.box.left < value.box.left]
            sides = ((before[-1:], 0.25), (row[len(before) : len(before) + 1], 1))
            heads = [
                self._of_stack(head, value, cost, passed)
                for side, cost in sides
                for head in side
                if _is_label(head) and not head.has_value and _may_head(head, value)
                if -head.box.overlap(value.box) < _WIDEST_COLUMN * value.size
                if not any(_is_taken(head, other, value) for other in own)
            ]
            if heads:
                yield from heads
                return

    def _of_stack(self, head: Phrase, value: Phrase, cost: float, passed: int) -> tuple[Phrase, float, int]:
        """Two labels, one over the other, head two values in the same order."""
        at = self.row_of[head]
        near = (p for row in self.rows[max(at - 1, 0) : at + 1] for p in row if p.box.overlap(head.box) > 0)
        stack = [p for p in near if p.label.is_known and not p.has_value]
        stack = [p for p in stack if abs(p.box.middle - head.box.middle) < 2.6 * head.size]
        stack = [p for p in stack if p is head or not self._has_name(p)]
        if len(stack) != 2 or head not in stack or passed > 1:
            return head, cost, passed
        upper, lower = sorted(stack, key=lambda p: p.box.top)
        if passed:
            return lower, cost, 0
        return upper if lower.text.startswith("(") or self.has_below(value) else head, cost, 0

    def _has_name(self, label: Phrase) -> bool:
        after = self.beside(label, leftwards=False)[:1]
        return label.label.key in ("tariff", "site") and any(not p.label.key for p in after)

    def is_past_grid(self, value: Phrase, head: Phrase) -> bool:
        """Tell whether the columns of 今回 and 前回 have ended above it."""
        first, last = self.row_of[head], self.row_of[value]
        if not (head.label.is_foreign and heads_row(head)) or last - first < 2:
            return False
        own = next((p for p in self.rows[first] if THIS_TIME.fullmatch(header_key(p.text))), None)
        if not own:
            return False
        span, rows = around((own.box, head.box)), self.rows[first : last + 1]

        def is_filled(row: Sequence[Phrase]) -> bool:
            cells = [p for p in row if p.box.right > span.left and not is_aside(p)]
            return len(cells) > 1 and all(p.is_value for p in cells)

        end = max((at for at, row in enumerate(rows) if is_filled(row)), default=0)
        steps = [below[0].box.middle - above[0].box.middle for above, below in pairwise(rows)]
        has_words = any(p.label.whose and p.box.overlap(span) > 0 for row in rows[end + 1 : -1] for p in row)
        return end > 0 and (has_words or max(steps[end:], default=0) > 1.3 * max(steps[:end]))

    def is_lone(self, words: Phrase, as_column: bool = False) -> bool:
        at = self.row_of[words]
        near = (p for row in self.rows[max(at - 3, 0) : at + 4] for p in row if p is not words)
        in_line = (
            p for p in near if (p.box.is_level_with(words.box) if as_column else p.box.overlap(words.box) > 0)
        )
        return not any(p.label.whose and (not p.label.key or p.label.key == "billing_month") for p in in_line)

    def period_above(self, day: Phrase) -> Phrase | None:
        """Return the label of a period that begins on the line above, and ends with this day."""
        at = self.row_of[day]
        days = (p for p in self.rows[at - 1] if at and p.kind == "day" and p.box.overlap(day.box) > 0)
        labels = (self.left(first)[0] for first in days)
        return next((label for label in labels if label and label.label.key == "period"), None)


def is_aside(phrase: Phrase) -> bool:
    return not (phrase.label.key or phrase.label.whose) and bool(
        is_unit(phrase.text) or _TRANSLATION.fullmatch(phrase.text) or _ASIDE.fullmatch(phrase.text)
    )


def _banded(rows: list[list[Phrase]]) -> list[list[Phrase]]:
    """Headings of one line and of two are one row, though they are not level."""
    bands: list[list[Phrase]] = []
    for row in rows:
        both = [*bands[-1], *row] if bands else []
        is_words = both and not any(phrase.is_value for phrase in both)
        if is_words and min(p.box.top for p in row) < max(p.box.bottom for p in bands[-1]):
            bands[-1] = sorted(both, key=lambda phrase: phrase.box.left)
        else:
            bands.append(row)
    return bands


def heads_row(words: Phrase) -> bool:
    """Tell whether it says whose a row is, as ガス and 電気 do."""
    return bool(words.label.whose) and not words.label.key and len(words.text) <= 4


def _in_turn(value: Phrase, own: Sequence[Phrase], above: Sequence[Phrase]) -> Phrase | None:
    """Return a value's heading where headings and values stand by turns, each off to one side of its own."""
    cells = [p for p in own if p is value or p.is_value or not is_aside(p)]
    labelled = {cell for label, cell in pairwise(cells) if label.has_value and _is_label(label)}
    heads = [p for p in above if p.is_value or not is_aside(p)]
    heads = [p for at, p in enumerate(heads) if not (at and p.box.overlap(heads[at - 1].box) > 0)]
    line = sorted((*cells, *heads), key=lambda phrase: phrase.box.left)

    def goes_on(one: Phrase, after: Phrase) -> bool:
        head, cell = (one, after) if one in heads else (after, one)
        if head not in heads or cell in heads or head.is_value or head.has_value:
            return False
        if cell in labelled or cell.label.is_known or (cell.has_value and _is_label(cell)):
            return False
        is_placed = any(head.box.overlap(c.box) > 0 for c in cells)
        is_placed |= any(cell.box.overlap(h.box) > 0 for h in heads)
        return not is_placed and -one.box.overlap(after.box) < 2.5 * _WIDEST_COLUMN * value.size

    first = last = at = line.index(value)
    while first and goes_on(line[first - 1], line[first]):
        first -= 1
    while last + 1 < len(line) and goes_on(line[last], line[last + 1]):
        last += 1
    if (last - first) % 2 == 0:
        return None
    head = line[at - 1 if (at - first) % 2 else at + 1]
    others = sum(_is_label(p) and not p.has_value for p in heads)
    return head if _is_label(head) or others > (last - first == 1) else None


def _may_head(head: Phrase, value: Phrase) -> bool:
    key = head.label.key if head.label.key in EXPORT.by_key else ""
    return not (key and value.is_value) or value_of(key, value) is not None


def _is_label(words: Phrase) -> bool:
    return bool(words.label.key or words.label.whose) or meaning_of(header_key(words.text)) is Meaning.ADDED


def _is_taken(head: Phrase, other: Phrase, value: Phrase) -> bool:
    """Tell whether another phrase of the value's row stands under the label, or nearer to it."""
    if other is value or (is_aside(other) and not other.is_value):
        return False
    is_between = (other.box.left < value.box.left) == (head.box.left < value.box.left)
    return other.box.overlap(head.box) > 0 or (
        is_between
        and other.box.right > head.box.left
        and other.box.left < max(head.box.right, value.box.left)
    )
