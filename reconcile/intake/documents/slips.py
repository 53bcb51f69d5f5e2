"""Cuts a page that holds several slips into one part for each."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from operator import ne

from reconcile.core.text import header_key
from reconcile.intake.documents.labels import Whose
from reconcile.intake.documents.pairs import Figure
from reconcile.intake.documents.phrases import Box, Phrase, rows_of

# Each slip has its own, and last month's receipt has none.
_ONE_EACH = ("customer_id", "supply_point", "current_index", "previous_index", "site")
_SHOWN = ("usage", "total", "period", "reading_date", "volumetric")
_ANCHORS = ("usage", "current_index", "previous_index", "period", "customer_id", "volumetric")
_ONE_TO_A_BILL = {"usage", "total", "current_index", "previous_index"}
_MOST_SLIPS = 40
# With no label, so few digits may be any number.
_SHORT_NUMBER = 6


def slips_in(
    phrases: Sequence[Phrase], read: Callable[[Sequence[Phrase]], list[Figure]]
) -> list[tuple[Sequence[Phrase], list[Figure]]]:
    """Return each slip's phrases and figures, from the top down and from the left."""
    figures = read(phrases)
    if holds_several(figures):
        # A stub repeats its slip's number, and begins no other.
        firsts = ({f.value: f for f in reversed(_printed(figures, key))}.values() for key in _ANCHORS)
        for same in sorted(firsts, key=len, reverse=True):
            anchors = [figure.extent for figure in same if figure.extent]
            if not 1 < len(anchors) <= _MOST_SLIPS:
                continue
            if parts := _cut(phrases, anchors, across=False) or _cut(phrases, anchors, across=True):
                return [slip for part in parts for slip in slips_in(part, read)]
    return [(phrases, figures)]


def holds_several(figures: Sequence[Figure]) -> bool:
    """Tell whether they are of more than one bill. A stub repeats a slip's figures, and a receipt has few."""
    plain = [
        *_printed(figures, "total"),
        *(f for f in figures if f.is_plain and f.cost < 1 and f.key != "total"),
    ]
    differing = {key for key in (*_ONE_EACH, *_SHOWN) if len({f.value for f in plain if f.key == key}) > 1}
    indexes = [f for f in plain if f.key == "current_index"]
    if len({(f.extent.left, f.extent.top) for f in indexes if f.extent}) == 1 and len(indexes) == 2:
        differing.discard("current_index")  # 指針 7437 → 7631 is one meter's.
    # Each has a usage, with a number of its own or with its own period and basic charge.
    usages = len(_printed(figures, "usage"))
    is_each = {key: len(_printed(figures, key)) == usages for key in ("customer_id", "period", "basic")}
    is_numbered = is_each["customer_id"] and "customer_id" in differing
    if "usage" in differing and (is_numbered or (is_each["period"] and is_each["basic"])):
        return True
    if "total" not in differing and not {"customer_id", "current_index"} <= differing:
        return len(differing) > 2 and not differing <= {"current_index", "previous_index", "usage"}
    return len(differing) > (1 if differing & set(_ONE_EACH) else 3)


def further_bill(figures: Sequence[Figure], chosen: Mapping[str, Figure], is_picture: bool) -> list[Figure]:
    """Return what a slip has of a bill other than the `chosen`. In a picture, little of one may be left."""
    used = {f.box: key for key, f in chosen.items() if key in _ONE_TO_A_BILL}
    figures = [f for f in figures if used.get(f.box, f.key) == f.key]
    if number := chosen.get("customer_id"):
        headers = (number.header, "") if is_picture and len(number.text) > _SHORT_NUMBER else (number.header,)
        codes = (f for f in figures if f.key in ("customer_id", "invoice_id") and f.header in headers)
        for code in (
            f for f in codes if (f.is_plain or form_of(f.text) == form_of(number.text)) and f.is_own
        ):
            # A picture may have one digit wrong on the stub.
            one, other = (re.sub(r"\D", "", f.text) for f in (code, number))
            if sum(map(ne, one, other)) > is_picture and one not in other and other not in one:
                return [code]
    found: dict[str, Figure] = {}
    for key in chosen.keys() & _ONE_TO_A_BILL:
        own = [f for f in figures if f.key == key and f.is_plain and f.cost < 1]
        said = {f.header for f in own if f.value == chosen[key].value}
        found |= {f.key: f for f in own if f.header in said and f.value != chosen[key].value}
    if len(found) > (not is_picture):
        return [found[key] for key in sorted(found)]
    return _printed_again(figures) if is_picture else []


