"""Finds a table's header among title rows, and which column is which."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from reconcile.core.messages import Message, later_format
from reconcile.core.text import header_key, is_unit, narrow
from reconcile.intake.formats.cells import Merge, Row, cell_text, column_letters, is_blank
from reconcile.intake.tables.schema import TABLE_FORMAT, Schema

OTHER_CHARGE, OTHER_DISCOUNT, IGNORE = "other_charge", "other_discount", "ignore"
_BY_USER = -1
# Above 使用量 or 単価, these make it another month's or another thing's.
_QUALIFIERS = re.compile(
    r"(前年(同[月期])?|[前先翌来]月|前々?回|次回|旧メータ|累計|平均|電気|灯油|水道|基準|税抜)(分|実績|料金|検針)?"
)
_FIGURE = re.compile(r"(?:[RH¥\\]|令和|平成)?[-0-9][-0-9,./:年月日円m ~]*")
_FORMAT_LINE = re.compile(r"reconcile\b.*\bformat (\d{1,6})")


@dataclass(frozen=True)
class Renaming:
    """A user's own headers, values and constants. Headers and values are held by their comparison keys."""

    headers: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    constants: Mapping[str, object] = field(default_factory=dict)


class Header(NamedTuple):
    top: int
    height: int
    names: list[str]
    # For each key, its columns with their ranks, best first.
    claims: dict[str, list[tuple[int, int]]]

    def rivals(self) -> list[tuple[str, tuple[str, ...]]]:
        """Keys that several columns claim equally, with those columns."""
        found = []
        for key, claims in self.claims.items():
            best = [column for rank, column in claims if rank == claims[0][0]]
            if len(best) > 1 and key not in (OTHER_CHARGE, OTHER_DISCOUNT):
                found.append((key, tuple(f"{column_letters(c)}: {self.names[c]}" for c in best)))
        return found


class HeaderFinder:
    def __init__(self, schema: Schema, renaming: Renaming, given: Collection[str] = ()) -> None:
        """`given` are keys that come from elsewhere, and so need no column."""
        self.schema, self.renaming = schema, renaming
        self._given = {*given, *renaming.constants}

    def unmet(self, header: Header) -> list[Message]:
        return self.schema.unmet({*header.claims, *self._given})

    def find(self, rows: Sequence[Row], merges: Sequence[Merge]) -> Header:
        """The first complete header, or else the one that comes nearest."""
        candidates = []
        for top, row in enumerate(rows):
            if all(map(is_blank, row)):
                continue
            below = rows[top + 1] if top + 1 < len(rows) else []
            header = self._double(top, row, below, merges) or self.single(top, row)
            if header.claims and not self.unmet(header):
                return header
            candidates.append(header)
        nothing = Header(0, 1, [], {})
        return max(candidates, key=lambda h: (len(h.claims), sum(map(bool, h.names))), default=nothing)

    def single(self, top: int, row: Row) -> Header:
        names = [cell_text(cell).strip() for cell in row]
        return self._header(top, 1, names, [[name] for name in names])

    def _double(self, top: int, upper_row: Row, lower_row: Row, merges: Sequence[Merge]) -> Header | None:
        width = max(len(upper_row), len(lower_row))
        upper, lower = (
            [cell_text(c).strip() for c in row] + [""] * (width - len(row)) for row in (upper_row, lower_row)
        )
        if not all(isinstance(cell, str) and not _FIGURE.fullmatch(narrow(cell)) for cell in lower_row):
            return None  # It is the first record, even if one of its words could be a header.
        spans = [merge for merge in merges if merge.top == top]
        for merge in spans:
            for column in range(merge.left + 1, min(merge.right + 1, width)):
                upper[column] = upper[merge.left]
        if not spans:
            for column in range(1, width):
                if not upper[column] and lower[column] and lower[column - 1]:
                    upper[column] = upper[column - 1]
        readings = [_readings(above, below) for above, below in zip(upper, lower, strict=True)]
        names = [
            f"{above} {below}".strip() if above != below else above
            for above, below in zip(upper, lower, strict=True)
        ]
        header = self._header(top, 2, names, readings)
        claimed = [column for claims in header.claims.values() for _, column in claims]
        lower_counts = any(lower[column] for column in claimed)
        adds = len(header.claims) >= len(self.single(top, upper_row).claims)
        return (
            header if lower_counts and adds and header.claims != self.single(top, lower_row).claims else None
        )

    def _header(self, top: int, height: int, names: list[str], readings: list[list[str]]) -> Header:
        claims: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        for column, options in enumerate(readings):
            claim = next(filter(None, (self._claim(name) for name in options if 0 < len(name) < 200)), None)
            if claim and claim[0] != IGNORE:
                claims[claim[0]].append((claim[1], column))
        for key in self.renaming.constants:
            claims.pop(key, None)
        return Header(top, height, names, {key: sorted(found) for key, found in claims.items()})

    def _claim(self, name: str) -> tuple[str, int] | None:
        key = self.renaming.headers.get(header_key(name))
        if key in self.schema.by_key or (key and self.schema.name == "export"):
            return key, _BY_USER
        return self.schema.by_header.get(header_key(name))


def _readings(upper: str, lower: str) -> list[str]:
    if not lower or not upper or upper == lower:
        return [upper or lower]
    if is_unit(lower):
        return [f"{upper}({lower.strip('()（）[]')})"]
    joined = [upper + lower, lower + upper]
    if header_key(lower) in ("今回", "当月", "今月"):
        return [*joined, upper]
    return joined if _QUALIFIERS.fullmatch(header_key(upper)) else [*joined, lower]


def require_known_format(titles: Sequence[Row], file: str) -> None:
    for cell in (cell for row in titles for cell in row):
        if isinstance(cell, str) and (line := _FORMAT_LINE.search(cell)) and int(line[1]) > TABLE_FORMAT:
            raise later_format(file, int(line[1]), TABLE_FORMAT)
