"""Editions as the rows of a utility's workbook, with each thing said once. `book.py` reads them back."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from reconcile.core.months import Month
from reconcile.intake.tables import values
from reconcile.intake.tables.schema import Column, Schema
from reconcile.intake.tariffs import book_sheets as sheets
from reconcile.intake.tariffs.book_sheets import CONTRACT_KEYS, DEFAULT, EDITION_KEYS, is_carried
from reconcile.intake.tariffs.form_terms import BY_KEY, NOT_TERMS, term_value
from reconcile.tariff.toml_file import toml_value

# An edition as its file has it.
Data = Mapping[str, Any]
_NO_SEASONS = {"season": "通年", "months": list(range(1, 13))}


def book_rows(families: Sequence[Sequence[Data]], lang: str) -> dict[str, list[dict[str, object]]]:
    """Each family is a contract's editions, the earliest first."""
    writer = _Writer(lang)
    shared = _shared([_terms(edition) for family in families for edition in family])
    on_first_sheet = {field.key for field in sheets.SHARED_FIELDS}
    writer.rows[sheets.SHARED.name].append(
        {key: writer.term(key, value) for key, value in shared.items() if key in on_first_sheet}
    )
    for key, value in shared.items():
        if key not in on_first_sheet:
            writer.add_term({}, key, value)
    names = Counter(family[-1]["name"] for family in families)
    for family in families:
        latest = family[-1]
        writer.add_contract(family, latest["name"] if names[latest["name"]] == 1 else latest["id"], shared)
    return writer.rows


def _terms(data: Data, within: str = "") -> dict[str, Any]:
    """By dotted key."""
    found: dict[str, Any] = {}
    for key, value in data.items():
        if isinstance(value, Mapping) and value and not any("." in name for name in value):
            found |= _terms(value, f"{within}{key}.") if within or key not in NOT_TERMS else {}
        elif within or key not in NOT_TERMS:
            found[within + key] = _plain(value)
    return found


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return str(value) if isinstance(value, Month) else value


def _shared(editions: Sequence[Data]) -> dict[str, Any]:
    """What most editions have alike."""
    texts = Counter((key, toml_value(value)) for terms in editions for key, value in terms.items())
    return {
        key: value
        for terms in editions
        for key, value in terms.items()
        if 2 * texts[key, toml_value(value)] > len(editions)
        and is_carried(key)
        and (key != "fuel.published" or texts[key, toml_value(value)] == len(editions))
        and key not in ("name", *CONTRACT_KEYS, *EDITION_KEYS)
    }


class _Writer:
    def __init__(self, lang: str) -> None:
        self._lang = lang
        self.rows: defaultdict[str, list[dict[str, object]]] = defaultdict(list)

    def add_contract(self, family: Sequence[Data], label: str, shared: Data) -> None:
        latest = _terms(family[-1])
        own = {key: latest[key] for key in CONTRACT_KEYS if key in latest}
        cells = {key: self.term(key, value) for key, value in own.items()}
        self.rows[sheets.CONTRACTS.name].append({"contract": latest["name"], **cells})
        held: Data = {**shared, **own, "name": latest["name"]}
        before: Data = {}
        for edition in family:
            terms, day = _terms(edition), edition["effective"]
            place = {"contract": label, "since": day}
            dates = {key: self.term(key, terms[key]) for key in EDITION_KEYS if key in terms}
            self.rows[sheets.EDITIONS.name].append({"contract": label, **dates})
            for key in dict.fromkeys([*held, *terms]):
                if key not in EDITION_KEYS and held.get(key) != terms.get(key):
                    self.add_term(place, key, terms.get(key))
            held = {key: value for key, value in terms.items() if is_carried(key)}
            self._add_rows(place, edition, before)
            before = edition

    def add_term(self, place: Mapping[str, object], key: str, value: object) -> None:
        label = BY_KEY[key].label if key in BY_KEY and self._lang == "ja" else key
        cell = DEFAULT[self._lang == "en"] if value is None else self.term(key, value)
        self.rows[sheets.TERMS.name].append({**place, "item": label, "value": cell})

    def term(self, key: str, value: object) -> object:
        """In the form's own words if they read back as the same, and else as a tariff file spells it."""
        for cell in _spellings(value, BY_KEY[key].choices if key in BY_KEY else ()):
            with suppress(values.Refusal):
                if cell not in DEFAULT and _plain(term_value(key, cell)) == value:
                    return cell
        return toml_value(value)

    def _add_rows(self, place: Mapping[str, object], edition: Data, before: Data) -> None:
        def add(schema: Schema, rows: Sequence[Data]) -> None:
            self.rows[schema.name] += [
                {**place, **{key: _cell(schema.by_key[key], value) for key, value in row.items()}}
                for row in rows
            ]

        if edition["rates"] != before.get("rates"):
            add(sheets.RATES, edition["rates"])
        if (seasons := edition.get("seasons", {})) != before.get("seasons", {}):
            # One season of every month is how a sheet says that there are none any more.
            add(sheets.SEASONS, [{"season": n, "months": m} for n, m in seasons.items()] or [_NO_SEASONS])
        for key, schema in sheets.RULES.items():
            if (rules := edition.get(key, [])) != before.get(key, []):
                ended = {rule["name"] for rule in before.get(key, [])} - {rule["name"] for rule in rules}
                add(schema, [*rules, *({"name": name, "ends": True} for name in sorted(ended))])
        examples = edition.get("examples", [])
        add(
            sheets.EXAMPLES,
            [{k: v for k, v in e.items() if k != "prices"} | e.get("prices", {}) for e in examples],
        )


def _spellings(value: object, choices: Sequence[str]) -> Iterator[object]:
    yield from choices
    if isinstance(value, list) and all(isinstance(item, Mapping) and "cap" in item for item in value):
        yield "、".join(f"{item.get('from')}={item['cap']}" for item in value)
    elif isinstance(value, list):
        yield "、".join(map(str, value))
    elif isinstance(value, bool):
        yield "有" if value else "無"
    elif isinstance(value, str | int | Decimal | date):
        yield value
        yield f"{value}%"


def _cell(column: Column, value: object) -> object:
    for word in column.choices:
        if column.parse(word) == value:
            return word
    if column.parse is values.percent and isinstance(value, Decimal) and value < values.percent.least_percent:
        return f"{value}%"
    if isinstance(value, Mapping):
        return "、".join(f"{name}={amount}" for name, amount in value.items())
    return "、".join(map(str, value)) if isinstance(value, list) else value
