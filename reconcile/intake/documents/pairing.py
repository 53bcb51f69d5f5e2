"""Pairs each value with the labels that may be its own: to its left, above it, or both, as in a grid."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from reconcile.core.text import header_key, table_key
from reconcile.intake.bills.headers import CONTRACT_NAME, LOOSE_TOTALS
from reconcile.intake.documents.grid import THIS_TIME, Grid, heads_row, is_aside
from reconcile.intake.documents.labels import GRAND_TOTAL, NO_LABEL, Label, Labels, Whose
from reconcile.intake.documents.pairs import FAR, HAS_START, PRICE_OF, Figure, figure_of, unlabelled, value_of
from reconcile.intake.documents.phrases import Phrase, around
from reconcile.intake.documents.trades import SUM, trade_of

_STARTS = ("period", "period_start", "previous_reading_date")
# A label of something that is not read, and so neither a name nor the heading of other labels.
_ANY_LABEL = re.compile(
    r"(?:番号|No\.?|コード|場所|住所|[^1-9一二三]種|種別|種類|区分|用 ?途|方法|[^ ]日|期限|数"
    r"|検針員|担当者?)$"
)
_NO_NAME = re.compile(
    rf"{_ANY_LABEL.pattern}|^を|^[はがのへに][^ぁ-ん]|。|[でま]す$|こちら|変更$|比べる$"
    r"|^(?:法人|個人|新規|継続)$"
)
OF_A_CODE = re.compile(r"(?:番号|No\.?|コード|電話|TEL|メーター?)$")
# It heads the next block, and is not the value of the label above it.
_HEADING = re.compile(
    r"^[■□●◆◇▼]|^(?:今[回月]|当月)の|(?:状況|内容|内訳|明細|情報|お知らせ|ご案内|について)\W?$"
)
_NET, _GROSS = re.compile("税[抜別]|本体"), re.compile("税込|計$")
# The month after these is not the slip's.
_OF_A_TERM = re.compile("期限|有効|満[期了]|設置|交換|取替|開始|製造|点検|改定|予定")
_OF_GAS = re.compile("ガス(?![ァ-ヶ器機警漏栓管給炊暖衣工])|従量")
_ENDS = ("から", "より", "まで")
_DAY_OF = {"current_index": "reading_date", "previous_index": "previous_reading_date"}


def figures_in(phrases: Sequence[Phrase], labels: Labels) -> list[Figure]:
    """Return every way to read each value. Those with no label are kept too, under no header."""
    pairing = _Pairing(Grid(phrases), labels)
    found = [figure for phrase in phrases for figure in pairing.readings(phrase) if figure]
    starts = (p for p in phrases if p.label.key in _STARTS and not p.label.is_foreign)
    return found + [Figure(HAS_START, None, "", "", p.page, p.box, cost=FAR, extent=p.box) for p in starts]


class _Pairing:
    def __init__(self, grid: Grid, labels: Labels) -> None:
        self._grid, self._labels = grid, labels

    def _below(self, value: Phrase) -> Iterator[Figure | None]:
        """A card may have its caption under the figure."""
        at = self._grid.row_of[value]
        for label in (p for row in self._grid.rows[at + 1 : at + 2] for p in row if p.label.is_known):
            is_close = (
                label.box.overlap(value.box) > 0 and label.box.top - value.box.bottom < 1.5 * label.size
            )
            after = self._grid.rows[at + 2 : at + 3]
            is_heading = (
                self._grid.has_below(label) and after[0][0].box.top - label.box.bottom < 1.8 * label.size
            )
            if is_close and not label.has_value and not is_heading:
                yield figure_of(value, label.label, label, 1)

    def readings(self, phrase: Phrase) -> Iterator[Figure | None]:
        if not phrase.is_value:
            yield from (
                () if phrase.label.is_known or _NO_NAME.search(phrase.text) else self._as_name(phrase)
            )
            return
        left, between = self._grid.left(phrase)
        heads = [head for head in self._grid.above(phrase) if not self._grid.is_past_grid(phrase, head[0])]
        found = [figure for figure in self._labelled(phrase, left, between, heads) if figure]
        if not (found or left or any(head.label.key and not head.has_value for head, _, _ in heads)):
            found = [figure for figure in self._below(phrase) if figure]
        yield from found
        is_settled = any(
            (f.label.is_known or f.key == "total_before_tax") and f.cost < FAR for f in found
        ) or self._is_factor(phrase, heads)
        if phrase.kind == "number" and not is_settled:
            named = (
                left
                if left
                and (not between or not heads or _is_amounts(heads[0][0]) or _GROSS.match(heads[0][0].text))
                else None
            )
            if named := named or (heads[0][0] if heads and not heads[0][2] else None):
                yield figure_of(phrase, named.label._replace(key=""), named)
        is_named = any(
            f.label.is_known and (f.cost < FAR or not (phrase.is_factor or phrase.text.endswith("m3")))
            for f in found
        )
        if not is_named and (bare := unlabelled(phrase, FAR)):
            # 33日 in 10月16日~11月17日(33日) is the period's own.
            owner = left or (heads[0][0] if heads else None)
            if owner and owner.label.is_foreign and phrase.kind != "month":
                label = bare.label._replace(whose=owner.label.whose)
                bare = replace(bare, label=label, extent=around((owner.box, phrase.box)))
            if phrase.kind == "code" and owner and OF_A_CODE.search(owner.text):
                bare = replace(bare, cost=2 * FAR)
            if phrase.kind == "day":
                after = (p.text for p in self._grid.beside(phrase, leftwards=False)[:1] if p.text in _ENDS)
                over = [heads[0][0].text] if heads and not heads[0][0].has_value else []
                own = [left.text] if left and not (between and over) else []
                bare = replace(
                    bare, words=" ".join((*own, *(() if left and left.label.is_known else over), *after))
                )
            if not (phrase.kind == "month" and owner and _OF_A_TERM.search(owner.text)):
                yield bare

    def _is_factor(self, value: Phrase, heads: list[tuple[Phrase, float, int]]) -> bool:
        """Tell whether it is a quantity or a price on the way to a row's amount."""
        if heads and not heads[0][0].has_value:
            return value.is_factor or header_key(heads[0][0].text) in ("数量", "単価")
        after = [other for other in self._grid.beside(value, leftwards=False) if not is_aside(other)]
        return value.is_factor or any(other.kind == "number" for other in after[:1])

    def _as_name(self, name: Phrase) -> Iterator[Figure | None]:
        lefts = self._grid.beside(name, leftwards=True)
        # 契約種別 / 用途 is one label.
        is_second = len(lefts) > 1 and lefts[0].box.overlap(lefts[1].box) > -3 * name.size
        is_second = is_second and not lefts[0].label.key and bool(_ANY_LABEL.search(lefts[0].text))
        for label in lefts[is_second:][:1]:
            # In 料金表 A B C, the letters head the columns of a list of prices.
            after = self._grid.beside(name, leftwards=False) if label.label.key == "table" else ()
            if label.label.key and not any(re.fullmatch("[a-z]", table_key(p.text)) for p in after):
                yield figure_of(name, label.label, label)
        row = next((p.label for p in self._grid.beside(name, leftwards=True)[-1:] if heads_row(p)), NO_LABEL)
        heads = list(self._grid.above(name))
        while row.whose and heads and not heads[0][0].label.key:
            heads = list(self._grid.above(heads[0][0]))  # It is another row's name.
        for head, cost, passed in () if _HEADING.search(name.text) else heads:
            if head.label.key and not passed and not head.has_value:
                after = self._grid.beside(head, leftwards=False)[:1]
                has_name = any(not other.label.key and not other.label.whose for other in after)
                is_label = name.has_value and not any(other.label.key for other in after)
                is_label &= not any(other.label.key for other in self._grid.beside(head, leftwards=True)[:1])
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
        if head and head.label.is_foreign and not between and self._grid.is_lone(head, as_column=True):
            head = None
        if (
            left
            and left.label.is_foreign
            and between
            and head
            and not heads[0][2]
            and self._grid.is_lone(left)
        ):
            left = None
        crossed = self._crossed(left, head, value) if left and head else None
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
        if value.kind == "day" and not left and (first := self._grid.period_above(value)):
            yield figure_of(value, first.label, first)
        if left and left.label.key:
            passed = [v for v in between if not v.is_factor and value_of(left.label.key, v) is not None]
            passed = [v for v in passed if v.text.endswith("/m3") <= (left.label.key not in PRICE_OF)]
            # Two days under 使用期間 are its two ends.
            is_factor_of_line = value.is_factor and left.label.key not in ("unit_price", "usage")
            is_factor_of_line &= left.label.key != "basic" or bool(between)
            # After 単位料金 200.50円 × 43m3 comes what that gives.
            passed += (
                between[-1:] if left.label.key == "unit_price" and between and between[-1].is_factor else ()
            )
            is_far = value.is_factor and bool(between or not value.in_bracket)
            cost: float = FAR * (len(passed) * (left.label.key != "period") + is_far)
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
            is_taken |= bool(cost and left and not between and OF_A_CODE.search(left.text))
            label = above.label
            if left and left.label.is_foreign and not left.label.key:
                label = label._replace(whose=left.label.whose)
            is_period = label.key == "period" and rows == 1 and value.kind == "day"
            if not (above.has_value and (is_taken or rows)) and rows < 4:
                far = FAR * (rows * (not is_period) + is_taken + above.has_value)
                yield figure_of(value, label, above, cost + far)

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
            before = takewhile(lambda p: p.is_value, self._grid.beside(value, leftwards=True))
            places += (
                [] if head.has_value else [(head, passed + sum(p.box.overlap(head.box) > 0 for p in before))]
            )
        for words, at in places:
            if at < len(parts := self._labels.parts(words.text)):
                return figure_of(value, parts[at], words)
        return None

    def _crossed(self, row: Phrase, column: Phrase, value: Phrase) -> list[Figure | None] | None:
        """Return what a row's and a column's headings say together, or None if they are no such headings."""
        if column.label.key == "usage" and re.fullmatch("[合小]?計", row.text):
            return [figure_of(value, column.label, row)]
        if (taxed := self._by_tax(row, column, value)) is not None:
            return taxed
        if not heads_row(row) and (
            header_key(column.text) in ("数量", "単価")
            or _is_amounts(column)
            or self._heads_items(column, row)
        ):
            return self._item(row, column, value)
        for one, other in ((row, column), (column, row)):
            if not one.label.is_known and len(one.text) <= 8 and (one.label.whose or "前" in one.text):
                # Among other labels, 前年同月 is one of them.
                beside = (
                    p for p in self._grid.rows[self._grid.row_of[one]] if p.label.is_known and not p.has_value
                )
                is_label = one is column and sum(p.box.overlap(row.box) < 0 for p in beside) > 0
                if is_label or _ANY_LABEL.search(one.text) or re.search("領収[証書]", one.text):
                    continue
                if one.label.whose is Whose.ANOTHER_TRADE and GRAND_TOTAL.search(other.text):
                    continue
                # A trade's 計 is its charge.
                noun = (
                    "料金"
                    if trade_of(replace(one, has_value=False)) and SUM.fullmatch(other.text)
                    else other.text
                )
                both = self._labels(one.text.removesuffix("検針") + noun)
                if not both.is_known:
                    both = other.label._replace(whose=one.label.whose)
                is_heading = one.label.is_foreign or THIS_TIME.fullmatch(header_key(one.text))
                if both.is_known and is_heading and (figure := figure_of(value, both, other)):
                    return [replace(figure, header=one.text + noun, extent=value.box)]
        return None

    def _by_tax(self, row: Phrase, column: Phrase, value: Phrase) -> list[Figure | None] | None:
        """Read a cell of a row that gives an amount before tax, its tax, and the two together."""
        heads = [p for p in self._grid.rows[self._grid.row_of[column]] if not p.has_value]
        at = next((at for at, p in enumerate(heads[:-1]) if p.label.key == "tax"), 0)
        if not (at and _NET.search(heads[at - 1].text) and _GROSS.search(heads[at + 1].text)):
            return None
        if column not in heads[at - 1 : at + 2] or row.label.key not in ("", "total", "late_price"):
            return None
        if column is heads[at + 1]:
            return [figure_of(value, row.label, row)] if row.label.key else []
        label = column.label if column is heads[at] else Label("total_before_tax")
        is_own = row.label.key == "total" and not row.label.is_foreign
        return [figure_of(value, label._replace(is_guess=not is_own), column)]

    def _heads_items(self, column: Phrase, row: Phrase) -> bool:
        is_factor = column.label.is_known and column.label.key in ("usage", "unit_price")
        is_line = row.label.key in ("volumetric", "total", *PRICE_OF)
        return is_factor and is_line and any(map(_is_amounts, self._grid.beside(column, leftwards=False)))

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
        is_gas |= not line.key and bool(_OF_GAS.search(row.text))
        key = column.label.key
        key = (key if is_gas else "") if key == "usage" else PRICE_OF.get(line.key, key if is_gas else "")
        figure = figure_of(value, Label(key, whose=line.whose), column) if key else None
        return [figure and replace(figure, extent=around((row.box, value.box)))]

    def _qualified(self, when: Phrase, value: Phrase) -> Figure | None:
        """Read a line such as ご使用量 今回 43 前回 11."""
        words = (p for p in self._grid.beside(value, leftwards=True) if not (p.is_value or heads_row(p)))
        label = next(words, None)
        if not (heads_row(when) and label and label.label.is_known) or label.has_value:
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


def _is_amounts(head: Phrase) -> bool:
    return re.sub("税[抜別込]", "", header_key(head.text)) in LOOSE_TOTALS[:2]
