"""The rows under a consolidated invoice's header: which is a bill, a line of one, an item or a sum."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise, takewhile
from typing import NamedTuple

from reconcile.core.exact import Amount, magnitude
from reconcile.core.text import header_key
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.bills.headers import CONTRACT_NAME
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.intake.documents.labels import Label, Labels, Whose
from reconcile.intake.documents.pairing import OF_A_CODE, figures_in
from reconcile.intake.documents.pairs import FAR, Figure, contract_in, figure_of, unlabelled
from reconcile.intake.documents.phrases import Phrase, around, rows_of
from reconcile.intake.tables.non_records import IDENTITY

AMOUNT_KEYS = ("total", "total_before_tax")
LINE_KEYS = ("basic", "volumetric", "adjustment_amount", "subsidy_amount", "discount")
ONCE_A_BILL = ("period", "current_index", "previous_index", "customer_id", "reading_date")
_IN_A_ROW = re.compile(r"^\W?(?:[今前]回|前月|前年同月|メーター?(?:番号|No\.?)?)$")
_METERED = ("usage", "current_index")
_SETTLES = re.compile("返金|還付|過[大少小払誤]|[精清]算|訂正|差額")
_DITTO = ("〃", "同上")
_SUM = re.compile(r"[小合総累]\s*計|(?<![会設時統家生])計(?: |$)|繰\s*越|消費税|請求金?額")
# In heights of a letter.
TIERS_APART, _WIDEST_GAP = 2.4, 6


class Listing(NamedTuple):
    header: list[Phrase]
    # Each row's figures, as its columns' labels have them.
    records: list[list[Figure]]
    # The amounts of rows that are no gas bills, such as a lease.
    others: list[Figure]
    # What else the page has.
    rest: list[Phrase]
    # Those of the others that settle an earlier bill, each with its row's numbers.
    settled: dict[Figure, list[Figure]]


def is_metered(phrase: Phrase) -> bool:
    return is_usage(phrase) or (phrase.label.key == "current_index" and not phrase.label.is_foreign)


def is_usage(phrase: Phrase) -> bool:
    return phrase.label.key == "usage" and not phrase.label.is_foreign


def stacks_in(header: Sequence[Phrase]) -> int:
    """Count the labels that stand over another."""
    labels = [p for p in header if p.label.key]
    return sum(a.box.overlap(b.box) > 0 and a.box.bottom <= b.box.middle for a in labels for b in labels)


class Columns:
    def __init__(self, header: list[Phrase], labels: Labels) -> None:
        self._header, self._labels = header, labels
        self._usage = (*filter(is_usage, header), *filter(is_metered, header), *header)[0]

    def _heads(self, cell: Phrase) -> list[Phrase]:
        """Return the labels over a cell: one, or one for each line of a row."""
        over = [head for head in self._header if head.box.overlap(cell.box) > 0]

        # Figures are set to the right and words to the left, under a label that may be centred.
        def distance(head: Phrase) -> float:
            is_usual_side = (head.box.left < cell.box.left) == (cell.kind == "number")
            return -head.box.overlap(cell.box) * (1 if is_usual_side or over else 3)

        def fits(head: Phrase) -> bool:
            return not head.label.key or bool(figure_of(cell, head.label, head))

        column = min(over or filter(fits, self._header), key=distance, default=self._usage)
        stack = (
            h for h in self._header if h.box.overlap(column.box) > 0 and not h.box.is_level_with(column.box)
        )
        best = min(filter(fits, over), key=distance, default=column)
        found = [
            h
            for h in dict.fromkeys((best, *stack))
            if fits(h) and (h is best or not h.box.is_level_with(best.box))
        ]
        return sorted(found or [column], key=lambda head: head.box.middle)

    def read(self, rows: Sequence[Sequence[Phrase]], rest: list[Phrase]) -> Listing:
        found = Listing(self._header, [], [], rest, {})
        # The number on a line that opens a site's rows, or on its row for another trade.
        opening: list[Figure] = []
        for cells in self._grouped(rows, rest):
            own = _with_own_labels(cells)
            figures = [
                figure
                for figure in self._figures([c for c in cells if c not in own and c.text not in _DITTO])
                if figure
            ]
            figures = _unwrapped(figures) + self._dittoed(cells, found.records[-1] if found.records else ())
            keys = {figure.key for figure in figures if figure.header}
            said = figures_in(sorted(own, key=lambda cell: cell.box.middle), self._labels)
            figures += said
            words = " ".join(cell.text for cell in cells if not cell.is_value)
            whose = [f for f in figures if f.key in IDENTITY and f.is_plain]
            is_numbered = any(f.key == "customer_id" for f in whose) or bool(
                keys & {"customer_id", "supply_point"}
            )
            if is_numbered and (self._is_other_trade(cells) or (own and keys.isdisjoint(AMOUNT_KEYS))):
                opening = whose
            elif is_numbered:
                opening = []
            last = found.records[-1] if found.records else []
            is_open = any(f.key in LINE_KEYS for f in last) and not any(f.key in AMOUNT_KEYS for f in last)
            named = [
                cell
                for cell in cells
                if cell.label.key in (*LINE_KEYS, "total") or cell.text in ("計", "小計")
            ]
            if self._is_other_trade(cells):
                found.others.extend([replace(f, header=words) for f in figures if f.key in AMOUNT_KEYS][-1:])
            elif len(named) == 1 and named[0].label.key in LINE_KEYS[:2] and not is_open:
                found.records.append(_as_line(figures, named[0]))
            elif is_open and not is_numbered and keys & {*AMOUNT_KEYS}:
                last += _as_line(figures, next(iter(named or [c for c in cells if not c.is_value]), cells[0]))
            elif (_SUM.search(words) or _sums_up(figures, found.records)) and not is_numbered:
                rest += cells
            elif own and is_numbered and keys.isdisjoint(AMOUNT_KEYS):
                continue
            elif own and last and keys.isdisjoint(AMOUNT_KEYS) and _follows(cells, last):
                last += said
            elif (
                is_numbered and _SETTLES.search(words) and keys & {*AMOUNT_KEYS} and keys.isdisjoint(_METERED)
            ):
                amount = [f for f in figures if f.key in AMOUNT_KEYS][-1]
                is_refund = re.search("返金|過大|過払|還付", words)
                yen = -magnitude(amount.value) if is_refund else amount.value
                found.others.append(replace(amount, header=words, value=yen))
                found.settled[found.others[-1]] = [
                    f for f in whose if f.key in ("customer_id", "supply_point")
                ]
            elif keys & {*_METERED} or (is_numbered and not _is_item(words)):
                found.records.append([*figures, *(f for f in opening if f.key not in keys)])
                opening = []
            elif amounts := [figure for figure in figures if figure.key in AMOUNT_KEYS]:
                found.others.append(replace(amounts[-1], header=words))
            else:
                rest += cells
        rest.sort(key=lambda phrase: phrase.box.middle)
        return found

    def _dittoed(self, cells: Sequence[Phrase], last: Sequence[Figure]) -> list[Figure]:
        marks = [cell.box for cell in cells if cell.text in _DITTO]
        heads = {
            head.text for mark in marks for head in self._header if head.box.overlap(mark) > -mark.height
        }
        return [figure for figure in last if figure.header in heads]

    def _is_other_trade(self, cells: Sequence[Phrase]) -> bool:
        """A site may be called 水道局, so its name does not count."""
        return any(
            cell.text.endswith("kWh")
            or (
                cell.label.whose is Whose.ANOTHER_TRADE
                and self._heads(cell)[0].label.key in ("", "tariff")
                and len(cell.text) < 5
            )
            for cell in cells
        )

    def _is_anchor(self, row: Sequence[Phrase]) -> bool:
        """Tell whether a line has the usage of a row."""
        return any(
            cell.kind == "number" and self._heads(cell)[0 if self._is_upper else -1] is self._usage
            for cell in row
        )

    @property
    def _is_upper(self) -> bool:
        box = self._usage.box
        return not any(
            h.box.overlap(box) > 0 and h.box.bottom <= box.middle and h.label.key for h in self._header
        )

    def _grouped(self, rows: Sequence[Sequence[Phrase]], rest: list[Phrase]) -> Iterator[list[Phrase]]:
        """Yield the cells of each row of the table, which may take several lines."""
        lines = list(rows)
        for at, (line, after) in enumerate(pairwise(rows), 1):
            has_begun = any(cell.kind == "number" for above in rows[:at] for cell in above)
            is_gap = after[0].box.top - line[0].box.bottom > _WIDEST_GAP * line[0].size
            if is_gap and has_begun and not any(map(self._opens, rows[at:])):
                lines = list(rows[:at])
                rest += (cell for below in rows[at:] for cell in below)
                break
        tiers = len(rows_of(sorted(self._header, key=lambda p: p.box.middle)))
        if tiers > 1 and stacks_in(self._header) and any(h.label.key in IDENTITY for h in self._header):
            yield from self._from_openings(lines)
        else:
            yield from self._round_amounts(lines)

    def _opens(self, line: Sequence[Phrase]) -> bool:
        """Tell whether a line is the first of a row: it has a value under the first label that says whose."""
        whose = min(
            [h for h in self._header if h.label.key in IDENTITY] or [self._usage],
            key=lambda h: (h.label.key not in ("customer_id", "supply_point"), h.box.middle),
        )
        if whose.label.key in ("customer_id", "supply_point"):
            return any(
                c.box.overlap(whose.box) > 0
                and (len(line) > 1 or c.kind == "code")
                and figure_of(c, whose.label, whose)
                for c in line
            )
        return self._is_anchor(line)

    def _from_openings(self, lines: Sequence[Sequence[Phrase]]) -> Iterator[list[Phrase]]:
        whose = next(h for key in IDENTITY for h in self._header if h.label.key == key)
        top = min(head.box.middle for head in self._header)
        lead = whose.box.middle - top + 0.7 * whose.size
        starts = [line[0].box.middle - lead for line in lines if self._opens(line)]
        pitch = min((b - a for a, b in pairwise(starts)), default=4 * whose.size)
        pitch = min(pitch, 1.2 * (max(head.box.middle for head in self._header) - top) + 1.2 * whose.size)
        groups: dict[object, list[Phrase]] = {}
        for at, line in enumerate(lines):
            own = [start for start in starts if 0 <= line[0].box.middle - start < pitch]
            groups.setdefault(own[-1] if own else (at,), []).extend(line)
        yield from groups.values()

    def _round_amounts(self, lines: Sequence[Sequence[Phrase]]) -> Iterator[list[Phrase]]:
        """A line with a usage or an amount is a row, and a wrapped cell goes with the nearest."""
        keys = ("usage", *AMOUNT_KEYS)
        rows = [
            list(line)
            for line in lines
            if any(c.kind == "number" and self._heads(c)[0].label.key in keys for c in line)
        ]
        middles = [row[0].box.middle for row in rows]
        firsts = {row[0] for row in rows}
        opens_rows = any(
            _names_customer(line) for line in takewhile(lambda line: line[0] not in firsts, lines)
        )
        alone: list[list[Phrase]] = []
        for line in lines:
            if line[0] not in firsts:
                middle = line[0].box.middle
                at = (
                    min(range(len(middles)), key=lambda at: abs(middles[at] - middle + 1), default=None)
                    if middles
                    else None
                )
                is_own_row = self._opens(line) and len(line) > 3
                is_own_row |= opens_rows and _names_customer(line)
                if at is not None and abs(middles[at] - middle) < 1.9 * line[0].size and not is_own_row:
                    rows[at] += line
                else:
                    alone.append(list(line))
        yield from sorted([*alone, *rows], key=lambda cells: cells[0].box.middle)

    def _in_step(self, heads: Sequence[Phrase], down: float) -> Phrase:
        """Return the label that is as far down the header as a cell is down its row."""
        middles = [head.box.middle for head in self._header]
        at = min(middles) + down * (max(middles) - min(middles))
        return min(heads, key=lambda head: abs(head.box.middle - at) - bool(head.label.key) * head.size / 4)

    def _figures(self, cells: Sequence[Phrase]) -> Iterator[Figure | None]:
        cells = sorted(cells, key=lambda cell: (cell.box.middle, cell.box.left))
        top, bottom = (cells[0].box.middle, cells[-1].box.middle) if cells else (0, 0)
        for cell in cells:
            heads = self._heads(cell)
            is_lower = cell.box.middle - top > (bottom - top) / 2 > cell.size / 4
            # 料金内訳 over 単位料金 is no column's label.
            is_spanning = bottom - top < cell.size / 2 and not (heads[0].label.key or heads[0].label.whose)
            head = heads[-1 if is_lower or is_spanning else 0]
            if len(heads) > 1 and bottom - top > 2 * cell.size:
                head = self._in_step(heads, (cell.box.middle - top) / (bottom - top))
            figure = figure_of(cell, _completed(head, cell), head)
            yield figure and replace(figure, extent=cell.box)
            if head.label.is_guess and (item := figure_of(cell, Label(whose=head.label.whose), head)):
                yield replace(item, extent=cell.box)
            if not (figure and figure.key) and not head.label.is_foreign:
                yield unlabelled(cell, 2 * FAR if cell.kind == "code" and OF_A_CODE.search(head.text) else 1)


def _unwrapped(figures: Sequence[Figure]) -> list[Figure]:
    """Put together a contract's name that takes two lines of its cell."""
    names = [f for f in figures if f.key == "tariff" and f.box]
    if len(names) != 2 or names[0].header != names[1].header or CONTRACT_NAME.search(names[0].text):
        return list(figures)
    text = contract_in(names[0].text + names[1].text)
    whole = replace(names[0], value=text, text=text, box=around(f.box for f in names if f.box))
    return [whole, *(f for f in figures if f not in names)]


