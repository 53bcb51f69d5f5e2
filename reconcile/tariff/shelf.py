"""Tariffs that are known by name before their files are read, so that a large library costs a run nothing."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from reconcile.tariff.terms import Edition


class Listing(NamedTuple):
    """What it takes to find a tariff."""

    utilities: Sequence[str]
    # Of the contract as a whole, the latest edition's own first.
    names: Sequence[str]
    # Each plan, with the names of its own.
    plans: Mapping[str, Sequence[str]]

    @classmethod
    def of(cls, family: Sequence[Edition]) -> "Listing":
        editions = sorted(family, key=lambda edition: edition.effective, reverse=True)
        plans: dict[str, list[str]] = {}
        for edition in editions:
            for plan in (*edition.plan_keys, *edition.plans):
                plans[plan] = list(dict.fromkeys([*plans.get(plan, ()), *edition.plans.get(plan, ())]))
        return cls(
            list(dict.fromkeys(name for e in editions for name in (e.utility, *e.utility_aliases))),
            list(dict.fromkeys(name for e in editions for name in (e.name, *e.aliases))),
            plans,
        )

    def spellings(self) -> Iterator[tuple[str, str | None]]:
        """Each name, with the plan that it stands for."""
        for name in self.names:
            yield name, None
            for plan in self.plans:
                yield name + plan, plan
                if plan.isdigit():
                    yield f"{name}{plan}種", plan
        yield from ((name, plan) for plan, names in self.plans.items() for name in names)


class Shelf(NamedTuple):
    listings: Mapping[str, Listing]
    # The editions of an id.
    read: Callable[[str], Sequence[Edition]]


NO_SHELF = Shelf({}, lambda _: ())
