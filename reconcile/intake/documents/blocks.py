"""Which block of a page each figure stands in: this bill's, another month's, or electricity's or water's."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from reconcile.intake.documents.labels import GRAND_TOTAL, Whose
from reconcile.intake.documents.pairs import FAR, Figure
from reconcile.intake.documents.phrases import Box, Phrase, around, rows_of, widest_leading
from reconcile.intake.documents.trades import trade_of

# In heights of a letter.
_WIDEST_GAP, _UNDER_HEADING = 3.2, 3.5
_LONGEST_HEADING, _MOST_NEAR = 30, 120
_PAID = re.compile("^(?!.*(?:請求書|通知書|兼|予定)).*(?:振替|領収|入金|引落|払い?済)")
_FROM_THEN = re.compile("適用|改定|^(?:から|以降|より)")
_OPENS_RECEIPT = re.compile("(?:[前先]月|前回).*(?:下記|以下|次)の(?:とおり|通り|金額).*(?:領収|振[り]?替)")
_UNREAD = "unread"
# A heading that names one kind of figure says nothing of the others that happen to follow.
_ONLY = (
    (
        re.compile("単位料金|単価|料金表|調整"),
        ("unit_price", "basic", "adjustment", "subsidy", "table", "billing_month"),
    ),
    (re.compile("使用量(?!.*料金)"), ("usage", "days", "billing_month")),
    (re.compile("検針(?:予定)?日|予定日"), ("reading_date",)),
)


class _Part(NamedTuple):
    """A heading, or a figure with its label."""

    box: Box
    whose: Whose
    # The keys that it bears on, or none for all.
    keys: tuple[str, ...] = ()
    is_heading: bool = False
    # Its block goes on past lines that have no figure, as a trade's and a receipt's do.
    is_long: bool = False
    # It has a value of its own, as in 前月 3,205円, and says nothing of the lines below.
    is_of_row: bool = False


def in_blocks(figures: Sequence[Figure], phrases: Sequence[Phrase]) -> list[Figure]:
    """Return the figures with their blocks. Each is in that of what stands above it, up to a heading."""
    labelling = [
        f.extent for f in figures if f.extent and (f.cost < FAR or not f.header) and f.extent != f.box
    ]
    headings = [_heading(phrase) for phrase in phrases if _is_heading(phrase, labelling)]
    if any(heading.whose is Whose.ANOTHER_TRADE for heading in headings):
        # 料金内訳, once for each trade, ends no trade's block.
        texts = Counter(p.text for p in phrases if p.label.whose is Whose.THIS_BILL and "ガス" not in p.text)
        shared = {p.box for p in phrases if texts[p.text] > 1}
        headings = [heading for heading in headings if heading.box not in shared]
    headings = _from_the_margin(phrases, headings, figures)
    months = [phrase for phrase in phrases if phrase.kind == "month"]
    paid = [
        p.box
        for p in phrases
        if _PAID.search(p.text) and not p.label.key
        if not p.has_value or any(_is_beside(p.box, month.box) for month in months)
    ][:_MOST_NEAR]
    # 10月分 振替結果 heads a receipt.
    counts = Counter(_number(m) for m in months if not any(_is_beside(box, m.box) for box in paid))
    title = max(months, key=lambda month: counts[_number(month)], default=None)
    others = [m.box for m in months if title and (_number(m) != _number(title) or _years(m, title) > 1)]
    receipts = {month for month in others if any(box.is_level_with(month) for box in paid)}
    headings += [
        _Part(around((month, box)), Whose.ANOTHER_TIME, is_heading=True, is_long=True)
        for month in others
        for box in paid
        if _is_beside(box, month)
    ]
    headings += [
        _Part(p.box, Whose.ANOTHER_TIME, is_heading=True, is_long=True)
        for p in phrases
        if _OPENS_RECEIPT.search(p.text)
    ]
    # A receipt may have a column or a row for each trade.
    trades = {p.box for p in phrases if trade_of(p) is Whose.THIS_BILL and len(p.text) <= 4}
    opened = [h.box for h in headings if h.is_long and h.whose is Whose.ANOTHER_TIME]
    headings = [
        h
        for h in headings
        if not (
            h.box in trades and any(0 < h.box.top - box.top < _UNDER_HEADING * box.height for box in opened)
        )
    ]
    # 12月分の単位料金 heads next month's prices.
    headings += [
        _Part(p.box, Whose.ANOTHER_TIME, _ONLY[0][1], is_heading=True)
        for p in phrases
        if (_ONLY[0][0].search(p.text) or _FROM_THEN.search(p.text)) and not p.has_value
        if any(month.is_level_with(p.box) and month.overlap(p.box) > -p.size for month in others)
    ]
    if len(headings) < _MOST_NEAR:
        headings = [_widened(heading, phrases) for heading in headings]
    earlier = _earlier_rows(figures)
    if all(heading.whose is Whose.THIS_BILL for heading in headings) and not (others or earlier):
        return list(figures)
    leading = widest_leading(rows_of(phrases))
    placed, found = list[_Part](), []
    # What no column reads, such as 478kWh, still carries its block down the page.
    read = {figure.box for figure in figures}
    unread = [
        Figure(_UNREAD, None, "", "", p.page, p.box, extent=p.box)
        for p in phrases
        if p.box not in read and not p.label.whose
    ]
    order = {p.box: at for at, p in enumerate(p for row in rows_of(phrases) for p in row)}
    for figure in sorted([*figures, *unread], key=lambda f: order[f.box] if f.box else 0):
        assert figure.box and figure.extent
        over = _over(figure.extent, figure.box, [*headings, *placed[-_MOST_NEAR:]], leading)
        part = (
            over._replace(box=figure.extent, is_heading=False)
            if over
            else _Part(figure.extent, Whose.THIS_BILL)
        )
        if figure.key == _UNREAD:
            placed += [part] if over and (part.is_long or part.whose is not Whose.ANOTHER_TIME) else []
            continue
        if figure.label.whose is Whose.THIS_BILL and _outranks(figure.header, part.whose):
            part = _Part(figure.extent, Whose.THIS_BILL)
        if figure.key.startswith("previous_") and part.whose is Whose.ANOTHER_TIME:
            part = _Part(figure.extent, Whose.THIS_BILL)
        is_earlier = figure.is_under_label and any(map(figure.box.is_level_with, earlier))
        if (
            is_earlier
            or (figure.box in others and len(others) > 1)
            or any(_is_headed_by(figure, month, month in receipts) for month in others)
        ):
            found.append(replace(figure, block=Whose.ANOTHER_TIME))
            placed += [part] if part.is_long and part.whose is Whose.ANOTHER_TIME else []
            continue
        if figure.cost < FAR or not figure.header:
            placed.append(part)
        found.append(
            replace(figure, block=part.whose) if figure.key in part.keys or not part.keys else figure
        )
    return found


def _earlier_rows(figures: Sequence[Figure]) -> list[Box]:
    """Return the days, a month apart and under one label, of a list of the bills before this one."""
    columns: defaultdict[float, dict[int, Box]] = defaultdict(dict)
    for f in (f for f in figures if f.key in ("reading_date", "period") and f.is_own and f.box and f.extent):
        assert f.box and f.extent
        month = (f.value[1] if type(f.value) is tuple else f.value).month
        columns[f.extent.top][month] = f.box
    alone = {month for months in columns.values() if len(months) == 1 for month in months}
    return [
        box
        for months in columns.values()
        if len(months) > 1 and any(month % 12 + 1 in alone for month in months)
        for month, box in months.items()
        if month not in alone and (month % 12 + 1 in alone or month % 12 + 1 in months)
    ]


def _from_the_margin(
    phrases: Sequence[Phrase], headings: list[_Part], figures: Sequence[Figure]
) -> list[_Part]:
    """Put each heading that stands beside its block, at its top or its middle, over the block."""
    heads = {
        f.header for f in figures if f.is_under_label and not f.cost and f.label.whose is Whose.ANOTHER_TIME
    }
    short = [
        p
        for p in phrases
        if p.label.whose
        and len(p.text) <= 4
        and not (p.has_value or p.label.key == "total" or p.text in heads)
    ]
    for first in short if len(short) < _MOST_NEAR else ():
        sides = [p for p in short if p.box.overlap(first.box) > 0]
        right = max(side.box.right for side in sides)
        if len({side.label.whose for side in sides}) < 2 or sides[0] is not first:
            continue
        rows = rows_of([p for p in phrases if p not in sides and p.box.right > first.box.left])
        lines = [around(p.box for p in row) for row in rows]
        if any(first.box.top < line.middle < sides[-1].box.bottom and line.left < right for line in lines):
            continue
        top = first.box.top
        for line in reversed([line for line in lines if line.top < top]):
            if line.left < right or top - line.bottom > 1.6 * first.size:
                break
            top = line.top
        is_centred = first.box.top - top > first.size / 2
        headings = [part for part in headings if all(part.box != side.box for side in sides)]
        for before, side in zip([None, *sides], sides, strict=False):
            start = (top if is_centred else side.box.top) - side.size / 2
            gaps = [
                (lower.top - upper.bottom, lower.top)
                for upper, lower in pairwise(lines)
                if before and before.box.middle < lower.top < side.box.bottom
            ]
            if len(gaps) > 1 and max(gaps)[0] > sorted(gaps)[-2][0] + side.size / 2:
                start = max(gaps)[1] - side.size / 2
            if (begun := next((line for line in lines if line.top > start), None)) and side.label.whose:
                over = begun._replace(top=begun.top - side.size / 4, bottom=begun.top)
                headings.append(_Part(over, side.label.whose, is_heading=True))
                top = 2 * side.box.middle - begun.top + side.size / 2
    return headings


def _widened(heading: _Part, phrases: Sequence[Phrase]) -> _Part:
    """A heading that is centred over its block is as wide as the block."""
    box, size = heading.box, heading.box.height
    below = [p.box for p in phrases if 0 < p.box.top - box.bottom < _UNDER_HEADING * size]
    if not below or any(abs(other.left - box.left) < size / 2 for other in below):
        return heading
    whole, centre = around(below), (box.left + box.right) / 2
    reach = min(centre - whole.left, whole.right - centre) + 2 * size
    beside = (p.box for p in phrases if p.box.is_level_with(box) and p.box.overlap(box) < -_WIDEST_GAP * size)
    reach = min([reach, *(max(other.left - centre, centre - other.right) - size for other in beside)])
    return heading._replace(
        box=box._replace(left=min(box.left, centre - reach), right=max(box.right, centre + reach))
    )


def _is_beside(words: Box, month: Box) -> bool:
    return words.is_level_with(month) and words.overlap(month) > -_WIDEST_GAP * words.height


def _number(month: Phrase) -> int:
    return int(re.findall(r"\d+", month.text)[-1])


def _years(*months: Phrase) -> int:
    return len({year for month in months for year in re.findall(r"20\d\d", month.text)})


def _is_headed_by(figure: Figure, month: Box, is_receipt: bool) -> bool:
    """Tell whether it is in a month's row or column, as in a table of earlier bills."""
    box = figure.box
    if not box or box == month or figure.key == "billing_month":
        return False
    if box.is_level_with(month):
        # 12月分の単位料金は… begins with its month.
        is_named = bool(figure.extent and figure.extent.left == month.left and figure.key == "unit_price")
        is_named |= bool(is_receipt and figure.extent and figure.extent.overlap(month) > -2 * box.height)
        return month.right <= box.left and (figure.is_under_label or is_named or not figure.header)
    return box.overlap(month) > 0 and 0 < box.top - month.top < 4 * box.height and figure.cost >= FAR


