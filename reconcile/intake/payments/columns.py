"""The columns of a list of receipts or a bank statement, and the words in them."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from reconcile.core.text import name_key
from reconcile.intake.bills.columns import CUSTOMER_ID, CUSTOMER_NAME, SITE_NAMES
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.schema import Column, Schema

# 全銀's 振替結果コード. Any but 0 is a failure, and some collectors add codes of their own.
DEBIT_FAILURES = {
    "1": "資金不足",
    "2": "取引なし",
    "3": "預金者の都合による振替停止",
    "4": "預金口座振替依頼書なし",
    "8": "委託者の都合による振替停止",
    "9": "その他",
}
_yen = replace(values.payment, whole=True)
_whole = values.Number("年|月|日", whole=True)


def _in_turn(spellings: str) -> str:
    """Give each spelling a rank of its own, since a file may have several of them."""
    return " | ".join(spellings.split())


# A day of payment, the customer's own first. The days of a bank and of any table yield to them.
PAID_DAYS = (
    "収納日 収納年月日 収納日付 収納日時 領収日 領収年月日 入金日 入金年月日 入金日付 入金日時"
    " 支払日 支払年月日 支払日付 納付日 納入日 決済日 振替日 口座振替日"
    " 振替年月日 引落日 引落し日 引き落とし日 振込日 paid_date"
)
BANK_DAYS = (
    "取引日 お取り引き日 取引年月日 取引日付 取引日時 勘定日 取扱日 取扱日付 お取り扱い日 入出金日 操作日"
)
_ANY_DAYS = "日付 年月日 日にち 月日 計上日 処理日 伝票日付"

PAYMENTS = Schema(
    "payments",
    (
        Column("date", dates.loose_day, _in_turn(f"{PAID_DAYS} {BANK_DAYS} {_ANY_DAYS}")),
        Column("date_year", _whole, "年"),
        Column("date_month", _whole, "月"),
        Column("date_day", _whole, "日"),
        Column(
            "received",
            _yen,
            "入金額 入金金額 | 収納額 収納金額 | 領収額 領収金額 |"
            " 納付額 納付金額 納入額 | 回収額 回収金額 | 入金",
        ),
        Column("paid", _yen, "支払額 支払金額 支払済額 | 振込額 振込金額 | 決済額 決済金額 | 支払"),
        Column(
            "debited",
            _yen,
            "振替済金額 | 振替額 振替金額 口座振替額 | 引落額"
            " 引落金額 引落し額 引落し金額 引き落とし額 引き落とし金額",
        ),
        Column("refunded", _yen, "返金額 返金金額 還付額 還付金額 | 返金"),
        Column(
            "deposit",
            _yen,
            "お預入れ お預け入れ お預入 お預入れ額 お預け入れ額"
            " お預入額 お預入金額 お預入れ金額 お預け入れ金額"
            " お預り お預かり お預り額 お預り金額 お預かり金額 受入 受入額 受入金額",
        ),
        Column(
            "withdrawal",
            _yen,
            "お引出し お引き出し お引出 お引出し額 お引き出し額"
            " お引出額 お引出金額 お引出し金額 お引き出し金額"
            " 出金 出金額 出金金額 払出 払出額 払出金額 払戻金額",
        ),
        Column("movement", _yen, "入出金 入出金額 入出金金額"),
        Column("amount", _yen, "金額 | 取引金額 取引額 | paid_amount"),
        Column(
            "direction",
            values.one_of(
                {
                    1: "入金 1 入 受入 預入 預入れ お預入れ 預り 預かり 振替入金 振込入金 deposit",
                    -1: "出金 2 出 払 払出 支払 支払い 引出 引出し お引出し 振替支払 振替支払い withdrawal",
                }
            ),
            "入払区分 入出金区分 受払区分 入出区分",
        ),
        Column(
            "balance", _yen, "残高 差引残高 差し引き残高 取引後残高 現在(貸付)高 現在高 口座残高 預金残高"
        ),
        Column("account", values.text, "照会口座 | 口座番号"),
        CUSTOMER_ID,
        Column(
            "billing_month",
            dates.month,
            _in_turn("請求年月 ご請求月 調定年月 調定月 料金年月 検針年月 対象年月 月分 検針月 対象月"),
        ),
        Column("invoice_id", values.identifier, "請求書番号 請求書No | 請求番号 請求No"),
        Column(
            "result",
            values.text,
            _in_turn(
                "振替結果 振替結果コード 引落結果 収納結果 結果コード 処理結果"
                " 結果 入金状況 収納状況 支払状況"
            ),
        ),
        Column(
            "category",
            values.text,
            "入金区分 収納区分 支払区分 入金種別 収納種別 入金方法"
            " 収納方法 支払方法 伝票区分 赤黒区分 処理区分"
            " データ区分 データ種別 データ識別 取引区分 区分 種別 状態 ステータス",
        ),
        Column(
            "memo",
            values.text,
            "摘要 摘要内容 内容 お取り扱い内容 お取扱内容 お取引内容 入出金内容 入出金先内容 詳細 詳細1 詳細2"
            " 振込依頼人名 振込依頼人 振込人名 依頼人名 送金人名等 預金者名"
            " 口座名義 支払先 支払先名 取引先 取引先名"
            " お客さま氏名 顧客氏名 需要家氏名 契約者氏名 カナ氏名 入金者名 入金者"
            f" ガス会社 事業者 備考 メモ {CUSTOMER_NAME.spellings} {SITE_NAMES}",
        ),
    ),
    (
        "date | date_year + date_month + date_day",
        "received | paid | debited | deposit | withdrawal | movement | amount",
    ),
)

Meaning = Literal["refund", "refund-undone", "failed", "awaited", "billed", "advice", "done"]
_PAYING = "(?:入金|収納|回収|領収|納付|支払い?|振[替込]|引き?落と?し?|決済)"
_MEANINGS: dict[Meaning, str] = {
    "refund-undone": "(?:返金|還付)の?取り?消",
    "awaited": f"^未(?:{_PAYING}|払い?|[納収済了])?$|^(?:{_PAYING}|返金|還付)?(?:予定|待ち?|前|未済|保留)$"
    f"|^{_PAYING}(?:なし|無し?)$|依頼(?:中|済み?)$|^請求(?:中|済み?)$|^(?:unpaid|pending)$",
    "refund": "返金|還付|払い?戻|返戻|取り?消|キャンセル|^赤(?:伝票?)?$|refund|reversal|cancel",
    "failed": "不能|(?:資金|残高)不足|取引(?:なし|無)|振替停止|依頼書(?:なし|無|不備)|(?:預金|委託)者の?都合"
    "|失敗|エラー|不可|不成立|^ng$|fail|bounced",
    "billed": "^(?:請求|売上|調定)$",
    "advice": "速報",
    "done": f"^(?:一部)?(?:{_PAYING}|消込|処理)?(?:済み?|完了|正常|成功|確報|確定|完納)?$|^(?:ok|○|〇|paid)$",
}


@lru_cache(maxsize=1024)
def meaning_of(cell: object) -> Meaning | None:
    """Return what a 区分 or a result says of its row."""
    word = name_key(cell_text(cell)[:100])
    return next((meaning for meaning, words in _MEANINGS.items() if word and re.search(words, word)), None)
