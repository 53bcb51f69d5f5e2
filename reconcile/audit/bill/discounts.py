"""Which discounts that a bill shows are in its gas charge already."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache

from reconcile.audit.bill.shown import agrees, line_key
from reconcile.core.exact import Amount, subset_sums
from reconcile.core.text import header_key
from reconcile.rating.case import Case, Side
from reconcile.rating.itemised import itemised
from reconcile.rating.price import amounts_of
from reconcile.tariff.prices import Adjustment

_NONE = Fraction()


def holds_subsidy(side: Side) -> bool:
    """Tell whether its prices were published with any subsidy taken off."""
    return side.edition.subsidy.included or (
        isinstance(side.prices, Adjustment) and bool(side.prices.holds_subsidy)
    )


def subsidy_within(case: Case, national: Amount) -> Fraction:
    """Return the subsidy in a gas charge. `national` is the government's for the month, per m³."""
    side = case.pricing.side
    if side.subsidy or side.edition.taken_off:
        return itemised(case).subsidy
    return Fraction(national) * Fraction(case.volume) if national and holds_subsidy(side) else _NONE


@lru_cache(maxsize=50_000)
def discounts_within(case: Case, national: Amount) -> frozenset[Fraction]:
    """Return every figure that would show some of the discounts and the subsidy in a gas charge."""
    side, subsidy = case.pricing.side, subsidy_within(case, national)
    sums = {Fraction(amounts_of(case).figures["discount"])}
    if any(sums):
        names = {line_key(name) for name in _discount_names(case)}
        sums |= subset_sums([yen for name, yen in itemised(case).lines.items() if line_key(name) in names])
    sums |= {subsidy, *(amount + subsidy for amount in sums)}
    factor = side.edition.tax.factor
    sums |= {amount / factor if side.edition.tax.included else amount * factor for amount in sums}
    if subsidy:
        per_m3 = Fraction(side.subsidy.yen if side.subsidy else side.edition.taken_off or national)
        sums |= {per_m3, per_m3 * Fraction(case.volume)}
    return frozenset(filter(None, sums))


def _discount_names(case: Case) -> Iterable[str]:
    rules = (rule for side in case.pricing.sides for rule in side.rules if rule.is_discount)
    return (header_key(name) for rule in rules for name in (rule.name, *rule.options.values()))


def are_within(shown: Sequence[Amount], within: frozenset[Fraction]) -> list[bool]:
    """Tell of each discount whether the gas charge holds it, alone or together with the others."""
    alone = [any(agrees(yen, amount) for amount in within) for yen in shown]
    rest = sum(yen for yen, is_within in zip(shown, alone, strict=True) if not is_within)
    return [True] * len(shown) if any(agrees(rest, amount) for amount in within) else alone