def _outranks(header: str, block: Whose) -> bool:
    """ガス料金 is gas under any heading, but it may be last month's. 今回指針 may be the water meter's."""
    if block is Whose.ANOTHER_TRADE:
        return "ガス" in header or bool(GRAND_TOTAL.search(header))
    return bool(re.search("今回|[当今]月", header))


def _is_heading(phrase: Phrase, labelling: Sequence[Box]) -> bool:
    if phrase.label.whose is None or len(phrase.text) > _LONGEST_HEADING or phrase.text.startswith("※"):
        return False
    if re.search(
        "ます|です|ください|株式会社|[局比率差]$|増減|を見る|繰越|割引?$|^(?:旧メーター?分|取替前.*[針数])$",
        phrase.text,
    ):
        return False
    box = phrase.box
    is_label = any(e.top <= box.top and e.bottom >= box.bottom and e.overlap(box) > 0 for e in labelling)
    if phrase.label.is_foreign and "料金表" in phrase.text and not phrase.has_value:
        return True
    return not is_label or (not phrase.label.key and bool(re.search("領収[証書]|振替済|例", phrase.text)))


def _heading(phrase: Phrase) -> _Part:
    assert phrase.label.whose
    is_narrow = phrase.label.whose is Whose.ANOTHER_TIME
    keys = next((keys for words, keys in _ONLY if is_narrow and words.search(phrase.text)), ())
    is_of_row = is_narrow and phrase.has_value and len(phrase.text) <= 4 and not phrase.text.endswith("分")
    is_long = not is_narrow or bool(re.search("領収[証書]|振替済", phrase.text))
    return _Part(phrase.box, phrase.label.whose, keys, is_heading=True, is_long=is_long, is_of_row=is_of_row)


