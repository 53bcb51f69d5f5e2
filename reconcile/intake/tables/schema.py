"""A table's columns, defined once for the reader, the templates and the docs."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from reconcile.core.messages import Message, has, msg
from reconcile.core.text import header_key
from reconcile.intake.tables import dates, values

# Of every table that users keep. A title line such as "reconcile prices format 1" states it.
TABLE_FORMAT = 1


class Column(NamedTuple):
    """Spellings are separated by spaces, the usual one first. Those after a `|` yield to those before it."""

    key: str
    parse: Callable[..., Any]
    spellings: str
    choices: tuple[str, ...] = ()

    @property
    def ranks(self) -> list[list[str]]:
        return [rank.split() for rank in self.spellings.split("|")]

    def header(self, lang: str) -> str:
        return self.spellings.split()[0] if lang == "ja" else self.key

    @property
    def is_date(self) -> bool:
        return self.parse in dates.NEED_DATE_SYSTEM

    @property
    def is_number(self) -> bool:
        return isinstance(self.parse, values.Number)

    @property
    def is_number_or_text(self) -> bool:
        return self.is_number or self.parse in (values.text, values.identifier)


@dataclass(frozen=True, eq=False)
class Schema:
    """Each need is a choice of columns, written "a | b + c"."""

    name: str
    columns: tuple[Column, ...]
    needs: tuple[str, ...]
    # It has no totals or notes, so a row that looks like one is a record too.
    only_records: bool = False

    @cached_property
    def by_key(self) -> dict[str, Column]:
        return {column.key: column for column in self.columns}

    @cached_property
    def by_header(self) -> dict[str, tuple[str, int]]:
        """The key and rank that a header stands for."""
        found = {header_key(column.key): (column.key, 0) for column in self.columns}
        for column in self.columns:
            for rank, spellings in enumerate(column.ranks):
                found.update({header_key(spelling): (column.key, rank) for spelling in spellings})
        return found

    def label(self, key: str) -> Message:
        return msg("label.column", ja=self.by_key[key].header("ja"), key=key)

    def help(self, key: str) -> Message:
        """A column that means the same in several tables is explained once."""
        own = f"column.{self.name}-{key}"
        return msg(own if has(own) else f"column.{key}")

    def must_be_filled(self, key: str) -> bool:
        return key in self.needs

    def unmet(self, keys: Collection[str]) -> list[Message]:
        needs = ([option.split(" + ") for option in need.split(" | ")] for need in self.needs)
        return [
            self._describe(need) for need in needs if not any(set(option) <= set(keys) for option in need)
        ]

    def _describe(self, options: list[list[str]]) -> Message:
        first, *others = (tuple(map(self.label, option)) for option in options)
        if not others:
            return msg("label.plain", value=first)
        return msg("label.or", first=first, others=tuple(label for option in others for label in option))
