"""A notice as utilities print it: months across, bands in words, the contract in a title, two rates of tax.

This finds a sheet's tables and their titles. They become rows of the flat sheet, each knowing its cells.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from reconcile.core.messages import ReconcileError, msg
from reconcile.core.text import narrow
from reconcile.intake.formats.cells import Row, Sheet, Source, cell_text, is_blank
from reconcile.intake.tables.left_out import LeftOut, suspect
from reconcile.intake.tables.reader import Layout
from reconcile.intake.tables.records import Record
from reconcile.intake.tariffs.note_wording import TOPIC
from reconcile.intake.tariffs.notices import NOTICE
from reconcile.intake.tariffs.printed_cells import (
    MOST_ROWS,
    WIDEST,
    cells_of,
    filled,
    is_figure,
    is_worded_band,
)
from reconcile.intake.tariffs.printed_headings import (
    BASE,
    BEFORE_TAX,
    GROSS,
    PRICES,
    UNADJUSTED,
    UNUSED,
    WITH_TAX,
    heading,
)
from reconcile.intake.tariffs.printed_notes import Line
from reconcile.intake.tariffs.printed_shapes import has_prices, in_one_shape
from reconcile.intake.tariffs.printed_table import PrintedTable, Turned, header_columns
from reconcile.intake.tariffs.printed_titles import Titles, says_before_tax
from reconcile.intake.tariffs.ticks import has_ticks
from reconcile.tariff.prices import Prices

_MOST_HEADER_ROWS = 4

# Lines that notices print under their tables, and that are no tables.
_ASIDE = re.compile(r"標準|モデル|平均原料|調整額|調整単価|前月[比差]|増減")

_NOTES = ("※", "*", "注", "(注", "（注")
_BEARS_ON_PRICES = re.compile(f"{TOPIC.pattern}|調整(?:額|単価)")
_LOOKS_BACK, _LOOKS_ON = re.compile("。|上記|上表|[:：]"), re.compile("下記|以下の|下表|次の")


@dataclass
class PagedSheet(Sheet):
    """The rows of a PDF, each of which is named by its page."""

    pages: dict[int, int] = field(default_factory=dict)


def printed_records(source: Source, name: str, statutes: Prices, left_out: list[LeftOut]) -> list[Record]:
    """Empty for a sheet that is no notice, or is the flat one."""
    sheet = source.sheets[name]()
    rows = cells_of(sheet)
    if len(rows) > MOST_ROWS or has_ticks(rows):
        return []
    rows = in_one_shape(rows)
    layout = Layout(NOTICE, source.name, sheet.name, 0, [], {}, {}, {}, {})
    layout.pages = sheet.pages if isinstance(sheet, PagedSheet) else {}
    tables = list(_tables(rows, layout, Titles()))
    top = tables[0].header_row - 1 if tables else 0
    if not tables:
        top = next((at for at, row in enumerate(rows) if len(filled(row)) > 1), len(rows))
        tables = list(_turned_tables(rows, layout))
    tables = [table for table in tables if any(any(map(is_figure, row)) for _, row in table.rows)]
    _apply_tax_notes(rows, tables)
    _hand_out_lines(rows, tables)
    if all(table.is_flat and not layout.pages for table in tables):
        return []
    notes = (narrow(cell_text(row[0])) for row in rows if _is_line(row))
    if not any(table.says_adjusted for table in tables) and any(_are_base_prices(note) for note in notes):
        raise ReconcileError(msg("notices.base-prices-only", file=source.name))
    if not layout.pages and (above := tuple(filter(None, map(suspect, range(1, top + 1), rows)))):
        left_out.append(LeftOut(source.name, sheet.name, msg("left.above-header"), above, (1, top)))
    return [record for table in tables for record in table.records(statutes)]


def _are_base_prices(note: str) -> bool:
    return bool(UNADJUSTED.search(note)) and "基準" not in note


def _apply_tax_notes(rows: list[Row], tables: list[PrintedTable]) -> None:
    """A footnote holds for the tables above it, and a title for those below."""
    for number, row in enumerate(rows, 1):
        line = " ".join(filled(row))
        if "税" in line and says_before_tax(line):
            below = [b for b in tables if b.header_row > number and not b.is_turned]
            above = [table for table in tables if table not in below]
            for table in above if above and (not below or line.lstrip().startswith(_NOTES)) else below:
                table.noted_before_tax = True


def _hand_out_lines(rows: list[Row], tables: list[PrintedTable]) -> None:
    """Give each title and note to its table. The other tables have it where their own do not decide."""
    taken = {number for table in tables if not table.is_turned for number in table.row_numbers}
    is_turned = any(table.is_turned for table in tables)
    for number, row in enumerate(rows, 1):
        words = filled(row)
        if not (tables and words) or number in taken or (is_turned and len(words) > 1 and has_prices(row)):
            continue
        if not _BEARS_ON_PRICES.search(line := " ".join(words)):
            continue
        above = [table for table in tables if table.top < number]
        is_note = line.lstrip().startswith(_NOTES) or len(words) > 1 or bool(_LOOKS_BACK.search(line))
        is_below = above and (len(above) == len(tables) or (is_note and not _LOOKS_ON.search(line)))
        owner = above[-1] if is_below else tables[len(above)]
        owner.surroundings.lines.append(row)
        is_for_page = len(above) in (0, len(tables))
        for table in tables:
            if table is not owner and table.utility == owner.utility:
                table.surroundings.others.append((Line(line, owner.own_month), is_for_page))


def _turned_tables(rows: list[Row], layout: Layout) -> Iterator[PrintedTable]:
    """Yield the tables whose headers are down their first column. A title or a note ends each."""
    titles, top = Titles(), 0
    for is_text, group in groupby(rows, lambda row: _is_line(row) and not _is_label(row[0])):
        block = list(group)
        if is_text:
            for row in block:
                titles = titles.after(filled(row)[0])
        elif (first := next((at for at, row in enumerate(block) if len(filled(row)) > 1), None)) is not None:
            for row in block[:first]:
                titles = titles.after(" ".join(filled(row)))
            turned = [list(column) for column in zip(*block[first : first + WIDEST], strict=True)]
            yield from _tables(turned, Turned(**vars(layout), top=top + first), titles)
            titles = replace(titles, follow_table=True)
        top += len(block)


def _is_label(cell: object) -> bool:
    """Tell whether it heads a row of prices, which may be blank: a month to come, say."""
    return (found := heading([cell])).key in PRICES and not found.vague


def _tables(rows: list[Row], layout: Layout, titles: Titles) -> Iterator[PrintedTable]:
    """A sheet may hold several tables, each under its own titles and header."""
    table, at, notes, is_other_table = None, 0, False, False
    while at < len(rows):
        row = rows[at]
        if height := _header_height(rows, at):
            table = PrintedTable(replace(layout, header_row=at + 1), rows[at : at + height], titles)
            if {"unit_price", GROSS} & set(table.keys):
                yield table
            titles, at, notes, is_other_table = (
                replace(titles, tax=None, follow_table=True),
                at + height,
                False,
                False,
            )
            continue
        at += 1
        words, has_figures = filled(row), any(map(is_figure, row))
        if table and words and _ASIDE.search(" ".join(words[:2])) and not table.has_basic(row):
            is_other_table |= notes and len(words) > 1
            continue
        if table and len(words) > 1 and not has_figures and not any(map(is_worded_band, row)):
            # Another header: of a model household's bill, say, or of import prices.
            is_other_table |= bool(table.rows) and (notes or not filled(rows[at - 2]))
        if table and not is_other_table and (has_figures or (len(words) > 2 and not notes)):
            table.rows.append((at, row))
        elif words and not (is_other_table and has_figures):
            notes = True
            if table is None or not words[0].lstrip().startswith(_NOTES):
                titles = titles.after(" ".join(words))
                if table and len(words) == 1:
                    table.subtitles[at] = words[0]


def _header_height(rows: list[Row], top: int) -> int:
    """The rows from here down to the first price, if they head a basic charge and a unit price."""
    first, below = rows[top], rows[top + 1] if top + 1 < len(rows) else []
    if not filled(first) or has_prices(first) or any("=" in narrow(word) for word in filled(first)):
        return 0
    qualifies = _is_header(first) or all(
        BEFORE_TAX.fullmatch(w) or WITH_TAX.fullmatch(w) for w in filled(first)
    )
    over_prices = is_blank(first[0]) and qualifies and _is_header(below)
    if not (over_prices or len(filled(first)) >= (2 if _is_header(first) else 3)):
        return 0
    height = 1
    while top + height < len(rows) and height < _MOST_HEADER_ROWS:
        if not _continues_header(rows[top : top + height], rows[top + height]):
            break
        height += 1
    keys = {heading(cells).key for cells in header_columns(rows[top : top + height])}
    return height if "basic" in keys and keys & {"unit_price", BASE, GROSS} else 0


def _is_header(row: Row) -> bool:
    return not has_prices(row) and any(heading([cell]).key in (*PRICES, *UNUSED) for cell in row)


def _continues_header(above: list[Row], row: Row) -> bool:
    """Tell whether a row names prices, adds words under them alone, or only has remarks in brackets."""
    if has_prices(row) or any(map(is_worded_band, row)) or _is_line(row):
        return False
    added = [at for at, cell in enumerate(row) if not is_blank(cell) and cell != above[-1][at]]
    keys = [heading(cells).key for cells in zip(*above, strict=True)]
    first_price = next((at for at, key in enumerate(keys) if key in PRICES), len(row))
    are_remarks = all(narrow(cell_text(row[at])).startswith("(") for at in added)
    return _is_header(row) or (bool(added) and (added[0] >= first_price or are_remarks))


def _is_line(row: Row) -> bool:
    """Tell whether it is a title or a note, and no row of a table."""
    return len(filled(row)) == 1 and not is_blank(row[0])
