"""Letters with their places, joined into words whatever the order in which they were drawn."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from reconcile.intake.documents.pages.page import Word

# Fonts give a radical for the character of the same shape. NFKC misses these, or gives a Chinese form.
_SAME_SHAPE = str.maketrans(
    "⺠⻁⻄⻆⻑⻘⻝⻣⻤⻨⻩⻫⻭⻯⻲⺐⺒⺓⺩⼾⿊⾭⿈戶黑靑黃\\\x02\xad‐‑−〜",
    "民虎西角長青食骨鬼麦黄斉歯竜亀尢巳幺王戸黒青黄戸黒青黄¥-----~",
    "\u200b\u200c\u200d\u2060\ufeff" + "".join(map(chr, [*range(0xFE00, 0xFE10), *range(0xE0100, 0xE01F0)])),
)
# As shares of the size of the type.
# NFKC would make ① a figure.
_CIRCLED = {first + n: f"({n + 1})" for first in map(ord, "①❶➀") for n in range(9)}
_WIDE_GAP, _SAME_LINE, _SAME_PLACE = 0.21, 0.2, 0.12
ABOVE_BASELINE, BELOW_BASELINE = 0.88, 0.12


class Letter(NamedTuple):
    """In a frame in which it is upright, with y growing downwards."""

    text: str
    left: float
    right: float
    baseline: float
    size: float


def plain(text: str) -> str:
    whole = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return unicodedata.normalize("NFKC", whole.translate(_SAME_SHAPE).translate(_CIRCLED))


def words_of(letters: Iterable[Letter]) -> list[Word]:
    runs: list[list[Letter]] = []
    by_line: defaultdict[int, list[list[Letter]]] = defaultdict(list)
    for letter in sorted(letters, key=lambda letter: letter.left):
        line, reach = round(letter.baseline / 4), min(int(letter.size / 4) + 1, 20)
        near = [run for at in range(line - reach, line + reach + 1) for run in by_line[at][-2:]]
        if any(_is_drawn_again(run[-1], letter) for run in near):
            continue
        if run := next((run for run in near if _follows(run[-1], letter)), None):
            run.append(letter)
        elif not letter.text.isspace():
            runs.append([letter])
            by_line[line].append(runs[-1])
    return [word for word in map(_word, runs) if word.text]


def _is_drawn_again(last: Letter, letter: Letter) -> bool:
    """Bold is often made by drawing a letter several times, a hair apart."""
    near = _SAME_PLACE * letter.size
    return last.text == letter.text and letter.left - last.left < near > abs(letter.baseline - last.baseline)


def _follows(last: Letter, letter: Letter) -> bool:
    size, gap = min(last.size, letter.size), letter.left - last.right
    if not -0.6 * size < gap < _WIDE_GAP * max(last.size, letter.size) or last.text.isspace():
        return False
    rise = last.baseline - letter.baseline
    if last.text in "mｍ" and letter.text in "3３³":
        return -_SAME_LINE * size < rise < 0.7 * last.size
    if last.size > 3 * size or letter.size > 3 * size or _is_mark(last.text, letter.text):
        return False
    return abs(rise) < _SAME_LINE * size


def _is_mark(*pair: str) -> bool:
    """NFKC makes a digit of ① or ², which must not become part of the figure beside it."""
    return all(one.isdigit() for one in pair) and not all(one.isdecimal() for one in pair)


def _word(run: list[Letter]) -> Word:
    run = [letter for letter in run if not letter.text.isspace()]
    largest = max(run, key=lambda letter: letter.size)
    return Word(
        plain("".join(letter.text for letter in run)).strip(),
        run[0].left,
        largest.baseline - ABOVE_BASELINE * largest.size,
        max(letter.right for letter in run),
        largest.baseline + BELOW_BASELINE * largest.size,
    )
