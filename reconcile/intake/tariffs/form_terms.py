"""The terms of a tariff as lines of the Excel form: their labels, and how their cells are read."""

import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from reconcile.core.messages import Message, msg, say
from reconcile.core.text import header_key
from reconcile.intake.bills.columns import YES_NO
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.prices.files import AVERAGES
from reconcile.intake.tables import dates, values
from reconcile.intake.tariffs.rule_sheets import ROUNDINGS, RULE_SHEETS, choice_of, name_list, pairs_in
from reconcile.rating.rules import rule_kinds
from reconcile.tariff.terms import FUELS, NOT_IN_FILES, Edition


class Field(NamedTuple):
    """A line of the form's first sheet. `key` is the key in a tariff file."""

    key: str
    label: str
    parse: Callable[[object], Any]
    choices: tuple[str, ...] = ()

    @property
    def help(self) -> Message:
        return msg(f"form.{self.key.replace('.', '-')}")


def _choice(key: str, label: str, words: dict[str, str]) -> Field:
    return Field(key, label, choice_of(words), tuple(words.values()))


def _flag(key: str, label: str) -> Field:
    return Field(key, label, values.flag, YES_NO)


def _rounding(key: str, label: str) -> Field:
    return _choice(key, label, ROUNDINGS)


def _holidays(cell: object) -> list[str]:
    days = [dates.loose_day(item) if "-" not in item else item for item in name_list(cell)]
    return [f"{day.month:02}-{day.day:02}" if isinstance(day, dates.MonthDay) else str(day) for day in days]


def _aliases(cell: object) -> list[str]:
    return [item.strip() for item in re.split("[,、，;\n]", cell_text(cell)) if item.strip()]


def _cap(text: str) -> object:
    return "none" if text.strip() in ("none", "なし") else values.price(text)


def _caps(cell: object) -> list[dict[str, object]]:
    return [{"from": dates.month(month), "cap": _cap(cap)} for month, cap in pairs_in(cell)]


