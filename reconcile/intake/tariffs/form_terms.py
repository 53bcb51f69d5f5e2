"""The terms of a tariff as lines of the Excel form: their labels, and how their cells are read."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple, get_args

from reconcile.core.messages import Message, entries, in_all_languages, msg, say
from reconcile.core.text import header_key, name_key
from reconcile.intake.bills.columns import YES_NO
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.prices.files import AVERAGES
from reconcile.intake.tables import dates, values
from reconcile.intake.tariffs.rule_sheets import (
    ROUNDINGS,
    RULE_SHEETS,
    choice_of,
    name_list,
    pairs_in,
    rounding,
)
from reconcile.rating.rules import rule_kinds
from reconcile.tariff.fields import PERIOD_END
from reconcile.tariff.terms import FUELS, NOT_IN_FILES, Changeover, Edition, Topic


class Field(NamedTuple):
    """A line of the form's first sheet. `key` is the key in a tariff file."""

    key: str
    label: str
    parse: Callable[[object], Any]
    choices: tuple[str, ...] = ()
    # Its other names, without their spaces: in English, and as reports have printed it.
    also: tuple[str, ...] = ()

    @property
    def help(self) -> Message:
        return msg(f"form.{self.key.replace('.', '-')}")


def _choice(key: str, label: str, words: dict[str, str]) -> Field:
    return Field(key, label, choice_of(words), tuple(words.values()))


def _flag(key: str, label: str) -> Field:
    return Field(key, label, values.flag, YES_NO)


def _rounding(key: str, label: str) -> Field:
    return Field(key, label, rounding, tuple(ROUNDINGS.values()))


def _holidays(cell: object) -> list[str]:
    days = [dates.loose_day(item) if "-" not in item else item for item in name_list(cell)]
    return [f"{day.month:02}-{day.day:02}" if isinstance(day, dates.MonthDay) else str(day) for day in days]


def _aliases(cell: object) -> list[str]:
    return [item.strip() for item in re.split("[,、，;\n]", cell_text(cell)) if item.strip()]


def _cap(text: str) -> object:
    return "none" if text.strip() in ("none", "なし") else values.price(text)


def _caps(cell: object) -> list[dict[str, object]]:
    return [{"from": dates.month(month), "cap": _cap(cap)} for month, cap in pairs_in(cell)]


def _prices_month(cell: object) -> object:
    printed = in_all_languages(f"term.changeover-old_prices_month-{PERIOD_END}")
    if name_key(cell_text(cell)) in map(name_key, (PERIOD_END, *printed)):
        return PERIOD_END
    if isinstance(cell, str) and not re.search(r"\d", cell) and not values.is_nothing(cell):
        raise values.Refusal("split.not-month")
    return dates.month(cell)


def _of_changeover(
    name: str, parse: Callable[[object], Any], choices: Iterable[str] = (), earlier: Iterable[str] = ()
) -> Field:
    """Make a line that has the name which reports print for the key."""
    label, english = in_all_languages(f"term.changeover-{name}")
    also = tuple(other.replace(" ", "") for other in (english, *earlier))
    return Field(f"changeover.{name}", label, parse, tuple(choices), also)


def _changeover_choice(name: str, earlier: Iterable[str] = (), **more: str) -> Field:
    choices = get_args(Changeover.model_fields[name].annotation)
    printed = {value: in_all_languages(f"term.changeover-{name}-{value}") for value in choices}
    spellings = {
        value: f"{ja} {value} {en.replace(' ', '')} {more.get(value, '')}"
        for value, (ja, en) in printed.items()
    }
    return _of_changeover(name, values.one_of(spellings), (ja for ja, _ in printed.values()), earlier)


def _clause(topic: str) -> Field:
    ja, en = in_all_languages(f"rule.{topic}")
    return Field(f"clauses.{topic}", f"条項:{ja}", values.text, also=(ja, en.replace(" ", "")))


