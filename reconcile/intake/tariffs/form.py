"""The Excel form for a tariff. It becomes the same mapping that a TOML file gives."""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from reconcile.core.messages import Message, msg, say
from reconcile.core.text import header_key, narrow, nearest
from reconcile.intake.bills.columns import CONTRACT_MAX, EXPORT, METERS, OPTIONS, PERIOD_KINDS, YES_NO, usual
from reconcile.intake.formats.cells import cell_text, is_blank
from reconcile.intake.prices.files import AVERAGES, SOURCE
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.records import Record, Tables
from reconcile.intake.tables.schema import Column, Schema
from reconcile.intake.tariffs.notices import BASIC, FLOW_BASIC, TABLE, UP_TO
from reconcile.intake.tariffs.rule_sheets import ROUNDINGS, RULE_SHEETS, choice_of, name_list
from reconcile.rating.rules import rule_kinds
from reconcile.tariff.rules import Fault, Key
from reconcile.tariff.terms import FORMAT, FUELS
from reconcile.tariff.validation import Draft, dotted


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


def _month_numbers(cell: object) -> list[int] | None:
    months: list[int] = []
    for item in name_list(cell):
        if not (match := re.fullmatch(r"(\d{1,2})月?(?:\s*[~〜-]\s*(\d{1,2})月?)?", item)):
            raise values.Refusal("cell.not-month-list")
        first, last = int(match[1]), int(match[2] or match[1])
        months += (
            [first]
            if first == last
            else [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]
        )
    return months or None


def _quantities(cell: object) -> dict[str, object] | None:
    pairs = (item.partition("=") for item in re.split("[、;\n]", narrow(cell_text(cell))) if item.strip())
    return {name.strip(): values.volume(amount) for name, _, amount in pairs} or None


def _anything(cell: object) -> object:
    return None if is_blank(cell) else cell


_number = values.figure
FIELDS = (
    Field("utility", "事業者", values.text),
    Field("name", "契約名", values.text),
    Field("id", "ID", values.text),
    Field("aliases", "別名", name_list),
    Field("effective", "実施日", dates.day),
    Field("until", "最終日", dates.day),
    Field("source", "出典", values.text),
    _flag("illustrative", "架空の数値"),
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
    Field("fuel.above_cap_percent", "上限を超えた分の反映率(%)", _number),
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
    Field("payment.days", "支払期限までの日数", _number),
    Field("payment.due_day", "支払期限の日", _number),
    Field("payment.due_months", "支払期限までの月数", _number),
    Field("payment.holidays", "追加の休日", _holidays),
    Field("payment.late_percent", "遅収料金の割増率(%)", _number),
    Field("payment.interest_percent_per_day", "延滞利息の日率(%)", _number),
    Field("payment.grace_days", "延滞利息の猶予日数", _number),
)
_BY_LABEL = {header_key(name): field for field in FIELDS for name in (field.key, field.label)}

_PLAN = Column("plan", values.text, "種別")
_SEASON = Column("season", values.text, "季節")
FORM_TERMS = Schema(
    "form-terms",
    (Column("item", values.text, "項目"), Column("value", _anything, "入力 値")),
    ("item", "value"),
)
FORM_RATES = Schema(
    "form-rates",
    (
        _PLAN,
        _SEASON,
        TABLE,
        UP_TO,
        BASIC,
        Column("unit", values.unit_price, "基準単位料金"),
        FLOW_BASIC,
        Column("clause", values.text, "条項"),
    ),
    ("basic", "unit"),
)
FORM_SEASONS = Schema(
    "form-seasons", (_SEASON, Column("months", _month_numbers, "対象の検針月")), ("season", "months")
)
FORM_EXAMPLES = Schema(
    "form-examples",
    (
        Column("from", dates.day, "使用期間開始日"),
        Column("to", dates.day, "使用期間終了日"),
        Column("usage", values.volume, "使用量"),
        Column("total", values.price, "ガス料金"),
        _PLAN,
        Column("kind", values.one_of(PERIOD_KINDS), "検針区分", usual(PERIOD_KINDS)),
        METERS,
        CONTRACT_MAX,
        OPTIONS._replace(parse=lambda cell: name_list(cell) or None),
        Column("quantities", _quantities, "契約数量"),
        EXPORT.by_key["interrupted_days"],
        *(AVERAGES.by_key[fuel] for fuel in FUELS),
        Column("adjustment", values.unit_price, "調整額"),
        SOURCE,
    ),
    ("from", "to", "usage", "total"),
)
FORM = (FORM_TERMS, FORM_RATES, FORM_SEASONS, *RULE_SHEETS.values(), FORM_EXAMPLES)


