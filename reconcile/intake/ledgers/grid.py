"""The header of a ledger with months, or sites, across: which columns make up each one's bills."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from reconcile.core.months import Month
from reconcile.core.text import header_key, is_unit, narrow
from reconcile.intake.bills.headers import LOOSE_TOTALS, is_loose_total
from reconcile.intake.formats.cells import Merge, Row, cell_text, is_blank
from reconcile.intake.ledgers.titles import site_in
from reconcile.intake.ledgers.years import year_column, year_in
from reconcile.intake.tables import dates
from reconcile.intake.tables.figures import figures_of, only_words
from reconcile.intake.tables.gathered import AMOUNTS
from reconcile.intake.tables.headers import QUALIFIED, HeaderFinder, is_qualifier, spread
from reconcile.intake.tables.values import Refusal

_SAMPLE_ROWS = 40
_MONTH = re.compile(
    rf"(?:{dates.YEAR}\s*年\s*)?(?<![0-9])(?:1[0-2]|0?[1-9])\s*月(?:検針分?|請求分|分|度)?(?!\d)", re.I
)
_SUMMARY = re.compile(r"実績|.{0,2}計|年間|備考")
_NO_ITEM = re.compile(r"実績|[()\s]")
# A heading made of these alone is a figure about the sites. 水道局 and 日比谷 are sites.
_ABOUT_SITES = re.compile(
    rf"(?:{QUALIFIED.pattern}|[合小総累集]計|total|全[店社館体]|[上下]?半?期|年[間度]?|[年月]|同|対|増減|構成|達成|比較?|[率差額量代費残値分]"
    r"|実績|使用|請求|料金|金額|単価|ガス|光熱|co2|排出|原単位|気温|日数|備考|no|kwh|kg|[0-9%/t])+|.*計(?:金?額)?|.*平均"
)
_ITEM_OF_UNIT = {"m3": "使用量", "立方メートル": "使用量", "円": "金額"}


class Group(NamedTuple):
    """One month's or one site's columns, by their items. Where the items go down, the one item is ""."""

    label: Month | str
    column: int
    items: dict[str, int]


class Grid(NamedTuple):
    top: int
    height: int
    # The row of the labels, and the key that they give.
    label_row: int
    key: str
    groups: list[Group]
    # The other columns, by their places.
    others: dict[int, str]
    item_column: int | None
    # Where each item has a table of its own, one below the other: their items, from the top.
    blocks: tuple[str, ...] = ()

    @property
    def has_items_down(self) -> bool:
        return self.item_column is not None or bool(self.blocks)


def item_key(finder: HeaderFinder, name: str) -> str | None:
    claim = finder.claim(name[:100])
    if claim:
        return claim[0]
    return "total" if header_key(name[:100]) in LOOSE_TOTALS or is_loose_total(name) else None


def is_read_through(finder: HeaderFinder, name: str) -> bool:
    return finder.is_read_through(name) or (is_loose_total(name) and not finder.claim(name))


def _month_and_item(cell: object) -> tuple[Month | str, str] | None:
    """A month with no year stays text."""
    if isinstance(cell, date):
        return (Month(cell.year, cell.month), "") if cell.day == 1 else None
    text = narrow(cell_text(cell))[:100]
    if re.fullmatch(r"20\d\d(?:0[1-9]|1[0-2])|[^-/.]+[-/.]\d\d?(?:[-/.]0?1)?(?:月分?)?", text):
        with suppress(Refusal):
            return (month, "") if (month := dates.month(text)) else None
    found = _MONTH.findall(text)
    if len(found) != 1 or not (match := _MONTH.search(text)):
        return None
    item = (text[: match.start()] + text[match.end() :]).replace("()", "").strip(" _:\n")
    item = item if _NO_ITEM.sub("", item) else ""
    try:
        return dates.month(match[0]) or match[0], item
    except Refusal:
        return match[0], item


def _numbered_months(row: Row) -> dict[int, tuple[Month | str, str]]:
    """4, 5, 6, which a cell's format may show as 4月, 5月, 6月."""
    numbers = {
        c: int(text) for c, text in enumerate(map(cell_text, row)) if text.isdecimal() and len(text) < 3
    }
    runs_on = all(
        0 < before <= 12 and after == before % 12 + 1 for before, after in pairwise(numbers.values())
    )
    # From the first column on, they only number the columns.
    if len(numbers) < 3 or not runs_on or 0 in numbers:
        return {}
    return {column: (f"{number}月", "") for column, number in numbers.items()}


