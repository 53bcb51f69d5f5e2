"""A table's columns, defined once for the reader, the templates and the docs."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from reconcile.core.messages import Message, has, msg
from reconcile.core.text import narrow
from reconcile.intake.tables import dates, values

# Of every table that users keep. A title line such as "reconcile prices format 1" states it.
TABLE_FORMAT = 1

_UNIT = r"円|yen|m3|m3/h|m3/時|円/m3|円/t|円/トン|円/月|日|日間|個|台|時間|h|t|トン|%|税込み?|単位:円|単位:m3"
_UNITS = rf"(?:{_UNIT})(?:[・,、](?:{_UNIT}))*"
_BRACKETED_UNIT = re.compile(rf"[(\[〔【]{_UNITS}[)\]〕】]|税込み?$|m3$")
_NOISE = re.compile(r"[\s_\-・()\[\]〔〕【】*※.:ごおの御\u200b\ufeff]")


@lru_cache(maxsize=8192)
def header_key(header: str) -> str:
    """Equal for spellings of one header. 税抜 and 千円 stay, because they change what a column means."""
    name = re.sub(r"\s", "", narrow(header.replace("_x000D_", ""))).casefold()
    name = _NOISE.sub("", _BRACKETED_UNIT.sub("", name))
    return name.replace("様", "さま").replace("メーター", "メータ").replace("支払い", "支払")


def is_unit(header: str) -> bool:
    return bool(re.fullmatch(rf"[(\[]?{_UNITS}[)\]]?", narrow(header).casefold()))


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


@dataclass(frozen=True, eq=False)
class Schema:
    """Each need is a choice of columns, written "a | b + c"."""

    name: str
    columns: tuple[Column, ...]
    needs: tuple[str, ...]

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

    def unmet(self, keys: Collection[str]) -> list[Message]:
        needs = ([option.split(" + ") for option in need.split(" | ")] for need in self.needs)
        return [
            self._describe(need) for need in needs if not any(set(option) <= set(keys) for option in need)
        ]

    def _describe(self, options: list[list[str]]) -> Message:
        first, *others = (tuple(map(self.label, option)) for option in options)
        return msg("label.or", first=first, others=others[0]) if others else msg("label.plain", value=first)
