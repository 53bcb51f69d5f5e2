"""A page's words as phrases: each a label or other text, or one whole figure, date, period or code."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise, takewhile
from string import digits
from typing import Literal, NamedTuple

from reconcile.core.text import header_key, is_unit
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.intake.documents.labels import NO_LABEL, Label, Labels, Whose
from reconcile.intake.documents.pages import Word

Kind = Literal["text", "span", "day", "month", "code", "number"]

_YEAR = r"(?:(?:令和|平成|[RH])\s*\.?(?:元|\d{1,2})|\d{4}|\d{1,2})"
_WEEKDAY = r"(?:\s?\([日月火水木金土](?:曜日?)?\))?"
_DAY = (
    rf"(?:(?:{_YEAR}\s*年\s*)?\d{{1,2}}\s*月\s*\d{{1,2}}\s*日|(?:{_YEAR}/ ?)?\d{{1,2}} ?/ ?\d{{1,2}}"
    rf"|{_YEAR}\. ?\d{{1,2}}\. ?\d{{1,2}}|20\d\d-[01]\d-[0-3]\d)(?!\d){_WEEKDAY}"
)
_PACKED_DAY = r"(?:20[2-9]\d)(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])"
_TO = r"\s*(?:[~〜∼–—―→ー−一-]|から|より|to)\s*"
_M3 = r"m\s?[3³]|立方メートル|立米"
_DIGITS = r"\d+(?:[.,]\d+)*"
_UNIT = rf"円\s?/\s?(?:{_M3}|kWh|m)|円\s?\d\d\s?銭|円/月|円"
_UNIT += rf"|(?:{_M3})/[h時]|{_M3}|m[2'\"°]?(?![A-Za-z])|kWh|日[間分]?"
_VALUE = re.compile(
    rf"(?<![\d,])(?:(?<!\.)|(?<=[Nn][Oo]\.)|(?<=\.\.))(?:(?P<span>{_DAY}{_TO}(?:{_DAY}|(?<=[~〜])\s*\d\d?\s*日(?![間分]))(?:\s*まで)?"
    rf"|\d\d?[.-]\d\d?\s*[~〜]\s*\d\d?[.-]\d\d?(?![\dm-])"
    rf"|{_PACKED_DAY}{_TO}{_PACKED_DAY}(?![\d-])|20\d\d\.\d\d?\.\d\d?{_TO}\d\d?\.\d\d?(?![\d.]))"
    rf"|(?P<day>{_DAY}(?![-.]\d))"
    rf"|(?P<month>(?:{_YEAR}\s*年度?\s*)?\d{{1,2}}\s*月(?:\s*(?:検針|ご?請求|ご?使用)?分|度)?"
    r"|20\d\d[/-][01]?\d(?![-\d])(?:月?分)?|(?:20\d\d|R?\d\d?)\.[01]?\d月分?)"
    rf"|(?P<text>{_DIGITS}\s?(?:{_M3})?\s?[~〜]\s?(?:{_DIGITS}\s?(?:{_M3})?)?|{_DIGITS}\s?%)"
    r"|(?<![A-Za-z])(?P<code>[A-Z]{0,3}\d+(?:[-‐−ー][A-Z]?\d+)+|[A-Z]{1,3}-?\d{3,}(?:-\d+)*|\d{8,}(?![,.円])"
    r"|\d{2,5}(?: \d{2,7}){2,5}(?![\d,.]|\s?[円m年月日]))"
    rf"|(?<![A-Za-z])(?P<number>(?:[△▲]\s*|[-−+])?(?:[¥\\]\s*)?[-−]?(?:\d+万)?{_DIGITS}"
    rf"(?P<unit>{_UNIT}|\s+(?:{_UNIT})(?![^\W\d]))?(?:\.?-(?!\S))?))"
)
_PIECE = re.compile(r"[^\s:|。]+。?")
_BRACKET = re.compile(r"[(\[〔【][^()\[\]〔〕【】]*[)\]〕】]?")
_PRICED = ("basic", "volumetric", "adjustment_amount", "subsidy_amount", "discount")
_SPOKEN_OF = ("total", "usage", "basic", "volumetric", "unit_price", "discount", "tax")
_SUBJECT = re.compile("今回|[今当本]月|^[^※*].*は、?$")
_QUALIFIER = re.compile(
    " ?(?:あたり|当た?り|につき|まで|以[上下内]|未満)|[をがの超]|単位(?!料)|引き|分の|相当"
)
# What a hole, a stamp or a rule is read as.
_SPECK = re.compile("[Oo○〇◯●Il]")
# Brackets around a label, its number, a footnote's mark and leaders.
_ADORNMENT = re.compile(
    r"^[【\[〔]([^【】\[\]〔〕]{2,})[】\]〕]$|^\([1-9A-E]\)(?=\w\w)|(?<=\w\w)(?:\([1-9]\)|\(?[※*注][1-9]\)?|[.・…‥]{2,})$"
)
_PROSE = re.compile("[ぁ-ん]。|[でま]す|ました|でした|[はがを]、?$")
# What is counted in these is no figure of a bill.
_COUNTER = re.compile(
    r" ?(?:件(?!数|名)|拠点|[かカヵヶケ箇][所月]|[台枚頁個](?!数)|ページ|店舗(?![名番コ])|k?[VW]A?)"
)
_WHEN = re.compile("[前今]回|[前今当先]月")
_KANJI_DIGITS = "〇一二三四五六七八九"
_KANJI_DATE = re.compile(f"(?:[{_KANJI_DIGITS}十]+年)?[{_KANJI_DIGITS}十]+月(?:[{_KANJI_DIGITS}十]+日|分)")
_SHORT_YEAR = re.compile(r"(?<![\dRH和成./])(\d{1,2})(?=年|([./])\d+\2\d)")
_SPELT_OUT = re.compile(r"[\d,.¥\\-]")
_NUMBER_SO_FAR = re.compile(r"(?:番号|コード|No\.?)[\s:]*[A-Z]*\d[\d-]*$")
# A line that ends so goes on in the next.
_UNFINISHED = re.compile("(?:[^ぁ-ん]の|による|に係る|に伴う|および|及び)$")
# These end an item's name as often as they stand alone.
_ANY_AMOUNT = ("料金", "金額", "代金", "使用料", "利用料")
_BROKEN_CODE, _CODE = re.compile(r"[A-Z]*\d[\d-]*-"), re.compile(r"[A-Z]*\d+(?:-\d+)+")
_BROKEN_FIGURE = re.compile(r"\d(?:[,.] | [,.])(?:\d{3}(?:[,.]\d*)*円?|\d\d円)(?:\)?$|(?<=円))|\d [,.]$")
_LOST_COMMA = re.compile(r"(?<![\d,./-])\d{1,3},? \d{3}(?:\.\d\d)?円\)?$")
_TIMES = re.compile(r"[×xX*@]")
# 令和 has not come so far, and no invoice that is still checked is of 平成 or of 2019 and before.
_FIRST_WESTERN_YEAR = 20
_MOST_PIECES, _MOST_LETTERS = 14, 600
# In heights of a letter.
_WIDEST_BOX, _WIDEST_SPREAD, _WIDEST_REMARK = 2.2, 6.5, 2.6
_WIDEST_LEADING = 3.2
_NAMED = ("tariff", "customer_name", "site", "utility", "table", "period_kind")


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def overlap(self, other: "Box") -> float:
        """Return the width that they share, or less than 0 by the gap between them."""
        return min(self.right, other.right) - max(self.left, other.left)

    def is_level_with(self, other: "Box") -> bool:
        return abs(self.middle - other.middle) < 0.55 * max(self.height, other.height)


def around(boxes: Iterable[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


@dataclass(eq=False, slots=True)
class Phrase:
    """A value's text is written as the columns' parsers take it."""

    text: str
    kind: Kind
    page: int
    box: Box
    # The height of its letters, which is less than its box's if it is broken over lines.
    size: float
    label: Label = NO_LABEL
    # It is one side of a multiplication, as in 209.80円×43m3.
    is_factor: bool = False
    # It has a value to its right, on its own line.
    has_value: bool = False
    # It stands in a bracket that holds a value, and the words before that bracket, if it is their remark.
    in_bracket: bool = False
    remark_on: "Phrase | None" = None

    @property
    def is_value(self) -> bool:
        return self.kind != "text"


def phrases_of(words: Sequence[Word], page: int, labels: Labels) -> list[Phrase]:
    """Return them from the top down."""
    found: list[Phrase] = []
    words = [word for word in words if not (labels.is_picture and _SPECK.fullmatch(word.text))]
    for line in _upright(
        [
            list(_cut(line, page, labels))
            for line in _lines(_unwrapped([part for word in words for part in _parted(_in_digits(word))]))
        ],
        labels,
    ):
        own = _joined_across(list(_evenly_spread(line, labels)), labels)
        _relate(own)
        found += own
    found.sort(key=lambda phrase: phrase.box.middle)
    return sorted(_joined_down(found, labels), key=lambda phrase: phrase.box.middle)


def _relate(line: Sequence[Phrase]) -> None:
    """Note which words have a value, which a remark, and which are another month's by what they follow."""
    for before, phrase in pairwise(line):
        if phrase.in_bracket and _gap(before, phrase) < _WIDEST_REMARK:
            is_outer = not (before.is_value or before.in_bracket) and bool(before.label.key)
            phrase.remark_on = before if is_outer else before.remark_on
        before.has_value = phrase.is_value and not before.is_value
    for outer in dict.fromkeys(p.remark_on for p in line if p.remark_on):
        remark = [p for p in line if p.remark_on is outer]
        if any(p.is_value for p in line[line.index(remark[-1]) + 1 :][:1]):
            outer.has_value = True
            if len(remark) == 1 and "." in remark[0].text and remark[0].kind == "number":
                remark[0].is_factor |= outer.label.key == "volumetric"
    for at in (at for at, phrase in enumerate(line) if phrase.label.key in _PRICED):
        _mark_factors(line[at:])
    runs = [[line[0]]] if line else []
    for before, phrase in pairwise(line):
        if _gap(before, phrase) < _WIDEST_REMARK and not before.text.endswith("。"):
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


