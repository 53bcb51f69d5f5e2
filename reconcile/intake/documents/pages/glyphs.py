"""The glyphs that pdfium finds on a page, in the page's own coordinates."""

import ctypes
import math
from collections import defaultdict
from typing import Any, NamedTuple

import pypdfium2.raw as raw

from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.documents.pages.kinds import MOST_PAGE_LETTERS

UNKNOWN = "\ufffd"
Box = tuple[float, float, float, float]
_MOST_SLANT = 0.1  # Of a quarter turn. Text at a steeper angle is a watermark or a stamp.


class Glyph(NamedTuple):
    """Boxes are left, bottom, right and top. `turn` counts the quarter turns of its line, anticlockwise."""

    text: str
    ink: Box
    cell: Box
    origin: tuple[float, float]
    size: float
    turn: int
    owner: int


def address(handle: Any) -> int:
    return ctypes.addressof(handle.contents) if handle else 0


def glyphs_of(page: Any) -> list[Glyph]:
    textpage = page.get_textpage()
    text = textpage.raw
    if (count := textpage.count_chars()) > MOST_PAGE_LETTERS:
        raise ReconcileError(msg("scan.too-heavy", file=""))
    left, right, bottom, top, x, y = (ctypes.c_double() for _ in range(6))
    cell, matrix = raw.FS_RECTF(), raw.FS_MATRIX()
    by_font: defaultdict[int, list[Glyph]] = defaultdict(list)
    for at in range(count):
        owner = raw.FPDFText_GetTextObject(text, at)
        if not owner or raw.FPDFText_IsGenerated(text, at):
            continue
        raw.FPDFText_GetMatrix(text, at, matrix)
        font_size = raw.FPDFText_GetFontSize(text, at)
        turns = math.atan2(matrix.b * font_size, matrix.a * font_size) / (math.pi / 2)
        stretch = math.hypot(matrix.a, matrix.b)
        if not stretch or not font_size or abs(turns - round(turns)) > _MOST_SLANT:
            continue
        raw.FPDFText_GetCharBox(text, at, left, right, bottom, top)
        raw.FPDFText_GetLooseCharBox(text, at, cell)
        raw.FPDFText_GetCharOrigin(text, at, x, y)
        glyph = Glyph(
            _character(text, at),
            (left.value, bottom.value, right.value, top.value),
            (cell.left, cell.bottom, cell.right, cell.top),
            (x.value, y.value),
            abs(font_size * (matrix.a * matrix.d - matrix.b * matrix.c)) / stretch,
            round(turns) % 4,
            address(owner),
        )
        font = raw.FPDFTextObj_GetFont(owner)
        if glyph.cell == glyph.ink:
            glyph = _with_advance(glyph, font, abs(font_size) * stretch)
        by_font[address(font)].append(glyph)
    textpage.close()
    return [glyph for glyphs in by_font.values() for glyph in _at_true_size(glyphs)]


def _character(text: Any, at: int) -> str:
    code = raw.FPDFText_GetUnicode(text, at)
    if raw.FPDFText_IsHyphen(text, at):
        return "-"
    is_control = (code < 0x20 and code not in (9, 10, 13)) or 0x7F <= code < 0xA0
    if is_control or 0xE000 <= code < 0xF900 or code > 0xEFFFF or raw.FPDFText_HasUnicodeMapError(text, at):
        return UNKNOWN
    return chr(code)


def _with_advance(glyph: Glyph, font: Any, width: float) -> Glyph:
    """For a Type 3 font pdfium gives only the ink, which would leave a gap after a comma or a 1."""
    advance = ctypes.c_float()
    raw.FPDFFont_GetGlyphWidth(font, ord(glyph.text), width, advance)
    (x, y), (left, bottom, right, top) = glyph.origin, glyph.ink
    across, up = ((1, 0), (0, 1), (-1, 0), (0, -1))[glyph.turn]
    xs, ys = (left, right, x, x + across * advance.value), (bottom, top, y, y + up * advance.value)
    return glyph._replace(cell=(min(xs), min(ys), max(xs), max(ys)))


def _at_true_size(glyphs: list[Glyph]) -> list[Glyph]:
    """A Type 3 font may be drawn on any scale, so the size that it states can be far from what is seen."""
    tallest = max(max(one.ink[2] - one.ink[0], one.ink[3] - one.ink[1]) / (one.size or 1) for one in glyphs)
    if tallest < 2 and (tallest > 0.3 or not any(one.text.isalnum() for one in glyphs)):
        return glyphs
    return [one._replace(size=one.size * tallest) for one in glyphs]
