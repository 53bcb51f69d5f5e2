"""Compares the lines that a bill shows with the calculation, however the utility itemises them."""

import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

from reconcile.audit.bill.discounts import holds_subsidy, subsidy_within
from reconcile.audit.bill.figures import BillFigures, BillOrFigures
from reconcile.audit.bill.shown import (
    UNIT_PRICE_DECIMALS,
    OwnColumns,
    agrees,
    columns_under,
    line_key,
    shown_at,
)
from reconcile.core.exact import Amount, Number, magnitude, simplified
from reconcile.core.findings import Finding, differs
from reconcile.core.messages import Message, msg
from reconcile.core.text import header_key, table_key
from reconcile.intake.bills.bill import LINE_KEYS
from reconcile.intake.tables import values
from reconcile.rating.case import Case
from reconcile.rating.itemised import itemised
from reconcile.rating.price import Amounts, amounts_of
from reconcile.rating.tables import FLOW_BASIC_LINE
from reconcile.tariff.citations import clause
from reconcile.tariff.terms import Edition

_ADJUSTMENT, _SUBSIDY = ("adjustment", "adjustment_amount"), ("subsidy", "subsidy_amount")
_APART = frozenset((*_ADJUSTMENT, *_SUBSIDY))
# A bill's lines are each cut to the yen, so two of them may together be this far from the exact sum.
_CUT_TWICE = 2
_MOST_DISCOUNT_COLUMNS = 8
# The commonest columns, with the decimals that each is taken to show at least.
_USUAL = {"basic": 0, "volumetric": 0, "unit_price": UNIT_PRICE_DECIMALS}
_PLACES = {f"field:{key}": place for place, key in enumerate(LINE_KEYS)}
_MAY_BE_TAXED = ("basic", "unit_price", "unit_price_old", "volumetric", *_ADJUSTMENT)


def disagreements(bill: BillOrFigures, amounts: Amounts, subsidy: Amount = 0) -> list[Finding]:
    """Return a finding for each column that differs. `subsidy` is the government's for the month, per m³."""
    exact, found, discount_differs = amounts.figures, [], False
    for key, shown in zip(bill.line_columns.keys, bill.figures, strict=True):
        if shown is None or shown == exact.get(key):
            continue
        if key in _USUAL and agrees(shown, exact[key], _USUAL[key]):
            continue
        if key == "discount":
            discount_differs = True
        elif finding := _Comparison(bill, amounts, subsidy).differing(key, shown):
            found.append(finding)
    if bill.others or discount_differs:
        found += _own_lines(bill, amounts, subsidy)
        found.sort(key=lambda finding: _PLACES.get(finding.code, 0))
    return found


@lru_cache(maxsize=50_000)
def disagreements_under(bill: BillFigures, case: Case, subsidy: Amount) -> tuple[Finding, ...]:
    """A wrong bill is held against its case when it is judged, and again when its cause is sought."""
    return tuple(disagreements(bill, amounts_of(case), subsidy))


