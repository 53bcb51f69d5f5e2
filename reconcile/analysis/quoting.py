"""One usage's price where it is only an estimate, and what was stated of it to no effect."""

from collections.abc import Iterator
from typing import NamedTuple

from reconcile.audit.estimates.ladders import Allowed
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.core.usage import PeriodKind, Usage
from reconcile.intake.bills.columns import EXPORT
from reconcile.rating.case import Case
from reconcile.rating.library import Library
from reconcile.rating.payment import deadline
from reconcile.rating.price import total_for
from reconcile.rating.rate import Rated, rate
from reconcile.tariff.catalogue import TariffRef

_FIGURES = (
    "meters",
    "contract_max",
    "contract_annual",
    "curtailed_hours",
    "curtailed_rate",
    "interrupted_days",
)
_UNCONFIRMED_SUBSIDY = "library.estimated-subsidy"


class Doubt(NamedTuple):
    """What an estimate rests on, and how far it may be off."""

    said: list[Message]
    # The totals that the estimated import prices allow. None if it rests on none.
    low: Amount | None
    high: Amount | None


def priced_case(rated: Rated) -> Case | None:
    """Return its case, if that has all its figures: proved or estimated."""
    return rated.case if all(missing.estimate for missing in rated.missing) else None


def lacks_old_month(case: Case) -> bool:
    """Tell whether it is split by a revision that does not say which month's prices the old side takes."""
    split = case.pricing.split
    return bool(
        split and split.old.edition.fuel and not split.citation and split.terms.old_prices_month is None
    )


def doubt_about(rated: Rated) -> Doubt:
    assert rated.case
    case, ladder = rated.case, Allowed(rated.case.pricing)
    said = [msg("quote.rests-on", what=missing.message) for missing in rated.missing]
    low, high = (ladder.total(case, ladder.rungs[end]) for end in (0, -1))
    if has_range := any(getattr(side.prices, "allowances", None) for side in case.pricing.sides):
        said.append(msg("quote.range", low=low, high=high))
    keys = {missing.message.key for missing in rated.missing}
    if _UNCONFIRMED_SUBSIDY in keys and any(side.subsidy for side in case.pricing.sides):
        without = case._replace(pricing=case.pricing.each_side(lambda side: side._replace(subsidy=None)))
        said.append(msg("quote.without-subsidy", total=total_for(without)))
    if keys - {"library.estimated-prices"}:
        said.append(msg("quote.per-yen", yen=case.volume))
    if any(missing.code == "no-tariff" for missing in rated.missing):
        said.append(msg("quote.unbounded"))
    return Doubt(said=said, low=low if has_range else None, high=high if has_range else None)


def outcome_of(usage: Usage, tariff: TariffRef, library: Library) -> object:
    """Return a value that is equal for quotes that give the same answer."""
    rated = rate(usage, tariff, library)
    if (case := priced_case(rated)) is None:
        return None
    return total_for(case), deadline(case.edition.payment, usage.period.arises).day, rated.missing


def without_effect(usage: Usage, tariff: TariffRef, library: Library) -> Iterator[Message]:
    """Yield a word on each thing that was stated, and without which the answer would be the same."""
    outcome, case = outcome_of(usage, tariff, library), rate(usage, tariff, library).case
    assert case
    rules = [rule for side in case.pricing.sides for rule in side.edition.rules]
    offered = tuple(dict.fromkeys(name for rule in rules for name in rule.options.values()))
    particulars, title = usage.particulars, case.edition.title
    for name in sorted(particulars.options.has):
        other = particulars._replace(options=particulars.options.stating(name, False))
        if outcome_of(usage._replace(particulars=other), tariff, library) != outcome:
            continue
        if any(name in rule.spellings for rule in rules):
            yield msg("quote.no-effect", what=msg("quote.option", name=name))
        else:
            yield msg("quote.no-such-option", name=name, tariff=title, offered=offered or msg("label.none"))
    for what, other_usage in _each_left_out(usage):
        if outcome_of(other_usage, tariff, library) == outcome:
            yield msg("quote.no-effect", what=what)


def _each_left_out(usage: Usage) -> Iterator[tuple[Message, Usage]]:
    """Yield the name of each figure or circumstance that was stated, and the usage without it."""
    period, _, particulars = usage
    periods = {
        "period_kind": period._replace(kind=PeriodKind.REGULAR),
        "utility_caused": period._replace(utility_caused=False),
        "obligation_date": period._replace(obligation=None),
    }
    for key, other in periods.items():
        if other != period:
            yield EXPORT.label(key), usage._replace(period=other)
    for key in _FIGURES:
        if getattr(particulars, key) and (key, particulars.meters) != ("meters", 1):
            yield EXPORT.label(key), usage._replace(particulars=particulars._replace(**{key: None}))  # type: ignore[arg-type]
    for name, _ in particulars.quantities:
        rest = tuple(pair for pair in particulars.quantities if pair[0] != name)
        yield (
            msg("quote.quantity", name=name),
            usage._replace(particulars=particulars._replace(quantities=rest)),
        )
