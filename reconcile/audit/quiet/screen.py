"""Which supplies' earlier bills must be held. Of the others, only the usages are kept."""

from array import array
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import compress

from reconcile.audit.across.continuity import months_present
from reconcile.audit.quiet.outline import Outline, outline_of, supply_of
from reconcile.audit.results import Result
from reconcile.audit.usage.readings import Group, Usages
from reconcile.audit.usage.screen import may_be_flagged
from reconcile.core.exact import Amount
from reconcile.intake.bills.bill import Bill
from reconcile.rating.library import Ruling


class _Chain:
    """A supply's plain bills, from this run's backwards, each ending where the later one began."""

    __slots__ = ("index", "ruling", "seam", "usages")

    def __init__(self, ruling: Ruling, seam: str, index: Amount | None, usage: float) -> None:
        self.ruling, self.seam, self.index, self.usages = ruling, seam, index, array("d", [usage])


def screen(
    own: Sequence[Result], earlier: Sequence[Outline], others: Sequence[Bill]
) -> tuple[set[str], Usages]:
    """The supplies to hold, and the usages of the quiet ones, this run's among them.

    `earlier` are oldest first. `others` are the earlier bills that have no outline, and are held anyway.
    """
    held = set(map(supply_of, others))
    chains = _chains(own, held)
    for outline in reversed(earlier):
        _lengthen(chains, outline, held)
    held.update(_on_shared_invoices(earlier, others, held))
    groups = _grouped(chains, held)
    usages = _usages(groups, chains)
    rows = len(own) + len(others) + sum(len(outline.supplies) for outline in earlier)
    for group, place in may_be_flagged(usages, rows - sum(map(len, usages.values()))):
        held.add(groups[group][place])
    months = months_present(result.bill for result in own)
    for (_, read_in), supplies in groups.items():
        # The contract list and the check for stops ask who was billed in the run's own months.
        held.update(() if months.isdisjoint(read_in[:-1]) else supplies)
    for outline in earlier:
        held.update(_one_of_each_kind(outline, held))
    return held, _usages(_grouped(chains, held), chains)


def _chains(own: Sequence[Result], held: set[str]) -> dict[str, _Chain]:
    outline, chains = outline_of(own), dict[str, _Chain]()
    rows = zip(own, outline.supplies, outline.seams, outline.previous_indexes, outline.usages, strict=True)
    for result, supply, seam, index, usage in rows:
        if seam and result.ruling and supply not in chains:
            chains[supply] = _Chain(result.ruling, seam.before, index, usage)
        else:
            held.add(supply)
    return chains


def _lengthen(chains: dict[str, _Chain], outline: Outline, held: set[str]) -> None:
    columns = (outline.seams, outline.previous_indexes, outline.current_indexes, outline.usages)
    rows = zip(outline.supplies, map(chains.get, outline.supplies), *columns, strict=True)
    for supply, later, seam, previous, current, usage in rows:
        if later and seam and seam.after == later.seam and current == later.index:
            later.seam, later.index = seam.before, previous
            later.usages.append(usage)
        else:
            held.add(supply)


def _on_shared_invoices(earlier: Sequence[Outline], others: Sequence[Bill], held: set[str]) -> list[str]:
    """An invoice's tax is judged on all its lines."""
    numbered = [outline for outline in earlier if any(outline.invoices)]
    numbers = {bill.invoice_id for bill in others}
    for outline in numbered:
        numbers.update(compress(outline.invoices, map(held.__contains__, outline.supplies)))
    numbers.discard(None)
    return [s for each in numbered for s in compress(each.supplies, map(numbers.__contains__, each.invoices))]


def _grouped(chains: dict[str, _Chain], held: Collection[str]) -> dict[Group, list[str]]:
    """Those that are not held, and have an earlier bill."""
    alike: defaultdict[tuple[Ruling, int], list[str]] = defaultdict(list)
    for supply, own in chains.items():
        if supply not in held and len(own.usages) > 1:
            alike[own.ruling, len(own.usages)].append(supply)
    groups: defaultdict[Group, list[str]] = defaultdict(list)
    for (ruling, count), supplies in alike.items():
        groups[ruling.tariff.id, tuple(map(ruling.reading_month.shift, range(1 - count, 1)))] += supplies
    return groups


def _usages(groups: dict[Group, list[str]], chains: dict[str, _Chain]) -> Usages:
    """A chain runs backwards, so they are joined backwards and turned round at once."""
    return {
        group: array("d", b"".join([chains[supply].usages for supply in reversed(supplies)]))[::-1]
        for group, supplies in groups.items()
    }


def _one_of_each_kind(outline: Outline, held: set[str]) -> Collection[str]:
    """These stand for the quiet bills wherever one such bill says as much as many."""
    rows = zip(outline.kinds, outline.supplies, strict=True)
    return {kind: supply for kind, supply in rows if supply not in held}.values()
