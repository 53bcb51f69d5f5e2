"""A slip's figures by their keys, the likeliest first."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product

from reconcile.core.exact import Amount
from reconcile.intake.bills.volumes import movement
from reconcile.intake.documents.arithmetic.tax import is_tax_upon
from reconcile.intake.documents.labels import Label
from reconcile.intake.documents.pairs import Figure

# These bound the search, and the chance that some sum fits by accident.
MOST_CANDIDATES, _MOST_METERS, _MOST_LOOSE = 5, 20, 30
_MONEY = ("", "unit_price", "volumetric", "adjustment", "adjustment_amount", "subsidy", "subsidy_amount")


def likeliest(candidates: Iterable[Figure]) -> list[Figure]:
    """Return one figure for each value, the best placed first. Other blocks count only for want of any."""
    own = sorted(candidates, key=lambda f: (not f.is_own, f.cost + f.label.is_guess, f.label.rank))
    if any(figure.is_plain for figure in own):
        own = [figure for figure in own if figure.is_own]
    return each_once(own)


def each_once(figures: Iterable[Figure]) -> list[Figure]:
    found: dict[object, Figure] = {}
    for figure in figures:
        found.setdefault(figure.value, figure)
    return list(found.values())


class Candidates:
    def __init__(self, figures: Sequence[Figure], is_picture: bool) -> None:
        self.all, self.is_picture = figures, is_picture
        self.by_key: dict[str, list[Figure]] = {}
        for figure in figures:
            if not figure.label.is_foreign:
                self.by_key.setdefault(figure.key, []).append(figure)
        # ガス使用料 is the whole charge, or the line beside a basic charge.
        for f in self.by_key.get("total", ()) if "basic" in self.by_key else ():
            if re.search("[使利]用(?:料|金?額)", f.header) and "volumetric" not in self.by_key:
                self.by_key["volumetric"] = [
                    replace(f, key="volumetric", label=Label("volumetric", is_guess=True))
                ]
        self.by_key["tax"] = [*self.by_key.get("tax", ()), *self._added_taxes()]
        self.money = [f for key in _MONEY for f in self.by_key.get(key, ()) if f.is_own]
        self.meters = _metered(self.by_key.get("previous_index", ()), self.by_key.get("current_index", ()))

    def _added_taxes(self) -> list[Figure]:
        """Return the amounts, of any name, that are the tax upon one printed amount and make it a total."""
        amounts = {
            f.value for key in ("", "tax", "total", "total_before_tax") for f in self.by_key.get(key, ())
        }
        totals = {f.value for f in self.plain("total")}
        return [
            replace(f, key="tax", label=Label("tax", is_guess=True))
            for f in self.loose()
            if any(yen - f.value in amounts and is_tax_upon(f.value, yen - f.value) for yen in totals)
        ]

    def of(self, key: str) -> list[Figure]:
        return likeliest(self.by_key.get(key, ()))[:MOST_CANDIDATES]

    def loose(self) -> list[Figure]:
        """Return this bill's numbers that no known label is close to, each place once."""
        placed = {f.box for f in self.all if f.key and f.is_plain}
        own = (f for f in self.by_key.get("", ()) if f.is_own and f.box not in placed)
        return list({f.box: f for f in sorted(own, key=lambda f: bool(f.header))}.values())[:_MOST_LOOSE]

    def plain(self, *keys: str) -> list[Figure]:
        return [figure for key in keys for figure in self.by_key.get(key, ()) if figure.is_plain]

    def sole(self, key: str) -> Figure | None:
        plain = each_once(figure for figure in self.by_key.get(key, ()) if figure.is_plain)
        if len(plain) != 1:
            return None
        # In a table of prices, the first is no likelier than the others.
        same = (f for f in self.by_key[key] if f.header == plain[0].header and f.is_own)
        rivals = each_once(f for f in same if "." in f.text or are_level(f, plain[0]))
        return None if key in ("basic", "unit_price") and len(rivals) > 1 else plain[0]

    def to_report(self, key: str) -> Figure | None:
        """Return a line that no relation bears out. One that stands off from its label may be another's."""
        line = self.sole(key)
        return None if line and line.cost and key in ("basic", "volumetric", "unit_price") else line


def are_level(one: Figure, other: Figure) -> bool:
    return bool(one.box and other.box and one.box.is_level_with(other.box))


def _metered(befores: Sequence[Figure], nows: Sequence[Figure]) -> list[Amount]:
    """Return what each meter has moved by, where each has a row of its own."""
    moved = {
        (before.value, now.value): movement(before.value, now.value)
        for before, now in product(befores[:_MOST_METERS], nows[:_MOST_METERS])
        if all(f.is_own and f.label.is_known for f in (before, now))
        if before.box != now.box and before.page == now.page and are_level(before, now)
    }
    is_one_each = len(moved) == len({before for before, _ in moved}) == len({now for _, now in moved})
    return list(moved.values()) if is_one_each else []
