"""`rate()`: what a usage costs on a tariff. Checks, quotes and examples all come through here."""

from functools import lru_cache
from typing import Any, NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.findings import Missing
from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.core.text import name_key
from reconcile.core.usage import DIRECT_DEBIT_OPTION, Particulars, Usage
from reconcile.rating.case import Case, Curtailment, Pricing, Side
from reconcile.rating.changes import UNSURE
from reconcile.rating.inputs import quantity_key
from reconcile.rating.library import Library, Ruling
from reconcile.rating.price import Amounts, amounts_of
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.notices import Disputed, Unticked
from reconcile.tariff.terms import Edition

# Only an interruption reads the one, and only a curtailment the other.
_ANY_DAYS, _ANY_MONTH = 30, Month(2000, 1)
_UNTICKED = "moved.band-unticked"


class Rated(NamedTuple):
    """It has `amounts` exactly when nothing is `missing`. A `case` may lack only its prices."""

    ruling: Ruling
    case: Case | None
    amounts: Amounts | None
    missing: tuple[Missing, ...]


def rate(usage: Usage, tariff: TariffRef, library: Library) -> Rated:
    ruling = library.ruling(tariff, usage.period, usage.particulars.contract_annual)
    if ruling.pricing is None:
        return Rated(ruling, None, None, ruling.missing)
    case = case_of(ruling.pricing, usage.volume, usage.particulars, ruling.days, ruling.reading_month)
    if isinstance(case, Missing):
        if case.message.key == _UNTICKED:
            return _without_ticks(usage, tariff, library, ruling.pricing.side.edition)
        return Rated(ruling, None, None, (*ruling.missing, case))
    return Rated(ruling, case, None if ruling.missing else amounts_of(case), ruling.missing)


def _without_ticks(usage: Usage, tariff: TariffRef, library: Library, ticked: Edition) -> Rated:
    """Rate a usage that no ticked row is for."""
    rated = rate(usage, tariff, library.before_ticking)
    if not any(lack.message.key == "moved.unproved" for lack in rated.missing):
        return rated
    # The month before is known, though not for this usage.
    message = msg("moved.outside-ticks", tariff=ticked.title, month=rated.ruling.price_month)
    return rated._replace(missing=(Missing("no-prices", message),))


def unknown_table(case: Case) -> Missing | None:
    """Return why the case has no price, if its usage falls in a band that is unticked or disputed."""
    if not (_has_unknown_tables(case.pricing) and case.has_prices):
        return None
    amounts = amounts_of(case)
    tables = amounts.rate, amounts.old_rate
    if Unticked in map(type, tables):
        return Missing("no-prices", msg(_UNTICKED, tariff=case.edition.title))
    return next((Missing("no-prices", table.dispute) for table in tables if type(table) is Disputed), None)


def _has_unknown_tables(pricing: Pricing) -> bool:
    if not (pricing.split or pricing.side.edition.monthly):
        return False
    noticed = (side for side in pricing.sides if side.edition.monthly)
    return any(type(table) in UNSURE for side in noticed for table in side.tables)


def undated_case(pricing: Pricing, volume: Amount, particulars: Particulars) -> Case | None:
    """Return the case, unless something is missing or it turns on the period's days or month."""
    if particulars.interrupted_days or particulars.curtailed_hours:
        return None
    case = case_of(pricing, volume, particulars, _ANY_DAYS, _ANY_MONTH)
    return case if isinstance(case, Case) else None


def case_of(
    pricing: Pricing, volume: Amount, particulars: Particulars, days: int, month: Month
) -> Case | Missing:
    """Return the usage's case under any pricing, or what it lacks. An unknown band gives no case."""
    edition = pricing.side.edition
    if (limit := edition.known_up_to) and not edition.under_notice:
        month_days = edition.proration.month_days
        if volume * month_days > limit * (
            (pricing.prorated_days or month_days) - (particulars.interrupted_days or 0)
        ):
            return Missing("no-tariff", msg("library.beyond-tables", tariff=edition.title, limit=limit))
    figures = _figures(pricing, particulars, days, month, not volume)
    if isinstance(figures, Missing):
        return figures
    case = Case(pricing, volume, *figures)
    return unknown_table(case) or case


@lru_cache(maxsize=50_000)
def _figures(
    pricing: Pricing, particulars: Particulars, days: int, month: Month, unused: bool
) -> tuple[Any, ...] | Missing:
    """The rest of a case. A figure that the tariff does not use is left out, so that more bills share one."""
    edition, options = pricing.side.edition, particulars.options
    rules = [rule for side in pricing.sides for rule in side.rules]
    interrupted = particulars.interrupted_days or 0
    free = interrupted >= days or (unused and any(rule.waives_empty_period for rule in rules))
    offered = frozenset(option for rule in rules for option in rule.options)
    spelled = {option for rule in rules for name, option in rule.spellings.items() if name in options.has}
    options = options._replace(has=options.has | spelled)
    # 床暖房 may or may not be the tariff's 床暖.
    strange = options.has.difference(*(rule.spellings for rule in (*rules, *edition.rules)))
    alike = {
        o for o in offered - options.has - options.lacks if any(o in name or name in o for name in strange)
    }
    if (undecided := options.undecided(offered) | alike) and not free:
        key = "missing.direct-debit" if undecided == {DIRECT_DEBIT_OPTION} else "missing.options"
        lines = (name or o for rule in rules for o, name in rule.options.items() if o in undecided)
        asks = msg(key, tariff=edition.title, names=tuple(dict.fromkeys(lines)))
        return Missing("no-contract-data", asks, options=undecided)
    known = dict(particulars.quantities) | {"contract_annual": particulars.contract_annual}
    headers = {
        quantity_key(rule.quantity): rule.quantity
        for rule in rules
        if rule.quantity and (not rule.option or name_key(rule.option) in options.has)
    }
    curtailment = None
    if edition.curtailment and particulars.curtailed_hours and particulars.curtailed_rate:
        curtailment = Curtailment(particulars.curtailed_hours, particulars.curtailed_rate, 24 * month.days)
    uses_maximum = curtailment or "contract_max" in headers or any(map(_uses_maximum, pricing.sides))
    if uses_maximum and not (particulars.contract_max or free):
        return Missing("no-contract-data", msg("missing.contract-max", tariff=edition.title))
    own = [key for key in headers if key not in ("usage", "meters", "contract_max")]
    if not free and (absent := tuple(headers[key] for key in own if known.get(key) is None)):
        return Missing("no-contract-data", msg("missing.quantity", tariff=edition.title, headers=absent))
    return (
        particulars.meters or 1,
        particulars.contract_max if uses_maximum else None,
        curtailment,
        interrupted,
        interrupted >= days,
        offered & options.has,
        tuple((key, known.get(key) or 0) for key in own),
    )


def _uses_maximum(side: Side) -> bool:
    by_load = side.edition.table_by == "load-factor" and len(side.tables) > 1
    return by_load or any(table.flow_basic for table in side.tables)
