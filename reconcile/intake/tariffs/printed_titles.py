"""What the lines around a printed table say of it: whose it is, for which month, and with tax or not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from reconcile.core.months import Month
from reconcile.core.text import company_key, name_key, narrow
from reconcile.intake.tariffs.price_columns import CHOICE_LABEL
from reconcile.intake.tariffs.printed_headings import (
    BARE_MONTH,
    BEFORE_TAX,
    MONTH,
    OTHER_MONTH,
    TAX,
    WITH_TAX,
    YEAR,
    Heading,
    TaxRate,
    tax_in,
    without_month,
)

_TITLE_YEAR = re.compile(rf"({YEAR})\s*年(度)?")
_DAYS_OF_A_MONTH = re.compile(
    r"(?<![0-9])(\d{1,2})月\s*1日\s*(?:[~〜-]|から)\s*(?:\S{3,5}年)?(?:\1月)?\d\d日(?:までの?)?"
)
_READ_IN = re.compile(r"\s*(?:の?検針分?|分|度|期|適用)(?!分?(?:[にと]比|[にと]くら|より|から|以降|まで))")
# A sentence may also name the month of the next notice, or the one that it compares with.
_PRICES_OF = re.compile(r"\s*(?:検針)?[分度]?(?:の|に適用)")
_CHOICE = re.compile(rf"{CHOICE_LABEL}\s*[:\s]\s*(.+)")
_LABELLED = re.compile(r"(?<!\S)(事業者名?|契約(?:名|種別)?|料金プラン)\s*[:\s]\s*(\S+)")
_INCORPORATED = r"(?:株式会社|有限会社|\([株有]\))"
_COMPANY = re.compile(
    rf"{_INCORPORATED}\S+|\S+{_INCORPORATED}|\S+(?:ガス|瓦斯|ガス局|エナジー|エネルギー|電力)"
)
_KIND_OF_GAS = re.compile(r"(?:都市|天然|一般|簡易|液化石油|LP|プロパン|13A)+ガス")
# A town, or the office that runs its gas. A bare 料金課 is only where to ring.
_PUBLIC = re.compile(
    r"\S*(?:[市町村県]|ガス|企業|水道)\S*(?:局|部|課|公社|組合|企業団|事業)|\S+(?<!都)市|\S+[町村]"
)
_CONTRACT = re.compile(r"(\S+(?:料金|契約|プラン|約款))(?:(?<=料金)表)?(\(\S+\))?")
_NO_CONTRACT = re.compile(
    r"\S*(?:ガス|単位|基本|従量|分の?|適用|税込|税抜|早収|遅収)料金|選択約款|料金プラン|\S*(?:される|する|お得な|[、=])\S*"
)
_CONTRACT_WORDS = re.compile("ガス|小売|供給|約款|契約|料金|一般")
_ALL_BEFORE_TAX = re.compile(
    r"(?:価格|料金|金額|単価|表示|表記|表|上記)\S{0,3}は?、?\s*(?:すべて|全て|いずれも)?、?(?:消費)?(?:税抜|税別)"
    r"|^\W*(?:注\W*)?(?:すべて|全て|いずれも)?(?:消費)?(?:税抜|税別)き?(?:価格|表示|金額)?(?:です)?\W*$"
    r"|消費税\S{0,6}[はをが]、?(?:含まれて(?:い|おり)(?:ませ|な)|含みませ|含んで(?:い|おり)ませ|含まな|別途)|別途、?消費税"
)
_OF_SOMETHING_ELSE = re.compile(
    r"[)\]]\s*内|かっこ|カッコ|括弧|下段|税込|原料|調整額|手数料|工事|リース|割引|値引|利息|の?場合"
)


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
    # The headers of the columns that the user chose among several of unit prices.
    chosen: tuple[str, ...] = ()
    # A table has come since the first of them, so a new name is the next table's.
    follow_table: bool = False

    def after(self, line: str) -> "Titles":
        text = _DAYS_OF_A_MONTH.sub(r"\1月", OTHER_MONTH.sub("", narrow(line)[:300]))
        if choice := _CHOICE.fullmatch(text):
            return replace(self, chosen=(*self.chosen, choice[1]))
        said = self._dated(text)
        # A sentence mentions other contracts, and the tax on other things.
        if "。" not in text:
            said = said._named(text, has_month=said.month != self.month)
        if "税" in text and len(TAX.findall(text)) == 1 and re.search(r"税[^%]{0,4}%|%税込|[新旧]税率", text):
            said = replace(said, tax=tax_in(text))
        before_tax, with_tax = bool(BEFORE_TAX.search(text)), bool(WITH_TAX.search(text))
        if before_tax != with_tax and (with_tax or not _OF_SOMETHING_ELSE.search(text)):
            said = replace(said, before_tax=before_tax)
        return said

    def _dated(self, text: str) -> "Titles":
        # A notice is also dated with the day on which it was issued, which is an earlier month's.
        follows = _PRICES_OF if "。" in text else _READ_IN
        read = [m[0] for m in MONTH.finditer(text) if follows.match(text, m.end()) and m[0][-1] != "日"]
        months = sorted({month for words in read if (month := without_month(words)[1])})
        if len(months) == 1:
            return replace(self, month=months[0])
        if months:
            return replace(self, year=months[0])
        said = self
        if (year := _TITLE_YEAR.search(text)) and not MONTH.search(text):
            said = replace(said, year=without_month(f"{year[1]}年{4 if year[2] else 1}月")[1])
        bare = [int(m[1]) for m in BARE_MONTH.finditer(text) if _READ_IN.match(text, m.end())]
        if len(bare) == len(BARE_MONTH.findall(text)) == 1 and 1 <= bare[0] <= 12 and "。" not in text:
            return replace(said, month=with_years([Heading("", month_number=bare[0])], said)[0].month)
        return said

    def _named(self, text: str, has_month: bool) -> "Titles":
        labelled = {label[:2]: name for label, name in _LABELLED.findall(text)}
        text = re.sub(r"(?<=[市町村県])\s+(?=\S+[局部課](?!\S))", "", text)
        words = re.split(r"[\s【】「」\[\]<>〈〉《》■●◆]+", re.sub(r"^\(?\d+[).]", "", text))
        # As in 一般料金のお知らせ, or ガス料金のお知らせ(一般料金).
        words += [part for word in words for part in re.split(r"[()]|(?:から)?の(?=お知らせ|ご案内)", word)]
        found = filter(
            None,
            (_CONTRACT.fullmatch(re.sub(r"\([^()]*(?:税|検針|年\d+月)[^()]*\)", "", word)) for word in words),
        )
        contract = next((m[1] + (m[2] or "") for m in found if not _NO_CONTRACT.fullmatch(m[1])), None)
        utility = next((w for w in words if _COMPANY.fullmatch(w) and not _KIND_OF_GAS.fullmatch(w)), None)
        if not self.utility or contract or has_month or (self.follow_table and len(text.split()) == 1):
            utility = utility or next(filter(_PUBLIC.fullmatch, words), None)
        if not self.utility and contract:
            utility = utility or next((word for word in words if re.fullmatch(r"\S{3,}[局部課]", word)), None)
        # A name that was given is the bills', and so stands against another spelling of it.
        if utility and self.utility and _is_same_utility(utility, self.utility):
            utility = None
        if contract and self.tariff and not self.follow_table and _stem(contract) == _stem(self.tariff):
            contract = None
        return replace(
            self,
            utility=labelled.get("事業") or utility or self.utility,
            tariff=labelled.get("契約") or labelled.get("料金") or contract or self.tariff,
        )


def _is_same_utility(name: str, other: str) -> bool:
    short, long = sorted(map(company_key, (name, other)), key=len)
    return short == long or (long.startswith(short) and bool(_PUBLIC.fullmatch(long)))


def _stem(contract: str) -> str:
    return _CONTRACT_WORDS.sub("", name_key(contract))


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
