"""What the phrases of one line are to each other: values, remarks, factors and parts of a sentence."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise, takewhile

from reconcile.core.text import is_unit
from reconcile.intake.documents.labels import Whose
from reconcile.intake.documents.phrases import Phrase, gap_between

_PRICED = ("basic", "volumetric", "adjustment_amount", "subsidy_amount", "discount")
_SPOKEN_OF = ("total", "usage", "basic", "volumetric", "unit_price", "discount", "tax")
_SUBJECT = re.compile("今回|[今当本]月|^[^※*].*は、?$")
_PROSE = re.compile("[ぁ-ん]。|[でま]す|ました|でした|[はがを]、?$")
# In heights of a letter.
_WIDEST_REMARK = 2.6
_MOST_IN_A_SUM = 10


def relate(line: Sequence[Phrase]) -> None:
    """Note which words have a value, which a remark, and what that makes of the others."""
    for before, phrase in pairwise(line):
        if phrase.in_bracket and gap_between(before, phrase) < _WIDEST_REMARK:
            is_outer = not (before.is_value or before.in_bracket) and bool(before.label.key)
            phrase.remark_on = before if is_outer else before.remark_on
        before.has_value = phrase.is_value and not before.is_value
        if phrase.text == "税込" and before.label.key == "tax":
            phrase.text += "金額"  # It heads a column, and is no remark.
    for outer in dict.fromkeys(p.remark_on for p in line if p.remark_on):
        remark = [p for p in line if p.remark_on is outer]
        if any(p.is_value for p in line[line.index(remark[-1]) + 1 :][:1]):
            outer.has_value = True
            if len(remark) == 1 and "." in remark[0].text and remark[0].kind == "number":
                remark[0].is_factor |= outer.label.key == "volumetric"
    for at in (at for at, phrase in enumerate(line) if phrase.label.key in _PRICED):
        _mark_factors(line[at : at + _MOST_IN_A_SUM])
    _mark_sentences(line)


def _mark_sentences(line: Sequence[Phrase]) -> None:
    """What a sentence or a bracket says after 前月 is last month's."""
    runs = [[line[0]]] if line else []
    for before, phrase in pairwise(line):
        if gap_between(before, phrase) < _WIDEST_REMARK and not before.text.endswith("。"):
            runs[-1].append(phrase)
        else:
            runs.append([phrase])
    for run in runs:
        is_prose, is_then = any(_PROSE.search(p.text) for p in run), False
        for phrase in (p for p in run if not p.is_value):
            if phrase.label.whose is Whose.ANOTHER_TIME:
                is_then = not phrase.in_bracket
            elif re.search("今回|[今当本]月", phrase.text) or not (is_prose or phrase.in_bracket):
                is_then = False
            elif is_then and phrase.label.key:
                phrase.label = phrase.label._replace(whose=Whose.ANOTHER_TIME)
            # A sentence may speak of any amount, so its words are a label only if they say which.
            if is_prose and phrase.label.key in _SPOKEN_OF and not _SUBJECT.search(phrase.text):
                phrase.label = phrase.label._replace(is_guess=True)


def _mark_factors(line: Sequence[Phrase]) -> None:
    """After a line's name, two numbers that multiply to a third need no sign or heading to be its factors."""
    after = takewhile(lambda p: p.is_value or not (p.label.key or p.label.whose) or is_unit(p.text), line[1:])
    numbers = [p for p in after if p.kind == "number"][:3]
    sizes = [
        Decimal(re.sub(r"m3|[^\d.]", "", p.text).rstrip(".") or 0) for p in numbers if p.text.count(".") < 2
    ]
    if len(sizes) == 3 and sizes[2] and 0 <= sizes[0] * sizes[1] - sizes[2] < 1:
        numbers[0].is_factor = numbers[1].is_factor = True
