"""Figures as bills show them: cut or rounded, and under headers of the utility's own."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, cast

from reconcile.audit.bill.figures import AnyBill, BillFigures, BillOrFigures
from reconcile.core.exact import Amount, Number, Rounding, as_amount, simplest
from reconcile.core.findings import Missing
from reconcile.core.text import header_key
from reconcile.core.usage import Period, Usage
from reconcile.intake.bills.bill import Bill, LineColumns, quantity_in
from reconcile.intake.tables.reader import Layout
from reconcile.rating.case import Case, Pricing
from reconcile.rating.inputs import quantity_key
from reconcile.rating.library import Library
from reconcile.rating.lines import LineRule
from reconcile.rating.price import Amounts, amounts_of
from reconcile.rating.rate import Rated, rate, undated_case
from reconcile.rating.tables import FLOW_BASIC_LINE
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.terms import Edition

UNIT_PRICE_DECIMALS = 2
_DISCOUNT = re.compile("割引|値引|割$|還元|discount")
_NOT_AN_AMOUNT = re.compile("率|単価|前|後|種別|区分|コード|上限|番号")


def agrees(shown: Amount, exact: Number, least_places: int = 0) -> bool:
    """A figure shown with fewer decimals agrees when it is the exact one cut or rounded."""
    # A Fraction is slow to compare and to hash. One that equals it is also equal once it is cut.
    if type(exact) is not Fraction and shown == exact:
        return True
    places = max(-int(shown.as_tuple().exponent) if isinstance(shown, Decimal) else 0, least_places)
    return shown in _shortened(exact.as_integer_ratio(), places)


@lru_cache(maxsize=50_000)
def _shortened(exact: tuple[int, int], places: int) -> tuple[Amount, ...]:
    cut = (Rounding(mode, places).ratio(*exact) for mode in ("down", "half-up", "floor"))
    return tuple(as_amount(simplest(*ratio)) for ratio in cut)


def is_discount_header(key: str) -> bool:
    return bool(_DISCOUNT.search(key)) and not _NOT_AN_AMOUNT.search(key)


def line_key(header: str) -> str:
    """エコ割引額 is the line エコ割引."""
    return header_key(header).removesuffix("額")


class OwnColumns(NamedTuple):
    """What a table's columns are under one pricing. A position is among a bill's `others`."""

    # The tariff's lines, by their `line_key`. None stands for the column that was read as `discount`.
    lines: dict[str, tuple[int | None, LineRule | None, str]]
    # Each option that one of those lines shows.
    options: dict[str, tuple[int | None, ...]]
    quantities: dict[str, int]
    other_discounts: tuple[int, ...]


@lru_cache(maxsize=4096)
def own_columns(layout: Layout, line_columns: LineColumns, editions: tuple[Edition, ...]) -> OwnColumns:
    at: dict[str, int | None] = {line_key(key): place for place, key in enumerate(line_columns.other_keys)}
    if "discount" in layout.columns and "discount" in line_columns.keys:
        at[line_key(layout.headers[layout.columns["discount"]])] = None
    found = OwnColumns({}, {}, {}, ())
    if (flow := line_key(FLOW_BASIC_LINE)) in at and any(r.flow_basic for e in editions for r in e.rates):
        found.lines[flow] = at[flow], None, FLOW_BASIC_LINE
    for rule in (cast(LineRule, rule) for edition in editions for rule in edition.rules):
        for name in filter(None, (rule.name, *rule.options.values())):
            if (key := line_key(name)) in at and key != "割引":
                found.lines[key] = at[key], rule, name
        for option, name in rule.options.items():
            if line_key(name) in found.lines:
                found.options[option] = (*found.options.get(option, ()), at[line_key(name)])
        if rule.quantity and (key := quantity_key(rule.quantity)) in line_columns.other_keys:
            found.quantities[key] = line_columns.other_keys.index(key)
    named = {place for place, _, _ in found.lines.values()}
    others = (
        p for p, key in enumerate(line_columns.other_keys) if p not in named and is_discount_header(key)
    )
    return found._replace(other_discounts=tuple(others))


def columns_under(bill: BillOrFigures, pricing: Pricing) -> OwnColumns:
    return own_columns(bill.layout, bill.line_columns, tuple([side.edition for side in pricing.sides]))


def shown_at(bill: BillOrFigures, position: int | None) -> Amount | None:
    """None if the cell is no number."""
    return bill.lines.get("discount", 0) if position is None else bill.other(position)


def with_own_columns(bill: AnyBill, pricing: Pricing) -> AnyBill:
    """With the quantities, and the options that are not stated, which its own columns give."""
    columns, particulars = columns_under(bill, pricing), bill.particulars
    if not (columns.options or columns.quantities):
        return bill
    options = particulars.options
    for option in options.undecided(frozenset(columns.options)):
        amounts = [shown_at(bill, position) for position in columns.options[option]]
        if None not in amounts:
            options = options.stating(option, any(amounts))
    stated = {
        key: amount
        for key, position in columns.quantities.items()
        if (amount := quantity_in(bill.others[position])) is not None
    }
    quantities = tuple(sorted((stated | dict(particulars.quantities)).items()))
    return bill._replace(particulars=particulars._replace(options=options, quantities=quantities))


def rate_bill(bill: Bill, tariff: TariffRef, library: Library) -> tuple[Bill, Rated]:
    """Price a bill over its own period."""
    assert bill.period
    return rate_on(bill, bill.period, tariff, library)


def rate_on(bill: AnyBill, period: Period, tariff: TariffRef, library: Library) -> tuple[AnyBill, Rated]:
    """Price a bill over a period, and return it with whatever its own columns added."""
    assert bill.volume is not None
    volume = bill.volume
    rated = rate(Usage(period, volume, bill.particulars), tariff, library)
    if rated.case is None and rated.ruling.pricing:
        bill = with_own_columns(bill, rated.ruling.pricing)
        rated = rate(Usage(period, volume, bill.particulars), tariff, library)
    return bill, rated


def rate_undated(
    bill: BillFigures, pricing: Pricing, missing: tuple[Missing, ...]
) -> tuple[BillFigures, Case, Amounts | None] | None:
    """Price a bill as `rate_on` would in any period of this pricing. Return None if the period matters."""
    assert bill.volume is not None
    volume = bill.volume
    if (case := undated_case(pricing, volume, bill.particulars)) is None:
        bill = with_own_columns(bill, pricing)
        case = undated_case(pricing, volume, bill.particulars)
    return None if case is None else (bill, case, None if missing else amounts_of(case))
