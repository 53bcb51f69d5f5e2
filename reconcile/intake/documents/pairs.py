"""Pairs each value with the labels that may be its own: to its left, above it, or both, as in a grid."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile
from typing import Any

from reconcile.core.text import header_key, is_unit, table_key
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.headers import CONTRACT_NAME, LOOSE_TOTALS
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.intake.documents.labels import NO_LABEL, Label, Labels, Whose
from reconcile.intake.documents.phrases import Box, Phrase, around, as_date, rows_of
from reconcile.intake.tables import dates, values

# From this cost on, a figure is not where its label's would be.
FAR = 2
# The key of a figure that only says that a label of the period's first day is there, read or not.
HAS_START = "has-start"
_STARTS = ("period", "period_start", "previous_reading_date")
_TALLEST_GRID = 14
# In heights of a letter.
_WIDEST_LEADING, _WIDEST_COLUMN = 3.2, 14
_ASIDE = re.compile(
    r"[(\[]?(?:[A-H]表?|料金表[A-H]|一?式|[ヶか]?月|円|.?[税課].?|\(?\d+%?|から|まで|[(\[].*[)\]])[)\]]?"
)
_TRANSLATION = re.compile(r"\(?[A-Z][a-z]{2}[A-Za-z .]*\)?")
# A label of something that is not read, and so neither a name nor the heading of other labels.
_ANY_LABEL = re.compile(
    r"(?:番号|No\.?|コード|場所|住所|[^1-9一二三]種|種別|種類|区分|方法|[^ ]日|期限|数|検針員|担当者?)$"
)
_OF_A_CODE = re.compile(r"(?:番号|No\.?|コード)$")
# It heads the next block, and is not the value of the label above it.
_HEADING = re.compile(
    r"^[■□●◆◇▼]|^(?:今[回月]|当月)の|(?:状況|内容|内訳|明細|情報|お知らせ|ご案内|について)\W?$"
)
_DAY_OF = {"current_index": "reading_date", "previous_index": "previous_reading_date"}
_THIS_TIME = re.compile("(?:今回|[当今]月|ガス)(?:分|検針)?")
# In a row of items, what 単価 is for each kind of line.
_PRICE_OF = {"adjustment_amount": "adjustment", "subsidy_amount": "subsidy", "basic": "", "discount": ""}
_KINDS: dict[object, tuple[str, ...]] = {
    dates.loose_day: ("day",),
    dates.span: ("span", "day"),
    dates.month: ("month",),
    values.identifier: ("code", "number", "text"),
}


@dataclass(frozen=True, eq=False, slots=True)
class Figure:
    """A value as one label would have it. With no key, it is an amount under words that name no column."""

    key: str
    value: Any
    # The label and the value, as printed.
    header: str
    text: str
    page: int
    # None for what a person typed, or was worked out.
    box: Box | None = None
    label: Label = NO_LABEL
    # How poorly its position suits the label. 0 is next to it.
    cost: float = 0
    # Of the label and the value together.
    extent: Box | None = None
    # Whose the block is that it stands in.
    block: Whose = Whose.THIS_BILL
    is_corrected: bool = False

    @property
    def is_own(self) -> bool:
        return self.block is Whose.THIS_BILL and not self.label.is_foreign

    @property
    def is_plain(self) -> bool:
        """Its words and its position leave no doubt of what it is."""
        return self.is_own and self.cost < FAR and not self.label.is_guess


def value_of(key: str, phrase: Phrase) -> Any:
    """Return what the column's own parser makes of it, or None if it is not of that kind."""
    column = EXPORT.by_key.get(key)
    parse = column.parse if column else values.unit_price
    kinds = _KINDS.get(parse, ("number",) if isinstance(parse, values.Number) else ("text",))
    if parse in (dates.loose_day, dates.month) and phrase.kind not in kinds:
        text = as_date(phrase, parse is dates.month)
        phrase = (
            replace(phrase, text=text, kind="day" if parse is dates.loose_day else "month")
            if text
            else phrase
        )
    if phrase.kind not in kinds or (parse is values.identifier and not _is_identifier(phrase.text)):
        return None
    try:
        return (dates.loose_day if phrase.kind == "day" else parse)(phrase.text)
    except values.Refusal:
        return None


