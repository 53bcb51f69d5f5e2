"""The form's sheet for each kind of rule, made from the rule's own keys and their names in `key.toml`."""

import re
from collections.abc import Callable, Mapping
from itertools import product
from typing import Any, Literal, get_args, get_origin, get_type_hints

from reconcile.core.exact import ROUNDING_MODES
from reconcile.core.messages import LANGUAGES, has, in_all_languages, msg, say
from reconcile.core.text import name_key, narrow
from reconcile.intake.bills.columns import YES_NO
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables import values
from reconcile.intake.tables.schema import Column, Schema
from reconcile.rating.rules import rule_kinds
from reconcile.tariff.fields import Flag, MayRound, Name, Rounds
from reconcile.tariff.rules import Rule

_MODES = {"切り捨て": "down", "切り上げ": "up", "四捨五入": "half-up"}


ROUNDINGS = {
    **{
        f"{mode} {unit}": f"{unit}未満{word}"
        for unit in ("1", "0.01", "10", "100", "0.0001")
        for word, mode in _MODES.items()
    },
    "floor 0.01": "0.01未満切り捨て(マイナスは切り上げ)",
    "none": "端数処理なし",
}


def name_list(cell: object) -> list[str]:
    return [item.strip() for item in re.split("[,、;\n]", narrow(cell_text(cell))) if item.strip()]


def pairs_in(cell: object) -> list[tuple[str, str]]:
    """Of name=figure. A comma parts nothing here, since it may be a figure's."""
    items = re.split("[、;\n]", narrow(cell_text(cell)))
    return [item.partition("=")[::2] for item in items if item.strip()]


def choice_of(words: Mapping[str, str]) -> Callable[[object], str | None]:
    return values.one_of({value: f"{word} {value.replace(' ', '')}" for value, word in words.items()})


_listed_rounding = choice_of(ROUNDINGS)


def rounding(cell: object) -> str | None:
    """Read one of the drop-down's roundings, or any other as a report prints it."""
    text = name_key(cell_text(cell))
    if text in map(name_key, in_all_languages("term.none")):
        return "none"
    if unit := re.search(r"\d[\d,]*(?:\.\d+)?", text):
        words = text.replace(unit[0], "", 1)
        for mode, lang in product(ROUNDING_MODES, LANGUAGES):
            printed = name_key(say("label.rounding", lang, unit="", mode=msg(f"label.{mode}")))
            if re.sub("^(?:円|m3)", "", words) in (printed, mode):
                return f"{mode} {unit[0].replace(',', '')}"
    return _listed_rounding(cell)


def key_name(kind: type[Rule], key: str, lang: str) -> str:
    own = f"key.{kind.key}-{key}"
    return say(own if has(own) else f"key.{key}", lang)


def _names(cell: object) -> list[str] | None:
    return None if values.is_nothing(cell) else name_list(cell)


def _column(kind: type[Rule], key: str, hint: Any) -> Column:
    header = key_name(kind, key, "ja")
    if hint in (MayRound, Rounds):
        return Column(key, rounding, header, tuple(ROUNDINGS.values()))
    if get_origin(hint) is Literal:
        words = {v: key_name(kind, f"{key}-{v}", "ja") for v in get_args(hint)}
        return Column(key, choice_of(words), header, tuple(words.values()))
    if hint == Flag:
        return Column(key, values.flag, header, YES_NO)
    if get_origin(hint) is tuple:
        return Column(key, _names, header)
    if key.endswith("percent"):
        return Column(key, values.percent, header)
    return Column(key, values.text if Name in (hint, *get_args(hint)) else values.figure, header)


def _sheet(kind: type[Rule]) -> Schema:
    hints = get_type_hints(kind, include_extras=True)
    # Its name and its own keys come before those that every rule has.
    keys = sorted(kind.model_fields, key=lambda key: key != "name" and key in Rule.model_fields)
    needs = tuple(key for key in keys if kind.model_fields[key].is_required())
    columns = tuple(_column(kind, key, hints[key]) for key in keys)
    some_figure = " | ".join(column.key for column in columns if column.is_number)
    return Schema(f"form-{kind.key}", columns, (*needs, some_figure))


# A sheet is read by the first that fits it, so those that need more columns come first.
RULE_SHEETS = dict(
    sorted(
        ((kind.key, _sheet(kind)) for kind in rule_kinds() if kind.written_as == "rows"),
        key=lambda item: -len(item[1].needs),
    )
)
