"""What every rule of an edition has: a name, a clause, and the bills that it is for.

The kinds of rule, with their arithmetic, are in `rating/rules/`.
"""

from collections.abc import Iterator
from typing import ClassVar, Literal

from reconcile.core.messages import Message
from reconcile.core.text import name_key
from reconcile.tariff.fields import Name, Terms

Key = tuple[str | int, ...]
Fault = tuple[Key, Message]


class Rule(Terms):
    # Its key in a tariff file, and whether that holds a list of rules, one rule, or just true.
    key: ClassVar[str]
    written_as: ClassVar[Literal["rows", "section", "flag"]] = "rows"
    # Rules apply in this order, and those of one kind in the file's.
    stage: ClassVar[int]
    is_discount: ClassVar[bool] = False

    name: Name = ""
    option: Name | None = None
    tables: tuple[Name, ...] = ()
    seasons: tuple[Name, ...] = ()
    plans: tuple[Name, ...] = ()
    clause: Name | None = None

    def serves(self, plan: str | None, season: str | None) -> bool:
        return (not self.plans or plan in self.plans) and (not self.seasons or season in self.seasons)

    def holds(self, options: frozenset[str], table: str | None) -> bool:
        return (not self.option or name_key(self.option) in options) and (
            not self.tables or table in self.tables
        )

    @property
    def options(self) -> dict[str, str]:
        """The options that it turns on, each with the name of the line that shows it."""
        return {name_key(self.option): self.name} if self.option else {}

    @property
    def spellings(self) -> dict[str, str]:
        """What an export may call its options: by their own names, or by those of their lines."""
        return {
            name: option for option, line in self.options.items() for name in (name_key(line), option) if name
        }

    @property
    def quantity(self) -> str | None:
        """The header of the contract quantity that it is worked on."""
        return None

    def faults(self) -> Iterator[Fault]:
        yield from ()

    def idle_keys(self) -> Iterator[str]:
        """Keys that would have no effect beside its others."""
        yield from ()
