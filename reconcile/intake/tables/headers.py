"""Finds a table's header among title rows, and which column is which."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import NamedTuple

from reconcile.core.messages import Message, later_format
from reconcile.core.text import header_key, is_unit, narrow
from reconcile.intake.formats.cells import Merge, Row, cell_text, column_letters, is_blank
from reconcile.intake.tables.file_patterns import fits_file
from reconcile.intake.tables.labels import plainer_keys
from reconcile.intake.tables.left_out import Irrelevant
from reconcile.intake.tables.non_records import IDENTITY
from reconcile.intake.tables.schema import TABLE_FORMAT, Schema

OTHER_CHARGE, OTHER_DISCOUNT, IGNORE = "other_charge", "other_discount", "ignore"
_SPECIAL = (OTHER_CHARGE, OTHER_DISCOUNT, IGNORE)
HEADER_SEARCH_ROWS, TALLEST_HEADER = 200, 3
BY_USER = -1
# Above 使用量 or 単価, these make it another month's or another thing's.
_QUALIFIER = (
    r"前年度?(?:同[月期])?|[昨去]年度?|前期|[前先翌来]月|前々?回|次回|旧メータ|累計|平均|電[気力]|灯油|重油|[上下]*水道"
    r"|基準|税抜き?|予算|計画|見込み?|予[定測想]|目標|試算|参考|budget|plan|forecast"
)
QUALIFIED = re.compile(_QUALIFIER)
_QUALIFIERS = re.compile(
    rf"(?:.{{0,8}}(?:年度?|月|当初|修正))?(?:{_QUALIFIER})(?:分|実績|料金|検針|[額値代])?"
)
_ACTUAL = re.compile(r"(?:今回|[当今本](?:月|年度?|期))(?:分|実績)?|実績[額値]?|actual")
# Said in brackets after a header, these leave its meaning alone.
_ASIDE = re.compile(r"\s*[(\[](?:[台個基件]数?|立米|立方メートル|円単位|必須|任意|実績|当月|今回)[)\]]$")
_FIGURE = re.compile(r"(?:[RH¥\\]|令和|平成)?[-0-9][-0-9,./:年月日円m ~]*")
# A row with fewer cells is a title.
_LEAST_CELLS = 3
_FORMAT_LINE = re.compile(r"reconcile\b.*\bformat (\d{1,6})")


@dataclass(frozen=True)
class Renaming:
    """A user's own headers, values and constants. Headers and values are held by their comparison keys."""

    headers: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    constants: Mapping[str, object] = field(default_factory=dict)
    irrelevant: Irrelevant = field(default_factory=Irrelevant)
    # By the `company_key` of a utility or a header: whether the bills' month follows their reading month.
    months_follow: Mapping[str, bool] = field(default_factory=dict)
    # What is said of some files only, by their pattern. A later one outranks an earlier one.
    scoped: Mapping[str, "Renaming"] = field(default_factory=dict)

    def said_of(self, column: int, name: str) -> str | None:
        """Return what the user calls a column: by its place, or else by its header."""
        by_place = self.headers.get(header_key(by_position(column, name))) if self.headers else None
        return by_place or self.headers.get(header_key(name))

    def scopes_of(self, file: str) -> tuple[str, ...]:
        return tuple(pattern for pattern in self.scoped if fits_file(file, pattern))

    def for_file(self, file: str) -> "Renaming":
        """Return all that holds for one file."""
        found = replace(self, scoped={})
        for own in map(self.scoped.__getitem__, self.scopes_of(file)):
            # A field that is given another column here is no longer read from the column of other files.
            taken = set(own.headers.values()) - {OTHER_CHARGE, OTHER_DISCOUNT, IGNORE}
            found = replace(
                found,
                headers={**{h: key for h, key in found.headers.items() if key not in taken}, **own.headers},
                values={
                    key: {**found.values.get(key, {}), **own.values.get(key, {})}
                    for key in (*found.values, *own.values)
                },
                constants={**{k: v for k, v in found.constants.items() if k not in taken}, **own.constants},
                months_follow={**found.months_follow, **own.months_follow},
            )
        return found


class Header(NamedTuple):
    top: int
    height: int
    names: list[str]
    # For each key, its columns with their ranks, best first.
    claims: dict[str, list[tuple[int, int]]]
    # The keys whose columns are known only through a prefix or a remark.
    read_through: frozenset[str] = frozenset()

    def rivals(self) -> list[tuple[str, tuple[str, ...]]]:
        """Keys that several columns claim equally, with those columns. A department bears on no result."""
        found = []
        for key, claims in self.claims.items():
            best = [column for rank, column in claims if rank == claims[0][0]]
            if len(best) > 1 and key not in (OTHER_CHARGE, OTHER_DISCOUNT, "department"):
                found.append((key, tuple(f"{column_letters(c)}: {self.names[c]}" for c in best)))
        return found


