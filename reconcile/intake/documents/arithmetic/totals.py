"""The charges that a slip may have, their tax, and what is asked for beside one."""

import re
from dataclasses import replace
from decimal import Decimal
from itertools import permutations, product

from reconcile.core.exact import Amount, magnitude
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.bills.money_headers import Meaning
from reconcile.intake.documents.arithmetic.candidates import (
    MOST_CANDIDATES,
    Candidates,
    each_once,
    likeliest,
)
from reconcile.intake.documents.arithmetic.reading import Reading
from reconcile.intake.documents.arithmetic.tax import TAX_PERCENTS, is_tax_in, is_tax_upon
from reconcile.intake.documents.arithmetic.terms import (
    ITEM_KEYS,
    ITEMS,
    LINE_KEYS,
    MOST_SUMMED,
    MOST_TERMS,
    TAKEN_OFF,
    add_terms,
    is_untold,
    sense,
    signed,
    subsets,
    terms_of,
)
from reconcile.intake.documents.labels import GRAND_TOTAL, Label, Whose
from reconcile.intake.documents.nouns import PAID_RANK
from reconcile.intake.documents.pairs import FAR, Figure

# A page with more is no one slip, and is asked about.
_MOST_TOTALS = 100
_TAXED = ("total", "invoice_total", "total_before_tax", "late_price", "basic", "volumetric")


def charges(slip: Candidates) -> list[Figure]:
    # 使用料金 is a line beside a basic charge, and without one is the whole.
    wholes = [
        replace(f, key="total", label=Label("total", MIXED_TOTAL_RANK, is_guess="basic" in slip.by_key))
        for f in slip.by_key.get("volumetric", ())
        if "使用料金" in f.header and f.label.is_known
    ]
    totals = [f for f in (*slip.by_key.get("total", ()), *wholes) if f.value == int(f.value)]
    for net, tax in product(slip.of("total_before_tax"), slip.of("tax")):
        gross = net.value + tax.value
        if is_tax_upon(tax.value, net.value) and not any(f.value == gross for f in totals):
            totals.append(replace(net, key="total", value=gross, text=str(gross), header="", box=None))
    # ガス料金 over 消費税 over 合計 is before tax.
    grosses = {f.value for f in totals[:_MOST_TOTALS]}
    totals = [f for f in totals[:_MOST_TOTALS] if not _is_before_tax(slip, f, grosses)]
    gas = [f for f in totals if f.is_plain and f.label.rank < MIXED_TOTAL_RANK]
    if gas and not slip.is_picture:
        return likeliest(gas)[:MOST_CANDIDATES]
    others = [
        replace(f, key="total", label=Label("total", MIXED_TOTAL_RANK, is_guess=True))
        for f in slip.by_key.get("", ())
        if f.header or (not totals and re.search("[円¥]", f.text))
        if f.is_own and f.value == int(f.value) and sense(f) not in (*ITEMS, *TAKEN_OFF)
    ]
    # A 小計 that another amount is a tenth more than is before tax, though the tax was not read.
    amounts = {f.value for f in (*totals, *slip.loose())}
    others = [
        f
        for f in others
        if not any(is_tax_upon(yen - f.value, f.value) for yen in amounts)
        or any(is_tax_in(t.value, f.value) for t in slip.of("tax"))
    ]
    if gas or any(f.is_plain and f.label.rank < PAID_RANK for f in totals):
        # Beside a better label, a total is the gas charge only if the lines add up to it.
        least = MIXED_TOTAL_RANK if gas else PAID_RANK
        totals = [
            replace(f, label=f.label._replace(is_guess=True)) if f.label.rank >= least else f for f in totals
        ]
    return each_once([*likeliest(totals)[:MOST_CANDIDATES], *others[:MOST_TERMS]])


def _is_before_tax(slip: Candidates, total: Figure, grosses: set[Amount]) -> bool:
    """Tell whether it, perhaps with some items, and the tax upon them come to another total."""
    nets = {g - t.value for g in grosses for t in slip.of("tax") if is_tax_upon(t.value, g - t.value)}
    if total.value in nets or not nets or total.label.rank >= MIXED_TOTAL_RANK:
        return total.value in nets
    terms = [f for f in terms_of(slip, total, with_items=True, with_lines=False) if f.is_own]
    is_net = any(total.value + sum(map(signed, chosen)) in nets for chosen in subsets(terms))
    return is_net and not any(is_tax_in(t.value, total.value) for t in slip.of("tax"))


