"""What is probably a slip in an edition that loads: keys with no effect, and figures that look wrong."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg
from reconcile.core.months import month_of
from reconcile.tariff.rules import Key
from reconcile.tariff.terms import Edition
from reconcile.tariff.validation import Draft, rule_entries

_OF_THE_FORMULA = (
    "weights factor base_price cap caps above_cap_percent coefficient window_lag price_rounding"
    " average_rounding change_rounding before_tax_rounding adjustment_rounding"
)
_OF_A_SPLIT = (
    "old_mj new_mj cut_side usage_rounding basic basic_rounding side_rounding tables"
    " old_prices_month new_prices_until"
)
_OF_THE_EXCESS = "excess_threshold_rounding excess_factor excess_months peak_months"
# A window of import prices ends three months before the reading month, and may be typed in its place.
_MONTHS_FROM_A_CHANGEOVER = 2


_LEAST_PERCENT, _LEAST_DAILY_PERCENT = Decimal("0.5"), Decimal("0.001")


def is_small_percent(percent: Amount | None, least: Decimal = _LEAST_PERCENT) -> bool:
    """Excel stores a typed 3% as 0.03."""
    return 0 < (percent or 0) < least


def warnings(draft: Draft, edition: Edition) -> Iterator[Message]:
    for key in dict.fromkeys(_idle_keys(edition)):
        yield draft.at(key, msg("fault.no-effect"))
    for kind in dict.fromkeys(type(rule) for rule in edition.rules):
        rules = [rule for rule in edition.rules if type(rule) is kind]
        for (place, _), rule in zip(rule_entries(kind, draft.data, []), rules, strict=True):
            for name in rule.idle_keys():
                if name in rule.model_fields_set:
                    yield draft.at((*place, name), msg("fault.no-effect"))
            if is_small_percent(percent := getattr(rule, "percent", None)):
                yield draft.at((*place, "percent"), msg("fault.small-percent", value=percent))
    for name, least in (("late_percent", _LEAST_PERCENT), ("interest_percent_per_day", _LEAST_DAILY_PERCENT)):
        if is_small_percent(percent := getattr(edition.payment, name), least):
            yield draft.at(("payment", name), msg("fault.small-percent", value=percent))
    if edition.subsidy.start and edition.subsidy.end and edition.subsidy.end < edition.subsidy.start:
        yield draft.at(("subsidy", "to"), msg("fault.months-backwards"))
    for name in ("old_prices_month", "new_prices_until"):
        month = getattr(edition.changeover, name, None)
        if month and abs(month.since(month_of(edition.effective))) > _MONTHS_FROM_A_CHANGEOVER:
            yield draft.at(("changeover", name), msg("split.far-month", month=month))
    if not edition.blocks and edition.table_by == "usage":
        yield from _tables_apart(draft, edition)


def _idle_keys(edition: Edition) -> Iterator[Key]:
    for section, keys, idle in _conditions(edition):
        terms = getattr(edition, section) if section else edition
        for name in keys.split() if idle else ():
            field = type(terms).model_fields[name]
            # A default that is only spelled out, as the form does, misleads nobody.
            if name in terms.model_fields_set and getattr(terms, name) != field.default:
                yield (section, field.alias or name) if section else (name,)
    if not edition.blocks:
        return
    for index, rate in enumerate(edition.rates):
        if rate.flow_basic != edition.tables(rate.plan, rate.season)[0].flow_basic:
            yield "rates", index, "flow_basic"


def _conditions(edition: Edition) -> Iterator[tuple[str, str, object]]:
    """Sections, their keys, and whether the rest of the edition leaves those nothing to do."""
    fuel, change, subsidy = edition.fuel, edition.changeover, edition.subsidy
    payment, settlements = edition.payment, edition.settlements
    yield "", "table_by", all(rate.up_to is None for rate in edition.rates)
    yield "rounding", "charge", not any(rule.is_discount for rule in edition.rules)
    if fuel:
        yield "fuel", _OF_THE_FORMULA, fuel.published
        yield "fuel", "above_cap_percent", fuel.cap is None and not fuel.caps
    if change:
        yield "changeover", _OF_A_SPLIT, not change.splits
        yield "changeover", "earlier_until", change.splits
        yield "changeover", "old_mj new_mj", change.rule != "by-calorific-value"
    yield "subsidy", "national", subsidy.included
    yield "subsidy", "yen start end annual_below", subsidy.included or subsidy.national or not subsidy.yen
    yield "subsidy", "before_tax_rounding", edition.tax.included
    yield "proration", "closing_up_to closing_from", not edition.proration.closings
    yield "payment", "days due_day holidays late_percent interest_percent_per_day", payment.unknown
    yield "payment", "days", payment.due_day
    yield "payment", "due_months", not payment.due_day
    yield "payment", "grace_days rounding", not (payment.late_percent or payment.interest_percent_per_day)
    yield "settlements", "take_price_rounding", not settlements.take_hours
    yield "settlements", _OF_THE_EXCESS, not settlements.excess_percent


def _tables_apart(draft: Draft, edition: Edition) -> Iterator[Message]:
    """Tables are set so that their bills meet within a cubic metre of the limit."""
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
