"""What the headers and titles of a printed notice say: which price, for which month, at which rate of tax."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Literal, NamedTuple

from reconcile.core.months import Month
from reconcile.core.text import header_key, narrow
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables import dates, values
from reconcile.intake.tariffs.bands import BAND
from reconcile.intake.tariffs.notices import NOTICE

# The rate of tax, or which of the two in the month of a change.
TaxRate = int | Literal["旧", "新"] | None

_YEAR = r"(?:(?:令和|平成|[RH])\s*(?:元|\d{1,2})|(?:19|20)\d\d)"
_MONTH = re.compile(rf"({_YEAR})\s*(?:(年度)\s*|[-/.年]\s*)(\d{{1,2}})(?!\d)\s*月?(?:\s*[-/]?\s*\d+\s*日)?")
_DIGITS_ONLY = re.compile(r"^(20\d\d)(0[1-9]|1[0-2])$")
_BARE_MONTH = re.compile(r"(?<![\dかヶカケ])(\d{1,2})\s*月")
_TITLE_YEAR = re.compile(rf"({_YEAR})\s*年(度)?")
_RELATIVE = {"前月": -1, "先月": -1, "今月": 0, "当月": 0}
# Gas used in one month is read in the next, so such a month is not the notice's.
_OTHER_MONTH = re.compile(r"\([^()]*月ご?使用分?\)")
_TAX = re.compile(r"(?:[新旧]?(?:消費)?税率?|税込み?)?\s*(?<![\d.])(\d{1,2})\s*%(?:適用|込み?)?|([新旧])税率")
_FILLER = re.compile(
    r"税抜き?|税別|税込み?|消費税込み?|円?/\s*(?:m3|月|件|か月|個)|1(?:m3|[かヶカ]月)(?:あたり|当た?り|につき)|円"
)
_READ_IN = re.compile(r"^(?:度|分)?(?:検針分?|適用分?)?の?|(?:検針分?|適用分?)$")
# Such a month may be the one before or after the reading, so it is asked for.
_NOT_READ_IN = re.compile("請求|使用")
_UNIT_PRICE = re.compile(r"(?:調整後?|適用|従量)?(?:単位料金|(?:料金)?単価)|従量料金|unitprice")
_NET = re.compile(r"(?:政府)?(?:値引き?|支援|補助金?)(?:適用|反映)?後")
_BAND = re.compile(
    r"(?:1[かヶカケ箇]?月(?:間|あたり|当たり)?|月間)?(?:ガス)?使用量(?:区分|範囲|帯|まで|以下)?|適用(?:区分|範囲)|usage"
)
_ALSO = {
    "契約名": "tariff",
    "料金プラン": "tariff",
    "プラン": "tariff",
    "料金表区分": "table",
    "区分": "table",
    "表": "table",
}
_LABELLED = re.compile(r"(事業者名?|契約(?:名|種別)?|料金プラン)\s*[:\s]\s*(\S+)")
_UTILITY = re.compile(
    r"(?:株式会社|\(株\))?\S+(?:ガス|瓦斯|ガス局|エナジー|エネルギー|電力)(?:株式会社|\(株\))?"
)
_CONTRACT = re.compile(r"\S+(?:料金|契約|プラン|約款)(?:\(\S+\))?")
_NO_CONTRACT = re.compile(r"(?:\S*(?:ガス|単位|基本|従量|分の?|税込|税抜|早収|遅収)料金)")
_ALL_BEFORE_TAX = re.compile(
    r"(?:価格|料金|金額|単価|表示|表記|表|上記)\S{0,3}は?、?\s*(?:すべて|全て|いずれも)?、?(?:消費)?(?:税抜|税別)"
    r"|^\W*(?:注\W*)?(?:すべて|全て|いずれも)?(?:消費)?(?:税抜|税別)き?(?:価格|表示|金額)?(?:です)?\W*$"
    r"|消費税\S{0,6}[はをが]、?(?:含まれて(?:い|おり)(?:ませ|な)|含みませ|含んで(?:い|おり)ませ|含まな|別途)|別途、?消費税"
)
_OF_SOMETHING_ELSE = re.compile(
    r"[)\]]\s*内|かっこ|カッコ|括弧|下段|税込|原料|調整額|手数料|工事|リース|割引|値引|利息|の?場合"
)


class Heading(NamedTuple):
    """`key` is a column of the flat sheet, the band, or empty. A month may lack its year, or be relative."""

    key: str
    month: Month | None = None
    month_number: int | None = None
    months_on: int | None = None
    tax: TaxRate = None
    before_tax: bool | None = None
    # It says that the subsidy is off it.
    net: bool = False

    @property
    def is_dated(self) -> bool:
        return (self.month, self.month_number, self.months_on) != (None, None, None)


def heading(cells: Iterable[object]) -> Heading:
    """From a column's header cells, top down."""
    shown = (
        f"{c.year}年{c.month}月" if isinstance(c, date) else _DIGITS_ONLY.sub(r"\1-\2", narrow(cell_text(c)))
        for c in cells
    )
    whole = " ".join(dict.fromkeys(filter(None, shown)))[:200]
    if header_key(whole) in NOTICE.by_header:
        return Heading(NOTICE.by_header[header_key(whole)][0], before_tax=False if "税込" in whole else None)
    text, month = _without_month(_OTHER_MONTH.sub("", whole))
    number = None if month else _BARE_MONTH.search(text)
    text = text.replace(number[0], "") if number else text
    relative = next((word for word in _RELATIVE if word in text), None)
    found = Heading(
        "",
        month,
        int(number[1]) if number and 1 <= int(number[1]) <= 12 else None,
        _RELATIVE[relative] if relative else None,
        _tax_in(text),
        True if re.search("税抜|税別", text) else False if "税込" in text else None,
        bool(_NET.search(text)),
    )
    rest = header_key(_NET.sub("", _FILLER.sub("", _TAX.sub("", text.replace(relative or "\0", "")))))
    rest = _READ_IN.sub("", rest.strip(",、"))
    key = NOTICE.by_header.get(rest, ("",))[0]
    if _UNIT_PRICE.fullmatch(rest) or (not rest and (found.is_dated or found.tax)):
        key = "unit_price"
    elif found.is_dated and _NOT_READ_IN.match(rest):
        return Heading("unit_price", month_number=0)
    elif _BAND.fullmatch(header_key(whole)):
        key = BAND
    elif key not in ("basic", "flow_basic", "unit_price"):
        key = _ALSO.get(header_key(whole), "")
    return found._replace(key=key) if key else Heading("")


