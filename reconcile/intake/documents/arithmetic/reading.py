"""One choice of a slip's usage and charge, and the relations that hold under it."""

from dataclasses import dataclass, field
from itertools import product
from string import digits

from reconcile.core.exact import Amount
from reconcile.intake.documents.pairs import Figure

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
    "factor": 0.5,
}
# A reading must be better than the next by this much.
CLEAR = 0.7
_LIKELY_SEN = range(3_000, 100_000)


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
        cost -= CLEAR * 1.1 * self.figures["usage"].header.startswith(("今回", "今月", "当月"))
        return sum(map(_WORTH.__getitem__, self.holds)) - len(self.fails) - cost

    @property
    def is_usage_confirmed(self) -> bool:
        if self.figures["usage"].is_corrected or self.holds & {"indexes", "product"}:
            return True
        if "factor" in self.holds and not self.fails.keys() & {"indexes", "product"}:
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
