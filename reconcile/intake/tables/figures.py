"""Whether a row that no header explains may be a record. Titles and notes hold no unexplained figures."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

from reconcile.core.exact import Amount, magnitude
from reconcile.core.text import name_key, narrow
from reconcile.intake.formats.cells import CellError, Row, cell_text, is_blank
from reconcile.intake.tables import dates, values

ID_LIKE = re.compile(r"[A-Za-z\-_]*[0-9][0-9A-Za-z\-_ ]*")
# No bill or price per tonne is smaller, while counts, pages and numbered lists are.
LEAST_AMOUNT = 100
_MOST_WORDS = 400
# What a title says before a figure, and after one.
_LABEL = re.compile(
    r".*(?:[件行頁]数|ページ|頁|番号|コード|年度|年月|[象求針]月|期間|日時|時刻|日付|内線|電話|〒"
    r"|(?:出力|作成|印刷|発行|処理|更新|基準|締め?|請求|抽出|改定|実施|提出)日|期限|税率|単位|版"
    r"|契約\w*量|メーター?数|作成者?|担当者?"
    r"|page|no\.?|cd|id|tel|fax|version|format|count|total|date|printed|year|rows):?"
)
_COUNTER = re.compile(r"年度?|月[分度]?|日|件|頁|ページ|現在|時点")
_TOTAL = re.compile(r"(?:.*(?:合計|総計|小計|総額|total)|計)(?:金?額|件数)?:?")
_YEARS = range(1990, 2100)
# A total of anything but this month's money.
_OTHER_TOTAL = re.compile(r"量|数|m3|消費税|税額|税抜|前[年月回]|予算|usage|count")
_ERROR_TEXT = re.compile(r"#(?:N/A|(?:DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC)!|NAME\?|#{2,})")
_USAGE = re.compile(r"(?:今[回月]の?|当月)?(?:ガス)?ご?使用量(?:m3)?:?|usage:?")
_VOLUME = re.compile(r"[0-9]\s*(?:m3|立方メートル|立米)")
_DIGITS = r"(?:[1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]+)(?![0-9]|[.,/:-][0-9])"
_YEN = rf"(?<![0-9.,])(?:[¥\\]{_DIGITS}円?|{_DIGITS}円)"
_BILLED = re.compile(
    rf"((?:請求額|[料代]金|金額|ガス代|合計|amount|total)(?:\([^()]*\))?[:=は]?)({_YEN}|{_DIGITS}(?![\w%]))|(:)({_YEN})",
    re.IGNORECASE,
)
# A note about prices or terms quotes amounts that nobody was billed.
_OF_TERMS = re.compile(
    r"単価|単位|基本料金|手数料|資本金|標準|モデル|例|以[上下]|未満|超|[あ当]たり|につき|上限|場合"
)
# Such a note may still say what was billed, unless it gives an example or a limit.
_ASKED = re.compile(rf"((?:請求|支払い?)金?額(?:\([^()]*\))?[:=は]?)({_YEN})(?!以[上下]|未満|超|まで)")
_EXAMPLE = re.compile("標準|モデル|例|場合")


class Figures(NamedTuple):
    """Those of a row that no label explains."""

    numbers: list[Amount]
    dates: int
    # A number that opens the row is its id or its place in a list.
    only_leading: bool
    words: int
    # The largest amount after a label such as 合計, and the volume after one such as 使用量合計.
    total: Amount
    total_usage: Amount
    # Whether it shows one bill's usage.
    has_usage: bool

    @property
    def largest(self) -> Amount:
        return max(map(magnitude, self.numbers), default=0)

    @property
    def may_be_record(self) -> bool:
        if self.dates:
            return self.largest >= LEAST_AMOUNT or (bool(self.numbers) and not self.only_leading)
        return self.largest >= LEAST_AMOUNT and not self.only_leading


def _amounts_apart(text: str) -> str:
    """ご請求金額:13,141円 is a label and a figure, and so is any yen in a sentence with a usage."""
    if not re.search("[0-9]{3}", text):
        return text
    if _OF_TERMS.search(text):
        return text if _EXAMPLE.search(text) else _ASKED.sub(r"\1 \2 ", text)
    if _VOLUME.search(text):
        text = re.sub(_YEN, r" \g<0> ", text)
    return _BILLED.sub(r"\1\3 \2\4 ", text)


def words_of(row: Row) -> Iterator[object]:
    """The filled cells, and the parts of one that holds a whole line."""
    for cell in row:
        if not isinstance(cell, str) or (not is_blank(cell) and _figure(cell) is not None):
            yield cell
        else:
            for part in filter(None, re.split(r'[\s;|"]+', _amounts_apart(narrow(cell)))[:_MOST_WORDS]):
                is_line = len(re.findall("[,、]", part)) > 1 and _figure(part) is None
                yield from filter(None, re.split("[,、]", part)[:_MOST_WORDS]) if is_line else [part]


@lru_cache(maxsize=4096, typed=True)
def _figure(cell: object) -> Amount | date | None:
    if isinstance(cell, CellError) or (isinstance(cell, str) and _ERROR_TEXT.fullmatch(cell.strip())):
        return LEAST_AMOUNT  # It may have been any amount.
    if isinstance(cell, str) and not re.search(r"\d", cell):
        return None
    with suppress(values.Refusal):
        return values.figure(cell)
    for parse in (dates.loose_day, dates.month, dates.span, dates.month_number):
        with suppress(values.Refusal):
            if parse(cell):
                return date.min
    return date.min if re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", str(cell)) else None


def figures_of(row: Row) -> Figures:
    words = list(words_of(row))
    labels = [name_key(word[:100]) if isinstance(word, str) else "" for word in words]
    found = [_figure(word) for word in words]
    numbers: list[Amount] = []
    days, first = 0, None
    total: Amount = 0
    total_usage: Amount = 0
    total_label, has_usage = "", False
    for at, figure in enumerate(found):
        before, after = labels[at - 1] if at else "", labels[at + 1] if at + 1 < len(labels) else ""
        if not days and _TOTAL.fullmatch(before):
            total_label = before
        has_usage |= not total_label and bool(
            _VOLUME.search(labels[at]) or (figure and _USAGE.fullmatch(before))
        )
        if isinstance(figure, int | Decimal) and total_label and not _COUNTER.fullmatch(after):
            about = total_label + labels[at] + before + ("m3" if after == "m3" else "")
            if "量" in about or "m3" in about:
                total_usage = figure
            elif not _OTHER_TOTAL.search(about) and (before == total_label or not _LABEL.fullmatch(before)):
                total = max(total, figure, key=magnitude)
        if figure is None or _LABEL.fullmatch(before) or _COUNTER.fullmatch(after):
            continue
        if not isinstance(figure, int | Decimal):
            days, total_label = days + 1, ""
        elif not total_label:
            numbers.append(figure)
            first = at if first is None else first
    named = sum(
        figure is None and not values.is_nothing(word) for word, figure in zip(words, found, strict=True)
    )
    is_leading = len(numbers) == 1 and first == 0 and (named > 0 or numbers[0] in _YEARS)
    return Figures(
        numbers=numbers,
        dates=days,
        only_leading=is_leading,
        words=named,
        total=total,
        total_usage=total_usage,
        has_usage=has_usage,
    )


def may_be_listed(row: Row) -> bool:
    """A contract needs no figure: an id and a name make one."""
    words = [narrow(cell_text(word)) for word in words_of(row)]
    return len(words) > 1 and any(
        len(word) > 2
        and ID_LIKE.fullmatch(word)
        and not isinstance(_figure(word), date)
        and not (at and _LABEL.fullmatch(name_key(words[at - 1][:100])))
        for at, word in enumerate(words[:3])
    )


def is_figure(cell: object) -> bool:
    """Return whether the whole cell is one number or date."""
    return _figure(cell) is not None


def is_label(cell: object) -> bool:
    return isinstance(cell, str) and bool(_LABEL.fullmatch(name_key(cell[:100])))


def only_words(row: Row) -> bool:
    """True of a header's rows, and of no record's."""
    return all(map(isinstance, row, repeat(str))) and all(
        is_blank(cell) or _figure(cell) is None for cell in row
    )
