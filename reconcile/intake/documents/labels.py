"""What the words beside a figure say that it is. The names are the export's columns' own."""

import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from reconcile.core.text import header_key
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.intake.documents.kana import in_kanji
from reconcile.intake.documents.nouns import claim_of
from reconcile.intake.tables.headers import IGNORE, HeaderFinder

# The rank of a number that is the customer's only for want of any other.
LAST_RANK = 9
_LONGEST = 40
_ANY_NUMBER = re.compile(r"[^\W\d]{2,8}(?:番号|no|コード|id)")
_OTHER_NUMBER = re.compile(
    "メ.?タ|計量?器|電話|tel|fax|登録|口座|記号|請求(?!先)|伝票|郵便|地点|検針|担当|発行|通知|受付|注文|文書|明細|領収|帳票"
    "|一括|まとめ|合算|ログイン|ユーザー?id|部屋|加入者|確認|収納|納[付入]|事業者|銀行|支店|バー|qr|商品|カード|料金|機器|部門"
)
_ANOTHER_TIME = re.compile(
    r"(?:(?:前々?|[昨去])年度?の?(?:同じ?時?[月期])?|(?:前々?|[先翌来次])月|前々?回|次[回期]|前期)(?:検針)?分?の?"
    r"|旧メーター?|(?:取替|交換)前|累計|平均|基準|参考|お(?:すす|勧)め|(?:計算)?例|標準家庭|モデル"
    r"|目安|(?:支払い?|入金|振替)実績|これまで|直近|(?:訂正|修正|変更)前の?|履歴|推移|過去|振替済み?|領収(?:[証書済の]|金?額)"
)
_ANOTHER_TRADE = re.compile(r"電[気力]|でんき|灯油|[上下]*水道|下水|再エネ|燃料費")
# These are another trade only as a heading: インターネット is also a way to pay.
_A_SERVICE = re.compile(
    r"\W*(?:インターネット|光回線|(?:ケーブル)?テレビ|(?:携帯|固定)電話|モバイル)(?:ご?利用|サービス|料金?)*\W*"
)
GRAND_TOTAL = re.compile("請求.*(?:合計|総)|[合総].*請求|払込|総[合額計]")
_THIS_BILL = re.compile(r"ガス|今回|[当今]月|内訳|明細|請求|検針|払込|合計")
_TITLE = re.compile("(?:請求書|検針票|使用量のお知らせ|兼).*領収|領収.*(?:請求書|検針票|兼)")
_BRACKETS = re.compile(r"[(\[〔【<][^()\[\]〔〕【】]*(?:[)\]〕】>]|$)")
_ENCLOSED = re.compile(r"^[<〈《≪]([^<>]+)[>〉》≫]$")
_BEFORE_TAX = re.compile("税[抜別]き?")
_DECORATION = re.compile(r"^\W+|[^\w)\]〕】>%]+$|(?:税率)?\d+%(?:対象)?")
_SUM = re.compile("(?<=料金)等?(?:[合小]?計)?$|額$|は$")
_LATE = re.compile("遅収(?!.*加算)|期限(?:経過)?後|(?:^以降|過ぎ).*支払い?金?額")
# What a name may leave unsaid: 基本, 原料費調整.
_ENDINGS = ("料金", "額")
_OF_AN_EXCHANGE = ("removed_index", "installed_index")
_INDEXES = (
    ("外|撤去", "removed_index"),
    ("付|設置", "installed_index"),
    ("前(?!年)", "previous_index"),
    ("", "current_index"),
)
_ONLY_IN_TABLES = ("月", "処理区分")


class Whose(Enum):
    THIS_BILL = auto()
    # Another month's, or an example.
    ANOTHER_TIME = auto()
    ANOTHER_TRADE = auto()


class Label(NamedTuple):
    """With no key, it is no column of an export."""

    key: str = ""
    rank: int = 0
    # None if it does not say.
    whose: Whose | None = None
    # It only resembles a column's name, so its figure counts only where the arithmetic bears it out.
    is_guess: bool = False

    @property
    def is_known(self) -> bool:
        return bool(self.key) and not self.is_guess

    @property
    def is_foreign(self) -> bool:
        return self.whose in (Whose.ANOTHER_TIME, Whose.ANOTHER_TRADE)


NO_LABEL = Label()


