"""What a header says of a column of figures that has no key of ours."""

import re
from enum import Enum, auto


class Meaning(Enum):
    ADDED = auto()
    # Electricity or water: on the same invoice, or on one of its own.
    OTHER_UTILITY = auto()
    DEDUCTED = auto()
    # The gas charge may hold it already.
    DISCOUNT = auto()
    # The three ways to show what earlier months left: before, and perhaps after, what was paid since.
    EARLIER_BILL = auto()
    BALANCE = auto()
    CARRIED_OVER = auto()
    RECEIVED_EARLIER = auto()
    # For this bill, or for the earlier months.
    RECEIVED = auto()
    PAID = auto()
    ASKED = auto()
    # Money, but the header does not say what for.
    MONEY = auto()
    UNKNOWN = auto()
    NO_ITEM = auto()


_EARLIER = "^(?:前|先)(?:月|回)"
_YEN = "(?:予定|済み?)?(?:合計|総)?(?:金?額(?:合計|計)?|計|合計)"
# The first that matches a header's `header_key`, in which その他 is そ他.
_WORDS = (
    (
        Meaning.NO_ITEM,
        "番号|コード|区分|種別|方法|回数|回目|単価|率|量|指針|日数|台数|件数|残回|期間|期限|上限|有無|フラグ|[日月年]$"
        "|[前昨]年|前々|予算|計画|見込|試算|比較|累計|平均|参考|[翌次来][月回]|託送|振込手数料|保証金|敷金|^うち|^内(?!管)"
        "|(?:割引|値引き?|支援)[前後]|code$|cd$|(?<!pa)id$|no$|date$"
        "|(?<!端)数$|名$|型|年度$|備考|メモ|家賃|賃料|人件費",
    ),
    (Meaning.CARRIED_OVER, "繰越(?!ポイント)|繰り越|carried|broughtforward"),
    (Meaning.EARLIER_BILL, f"{_EARLIER}分?請求"),
    (Meaning.RECEIVED_EARLIER, f"{_EARLIER}分?(?:入金|領収|収納|支払|振替|引落)"),
    (Meaning.BALANCE, f"{_EARLIER}(?:末|まで)?残|未収|未払|未納|未入金|滞納|売掛|arrears|balance"),
    (
        Meaning.NO_ITEM,
        "残高|残額|残債|残$|獲得|付与|保有|累積|残ポイント|(?:繰越|加算)ポイント|ポイント(?:繰越|加算)",
    ),
    (
        Meaning.DEDUCTED,
        "ポイント|前受|前払|充当|預り|返金|還付|払戻|相殺|過入|過払|クーポン|refund|credit|points",
    ),
    (Meaning.DISCOUNT, "割引|値引|割額?$|還元|減額|減免|支援|補助|激変緩和|負担軽減|discount"),
    (Meaning.OTHER_UTILITY, "(?:電気|電力|灯油|水道)(?:使用)?(?:料|代)"),
    (
        Meaning.ADDED,
        "リース|レンタル|割賦|分割|ローン|延滞|遅収加算|手数料|発行料|送料|器具|機器|警報器|工事|保守|点検|修理|部品|商品"
        "|物販|保険料|保証料|設備[使利]用料|そ他|会費|サービス料|..サービス$|サポート"
        "|メンテナンス|lease|rental|instal|fee",
    ),
    (Meaning.MONEY, f"{_EARLIER}分?(?:過不足|[精清]算|訂正|追加請求)(?:金?額|金|分)?$"),
    (Meaning.NO_ITEM, f"{_EARLIER}|税(?!込)|基本|原料|原調|相当|改定|^[新旧]|遅収|差額|増減|比$"),
    # A share of the cost, or what it might have been.
    (
        Meaning.NO_ITEM,
        "(?<=.)(?<!さま)負担(?:金?額|分)?$|按分|案分|配賦|配分|目標|予[測想]|想定|見積|他社|budget|forecast",
    ),
    (Meaning.RECEIVED, f"(?:入金|領収|収納|受領|回収){_YEN}?$|received|receipt"),
    (
        Meaning.PAID,
        f"(?:支払|引き?落と?し?|振替|口振|振込|払込|出金|決済|納付|支出|引き?出し?)(?:{_YEN}|$)|paid|payment|debited",
    ),
    (
        Meaning.ASKED,
        f"^(?:今回|当月|今月|差引|合計|総|最終|確定|予定|実際?|税込)*(?:請求(?:書(?:記載)?)?{_YEN}?|合計金?額?|総額|総?計)$"
        "|amountdue|billed|invoiced",
    ),
    (Meaning.MONEY, "(?:額|金|料|代|費|調整|値増|通帳|実払|カード利用)$|amount|charge"),
)
_MEANINGS = [(meaning, re.compile(words)) for meaning, words in _WORDS]


def meaning_of(key: str) -> Meaning:
    """Return what a header means, given its `header_key`."""
    return next((meaning for meaning, words in _MEANINGS if words.search(key)), Meaning.UNKNOWN)
