"""A consolidated invoice's table: a header, and under it a bill on each row, perhaps over several pages."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from reconcile.core.text import header_key, is_unit
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.documents.arithmetic.choice import readings_of
from reconcile.intake.documents.labels import LAST_RANK, NO_LABEL, Label, Labels, Whose
from reconcile.intake.documents.listing_rows import (
    AMOUNT_KEYS,
    LINE_KEYS,
    ONCE_A_BILL,
    TIERS_APART,
    Columns,
    Listing,
    is_metered,
    is_usage,
    stacks_in,
)
from reconcile.intake.documents.pairs import Figure, figure_of, unlabelled
from reconcile.intake.documents.phrases import Phrase, rows_of
from reconcile.intake.documents.trades import trade_of
from reconcile.intake.tables.non_records import IDENTITY

_PLACE = re.compile("場所|名称|物件|供給先|需要家|使用先")


def listing_in(phrases: Sequence[Phrase], labels: Labels, earlier: Sequence[Phrase] = ()) -> Listing | None:
    """Return the page's table of bills, if it has one. It may go on under the `earlier` page's header."""
    rows = rows_of(phrases)
    for at, row in enumerate(rows):
        if any(p.is_value for p in row) or not (any(map(is_metered, row)) or _names_columns(row)):
            continue
        first, last = _tiers(rows, at)
        header = _columns([phrase for tier in rows[first : last + 1] for phrase in tier], labels)
        keys = {phrase.label.key for phrase in header if not phrase.label.is_foreign}
        if keys.isdisjoint(IDENTITY) and not _is_grouped(rows[last + 1 :], keys):
            continue
        is_plain = any(map(is_metered, row)) and (bool(keys & {*AMOUNT_KEYS}) or keys >= {*LINE_KEYS[:2]})
        found = Columns(header, labels).read(rows[last + 1 :], [p for above in rows[:first] for p in above])
        if _has_own_labels(rows[last + 1 :], found) or not (is_plain or _add_up(found.records)):
            continue
        if len(found.records) > 1 or (found.records and (earlier or (len(keys) > 4 and last == first))):
            return found
    if earlier and not any(map(is_usage, phrases)):
        found = Columns(list(earlier), labels).read(rows, [])
        return found if any(len({f.key for f in record}) > 3 for record in found.records) else None
    return _on_its_side(rows, labels)


def _on_its_side(rows: Sequence[Sequence[Phrase]], labels: Labels) -> Listing | None:
    """Return a table that has its labels down the side, and a bill in each column."""
    for label, *cells in (row[at:] for row in rows for at in range(min(len(row), 2))):
        is_numbers = label.label.key == "customer_id" and all(figure_of(c, label.label, label) for c in cells)
        if is_numbers and len({cell.text for cell in cells}) > 1 == len({len(cell.text) for cell in cells}):
            break
    else:
        return None
    records: list[list[Figure]] = [[] for _ in cells]
    rest: list[Phrase] = []
    group: Phrase | None = None
    pitch = min(after.box.left - cell.box.left for cell, after in pairwise(cells))
    for line in _with_their_labels(rows, cells[0].box.left - pitch / 2):
        # A label may have a heading before it, and a unit after.
        side = [
            p
            for p in line
            if p.box.right < cells[0].box.left and not p.is_value and p.box.left < label.box.right + pitch / 2
        ]
        head = next((p for p in reversed(side) if p.label.key or p.label.whose), line[0])
        # Under 使用量, rows may be only 当月 and 前年.
        group = side[0] if len(side) > 1 else group
        is_part = group and head in side and head.box.left > group.box.right and not head.label.is_known
        named = _qualified(head, group, labels) if group and is_part else head
        row = [p for p in line[line.index(head) + 1 :] if p not in side and not is_unit(p.text)]
        nearest = [max(range(len(cells)), key=lambda at: cells[at].box.overlap(p.box)) for p in row]
        if len(row) == len(cells) and all(
            p.box.overlap(c.box) > -pitch / 2 for p, c in zip(row, cells, strict=True)
        ):
            nearest = list(range(len(cells)))
        is_across = (
            head in side and (head.label.is_known or _is_a_row(head, row, nearest)) and len(set(nearest)) > 1
        )
        if not is_across or any(p.label.is_known for p in row):
            rest += line
            continue
        for at, cell in zip(nearest, row, strict=True):
            if cells[at].box.overlap(cell.box) > -pitch / 2:
                figure = figure_of(cell, _as_column(named).label, named) or unlabelled(cell, 1)
                records[at] += [figure] if figure else []
    is_bills = all(_is_bill({f.key for f in record}) for record in records) or _add_up(records)
    return Listing([], records, [], sorted(rest, key=lambda p: p.box.middle), {}) if is_bills else None


def _names_columns(row: Sequence[Phrase]) -> bool:
    return len(row) > 3 and any(p.label.key == "customer_id" for p in row)


def _add_up(records: Sequence[Sequence[Figure]]) -> bool:
    """Tell whether rows whose headings are not known are bills by their own arithmetic."""
    readings = (readings_of(record, is_picture=False) for record in records)
    return len(records) > 1 and all(len(r) == 1 and bool(r[0].holds & {"lines", "tax"}) for r in readings)


def _with_their_labels(rows: Sequence[Sequence[Phrase]], edge: float) -> list[list[Phrase]]:
    """A label that is not level with its cells is of the nearest line that has none."""
    lines = [list(row) for row in rows]
    bare = [line for line in lines if line[0].box.left > edge]
    for line in [line for line in lines if line[-1].box.left < edge and not line[0].is_value]:
        cells = min(bare, key=lambda cells: abs(cells[0].box.middle - line[0].box.middle), default=None)
        if cells and abs(cells[0].box.middle - line[0].box.middle) < line[0].size:
            cells[:0] = line
            line.clear()
    return [line for line in lines if line]


def _is_grouped(rows: Sequence[Sequence[Phrase]], keys: set[str]) -> bool:
    """Tell whether each row of the table has its customer's number on a line of its own."""
    numbers = [p for row in rows for p in row if p.label.key == "customer_id" and p.has_value]
    is_once = sum(is_usage(p) for row in rows for p in row) == 0
    return len(numbers) > 1 and is_once and not keys.isdisjoint(("period", "reading_date", "period_end"))


