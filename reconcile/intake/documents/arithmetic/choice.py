"""Chooses a slip's usage and charge: those under which its own sums hold. No tariff is looked at."""

import re
from collections.abc import Sequence

from reconcile.core.exact import magnitude
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.bills.money_headers import Meaning
from reconcile.intake.documents.arithmetic.candidates import (
    Candidates,
    each_once,
)
from reconcile.intake.documents.arithmetic.lines import add_lines
from reconcile.intake.documents.arithmetic.metering import add_indexes, usages
from reconcile.intake.documents.arithmetic.reading import CLEAR, Reading
from reconcile.intake.documents.arithmetic.terms import (
    ITEMS,
    sense,
)
from reconcile.intake.documents.arithmetic.totals import (
    add_invoice_total,
    add_tax,
    charges,
    stray_taxes,
    stray_totals,
    take_items_out,
)
from reconcile.intake.documents.arithmetic.unlabelled import named_by_arithmetic
from reconcile.intake.documents.labels import Whose
from reconcile.intake.documents.pairs import Figure

_LATE_PERCENT = 3
_OF_ONE_METER = "[旧新替換]"


def readings_of(figures: Sequence[Figure], is_picture: bool) -> list[Reading]:
    """Return the best reading, and after it any that is as good. None lacks a usage or a charge."""
    best = _best(Candidates(figures, is_picture))
    is_sure = len(best) == 1 and (
        "lines" in best[0].holds or best[0].figures["total"].label.rank < MIXED_TOTAL_RANK
    )
    if is_sure or any(f.is_corrected for f in figures) or not (named := named_by_arithmetic(figures)):
        return best
    again = _best(Candidates(named, is_picture))
    if len(again) != 1 or "product" in again[0].fails or (is_picture and "product" not in again[0].holds):
        return best
    return again if "lines" in again[0].holds or ("indexes" in again[0].holds and not best) else best


def _best(slip: Candidates) -> list[Reading]:
    totals = charges(slip)
    found = [_reading(slip, usage, charge) for usage in usages(slip) for charge in totals]
    found = sorted((r for r in found if _is_admissible(slip, r)), key=lambda reading: -reading.score)
    best = [reading for reading in found if reading.score > found[0].score - CLEAR]
    for reading in best:
        _keep_what_disagrees(slip, reading)
    return best


def _reading(slip: Candidates, usage: Figure, charge: Figure) -> Reading:
    reading = Reading({"usage": usage, "total": charge})
    add_indexes(slip, reading)
    add_lines(slip, reading)
    add_invoice_total(slip, reading)
    add_tax(slip, reading)
    take_items_out(reading)
    if any(f.value == charge.value * (100 + _LATE_PERCENT) // 100 for f in slip.of("late_price")):
        reading.holds.add("late")
    # Any price for each m³, such as the adjustment's, may be printed with what it comes to.
    amounts = {magnitude(f.value) for f in slip.money}
    prices = (f for f in slip.money if "." in f.text and f.value * 10 % 10)
    if (
        usage.value > 1
        and usage.is_plain
        and any(magnitude(f.value) * usage.value in amounts for f in prices)
    ):
        reading.holds.add("factor")
    for name, figure, keys in (("usage", usage, ("usage",)), ("charge", charge, ("total", ""))):
        same = {(f.page, f.box) for key in keys for f in slip.by_key.get(key, ()) if f.value == figure.value}
        if len(same) > 1 and figure.box:
            reading.holds.add(f"{name}-twice")
    return reading


def _is_admissible(slip: Candidates, reading: Reading) -> bool:
    """A figure with a doubtful label or in another block must be borne out."""
    usage, charge, holds = reading.figures["usage"], reading.figures["total"], reading.holds
    if usage.block is Whose.ANOTHER_TRADE and not (charge.is_own and {"product", "lines"} <= holds):
        return False
    if charge.block is Whose.ANOTHER_TRADE and charge.label.rank < MIXED_TOTAL_RANK:
        return False
    if not usage.is_plain and not holds & {"indexes", "product"}:
        return False
    if charge.is_plain:
        return True
    if any(f.is_plain for f in slip.by_key.get("total", ())) and charge.label.is_guess:
        # It is what another trade's charge leaves of the total.
        if "sum" in holds and charge.is_own and all(f.block is Whose.ANOTHER_TRADE for f in reading.items):
            return "lines" in holds or (bool(reading.items) and sense(charge) is Meaning.MONEY)
        return "lines" in holds and not any(sense(item) in ITEMS for item in reading.items)
    return "lines" in holds or ("tax" in holds and usage.is_own and bool(charge.header) and charge.is_own)


def _keep_what_disagrees(slip: Candidates, reading: Reading) -> None:
    """A figure that is plainly this bill's is no decoy for failing the sums. It is checked, or asked."""
    figures, charge = reading.figures, reading.figures["total"]
    strays = stray_totals(slip, reading)
    demands = [f for f in slip.plain("total", "invoice_total") if f.label.rank >= MIXED_TOTAL_RANK]
    demands = each_once(f for f in demands if "請求" in f.header)
    if strays and "sum" not in reading.fails:
        demand = next((f for f in strays if [f.value] == [d.value for d in demands]), None)
        if not (demand or slip.is_picture or charge.is_corrected):
            reading.fails["repeats"] = (figures.get("invoice_total", charge), *strays)
        figures["invoice_total"] = demand or strays[0]
        reading.fails["sum"] = (charge, figures["invoice_total"])
    if slip.is_picture:
        return
    usage = figures["usage"]
    named = {f.header for f in slip.plain("usage") if f.value == usage.value}
    others = [f for f in each_once(slip.plain("usage")) if f.header not in named]
    others = [f for f in others if not re.search(_OF_ONE_METER, f.header)]
    others = [f for f in others if f.label.whose or not usage.label.whose]
    if others and len(slip.meters) < 2 and sum(f.value for f in others) != usage.value:
        reading.fails["repeats"] = (usage, *others)
    if (taxes := stray_taxes(slip, reading)) and len(each_once(slip.plain("tax"))) > 1:
        figures["tax"] = taxes[0]
    taken = {f.box for f in (*figures.values(), *reading.items)}
    for key in ("volumetric", "unit_price", "discount"):
        line = slip.to_report(key)
        is_free = line and line.value and line.value != charge.value and line.box not in taken
        if line and is_free and key not in reading.parts and (key == "unit_price" or key not in figures):
            figures[key] = line
