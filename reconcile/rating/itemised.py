"""A bill broken down as far as any utility prints it. Only bills that show such lines need this."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from reconcile.core.text import header_key
from reconcile.rating.case import Case
from reconcile.rating.price import price
from reconcile.rating.steps import Expr


class Itemised(NamedTuple):
    # At base prices, the fuel-cost adjustment, and the subsidy taken off: they make up the volumetric charge.
    at_base: Fraction
    adjustment: Fraction
    subsidy: Fraction
    # For each side or block: the base unit price, the adjusted one, and that less the subsidy.
    unit_prices: tuple[tuple[Fraction, Fraction, Fraction], ...]
    # The adjustment for each cubic metre, before the unit price was rounded.
    exact_adjustments: tuple[Fraction, ...]
    # By `header_key`. A part of the basic charge is as billed, and `monthly` has it before any proration.
    lines: Mapping[str, Fraction]
    monthly: Mapping[str, Fraction]


def _exact(expr: Expr) -> Fraction:
    return Fraction(expr.top, expr.bottom)


@lru_cache(maxsize=50_000)
def itemised(case: Case) -> Itemised:
    calculation = price(case)
    charges = calculation.charges
    blocks = [(rates, _exact(volume)) for side in charges.sides for rates, volume in side.blocks]
    prices = [(_exact(r.base_unit), _exact(r.before_subsidy), _exact(r.unit)) for r, _ in blocks]
    base, adjusted, net = (
        sum((units[at] * volume for units, (_, volume) in zip(prices, blocks, strict=True)), Fraction())
        for at in range(3)
    )
    lines: defaultdict[str, Fraction] = defaultdict(Fraction)
    monthly = {}
    for side, share in zip(charges.sides, charges.shares, strict=True):
        for part in side.basic_parts:
            lines[header_key(part.name)] += _exact(part.amount * share)
            monthly[header_key(part.name)] = _exact(part.amount)
    for line in calculation.lines:
        lines[header_key(line.name)] += _exact(line.amount)
    return Itemised(
        base,
        adjusted - base,
        adjusted - net,
        tuple(prices),
        tuple(_exact(rates.fuel.adjustment) for rates, _ in blocks if rates.fuel),
        dict(lines),
        monthly,
    )