_number = values.figure
_PERIOD_END = (say(f"term.changeover-old_prices_month-{PERIOD_END}", "ja"),)
CHANGEOVER_FIELDS = (
    _changeover_choice("rule", ("方法", "Rule"), **{"end-date": "期間の末日"}),
    _of_changeover("earlier_until", dates.day),
    _of_changeover("old_prices_month", _prices_month, _PERIOD_END),
    _of_changeover("new_prices_until", _prices_month, _PERIOD_END),
    _of_changeover("old_mj", _number),
    _of_changeover("new_mj", _number),
    _changeover_choice("cut_side"),
    _of_changeover(
        "usage_rounding",
        rounding,
        (word for value, word in ROUNDINGS.items() if value != "none"),
        ("使用量の端数処理", "Rounding of usage"),
    ),
    _changeover_choice("basic", ("基本料金", "Basic charge")),
    _of_changeover(
        "basic_rounding", rounding, ROUNDINGS.values(), ("基本料金の端数処理", "Rounding of the basic charge")
    ),
    _changeover_choice("tables", ("料金表の選び方", "Tables")),
    _of_changeover("side_rounding", rounding, ROUNDINGS.values()),
    *(_clause(topic) for topic in get_args(Topic) if topic == "changeover" or topic.startswith("split_")),
    _of_changeover("earlier_sample", values.text),
)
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
    Field("subsidy.yen", "約款の値引き(円/m3)", _number),
    Field("subsidy.from", "約款の値引きの最初の月", dates.month),
    Field("subsidy.to", "約款の値引きの最後の月", dates.month),
    Field("subsidy.annual_below", "約款の値引きの対象の年間使用量(未満)", _number),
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
    *CHANGEOVER_FIELDS,
    _flag("payment.unknown", "支払条件は不明"),
    Field("payment.days", "支払期限までの日数", _number),
    Field("payment.due_day", "支払期限の日", _number),
    Field("payment.due_months", "支払期限までの月数", _number),
    Field("payment.holidays", "追加の休日", _holidays),
    Field("payment.late_percent", "遅収料金の割増率(%)", _number),
    Field("payment.interest_percent_per_day", "延滞利息の日率(%)", _number),
    Field("payment.grace_days", "延滞利息の猶予日数", _number),
)
_IN_FILES = {"start": "from", "end": "to"}
BY_KEY = {field.key: field for field in FIELDS}
# Keys of a tariff file that are no terms: they have sheets of their own, or need no entry.
NOT_TERMS = ("format", "rates", "seasons", "examples", *RULE_SHEETS)
_FILE_KEYS = {*Edition.model_fields, *(kind.key for kind in rule_kinds())}.difference(NOT_TERMS, NOT_IN_FILES)


@cache
def _keys_by_label() -> dict[str, list[str]]:
    """Return the keys that each name may stand for: the form's own first, then as reports print them."""
    named = [(name, field.key) for field in FIELDS for name in (field.key, field.label)]
    named += [(name, field.key) for field in FIELDS for name in field.also]
    printed: defaultdict[str, set[str]] = defaultdict(set)
    for entry, labels in entries("term").items():
        section, _, name = entry.partition("-")
        if section in Edition.model_fields and "-" not in name:
            key = f"{section}.{_IN_FILES.get(name, name)}"
            for heading, label in zip(in_all_languages(f"evidence.terms-{section}"), labels, strict=True):
                printed[label].add(key)
                printed[heading + label].add(key)
    named += [(label, min(keys)) for label, keys in printed.items() if len(keys) == 1]
    found: defaultdict[str, list[str]] = defaultdict(list)
    for name, key in named:
        found[header_key(name)].append(key)
    return dict(found)


def term_key(label: str, cell: object = None) -> str:
    """Return the key of a line of the form, or a tariff file's key as it is. Empty for anything else.

    Where two terms have borne one name, the cell tells which is meant.
    """
    if keys := _keys_by_label().get(header_key(label)):
        for key in dict.fromkeys(keys) if cell is not None else ():
            with suppress(values.Refusal):
                term_value(key, cell)
                return key
        return keys[0]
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
            return rounding(cell)
    with suppress(values.Refusal):
        return _number(cell)
    return text