class Labels:
    """Call it with a phrase. In a picture, a name with one character misread is a guess."""

    def __init__(self, finder: HeaderFinder, is_picture: bool) -> None:
        self.finder, self.is_picture = finder, is_picture
        self._of = lru_cache(maxsize=20_000)(self._afresh)
        # The labels in one that names several figures: 使用量/日数, 指示数(前回/今回).
        self.parts = lru_cache(maxsize=20_000)(self._parts_afresh)
        self._spellings = {
            name: claim for name, claim in finder.schema.by_header.items() if not name.isascii()
        }

    def __call__(self, text: str) -> Label:
        return self._of(text) if len(text) <= _LONGEST else NO_LABEL

    def _parts_afresh(self, text: str) -> tuple[Label, ...]:
        names = [name for name in re.split(r"\s*[()/・]\s*", text) if name]
        if not 1 < len(names) < 4 or (self.finder.claim(text) and not self.finder.is_read_through(text)):
            return ()
        for each in (names, [name + names[0] for name in names[1:]]):
            found = tuple(map(self, each))
            if all(label.is_known for label in found) and len(found) == len({f.key for f in found}) > 1:
                return found
        return ()

    def _afresh(self, text: str) -> Label:
        if text in _ONLY_IN_TABLES or "。" in text:
            return NO_LABEL
        text = in_kanji(_ENCLOSED.sub(r"\1", text))
        if parts := self.parts(text):
            return parts[0]
        if claim := self.finder.claim(text):
            if claim[0] == IGNORE:
                return Label(whose=Whose.ANOTHER_TIME)
            if claim[0] == "total" and re.fullmatch(r"(?i)\W*(?:total|amount)\W*", text):
                return Label(
                    "total", MIXED_TOTAL_RANK
                )  # An export's is its gas charge, but not an invoice's.
            return Label(*claim, Whose.THIS_BILL if re.search("ガス|今回|[当今]月", text) else None)
        text = re.sub(r"\s", "", text)
        if _LATE.search(text) and re.search("料金|額", text) and not re.search("前[回月]|税", text):
            return Label("late_price", 1)
        if (plain := self._plainly(text)) and plain.key.startswith("previous_"):
            return plain
        if _ANOTHER_TIME.search(text) and not _TITLE.search(text):
            rest = self._plainly(_ANOTHER_TIME.sub("", text))
            if rest is None and (guess := self._guess(text)).key.startswith("previous_"):
                return guess
            return (rest or NO_LABEL)._replace(whose=Whose.ANOTHER_TIME)
        if _A_SERVICE.fullmatch(text):
            return Label(whose=Whose.ANOTHER_TRADE)
        if _ANOTHER_TRADE.search(text):
            rest = self._plainly(_ANOTHER_TRADE.sub("", text)) or NO_LABEL
            if "ガス" not in text:
                return rest._replace(whose=Whose.ANOTHER_TRADE)
            plain = rest._replace(rank=max(rest.rank, MIXED_TOTAL_RANK)) if rest.key else None
        label = plain or self._guess(text)
        says_whose = re.search("ガス|^[今当]月分$", text) or (not label.key and _THIS_BILL.search(text))
        return label._replace(whose=Whose.THIS_BILL) if says_whose else label

    def _plainly(self, text: str) -> Label | None:
        """Read it without its remarks: whatever they say, the arithmetic will test the figure."""
        text = re.sub("利用(?=[量期日番者場先])", "使用", _DECORATION.sub("", text))
        text = re.sub("年?月日$", "日", text) if len(text) > 3 else text
        bare = _BEFORE_TAX.sub("", _BRACKETS.sub("", text))
        forms = [text, bare, _SUM.sub("", bare), bare.partition("/")[0]]
        forms = [form for form in forms if form and form not in _ONLY_IN_TABLES]
        claim = next(filter(None, map(self.finder.claim, forms)), None)
        claim = claim or claim_of(header_key(bare.removesuffix("は")))
        if claim and claim[0] == "total" and re.search("(?:割引|値引き?|支援|適用)前", text):
            return Label("total", MIXED_TOTAL_RANK, is_guess=True)
        if claim and claim[0] == "total" and _BEFORE_TAX.search(text):
            return Label("total_before_tax")
        return Label(*claim) if claim else None

    def _guess(self, text: str) -> Label:
        name = header_key(_BRACKETS.sub("", text) or text)
        found = {
            claim[0] for known, claim in self._spellings.items() if self.is_picture and _is_near(name, known)
        }
        endings = [known for known in self._spellings if len(known) > 1 and name.endswith(known)]
        if len(found) != 1 and endings:
            found = {self._spellings[max(endings, key=len)][0]}
        if not found and len(name) > 1:
            longer = (self._spellings.get(name + ending) for ending in _ENDINGS)
            found = {claim[0] for claim in longer if claim and claim[0] != "total"} or {
                claim[0] for known, claim in self._spellings.items() if _is_short_for(name, known)
            }
        if re.search("指[針示]|検針値|メータ.*[値読]", name) and found.isdisjoint(_OF_AN_EXCHANGE):
            found = {next(key for words, key in _INDEXES if re.search(words, name))}
        if not found and re.search("使用量(?:合?計|総量)$", name):
            found = {"usage"}
        if not found and re.search("消費税|^(?:内|うち)?税(?:金?額|等)?$|^内税", name):
            found = {"tax"}
        if meaning_of(re.sub("単価|[前後]$", "", name)) is Meaning.DISCOUNT and not re.search(
            "[前後]|プラン|契約$", name
        ):
            is_subsidy, is_price = re.search("支援|補助|激変|負担軽減|政府|^国", name), "単価" in name
            found = {("subsidy" if is_price else "subsidy_amount") if is_subsidy else "discount"}
        if not found and _ANY_NUMBER.fullmatch(name) and not _OTHER_NUMBER.search(name):
            return Label("customer_id", LAST_RANK, is_guess=True)
        return Label(found.pop(), MIXED_TOTAL_RANK, is_guess=True) if len(found) == 1 else NO_LABEL


def _is_short_for(name: str, known: str) -> bool:
    """Tell whether it is a name with one or two of its inner letters left out, as 前検日 is."""
    letters = iter(known)
    is_framed = 0 < len(known) - len(name) < 3 and (name[0], name[-1]) == (known[0], known[-1])
    return is_framed and all(letter in letters for letter in name)


def _is_near(name: str, known: str) -> bool:
    return len(name) == len(known) > 2 and sum(a != b for a, b in zip(name, known, strict=True)) == 1
