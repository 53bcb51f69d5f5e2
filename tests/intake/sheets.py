"""Sheets written on one line, and what the layouts make of them. All names and figures are invented.

Rows end at `;` and cells at `,`. A cell that is a whole number, or a date, becomes one.
"""

import re
from datetime import date

from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.sheets import SheetReader
from reconcile.intake.formats.cells import Markings, Merge, Sheet, Source, cell_text
from reconcile.intake.tables.cursor import SheetCursor
from reconcile.intake.tables.headers import HeaderFinder, Renaming
from reconcile.intake.tables.reader import TableReader
from reconcile.intake.tables.records import InputFile


def _cell(text):
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return date.fromisoformat(text)
    return float(text) if text.isdecimal() else text


class Read:
    """`sheets` is one sheet, or sheets by their names. A merge is its top, left, bottom and right, from 0."""

    def __init__(self, sheets, *, file="bills.xlsx", merges=(), given=(), renaming=None, delimited=False):
        sheets = sheets if isinstance(sheets, dict) else {"明細": sheets}
        self.file, self.batches = InputFile("export", file, ""), []
        finder = HeaderFinder(EXPORT, renaming or Renaming(), given)
        self.reader = SheetReader(TableReader(finder), self.file, len(sheets) > 1)
        for name, text in sheets.items():
            rows = [list(map(_cell, line.split(","))) for line in text.split(";")]
            markings = Markings(merges=[Merge(*merge) for merge in merges])
            sheet = Sheet(name, iter(rows), markings, height=len(rows), delimited=delimited)
            self.batches += self.reader.batches(SheetCursor(Source(file, "", {}), sheet, self.file.left_out))

    @property
    def kinds(self):
        """Each row's kind of non-record, or "record"."""
        return [b.non_records.get(at, "record") for b in self.batches for at in range(len(b.numbers))]

    @property
    def faults(self):
        """The keys of the messages about the last row's cells."""
        last = self.batches[-1]
        return {key: fault.key for key, fault in last.faults.get(len(last.numbers) - 1, {}).items()}

    def values(self, keys):
        """Return these values of each record, with ? for a cell that is at fault and - for none."""

        def shown(batch, at, key):
            value = batch.values[key][at] if key in batch.values else None
            return "?" if key in batch.faults.get(at, ()) else "-" if value is None else cell_text(value)

        return "; ".join(
            " ".join(shown(batch, at, key) for key in keys.split())
            for batch in self.batches
            for at in range(len(batch.numbers))
            if at not in batch.non_records
        )

    @property
    def left(self):
        """What was left out, but for titles: the reason's key, with the rows that stop "ready"."""
        return "; ".join(
            " ".join([left.reason.key.partition(".")[2], *(str(row.row) for row in left.suspects)])
            for left in self.file.left_out
            if left.reason.key != "left.titles"
        )
