"""What an edition's file states besides its rates, in words."""

from collections.abc import Iterator
from typing import cast

from reconcile.core.exact import Rounding
from reconcile.core.messages import Message, has, msg, say, show
from reconcile.intake.tariffs.rule_sheets import key_name
from reconcile.rating.lines import LineRule
from reconcile.report.text.labels import clause_name, rounding_name
from reconcile.tariff.citations import season_name
from reconcile.tariff.fields import PERIOD_END
from reconcile.tariff.terms import FUELS, Changeover, DatedCap, Edition

SECTIONS = ("tax", "rounding", "fuel", "subsidy", "proration", "changeover", "payment")
# Sections that may have been borrowed from another edition, with the rule that tells.
_RULES = {"proration": "proration_contract_start", "payment": "deadline"}
_OF_ANY_SPLIT = ("cut_side", "usage_rounding", "basic", "basic_rounding", "side_rounding", "tables")


def terms_of(edition: Edition, lang: str, borrowed: bool = True) -> Iterator[tuple[Message | str, str]]:
    if edition.table_by != "usage":
        yield msg("rule.tables"), say("step.load_factor", lang)
    for rule in cast(tuple[LineRule, ...], edition.rules):
        keys = [key for key in type(rule).model_fields if key in rule.model_fields_set and key != "name"]
        figures = (
            f"{key_name(type(rule), key, lang)}: {_words(value, f'key.{key}', lang)}"
            for key in keys
            if (value := getattr(rule, key)) not in ((), None)
        )
        yield rule.title, " / ".join(figures)
    if edition.seasons:
        seasons = (
            say("term.months", lang, season=season_name(name), months=months)
            for name, months in edition.seasons.items()
        )
        yield msg("evidence.terms-seasons"), " / ".join(seasons)
    for section in SECTIONS:
        terms = getattr(edition, section)
        if not borrowed and _RULES.get(section) in edition.assumed:
            continue
        if terms and (stated := [key for key in type(terms).model_fields if key in terms.model_fields_set]):
            named = ((f"term.{section}-{key}", getattr(terms, key)) for key in stated)
            yield (
                msg(f"evidence.terms-{section}"),
                " / ".join(f"{say(key, lang)}: {_words(value, key, lang)}" for key, value in named),
            )


def changeover_terms(terms: Changeover, lang: str) -> dict[str, str]:
    """Return in words each key that bears on a bill, stated or not."""
    stated = terms.model_fields_set - {"earlier_sample"}
    return {
        key: _words(value, f"term.changeover-{key}", lang)
        for key, value in terms
        if key in stated or (terms.splits and key in _OF_ANY_SPLIT)
    }


def clauses_of(edition: Edition, lang: str) -> list[tuple[Message, str]]:
    """Each rule that has a clause or is assumed."""
    rules = dict.fromkeys([*edition.clauses, *edition.assumed])
    return [(msg(f"rule.{rule}"), clause_name(edition.cite(rule), lang)) for rule in rules]


def _words(value: object, key: str, lang: str) -> str:
    if isinstance(value, Rounding):
        return rounding_name(value, lang)
    if value is None and has(f"{key}-{PERIOD_END}"):
        return say(f"{key}-{PERIOD_END}", lang)
    if isinstance(value, bool) or value in (None, ()):
        return say("term.yes" if value else "term.no" if value is False else "term.none", lang)
    if isinstance(value, DatedCap):
        return say("term.cap-from", lang, month=value.start, cap=value.cap or say("term.none", lang))
    if isinstance(value, dict):
        return show(tuple(f"{_words(k, key, lang)} {show(v, lang)}" for k, v in value.items()), lang)
    if type(value) is tuple:
        return show(tuple(_words(item, key, lang) for item in value), lang)
    if isinstance(value, str) and has(choice := f"label.{value}" if value in FUELS else f"{key}-{value}"):
        return say(choice, lang)
    return show(season_name(str(value)) if key == "key.seasons" else value, lang)