def add_invoice_total(slip: Candidates, reading: Reading) -> None:
    """Find what is asked for beside the gas charge, and the items between the two."""
    charge = reading.figures["total"]
    totals = (*slip.by_key.get("invoice_total", ()), *slip.by_key.get("total", ()))
    mixed = [f for f in totals if f.key == "invoice_total" or f.label.rank >= MIXED_TOTAL_RANK]
    mixed = [f for f in mixed if f.box != charge.box and f.cost < FAR and not f.label.is_guess]
    if charge.label.rank >= MIXED_TOTAL_RANK and not charge.label.is_guess:
        mixed = [f for f in mixed if f.label.rank < PAID_RANK and f.value != charge.value]
    mixed = [f for f in mixed if f.is_corrected] or [f for f in mixed if f.block is not Whose.ANOTHER_TIME]
    asked = likeliest([f for f in mixed if f.label.rank < PAID_RANK] or mixed)
    if not asked:
        return
    used = {f.box for f in (*reading.figures.values(), *reading.items)}
    terms = [
        f
        for f in terms_of(slip, asked[0], with_items=True, with_lines=False)
        if f.box not in used or not f.box
    ]
    # A 小計 that repeats the charge is no item beside it.
    terms = [f for f in terms if f.box != charge.box and not _repeats(f, charge)]
    for total in sorted(asked[:MOST_CANDIDATES], key=lambda f: -f.value):
        unknown = 1 if slip.is_picture else MOST_SUMMED
        for chosen in subsets([f for f in terms if f.box != total.box], unknown):
            if charge.value + sum(map(signed, chosen)) == total.value:
                reading.figures["invoice_total"] = total
                reading.holds |= {"sum"} if chosen else set()
                add_terms(reading, chosen)
                return
        # Where the lines are before tax, so is an item.
        for item in (f for f in terms if reading.added_tax and not f.key and sense(f) is Meaning.ADDED):
            if is_tax_upon(total.value - charge.value - item.value, item.value):
                reading.figures["invoice_total"] = total
                add_terms(reading, [replace(item, value=total.value - charge.value)])
                return
    if "lines" in reading.holds and charge.label.rank < MIXED_TOTAL_RANK and not slip.is_picture:
        # An amount needs no label to be the one item that makes up the total.
        for f in (
            f for f in slip.money if f.box not in used and not f.header and re.search("[円¥]$|^¥", f.text)
        ):
            if f.value > 0 and charge.value + f.value == asked[0].value:
                reading.figures["invoice_total"] = asked[0]
                reading.items.append(replace(f, key="", header="その他"))
                return
    if (
        asked[0].block is Whose.ANOTHER_TRADE
        and not GRAND_TOTAL.search(asked[0].header)
        and "請求" not in asked[0].header
    ):
        return
    if charge.label.rank >= MIXED_TOTAL_RANK and "lines" not in reading.holds:
        return
    items = [f for f in terms if f.key in (*ITEM_KEYS, "discount") or sense(f) in ITEMS]
    reading.fails["sum"] = (charge, *items, asked[0])
    reading.figures["invoice_total"] = asked[0]
    add_terms(reading, items)


def _repeats(figure: Figure, charge: Figure) -> bool:
    return figure.value == charge.value and not figure.key and figure.is_own and is_untold(figure.header)


