"""The glyphs that a reader of the page can see.

A glyph counts if the page looks different without it. That one test leaves out white, clipped and covered
text, hidden layers, and a scanner's own reading of its picture.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pypdfium2.raw as raw

from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.documents.pages.drawing import Greys
from reconcile.intake.documents.pages.glyphs import Box, Glyph, address, glyphs_of

_CELL, _MOST_IN_A_CELL = 12, 500


def objects_of(page: Any) -> Iterator[tuple[Any, int, float]]:
    """Each object with its kind, and the factor by which the forms around it scale an area."""
    waiting = [(raw.FPDFPage_GetObject(page, at), 1.0) for at in range(raw.FPDFPage_CountObjects(page))]
    matrix = raw.FS_MATRIX()
    while waiting:
        one, factor = waiting.pop()
        kind = raw.FPDFPageObj_GetType(one)
        if kind in (raw.FPDF_PAGEOBJ_FORM, raw.FPDF_PAGEOBJ_IMAGE):
            raw.FPDFPageObj_GetMatrix(one, matrix)
            factor *= abs(matrix.a * matrix.d - matrix.b * matrix.c)
        if kind == raw.FPDF_PAGEOBJ_FORM:
            inside = range(raw.FPDFFormObj_CountObjects(one))
            waiting += [(raw.FPDFFormObj_GetObject(one, at), factor) for at in inside]
        yield one, kind, factor


def texts_of(page: Any) -> dict[int, Any]:
    return {address(one): one for one, kind, _ in objects_of(page) if kind == raw.FPDF_PAGEOBJ_TEXT}


@contextmanager
def without(objects: Iterable[Any]) -> Iterator[None]:
    objects = list(objects)
    for one in objects:
        raw.FPDFPageObj_SetIsActive(one, False)
    try:
        yield
    finally:
        for one in objects:
            raw.FPDFPageObj_SetIsActive(one, True)


def visible_glyphs(page: Any) -> list[Glyph]:
    if not (glyphs := glyphs_of(page)):
        return []
    texts, drawn = texts_of(page), Greys(page)
    with without(texts.values()):
        bare = Greys(page)

    def showing(glyphs: list[Glyph]) -> list[Glyph]:
        return [glyph for glyph in glyphs if glyph.text.isspace() or drawn.differs(bare, glyph.ink)]

    seen = showing(glyphs)
    # Where two texts share a place, the ink may be of either, so each is tried by itself.
    by_owner: defaultdict[int, list[Glyph]] = defaultdict(list)
    for glyph in seen:
        by_owner[glyph.owner].append(glyph)
    tried = {owner: _showing_alone(page, texts[owner], by_owner[owner]) for owner in _overlapping(seen)}
    covered = {owner: left for owner, left in tried.items() if len(left) < len(by_owner[owner])}
    if covered:
        # pdfium drops a glyph that is drawn where the same one was before, even if that one is covered.
        with without(texts[owner] for owner in covered):
            seen = showing(glyphs_of(page)) + [glyph for left in covered.values() for glyph in left]
    return seen if any(not glyph.text.isspace() for glyph in seen) else []


def _showing_alone(page: Any, text: Any, glyphs: list[Glyph]) -> list[Glyph]:
    lefts, bottoms, rights, tops = zip(*(glyph.ink for glyph in glyphs), strict=True)
    part = min(lefts), min(bottoms), max(rights), max(tops)
    drawn = Greys(page, part)
    with without([text]):
        bare = Greys(page, part)
    return [glyph for glyph in glyphs if glyph.text.isspace() or drawn.differs(bare, glyph.ink)]


def _overlapping(glyphs: list[Glyph]) -> set[int]:
    """The objects with a glyph that lies on another of some other object."""
    cells: defaultdict[tuple[int, int], list[Glyph]] = defaultdict(list)
    owners: set[int] = set()
    for glyph in (glyph for glyph in glyphs if not glyph.text.isspace()):
        left, bottom, right, top = (int(edge // _CELL) for edge in glyph.ink)
        for across in range(left, min(right, left + 50) + 1):
            for up in range(bottom, min(top, bottom + 50) + 1):
                if len(cells[across, up]) > _MOST_IN_A_CELL:
                    raise ReconcileError(msg("scan.too-heavy", file=""))
                for other in cells[across, up]:
                    if (
                        other.owner != glyph.owner
                        and other.text != glyph.text
                        and _meet(glyph.ink, other.ink)
                    ):
                        owners |= {glyph.owner, other.owner}
                cells[across, up].append(glyph)
    return owners


def _meet(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]
