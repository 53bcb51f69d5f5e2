"""A step as words, as figures and as an Excel formula: three views of one tree."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import NamedTuple

from reconcile.core.exact import Rounding, grouped, plain
from reconcile.core.messages import msg, say, show
from reconcile.core.months import Month
from reconcile.rating.steps import Expr, Named, StepNode
from reconcile.rating.tables import Bounds
from reconcile.rating.unit_price import RateInMonth
from reconcile.tariff.terms import Rate

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2}
_EXCEL_ROUNDING = {"down": "ROUNDDOWN", "up": "ROUNDUP", "half-up": "ROUND"}
_NOISE_DECIMALS = 6


class Notation(NamedTuple):
    operators: dict[str, str]
    number: Callable[[Expr], str]


EXCEL = Notation(
    {
        **{op: "{}" + op + "{}" for op in _BINDING},
        "min": "MIN({},{})",
        "max": "MAX({},{})",
        "if-above": "IF({}>{},{},0)",
    },
    lambda expr: plain(expr.value),
)


def for_people(lang: str) -> Notation:
    signs = {
        "+": "{} + {}",
        "-": "{} - {}",
        "*": "{} × {}",
        "/": "{} ÷ {}",
        "min": "min({}, {})",
        "max": "max({}, {})",
    }
    condition = say("step.if-above", lang, test="{0}", threshold="{1}", then="{2}")
    return Notation({**signs, "if-above": condition}, lambda expr: grouped(expr.value))


def written(expr: Expr, notation: Notation, name: Callable[[StepNode], str], binding: int = 0) -> str:
    """`name` writes the steps that the expression uses. `binding` is how tightly its surroundings hold it."""
    if isinstance(expr, StepNode):
        text = name(expr)
        return f"({text})" if binding and text.startswith("-") else text
    if expr.op == "const":
        return notation.number(expr)
    own = _BINDING.get(expr.op, 0)
    parts = [written(arg, notation, name, own + (own and at)) for at, arg in enumerate(expr.args)]
    text = notation.operators[expr.op].format(*parts)
    return f"({text})" if 0 < own < binding else text


def denoised(formula: str) -> str:
    """Excel works in floats, where 8021 may be 8020.9999999999."""
    return f"ROUND({formula},{_NOISE_DECIMALS})"


def rounded(formula: str, rounding: Rounding | None) -> str:
    if rounding is None:
        return formula
    if rounding.mode == "floor":
        unit = plain(rounding.unit)
        return f"ROUND(INT({denoised(f'({formula})/{unit}')})*{unit},{max(rounding.places, 0)})"
    return f"{_EXCEL_ROUNDING[rounding.mode]}({denoised(formula)},{rounding.places})"


def step_name(step: StepNode, lang: str, with_side: bool = True) -> str:
    return _name(step.name, step.detail, step.owner, step.side, lang, with_side)


@lru_cache(maxsize=4096)
def _name(key: str, detail: Hashable, owner: Hashable, side: str, lang: str, with_side: bool) -> str:
    own = (detail.name or say("step.discount", lang)) if isinstance(detail, Named) else ""
    name = say(f"step.{key}", lang, name=own)
    if isinstance(detail, str):
        name = say("step.of", lang, name=name, detail=msg(f"label.{detail}"))
    elif isinstance(detail, RateInMonth):
        name = say("step.of", lang, name=name, detail=detail.month)
    elif isinstance(detail, Month):
        name = say("step.of", lang, name=name, detail=detail)
    elif isinstance(detail, Rate) and getattr(owner, "blocks", False) and key != "basic_rate":
        block = msg("label.top-block") if detail.up_to is None else msg("label.up-to", limit=detail.up_to)
        name = say("step.of", lang, name=name, detail=block)
    if key in ("side_days", "side_usage"):
        return say(f"step.{key}-{side}", lang)
    return say(f"step.{side}", lang, name=name) if side and with_side else name


def table_chosen(bounds: Bounds, lang: str) -> str:
    return bounds.rate.table or table_range(bounds, lang)


@lru_cache(maxsize=1024)
def table_range(bounds: Bounds, lang: str) -> str:
    limits = (("label.above", bounds.above), ("label.up-to", bounds.up_to))
    return " ".join(show(msg(key, limit=limit), lang) for key, limit in limits if limit is not None)