def months_in(row: Row) -> dict[int, tuple[Month | str, str]]:
    labels = {c: found for c, cell in enumerate(row) if cell != "" and (found := _month_and_item(cell))}
    return labels or _numbered_months(row)


def item_named(cell: object) -> str:
    """A row may be labelled by its unit alone."""
    text = cell_text(cell).strip()
    return _ITEM_OF_UNIT.get(narrow(text).strip("()"), text)


def _other_sites(finder: HeaderFinder, rows: Sequence[Row], known: Collection[int]) -> dict[int, str]:
    """Among sites, any other name over figures is one more."""
    found, below = {}, rows[1] if len(rows) > 1 else []
    for column, cell in enumerate(rows[0]):
        name = narrow(cell_text(cell))[:100]
        if not name or column in known or item_key(finder, name) or _ABOUT_SITES.fullmatch(header_key(name)):
            continue
        item = item_key(finder, cell_text(below[column])) if column < len(below) else None
        has_figures = figures_of(["-", *(row[column] for row in rows[1:] if column < len(row))]).numbers
        if item in ("usage", *AMOUNTS) or (has_figures and column > min(known)):
            found[column] = name
    return found


def find_grid(
    finder: HeaderFinder, rows: Sequence[Row], merges: Sequence[Merge], item_column: int | None = None
) -> Grid | None:
    for at, row in enumerate(rows):
        labels, key = months_in(row), "billing_month"
        if not labels:
            names = {c: site_in(narrow(cell)[:100]) for c, cell in enumerate(row) if isinstance(cell, str)}
            labels, key = {c: (name, "") for c, name in names.items() if name}, "site"
        rest = [cell for c, cell in enumerate(row) if c not in labels]
        are_labels = len(labels) >= (2 if key == "site" else 1) and only_words(rest)
        if are_labels and key == "site":
            others = _other_sites(finder, rows[at : at + _SAMPLE_ROWS], labels)
            labels |= {column: (name, "") for column, name in others.items()}
        if are_labels and (grid := _grid(finder, rows, merges, at, key, labels, item_column)):
            return grid
    return None


def _grid(
    finder: HeaderFinder,
    rows: Sequence[Row],
    merges: Sequence[Merge],
    at: int,
    key: str,
    labels: dict[int, tuple[Month | str, str]],
    item_column: int | None,
) -> Grid | None:
    first = min(labels)

    def headings(index: int) -> list[bool]:
        """For each filled cell over or under the labels, whether it can head a column of a bill."""
        cells = rows[index][first:] if 0 <= index < len(rows) else []
        return [
            bool(item_key(finder, word) or is_unit(word) or is_qualifier(word) or year_in(word))
            or bool(_SUMMARY.fullmatch(word))
            for word in (cell_text(cell).strip() for cell in cells if not is_blank(cell))
        ]

    if key == "billing_month" and (blocks := _blocks(finder, rows, at, sorted(labels))):
        return _grid_of_blocks(finder, rows, at, labels, blocks)
    top, bottom = at, at + 1
    while at - top < 2 and all(headings(top - 1) or [False]):
        top -= 1
    while bottom - at < 3 and any(headings(bottom)) and only_words(rows[bottom]):
        bottom += 1
    levels = spread(top, rows[top:bottom], merges)
    own, label_level = [cell_text(cell).strip() for cell in rows[at]], levels[at - top]
    by_text = {own[column]: label for column, label in labels.items()}
    groups: dict[tuple[Month | str, int], Group] = {}
    seen: Counter[tuple[Month | str, str]] = Counter()
    others = {}
    for column, stack in enumerate(zip(*levels, strict=True)):
        label, item = by_text.get(label_level[column], ("", ""))
        words = [word for word in dict.fromkeys(stack) if word]
        if not label or (not stack[-1] and column not in labels and bottom - at > 1):
            # A title that shares the header's first row is not part of a name.
            others[column] = (
                words[-1] if words and column < first and finder.claim(words[-1]) else " ".join(words)
            )
            continue
        for year in filter(None, map(year_in, words)):
            if isinstance(label, str) and (number := dates.month_number(label)):
                label = year.next_numbered(number)
        parts = [word for word in words if word != label_level[column] and not year_in(word)]
        item = " ".join(filter(None, [item, *(w for w in parts if _NO_ITEM.sub("", w) and not is_unit(w))]))
        seen[label, item] += 1
        groups.setdefault((label, seen[label, item]), Group(label, column, {})).items[item] = column
    found = list(groups.values())
    if _has_amount({item_key(finder, item) for group in found for item in group.items}):
        # Under a lone month, names and ids show it to be the title of a plain table.
        keys = {item_key(finder, item) for item in found[0].items}
        is_title = len(found) == 1 and (first == 0 or keys & {"customer_id", "site", "tariff"})
        return None if is_title else Grid(top, bottom - top, at, key, found, others, None)
    down = _item_column(finder, rows[bottom : bottom + _SAMPLE_ROWS], list(others))
    down = item_column if down is None else down
    if down not in others or not any("" in group.items for group in found):
        return None
    if len(found) == 1 and not any(others.values()):
        return None
    return Grid(top, bottom - top, at, key, found, others, down)


