"""Turns a mapping, from a TOML file or an Excel form, into an edition or a list of all its faults."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from reconcile.core.exact import magnitude
from reconcile.core.messages import Message, msg
from reconcile.core.text import nearest
from reconcile.tariff.terms import FORMAT, FUELS, Edition, Topic

Key = tuple[str | int, ...]
Fault = tuple[Key, Message]


def dotted(key: Key) -> str:
    """`rates[2].unit`, counting rows from one."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


@dataclass(frozen=True)
class Draft:
    """An edition as a user wrote it. `locate` gives the key's name or its cell, for messages."""

    file: str
    data: Mapping[str, Any]
    locate: Callable[[Key], str | Message] = dotted
    faults: tuple[Fault, ...] = ()

    def at(self, key: Key, problem: Message) -> Message:
        return msg("fault.at", file=self.file, place=self.locate(key), problem=problem)


def validate(draft: Draft) -> tuple[Edition | None, list[Message]]:
    version = draft.data.get("format")
    if isinstance(version, int) and version > FORMAT:
        return None, [draft.at(("format",), msg("fault.later-format", found=version, known=FORMAT))]
    edition, faults = None, list(draft.faults)
    unread = {key for key, _ in faults}
    try:
        edition = Edition.model_validate(draft.data)
    except ValidationError as error:
        faults += [fault for fault in map(_translate, error.errors()) if fault[0] not in unread]
    # These read the raw mapping, so that one bad value does not hide the other faults.
    faults += [*_season_faults(draft.data), *_rate_faults(draft.data), *_section_faults(draft.data)]
    return (None if faults else edition), [draft.at(*fault) for fault in dict.fromkeys(faults)]


def warnings(draft: Draft, edition: Edition) -> Iterator[Message]:
    """Tables are set so that their bills meet within a cubic metre of the limit; blocks always meet."""
    if edition.discount and 0 < edition.discount.percent < Decimal("0.5"):
        yield draft.at(("discount", "percent"), msg("fault.small-percent", value=edition.discount.percent))
    if edition.blocks:
        return
    pairs = {
        pair: None
        for plan in edition.plan_keys or (None,)
        for season in edition.seasons or (None,)
        for pair in pairwise(edition.tables(plan, season))
    }
    for lower, upper in pairs:
        limit = lower.up_to or 0
        below, above = lower.basic + lower.unit * limit, upper.basic + upper.unit * limit
        if magnitude(below - above) > magnitude(lower.unit - upper.unit) + Decimal("0.01") * limit + 1:
            problem = msg("fault.tables-apart", limit=limit, below=below, above=above)
            yield draft.at(("rates", edition.rates.index(upper)), problem)


def _translate(error: ErrorDetails) -> Fault:
    key: Key = tuple(part for part in error["loc"] if part != "[key]")
    value = str(error["input"])[:60]
    match error["type"]:
        case "reconcile":
            return key, msg(error["ctx"]["key"], value=value)
        case "missing":
            return key, msg("fault.missing")
        case "extra_forbidden":
            return key, _unknown("fault.unknown-key", str(key[-1]), _keys_beside(key))
        case "literal_error" | "enum" if {"weights", "prices"} & set(key):
            return key, _unknown("fault.unknown-fuel", value, FUELS)
        case "literal_error" if key[0] in ("clauses", "assumed"):
            return key, _unknown("fault.unknown-key", value, get_args(Topic))
        case "literal_error" | "enum":
            return key, _unknown("fault.unknown-choice", value, error["ctx"]["expected"].split("'")[1::2])
        case "tuple_type":
            return key, msg("fault.not-list")
    return key, msg("fault.not-section")


def _unknown(key: str, word: str, choices: Sequence[str]) -> Message:
    close = nearest(word, choices)
    remedy = msg("fault.nearest", nearest=close) if close else msg("fault.choices", choices=tuple(choices))
    return msg(key, value=word, remedy=remedy)


def _keys_beside(key: Key) -> list[str]:
    model: type[BaseModel] = Edition
    for part in key[:-1]:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            model = next(
                kind
                for kind in (*get_args(annotation), annotation)
                if isinstance(kind, type) and issubclass(kind, BaseModel)
            )
    return [field.alias or name for name, field in model.model_fields.items()]


