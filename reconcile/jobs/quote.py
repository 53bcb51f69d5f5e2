"""`quote`: what a usage costs, step by step."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from reconcile.audit.invented import invented_in
from reconcile.core.exact import Amount, as_amount
from reconcile.core.messages import ReconcileError, msg, say
from reconcile.core.usage import Usage
from reconcile.intake.bills.bill import FieldError
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.periods import period_of
from reconcile.intake.bills.rows import PARTICULARS, particulars_of
from reconcile.intake.bills.volumes import curtailment_error, volume_of
from reconcile.intake.tables import dates, values
from reconcile.jobs.inputs import job, known_tariff, load_rates, option_value
from reconcile.jobs.outcomes import Quote
from reconcile.jobs.requests import Files, Sources, sources_of
from reconcile.rating.inputs import quantity_key
from reconcile.rating.payment import deadline
from reconcile.rating.rate import Rated, rate
from reconcile.report.sheets.working import decided
from reconcile.report.text.steps import steps_of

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
    lang: str | None = None,
) -> Quote:
    """Price one bill. Both days count. If it cannot be priced, ReconcileError says what to supply."""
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
        request = QuoteRequest(
            tariff,
            usage_of(stated, quantities or {}),
            sources_of(prices=prices, tariffs=tariffs, assume=assume),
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


def run_quote(request: QuoteRequest, lang: str) -> Quote:
    library = load_rates(request.sources).library
    rated = rate(request.usage, known_tariff(request.tariff, library.catalogue), library)
    if (amounts := rated.amounts) is None:
        raise ReconcileError(*(missing.message for missing in rated.missing))
    edition, remarks = amounts.case.edition, remarks_on(rated, lang)
    due = deadline(edition.payment, request.usage.period.arises).day
    days_late = (request.paid_date - due).days if request.paid_date else None
    if edition.payment.unknown:
        days_late, remarks = None, (*remarks, say("library.deadline-unknown", lang, tariff=edition.title))
    steps = tuple(steps_of(amounts.case, days_late, False, lang))
    return Quote(amounts.total, amounts.tax, as_amount(amounts.unit_price), due, steps, remarks)


def remarks_on(rated: Rated, lang: str) -> tuple[str, ...]:
    warnings = invented_in(rated.amounts.case.pricing.sides) if rated.amounts else []
    reasons = (f"{name}: {reason} {clause}".strip() for name, reason, clause in decided(rated.ruling, lang))
    return (*(warning.text(lang) for warning in warnings), *reasons)
