"""What a printed notice's headers say: which price, for which month, at which rate of tax."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from reconcile.core.months import Month
from reconcile.core.text import header_key, narrow
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables import dates, values
from reconcile.intake.tariffs.bands import BAND
from reconcile.intake.tariffs.notices import NOTICE
from reconcile.rating.notices import rules_headed

# The rate of tax, or which of the two in the month of a change.
TaxRate = int | Literal["旧", "新"] | None

PRICES = ("unit_price", "basic", "flow_basic")
# Unit prices that no bill uses: before the fuel adjustment, and before the subsidy.
BASE, GROSS = "base", "gross"
# Figures that explain the prices, such as the change on last month.
ASIDE = "aside"
UNUSED = (BASE, GROSS, ASIDE)

YEAR = r"(?:(?:令和|平成|[RH])\s*(?:元|\d{1,2})|(?:19|20)\d\d)"
MONTH = re.compile(rf"({YEAR})\s*(?:(年度)\s*|[-/.年]\s*)(\d{{1,2}})(?!\d)\s*月?(?:\s*[-/]?\s*\d+\s*日)?")
BARE_MONTH = re.compile(r"(?<![\dかヶカケ])(\d{1,2})\s*月")
# Gas used in one month is read in the next, so such a month is not the notice's.
OTHER_MONTH = re.compile(r"\([^()]*月ご?使用分?\)")
TAX = re.compile(r"(?:[新旧]?(?:消費)?税率?|税込み?)?\s*(?<![\d.])(\d{1,2})\s*%(?:適用|込み?)?|([新旧])税率")
BEFORE_TAX = re.compile("税抜き?|税別|本体価格|税\\S{0,5}(?:除く|含まず|含まない)")
WITH_TAX = re.compile("税込み?|内税|税(?:等相当額)?を?含(?!ま)む?")
SUBSIDY = "値引き?|支援|補助|軽減|緩和|特別措置"

_DIGITS_ONLY = re.compile(r"^(20\d\d)(0[1-9]|1[0-2])$")
_RELATIVE = {"前々月": -2, "先々月": -2, "前月": -1, "先月": -1, "今月": 0, "当月": 0, "翌月": 1, "来月": 1}
# What a price is for. Its 1月 is no January.
_PER = re.compile(
    r"(?:(?:ガス)?メーター?)?(?:1|一|ひと)[かヶカヵケ箇]?(?:月|m3|立方メートル|個|件)(?:あたり|当た?り|につき|に付き?)の?"
    r"|(?:円|月|m3)?/(?:1?m3|立方メートル|1?[かヶカヵ]?月|件|個|円)|月額|円"
)
_FORMULA = re.compile(r"\([^()]*[+±=×][^()]*\)|(?<=\s)\S*[+±=×]\S*")
_REMARK = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|【[^【】]*】|[※*].*")
# A remark such as (10月改定) or (前月より値上げ) names a month that is not the column's.
_SINCE = re.compile(r"\([^()]*月[^()]*(?:改定|から|より|以降|比)[^()]*\)")
_WITHOUT = "含(?:まない|まず|みません|(?:まれ|ん)[てで](?:い|おり)(?:な|ませ))"
UNADJUSTED = re.compile(f"調整(?:額|単価|分)?[をはが]?{_WITHOUT}")
_APPLIED = rf"(?:(?:政府|国)の?)?(?:{SUBSIDY})[^()前後]{{0,8}}?"
_NET = re.compile(rf"(?:{_APPLIED}(?:後|あり|有り?|込み?|済み?|含む|(?:反映|適用)(?=\)|$))|(?:適用|反映)後)")
_GROSS = re.compile(
    rf"(?:{_APPLIED}"
    rf"(?:前(?!月)|なし|無し?|除く|未反映|しない|{_WITHOUT})|(?:適用|反映)前(?!月))(?!.*(?:差し?引|引いた))"
)
_BASE = re.compile(r"基準|基本単[位価]|調整前")
_ASIDE = re.compile(
    rf"増減|差|比$|影響|変動|遅収|前年|標準|モデル|調整[額分](?!を?含|込|適用|反映)|費調整単価|(?:{SUBSIDY})金?(?:単価|額)?$"
)
_UNIT_PRICE = re.compile(r"(?:調整後?|適用|従量|早収)*(?:単位料金|(?:料金)?単価)|従量料金|調整後?|unitprice")
_READ_IN = re.compile(r"[度期]?分?(?:検針|適用)分?|[度期分]|料金表?|ガス|[,、]")
# Such a month may be the one before or after the reading, so it is asked for.
_NOT_READ_IN = re.compile("(?:請求|使用)(?!量)")
_NAMES = {
    BAND: re.compile(r"使用量|適用(?:区分|範囲)|^usage$"),
    "tariff": re.compile(r"(?:契約|約款|プラン|メニュー)(?:名称?)?$"),
    "table": re.compile(r"^(?:適用)?(?:料金)?表?(?:区分)?$"),
}


class Heading(NamedTuple):
    """`key` is a column of the flat sheet, the band, one of `UNUSED`, or empty.

    A month may lack its year, or be relative.
    """

    key: str
    month: Month | None = None
    month_number: int | None = None
    months_on: int | None = None
    tax: TaxRate = None
    before_tax: bool | None = None
    # It says that the subsidy is off it, or that the fuel adjustment is in it.
    net: bool = False
    adjusted: bool = False
    # It has other words too, which may make it another price than the one that is billed.
    vague: bool = False

    @property
    def is_dated(self) -> bool:
        return (self.month, self.month_number, self.months_on) != (None, None, None)


def heading(cells: Iterable[object]) -> Heading:
    """Read a column's header cells, top down."""
    shown = (
        f"{c.year}年{c.month}月" if isinstance(c, date) else _DIGITS_ONLY.sub(r"\1-\2", narrow(cell_text(c)))
        for c in cells
    )
    return _heading(tuple(dict.fromkeys(filter(None, shown))))


