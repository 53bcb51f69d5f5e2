"""Gives each line its own hidden key again, after a sort that left the keys where they were."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reconcile.core.note_keys import NoteKey
from reconcile.core.text import printable


class Seen(NamedTuple):
    """What a person sees on a line, written as a key would have it. None where the column is gone."""

    customer: str | None
    start: str | None
    end: str | None
    billed: str | None
    shown: int | None
    row: int | None
    # The reviewer's.
    words: tuple[str, str]


class _Alike(NamedTuple):
    """The places of lines, and of keys, that cannot be told apart by their looks."""

    lines: list[int]
    keys: list[int]


def _plain_id(customer: str) -> str:
    # Excel offers to turn ids into numbers, and people accept.
    return printable(customer.strip()).lstrip("0")


def _facts(line: Seen, key: NoteKey | None = None) -> tuple[str, ...]:
    """The line's customer, amount and days; or a key's, as far as that line's sheet shows them."""
    seen = (line.customer, line.billed, line.start, line.end)
    customer, *rest = (key.bill.customer, key.billed, key.bill.start, key.bill.end) if key else seen
    parts = (_plain_id(customer or ""), *rest)
    return tuple("" if shown is None else part or "" for part, shown in zip(parts, seen, strict=True))


def pair(lines: Sequence[Seen], keys: Sequence[NoteKey | None]) -> tuple[list[NoteKey | None], bool]:
    """Each line's key, or None where that cannot be known; and whether any line had left its key."""
    known = {at: key for at, key in enumerate(keys) if key}
    if not known:
        return list(keys), False
    by_words = lines[0].shown is not None and all(key.shown for key in known.values())
    of_line = [_facts(line) for line in lines]
    of_key = {at: _facts(lines[0], key) for at, key in known.items()}
    groups: defaultdict[object, _Alike] = defaultdict(lambda: _Alike([], []))
    for at, line in enumerate(lines):
        groups[(of_line[at][:2], line.shown) if by_words else of_line[at]].lines.append(at)
    for at, key in known.items():
        groups[(of_key[at][:2], key.shown) if by_words else of_key[at]].keys.append(at)
    matched = [group for group in groups.values() if group.lines and group.keys]
    found, moved = _within(matched, lines, known)

    # What is left had one of our own cells typed over.
    left = sorted(set(range(len(lines))).difference(*(group.lines for group in matched)))
    free = set(known).difference(*(group.keys for group in matched))
    groups.clear()
    for at in left:
        groups[of_line[at]].lines.append(at)
    for at in free:
        groups[of_key[at]].keys.append(at)
    found |= {g.lines[0]: g.keys[0] for g in groups.values() if len(g.lines) == len(g.keys) == 1}
    moved = moved or any(at != owner for at, owner in found.items())
    if not moved:
        # An amount that is another such line's was not typed: it was sorted there.
        amounts = {of_key[at][:2] for at in free}
        for at in (at for at in left if at in free and of_line[at][0] == of_key[at][0]):
            if of_line[at][:2] == of_key[at][:2] or of_line[at][:2] not in amounts:
                found[at] = at
    return [known[found[at]] if at in found else None for at in range(len(lines))], moved


def _within(
    groups: Sequence[_Alike], lines: Sequence[Seen], keys: Mapping[int, NoteKey]
) -> tuple[dict[int, int], bool]:
    """Lines that look alike are told apart by their source rows, if that column was sorted with them."""
    moved = any(set(group.keys) - set(group.lines) and set(group.lines) - set(group.keys) for group in groups)
    found = {g.lines[0]: g.keys[0] for g in groups if len(g.lines) == len(g.keys) == 1}
    rows_travelled = all(lines[at].row == keys[owner].row for at, owner in found.items())
    for group in (group for group in groups if group.lines[0] not in found):
        by_row = {keys[owner].row: owner for owner in group.keys}
        rows = [lines[at].row or 0 for at in group.lines]
        if rows_travelled and len(by_row) == len(group.keys) and len(by_row.keys() & rows) == len(rows):
            found |= {at: by_row[row] for at, row in zip(group.lines, rows, strict=True)}
        elif not moved:
            found |= {at: at for at in set(group.lines) & set(group.keys)}
        elif len({lines[at].words for at in group.lines}) == 1:
            found |= dict(zip(group.lines, group.keys, strict=False))
    return found, moved