def _printed_again(figures: Sequence[Figure]) -> list[Figure]:
    """Return the second value of each thing that a slip has once, be it only the water's."""
    same: defaultdict[tuple[object, ...], dict[object, Figure]] = defaultdict(dict)
    for f in figures:
        is_placed = f.cost < 1 and f.key in (*_ONE_TO_A_BILL, "customer_id", "volumetric")
        is_period = f.key == "period" and type(f.value) is tuple
        if (is_placed or is_period) and Whose.ANOTHER_TIME not in (f.block, f.label.whose):
            same[f.key, f.header, f.block].setdefault(f.value, f)
    again = [[*values.values()][1] for values in same.values() if len(values) > 1]
    return again if len(again) > 1 or any(f.key == "period" for f in again) else []


def _heads_items(row: Sequence[Phrase]) -> bool:
    names = {re.sub("税[抜別込]", "", header_key(p.text)) for p in row}
    return len(names & {"数量", "使用量", "単価", "金額"}) > 1 and not any(p.is_value for p in row)


def form_of(code: str) -> str:
    return re.sub(r"\d", "0", code)


def _printed(figures: Sequence[Figure], key: str) -> list[Figure]:
    """Return a key's figures under its commonest label, or under any if none is printed twice."""
    own = {figure.box: figure for figure in figures if figure.key == key and figure.is_plain}.values()
    counts = Counter(figure.header for figure in own).most_common(1)
    if counts and (counts[0][1] > 1 or key == "total"):
        return [figure for figure in own if figure.header == counts[0][0]]
    return list(own)


def _cut(phrases: Sequence[Phrase], anchors: Sequence[Box], across: bool) -> list[list[Phrase]]:
    """Cut off the first row or column of slips, just before the form's words begin again."""

    def start(box: Box) -> float:
        return box.left if across else box.top

    def end(box: Box) -> float:
        return box.right if across else box.bottom

    size = sorted(phrase.size for phrase in phrases)[len(phrases) // 2]
    places = sorted(map(start, anchors))
    step = next(
        (place - places[0] for place in places if place - places[0] > (8 if across else 2.5) * size), None
    )
    if step is None:
        return []
    by_text: defaultdict[str, list[Box]] = defaultdict(list)
    for phrase in phrases:
        if not phrase.is_value:
            by_text[phrase.text].append(phrase.box)
    again = [
        start(later)
        for boxes in by_text.values()
        if len(boxes) <= 4 * _MOST_SLIPS
        for first in boxes
        for later in boxes
        if abs(start(later) - start(first) - step) < 0.2 * step and start(later) > places[0] + size
        if (first.is_level_with(later) if across else first.overlap(later) > -size)
    ]
    begins = min(again, default=places[0] + step)
    # What differs from slip to slip, such as a name or a month, may stand just before those words.
    edges = sorted({start(p.box) for p in phrases if begins - 5 * size < start(p.box) <= begins})
    gaps = {
        edge: edge - max((end(p.box) for p in phrases if start(p.box) < edge), default=edge) for edge in edges
    }
    widest = max(gaps.values(), default=0)
    cut = max((edge for edge, gap in gaps.items() if gap > widest - size / 4), default=begins)
    parts = [[p for p in phrases if (start(p.box) >= cut) == is_later] for is_later in (False, True)]
    if not all(parts):
        return []
    if not across and not any(map(_heads_items, rows_of(parts[1]))):
        # Bills that share one table of items each need its headings.
        for row in rows_of(parts[0]):
            if _heads_items(row):
                down = cut - row[0].box.bottom - size / 2
                moved = (
                    replace(p, box=p.box._replace(top=p.box.top + down, bottom=p.box.bottom + down))
                    for p in row
                )
                return [parts[0], [*moved, *parts[1]]]
    return parts