def _without_month(text: str) -> tuple[str, Month | None]:
    if match := _MONTH.search(text):
        with suppress(values.Refusal):
            if month := dates.month(f"{match[1]}年{match[3]}月"):
                return text.replace(match[0], ""), month.shift(12 if match[2] and month.number < 4 else 0)
    return text, None


def _tax_in(text: str) -> TaxRate:
    match = _TAX.search(text)
    return None if match is None else int(match[1]) if match[1] else "旧" if match[2] == "旧" else "新"


@dataclass(frozen=True)
class Titles:
    """What the lines above a table say of it."""

    utility: str | None = None
    tariff: str | None = None
    month: Month | None = None
    # The first month of the year or fiscal year that they name.
    year: Month | None = None
    tax: TaxRate = None
    before_tax: bool | None = None

    def after(self, line: str) -> "Titles":
        text, said = _OTHER_MONTH.sub("", narrow(line)[:300]), self
        words = re.split(r"[\s【】「」\[\]<>〈〉■●◆]+", text)
        labelled = {label[:2]: name for label, name in _LABELLED.findall(text)}
        if name := labelled.get("事業") or next(filter(_UTILITY.fullmatch, words), None):
            said = replace(said, utility=name)
        # As in 一般料金のお知らせ, or ガス料金のお知らせ(一般料金).
        words += [part for word in words for part in re.split(r"[()]|の(?=お知らせ|ご案内)", word)]
        contracts = (w for w in words if _CONTRACT.fullmatch(w) and not _NO_CONTRACT.fullmatch(w))
        if name := labelled.get("契約") or labelled.get("料金") or next(contracts, None):
            said = replace(said, tariff=name)
        # A notice is also dated with the day on which it was issued, which is an earlier month's.
        months = [m[0] for m in _MONTH.finditer(text) if re.match(r"\s*(?:検針|分|度)", text[m.end() :])]
        if len(months) == 1 and not months[0].endswith("日"):
            said = replace(said, month=_without_month(months[0])[1])
        elif (year := _TITLE_YEAR.search(text)) and not _MONTH.search(text):
            said = replace(said, year=_without_month(f"{year[1]}年{4 if year[2] else 1}月")[1])
        if (
            "税" in text
            and len(_TAX.findall(text)) == 1
            and re.search(r"税[^%]{0,4}%|%税込|[新旧]税率", text)
        ):
            said = replace(said, tax=_tax_in(text))
        if ("税込" in text) != bool(re.search("税抜|税別", text)):
            said = replace(said, before_tax="税込" not in text)
        return said


def says_before_tax(line: str) -> bool:
    """Whether a note says so of all the prices, and not of a fee or of the figures in brackets."""
    sentences = narrow(line)[:300].split("。")
    return any(_ALL_BEFORE_TAX.search(text) and not _OF_SOMETHING_ELSE.search(text) for text in sentences)


def with_years(headings: Sequence[Heading], titles: Titles) -> list[Heading]:
    """A month without a year follows its neighbour, or the titles. Where nothing tells, it stays without."""
    near = next((h.month for h in headings if h.month), titles.month)
    numbers = [h.month_number for h in headings if h.month_number]
    # A calendar year does not say on which side of New Year it lies.
    wraps = any(abs(a - b) > 6 for a, b in pairwise(numbers))
    dated = []
    for found in headings:
        month = found.month
        if found.month_number and near:
            month = near.shift((found.month_number - near.number + 6) % 12 - 6)
        elif found.month_number and titles.year and not (wraps and titles.year.number == 1):
            month = titles.year.next_numbered(found.month_number)
        elif found.months_on is not None and not month and titles.month:
            month = titles.month.shift(found.months_on)
        near = month or near
        dated.append(found._replace(month=month))
    return dated