class _Comparison:
    """For a figure that is not simply the calculation's own."""

    def __init__(self, bill: BillOrFigures, amounts: Amounts, subsidy: Amount) -> None:
        self._bill, self._amounts, self._subsidy = bill, amounts, subsidy

    @property
    def _shown(self) -> dict[str, Any]:
        return self._bill.lines

    def differing(self, key: str, shown: Any) -> Finding | None:
        if key == "table":
            return None if self._is_table(shown) else differs(key, shown, self._amounts.rate.table)
        if key == "unit_price" and self._is_average(shown):
            return None
        forms = list(self._forms(key))
        if not forms:
            return None
        places = (
            UNIT_PRICE_DECIMALS if key in ("unit_price", "unit_price_old", "adjustment", "subsidy") else 0
        )
        figure = magnitude(shown) if key in _SUBSIDY else shown
        if key in _MAY_BE_TAXED:
            forms += [_with_other_tax(form, self._amounts.case.edition) for form in forms]
        if any(agrees(figure, form, places) for form in forms) or self._adds_up_by_itself(key, shown):
            return None
        return differs(key, figure, simplified(forms[0]), self._why(key))

    def _why(self, key: str) -> Message | str:
        case = self._amounts.case
        if key in _SUBSIDY and holds_subsidy(case.pricing.side):
            return msg("items.months-subsidy", yen=self._subsidy)
        return clause(case.edition, "tax") if key == "tax" else ""

    def _is_average(self, shown: Amount) -> bool:
        """In an office's own ledger, 単価 is often the amount over the usage."""
        is_loose, volume = self._bill.layout.ranks.get("unit_price", 0) > 0, self._amounts.case.volume
        return is_loose and bool(volume) and agrees(shown, Fraction(self._bill.total or 0) / Fraction(volume))

    def _is_table(self, shown: str) -> bool:
        tables = {table_key(r.table) for r in (self._amounts.rate, self._amounts.old_rate) if r and r.table}
        return not self._amounts.rate.table or set(map(table_key, re.split("[/→,、]", shown))) <= tables

    def _forms(self, key: str) -> Iterator[Number]:
        """Every right way to show it, the usual one first. None, if the tariff cannot tell."""
        amounts, case = self._amounts, self._amounts.case
        if key in amounts.figures:
            yield amounts.figures[key]
        elif key in ("usage_old", "usage_new"):
            # A bill that is not split has all its usage on one side, or leaves both at 0.
            yield from (0, case.volume) if key == "usage_old" else (case.volume, 0)
        if key == "basic":
            yield from self._basic_without_its_parts() if self._basic_has_parts() else ()
        elif key == "unit_price" and self._has_one_price():
            return
        elif key == "volumetric":
            parts = itemised(case)
            yield from self._apart(parts.at_base, parts.adjustment, parts.subsidy)
        elif key == "unit_price" or (key == "unit_price_old" and key in amounts.figures):
            for base, adjusted, net in itemised(case).unit_prices:
                yield from self._apart(base, adjusted - base, adjusted - net)
        elif key in _ADJUSTMENT and case.pricing.side.prices:
            yield from self._adjustments(key == "adjustment")
        elif key in _SUBSIDY and holds_subsidy(case.pricing.side):
            per_m3 = case.edition.taken_off or self._subsidy
            held = per_m3 if key == "subsidy" else subsidy_within(case, per_m3)
            # A bill need not show what its unit price holds. Prices before tax may show it before tax.
            yield from (held, 0)
            if not case.edition.tax.included:
                yield Fraction(held) / case.edition.tax.factor
        elif key in _SUBSIDY:
            parts = itemised(case)
            yield from [a - net for _, a, net in parts.unit_prices] if key == "subsidy" else [parts.subsidy]
            if grant := case.pricing.side.subsidy:
                yield grant.yen * (1 if key == "subsidy" else case.volume)
        elif key in ("total_before_tax", "early_price"):
            yield from self._totals(key)

    def _basic_has_parts(self) -> bool:
        amounts = self._amounts
        return any(rate and rate.flow_basic for rate in (amounts.rate, amounts.old_rate)) or any(
            rule.is_in_basic for side in amounts.case.pricing.sides for rule in side.rules
        )

    def _has_one_price(self) -> bool:
        """Then there is no need to itemise the calculation, which is slow."""
        side, split, *_ = self._amounts.case.pricing
        shows_apart = not _APART.isdisjoint(keys := self._bill.line_columns.keys) or "discount" in keys
        return not (
            split or side.edition.blocks or shows_apart or any(rule.wants_base_prices for rule in side.rules)
        )

    def _apart(self, base: Fraction, adjustment: Fraction, subsidy: Fraction) -> Iterator[Fraction]:
        """What the bill shows on a line of its own may be left out of a price, or be in it as well."""
        rules = self._amounts.case.pricing.side.rules
        yield base + adjustment - subsidy
        if self._shown.keys() & _SUBSIDY or self._is_subsidy_a_discount():
            yield base + adjustment
        if self._shown.keys() & _ADJUSTMENT or any(rule.wants_base_prices for rule in rules):
            yield from (base, base - subsidy)

    def _is_subsidy_a_discount(self) -> bool:
        """Tell whether the bill's discount is the subsidy, alone or with the tariff's own discounts."""
        subsidy, own = itemised(self._amounts.case).subsidy, Fraction(self._amounts.figures["discount"])
        shown = self._shown.get("discount")
        return shown is not None and any(agrees(magnitude(shown), yen) for yen in (subsidy, subsidy + own))

    def _adjustments(self, per_m3: bool) -> Iterator[Fraction]:
        case = self._amounts.case
        parts = itemised(case)
        # A bill may show the adjustment before the subsidy that ours holds.
        held = Fraction(self._subsidy if holds_subsidy(case.pricing.side) else 0)
        if per_m3:
            for base, adjusted, net in parts.unit_prices[::-1]:
                yield from (adjusted - base, net - base)
            yield from parts.exact_adjustments
            yield from (adjusted - base + held for base, adjusted, _ in parts.unit_prices)
        else:
            yield from (parts.adjustment, parts.adjustment - parts.subsidy)
            yield parts.adjustment + held * Fraction(case.volume)

    def _basic_without_its_parts(self) -> Iterator[Fraction]:
        parts, basic = itemised(self._amounts.case), Fraction(self._amounts.figures["basic"])
        named = columns_under(self._bill, self._amounts.case.pricing).lines
        yield basic - sum(parts.lines[key] for key in parts.monthly if line_key(key) in named)
        yield basic - sum(parts.lines[key] for key in parts.monthly if key != header_key(FLOW_BASIC_LINE))

    def _totals(self, key: str) -> Iterator[Number]:
        amounts, bill = self._amounts, self._bill
        yield from [amounts.total] * (key == "early_price")
        yield amounts.total - amounts.tax
        if key == "early_price":
            yield amounts.figures["before_discount"]
            yield Fraction(amounts.total) + itemised(amounts.case).subsidy
        elif "tax" in self._shown and bill.total is not None:
            yield bill.total - self._shown["tax"]  # Then it is the total or the tax that is wrong.

    def _adds_up_by_itself(self, key: str, shown: Any) -> bool:
        """A notice's price holds an adjustment and a subsidy that only the bill states."""
        side = self._amounts.case.pricing.side
        if key not in ("unit_price", "volumetric") or (side.prices and not holds_subsidy(side)):
            return False
        if _APART.isdisjoint(self._bill.line_columns.keys):
            return False
        volume = Fraction(self._amounts.case.volume)
        amount = Fraction(shown) * (volume if key == "unit_price" else 1)
        gap = Fraction(self._amounts.figures["volumetric"]) - amount
        if not volume:
            return key == "unit_price" and bool(self._shown.keys() & _APART)
        return any(extra and abs(gap - extra) < _CUT_TWICE for extra in amounts_apart(self._shown, volume))


