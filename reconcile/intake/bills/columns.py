"""The columns of a billing export."""

import re
from dataclasses import replace
from enum import StrEnum

from reconcile.core.text import name_key, narrow
from reconcile.core.usage import PeriodKind
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.schema import Column, Schema


class Slip(StrEnum):
    NORMAL = "normal"
    REVERSAL = "reversal"
    REBILL = "rebill"
    # A difference slip. With a usage of its own, or after a reversal, 訂正 is a rebill.
    CORRECTION = "correction"


# These change another bill, and are none themselves.
NO_BILLS = (Slip.REVERSAL, Slip.CORRECTION)
# A period billed for the first time. Any other kind corrects an earlier bill.
FIRST_BILLS = (None, Slip.NORMAL)


PERIOD_KINDS = {
    PeriodKind.REGULAR: "定例 regular 定例検針 定期 定期検針 通常 通常検針 実測 実検針"
    " 取替 交換 メーター取替 メーター交換",
    PeriodKind.OPENING: "開栓 opening 開栓検針 開始 使用開始 供給開始 新設 入居 転入"
    " 再開 供給再開 使用再開 再開栓",
    PeriodKind.CLOSING: "閉栓 closing 閉栓検針 閉栓精算 中止 使用中止 解約 廃止 使用廃止 退去 転出"
    " 停止 供給停止 一時停止 休止",
    PeriodKind.OPENING_CLOSING: "開閉栓 opening-closing opening_closing 開栓閉栓 開栓/閉栓 開閉",
    PeriodKind.CONTRACT_START: "契約開始 contract-start contract_start 適用開始 契約初回",
    PeriodKind.ESTIMATED: "推定 estimated 推定検針 認定 認定検針",
    PeriodKind.SQUARING: "精算 squaring 精算検針 推定精算 清算",
}
SLIPS = {
    Slip.NORMAL: "通常 normal 請求 通常請求 新規",
    Slip.REVERSAL: "取消 reversal cancel cancelled 取り消し 取消し 請求取消 支払取消 赤 赤伝 赤伝票",
    Slip.REBILL: "再請求 rebill 訂正請求 黒 黒伝 黒伝票",
    Slip.CORRECTION: "訂正 correction 差額 差額訂正 差額伝票 訂正伝票",
}
YES_NO = ("有", "無")
# Said of a whole export, by a constant of the mapping. It is never offered as a column.
SHARED_AMOUNTS = "shared_amounts"
# From this rank on, a total may hold items other than gas.
MIXED_TOTAL_RANK = 2


_kind_of_reading = values.one_of(PERIOD_KINDS)
_OF_SLIPS = {word for slip, words in SLIPS.items() if slip is not Slip.NORMAL for word in words.split()}


def _period_kind(cell: object) -> PeriodKind | None:
    """取消 is no slip of the pen for 取替: read so, a reversal would be a bill."""
    if isinstance(cell, str) and cell.strip() in _OF_SLIPS:
        raise values.Refusal("finding.is-a-slip")
    return _kind_of_reading(cell)


def usual(spellings: dict[PeriodKind, str] | dict[Slip, str] | dict[str, str]) -> tuple[str, ...]:
    return tuple(words.split()[0] for words in spellings.values())


SITE_CODES = "店舗コード 店舗番号 店番 店舗No 店舗CD 施設コード 施設番号 施設No 事業所コード 拠点コード"
SITE_NAMES = "店舗名 施設名 事業所名 拠点名 店舗名称 施設名称 | 店舗 施設 店名 学校名 物件名 拠点"
SITE_NAMES += " | ご使用場所名称 ご使用場所名"
CUSTOMER_ID = Column(
    "customer_id",
    values.identifier,
    "お客さま番号 お客様コード ご使用番号 ご使用先番号 顧客番号 顧客コード 得意先コード 消費者コード"
    " お客様No 顧客No 需要家No 顧客ID 顧客CD 需要家番号 需要家コード 使用者番号 | 契約番号 料金番号",
)
CUSTOMER_NAME = Column(
    "customer_name",
    values.text,
    "お客さま名 ご使用者名 得意先名 消費者名 顧客名 需要家名 | 契約者名 ご契約名義 | 漢字氏名 氏名 お名前",
)
DEPARTMENT = Column(
    "department", values.text, "部門 部門名 | 部署 部署名 負担部門 | 事業部 事業部名 所属部門"
)
UTILITY = Column(
    "utility",
    values.text,
    "事業者 事業者名 ガス会社 ガス事業者 ガス会社名 ガス事業者名 | 供給会社",
)
SUPPLY_POINT = Column(
    "supply_point", values.identifier, "供給地点特定番号 ガス供給地点特定番号 供給地点番号 地点番号"
)
TARIFF = Column(
    "tariff",
    values.text,
    "契約種別 契約プラン 料金プラン 料金メニュー 契約名 料金種別"
    " | ご契約内容 約款区分 | 料金表コード ガス料金No",
)
METERS = Column("meters", values.count, "メーター数 メーター個数 メーター台数")
CONTRACT_MAX = Column("contract_max", values.flow, "契約最大使用量 契約最大時間流量 | 契約使用可能量")
CONTRACT_ANNUAL = Column("contract_annual", values.volume, "契約年間使用量")
DIRECT_DEBIT = Column("direct_debit", values.flag, "口座振替 口座振替有無", YES_NO)


