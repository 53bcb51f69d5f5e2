"""The sources of a run's bills: its files, with those of one name in different months taken together."""

import re
from collections import Counter, defaultdict
from os.path import commonprefix
from pathlib import PurePath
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
    forms: defaultdict[tuple[str, ...], dict[str, None]] = defaultdict(dict)
    for terms in rows.table.terms.distinct(rows.positions):
        if (layout := terms.layout).pages:
            forms[layout.scope, terms.utility or "", terms.tariff or ""][layout.file] = None
        else:
            months[layout.file][terms.period and month_of(terms.period.end)] += 1
    alike: defaultdict[str, list[str]] = defaultdict(list)
    for file in sorted(months):
        alike[pattern_of(file)].append(file)
    found: dict[str, BillSource] = {}
    for pattern, files in alike.items():
        if len({months[file].most_common(1)[0][0] for file in files}) == len(files):
            found |= dict.fromkeys(files, BillSource(pattern, tuple(files[:_MOST_NAMED])))
        else:
            found |= {file: BillSource(narrow(base_name(file)), (file,)) for file in files}
    # Invoices come one to a file, and those that name the same utility and contract are one source.
    for (scope, *_), documents in forms.items():
        stems = [PurePath(narrow(base_name(file))).stem for file in documents]
        opening = re.sub(r"[\d_ -]+$", "", commonprefix(stems))  # noqa: RUF071 - names, not paths
        found |= dict.fromkeys(documents, BillSource(opening + scope, tuple(sorted(documents)[:_MOST_NAMED])))
    return found
