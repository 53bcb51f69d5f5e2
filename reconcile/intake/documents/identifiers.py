"""Puts together a customer's number that is printed, or was read, in groups of digits."""

import re
from collections.abc import Sequence
from dataclasses import replace

from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.documents.pairs import FAR, Figure
from reconcile.intake.documents.phrases import Box, around
from reconcile.intake.documents.slips import form_of

_KEYS = ("customer_id", "supply_point")
_GROUP = re.compile(r"[A-Z\d -]*\d[A-Z\d-]*")
# In heights of a letter.
_WIDEST_GAP = 1.8
_LONGEST_GROUP = 5


def with_whole_numbers(figures: Sequence[Figure]) -> list[Figure]:
    """A part of a number would be taken for another customer's, and no sum would show it."""
    found = list(figures)
    for figure in figures:
        if figure.key not in _KEYS or not figure.is_plain or figure not in found:
            continue
        while group := _next_group(figure, found):
            assert figure.box and figure.extent and group.box
            ends = (
                (figure, group)
                if figure.box.left < group.box.left or figure.box.bottom < group.box.middle
                else (group, figure)
            )
            text = " ".join(end.text for end in ends)
            whole = replace(
                figure,
                value=EXPORT.by_key[figure.key].parse(text),
                text=text,
                box=around((figure.box, group.box)),
                extent=around((figure.extent, group.box)),
            )
            found = [whole if f is figure else f for f in found if f is figure or f.box not in _boxes(ends)]
            figure = whole
    return found


def _boxes(figures: Sequence[Figure]) -> list[Box | None]:
    return [figure.box for figure in figures]


def _is_wrapped(number: Figure, rest: Figure, figures: Sequence[Figure]) -> bool:
    """Tell whether digits go on in the next line, where they have nothing else beside them."""
    assert number.box and rest.box
    box, size = number.box, rest.box.height
    is_under = (
        -0.3 * size < rest.box.top - box.bottom < 0.6 * size and abs(rest.box.left - box.left) < size / 2
    )
    if not (is_under and re.fullmatch(r"[\d -]+", rest.text) and len(rest.text) < len(number.text)):
        return False
    return all(f.header in ("", number.header) for f in figures if f.box == rest.box and f.cost < FAR)


def _next_group(number: Figure, figures: Sequence[Figure]) -> Figure | None:
    """Return digits that stand close beside it, and are no other label's."""
    if not (box := number.box) or not _GROUP.fullmatch(number.text):
        return None
    near = [f for f in figures if f.box and _is_wrapped(number, f, figures)] + [
        f
        for f in figures
        if f.box and f.box != box and f.box.is_level_with(box) and _GROUP.fullmatch(f.text)
        if -_WIDEST_GAP * box.height < f.box.overlap(box) < box.height
        # Two long ones of one form are two customers'.
        if len(f.text) <= _LONGEST_GROUP or form_of(f.text) != form_of(number.text)
    ]
    for group in near:
        others = [f for f in near if f.box == group.box and f.header and f.header != number.header]
        has_same_label = any(f.box == group.box and f.header == number.header for f in near)
        if not any(f.is_plain and (f.key or not has_same_label) for f in others):
            return group
    return None
