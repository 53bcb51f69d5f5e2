"""Cuts a page that holds several slips into one part for each."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from reconcile.intake.documents.pairs import Figure
from reconcile.intake.documents.phrases import Box, Phrase

# Each slip has its own. A stub repeats the same ones, and last month's receipt has none.
_ONE_EACH = ("customer_id", "supply_point", "current_index", "site")
_MOST_SLIPS = 40


def slips_in(
    phrases: Sequence[Phrase], read: Callable[[Sequence[Phrase]], list[Figure]]
) -> list[tuple[Sequence[Phrase], list[Figure]]]:
    """Return each slip's phrases and figures, from the top down and from the left."""
    figures = read(phrases)
    usages = _repeated(figures, ("usage",)) or _repeated(figures, ("current_index", "period"))
    is_several = any(len({f.value for f in same}) > 1 for same in _repeated(figures, _ONE_EACH))
    is_several |= all(
        any(len({f.value for f in same}) > 1 for same in _repeated(figures, keys))
        for keys in (("period",), ("total",), ("basic", "tariff"))
    )
    if not (usages and is_several and _repeated(figures, ("total",))) or len(usages[0]) > _MOST_SLIPS:
        return [(phrases, figures)]
    anchors = [figure.extent for figure in usages[0] if figure.extent]
    parts = _cut(phrases, anchors, across=False) or _cut(phrases, anchors, across=True)
    return [slip for part in parts for slip in slips_in(part, read)] or [(phrases, figures)]


def _repeated(figures: Sequence[Figure], keys: tuple[str, ...]) -> list[list[Figure]]:
    """Return the figures of each label that is printed more than once, the commonest first."""
    alike: defaultdict[str, dict[Box | None, Figure]] = defaultdict(dict)
    for figure in figures:
        if figure.key in keys and figure.is_plain:
            alike[figure.key + figure.header][figure.box] = figure
    return sorted((list(same.values()) for same in alike.values() if len(same) > 1), key=len, reverse=True)


def _cut(phrases: Sequence[Phrase], anchors: Sequence[Box], across: bool) -> list[list[Phrase]]:
    """Cut off the first row or column of slips, just before the form's words begin again."""

    def start(box: Box) -> float:
        return box.left if across else box.top

    def end(box: Box) -> float:
        return box.right if across else box.bottom

    size = sorted(phrase.size for phrase in phrases)[len(phrases) // 2]
    places = sorted(map(start, anchors))
    step = next(
        (place - places[0] for place in places if place - places[0] > (8 if across else 3) * size), None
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
    cut = max(gaps, key=gaps.__getitem__, default=begins)
    parts = [[p for p in phrases if (start(p.box) >= cut) == is_later] for is_later in (False, True)]
    return parts if all(parts) else []
