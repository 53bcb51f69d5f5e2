"""Reads a label by its parts: a noun that says what the figure is, among words that leave that alone.

Any other word keeps the label unknown, so 年間使用量 and 契約期間 are not this bill's usage and period.
"""

import re

from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.bills.headers import LOOSE_TOTALS
from reconcile.intake.bills.money_headers import Meaning, meaning_of

# The rank of 払込金額 and a bare 金額, which yield to any other total.
PAID_RANK = MIXED_TOTAL_RANK + 1
# All are as a `header_key` has them, with 利用 as 使用.
_NOW = "今回|[今当本][月期]|current"
_GAS = "(?:都市)?ガス|gas"
_ANYWHERE = f"{_NOW}|{_GAS}|分|13a|対象|実績|内訳|再掲"
_OF_MONEY = "(?:訂正|修正)後|確定|予定|税込み?|[合小]?計|総|等|請求|検針|使用|差引|月額|total"
_OF_A_METER = "メータ|検針|計量器?|計器|meter"
_OF_A_PERIOD = "料金|請求|使用量?|算定|計算|検針|計量|供給|billing|service|usage"
_OF_A_PRICE = "適用|税込み?|1?(?:m3|立方メートル|立米)(?:あ|当)た?り"
_MATERIAL = "原料(?:費|価格)?調整"
_NUMBER = "(?:番号|no|コード|cd|id|number)"
# Each key with its rank, its nouns, and the words that may stand by them. The first that fits is taken.
_NOUNS = (
    ("usage", 1, "(?:差引|使用|消費|販売|購入|検針|計量|供給|通過|請求)数?量|使用実績|ガス量"
     "|usage|consumption",
     f"{_OF_A_METER}|{_OF_A_PERIOD}|差引|月間|期間|確定"),
    ("removed_index", 1, "(?:取り?外し?|撤去)時?(?:メータ)?指[針示][数値]?", f"{_OF_A_METER}|旧"),
    ("installed_index", 1, "(?:取り?付け?|設置)時?(?:メータ)?指[針示][数値]?", f"{_OF_A_METER}|新"),
    ("current_index", 1, "指[針示][数値量]?|(?:検針|表示|読み?取?り?|メータ)(?:数?値|数字)|検針数|メータ読み"
     "|reading", _OF_A_METER),
    ("reading_date", 1, "(?:検針|計量)(?:実施|した)?日[付時]?|readingdate", "メータ|定例"),
    ("period", 2, "期間|period", _OF_A_PERIOD),
    ("period_start", 2, "(?:期間|算定|計算)(?:開始日?|初日|自|から)|開始日", _OF_A_PERIOD),
    ("period_end", 2, "(?:期間|算定|計算)(?:終了日?|末日|至|まで)|終了日", _OF_A_PERIOD),
    ("paid_date", 1, "(?:振替|引き?落と?し?)(?:予定)?日", "口座"),
    ("days", 1, "日数|days", f"{_OF_A_PERIOD}|期間"),
    ("billing_month", 2, "(?:請求|使用|検針|調定|料金)年?月|年月", ""),
    ("basic", 1, "基本(?:使用)?(?:料金?|金?額)|basiccharge", f"{_OF_MONEY}|適用"),
    ("volumetric", 1, "(?:従量|使用量)(?:使用)?(?:料金?|金?額)|(?:volume|usage)charge", _OF_MONEY),
    ("adjustment", 1, f"{_MATERIAL}額?単価", _OF_A_PRICE),
    ("adjustment_amount", 1, f"{_MATERIAL}(?:金?額|料金)", _OF_MONEY),
    ("unit_price", 1, "単位料金|単価|unit(?:price|rate)",
     f"{_OF_A_PRICE}|従量|料金|(?:原料費)?調整(?:後|済み?)"),
    ("tax", 1, "消費税(?:及び|および|よび)?(?:地方消費税)?|内税",
     "内|うち|等|相当|金?額|合?計|料金|に係る|に含まれる"),
    ("total", 1, f"(?:{_GAS})(?:使用)?(?:料金?|代金?|金?額|charges?)|早収料金", _OF_MONEY + "|額"),
    ("total", MIXED_TOTAL_RANK, f"(?:{_NOW})分?(?:使用)?(?:料金|金額)|使用(?:料金?|金?額)|請求(?:料金|金?額)"
     "|料金(?:合計|総額)|(?:納|早収|支払)?期限内(?:支払|納[付入])?(?:金?額|料金)|amountdue|totalamount"
    , _OF_MONEY + "|額"),
    ("total", PAID_RANK, f"納入(?:すべき)?金?額|(?:{_NOW})分?支払", _OF_MONEY),
    ("customer_id", 2, f"(?:客|顧客|使用|契約|需要|得意|消費者|customer)[^ンタ電]{{0,3}}{_NUMBER}", ""),
    ("customer_id", 3, f"(?:会員|ガス|取引先|供給先|account){_NUMBER}", ""),
    ("site", 3, "(?:使用|需要|供給)(?:場所|先)(?:名称?)?", ""),
    ("tariff", 1, "(?:契約|プラン|メニュー|コース|約款|plan|contract)"
     "(?:名称?|内容|種[類別]?|区分|タイプ|name)?|料金(?:名称?|種類?|タイプ)|適用料金",
     "(?:適用|契約|使用|選択|加入)中?|料金|供給|現在|rate"),
)  # fmt: skip
_LABELS = [
    (key, rank, re.compile(rf"\d?\d?{words}(?:{nouns}){words}"))
    for key, rank, nouns, more in _NOUNS
    for words in [f"(?:{_ANYWHERE}|{more})*" if more else f"(?:{_ANYWHERE})*"]
]
_LAST_TIME = re.compile("前回|[前先]月|previous|last")
_BEFORE = {"current_index": "previous_index", "reading_date": "previous_reading_date"}


def claim_of(name: str) -> tuple[str, int] | None:
    """Return the key and the rank that a label's `header_key` comes to."""
    rest, earlier = _LAST_TIME.subn("", name.replace("利用", "使用"))
    claim = next(((key, rank) for key, rank, label in _LABELS if label.fullmatch(rest)), None)
    if earlier:
        is_before = claim and claim[0] in _BEFORE and not re.search(_NOW, rest)
        return (_BEFORE[claim[0]], claim[1]) if claim and is_before else None
    if claim:
        return claim
    meaning = meaning_of(name)
    if meaning is Meaning.ASKED and name not in ("計", "請求書"):
        return "total", MIXED_TOTAL_RANK
    is_paid = meaning is Meaning.PAID and name.endswith(("額", "計"))
    return ("total", PAID_RANK) if is_paid or name in LOOSE_TOTALS else None
