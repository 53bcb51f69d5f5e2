"""Reads a ledger with months across as one plain table for each month, whose cells keep their addresses."""

import re
from collections.abc import Iterator

from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.text import header_key
from reconcile.intake.bills.headers import in_context
from reconcile.intake.formats.cells import Row, cell_text, column_letters, is_blank, is_empty
from reconcile.intake.ledgers.entries import Entry, cell_in, note_totals
from reconcile.intake.ledgers.fill_down import FillDown, titled_keys, titled_values
from reconcile.intake.ledgers.grid import (
    Grid,
    Group,
    block_item,
    dated,
    find_grid,
    is_read_through,
    item_key,
    item_named,
)
from reconcile.intake.ledgers.titles import Titles
from reconcile.intake.ledgers.years import YearsDown
from reconcile.intake.tables.cursor import SheetCursor
from reconcile.intake.tables.figures import figures_of, only_words
from reconcile.intake.tables.gathered import AMOUNTS, gather
from reconcile.intake.tables.headers import QUALIFIED, Header, is_qualifier
from reconcile.intake.tables.left_out import Suspect, opening_text
from reconcile.intake.tables.non_records import IDENTITY, is_total_label
from reconcile.intake.tables.reader import DITTOS, Batch, TableReader
from reconcile.intake.tables.sums import LedgerSums

_DERIVED = re.compile(r"計|total|年間|[上下半]期|[比率差]|増減|co2|排出|原単位", re.IGNORECASE)
_MONEY = re.compile(r"請求|金額|ガス|支払|精算|追加|訂正|[0-9]")
_LOOK_AHEAD = 6
_NO_ROW = "\n"


def _is_derived(name: str) -> bool:
    return bool(_DERIVED.search(name) or QUALIFIED.search(name))


def _is_no_heading(cell: object) -> bool:
    """Tell whether a cell is a number that can be neither a month nor a year."""
    if type(cell) is str and len(cell) < 5 and cell.isdecimal():
        cell = float(cell)
    return type(cell) is float and 12 < cell < 2000