def _qualified(part: Phrase, group: Phrase, labels: Labels) -> Phrase:
    name = part.text + group.text
    return replace(part, text=name, label=labels(name)) if labels(name).is_known else part


def _is_a_row(head: Phrase, cells: Sequence[Phrase], columns: Sequence[int]) -> bool:
    """Tell whether unknown words head a row of the table, and are no title or address that lies across it."""
    is_cells = all(cell.is_value for cell in cells) or bool(
        _PLACE.search(head.text) and "別" not in head.text
    )
    return is_cells and len(set(columns)) == len(cells)


def _is_bill(keys: set[str]) -> bool:
    return bool(keys & {"usage", "current_index"}) and (
        bool(keys & {*AMOUNT_KEYS}) or keys >= {*LINE_KEYS[:2]}
    )


def _has_own_labels(rows: Sequence[Sequence[Phrase]], found: Listing) -> bool:
    """Tell whether each bill is a block with its labels in it, and so no row of a table."""
    rest = set(found.rest)
    labels = ([p for p in row if p.label.is_known and p.has_value and p not in rest] for row in rows)
    # One line of a bill to a row is a table still.
    labelled = sum(len(row) for row in labels if len(row) > 1 or (row and row[0].label.key not in LINE_KEYS))
    again = Counter(p.text for row in rows for p in row if p.label.key in ONCE_A_BILL and p.has_value)
    return labelled >= 2 * len(found.records) or sum(count > 1 for count in again.values()) > 1


