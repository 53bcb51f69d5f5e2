"""The tariffs that a folder has loaded, and one bill priced on them."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, ReconcileError, causes_of
from reconcile.intake.bills.columns import EXPORT
from reconcile.jobs.desk.checks import folder_sources
from reconcile.jobs.desk.proposals import own_sources
from reconcile.jobs.inputs import known_tariff, load_rates
from reconcile.jobs.outcomes import Quote
from reconcile.jobs.quote import QuoteRequest, run_quote, usage_of
from reconcile.rating.estimates import attested_months
from reconcile.report.text.labels import edition_name, rate_name
from reconcile.report.text.terms import clauses_of, terms_of
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.terms import Edition
from reconcile.web.words import words
from reconcile.web.worker import Context


class Choice(NamedTuple):
    utility: str
    title: str
    value: str


class TariffLine(NamedTuple):
    id: str
    utility: str
    name: str
    plans: tuple[str, ...]
    days: tuple[date, ...]
    # The user's file, if it is not one of the shipped.
    file: str
    invented: bool


class EditionView(NamedTuple):
    title: str
    day: date
    source: str
    attested: Message | None
    rates: list[tuple[str, Amount, Amount | None, Amount, str]]
    terms: list[tuple[Message | str, str]]
    clauses: list[tuple[Message, str]]


class TariffView(NamedTuple):
    id: str
    title: str
    choices: list[Choice]
    options: list[str]
    quantities: list[str]
    editions: list[EditionView]


def _choices(catalogue: Catalogue, tariff_id: str) -> list[Choice]:
    family = catalogue.editions[tariff_id]
    plans = list(dict.fromkeys(plan for edition in family for plan in edition.plan_keys))
    refs = [TariffRef(tariff_id, plan) for plan in plans] or [TariffRef(tariff_id)]
    return [Choice(family[-1].utility, catalogue.title(ref), str(ref)) for ref in refs]


def choices_in(catalogue: Catalogue) -> list[Choice]:
    return [choice for tariff_id in catalogue.editions for choice in _choices(catalogue, tariff_id)]


def _line(family: Sequence[Edition]) -> TariffLine:
    latest, days = family[-1], tuple(edition.effective for edition in family)
    own = next((edition.file for edition in reversed(family) if edition.file), "")
    return TariffLine(
        latest.id, latest.utility, latest.name, latest.plan_keys, days, own, latest.illustrative
    )


def listed(context: Context, folder: Path, text: str) -> list[TariffLine]:
    catalogue = load_rates(own_sources(folder)).library.catalogue
    found = catalogue.names.search(text) if text.strip() else catalogue.editions
    return sorted(
        (_line(catalogue.editions[id_]) for id_ in found), key=lambda line: (not line.file, line.id)
    )


def _edition(edition: Edition, lang: str) -> EditionView:
    return EditionView(
        edition_name(edition, lang),
        edition.effective,
        edition.source,
        attested_months(edition),
        [(rate_name(r, lang), r.basic, r.flow_basic, r.unit, r.clause or "") for r in edition.rates],
        list(terms_of(edition, lang)),
        clauses_of(edition, lang),
    )


def shown(context: Context, folder: Path, name: str) -> TariffView:
    catalogue = load_rates(own_sources(folder)).library.catalogue
    tariff = TariffRef(known_tariff(name, catalogue).id)
    family = catalogue.editions[tariff.id]
    rules = [rule for edition in family for rule in edition.rules]
    return TariffView(
        tariff.id,
        catalogue.title(tariff),
        _choices(catalogue, tariff.id),
        list(dict.fromkeys(option for rule in rules for option in rule.options.values())),
        list(dict.fromkeys(rule.quantity for rule in rules if rule.quantity)),
        [_edition(edition, context.lang) for edition in reversed(family)],
    )


def priced(
    context: Context, folder: Path, tariff: str, stated: Mapping[str, str], quantities: Mapping[str, str]
) -> Quote:
    try:
        usage = usage_of(stated, quantities)
    except ReconcileError as error:
        raise ReconcileError(*map(_by_its_label, causes_of(error))) from None
    return run_quote(QuoteRequest(tariff, usage, folder_sources(folder)), context.lang, words)


def _by_its_label(fault: Message) -> Message:
    key = dict(fault.arguments).get("option")
    return fault.adding(option=EXPORT.label(key)) if isinstance(key, str) and key in EXPORT.by_key else fault