class WideLedger:
    def __init__(self, reader: TableReader, cursor: SheetCursor, titles: Titles, grid: Grid) -> None:
        self._reader, self._cursor, self.titles, self._grid = reader, cursor, titles, grid
        self._finder, self._start = reader.finder, cursor.position
        self._columns = sorted(column for group in grid.groups for column in group.items.values())
        # Right of the months, a usage or an amount is the year's.
        self._fixed = {
            column: name
            for column, name in grid.others.items()
            if column != grid.item_column and (column < self._columns[0] or self._is_standing(name))
            and item_key(self._finder, name) not in ("total", "usage")
        }  # fmt: skip
        self._spellings = {"": ""}
        self._item_keys: dict[str, str | None] = {}
        self._qualifiers: dict[int, str] = {}
        self._site: Row = []
        self._keys = {c: key for c, name in self._fixed.items() if (key := item_key(self._finder, name))}
        self._blocks, self._item_above = list(grid.blocks), ""
        body = cursor.peek()[grid.top + grid.height :]
        self._read_through = self._items_read_through(body)
        beside = {column: name for column, name in grid.others.items() if column < self._columns[0]}
        is_yearless = grid.key != "site" and all(isinstance(group.label, str) for group in grid.groups)
        self._years = YearsDown(beside, body, self._keys) if is_yearless else None

    def _items_read_through(self, body: list[Row]) -> set[str]:
        """Return the items with a prefix or a remark that are read, since no other item outranks them."""
        grid, down = self._grid, self._grid.item_column
        across = dict.fromkeys(item for group in grid.groups for item in group.items)
        below = (grid.blocks or [""]) if down is None else {item_named(cell_in(row, down)) for row in body}
        items = list(dict.fromkeys(f"{upper} {lower}".strip() for upper in across for lower in below))
        if not any(is_read_through(self._finder, item) for item in items):
            return set()
        header = self._header(items, [])
        return {header.names[claims[0][1]] for claims in header.claims.values()}

    def _key(self, item: str) -> str | None:
        """Beside ガス料金, ガス料金② is as unknown as any other word, and may be one more bill."""
        if item not in self._item_keys:
            is_outranked = is_read_through(self._finder, item) and item not in self._read_through
            self._item_keys[item] = None if is_outranked else item_key(self._finder, item)
        return self._item_keys[item]

    def _is_standing(self, name: str) -> bool:
        return item_key(self._finder, name) in (*IDENTITY, "utility", "tariff", "meters", "contract_max")

    def missing(self) -> list[Message]:
        """Return the columns that its tables would lack."""
        grid = self._grid
        if not grid.has_items_down:
            items = [item for group in grid.groups for item in group.items]
        else:
            items = ["usage", "total"]
        header = self._header(list(dict.fromkeys(items)), [])
        return self._finder.unmet(header, titled_keys(self.titles, list(header.claims), self._finder))

    def _header(self, items: list[str], rows: list[Row]) -> Header:
        label = self._finder.schema.by_key[self._grid.key].header("ja")
        header = self._finder.single(-1, [*self._fixed.values(), label, *items])
        own = {self._grid.key: [(0, len(self._fixed))]}
        return in_context(
            header._replace(claims=header.claims | own), rows, "tariff" not in self._finder.given
        )

    def batches(self, among_sheets: bool, sums: LedgerSums) -> Iterator[Batch]:
        """Take the ledger's rows, and yield a batch for each month or site that stands across."""
        grid, cursor = self._grid, self._cursor
        cursor.take_titles(grid.top)
        header_rows = cursor.take_header(grid.height)
        self.titles.note_words([cell for row in header_rows for cell in row])
        entries = self._entries(header_rows)
        labels = {
            year: dated(grid.groups, year) if grid.key != "site" else [group.label for group in grid.groups]
            for year in {entry.year for entry in entries}
        }
        self._leave_other_columns(entries)
        note_totals(self._key, grid, entries, cursor.place, sums)
        own, never_billed = len(self._fixed) + 1, set(range(len(entries)))
        for at, group in enumerate(grid.groups):
            batch = self._batch(group, [labels[entry.year][at] for entry in entries], entries)
            layout = batch.layout
            if self._years and self._years.column in self._fixed:
                layout.year_column = list(self._fixed).index(self._years.column)
            fill_down = FillDown(layout, self.titles, self._finder, among_sheets)
            fill_down.complete(batch, [entry.titled for entry in entries], grid.key == "billing_month")
            total = next((layout.columns[key] for key in AMOUNTS if key in layout.columns), len(self._fixed))
            batch.values["source_cell"] = [layout.address(total, number) for number in batch.numbers]
            blank = {index for index, row in enumerate(batch.rows) if is_empty(row[own:])}
            layout.rows -= len(blank)
            never_billed &= blank
            yield batch.without(blank)
        numbers = [number for index in never_billed for number, _ in entries[index].rows.values()]
        cursor.leave_harmless(numbers, msg("left.no-month"))

    def _entries(self, header_rows: list[Row]) -> list[Entry]:
        """Take the rows down to the end of the sheet, or to a header that differs, and sort them by site."""
        cursor, entries, first_month = self._cursor, list[Entry](), self.titles.first_month
        by_name: dict[tuple[object, ...], Entry] = {}
        merged = {
            (row, merge.left): merge.top
            for merge in cursor.sheet.markings.merges
            if merge.left in self._fixed and merge.top >= cursor.position
            for row in range(merge.top + 1, min(merge.bottom, cursor.sheet.height) + 1)
        }
        seen: dict[int, Row] = {}
        last: Entry | None = None
        years = self._years
        while ahead := cursor.peek(_LOOK_AHEAD):
            if is_empty(ahead[0]):
                cursor.take(1)
                continue
            if self._blocks and self._has_months(ahead[0], header_rows[0]):
                if not self._opens_block(ahead[0], seen.get(cursor.position - 1, [])):
                    break
                cursor.leave_harmless(cursor.take(1), msg("finding.header-row"))
                last = None
                continue
            if ahead[: len(header_rows)] == header_rows and first_month == self.titles.first_month:
                cursor.leave_harmless(cursor.take(len(header_rows)), msg("finding.header-row"))
                continue
            if self._is_header(ahead):
                break
            [(number, row)] = cursor.take(1).items()
            for column in self._fixed:
                if (top := merged.get((number - 1, column))) in seen and column < len(row):
                    row = [*row[:column], cell_in(seen[top], column), *row[column + 1 :]]
            seen[number - 1] = row
            if years and not years.follow(row):
                cursor.leave_harmless([number], msg("cell.no-year"))
                continue
            item = self._item(number, row)
            if item is None:
                last = None if self._is_heading(row) else last
                continue
            cells = {c: (number, cell) for c in self._fixed if not is_blank(cell := cell_in(row, c))}
            year = years.year(first_month) if years else first_month
            if years and last:
                cells = years.standing(last.cells, cells) | cells
            name = tuple(cell for column, (_, cell) in cells.items() if self._keys.get(column) in IDENTITY)
            whose = (*name, year) if years and years.is_given else name
            # Sorted by item, a site's rows lie apart.
            is_same = last and last.year == year and self._continues(last, item, cells)
            entry = last if is_same else by_name.get(whose)
            if entry is None or item in entry.rows:
                titled = titled_values(self.titles, [self._grid.key, *self._keys.values()], self._finder)
                entry = Entry(titled, (*(name or [titled.get("site")]), *whose[len(name) :]), year)
                entries.append(entry)
            if whose and DITTOS.isdisjoint(name):
                by_name[whose] = entry
            entry.cells, entry.rows[item], last = cells | entry.cells, (number, row), entry
        return entries

    def _has_months(self, row: Row, header: Row) -> bool:
        return all(cell_in(row, column) == header[column] for column in self._columns)

    def _opens_block(self, row: Row, above: Row) -> bool:
        """Tell whether a row of months heads the next item's table, and if so go on to that item."""
        item = block_item(self._finder, row[: self._columns[0]]) or block_item(self._finder, above)
        if is_next := self._blocks[1:2] == [item]:
            del self._blocks[0]
        return is_next

    def _is_header(self, ahead: list[Row]) -> bool:
        if any(map(_is_no_heading, ahead[0])):
            return False
        grid = find_grid(self._finder, ahead, self._cursor.merges(count=_LOOK_AHEAD), self._grid.item_column)
        if grid and grid.top == 0:
            down = self._grid.item_column
            item = item_key(self._finder, cell_text(cell_in(ahead[0], down))) if down is not None else None
            return item in (None, "billing_month", "site")
        return only_words(ahead[0]) and len(self._finder.single(0, ahead[0]).claims) > 2

    def _is_heading(self, row: Row) -> bool:
        return not figures_of(row).may_be_record and all(is_blank(cell_in(row, c)) for c in self._columns[1:])

    def _item(self, number: int, row: Row) -> str | None:
        """Return the row's item; or leave the row out, as no part of a bill, and return None."""
        cursor, down = self._cursor, self._grid.item_column
        figures = [cell for column in self._columns if not is_blank(cell := cell_in(row, column))]
        item = "" if down is None else item_named(cell_in(row, down))
        if self._blocks and not only_words(figures):
            item = self._blocks[0]
        elif down is not None and self._years and self._years.runs_under(down, row):
            item = self._item_above = item or self._item_above
        item = f"{self._qualifier(row)} {item}".strip() if item else ""
        item = self._spellings.setdefault(header_key(item[:100]), item)
        is_known = bool(item and self._key(item))
        if cursor.sheet.delimited and not is_empty(row[self._width() :]):
            cursor.leave_suspects([Suspect(number, opening_text(row))], msg("left.shifted"))
        elif is_known or (down is None and not only_words(figures)):
            return item
        elif only_words(figures):
            is_entry = not self._grid.has_items_down and (
                figures or sum(not is_blank(cell) for cell in row) > 1
            )
            is_named = any(not is_blank(cell_in(row, column)) for column in self._keys)
            if is_entry and is_named and (figures or not self._is_label(row)):
                return item
            self.titles.read(row)
            cursor.leave({number: row}, msg("left.no-item"), if_harmless=msg("finding.note-row"))
        elif item and (_is_derived(item) or not _MONEY.search(item)):
            return item
        elif not item and any(map(is_total_label, row[: self._columns[0]])):
            cursor.leave_harmless([number], msg("finding.total-row"))
        else:
            cursor.leave_suspects([Suspect(number, opening_text(row))], msg("left.no-item"))
        return None

    def _qualifier(self, row: Row) -> str:
        """Return a word such as 電気 or 予算, which holds for the rows below until its column changes."""
        site = [cell_in(row, column) for column, key in self._keys.items() if key in IDENTITY]
        if not is_empty(site) and DITTOS.isdisjoint(site) and site != self._site:
            self._site, self._qualifiers = site, {}
        for column in self._fixed.keys() - self._keys.keys():
            cell = cell_in(row, column)
            if not is_blank(cell) and cell not in DITTOS:
                self._qualifiers[column] = cell_text(cell).strip() if is_qualifier(cell) else ""
        return "".join(self._qualifiers.values())

    def _is_label(self, row: Row) -> bool:
        return item_key(self._finder, opening_text(row).rstrip(":：")) is not None

    def _width(self) -> int:
        return max([self._columns[-1], *self._grid.others]) + 1

    def _continues(self, entry: Entry, item: str, cells: dict[int, tuple[int, object]]) -> bool:
        return item not in entry.rows and all(
            cell in DITTOS or entry.cells.get(column, (0, cell))[1] == cell
            for column, (_, cell) in cells.items()
            if self._keys.get(column) in IDENTITY
        )

    def _leave_other_columns(self, entries: list[Entry]) -> None:
        """Leave out the columns of no month. Amounts there may be a month misspelt, or one more bill."""
        grid = self._grid
        rows = [(item, *found) for entry in entries for item, found in entry.rows.items()]
        width = max((len(row) for _, _, row in rows), default=0)
        unknown = {
            column: item
            for group in grid.groups
            for item, column in group.items.items()
            if _MONEY.search(item) and not self._key(item) and not _is_derived(item)
        }
        # What tells of a site is the same in all its rows.
        unknown |= {
            column: self._fixed[column]
            for column in self._fixed.keys() - self._keys.keys()
            for entry in entries
            if len(set(figures_of([cell_in(row, column) for _, row in entry.rows.values()]).numbers)) > 1
        }
        for column in range(width):
            is_read = column in self._fixed or column in self._columns or column == grid.item_column
            if is_read and column not in unknown:
                continue
            name = unknown.get(column) or grid.others.get(column, "")
            filled = [(number, row) for _, number, row in rows if not is_blank(cell_in(row, column))]
            if filled:
                suspects = tuple(
                    Suspect(number, opening_text(row))
                    for number, row in sorted(filled, key=lambda found: found[0])
                    if figures_of(["-", row[column]]).may_be_record and not self._is_sum(row, column)
                )
                is_harmless = (
                    _is_derived(name) or self._finder.renaming.headers.get(header_key(name)) == "ignore"
                )
                reason = msg("left.column", column=column_letters(column), header=name)
                numbers = [number for number, _ in filled]
                self._cursor.leave_columns(
                    reason, () if is_harmless else suspects, (min(numbers), max(numbers))
                )

    def _is_sum(self, row: Row, column: int) -> bool:
        stated = figures_of([row[column]]).numbers
        for item in {item for group in self._grid.groups for item in group.items}:
            cells = [cell_in(row, group.items[item]) for group in self._grid.groups if item in group.items]
            numbers = figures_of(cells).numbers
            if len(numbers) > 1 and [sum(numbers)] == stated:
                return True
        return False

    def _batch(self, group: Group, labels: list[Month | str], entries: list[Entry]) -> Batch:
        """Return one month's or one site's cells as a plain table, with a record for each entry."""
        grid = self._grid
        if not grid.has_items_down:
            sources = [(item, "", column) for item, column in group.items.items()]
        else:
            names = dict.fromkeys(item for entry in entries for item in entry.rows)
            sources = [
                (f"{across} {item}".strip(), item, column)
                for across, column in group.items.items()
                for item in names
            ]
        # A month with no column of amounts has a blank one, so that its bills are invalid.
        own_keys = {self._key(name) for name, _, _ in sources}
        if lacks_total := own_keys.isdisjoint(AMOUNTS):
            sources.append((self._finder.schema.by_key["total"].header("ja"), _NO_ROW, group.column))
        items = [name for name, _, _ in sources]
        rows: list[Row] = [
            [
                *(entry.cells.get(column, (0, ""))[1] for column in self._fixed),
                str(label),
                *(cell_in(entry.rows[item][1], c) if item in entry.rows else "" for _, item, c in sources),
            ]
            for entry, label in zip(entries, labels, strict=True)
        ]
        label_row = self._start + grid.label_row + 1
        row_numbers = (
            [
                *(entry.cells[column][0] if column in entry.cells else None for column in self._fixed),
                label_row,
                *(entry.rows[item][0] if item in entry.rows else None for _, item, _ in sources),
            ]
            for entry in entries
        )
        batch = gather(
            self._reader,
            self._cursor,
            self._header(items, rows)._replace(top=label_row - 1),
            records=rows,
            columns=[*self._fixed, group.column, *(column for _, _, column in sources)],
            row_numbers=row_numbers,
        )
        own = len(self._fixed) + 1
        for index in [i for i, kind in batch.non_records.items() if kind == "no-bill" and lacks_total]:
            if any(figures_of(rows[index][own:]).numbers):
                del batch.non_records[index]
        return batch
