"""The user's rates, a contract's month at a time, so that one can be withdrawn from a file of many."""

import csv
import hashlib
from collections import defaultdict
from collections.abc import Iterable
from io import StringIO
from typing import NamedTuple

from reconcile.core.encoding import decode
from reconcile.core.messages import ReconcileError, msg
from reconcile.core.months import Month
from reconcile.core.text import company_key, name_key
from reconcile.intake.tables.records import Record
from reconcile.intake.tariffs.ticks import is_unticked

# It lies among the tariffs, so that the commands read it and a closed month files it.
WITHDRAWN_FILE = "withdrawn-rates.csv"


class Entry(NamedTuple):
    """What one file says of a contract's month, or of a month's prices."""

    file: str
    # The name of its table's schema.
    table: str
    utility: str
    contract: str
    month: Month
    # It changes with the figures, so that an entry which is corrected in its file counts again.
    key: str

    @property
    def subject(self) -> tuple[str, str, str, Month]:
        return self.table, company_key(self.utility), name_key(self.contract), self.month


class Entries:
    """It is told of every record that is loaded, and holds back those that were withdrawn."""

    def __init__(self) -> None:
        self.in_use: dict[Entry, list[Record]] = {}
        self.held_back: list[Entry] = []
        # The lines of the list of withdrawn entries, by the key that ends each.
        self.withdrawn: dict[str, list[str]] = {}

    def read_withdrawn(self, content: bytes) -> None:
        """Take this list in place of any that was read before."""
        try:
            lines = list(csv.reader(StringIO(decode(content), newline="")))
        except (ValueError, csv.Error):
            raise ReconcileError(msg("grid.withdrawn-damaged", file=WITHDRAWN_FILE)) from None
        self.withdrawn = {line[-1]: line for line in lines[1:] if line}

    def standing(self, records: list[Record]) -> list[Record]:
        groups: defaultdict[tuple[str, str, str, str, Month], list[Record]] = defaultdict(list)
        for record in records:
            if month := record.get("reading_month") or record.get("from"):
                names = record.get("utility") or "", record.get("tariff") or ""
                groups[record.layout.file, record.layout.schema.name, *names, month].append(record)
        gone: set[int] = set()
        for about, own in groups.items():
            if not (figures := sorted(filter(None, map(_figures, own)))):
                continue
            digest = hashlib.sha256(repr((about[:4], str(about[4]), figures)).encode()).hexdigest()
            if (entry := Entry(*about, key=f"entry-{digest[:16]}")).key in self.withdrawn:
                self.held_back.append(entry)
                gone.update(map(id, own))
            else:
                self.in_use.setdefault(entry, own)
        return [record for record in records if id(record) not in gone]

    def of_files(self, names: Iterable[str]) -> list[Entry]:
        files = set(names)
        return [entry for entry in self.in_use if entry.file in files]


def _figures(record: Record) -> list[tuple[str, float]]:
    """Return nothing for a row that is still blank, or only a suggestion."""
    columns = record.layout.schema.columns
    keys = sorted(column.key for column in columns if column.is_number or column.key == "up_to")
    stated = [(key, float(record.get(key))) for key in keys if record.get(key) is not None]
    return [] if is_unticked(record) else stated