def _section(data: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    section = data.get(name)
    return section if isinstance(section, Mapping) else {}


def _season_faults(data: Mapping[str, Any]) -> Iterator[Fault]:
    seasons = _section(data, "seasons")
    if not seasons or not all(isinstance(months, list) for months in seasons.values()):
        return
    for month in range(1, 13):
        holders = tuple(name for name, months in seasons.items() if month in months)
        if not holders:
            yield ("seasons",), msg("fault.month-in-no-season", month=month)
        elif len(holders) > 1:
            yield ("seasons", holders[1]), msg("fault.month-in-two-seasons", month=month, seasons=holders)


def _rate_faults(data: Mapping[str, Any]) -> Iterator[Fault]:
    rates = data.get("rates")
    if not isinstance(rates, list) or not all(isinstance(rate, Mapping) for rate in rates):
        return
    if not rates:
        yield ("rates",), msg("fault.no-rates")
        return
    seasons = list(_section(data, "seasons"))
    for index, rate in enumerate(rates):
        if "season" in rate and str(rate["season"]) not in seasons:
            yield ("rates", index, "season"), msg("fault.undefined-season", value=str(rate["season"]))
    plans = dict.fromkeys(
        [*_section(data, "plans"), *(str(rate["plan"]) for rate in rates if "plan" in rate)]
    )
    for plan in plans or [""]:
        for season in seasons or [""]:
            rows = [
                (index, rate.get("up_to"))
                for index, rate in enumerate(rates)
                if str(rate.get("plan", plan)) == plan and str(rate.get("season", season)) == season
            ]
            if rows:
                yield from _limit_faults(rows)
            else:
                yield ("rates",), msg("fault.no-rates-for", what=tuple(filter(None, (plan, season))))
    if data.get("blocks") is True:
        first: dict[str, object] = {}
        for index, rate in enumerate(rates):
            if first.setdefault(f"{rate.get('plan')}/{rate.get('season')}", rate.get("basic")) != rate.get(
                "basic"
            ):
                yield ("rates", index, "basic"), msg("fault.block-basic")


def _limit_faults(rows: list[tuple[int, Any]]) -> Iterator[Fault]:
    if not all(limit is None or (isinstance(limit, int | Decimal) and limit == limit) for _, limit in rows):
        return
    for (earlier, before), (index, limit) in pairwise(rows):
        if before is None:
            yield ("rates", earlier, "up_to"), msg("fault.open-table-not-last")
        elif limit == before:
            yield ("rates", index, "up_to"), msg("fault.limit-repeated", limit=limit)
        elif limit is not None and limit < before:
            yield ("rates", index, "up_to"), msg("fault.limit-order", limit=limit, before=before)
    if all(limit is not None for _, limit in rows):
        yield ("rates", rows[-1][0], "up_to"), msg("fault.no-open-table", limit=max(row[1] for row in rows))


def _section_faults(data: Mapping[str, Any]) -> Iterator[Fault]:
    def needs(section: str, *keys: str) -> Iterator[Fault]:
        return (
            ((section, key), msg("fault.missing"))
            for key in keys
            if _section(data, section).get(key) in (None, {})
        )

    if isinstance(data.get("fuel"), Mapping) and data["fuel"].get("published") is not True:
        yield from needs("fuel", "weights", "base_price", "coefficient")
    if isinstance(data.get("discount"), Mapping) and "fixed" not in data["discount"]:
        yield from needs("discount", "percent")
    if _section(data, "changeover").get("rule") == "by-calorific-value":
        yield from needs("changeover", "old_mj", "new_mj")
    if {"yen", "from", "to"} & set(_section(data, "subsidy")):
        yield from needs("subsidy", "yen", "from", "to")
    if {"late_percent", "interest_percent_per_day"} <= set(_section(data, "payment")):
        yield ("payment", "late_percent"), msg("fault.two-late-charges")
    if ":" in str(data.get("id", "")):
        yield ("id",), msg("fault.colon")
    start, end = data.get("effective"), data.get("until")
    if start and type(start) is type(end) and str(end) < str(start):
        yield ("until",), msg("fault.until-before-effective")