_number = values.figure
# No tariff passes on less than 1% of an excess.
_share = replace(values.percent, least_percent=1)
FIELDS = (
    Field("utility", "事業者", values.text),
    Field("name", "契約名", values.text),
    Field("id", "ID", values.text),
    Field("aliases", "別名", _aliases),
    Field("effective", "実施日", dates.day),
    Field("until", "最終日", dates.day),
    Field("source", "出典", values.text),
    _flag("illustrative", "架空の数値"),
    Field("utility_aliases", "事業者の別名", _aliases),
    Field("attested_from", "確認済みの最初の月", dates.month),
    Field("attested_to", "確認済みの最後の月", dates.month),
    _flag("per_meter", "基本料金はメーターごと"),
    _flag("blocks", "区分ごとの積み上げ計算"),
    _choice("table_by", "料金表の選び方", {"usage": "使用量", "load-factor": "稼働率"}),
    *(_flag(kind.key, say(f"key.{kind.key}", "ja")) for kind in rule_kinds() if kind.written_as == "flag"),
    Field("tax.percent", "消費税率(%)", _number),
    _flag("tax.included", "料金表は税込"),
    _rounding("rounding.volumetric", "従量料金の端数処理"),
    _rounding("rounding.charge", "割引前料金の端数処理"),
    _rounding("rounding.total", "料金の端数処理"),
    *(
        Field(f"fuel.weights.{fuel}", f"{AVERAGES.by_key[fuel].header('ja')}の構成比率", _number)
        for fuel in FUELS
    ),
    Field("fuel.factor", "平均原料価格に乗じる係数", _number),
    Field("fuel.base_price", "基準平均原料価格", _number),
    Field("fuel.cap", "平均原料価格の上限", _number),
    Field("fuel.caps", "月ごとの上限", _caps),
    Field("fuel.above_cap_percent", "上限を超えた分の反映率(%)", _share),
    Field("fuel.coefficient", "100円あたりの調整単価", _number),
    _flag("fuel.published", "公表された調整額だけを使う"),
    _rounding("fuel.before_tax_rounding", "税抜調整額の端数処理"),
    _rounding("fuel.adjustment_rounding", "調整額の端数処理"),
    _rounding("fuel.unit_rounding", "調整単位料金の端数処理"),
    _flag("subsidy.national", "政府の値引きを適用"),
    Field("discount.percent", "割引率(%)", _number),
    Field("discount.cap", "割引上限", _number),
    _rounding("discount.rounding", "割引額の端数処理"),
    _flag("discount.before_adjustment", "割引は原料費調整の前"),
    Field("discount.fixed", "定額の割引", _number),
    _flag("discount.fixed_needs_direct_debit", "定額の割引は口座振替のみ"),
    Field("proration.regular_up_to", "日割:定例(この日数以下)", _number),
    Field("proration.regular_from", "日割:定例(この日数以上)", _number),
    Field("proration.opening_up_to", "日割:開栓(この日数以下)", _number),
    Field("proration.opening_from", "日割:開栓(この日数以上)", _number),
    Field("proration.closing_up_to", "日割:閉栓(この日数以下)", _number),
    Field("proration.closing_from", "日割:閉栓(この日数以上)", _number),
    _flag("proration.closings", "閉栓時も日割する"),
    _choice(
        "changeover.rule",
        "切替えの方法",
        {
            "end-date": "期間の末日",
            "first-reading": "初回検針まで旧約款",
            "by-days": "日数按分",
            "by-calorific-value": "日数と熱量で按分",
        },
    ),
    Field("changeover.earlier_until", "旧約款を適用する最終日", dates.day),
    Field("changeover.old_mj", "変更前の熱量", _number),
    Field("changeover.new_mj", "変更後の熱量", _number),
    _choice("changeover.cut_side", "端数を切る使用量", {"new": "変更後", "old": "変更前"}),
    _choice(
        "changeover.basic",
        "切替え時の基本料金",
        {
            "shared-unless-equal": "異なるときだけ按分",
            "shared": "常に按分",
            "new": "変更後の額",
            "old": "変更前の額",
        },
    ),
    _choice(
        "changeover.tables",
        "切替え時の料金表",
        {"each-side": "新旧別(期間換算)", "each-side-monthly": "新旧別(30日換算)", "whole": "全体の使用量"},
    ),
    _rounding("changeover.side_rounding", "新旧それぞれの料金の端数処理"),
    _flag("payment.unknown", "支払条件は不明"),
    Field("payment.days", "支払期限までの日数", _number),
    Field("payment.due_day", "支払期限の日", _number),
    Field("payment.due_months", "支払期限までの月数", _number),
    Field("payment.holidays", "追加の休日", _holidays),
    Field("payment.late_percent", "遅収料金の割増率(%)", _number),
    Field("payment.interest_percent_per_day", "延滞利息の日率(%)", _number),
    Field("payment.grace_days", "延滞利息の猶予日数", _number),
)
_BY_LABEL = {header_key(name): field for field in FIELDS for name in (field.key, field.label)}

BY_KEY = {field.key: field for field in FIELDS}
# Keys of a tariff file that are no terms: they have sheets of their own, or need no entry.
NOT_TERMS = ("format", "rates", "seasons", "examples", *RULE_SHEETS)
_FILE_KEYS = {*Edition.model_fields, *(kind.key for kind in rule_kinds())}.difference(NOT_TERMS, NOT_IN_FILES)


def term_key(label: str) -> str:
    """The key of a line of the form, or a tariff file's key as it is. Empty for anything else."""
    if field := _BY_LABEL.get(header_key(label)):
        return field.key
    return label if label.partition(".")[0] in _FILE_KEYS else ""


def term_value(key: str, cell: object) -> Any:
    """What the form has no words for is spelt as in a tariff file."""
    text = cell.strip() if isinstance(cell, str) else ""
    if text.startswith(("[", "{", '"')):
        with suppress(ValueError, ArithmeticError, RecursionError):
            return tomllib.loads(f"value = {text}", parse_float=Decimal)["value"]
    if field := BY_KEY.get(key):
        return field.parse(cell)
    if key == "assumed" or key.startswith("plans."):
        return _aliases(cell)
    if key.startswith("clauses."):
        return values.text(cell)
    if isinstance(cell, date):
        return dates.month(cell) if key.endswith(("from", "to", "month", "prices_until")) else dates.day(cell)
    if isinstance(cell, bool) or text in (*YES_NO, "true", "false"):
        return values.flag(cell)
    if key.endswith("percent"):
        return values.percent(cell)
    if key.endswith("rounding"):
        with suppress(values.Refusal):
            return choice_of(ROUNDINGS)(cell)
    with suppress(values.Refusal):
        return _number(cell)
    return text
