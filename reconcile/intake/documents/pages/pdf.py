"""A PDF's pages: their words, and whether they are pictures that need reading."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.documents.pages.drawing import Greys, page_png, scale_within
from reconcile.intake.documents.pages.glyphs import UNKNOWN, Box, Glyph
from reconcile.intake.documents.pages.kinds import MOST_MEGAPIXELS
from reconcile.intake.documents.pages.letters import Letter, words_of
from reconcile.intake.documents.pages.page import Page, Word
from reconcile.intake.documents.pages.soundness import has_broken_stream, is_cut_short
from reconcile.intake.documents.pages.visible import objects_of, texts_of, visible_glyphs, without

_SCAN_SCALE, _MOST_SCAN_PIXELS = 300 / 72, 9_000_000
_MOST_UNKNOWN = 0.08
# Text that has few of these is not the form itself, which may then be a picture or outlines.
_WORDS_OF_A_FORM = ("使用", "料金", "請求", "検針", "期間", "番号", "金額", "税", "単価", "基本", "合計")
_LEAST_WORDS_OF_A_FORM, _LEAST_PICTURED, _LEAST_OUTLINE_SEGMENTS = 4, 0.15, 1500


class Pdf:
    def __init__(self, data: bytes) -> None:
        try:
            self._document = pdfium.PdfDocument(data)
        except pdfium.PdfiumError as error:
            if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
                raise ReconcileError(msg("scan.locked", file="")) from None
            raise ReconcileError(msg("scan.damaged", file="")) from None
        is_encrypted = raw.FPDF_GetSecurityHandlerRevision(self._document) != -1
        if is_cut_short(data) or (not is_encrypted and has_broken_stream(data)):
            raise ReconcileError(msg("scan.damaged", file=""))
        # This draws the values of fields. pdfium is given no means to run a script or follow a link.
        self._document.init_forms()
        self.count = len(self._document)
        self._flattened: set[int] = set()

    @contextmanager
    def _page(self, number: int) -> Iterator[Any]:
        """With its fields and annotations made part of it. Only the copy in memory changes."""
        page = self._document[number - 1]
        if number not in self._flattened and raw.FPDFPage_GetAnnotCount(page):
            self._flattened.add(number)
            raw.FPDFPage_Flatten(page, raw.FLAT_NORMALDISPLAY)
            page.close()
            page = self._document[number - 1]
        with closing(page):
            yield page

    def text(self, number: int) -> Page:
        with self._page(number) as page:
            return _read(page, number)

    def picture(self, number: int) -> bytes:
        with self._page(number) as page:
            _read(page, number)
            return page_png(page)

    def to_scan(self, number: int) -> tuple[Any, Page]:
        """The page's picture without the text that needs no reading, and that text."""
        with self._page(number) as page:
            printed = _read(page, number)
            with without(texts_of(page).values() if printed.words else ()):
                return _pixels(page), printed

    def to_show(self, number: int) -> Any:
        with self._page(number) as page:
            _read(page, number)
            return _pixels(page)


def _pixels(page: Any) -> Any:
    scale = scale_within(page, _SCAN_SCALE, _MOST_SCAN_PIXELS)
    return page.render(scale, force_bitmap_format=raw.FPDFBitmap_BGR).to_numpy().copy()


def _read(page: Any, number: int) -> Page:
    """Leaves the page turned so that most of its text is upright."""
    stated = page.get_rotation()
    page.set_rotation(0)
    pictured, segments = _artwork(page)
    glyphs = visible_glyphs(page)
    turns = Counter(glyph.turn for glyph in glyphs)
    turn = max(turns, key=lambda one: (turns[one], one == stated // 90), default=stated // 90)
    words = _words(glyphs, page.get_bbox(), turn)
    if _is_garbled(words):
        words, is_picture = (), True
    elif words:
        has_artwork = pictured >= _LEAST_PICTURED or segments >= _LEAST_OUTLINE_SEGMENTS
        is_picture = has_artwork and not _is_form(words)
    else:
        is_picture = pictured > 0 or bool(Greys(page).pixels.strip(b"\xff"))
    page.set_rotation(turn * 90)
    width, height = page.get_size()
    return Page(number, width, height, words, is_picture)


def _artwork(page: Any) -> tuple[float, int]:
    """The share of the page that pictures cover, and the number of segments in its paths."""
    area, segments = 0.0, 0
    about = raw.FPDF_IMAGEOBJ_METADATA()
    for one, kind, factor in objects_of(page):
        if kind == raw.FPDF_PAGEOBJ_PATH:
            segments += raw.FPDFPath_CountSegments(one)
        elif kind == raw.FPDF_PAGEOBJ_IMAGE:
            area += factor
            raw.FPDFImageObj_GetImageMetadata(one, None, about)
            if about.width * about.height > MOST_MEGAPIXELS * 1_000_000:
                raise ReconcileError(msg("scan.too-many-pixels", file="", most=MOST_MEGAPIXELS * 1_000_000))
    width, height = page.get_size()
    return area / (width * height), segments


def _is_form(words: tuple[Word, ...]) -> bool:
    text = "".join(word.text for word in words)
    return sum(word in text for word in _WORDS_OF_A_FORM) >= _LEAST_WORDS_OF_A_FORM


def _is_garbled(words: tuple[Word, ...]) -> bool:
    """Whether the fonts fail to say which characters they draw, and for more than a name or a barcode."""
    letters = Counter(letter for word in words for letter in word.text)
    foreign = sum(count for letter, count in letters.items() if _is_foreign(letter))
    digits = sum(letters[digit] for digit in "0123456789")
    return foreign > _MOST_UNKNOWN * letters.total() and not (digits > foreign and _is_form(words))


def _is_foreign(letter: str) -> bool:
    return letter == UNKNOWN or (letter.isalpha() and not letter.encode("cp932", "ignore"))


def _words(glyphs: list[Glyph], bounds: Box, turn: int) -> tuple[Word, ...]:
    """Text that runs another way than the rest is joined in its own direction."""
    left, bottom, right, top = bounds
    across, down, _, _ = _turned((left, -top, right, -bottom), turn)
    words = []
    for own in {glyph.turn for glyph in glyphs}:
        for word in words_of(_letter(glyph) for glyph in glyphs if glyph.turn == own):
            box = _turned(word[1:], turn - own)
            edges = box[0] - across, box[1] - down, box[2] - across, box[3] - down
            words.append(Word(word.text, *(round(edge, 2) for edge in edges)))
    return tuple(sorted(words, key=lambda word: (round(word.bottom), word.left)))


def _letter(glyph: Glyph) -> Letter:
    (left, bottom, right, top), (x, y) = glyph.cell, glyph.origin
    start, _, end, _ = _turned((left, -top, right, -bottom), glyph.turn)
    return Letter(glyph.text, start, end, _turned((x, -y, x, -y), glyph.turn)[1], glyph.size)


def _turned(box: Box, quarters: int) -> Box:
    """Clockwise about the origin, with y growing downwards."""
    left, top, right, bottom = box
    for _ in range(quarters % 4):
        left, top, right, bottom = -bottom, left, -top, right
    return left, top, right, bottom