def _over(extent: Box, value: Box, placed: Sequence[_Part], leading: float) -> _Part | None:
    size = value.height
    level = [p for p in placed if p.box.is_level_with(value) and p.box.right <= extent.left + size]
    before = max(level, key=lambda part: part.box.right, default=None)
    # A long heading is over its own block, and not beside the next.
    if before and before.is_heading and before.box.right - before.box.left > 7 * size:
        before = before if before.keys and before.box.overlap(extent) > -2 * size else None
    if before and before.is_heading and extent.left - before.box.right < 3 * _WIDEST_GAP * size:
        return before
    above = [
        part
        for part in placed
        if part.box.middle < value.top
        and extent.top - part.box.bottom < leading * size
        and not part.is_of_row
    ]
    nearest = max(
        (part for part in above if part.box.overlap(extent) > 0),
        key=lambda part: (round(part.box.bottom / size), part.box.overlap(extent)),
        default=None,
    )
    # A heading is often shorter than its block is wide.
    headings = [p for p in above if p.is_heading and extent.top - p.box.bottom < (leading + 0.3) * size]
    if nearest:
        is_broken_off = extent.top - nearest.box.bottom > 1.8 * size
        headings = [p for p in headings if is_broken_off and p.box.top > nearest.box.bottom]
        is_beside = before and before.box.overlap(extent) > -3 * _WIDEST_GAP * size
        headings = [p for p in headings if is_beside or p.box.overlap(extent) > -_WIDEST_GAP * size]
    headings = [p for p in headings if p.box.left < extent.right]
    return max(headings, key=lambda part: part.box.overlap(extent), default=None) or nearest or before