def _with_own_labels(cells: Sequence[Phrase]) -> set[Phrase]:
    """Return each label that a row has within it, with its value, which is then no column's."""
    pairs = (pair for line in rows_of(sorted(cells, key=lambda c: c.box.middle)) for pair in pairwise(line))
    return {
        phrase
        for label, value in pairs
        if label.has_value and value.is_value and -label.box.overlap(value.box) < TIERS_APART * label.size
        if label.label.key in (*ONCE_A_BILL, "previous_reading_date", "days") or _IN_A_ROW.search(label.text)
        for phrase in (label, value)
    }


def _names_customer(line: Sequence[Phrase]) -> bool:
    return any(p.label.key == "customer_id" and p.has_value for p in line)


def _follows(cells: Sequence[Phrase], record: Sequence[Figure]) -> bool:
    bottom = max((f.box.bottom for f in record if f.box), default=0)
    return min(cell.box.top for cell in cells) - bottom < TIERS_APART * cells[0].size


def _sums_up(figures: Sequence[Figure], records: Sequence[Sequence[Figure]]) -> bool:
    """Tell whether a row only adds up the numbered rows before it, whatever it is called."""

    def usage(record: Sequence[Figure]) -> Amount:
        return next((f.value for f in record if f.key == "usage" and f.header and f.is_own), 0)

    numbered = takewhile(lambda record: any(f.key == "customer_id" for f in record), reversed(records))
    is_dated = any(f.key in ("period", "period_end", "reading_date", "current_index") for f in figures)
    return not is_dated and bool(usage(figures)) and usage(figures) in accumulate(map(usage, numbered))


def _completed(head: Phrase, cell: Phrase) -> Label:
    """Under 前回検針 or 今回 alone, a day is the reading's."""
    if cell.kind == "day" and (when := re.fullmatch("(?:(前)|[今当])[回月](?:検針)?", head.text)):
        return Label("previous_reading_date" if when[1] else "reading_date", 1)
    return head.label


def _as_line(figures: Sequence[Figure], name: Phrase) -> list[Figure]:
    """Where a bill takes a row for each of its lines, a row's amount is what the row's name says."""
    label = Label("total", MIXED_TOTAL_RANK) if name.text in ("計", "小計") else name.label
    kept = (f for f in figures if f.key not in ("usage", "unit_price") or label.key == "volumetric")
    return [
        replace(f, key=label.key, label=label, header=name.text) if f.key in AMOUNT_KEYS else f for f in kept
    ]


def _is_item(words: str) -> bool:
    return meaning_of(header_key(words)) in (Meaning.ADDED, Meaning.DEDUCTED, Meaning.OTHER_UTILITY)
