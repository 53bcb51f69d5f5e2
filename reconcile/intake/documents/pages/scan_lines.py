"""The words in one line of a picture, and in the ink that no line was found in."""

from collections.abc import Iterator
from itertools import chain, pairwise
from statistics import fmean, median
from typing import Any

import cv2
import numpy as np

from reconcile.intake.documents.pages.letters import plain
from reconcile.intake.documents.pages.misreadings import mended
from reconcile.intake.documents.pages.models import Models, Read
from reconcile.intake.documents.pages.page import Word
from reconcile.intake.documents.pages.upright import ink_of

_LEAST_CONFIDENCE, _LEAST_CONFIDENCE_ALONE = 0.5, 0.7
_MOST_STRAYS = 150
_MOST_PITCHES, _MOST_PITCHES_AFTER_A_ONE = 1.25, 1.45
# As shares of the height of the ink.
_SPACE, _WIDE_GAP, _ROOMY_GAP = 0.36, 0.65, 1.1


def words_in(sheet: Any, corners: Any, models: Models) -> Iterator[Word]:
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


def stray_words(sheet: Any, found: list[Word], models: Models) -> Iterator[Word]:
    """The finder of lines misses a character that stands alone: a usage of 7, or a spaced-out label."""
    size = max(8, round(median(word.bottom - word.top for word in found)))
    ink = ink_of(cv2.blur(cv2.cvtColor(sheet, cv2.COLOR_BGR2GRAY), (3, 3)), 2 * size)
    for shape in ((1, 2 * size), (size * 3 // 2, 1)):
        rules = cv2.morphologyEx(ink, cv2.MORPH_OPEN, np.ones(shape, np.uint8))
        ink[cv2.dilate(rules, np.ones((5, 5), np.uint8)) > 0] = 0
    reach = size // 5
    for _, left, top, right, bottom in found:
        cv2.rectangle(
            ink, (int(left - reach), int(top - reach)), (int(right + reach), int(bottom + reach)), 0, -1
        )
    blots = cv2.connectedComponentsWithStats(cv2.dilate(ink, np.ones((2 * reach + 1,) * 2, np.uint8)))[2]
    boxes = [(x + reach, y + reach, w - 2 * reach, h - 2 * reach) for x, y, w, h, _ in blots[1:].tolist()]
    boxes = [box for box in boxes if max(box[2:]) > 0.5 * size and box[2] < 6 * size and box[3] < 1.5 * size]
    for left, top, width, height in boxes[:_MOST_STRAYS]:
        middle, half = top + height / 2, max(size, height) / 2
        patch = cv2.getRectSubPix(
            sheet, (width + size * 2 // 3, round(2.8 * half)), (left + width / 2, middle)
        )
        read = models.read(patch)
        text = mended("".join(one.text for one in read).strip())
        if height < 0.5 * size:
            text = "ー" if text in ("ー", "一", "-", "―") and 0.6 * size < width < 1.2 * size else ""
        elif _confidence(read) < _LEAST_CONFIDENCE_ALONE or (text == "1" and height > size):
            continue
        # Alone in its row, it is more likely a mark or a speck.
        if any(map(str.isalnum, text)) and any(word.top < middle < word.bottom for word in found):
            yield Word(text, left, middle - half, left + width, middle + half)


def _split(line: Any, read: list[Read]) -> Iterator[Word]:
    """The model may take neighbouring cells for one line, so the line is cut at wide gaps in its ink."""
    ink = _letters_ink(line)
    height, width = ink.shape
    rows, columns = np.flatnonzero(ink.any(axis=1)).tolist(), np.flatnonzero(ink.any(axis=0)).tolist()
    if not rows:
        rows, columns = [0, height - 1], list(range(width))
    size, middle = max(rows[-1] + 1 - rows[0], 0.55 * height), (rows[0] + rows[-1] + 1) / 2
    top, bottom = middle - size / 2, middle + size / 2
    blanks = [(start + 1, end) for start, end in pairwise(columns) if end > start + 1]
    letters = [one._replace(text=plain(one.text)) for one in read if not one.text.isspace()]
    gaps = []
    for last, one in pairwise(letters):
        between = (blank for blank in blanks if last.at * width < sum(blank) / 2 < one.at * width)
        gaps.append((last, one, *max(between, key=lambda blank: blank[1] - blank[0], default=(0, 0))))
    steps = [
        (one.at - last.at) * width for last, one in pairwise(letters) if (last.text + one.text).isdigit()
    ]
    pitch = max(fmean(sorted(steps)[:-1]), 0.5 * size) if len(steps) > 5 else max([size, *steps])
    edges = [columns[0], *chain.from_iterable(blanks), columns[-1] + 1]

    def is_off_pitch(last: str, start: int, end: int) -> bool:
        """Digits stand at an even pitch, however wide the gap beside a 1."""
        at = edges.index(end)
        beside = min(start - edges[at - 2], 0.85 * pitch), min(edges[at + 1] - end, 0.85 * pitch)
        most = _MOST_PITCHES_AFTER_A_ONE if last == "1" else _MOST_PITCHES
        return end - start + sum(beside) / 2 > most * pitch or end - start > _ROOMY_GAP * size

    text, left = "".join(one.text for one in letters[:1]), columns[0]
    for last, one, start, end in gaps:
        has_space = any(last.at < space.at < one.at for space in read)
        is_wide = end - start > size * _widest_gap(last.text, one.text, has_space)
        if is_wide and (not (last.text + one.text).isdigit() or is_off_pitch(last.text, start, end)):
            yield Word(mended(text), left, top, start, bottom)
            text, left = "", end
        text += one.text
    if text:
        yield Word(mended(text), left, top, columns[-1] + 1, bottom)


def _widest_gap(last: str, following: str, has_space: bool) -> float:
    """The gap that may lie within a word. A comma and a bracket leave room of their own."""
    if (last + following).isdigit():
        return _SPACE
    if last in ",.、。)・" or following in ",.(・":
        return _ROOMY_GAP
    is_after_a_label = not last.isascii() and last not in "年月日和成第¥" and following.isdigit()
    return _SPACE if has_space or is_after_a_label else _WIDE_GAP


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
