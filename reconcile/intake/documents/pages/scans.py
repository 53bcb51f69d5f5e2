"""The words in a picture of a page."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np

from reconcile.intake.documents.pages import upright
from reconcile.intake.documents.pages.misreadings import mended_across
from reconcile.intake.documents.pages.models import Models, load
from reconcile.intake.documents.pages.page import Frame, Page, Word
from reconcile.intake.documents.pages.scan_lines import stray_words, words_in

_GLANCE_PIXELS, _SEARCH_PIXELS = 500_000, 2_000_000
_MOST_BLANK_INK = 0.0002


def read_scan(picture: Any, printed: Page, folder: Path | None) -> tuple[Page, Frame]:
    """`printed` has the page's size, and any words that are text, which the picture lacks."""
    models = load(folder)
    frame = _frame(picture, models)
    points = printed.width / picture.shape[1]
    sheet = upright.warped(picture, frame)
    found = [word for line in models.find(sheet, _SEARCH_PIXELS) for word in words_in(sheet, line, models)]
    if not found and (printed.words or _is_blank(picture)):
        return printed._replace(is_picture=False), upright.unchanged(picture)
    if found:
        found = mended_across([*found, *stray_words(sheet, found, models)])
    for text, left, top, right, bottom in printed.words:
        corners = np.array([[left, top], [right, top], [right, bottom], [left, bottom]]) / points
        placed = upright.moved(corners, frame)[0]
        found.append(Word(text, *placed.min(axis=0), *placed.max(axis=0)))
    words = [Word(word.text, *(round(float(edge) * points, 2) for edge in word[1:])) for word in found]
    words.sort(key=lambda word: (round(word.bottom), word.left))
    return Page(printed.number, frame[1] * points, frame[2] * points, tuple(words), is_picture=True), frame


def _is_blank(picture: Any) -> bool:
    """The back of a sheet: light, with no more than dust on it."""
    grey = cv2.blur(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), (5, 5))
    return bool(np.median(grey) > 200 and upright.ink_of(grey, 101).mean() < _MOST_BLANK_INK)


def _frame(picture: Any, models: Models) -> Frame:
    lines = models.find(picture, _GLANCE_PIXELS)
    if not len(lines):
        return upright.unchanged(picture)
    frame = upright.paper(picture, lines) or upright.unchanged(picture)
    slant = upright.slant(upright.moved(lines, frame))
    level = upright.turned(frame, slant + upright.exact_slant(picture, upright.turned(frame, slant)))
    sheet = upright.warped(picture, level)
    boxes = [cv2.boundingRect(corners) for corners in upright.moved(lines, level)]
    # Lines of a dozen characters or so tell which way is up, and cost little.
    boxes.sort(key=lambda box: abs(box[2] / box[3] - 8))
    samples = [sheet[max(0, y) : y + height, max(0, x) : x + width] for x, y, width, height in boxes[:6]]

    def legibility(step: int) -> float:
        lines = (models.read(sample[::step, ::step].copy()) for sample in samples if sample.size)
        return sum(
            one.confidence**4
            for line in lines
            for one in line
            if not one.text.isascii() or one.text.isalnum()
        )

    return level if legibility(1) >= legibility(-1) else upright.turned(level, 180)