class _Form:
    def __init__(self) -> None:
        self.data: dict[str, Any] = {"format": FORMAT, "rates": [], "tax": {}}
        self.faults: list[Fault] = []
        self._cells: dict[Key, Message] = {}

    def put(self, key: Key, record: Record, column: str, value: object) -> None:
        cell = record.layout.cell_of(column, record.row)
        if column == "value":
            cell = msg("cell.at", cell=dict(cell.arguments)["cell"], header=record.get("item"))
        self._cells[key] = msg("cell.on-sheet", sheet=record.layout.sheet, cell=cell)
        for length in range(1, len(key)):
            self._cells.setdefault(key[:length], self._cells[key])
        if column in record.faults:
            refusal = dict(record.faults[column].arguments)
            self.faults.append(
                (key, msg("cell.value-refused", value=refusal["value"], reason=refusal["reason"]))
            )
        elif value is not None:
            section: Any = self.data
            for part in key[:-1]:
                section = section[part] if isinstance(part, int) else section.setdefault(part, {})
            section[key[-1]] = value

    def locate(self, key: Key) -> Message | str:
        return next(
            (self._cells[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self._cells), dotted(key)
        )

    def add_term(self, record: Record) -> None:
        label, cell = record.get("item") or "", record.get("value")
        field = _BY_LABEL.get(header_key(label))
        if field is None:
            if cell is not None:
                close = nearest(label, [name for field in FIELDS for name in (field.label, field.key)])
                self.put((label,), record, "item", None)
                remedy = msg("fault.nearest", nearest=close) if close else ""
                self.faults.append(((label,), msg("fault.unknown-key", value=label, remedy=remedy)))
            return
        key = tuple(field.key.split("."))
        try:
            value = None if cell is None else field.parse(cell)
        except values.Refusal as refusal:
            value = None
            self.faults.append(
                (key, msg("cell.value-refused", value=cell_text(cell), reason=refusal.message))
            )
        self.put(key, record, "value", value)

    def add_rows(self, name: str, records: list[Record]) -> None:
        for index, record in enumerate(records):
            self.data.setdefault(name, []).append({})
            for column, value in record.values.items():
                self.put(
                    (name, index, "prices", column) if column in FUELS else (name, index, column),
                    record,
                    column,
                    value,
                )


def form_draft(tables: Tables) -> Draft:
    form = _Form()
    for record in tables.of(FORM_TERMS):
        form.add_term(record)
    form.add_rows("rates", tables.of(FORM_RATES))
    form.add_rows("examples", tables.of(FORM_EXAMPLES))
    for key, sheet in RULE_SHEETS.items():
        form.add_rows(key, tables.of(sheet))
    for record in tables.of(FORM_SEASONS):
        form.put(("seasons", record.get("season") or ""), record, "months", record.get("months"))
    data = form.data
    data.setdefault("id", f"{data.get('utility', '')}/{data.get('name', '')}".replace(":", "-"))
    data.setdefault("source", tables.file.name)
    # Excel stores a typed 10% as 0.1, which no tax rate has been.
    if 0 < data["tax"].get("percent", 0) < Decimal(1):
        form.faults.append((("tax", "percent"), msg("fault.small-percent", value=data["tax"]["percent"])))
    return Draft(tables.file.name, data, form.locate, tuple(form.faults))


def idle_columns(tables: Tables) -> Iterator[Message]:
    for record in tables.records:
        layout = record.layout
        for at in record.unread() if layout.schema in FORM[1:] else ():
            yield msg(
                "fault.at", file=layout.place, place=layout.headers[at], problem=msg("fault.idle-column")
            )
