"""What one sentence of a notice says of a subsidy or a discount, and of which months."""

import re
from collections.abc import Iterator
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.text import narrow
from reconcile.intake.tariffs.price_columns import CHOICE_LABEL


class Says(Enum):
    # The unit prices have it taken off, or there is none.
    HELD = auto()
    # It is still to come off them.
    DUE = auto()
    # It is spoken of, and no more. Another sentence may decide.
    MENTIONED = auto()


class Sentence(NamedTuple):
    # As it is printed, and without its spaces and what it says of tax.
    printed: str
    text: str
    says: Says
    # Of a discount, and not of the government's subsidy.
    is_discount: bool = False
    # It is the user's own line, which outranks the notice's.
    is_answer: bool = False

    @property
    def is_governments(self) -> bool:
        return not self.is_discount and bool(_GOVERNMENT.search(self.text))

    @property
    def is_of_adjustment(self) -> bool:
        return bool(_OF_ADJUSTMENT.search(self.text))


_ANSWER = re.compile(r"値引き:(?:反映済み?|なし|([\d.]+円)(?:/m3)?を引く)")
TOPIC = re.compile(
    "値引|割引|割り引|支援|補助|助成|軽減(?!税)|緩和|特別措置|還元|差し?引|控除|減額|を引[いくき](?![上下])"
    r"|[%％円](?i:off|オフ|引き(?![上下]))|(?:exclud|not ?includ|before|without).{0,30}subsid"
    "|subsid.{0,30}(?:not ?includ|exclud)"
)
_GOVERNMENT = re.compile("政府|国[のにがか]|支援|補助|助成|軽減|緩和|特別措置")
_SOMEONE_ELSES = re.compile(
    "独自|(?:当社|弊社|[県市町村都府道](?<!政府))(?:の|による)(?:値引|支援|補助)|支援割"
)
_NAME = re.compile(r"[^\s、。はを]*(?:割引?|支援)(?:契約|プラン|約款|料金(?=\s|$))|^契約:\S+")
_INCLUDES = (
    "含(?:(?:まれて|んで)(?:い|おり)(?:ます|ません|ない|る)?|みます|みません|まない|まず|んだ|めた|む|み)"
)
_BESIDE_THE_POINT = re.compile(
    rf"(?:^|(?<=[、は(※]))(?:消費税等?(?:相当額)?|原料費調整(?:額|単価|分)?)[はをが](?:{_INCLUDES})|\(?税込み?\)?"
    r"|\(税[抜別]き?[\d.]+円[^()]*\)|\([^()]*(?:年間|発電)[^()]*\)"
)
# Clauses about who gets it, and how.
_ELIGIBILITY = re.compile(
    "[^、()]*(?:(?:年間|発電)[^()]{0,40}?(?:対象外?|除き|除く)|(?:手続き?|申し?込み?|申請)は?、?(?:不要|必要あり))[^、()]*"
)
_FIGURE = re.compile(r"\(?(?:1m3(?:あたり|当た?り|につき))?[▲△-]?[\d.]+円(?:\d\d銭)?(?:/m3)?\)?")
_TAKEN = "値引き?|割引|適用|反映|控除|差し?引[きく]?|支援|補助|措置"
# As in 値引き後の単価です, and not 値引き後の単価は検針票をご覧ください.
_AS_SHOWN = "(?!月)(?![^、]{0,10}(?:[はが]|について|を(?!表示|記載|掲載)))"
_DUE = re.compile(
    r"(?:含まれ|含ん|含め|(?:反映|適用|考慮|加味|控除|値引き?)(?:され|し)|差し?引(?:い|かれ)|織り込(?:ん|まれ))"
    r"[てで](?:い|おり|おら)(?:ませ|な|ず)|含(?:まず|みませ|まれませ)|未反映|未適用|別途"
    rf"|含まれ?ない{_AS_SHOWN}"
    rf"|(?:{_TAKEN})(?:を?(?:する|行う))?前{_AS_SHOWN}(?!.*(?:から|より).*(?:引いた|値引きした))"
    r"|(?:値引き?|支援|補助)(?:分|額)?(?:\([^()]*\))?[をは]?除く|請求(?:時|の際)に.*(?:値引|差し?引)"
)
_FROM_THESE = re.compile(
    r"(?:上記|下記|[上下本]表|表中|記載|表示|この|これら)(?:(?!基準|基本|月)[^は、]){0,12}(?:から|より)"
    r".*(?:値引|差し?引|控除|割り?引|減額|を引[いくき]|安くな)(?!.*(?:て(?:い|おり)ます|済))"
)
_HELD = re.compile(
    rf"(?:{_TAKEN})(?:後{_AS_SHOWN}|済|込)|含(?:みます|(?:む|んだ|めた){_AS_SHOWN})"
    r"|(?:(?:反映|適用|値引き?|割引|控除)(?:され|し)|差し?引(?:い|かれ)|含まれ|含ん)"
    rf"(?:[てで](?:い|おり)ます|(?:[てで]いる|た(?!場合)){_AS_SHOWN})"
)
_NONE = re.compile(
    r"(?:値引き?|割引|支援|補助|適用)(?:単価|額)?[はが:]?(?:ありません|ございません|なし|無し)"
    r"|(?:適用され|行い|実施し)ません|対象外|終了(?:いた)?し(?:ました|て)"
)
_OF_ADJUSTMENT = re.compile(r"調整(?:額|単価)(?:\([^()]*\))?に?は|[前後]の(?:原料費)?調整(?:額|単価)")
_OF_OTHER_FIGURES = re.compile(
    r"標準|モデル|平均的|(?:基準単位料金|基準単価|基本料金)に?は|\)内|[かカ][っッ][こコ]|括弧"
)
_OF_BILLED_PRICES = re.compile("(?<!基準)(?:単位料金|(?<!調整)単価)(?:に?は|と|および|及び|・)")
_MONTH = re.compile(r"(?<![\dかヶカケ])(\d{1,2})(?:月(?!\d)|(?=[・、,~〜]\d{1,2}月))(ご?使用|検針)?")
_YEN = re.compile(r"(?<![\d.,])(\d{1,2}(?:\.\d+)?)円(?:(\d\d)銭)?(?!/(?:kWh|月|件))", re.IGNORECASE)
_MONTHS_RUNNING = 6
_DIRECT_DEBIT = re.compile("口座(?:振替|振り替え|引き?落と?し?)|自動(?:振替|引き?落と?し?)")
_OPTION = re.compile(
    r"「?([^\W\dぁ-ん]{2,20}?)(?:(?:割引?|値引き?)」?(?:は|として|:|[をにの]ご)|」?(?:をご利用|にご(?:加入|登録))[^、]{0,6}お客)"
)
_NO_OPTION = re.compile("ガス|料金|[当弊]社|独自|特別|全|各種|毎月|定額")
_EACH_BILL = re.compile("1(?:[かヶカ]?月|件|契約|回|請求)")
_ONE_AMOUNT = re.compile(r"\D*?(\d{1,3}(?:,?\d{3})?)円\D*")
# A figure per m³, or a discount with more conditions than its option.
_NOT_SIMPLY_OFF = re.compile(
    "単価|単位料金|従量|立方|税[抜別]|最大|上限|まで|初[回月]|年|以[上下外]|両方|かつ|および|及び|または|又は|併用|限[りる定]|ポイント"
    "|廃止|終了|ません|ない|加算|手数料|(?:振替|落とし)と(?!し)|と口座"
)


