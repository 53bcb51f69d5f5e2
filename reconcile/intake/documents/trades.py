"""Tells gas's figures from electricity's or water's, where each has a block under the same labels."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from reconcile.core.text import header_key
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.documents.labels import Whose
from reconcile.intake.documents.pairs import FAR, Figure
from reconcile.intake.documents.phrases import Box, Phrase, around

_HEADING = re.compile(
    r"\W*\d?(?:(?P<gas>(?:都市)?ガス)|電[気力]|でんき|灯油|[上下]*水道|下水|インターネット|光回線|(?:ケーブル)?テレビ|(?:携帯|固定)電話|モバイル)"
    r"(?:13a|[使利]用[量料]?|料金?|分|事業|契約|請求|検針|結果|計算|内[訳容]|明細|情報|状況|知らせ|案内|m3)*\W*"
)
SUM = re.compile("[合小]?計")
# In heights of a letter.
_OUT_OF_STEP = 5
_MOST_MARKS = 24


def trade_of(words: Phrase) -> Whose | None:
    """Return whose block it heads, if it names a trade and little else."""
    if not words.label.whose or words.has_value or words.label.whose is Whose.ANOTHER_TIME:
        return None
    match = _HEADING.fullmatch(header_key(re.sub(r"(?<=.)\(.*", "", words.text)))
    return match and (Whose.THIS_BILL if match["gas"] else Whose.ANOTHER_TRADE)


def by_trade(figures: Sequence[Figure], phrases: Sequence[Phrase]) -> list[Figure]:
    """Return them with each label that is printed once for each trade given to the trades in their order."""
    orders, heads = list(_orders(phrases)), {p.box for p in phrases if trade_of(p)}
    twins: defaultdict[tuple[str, str], dict[Box, Figure]] = defaultdict(dict)
    for f in figures if orders else ():
        is_shared = not re.search("ガス|電[気力]|水道", f.header) and Whose.ANOTHER_TIME is not f.label.whose
        if f.header and f.extent and f.cost < FAR and is_shared:
            twins[f.key, f.header][f.extent] = f
    whose: dict[Figure, Whose] = {}
    rows: list[tuple[list[Box], list[Whose]]] = []
    for same in (same for same in twins.values() if len({f.value for f in same.values()}) > 1):
        for order in orders:
            if boxes := _in_step(list(same), [box for box, _ in order], order[0][0] in heads):
                whose |= {same[box]: trade for box, (_, trade) in zip(boxes, order, strict=True)}
                rows += [(boxes, [trade for _, trade in order])] if boxes[0].is_level_with(boxes[1]) else []
                break
    found = (_given(figure, whose[figure]) if figure in whose else figure for figure in figures)
    return [_between(figure, rows) if len(rows) > 1 else figure for figure in found]


def _between(figure: Figure, rows: Sequence[tuple[list[Box], list[Whose]]]) -> Figure:
    """What stands between twins of blocks that are side by side is of their trade."""
    if not (box := figure.extent) or figure.label.whose is Whose.ANOTHER_TIME:
        return figure
    for at, whose in enumerate(rows[0][1]):
        block = around(boxes[at] for boxes, trades in rows if trades == rows[0][1])
        is_within = (
            block.top < box.middle < block.bottom and block.overlap(box) > box.right - box.left - box.height
        )
        if is_within and (whose is Whose.ANOTHER_TRADE or figure.block is Whose.ANOTHER_TRADE):
            return replace(figure, block=whose)
    return figure


def _given(figure: Figure, whose: Whose) -> Figure:
    label = figure.label
    if whose is Whose.THIS_BILL and figure.key == "total":
        label = label._replace(rank=min(label.rank, MIXED_TOTAL_RANK - 1))
    return replace(figure, block=whose, label=label)


def _orders(phrases: Sequence[Phrase]) -> Iterator[list[tuple[Box, Whose]]]:
    """Yield the places of the trades' headings, or of their usages, that stand in a row or in a column."""
    heads = [(p.box, whose) for p in phrases if (whose := trade_of(p))]
    usages: list[tuple[Box, Whose]] = []
    powers = [p for p in phrases if p.kind == "number" and re.search(r"\dkWh$", p.text)]
    for power in powers[:_MOST_MARKS]:
        volumes = (p for p in phrases if p.kind == "number" and re.search(r"\dm3$", p.text))
        gas = next((p for p in volumes if _is_in_line(p.box, power.box)), None)
        if gas and not usages:
            usages = [(power.box, Whose.ANOTHER_TRADE), (gas.box, Whose.THIS_BILL)]
    for marks in (heads[:_MOST_MARKS], usages):
        for first, _ in marks:
            row = sorted((m for m in marks if m[0].is_level_with(first)), key=lambda mark: mark[0].left)
            column = sorted((m for m in marks if m[0].overlap(first) > 0), key=lambda mark: mark[0].top)
            yield from (line for line in (row, column) if len({whose for _, whose in line}) > 1)


def _is_in_line(one: Box, other: Box) -> bool:
    return one.is_level_with(other) or one.overlap(other) > 0


def _in_step(twins: Sequence[Box], marks: Sequence[Box], is_headed: bool) -> list[Box]:
    """Return the twins in the order of the marks, if they are as far apart as those are."""
    is_across, size = marks[0].is_level_with(marks[1]), marks[0].height
    if len(twins) != len(marks):
        return []
    twins = sorted(twins, key=lambda box: box.left if is_across else box.top)
    for (mark, next_mark), (twin, next_twin) in zip(pairwise(marks), pairwise(twins), strict=True):
        down = (next_twin.top - twin.top) - (next_mark.top - mark.top)
        across = (next_twin.left - twin.left) - (next_mark.left - mark.left)
        if abs(down) > 2 * _OUT_OF_STEP * size or (is_across and abs(across) > _OUT_OF_STEP * size):
            return []
        # A heading opens its block, and a usage stands within it.
        edge = next_mark.top if is_headed else (mark.top + next_mark.top) / 2
        if not is_across and not twin.top < edge <= next_twin.bottom:
            return []
    return twins