class HeaderFinder:
    def __init__(
        self, schema: Schema, renaming: Renaming, given: Collection[str] = (), listed: Collection[str] = ()
    ) -> None:
        """`given` are keys that need no column, and `listed` those that a row with a name can look up."""
        self.schema, self.renaming, self._listed = schema, renaming, listed
        self.given = {*given, *renaming.constants}

    def unmet(self, header: Header, titled: Collection[str] = ()) -> list[Message]:
        return self.lacks({*header.claims, *titled})

    def lacks(self, keys: Collection[str]) -> list[Message]:
        """Return the columns that a table with these keys still needs."""
        listed = self._listed if any(key in keys for key in IDENTITY) else ()
        return self.schema.unmet({*keys, *self.given, *listed})

    def find(
        self, rows: Sequence[Row], merges: Sequence[Merge], will_do: Callable[[Header], bool] | None = None
    ) -> Header:
        """The first complete header, or else the one that comes nearest."""
        if self.renaming.headers and (bare := self.unheaded(rows)) and bare.claims:
            return bare
        candidates, taken = [], 0
        # Each run of rows is asked for by the headers that begin at it and above it.
        joined = cache(lambda top, height: self._joined(top, rows[top : top + height], merges))
        for top, row in enumerate(rows):
            if top < taken or all(map(is_blank, row)):
                continue
            stacked = self._stacked(top, rows[top : top + TALLEST_HEADER], joined)
            header = stacked or self.single(top, row)
            if header.claims and (will_do(header) if will_do else not self.unmet(header)):
                return header
            candidates.append(header)
            # Without the row that says 予算, the rows below it would pass a budget off as the bill.
            if stacked and len(stacked.claims) > 1 and any(map(is_qualifier, row[1:])):
                taken = top + stacked.height
        nothing = Header(0, 1, [], {})
        return max(candidates, key=lambda h: (len(h.claims), sum(map(bool, h.names))), default=nothing)

    def unheaded(self, rows: Sequence[Row]) -> Header | None:
        """Return a header of no height, which names columns by letter, if the table opens on a record."""
        for top, row in enumerate(rows):
            if len(cells := [cell for cell in row if not is_blank(cell)]) >= _LEAST_CELLS:
                if sum(not _is_words([cell]) for cell in cells) < _LEAST_CELLS:
                    return None
                names = [by_position(column) for column in range(max(map(len, rows[top:])))]
                return self._header(top, 0, names, [[name] for name in names])
        return None

    def single(self, top: int, row: Row) -> Header:
        names = [cell_text(cell).strip() for cell in row]
        return self._header(top, 1, names, [[name] for name in names])

    def _stacked(self, top: int, rows: Sequence[Row], joined: Callable[[int, int], Header]) -> Header | None:
        """The tallest header from here, whose first and last rows both bear on what is read."""
        if self.schema.name == "mapping":
            return None  # Its records are words, and may be its own headers, such as 区分.
        # A row with a figure is the first record, even if one of its words could be a header.
        height = next((at for at, row in enumerate(rows) if at and not _is_words(row)), len(rows))
        for tall in range(height, 1, -1):
            if all(map(is_blank, rows[tall - 1])):
                continue
            header, last_row = joined(top, tall), rows[tall - 1]
            claimed = [column for claims in header.claims.values() for _, column in claims]
            if not any(column < len(last_row) and not is_blank(last_row[column]) for column in claimed):
                continue
            shorter = joined(top, tall - 1)
            lower = joined(top + 1, tall - 1)
            if len(header.claims) >= len(shorter.claims) and header.claims != lower.claims:
                return header
        return None

    def _joined(self, top: int, rows: Sequence[Row], merges: Sequence[Merge]) -> Header:
        levels = spread(top, rows, merges)
        stacks = [list(dict.fromkeys(filter(None, stack))) for stack in zip(*levels, strict=True)]
        header = self._header(
            top, len(rows), [" ".join(stack) for stack in stacks], list(map(_readings, stacks))
        )
        for key, claims in header.claims.items():
            groups = [stacks[column][:-1] for _, column in claims]
            actual = [any(_ACTUAL.fullmatch(header_key(name)) for name in group) for group in groups]
            # The better name stands under one heading and the other under 実績: only the user can say.
            if groups[0] and not actual[0] and any(actual) and claims[0][0] != BY_USER:
                header.claims[key] = [(claims[0][0], column) for _, column in claims]
            # 実績 is the same thing as its 予算, so it is as sure as the surer of their names.
            elif actual[0]:
                budgets = (self.claim(stack[-1]) for stack in stacks if len(stack) > 1 and "予算" in stack[0])
                ranks = [claim[1] for claim in budgets if claim and claim[0] == key]
                claims[0] = (min([claims[0][0], *ranks]), claims[0][1])
        return header

    def _header(self, top: int, height: int, names: list[str], readings: list[list[str]]) -> Header:
        claims: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        through: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        said = self.renaming.headers if sum(map(bool, names)) > 1 else {}
        for column, options in enumerate(readings):
            if said and header_key(placed := by_position(column, names[column])) in said:
                options = [placed]
            known = {name: claim for name in options if 0 < len(name) < 200 and (claim := self.claim(name))}
            if not known:
                continue
            name = min(known, key=self.is_read_through)
            key, rank = known[name]
            if not self.is_read_through(name):
                claims[key].append((rank, column))
            # Joined to its heading, 予定 over 請求額 would pass for 予定請求額.
            elif plainer_keys(names[column]) or "予定" not in name:
                through[key].append((rank, column))
        # An exact header outranks these. Of two alike, such as 従量料金① and ②, neither is the whole.
        sole = {
            key: found
            for key, found in through.items()
            if key not in claims and len(dict(found)) == len(found)
        }
        claims.update(sole)
        for key in (IGNORE, *self.renaming.constants):
            claims.pop(key, None)
        ranked = {key: sorted(found) for key, found in claims.items()}
        return Header(top, height, names, ranked, frozenset(sole))

    def claim(self, name: str) -> tuple[str, int] | None:
        """Return the key that a label stands for, and the rank of the spelling that it has or comes to."""
        return self._exact(name) or self._through(name)

    def is_read_through(self, name: str) -> bool:
        """Tell whether a label is known only without a prefix or a remark, as ガス検針日 is."""
        return not self._exact(name) and bool(self._through(name))

    def _through(self, name: str) -> tuple[str, int] | None:
        # In a table of rates or of contracts, 当月 and ガス tell columns apart.
        if self.schema.name != "export":
            return None
        return next(filter(None, map(self.schema.by_header.get, plainer_keys(name))), None)

    def _exact(self, name: str) -> tuple[str, int] | None:
        key = self.renaming.headers.get(header_key(name))
        if key in self.schema.by_key or (key in _SPECIAL and self.schema.name == "export"):
            return key, BY_USER
        known = self.schema.by_header
        return known.get(header_key(name)) or known.get(_key_without_aside(name))


