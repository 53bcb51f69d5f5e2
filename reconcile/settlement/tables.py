"""The workbook for a contract year: the contracts, their months, and the settlements charged."""

from pathlib import Path

from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.bills import columns as export
from reconcile.intake.bills.columns import YES_NO, usual
from reconcile.intake.prices.files import READING_MONTH
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.records import Tables, read_tables
from reconcile.intake.tables.schema import Column, Schema

KINDS = {
    "shortfall": "引取量未達 shortfall 未達 契約年間引取量未達補償料",
    "excess": "最大使用量超過 excess 超過 契約最大使用量超過補償料",
    "cancellation": "中途解約 cancellation 解約 契約中途解約補償料",
    "rework": "超過補償料の精算 rework",
    "mains": "本支管工事費 mains 本支管",
    "unqualified": "適用条件外の差額 unqualified 適用条件外",
}
REASONS = {
    "agreed": "協議による agreed 協議 10(1)",
    "customer-breach": "お客さまの契約違反 customer-breach お客様の契約違反",
    "utility-breach": "当社の契約違反 utility-breach 事業者の契約違反",
}
_GENERAL_TOTAL = Column("general_total", values.price, "一般約款による料金")
_PAID = Column("paid", values.price, "支払済みの料金 ガス料金")

YEARS = Schema(
    "years",
    (
        export.CUSTOMER_ID,
        export.CUSTOMER_NAME,
        export.UTILITY,
        export.TARIFF,
        Column("first_month", dates.month, "契約開始月"),
        Column("last_month", dates.month, "契約終了月"),
        export.CONTRACT_MAX,
        export.CONTRACT_ANNUAL,
        Column("take", values.volume, "契約年間引取量"),
        Column("actual_annual", values.volume, "実績年間使用量"),
        _PAID,
        _GENERAL_TOTAL,
        Column("general_tariff", values.text, "一般約款"),
        Column("curtailed", values.flag, "緊急調整", YES_NO),
        Column("meter_capacity", values.flow, "メーター能力"),
        Column("home", values.flag, "住宅", YES_NO),
    ),
    ("customer_id", "tariff", "first_month"),
)
MONTHS = Schema(
    "months",
    (
        export.CUSTOMER_ID,
        READING_MONTH,
        Column("planned", values.volume, "契約月別使用量"),
        Column("usage", values.volume, "実績使用量 使用量"),
        Column("unit_price", values.unsigned_unit_price, "調整単位料金 単位料金"),
        _PAID,
        _GENERAL_TOTAL,
    ),
    ("customer_id", "reading_month"),
)
SETTLEMENTS = Schema(
    "settlements",
    (
        export.CUSTOMER_ID,
        Column("kind", values.one_of(KINDS), "精算の種類", usual(KINDS)),
        Column("month", dates.month, "発生月"),
        Column("charged", values.yen, "請求額 請求金額 補償料"),
        Column("tax", values.yen, "消費税等相当額"),
        Column("due_month", dates.month, "支払月"),
        Column("peak", values.flow, "最大時間使用量"),
        Column("earlier_excess", values.price, "確定済みの超過補償料"),
        Column("agreed", values.flag, "事前の合意", YES_NO),
        Column("reason", values.one_of(REASONS), "解約理由", usual(REASONS)),
        Column("unavoidable", values.flag, "やむをえない事情", YES_NO),
        Column("new_tariff", values.text, "新契約の種別"),
        Column("new_contract_max", values.flow, "新契約の最大使用量"),
        Column("new_contract_annual", values.volume, "新契約の年間使用量"),
        Column("mains_share", values.price, "本支管工事の事業者負担額"),
        Column("supply_start", dates.day, "使用開始日"),
        Column("supply_end", dates.day, "使用廃止日"),
    ),
    ("customer_id", "kind", "month"),
)


def read_settlements(path: Path, renaming: Renaming | None) -> Tables:
    tables = read_tables(path, "settlements", [YEARS, SETTLEMENTS, MONTHS], renaming)
    if not any(layout.schema is YEARS for layout in tables.file.layouts):
        raise ReconcileError(msg("file.no-years", file=tables.file.name, missing=tuple(YEARS.unmet(()))))
    return tables