def _is_identifier(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9A-Za-z -]*[0-9][0-9A-Za-z-]*", text)) and not text.endswith("m3")


def figure_of(value: Phrase, label: Label, named: Phrase, cost: float = 0) -> Figure | None:
    if value.text.endswith("/m3") and label.key in _PRICE_OF:
        label = label._replace(
            key=_PRICE_OF[label.key] or "unit_price", is_guess=label.is_guess or not _PRICE_OF[label.key]
        )
    key = label.key if label.key in EXPORT.by_key else ""
    if (parsed := value_of(key, value)) is None:
        return None
    extent = around((value.box, named.box))
    return Figure(key, parsed, named.text, value.text, value.page, value.box, label, cost, extent)


def figures_in(phrases: Sequence[Phrase], labels: Labels) -> list[Figure]:
    """Return every way to read each value. Those with no label are kept too, under no header."""
    grid = _Grid(phrases, labels)
    found = [figure for phrase in phrases for figure in grid.readings(phrase) if figure]
    starts = (p for p in phrases if p.label.key in _STARTS and not p.label.is_foreign)
    return found + [Figure(HAS_START, None, "", "", p.page, p.box, cost=FAR, extent=p.box) for p in starts]


def unlabelled(value: Phrase, cost: float) -> Figure | None:
    """Return what its form alone says that it may be."""
    key = {"span": "period", "month": "billing_month", "day": "paid_date", "code": "invoice_id"}.get(
        value.kind
    )
    if value.kind == "number":
        key = "usage" if value.text.endswith("m3") and "/" not in value.text else ""
        key = "days" if re.search("日間?$", value.text) else "unit_price" if "/" in value.text else key
        key = key or ("unit_price" if value.is_factor else "")
    figure = None if key is None else figure_of(value, Label(key, is_guess=True), value, cost)
    return figure and replace(figure, header="")


def _is_aside(phrase: Phrase) -> bool:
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


