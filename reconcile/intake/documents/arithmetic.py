"""Chooses a slip's usage and charge: those under which its own sums hold. No tariff is looked at."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import combinations, product
from math import floor
from string import digits

from reconcile.core.exact import Amount, magnitude
from reconcile.core.text import header_key
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.intake.bills.volumes import movement
from reconcile.intake.documents.labels import PAID_RANK, Label, Whose
from reconcile.intake.documents.pairs import FAR, Figure

# What each relation that holds is worth, against a figure's `cost`.
_WORTH = {
    "indexes": 3,
    "product": 2,
    "lines": 3,
    "tax": 2,
    "sum": 2,
    "usage-twice": 0.5,
    "charge-twice": 0.5,
    "late": 1,
}
# A reading must be better than the next by this much.
_CLEAR = 0.7
_TAX_PERCENTS, _LATE_PERCENT = (10, 8), 3
# These bound the search, and the chance that some sum fits by accident.
_MOST_CANDIDATES, _MOST_TERMS, _MOST_SUMMED, _MOST_METERS = 5, 9, 4, 20
_LIKELY_SEN = range(3_000, 100_000)
_TAKEN_OFF = (Meaning.DISCOUNT, Meaning.DEDUCTED, Meaning.RECEIVED_EARLIER, Meaning.RECEIVED)
_ITEMS = (Meaning.ADDED, Meaning.OTHER_UTILITY, Meaning.DEDUCTED, Meaning.CARRIED_OVER, Meaning.BALANCE)
INDEXES = ("previous_index", "current_index", "removed_index", "installed_index")
_ITEM_KEYS = ("late_charge", "carried_late_charge", "estimate_settlement")
_OF_ONE_METER = "[旧新替換]"
_LINE_KEYS = ("adjustment_amount", "subsidy_amount", "discount")


@dataclass
class Reading:
    """One choice of the usage and the charge, with the figures that bear it out."""

    figures: dict[str, Figure]
    # Amounts on the way to a total that have no key of their own.
    items: list[Figure] = field(default_factory=list)
    holds: set[str] = field(default_factory=set)
    # The relations that fail although their figures are plainly there, each with those figures.
    fails: dict[str, tuple[Figure, ...]] = field(default_factory=dict)
    # The lines that are printed in several parts.
    parts: set[str] = field(default_factory=set)
    # The tax that is added to its lines, if they are before tax.
    added_tax: Amount = 0

    @property
    def score(self) -> float:
        cost = sum(f.cost + f.label.is_guess for f in (self.figures["usage"], self.figures["total"]))
        cost -= _CLEAR * 1.1 * self.figures["usage"].header.startswith(("今回", "今月", "当月"))
        return sum(map(_WORTH.__getitem__, self.holds)) - len(self.fails) - cost

    @property
    def is_usage_confirmed(self) -> bool:
        if self.figures["usage"].is_corrected or self.holds & {"indexes", "product"}:
            return True
        stated = (
            "lines" in self.holds
            and not self.fails.keys() & {"indexes", "product"}
            and self.figures.get("volumetric")
        )
        if stated and _is_only_divisor(self.figures["usage"].value, stated):
            return True
        return "usage-twice" in self.holds and not self.fails.keys() & {"indexes", "product"}

    @property
    def is_charge_confirmed(self) -> bool:
        """The tax fixes a charge only to about ten yen, so it can speak against one but not confirm it."""
        if self.figures["total"].is_corrected or self.holds & {"lines", "sum", "late"}:
            return True
        return "charge-twice" in self.holds and (
            "tax" in self.holds or not self.fails.keys() & {"lines", "tax"}
        )

    @property
    def contradiction(self) -> str | None:
        """The relation that fails while nothing else vouches for the figure that it is about."""
        if "indexes" in self.fails and "current_index" not in self.figures:
            return "indexes"
        if "repeats" in self.fails:
            return "repeats"
        is_vouched = self.figures["total"].is_corrected or self.holds & {"lines", "tax", "sum"}
        failed = (name for name in ("lines", "tax") if name in self.fails)
        return None if is_vouched else next(failed, None)


def likeliest(candidates: Iterable[Figure]) -> list[Figure]:
    """Return one figure for each value, the best placed first. Other blocks count only for want of any."""
    own = sorted(candidates, key=lambda f: (not f.is_own, f.cost + f.label.is_guess, f.label.rank))
    if any(figure.is_plain for figure in own):
        own = [figure for figure in own if figure.is_own]
    return _each_once(own)


def _each_once(figures: Iterable[Figure]) -> list[Figure]:
    found: dict[object, Figure] = {}
    for figure in figures:
        found.setdefault(figure.value, figure)
    return list(found.values())


class Arithmetic:
    def __init__(self, figures: Sequence[Figure], is_picture: bool) -> None:
        self._all, self._is_picture = figures, is_picture
        self._by_key: dict[str, list[Figure]] = {}
        for figure in figures:
            if not figure.label.is_foreign:
                self._by_key.setdefault(figure.key, []).append(figure)
        self._meters = _metered(self._by_key.get("previous_index", ()), self._by_key.get("current_index", ()))

    def _of(self, key: str) -> list[Figure]:
        return likeliest(self._by_key.get(key, ()))[:_MOST_CANDIDATES]

    def _sole(self, key: str) -> Figure | None:
        plain = _each_once(figure for figure in self._by_key.get(key, ()) if figure.is_plain)
        if len(plain) != 1:
            return None
        # In a table of prices, the first is no likelier than the others.
        same = (f for f in self._by_key[key] if f.header == plain[0].header and f.is_own)
        rivals = _each_once(f for f in same if "." in f.text or _are_level(f, plain[0]))
        return None if key in ("basic", "unit_price") and len(rivals) > 1 else plain[0]

    def _to_report(self, key: str) -> Figure | None:
        """Return a line that no relation bears out. One that stands off from its label may be another's."""
        line = self._sole(key)
        return None if line and line.cost and key in ("basic", "volumetric", "unit_price") else line

    def readings(self) -> list[Reading]:
        """Return the best reading, and after it any that is as good. None lacks a usage or a charge."""
        charges = self._charges()
        found = [self._reading(usage, charge) for usage in self._usages() for charge in charges]
        found = sorted(filter(self._is_admissible, found), key=lambda reading: -reading.score)
        best = [reading for reading in found if reading.score > found[0].score - _CLEAR]
        for reading in best:
            self._keep_what_disagrees(reading)
        return best

    def _keep_what_disagrees(self, reading: Reading) -> None:
        """A figure that is plainly this bill's is no decoy for failing the sums. It is checked, or asked."""
        figures, charge = reading.figures, reading.figures["total"]
        strays = self._stray_totals(reading)
        demands = [f for f in self._plain("total", "invoice_total") if f.label.rank >= MIXED_TOTAL_RANK]
        demands = _each_once(f for f in demands if "請求" in f.header)
        if strays and "sum" not in reading.fails:
            demand = next((f for f in strays if [f.value] == [d.value for d in demands]), None)
            if not (demand or self._is_picture or charge.is_corrected):
                reading.fails["repeats"] = (figures.get("invoice_total", charge), *strays)
            figures["invoice_total"] = demand or strays[0]
            reading.fails["sum"] = (charge, figures["invoice_total"])
        if self._is_picture:
            return
        usage = figures["usage"]
        named = {f.header for f in self._plain("usage") if f.value == usage.value}
        usages = [f for f in _each_once(self._plain("usage")) if f.header not in named]
        usages = [f for f in usages if not re.search(_OF_ONE_METER, f.header)]
        usages = [f for f in usages if f.label.whose or not usage.label.whose]
        if usages and len(self._meters) < 2 and sum(f.value for f in usages) != usage.value:
            reading.fails["repeats"] = (usage, *usages)
        taken = {f.box for f in (*figures.values(), *reading.items)}
        for key in ("volumetric", "unit_price", "discount"):
            line = self._to_report(key)
            is_free = line and line.value and line.value != charge.value and line.box not in taken
            if line and is_free and key not in reading.parts and (key == "unit_price" or key not in figures):
                figures[key] = line

    def _plain(self, *keys: str) -> list[Figure]:
        return [figure for key in keys for figure in self._by_key.get(key, ()) if figure.is_plain]

    def _stray_totals(self, reading: Reading) -> list[Figure]:
        """Return the totals that are not the charge, what is asked for, or a sum on the way to either."""
        charge = reading.figures["total"]
        asked = reading.figures.get("invoice_total", charge)
        others = [
            f for f in self._plain("total", "invoice_total") if f.value not in (charge.value, asked.value)
        ]
        if not others or (asked.is_corrected and asked is not charge):
            return []
        used = [*reading.items, *(f for k, f in reading.figures.items() if k in (*_LINE_KEYS, *_ITEM_KEYS))]
        parts = {sum(map(_signed, chosen)) for chosen in _subsets(used, _MOST_SUMMED)}
        sums = {
            start + sign * yen
            for start in (0, charge.value, asked.value)
            for yen in parts
            for sign in (1, -1)
        }
        sums |= {yen - tax.value for yen in sums for tax in self._of("tax")}
        sums |= {f.value for f in self._all if f.key in ("basic", "volumetric", "late_price")}
        boxes = {f.box for f in used}
        return [
            f
            for f in others
            if f.box not in boxes and not any(magnitude(f.value - yen) < 1 for yen in sums)
            if f.label.rank < PAID_RANK or f.header.endswith(("額", "計"))
            if "請求" in f.header or not _is_tax_upon(charge.value - f.value, f.value)
        ]

    def _usages(self) -> list[Figure]:
        stated = self._of("usage")
        if len(self._meters) > 1:
            whole = sum(self._meters)
            if printed := [f for f in self._by_key.get("usage", ()) if f.value == whole and f.is_own]:
                return likeliest(printed)
            if stated and {f.value for f in stated} == set(self._meters):
                return [replace(stated[0], value=whole, header="", text=str(whole), box=None, cost=FAR)]
        before, now = self._sole("previous_index"), self._sole("current_index")
        if (
            before
            and now
            and now.value >= before.value
            and not any(u.is_plain or u.value == now.value - before.value for u in stated)
        ):
            moved = now.value - before.value
            stated.append(replace(now, key="usage", value=moved, header="", text=str(moved), box=None))
        return stated

    def _charges(self) -> list[Figure]:
        # 使用料金 is a line beside a basic charge, and without one is the whole.
        wholes = [
            replace(f, key="total", label=Label("total", MIXED_TOTAL_RANK, is_guess="basic" in self._by_key))
            for f in self._by_key.get("volumetric", ())
            if "使用料金" in f.header and f.label.is_known
        ]
        totals = [f for f in (*self._by_key.get("total", ()), *wholes) if f.value == int(f.value)]
        for net, tax in product(self._of("total_before_tax"), self._of("tax")):
            gross = net.value + tax.value
            if _is_tax_upon(tax.value, net.value) and not any(f.value == gross for f in totals):
                totals.append(replace(net, key="total", value=gross, text=str(gross), header="", box=None))
        # ガス料金 over 消費税 over 合計 is before tax.
        grosses = {f.value for f in totals}
        totals = [f for f in totals if not self._is_before_tax(f, grosses)]
        gas = [f for f in totals if f.is_plain and f.label.rank < MIXED_TOTAL_RANK]
        if gas and not self._is_picture:
            return likeliest(gas)[:_MOST_CANDIDATES]
        others = [
            replace(f, key="total", label=Label("total", MIXED_TOTAL_RANK, is_guess=True))
            for f in self._by_key.get("", ())
            if f.header or (not totals and re.search("[円¥]", f.text))
            if f.is_own and f.value == int(f.value) and _meaning(f) not in (*_ITEMS, *_TAKEN_OFF)
        ]
        if gas or any(f.is_plain and f.label.rank < PAID_RANK for f in totals):
            # Beside a better label, a total is the gas charge only if the lines add up to it.
            least = MIXED_TOTAL_RANK if gas else PAID_RANK
            totals = [
                replace(f, label=f.label._replace(is_guess=True)) if f.label.rank >= least else f
                for f in totals
            ]
        return _each_once([*likeliest(totals)[:_MOST_CANDIDATES], *others[:_MOST_TERMS]])

    def _is_before_tax(self, total: Figure, grosses: set[Amount]) -> bool:
        """Tell whether it, perhaps with some items, and the tax upon them come to another total."""
        nets = {g - t.value for g in grosses for t in self._of("tax") if _is_tax_upon(t.value, g - t.value)}
        if total.value in nets or not nets or total.label.rank >= MIXED_TOTAL_RANK:
            return total.value in nets
        terms = [f for f in self._terms(total, with_items=True, with_lines=False) if f.is_own]
        is_net = any(total.value + sum(map(_signed, chosen)) in nets for chosen in _subsets(terms))
        return is_net and not any(_is_tax_in(t.value, total.value) for t in self._of("tax"))

    def _is_admissible(self, reading: Reading) -> bool:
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
        if any(f.is_plain for f in self._by_key.get("total", ())) and charge.label.is_guess:
            # It is what another trade's charge leaves of the total.
            if (
                "sum" in holds
                and charge.is_own
                and all(f.block is Whose.ANOTHER_TRADE for f in reading.items)
            ):
                return "lines" in holds or (bool(reading.items) and _meaning(charge) is Meaning.MONEY)
            return "lines" in holds and not any(_meaning(item) in _ITEMS for item in reading.items)
        return "lines" in holds or ("tax" in holds and usage.is_own and bool(charge.header) and charge.is_own)

    def _reading(self, usage: Figure, charge: Figure) -> Reading:
        reading = Reading({"usage": usage, "total": charge})
        self._indexes(reading)
        self._lines(reading)
        self._invoice(reading)
        self._tax(reading)
        _take_items_out(reading)
        if any(f.value == charge.value * (100 + _LATE_PERCENT) // 100 for f in self._of("late_price")):
            reading.holds.add("late")
        for name, figure, keys in (("usage", usage, ("usage",)), ("charge", charge, ("total", ""))):
            same = {
                (f.page, f.box) for key in keys for f in self._by_key.get(key, ()) if f.value == figure.value
            }
            if len(same) > 1 and figure.box:
                reading.holds.add(f"{name}-twice")
        return reading

    def _indexes(self, reading: Reading) -> None:
        usage = reading.figures["usage"]
        if len(self._meters) > 1 and sum(self._meters) == usage.value:
            reading.holds |= {"indexes"} if usage.box else set()
            return
        befores, nows = self._of("previous_index"), self._of("current_index")
        # In a picture, either label may be lost.
        loose = [f for f in self._by_key.get("", ()) if f.is_own and f.text.replace(",", "").isdigit()]
        pairs = [*product(befores, nows), *combinations(nows, 2), *combinations(nows[::-1], 2)]
        if self._is_picture and not any(f.is_corrected for f in (*befores, *nows)):
            pairs += [*product(befores, loose), *product(loose, nows)]
        exchanges = list(product(self._of("removed_index"), self._of("installed_index")))
        befores += self._of("installed_index") if not exchanges else []
        pairs += product(befores[len(self._of("previous_index")) :], nows)
        old_meters = [f for f in self._all if f.key == "usage" and any(word in f.header for word in "旧替換")]
        for before, now in pairs:
            named = {"previous_index": before, "current_index": now}
            ways = [(movement(before.value, now.value), named)]
            ways += [
                (
                    movement(before.value, off.value) + movement(on.value, now.value),
                    named | {"removed_index": off, "installed_index": on},
                )
                for off, on in exchanges
            ]
            # A meter's fractions may be printed, and are not billed.
            ways.append((floor(now.value) - floor(before.value), {}))
            ways += [(now.value - before.value + old.value, {}) for old in old_meters]
            for moved, used in ways:
                if (moved == usage.value and before.box != now.box) or (moved == usage.value and not now.box):
                    reading.figures |= used
                    reading.holds |= {"indexes"} if usage.box or usage.is_corrected else set()
                    return
        plain = [next((f for f in found if f.is_plain), None) for found in (nows, befores)]
        if plain[0] and plain[1]:
            reading.fails["indexes"] = (plain[0], plain[1], usage)
            sole = {key: figure for key in INDEXES if (figure := self._sole(key))}
            reading.figures |= sole if sole.keys() >= {*INDEXES[:2]} else {}

    def _volumetrics(self, usage: Amount) -> Iterator[tuple[Amount, dict[str, Figure], bool]]:
        """Yield each amount that the usage may come to, its figures, and whether a price gives it."""
        stated = self._of("volumetric")
        shifts: list[tuple[Amount, dict[str, Figure]]] = [(0, {})]
        for key in ("adjustment", "subsidy"):
            shifts += [
                (yen + (f.value if key == "adjustment" else -magnitude(f.value)), used | {key: f})
                # 原料費調整額 is as often the price as the amount.
                for f in (*self._of(key)[:2], *(replace(g, key=key) for g in self._of(f"{key}_amount")[:1]))
                for yen, used in shifts
            ]
        prices = self._of("unit_price") if usage else []
        worked = [((p.value + yen) * usage, used | {"unit_price": p}) for yen, used in shifts for p in prices]
        # A price needs no label to be the one that gives the stated amount exactly.
        loose = [
            f for f in self._all if f.key in ("", "volumetric") and f.is_own and usage > 1 and "." in f.text
        ]
        exact = {f.value * usage: {"unit_price": replace(f, key="unit_price")} for f in loose}
        for figure in stated:
            may_be_cut = not self._is_picture or isinstance(figure.value, int)
            fitting = (
                used for yen, used in worked if figure.value in (yen, floor(yen) if may_be_cut else yen)
            )
            used = next(fitting, exact.get(figure.value))
            yield figure.value, {"volumetric": figure} | (used or {}), used is not None
        for yen, used in worked:
            yield yen, used, True
        if not usage and not stated:
            yield 0, {}, True

    def _lines(self, reading: Reading) -> None:
        usage, charge = reading.figures["usage"], reading.figures["total"]
        volumetrics = list(self._volumetrics(usage.value))
        taxes = [0, *(t.value for t in self._of("tax") if _is_tax_upon(t.value, charge.value - t.value))]
        is_mixed = charge.label.rank >= MIXED_TOTAL_RANK
        terms = self._terms(charge, with_items=is_mixed)
        terms = [f for f in terms if not (2 * f.value == charge.value and f.header.endswith("計"))]
        for chosen in _subsets(terms):
            if self._is_picture and {"basic", "volumetric"} <= {f.key for f in chosen}:
                continue  # They are the lines of water or electricity, whose heading was not read.
            more = sum(map(_signed, chosen))
            for basic, (yen, used, is_priced), tax in product(self._of("basic"), volumetrics, taxes):
                if not self._comes_to(basic.value + yen + more, charge.value - tax, len(chosen)):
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
                self._add_terms(reading, (f if is_mixed else _by_volume(f, usage.value) for f in rest))
                if not is_priced and "volumetric" in lines:
                    self._note_product(reading)
                return
        if priced := next(
            (used for _, used, is_priced in volumetrics if is_priced and "volumetric" in used), None
        ):
            reading.figures |= priced
            reading.holds.add("product")
        else:
            self._note_product(reading)
        basic_line, other = self._sole("basic"), self._sole("volumetric") or self._sole("unit_price")
        if basic_line and other:
            reading.fails["lines"] = (basic_line, other, *(f for f in terms if f.key in _LINE_KEYS), charge)
        if not self._is_picture:
            sole = map(self._to_report, ("basic", "volumetric", "unit_price", "adjustment", *_LINE_KEYS))
            reading.figures = {figure.key: figure for figure in sole if figure} | reading.figures
        if is_mixed:
            self._add_terms(reading, (f for f in terms if f.is_own and _meaning(f) in _ITEMS))

    def _note_product(self, reading: Reading) -> None:
        price, stated, usage = self._sole("unit_price"), self._sole("volumetric"), reading.figures["usage"]
        if price and stated and usage.value:
            reading.fails["product"] = (price, usage, stated)
            if not self._is_picture and self._to_report("unit_price"):
                reading.figures["unit_price"] = price

    def _comes_to(self, exact: Amount, charge: Amount, terms: int) -> bool:
        """A picture's charge must be the sum cut to the yen, or a last digit could be misread unseen."""
        return floor(exact) == charge if self._is_picture else magnitude(exact - charge) < 1 + bool(terms)

    def _terms(self, total: Figure, with_items: bool, with_lines: bool = True) -> list[Figure]:
        """Return the amounts that may be added or taken off on the way to a total, the likeliest first."""

        def order(figure: Figure) -> int | None:
            meaning = _meaning(figure)
            if figure.label.whose is Whose.ANOTHER_TRADE and meaning is Meaning.DISCOUNT and with_items:
                return 3  # でんきセット割 may come off any part of the invoice.
            if "燃料費調整" in figure.header and not (with_items or figure.key):
                return 3  # It is electricity's word, which some use for gas.
            if figure.key in _ITEM_KEYS or (
                figure.key in ("", "total")
                and meaning in (*_ITEMS, Meaning.EARLIER_BILL, Meaning.RECEIVED_EARLIER)
            ):
                return (
                    1
                    if with_items and meaning not in (Meaning.EARLIER_BILL, Meaning.RECEIVED_EARLIER)
                    else 3
                    if with_items
                    else None
                )
            if not figure.is_own and (figure.label.is_foreign or figure.block is not total.block):
                return (
                    3
                    if with_items and figure.block is Whose.ANOTHER_TRADE and figure.key in ("", "total")
                    else None
                )
            if figure.key in _LINE_KEYS or (not figure.key and meaning is Meaning.DISCOUNT):
                return 0
            if figure.key in ("basic", "volumetric"):
                return 2 if with_lines else None
            return None if figure.key else 3

        near = (f for f in self._all if f.header and f.cost < FAR and f.box != total.box and f.value)
        ranked = sorted(((rank, f) for f in near if (rank := order(f)) is not None), key=lambda pair: pair[0])
        once: dict[object, Figure] = {}
        for rank, f in ranked:
            is_new = (f.value, f.header) not in once and (f.page, f.box or f.key) not in once
            if is_new and (rank < 3 or _is_money(f)):
                once[f.value, f.header] = once[f.page, f.box or f.key] = f
        return list(dict.fromkeys(once.values()))[:_MOST_TERMS]

    def _add_terms(self, reading: Reading, terms: Iterable[Figure]) -> None:
        for figure in terms:
            if (
                figure.key in (*_LINE_KEYS, *_ITEM_KEYS)
                and reading.figures.setdefault(figure.key, figure) is figure
            ):
                continue
            if figure.block is Whose.ANOTHER_TRADE and _meaning(figure) not in _ITEMS:
                figure = replace(figure, header="電気・水道料金")  # Only its block's heading says what it is.
            if all(figure.box != item.box for item in reading.items):
                reading.items.append(figure)

    def _invoice(self, reading: Reading) -> None:
        """Find what is asked for beside the gas charge, and the items between the two."""
        charge = reading.figures["total"]
        totals = (*self._by_key.get("invoice_total", ()), *self._by_key.get("total", ()))
        mixed = [f for f in totals if f.key == "invoice_total" or f.label.rank >= MIXED_TOTAL_RANK]
        mixed = [f for f in mixed if f.box != charge.box and f.cost < FAR and not f.label.is_guess]
        if charge.label.rank >= MIXED_TOTAL_RANK and not charge.label.is_guess:
            mixed = [f for f in mixed if f.label.rank < PAID_RANK and f.value != charge.value]
        mixed = [f for f in mixed if f.is_corrected] or [
            f for f in mixed if f.block is not Whose.ANOTHER_TIME
        ]
        asked = likeliest([f for f in mixed if f.label.rank < PAID_RANK] or mixed)
        if not asked:
            return
        used = {*reading.figures.values(), *reading.items}
        terms = [f for f in self._terms(asked[0], with_items=True, with_lines=False) if f not in used]
        # A 小計 that repeats the charge is no item beside it.
        terms = [f for f in terms if f.box != charge.box and not _repeats(f, charge)]
        for total in sorted(asked[:_MOST_CANDIDATES], key=lambda f: -f.value):
            unknown = 1 if self._is_picture else _MOST_SUMMED
            for chosen in _subsets([f for f in terms if f.box != total.box], unknown):
                if charge.value + sum(map(_signed, chosen)) == total.value:
                    reading.figures["invoice_total"] = total
                    reading.holds |= {"sum"} if chosen else set()
                    self._add_terms(reading, chosen)
                    return
        if charge.label.rank >= MIXED_TOTAL_RANK and "lines" not in reading.holds:
            return
        items = [f for f in terms if f.key in (*_ITEM_KEYS, "discount") or _meaning(f) in _ITEMS]
        reading.fails["sum"] = (charge, *items, asked[0])
        reading.figures["invoice_total"] = asked[0]
        self._add_terms(reading, items)

    def _tax(self, reading: Reading) -> None:
        charge, taxes = reading.figures["total"], self._of("tax")
        if tax := next((t for t in taxes if _is_tax_in(t.value, charge.value)), None):
            reading.holds.add("tax")
            # A picture's tax that is a yen out may be misread.
            if not self._is_picture or any(tax.value == charge.value * p // (100 + p) for p in _TAX_PERCENTS):
                reading.figures["tax"] = tax
            if (
                any(net.value + tax.value == charge.value for net in self._of("total_before_tax"))
                and charge.box
            ):
                reading.holds.add("sum")
            return
        # It may be the whole invoice's, less the items that bear none.
        terms = [
            *reading.items,
            *(reading.figures[k] for k in (*_ITEM_KEYS, "discount") if k in reading.figures),
        ]
        sums = {
            charge.value + sign * sum(map(_signed, chosen)) for chosen in _subsets(terms) for sign in (1, -1)
        }
        sums |= {reading.figures.get("invoice_total", charge).value}
        if (tax := self._sole("tax")) and not any(_is_tax_in(tax.value, yen) for yen in sums):
            reading.fails["tax"] = (charge, tax)
            if not self._is_picture:
                reading.figures["tax"] = tax


def _is_only_divisor(usage: Amount, volumetric: Figure) -> bool:
    """Tell whether it gives a unit price in whole sen, as no usage does that it could be a misreading of."""
    if usage != int(usage) or "." not in volumetric.text:
        return False
    text, sen = str(int(usage)), volumetric.value * 100
    near = {
        int(text[:at] + digit + text[at + gone :] or 0)
        for at, digit, gone in product(range(len(text) + 1), ("", *digits), (0, 1))
    }
    return {n for n in near if n and sen % n == 0 and int(sen) // n in _LIKELY_SEN} == {usage}


def is_untold(header: str) -> bool:
    """Tell whether an item's words leave unsaid how it counts."""
    return _meaning_of(header) in (Meaning.UNKNOWN, Meaning.NO_ITEM, Meaning.MONEY)


def _by_volume(line: Figure, usage: Amount) -> Figure:
    """Name a line of the gas charge that has no key, if it is so much for each m³."""
    if line.key or not usage or line.value * 100 % usage:
        return line
    if re.search("原料|燃料|スライド|変動|(?<!端数)調整", line.header):
        return replace(line, key="adjustment_amount")
    is_off = _signed(line) < 0 and not line.value * 2 % usage and _meaning(line) not in _ITEMS
    return replace(line, key="discount") if is_off and not re.search("割|端数", line.header) else line


def _repeats(figure: Figure, charge: Figure) -> bool:
    return figure.value == charge.value and not figure.key and figure.is_own and is_untold(figure.header)


def _are_level(one: Figure, other: Figure) -> bool:
    return bool(one.box and other.box and one.box.is_level_with(other.box))


def _metered(befores: Sequence[Figure], nows: Sequence[Figure]) -> list[Amount]:
    """Return what each meter has moved by, where each has a row of its own."""
    moved = {
        (before.value, now.value): movement(before.value, now.value)
        for before, now in product(befores[:_MOST_METERS], nows[:_MOST_METERS])
        if all(f.is_own and f.label.is_known for f in (before, now))
        if before.box != now.box and before.page == now.page and _are_level(before, now)
    }
    is_one_each = len(moved) == len({before for before, _ in moved}) == len({now for _, now in moved})
    return list(moved.values()) if is_one_each else []


def may_be_item(figure: Figure) -> bool:
    """Tell whether it may be an amount other than gas."""
    if Whose.ANOTHER_TRADE in (figure.block, figure.label.whose):
        return True
    is_unnamed = (
        not figure.key and figure.is_own and bool(figure.header and figure.value) and _is_money(figure)
    )
    return is_unnamed or figure.key in _ITEM_KEYS


def _take_items_out(reading: Reading) -> None:
    """Where the lines and the items add up to one total, the gas charge is what the items leave."""
    total = reading.figures["total"]
    items = [f for f in reading.items if _meaning(f) in _ITEMS]
    items += [reading.figures[key] for key in _ITEM_KEYS if key in reading.figures]
    if any(not f.key and is_untold(f.header) for f in reading.items):
        return  # What is left might not be gas.
    if items and "lines" in reading.holds and "invoice_total" not in reading.figures:
        gas = total.value - sum(map(_signed, items))
        if tax := reading.added_tax:
            # The items are before tax too, and take what is left of it.
            net = gas - tax
            gas = net + net * round(100 * tax / (total.value - tax)) // 100
            if (last := items[-1]) in reading.items:
                more = total.value - gas - sum(map(_signed, items))
                reading.items[reading.items.index(last)] = replace(last, value=last.value + more)
        reading.figures["invoice_total"] = replace(total, key="invoice_total")
        reading.figures["total"] = replace(total, value=gas, label=total.label._replace(rank=0))
        if "tax" in reading.figures and not _is_tax_in(reading.figures["tax"].value, gas):
            del reading.figures["tax"]


def _subsets(terms: Sequence[Figure], unknown: int = 1) -> Iterator[tuple[Figure, ...]]:
    """Yield the smallest first, each with at most so many amounts whose words do not say what they are."""
    for size in range(min(len(terms), _MOST_SUMMED) + 1):
        for chosen in combinations(terms, size):
            if (
                sum(not f.key and _meaning(f) in (Meaning.UNKNOWN, Meaning.NO_ITEM) for f in chosen)
                <= unknown
            ):
                yield chosen


def _meaning(figure: Figure) -> Meaning:
    return _meaning_of(figure.header)


@lru_cache(maxsize=4096)
def _meaning_of(header: str) -> Meaning:
    return meaning_of(header_key(header))


def _is_money(figure: Figure) -> bool:
    return _meaning(figure) is not Meaning.NO_ITEM or "円" in figure.text


def _signed(figure: Figure) -> Amount:
    is_off = figure.key in ("discount", "subsidy_amount") or _meaning(figure) in _TAKEN_OFF
    amount: Amount = figure.value
    return -magnitude(amount) if is_off else amount


def _is_tax_upon(tax: Amount, net: Amount) -> bool:
    return tax > 0 and any(magnitude(net * percent - tax * 100) < 110 for percent in _TAX_PERCENTS)


def _is_tax_in(tax: Amount, gross: Amount) -> bool:
    return any(
        magnitude(gross * percent - tax * (100 + percent)) < 100 + percent for percent in _TAX_PERCENTS
    )