@lru_cache(maxsize=20_000)
def _with_other_tax(figure: Number, edition: Edition) -> Number:
    """With tax if the tariff's figures have none, or without if they have."""
    factor = edition.tax.factor
    other = Fraction(figure) / factor if edition.tax.included else Fraction(figure) * factor
    return simplified(other)


def amounts_apart(shown: Mapping[str, Any], volume: Fraction) -> set[Fraction]:
    """What a bill's adjustment and subsidy lines may add to its volumetric charge, 0 included."""

    def stated(per_m3: str, amount: str) -> list[Fraction]:
        found = [Fraction(shown[key]) * volume for key in (per_m3, amount) if key in shown]
        return [Fraction(), *found, *([Fraction(shown[amount])] if amount in shown else [])]

    return {added - abs(off) for added in stated(*_ADJUSTMENT) for off in stated(*_SUBSIDY)}


def _own_lines(bill: BillOrFigures, amounts: Amounts, subsidy: Amount) -> Iterator[Finding]:
    """Columns headed with the names of the tariff's lines, and the discounts that have no such column."""
    case = amounts.case
    columns = columns_under(bill, case.pricing)
    stated = bill.lines.get("discount")
    if not columns.lines and stated is None:
        return
    rest = amounts.figures["discount"]
    for key, (position, rule, name) in columns.lines.items():
        parts, shown = itemised(case), shown_at(bill, position)
        due = sum((amount for line, amount in parts.lines.items() if line_key(line) == key), Fraction())
        is_discount = bool(rule and rule.is_discount)
        rest = Fraction(rest) - due * is_discount
        forms: list[Number] = [
            due,
            *(amount for line, amount in parts.monthly.items() if line_key(line) == key),
        ]
        if position is None:
            stated = None
            forms.append(Fraction(amounts.figures["discount"]))  # The only column may hold them all.
        forms += [_with_other_tax(form, case.edition) for form in forms]
        is_blank = (
            "discount" not in bill.lines if position is None else values.is_nothing(bill.others[position])
        )
        if not is_blank and (shown is None or not any(agrees(magnitude(shown), form) for form in forms)):
            billed = str(bill.others[position or 0]) if shown is None else magnitude(shown)
            yield differs("discount" if is_discount else "charge", billed, simplified(due), name=name)
    if stated is not None and not _make_up(magnitude(stated), bill, columns, rest, amounts, subsidy):
        yield differs("discount", magnitude(stated), amounts.figures["discount"])


def _make_up(
    stated: Amount,
    bill: BillOrFigures,
    columns: OwnColumns,
    rest: Number,
    amounts: Amounts,
    subsidy: Amount,
) -> bool:
    """The discount column may be the sum of them all, or one of several, with or without the subsidy."""
    others = [magnitude(bill.other(at) or 0) for at in columns.other_discounts[:_MOST_DISCOUNT_COLUMNS]]
    sums = {stated}
    for other in others:
        sums |= {shown + other for shown in sums}
    # Fractions are slow, and most bills need none.
    due = {rest, amounts.figures["discount"]}
    if not bill.lines.keys() & _SUBSIDY and (within := subsidy_within(amounts.case, subsidy)):
        due |= {within, *(Fraction(amount) + within for amount in due)}
    tax = amounts.case.edition.tax
    if not tax.included:
        due |= {Fraction(amount) * tax.factor for amount in due}
    return any(agrees(shown, amount) for shown in sums for amount in due)
