"""Why a ledger cannot be read, where a list of missing columns would mislead."""

import re
from collections.abc import Iterable, Sequence

from reconcile.core.messages import Message, msg
from reconcile.core.text import narrow
from reconcile.intake.formats.cells import Row, cell_text
from reconcile.intake.ledgers.entries import cell_in
from reconcile.intake.ledgers.grid import item_key, months_in
from reconcile.intake.tables.figures import figures_of, only_words
from reconcile.intake.tables.headers import HeaderFinder

_THOUSANDS = r"(?:千|百?万)円"
_IN_A_TITLE = re.compile(rf"単位\W[^円]{{0,12}}{_THOUSANDS}|{_THOUSANDS}単位|^\({_THOUSANDS}\)$")
_IN_A_LABEL = re.compile(rf"\(?(?:単位:)?{_THOUSANDS}\)?")
_MOST_LABELS = 8


def _texts(rows: Iterable[Row]) -> list[str]:
    return [narrow(cell)[:100] for row in rows for cell in row if isinstance(cell, str)]


def in_thousands(finder: HeaderFinder, rows: Sequence[Row]) -> Message | None:
    """By a title, an amount's label or a unit in a cell of its own, unless a label says plain yen."""
    texts = _texts(rows)
    if any(re.search(r"\(円\)|^円$", text) and item_key(finder, text) in ("total", None) for text in texts):
        return None
    for text in texts:
        rest, count = _IN_A_LABEL.subn("", text)
        if _IN_A_TITLE.search(text) or (count and (not rest or item_key(finder, rest) == "total")):
            return msg("unread.thousands", label=text)
    return None


def why_unread(finder: HeaderFinder, rows: Sequence[Row]) -> Message | None:
    """For rows with no amount that we know."""
    has_usage = any(item_key(finder, text) == "usage" for text in _texts(rows))
    if has_usage and (thousands := in_thousands(finder, rows)) and any(figures_of(r).numbers for r in rows):
        return thousands
    for at, row in enumerate(rows):
        months = months_in(row)
        if len(months) < 2 or not only_words([cell for c, cell in enumerate(row) if c not in months]):
            continue
        body = [below for below in rows[at + 1 :] if figures_of(below[min(months) :]).numbers]
        columns = [c for c in range(min(months)) if not item_key(finder, cell_text(row[c]))]
        labels = (cell_in(below, c) for c in columns[-1:] for below in body)
        words = tuple(dict.fromkeys(label[:40] for label in labels if isinstance(label, str) and label))
        if any(figures_of(below).may_be_record for below in body):
            return msg("unread.items", labels=words[:_MOST_LABELS]) if words else msg("unread.no-items")
    return None
