"""Tables that set this bill beside other trades or other months, a column for each under shared labels."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.documents.labels import Label, Whose
from reconcile.intake.documents.pairs import Figure
from reconcile.intake.documents.phrases import Phrase, around, rows_of, widest_leading
from reconcile.intake.documents.trades import SUM, trade_of

_BEFORE = {"current_index": "previous_index", "reading_date": "previous_reading_date"}


class _Column(NamedTuple):
    # None for the column that sums the trades.
    whose: Whose | None
    cells: list[Phrase]
    # Its readings are the ones before this bill's.
    is_last_month: bool = False


def column_by_column(
    phrases: Sequence[Phrase], read: Callable[[Sequence[Phrase]], list[Figure]]
) -> list[Figure]:
    """Read the page without the columns that are not this bill's, and then each of those with the labels."""
    rows, found = rows_of(phrases), list[Figure]()
    kept = {phrase: phrase for phrase in phrases}
    for at, row in enumerate(rows):
        for heads in _headings(row):
            labels, cells = _table(heads, rows[at + 1 :], widest_leading(rows))
            if len(labels) < 2 or not all(cell in kept for column in cells for cell in column):
                continue
            is_of_months = heads[0].kind == "month"
            if is_of_months and not _has_full_row(cells):
                continue
            for label in (label for label in labels if SUM.fullmatch(label.text) and not is_of_months):
                label.text, label.label = "料金" + label.text, Label("total", 1)
            whose = _of_months(heads, cells, labels, phrases) if is_of_months else _of_trades(heads, cells)
            for head, column in zip(heads, whose, strict=True):
                if column.whose is not Whose.THIS_BILL:
                    found += _read_apart(head, column, labels, read)
                    for cell in (head, *column.cells):
                        del kept[cell]
            # A unit may be read as a digit, and the heading of the first trade may be misread.
            edge = min(cell.box.left for cell in (heads[0], *cells[0]))
            for p in (p for p in phrases if p.is_value and p.box.right < edge):
                if is_of_months and len(p.text) > 1:
                    continue
                if any(p.box.is_level_with(each.box) and each.box.left < p.box.left for each in labels):
                    kept.pop(p, None)
            own = [cell for column in whose if column.whose is Whose.THIS_BILL for cell in column.cells]
            for label in labels:
                if label.label.is_foreign and not any(cell.box.is_level_with(label.box) for cell in own):
                    kept.pop(label, None)
                    continue
                is_gas = label.label.key == "total" and not is_of_months
                rank = min(label.label.rank, MIXED_TOTAL_RANK - 1) if is_gas else label.label.rank
                kept[label] = replace(label, label=label.label._replace(rank=rank), has_value=True)
    return [*read(list(kept.values())), *found]


def _has_full_row(cells: Sequence[Sequence[Phrase]]) -> bool:
    """Months that are only a page's tabs have no row of like values under them."""
    return any(
        all(
            any(p.kind == first.kind and p.box.is_level_with(first.box) for p in column)
            for column in cells[-2:]
        )
        for first in cells[-1]
        if first.is_value
    )


def _read_apart(
    head: Phrase, column: _Column, labels: Sequence[Phrase], read: Callable[[Sequence[Phrase]], list[Figure]]
) -> Iterator[Figure]:
    phrases = [*(replace(label, has_value=True) for label in labels), *column.cells]
    for figure in read(sorted(phrases, key=lambda phrase: phrase.box.middle)):
        if column.is_last_month and figure.key in _BEFORE:
            yield replace(figure, key=_BEFORE[figure.key])
        elif column.whose is None:
            if figure.key == "total":
                yield replace(
                    figure, label=Label("total", MIXED_TOTAL_RANK), header=figure.header + head.text
                )
        elif figure.header and column.whose is Whose.ANOTHER_TRADE:
            yield replace(figure, block=column.whose, header=head.text.removesuffix("料金") + figure.header)
        elif figure.header:
            yield replace(figure, block=column.whose)