def add_tax(slip: Candidates, reading: Reading) -> None:
    charge, taxes = reading.figures["total"], slip.of("tax")
    if tax := next((t for t in taxes if is_tax_in(t.value, charge.value)), None):
        reading.holds.add("tax")
        # A picture's tax that is a yen out may be misread.
        if not slip.is_picture or any(tax.value == charge.value * p // (100 + p) for p in TAX_PERCENTS):
            reading.figures["tax"] = tax
        if any(net.value + tax.value == charge.value for net in slip.of("total_before_tax")) and charge.box:
            reading.holds.add("sum")
        return
    # It may be the whole invoice's, less the items that bear none.
    terms = [
        *reading.items,
        *(reading.figures[k] for k in (*ITEM_KEYS, "discount") if k in reading.figures),
    ]
    sums = {charge.value + sign * sum(map(signed, chosen)) for chosen in subsets(terms) for sign in (1, -1)}
    sums |= {reading.figures.get("invoice_total", charge).value}
    sums |= {
        f.value
        for f in slip.all
        if f.key in ("", "total", "invoice_total") and f.is_own and f.value > charge.value
    }
    if (tax := slip.sole("tax")) and not any(is_tax_in(tax.value, yen) for yen in sums):
        reading.fails["tax"] = (charge, tax)
        if not slip.is_picture:
            reading.figures["tax"] = tax


def stray_taxes(slip: Candidates, reading: Reading) -> list[Figure]:
    """Return the taxes that are of no amount on the slip, nor the sum or a part of its other taxes."""
    taxes = each_once(f for f in slip.plain("tax") if not f.cost)
    amounts = {reading.figures["total"].value}
    amounts |= {f.value for f in slip.all if f.key in ("", *_TAXED) and isinstance(f.value, int | Decimal)}
    others = {f.value for f in slip.all if f.key == "tax"}
    sums = {a + sign * b for a, b in permutations(others, 2) for sign in (1, -1)}
    return [
        tax
        for tax in taxes
        if not any(is_tax_upon(other, tax.value) for other in others)  # It is the amount that is taxed.
        if tax.value and tax.value not in (*sums, *TAX_PERCENTS)
        if not any(is_tax_in(tax.value, yen) or is_tax_upon(tax.value, yen) for yen in amounts)
    ]


def take_items_out(reading: Reading) -> None:
    """Where the lines and the items add up to one total, the gas charge is what the items leave."""
    total = reading.figures["total"]
    items = [f for f in reading.items if sense(f) in ITEMS]
    items += [reading.figures[key] for key in ITEM_KEYS if key in reading.figures]
    if any(not f.key and is_untold(f.header) for f in reading.items):
        if "invoice_total" not in reading.figures:
            reading.figures.pop("tax", None)
        return  # What is left might not be gas, nor the tax the gas's.
    if (
        items
        and "lines" in reading.holds
        and reading.figures.get("invoice_total", total).value == total.value
    ):
        gas = total.value - sum(map(signed, items))
        if tax := reading.added_tax:
            # The items are before tax too, and take what is left of it.
            net = gas - tax
            gas = net + net * round(100 * tax / (total.value - tax)) // 100
            if (last := items[-1]) in reading.items:
                more = total.value - gas - sum(map(signed, items))
                reading.items[reading.items.index(last)] = replace(last, value=last.value + more)
        reading.figures["invoice_total"] = replace(total, key="invoice_total")
        reading.figures["total"] = replace(total, value=gas, label=total.label._replace(rank=0))
        if "tax" in reading.figures and not is_tax_in(reading.figures["tax"].value, gas):
            del reading.figures["tax"]


def stray_totals(slip: Candidates, reading: Reading) -> list[Figure]:
    """Return the totals that are not the charge, what is asked for, or a sum on the way to either."""
    charge = reading.figures["total"]
    asked = reading.figures.get("invoice_total", charge)
    others = [f for f in slip.plain("total", "invoice_total") if f.value not in (charge.value, asked.value)]
    if not others or (asked.is_corrected and asked is not charge):
        return []
    used = [*reading.items, *(f for k, f in reading.figures.items() if k in (*LINE_KEYS, *ITEM_KEYS))]
    parts = {sum(map(signed, chosen)) for chosen in subsets(used, MOST_SUMMED)}
    sums = {
        start + sign * yen for start in (0, charge.value, asked.value) for yen in parts for sign in (1, -1)
    }
    sums |= {yen - tax.value for yen in sums for tax in slip.of("tax")}
    sums |= {f.value for f in slip.all if f.key in ("basic", "volumetric", "late_price")}
    boxes = {f.box for f in (*used, *(f for k, f in reading.figures.items() if k == "volumetric"))}
    return [
        f
        for f in others
        if f.box not in boxes and not any(magnitude(f.value - yen) < 1 for yen in sums)
        if f.label.rank < PAID_RANK or f.header.endswith(("額", "計"))
        if "請求" in f.header or not is_tax_upon(charge.value - f.value, f.value)
    ]
