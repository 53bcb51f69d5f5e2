"""Puts together the labels that are letter-spaced, written downwards or broken over lines."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise

from reconcile.core.text import header_key, is_unit
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.intake.documents.labels import Labels, Whose
from reconcile.intake.documents.phrases import Phrase, around, gap_between
from reconcile.intake.documents.phrasing.cutting import WHEN

# A line that ends so goes on in the next.
_UNFINISHED = re.compile("(?:[^ぁ-ん]の|による|に係る|に伴う|および|及び)$")
# These end an item's name as often as they stand alone.
_ANY_AMOUNT = ("料金", "金額", "代金", "使用料", "利用料")
_CAPTION = re.compile(r"\(?(?!No\b|TEL|FAX)[A-Z][A-Za-z][A-Za-z ./]+\)?")
_MOST_PIECES, _MOST_LETTERS, _MOST_CAPTIONS = 14, 600, 100
# In heights of a letter.
_WIDEST_SPREAD = 6.5


def _merged(parts: Sequence[Phrase], labels: Labels, between: str = "") -> Phrase:
    text = between.join(part.text for part in parts)
    box = around(part.box for part in parts)
    return Phrase(
        text, "text", parts[0].page, box, parts[0].size, labels(text), in_bracket=parts[0].in_bracket
    )


def _is_letter(phrase: Phrase) -> bool:
    return len(phrase.text) == 1 and not phrase.is_value and not phrase.text.isascii()


def upright(lines: list[list[Phrase]], labels: Labels) -> list[list[Phrase]]:
    """Put together the labels that are written downwards. Each then stands at its own middle."""
    letters = [p for line in lines for p in line if _is_letter(p)]
    # A label that is spread along its line is not one of them.
    pairs = (pair for line in lines for pair in pairwise(line) if all(map(_is_letter, pair)))
    spread = {letter for pair in pairs if gap_between(*pair) < _WIDEST_SPREAD for letter in pair}
    letters = sorted((p for p in letters if p not in spread), key=lambda letter: letter.box.top)
    runs: list[list[Phrase]] = []
    for letter in letters[:_MOST_LETTERS]:
        above = (r for r in runs if r[-1].box.overlap(letter.box) > 0.7 * letter.size)
        run = next((r for r in above if letter.box.top - r[-1].box.bottom < 2.2 * letter.size), None)
        # These begin the next block's heading.
        if run and letter.text not in "今当前先次翌ガ電":
            run.append(letter)
        else:
            runs.append([letter])
    gone: set[Phrase] = set()
    for run in (run for run in runs if len(run) > 1):
        whole = _merged(run, labels)
        if whole.label.is_known or (whole.label.whose and len(run) < 7):
            kept, top = run[(len(run) - 1) // 2], whole.box.middle - whole.size / 2
            kept.text, kept.box = whole.text, whole.box._replace(top=top, bottom=top + whole.size)
            gone.update(letter for letter in run if letter is not kept)
    return [[phrase for phrase in line if phrase not in gone] for line in lines]


def evenly_spread(line: list[Phrase], labels: Labels) -> Iterator[Phrase]:
    """Letters at one pitch are one word, such as そ の 他 料 金, unless a label ends well before they do."""
    runs: list[list[Phrase]] = []
    for before, phrase in zip([None, *line], line, strict=False):
        if (
            before
            and _is_letter(before)
            and _is_letter(phrase)
            and gap_between(before, phrase) < _WIDEST_SPREAD
        ):
            runs[-1].append(phrase)
        else:
            runs.append([phrase])
    for run in runs:
        parts = [each for part in _by_pitch(run) for each in _by_label(part, labels)]
        names = [labels("".join(letter.text for letter in part)) for part in parts]
        if len(parts) > 1 and sum(name.is_known or bool(name.whose) for name in names) > len(parts) / 2:
            yield from (_merged(part, labels) for part in parts)
            continue
        gaps, text = [gap_between(*pair) for pair in pairwise(run)], "".join(letter.text for letter in run)
        is_even = 1 < len(gaps) < _MOST_PIECES and max(gaps) - min(gaps) < 0.3
        is_even |= len(gaps) == 1 and bool(labels(text).whose)
        if is_even and not any(labels(text[:end]).is_known for end in range(2, len(text) - 1)):
            yield _merged(run, labels)
        else:
            yield from run


def _by_label(letters: Sequence[Phrase], labels: Labels) -> list[Sequence[Phrase]]:
    """Labels whose cells are alike are spread at one pitch, and only their words part them."""
    text = "".join(letter.text for letter in letters)
    ends = () if labels(text).is_known or len(text) > 2 * _MOST_PIECES else range(3, len(text) - 1)
    for end in (end for end in ends if labels(text[:end]).is_known):
        rest = _by_label(letters[end:], labels)
        if len(rest) > 1 or labels(text[end:]).is_known or labels(text[end:]).is_foreign:
            return [letters[:end], *rest]
    return [letters]


def _by_pitch(letters: Sequence[Phrase]) -> list[list[Phrase]]:
    """Part them wherever the gap changes, for each label of a row is spread over its own cell."""
    parts: list[list[Phrase]] = []
    for letter in letters:
        last = parts[-1] if parts else []
        if len(last) == 1 or (last and abs(gap_between(last[-1], letter) - gap_between(*last[:2])) < 0.3):
            last.append(letter)
        else:
            parts.append([letter])
    return parts


def joined_across(line: list[Phrase], labels: Labels) -> list[Phrase]:
    """Put letter-spaced labels together, the longest first, and then the other words that are close."""
    found: list[Phrase] = []
    at, is_spaced = 0, False
    while at < len(line):
        first, end = line[at], at + 1
        if first.is_value:
            found.append(first)
            at = end
            continue
        while end < min(len(line), at + _MOST_PIECES) and not line[end].is_value:
            pair = (line[end - 1].text, line[end].text)
            is_letters = max(map(len, pair)) <= 2 or any(len(t) == 1 and not t.isascii() for t in pair)
            if gap_between(line[end - 1], line[end]) > (_WIDEST_SPREAD if is_letters else 0.9):
                break
            # 小 計 does not give its second letter to the next heading.
            is_taken = (
                end > 1 and _is_letter(line[end - 2]) and _is_letter(line[end - 1]) and len(pair[1]) > 2
            )
            if (
                is_taken
                and gap_between(line[end - 1], line[end]) > 2 * gap_between(line[end - 2], line[end - 1]) + 1
            ):
                break
            are_two = all((len(text) > 1 and labels(text).is_known) or text == "計" for text in pair)
            if line[end].in_bracket != first.in_bracket or (
                are_two and gap_between(line[end - 1], line[end]) > 1.3
            ):
                break
            if WHEN.fullmatch(line[end].text) and gap_between(line[end - 1], line[end]) > 0.9:
                break  # It begins a label.
            end += 1
        while end > at + 1 and not _is_one_label(line[at:end], labels):
            end -= 1
        phrase, last = _merged(line[at:end], labels), found[-1] if found else None
        is_letter = len(phrase.text) == 1
        if last and not last.is_value and _belong_together(last, phrase, is_spaced and is_letter):
            found[-1] = _merged((last, phrase), labels, "" if is_spaced and is_letter else " ")
        else:
            found.append(phrase)
        at, is_spaced = end, is_letter
    return found


def _is_one_label(parts: Sequence[Phrase], labels: Labels) -> bool:
    text = "".join(part.text for part in parts)
    if parts[-1].text in "ごお御の":
        return False  # It begins the next.
    if labels(text).key == "customer_id" and all(map(_is_letter, parts)):
        return True
    return labels(text).is_known or (
        all(map(_is_letter, parts)) and len(text) < 6 and meaning_of(header_key(text)) is Meaning.RECEIVED
    )


def _belong_together(one: Phrase, after: Phrase, are_letters: bool) -> bool:
    if one.in_bracket != after.in_bracket or one.text.endswith("。"):
        return False
    if after.label.is_known:
        # 前 年 同 月 の ご 使 用 量 must not lose its beginning.
        reach = 1.3 if one.text.endswith(("の", "平均")) else 0.9
        return one.label.is_foreign and not one.label.key and gap_between(one, after) < reach
    return not one.label.is_known and gap_between(one, after) < (3 if are_letters else 0.9)


def without_captions(phrases: list[Phrase]) -> list[Phrase]:
    """A label and the English under it are one label, whose value may be level with either or neither."""
    captions = sorted((p for p in phrases if _CAPTION.fullmatch(p.text)), key=lambda p: p.box.left)
    uppers = [p for p in phrases if not (p.is_value or p.text.isascii())] if captions else []
    gone: set[Phrase] = set()
    # One alone may be a contract's name.
    captions = [p for p in captions if len(captions) > 3 or p.label.is_known]
    for caption in captions[:_MOST_CAPTIONS]:
        if any(p.box.is_level_with(caption.box) and 0 <= gap_between(p, caption) < 1.5 for p in uppers):
            continue  # It follows its label.
        for upper in uppers:
            is_under = -0.3 < (caption.box.top - upper.box.bottom) / upper.size < 0.6
            is_one = not (upper.has_value and caption.has_value)
            left, right = upper.box.left - caption.box.left, upper.box.right - caption.box.right
            if is_under and is_one and min(map(abs, (left, right, left + right))) < upper.size:
                rest = (p for p in captions if p.box.is_level_with(caption.box))
                gone.update(p for p in rest if 0 < gap_between(caption, p) < 0.9)
                upper.box = upper.box._replace(bottom=caption.box.bottom)
                upper.has_value |= caption.has_value
                if not (upper.label.is_known or upper.label.whose) and caption.label.is_known:
                    upper.label = caption.label
                gone.add(caption)
                break
    return [phrase for phrase in phrases if phrase not in gone]


def joined_down(phrases: list[Phrase], labels: Labels) -> list[Phrase]:
    """Put together the labels that are broken over lines."""
    texts = [phrase for phrase in phrases if not phrase.is_value and len(phrase.text) < 16]
    middles = [phrase.box.middle for phrase in texts]
    gone: set[Phrase] = set()
    for upper in texts:
        while upper not in gone:
            start, end = (bisect_left(middles, upper.box.bottom + far * upper.size) for far in (0, 1.3))
            below = (p for p in texts[start:end] if p not in gone and p.box.overlap(upper.box) > 0)
            near = texts[bisect_left(middles, upper.box.middle) : end]
            lower = next((phrase for phrase in below if _continues(upper, phrase, labels, near)), None)
            if lower is None:
                break
            # 使用期間 over 開始 is over 終了 too.
            for other in texts[start:end] if upper.label.key == "period" else ():
                both = labels(upper.text + other.text)
                if other is not lower and both.is_known and both.key in ("period_start", "period_end"):
                    other.text, other.label = upper.text + other.text, both
            whole = _merged((upper, lower), labels)
            if lower.has_value:  # A longer first line may reach over the value.
                whole.box = whole.box._replace(right=lower.box.right)
            upper.text, upper.box, upper.label = whole.text, whole.box, whole.label
            upper.has_value |= lower.has_value
            gone.add(lower)
    return [phrase for phrase in phrases if phrase not in gone]


def _continues(upper: Phrase, lower: Phrase, labels: Labels, texts: Sequence[Phrase]) -> bool:
    are_two = upper.label.is_known and lower.label.is_known and upper.label.key != lower.label.key
    if are_two or (upper.has_value and lower.has_value) or upper.in_bracket != lower.in_bracket:
        return False
    beside = (p for p in texts if p is not lower and p.box.is_level_with(lower.box) and p.label.key)
    if upper.has_value and upper.label.is_known and any(not p.has_value for p in beside):
        return False  # The lower is of a row of headings.
    is_heading = upper.text.endswith(("ガス", "分", "内訳")) or upper.label.whose is Whose.ANOTHER_TRADE
    is_heading |= upper.label.is_foreign and len(upper.text) > 5 and not _UNFINISHED.search(upper.text)
    if is_heading and lower.label.is_known:
        return False
    is_tight = lower.box.top - upper.box.bottom < 0.5 * upper.size
    if _UNFINISHED.search(upper.text) and lower.box.top - upper.box.bottom < 0.7 * upper.size:
        return True
    is_amount = lower.label.key == "total" and upper.label.is_foreign
    if not is_tight and (is_amount or (lower.label.key == "tax" and upper.label.is_known)):
        return False
    if upper.label.is_known and not (is_unit(lower.text) or lower.text.startswith("(")):
        return labels(upper.text + lower.text).is_known and not lower.label.whose
    is_bare = lower.text in _ANY_AMOUNT
    is_open = is_bare and is_tight and not (upper.has_value or upper.text.endswith(("料", "金", "代", "費")))
    if is_open and meaning_of(header_key(upper.text + lower.text)) is Meaning.ADDED:
        return True
    is_named = upper.label.is_known or (lower.label.is_known and not is_bare)
    if not (is_named or upper.has_value or lower.has_value):
        # In a row of headings, those of one line stand midway between the lines of the others.
        middle = (upper.box.middle + lower.box.middle) / 2
        if is_tight and upper.label.is_foreign and lower.text.endswith("日"):
            return True
        if (
            is_tight
            and sum(p.label.is_known and abs(p.box.middle - middle) < 0.3 * p.size for p in texts) > 1
        ):
            return True
    return labels(upper.text + lower.text).is_known
