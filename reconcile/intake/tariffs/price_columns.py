"""Which of a table's columns has the unit prices that are billed. The header decides, or the user does."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, cast

from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.text import header_key, narrow
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tariffs.printed_cells import figure
from reconcile.intake.tariffs.printed_headings import BARE_MONTH, MONTH, Heading

# A line above the table answers the question, as in 使う列: 値引き後.
CHOICE_LABEL = "使う列"
_ITS_MONTH = re.compile(f"(?:{MONTH.pattern}|{BARE_MONTH.pattern})(?:検針)?分?の?")


class PriceColumn(NamedTuple):
    # Its header, which is also the answer that chooses it.
    name: str
    prices: tuple[str, ...]


class Candidate(NamedTuple):
    """A column that may have one month's unit prices."""

    at: int
    header: str
    says: Heading
    cells: tuple[object, ...]

    @property
    def is_sure(self) -> bool:
        return self.says.key == "unit_price" and not self.says.vague

    def is_like(self, other: "Candidate") -> bool:
        """Tell whether its figures are of the size of the other's."""
        pairs = [(figure(own), figure(cell)) for own, cell in zip(self.cells, other.cells, strict=True)]
        return any(price for _, price in pairs) and all(
            price <= 2 * own <= 4 * price for own, price in pairs if price
        )


def price_columns(error: ReconcileError) -> tuple[PriceColumn, ...]:
    """Return the columns to choose from, if that is why a notice was refused."""
    asked = (dict(fault.arguments) for fault in causes_of(error) if fault.key == "notices.which-column")
    return cast(tuple[PriceColumn, ...], next(asked, {}).get("candidates", ()))


def billed_column(candidates: Sequence[Candidate], chosen: Sequence[str], file: str) -> int:
    """Return the place of the one that the headers, or else the user's `chosen` names, single out."""
    rivals = _rivals(candidates)
    if len({tuple(map(figure, rival.cells)) for rival in rivals}) == 1:
        return rivals[0].at
    names = _names(rivals)
    keys = [header_key(name) for name in names]
    for choice in map(header_key, reversed(chosen)):
        fitting = [key for key in keys if key == choice] or [key for key in keys if choice in key]
        if len(fitting) == 1:
            return rivals[keys.index(fitting[0])].at
    columns = tuple(
        PriceColumn(name=name, prices=tuple(map(cell_text, rival.cells)))
        for name, rival in zip(names, rivals, strict=True)
    )
    shown = tuple(_shown(column) for column in columns)
    raise ReconcileError(
        msg(
            "notices.which-column",
            file=file,
            columns=shown,
            label=CHOICE_LABEL,
            last=names[-1],
            candidates=columns,
        )
    )


def _rivals(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Return those that no other's header outranks. Net prices come first, and then those with tax."""

    def rank(candidate: Candidate) -> tuple[bool, ...]:
        says = candidate.says
        return not says.net, not says.month, not says.tax, bool(says.before_tax)

    named = [c for c in candidates if c.says.key]
    sure = [c for c in named if c.is_sure or c.says.net] or named
    best = [c for c in sure if rank(c) == min(map(rank, sure))]
    # Tables work from left to right, so a plain price before an adjusted one is its base.
    adjusted = [c for c in best if c.says.adjusted]
    best = [c for c in best if c.says.adjusted or not adjusted or c.at > adjusted[0].at]
    if best[0].says.net:
        return best
    unclear = [c for c in candidates if c not in sure and c.is_like(best[0]) and not c.says.before_tax]
    return sorted([*best, *unclear], key=lambda candidate: candidate.at)


def _names(rivals: Sequence[Candidate]) -> list[str]:
    """Name each by its header less the month, so that one answer serves every month."""
    names = [" ".join(_ITS_MONTH.sub("", narrow(c.header)).split()) for c in rivals]
    counts = Counter(map(header_key, names))
    return [
        name if name and counts[header_key(name)] == 1 else f"{name} #{number}".strip()
        for number, name in enumerate(names, 1)
    ]


def _shown(column: PriceColumn) -> Message:
    return msg("notices.price-column", name=column.name, price=next(filter(None, column.prices), ""))