def block_item(finder: HeaderFinder, cells: Row) -> str | None:
    """Return the usage or the amount that a table's corner, or the line above it, names."""
    words = (cell.strip() for cell in cells if isinstance(cell, str))
    return next((word for word in words if item_key(finder, word) in ("usage", "total")), None)


def _blocks(finder: HeaderFinder, rows: Sequence[Row], at: int, columns: list[int]) -> tuple[str, ...]:
    """Return the items of this table and the next, if they are the same months' usages and amounts."""
    span = slice(columns[0], columns[-1] + 1)
    again = next((row for row in range(at + 2, len(rows)) if rows[row][span] == rows[at][span]), None)
    if again is None or len(columns) < 2:
        return ()
    items = [
        block_item(finder, rows[top][: columns[0]])
        or (top > 0 and only_words(rows[top - 1]) and block_item(finder, rows[top - 1]))
        or ""
        for top in (at, again)
    ]
    return tuple(items) if {item_key(finder, item) for item in items} == {"usage", "total"} else ()


def _grid_of_blocks(
    finder: HeaderFinder,
    rows: Sequence[Row],
    at: int,
    labels: dict[int, tuple[Month | str, str]],
    blocks: tuple[str, ...],
) -> Grid:
    others = {c: cell_text(cell).strip() for c, cell in enumerate(rows[at]) if c not in labels}
    # Where the corner holds the item, the years or the sites below it have no header.
    for column in (column for column, name in others.items() if name == blocks[0]):
        has_years = year_column({column: ""}, rows[at + 1 : at + _SAMPLE_ROWS]) is not None
        others[column] = "" if has_years else finder.schema.by_key["site"].header("ja")
    groups = [Group(label, column, {item: column}) for column, (label, item) in labels.items()]
    return Grid(at, 1, at, "billing_month", groups, others, None, blocks)


def _item_column(finder: HeaderFinder, body: Sequence[Row], columns: Sequence[int]) -> int | None:
    for column in reversed(columns):
        keys = {item_key(finder, cell_text(row[column])) for row in body if column < len(row)}
        if _has_amount(keys) and keys & {"usage", "current_index"}:
            return column
    for column in reversed(columns):
        # With any other unit, or more rows of yen than of gas, the yen may be something else's.
        items = Counter(item_named(row[column]) for row in body if column < len(row) and row[column] != "")
        if items.keys() == {"使用量", "金額"} and abs(items["使用量"] - items["金額"]) <= 1:
            return column
    return None


def _has_amount(keys: set[str | None]) -> bool:
    return "total" in keys or {"total_before_tax", "tax"} <= keys


def dated(groups: Sequence[Group], first_month: Month | None) -> list[Month | str]:
    """Months run on from one that has its year. Else they take the title's, if their order fits it."""
    labels = [group.label for group in groups]
    numbers = [
        label.number if isinstance(label, Month) else dates.month_number(label) or 0 for label in labels
    ]
    order = list(dict.fromkeys(numbers)) if all(isinstance(label, str) for label in labels) else numbers
    steps = [(after - before) % 12 for before, after in pairwise(order)]
    runs_back = bool(steps) and all(step > 6 for step in steps)
    if all(isinstance(label, str) for label in labels):
        if first_month is None:
            return labels
        if first_month.number == 1 and not runs_back and sum(steps) < 12:
            first_month = Month(first_month.year, order[0])
        months = [first_month.next_numbered(number) for number in numbers]
        moves = [after.since(before) for before, after in pairwise(months)]
        return labels if (11 if runs_back else -11) in moves else list(months)
    found: list[Month | str] = []
    for label, number in zip(labels, numbers, strict=True):
        before = found[-1] if found else None
        if isinstance(label, str) and isinstance(before, Month):
            label = before.shift(
                -((before.number - number) % 12) if runs_back else (number - before.number) % 12
            )
        found.append(label)
    return found
