"""The words in a picture of a page."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from reconcile.intake.documents.pages import upright
from reconcile.intake.documents.pages.misreadings import mended
from reconcile.intake.documents.pages.models import Models, Read, load
from reconcile.intake.documents.pages.page import Frame, Page, Word

_GLANCE_PIXELS, _SEARCH_PIXELS = 500_000, 2_000_000
_LEAST_CONFIDENCE = 0.5
_MOST_BLANK_INK = 0.0002
# As shares of the height of the ink.
_WIDE_GAP, _WIDE_GAP_IN_A_FIGURE, _GAP_AT_A_SPACE = 0.65, 1.0, 0.35


def read_scan(picture: Any, printed: Page, folder: Path | None) -> tuple[Page, Frame]:
    """`printed` has the page's size, and any words that are text, which the picture lacks."""
    models = load(folder)
    frame = _frame(picture, models)
    points = printed.width / picture.shape[1]
    sheet = upright.warped(picture, frame)
    found = [word for line in models.find(sheet, _SEARCH_PIXELS) for word in _words(sheet, line, models)]
    if not found and (printed.words or _is_blank(picture)):
        return printed._replace(is_picture=False), upright.unchanged(picture)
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


def _words(sheet: Any, corners: Any, models: Models) -> Iterator[Word]:
    width, height = (max(1, round(float(np.linalg.norm(corners[at] - corners[0])))) for at in (1, 3))
    back = cv2.getAffineTransform(np.array([[0, 0], [width, 0], [0, height]], np.float32), corners[[0, 1, 3]])
    how = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    line = cv2.warpAffine(sheet, back, (width, height), flags=how, borderMode=cv2.BORDER_REPLICATE)
    read = models.read(line)
    if height > 1.8 * width:
        # Either one narrow character, or a label that is written downwards.
        down = models.read(np.rot90(line).copy())
        if len(down) > 1 and _confidence(down) > max(_confidence(read) - 0.1, _LEAST_CONFIDENCE):
            yield Word(mended("".join(one.text for one in down)), *corners.min(axis=0), *corners.max(axis=0))
            return
    if _confidence(read) < _LEAST_CONFIDENCE:
        return
    for text, left, top, right, bottom in _split(line, read):
        middle = (top + bottom) / 2
        (start, y), (end, other_y) = np.array([[left, middle, 1], [right, middle, 1]]) @ back.T
        half = (bottom - top) / 2
        yield Word(text, start, (y + other_y) / 2 - half, end, (y + other_y) / 2 + half)


def _confidence(read: list[Read]) -> float:
    return sum(one.confidence for one in read) / max(1, len(read))


def _split(line: Any, read: list[Read]) -> Iterator[Word]:
    """The model may take neighbouring cells for one line, so the line is cut at wide gaps in its ink."""
    ink = _letters_ink(line)
    height, width = ink.shape
    rows, columns = np.flatnonzero(ink.any(axis=1)), np.flatnonzero(ink.any(axis=0))
    if not len(rows):
        rows, columns = np.arange(height), np.arange(width)
    size = max(rows[-1] + 1 - rows[0], 0.55 * height)
    middle = (rows[0] + rows[-1] + 1) / 2
    gaps = [
        (int(start) + 1, int(end)) for start, end in pairwise(columns) if end - start > _GAP_AT_A_SPACE * size
    ]
    letters = [one for one in read if not one.text.isspace()]
    text, left = "".join(one.text for one in letters[:1]), columns[0]
    for last, one in pairwise(letters):
        between = [gap for gap in gaps if last.at * width < sum(gap) / 2 < one.at * width]
        wide = _WIDE_GAP
        if any(last.at < space.at < one.at for space in read):
            wide = _GAP_AT_A_SPACE
        if (last.text in ",.，．" and one.text.isdigit()) or (last.text.isdigit() and one.text in ",.，．"):
            wide = _WIDE_GAP_IN_A_FIGURE
        elif last.text.isdigit() and one.text.isdigit():
            wide = _WIDE_GAP if wide == _GAP_AT_A_SPACE else _WIDE_GAP_IN_A_FIGURE
        if any(end - start > wide * size for start, end in between):
            yield Word(mended(text), left, middle - size / 2, between[0][0], middle + size / 2)
            text, left = "", between[-1][1]
        text += one.text
    if text:
        yield Word(mended(text), left, middle - size / 2, float(columns[-1] + 1), middle + size / 2)


def _letters_ink(line: Any) -> Any:
    """Without the rules of a table, or scraps of the lines above and below."""
    _, ink = cv2.threshold(
        cv2.cvtColor(line, cv2.COLOR_BGR2GRAY), 0, 1, cv2.THRESH_BINARY_INV | cv2.THRESH_OTSU
    )
    if ink.mean() > 0.55:
        ink = 1 - ink
    height, width = ink.shape
    if width > 2 * height:
        ink[ink.mean(axis=1) > 0.9] = 0
    _, labels, parts, _ = cv2.connectedComponentsWithStats(ink)
    _, top, across, down, area = parts.T
    is_rule = ((down > 0.95 * height) & (across < 0.2 * height)) | (
        (across > 2 * height) & (down < 0.2 * height)
    )
    is_scrap = ((top == 0) | (top + down == height)) & (down < 0.25 * height)
    is_letter = ~(is_rule | is_scrap | (area < (0.05 * height) ** 2))
    is_letter[0] = False
    return is_letter[labels]