def sentences_in(line: str) -> Iterator[Sentence]:
    """Yield those that speak of a subsidy or a discount."""
    if narrow(line).startswith(CHOICE_LABEL):
        return
    for printed in filter(TOPIC.search, re.split("(?<=。)", line[:2000])):
        text = "".join(_NAME.sub("", narrow(printed)).split()).rstrip("。")
        if answer := _ANSWER.fullmatch(text):
            yield Sentence(printed, text, Says.DUE if answer[1] else Says.HELD, is_answer=True)
        elif TOPIC.search(text := _BESIDE_THE_POINT.sub("", _ELIGIBILITY.sub("", text))):
            is_named = "割引" in text and not _GOVERNMENT.search(text)
            is_discount = is_named or _SOMEONE_ELSES.search(text) or off_each_bill(text)
            yield Sentence(printed.strip(), text, _says(text), is_discount=bool(is_discount))


def off_each_bill(text: str) -> tuple[str, int] | None:
    """Return the option and the yen, if it gives so many off each bill of the customers with an option."""
    text = _EACH_BILL.sub("", re.sub(r"^\W+\d?(?=\D)", "", text))
    amount = _ONE_AMOUNT.fullmatch(text)
    if not amount or _GOVERNMENT.search(text) or _NOT_SIMPLY_OFF.search(text):
        return None
    yen = int(amount[1].replace(",", ""))
    if _DIRECT_DEBIT.search(text):
        return "口座振替", yen
    named = _OPTION.match(text)
    return (named[1], yen) if named and not _NO_OPTION.search(named[1]) else None


def _says(text: str) -> Says:
    if "ではあり" in text or "ではな" in text or is_of_other_figures(text):
        return Says.MENTIONED
    if _FROM_THESE.search(text):
        return Says.DUE
    text = _FIGURE.sub("", text)
    is_due, is_held = bool(_DUE.search(text)), bool(_HELD.search(text) or _NONE.search(text))
    return Says.MENTIONED if is_due == is_held else Says.DUE if is_due else Says.HELD


def is_of_other_figures(text: str) -> bool:
    """Tell whether it speaks of a model household's bill, say, or of the base prices."""
    found = _OF_OTHER_FIGURES.search(text)
    return bool(found and not (found[0].endswith("は") and _OF_BILLED_PRICES.search(text)))


def months_in(text: str) -> set[int]:
    """Return the numbers of the reading months that it names. Gas used in one month is read in the next."""
    found = list(_MONTH.finditer(text))
    is_by_reading = any(match[2] == "検針" for match in found)
    if is_by_reading:
        found = [match for match in found if match[2] in (None, "検針")]
    later = not is_by_reading and any(match[2] for match in found)
    months: set[int] = set()
    for match, following in zip(found, [*found[1:], None], strict=False):
        after = text[match.end() : following.start() if following else None]
        length = 1
        if re.match(r"分?\)?(?:から|より|以降|[~〜-])", after):
            length = (int(following[1]) - int(match[1])) % 12 + 1 if following else _MONTHS_RUNNING
        months |= {(int(match[1]) + later + step - 1) % 12 + 1 for step in range(length)}
    return months


def figures_in_sentence(text: str) -> Iterator[tuple[Amount, set[int]]]:
    """Yield each figure that may be yen per m³, with the months that are named for it."""
    start = 0
    for match in _YEN.finditer(text):
        # As in 14円(10月検針分).
        bracket = re.match(r"(?:/m3)?\([^()円]*月[^()円]*\)", text[match.end() :])
        end = match.end() + (bracket.end() if bracket else 0)
        if "調整" not in text[max(start, match.start() - 6) : match.start()].replace("調整単位", ""):
            yield Decimal(match[1]) + Decimal(match[2] or 0) / 100, months_in(text[start:end])
        start = end