def by_position(column: int, header: str | None = None) -> str:
    """Return the mapping's name for a column: D列 in a table with no header, and else D列:日付 or D列:空欄.

    With its header in the name, a column that has moved is asked about again, and not misread.
    """
    return f"{column_letters(column)}列" + ("" if header is None else f":{header or '空欄'}")


@lru_cache(maxsize=8192)
def _key_without_aside(name: str) -> str:
    return header_key(_ASIDE.sub("", narrow(name)))


def is_qualifier(cell: object) -> bool:
    return isinstance(cell, str) and bool(_QUALIFIERS.fullmatch(header_key(cell[:100])))


def _is_words(row: Row) -> bool:
    return all(isinstance(cell, str) and not _FIGURE.fullmatch(narrow(cell)) for cell in row)


def spread(top: int, rows: Sequence[Row], merges: Sequence[Merge]) -> list[list[str]]:
    """A header's rows as text, with each heading over all the columns that it spans."""
    width = max(map(len, rows))
    levels = [[cell_text(cell).strip() for cell in row] + [""] * (width - len(row)) for row in rows]
    own = [list(level) for level in levels]
    for at, level in enumerate(levels[:-1]):
        spans = [merge for merge in merges if merge.top == top + at]
        for merge in spans:
            for column in range(merge.left + 1, min(merge.right + 1, width)):
                level[column] = level[merge.left]
        below = [any(stack) for stack in zip(*own[at + 1 :], strict=True)]
        for column in range(1, 0 if spans else width):
            starts_above = any(higher[column] for higher in own[: at + 1])
            if not starts_above and below[column] and below[column - 1]:
                level[column] = level[column - 1]
    return levels


def _readings(stack: list[str]) -> list[str]:
    """What a column's headings, from the top down, may be read as. The fullest comes first."""
    if len(stack) < 2:
        return stack
    if is_unit(stack[-1]):
        # In a table of discounts, "yen" is a header by itself.
        return [*(f"{name}({stack[-1].strip('()（）[]')})" for name in _readings(stack[:-1])), stack[-1]]
    upper, lowers = stack[0], _readings(stack[1:])
    joined = [name for lower in lowers for name in (upper + lower, lower + upper)]
    if len(stack) == 2 and _ACTUAL.fullmatch(header_key(stack[1])):
        return [*joined, upper]
    return joined if is_qualifier(upper) else [*joined, *lowers]


def require_known_format(titles: Sequence[Row], file: str) -> None:
    for cell in (cell for row in titles for cell in row):
        if isinstance(cell, str) and (line := _FORMAT_LINE.search(cell)) and int(line[1]) > TABLE_FORMAT:
            raise later_format(file, int(line[1]), TABLE_FORMAT)