def _headings(row: Sequence[Phrase]) -> Iterator[list[Phrase]]:
    for kind, run in groupby(row, key=lambda p: "trade" if trade_of(p) else p.kind):
        heads = list(run)
        after = row[row.index(heads[-1]) + 1 :][:1]
        sums = [p for p in after if kind == "trade" and re.fullmatch("[合総]?計", p.text) and not p.has_value]
        is_months = kind == "month" and len({head.text for head in heads}) == len(heads)
        if len(heads) > 1 and (is_months or sum(trade_of(head) is Whose.THIS_BILL for head in heads) == 1):
            yield [*heads, *sums]


def _table(
    heads: list[Phrase], rows: Sequence[Sequence[Phrase]], leading: float
) -> tuple[list[Phrase], list[list[Phrase]]]:
    """Return the labels down the side, and the cells under each heading."""
    pitch = min(after.box.left - head.box.left for head, after in pairwise(heads))
    left, right = heads[0].box.left - 0.6 * pitch, heads[-1].box.right + 0.8 * pitch
    spans, bottom = [head.box for head in heads], heads[0].box.bottom
    lines: list[tuple[Phrase | None, list[Phrase]]] = []
    end = 0
    for row in rows:
        words = [p for p in row if not p.is_value and p.box.left < left + 0.3 * pitch and p.box.right < right]
        label = next((p for p in reversed(words) if p.label.key), words[-1] if words else None)
        cells = [p for p in row if p.box.right > heads[0].box.left and p.box.left < right and p not in words]
        if not cells:
            if label and lines and label.box.top - bottom < leading * label.size:
                lines.append((label, []))  # A row may be blank.
                bottom = label.box.bottom
            continue
        if cells[0].box.top - bottom > leading * cells[0].size or sum(bool(trade_of(p)) for p in cells) > 1:
            break
        if any(p.label.is_known and p.has_value and p.box.left < heads[-1].box.left for p in cells):
            break  # Each column has labels of its own.
        bottom = cells[0].box.bottom
        lines.append((label, cells))
        values = [p for p in cells if p.is_value][: len(heads)]
        if label and len(values) > 1:
            end = len(lines)
        if len(values) == len(heads) and all(
            v.box.overlap(head.box) > -pitch / 2 for v, head in zip(values, heads, strict=True)
        ):
            spans = [around((span, v.box)) for span, v in zip(spans, values, strict=True)]
    columns: list[list[Phrase]] = [[] for _ in heads]
    for cell in (cell for _, cells in lines[:end] for cell in cells):
        at = max(range(len(heads)), key=lambda at: spans[at].overlap(cell.box))
        if spans[at].overlap(cell.box) > -cell.size:
            columns[at].append(cell)
    labels = [label for label, _ in lines[:end] if label]
    return (labels if any(label.label.is_known for label in labels) else []), columns


def _of_trades(heads: Sequence[Phrase], cells: Sequence[list[Phrase]]) -> list[_Column]:
    return [_Column(trade_of(head), own) for head, own in zip(heads, cells, strict=True)]


def _of_months(
    heads: Sequence[Phrase], cells: Sequence[list[Phrase]], labels: Sequence[Phrase], page: Sequence[Phrase]
) -> list[_Column]:
    """A history is all set aside, unless it has more of this month than the rest of the page has."""
    numbers = [tuple(map(int, re.findall(r"\d+", head.text))) for head in heads]
    keys = {p.label.key for p in page if p.label.is_known and not p.label.is_foreign and p not in labels}
    title = next((p for p in page if p.kind == "month" and p.box.top < heads[0].box.top - p.size), None)
    named = [n for n in numbers if title and n[-1] == int(re.findall(r"\d+", title.text)[-1])]
    is_rising = (numbers[1][-1] - numbers[0][-1]) % 12 == 1
    latest = max(numbers) if all(len(n) > 1 for n in numbers) else numbers[-1 if is_rising else 0]
    own: tuple[int, ...] | None = max(named, default=latest)
    if {"usage", "total"} <= keys and not (named and any(p.label.key not in (*keys, "") for p in labels)):
        own = None
    return [
        _Column(
            Whose.THIS_BILL if number == own else Whose.ANOTHER_TIME,
            column,
            bool(own and (own[-1] - number[-1]) % 12 == 1),
        )
        for number, column in zip(numbers, cells, strict=True)
    ]
