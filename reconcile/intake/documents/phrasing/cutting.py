"""Cuts a line into its values and the words between them."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from reconcile.intake.documents.labels import Labels
from reconcile.intake.documents.pages import Word
from reconcile.intake.documents.phrases import Kind, Phrase, around
from reconcile.intake.documents.phrasing.lines import spelt

_YEAR = r"(?:(?:令和?|平成|[RH])\s*\.?(?:元|\d{1,2})|\d{4}|\d{1,2})"
_WEEKDAY = r"(?:\s?\([日月火水木金土](?:曜日?)?\))?"
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTH = rf"({'|'.join(_MONTHS)})[a-z]*\.?"
# Rarer ways to write a day, each with its usual form. A month's name becomes its number afterwards.
_SPELLINGS = {
    rf"{_MONTH} ?(\d\d?),? (20\d\d)": r"\3/\1/\2",
    rf"(\d\d?)[ -]{_MONTH}[ -](20\d\d)": r"\3/\2/\1",
    rf"({_YEAR}) ?・ ?(\d\d?) ?・ ?(\d\d?)": r"\1/\2/\3",
    r"(R ?\d\d?)[ -](1[0-2]|0?\d)[ -]([0-3]?\d)(?![ -]\d{3}|-\d)": r"\1/\2/\3",
    rf"({_YEAR})年 ?(\d\d?)/(\d\d?)": r"\1/\2/\3",
    r"(20\d\d年)\(令和\d\d?年\) ?(\d\d?月\d\d?日)": r"\1\2",
    r"((?:20\d\d年)?\d\d?月[0-3]?\d)(?![\d,.]|\s*[日円m件])": r"\1日",
}
_DAY = (
    rf"(?:(?:{_YEAR}\s*年\s*)?\d{{1,2}}\s*月\s*\d{{1,2}}\s*日|(?:{_YEAR}/ ?)?\d{{1,2}} ?/ ?\d{{1,2}}"
    rf"|{_YEAR}\. ?\d{{1,2}}\. ?\d{{1,2}}|20\d\d-[01]\d-[0-3]\d)(?!\d){_WEEKDAY}"
)
_RARE_DAY = "|".join(re.sub(r"(?<!\\)\((?!\?)", "(?:", spelling) for spelling in _SPELLINGS)
_ANY_DAY = rf"(?:(?:{_RARE_DAY})(?!\d)|{_DAY})"
_PACKED_DAY = r"(?:20[2-9]\d)(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])"
_TO = r"\s*(?:[~〜∼–—―→⇒▶>ー−一-]|から|より|to)\s*"
_M3 = r"m\s?[3³]|立方メートル|立米"
_DIGITS = r"\d+(?:[.,]\d+)*"
_UNIT = rf"円\s?/\s?(?:{_M3}|kWh|m)|円\s?\d\d\s?銭|円/月|円"
_UNIT += rf"|(?:{_M3})/[h時]|{_M3}|m[2'\"°]?(?![A-Za-z])|kWh|日[間分]?"
# Groups between points or strokes that are no date or amount, or letters among the digits.
_ODD_CODE = (
    r"(?<![A-Za-z/-])(?![1-9]\d{0,2}(?:\.\d{3})+(?![\d])|\d\d?[./]\d\d?[./]20\d\d(?!\d))"
    r"(?:[A-Z]{0,3}\d+(?=[\d./・_]*[./・_]\d{3})(?P<mark>[./・_])\d+(?:(?P=mark)\d+)+"
    r"|(?=(?:[A-Z-]*\d){5})[A-Z\d-]*\d-?[A-WYZ][A-Z\d]*(?:-[A-Z\d]+)*)(?![A-Za-z\d,./円年月-])"
)
_VALUE = re.compile(
    rf"(?<![\d,])(?:(?<!\.)|(?<=[Nn][Oo]\.)|(?<=\.\.))"
    rf"(?:(?P<odd>{_ODD_CODE})|(?P<span>{_ANY_DAY}{_TO}(?:{_ANY_DAY}|(?<=[~〜])\s*\d\d?\s*日(?![間分]))(?:\s*まで)?"
    rf"|\d\d?[.-]\d\d?\s*[~〜]\s*\d\d?[.-]\d\d?(?![\dm-])"
    rf"|{_PACKED_DAY}{_TO}{_PACKED_DAY}(?![\d-])|20\d\d\.\d\d?\.\d\d?{_TO}\d\d?\.\d\d?(?![\d.]))"
    rf"|(?P<day>{_ANY_DAY}(?![-.]\d))"
    rf"|(?P<month>(?:{_YEAR}\s*年度?\s*)?\d{{1,2}}\s*月(?:\s*(?:検針|ご?請求|ご?使用)?分|度)?"
    r"|20\d\d[/-][01]?\d(?![-\d])(?:月?分)?|(?:20\d\d|R?\d\d?)\.[01]?\d月分?)"
    rf"|(?P<text>{_DIGITS}\s?(?:{_M3})?\s?[~〜]\s?(?:{_DIGITS}\s?(?:{_M3})?)?|{_DIGITS}\s?%)"
    r"|(?<![A-Za-z])(?P<code>[A-Z]{0,3}\d+(?:[-‐−ー][A-Z]?\d+)+|[A-Z]{1,3}-?\d{3,}(?:-\d+)*|\d{8,}(?![,.円])"
    r"|[A-Z] \d{7,}|\d{2,5}(?: \d{2,7}){2,5}(?![\d,.]|\s?[円m年月日]))"
    rf"|(?<![A-Za-z])(?P<number>(?:[△▲]\s*|[-−+])?(?:[¥\\]\s*)?[-−]?(?:\d+万)?{_DIGITS}"
    rf"(?P<unit>{_UNIT}|\s+(?:{_UNIT})(?![^\W\d]))?(?:\.?-(?!\S))?))"
)
_PIECE = re.compile(r"[^\s:|。]+。?")
_BRACKET = re.compile(r"[(\[〔【][^()\[\]〔〕【】]*[)\]〕】]?")
_QUALIFIER = re.compile(
    r"\s?(?:あたり|当た?り|につき|まで|以[上下内]|未満)|を(?!含)|[がの超]|単位(?!料)|引き|分の|相当"
)
# Brackets around a label, its number, a footnote's mark and leaders.
_ADORNMENT = re.compile(
    r"^[【\[〔]([^【】\[\]〔〕]{2,})[】\]〕]$|^\([1-9A-E]\)(?=\w\w)"
    r"|(?<=\w\w)(?:\([1-9]\)|\(?[※*注][1-9]\)?|[.・…‥]{2,})$"
)
# What is counted in these is no figure of a bill.
_COUNTER = re.compile(
    r" ?(?:件(?!数|名)|拠点|[かカヵヶケ箇][所月]|[台枚頁個](?!数)|ページ|店舗(?![名番コ])|k?[VW]A?)"
)
WHEN = re.compile("[前今]回|[前今当先]月")
_SHORT_YEAR = re.compile(r"(?<![\dRH和成./])(\d{1,2})(?=年|([./])\d+\2\d)")
_TIMES = re.compile(r"[×xX*@]")
# 令和 has not come so far, and no invoice that is still checked is of 平成 or of 2019 and before.
_FIRST_WESTERN_YEAR = 20
_SIDE_BY_SIDE = {
    "previous_reading_date",
    "reading_date",
    "previous_index",
    "current_index",
    "usage",
    "basic",
    "unit_price",
    "volumetric",
}
_NAMED = ("tariff", "customer_name", "site", "utility", "table", "period_kind")


def cut_line(line: Sequence[Word], page: int, labels: Labels) -> Iterator[Phrase]:
    text, boxes = spelt(line)

    def phrase(shown: str, kind: Kind, start: int, end: int) -> Phrase:
        box = around((boxes[start], boxes[end - 1]))
        is_within = any(first < end <= last for first, last in brackets)
        return Phrase(shown, kind, page, box, box.height, in_bracket=is_within)

    def pieces(start: int, end: int) -> Iterator[Phrase]:
        edges = sorted({start, end, *(at for span in brackets for at in span if start < at < end)})
        for piece in (piece for part in pairwise(edges) for piece in _PIECE.finditer(text, *part)):
            at = piece.start() + _name_starts(piece[0], labels)
            for first, last in ((piece.start(), at), (at, piece.end())):
                bare = _ADORNMENT.sub(r"\1", shown := text[first:last])
                shown = bare if labels(bare).is_known or labels(bare).whose else shown
                is_long_vowel = shown == "ー" and re.search(r"[ァ-ヶ]\s$", text[:first])
                if (re.search(r"[^\W_xXー]|〃", shown) or is_long_vowel) and shown != "第":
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
        is_term = "=" in text[match.end() :] and "+" in (before.rstrip()[-1:], after.lstrip()[:1])
        value.is_factor |= is_term and bool(re.search("(?!円)[ぁ-龥]", text[: match.start()]))
        value.is_factor &= kind == "number" and "**" not in before
        yield value
        done, month = match.end(), match.span() if kind == "month" else month
    yield from pieces(done, len(text))


def _values(text: str, labels: Labels) -> Iterator[tuple[re.Match[str], Kind]]:
    done = 0
    for match in _VALUE.finditer(text):
        kind: Kind = next((k for k in ("span", "day", "month", "number", "text") if match[k]), "code")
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
    if not (match["number"] or match["code"] or match["odd"]):
        return False
    if word.endswith("第") and after.startswith("号") and len(match[0]) > 3:
        return False
    if match[0].isdigit() and len(match[0]) < 4 and _COUNTER.match(after):
        return True
    is_glued = word[-1:].isalpha() or word[-1:] == "※" or (after[:1].isalpha() and after[:1] not in "xX")
    is_mark = word.endswith("(") and after.startswith(")") and len(match[0]) == 1
    if re.search("[※*注]$", word) and "**" not in word and len(match[0]) == 1:
        return True
    if WHEN.fullmatch(word) and len(match[0]) > 2:
        return False
    key = labels(word).key or labels(re.split(r"[(\[【、。/]", word)[-1]).key
    return is_mark or (is_glued and (not key or key in _NAMED))


def _name_starts(text: str, labels: Labels) -> int:
    """Return where a name or a second label begins that is run together with a label, or 0."""
    if labels(text).is_known or len(text) > 30:
        return 0
    for end in range(4, len(text) - 2):
        first, second = labels.finder.claim(text[:end]), labels.finder.claim(text[end:])
        if first and second and first[0] != second[0] and {first[0], second[0]} <= _SIDE_BY_SIDE:
            return end
    ends = range(min(len(text) - 1, 8), 3, -1)
    claims = ((end, labels.finder.claim(text[:end])) for end in ends if text[end].isalpha())
    named = (end for end, claim in claims if claim and claim[0] in _NAMED and text[end] not in "のは")
    # 店舗プラン is one name, though it is made of two labels.
    return next(
        (end for end in named if labels(text[end:]).key != "tariff" or not labels(text[end:]).is_known), 0
    )


def _written(text: str, kind: Kind, is_picture: bool) -> str:
    if kind == "code":
        return re.sub("[‐−ー]", "-", text)
    for spelling, usual in _SPELLINGS.items() if kind in ("day", "span") else ():
        text = re.sub(rf"(?<!\d){spelling}", usual, text)
    text = re.sub(_MONTH, lambda month: str(_MONTHS.index(month[1]) + 1), text)
    text = re.sub(r"\s", "", re.sub("令(?!和)", "令和", text))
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
        r"(20\d\d|R?[02]\d)(\d\d)(\d\d)|((?:20)?\d\d|R?\d\d?)[- ](\d\d?)[- ](\d\d?)|(\d\d?)[-.](\d\d?)",
        value.text,
    )
    return match and _written("/".join(filter(None, match.groups())), "day", False)
