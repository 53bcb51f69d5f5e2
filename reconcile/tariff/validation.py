"""Turns a mapping, from a TOML file or an Excel form, into an edition or a list of all its faults."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from reconcile.core.messages import Message, msg
from reconcile.core.text import nearest
from reconcile.tariff.fields import Terms
from reconcile.tariff.rules import Fault, Key, Rule
from reconcile.tariff.terms import FORMAT, FUELS, NOT_IN_FILES, Edition, Topic

T = TypeVar("T", bound=Terms)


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


def validate(draft: Draft, kinds: Sequence[type[Rule]]) -> tuple[Edition | None, list[Message]]:
    """`kinds` are the kinds of rule, in the order in which they apply."""
    version = draft.data.get("format")
    if isinstance(version, int) and version > FORMAT:
        return None, [draft.at(("format",), msg("fault.later-format", found=version, known=FORMAT))]
    faults, unread = list(draft.faults), {key for key, _ in draft.faults}
    rule_keys = [kind.key for kind in kinds]

    def parsed(model: type[T], data: object, within: Key) -> T | None:
        try:
            return model.model_validate(data)
        except ValidationError as error:
            found = (_translate(detail, model, within, rule_keys) for detail in error.errors())
            faults.extend(fault for fault in found if fault[0] not in unread)
            return None

    own = {key: value for key, value in draft.data.items() if key not in (*rule_keys, *NOT_IN_FILES)}
    edition, rules = parsed(Edition, own, ()), []
    for key in NOT_IN_FILES:
        if key in draft.data:
            faults.append(((key,), _unknown("fault.unknown-key", key, rule_keys)))
    for kind in kinds:
        for place, entry in rule_entries(kind, draft.data, faults):
            if rule := parsed(kind, entry, place):
                rules.append(rule)
                faults += [((*place, *key), problem) for key, problem in _rule_faults(rule, edition)]
    # These read the raw mapping, so that one bad value does not hide the other faults.
    faults += [*_season_faults(draft.data), *_rate_faults(draft.data), *_section_faults(draft.data)]
    if faults or edition is None:
        return None, [draft.at(*fault) for fault in dict.fromkeys(faults)]
    return edition.model_copy(update={"rules": tuple(rules)}), []


def rule_entries(kind: type[Rule], data: Mapping[str, Any], faults: list[Fault]) -> Iterator[tuple[Key, Any]]:
    written = data.get(kind.key)
    if written is None or (written is False and kind.written_as == "flag"):
        return
    if kind.written_as == "section":
        yield (kind.key,), written
    elif kind.written_as == "flag" and written is True:
        yield (kind.key,), {}
    elif kind.written_as == "rows" and isinstance(written, list):
        yield from (((kind.key, index), entry) for index, entry in enumerate(written))
    elif kind.written_as == "rows":
        faults.append(((kind.key,), msg("fault.not-rows", key=kind.key)))
    else:
        faults.append(((kind.key,), msg("fault.not-flag", value=str(written)[:60])))


def _rule_faults(rule: Rule, edition: Edition | None) -> Iterator[Fault]:
    """A rule for a table, season or plan that does not exist would never apply."""
    yield from rule.faults()
    if edition is None:
        return
    known = {
        "tables": tuple(dict.fromkeys(rate.table for rate in edition.rates if rate.table)),
        "seasons": tuple(edition.seasons),
        "plans": edition.plan_keys,
    }
    for key, choices in known.items():
        for name in getattr(rule, key):
            if name not in choices:
                yield (key,), msg("fault.undefined", value=name, choices=choices or msg("label.none"))


def _translate(error: ErrorDetails, model: type[BaseModel], within: Key, rule_keys: list[str]) -> Fault:
    own: Key = tuple(part for part in error["loc"] if part != "[key]")
    key, value = (*within, *own), str(error["input"])[:60]
    match error["type"]:
        case "reconcile":
            return key, msg(error["ctx"]["key"], value=value)
        case "missing":
            return key, msg("fault.missing")
        case "extra_forbidden":
            beside = _keys_beside(model, own) + (rule_keys if len(key) == 1 else [])
            return key, _unknown("fault.unknown-key", str(key[-1]), beside)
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


def _keys_beside(model: type[BaseModel], key: Key) -> list[str]:
    for part in key[:-1]:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            model = next(
                kind
                for kind in (*get_args(annotation), annotation)
                if isinstance(kind, type) and issubclass(kind, BaseModel)
            )
    return [field.alias or name for name, field in model.model_fields.items() if name not in NOT_IN_FILES]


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
            basic = rate.get("basic")
            if first.setdefault(f"{rate.get('plan')}/{rate.get('season')}", basic) != basic:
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
    if data.get("blocks") is True and data.get("table_by") == "load-factor":
        yield ("table_by",), msg("fault.blocks-by-load-factor")
    if _section(data, "changeover").get("rule") == "by-calorific-value":
        yield from needs("changeover", "old_mj", "new_mj")
    if {"yen", "from", "to"} & set(_section(data, "subsidy")):
        yield from needs("subsidy", "yen", "from", "to")
    if {"late_percent", "interest_percent_per_day"} <= set(_section(data, "payment")):
        yield ("payment", "late_percent"), msg("fault.two-late-charges")
    if (lowered := _section(data, "subsidy").get("lowers")) in FUELS:
        fuel = _section(data, "fuel")
        if lowered not in _section(fuel, "weights") or fuel.get("published") or not fuel.get("coefficient"):
            yield ("subsidy", "lowers"), msg("library.lowers-nothing")
    if str(data.get("attested_to", "9")) < str(data.get("attested_from", "")):
        yield ("attested_to",), msg("library.attested-backwards")
    if ":" in str(data.get("id", "")):
        yield ("id",), msg("fault.colon")
    start, end = data.get("effective"), data.get("until")
    if start and type(start) is type(end) and str(end) < str(start):
        yield ("until",), msg("fault.until-before-effective")
