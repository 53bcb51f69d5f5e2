"""What stands around a printed table's unit prices, and bears on them: titles, notes and other columns."""

import re
from collections.abc import Iterator, Sequence

from reconcile.core.exact import magnitude
from reconcile.core.months import Month
from reconcile.intake.formats.cells import Row, cell_text
from reconcile.intake.tables.records import Record
from reconcile.intake.tariffs.note_wording import TOPIC, sentences_in
from reconcile.intake.tariffs.printed_adjustments import (
    adjustment_in_lines,
    in_column,
    is_adjustment,
    over_base,
)
from reconcile.intake.tariffs.printed_cells import figure, filled, is_figure
from reconcile.intake.tariffs.printed_headings import ASIDE, BASE, GROSS, SUBSIDY
from reconcile.intake.tariffs.printed_notes import (
    DEDUCTION,
    PRINTED_ADJUSTMENT,
    Line,
    deduction_in,
    speaks_of_prices,
)
from reconcile.intake.tariffs.repeats import IS_CARRIED_BACK
from reconcile.tariff.prices import Adjustment


class Surroundings:
    def __init__(self, headers: Sequence[str], keys: Sequence[str], is_turned: bool) -> None:
        self.lines: list[Row] = []
        # Other tables' lines, each with whether it stands above or below them all, and so is for the page.
        self.others: list[tuple[Line, bool]] = []
        self._headers, self._is_turned = headers, is_turned
        columns = list(enumerate(zip(keys, headers, strict=True)))
        self._unknown = [at for at, (key, _) in columns if not key]
        self._bases = [at for at, (key, _) in columns if key == BASE]
        self._adjustments = [
            at for at, (key, name) in columns if key in (ASIDE, GROSS) and is_adjustment(name)
        ]
        self._subsidies = [
            at
            for at, (key, name) in columns
            if key == ASIDE
            and re.search(SUBSIDY, name)
            and not re.search("調整|差|比|増減|標準|モデル", name)
        ]

    def bear_on_prices(self, rows: Sequence[Row]) -> bool:
        """Tell whether they say anything that the flat sheet has no place for."""
        texts = [*map(_text, self.lines), *(text for row in rows for text in self._remarks(row))]
        return bool(self._bases or self._adjustments or self._subsidies) or speaks_of_prices(texts)

    @property
    def speak_of_deductions(self) -> bool:
        return any(TOPIC.search(_text(line)) for line in self.lines)

    def of(self, record: Record, month: Month, own_month: Month | None, is_net: bool) -> dict[str, object]:
        """Return what is to come off a row's unit price, and the adjustment that is in it.

        A note that names no month is about `own_month`. `is_net` is that the header has the subsidy off.
        """
        own = list(self._lines_of(record, month, own_month))
        others = [line for line, is_for_page in self.others if is_for_page or line.month == month]
        deduction = deduction_in(own, others, month, is_net)
        if record.get(IS_CARRIED_BACK):
            return {DEDUCTION: deduction}
        bases = self._cells(record, self._bases)
        adjustments = over_base(record, bases, is_net=deduction.yen == 0)
        if not adjustments and (stated := self._stated(record, [*own, *others], month)):
            # Beside prices that are said to hold the subsidy, some print it net and some do not.
            is_open = stated.holds_subsidy is None and deduction.yen == 0
            said = (sentence for line in (*own, *others) for sentence in sentences_in(line.text))
            if not (is_open and (is_net or self._subsidies or any(s.is_governments for s in said))):
                before_tax = record.get("before_tax") if stated.before_tax is None else stated.before_tax
                adjustments = {bool(before_tax): stated}
        return {DEDUCTION: deduction, PRINTED_ADJUSTMENT: adjustments or None}

    def _stated(self, record: Record, lines: Sequence[Line], month: Month) -> Adjustment | None:
        return in_column(self._cells(record, self._adjustments), month) or adjustment_in_lines(lines, month)

    def _cells(self, record: Record, columns: Sequence[int]) -> dict[str, object]:
        return {self._headers[at]: record.cells[at] for at in columns}

    def _lines_of(self, record: Record, month: Month, own_month: Month | None) -> Iterator[Line]:
        row, unit = record.cells, record.layout.columns["unit_price"]
        yield from (Line(text, month) for text in self._remarks(row))
        for line in self.lines:
            # A row of figures under the table has each month's in that month's column.
            if not self._is_turned and unit < len(line) and is_figure(line[unit]):
                words = [word for word in filled(line) if not is_figure(word)]
                yield Line(" ".join([*words, cell_text(line[unit]).removesuffix("円") + "円"]), month)
            else:
                yield Line(_text(line), own_month)
        # Tables work from left to right, so a subsidy before the unit price is in it.
        for at in self._subsidies:
            if at > unit and (yen := magnitude(figure(row[at]))):
                yield Line(f"{self._headers[at]} {yen}円", own_month or month)

    def _remarks(self, row: Sequence[object]) -> list[str]:
        return [cell for at in self._unknown if isinstance(cell := row[at], str) and TOPIC.search(cell)]


def _text(line: Row) -> str:
    return " ".join(filled(line))