def option_list(cell: object) -> frozenset[str]:
    """A blank cell says that the customer has none."""
    names = re.split("[、,;+\n]", narrow(values.text(cell) or ""))
    return frozenset(map(name_key, names)) - {"", "なし", "無", "無し", "none"}


def pays_by_debit(cell: object) -> bool | None:
    """None for a way of paying that we do not know, such as a system's own code."""
    name = name_key(values.text(cell) or "")
    if re.search(
        "カード|クレジット|払込|振込|納付|コンビニ|窓口|現金|集金|持参|請求書|card|cash|transfer|slip", name
    ):
        return False
    return True if re.search("口座|口振|振替|引落|引き落|debit", name) else None


OPTIONS = Column("options", option_list, "オプション 割引種別 オプション契約 付帯契約 割引オプション")
PAYMENT_METHOD = Column("payment_method", pays_by_debit, "支払方法 支払区分 収納方法")

EXPORT = Schema(
    "export",
    (
        CUSTOMER_ID,
        CUSTOMER_NAME,
        Column("site_code", values.identifier, SITE_CODES),
        Column("site", values.text, SITE_NAMES),
        DEPARTMENT,
        UTILITY,
        SUPPLY_POINT,
        Column("invoice_id", values.identifier, "請求書番号 請求書No | 請求番号 請求No"),
        TARIFF,
        Column("period_kind", _period_kind, "検針区分 検針種別 | 異動区分", usual(PERIOD_KINDS)),
        Column(
            "period_start",
            dates.loose_day,
            "使用期間開始日 使用期間(自) 使用期間開始 算定開始日 算定期間(自) 算定期間開始日 期間開始日"
            " | 使用開始日 | 開始日 自",
        ),
        Column(
            "period_end",
            dates.loose_day,
            "使用期間終了日 使用期間(至) 使用期間終了 算定終了日 算定期間(至) 算定期間終了日 期間終了日"
            " | 使用終了日 | 終了日 至",
        ),
        Column("period", dates.span, "使用期間 ガス使用期間 料金算定期間 算定期間 | 請求期間 検針期間"),
        Column(
            "previous_reading_date",
            dates.loose_day,
            "前回検針日 前月検針日 前回検針日付 前回検針年月日 前検針日",
        ),
        Column(
            "reading_date",
            dates.loose_day,
            "今回検針日 今回の検針年月日 当月検針日 | 検針日 検針年月日 検針月日",
        ),
        Column(
            "billing_month",
            dates.month,
            "請求年月 ご請求月 | 検針年月 | 調定年月 | 対象年月 月分 | 検針月 年月 対象月 | 月",
        ),
        Column("utility_caused", values.flag, "当社都合", YES_NO),
        Column(
            "previous_index",
            values.index,
            "前回指針 前回指示数 前月指示数 前回指示値 前回検針値 前回指針値 前月指針 前指針",
        ),
        Column(
            "current_index",
            values.index,
            "今回指針 今回指示数 当月指示数 今回指示値 今回検針値 今回指針値 当月指針 | 指針",
        ),
        Column("removed_index", values.index, "取外指針 取外し指針"),
        Column("installed_index", values.index, "取付指針 取付け指針"),
        Column(
            "usage",
            values.signed_volume,
            "使用量 ガス使用量 今回のご使用量 当月使用量 請求使用量 | 差引使用量 | 数量",
        ),
        Column("deducted_usage", values.volume, "控除使用量 子メーター使用量 控除量"),
        Column("usage_before_deduction", values.flag, "使用量は控除前", YES_NO),
        Column("interrupted_days", replace(values.days, signed=False), "供給中止日数 供給停止日数"),
        METERS,
        CONTRACT_MAX,
        CONTRACT_ANNUAL,
        Column("curtailed_hours", values.hours, "調整時間"),
        Column("curtailed_rate", values.flow, "平均調整量"),
        DIRECT_DEBIT,
        PAYMENT_METHOD,
        OPTIONS,
        Column(
            "total",
            values.with_tax(values.yen),
            "ガス料金 今回のガス料金 ガス料金総額 早収料金 早収金額 調定額 | 概算金額 ガス代"
            " | 請求金額 請求予定金額 請求予定金額(総計) 今回請求額 請求額 | 合計金額 税込金額",
        ),
        Column("total_before_tax", values.yen, "税抜金額 ガス料金(税抜) 税抜料金 税抜ガス料金 本体金額"),
        Column("early_price", values.yen, "併記の早収料金"),
        Column("invoice_total", values.with_tax(values.payment), "請求総額"),
        Column(
            "basic",
            values.with_tax(values.shown_yen),
            "基本料金 ガス基本料金 基本料 | 日割基本料金 | 定額基本料金",
        ),
        Column(
            "unit_price",
            values.with_tax(values.unit_price),
            "単位料金 適用単位料金 調整単位料金 従量料金単価 従量単価 適用単価 調整後単価 | 単価",
        ),
        Column("volumetric", values.with_tax(values.shown_yen), "従量料金 ガス従量料金 従量料 | 使用料金"),
        Column("adjustment", values.unit_price, "原料費調整単価 原調単価 | 調整単価"),
        Column("adjustment_amount", values.unit_price, "原料費調整額 原調額"),
        Column("subsidy", values.unit_price, "政府支援単価 支援単価 値引き単価 値引単価"),
        Column(
            "subsidy_amount",
            values.unit_price,
            "政府支援額 政府支援値引 政府支援 激変緩和 負担軽減支援 | 支援額 補助額",
        ),
        Column(
            "discount",
            values.shown_yen,
            "割引額 割引 | 値引 | オプション割引 還元額 カウント値引 セット割 口座振替割引",
        ),
        Column(
            "tax",
            values.shown_yen,
            "消費税等相当額 内消費税等 内消費税等相当額 うち消費税 うち消費税等 内消費税 内税額"
            " | 消費税 消費税額 税額",
        ),
        Column("days", values.days, "日数 ガス使用日数 使用日数 算定日数 | 日割り日数 日割日数"),
        Column("table", values.text, "料金表 適用料金表"),
        Column("usage_old", values.signed_volume, "旧使用量"),
        Column("usage_new", values.signed_volume, "新使用量"),
        Column("unit_price_old", values.unit_price, "旧単位料金"),
        Column("obligation_date", dates.loose_day, "支払義務発生日"),
        Column("due_date", dates.loose_day, "支払期限日 早収期限日 支払期限 早収期限 支払期日 納期限"),
        Column("paid_date", dates.loose_day, "入金日 支払日 収納日 領収日 | 振替日"),
        Column("paid_amount", values.payment, "この請求の支払額"),
        Column(SHARED_AMOUNTS, values.flag, "金額は複数行の合算", YES_NO),
        Column("late_price", values.yen, "遅収料金 遅収金額"),
        Column("late_charge", values.yen, "延滞利息 遅収加算額 遅収料金加算額 延滞金"),
        Column("carried_late_charge", values.yen, "前回延滞利息 前回遅収加算額"),
        Column("estimate_settlement", values.yen, "精算額 推定精算額 精算金額 清算額 過不足精算額"),
        Column("late_debit", values.flag, "引落遅延", YES_NO),
        Column("slip_kind", values.one_of(SLIPS), "伝票区分 赤黒区分 | 請求区分 | 処理区分", usual(SLIPS)),
    ),
    (
        "tariff | utility",
        "period_end | reading_date | period | billing_month",
        "usage | previous_index + current_index",
        "total | total_before_tax + tax",
    ),
)