@lru_cache(maxsize=4096)
def _heading(cells: tuple[str, ...]) -> Heading:
    whole = " ".join(cells)[:200]
    if header_key(whole) in NOTICE.by_header:
        key = NOTICE.by_header[header_key(whole)][0]
        return Heading(key, before_tax=False if "税込" in whole else None, adjusted="調整" in whole)
    if "。" in _REMARK.sub("", whole):
        return Heading("")
    # A line may break anywhere in a header, even within a word, but two figures are not one.
    text = re.sub(r"(?<!\d)\s+|\s+(?!\d)", "", _FORMULA.sub("", OTHER_MONTH.sub("", whole)))
    text, month = without_month(_SINCE.sub("", _PER.sub("", text)))
    number = None if month else BARE_MONTH.search(text)
    relative = next((word for word in _RELATIVE if word in text), None)
    before_tax, with_tax = bool(BEFORE_TAX.search(text)), bool(WITH_TAX.search(text))
    found = Heading(
        key="",
        month=month,
        month_number=int(number[1]) if number and 1 <= int(number[1]) <= 12 else None,
        months_on=_RELATIVE[relative] if relative else None,
        tax=tax_in(text),
        # With both, it is the cells that hold both.
        before_tax=None if before_tax == with_tax else before_tax,
        net=bool(_NET.search(text)) and not _GROSS.search(text),
    )
    words = _REMARK.sub("", text).replace(relative or "\0", "")
    for said in (BARE_MONTH, TAX, BEFORE_TAX, WITH_TAX, _NET):
        words = said.sub("", words)
    return _keyed(found, header_key(words.replace("消費", "")), text, whole)


def _keyed(found: Heading, words: str, text: str, whole: str) -> Heading:
    """Tell which column it is. `words` lack its remarks and all that `found` holds, but `text` does not."""
    if rules_headed(whole, ()) and not (found.net or _GROSS.search(text)):
        return Heading("")
    if re.fullmatch("[^0-9]*(?:基本料金|単価)表", words):
        return Heading("table")
    if _ASIDE.search(words) and not (_GROSS.search(words) or _BASE.search(words)):
        return Heading(ASIDE)
    if "基本料金" in words:
        key = "flow_basic" if "流量" in words else "basic"
        return found._replace(
            key=key, vague=bool(_READ_IN.sub("", re.sub("基本料金|流量|定額|単価|早収", "", words)))
        )
    if (
        _BASE.search(words)
        or UNADJUSTED.search(text)
        or re.search(rf"\((?:{_BASE.pattern})(?:単位料金|単価)?\)", text)
    ):
        return Heading(BASE)
    if _GROSS.search(text):
        return Heading(GROSS)
    if found.is_dated and _NOT_READ_IN.search(words):
        return Heading("unit_price", month_number=0)
    rest = _READ_IN.sub("", _UNIT_PRICE.sub("", words))
    is_named = bool(re.search("単位料金|単価|従量料金|unitprice", words))
    if is_named or (not rest and "料金" not in words and (found.is_dated or found.tax or found.net)):
        adjusted = bool(re.search(r"調整(?![額分])|適用単", text))
        return found._replace(key="unit_price", adjusted=adjusted, vague=bool(rest))
    key = next((key for key, name in _NAMES.items() if words and name.search(words)), "")
    return Heading(key) if key else Heading("", found.month, found.month_number, found.months_on)


def without_gross(cell: object) -> object:
    """Return a header's cell without the words that put its prices before the subsidy."""
    if not (isinstance(cell, str) and _GROSS.search(text := "".join(narrow(cell).split()))):
        return cell
    return _GROSS.sub("", _REMARK.sub(lambda m: "" if _GROSS.search(m[0]) else m[0], text)) or "単位料金"


def without_month(text: str) -> tuple[str, Month | None]:
    if match := MONTH.search(text):
        with suppress(values.Refusal):
            if month := dates.month(f"{match[1]}年{match[3]}月"):
                return text.replace(match[0], ""), month.shift(12 if match[2] and month.number < 4 else 0)
    return text, None


def tax_in(text: str) -> TaxRate:
    match = TAX.search(text)
    return None if match is None else int(match[1]) if match[1] else "旧" if match[2] == "旧" else "新"
