"""The named readings of clauses that cannot be read for certain."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from reconcile.core.messages import ReconcileError, msg

# The default comes first.
READINGS: dict[str, tuple[str, str]] = {
    "split-table": ("printed", "thirty"),
    "closing-month": ("next-reading", "calendar"),
    "silent-changeover": ("end-date", "by-days"),
    "subsidy": ("tariff", "national"),
    "statistics": ("estimate", "vouched"),
}
# Keys of a changeover, each with the value to take where a tariff leaves it unstated.
Presumed = tuple[tuple[str, Hashable], ...]


class Assumptions(NamedTuple):
    alternatives: frozenset[str] = frozenset()
    # Only for the bills that hang on a question about it.
    changeover: Presumed = ()

    @classmethod
    def parse(cls, chosen: Mapping[str, str]) -> "Assumptions":
        for name, value in chosen.items():
            if value not in READINGS.get(name, ()):
                choices = tuple(f"{known}={'|'.join(values)}" for known, values in READINGS.items())
                raise ReconcileError(msg("option.assume", value=f"{name}={value}", choices=choices))
        return cls(frozenset(name for name, value in chosen.items() if value != READINGS[name][0]))

    def value(self, name: str) -> str:
        return READINGS[name][name in self.alternatives]

    def flipped(self, names: tuple[str, ...]) -> "Assumptions":
        return self._replace(alternatives=self.alternatives ^ frozenset(names))
