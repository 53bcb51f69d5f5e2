"""The last resort: names a slip's numbers by their arithmetic alone, whatever their labels and blocks."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import combinations, permutations, product
from math import floor

from reconcile.core.exact import Amount, magnitude
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.documents.arithmetic.metering import are_neighbours
from reconcile.intake.documents.arithmetic.reading import Reading
from reconcile.intake.documents.arithmetic.tax import is_tax_in, is_tax_upon
from reconcile.intake.documents.arithmetic.terms import ITEMS, LINE_KEYS, TAKEN_OFF, sense, signed
from reconcile.intake.documents.labels import Label, Whose
from reconcile.intake.documents.pairs import FAR, Figure

# These bound the search, and the chance that some sum fits by accident.
_MOST_NUMBERS, _MOST_TERMS, _MOST_LINES_APART = 60, 4, 14
_LEAST_PRICE, _MOST_PRICE, _LEAST_BASIC = 30, 1000, 300
_LEAST_RATIO = 10
_NO_AMOUNT = ("days", "meters", "contract_max", "contract_annual", "late_price")

# Numbers by the keys that a sum gives them.
_Naming = dict[str, Figure]


def named_by_arithmetic(figures: Sequence[Figure]) -> list[Figure] | None:
    """Return them with the usage, the lines and the tax named, if the numbers allow just one such naming."""
    numbers = _numbers(figures)
    if len(numbers) > _MOST_NUMBERS:
        return None
    meters = list(_meters(numbers))
    found = [(meter, lines) for meter in meters for lines in _workings(meter["usage"], numbers)]
    # A price whose product is printed is surer than one that only fits the sum.
    found = [
        (meter, lines) for meter, lines in found if {"unit_price", "volumetric"} <= lines.keys()
    ] or found
    if not found:
        found = [(meter, {}) for meter in meters if _is_plainly_metered(meter)]
    if len({(m["usage"].value, lines["basic"].value if lines else 0) for m, lines in found}) != 1:
        return None
    meter, lines = max(found, key=lambda each: len(each[0]))
    charges = [each["total"] for _, each in found if each] or [f for f in numbers if f.is_own and _is_yen(f)]
    taxed = [
        (yen, tax) for yen in charges for tax in numbers if _may_be("tax", tax) and _is_its_tax(tax, yen)
    ]
    taxed = [(yen, tax) for yen, tax in taxed if tax.is_own or not yen.is_own]
    if len({yen.value for yen, _ in taxed}) == 1:
        lines, charges = lines | {"tax": taxed[0][1]}, [taxed[0][0]]
    elif not lines:
        charges = []
    named = [_as(key, f) for key, f in (meter | lines).items() if key != "total"]
    labelled = {f.box for f in figures if f.key == "total" and f.is_plain}
    named += [_as("total", f) for f in dict.fromkeys(charges) if f.box not in labelled]
    boxes = {f.box for f in named}
    return [*(f for f in figures if f.box not in boxes), *named]


def reclaimed(figures: Sequence[Figure], reading: Reading) -> list[Figure]:
    """A block that has this bill's own lines is not another month's, nor is what stands just above them."""
    basic = reading.figures.get("basic")
    if not (basic and basic.box and {"lines", "product"} <= reading.holds):
        return list(figures)
    line, own = basic.box, {f.key for f in figures if f.is_plain}
    if not any(f.box == line and f.block is Whose.ANOTHER_TIME for f in figures):
        return list(figures)
    return [
        replace(f, block=Whose.THIS_BILL)
        if f.block is Whose.ANOTHER_TIME
        and f.key not in own
        and f.box
        and f.box.top < line.top
        and _is_near(f, basic)
        else f
        for f in figures
    ]


def _numbers(figures: Sequence[Figure]) -> list[Figure]:
    """Return each printed number once, but for those that are said to be another month's or trade's."""
    best: dict[object, Figure] = {}
    for f in sorted(figures, key=lambda f: (f.cost >= FAR, not f.key, f.cost)):
        if f.box and (isinstance(f.value, int | Decimal) or f.is_plain):
            best.setdefault((f.page, f.box), f)
    return [
        f
        for f in best.values()
        if isinstance(f.value, int | Decimal) and f.key not in _NO_AMOUNT
        if f.block is not Whose.ANOTHER_TRADE and (not f.label.is_foreign or sense(f) in TAKEN_OFF)
    ]


def _may_be(key: str, number: Figure) -> bool:
    """Tell whether no label says that it is something else."""
    is_said = number.key not in ("", key) and number.is_plain and number.cost < 1 and len(number.header) > 2
    return not (is_said or number.label.is_foreign or sense(number) in (*ITEMS, *TAKEN_OFF))


def _is_yen(number: Figure) -> bool:
    return isinstance(number.value, int) and not number.text.endswith("m3") and _may_be("total", number)


def _is_its_tax(tax: Figure, charge: Figure) -> bool:
    is_amount = isinstance(tax.value, int) and not tax.text.endswith("m3")
    return is_amount and charge.value >= _LEAST_BASIC and is_tax_in(tax.value, charge.value)


def _meters(numbers: Sequence[Figure]) -> Iterator[_Naming]:
    """Yield each number that may be the usage, with any two that it is the difference of."""
    counts = [f for f in numbers if f.value >= 0 and not re.search("[円¥]", f.text)]
    moved: defaultdict[Amount, list[tuple[Figure, Figure]]] = defaultdict(list)
    for now, before in permutations(counts, 2):
        moved[now.value - before.value].append((now, before))
    stated = {f.value for f in counts if f.key == "usage" and f.is_plain and f.cost < 1}
    for usage in (f for f in counts if _may_be("usage", f) and (not stated or f.value in stated)):
        pairs = [
            {"current_index": now, "previous_index": before}
            for now, before in moved[usage.value]
            if usage.value and usage not in (now, before)
            if _may_be("current_index", now) and _may_be("previous_index", before)
            if are_neighbours(now, before)
        ]
        is_priced = usage.is_own and any(len(lines) > 1 for _, lines in _volumetrics(usage.value, numbers))
        if pairs or is_priced or (usage.key == "usage" and usage.is_own):
            yield {"usage": usage} | (pairs[0] if len(pairs) == 1 else {})


def _is_plainly_metered(meter: _Naming) -> bool:
    """A difference does not say which of its two smaller numbers is the usage. A unit or their sizes may."""
    usage, before = meter["usage"], meter.get("previous_index")
    return bool(before and (usage.key == "usage" or before.value > _LEAST_RATIO * usage.value))


def _workings(usage: Figure, numbers: Sequence[Figure]) -> Iterator[_Naming]:
    """Yield each way that a basic charge, the usage at a price and any discounts give a printed charge."""
    money = [f for f in numbers if (f.value and not f.text.endswith(("m3", "日"))) or "/" in f.text]
    terms = [f for f in money if "/" not in f.text and (f.key in LINE_KEYS or signed(f) < 0)]
    terms = list({f.value: f for f in terms}.values())[:_MOST_TERMS]
    extras = {sum(map(signed, chosen)) for size in range(3) for chosen in combinations(terms, size)}
    basics = [f for f in money if f.value >= _LEAST_BASIC and _may_be("basic", f)]
    charges = [f for f in money if _is_yen(f)]
    for yen, lines in _volumetrics(usage.value, money):
        near = [f for f in basics if f not in lines.values() and all(_is_near(f, g) for g in lines.values())]
        for basic, extra in product(near, extras):
            net = floor(basic.value + yen + extra)
            grosses = [f for f in charges if is_tax_upon(f.value - net, net)]
            for charge in grosses or (f for f in charges if f.value == net):
                if charge is not basic and charge not in lines.values():
                    yield lines | {"basic": basic, "total": charge}


def _volumetrics(usage: Amount, money: Sequence[Figure]) -> Iterator[tuple[Amount, _Naming]]:
    if usage <= 1:
        return
    stated = [f for f in money if _may_be("volumetric", f)]
    prices = [f for f in money if _LEAST_PRICE <= f.value < _MOST_PRICE and _may_be("unit_price", f)]
    for price in (f for f in prices if "." in f.text):
        yen = price.value * usage
        printed = next((f for f in stated if f.value in (yen, floor(yen))), None)
        yield yen, {"unit_price": price} | ({"volumetric": printed} if printed else {})
    for f in (f for f in stated if "." in f.text and not f.value * 100 % usage):
        if _LEAST_PRICE * usage <= f.value < _MOST_PRICE * usage:
            yield f.value, {"volumetric": f}


def _is_near(one: Figure, other: Figure) -> bool:
    assert one.box and other.box
    return magnitude(int(one.box.top - other.box.top)) < _MOST_LINES_APART * one.box.height


def _as(key: str, number: Figure) -> Figure:
    """A charge stays a guess, so that it counts only as the other relations and labels allow."""
    label = Label(key, MIXED_TOTAL_RANK, is_guess=True) if key == "total" else Label(key)
    header = number.header if number.cost < FAR and (number.key in ("", key)) else ""
    return replace(number, key=key, header=header, label=label, cost=0, block=Whose.THIS_BILL)
