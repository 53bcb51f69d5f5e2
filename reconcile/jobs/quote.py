"""`quote`: what a usage costs, step by step."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from reconcile.analysis.quoting import (
    Doubt,
    doubt_about,
    lacks_old_month,
    outcome_of,
    priced_case,
    without_effect,
)
from reconcile.audit.invented import invented_in
from reconcile.core.exact import Amount, as_amount
from reconcile.core.messages import Message, ReconcileError, msg, say, show
from reconcile.core.usage import Usage
from reconcile.folder.working import working_folder
from reconcile.intake.bills.bill import FieldError
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.periods import period_of
from reconcile.intake.bills.rows import PARTICULARS, particulars_of
from reconcile.intake.bills.volumes import curtailment_error, volume_of
from reconcile.intake.tables import dates, values
from reconcile.jobs.filled_in import with_filled_in
from reconcile.jobs.inputs import job, known_tariff, load_rates, option_value
from reconcile.jobs.outcomes import Quote
from reconcile.jobs.requests import File, Files, Sources, sources_of
from reconcile.rating.inputs import quantity_key
from reconcile.rating.library import Library
from reconcile.rating.payment import deadline
from reconcile.rating.price import amounts_of
from reconcile.rating.rate import Rated, rate
from reconcile.report.sheets.working import decided
from reconcile.report.text.steps import steps_of
from reconcile.tariff.catalogue import TariffRef

Day = date | str


def quote(
    tariff: str,
    start: Day,
    end: Day,
    usage: Amount | str,
    *,
    kind: str | None = None,
    utility_caused: bool = False,
    meters: int | None = None,
    contract_max: Amount | str | None = None,
    contract_annual: Amount | str | None = None,
    curtailed_hours: Amount | str | None = None,
    curtailed_rate: Amount | str | None = None,
    direct_debit: bool = False,
    options: str | Iterable[str] = (),
    quantities: Mapping[str, Amount | str] | None = None,
    interrupted_days: int | None = None,
    obligation_date: Day | None = None,
    paid_date: Day | None = None,
    prices: Files = None,
    tariffs: Files = None,
    assume: Mapping[str, str] | None = None,
    folder: File | None = None,
    lang: str | None = None,
) -> Quote:
    """Price one bill, if need be on an estimate. Both days count. ReconcileError says what to supply."""
    stated = {
        "period_start": start,
        "period_end": end,
        "usage": usage,
        "period_kind": kind,
        "utility_caused": utility_caused,
        "meters": meters,
        "contract_max": contract_max,
        "contract_annual": contract_annual,
        "curtailed_hours": curtailed_hours,
        "curtailed_rate": curtailed_rate,
        "interrupted_days": interrupted_days,
        "direct_debit": direct_debit,
        "options": options if isinstance(options, str) else "、".join(options),
        "obligation_date": obligation_date,
    }
    with job(lang) as language:
        settings = working_folder(folder).settings() if folder else None
        request = QuoteRequest(
            tariff,
            usage_of(stated, quantities or {}),
            sources_of(prices=prices, tariffs=tariffs, assume=assume).under(settings),
            option_value("paid_date", paid_date, dates.day),
        )
        return run_quote(request, language)


@dataclass(frozen=True)
class QuoteRequest:
    tariff: str
    usage: Usage
    sources: Sources
    paid_date: date | None = None


def usage_of(stated: Mapping[str, object], quantities: Mapping[str, object]) -> Usage:
    """From figures as people type them, under the keys of an export's columns."""
    columns = EXPORT.by_key
    read = {
        key: option_value(key, value, dates.day if columns[key].is_date else columns[key].parse)
        for key, value in stated.items()
    }

    def sound(found: Any) -> Any:
        if type(found) is FieldError:
            raise ReconcileError(msg("cell.problem", cell=EXPORT.label(found.key), reason=found.reason))
        return found

    circumstances = map(read.get, ("period_kind", "utility_caused", "obligation_date"))
    period = sound(
        period_of(read.get("period_start"), read.get("period_end"), None, None, None, *circumstances)
    )
    volume = sound(volume_of(read.get("usage"), None, None, None, None, None, None))
    sound(curtailment_error(*map(read.get, ("curtailed_hours", "curtailed_rate", "contract_max"))))
    own = tuple(
        (quantity_key(name), option_value(name, value, values.volume)) for name, value in quantities.items()
    )
    return Usage(period, volume, particulars_of(*map(read.get, PARTICULARS))._replace(quantities=own))


def run_quote(request: QuoteRequest, lang: str, word: Callable[[Message, str], str] = show) -> Quote:
    """`word` puts the cautions into words, which the page does without naming any flag."""
    sources, usage = with_filled_in(request.sources, ())[0], request.usage
    library = load_rates(sources).library
    tariff = known_tariff(request.tariff, library.catalogue)
    rated = rate(usage, tariff, library)
    if (case := priced_case(rated)) is None:
        lacking = [missing for missing in rated.missing if not missing.estimate]
        raise ReconcileError(*(missing.message for missing in lacking))
    amounts, doubt = amounts_of(case), doubt_about(rated) if rated.missing else Doubt([], None, None)
    idle = [*without_effect(usage, tariff, library), *_idle_readings(sources, usage, tariff, library)]
    unstated = [msg("quote.old-month-unstated")] if lacks_old_month(case) else []
    cautions = tuple(word(message, lang) for message in (*unstated, *doubt.said, *idle))
    edition, remarks = amounts.case.edition, remarks_on(rated._replace(amounts=amounts), lang)
    due = deadline(edition.payment, usage.period.arises).day
    days_late = (request.paid_date - due).days if request.paid_date else None
    if edition.payment.unknown:
        days_late, remarks = None, (*remarks, say("library.deadline-unknown", lang, tariff=edition.title))
    return Quote(
        total=amounts.total,
        tax=amounts.tax,
        unit_price=as_amount(amounts.unit_price),
        due_date=due,
        steps=tuple(steps_of(amounts.case, days_late, False, lang)),
        remarks=(*cautions, *remarks),
        estimated=bool(rated.missing or unstated),
        low=doubt.low,
        high=doubt.high,
        cautions=cautions,
    )


def headline_of(quote: Quote) -> Message:
    key = "quote.estimate" if quote.estimated else "cli.quote"
    return msg(key, total=quote.total, tax=quote.tax, due=quote.due_date)


def _idle_readings(sources: Sources, usage: Usage, tariff: TariffRef, library: Library) -> Iterator[Message]:
    """Yield a word on each reading that was chosen for this quote alone, and changes nothing."""
    usual = sources.settings.assume if sources.settings else {}
    for name in (name for name in sources.assume if name not in usual):
        rest = {other: value for other, value in sources.assume.items() if other != name}
        without = load_rates(replace(sources, assume=rest)).library
        if outcome_of(usage, tariff, without) == outcome_of(usage, tariff, library):
            yield msg("quote.no-effect", what=msg("quote.reading", name=name))


def remarks_on(rated: Rated, lang: str) -> tuple[str, ...]:
    warnings = invented_in(rated.amounts.case.pricing.sides) if rated.amounts else []
    reasons = (f"{name}: {reason} {clause}".strip() for name, reason, clause in decided(rated.ruling, lang))
    return (*(warning.text(lang) for warning in warnings), *reasons)
