"""The lines that come to a gas charge."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import floor

from reconcile.core.exact import Amount, magnitude
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.documents.arithmetic.candidates import (
    Candidates,
)
from reconcile.intake.documents.arithmetic.reading import Reading
from reconcile.intake.documents.arithmetic.tax import is_tax_upon
from reconcile.intake.documents.arithmetic.terms import (
    ITEMS,
    LINE_KEYS,
    add_terms,
    is_untold,
    sense,
    signed,
    subsets,
    terms_of,
)
from reconcile.intake.documents.pairs import Figure


def add_lines(slip: Candidates, reading: Reading) -> None:
    usage, charge = reading.figures["usage"], reading.figures["total"]
    volumetrics = list(_volumetrics(slip, usage.value))
    taxes = [0, *(t.value for t in slip.of("tax") if is_tax_upon(t.value, charge.value - t.value))]
    is_mixed = charge.label.rank >= MIXED_TOTAL_RANK
    terms = terms_of(slip, charge, with_items=is_mixed)
    terms = [f for f in terms if not (2 * f.value == charge.value and f.header.endswith("計"))]
    # Once a price gives the volumetric charge, what is left is the basic charge, whatever it is called.
    unnamed = (f for f in slip.loose() if is_untold(f.header) and f.value > 0 and f.box != charge.box)
    basics = slip.of("basic") or [replace(f, key="basic") for f in unnamed if "." in f.text or f.header]
    for chosen in subsets(terms):
        if slip.is_picture and {"basic", "volumetric"} <= {f.key for f in chosen}:
            continue  # They are the lines of water or electricity, whose heading was not read.
        more = sum(map(signed, chosen))
        for basic, (yen, used, is_priced), tax in product(basics, volumetrics, taxes):
            if not basic.label.key and not (is_priced and "volumetric" in used and yen > 0):
                continue
            if not _comes_to(slip, basic.value + yen + more, charge.value - tax, len(chosen)):
                continue
            if {f.box for f in chosen} & {f.box for f in (basic, *used.values()) if f.box}:
                continue
            if "volumetric" not in used and any(f.key == "volumetric" for f in chosen):
                continue  # The usage would be charged twice.
            reading.holds |= {"lines", "product"} if is_priced else {"lines"}
            reading.added_tax = tax
            # Where a line is printed in parts, no one of them is the whole.
            parts = reading.parts = {f.key for f in chosen}
            lines = {"basic": basic} | used
            lines = {k: f for k, f in lines.items() if (k if k == "basic" else "volumetric") not in parts}
            reading.figures |= lines
            rest = (f for f in chosen if f.key not in ("basic", "volumetric"))
            add_terms(reading, (f if is_mixed else _by_volume(f, usage.value) for f in rest))
            if not is_priced and "volumetric" in lines:
                _note_product(slip, reading)
            return
    if priced := next(
        (used for _, used, is_priced in volumetrics if is_priced and "volumetric" in used), None
    ):
        reading.figures |= priced
        reading.holds.add("product")
    else:
        _note_product(slip, reading)
    basic_line, other = slip.sole("basic"), slip.sole("volumetric") or slip.sole("unit_price")
    if basic_line and other:
        reading.fails["lines"] = (basic_line, other, *(f for f in terms if f.key in LINE_KEYS), charge)
    if not slip.is_picture:
        sole = map(slip.to_report, ("basic", "volumetric", "unit_price", "adjustment", *LINE_KEYS))
        reading.figures = {figure.key: figure for figure in sole if figure} | reading.figures
    if is_mixed:
        add_terms(reading, (f for f in terms if f.is_own and sense(f) in ITEMS))


def _volumetrics(slip: Candidates, usage: Amount) -> Iterator[tuple[Amount, dict[str, Figure], bool]]:
    """Yield each amount that the usage may come to, its figures, and whether a price gives it."""
    stated = slip.of("volumetric")
    shifts: list[tuple[Amount, dict[str, Figure]]] = [(0, {})]
    for key in ("adjustment", "subsidy"):
        shifts += [
            (yen + (f.value if key == "adjustment" else -magnitude(f.value)), used | {key: f})
            # 原料費調整額 is as often the price as the amount.
            for f in (*slip.of(key)[:2], *(replace(g, key=key) for g in slip.of(f"{key}_amount")[:1]))
            for yen, used in shifts
        ]
    prices = [price for price in slip.of("unit_price") if price.value > 0 and usage]
    worked = [((p.value + yen) * usage, used | {"unit_price": p}) for yen, used in shifts for p in prices]
    # A price needs no label to be the one that gives the stated amount exactly.
    loose = [
        f
        for f in slip.all
        if f.key in ("", "volumetric") and f.value > 0 and f.is_own and usage > 1 and "." in f.text
    ]
    exact = {f.value * usage: {"unit_price": replace(f, key="unit_price")} for f in loose}
    for figure in stated:
        may_be_cut = not slip.is_picture or isinstance(figure.value, int)
        fitting = (used for yen, used in worked if figure.value in (yen, floor(yen) if may_be_cut else yen))
        used = next(fitting, exact.get(figure.value))
        yield figure.value, {"volumetric": figure} | (used or {}), used is not None
    if not stated:
        for figure in (f for f in slip.loose() if f.value in exact):
            yield figure.value, {"volumetric": replace(figure, key="volumetric")} | exact[figure.value], True
    if not (stated or prices):
        yield from ((yen, used, True) for yen, used in exact.items())
    # An earlier bill's usage gives that bill's charge at the same price, but not this one's line.
    sole = slip.sole("volumetric")
    if sole and any(
        not sole.value % p.value and sole.value != p.value * usage for p in prices if "." in p.text
    ):
        return
    for yen, used in worked:
        yield yen, used, True
    if not usage and not stated:
        yield 0, {}, True


def _note_product(slip: Candidates, reading: Reading) -> None:
    price, stated, usage = slip.sole("unit_price"), slip.sole("volumetric"), reading.figures["usage"]
    if price and stated and usage.value:
        reading.fails["product"] = (price, usage, stated)
        if not slip.is_picture and slip.to_report("unit_price"):
            reading.figures["unit_price"] = price


def _comes_to(slip: Candidates, exact: Amount, charge: Amount, terms: int) -> bool:
    """A picture's charge must be the sum cut to the yen, or a last digit could be misread unseen."""
    return floor(exact) == charge if slip.is_picture else magnitude(exact - charge) < 1 + bool(terms)


def _by_volume(line: Figure, usage: Amount) -> Figure:
    """Name a line of the gas charge that has no key, if it is so much for each m³."""
    if line.key or not usage or line.value * 100 % usage:
        return line
    if re.search("原料|燃料|スライド|変動|(?<!端数)調整", line.header):
        return replace(line, key="adjustment_amount")
    is_off = signed(line) < 0 and not line.value * 2 % usage and sense(line) not in ITEMS
    return replace(line, key="discount") if is_off and not re.search("割|端数", line.header) else line