def _tiers(rows: Sequence[Sequence[Phrase]], at: int) -> tuple[int, int]:
    """Return the first and last rows of the header that this row is in."""

    def is_tier(row: Sequence[Phrase], beside: Sequence[Phrase]) -> bool:
        # A row that is all labels is a tier, however tall the cells are.
        apart = TIERS_APART * (1 + (sum(p.label.is_known for p in row) > max(1, len(row) / 3)))
        is_close = abs(row[0].box.middle - beside[0].box.middle) < apart * row[0].size
        return (
            is_close
            and not any(p.is_value for p in row)
            and any(p.label.key or p.label.is_foreign for p in row)
        )

    def edge(step: int) -> int:
        # A line of unknown headings may stand midway between two tiers.
        found = at
        for other in range(at + step, max(min(at + 5 * step, len(rows)), -1), step):
            if abs(other - found) > 2 or any(p.is_value for p in rows[other]):
                break
            found = other if is_tier(rows[other], rows[found]) else found
        return found

    return edge(-1), edge(1)


def _columns(header: Sequence[Phrase], labels: Labels) -> list[Phrase]:
    """Return the header with each heading that spans columns, as 指針 does 前回 and 今回, put into them."""
    columns, spanning = [], set[Phrase]()
    header = _by_trade(header)
    for phrase in header:
        above = [
            p for p in header if p.box.bottom <= phrase.box.middle and p.box.overlap(phrase.box) > -4 * p.size
        ]
        upper = max(above, key=lambda p: p.box.overlap(phrase.box), default=None)
        is_part = not phrase.label.is_known or phrase.label.key in ("period_start", "period_end")
        # Where each row has two lines, the lower label is the second line's.
        is_part &= not (
            upper and upper.label.is_known and stacks_in([p for p in header if p.label.key != "period"]) > 1
        )
        own = {"から": "自", "まで": "至"}.get(phrase.text, phrase.text)
        names = (own + upper.text, upper.text + own) if upper and is_part else ()
        name = next((name for name in names if labels(name).is_known), None)
        if upper and (name or (upper.label.key == "period" and is_part and phrase.label.key)):
            spanning.add(upper)
        columns.append(replace(phrase, text=name, label=labels(name)) if name else phrase)
    if any(p.label.key == "customer_id" and p.label.rank < LAST_RANK for p in columns):
        columns = [replace(p, label=NO_LABEL) if p.label.rank == LAST_RANK else p for p in columns]
    return [
        _as_column(each) for phrase in columns if phrase not in spanning for each in _halves(phrase, labels)
    ]


def _by_trade(header: Sequence[Phrase]) -> Sequence[Phrase]:
    """Under ガス and 電気, each with the same labels, say whose each label is."""
    trades = sorted(filter(trade_of, header), key=lambda p: p.box.left)
    named: dict[Phrase, Phrase] = {}
    for text in {p.text for p in header if p.label.key} if len({*map(trade_of, trades)}) > 1 else ():
        twins = sorted((p for p in header if p.text == text), key=lambda p: p.box.left)
        for twin, trade in zip(twins, trades, strict=True) if len(twins) == len(trades) else ():
            label = twin.label._replace(whose=trade_of(trade), rank=min(twin.label.rank, 1))
            named[twin] = replace(twin, text=trade.text + text, label=label)
    return [named.get(p, p) for p in header if p not in trades] if named else header


def _halves(head: Phrase, labels: Labels) -> list[Phrase]:
    """ご使用場所/お客さま番号 heads a row's two lines."""
    upper, _, lower = head.text.partition("/")
    if not (labels(lower).is_known or _PLACE.search(lower)):
        return [head]
    down = 1.4 * head.size
    below = head.box._replace(top=head.box.top + down, bottom=head.box.bottom + down)
    return [
        replace(head, text=upper, label=labels(upper)),
        replace(head, text=lower, label=labels(lower), box=below),
    ]


def _as_column(phrase: Phrase) -> Phrase:
    if not phrase.label.is_known and _PLACE.search(phrase.text):
        return replace(phrase, label=Label("site", 1))
    if re.fullmatch("(?:都市)?ガス分?", header_key(phrase.text)):
        return replace(phrase, label=Label("total", 1, Whose.THIS_BILL))
    if phrase.text == "計":
        return replace(phrase, label=Label("total", MIXED_TOTAL_RANK))
    return phrase
