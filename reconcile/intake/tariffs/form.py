"""The Excel form for a tariff. It becomes the same mapping that a TOML file gives."""

import re
from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import Any

from reconcile.core.messages import Message, msg
from reconcile.core.text import nearest
from reconcile.intake.bills.columns import CONTRACT_MAX, EXPORT, METERS, OPTIONS, PERIOD_KINDS, usual
from reconcile.intake.formats.cells import cell_text, is_blank
from reconcile.intake.prices.files import AVERAGES, SOURCE
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.records import Record, Tables
from reconcile.intake.tables.schema import Column, Schema
from reconcile.intake.tariffs.form_terms import FIELDS, term_key, term_value
from reconcile.intake.tariffs.notice_figures import idle_column
from reconcile.intake.tariffs.notices import BASIC, FLOW_BASIC, TABLE, UP_TO
from reconcile.intake.tariffs.rule_sheets import RULE_SHEETS, name_list, pairs_in
from reconcile.tariff.rules import Fault, Key
from reconcile.tariff.terms import FORMAT, FUELS
from reconcile.tariff.validation import Draft, dotted


def _month_numbers(cell: object) -> list[int] | None:
    months: list[int] = []
    for item in name_list(cell):
        if not (match := re.fullmatch(r"(\d{1,2})月?(?:\s*[~〜-]\s*(\d{1,2})月?)?", item)):
            raise values.Refusal("cell.not-month-list")
        first, last = int(match[1]), int(match[2] or match[1])
        # A range may run past twelve, as in 12~15. A lone 13 is left for validation to refuse.
        steps = range((last - first) % 12 + 1)
        months += [first] if first == last else [(first - 1 + step) % 12 + 1 for step in steps]
    return months or None


def _quantities(cell: object) -> dict[str, object] | None:
    return {name.strip(): values.volume(amount) for name, amount in pairs_in(cell)} or None


def _anything(cell: object) -> object:
    return None if is_blank(cell) else cell


_PLAN = Column("plan", values.text, "種別")
_SEASON = Column("season", values.text, "季節")
FORM_TERMS = Schema(
    "form-terms",
    (Column("item", values.text, "項目"), Column("value", _anything, "入力 値")),
    ("item", "value"),
    only_records=True,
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


class Form:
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
                if not isinstance(section, dict | list) or (
                    isinstance(section, list) and isinstance(key[1], str)
                ):
                    self.faults.append((key, msg("fault.not-section")))
                    return
            section[key[-1]] = value

    def locate(self, key: Key) -> Message | str:
        return next(
            (self._cells[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self._cells), dotted(key)
        )

    def add_term(self, record: Record, defaults: Collection[str] = ()) -> None:
        """A value among `defaults` leaves the term as a blank would."""
        label, cell = record.get("item") or "", record.get("value")
        if not (name := term_key(label, cell)):
            if cell is not None:
                close = nearest(label, [name for field in FIELDS for name in (field.label, field.key)])
                self.put((label,), record, "item", None)
                remedy = msg("fault.nearest", nearest=close) if close else ""
                self.faults.append(((label,), msg("fault.unknown-key", value=label, remedy=remedy)))
            return
        key = tuple(name.split("."))
        try:
            value = None if cell is None or cell_text(cell).strip() in defaults else term_value(name, cell)
        except values.Refusal as refusal:
            value = None
            self.faults.append(
                (key, msg("cell.value-refused", value=cell_text(cell), reason=refusal.message))
            )
        self.put(key, record, "value", value)

    def add_seasons(self, records: list[Record]) -> None:
        for record in records:
            self.put(("seasons", record.get("season") or ""), record, "months", record.get("months"))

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

    def draft(self, file: str) -> Draft:
        data = self.data
        data.setdefault("id", f"{data.get('utility', '')}/{data.get('name', '')}".replace(":", "-"))
        data.setdefault("source", file)
        percent = data["tax"].get("percent") if isinstance(data["tax"], dict) else None
        # Excel stores a typed 10% as 0.1, which no tax rate has been.
        if isinstance(percent, Decimal) and percent.is_finite() and 0 < percent < 1:
            self.faults.append((("tax", "percent"), msg("fault.small-percent", value=percent)))
        return Draft(file, data, self.locate, tuple(self.faults))


def form_draft(tables: Tables) -> Draft:
    form = Form()
    for record in tables.of(FORM_TERMS):
        form.add_term(record)
    form.add_rows("rates", tables.of(FORM_RATES))
    form.add_rows("examples", tables.of(FORM_EXAMPLES))
    for key, sheet in RULE_SHEETS.items():
        form.add_rows(key, tables.of(sheet))
    form.add_seasons(tables.of(FORM_SEASONS))
    return form.draft(tables.file.name)


def idle_columns(tables: Tables) -> Iterator[Message]:
    for record in tables.records:
        if "item" not in record.layout.columns:
            yield from (idle_column(record.layout, at) for at in record.unread())