class _Grid:
    def __init__(self, phrases: Sequence[Phrase], labels: Labels) -> None:
        self._labels, self._rows = labels, _banded(rows_of(phrases))
        self._row_of = {phrase: at for at, row in enumerate(self._rows) for phrase in row}
        # A value of another kind is another block's.
        for label in (phrase for phrase in phrases if phrase.has_value and phrase.label.is_known):
            after = takewhile(lambda p: p.is_value or _is_aside(p), self.beside(label, leftwards=False))
            key = label.label.key if label.label.key in EXPORT.by_key else ""
            label.has_value = any(value_of(key, value) is not None for value in after)

    def beside(self, phrase: Phrase, leftwards: bool) -> list[Phrase]:
        """Return those that are level with it on one side, the nearest first."""
        at, box = self._row_of[phrase], phrase.box
        near = (other for row in self._rows[max(at - 1, 0) : at + 2] for other in row if other is not phrase)
        level = (
            other
            for other in near
            if other.box.is_level_with(box) and (other.box.left < box.left) == leftwards
            if other.box.overlap(box) < phrase.size
        )
        return sorted(
            level, key=lambda other: -other.box.overlap(box) + 4 * abs(other.box.middle - box.middle)
        )

    def _left(self, value: Phrase) -> tuple[Phrase | None, list[Phrase]]:
        """Return the words to its left, and the values between."""
        between: list[Phrase] = []
        lefts = [other for other in self.beside(value, leftwards=True) if not _is_aside(other)]
        for at, other in enumerate(lefts):
            if other.is_value:
                between.append(other)
            elif (not other.label.key and at + 1 < len(lefts) and self._is_remark(other, lefts[at + 1])) or (
                not (other.label.key or other.label.whose) and _heads_row(lefts[-1]) and at == len(lefts) - 2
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
            *_PRICE_OF,
        )
        return is_line and not words.label.whose and not before.has_value and not self._has_below(before)

    def _has_below(self, label: Phrase) -> bool:
        below = self._rows[self._row_of[label] + 1 : self._row_of[label] + 2]
        return any(o.is_value and o.box.overlap(label.box) > 0 for row in below for o in row)

    def _above(self, value: Phrase) -> Iterator[tuple[Phrase, float, int]]:
        """Yield the words that may head its column, each with a cost and the number of values between."""
        top, passed, own = value.box.top, 0, self._rows[self._row_of[value]]
        last_row, at = top, self._row_of[value]
        near = (p for row in reversed(self._rows[max(at - 3, 0) : at]) for p in row)
        first = next((p for p in near if p.box.overlap(value.box) > 0), None)
        is_under_words = first and first.label.is_known and not first.has_value and _may_head(first, value)
        is_under_words = first and is_under_words and top - first.box.bottom < 2.4 * value.size
        for row in reversed(self._rows[: self._row_of[value]]):
            bottom = max(other.box.bottom for other in row)
            if passed > _TALLEST_GRID or last_row - bottom > _WIDEST_LEADING * value.size * (
                1 + bool(passed)
            ):
                return
            # Past a blank cell, a label is no longer the value's alone.
            passed = passed or int(top - bottom > _WIDEST_LEADING * value.size)
            last_row = row[0].box.top
            over = max(row, key=lambda other: (other.box.overlap(value.box), not other.is_value))
            if over.box.overlap(value.box) > 0:
                if not (over.is_value or _is_aside(over)):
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
        at = self._row_of[head]
        near = (p for row in self._rows[max(at - 1, 0) : at + 1] for p in row if p.box.overlap(head.box) > 0)
        stack = [p for p in near if p.label.is_known and not p.has_value]
        stack = [p for p in stack if abs(p.box.middle - head.box.middle) < 2.6 * head.size]
        if len(stack) != 2 or head not in stack or passed > 1:
            return head, cost, passed
        upper, lower = sorted(stack, key=lambda p: p.box.top)
        if passed:
            return lower, cost, 0
        return upper if lower.text.startswith("(") or self._has_below(value) else head, cost, 0

    def _below(self, value: Phrase) -> Iterator[Figure | None]:
        """A card may have its caption under the figure."""
        at = self._row_of[value]
        for label in (p for row in self._rows[at + 1 : at + 2] for p in row if p.label.is_known):
            is_close = (
                label.box.overlap(value.box) > 0 and label.box.top - value.box.bottom < 1.5 * label.size
            )
            after = self._rows[at + 2 : at + 3]
            is_heading = self._has_below(label) and after[0][0].box.top - label.box.bottom < 1.8 * label.size
            if is_close and not label.has_value and not is_heading:
                yield figure_of(value, label.label, label, 1)

    def readings(self, phrase: Phrase) -> Iterator[Figure | None]:
        if not phrase.is_value:
            yield from (
                () if phrase.label.is_known or _ANY_LABEL.search(phrase.text) else self._as_name(phrase)
            )
            return
        left, between = self._left(phrase)
        heads = [head for head in self._above(phrase) if not self._is_past_grid(phrase, head[0])]
        found = [figure for figure in self._labelled(phrase, left, between, heads) if figure]
        if not (found or left or any(head.label.key and not head.has_value for head, _, _ in heads)):
            found = [figure for figure in self._below(phrase) if figure]
        yield from found
        is_settled = any(f.label.is_known and f.cost < FAR for f in found) or self._is_factor(phrase, heads)
        if phrase.kind == "number" and not is_settled:
            named = left if left and (not between or not heads or _is_amounts(heads[0][0])) else None
            if named := named or (heads[0][0] if heads and not heads[0][2] else None):
                yield figure_of(phrase, named.label._replace(key=""), named)
        if not any(figure.label.is_known for figure in found) and (bare := unlabelled(phrase, FAR)):
            # 33日 in 10月16日~11月17日(33日) is the period's own.
            owner = left or (heads[0][0] if heads else None)
            if owner and owner.label.is_foreign and phrase.kind != "month":
                label = bare.label._replace(whose=owner.label.whose)
                bare = replace(bare, label=label, extent=around((owner.box, phrase.box)))
            yield bare

    def _is_past_grid(self, value: Phrase, head: Phrase) -> bool:
        """Tell whether the columns of 今回 and 前回 have ended above it."""
        first, last = self._row_of[head], self._row_of[value]
        if not (head.label.is_foreign and _heads_row(head)) or last - first < 2:
            return False
        own = next((p for p in self._rows[first] if _THIS_TIME.fullmatch(header_key(p.text))), None)
        if not own:
            return False
        span, rows = around((own.box, head.box)), self._rows[first : last + 1]

        def is_filled(row: Sequence[Phrase]) -> bool:
            cells = [p for p in row if p.box.right > span.left and not _is_aside(p)]
            return len(cells) > 1 and all(p.is_value for p in cells)

        end = max((at for at, row in enumerate(rows) if is_filled(row)), default=0)
        steps = [below[0].box.middle - above[0].box.middle for above, below in pairwise(rows)]
        has_words = any(p.label.whose and p.box.overlap(span) > 0 for row in rows[end + 1 : -1] for p in row)
        return end > 0 and (has_words or max(steps[end:], default=0) > 1.3 * max(steps[:end]))

    def _is_factor(self, value: Phrase, heads: list[tuple[Phrase, float, int]]) -> bool:
        """Tell whether it is a quantity or a price on the way to a row's amount."""
        if heads and not heads[0][0].has_value:
            return value.is_factor or header_key(heads[0][0].text) in ("数量", "単価")
        after = [other for other in self.beside(value, leftwards=False) if not _is_aside(other)]
        return value.is_factor or any(other.kind == "number" for other in after[:1])

    def _as_name(self, name: Phrase) -> Iterator[Figure | None]:
        for label in self.beside(name, leftwards=True)[:1]:
            # In 料金表 A B C, the letters head the columns of a list of prices.
            after = self.beside(name, leftwards=False) if label.label.key == "table" else ()
            if label.label.key and not any(re.fullmatch("[a-z]", table_key(p.text)) for p in after):
                yield figure_of(name, label.label, label)
        row = next((p.label for p in self.beside(name, leftwards=True)[-1:] if _heads_row(p)), NO_LABEL)
        heads = list(self._above(name))
        while row.whose and heads and not heads[0][0].label.key:
            heads = list(self._above(heads[0][0]))  # It is another row's name.
        for head, cost, passed in () if _HEADING.search(name.text) else heads:
            if head.label.key and not passed and not head.has_value:
                after = self.beside(head, leftwards=False)[:1]
                has_name = any(not other.label.key and not other.label.whose for other in after)
                is_label = name.has_value and not any(other.label.key for other in after)
                is_label &= not any(other.label.key for other in self.beside(head, leftwards=True)[:1])
                is_label &= not (head.label.key == "tariff" and CONTRACT_NAME.search(name.text))
                whose = head.label._replace(whose=row.whose) if row.is_foreign else head.label
                yield figure_of(name, whose, head, cost + 0.5 + has_name + is_label * FAR)

    def _labelled(
        self,
        value: Phrase,
        left: Phrase | None,
        between: list[Phrase],
        heads: list[tuple[Phrase, float, int]],
    ) -> Iterator[Figure | None]:
        head = heads[0][0] if heads and not heads[0][0].has_value else None
        # 前年同月 with no 当月 to match is one figure's label, and heads no column or row.
        if head and head.label.is_foreign and not between and self._is_lone(head, as_column=True):
            head = None
        if left and left.label.is_foreign and between and head and not heads[0][2] and self._is_lone(left):
            left = None
        crossed = self._crossed(left, head, value) if left and head else None
        if left and (line := self._about_bracket(left, value, between)):
            column = next((f.label for f in crossed or () if f and f.label.is_foreign), line)
            yield figure_of(value, line._replace(whose=column.whose), left)
            return
        if crossed is not None:
            yield from crossed
            return
        by_left = None
        if part := self._part(value, left, between, heads):
            yield part
            return
        if (
            left
            and left.label.key == "total"
            and "ガス" in left.text
            and re.fullmatch(r"[\d,.]+m3", value.text)
        ):
            yield figure_of(value, left.label._replace(key="usage"), left, 1)
        if value.kind == "day" and left and left.label.key in _DAY_OF:
            yield figure_of(value, left.label._replace(key=_DAY_OF[left.label.key]), left, 0.5)
        if value.kind == "span" and (named := left or head) and named.label.key == "reading_date":
            yield figure_of(value, named.label._replace(key="period"), named, 0.5)
        if value.kind == "day" and not left and (first := self._period_above(value)):
            yield figure_of(value, first.label, first)
        if left and left.label.key:
            passed = [v for v in between if not v.is_factor and value_of(left.label.key, v) is not None]
            passed = [v for v in passed if v.text.endswith("/m3") <= (left.label.key not in _PRICE_OF)]
            # Two days under 使用期間 are its two ends.
            cost: float = FAR * (len(passed) * (left.label.key != "period") + value.is_factor)
            is_factor_of_line = value.is_factor and left.label.key not in ("unit_price", "usage")
            yield (by_left := None if is_factor_of_line else figure_of(value, left.label, left, cost))
        elif left and all(other.kind == "day" != value.kind for other in between):
            yield from self._completed(left, value)
            yield None if between else self._qualified(left, value)
        for above, cost, rows in heads:
            if not above.label.key:
                yield from () if rows or above.has_value else self._completed(above, value)
                continue
            is_taken = bool(by_left and not between) or bool(left and not between and left.has_value and rows)
            # The number beside メーター番号 is not that of a heading off to one side.
            is_taken |= bool(cost and left and not between and _OF_A_CODE.search(left.text))
            label = above.label
            if left and left.label.is_foreign and not left.label.key:
                label = label._replace(whose=left.label.whose)
            is_period = label.key == "period" and rows == 1 and value.kind == "day"
            if not (above.has_value and (is_taken or rows)) and rows < 4:
                far = FAR * (rows * (not is_period) + is_taken + above.has_value)
                yield figure_of(value, label, above, cost + far)

    def _is_lone(self, words: Phrase, as_column: bool = False) -> bool:
        at = self._row_of[words]
        near = (p for row in self._rows[max(at - 3, 0) : at + 4] for p in row if p is not words)
        in_line = (
            p for p in near if (p.box.is_level_with(words.box) if as_column else p.box.overlap(words.box) > 0)
        )
        return not any(p.label.whose and (not p.label.key or p.label.key == "billing_month") for p in in_line)

    def _about_bracket(self, words: Phrase, value: Phrase, between: list[Phrase]) -> Label | None:
        """In 従量料金(単位料金 209.33円) 2,511.96円, the label in the bracket has the first value."""
        if not (match := re.fullmatch(r"(.+)\(([^()]+)", words.text)):
            return None
        outer, inner = map(self._labels, match.groups())
        if not (outer.is_known and inner.is_known) or outer.key == inner.key or outer.is_foreign:
            return None
        if not between:
            return inner if any(p.is_value for p in self.beside(value, leftwards=False)[:1]) else None
        return outer if not value.is_factor and all(p.is_factor for p in between[:-1]) else None

    def _part(
        self,
        value: Phrase,
        left: Phrase | None,
        between: list[Phrase],
        heads: list[tuple[Phrase, float, int]],
    ) -> Figure | None:
        """Under 指示数(前回/今回), the first value is the one and the second the other."""
        places = [(left, len(between))] if left else []
        for head, _, passed in heads[:1]:
            before = takewhile(lambda p: p.is_value, self.beside(value, leftwards=True))
            places += (
                [] if head.has_value else [(head, passed + sum(p.box.overlap(head.box) > 0 for p in before))]
            )
        for words, at in places:
            if at < len(parts := self._labels.parts(words.text)):
                return figure_of(value, parts[at], words)
        return None

    def _period_above(self, day: Phrase) -> Phrase | None:
        """Return the label of a period that begins on the line above, and ends with this day."""
        at = self._row_of[day]
        days = (p for p in self._rows[at - 1] if at and p.kind == "day" and p.box.overlap(day.box) > 0)
        labels = (self._left(first)[0] for first in days)
        return next((label for label in labels if label and label.label.key == "period"), None)

    def _crossed(self, row: Phrase, column: Phrase, value: Phrase) -> list[Figure | None] | None:
        """Return what a row's and a column's headings say together, or None if they are no such headings."""
        if column.label.key == "usage" and re.fullmatch("[合小]?計", row.text):
            return [figure_of(value, column.label, row)]
        if not _heads_row(row) and (
            header_key(column.text) in ("数量", "単価")
            or _is_amounts(column)
            or self._heads_items(column, row)
        ):
            return self._item(row, column, value)
        for one, other in ((row, column), (column, row)):
            if not one.label.is_known and len(one.text) <= 8 and (one.label.whose or "前" in one.text):
                # Among other labels, 前年同月 is one of them.
                beside = (p for p in self._rows[self._row_of[one]] if p.label.is_known and not p.has_value)
                is_label = one is column and sum(p.box.overlap(row.box) < 0 for p in beside) > 0
                if is_label or _ANY_LABEL.search(one.text) or re.search("領収[証書]", one.text):
                    continue
                both = self._labels(one.text.removesuffix("検針") + other.text)
                if not both.is_known:
                    both = other.label._replace(whose=one.label.whose)
                is_heading = one.label.is_foreign or _THIS_TIME.fullmatch(header_key(one.text))
                if both.is_known and is_heading and (figure := figure_of(value, both, other)):
                    return [replace(figure, header=one.text + other.text, extent=value.box)]
        return None

    def _heads_items(self, column: Phrase, row: Phrase) -> bool:
        is_factor = column.label.is_known and column.label.key in ("usage", "unit_price")
        is_line = row.label.key in ("volumetric", "total", *_PRICE_OF)
        return is_factor and is_line and any(map(_is_amounts, self.beside(column, leftwards=False)))

    def _item(self, row: Phrase, column: Phrase, value: Phrase) -> list[Figure | None] | None:
        """Read a cell of a row of 品目, 数量, 単価 and 金額."""
        line = row.label
        if value.kind != "number" or (line.key and value_of(line.key, replace(value, text="1")) is None):
            return None
        if _is_amounts(column):
            return [figure_of(value, line, row)] if line.key else []
        if line.key in ("usage", "unit_price", "current_index", "previous_index", "days"):
            return None
        is_gas = line.key in ("volumetric", "total") or value.text.endswith("m3")
        is_gas |= not line.key and bool(re.search("ガス|従量", row.text)) and not re.search("器|機", row.text)
        key = column.label.key
        key = (key if is_gas else "") if key == "usage" else _PRICE_OF.get(line.key, key if is_gas else "")
        figure = figure_of(value, Label(key, whose=line.whose), column) if key else None
        return [figure and replace(figure, extent=around((row.box, value.box)))]

    def _qualified(self, when: Phrase, value: Phrase) -> Figure | None:
        """Read a line such as ご使用量 今回 43 前回 11."""
        words = (p for p in self.beside(value, leftwards=True) if not (p.is_value or _heads_row(p)))
        label = next(words, None)
        if not (_heads_row(when) and label and label.label.is_known) or label.has_value:
            return None
        both = self._labels(when.text + label.text)
        figure = figure_of(value, both, label) if both.is_known else None
        return figure and replace(figure, header=when.text + label.text, extent=around((when.box, value.box)))

    def _completed(self, words: Phrase, value: Phrase) -> Iterator[Figure | None]:
        """今回 and 前回 alone are of the meter's readings, if the arithmetic agrees."""
        when = words.text.strip("[]()【】").removesuffix("検針")
        if len(when) <= 3 and re.search("[回月]", when):
            for ending in ("指針", "検針日"):
                if (label := self._labels(when + ending)).is_known and not label.is_foreign:
                    yield figure_of(value, label._replace(is_guess=True), words)


def _heads_row(words: Phrase) -> bool:
    """Tell whether it says whose a row is, as ガス and 電気 do."""
    return bool(words.label.whose) and not words.label.key and len(words.text) <= 4


def _is_amounts(head: Phrase) -> bool:
    return re.sub("税[抜別込]", "", header_key(head.text)) in LOOSE_TOTALS[:2]


def _in_turn(value: Phrase, own: Sequence[Phrase], above: Sequence[Phrase]) -> Phrase | None:
    """Return a value's heading where headings and values stand by turns, each off to one side of its own."""
    cells = [p for p in own if p is value or p.is_value or not _is_aside(p)]
    labelled = {cell for label, cell in pairwise(cells) if label.has_value and _is_label(label)}
    heads = [p for p in above if p.is_value or not _is_aside(p)]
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
    if other is value or (_is_aside(other) and not other.is_value):
        return False
    is_between = (other.box.left < value.box.left) == (head.box.left < value.box.left)
    return other.box.overlap(head.box) > 0 or (
        is_between
        and other.box.right > head.box.left
        and other.box.left < max(head.box.right, value.box.left)
    )
