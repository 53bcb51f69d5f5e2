"""The sources of a run's bills: its files, with those of one name in different months taken together."""

from collections import Counter, defaultdict
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.core.months import Month, month_of
from reconcile.core.text import narrow
from reconcile.intake.tables.file_patterns import base_name, pattern_of

_MOST_NAMED = 3


class BillSource(NamedTuple):
    # For a row of the mapping that is to hold for these files, and for next month's.
    scope: str
    # The first few, to call it by.
    files: tuple[str, ...]


def sources_of(rows: BillRows) -> dict[str, BillSource]:
    """Return each file's source. Two files of one month are two sources, even if only a date differs."""
    months: defaultdict[str, Counter[Month | None]] = defaultdict(Counter)
    for terms in rows.table.terms.distinct(rows.positions):
        months[terms.layout.file][terms.period and month_of(terms.period.end)] += 1
    alike: defaultdict[str, list[str]] = defaultdict(list)
    for file in sorted(months):
        alike[pattern_of(file)].append(file)
    found: dict[str, BillSource] = {}
    for pattern, files in alike.items():
        if len({months[file].most_common(1)[0][0] for file in files}) == len(files):
            found |= dict.fromkeys(files, BillSource(pattern, tuple(files[:_MOST_NAMED])))
        else:
            found |= {file: BillSource(narrow(base_name(file)), (file,)) for file in files}
    return found
