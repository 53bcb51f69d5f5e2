"""Puts a page's words into lines of text, with a box for each character."""

import re
from collections.abc import Sequence
from string import digits

from reconcile.intake.documents.pages import Word
from reconcile.intake.documents.phrases import Box

_KANJI_DIGITS = "〇一二三四五六七八九"
_KANJI_DATE = re.compile(f"(?:[{_KANJI_DIGITS}十]+年)?[{_KANJI_DIGITS}十]+月(?:[{_KANJI_DIGITS}十]+日|分)")
_SPELT_OUT = re.compile(r"[\d,.¥\\-]")
_NUMBER_SO_FAR = re.compile(r"(?:番号|コード|No\.?)[\s:]*[A-Z]*\d[\d-]*$")
_BROKEN_CODE, _CODE = re.compile(r"[A-Z]*\d[\d-]*-"), re.compile(r"[A-Z]*\d+(?:-\d+)+")
_BROKEN_FIGURE = re.compile(r"\d(?:[,.] | [,.])(?:\d{3}(?:[,.]\d*)*円?|\d\d円)(?:\)?$|(?<=円))|\d [,.]$")
_LOST_COMMA = re.compile(r"(?<![\d,./-])\d{1,3},? \d{3}(?:\.\d\d)?円\)?$")
# In heights of a letter.
_WIDEST_BOX = 2.2


def in_digits(word: Word) -> Word:
    """Write 令和八年十一月十七日 in digits."""

    def number(match: re.Match[str]) -> str:
        tens, ten, ones = match[0].translate(str.maketrans(_KANJI_DIGITS, digits)).partition("十")
        return (tens or "1") + (ones or "0") if ten else tens

    text = _KANJI_DATE.sub(lambda date: re.sub(f"[{_KANJI_DIGITS}十]+", number, date[0]), word.text)
    return word if text == word.text else word._replace(text=text)


def parted(word: Word) -> list[Word]:
    """Part a number from a label that ends in letters, which would else be taken for its own."""
    if not (match := re.fullmatch(r"(.*[^ -~](?:ID|CD|N[Oo]))([A-Z]{0,3}\d.*)", word.text)):
        return [word]
    edge = word.left + (word.right - word.left) * _width(match[1]) / _width(word.text)
    return [word._replace(text=match[1], right=edge), word._replace(text=match[2], left=edge)]


def _width(text: str) -> float:
    return sum(0.55 if letter.isascii() else 1 for letter in text)


def unwrapped(words: Sequence[Word]) -> list[Word]:
    """Put together a code that is broken over two lines after a hyphen."""
    found = list(words)
    for at, word in enumerate(words):
        if not (found[at] is word and _BROKEN_CODE.fullmatch(word.text)):
            continue
        for other, rest in enumerate(found):
            is_under = -0.3 < (rest.top - word.bottom) / max(word.bottom - word.top, 1) < 0.8
            if is_under and rest.left < word.right and word.left < rest.right:
                # An amount may end in a hyphen too.
                is_named = any(
                    "番号" in w.text and w.top < word.bottom and word.top < w.bottom for w in words
                )
                if _CODE.fullmatch(whole := word.text + rest.text) and (is_named or whole.count("-") > 1):
                    found[at], found[other] = word._replace(text=whole), rest._replace(text="")
                break
    return [word for word in found if word.text]


def lines_of(words: Sequence[Word]) -> list[list[Word]]:
    """Each word follows the nearest that is level with it, so a line may slope or change its size."""
    lines: list[list[Word]] = []
    for word in sorted(words, key=lambda word: word.left):
        middle, height = (word.top + word.bottom) / 2, word.bottom - word.top
        best, least = None, 0.0
        for line in lines:
            last = line[-1]
            off = abs((last.top + last.bottom) / 2 - middle)
            if off < 0.5 * max(height, last.bottom - last.top) and last.right < word.left + 0.7 * height:
                distance = word.left - last.right + 8 * off
                if best is None or distance < least:
                    best, least = line, distance
        if best is None:
            lines.append([word])
        else:
            best.append(word)
    return lines


def spelt(line: Sequence[Word]) -> tuple[str, list[Box]]:
    """Return a line's text, with a space for a gap and a tab for a wide one, and each character's box."""
    text, boxes = "", list[Box]()
    for at, word in enumerate(line):
        if at:
            gap = (word.left - line[at - 1].right) / max(word.bottom - word.top, 1)
            pair = line[at - 1 : at + 1]
            # A payment slip has a box for each digit.
            is_spelt = all(_SPELT_OUT.fullmatch(each.text) for each in pair)
            is_hyphened = "-" in (text[-1], word.text[0]) and re.fullmatch(r"[\d-]+", word.text)
            # A full-width comma or point leaves a gap within its figure.
            is_spelt |= gap < 1.3 and bool(_BROKEN_FIGURE.search(f"{text[-3:]} {word.text}"))
            # So does a comma that a picture has lost.
            is_spelt |= gap < 0.9 and bool(_LOST_COMMA.search(f"{text[-5:]} {word.text}"))
            if not (gap < _WIDEST_BOX and (is_spelt or (is_hyphened and _NUMBER_SO_FAR.search(text)))):
                text += " " if gap < 0.9 else "\t"
                boxes.append(boxes[-1])
        widths = list(map(_width, word.text))
        left, scale = word.left, (word.right - word.left) / sum(widths)
        for width in widths:
            boxes.append(Box(left, word.top, left := left + width * scale, word.bottom))
        text += word.text
    return text, boxes