def widest_leading(rows: Sequence[Sequence[Phrase]]) -> float:
    """Return the gap, in heights of a letter, from which two lines of this page are of different blocks."""
    gaps = sorted((b[0].box.top - a[0].box.bottom) / b[0].size for a, b in pairwise(rows) if b[0].size)
    return min(max(_WIDEST_LEADING, 1.6 * gaps[len(gaps) // 2] if len(gaps) > 4 else 0), 2 * _WIDEST_LEADING)


def rows_of(phrases: Sequence[Phrase]) -> list[list[Phrase]]:
    """Return phrases that run from the top down as rows, each from the left."""
    rows: list[list[Phrase]] = []
    for phrase in phrases:
        if rows and all(phrase.box.is_level_with(other.box) for other in (rows[-1][0], rows[-1][-1])):
            rows[-1].append(phrase)
        else:
            rows.append([phrase])
    return [sorted(row, key=lambda phrase: phrase.box.left) for row in rows]


def _in_digits(word: Word) -> Word:
    """Write 令和八年十一月十七日 in digits."""

    def number(match: re.Match[str]) -> str:
        tens, ten, ones = match[0].translate(str.maketrans(_KANJI_DIGITS, digits)).partition("十")
        return (tens or "1") + (ones or "0") if ten else tens

    text = _KANJI_DATE.sub(lambda date: re.sub(f"[{_KANJI_DIGITS}十]+", number, date[0]), word.text)
    return word if text == word.text else word._replace(text=text)


def _parted(word: Word) -> list[Word]:
    """Part a number from a label that ends in letters, which would else be taken for its own."""
    if not (match := re.fullmatch(r"(.*[^ -~](?:ID|CD|N[Oo]))([A-Z]{0,3}\d.*)", word.text)):
        return [word]
    edge = word.left + (word.right - word.left) * _width(match[1]) / _width(word.text)
    return [word._replace(text=match[1], right=edge), word._replace(text=match[2], left=edge)]


def _width(text: str) -> float:
    return sum(0.55 if letter.isascii() else 1 for letter in text)


def _unwrapped(words: Sequence[Word]) -> list[Word]:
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


def _lines(words: Sequence[Word]) -> list[list[Word]]:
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


def _spelt(line: Sequence[Word]) -> tuple[str, list[Box]]:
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


def _cut(line: Sequence[Word], page: int, labels: Labels) -> Iterator[Phrase]:
    text, boxes = _spelt(line)

    def phrase(shown: str, kind: Kind, start: int, end: int) -> Phrase:
        box = around((boxes[start], boxes[end - 1]))
        is_within = any(first < end <= last for first, last in brackets)
        return Phrase(shown, kind, page, box, box.height, in_bracket=is_within)

    def pieces(start: int, end: int) -> Iterator[Phrase]:
        edges = sorted({start, end, *(at for span in brackets for at in span if start < at < end)})
        for piece in (piece for part in pairwise(edges) for piece in _PIECE.finditer(text, *part)):
            at = piece.start() + _name_starts(piece[0], labels)
            for first, last in ((piece.start(), at), (at, piece.end())):
                shown = _ADORNMENT.sub(r"\1", text[first:last])
                is_long_vowel = shown == "ー" and re.search(r"[ァ-ヶ]\s$", text[:first])
                if (re.search(r"[^\W_xXー]", shown) or is_long_vowel) and shown != "第":
                    # 11月分のご請求金額 heads all that stands below any of it.
                    yield phrase(shown, "text", month[0] if first == month[1] else first, last)

    values = list(_values(text, labels))
    spans = (bracket.span() for bracket in _BRACKET.finditer(text))
    brackets = [span for span in spans if any(span[0] < match.start() < span[1] for match, _ in values)]
    done, month = 0, (0, 0)
    for match, kind in values:
        before, after = text[done : match.start()], text[match.end() : match.end() + 3]
        yield from pieces(done, match.start())
        value = phrase(_written(match[0], kind, labels.is_picture), kind, *match.span())
        value.is_factor = bool(_TIMES.fullmatch(before.rstrip()[-1:]) or _TIMES.match(after.lstrip(" \t)")))
        # Nor is a term of a sum the label's value, which follows the equals sign.
        value.is_factor |= "=" in text[match.end() :] and "+" in (before.rstrip()[-1:], after.lstrip()[:1])
        value.is_factor &= kind == "number" and "**" not in before
        yield value
        done, month = match.end(), match.span() if kind == "month" else month
    yield from pieces(done, len(text))


def _values(text: str, labels: Labels) -> Iterator[tuple[re.Match[str], Kind]]:
    done = 0
    for match in _VALUE.finditer(text):
        kind: Kind = next(k for k in ("span", "day", "month", "code", "number", "text") if match[k])
        before, after = text[done : match.start()], text[match.end() : match.end() + 4]
        if kind != "text" and not _is_within_words(match, before, after, labels):
            yield match, "code" if match[0].isdigit() and re.search(r"No\.? ?$", before) else kind
            done = match.end()


def _is_within_words(match: re.Match[str], before: str, after: str, labels: Labels) -> bool:
    """Tell whether it is part of a name, a sentence or a label: 第2種, 1m3あたり, 翌月(12月分)の単位料金."""
    word = re.split(r"[\s:]", before)[-1]
    if match["month"]:
        return labels(word.rstrip("(")).is_foreign and word.endswith("(")
    if match["unit"] and after.startswith(")の"):
        return labels(word.rstrip("(")).is_foreign
    if match["unit"]:
        return bool(_QUALIFIER.match(after))
    if not (match["number"] or match["code"]):
        return False
    if word.endswith("第") and after.startswith("号") and len(match[0]) > 3:
        return False
    if match[0].isdigit() and len(match[0]) < 4 and _COUNTER.match(after):
        return True
    is_glued = word[-1:].isalpha() or word[-1:] == "※" or (after[:1].isalpha() and after[:1] not in "xX")
    is_mark = word.endswith("(") and after.startswith(")") and len(match[0]) == 1
    if re.search("[※*注]$", word) and "**" not in word and len(match[0]) == 1:
        return True
    if _WHEN.fullmatch(word) and len(match[0]) > 2:
        return False
    key = labels(word).key or labels(re.split(r"[(\[【、。/]", word)[-1]).key
    return is_mark or (is_glued and (not key or key in _NAMED))


def _name_starts(text: str, labels: Labels) -> int:
    """Return where a name begins that is run together with its label, or 0."""
    if labels(text).is_known or len(text) > 30:
        return 0
    ends = range(min(len(text) - 1, 8), 3, -1)
    claims = ((end, labels.finder.claim(text[:end])) for end in ends if text[end].isalpha())
    return next((end for end, claim in claims if claim and claim[0] in _NAMED and text[end] not in "のは"), 0)


def _written(text: str, kind: Kind, is_picture: bool) -> str:
    if kind == "code":
        return re.sub("[‐−ー]", "-", text)
    text = re.sub(r"\s", "", text)
    if kind == "number":
        text = re.sub(r"万(\d{1,3}|\d,?\d{3})(?![\d,])", lambda m: m[1].replace(",", "").zfill(4), text)
        text = re.sub(r"円(\d\d)銭", r".\1円", text).removesuffix("/月").replace("日分", "日")
        text = re.sub(r"m[23'\"°]?$", "m3", re.sub(r"\.?-$", "", text))
        if is_picture:  # A comma and a point look alike, and the digits that follow tell which it is.
            text = re.sub(r",(?=\d\d?(?![\d,]))", ".", re.sub(r"\.(?=\d{3}(?!\d))", ",", text))
        return text
    if kind == "span":
        text = re.sub(r"(\d{4})(\d\d)(\d\d)", r"\1/\2/\3", text)
        text = re.sub(r"^((.*月)[^~〜]*[~〜])(?=\d+日)", r"\1\2", text)  # 10月1日~31日
        text = re.sub(r"^(\d+)-(\d+[~〜]\d+)-(\d+)$", r"\1/\2/\3", text)
        ends = re.fullmatch(rf"({_DAY}|\d+\.\d+){_TO}({_DAY}|\d+\.\d+)(?:まで)?", text)
        days = (
            (day.replace(".", "/") if day.count(".") == 1 else day for day in ends.groups()) if ends else ()
        )
        return "~".join(_written(day, "day", is_picture) for day in days) or text
    text = re.sub("(?<=月)(?:ご?請求|ご?使用)分", "分", text)
    text = re.sub(r"\.(?=\d+月)", "年", text)
    # A fiscal year ends in the next March.
    text = re.sub(r"(\d+)年度(\d+)", lambda y: f"{int(y[1]) + (int(y[2]) < 4)}年{y[2]}", text)
    return _SHORT_YEAR.sub(lambda y: f"20{y[1]}" if int(y[1]) >= _FIRST_WESTERN_YEAR else f"R{y[1]}", text, 1)


def as_date(value: Phrase, is_month: bool) -> str | None:
    """Return a code or a number as the day or month that it would be: 20261015, 26-10-15, 10.15."""
    if is_month:
        match = re.fullmatch(r"(20\d\d|\d\d(?=\D))[./]?(\d\d)", value.text)
        return match and _written(f"{match[1]}年{match[2]}月", "month", False)
    match = re.fullmatch(
        r"(20\d\d)(\d\d)(\d\d)|(R?\d\d?)[- ](\d\d?)[- ](\d\d?)|(\d\d?)[-.](\d\d?)", value.text
    )
    return match and _written("/".join(filter(None, match.groups())), "day", False)


def _merged(parts: Sequence[Phrase], labels: Labels, between: str = "") -> Phrase:
    text = between.join(part.text for part in parts)
    box = around(part.box for part in parts)
    return Phrase(
        text, "text", parts[0].page, box, parts[0].size, labels(text), in_bracket=parts[0].in_bracket
    )


def _gap(one: Phrase, after: Phrase) -> float:
    return (after.box.left - one.box.right) / max(one.size, after.size, 1)


def _is_letter(phrase: Phrase) -> bool:
    return len(phrase.text) == 1 and not phrase.is_value and not phrase.text.isascii()


def _upright(lines: list[list[Phrase]], labels: Labels) -> list[list[Phrase]]:
    """Put together the labels that are written downwards. Each then stands at its own middle."""
    letters = [p for line in lines for p in line if _is_letter(p)]
    # A label that is spread along its line is not one of them.
    pairs = (pair for line in lines for pair in pairwise(line) if all(map(_is_letter, pair)))
    spread = {letter for pair in pairs if _gap(*pair) < _WIDEST_SPREAD for letter in pair}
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


def _evenly_spread(line: list[Phrase], labels: Labels) -> Iterator[Phrase]:
    """Letters at one pitch are one word, such as そ の 他 料 金, unless a label ends well before they do."""
    runs: list[list[Phrase]] = []
    for before, phrase in zip([None, *line], line, strict=False):
        if before and _is_letter(before) and _is_letter(phrase) and _gap(before, phrase) < _WIDEST_SPREAD:
            runs[-1].append(phrase)
        else:
            runs.append([phrase])
    for run in runs:
        parts = _by_pitch(run)
        names = [labels("".join(letter.text for letter in part)) for part in parts]
        if len(parts) > 1 and sum(name.is_known or bool(name.whose) for name in names) > len(parts) / 2:
            yield from (_merged(part, labels) for part in parts)
            continue
        gaps, text = [_gap(*pair) for pair in pairwise(run)], "".join(letter.text for letter in run)
        is_even = 1 < len(gaps) < _MOST_PIECES and max(gaps) - min(gaps) < 0.3
        is_even |= len(gaps) == 1 and bool(labels(text).whose)
        if is_even and not any(labels(text[:end]).is_known for end in range(2, len(text) - 1)):
            yield _merged(run, labels)
        else:
            yield from run


def _by_pitch(letters: Sequence[Phrase]) -> list[list[Phrase]]:
    """Part them wherever the gap changes, for each label of a row is spread over its own cell."""
    parts: list[list[Phrase]] = []
    for letter in letters:
        last = parts[-1] if parts else []
        if len(last) == 1 or (last and abs(_gap(last[-1], letter) - _gap(*last[:2])) < 0.3):
            last.append(letter)
        else:
            parts.append([letter])
    return parts


def _joined_across(line: list[Phrase], labels: Labels) -> list[Phrase]:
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
            if _gap(line[end - 1], line[end]) > (_WIDEST_SPREAD if is_letters else 0.9):
                break
            are_two = all(len(text) > 1 and labels(text).is_known for text in pair)
            if line[end].in_bracket != first.in_bracket or (are_two and _gap(line[end - 1], line[end]) > 1.3):
                break
            if _WHEN.fullmatch(line[end].text) and _gap(line[end - 1], line[end]) > 0.9:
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
    return labels(text).is_known or (
        all(map(_is_letter, parts)) and len(text) < 6 and meaning_of(header_key(text)) is Meaning.RECEIVED
    )


def _belong_together(one: Phrase, after: Phrase, are_letters: bool) -> bool:
    if one.in_bracket != after.in_bracket or one.text.endswith("。"):
        return False
    if after.label.is_known:
        # 前 年 同 月 の ご 使 用 量 must not lose its beginning.
        reach = 1.3 if one.text.endswith(("の", "平均")) else 0.9
        return one.label.is_foreign and not one.label.key and _gap(one, after) < reach
    return not one.label.is_known and _gap(one, after) < (3 if are_letters else 0.9)


def _joined_down(phrases: list[Phrase], labels: Labels) -> list[Phrase]:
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
